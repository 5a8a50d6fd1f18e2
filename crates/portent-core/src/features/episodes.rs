//! Short stretches of the log's own time, each with an embedding.
//!
//! They take up what passes, such as an outage or a campaign, so that it is not learned as a rule. No stretch
//! covers the future, of which the model thus expects what is usual.

use serde::{Deserialize, Serialize};

use super::{FeatureSpec, between_knots};
use crate::event::Time;
use crate::hyperparameters::{FIXED, HYPER};
use crate::memory::kernels::Entry;

/// The log is cut at this many resolutions, each this many times coarser than the last.
const LEVELS: u32 = 2;
const COARSER: usize = 6;

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Episodes {
    /// As [`Time::number`] gives them.
    pub start: f64,
    pub end: f64,
    /// At the finest resolution.
    pub count: usize,
}

impl Episodes {
    /// For a log of this many events, from a sorted sample of their times.
    pub fn new(times: &[Time], events: u64) -> Self {
        let count = ((events / HYPER.episode_events) as usize).min(HYPER.max_episodes);
        Self { start: times[0].number(), end: times[times.len() - 1].number(), count }
    }

    fn counts(self) -> impl Iterator<Item = usize> {
        (0..LEVELS)
            .map(move |level| self.count / COARSER.pow(level))
            .filter(|&count| count > 2 * FIXED.era_knots)
    }

    pub fn rows(self) -> usize {
        self.counts().map(|count| count + 1).sum()
    }

    pub fn write(self, spec: &FeatureSpec, now: Time, inputs: &mut Vec<Entry>) {
        let mut first_row = spec.rows.episodes;
        let along = ((now.number() - self.start) / (self.end - self.start)) as f32;
        for count in self.counts().filter(|_| (0.0..1.0).contains(&along)) {
            between_knots(inputs, first_row, count + 1, along * count as f32, spec.hyper.minor_input_scale);
            first_row += count + 1;
        }
    }
}
