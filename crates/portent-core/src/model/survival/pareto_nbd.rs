//! The Pareto/NBD model of Schmittlein, Morrison and Colombo (1987), whose counts are averaged with the networks'.
//!
//! A sequence makes visits, which are instants with events, at a steady rate until it drops out for good. The rate of
//! visits and the rate of dropping out both vary between sequences, each by a gamma distribution. A visit holds each
//! class as often as the sequence's earlier visits did.

use serde::{Deserialize, Serialize};

use crate::event::{Event, Time};
use crate::model::Model;

/// A sequence's own classes for a visit are shrunk towards those of all sequences by this many pseudo-visits.
const PSEUDO_VISITS: f64 = 3.0;
/// The nodes and weights of Gauss–Legendre quadrature on the interval from 0 to 1.
const QUADRATURE: [(f64, f64); 8] = [
    (0.019_855_071_751, 0.050_614_268_145),
    (0.101_666_761_293, 0.111_190_517_227),
    (0.237_233_795_042, 0.156_853_322_939),
    (0.408_282_678_752, 0.181_341_891_689),
    (0.591_717_321_248, 0.181_341_891_689),
    (0.762_766_204_958, 0.156_853_322_939),
    (0.898_333_238_707, 0.111_190_517_227),
    (0.980_144_928_249, 0.050_614_268_145),
];

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct ParetoNbd {
    pub population: Population,
    /// By class: its mean count in a visit that is not a sequence's first.
    pub per_visit: Vec<f64>,
    /// By class: this model's weight in the average.
    pub weights: Vec<f64>,
}

/// The shape and the rate parameter of each gamma distribution. The paper calls them r and α, and s and β.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Population {
    pub visits: (f64, f64),
    pub dropout: (f64, f64),
}

/// What the model needs of a sequence's times, which count from its first visit.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub(crate) struct Visits {
    /// The number of visits after the first, the time of the latest, and the time now.
    pub repeats: usize,
    pub latest: f64,
    pub age: f64,
}

impl Visits {
    /// `events` must not be empty.
    pub fn of(model: &Model, events: &[Event], now: Time) -> Self {
        let since_first = |time| model.clock.between(events[0].time, time);
        Self {
            repeats: events.windows(2).filter(|pair| pair[0].time != pair[1].time).count(),
            latest: since_first(events[events.len() - 1].time),
            age: since_first(now),
        }
    }
}

impl Population {
    /// The likelihoods that a sequence is still active and that it has dropped out since its latest visit. Both are
    /// relative to Γ(r + x) α^r / (Γ(r) (α + latest)^(r + x)), where x is the number of repeats.
    pub fn likelihoods(&self, Visits { repeats, latest, age }: Visits) -> [f64; 2] {
        let Self { visits: (r, alpha), dropout: (s, beta) } = *self;
        let shape = r + repeats as f64;
        let silence = ((alpha + age) / (alpha + latest)).ln();
        let lasts = |time: f64| -s * (time / beta).ln_1p();
        // The integral over the time of dropping out runs in ln(α + time), with nodes that crowd at its start.
        let reach = silence.min(16.0 / shape);
        let density = |&(node, weight): &(f64, f64)| {
            let shifted = (alpha + latest) * (reach * node * node).exp();
            let time = shifted - alpha;
            (lasts(time) - shape * reach * node * node).exp() * s * shifted / (beta + time)
                * 2.0
                * node
                * weight
        };
        [(lasts(age) - shape * silence).exp(), reach * QUADRATURE.iter().map(density).sum::<f64>()]
    }

    /// The expected number of visits by each time from now.
    pub fn expected(&self, visits: Visits) -> impl Fn(f64) -> f64 + use<> {
        let Self { visits: (r, alpha), dropout: (s, beta) } = *self;
        let [active, gone] = self.likelihoods(visits);
        let rate = active / (active + gone).max(f64::MIN_POSITIVE) * (r + visits.repeats as f64)
            / (alpha + visits.age);
        let scale = beta + visits.age;
        move |horizon| {
            let log = (horizon / scale).ln_1p();
            rate * scale * if (1.0 - s).abs() < 1e-9 { log } else { ((1.0 - s) * log).exp_m1() / (1.0 - s) }
        }
    }
}

impl ParetoNbd {
    /// For each class, its expected count by each of these times from now. They are operational times where the log
    /// has a weekly pattern.
    pub fn counts(&self, model: &Model, events: &[Event], now: Time, ends: &[f64]) -> Vec<Vec<f64>> {
        let visits = Visits::of(model, events, now);
        let expected = self.population.expected(visits);
        let by_end: Vec<f64> = ends.iter().map(|&end| expected(end)).collect();
        let mut counts: Vec<f64> = self.per_visit.iter().map(|mean| PSEUDO_VISITS * mean).collect();
        for class in later_classes(model, events) {
            counts[class] += 1.0;
        }
        let share = |count: f64| count / (visits.repeats as f64 + PSEUDO_VISITS);
        counts.into_iter().map(|count| by_end.iter().map(|visits| share(count) * visits).collect()).collect()
    }

    /// Whether a file's numbers can be answered with.
    pub fn is_valid(&self, classes: usize) -> bool {
        let Population { visits, dropout } = self.population;
        [visits.0, visits.1, dropout.0, dropout.1].iter().all(|own| own.is_normal() && *own > 0.0)
            && [self.per_visit.len(), self.weights.len()] == [classes; 2]
            && self.per_visit.iter().all(|mean| (0.0..1e9).contains(mean))
            && self.weights.iter().all(|weight| (0.0..=1.0).contains(weight))
    }
}

/// The classes of a sequence's events after its first visit, which often holds types of its own, such as a sign-up.
pub(crate) fn later_classes<'a>(model: &'a Model, events: &'a [Event]) -> impl Iterator<Item = usize> + 'a {
    let later = events.iter().skip_while(|event| event.time == events[0].time);
    later.filter_map(|event| model.vocabulary.class(event.kind))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_chance_of_being_active_matches_the_closed_form_for_equal_rate_parameters() {
        let (r, s, alpha) = (0.55, 0.6, 11.0);
        let population = Population { visits: (r, alpha), dropout: (s, alpha) };
        for (repeats, latest, age) in [(0, 0.0, 39.0), (2, 30.4, 38.9), (40, 20.0, 24.0), (3, 1.0, 900.0)] {
            let [active, gone] = population.likelihoods(Visits { repeats, latest, age });
            let power = r + s + repeats as f64;
            let odds = s / power * (((alpha + age) / (alpha + latest)).powf(power) - 1.0);
            assert!((gone / active / odds - 1.0).abs() < 2e-3, "{} against {odds}", gone / active);
        }
    }
}
