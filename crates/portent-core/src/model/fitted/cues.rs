//! Gated excitation: an event raises the rate of what tends to follow it, until that has come.
//! A request, say, stops predicting its reply once the reply is seen.
//!
//! Each class's latest event has a gate, live[X] = sigmoid(g[X, X] + Σ g[X, Y]) over the classes Y
//! that have occurred since. The live cues compete: ln(1 + Σ live[X] · exp W[X, age at the wait])
//! is added to the logits of X's partners, and to the log hazard of each bin.

use serde::{Deserialize, Serialize};

use crate::features::spec::{CUE_CLASSES, PARTNERS};
use crate::features::{Cue, FeatureSpec};
use crate::memory::add_scaled;
use crate::memory::kernels::{Entry, Isa, LANES};
use crate::model::matrix::{Gradient, Matrix};

/// A Gaussian filter with the norm 1. Smoothing with it makes the layers over bins and ages learn curves.
pub(crate) const TAPS: [f32; 7] = [0.083, 0.252, 0.491, 0.613, 0.491, 0.252, 0.083];
/// How many more weights than age bins a curve has, so that the filter fits at both ends.
const OVERHANG: usize = TAPS.len() - 1;
/// The width of a cue's row of weights: its age bins with their overhang, then its bias.
pub(crate) fn curve_width(spec: &FeatureSpec) -> usize {
    (spec.ages.age_bins + OVERHANG + 1) * LANES
}

/// exp W for every cue and age bin, from the weights. It changes once a batch.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct CueEffects {
    matrix: Matrix,
    /// The log effect when the weights are zero.
    initial: f32,
}

impl CueEffects {
    pub fn zeros(spec: &FeatureSpec) -> Self {
        let matrix = Matrix::zeros((spec.cue_classes(), spec.ages.age_bins * LANES));
        Self { matrix, initial: spec.hyper.cue_initial_log_effect }
    }

    pub fn refresh(&mut self, isa: Isa, curves: &Matrix) {
        for (cue, effects) in self.matrix.values.chunks_mut(self.matrix.width).enumerate() {
            let curve = curves.row(cue);
            let level: [f32; LANES] =
                std::array::from_fn(|lane| self.initial + 2.0 * curve[curve.len() - LANES + lane]);
            effects.as_chunks_mut().0.fill(level);
            isa.smooth(effects, curve, LANES, &TAPS);
            for effect in effects.iter_mut() {
                *effect = effect.clamp(-20.0, 20.0);
            }
            isa.exp(effects);
        }
    }

    /// Turns `gradients`, the gradient by these effects, into that by the weights, and zeroes it.
    pub fn pass_back(&self, isa: Isa, gradients: &mut Self, curves: &mut Gradient) {
        let margin = OVERHANG * LANES;
        let mut by_log = vec![0.0; self.matrix.width + 2 * margin];
        for (cue, gradients) in gradients.matrix.values.chunks_mut(self.matrix.width).enumerate() {
            for ((by_log, gradient), effect) in
                by_log[margin..].iter_mut().zip(gradients).zip(self.matrix.row(cue))
            {
                *by_log = std::mem::take(gradient) * effect;
            }
            let (age_bins, level) = curves.row_mut(cue).split_at_mut(self.matrix.width + margin);
            isa.smooth(age_bins, &by_log, LANES, &TAPS);
            let sum = |sum: [f32; LANES], age_bin: &[f32; LANES]| {
                std::array::from_fn(|lane| sum[lane] + 2.0 * age_bin[lane])
            };
            level.copy_from_slice(&by_log.as_chunks().0.iter().fold([0.0; LANES], sum));
        }
    }

    #[inline]
    fn age_bins(&self, cue: Cue) -> &[[f32; LANES]] {
        self.matrix.row(usize::from(cue.class)).as_chunks().0
    }

    #[inline]
    fn age_bins_mut(&mut self, cue: Cue) -> &mut [[f32; LANES]] {
        self.matrix.row_mut(usize::from(cue.class)).as_chunks_mut().0
    }
}

#[derive(Debug, Clone, Copy)]
struct Gate {
    cue: Cue,
    live: f32,
    gradient: f32,
}

/// One step's cues, latest first, each with its gate and the gradient by that.
#[derive(Debug, Clone, Default)]
pub(crate) struct Gates(Vec<Gate>);

impl Gates {
    pub fn open(&mut self, gates: &Matrix, cues: &[Cue]) {
        self.0.clear();
        for (place, &cue) in cues.iter().enumerate() {
            let row = gates.row(usize::from(cue.class));
            let sum: f32 = cues[..=place].iter().map(|since| row[usize::from(since.class)]).sum();
            self.0.push(Gate { cue, live: 1.0 / (1.0 + (-sum).clamp(-15.0, 15.0).exp()), gradient: 0.0 });
        }
    }

    /// Adds the live cues' effects on the wait to `totals`, one for each bin.
    pub fn add_when(&self, spec: &FeatureSpec, effects: &CueEffects, totals: &mut [f32]) {
        for &Gate { cue, live, .. } in &self.0 {
            let effects = effects.age_bins(cue);
            let (age_bins, still) = spec.ages.age_bins_of(cue, totals.len());
            let (early, late) = totals.split_at_mut(still);
            let first = live * effects[usize::from(age_bins[0])][PARTNERS];
            for total in early {
                *total += first;
            }
            for (total, &age_bin) in late.iter_mut().zip(&age_bins[still..]) {
                *total += live * effects[usize::from(age_bin)][PARTNERS];
            }
        }
    }

    /// Adds the live cues' effects in this bin to `totals`, one for each class.
    pub fn add_what(&self, spec: &FeatureSpec, effects: &CueEffects, bin: usize, totals: &mut [f32]) {
        for &Gate { cue, live, .. } in &self.0 {
            let effects = effects.age_bins(cue)[spec.ages.age_bin(cue, bin)].map(|effect| live * effect);
            for (partner, effect) in spec.partners[usize::from(cue.class)].into_iter().zip(effects) {
                totals[usize::from(partner)] += effect;
            }
        }
    }

    /// The backward pass of [`Self::add_when`], given the gradient by the totals summed from bin 0 on.
    pub fn when_back(
        &mut self,
        spec: &FeatureSpec,
        effects: &CueEffects,
        summed: &[f32],
        gradients: &mut CueEffects,
    ) {
        for &mut Gate { cue, live, ref mut gradient } in &mut self.0 {
            let effects = effects.age_bins(cue);
            let gradients = gradients.age_bins_mut(cue);
            let (age_bins, still) = spec.ages.age_bins_of(cue, summed.len());
            let mut by_live = 0.0;
            let mut before = 0.0;
            for (&sum, &age_bin) in summed[still - 1..].iter().zip(&age_bins[still - 1..]) {
                let delta = sum - std::mem::replace(&mut before, sum);
                by_live += delta * effects[usize::from(age_bin)][PARTNERS];
                gradients[usize::from(age_bin)][PARTNERS] += delta * live;
            }
            *gradient += by_live;
        }
    }

    /// The backward pass of [`Self::add_what`], given the gradient by the totals.
    pub fn what_back(
        &mut self,
        spec: &FeatureSpec,
        effects: &CueEffects,
        bin: usize,
        deltas: &[f32],
        gradients: &mut CueEffects,
    ) {
        for &mut Gate { cue, live, ref mut gradient } in &mut self.0 {
            let age_bin = spec.ages.age_bin(cue, bin);
            let deltas = spec.partners[usize::from(cue.class)].map(|partner| deltas[usize::from(partner)]);
            let effects = effects.age_bins(cue)[age_bin];
            *gradient += deltas.iter().zip(effects).map(|(delta, effect)| delta * effect).sum::<f32>();
            add_scaled(&mut gradients.age_bins_mut(cue)[age_bin], live, &deltas);
        }
    }

    /// The backward pass of [`Self::open`].
    pub fn open_back(&self, isa: Isa, gates: &mut Gradient) {
        let mut since = [0.0; CUE_CLASSES];
        for &Gate { cue, live, gradient } in &self.0 {
            since[usize::from(cue.class)] = 1.0;
            let by_sum = Entry::new(usize::from(cue.class), gradient * live * (1.0 - live));
            gates.add(isa, &since[..gates.matrix.width], &[by_sum]);
        }
    }
}
