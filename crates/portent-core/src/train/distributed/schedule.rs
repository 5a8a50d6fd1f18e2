//! How the fitted stage is cut into rounds.
//!
//! A round on a cluster costs about a second whatever it does, so there are far fewer than on one machine.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::train::descent::shards_for;
use crate::train::fitted::FittedPass;

/// The number of rounds in all passes together, unless the tasks' memory calls for more.
const ROUNDS: u64 = 24;
/// A small log has fewer rounds, so that a task learns from this many steps in each.
const ROUND_STEPS: u64 = 4096;
/// About the most events that a task holds at a time.
pub(super) const TASK_EVENTS: u64 = 65_536;
/// With more tasks than one machine would have shards, each task takes fewer steps. To make up for that, the number of
/// passes is multiplied by at most this factor.
const MOST_EXTRA_PASSES: f64 = 2.0;

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Schedule {
    pub rounds: u64,
    passes: u64,
    /// A round reads one of this many groups of the shards. With one group, a round may be any part of a pass.
    groups: u64,
}

/// What one round learns from.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Slice {
    /// The round reads the shards whose keys lie in this range.
    pub keys: Range<f64>,
    /// The part of the shuffled passes that the round covers, in passes: 1.5 is halfway through the second.
    pub passes: Range<f64>,
    /// How far through all of training the round starts and ends, from 0 to 1.
    pub progress: Range<f64>,
}

/// The part with this index, of `count` equal parts of 0 to 1.
pub(super) fn part(index: u64, count: u64) -> Range<f64> {
    index as f64 / count as f64..(index + 1) as f64 / count as f64
}

impl Schedule {
    pub fn new(pass: &FittedPass, events: u64, tasks: u32) -> Self {
        let each = events.div_ceil(tasks.into());
        if each > TASK_EVENTS {
            let groups = each.div_ceil(TASK_EVENTS).max(ROUNDS.div_ceil(pass.passes));
            return Self { rounds: pass.passes * groups, passes: pass.passes, groups };
        }
        let extra = (f64::from(tasks) / shards_for(events as f64) as f64).clamp(1.0, MOST_EXTRA_PASSES);
        let passes = (pass.passes as f64 * extra).round() as u64;
        let rounds = (passes * each).div_ceil(ROUND_STEPS).min(ROUNDS);
        Self { rounds, passes, groups: 1 }
    }

    pub fn slice(&self, round: u64) -> Slice {
        let progress = part(round, self.rounds);
        let passes = match self.groups {
            1 => progress.start * self.passes as f64..progress.end * self.passes as f64,
            groups => (round / groups) as f64..(round / groups + 1) as f64,
        };
        Slice { keys: part(round % self.groups, self.groups), passes, progress }
    }
}
