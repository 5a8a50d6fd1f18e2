//! Exact facts about the latest events, alone and crossed with the last type, hashed into rows of embeddings.
//!
//! Knots blur a duration or a count. But machines repeat a gap to the tick, and the third alarm of a burst
//! differs from the fourth.

use serde::{Deserialize, Serialize};

use super::WaitBins;
use crate::hyperparameters::{HYPER, xp};
use crate::memory::kernels::Entry;
use crate::random::splitmix64;

/// What a log's contexts are made from.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct ContextSpec {
    /// Zero in a model that has no such inputs.
    pub rows: usize,
    /// The gaps that recur far oftener than their neighbours, in order.
    pub repeated_gaps: Vec<f64>,
    /// Each count up to this has a knot of its own. Larger ones have one for each doubling.
    pub exact_counts: usize,
}

/// Two gaps this close, as a share, differ only through the rounding of floats.
const SAME: f64 = 1e-4;

impl ContextSpec {
    /// From a sample of the gaps.
    pub fn new(gaps: impl Iterator<Item = f64>) -> Self {
        let mut gaps: Vec<f64> = gaps.collect();
        let sampled = gaps.len();
        gaps.retain(|&gap| gap > 0.0);
        gaps.sort_unstable_by(f64::total_cmp);
        let mut runs: Vec<(f64, usize)> = Vec::new();
        for gap in gaps {
            match runs.last_mut() {
                Some((first, count)) if gap <= *first * (1.0 + SAME) => *count += 1,
                _ => runs.push((gap, 1)),
            }
        }
        let least = (sampled as f64 * HYPER.repeated_gap_share).max(20.0) as usize;
        let stands_out = |&(index, &(_, count)): &(usize, &(f64, usize))| {
            let near = &runs[index.saturating_sub(4)..runs.len().min(index + 5)];
            count >= least && 3 * near.iter().filter(|other| 3 * other.1 <= count).count() >= near.len()
        };
        let repeated_gaps = runs.iter().enumerate().filter(stands_out).map(|(_, run)| run.0).collect();
        Self {
            rows: (sampled / xp("CDIV", 16.0) as usize).clamp(256, HYPER.max_context_rows),
            repeated_gaps,
            exact_counts: xp("EXACT", 0.0) as usize,
        }
    }

    pub fn count_knots(&self) -> usize {
        HYPER.count_knots + self.exact_counts
    }

    /// A number for a gap: its own if it is a repeated one, and else its bin's.
    fn code(&self, bins: &WaitBins, gap: f64) -> u64 {
        let place = self.repeated_gaps.partition_point(|&repeated| repeated * (1.0 + SAME) < gap);
        match self.repeated_gaps.get(place).is_some_and(|&repeated| repeated * (1.0 - SAME) <= gap) {
            true => (bins.len() + place) as u64,
            false => bins.of(gap).div_ceil(xp("CBIN", 2.0) as usize) as u64,
        }
    }
}

/// Follows one sequence.
#[derive(Debug, Clone, Default)]
pub(crate) struct Context {
    events: u64,
    /// The latest classes plus one, and the codes of the latest gaps.
    classes: [u64; 3],
    gaps: [u64; 2],
    /// The code of the gap before the latest instant.
    before_instant: u64,
    /// The events of the latest instant and of the one before, and hashes of their classes in any order.
    instants: [(u64, u64); 2],
    /// How many of the latest events have the last one's class.
    run: u64,
    /// The code of the time since the last class's previous event.
    period: u64,
}

/// Small counts stay apart, and larger ones share a number for each doubling.
fn coarse(count: u64) -> u64 {
    if count <= 8 { count } else { 5 + u64::from((count - 1).ilog2()) + 1 }
}

impl Context {
    /// `since_own` is the time since the previous event of its class, if that is remembered.
    pub fn observe(
        &mut self,
        spec: &ContextSpec,
        bins: &WaitBins,
        class: Option<usize>,
        elapsed: f64,
        since_own: Option<f64>,
    ) {
        let class = class.map_or(0, |class| class as u64 + 1);
        let code = if self.events == 0 { u64::MAX } else { spec.code(bins, elapsed) };
        self.events += 1;
        self.run = if class == self.classes[0] { self.run + 1 } else { 1 };
        self.classes = [class, self.classes[0], self.classes[1]];
        self.gaps = [code, self.gaps[0]];
        if code != 0 {
            self.before_instant = code;
            self.instants = [(0, 0), self.instants[0]];
        }
        self.instants[0] = (self.instants[0].0 + 1, self.instants[0].1.wrapping_add(splitmix64(class)));
        self.period = since_own.map_or(u64::MAX, |since| spec.code(bins, since));
    }

    /// `counted` is how often the last class has come.
    pub fn write(
        &self,
        spec: &ContextSpec,
        first_row: usize,
        counted: f32,
        clock: [u64; 3],
        inputs: &mut Vec<Entry>,
    ) {
        let [last, second, third] = self.classes;
        let [(ties, tied), (ties_before, _)] = self.instants;
        let in_burst = u64::from(ties > 1);
        let facts = [
            [self.gaps[0], 0, 0],
            [self.gaps[0], last, 0],
            [self.gaps[1], 0, 0],
            [coarse(ties), 0, 0],
            [coarse(ties), last, 0],
            [last, second, third],
            [tied * in_burst, 0, 0],
            [coarse(self.run), last, 0],
            [self.period, last, 0],
            [self.before_instant * in_burst, 0, 0],
            [coarse(ties_before), coarse(ties), 0],
            [coarse(counted.round() as u64), last, 0],
            [self.gaps[0], last, second],
            [coarse(self.events.min(1024)), last, 0],
            [clock[0], 0, 0],
            [clock[1], 0, 0],
            [clock[2], 0, 0],
            [clock[1], last, 0],
        ];
        let mask = xp("CMASK", 0.0) as u64;
        for (kind, fact) in (1..).zip(facts).filter(|(kind, _)| spec.rows > 0 && mask >> (kind - 1) & 1 == 1)
        {
            let hash = fact.into_iter().fold(kind, |hash: u64, part| splitmix64(hash).wrapping_add(part));
            inputs.push(Entry::new(
                first_row + (splitmix64(hash) % spec.rows as u64) as usize,
                xp("CSCALE", 1.0) as f32,
            ));
        }
    }
}
