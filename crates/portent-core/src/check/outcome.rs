//! Checks the sum of an outcome's chances: against a table of what came of like sequences lately, and against what
//! the model would have said of those.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::record::{Date, FEWEST_SEQUENCES, Landmark, Stage};
use super::{Doubt, Record, differ, inputs};
use crate::error::Result;
use crate::event::{Clock, SequenceInfo, Time, WEEK};
use crate::forecast::outcome::Row;
use crate::forecast::{Asked, for_outcomes};
use crate::memory::add_to;
use crate::model::{Model, Tracker};
use crate::progress::{Progress, Unreported};
use crate::question::{Limit, Origin, Outcome, Query, QueryOptions, Status, Target};

/// The table is made for each of this many dates: the latest whose outcomes are known.
const DATES: usize = 4;
/// The sum of the chances must be this many times more or less than each of those tables gives.
const TABLE_FACTOR: f64 = 2.0;
/// A table must have sequences like at least this share of those that were asked about.
const LEAST_MATCHED: f64 = 0.6;
/// The model is asked again on the latest date if today's sum is off what came then by this factor. It has been left
/// behind if it is as far off there, on the same side.
const BEHIND_FACTOR: f64 = 1.25;
/// It is asked about this many sequences.
const ASKED_SEQUENCES: usize = 600;

/// A row whose outcome is undecided, with its stage.
struct Open<'r> {
    row: &'r Row,
    stage: Stage,
}

/// The sum of some chances, beside a count that it should be near.
#[derive(Debug, Clone, Copy, Default)]
struct Sums {
    rows: f64,
    expected: f64,
    came: f64,
    /// The variance of their difference by luck alone.
    variance: f64,
}

impl Sums {
    /// Whether they differ by this factor. So they do if the counts of misses differ by its square, since a risk of
    /// 2% is as wrong for one of 20%.
    fn differ(self, factor: f64) -> bool {
        let Self { rows, expected, came, variance } = self;
        differ(expected, came, factor, variance)
            || differ(rows - expected, rows - came, factor.powi(2), variance)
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
    let expected: f64 = open.iter().map(|own| own.row.estimate.chance).sum();
    let tables = tables(model, dates, &outcome.target, &open);
    if let Some(usual) = far_from(&tables, expected).filter(|&usual| is_followed || usual > expected) {
        doubts.push(Doubt::UnlikeTable { expected, usual });
    } else if is_own_log && is_followed {
        // A backlog raises the sum and the table alike, but not the plain count of what came.
        let came = dates[0].landmarks.iter().filter(|own| has_come(own, &outcome.target, longest));
        let came: f64 = came.map(|own| f64::from(own.weight)).sum();
        let count = Sums { rows: f64::INFINITY, expected, came, variance: came };
        let count = (!matches!(outcome.limit, Limit::Deadline(_))).then_some(count);
        let signs: Vec<Sums> = tables
            .first()
            .copied()
            .into_iter()
            .chain(count)
            .filter(|own| own.differ(BEHIND_FACTOR))
            .collect();
        // Asking the model again takes time, so it is done only on such a sign.
        if !signs.is_empty() {
            let limit =
                if matches!(outcome.limit, Limit::By(_)) { Limit::Within(longest) } else { outcome.limit };
            let past = ask_again(query, &Outcome { limit, ..outcome.clone() }, taken, &dates[0], progress)?;
            if past.differ(BEHIND_FACTOR) && signs.iter().any(|sign| sign.is_too_high() == past.is_too_high())
            {
                doubts.push(Doubt::LeftBehind {
                    ago: dates[0].lag,
                    expected: past.expected,
                    came: past.came,
                });
            }
        }
    }
    Ok(doubts)
}

/// The tables of the latest of these dates.
fn tables(model: &Model, dates: &[Date], target: &Target<usize>, open: &[Open]) -> Vec<Sums> {
    // The latest dates may all lie in one weekend, so one must be at the same time of the week as now.
    let aligned = dates.iter().position(|date| model.clock == Clock::Calendar && date.lag % WEEK == 0.0);
    let compared = dates.iter().enumerate().filter(|&(index, _)| index < DATES || Some(index) == aligned);
    compared.filter_map(|(_, date)| table(date, target, open)).collect()
}

/// If the chances, which sum to `expected`, are far from every table and on one side: the sum by the nearest table.
fn far_from(tables: &[Sums], expected: f64) -> Option<f64> {
    let is_far = |own: &Sums| own.differ(TABLE_FACTOR) && own.is_too_high() == tables[0].is_too_high();
    let gap = |own: &&Sums| own.came - own.expected;
    let nearest = tables.iter().min_by(|a, b| gap(a).abs().total_cmp(&gap(b).abs()))?;
    (tables.len() >= 2 && tables.iter().all(is_far)).then(|| expected + gap(&nearest))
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
    for (curve, [rows, expected, came]) in stages.into_values() {
        sums.rows += rows;
        sums.expected += expected;
        sums.came += came;
        // If the model is right, the table's share varies as that of so many draws with the model's chance.
        let chance = (expected + came) / (2.0 * rows);
        sums.variance += chance * (1.0 - chance) * rows * (1.0 + rows / curve.landmarks as f64);
    }
    (sums.rows >= LEAST_MATCHED * open.len() as f64).then_some(sums)
}

/// What the model expects of a sample of one date's sequences, and what came of them.
fn ask_again<'m>(
    query: &Query<'m>,
    outcome: &Outcome<usize>,
    taken: Time,
    date: &Date,
    progress: &dyn Progress,
) -> Result<Sums> {
    let model = query.model;
    let step = date.landmarks.len().div_ceil(ASKED_SEQUENCES).max(1);
    let asked: HashMap<_, _> = date.landmarks.iter().step_by(step).map(|own| (own.sequence, own)).collect();
    let is_asked = |sequence: &SequenceInfo| asked.contains_key(&sequence.id);
    let forecaster = for_outcomes(query)?;
    let question = Asked::Outcome(outcome.clone());
    let ask = |tracker: &mut Tracker<'m>, origin: &Origin| {
        let is_undecided = outcome.status(model, origin, false).is_undecided();
        is_undecided.then(|| forecaster.chance(tracker, origin, &question))
    };
    let mut sums = Sums::default();
    let times = [model.clock.after(taken, -date.lag)];
    let origins = query.origins().on_dates(&times).with_limit(outcome.limit).only(&is_asked);
    origins.map(2048, &Unreported(progress), ask, |origins, chances| {
        for (origin, chance) in origins.iter().zip(chances) {
            let Some(chance) = chance else { continue };
            let landmark = asked[&origin.id];
            let weight = f64::from(landmark.weight) * step as f64;
            let left = outcome.limit.left(model.clock, origin);
            let (after, _) = landmark.follow_up(&outcome.target);
            let came = f64::from(has_come(landmark, &outcome.target, left));
            // Where the watching may stop, a sequence is expected to show its hazard over the time that it was at risk.
            // That hazard is taken to be constant.
            let hazard = -(-chance.min(0.999)).ln_1p();
            let chance =
                if model.ends.censoring.is_empty() { chance } else { hazard * (after / left).min(1.0) };
            sums.rows += weight;
            sums.expected += weight * chance;
            sums.came += weight * came;
            sums.variance +=
                weight.powi(2) * (chance * (1.0 - chance).max(0.0) + (chance - came).powi(2)) / 2.0;
        }
        Ok(())
    })?;
    Ok(sums)
}
