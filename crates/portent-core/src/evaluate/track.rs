//! The track record of a saved question: the answers to keep on each date, and how they then fared.

use super::chances::{Score, score};
use super::observed::Measure;
use crate::error::Result;
use crate::event::{Log, SequenceId, SequenceInfo, Time};
use crate::forecast::totals::backlog::{self, backlog};
use crate::forecast::totals::{Options, Total, totals};
use crate::forecast::{Asked, for_outcomes};
use crate::model::trees::Moment;
use crate::model::{Model, Stratum, Tracker};
use crate::progress::Progress;
use crate::question::{EndTable, Label, Origin, Outcome, Query, Status, Windows, censoring_weights};
use crate::random::{is_drawn, splitmix64};

/// A date keeps at most this many answers, and a question at most this many dates.
pub const ANSWERS: usize = 1000;
pub const DATES: usize = 120;
/// The answers are looked for among at most about this many sequences.
const SEQUENCES: f64 = 50_000.0;

/// The chance that one sequence was given on one date.
#[derive(Debug, Clone, Copy)]
pub struct Chance {
    pub sequence: SequenceId,
    pub due: Time,
    pub chance: f64,
    /// The outcome's rate among the earlier cases that were alike.
    pub baseline: f64,
    /// `None` until the limit has passed.
    pub label: Option<Label>,
}

/// The count, the sum or the backlog that was expected in one window.
#[derive(Debug, Clone, Copy)]
pub struct Count {
    pub start: Time,
    pub end: Time,
    pub expected: f64,
    pub low: f64,
    pub high: f64,
    /// The count at the rate of the period before, or the backlog on the date.
    pub baseline: f64,
    /// `None` until the window has passed.
    pub observed: Option<f64>,
}

/// The answers of one date. A question has only one of the two kinds.
#[derive(Debug, Clone)]
pub struct Date {
    pub asked_at: Time,
    pub chances: Vec<Chance>,
    pub counts: Vec<Count>,
}

/// A sample of the undecided chances that a query gives for a saved outcome. It is drawn anew on each date.
pub fn chances<'m>(
    query: &Query<'m>,
    outcome: &Outcome<usize>,
    progress: &dyn Progress,
) -> Result<Vec<Chance>> {
    let model = query.model;
    let rates = outcome.model_in(model).map(|own| &own.base_rates);
    let asked = Asked::Outcome(outcome.clone());
    let forecaster = for_outcomes(query, &asked)?;
    let key = |sequence: SequenceId| splitmix64(query.summary.now.number().to_bits()) ^ u64::from(sequence.0);
    let ask = |tracker: &mut Tracker<'m>, origin: &Origin| {
        let estimate = *forecaster.estimates(tracker, origin, &asked).first()?;
        let left = origin.left(model);
        let stratum =
            Stratum::new(model, origin.last(), estimate.status == Status::Again, origin.silence, left);
        (estimate.status.is_undecided() && left.is_finite()).then(|| Chance {
            sequence: origin.id,
            due: model.clock.after(origin.now, left),
            chance: estimate.chance,
            baseline: rates.map_or(0.5, |own| own.rate(stratum)),
            label: None,
        })
    };
    let mut chances = Vec::new();
    // A forecast is dear, so the sample widens only until it holds enough of the undecided sequences.
    let count = query.summary.sequences as f64;
    let mut band = 0.0..1.2 * ANSWERS as f64;
    while chances.len() < ANSWERS && band.start < SEQUENCES.min(count) {
        let is_read = |sequence: &SequenceInfo| {
            let [before, now] = [band.start, band.end].map(|size| is_drawn(key(sequence.id), size / count));
            now && !before
        };
        query.origins().with_limit(&outcome.limit).only(&is_read).map(
            2048,
            progress,
            ask,
            |_, answers| {
                chances.extend(answers.into_iter().flatten());
                Ok(())
            },
        )?;
        band = band.end..(1.2 * band.end * ANSWERS as f64 / chances.len().max(1) as f64).min(SEQUENCES);
    }
    chances.sort_by_key(|own| splitmix64(key(own.sequence)));
    chances.truncate(ANSWERS);
    Ok(chances)
}

/// What `totals` says of these rising classes, each count with its class. The most expected classes come first, and
/// those with no amounts are left out.
pub fn counts(
    query: &Query,
    (measure, classes): (Measure, &[usize]),
    windows: &Windows,
    progress: &dyn Progress,
) -> Result<Vec<(Option<usize>, Count)>> {
    let count = |now, times: [f64; 2], [expected, low, high, baseline]: [f64; 4]| {
        let [start, end] = times.map(|offset| query.model.clock.after(now, offset));
        Count { start, end, expected, low, high, baseline, observed: None }
    };
    if measure == Measure::Backlog {
        let own = &backlog(query, None, windows, progress)?[0];
        let of_row = |row: &backlog::Row| {
            count(own.now, [row.start, row.end], [row.open, row.low, row.high, own.open as f64])
        };
        return Ok(own.rows.iter().map(|row| (None, of_row(row))).collect());
    }
    let amounts = measure.amounts(query)?;
    let own =
        &totals(query, Options { classes, amounts: amounts.as_ref(), group_by: None }, windows, progress)?[0];
    let mut counts = Vec::new();
    for Total { class, rows, recent } in own.leading(0) {
        let rate = recent.counts.first().map_or(0.0, |latest| latest / recent.period);
        for row in rows {
            let values = [row.expected, row.low, row.high, rate * (row.end - row.start)];
            counts.push((Some(*class), count(own.now, [row.start, row.end], values)));
        }
    }
    Ok(counts)
}

/// Gives each chance whose limit has passed its label, by the log as it is now.
pub fn label(log: &dyn Log, model: &Model, outcome: &Outcome<usize>, dates: &mut [Date]) -> Result<()> {
    let now = log.summary()?.now;
    if dates.iter().flat_map(|date| &date.chances).all(|own| own.due > now) {
        return Ok(());
    }
    let ends = EndTable::for_outcome(log, model, outcome)?;
    for date in dates {
        // Labelling those that came before their limit, and not the rest, would favour the early ones.
        for own in date.chances.iter_mut().filter(|own| model.clock.between(own.due, now) >= ends.delay) {
            let moment = Moment { now: date.asked_at, left: model.clock.between(date.asked_at, own.due) };
            own.label = Some(outcome.label(log, model, &ends, own.sequence, moment, now)?);
        }
    }
    Ok(())
}

/// Which of these rising dates to drop, if they are too many. Those that stay thin out with their age.
pub fn surplus(dates: &[Time]) -> Option<usize> {
    let newest = dates.last().filter(|_| dates.len() > DATES)?.number();
    let hole = |index: usize| {
        (dates[index + 1].number() - dates[index - 1].number()) / (newest - dates[index].number())
    };
    (1..dates.len() - 1).min_by(|&a, &b| hole(a).total_cmp(&hole(b)))
}

/// How the answers of some dates fared. A figure that does not apply to their kind is `None`.
#[derive(Debug, Clone, Default)]
pub struct Summary {
    /// The answers that are scored, and those whose time has yet to pass.
    pub rows: u64,
    pub pending: u64,
    pub expected: Option<f64>,
    pub observed: Option<f64>,
    pub log_loss: Option<f64>,
    pub baseline_log_loss: Option<f64>,
    pub auc: Option<f64>,
    pub mae: Option<f64>,
    pub baseline_mae: Option<f64>,
    pub coverage_80: Option<f64>,
}

impl Date {
    /// The chances whose outcomes are known, each with whether it came, and with its weight for censoring.
    pub(crate) fn known_chances(&self) -> Vec<(&Chance, bool, f64)> {
        let labels: Vec<Label> = self.chances.iter().filter_map(|own| own.label).collect();
        let known = self.chances.iter().filter_map(|own| Some((own, own.label?.came?)));
        known.zip(censoring_weights(&labels)).map(|((own, came), weight)| (own, came, weight)).collect()
    }

    pub(crate) fn known_counts(&self) -> impl Iterator<Item = (&Count, f64)> {
        self.counts.iter().filter_map(|own| Some((own, own.observed?)))
    }
}

impl Summary {
    pub fn of(dates: &[Date]) -> Self {
        let pending = |date: &Date| {
            let chances = date.chances.iter().filter(|own| own.label.is_none());
            chances.count() + date.counts.iter().filter(|own| own.observed.is_none()).count()
        };
        let mut summary =
            Self { pending: dates.iter().map(pending).sum::<usize>() as u64, ..Self::default() };
        let chances: Vec<_> = dates.iter().flat_map(Date::known_chances).collect();
        if !chances.is_empty() {
            let by = |chance: fn(&Chance) -> f64| -> Score {
                score("", chances.iter().map(|&(own, came, weight)| (chance(own), came, weight)).collect())
            };
            let own = by(|own| own.chance);
            (summary.rows, summary.expected, summary.observed) =
                (own.rows, Some(own.expected), Some(own.observed as f64));
            (summary.log_loss, summary.auc) = (Some(own.log_loss), own.auc);
            summary.baseline_log_loss = Some(by(|own| own.baseline).log_loss);
        }
        let counts: Vec<_> = dates.iter().flat_map(Date::known_counts).collect();
        if !counts.is_empty() {
            let sum = |of: fn(&Count, f64) -> f64| {
                counts.iter().map(|&(own, observed)| of(own, observed)).sum::<f64>()
            };
            let mean = |of| Some(sum(of) / counts.len() as f64);
            summary.rows = counts.len() as u64;
            summary.expected = Some(sum(|own, _| own.expected));
            summary.observed = Some(sum(|_, observed| observed));
            summary.mae = mean(|own, observed| (own.expected - observed).abs());
            summary.baseline_mae = mean(|own, observed| (own.baseline - observed).abs());
            summary.coverage_80 = mean(|own, observed| f64::from((own.low..=own.high).contains(&observed)));
        }
        summary
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn years_of_nightly_dates_keep_the_first_every_recent_one_and_some_of_each_age() {
        let mut dates = Vec::new();
        for night in 0..2000 {
            dates.push(Time::from_number(night.into()));
            if let Some(index) = surplus(&dates) {
                dates.remove(index);
            }
        }
        let ages: Vec<f64> = dates.iter().rev().map(|date| 1999.0 - date.number()).collect();
        assert_eq!((ages.len(), ages[14], ages[DATES - 1]), (DATES, 14.0, 1999.0));
        assert!(ages[14..].windows(2).all(|pair| pair[1] < 1.15 * pair[0]), "{ages:?}");
    }
}
