//! The distribution of the wait until the next event: a hazard that is constant within each bin.

use crate::calendar::Phase;
use crate::features::WaitBins;

/// When the next event comes.
///
/// Waits count from the last event. On a clock with a tick, they are whole ticks. All but
/// [`Self::nothing`] is conditional on some event following. `silence` is how long the sequence is
/// known to have been quiet; at zero a tie may still come.
#[derive(Clone)]
pub struct WaitDistribution<'m> {
    bins: &'m WaitBins,
    phase: Option<Phase<'m>>,
    /// Each bin's hazard per width of the bin. For bin 0, −ln P(no tie).
    hazards: Vec<f64>,
    /// The cumulative hazard where each bin starts.
    reached: Vec<f64>,
    /// The log odds that no event ever follows.
    end: f64,
}

impl<'m> WaitDistribution<'m> {
    pub(crate) fn new(bins: &'m WaitBins, phase: Option<Phase<'m>>, mut hazards: Vec<f64>, end: f64) -> Self {
        // The log shows nothing past its span, so the hazard goes on at its last rate.
        if bins.is_truncated() {
            let last = hazards.len() - 1;
            hazards[last] = hazards[last - 1] * bins.width(last) / bins.width(last - 1);
        }
        let mut reached = Vec::with_capacity(hazards.len());
        reached.extend([0.0, hazards[0]]);
        reached.extend_from_slice(&hazards[1..hazards.len() - 1]);
        if let Some(phase) = phase {
            for (bin, factor) in bins.seasonal_factors(phase, hazards.len() - 1) {
                reached[bin + 1] *= factor;
            }
        }
        for bin in 2..reached.len() {
            reached[bin] += reached[bin - 1];
        }
        Self { bins, phase, hazards, reached, end }
    }

    pub(crate) fn bins(&self) -> &WaitBins {
        self.bins
    }

    /// −ln P(wait > `wait`).
    fn cumulative(&self, wait: f64) -> f64 {
        if wait == f64::INFINITY {
            return wait;
        }
        let wait = self.bins.round_down(wait);
        let bin = self.bins.of(wait).max(1);
        self.reached[bin] + self.hazards[bin] * self.bins.exposure(self.phase, bin, wait)
    }

    /// The cumulative hazard that a silence has used up.
    fn spent(&self, silence: f64) -> f64 {
        if silence > 0.0 { self.cumulative(silence) } else { 0.0 }
    }

    /// The probability that no event ever follows, given the silence.
    pub fn nothing(&self, silence: f64) -> f64 {
        1.0 / (1.0 + (-self.end - self.spent(silence.min(self.bins.longest_silence))).exp())
    }

    /// The complement of [`Self::nothing`], which is exact also when it is tiny.
    pub fn something(&self, silence: f64) -> f64 {
        1.0 / (1.0 + (self.end + self.spent(silence.min(self.bins.longest_silence))).exp())
    }

    /// The probability of a wait of at most `until`, given the silence.
    pub fn within(&self, silence: f64, until: f64) -> f64 {
        -(self.spent(silence) - self.cumulative(until)).min(0.0).exp_m1()
    }

    /// ln P(wait > `wait`).
    pub fn log_survival(&self, wait: f64) -> f64 {
        -self.cumulative(wait)
    }

    /// ln P(wait ≥ `wait`). It differs from [`Self::log_survival`] at ties and on a clock with a tick.
    pub fn log_survival_before(&self, wait: f64) -> f64 {
        if wait > 0.0 { -self.cumulative(self.bins.round_up(wait) - self.bins.tick) } else { 0.0 }
    }

    /// The log density of a wait, or the log probability of a tie. On a clock with a tick it is the
    /// tick's probability over its length, so that rounded times earn nothing.
    pub fn log_density(&self, wait: f64) -> f64 {
        let bin = self.bins.of(wait);
        let tick = self.bins.tick;
        let log_chance = |hazard: f64| (-(-hazard).exp_m1()).max(f64::MIN_POSITIVE).ln();
        if bin == 0 {
            return log_chance(self.hazards[0]);
        }
        let here = if tick > 0.0 {
            log_chance(self.hazards[bin] * self.bins.exposure_of_tick(self.phase, bin, wait).1) - tick.ln()
        } else {
            (self.hazards[bin] * self.bins.seasonal_factor(self.phase, bin, wait) / self.bins.width(bin)).ln()
        };
        here + self.log_survival_before(wait)
    }

    /// The wait's quantile at `level`, given the silence. A uniform `level` in [0, 1) draws a wait.
    pub fn quantile(&self, silence: f64, level: f64) -> f64 {
        self.invert(self.spent(silence) - (-level).ln_1p(), silence)
    }

    /// The mean wait, with no silence.
    pub fn mean(&self) -> f64 {
        let mean_in = |bin: usize| {
            // The mean of an exponential, cut at the bin's end, in widths of the bin.
            let hazard = self.hazards[bin];
            let cut = if bin + 1 == self.hazards.len() { 0.0 } else { 1.0 / hazard.exp_m1() };
            let within = if hazard < 1e-4 && cut > 0.0 { 0.5 } else { 1.0 / hazard - cut };
            (self.bins.start(bin) + within * self.bins.width(bin) + self.bins.tick / 2.0)
                .max(self.bins.start(bin) + self.bins.tick)
                .min(self.bins.end(bin))
        };
        let masses = self.masses(0.0, f64::INFINITY);
        (1..masses.len()).map(|bin| masses[bin] * mean_in(bin)).sum()
    }

    /// The wait at which the cumulative hazard reaches `hazard`. It exceeds a positive silence.
    fn invert(&self, hazard: f64, silence: f64) -> f64 {
        let bin = self.reached.partition_point(|&reached| reached <= hazard).saturating_sub(1);
        if bin == 0 && silence <= 0.0 {
            return 0.0;
        }
        let bin = bin.max(1);
        let wait =
            self.bins.wait_at(self.phase, bin, (hazard - self.reached[bin]).max(0.0) / self.hazards[bin]);
        let soonest = (self.bins.round_down(silence) + self.bins.tick).max(f64::MIN_POSITIVE);
        self.bins.ceil(wait.min(self.bins.end(bin))).max(soonest)
    }

    /// The part of a bin between two cumulative hazards, as cumulative hazards.
    fn clip(&self, bin: usize, from: f64, to: f64) -> (f64, f64) {
        let end = self.reached.get(bin + 1).copied().unwrap_or(f64::INFINITY);
        (self.reached[bin].max(from), end.min(to))
    }

    /// Each bin's probability of holding a wait of at most `until`, given the silence.
    pub(crate) fn masses(&self, silence: f64, until: f64) -> Vec<f64> {
        let from = self.spent(silence);
        let to = self.cumulative(until);
        let mass = |(start, end): (f64, f64)| {
            if end > start { (from - start).exp() * -(start - end).exp_m1() } else { 0.0 }
        };
        (0..self.hazards.len()).map(|bin| mass(self.clip(bin, from, to))).collect()
    }

    /// A quantile of the wait, where `weights` are the bins' masses: the wait at which their sum reaches `target`.
    pub(crate) fn locate(
        &self,
        weights: impl Iterator<Item = f64>,
        mut target: f64,
        silence: f64,
        until: f64,
    ) -> f64 {
        let from = self.spent(silence);
        for (bin, weight) in weights.enumerate() {
            if weight > target {
                let (start, end) = self.clip(bin, from, self.cumulative(until));
                return self.invert(start - (target / weight * (start - end).exp_m1()).ln_1p(), silence);
            }
            target -= weight;
        }
        silence
    }
}
