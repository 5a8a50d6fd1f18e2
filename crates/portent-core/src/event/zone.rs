//! A time zone as a table of offsets, so that a model keeps its calendar on any machine.

use serde::{Deserialize, Serialize};

use super::Time;

/// A time zone. The default is UTC.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Zone {
    /// Each offset in seconds east of UTC, with the second since 1970 from which it holds, in order.
    /// The first also holds before that.
    pub offsets: Vec<(i64, i32)>,
}

impl Zone {
    /// The index of the first change after this second.
    fn next_index(&self, second: i64) -> usize {
        self.offsets.partition_point(|&(from, _)| from <= second).max(1)
    }

    /// What a local clock shows, in whole seconds since its own 1970.
    pub fn local_second(&self, time: Time) -> i64 {
        let second = time.micros().div_euclid(1_000_000);
        second + self.offsets.get(self.next_index(second) - 1).map_or(0, |&(_, offset)| i64::from(offset))
    }

    /// What a local clock shows, as a time.
    pub fn local(&self, time: Time) -> Time {
        Time::from_micros(self.local_second(time).saturating_mul(1_000_000))
    }

    /// When a local clock shows this second. Of a time that it shows twice, this is the first. A time that it skips is
    /// read by the offset before the change, and so lies after it.
    pub fn instant(&self, local_second: i64) -> Time {
        let is_past = |&(from, offset): &(i64, i32)| from + i64::from(offset) <= local_second;
        let next = self.offsets.partition_point(is_past).max(1);
        // The offset before the latest change applies too while the clock repeats itself.
        let repeated = next
            .checked_sub(2)
            .filter(|&earlier| local_second - i64::from(self.offsets[earlier].1) < self.offsets[next - 1].0);
        let offset = self.offsets.get(repeated.unwrap_or(next - 1)).map_or(0, |own| own.1);
        Time::from_micros(local_second.saturating_sub(offset.into()).saturating_mul(1_000_000))
    }

    /// The seconds until the clocks next change, and how far they then move.
    pub fn next_change(&self, time: Time) -> Option<(f64, f64)> {
        let second = time.micros().div_euclid(1_000_000);
        let index = self.next_index(second);
        let &(from, offset) = self.offsets.get(index)?;
        Some(((from - second) as f64, f64::from(offset - self.offsets[index - 1].1)))
    }
}
