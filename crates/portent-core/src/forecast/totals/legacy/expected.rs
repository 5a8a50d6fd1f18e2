//! What the model expects of the sequences that have begun: now, and as it would have in the latest periods.

use std::cell::Cell;

use super::history::History;
use crate::error::Result;
use crate::event::{Event, SequenceId, SequenceInfo, Time};
use crate::features::Over;
use crate::forecast::survival::increments;
use crate::model::Tracker;
use crate::model::survival::AFTER_INSTANT;
use crate::progress::Progress;
use crate::question::{Origin, Query, Windows};

/// Sequences whose last type seems to end them bring little. Past the first `UNTHINNED` sequences, one in
/// `THINNING` of those stands for the rest.
const UNTHINNED: u64 = 1000;
const THINNING: u64 = 8;

/// What the sequences that had begun were expected to bring, by class.
pub(super) struct Expected {
    /// The counts of each past period as seen from its start, latest first.
    pub before: Vec<Vec<f64>>,
    /// The counts of each window ahead.
    pub ahead: Vec<Vec<f64>>,
}

impl Expected {
    /// Asks about every sequence that `includes` accepts, now and at the start of each period that is checked.
    pub fn ask<'m>(
        query: &Query<'m>,
        history: &History,
        windows: &Windows,
        includes: &dyn Fn(SequenceId) -> bool,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let model = query.model;
        let History { now, period, checked, .. } = *history;
        let dates: Vec<Time> =
            (0..=checked).rev().map(|ago| model.clock.after(now, -(ago as f64) * period)).collect();
        let survival = model.survival()?;
        let is_past_horizon =
            |last, date| survival.is_complete && model.clock.between(last, date) > survival.horizon();
        let seen = Cell::new(0_u64);
        let may_go_on = |sequence: &SequenceInfo| {
            let is_included = includes(sequence.id) && sequence.last_time >= query.summary.start;
            seen.set(seen.get() + u64::from(is_included));
            is_included && !is_past_horizon(sequence.last_time, dates[0])
        };
        let weight = |_: &SequenceInfo, last: Event, date| {
            let is_ending =
                model.vocabulary.class(last.kind).is_some_and(|class| model.ends.ending.contains(&class));
            let thinning = if is_ending && seen.get() > UNTHINNED { THINNING } else { 1 };
            let brings_none = model.over_after(last) == Over::Yes || is_past_horizon(last.time, date);
            if brings_none || !seen.get().is_multiple_of(thinning) { 0.0 } else { thinning as f64 }
        };
        let one_period = Windows::whole(period);
        let classes: Vec<usize> = (0..model.vocabulary.len()).collect();
        let ask = |tracker: &mut Tracker<'m>, origin: &Origin| {
            let windows = if origin.now == now { windows } else { &one_period };
            let mut marginals =
                tracker.marginals(origin.silence.max(AFTER_INSTANT)).expect("the model is trained");
            marginals.map(&classes, |curve| {
                increments(windows.ends().iter().map(|&end| curve.expected(end))).collect::<Vec<_>>()
            })
        };
        let zeros = |rows| vec![vec![0.0; model.vocabulary.len()]; rows];
        let mut expected = Self { before: zeros(checked), ahead: zeros(windows.ends().len()) };
        let origins =
            query.origins().of_all().without_conditions().only(&may_go_on).on_dates(&dates).sampled(&weight);
        origins.replayed_by(Tracker::replay_unadapted).map(512, progress, ask, |origins, answers| {
            for (origin, (counts, places)) in origins.iter().zip(answers) {
                let rows = match dates.len() - dates.partition_point(|&date| date <= origin.now) {
                    0 => &mut expected.ahead[..],
                    ago => &mut expected.before[ago - 1..ago],
                };
                for (class, place) in places.into_iter().enumerate() {
                    for (sums, count) in rows.iter_mut().zip(&counts[place]) {
                        sums[class] += origin.weight * count;
                    }
                }
            }
            Ok(())
        })?;
        Ok(expected)
    }
}
