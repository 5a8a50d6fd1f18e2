//! What a fitted predictor sees of a sequence's past: sparse vectors of features.
//!
//! A [`FeatureSpec`] is chosen once from a sample of the log, and says which row means what. A
//! `History` follows one sequence and writes its `Features`.

mod ages;
pub mod attributes;
mod bins;
mod busy_hours;
pub(crate) mod candidates;
mod context;
pub(crate) mod cooccurrence;
mod cycles;
mod ends;
mod episodes;
mod habits;
mod history;
mod pairs;
mod scale;
mod shortlist;
pub(crate) mod spec;

pub(crate) use ages::AgeBins;
pub use attributes::Attributes;
pub use bins::WaitBins;
pub(crate) use bins::find_tick;
pub(crate) use context::ContextSpec;
pub use cooccurrence::Cooccurrence;
pub(crate) use cycles::Cycles;
pub use ends::{Ends, Over};
pub(crate) use episodes::Episodes;
use foldhash::HashMap;
pub(crate) use habits::OWN_HABITS;
pub(crate) use history::{History, LOOKBACK, SLOTS};
pub use pairs::Pairs;
pub(crate) use scale::DurationScale;
use serde::{Deserialize, Serialize};
pub(crate) use shortlist::Shortlist;
pub use spec::{FeatureSpec, Sample};

use crate::calendar::LocalTime;
use crate::memory::kernels::Entry;

/// The latest event of one class.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Cue {
    pub class: u16,
    /// The event's age, as [`AgeBins`] numbers it.
    pub age: u16,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Features {
    /// Rows of the input table.
    pub inputs: Vec<Entry>,
    /// What the sequence's habits add to a logit. The row is `output · LANES + habit`.
    pub habits: Vec<Entry>,
    /// The live cues, latest first.
    pub cues: Vec<Cue>,
    /// The last event's column plus one, or 0 if it has none.
    pub last: usize,
    pub over: Over,
    pub local: LocalTime,
    /// The rare classes on the [`Shortlist`], and each one's place there.
    pub listed: Vec<u16>,
    places: HashMap<usize, usize>,
    /// The logarithms of shares of the rare events: first that of all unlisted classes, then that of each listed one.
    pub log_shares: Vec<f32>,
}

impl Features {
    /// Returns the index of a class's output, and puts the class on the shortlist if it is rare.
    #[inline]
    fn list(&mut self, common: usize, class: usize) -> usize {
        if class < common {
            return class;
        }
        let place = self.places.entry(class).or_insert_with(|| {
            self.listed.push(class as u16);
            self.listed.len()
        });
        common + *place
    }

    /// The index of the output that holds a class. The unlisted rare classes share one.
    #[inline]
    pub fn output(&self, common: usize, class: usize) -> usize {
        if class < common { class } else { common + self.places.get(&class).unwrap_or(&0) }
    }
}

/// Splits a value between the two knots around `position`, of `knots` rows from `first`.
#[inline]
pub(crate) fn between_knots(entries: &mut Vec<Entry>, first: usize, knots: usize, position: f32, value: f32) {
    let position = position.clamp(0.0, (knots - 1) as f32);
    let below = position as usize;
    let upper = position - below as f32;
    if upper < 0.99 {
        entries.push(Entry::new(first + below, value * (1.0 - upper)));
    }
    if upper > 0.01 {
        entries.push(Entry::new(first + below + 1, value * upper));
    }
}

/// Knots a few bins apart, so that a table over the wait is learned as a curve. A tie has the
/// first knot to itself.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Knots {
    pub knots: usize,
    /// For each bin, the knot below it and the share of the one above.
    bins: Vec<(usize, f32)>,
}

impl Knots {
    pub fn new(bins: usize, apart: usize) -> Self {
        let place = |bin: usize| {
            bin.checked_sub(1).map_or((0, 0.0), |bin| (1 + bin / apart, (bin % apart) as f32 / apart as f32))
        };
        Self { knots: bins / apart + 3, bins: (0..bins).map(place).collect() }
    }

    /// A bin's two knots, and its share in each.
    #[inline]
    pub fn shares(&self, bin: usize) -> [(usize, f32); 2] {
        let (below, upper) = self.bins[bin];
        [(below, 1.0 - upper), (below + 1, upper)]
    }

    /// A bin's two rows in a table whose knots start at row `first`.
    #[inline]
    pub fn entries(&self, first: usize, bin: usize) -> [Entry; 2] {
        self.shares(bin).map(|(knot, share)| Entry::new(first + knot, 2.0 * share))
    }
}
