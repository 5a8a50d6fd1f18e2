//! Bins of how old a cue will be when the next event comes.

use serde::{Deserialize, Serialize};

use super::{Cue, DurationScale, WaitBins};
use crate::hyperparameters::FIXED;

/// A cue's present age is quantised this many times more finely than the age bins.
const FINER: usize = 3;

/// Bins of the age that a cue will have at the end of a wait.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct AgeBins {
    pub age_bins: usize,
    bins: usize,
    /// For each present age and wait bin, the age bin that a cue will be in after that wait.
    then: Vec<u8>,
    /// For each present age, how many of the first wait bins are too short to move it to another age bin.
    still: Vec<usize>,
}

impl AgeBins {
    pub fn new(scale: &DurationScale, bins: &WaitBins) -> Self {
        let age_bins = (scale.length() / FIXED.age_bin_width + 0.01).clamp(8.0, FIXED.max_age_bins) as usize;
        let mut then = Vec::new();
        for number in 0..=FINER * age_bins {
            let reading = (number as f32 - 0.5) / (FINER * age_bins) as f32;
            let age = if number == 0 { 0.0 } else { scale.duration(reading) };
            let later = (0..bins.len()).map(|bin| scale.read(age + bins.middle(bin)).unwrap_or(0.0));
            then.extend(later.map(|reading| (reading * age_bins as f32).min(age_bins as f32 - 1.0) as u8));
        }
        let unmoved = |row: &[u8]| row.iter().take_while(|&&age_bin| age_bin == row[0]).count();
        let still = then.chunks(bins.len()).map(unmoved).collect();
        Self { age_bins, bins: bins.len(), then, still }
    }

    /// Quantises a present age, given as a reading on the [`DurationScale`].
    pub fn number(&self, reading: Option<f32>) -> u16 {
        reading.map_or(0, |reading| {
            (1 + (reading * (FINER * self.age_bins) as f32) as usize).min(FINER * self.age_bins) as u16
        })
    }

    #[inline]
    pub fn age_bin(&self, cue: Cue, bin: usize) -> usize {
        usize::from(self.then[usize::from(cue.age) * self.bins + bin])
    }

    /// A cue's age bin after each of the first `bins` wait bins, and how many of those equal the first.
    #[inline]
    pub fn age_bins_of(&self, cue: Cue, bins: usize) -> (&[u8], usize) {
        (&self.then[usize::from(cue.age) * self.bins..][..bins], self.still[usize::from(cue.age)].min(bins))
    }
}
