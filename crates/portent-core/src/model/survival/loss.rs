//! The gradient of the censored likelihood of what followed a landmark.
//!
//! A first occurrence in a bin with the hazard λ costs −ln(1 − e^(−λ)), and each bin that passes without
//! one costs λ. A bin that was only partly observed has that part of its hazard. Repeats y with the mean μ
//! have the gradient (μ − y)/(1 + μ), that of a negative binomial, so that large counts do not rule.

use std::ops::Range;

use super::network::{Lanes, Rates};
use crate::features::candidates::Covariates;
use crate::hyperparameters::HYPER;
use crate::memory::kernels::LANES;

/// This bin stands for a first occurrence that was not seen.
pub(crate) const NEVER: u8 = u8::MAX;

/// How long a landmark's future was observed.
#[derive(Debug, Clone, Copy)]
pub(crate) struct FollowUp {
    /// The bins that were observed whole, and the share of the one after.
    pub whole: u8,
    pub part: f32,
}

/// What followed a landmark, for one tile of targets.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Observed {
    pub tile: u16,
    /// The bin of each target's first occurrence, and how many events ahead that was.
    pub first: [u8; LANES],
    pub order: [u16; LANES],
    /// For the first lane: the chance that this occurrence was real, and the weight of the bins after it.
    /// They differ from 1 and 0 only for an end that is inferred.
    pub certainty: f32,
    pub weight_after: f32,
}

/// A sampled tile of rare classes, and what followed a landmark for them.
pub(crate) struct Drawn {
    pub observed: Observed,
    pub covariates: [Covariates; LANES],
    /// How many classes each stands for.
    pub weights: Lanes,
}

/// Further occurrences of one target in one bin.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Repeats {
    pub lane: u8,
    pub bin: u8,
    pub count: u16,
}

/// Replaces each rate with the gradient of the loss with respect to its logarithm.
pub(crate) fn differentiate(
    rates: &mut Rates,
    bins: Range<usize>,
    follow_up: FollowUp,
    observed: &Observed,
    repeats: &[Repeats],
) {
    let whole = usize::from(follow_up.whole);
    if let Some(hazards) = rates.hazards.get_mut(whole) {
        *hazards = hazards.map(|hazard| hazard * follow_up.part);
    }
    let mut at_first = [0.0; LANES];
    for (lane, gradient) in at_first.iter_mut().enumerate() {
        if bins.contains(&usize::from(observed.first[lane])) {
            let hazard = rates.hazards[usize::from(observed.first[lane])][lane].clamp(1e-6, 30.0);
            *gradient = -hazard / hazard.exp_m1();
        }
    }
    at_first[0] *= observed.certainty;
    let mut counts = [[0.0; LANES]; super::horizons::BINS];
    for own in repeats {
        counts[usize::from(own.bin)][usize::from(own.lane)] = f32::from(own.count);
    }
    let first: Lanes = observed.first.map(f32::from);
    let mut weight_after = [0.0; LANES];
    weight_after[0] = observed.weight_after;
    for bin in bins {
        let place = bin as f32;
        let weight = if bin < whole { HYPER.survival.repeat_weight } else { 0.0 };
        for lane in 0..LANES {
            let hazard = rates.hazards[bin][lane].min(HYPER.gradient_clip);
            let survived = if place < first[lane] { hazard } else { weight_after[lane] * hazard };
            rates.hazards[bin][lane] = survived + if place == first[lane] { at_first[lane] } else { 0.0 };
            let mean = rates.repeats[bin][lane];
            let gradient = ((mean - counts[bin][lane]) / (1.0 + mean)).max(-5.0 * HYPER.gradient_clip);
            rates.repeats[bin][lane] = if place >= first[lane] { weight * gradient } else { 0.0 };
        }
    }
}
