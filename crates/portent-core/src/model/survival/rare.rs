//! The rates of rare classes. Their logarithms are linear in each class's covariates, and a network gives the
//! coefficients, for each bin, as the lanes of one more tile.

use std::ops::Range;

use super::network::{Lanes, Rates, add};
use crate::features::candidates::{Covariates, UNIT};
use crate::memory::kernels::LANES;

/// The rates of a tile of rare classes.
pub(crate) fn forward(
    coefficients: &Rates,
    covariates: &[Covariates; LANES],
    bins: Range<usize>,
    rates: &mut Rates,
) {
    let by_covariate: [Lanes; LANES] =
        std::array::from_fn(|index| covariates.map(|own| UNIT * f32::from(own[index])));
    for (coefficients, logs) in
        [(&coefficients.hazards, &mut rates.hazards), (&coefficients.repeats, &mut rates.repeats)]
    {
        for bin in bins.clone() {
            let mut sum = [0.0; LANES];
            for (&coefficient, values) in coefficients[bin].iter().zip(&by_covariate) {
                add(&mut sum, coefficient, values);
            }
            logs[bin] = sum;
        }
    }
    rates.exp(bins);
}

/// Adds to the gradient by the coefficients, given that by the log rates and each class's weight in the loss.
pub(crate) fn backward(
    by_rates: &Rates,
    covariates: &[Covariates; LANES],
    weights: &Lanes,
    bins: Range<usize>,
    by_coefficients: &mut Rates,
) {
    let by_class: [Lanes; LANES] =
        std::array::from_fn(|lane| covariates[lane].map(|value| weights[lane] * UNIT * f32::from(value)));
    for (by_rates, sums) in
        [(&by_rates.hazards, &mut by_coefficients.hazards), (&by_rates.repeats, &mut by_coefficients.repeats)]
    {
        for bin in bins.clone() {
            for (&gradient, values) in by_rates[bin].iter().zip(&by_class) {
                add(&mut sums[bin], gradient, values);
            }
        }
    }
}
