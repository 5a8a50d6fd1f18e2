//! One survival network: its weights, and the way from inputs to log rates and back.
//!
//! Targets come in tiles of one vector's width, so that a question or a training example computes only
//! the tiles that it needs.

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::horizons::{self, BINS};
use super::inputs::{Inputs, OWN_ROWS, OwnRates};
use crate::features::spec::{CUE_CLASSES, HIDDEN};
use crate::features::{FeatureSpec, WaitBins};
use crate::hyperparameters::{FIXED, HYPER};
use crate::memory::kernels::{Entry, Isa, LANES};
use crate::model::fitted;
use crate::model::fitted::network::{Dropout, Layer as FittedLayer};
use crate::model::matrix::{Gradient, Matrix};
use crate::random::Random;

/// One value for each target of a tile.
pub(crate) type Lanes = [f32; LANES];

/// The bins from one knot to the next, for hazards and for repeats.
const HAZARD_STEP: usize = 4;
const REPEAT_STEP: usize = 10;
/// A tie has a knot of its own.
const HAZARD_KNOTS: usize = (BINS - 1) / HAZARD_STEP + 3;
const REPEAT_KNOTS: usize = (BINS - 1) / REPEAT_STEP + 3;
/// Where each curve's knots start in a head: the hazard by time from now, the hazard by time since the
/// last event, and the repeats.
const FROM_NOW: usize = 0;
const FROM_LAST: usize = HAZARD_KNOTS;
const REPEATS: usize = 2 * HAZARD_KNOTS;
/// One more knot acts on the hazard of every bin alike, so that a proportional effect takes one weight to learn.
const ALL_BINS: usize = REPEATS + REPEAT_KNOTS;
const KNOTS: usize = ALL_BINS + 1;

/// Where a row of coefficients has those for all bins and for the repeats.
const OWN_ALL_BINS: usize = HAZARD_KNOTS;
const OWN_REPEATS: usize = HAZARD_KNOTS + 1;

/// The matrices of one tile.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Layer {
    /// The weights into the knots. The rows are the hidden units, and then each last class.
    Head,
    /// One row: each bin's log hazard, each bin's log repeats, and how far each target ignores the calendar.
    Bias,
    /// Sharp delays: a log hazard in each bin of the time since the first event, and then for each last
    /// class in each bin of the time since that event. The last rows hold the coefficients of each scale's own rates: at
    /// each knot of the time from now, in all bins alike, and on the repeats.
    Delay,
}

impl Layer {
    pub const ALL: [Self; 3] = [Self::Head, Self::Bias, Self::Delay];

    /// The matrix's index among a network's layers, of which the first is the input layer.
    pub fn of(self, tile: usize) -> usize {
        1 + Self::ALL.len() * tile + self as usize
    }
}

/// The tiles of the end and the common classes. Where there are rare ones, one more holds their coefficients.
pub(crate) fn tiles(spec: &FeatureSpec) -> usize {
    (spec.common + 1).div_ceil(LANES)
}

/// The rows and width of each layer.
pub(crate) fn shapes(spec: &FeatureSpec) -> Vec<(usize, usize)> {
    let lasts = spec.columns().min(CUE_CLASSES) + 1;
    let of_tile = [
        (HIDDEN + lasts, KNOTS * LANES),
        (1, (2 * BINS + 1) * LANES),
        (lasts + 1 + spec.hyper.own_rate_scales, BINS * LANES),
    ];
    let input = (OWN_ROWS + FittedLayer::Input.shape(spec).0, HIDDEN);
    [input]
        .into_iter()
        .chain(std::iter::repeat_n(of_tile, tiles(spec) + usize::from(spec.rare.is_some())).flatten())
        .collect()
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Network {
    pub layers: Vec<Matrix>,
}

/// The knot below a position, and the share of the one above.
type Between = (usize, f32);

fn between(first: usize, position: f32) -> Between {
    (first + position as usize, position - (position as usize) as f32)
}

/// How one bin's outputs are made from a head's knots.
#[derive(Debug, Clone, Copy, Default)]
struct Mix {
    from_now: Between,
    from_last: Between,
    repeats: Between,
    /// The bin of the time since the last event.
    delay: usize,
    /// The bin of the time since the first event. Bin 0 stands for an age that is not known.
    age: usize,
    /// The logarithm of how busy the calendar makes the bin.
    season: f32,
}

/// What all tiles and members share at one origin.
pub(crate) struct Layout {
    /// The bins that are in use.
    pub bins: std::ops::Range<usize>,
    mixes: [Mix; BINS],
    /// The row of the last class.
    last: usize,
    /// What the chance that the sequence is over adds to the log hazard of every class.
    offset: f32,
    /// The tile of the rare classes' coefficients.
    pub rare_tile: usize,
    coefficient_scale: f32,
    /// The rows of the own rates' coefficients.
    own_rows: std::ops::Range<usize>,
}

impl Layout {
    /// The layout of the first `count` bins.
    pub fn new(bins: &WaitBins, spec: &FeatureSpec, inputs: &Inputs, count: usize) -> Self {
        let mut mixes = [Mix::default(); BINS];
        mixes[0] = Mix { from_last: (FROM_LAST, 0.0), repeats: (REPEATS, 0.0), ..Mix::default() };
        let mut delay = 1;
        let mut age = usize::from(inputs.age.is_some());
        for (bin, mix) in mixes.iter_mut().enumerate().take(count).skip(1) {
            let since = inputs.silence + bins.start(bin) + bins.width(bin) / 2.0;
            while delay + 1 < horizons::count(bins) && bins.end(delay) < since {
                delay += 1;
            }
            let since_start = inputs.age.unwrap_or(0.0) + since - inputs.silence;
            while age > 0 && age + 1 < horizons::count(bins) && bins.end(age) < since_start {
                age += 1;
            }
            let position =
                (delay - 1) as f32 + (((since - bins.start(delay)) / bins.width(delay)) as f32).min(1.0);
            *mix = Mix {
                from_now: between(FROM_NOW + 1, (bin - 1) as f32 / HAZARD_STEP as f32),
                from_last: between(FROM_LAST + 1, (position - 0.5).max(0.0) / HAZARD_STEP as f32),
                repeats: between(REPEATS + 1, (bin - 1) as f32 / REPEAT_STEP as f32),
                delay,
                age,
                season: 0.0,
            };
        }
        if let Some(seasonality) = &spec.seasonality {
            for (bin, factor) in bins.seasonal_factors(seasonality.seen_from(inputs.local), count) {
                mixes[bin].season = (factor as f32).max(1e-3).ln();
            }
        }
        let first_own = spec.columns().min(CUE_CLASSES) + 2;
        Self {
            own_rows: first_own..first_own + spec.hyper.own_rate_scales,
            bins: usize::from(inputs.silence > 0.0)..count,
            mixes,
            last: if inputs.last <= CUE_CLASSES { inputs.last } else { 0 },
            offset: inputs.open.max(1e-4).ln(),
            rare_tile: tiles(spec),
            coefficient_scale: spec.hyper.rare_coefficient_scale,
        }
    }

    /// Scales a head's outputs, or their gradient, where they are coefficients other than the intercept.
    fn scale_coefficients(&self, tile: usize, knots: &mut [Lanes; KNOTS]) {
        if tile == self.rare_tile {
            for value in knots.iter_mut().flat_map(|knot| &mut knot[1..]) {
                *value *= self.coefficient_scale;
            }
        }
    }
}

/// One tile's outputs in each bin, or the gradient by their logarithms.
#[derive(Debug, Clone)]
#[repr(align(64))]
pub(crate) struct Rates {
    /// −ln P(no first occurrence in the bin, given none before).
    pub hazards: [Lanes; BINS],
    /// The mean count of further occurrences in the bin, given a first by its end.
    pub repeats: [Lanes; BINS],
}

impl Rates {
    pub const ZERO: Self = Self { hazards: [[0.0; LANES]; BINS], repeats: [[0.0; LANES]; BINS] };

    /// Turns the logarithms in these bins into rates.
    pub fn exp(&mut self, bins: std::ops::Range<usize>) {
        for (logs, most) in [(&mut self.hazards, FIXED.max_log_hazard), (&mut self.repeats, 12.0)] {
            let logs = logs[bins.clone()].as_flattened_mut();
            for log in logs.iter_mut() {
                *log = log.clamp(-30.0, most);
            }
            Isa::best().exp(logs);
        }
    }
}

#[inline(always)]
pub(super) fn add(sum: &mut Lanes, factor: f32, values: &Lanes) {
    for (sum, value) in sum.iter_mut().zip(values) {
        *sum += factor * value;
    }
}

#[inline(always)]
fn add_product(sum: &mut Lanes, one: &Lanes, other: &Lanes) {
    *sum = std::array::from_fn(|lane| sum[lane] + one[lane] * other[lane]);
}

/// The knots that an own rate moves, each with the place of its coefficient in a row.
fn own_knots() -> impl Iterator<Item = (usize, usize)> {
    let of_repeats = (REPEATS..ALL_BINS).map(|knot| (knot, OWN_REPEATS));
    (0..HAZARD_KNOTS).map(|knot| (FROM_NOW + knot, knot)).chain([(ALL_BINS, OWN_ALL_BINS)]).chain(of_repeats)
}

#[inline(always)]
fn add_between(sum: &mut Lanes, knots: &[Lanes; KNOTS], (below, upper): Between) {
    add(sum, 1.0 - upper, &knots[below]);
    add(sum, upper, &knots[below + 1]);
}

#[inline(always)]
fn share_between(knots: &mut [Lanes; KNOTS], (below, upper): Between, values: &Lanes) {
    add(&mut knots[below], 1.0 - upper, values);
    add(&mut knots[below + 1], upper, values);
}

impl Network {
    /// A new network starts from the hidden units that a network of the fitted predictor has learned.
    pub fn new(spec: &FeatureSpec, fitted: &fitted::Network, random: &mut Random) -> Self {
        let mut layers: Vec<Matrix> = shapes(spec).into_iter().map(Matrix::zeros).collect();
        let (own, shared) = layers[0].values.split_at_mut(OWN_ROWS * HIDDEN);
        shared.copy_from_slice(&fitted.weights(FittedLayer::Input).values);
        own.fill_with(|| random.random_range(-HYPER.initial_weight..HYPER.initial_weight));
        Self { layers }
    }

    /// Sets a target's log hazard and log repeats in a bin, for a network that knows nothing of the past.
    pub fn set_bias(&mut self, target: usize, bin: usize, logs: [f32; 2]) {
        let bias = self.layers[Layer::Bias.of(target / LANES)].row_mut(0);
        bias[bin * LANES + target % LANES] = logs[0];
        bias[(BINS + bin) * LANES + target % LANES] = logs[1];
    }

    /// How far a target follows the calendar's seasonality: 1 is as events at large do.
    pub fn seasonal_weight(&self, target: usize) -> f32 {
        1.0 - self.layers[Layer::Bias.of(target / LANES)].row(0)[2 * BINS * LANES + target % LANES]
    }

    /// Writes the rows of a head that are active: hidden units, and last the last class.
    pub fn read(&self, inputs: &Inputs, layout: &Layout, dropout: Dropout, rows: &mut Vec<Entry>) {
        let mut hidden = [0.0; HIDDEN];
        Isa::best().gather(&mut hidden, &self.layers[0].values, &inputs.entries);
        dropout.activate(&hidden, rows);
        rows.push(Entry::new(HIDDEN + layout.last, 2.0));
    }

    /// Writes the logarithms of a tile's rates.
    pub fn forward(
        &self,
        tile: usize,
        (rows, own): (&[Entry], &OwnRates),
        layout: &Layout,
        rates: &mut Rates,
    ) {
        let isa = Isa::best();
        let mut knots = [[0.0; LANES]; KNOTS];
        isa.gather(knots.as_flattened_mut(), &self.layers[Layer::Head.of(tile)].values, rows);
        layout.scale_coefficients(tile, &mut knots);
        for (row, own) in layout.own_rows.clone().zip(own) {
            let coefficients: &[Lanes] = self.layers[Layer::Delay.of(tile)].row(row).as_chunks().0;
            for (knot, place) in own_knots() {
                add_product(&mut knots[knot], &coefficients[place], own);
            }
        }
        let bias = self.layers[Layer::Bias.of(tile)].row(0).as_chunks().0;
        let delays = self.layers[Layer::Delay.of(tile)].row(1 + layout.last).as_chunks().0;
        let ages = self.layers[Layer::Delay.of(tile)].row(0).as_chunks().0;
        let seasonal: Lanes = bias[2 * BINS];
        // Of the rare classes' coefficients, only the first is a log rate.
        let is_rate = |lane: usize| f32::from(tile < layout.rare_tile || lane == 0);
        let seasonal = std::array::from_fn(|lane| is_rate(lane) - seasonal[lane]);
        // The hazard of the end is given that the sequence is not over.
        let mut offset =
            std::array::from_fn(
                |lane| if tile + lane == super::END { 0.0 } else { is_rate(lane) * layout.offset },
            );
        add(&mut offset, 1.0, &knots[ALL_BINS]);
        for bin in layout.bins.clone() {
            let mix = layout.mixes[bin];
            let mut hazard = bias[bin];
            add(&mut hazard, 1.0, &offset);
            add_between(&mut hazard, &knots, mix.from_now);
            add_between(&mut hazard, &knots, mix.from_last);
            add(&mut hazard, 1.0, &delays[mix.delay]);
            add(&mut hazard, 1.0, &ages[mix.age]);
            add(&mut hazard, mix.season, &seasonal);
            rates.hazards[bin] = hazard;
            let mut repeats = bias[BINS + bin];
            add_between(&mut repeats, &knots, mix.repeats);
            add(&mut repeats, mix.season, &seasonal);
            rates.repeats[bin] = repeats;
        }
    }

    /// Adds to a tile's gradients, and to `by_hidden`, given the gradient by its log rates.
    pub fn backward(
        &self,
        tile: usize,
        (rows, own): (&[Entry], &OwnRates),
        layout: &Layout,
        by_rates: &Rates,
        gradients: &mut [Gradient],
        by_hidden: &mut [f32; HIDDEN],
    ) {
        let isa = Isa::best();
        let [head, bias, delays] = &mut gradients[Layer::Head.of(tile)..][..Layer::ALL.len()] else { return };
        let bias = bias.row_mut(0).as_chunks_mut().0;
        let ages = delays.row_mut(0).as_chunks_mut().0;
        for bin in layout.bins.clone() {
            add(&mut ages[layout.mixes[bin].age], 1.0, &by_rates.hazards[bin]);
        }
        let by_delay = delays.row_mut(1 + layout.last).as_chunks_mut().0;
        let mut knots = [[0.0; LANES]; KNOTS];
        for bin in layout.bins.clone() {
            let mix = layout.mixes[bin];
            let hazard = &by_rates.hazards[bin];
            add(&mut bias[bin], 1.0, hazard);
            add(&mut knots[ALL_BINS], 1.0, hazard);
            share_between(&mut knots, mix.from_now, hazard);
            share_between(&mut knots, mix.from_last, hazard);
            add(&mut by_delay[mix.delay], 1.0, hazard);
            add(&mut bias[2 * BINS], -mix.season, hazard);
            let repeats = &by_rates.repeats[bin];
            add(&mut bias[BINS + bin], 1.0, repeats);
            share_between(&mut knots, mix.repeats, repeats);
            add(&mut bias[2 * BINS], -mix.season, repeats);
        }
        for (row, own) in layout.own_rows.clone().zip(own) {
            let coefficients: &mut [Lanes] = delays.row_mut(row).as_chunks_mut().0;
            for (knot, place) in own_knots() {
                add_product(&mut coefficients[place], &knots[knot], own);
            }
        }
        layout.scale_coefficients(tile, &mut knots);
        head.add(isa, knots.as_flattened(), rows);
        let weights = &self.layers[Layer::Head.of(tile)].values;
        isa.dots(by_hidden, weights, knots.as_flattened(), &rows[..rows.len() - 1], 1.0);
    }
}
