//! One member of the ensemble: its weights, and the way from features to log hazards and logits.

use rand::{Rng, RngExt};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::{Deserialize, Serialize};

use super::cues::{CueEffects, Gates, TAPS, curve_width};
use crate::features::Features;
use crate::features::spec::{FeatureSpec, HIDDEN};
use crate::hyperparameters::HYPER;
use crate::memory::Floats;
use crate::memory::kernels::{Entry, Isa, LANES, padded};
use crate::model::matrix::Matrix;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Layer {
    /// The weights from each input to the hidden units.
    Input,
    /// What the question adds to the hidden units: row 0 for *when*, and then the knots over the wait for *what*.
    Query,
    /// The weights to the habits' coefficients and then the logits. The rows are the hidden units, a bias, the knots
    /// over the wait, and then a bias and knots for each last type.
    What,
    /// The weights to the log hazards before smoothing. The rows are the hidden units, and then each last type.
    When,
    /// The log hazards' biases, which are not smoothed.
    WhenBias,
    Gates,
    Curves,
}

impl Layer {
    pub const ALL: [Self; 7] =
        [Self::Input, Self::Query, Self::What, Self::When, Self::WhenBias, Self::Gates, Self::Curves];

    /// The layer's number of rows, and their width.
    pub fn shape(self, spec: &FeatureSpec) -> (usize, usize) {
        let bins = padded(spec.bins.len());
        let cues = spec.cue_classes();
        match self {
            Self::Input => (spec.rare_row(spec.classes), HIDDEN),
            Self::Query => (1 + spec.knots.knots, HIDDEN),
            Self::What => (what_row_of_last(spec, spec.columns() + 1), LANES + padded(spec.columns())),
            Self::When => (HIDDEN + spec.columns() + 1, bins),
            Self::WhenBias => (1, bins),
            Self::Gates => (cues, padded(cues)),
            Self::Curves => (cues, curve_width(spec)),
        }
    }
}

fn what_row_of_last(spec: &FeatureSpec, last: usize) -> usize {
    HIDDEN + 1 + spec.knots.knots + last * (1 + spec.last_knots.knots)
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Network {
    /// The weights, in the order of [`Layer::ALL`].
    pub layers: Vec<Matrix>,
    pub effects: CueEffects,
}

/// Which hidden units take part, and the factor that makes up for the rest.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Dropout {
    pub kept: u64,
    pub scale: f32,
}

impl Dropout {
    pub const NONE: Self = Self { kept: u64::MAX, scale: 1.0 };

    /// Drops each unit with a chance of one in 2 to the power of `halvings`.
    pub fn draw(random: &mut Xoshiro256PlusPlus, halvings: u32) -> Self {
        let one_in = (1 << halvings) as f32;
        Self {
            kept: (0..halvings).fold(0, |kept, _| kept | random.next_u64()),
            scale: one_in / (one_in - 1.0),
        }
    }

    /// Replaces `rows` by the kept hidden units that are above zero: ReLU, as a sparse vector.
    #[inline]
    pub fn activate(self, hidden: &[f32; HIDDEN], rows: &mut Vec<Entry>) {
        // Every unit is written, and the next overwrites it unless it is active: no branch to mispredict.
        let mut units = [Entry::default(); HIDDEN];
        let mut active = 0;
        for (unit, &value) in hidden.iter().enumerate() {
            units[active % HIDDEN] = Entry::new(unit, value * self.scale);
            active += usize::from(value > 0.0) & (self.kept >> unit) as usize;
        }
        rows.clear();
        rows.extend_from_slice(&units[..active]);
    }
}

/// The output of one of the two heads, *when* or *what*, with the values that its gradient needs.
#[derive(Debug, Clone)]
pub(crate) struct Head {
    /// Rows of the head's matrix: the active hidden units come first.
    pub rows: Vec<Entry>,
    pub active: usize,
    /// Rows of the query table.
    pub query: Vec<Entry>,
    /// 1 plus the live cues' effects, for each bin or class.
    pub totals: Floats,
    /// The log hazards; or the habits' weights, then the columns' logits.
    pub out: Floats,
}

/// Everything computed from one step's features.
#[derive(Debug, Clone)]
pub(crate) struct Activations {
    /// The sum of the input rows.
    pub sums: Floats,
    pub dropout: Dropout,
    pub gates: Gates,
    pub when: Head,
    pub what: Head,
    /// A logit for each output on the shortlist, padded to whole vectors.
    pub logits: Vec<f32>,
    /// The log hazards before smoothing, with a margin of zeros.
    pub rough: Floats,
}

impl Activations {
    pub fn new(spec: &FeatureSpec) -> Self {
        let head = |totals: usize, out: usize| Head {
            rows: Vec::new(),
            active: 0,
            query: Vec::new(),
            totals: Floats::zeros(totals),
            out: Floats::zeros(out),
        };
        let bins = padded(spec.bins.len());
        let columns = padded(spec.columns());
        Self {
            sums: Floats::zeros(HIDDEN),
            dropout: Dropout::NONE,
            gates: Gates::default(),
            when: head(bins, bins),
            what: head(columns, LANES + columns),
            logits: Vec::new(),
            rough: Floats::zeros(bins + 2 * LANES),
        }
    }
}

impl Network {
    pub fn new(spec: &FeatureSpec, random: &mut Xoshiro256PlusPlus) -> Self {
        let mut layers = Layer::ALL.map(|layer| Matrix::zeros(layer.shape(spec))).to_vec();
        let input = &mut layers[Layer::Input as usize];
        input.values.fill_with(|| random.random_range(-HYPER.initial_weight..HYPER.initial_weight));
        // Most of these rows are seldom used, so noise in them would never be learned away.
        input.values[spec.rows.contexts * HIDDEN..spec.rows.pairs * HIDDEN].fill(0.0);
        input.values[spec.rare_row(spec.common) * HIDDEN..].fill(0.0);
        Self::of(spec, layers)
    }

    pub fn of(spec: &FeatureSpec, layers: Vec<Matrix>) -> Self {
        let mut network = Self { layers, effects: CueEffects::zeros(spec) };
        network.refresh();
        network
    }

    pub fn grow(&mut self, spec: &FeatureSpec) {
        let layers = Layer::ALL.map(|layer| self.weights(layer).enlarged(layer.shape(spec)));
        *self = Self::of(spec, layers.into());
    }

    /// Recomputes the cues' effects from the weights.
    pub fn refresh(&mut self) {
        self.effects.refresh(Isa::best(), &self.layers[Layer::Curves as usize]);
    }

    #[inline]
    pub fn weights(&self, layer: Layer) -> &Matrix {
        &self.layers[layer as usize]
    }

    /// Sets what both heads share: the hidden units that take part, the sum of the input rows, and the cues' gates.
    pub fn read(&self, features: &Features, dropout: Dropout, activations: &mut Activations) {
        activations.dropout = dropout;
        activations.sums.fill(0.0);
        Isa::best().gather(&mut activations.sums, &self.weights(Layer::Input).values, &features.inputs);
        activations.gates.open(self.weights(Layer::Gates), &features.cues);
    }

    /// Computes the log hazards of the first `bins` bins, the log odds of a tie, and those of an end.
    pub fn when(&self, spec: &FeatureSpec, features: &Features, bins: usize, activations: &mut Activations) {
        let isa = Isa::best();
        let head = &mut activations.when;
        head.query.clear();
        head.query.push(Entry::new(0, 2.0));
        self.activate(&activations.sums, activations.dropout, head);
        head.rows.push(Entry::new(HIDDEN + features.last, 2.0));
        let rough = &mut activations.rough[LANES..][..head.out.len()];
        rough.fill(0.0);
        isa.gather(rough, &self.weights(Layer::When).values, &head.rows);
        head.out.copy_from_slice(&spec.wait_offsets);
        isa.gather(&mut head.out, &self.weights(Layer::WhenBias).values, &[Entry::new(0, 1.0)]);
        add_smoothed(spec, &mut activations.rough, &mut head.out);
        head.totals.fill(1.0);
        activations.gates.add_when(spec, &self.effects, &mut head.totals[..bins]);
        isa.add_ln(&mut head.out, &head.totals);
    }

    /// Computes the logits, given that the wait falls in this bin.
    pub fn what(&self, spec: &FeatureSpec, features: &Features, bin: usize, activations: &mut Activations) {
        let isa = Isa::best();
        let head = &mut activations.what;
        head.query.clear();
        head.query.extend(spec.knots.entries(1, bin));
        self.activate(&activations.sums, activations.dropout, head);
        let of_last = what_row_of_last(spec, features.last);
        head.rows.extend([Entry::new(HIDDEN, 3.0), Entry::new(of_last, 2.0)]);
        head.rows.extend(spec.knots.entries(HIDDEN + 1, bin));
        head.rows.extend(spec.last_knots.entries(of_last + 1, bin));
        head.out[..LANES].fill(0.0);
        head.out[LANES..].copy_from_slice(&spec.class_offsets);
        isa.gather(&mut head.out, &self.weights(Layer::What).values, &head.rows);
        let (weights, by_column) = head.out.split_at_mut(LANES);
        head.totals.fill(1.0);
        activations.gates.add_what(spec, &self.effects, bin, &mut head.totals);
        isa.add_ln(by_column, &head.totals);
        let logits = &mut activations.logits;
        write_outputs(spec, features, by_column, logits);
        for habit in &features.habits {
            let row = habit.row as usize;
            logits[row / LANES] += spec.hyper.habit_feature_scale * weights[row % LANES] * habit.value;
        }
    }

    /// Lists the hidden units that are above zero for the head's query.
    fn activate(&self, sums: &[f32], dropout: Dropout, head: &mut Head) {
        let mut hidden = [0.0; HIDDEN];
        hidden.copy_from_slice(&sums[..HIDDEN]);
        Isa::best().gather(&mut hidden, &self.weights(Layer::Query).values, &head.query);
        dropout.activate(&hidden, &mut head.rows);
        head.active = head.rows.len();
    }
}

/// Turns a logit for each column into one for each output. The rare classes' column is split by their shares.
#[inline]
pub(crate) fn write_outputs(
    spec: &FeatureSpec,
    features: &Features,
    by_column: &[f32],
    logits: &mut Vec<f32>,
) {
    logits.clear();
    if features.log_shares.is_empty() {
        return logits.extend_from_slice(by_column);
    }
    logits.extend_from_slice(&by_column[..spec.common]);
    logits.extend(features.log_shares.iter().map(|log_share| by_column[spec.common] + log_share));
    logits.resize(padded(logits.len()), -1e4);
}

/// Adds `rough`, which has a margin, to `out`: smoothed over the bins, but as it is in the columns
/// of a tie and of an end. The map is symmetric, so it also carries gradients back.
pub(crate) fn add_smoothed(spec: &FeatureSpec, rough: &mut [f32], out: &mut [f32]) {
    let end = spec.end_column();
    let apart =
        [0, end].map(|column| (column, out[column] + 2.0 * std::mem::take(&mut rough[LANES + column])));
    rough[LANES + end..].fill(0.0);
    Isa::best().smooth(out, &rough[LANES - TAPS.len() / 2..], 1, &TAPS);
    out[end..].fill(0.0);
    for (column, value) in apart {
        out[column] = value;
    }
}
