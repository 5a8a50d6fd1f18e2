//! The bins that waits fall in, and the clock's tick.

use serde::{Deserialize, Serialize};

use crate::calendar::Phase;
use crate::hyperparameters::HYPER;

/// How far from a whole tick a wait may be, in ticks, through the rounding of floats.
const SLACK: f64 = 0.02;

/// Bin 0 is a tie. The others run from just after their start to their end, and the last, which
/// begins past every wait seen in training, has no end.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct WaitBins {
    /// Where each bin but the last ends.
    pub(crate) ends: Vec<f64>,
    /// The clock's resolution, or zero where times are continuous.
    pub tick: f64,
    /// The share of events that tie with the one before.
    pub tie_share: f64,
    /// The median of the positive gaps in training, which serves as the log's typical time scale.
    pub median_gap: f64,
    /// Seasonality applies only to waits of at least this length.
    pub(crate) seasonal_wait: f64,
    /// The longest silence that the log could show, which is about its span. A longer one is no further evidence of an end.
    pub(crate) longest_silence: f64,
}

impl WaitBins {
    /// Bins for a log, from a sorted sample of its positive gaps and the longest of them all.
    pub fn new(gaps: &[f64], longest: f64, tie_share: f64, seasonal_wait: f64) -> Self {
        let median_gap = gaps[gaps.len() / 2];
        let (tick, longest_silence) = (find_tick(gaps), f64::MAX);
        let mut bins = Self { ends: vec![0.0], tick, tie_share, median_gap, seasonal_wait, longest_silence };
        // The odd factor keeps the bins' ends away from round waits, whose bin rounding errors would decide.
        let mut end = 1.0123 * gaps[gaps.len() / 1000].max(median_gap * 1e-12);
        bins.push(end);
        while end < longest.min(median_gap * 1e12) {
            bins.split(gaps, end, end * HYPER.wait_bin_width.exp(), HYPER.wait_bin_max_halvings);
            end *= HYPER.wait_bin_width.exp();
        }
        bins
    }

    /// The same bins for a log with open tails and this span.
    ///
    /// Hardly any wait is followed for nearly the whole span, so the hazards of bins there would be guesses. If the
    /// waits come that far, those bins are pooled into one that ends with the span. The log shows only that bin's
    /// mean hazard, so a silence past its middle is no further evidence of an end.
    pub(crate) fn within_span(mut self, span: f64) -> Self {
        let followed = self.ends.partition_point(|&end| end < HYPER.pooled_span_share * span);
        self.longest_silence = span;
        if (2..self.ends.len()).contains(&followed) {
            self.ends.truncate(followed);
            self.push(span);
            self.longest_silence = self.middle_of_last();
        }
        self
    }

    /// Whether only the log's span ends the bins, so that longer waits are to be expected too.
    pub(crate) fn is_truncated(&self) -> bool {
        self.middle_of_last() == self.longest_silence
    }

    /// The middle of the last bin that has an end.
    fn middle_of_last(&self) -> f64 {
        self.start(self.ends.len() - 1).midpoint(self.start(self.ends.len()))
    }

    fn split(&mut self, gaps: &[f64], start: f64, end: f64, halvings: u32) {
        let count = gaps.partition_point(|&gap| gap <= end) - gaps.partition_point(|&gap| gap <= start);
        if halvings > 0
            && count >= HYPER.wait_bin_min_count
            && count as f64 > HYPER.wait_bin_max_share * gaps.len() as f64
        {
            let middle = start * (end / start).sqrt();
            self.split(gaps, start, middle, halvings - 1);
            self.split(gaps, middle, end, halvings - 1);
        } else {
            self.push(end);
        }
    }

    /// Ends a bin, unless it would be narrower than the tick.
    fn push(&mut self, end: f64) {
        let end = self.round_down(end);
        if self.ends.last().is_some_and(|&last| end > last) {
            self.ends.push(end);
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.ends.len() + 1
    }

    pub fn of(&self, wait: f64) -> usize {
        let wait = self.round_up(wait);
        self.ends.partition_point(|&end| end < wait)
    }

    pub fn start(&self, bin: usize) -> f64 {
        self.ends[bin.saturating_sub(1)]
    }

    pub fn end(&self, bin: usize) -> f64 {
        self.ends.get(bin).copied().unwrap_or(f64::INFINITY)
    }

    /// A bin's width. The last bin has no end, and counts as wide as all the others together.
    pub fn width(&self, bin: usize) -> f64 {
        self.ends.get(bin).map_or(self.start(bin), |end| end - self.start(bin))
    }

    /// A typical wait of the bin.
    pub fn middle(&self, bin: usize) -> f64 {
        if bin == 0 { 0.0 } else { self.start(bin) + (self.width(bin) + self.tick) / 2.0 }
    }

    fn in_ticks(&self, wait: f64, round: impl Fn(f64) -> f64) -> f64 {
        if self.tick > 0.0 && wait > 0.0 { round(wait / self.tick) * self.tick } else { wait }
    }

    /// A wait as the clock shows it.
    pub(crate) fn round_up(&self, wait: f64) -> f64 {
        self.in_ticks(wait, |ticks| (ticks - SLACK).ceil().max(1.0))
    }

    /// The whole ticks within a wait.
    pub fn round_down(&self, wait: f64) -> f64 {
        self.in_ticks(wait, |ticks| (ticks + SLACK).floor())
    }

    /// The end of the tick in which a drawn wait falls.
    pub(crate) fn ceil(&self, wait: f64) -> f64 {
        self.in_ticks(wait, |ticks| (ticks - 1e-9).ceil())
    }

    /// Whether the calendar's seasonality applies to a bin.
    pub fn is_seasonal(&self, bin: usize) -> bool {
        bin > 0 && self.start(bin) + self.tick >= self.seasonal_wait
    }

    /// The part of a bin that a wait has passed through, in bin widths. Seasonality makes busy hours count more.
    pub fn exposure(&self, phase: Option<Phase>, bin: usize, wait: f64) -> f64 {
        let passed = match phase {
            Some(phase) if self.is_seasonal(bin) => {
                phase.operational_time(wait) - phase.operational_time(self.start(bin))
            }
            _ => wait - self.start(bin),
        };
        passed.max(0.0) / self.width(bin)
    }

    /// Each seasonal bin among the first `bins`, with the exposure of passing through it.
    pub(crate) fn seasonal_factors(&self, phase: Phase, bins: usize) -> impl Iterator<Item = (usize, f64)> {
        let first = 1 + self.ends.partition_point(|&end| end + self.tick < self.seasonal_wait);
        let mut reached = None;
        (first..bins).map(move |bin| {
            let end = phase.operational_time(self.end(bin));
            let start = reached.replace(end).unwrap_or_else(|| phase.operational_time(self.start(bin)));
            (bin, (end - start).max(0.0) / self.width(bin))
        })
    }

    /// Multiplies the hazards of the first bins by the exposure of passing through each.
    pub fn apply_seasonality(&self, phase: Phase, hazards: &mut [f32]) {
        for (bin, factor) in self.seasonal_factors(phase, hazards.len()) {
            hazards[bin] *= factor as f32;
        }
    }

    /// The exposure before the tick in which a wait ends, and that within the tick.
    pub fn exposure_of_tick(&self, phase: Option<Phase>, bin: usize, wait: f64) -> (f64, f64) {
        let wait = self.round_up(wait);
        let before = self.exposure(phase, bin, wait - self.tick);
        // A difference of exposures would lose a fine tick to rounding.
        let within = match self.tick > 1.0 {
            true => self.exposure(phase, bin, wait) - before,
            false => self.tick * self.seasonal_factor(phase, bin, wait - self.tick / 2.0) / self.width(bin),
        };
        (before, within)
    }

    /// How busy the hour is at a wait.
    pub fn seasonal_factor(&self, phase: Option<Phase>, bin: usize, wait: f64) -> f64 {
        if self.is_seasonal(bin) { phase.map_or(1.0, |phase| phase.factor(wait)) } else { 1.0 }
    }

    /// The inverse of [`Self::exposure`].
    pub(crate) fn wait_at(&self, phase: Option<Phase>, bin: usize, exposure: f64) -> f64 {
        let start = self.start(bin);
        let passed = exposure * self.width(bin);
        match phase {
            Some(phase) if self.is_seasonal(bin) => phase.wait_at(phase.operational_time(start) + passed),
            _ => start + passed,
        }
    }
}

/// The clock's resolution: the longest duration of which the short gaps are whole multiples. A tick below 1/64 of the
/// shortest gap is ignored, since no bin would show it.
pub(crate) fn find_tick(gaps: &[f64]) -> f64 {
    // A few stray gaps, from an event with a finer time than the rest, do not set the tick.
    let unit = gaps[gaps.len() / 2000];
    let short = &gaps[..gaps.partition_point(|&gap| gap < 200.5 * unit).max(gaps.len().min(100))];
    let fits = |&tick: &f64| {
        let strays = short.iter().filter(|&&gap| (gap / tick - (gap / tick).round()).abs() > SLACK);
        strays.count() * 100 <= short.len()
    };
    (1..=64).map(|parts| unit / f64::from(parts)).find(fits).unwrap_or(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_bin_is_narrower_than_the_tick() {
        let gaps: Vec<f64> = (0..9000).map(|i| 0.1 * f64::from(2 + i / 1000)).collect();
        let bins = WaitBins::new(&gaps, 1.0, 0.0, 1800.0);
        assert!((bins.tick - 0.1).abs() < 1e-12);
        assert!((1..bins.len()).all(|bin| bins.width(bin) > 0.0999));
        assert_eq!(bins.of(0.1 + 0.2), bins.of(0.3));
    }

    #[test]
    fn continuous_times_have_no_tick() {
        let gaps: Vec<f64> = (1..500).map(|i| f64::from(i).powf(1.37)).collect();
        assert_eq!(WaitBins::new(&gaps, 5000.0, 0.0, 1800.0).tick, 0.0);
    }
}
