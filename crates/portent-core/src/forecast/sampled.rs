//! Simulation as a forecaster: the mean of sampled futures, so that it counts events that other future
//! events bring about.
//!
//! Three things cut the noise. The first event's distribution is taken exactly. Every path is made to have a
//! first event, and weighed by the chance of one. Each later step adds its probabilities, not its draw.

use std::ops::Range;

use rand::RngExt;
use rayon::prelude::*;

use super::path::Path;
use super::{Counts, Forecaster, Sampling, Wanted};
use crate::model::{Model, Tracker};
use crate::question::{Origin, Windows};
use crate::random::{low_discrepancy, stream};

/// Unless the user gives a number, there are at most this many paths.
const PATHS: f64 = 1000.0;
/// This many paths are run first, to estimate how many paths fit in the budget.
const PILOT: usize = 16;
/// Paths are summed in this many runs, whatever the thread count.
const RUNS: usize = 16;

/// Sums over paths, for one class and window.
#[derive(Debug, Clone, Copy, Default)]
struct Sum {
    /// The class's probabilities at the steps after the first.
    later: f64,
    /// Its probabilities at those steps before which it had not occurred.
    later_first: f64,
    /// The number of paths in which it was first drawn in this window.
    drawn_first: f64,
}

struct Sums {
    /// `[window][class]`.
    cells: Vec<Sum>,
    events: usize,
    capped: u64,
}

impl Sums {
    fn plus(mut self, more: Self) -> Self {
        for (sum, more) in self.cells.iter_mut().zip(more.cells) {
            sum.later += more.later;
            sum.later_first += more.later_first;
            sum.drawn_first += more.drawn_first;
        }
        Self { events: self.events + more.events, capped: self.capped + more.capped, ..self }
    }
}

struct Sampler<'a, 'm> {
    model: &'m Model,
    tracker: &'a Tracker<'m>,
    from: &'a Origin,
    windows: &'a Windows,
    sampling: Sampling,
}

impl Sampler<'_, '_> {
    fn blank(&self) -> Sums {
        let cells = vec![Sum::default(); self.windows.ends().len() * self.model.vocabulary.len()];
        Sums { cells, events: 0, capped: 0 }
    }

    fn sum(&self, paths: Range<usize>) -> Sums {
        let runs = RUNS.min(paths.len());
        let run = |run| {
            let mut sums = self.blank();
            for number in paths.clone().skip(run).step_by(runs) {
                self.walk(number, &mut sums);
            }
            sums
        };
        (0..runs).into_par_iter().map(run).collect::<Vec<_>>().into_iter().fold(self.blank(), Sums::plus)
    }

    fn walk(&self, number: usize, sums: &mut Sums) {
        let classes = self.model.vocabulary.len();
        let seed = self.sampling.seed;
        let mut path = Path::new(self.model, self.tracker, self.from, self.windows.horizon(), seed, number);
        // The paths' first waits are spread evenly over their distribution, from a random start.
        let start: f64 = stream(seed, &self.from.sequence, u64::MAX).random();
        let mut step = path.propose_at((start + low_discrepancy(number as u64)).fract());
        let mut occurred = vec![false; classes];
        for _ in 0..self.sampling.max_events {
            let (_, class) = path.take(&step);
            if !std::mem::replace(&mut occurred[class], true) {
                sums.cells[self.windows.of(step.offset) * classes + class].drawn_first += 1.0;
            }
            sums.events += 1;
            step = path.propose();
            let cells = &mut sums.cells[self.windows.of(step.offset) * classes..];
            for ((sum, &share), &occurred) in cells.iter_mut().zip(&step.shares).zip(&occurred) {
                let probability = step.chance * f64::from(share);
                sum.later += probability;
                sum.later_first += if occurred { 0.0 } else { probability };
            }
            if !path.happens(&step) {
                return;
            }
        }
        sums.capped += 1;
    }
}

#[derive(Clone, Copy)]
pub(super) struct Simulation<'m> {
    pub model: &'m Model,
    pub sampling: Sampling,
}

impl<'m> Forecaster<'m> for Simulation<'m> {
    fn counts(&self, tracker: &mut Tracker<'m>, from: &Origin, _: Wanted, windows: &Windows) -> Counts {
        let Self { model, sampling } = *self;
        let next_event = tracker.next_event_between(from.silence, from.silence + windows.horizon());
        let follows = next_event.wait.something(from.silence);
        let by = |end: &f64| {
            next_event
                .probabilities(from.silence, from.silence + end)
                .into_iter()
                .map(|share| follows * share)
                .collect()
        };
        // The chance that each class is next and has come by each window's end.
        let first: Vec<Vec<f64>> = windows.ends().iter().map(by).collect();
        let any: Vec<f64> = first.iter().map(|chances| chances.iter().sum::<f64>().min(1.0)).collect();
        let eventful = any[any.len() - 1];

        let sampler = Sampler { model, tracker, from, windows, sampling };
        let most = sampling.paths.map_or(PATHS, |paths| paths as f64);
        // Every path is made to have a first event, so the number of paths is scaled by the chance of one.
        let mut paths = if eventful > 0.0 {
            ((most * eventful).round() as usize).max(PILOT.min(most as usize))
        } else {
            0
        };
        let pilot = sampler.sum(0..paths.min(PILOT));
        if sampling.paths.is_none() {
            paths = paths.min(PILOT.max(sampling.budget * PILOT / pilot.events.max(1)));
        }
        let sums = pilot.plus(sampler.sum(paths.min(PILOT)..paths));

        let classes = model.vocabulary.len();
        let each = 1.0 / paths.max(1) as f64;
        let curves = |class: usize| -> Vec<(f64, f64)> {
            let mut total = Sum::default();
            let mut before = 0.0;
            let mut chance = 0.0_f64;
            let point = |(window, sum): (usize, &Sum)| {
                let next = first[window][class];
                let expected =
                    (next - std::mem::replace(&mut before, next)).max(0.0) + eventful * each * sum.later;
                total.later += expected;
                total.later_first += each * sum.later_first;
                total.drawn_first += each * sum.drawn_first;
                // Summed probabilities are the better estimate of a small chance, and draws of a large one.
                let smooth = next + eventful * total.later_first;
                let drawn = eventful * total.drawn_first;
                let blend = smooth + total.drawn_first * (drawn - smooth);
                chance = chance.max(blend.max(next).min(any[window]).min(total.later));
                (expected, chance)
            };
            sums.cells[class..].iter().step_by(classes).enumerate().map(point).collect()
        };
        let (expected, chance) = (0..classes).flat_map(curves).unzip();
        Counts { classes: (0..classes).collect(), expected, chance, any: None, capped: sums.capped }
    }
}
