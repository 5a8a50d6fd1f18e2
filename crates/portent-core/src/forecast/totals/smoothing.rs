//! The level of a series ahead, from its own past: an average of exponential smoothings with several half-lives and of
//! a damped trend, each weighted by its past errors at that distance.

use std::ops::Range;

use super::grid::cumulative;
use super::outliers::usual_counts;

/// The half-lives in exposure, each with its weight before any error is seen.
const HALF_LIVES: [(f64, f64); 7] =
    [(1.0, 0.2), (3.0, 1.0), (8.0, 1.0), (20.0, 1.0), (50.0, 1.0), (150.0, 1.0), (500.0, 0.2)];
/// Each level is shrunk towards the slowest by this many pseudo-events, or else one event of a rare type were a flood.
const PSEUDO_EVENTS: f64 = 1.0;
const METHODS: usize = HALF_LIVES.len() + 1;
/// The trend is the slope between these two smoothings. It has this weight at first, and shrinks by this factor a step.
const TREND: ([usize; 2], f64, f64) = ([2, 4], 0.3, 0.98);
/// An error this many steps ago has half weight. Errors four times as old are left out.
const ERROR_HALF_LIFE: f64 = 100.0;
/// A method's weight is its error to the power of minus this, times the number of independent errors.
const SHARPNESS: f64 = 2.0;
/// High steps are no longer odd once this many runs of them lie within this many steps.
const RECURRING: (usize, usize) = (3, 365);
/// A series has stopped if it has been silent for this much exposure, and this many times as long as ever before.
const STOPPED: (f64, f64) = (21.0, 3.0);

/// The level has shifted if the first of these smoothings, averaged with the next, lies this many times as far as usual
/// from where the second stood this many steps earlier. The two fastest then take half of the weight, and more
/// as they part further.
const SHIFT: ([usize; 2], f64, usize) = ([1, 4], 4.5, 14);
/// The slow smoothings are long behind after a shift. This one takes their weight, and gives it back with this half-life.
const AFTER_SHIFT: (usize, f64) = (2, 50.0);
/// A shift may last or not, so this share of it is added to a forecast's standard deviation.
const SHIFT_DOUBT: f64 = 0.35;
/// Further ahead than this, errors are few, so those at this distance count too.
const WELL_SHOWN: Range<usize> = 14..28;

pub(super) type Weights = [f64; METHODS];

pub(super) struct Smoother {
    /// The counts without their odd steps, and the exposures, each summed up to every step.
    counts: Vec<f64>,
    exposures: Vec<f64>,
    /// Before each step: each half-life's level, the trend's slope, and the mean age of the steps in its first level.
    levels: Vec<([f64; HALF_LIVES.len()], f64, f64)>,
    /// Before each step: how surely the level has just shifted, and how surely it has lately, each from 0 to 1.
    shifted: Vec<[f64; 2]>,
    /// The rate that recurring high steps add, such as batches on no fixed day.
    recurring: f64,
}

impl Smoother {
    /// Smooths the steps of a series. An odd one counts only as much as its neighbours.
    pub fn robust(counts: &[f64], exposures: &[f64]) -> Self {
        let usual = usual_counts(counts, exposures);
        let latest = counts.len().saturating_sub(RECURRING.1)..counts.len();
        let excess: Vec<f64> = latest.clone().map(|step| counts[step] - usual[step]).collect();
        let runs = excess.chunk_by(|a, b| *a > 0.0 && *b > 0.0).map(|run| run.iter().sum::<f64>());
        let excess: Vec<f64> = runs.filter(|&own| own > 0.0).collect();
        let mut own = Self::new(&usual, exposures, 1.0);
        // One row of a table of counts says far more than one random event does.
        if let dispersion @ ..0.5 = own.dispersion() {
            own = Self::new(&usual, exposures, dispersion.max(1e-6));
        }
        if excess.len() >= RECURRING.0 {
            let sum = excess.iter().sum::<f64>() - excess.iter().copied().fold(0.0, f64::max);
            own.recurring = sum / exposures[latest].iter().sum::<f64>().max(1.0);
        }
        own
    }

    /// `dispersion` is the variance of a count over its mean, by luck alone.
    pub fn new(counts: &[f64], exposures: &[f64], dispersion: f64) -> Self {
        let prior = PSEUDO_EVENTS * dispersion;
        let mut levels = vec![Default::default()];
        // By half-life: the weighted sums of the counts, of the exposures, and of the exposures times their ages.
        let mut sums = [[0.0; 3]; HALF_LIVES.len()];
        // The exposure since the latest count, and the longest such silence before.
        let (mut silence, mut longest) = (0.0, 0.0_f64);
        for (&count, &exposure) in counts.iter().zip(exposures) {
            for (sums, (half_life, _)) in sums.iter_mut().zip(HALF_LIVES) {
                // A quiet day says little, so it also makes little of the past be forgotten.
                let kept = (-exposure / half_life).exp2();
                let aged = kept * (sums[2] + exposure * sums[1]) + exposure * exposure / 2.0;
                *sums = [kept * sums[0] + count, kept * sums[1] + exposure, aged];
            }
            if count > 0.0 {
                (silence, longest) = (0.0, if sums[0][0] > count { longest.max(silence) } else { 0.0 });
            } else {
                silence += exposure;
            }
            let rate = sums[HALF_LIVES.len() - 1][0] / sums[HALF_LIVES.len() - 1][1].max(1e-9);
            let has_stopped = silence > STOPPED.0.max(STOPPED.1 * longest) && rate * silence > STOPPED.0;
            let level = sums
                .map(|own| if has_stopped { 0.0 } else { (own[0] + prior) * rate / (own[1] * rate + prior) });
            let [short, long] =
                TREND.0.map(|index| (level[index], sums[index][2] / sums[index][1].max(1e-9)));
            levels.push((level, (short.0 - long.0) / (long.1 - short.1).max(1.0), short.1));
        }
        let [counts, exposures] = [counts, exposures].map(|own| cumulative(own.iter().copied()));
        let mut lately = 0.0_f64;
        let remembered = |shifted: f64| {
            lately = shifted.max(lately * (-1.0 / AFTER_SHIFT.1).exp2());
            [shifted, lately]
        };
        let shifted =
            shifts(levels.iter().map(|own| own.0), dispersion).into_iter().map(remembered).collect();
        Self { counts, exposures, shifted, levels, recurring: 0.0 }
    }

    /// Each method's level at a lead from an origin.
    fn methods(&self, origin: usize, damped: f64) -> Weights {
        let (levels, slope, age) = self.levels[origin];
        let level = levels[TREND.0[0]];
        let trend = (level + slope * (age + damped)).clamp(level / 2.0, 2.0 * level);
        std::array::from_fn(|method| levels.get(method).copied().unwrap_or(trend))
    }

    /// The methods' weights for these steps after an origin. They sum to one.
    pub fn weights(&self, ahead: Range<usize>) -> Weights {
        let nearer = if ahead.start >= WELL_SHOWN.end { self.evidence(WELL_SHOWN) } else { [0.0; METHODS] };
        let own = self.evidence(ahead);
        let logs: Weights = std::array::from_fn(|method| own[method] + nearer[method]);
        let best = logs.iter().copied().fold(f64::MIN, f64::max);
        let prior = |method: usize| HALF_LIVES.get(method).map_or(TREND.1, |own| own.1);
        let weights: Weights = std::array::from_fn(|method| prior(method) * (logs[method] - best).exp());
        weights.map(|own| own / weights.iter().sum::<f64>())
    }

    /// The logarithm of the factor by which its errors in these steps after past origins weigh each method.
    fn evidence(&self, ahead: Range<usize>) -> Weights {
        let steps = self.levels.len() - 1;
        // A distance that the log is too short for is judged by the furthest that it shows.
        let end = ahead.end.min(steps / 2).max(1);
        let start = (ahead.start * end / ahead.end).min(end - 1);
        let (mut errors, mut weight, mut total) = ([1e-9; METHODS], 1.0, 0.0);
        let (damped, kept) = (damped((start + end) as f64 / 2.0), (-1.0 / ERROR_HALF_LIFE).exp2());
        let origins = (steps / 3).clamp(1, 7)..(steps + 1).saturating_sub(end);
        for origin in origins.rev().take(4 * ERROR_HALF_LIFE as usize) {
            let [count, exposure] =
                [&self.counts, &self.exposures].map(|sums| sums[origin + end] - sums[origin + start]);
            let methods = self.methods(origin, damped);
            let scale = weight / (methods[TREND.0[0]] * exposure + count + 1.0).sqrt();
            for (error, level) in errors.iter_mut().zip(methods) {
                *error += scale * (level * exposure - count).abs();
            }
            (total, weight) = (total + weight, kept * weight);
        }
        errors.map(|error| -SHARPNESS * total / (end + 7) as f64 * error.ln())
    }

    /// The count for a unit of exposure at a lead from an origin.
    pub fn level(&self, weights: &Weights, origin: usize, lead: f64) -> f64 {
        let level: f64 =
            self.methods(origin, damped(lead)).iter().zip(weights).map(|own| own.0 * own.1).sum();
        let ([just, lately], levels) = (self.shifted[origin], self.levels[origin].0);
        let level = level + lately * (levels[AFTER_SHIFT.0] - level);
        let level = level + just * (levels[SHIFT.0[0]].midpoint(levels[0]) - level);
        if level > 0.0 { level + self.recurring } else { 0.0 }
    }

    /// What a recent shift adds to the standard deviation of the level now.
    pub fn doubt(&self) -> f64 {
        let now = self.levels.len() - 1;
        let (latest, before) =
            (self.levels[now].0[0], self.levels[now.saturating_sub(SHIFT.2)].0[SHIFT.0[1]]);
        SHIFT_DOUBT * self.shifted[now][0] * (latest - before).abs()
    }

    /// The count in some steps, with odd ones counted as the level counts them.
    pub fn usual(&self, steps: Range<usize>) -> f64 {
        let [count, exposure] =
            [&self.counts, &self.exposures].map(|sums| sums[steps.end] - sums[steps.start]);
        count + self.recurring * exposure
    }

    /// An upper bound on the variance of a step's count over its mean, but at most one, which is a Poisson count's.
    pub fn dispersion(&self) -> f64 {
        let steps = self.levels.len() - 1;
        let (mut squares, mut means, mut count) = (0.0, 0.0, 0.0);
        for step in (1..steps).rev().filter(|&step| self.exposures[step] > 1.0) {
            if count >= ERROR_HALF_LIFE {
                break;
            }
            let expected =
                self.levels[step].0[TREND.0[0]] * (self.exposures[step + 1] - self.exposures[step]);
            squares += (self.counts[step + 1] - self.counts[step] - expected).powi(2);
            (means, count) = (means + expected, count + expected.min(1.0));
        }
        if count < 6.0 { 1.0 } else { (squares / means * (1.0 + (2.0 / count).sqrt())).min(1.0) }
    }
}

/// How surely the level has just shifted, after each set of smoothed levels. Errors far ahead cannot show that yet.
fn shifts(levels: impl Iterator<Item = [f64; HALF_LIVES.len()]>, dispersion: f64) -> Vec<f64> {
    let ([short, long], times, lag) = SHIFT;
    let roots: Vec<[f64; 2]> =
        levels.map(|own| [own[short].midpoint(own[short + 1]).sqrt(), own[long].sqrt()]).collect();
    let gap = |step: usize| (roots[step][0] - roots[step.saturating_sub(lag).max(step / 2)][1]).powi(2);
    let gaps: Vec<f64> = (0..roots.len()).map(gap).collect();
    // The weighted sum of the squared gaps before the latest steps, and the sum of those weights.
    let (mut sum, mut weight) = (0.0, 0.0);
    let kept = (-1.0 / (4.0 * ERROR_HALF_LIFE)).exp2();
    let shifted = |step: usize| {
        if let Some(earlier) = step.checked_sub(lag).filter(|&earlier| earlier > lag / 2) {
            (sum, weight) = (kept * sum + gaps[earlier], kept * weight + 1.0);
        }
        // The gap of luck alone is the least that is assumed, and a short past may have been calm by luck.
        let usual = (sum / weight).max(0.012 * dispersion) * (1.0 + 2.0 * lag as f64 / weight);
        let odds = (gaps[step] / usual / times.powi(2)).powi(3);
        if weight > 0.0 { 1.0 - 1.0 / (1.0 + odds) } else { 0.0 }
    };
    (0..gaps.len()).map(shifted).collect()
}

/// How many steps' worth of a trend has taken effect by a lead.
fn damped(lead: f64) -> f64 {
    TREND.2 * (1.0 - TREND.2.powf(lead)) / (1.0 - TREND.2)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn next_level(counts: &[f64]) -> f64 {
        let smoother = Smoother::robust(counts, &vec![1.0; counts.len()]);
        smoother.level(&smoother.weights(7..14), counts.len(), 10.0)
    }

    #[test]
    fn an_odd_step_is_left_out_but_steps_that_recur_are_not() {
        let with = |odd: &dyn Fn(usize) -> Option<f64>| {
            next_level(&(0..400).map(|step| odd(step).unwrap_or(30.0)).collect::<Vec<_>>())
        };
        assert!((with(&|step| (step == 398).then_some(900.0)) - 30.0).abs() < 1e-6);
        assert!((with(&|step| (step == 398).then_some(0.0)) - 30.0).abs() < 1e-6);
        assert!((with(&|step| (step % 37 == 0).then_some(400.0)) - 40.0).abs() < 2.5);
    }

    #[test]
    fn a_steady_rise_goes_on_and_a_series_that_has_stopped_stays_at_zero() {
        let rising: Vec<f64> = (0..200).map(|step| 50.0 + f64::from(step)).collect();
        assert!((next_level(&rising) - 259.5).abs() < 4.0, "{}", next_level(&rising));
        assert_eq!(next_level(&[vec![250.0; 84], vec![0.0; 40]].concat()), 0.0);
    }
}
