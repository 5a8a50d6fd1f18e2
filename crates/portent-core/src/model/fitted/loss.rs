//! One step's negative log likelihood, and its gradient.

use serde::{Deserialize, Serialize};

use super::cues::CueEffects;
use super::network::{Activations, Dropout, Head, Layer, Network, add_smoothed};
use crate::features::spec::{FeatureSpec, HIDDEN};
use crate::features::{Features, Over};
use crate::hyperparameters::{FIXED, HYPER};
use crate::memory::kernels::{Entry, Isa, LANES, padded};
use crate::memory::{Floats, add_to};
use crate::model::matrix::Gradient;

/// What followed a step's features.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Target {
    /// The class's output, or `None` where the log ended first.
    pub output: Option<u16>,
    pub bin: u16,
    /// The exposure in that bin before the event's tick, and within it.
    pub before: f32,
    pub within: f32,
}

/// Runs steps forwards and backwards, and gathers their gradient.
#[derive(Debug, Clone)]
pub(crate) struct Backprop {
    activations: Activations,
    /// The gradients by these, in order: the log hazards, with a margin; the log hazards before smoothing; the habits'
    /// coefficients and the columns' logits; the outputs' logits; the sum of the input rows; and the cues' effects.
    by_when: Floats,
    by_rough: Floats,
    by_what: Floats,
    by_logits: Vec<f32>,
    by_sums: Floats,
    by_effects: CueEffects,
    /// The gradient of each layer, in the order of [`Layer::ALL`].
    pub gradients: Vec<Gradient>,
}

fn sigmoid(x: f32) -> f32 {
    1.0 / (1.0 + (-x).clamp(-40.0, 40.0).exp())
}

pub(crate) fn softplus(x: f32) -> f32 {
    x.max(0.0) + (-x.abs()).exp().ln_1p()
}

/// The number of bins whose hazards the target depends on.
fn bins_passed(spec: &FeatureSpec, target: Target) -> usize {
    (usize::from(target.bin) + 1).min(spec.end_column())
}

impl Backprop {
    pub fn new(spec: &FeatureSpec) -> Self {
        let bins = padded(spec.bins.len());
        Self {
            activations: Activations::new(spec),
            by_when: Floats::zeros(bins + 2 * LANES),
            by_rough: Floats::zeros(bins),
            by_what: Floats::zeros(LANES + padded(spec.columns())),
            by_logits: Vec::new(),
            by_sums: Floats::zeros(HIDDEN),
            by_effects: CueEffects::zeros(spec),
            gradients: Layer::ALL.map(|layer| Gradient::zeros(layer.shape(spec))).to_vec(),
        }
    }

    /// Returns the step's loss, less the terms that no weight can change, and keeps the gradient by the outputs for
    /// [`Self::backward`].
    pub fn forward(
        &mut self,
        spec: &FeatureSpec,
        network: &Network,
        features: &Features,
        target: Target,
        dropout: Dropout,
    ) -> f64 {
        network.read(features, dropout, &mut self.activations);
        network.when(spec, features, bins_passed(spec, target), &mut self.activations);
        let when = self.when_loss(spec, features, target);
        let what = target.output.map_or(0.0, |output| {
            network.what(spec, features, usize::from(target.bin), &mut self.activations);
            let shares = &mut self.by_logits;
            shares.clone_from(&self.activations.logits);
            Isa::best().softmax(shares);
            let share = shares[usize::from(output)];
            shares[usize::from(output)] -= 1.0;
            -share.ln()
        });
        f64::from(what) + f64::from(when)
    }

    fn when_loss(&mut self, spec: &FeatureSpec, features: &Features, target: Target) -> f32 {
        let out = &self.activations.when.out;
        let bins = &spec.bins;
        let bin = usize::from(target.bin);
        let end = spec.end_column();
        let passed = bins_passed(spec, target);
        let gradients = &mut self.by_when[LANES..][..out.len()];
        for (gradient, log) in gradients.iter_mut().zip(out.iter()) {
            *gradient = log.min(FIXED.max_log_hazard);
        }
        Isa::best().exp(&mut gradients[..padded(passed)]);
        gradients[passed..].fill(0.0);
        let hazard = gradients[bin];
        if let Some(phase) = spec.phase(features) {
            bins.apply_seasonality(phase, &mut gradients[..bin]);
        }
        gradients[bin] *= target.before;
        // The cumulative hazard of the silence, where each bin's part is also its own gradient.
        let spent = softplus(out[0])
            + gradients[1..passed].iter().sum::<f32>()
            + if bin == end { target.before } else { 0.0 };
        gradients[0] = sigmoid(out[0]);
        for gradient in &mut gradients[..passed] {
            *gradient = gradient.min(HYPER.gradient_clip);
        }
        let may_be_over = features.over == Over::Maybe;
        if target.output.is_none() && !may_be_over {
            return spent;
        }
        if target.output.is_none() {
            // A silence has two explanations: the sequence is over, or its next event is still to come.
            let over = sigmoid(out[end] + spent);
            for gradient in &mut gradients[..passed] {
                *gradient *= 1.0 - over;
            }
            gradients[end] = sigmoid(out[end]) - over;
            return softplus(out[end]) - out[end] - softplus(-out[end] - spent);
        }
        let arrival = if bin == 0 {
            gradients[0] -= 1.0;
            -out[0]
        } else if bin == end {
            0.0
        } else if hazard * target.within > 1e-4 {
            let mass = hazard * target.within;
            gradients[bin] -= mass / mass.min(60.0).exp_m1();
            -(-(-mass).exp_m1() / target.within).ln()
        } else {
            gradients[bin] -= 1.0;
            -out[bin].min(FIXED.max_log_hazard)
        };
        gradients[end] = if may_be_over { sigmoid(out[end]) } else { 0.0 };
        spent + arrival + if may_be_over { softplus(out[end]) } else { 0.0 }
    }

    /// Adds the gradient of the step that [`Self::forward`] has just run.
    pub fn backward(&mut self, spec: &FeatureSpec, network: &Network, features: &Features, target: Target) {
        let isa = Isa::best();
        let Activations { gates, when, what, dropout, .. } = &mut self.activations;
        let passed = bins_passed(spec, target);
        let by_when = &self.by_when[LANES..][..when.out.len()];
        self.gradients[Layer::WhenBias as usize].add(isa, by_when, &[Entry::new(0, 1.0)]);
        for (total, gradient) in when.totals.iter_mut().zip(by_when) {
            *total = gradient / *total;
        }
        let mut sum = 0.0;
        for gradient in &mut when.totals[..passed] {
            sum += *gradient;
            *gradient = sum;
        }
        gates.when_back(spec, &network.effects, &when.totals[..passed], &mut self.by_effects);
        self.by_rough.fill(0.0);
        add_smoothed(spec, &mut self.by_when, &mut self.by_rough);

        self.by_sums.fill(0.0);
        // Carries `delta` back through a head's table and the hidden units.
        let mut head_back = |layer: Layer, head: &Head, delta: &[f32]| {
            let mut by_hidden = [0.0; HIDDEN];
            self.gradients[layer as usize].add(isa, delta, &head.rows);
            let active = &head.rows[..head.active];
            isa.dots(&mut by_hidden, &network.weights(layer).values, delta, active, dropout.scale);
            self.gradients[Layer::Query as usize].add(isa, &by_hidden, &head.query);
            add_to(&mut self.by_sums, &by_hidden);
        };
        head_back(Layer::When, when, &self.by_rough);

        if target.output.is_some() {
            let (by_weights, by_columns) = self.by_what.split_at_mut(LANES);
            by_weights.fill(0.0);
            for habit in &features.habits {
                let row = habit.row as usize;
                by_weights[row % LANES] +=
                    spec.hyper.habit_feature_scale * self.by_logits[row / LANES] * habit.value;
            }
            by_columns[..spec.common].copy_from_slice(&self.by_logits[..spec.common]);
            if spec.rare.is_some() {
                by_columns[spec.common] = self.by_logits[spec.common..].iter().sum();
            }
            for (total, gradient) in what.totals.iter_mut().zip(&*by_columns) {
                *total = gradient / *total;
            }
            let bin = usize::from(target.bin);
            gates.what_back(spec, &network.effects, bin, &what.totals, &mut self.by_effects);
            head_back(Layer::What, what, &self.by_what);
        }

        gates.open_back(isa, &mut self.gradients[Layer::Gates as usize]);
        self.gradients[Layer::Input as usize].add(isa, &self.by_sums, &features.inputs);
    }

    /// Completes the gradient of a batch.
    pub fn gather(&mut self, network: &Network) {
        let curves = &mut self.gradients[Layer::Curves as usize];
        network.effects.pass_back(Isa::best(), &mut self.by_effects, curves);
    }
}
