//! Exact facts about the latest events, alone and crossed with the last type, hashed into rows of embeddings.
//!
//! Durations and counts are otherwise interpolated between knots, which hides small differences. Those matter when a
//! machine repeats a gap exactly, or when the third alarm of a burst differs from the fourth.

use serde::{Deserialize, Serialize};

use super::FeatureSpec;
use crate::hyperparameters::{FIXED, HYPER};
use crate::memory::kernels::Entry;
use crate::random::splitmix64;

/// What a log's contexts are made from.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct ContextSpec {
    /// The number of embeddings, which is zero in a model that has no contexts.
    pub rows: usize,
    /// The gaps that recur far more often than similar gaps do, in rising order.
    pub repeated_gaps: Vec<f64>,
    /// Each count up to this has a knot of its own. Larger ones have one for each doubling.
    pub exact_counts: usize,
    /// Whether the log has too few ties to learn from. The facts about a tie would then be hashed to embeddings that
    /// only other facts have trained, so they are left out.
    pub ignores_ties: bool,
}

/// Two gaps with at most this relative difference count as equal, since they differ only by rounding errors.
const SAME: f64 = 1e-4;

impl ContextSpec {
    /// Chooses the contexts from a sample of the log's gaps.
    pub fn new(gaps: impl Iterator<Item = f64>) -> Self {
        let mut gaps: Vec<f64> = gaps.collect();
        let sampled = gaps.len();
        gaps.retain(|&gap| gap > 0.0);
        let ignores_ties = ((sampled - gaps.len()) as f64) < HYPER.repeated_gap_min_count;
        gaps.sort_unstable_by(f64::total_cmp);
        let mut runs: Vec<(f64, usize)> = Vec::new();
        for gap in gaps {
            match runs.last_mut() {
                Some((first, count)) if gap <= *first * (1.0 + SAME) => *count += 1,
                _ => runs.push((gap, 1)),
            }
        }
        let least = (sampled as f64 * HYPER.repeated_gap_share).max(HYPER.repeated_gap_min_count) as usize;
        let stands_out = |&(index, &(_, count)): &(usize, &(f64, usize))| {
            let near = &runs[index.saturating_sub(4)..runs.len().min(index + 5)];
            count >= least && 3 * near.iter().filter(|other| 3 * other.1 <= count).count() >= near.len()
        };
        let repeated_gaps = runs.iter().enumerate().filter(stands_out).map(|(_, run)| run.0).collect();
        Self {
            rows: (sampled / HYPER.steps_per_context_row).clamp(HYPER.context_rows.0, HYPER.context_rows.1),
            repeated_gaps,
            exact_counts: HYPER.exact_counts,
            ignores_ties,
        }
    }

    pub fn count_knots(&self) -> usize {
        FIXED.count_knots + self.exact_counts
    }

    /// A number for a gap, if it is a repeated one.
    fn code(&self, gap: f64) -> Option<u64> {
        let place = self.repeated_gaps.partition_point(|&repeated| repeated * (1.0 + SAME) < gap);
        (self.repeated_gaps.get(place)? * (1.0 - SAME) <= gap).then_some(place as u64)
    }
}

/// The exact facts about one sequence's latest events.
#[derive(Debug, Clone, Default)]
pub(crate) struct Context {
    /// The latest classes plus one, and the codes of the latest gaps, latest first.
    classes: [u64; 3],
    gaps: [Option<u64>; 2],
    /// The code of the gap before the latest instant.
    before_instant: Option<u64>,
    /// For the latest instant and the one before: the number of events, and a hash of their classes that ignores
    /// order.
    instants: [(u64, u64); 2],
    /// How many of the latest events have the last one's class.
    run: u64,
    /// The code of the time since the last class's previous event.
    period: Option<u64>,
}

/// Small counts stay apart, and larger ones share a number for each doubling.
fn coarse(count: u64) -> u64 {
    if count <= 8 { count } else { 5 + u64::from((count - 1).ilog2()) + 1 }
}

impl Context {
    /// Takes in an event. `since_own` is the time since the previous event of its class, if that is remembered.
    pub fn observe(&mut self, spec: &ContextSpec, class: Option<usize>, gap: f64, since_own: Option<f64>) {
        let class = class.map_or(0, |class| class as u64 + 1);
        self.run = if class == self.classes[0] { self.run + 1 } else { 1 };
        self.classes = [class, self.classes[0], self.classes[1]];
        self.gaps = [spec.code(gap), self.gaps[0]];
        if gap > 0.0 || spec.ignores_ties {
            self.before_instant = self.gaps[0];
            self.instants = [(0, 0), self.instants[0]];
        }
        self.instants[0] = (self.instants[0].0 + 1, self.instants[0].1.wrapping_add(splitmix64(class)));
        self.period = since_own.and_then(|since| spec.code(since));
    }

    /// Adds an input for each fact that holds. `ages` are the recent classes, each with the time since its latest
    /// event.
    pub fn write(
        &self,
        spec: &FeatureSpec,
        ages: impl Iterator<Item = (usize, f64)>,
        inputs: &mut Vec<Entry>,
    ) {
        let context = &spec.context;
        if context.rows == 0 {
            return;
        }
        let mut add = |kind: u64, fact: [u64; 3]| {
            let hash = fact.into_iter().fold(kind, |hash, part| splitmix64(hash).wrapping_add(part));
            let row = spec.rows.contexts + (splitmix64(hash) % context.rows as u64) as usize;
            inputs.push(Entry::new(row, spec.hyper.major_input_scale));
        };
        let [last, second, third] = self.classes;
        let [(ties, tied), (ties_before, tied_before)] = self.instants;
        add(0, [last, second, third]);
        if self.run > 1 {
            add(1, [coarse(self.run), last, 0]);
        }
        if let Some(gap) = self.gaps[0] {
            add(2, [gap, 0, 0]);
            add(3, [gap, last, 0]);
        }
        if let Some(gap) = self.gaps[1] {
            add(4, [gap, 0, 0]);
        }
        if let Some(period) = self.period {
            add(5, [period, last, 0]);
        }
        if ties > 1 {
            add(6, [coarse(ties), 0, 0]);
            add(7, [coarse(ties), last, 0]);
            add(8, [tied, 0, 0]);
            if let Some(gap) = self.before_instant {
                add(9, [gap, 0, 0]);
                add(10, [gap, last, 0]);
            }
        }
        if ties_before > 1 {
            add(11, [coarse(ties_before), coarse(ties), 0]);
            add(12, [tied_before, 0, 0]);
        }
        for (class, age) in ages {
            if let Some(age) = context.code(age) {
                add(13, [class as u64, age, 0]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tie_is_a_fact_only_if_the_log_had_ties_to_learn_from() {
        let tied_events = |ties: usize| {
            let spec = ContextSpec::new((1..1000).map(f64::from).chain(std::iter::repeat_n(0.0, ties)));
            let mut context = Context::default();
            context.observe(&spec, Some(0), 0.0, None);
            context.observe(&spec, Some(1), 0.0, None);
            context.instants[0].0
        };
        assert_eq!([0, 100].map(tied_events), [1, 2]);
    }
}
