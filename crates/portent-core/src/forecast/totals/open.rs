//! What the model expects of the sequences that have begun: now, and as it would have on past dates.

use super::grid::{Grid, add};
use super::groups::Groups;
use crate::error::Result;
use crate::event::{Event, SequenceInfo, Time};
use crate::features::Over;
use crate::model::{Model, Tracker};
use crate::progress::Progress;
use crate::question::{Origin, Query};
use crate::random::is_drawn;

/// A sequence that seems to be over brings little, so a sample takes it with this share of the usual chance.
const SEEMS_OVER: f64 = 1.0 / 16.0;
/// All such sequences are asked about now if the log has no more sequences than this.
const UNTHINNED: f64 = 4000.0;
/// The past dates are sampled so that they cost about as much as replaying this many events. Asking costs as much as
/// this many events, and this many more for each class.
const BUDGET: f64 = 1e7;
const COSTS: (f64, f64) = (80.0, 4.0);

/// How much a sequence with this last event matters in a sample on some date. Zero means that it brings nothing.
pub(super) fn importance(model: &Model, last: Event, date: Time) -> f64 {
    let silence = model.clock.between(last.time, date);
    let is_past_horizon =
        model.survival.as_ref().is_some_and(|own| own.is_complete && silence > own.horizon());
    match model.over_after(last) {
        Over::Yes => 0.0,
        _ if is_past_horizon || model.ends.is_final(model.vocabulary.class(last.kind)) => SEEMS_OVER,
        _ => 1.0,
    }
}

/// The sequences to ask about on some dates, each with its chance of being in the sample.
pub(super) struct Sample<'a, 'm> {
    query: &'a Query<'m>,
    groups: &'a Groups,
    /// The dates in rising order, and the index among the grid's origins of the last.
    dates: Vec<Time>,
    last: usize,
    /// By group and date: the chance of a sequence whose importance is one.
    shares: Vec<Vec<f64>>,
}

impl<'a, 'm> Sample<'a, 'm> {
    /// The sequences now. Only those that seem to be over are thinned, and only if the count need not be `exact`.
    pub fn now(query: &'a Query<'m>, grid: &Grid, groups: &'a Groups, is_exact: bool) -> Self {
        let share = if is_exact { 1.0 } else { UNTHINNED / query.summary.sequences as f64 };
        let shares = vec![vec![(share / SEEMS_OVER).max(1.0)]; groups.count()];
        Self { query, groups, dates: vec![grid.now], last: 0, shares }
    }

    /// A sample on each past origin, which is drawn anew on each so that its errors do not add up. `importance`
    /// sums that of the sequences, by group and origin. A group's sample on one origin has at `most` about so many.
    pub fn past(
        query: &'a Query<'m>,
        grid: &Grid,
        groups: &'a Groups,
        (importance, most): (&[&[f64]], f64),
    ) -> Self {
        let vocabulary = &query.model.vocabulary;
        let length =
            (query.summary.events as f64 / query.summary.sequences as f64).min(Tracker::LOOKBACK as f64);
        let cost = COSTS.0 + COSTS.1 * vocabulary.common() as f64 + length;
        // With rare classes, asking now is already dear.
        let budget = BUDGET / if vocabulary.has_rare() { 5.0 } else { 1.0 };
        let each = (budget / cost / (grid.origins.len() * groups.count()) as f64).min(most);
        let shares = |group: usize| importance[group][1..].iter().rev().map(|own| each / own).collect();
        let dates = grid.origins[1..].iter().rev().map(|&origin| grid.time(origin as f64)).collect();
        Self { query, groups, dates, last: 1, shares: (0..groups.count()).map(shares).collect() }
    }

    /// Calls `ask` at each origin, after `replay`. `take` gets each answer with its origin, its group, and the index of
    /// its date among the grid's origins.
    pub fn map<Answer: Send>(
        &self,
        replay: fn(&mut Tracker<'m>, &[Event]),
        progress: &dyn Progress,
        ask: impl Fn(&mut Tracker<'m>, &Origin) -> Answer + Sync,
        mut take: impl FnMut(&Origin, [usize; 2], Answer),
    ) -> Result<()> {
        let Self { query, groups, ref dates, .. } = *self;
        let index = |date: Time| dates.partition_point(|&own| own < date);
        let chance = |sequence: &SequenceInfo, last: Event, date: Time| {
            let group = groups.of(sequence.id).unwrap_or_default();
            let chance = importance(query.model, last, date) * self.shares[group][index(date)].min(1e9);
            let key = u64::from(sequence.id.0) << 8 | index(date) as u64;
            if chance >= 1.0 || is_drawn(key, chance) { 1.0 / chance.min(1.0) } else { 0.0 }
        };
        let is_included = |sequence: &SequenceInfo| {
            groups.of(sequence.id).is_some() && sequence.last_time >= query.summary.start
        };
        let origins =
            query.origins().of_all().without_conditions().only(&is_included).on_dates(dates).sampled(&chance);
        origins.replayed_by(replay).map(512, progress, ask, |origins, answers| {
            for (origin, answer) in origins.iter().zip(answers) {
                let date = self.last + dates.len() - 1 - index(origin.now);
                take(origin, [groups.of(origin.id).unwrap_or_default(), date], answer);
            }
            Ok(())
        })?;
        Ok(())
    }
}

/// Sums over a sample of sequences: for each origin, from now back, a list of them by the time ahead.
#[derive(Clone)]
pub(super) struct ByOrigin(pub Vec<Vec<f64>>);

impl ByOrigin {
    pub fn new(origins: usize) -> Self {
        Self(vec![Vec::new(); origins])
    }

    pub fn add(&mut self, other: &Self) {
        for (sums, values) in self.0.iter_mut().zip(&other.0) {
            add(sums, values, 1.0);
        }
    }
}

/// What the open sequences of one group bring in one class, by each of the grid's knots.
#[derive(Clone)]
pub(super) struct Open {
    /// The events or the positive amounts, and the negative amounts.
    pub signs: [ByOrigin; 2],
    /// The events, if amounts are summed.
    pub events: ByOrigin,
}

impl Open {
    pub fn new(origins: usize) -> Self {
        Self { signs: [0, 1].map(|_| ByOrigin::new(origins)), events: ByOrigin::new(origins) }
    }

    pub fn add(&mut self, other: &Self) {
        for (own, other) in self.signs.iter_mut().zip(&other.signs) {
            own.add(other);
        }
        self.events.add(&other.events);
    }

    /// What today's amounts of one sign add by each knot, beyond the mean amount in the week after the past origins.
    pub fn excess(&self, grid: &Grid, sign: usize) -> Vec<f64> {
        let week = grid.knots.partition_point(|&knot| knot < 7.0);
        let (amounts, events) = (&self.signs[sign].0, &self.events.0);
        let [amount, count] =
            [amounts, events].map(|by| by[1..].iter().filter_map(|own| own.get(week)).sum::<f64>());
        if count <= 0.0 {
            return Vec::new();
        }
        amounts[0].iter().zip(&events[0]).map(|(own, events)| own - events * amount / count).collect()
    }
}
