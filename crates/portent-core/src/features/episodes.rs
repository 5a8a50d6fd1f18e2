//! Short stretches of the log's own time, each with an embedding.
//!
//! These are fixed effects of time periods. They absorb passing events, such as an outage or a campaign, which would
//! otherwise be learned as rules. No period covers the future, so the model expects that to be ordinary.

use serde::{Deserialize, Serialize};

use super::{FeatureSpec, between_knots};
use crate::event::Time;
use crate::hyperparameters::{FIXED, HYPER};
use crate::memory::kernels::Entry;

/// Episodes exist at `LEVELS` resolutions, each `COARSER` times coarser than the one before.
const LEVELS: u32 = 2;
const COARSER: usize = 6;

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Episodes {
    /// The first and the last time that the episodes cover, as [`Time::number`] gives them.
    pub start: f64,
    pub end: f64,
    /// The number of episodes at the finest resolution.
    pub count: usize,
}

impl Episodes {
    /// The episodes of a log with this many events, given a sorted sample of their times.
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
        if !(0.0..1.0).contains(&along) {
            return;
        }
        for count in self.counts() {
            between_knots(inputs, first_row, count + 1, along * count as f32, spec.hyper.minor_input_scale);
            first_row += count + 1;
        }
    }
}
