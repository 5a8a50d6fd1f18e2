//! What the survival model says at one moment.

use super::horizons::{self, BINS};
use super::network::{Lanes, Layout, Rates, tiles};
use super::{Curve, END, Inputs, Survival};
use crate::features::FeatureSpec;
use crate::hyperparameters::HYPER;
use crate::memory::kernels::{Entry, Isa, LANES};
use crate::model::NextEvent;
use crate::model::fitted::network::Dropout;

/// One tile's chances and repeats by the end of each bin, averaged over the members.
struct Tile {
    chances: [Lanes; BINS],
    repeats: [Lanes; BINS],
}

/// A tile of targets is computed when one of them is first asked for.
pub struct Forecast<'m> {
    survival: &'m Survival,
    spec: &'m FeatureSpec,
    inputs: Inputs,
    layout: Layout,
    /// Each member's active rows.
    rows: Vec<Vec<Entry>>,
    tiles: Vec<Option<Box<Tile>>>,
    /// By the end of each bin, as [`NextEvent::by_times`] gives them.
    bounds: Option<(Vec<f64>, Vec<f32>)>,
}

impl<'m> Forecast<'m> {
    pub(crate) fn new(survival: &'m Survival, spec: &'m FeatureSpec, inputs: Inputs) -> Self {
        let layout = Layout::new(&survival.bins, spec, &inputs, horizons::count(&survival.bins));
        let mut rows = vec![Vec::new(); survival.members.len()];
        for (member, rows) in survival.members.iter().zip(&mut rows) {
            member.read(&inputs, &layout, Dropout::NONE, rows);
        }
        Self {
            survival,
            spec,
            inputs,
            layout,
            rows,
            tiles: (0..tiles(spec)).map(|_| None).collect(),
            bounds: None,
        }
    }

    /// A class is at least as likely to come as to come next, and no likelier than any event at all. The
    /// fitted predictor knows those bounds better, so chances are drawn towards them.
    pub(crate) fn bounded_by(self, next: &NextEvent) -> Self {
        let silence = self.inputs.silence;
        Self {
            bounds: Some(next.by_times(silence, self.survival.bins.ends.iter().map(|end| silence + end))),
            ..self
        }
    }

    fn compute(&self, tile: usize) -> Box<Tile> {
        let mut mean = Box::new(Tile { chances: [[0.0; LANES]; BINS], repeats: [[0.0; LANES]; BINS] });
        let share = 1.0 / self.rows.len() as f32;
        for (member, rows) in self.survival.members.iter().zip(&self.rows) {
            let mut rates = Rates::ZERO;
            member.forward(tile, rows, &self.layout, &mut rates);
            let mut spent = [0.0; LANES];
            let totals = rates.hazards.map(|hazards| {
                spent = std::array::from_fn(|lane| spent[lane] + hazards[lane]);
                spent
            });
            let mut survivals = totals.map(|totals| totals.map(|total| -total));
            Isa::best().exp(survivals.as_flattened_mut());
            let mut repeats = [0.0; LANES];
            for bin in self.layout.bins.clone() {
                for lane in 0..LANES {
                    // 1 − e^(−x) loses a small x to rounding.
                    let total = totals[bin][lane];
                    let chance = if total < 1e-3 { total } else { 1.0 - survivals[bin][lane] };
                    repeats[lane] += chance * rates.repeats[bin][lane];
                    mean.chances[bin][lane] += share * chance;
                    mean.repeats[bin][lane] += share * repeats[lane];
                }
            }
        }
        mean
    }

    fn target(&mut self, target: usize) -> Curve<'m> {
        let tile = self.tiles[target / LANES].take().unwrap_or_else(|| self.compute(target / LANES));
        // Nothing follows a declared end, and nothing is known of a class that this stage has yet to learn.
        let is_possible = (self.inputs.open > 0.0 && target < self.survival.settled) || target == END;
        let rising = |values: &[Lanes; BINS], most: f64| {
            let highest = |so_far: &mut f64, lanes: &Lanes| {
                *so_far = so_far.max(lanes[target % LANES].into()).min(if is_possible { most } else { 0.0 });
                Some(*so_far)
            };
            values[..self.layout.bins.end].iter().scan(0.0, highest).collect()
        };
        let is_seasonal = self.survival.members[0].seasonal_weight(target) > 0.5;
        let seasonality = self.spec.seasonality.as_ref().filter(|_| is_seasonal);
        let curve = Curve {
            bins: &self.survival.bins,
            phase: seasonality.map(|seasonality| seasonality.seen_from(self.inputs.week)),
            chances: rising(&tile.chances, 1.0),
            repeats: rising(&tile.repeats, f64::MAX),
            goes_on: !self.survival.is_complete,
        };
        self.tiles[target / LANES] = Some(tile);
        curve
    }

    /// The chance that the sequence is over already.
    pub fn over(&self) -> f64 {
        1.0 - f64::from(self.inputs.open)
    }

    pub fn class(&mut self, class: usize) -> Curve<'m> {
        let mut curve = self.target(class + 1);
        let Some((any, next)) = &self.bounds else { return curve };
        let mut highest = 0.0_f64;
        for (bin, chance) in curve.chances.iter_mut().enumerate() {
            let bounded = chance.max(next[bin * self.spec.classes + class].into()).min(any[bin]);
            let gaps = self.survival.bins.end(bin) / self.survival.bins.median_gap();
            let weight = 0.5 + 0.5 / (1.0 + gaps / HYPER.survival.bound_gaps);
            highest = highest.max(*chance + weight * (bounded - *chance));
            *chance = highest;
        }
        curve
    }

    /// The time of the sequence's last event, which is now if it is over already.
    pub fn end(&mut self) -> Curve<'m> {
        let mut curve = self.target(END);
        let open = f64::from(self.inputs.open);
        curve.chances.iter_mut().for_each(|chance| *chance = 1.0 - open * (1.0 - *chance));
        curve.repeats.fill(0.0);
        curve
    }

    /// The first event of any of `classes`, if it comes before any of `rivals`.
    pub fn first_of(&mut self, classes: &[usize], rivals: &[usize]) -> Curve<'m> {
        if let ([class], []) = (classes, rivals) {
            return self.class(*class);
        }
        let all: Vec<(usize, Curve)> =
            classes.iter().chain(rivals).map(|&class| (class, self.class(class))).collect();
        let mut first = all[0].1.clone();
        first.repeats.fill(0.0);
        let mut total = 0.0_f64;
        for bin in 0..first.chances.len() {
            for (class, curve) in &all[..classes.len()] {
                let is_not_earlier = |(other, curve): &(usize, Curve)| {
                    1.0 - self.survival.precedence.chance(*class, *other, curve.chance_amid(bin))
                };
                let is_first: f64 =
                    all.iter().filter(|(other, _)| other != class).map(is_not_earlier).product();
                total += 2.0 * (curve.chances[bin] - curve.chance_amid(bin)) * is_first;
            }
            // Any of several is at least as likely as each of them.
            let least = all
                .iter()
                .filter(|_| rivals.is_empty())
                .map(|(_, curve)| curve.chances[bin])
                .fold(total, f64::max);
            first.chances[bin] = least.min(1.0);
        }
        first
    }
}
