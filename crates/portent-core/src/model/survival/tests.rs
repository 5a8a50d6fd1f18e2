//! The survival network's gradient against finite differences of its likelihood, which is written out anew here.

use rand::RngExt;

use super::horizons::{self, BINS};
use super::inputs::OWN_ROWS;
use super::loss::{Drawn, FollowUp, NEVER, Observed, Repeats};
use super::network::{Layout, Rates, tiles};
use super::{Backprop, Exclusive, Inputs, Network, RATE_SCALES, rare};
use crate::event::Time;
use crate::features::{FeatureSpec, WaitBins};
use crate::hyperparameters::HYPER;
use crate::memory::kernels::{Entry, LANES};
use crate::model::fitted::network::Dropout;
use crate::model::fitted::tests::{KINDS, predictor};
use crate::random::{Random, substream};

const DROPOUT: Dropout = Dropout { kept: !0x0101_0101_0101_0101, scale: 8.0 / 7.0 };

struct Example {
    inputs: Inputs,
    follow_up: FollowUp,
    common: Vec<(Observed, Vec<Repeats>)>,
    rare: Vec<(Drawn, Vec<Repeats>)>,
}

fn example(bins: &WaitBins, spec: &FeatureSpec, random: &mut Random) -> Example {
    let mut entries: Vec<Entry> =
        (0..OWN_ROWS + 40).step_by(9).map(|row| Entry::new(row, random.random())).collect();
    entries.truncate(random.random_range(8..entries.len()));
    let silence = if random.random() { 0.0 } else { random.random_range(0.0..bins.end(20)) };
    let inputs = Inputs {
        entries,
        own_rates: (RATE_SCALES..(spec.common + 1) * RATE_SCALES)
            .map(|row| Entry::new(row, random.random()))
            .collect(),
        last: random.random_range(0..5),
        local: spec.calendar.local(Time::from_micros(random.random_range(0..600_000_000_000))),
        silence,
        age: random.random_bool(0.7).then(|| silence + random.random_range(0.0..bins.end(25))),
        open: random.random_range(0.2..1.0),
    };
    let follow_up = FollowUp { whole: random.random_range(5..=horizons::count(bins)) as u8, part: 0.4 };
    let observe = |tile: usize, random: &mut Random| {
        let first = |_| if random.random() { random.random_range(1..=follow_up.whole) } else { NEVER };
        let first: [u8; LANES] = std::array::from_fn(first);
        let certainty = if tile == 0 { 0.7 } else { 1.0 };
        let observed = Observed {
            tile: tile as u16,
            first,
            order: [0; LANES],
            certainty,
            weight_after: 1.0 - certainty,
        };
        let came = (0..LANES as u8).zip(first).filter(|&(_, bin)| bin < follow_up.whole);
        (observed, came.map(|(lane, bin)| Repeats { lane, bin, count: 1 + u16::from(lane) }).collect())
    };
    let common = (0..tiles(spec)).map(|tile| observe(tile, random)).collect();
    let draw = |_| {
        let (observed, repeats) = observe(tiles(spec), random);
        let covariates = std::array::from_fn(|_| {
            std::array::from_fn(|index| if index == 0 { 16 } else { random.random_range(-16..16) })
        });
        (
            Drawn { observed, covariates, weights: std::array::from_fn(|_| random.random_range(0.2..2.0)) },
            repeats,
        )
    };
    Example {
        inputs,
        follow_up,
        common,
        rare: (0..if spec.rare.is_some() { 2 } else { 0 }).map(draw).collect(),
    }
}

/// The negative log likelihood of one lane, as `loss.rs` describes it.
fn lane_loss(
    rates: &Rates,
    layout: &Layout,
    follow_up: FollowUp,
    seen: (&Observed, &[Repeats]),
    lane: usize,
) -> f64 {
    let (observed, repeats) = seen;
    let (first, whole) = (usize::from(observed.first[lane]), usize::from(follow_up.whole));
    let [certainty, after] =
        if lane == 0 { [observed.certainty, observed.weight_after] } else { [1.0, 0.0] }.map(f64::from);
    let mut loss = 0.0;
    for bin in layout.bins.clone() {
        let hazard =
            f64::from(rates.hazards[bin][lane]) * if bin == whole { f64::from(follow_up.part) } else { 1.0 };
        loss += if bin < first { hazard } else { after * hazard };
        if bin == first {
            loss -= certainty * (-(-hazard).exp_m1()).ln();
        }
        if (first..whole).contains(&bin) {
            let own = repeats.iter().find(|own| (usize::from(own.lane), usize::from(own.bin)) == (lane, bin));
            let (count, mean) =
                (own.map_or(0.0, |own| f64::from(own.count)), f64::from(rates.repeats[bin][lane]));
            loss +=
                f64::from(HYPER.survival.repeat_weight) * ((1.0 + count) * mean.ln_1p() - count * mean.ln());
        }
    }
    loss
}

fn loss(network: &Network, bins: &WaitBins, spec: &FeatureSpec, example: &Example) -> f64 {
    let Example { inputs, follow_up, .. } = example;
    let layout = Layout::new(bins, spec, inputs, horizons::count(bins).min(usize::from(follow_up.whole) + 1));
    let (mut rows, mut rates, mut coefficients) = (Vec::new(), Rates::ZERO, Rates::ZERO);
    network.read(inputs, &layout, DROPOUT, &mut rows);
    let mut loss = 0.0;
    for (observed, repeats) in &example.common {
        network.forward(
            observed.tile.into(),
            (&rows, &inputs.own_rates_of(observed.tile.into())),
            &layout,
            &mut rates,
        );
        rates.exp(layout.bins.clone());
        loss += (0..LANES)
            .map(|lane| lane_loss(&rates, &layout, *follow_up, (observed, repeats), lane))
            .sum::<f64>();
    }
    for (drawn, repeats) in &example.rare {
        network.forward(layout.rare_tile, (&rows, &Default::default()), &layout, &mut coefficients);
        rare::forward(&coefficients, &drawn.covariates, layout.bins.clone(), &mut rates);
        let of_lane = |lane| lane_loss(&rates, &layout, *follow_up, (&drawn.observed, repeats), lane);
        loss += (0..LANES).map(|lane| f64::from(drawn.weights[lane]) * of_lane(lane)).sum::<f64>();
    }
    loss
}

#[test]
fn every_gradient_matches_finite_differences() {
    for kind in KINDS {
        let (fitted, _) = predictor(kind);
        let spec = &fitted.spec;
        assert!(spec.seasonality.is_some());
        let bins = horizons::choose(&spec.bins, 600.0, 2e6, &[]);
        let mut random = substream(1, [0; 3]);
        let mut network = Network::new(spec, &fitted.members[0], &mut random);
        for layer in &mut network.layers {
            layer.values.fill_with(|| random.random_range(-0.2..0.2));
        }
        // Rates stay well below those at which training clips a gradient.
        for (target, bin) in
            (0..network.layers.len() / 3 * LANES).flat_map(|target| (0..BINS).map(move |bin| (target, bin)))
        {
            let log = if target <= tiles(spec) * LANES { -3.0 } else { 0.1 };
            network.set_bias(target, bin, [log; 2]);
        }
        let mut checked = vec![0; network.layers.len()];
        for _ in 0..6 {
            let example = example(&bins, spec, &mut random);
            let mut backprop = Backprop::new(spec, &Exclusive::default());
            backprop.inputs = example.inputs.clone();
            let common = example.common.iter().map(|(observed, repeats)| (observed, &repeats[..]));
            let rare = example.rare.iter().map(|(drawn, repeats)| (drawn, &repeats[..]));
            backprop.add(&network, (&bins, spec), DROPOUT, example.follow_up, common, rare);
            let here = loss(&network, &bins, spec, &example);
            for (layer, gradient) in backprop.gradients.iter().enumerate() {
                let gradients = &gradient.matrix.values;
                // The steepest weights, and some at random: a gradient wrongly left at zero shows too.
                let mut picks: Vec<usize> = (0..gradients.len()).collect();
                picks.sort_by(|&a, &b| gradients[b].abs().total_cmp(&gradients[a].abs()));
                picks.truncate(30);
                picks.extend((0..120).map(|_| random.random_range(0..gradients.len())));
                for index in picks {
                    let step = 2e-3;
                    let weight = network.layers[layer].values[index];
                    let [above, below] = [step, -step].map(|change| {
                        network.layers[layer].values[index] = weight + change;
                        (loss(&network, &bins, spec, &example) - here) / f64::from(change)
                    });
                    network.layers[layer].values[index] = weight;
                    let gradient = f64::from(gradients[index]);
                    // One side may straddle the kink of a hidden unit.
                    let slopes = [above.midpoint(below), above, below];
                    let is_near = |slope: &f64| (slope - gradient).abs() < 5e-3 + 0.01 * gradient.abs();
                    assert!(
                        slopes.iter().any(is_near),
                        "layer {layer}, weight {index}: {gradient} against {slopes:?}"
                    );
                    checked[layer] += usize::from(gradient.abs() > 0.1);
                }
            }
        }
        assert!(
            checked.iter().all(|&count| count >= 20),
            "too few gradients were steep enough to tell: {checked:?}"
        );
    }
}
