//! The gradient against finite differences, and the loss against the density that queries use.

use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::loss::{Backprop, Target};
use super::network::{Dropout, Layer};
use super::{Ensemble, Examples, Fitted, Network};
use crate::calendar::Calendar;
use crate::event::{Clock, Event, Tail, Time, TypeId};
use crate::features::cooccurrence::{Counts, PERIODS};
use crate::features::{Cooccurrence, Ends, FeatureSpec, Features, History, Sample, WaitBins};
use crate::hyperparameters::Saved;
use crate::memory::Grid;

const CLASSES: usize = 10;
const DAY: f64 = 86_400.0;
/// A tick in seconds, and how many classes are common.
pub(crate) const KINDS: [(f64, usize); 3] = [(1e-3, CLASSES), (600.0, CLASSES), (600.0, 7)];

/// Events in office hours, with ties, on a clock with this tick in seconds.
fn events(tick: f64, random: &mut Xoshiro256PlusPlus) -> Vec<(Time, usize, f64)> {
    let mut now = 0.0;
    let event = |_| {
        let mut next =
            now + if random.random_bool(0.2) { 0.0 } else { random.random_range(6.0..12.0f64).exp() };
        if next % DAY > DAY / 3.0 {
            next = (next / DAY).ceil() * DAY + random.random_range(0.0..DAY / 3.0);
        }
        next = (next / tick).round() * tick;
        (
            Time::from_micros((next * 1e6) as i64),
            random.random_range(0..CLASSES),
            next - std::mem::replace(&mut now, next),
        )
    };
    (0..2000).map(event).collect()
}

/// Counts in which the last class follows each of the others far beyond chance.
fn counts(common: usize, steps: &[(Time, usize, f64)]) -> Cooccurrence {
    let pairs = (0..CLASSES as u16).map(|cue| ((cue, CLASSES as u16 - 1), [900.0, 3000.0])).collect();
    let span = (steps[0].0, steps[steps.len() - 1].0);
    Cooccurrence::new(Counts { span, classes: vec![[100.0; PERIODS]; CLASSES], pairs }, common, &Saved::TUNED)
}

/// A predictor with every feature in use and every weight random, and its events.
pub(crate) fn predictor((tick, common): (f64, usize)) -> (Fitted, Vec<(Time, usize, f64)>) {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(7);
    let steps = events(tick, &mut random);
    let mut gaps: Vec<f64> = steps.iter().map(|step| step.2).filter(|&gap| gap > 0.0).collect();
    gaps.sort_by(f64::total_cmp);
    let grid = Grid::new(8, 300.0, 20.0 * DAY, None);
    let bins = WaitBins::new(&gaps, gaps[gaps.len() - 1], 0.2, Saved::TUNED.seasonal_wait);
    let sample = Sample {
        hyper: Saved::TUNED,
        events: 50_000,
        steps: steps.iter().map(|&(time, class, gap)| (time, class.min(common), gap)).collect(),
        previous: vec![0; steps.len()],
        ages: gaps,
        ending_share: 0.1,
        attributes: Vec::new(),
    };
    let mut spec = FeatureSpec::choose(
        Clock::Calendar,
        &Ends::unknown(Tail::Open),
        &Calendar::default(),
        &grid,
        &bins,
        CLASSES.min(common + 1),
        &sample,
    );
    spec.grow(CLASSES, common);
    spec.rare = (common < CLASSES).then(|| Arc::new(counts(common, &steps)));
    spec.init_from_counts(&[0.0; CLASSES], |_, _| 0.0);
    assert!(spec.seasonality.is_some() && spec.cycles.hours);
    let mut network = Network::new(&spec, &mut random);
    for table in &mut network.layers {
        table.values.fill_with(|| random.random_range(-0.08..0.08));
    }
    network.refresh();
    (Fitted { spec, members: vec![network] }, steps)
}

/// One history, followed by a tie, by waits short, long and past the last bin, and by silences.
fn cases(spec: &FeatureSpec, past: &[(Time, usize, f64)]) -> Vec<(f64, Features, Target)> {
    let mut history = History::new(spec);
    let mut steps = Examples::default();
    for (index, &(time, class, gap)) in past.iter().enumerate() {
        history.observe(&Event::new(time, TypeId::UNKNOWN), if index == 0 { 0.0 } else { gap }, Some(class));
    }
    let waits = [
        (0.0, Some(1)),
        (1200.0, Some(2)),
        (7200.0, Some(0)),
        (DAY, Some(9)),
        (9.0 * DAY, Some(3)),
        (4000.0, None),
        (9.0 * DAY, None),
    ];
    let case = |(index, (wait, class))| {
        steps.push(&mut history, wait, class);
        let mut features = Features::default();
        let target = steps.unpack(index, &mut features);
        (wait, features, target)
    };
    (0..).zip(waits).map(case).collect()
}

#[test]
fn every_gradient_matches_finite_differences() {
    let dropout = Dropout { kept: !0x0101_0101_0101_0101, scale: 8.0 / 7.0 };
    for kind in KINDS {
        let (Fitted { spec, mut members }, events) = predictor(kind);
        let network = &mut members[0];
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut checked = [0; Layer::ALL.len()];
        for (wait, features, target) in cases(&spec, &events[..60]) {
            let mut backprop = Backprop::new(&spec);
            backprop.forward(&spec, network, &features, target, dropout);
            backprop.backward(&spec, network, &features, target);
            backprop.gather(network);
            for layer in Layer::ALL {
                let gradients = backprop.gradients[layer as usize].matrix.values.clone();
                // The steepest weights, and some at random: a gradient wrongly left at zero shows too.
                let mut picks: Vec<usize> = (0..gradients.len()).collect();
                picks.sort_by(|&a, &b| gradients[b].abs().total_cmp(&gradients[a].abs()));
                picks.truncate(25);
                picks.extend((0..25).map(|_| random.random_range(0..gradients.len())));
                for index in picks {
                    let mut loss_at = |change: f32| {
                        let before = network.layers[layer as usize].values[index];
                        network.layers[layer as usize].values[index] += change;
                        network.refresh();
                        let loss = backprop.forward(&spec, network, &features, target, dropout);
                        network.layers[layer as usize].values[index] = before;
                        loss
                    };
                    // One side may straddle the kink of a hidden unit.
                    let step = if matches!(layer, Layer::Gates | Layer::Curves) { 1e-2 } else { 2e-3 };
                    let above = loss_at(step);
                    let below = loss_at(-step);
                    let here = loss_at(0.0);
                    let gradient = f64::from(gradients[index]);
                    let near = |change: f64| {
                        (change / f64::from(step) - gradient).abs()
                            < 2e-6 / f64::from(step) + 0.01 * gradient.abs()
                    };
                    assert!(
                        near((above - below) / 2.0) || near(above - here) || near(here - below),
                        "{layer:?}[{index}] at a wait of {wait}: {gradient}"
                    );
                    checked[layer as usize] += usize::from(gradient.abs() > 5e-3);
                }
            }
        }
        assert!(
            checked.iter().all(|&count| count >= 20),
            "too few gradients were steep enough to tell: {checked:?}"
        );
    }
}

#[test]
fn training_minimises_the_density_that_queries_report() {
    for kind in KINDS {
        let (fitted, events) = predictor(kind);
        let spec = &fitted.spec;
        let past = &events[..60];
        let mut ensemble = Ensemble::new(&fitted);
        for (index, &(time, class, gap)) in past.iter().enumerate() {
            ensemble.observe(
                &Event::new(time, TypeId::UNKNOWN),
                if index == 0 { 0.0 } else { gap },
                Some(class),
                false,
            );
        }
        let distribution = ensemble.wait();
        for (wait, features, target) in cases(spec, past) {
            let loss =
                Backprop::new(spec).forward(spec, &fitted.members[0], &features, target, Dropout::NONE);
            let bin = spec.bins.of(wait);
            let nothing = distribution.nothing(0.0);
            let reported = match target.output {
                None => (nothing + (1.0 - nothing) * distribution.log_survival(wait).exp()).ln(),
                // The last bin's own density has no weights in it.
                Some(_) if bin == spec.end_column() => continue,
                Some(output) => {
                    let width = if bin == 0 { 1.0 } else { spec.bins.width(bin) };
                    let phase = spec.phase(&features);
                    let seasonal_factor = match spec.bins.tick {
                        _ if bin == 0 => 1.0,
                        0.0 => spec.bins.seasonal_factor(phase, bin, wait),
                        tick => f64::from(target.within) * width / tick,
                    };
                    let share = f64::from(ensemble.outputs_in(bin)[usize::from(output)]);
                    distribution.log_density(wait) + (share * (1.0 - nothing) * width / seasonal_factor).ln()
                }
            };
            assert!((reported + loss).abs() < 0.02, "at a wait of {wait}: {reported} against {loss}");
        }
    }
}
