//! The scoring rules: the score of one prediction, and the means over many.

use serde::{Deserialize, Serialize};

use super::Method;
use crate::model::WaitDistribution;

/// The probability that a type unseen in training is scored with.
const UNSEEN: f64 = 1e-6;
/// The floor on the probability of any other type, which keeps the log loss finite.
const LEAST: f64 = 1e-15;
const BINS: usize = 10;

#[derive(Debug, Clone, Copy)]
pub(crate) struct TypeScore {
    pub argmax: usize,
    confidence: f64,
    hit: bool,
    /// The probability given to the true type.
    pub probability: f64,
}

impl TypeScore {
    pub fn new<P: Copy + Into<f64>>(probabilities: &[P], truth: Option<usize>) -> Self {
        let classes = probabilities.iter().map(|&probability| probability.into()).enumerate();
        // In a tie the first class wins, since it is the commoner one.
        let (argmax, confidence) = classes.min_by(|a, b| b.1.total_cmp(&a.1)).unwrap_or_default();
        let probability = truth.map_or(UNSEEN, |class| probabilities[class].into().max(LEAST));
        Self { argmax, confidence, hit: truth == Some(argmax), probability }
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct WaitScore {
    log_density: f64,
    off_median: f64,
    off_mean: f64,
    /// The error of always guessing the median of all waits.
    off_baseline: f64,
    covered: bool,
}

impl WaitScore {
    /// A tie or a clock tick spans a range of quantiles. `uniform` picks one of them, as in a randomised probability
    /// integral transform.
    pub fn new(distribution: &WaitDistribution, wait: f64, uniform: f64) -> Self {
        let bins = distribution.bins();
        let from = distribution.log_survival_before(wait).exp();
        let to = distribution.log_survival(wait).exp();
        Self {
            log_density: distribution.log_density(wait),
            off_median: distribution.quantile(0.0, 0.5) - wait,
            off_mean: distribution.mean() - wait,
            off_baseline: if bins.tie_share > 0.5 { wait } else { bins.median_gap - wait },
            covered: (0.1..=0.9).contains(&(from + uniform * (to - from))),
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct EventScore {
    pub marginal: TypeScore,
    /// The score of the type when the true wait is known.
    pub given_time: TypeScore,
    pub timing: Option<WaitScore>,
}

/// A calibration bin: the predictions whose likeliest type had about the same probability.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Bin {
    pub events: u64,
    /// The mean probability of the likeliest type.
    pub confidence: f64,
    /// How often the likeliest type was right.
    pub accuracy: f64,
}

/// One predictor's mean scores, which docs/questions.md defines.
#[derive(Debug, Clone)]
pub struct Score {
    pub predictor: Method,
    pub events: u64,
    pub accuracy: f64,
    pub accuracy_given_time: f64,
    pub type_log_loss: f64,
    pub log_likelihood: Option<f64>,
    pub wait_mae: Option<f64>,
    pub baseline_wait_mae: Option<f64>,
    pub wait_rmse: Option<f64>,
    pub coverage_80: Option<f64>,
    pub calibration_error: f64,
    /// The calibration bins that are not empty, lowest first.
    pub calibration: Vec<Bin>,
}

/// Sums of event scores.
#[derive(Debug, Clone, Default)]
pub(crate) struct Accumulator {
    events: u64,
    timed_hits: u64,
    log_loss: f64,
    timings: u64,
    log_likelihood: f64,
    absolute: f64,
    baseline_absolute: f64,
    /// The square root of the summed squared errors, kept in this form so that it cannot overflow.
    norm: f64,
    covered: u64,
    /// For each calibration bin: the events, the hits and the summed confidence.
    bins: [(u64, u64, f64); BINS],
}

impl Accumulator {
    pub fn add(&mut self, EventScore { marginal, given_time, timing }: EventScore) {
        self.events += 1;
        self.timed_hits += u64::from(given_time.hit);
        self.log_loss -= marginal.probability.ln();
        let bin = &mut self.bins[((marginal.confidence * BINS as f64) as usize).min(BINS - 1)];
        *bin = (bin.0 + 1, bin.1 + u64::from(marginal.hit), bin.2 + marginal.confidence);
        if let Some(timing) = timing {
            self.timings += 1;
            self.log_likelihood += timing.log_density + given_time.probability.ln();
            self.absolute += timing.off_median.abs();
            self.baseline_absolute += timing.off_baseline.abs();
            self.norm = self.norm.hypot(timing.off_mean);
            self.covered += u64::from(timing.covered);
        }
    }

    pub fn score(&self, predictor: Method) -> Score {
        let events = self.events as f64;
        let timed = |value: f64| (self.timings > 0).then_some(value);
        let bin = |&(events, hits, confidence): &(u64, u64, f64)| Bin {
            events,
            confidence: confidence / events as f64,
            accuracy: hits as f64 / events as f64,
        };
        Score {
            predictor,
            events: self.events,
            accuracy: self.bins.iter().map(|bin| bin.1 as f64).sum::<f64>() / events,
            accuracy_given_time: self.timed_hits as f64 / events,
            type_log_loss: self.log_loss / events,
            log_likelihood: timed(self.log_likelihood / events),
            wait_mae: timed(self.absolute / events),
            baseline_wait_mae: timed(self.baseline_absolute / events),
            wait_rmse: timed(self.norm / events.sqrt()),
            coverage_80: timed(self.covered as f64 / events),
            calibration_error: self.bins.iter().map(|bin| (bin.1 as f64 - bin.2).abs()).sum::<f64>() / events,
            calibration: self.bins.iter().filter(|bin| bin.0 > 0).map(bin).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn means_match_a_worked_example() {
        let mut accumulator = Accumulator::default();
        for (probabilities, truth) in [([0.75, 0.25], Some(0)), ([0.75, 0.25], Some(1)), ([0.05, 0.95], None)]
        {
            let marginal = TypeScore::new(&probabilities, truth);
            accumulator.add(EventScore { marginal, given_time: marginal, timing: None });
        }
        let score = accumulator.score(Method::Markov);
        assert_eq!((score.events, score.accuracy, score.log_likelihood), (3, 1.0 / 3.0, None));
        assert!((score.type_log_loss + (0.75 * 0.25 * UNSEEN).ln() / 3.0).abs() < 1e-12);
        assert!((score.calibration_error - (0.5 + 0.95) / 3.0).abs() < 1e-12);
    }
}
