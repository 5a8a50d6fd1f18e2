//! Checks the sum of an outcome's chances: against a table of what came of like sequences lately, and against what
//! the model would have said of those.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::record::{Date, FEWEST_SEQUENCES, Landmark, Stage};
use super::{Doubt, Record, differ, inputs};
use crate::error::Result;
use crate::event::{Clock, SequenceInfo, Time, WEEK};
use crate::forecast::outcome::Row;
use crate::forecast::{Asked, for_outcomes};
use crate::memory::add_to;
use crate::model::Tracker;
use crate::progress::{Progress, Unreported};
use crate::question::{Limit, Origin, Outcome, Query, QueryOptions, Sequences, Status, Target};

/// The table is made for each of this many dates: the latest whose outcomes are known.
const DATES: usize = 4;
/// The sum of the chances must be this many times more or less than each of those tables gives.
const TABLE_FACTOR: f64 = 2.0;
/// A table must have sequences like at least this share of those that were asked about.
const LEAST_MATCHED: f64 = 0.6;
/// The model is asked again on past dates if its sum is this many times more or less than came on the latest.
const SUSPECT_FACTOR: f64 = 1.25;
/// It is asked on two dates, about this many sequences on each, and must be off by this factor on both.
const ASKED_SEQUENCES: usize = 400;
const BEHIND_FACTOR: f64 = 1.4;

/// A row whose outcome is undecided, with its stage.
struct Open<'r> {
    row: &'r Row,
    stage: Stage,
}

/// The sum of some chances, beside a count that it should be near.
#[derive(Debug, Clone, Copy, Default)]
struct Sums {
    expected: f64,
    came: f64,
    /// The variance of their difference by luck alone.
    variance: f64,
}

impl Sums {
    fn differ(self, factor: f64) -> bool {
        differ(self.expected, self.came, factor, self.variance)
    }

    fn is_too_high(self) -> bool {
        self.expected > self.came
    }
}

/// The doubts about the rows that `query` gave for this outcome. `is_own_log` says that the query's log is the one that
/// the record was taken from.
pub fn check_outcome(
    record: &Record,
    query: &Query,
    is_own_log: bool,
    outcome: &Outcome<usize>,
    rows: &[Row],
    progress: &dyn Progress,
) -> Result<Vec<Doubt>> {
    let QueryOptions { supposed, set, at, .. } = query.options;
    let model = query.model;
    let Some(taken) = record.now else { return Ok(record.doubts.clone()) };
    let now = at.unwrap_or(query.summary.now);
    // The record says nothing of an earlier time, or of a past that is only supposed.
    if is_own_log && now < taken || !supposed.is_empty() || !set.is_empty() {
        return Ok(Vec::new());
    }
    let stage = |row: &Row| Stage::new(model, row.last, model.clock.between(row.last.time, row.now));
    let undecided = rows.iter().filter(|row| row.estimate.status.is_undecided());
    let open: Vec<Open> = undecided.filter_map(|row| Some(Open { row, stage: stage(row)? })).collect();
    let mut doubts = record.doubts.clone();
    if !is_own_log || now != taken {
        doubts.retain(|doubt| !matches!(doubt, Doubt::UnlikeInputs { .. }));
        doubts.extend(inputs::check(
            model,
            record,
            open.iter().map(|own| (own.stage, &own.row.last.values[..], 1.0)),
        ));
    }
    let is_recorded = match &outcome.target {
        Target::First { types, rivals } => {
            types.iter().chain(rivals).all(|&class| class < model.vocabulary.common())
        }
        Target::End => !model.ends.ending.is_empty(),
    };
    if open.len() < FEWEST_SEQUENCES || !is_recorded {
        return Ok(doubts);
    }
    let longest = open.iter().map(|own| own.row.left).fold(0.0, f64::max);
    let first = record.dates.partition_point(|date| date.lag < longest);
    // A question that looks further ahead than the record was followed can only be found too low.
    let is_followed = first + 2 <= record.dates.len();
    let dates = &record.dates[first.min(record.dates.len().saturating_sub(2))..];
    // The latest dates may all lie in one weekend, so one must be at the same time of the week as now.
    let is_aligned = |date: &&Date| model.clock == Clock::Calendar && date.lag % WEEK == 0.0;
    let aligned = dates.iter().skip(1).find(is_aligned).or(dates.get(1));
    let mut compared: Vec<&Date> = dates.iter().take(DATES).collect();
    compared.extend(aligned.filter(|date| compared.iter().all(|own| own.lag != date.lag)));
    let tables: Vec<Sums> = compared.iter().filter_map(|date| table(date, &outcome.target, &open)).collect();
    let Some(&latest) = tables.first() else { return Ok(doubts) };
    let agrees = |own: &Sums| own.differ(TABLE_FACTOR) && own.is_too_high() == latest.is_too_high();
    if std::env::var("DEBUG").is_ok() {
        eprintln!(
            "TABLES {} {:?}",
            open.len(),
            tables
                .iter()
                .map(|t| (t.expected as i64, t.came as i64, t.variance.sqrt() as i64))
                .collect::<Vec<_>>()
        );
    }
    if tables.len() >= 2 && tables.iter().all(agrees) && (is_followed || !latest.is_too_high()) {
        let expected: f64 = open.iter().map(|own| own.row.estimate.chance).sum();
        let scaled = tables.iter().map(|own| own.came + expected - own.expected);
        let usual = scaled.min_by(|a, b| (a - expected).abs().total_cmp(&(b - expected).abs()));
        doubts.extend(usual.map(|usual| Doubt::UnlikeTable { expected, usual }));
    } else if is_own_log
        && is_followed
        && (std::env::var("DEBUG").is_ok() || is_suspect(latest, &dates[0], outcome, longest))
    {
        let limit =
            if matches!(outcome.limit, Limit::By(_)) { Limit::Within(longest) } else { outcome.limit };
        let outcome = Outcome { limit, target: outcome.target.clone() };
        let past = ask_again(
            query,
            &outcome,
            taken,
            &[&dates[0]].into_iter().chain(aligned).collect::<Vec<_>>(),
            progress,
        )?;
        if std::env::var("DEBUG").is_ok() {
            eprintln!(
                "AGAIN {} {:?}",
                is_suspect(latest, &dates[0], &outcome, longest),
                past.iter()
                    .map(|t| (t.expected as i64, t.came as i64, t.variance.sqrt() as i64))
                    .collect::<Vec<_>>()
            );
        }
        if past.iter().all(|own| own.differ(BEHIND_FACTOR) && own.is_too_high() == past[0].is_too_high()) {
            let [expected, came] = [|own: &Sums| own.expected, |own: &Sums| own.came]
                .map(|part| past.iter().map(part).sum::<f64>() / past.len() as f64);
            doubts.push(Doubt::LeftBehind { expected, came });
        }
    }
    Ok(doubts)
}

/// Whether the sum of the chances is off the latest table, or off the plain count of that date, which a backlog
/// does not raise. Only then is it worth the time to ask the model again.
fn is_suspect(table: Sums, date: &Date, outcome: &Outcome<usize>, left: f64) -> bool {
    let came = date.landmarks.iter().filter(|own| has_come(own, &outcome.target, left));
    let came: f64 = came.map(|own| f64::from(own.weight)).sum();
    let is_counted = !matches!(outcome.limit, Limit::Deadline(_));
    table.differ(SUSPECT_FACTOR)
        || is_counted && Sums { came, variance: came, ..table }.differ(SUSPECT_FACTOR)
}

fn has_come(landmark: &Landmark, target: &Target<usize>, left: f64) -> bool {
    let (after, came) = landmark.follow_up(target);
    came && after <= left * (1.0 + 1e-6)
}

/// The share of some landmarks that had the target by each time, after Kaplan and Meier.
struct Curve {
    steps: Vec<(f64, f64)>,
    landmarks: usize,
}

impl Curve {
    fn new(landmarks: &[&Landmark], target: &Target<usize>) -> Self {
        let mut exits: Vec<_> =
            landmarks.iter().map(|own| (own.follow_up(target), f64::from(own.weight))).collect();
        exits.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
        let mut at_risk: f64 = exits.iter().map(|own| own.1).sum();
        let mut waiting = 1.0;
        let mut steps = Vec::new();
        for ((after, came), weight) in exits {
            if came {
                waiting *= (1.0 - weight / at_risk).max(0.0);
                steps.push((after, 1.0 - waiting));
            }
            at_risk -= weight;
        }
        Self { steps, landmarks: landmarks.len() }
    }

    fn by(&self, left: f64) -> f64 {
        let passed = self.steps.partition_point(|step| step.0 <= left * (1.0 + 1e-6));
        self.steps[..passed].last().map_or(0.0, |step| step.1)
    }
}

/// What the open sequences would bring if each fared as those at its stage did after this date. A stage that the date
/// lacks is widened once. Returns `None` if the date has too few like them.
fn table(date: &Date, target: &Target<usize>, open: &[Open]) -> Option<Sums> {
    let keys = |stage: Stage, has_had: bool| {
        [0, 1].map(|shift| (shift, stage.class, stage.silence >> shift, has_had))
    };
    let mut like: BTreeMap<_, Vec<&Landmark>> = BTreeMap::new();
    for landmark in &date.landmarks {
        for key in keys(landmark.stage, landmark.has_had(target)) {
            like.entry(key).or_default().push(landmark);
        }
    }
    // By stage: its curve, and its rows' count and chances by the model and by the curve.
    let mut stages = BTreeMap::new();
    for Open { row, stage } in open {
        let keys = keys(*stage, row.estimate.status == Status::Again);
        let Some(key) = keys.into_iter().find(|key| like.contains_key(key)) else { continue };
        let (curve, sums) = stages.entry(key).or_insert_with(|| (Curve::new(&like[&key], target), [0.0; 3]));
        add_to(sums, &[1.0, row.estimate.chance, curve.by(row.left)]);
    }
    let mut sums = Sums::default();
    let mut matched = 0.0;
    for (curve, [rows, expected, came]) in stages.into_values() {
        matched += rows;
        sums.expected += expected;
        sums.came += came;
        // If the model is right, the table's share varies as that of so many draws with the model's chance.
        let chance = (expected + came) / (2.0 * rows);
        sums.variance += chance * (1.0 - chance) * rows * (1.0 + rows / curve.landmarks as f64);
    }
    (matched >= LEAST_MATCHED * open.len() as f64).then_some(sums)
}

/// For each date, what the model expects of a sample of its sequences, and what came of them.
fn ask_again<'m>(
    query: &Query<'m>,
    outcome: &Outcome<usize>,
    taken: Time,
    dates: &[&Date],
    progress: &dyn Progress,
) -> Result<Vec<Sums>> {
    let model = query.model;
    let times: Vec<Time> = dates.iter().rev().map(|date| model.clock.after(taken, -date.lag)).collect();
    let mut asked = HashMap::default();
    for (index, date) in dates.iter().enumerate() {
        let step = date.landmarks.len().div_ceil(ASKED_SEQUENCES).max(1);
        for landmark in date.landmarks.iter().step_by(step) {
            let weight = f64::from(landmark.weight) * step as f64;
            asked.insert((landmark.sequence, times.len() - 1 - index), (landmark, weight, index));
        }
    }
    let sequences: HashSet<_> = asked.keys().map(|key| key.0).collect();
    let is_asked = |sequence: &SequenceInfo| sequences.contains(&sequence.id);
    let landmark =
        |origin: &Origin| asked.get(&(origin.id, times.partition_point(|&time| time < origin.now)));
    let forecaster = for_outcomes(query)?;
    let question = Asked::Outcome(outcome.clone());
    let is_all = query.options.sequences == Sequences::All;
    let ask = |tracker: &mut Tracker<'m>, origin: &Origin| {
        let is_listed = landmark(origin).is_some() && (is_all || !tracker.is_over(origin.silence));
        (is_listed && outcome.status(model, origin, false).is_undecided())
            .then(|| forecaster.chance(tracker, origin, &question))
    };
    let mut sums = vec![Sums::default(); dates.len()];
    let origins = query.origins().of_all().on_dates(&times).with_limit(outcome.limit).only(&is_asked);
    origins.map(2048, &Unreported(progress), ask, |origins, chances| {
        for (origin, chance) in origins.iter().zip(chances) {
            let (Some(&(landmark, weight, index)), Some(chance)) = (landmark(origin), chance) else {
                continue;
            };
            let left = outcome.limit.left(model.clock, origin);
            let (after, came) = landmark.follow_up(&outcome.target);
            // A censored sequence had only so long, over which its chance is taken to rise at a constant hazard.
            let chance = if came || after >= left { chance } else { 1.0 - (1.0 - chance).powf(after / left) };
            let came = f64::from(has_come(landmark, &outcome.target, left));
            sums[index].expected += weight * chance;
            sums[index].came += weight * came;
            sums[index].variance +=
                weight.powi(2) * (chance * (1.0 - chance) + (chance - came).powi(2)) / 2.0;
        }
        Ok(())
    })?;
    Ok(sums)
}
