//! Checks the sum of an outcome's chances: against a table of what came of like sequences lately, and against what
//! the model would have said of those.

use foldhash::HashMap;

use super::record::{Date, FEWEST_SEQUENCES, Stage};
use super::table::{self, Open, Sums};
use super::{Doubt, Record, inputs};
use crate::calendar::{Duration, Seasonality};
use crate::error::Result;
use crate::event::{Clock, SequenceInfo, Time, WEEK};
use crate::forecast::outcome::Row;
use crate::forecast::{Asked, for_outcomes};
use crate::model::Tracker;
use crate::progress::{Progress, Unreported};
use crate::question::{Limit, Origin, Outcome, Query, QueryOptions, Target};

/// The table is made for each of this many dates: the latest whose outcomes are known.
const DATES: usize = 4;
/// The sum of the chances must be this many times more or less than each of those tables gives.
const TABLE_FACTOR: f64 = 2.0;
/// The model is asked again on the latest date if today's sum is off what came then by this factor. It has been left
/// behind if it is as far off there, on the same side.
const BEHIND_FACTOR: f64 = 1.25;
/// That date must be followed by working time at no less than this share of the week's mean pace.
const LEAST_BUSY: f64 = 0.7;
/// The model is asked again about this many sequences.
const ASKED_SEQUENCES: usize = 600;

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
    if open.len() >= FEWEST_SEQUENCES && is_recorded {
        let check = Check::new(query, outcome, &open, record, taken);
        match check.against_tables() {
            None if is_own_log => doubts.extend(check.against_latest_date(progress)?),
            doubt => doubts.extend(doubt),
        }
    }
    Ok(doubts)
}

/// One answer, with the dates that it is compared with.
struct Check<'a, 'm> {
    query: &'a Query<'m>,
    outcome: &'a Outcome<usize>,
    open: &'a [Open<'a>],
    /// The sum of the chances, and the longest time that any of them has left.
    expected: f64,
    longest: f64,
    /// When the record was taken, and its dates from the latest whose outcomes are known.
    taken: Time,
    dates: &'a [Date],
    /// Whether those dates were followed for as long as the question looks ahead.
    is_followed: bool,
    /// The week's rhythm, if the log has one and the question is short enough to depend on it.
    week: Option<&'m Seasonality>,
}

impl<'a, 'm> Check<'a, 'm> {
    fn new(
        query: &'a Query<'m>,
        outcome: &'a Outcome<usize>,
        open: &'a [Open],
        record: &'a Record,
        taken: Time,
    ) -> Self {
        let longest = open.iter().map(|own| own.row.left).fold(0.0, f64::max);
        let first = record.dates.partition_point(|date| date.lag < longest);
        let spec = query.model.fitted.as_ref().map(|fitted| &fitted.spec).filter(|_| longest < WEEK);
        Self {
            query,
            outcome,
            open,
            expected: open.iter().map(|own| own.row.estimate.chance).sum(),
            longest,
            taken,
            dates: &record.dates[first.min(record.dates.len().saturating_sub(2))..],
            is_followed: first + 2 <= record.dates.len(),
            week: spec.and_then(|spec| spec.seasonality.as_ref()),
        }
    }

    fn table(&self, date: &Date) -> Option<Sums> {
        table::sums(date, &self.outcome.target, self.open)
    }

    fn against_tables(&self) -> Option<Doubt> {
        let Self { dates, expected, .. } = *self;
        let is_calendar = self.query.model.clock == Clock::Calendar;
        let is_aligned = |date: &Date| is_calendar && date.lag % WEEK == 0.0;
        // The latest dates may all lie in one weekend, so one must be at the same time of the week as now.
        let aligned = dates.iter().position(is_aligned).filter(|&index| index >= DATES);
        let latest = dates.iter().take(DATES).chain(aligned.map(|index| &dates[index]));
        let mut usual = far_from(&latest.filter_map(|date| self.table(date)).collect::<Vec<_>>(), expected);
        // Where the week has a rhythm, the same time in the last few weeks is a test of its own.
        if usual.is_none() && self.week.is_some() {
            let weekly = dates.iter().filter(|date| is_aligned(date)).take(DATES - 1);
            usual = far_from(&weekly.filter_map(|date| self.table(date)).collect::<Vec<_>>(), expected);
        }
        // A question that looks further ahead than the record was followed can only be found too low.
        usual
            .filter(|&usual| self.is_followed || usual > expected)
            .map(|usual| Doubt::UnlikeTable { expected, usual })
    }

    fn against_latest_date(&self, progress: &dyn Progress) -> Result<Option<Doubt>> {
        let Self { query, outcome, expected, longest, taken, .. } = *self;
        // How the model did over a night or a weekend says little of how it does now.
        let is_busy = |date: &&Date| {
            let then = query.model.calendar.local(query.model.clock.after(taken, -date.lag));
            self.week.is_none_or(|seasonality| seasonality.within(then, longest) >= LEAST_BUSY * longest)
        };
        let Some(date) = self.dates.iter().take(DATES).find(is_busy).filter(|_| self.is_followed) else {
            return Ok(None);
        };
        // A backlog raises the sum and the table alike, but not the plain count of what came.
        let came = date.landmarks.iter().filter(|own| own.has_come(&outcome.target, longest));
        let came: f64 = came.map(|own| f64::from(own.weight)).sum();
        let count = Sums { rows: f64::INFINITY, expected, came, variance: came };
        let count = (!outcome.limit.counts_the_past()).then_some(count);
        let signs: Vec<Sums> =
            self.table(date).into_iter().chain(count).filter(|own| own.differ(BEHIND_FACTOR)).collect();
        // Asking the model again takes time, so it is done only on such a sign.
        if signs.is_empty() {
            return Ok(None);
        }
        let limit = if matches!(outcome.limit, Limit::By(_)) {
            Limit::Within(Duration::Fixed(longest))
        } else {
            outcome.limit.clone()
        };
        let past = ask_again(query, &Outcome { limit, ..outcome.clone() }, taken, date, progress)?;
        let is_behind =
            past.differ(BEHIND_FACTOR) && signs.iter().any(|sign| sign.is_too_high() == past.is_too_high());
        Ok(is_behind.then_some(Doubt::LeftBehind { ago: date.lag, expected: past.expected, came: past.came }))
    }
}

/// If the chances, which sum to `expected`, are far from every table and on one side: the sum by the nearest table.
fn far_from(tables: &[Sums], expected: f64) -> Option<f64> {
    let is_far = |own: &Sums| own.differ(TABLE_FACTOR) && own.is_too_high() == tables[0].is_too_high();
    let gap = |own: &&Sums| own.came - own.expected;
    let nearest = tables.iter().min_by(|a, b| gap(a).abs().total_cmp(&gap(b).abs()))?;
    (tables.len() >= 2 && tables.iter().all(is_far)).then(|| expected + gap(&nearest))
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
    let question = Asked::Outcome(outcome.clone());
    let forecaster = for_outcomes(query, &question)?;
    let ask = |tracker: &mut Tracker<'m>, origin: &Origin| {
        let is_undecided = outcome.status(model, origin, false).is_undecided();
        is_undecided.then(|| forecaster.chance(tracker, origin, &question))
    };
    let mut sums = Sums::default();
    let times = [model.clock.after(taken, -date.lag)];
    let origins = query.origins().on_dates(&times).with_limit(&outcome.limit).only(&is_asked);
    origins.map(2048, &Unreported(progress), ask, |origins, chances| {
        for (origin, chance) in origins.iter().zip(chances) {
            let Some(chance) = chance else { continue };
            let landmark = asked[&origin.id];
            let weight = f64::from(landmark.weight) * step as f64;
            let left = origin.left(model);
            let (after, _) = landmark.follow_up(&outcome.target);
            let came = f64::from(landmark.has_come(&outcome.target, left));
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
