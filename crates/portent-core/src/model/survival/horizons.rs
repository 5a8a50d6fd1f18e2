//! The bins of time from now: even in log time, but finer where the log's own durations crowd.

use crate::features::WaitBins;
use crate::hyperparameters::HYPER;

/// The most bins that are modelled, that of a tie included.
pub(crate) const BINS: usize = 40;
/// Candidates for the end of a bin, evenly in log time.
const CANDIDATES: usize = 400;

/// Bins from `shortest` to `longest`, on the clock of `waits`. Each of `samples` is a list of durations
/// with their weights, and draws an equal share of the bins to where those lie.
pub(crate) fn choose(waits: &WaitBins, shortest: f64, longest: f64, samples: &[Vec<(f64, f64)>]) -> WaitBins {
    let shortest = shortest.clamp(longest * 1e-9, longest / 100.0);
    let range = (longest / shortest).ln();
    let distance = |place: usize| range * place as f64 / CANDIDATES as f64;
    let mut masses = vec![0.0; CANDIDATES];
    let mut add = |share: f64, density: Vec<f64>| {
        let total = density.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        for (mass, density) in masses.iter_mut().zip(density) {
            *mass += share * density / total;
        }
    };
    add(
        1.0 - HYPER.survival.bin_quantile_share,
        (0..CANDIDATES).map(|place| (HYPER.survival.bin_density_power * distance(place)).exp()).collect(),
    );
    for sample in samples {
        let mut counts = vec![0.0; CANDIDATES];
        let inside: Vec<_> =
            sample.iter().filter(|(duration, _)| (shortest..longest).contains(duration)).collect();
        for (duration, weight) in &inside {
            counts
                [(((duration / shortest).ln() / range * CANDIDATES as f64) as usize).min(CANDIDATES - 1)] +=
                weight;
        }
        // The counts are smoothed, since a fixed delay is asked about at any time before it has passed.
        let kernel: Vec<f64> = (0..CANDIDATES)
            .map(|apart| (-0.5 * (distance(apart) / HYPER.survival.bin_smoothing).powi(2)).exp())
            .collect();
        let smoothed =
            |place: usize| (0..CANDIDATES).map(|other| counts[other] * kernel[other.abs_diff(place)]).sum();
        // A thin sample says little about where to look closely.
        let trust = inside.len() as f64 / (inside.len() as f64 + 100.0);
        add(
            trust * HYPER.survival.bin_quantile_share / samples.len() as f64,
            (0..CANDIDATES).map(smoothed).collect(),
        );
    }
    let step = masses.iter().sum::<f64>() / (BINS - 2) as f64;
    // The odd factor keeps the ends off round durations, where the rounding of floats would decide.
    let mut ends = vec![0.0, 1.0123 * shortest];
    let mut since = 0.0;
    for (place, mass) in masses.iter().enumerate() {
        since += mass;
        if since >= step && ends.len() < BINS - 1 {
            since -= step;
            ends.push(1.0123 * shortest * (range * (place + 1) as f64 / CANDIDATES as f64).exp());
        }
    }
    ends.retain(|&end| end < longest);
    ends.push(longest.max(waits.tick));
    for end in &mut ends {
        *end = waits.round_down(*end);
    }
    ends.dedup();
    WaitBins { ends, ..waits.clone() }
}

/// How many bins are modelled.
pub(crate) fn count(bins: &WaitBins) -> usize {
    bins.len() - 1
}

/// Where a duration lies along the bins after the tie's, from 0 to their count.
pub(crate) fn position(bins: &WaitBins, duration: f64) -> f32 {
    let bin = bins.ends.partition_point(|&end| end < duration).max(1);
    ((bin - 1) as f64 + ((duration - bins.start(bin)) / bins.width(bin)).min(1.0)).min((BINS - 1) as f64)
        as f32
}
