//! The survival networks' curve for each target alone, from one origin.

use foldhash::HashMap;

use super::curve::{Beyond, Place};
use super::horizons::{self, BINS};
use super::network::{Lanes, Layout, Rates, tiles};
use super::{Curve, END, Inputs, Survival, rare};
use crate::calendar::Phase;
use crate::event::Clock;
use crate::features::FeatureSpec;
use crate::features::candidates::{Candidates, Covariates};
use crate::memory::kernels::{Entry, Isa, LANES};
use crate::model::fitted::Ensemble;
use crate::model::fitted::network::Dropout;

/// One tile's chances and repeats by the end of each bin, averaged over the members.
struct Tile {
    chances: [Lanes; BINS],
    repeats: [Lanes; BINS],
}

/// A tile of targets is computed when one of them is first asked for.
pub(crate) struct Marginals<'m> {
    pub(super) survival: &'m Survival,
    pub(super) spec: &'m FeatureSpec,
    pub(super) inputs: Inputs,
    layout: Layout,
    /// Each member's active rows.
    rows: Vec<Vec<Entry>>,
    tiles: Vec<Option<Box<Tile>>>,
    candidates: Option<Candidates<'m>>,
    /// Each member's coefficients for the rare classes, once one is asked for.
    coefficients: Vec<Rates>,
    /// Rare classes with the same covariates share a lane. These lie in tiles after the others.
    lanes: HashMap<Covariates, usize>,
    /// Where the horizons of [`Self::chances_at`] lie among the bins, without and with the weekly pattern.
    places: [Vec<Place>; 2],
}

impl<'m> Marginals<'m> {
    pub(crate) fn new(
        survival: &'m Survival,
        spec: &'m FeatureSpec,
        inputs: Inputs,
        candidates: Option<Candidates<'m>>,
    ) -> Self {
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
            places: Default::default(),
            candidates,
            coefficients: Vec::new(),
            lanes: HashMap::default(),
        }
    }

    /// The curves after the past that `ensemble` has observed, and a silence.
    pub(crate) fn after(
        survival: &'m Survival,
        clock: Clock,
        ensemble: &mut Ensemble<'m>,
        silence: f64,
    ) -> Self {
        let wait = ensemble.unadapted_wait();
        let inputs = Inputs::new(&survival.bins, clock, ensemble.history(), &wait, silence);
        let candidates = inputs.candidates(clock, ensemble.history());
        Self::new(survival, ensemble.history().spec(), inputs, candidates)
    }

    /// Averages the rates that `write` gives for each member.
    fn average(&self, write: impl Fn(usize, &mut Rates)) -> Box<Tile> {
        let mut mean = Box::new(Tile { chances: [[0.0; LANES]; BINS], repeats: [[0.0; LANES]; BINS] });
        let share = 1.0 / self.rows.len() as f32;
        for member in 0..self.rows.len() {
            let mut rates = Rates::ZERO;
            write(member, &mut rates);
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

    fn log_rates(&self, member: usize, tile: usize, rates: &mut Rates) {
        self.survival.members[member].forward(
            tile,
            (&self.rows[member], &self.inputs.own_rates_of(tile)),
            &self.layout,
            rates,
        );
    }

    /// Computes these classes ahead, which is faster for rare ones than asking for each alone.
    pub fn prepare(&mut self, classes: &[usize]) {
        let Some(candidates) = &self.candidates else { return };
        let mut new = Vec::new();
        for &class in classes.iter().filter(|&&class| class >= self.spec.common) {
            self.lanes.entry(candidates.covariates(class)).or_insert_with_key(|&covariates| {
                new.push(covariates);
                self.tiles.len() * LANES + new.len() - 1
            });
        }
        while !new.is_empty() && self.coefficients.len() < self.rows.len() {
            let mut own = Rates::ZERO;
            self.log_rates(self.coefficients.len(), self.layout.rare_tile, &mut own);
            self.coefficients.push(own);
        }
        for some in new.chunks(LANES) {
            let covariates = std::array::from_fn(|lane| some[lane % some.len()]);
            let write = |member: usize, rates: &mut Rates| {
                rare::forward(&self.coefficients[member], &covariates, self.layout.bins.clone(), rates)
            };
            self.tiles.push(Some(self.average(write)));
        }
    }

    /// Classes among which lie the `top` likeliest by the networks alone, or at zero all. Of the rare classes that
    /// the past says nothing of, a more popular one is likelier.
    pub(super) fn contenders(&self, top: usize) -> Vec<usize> {
        match &self.candidates {
            Some(own) if top > 0 => {
                (0..self.spec.common).chain(own.classes.iter().copied()).chain(own.popular(top)).collect()
            }
            _ => (0..self.spec.classes).collect(),
        }
    }

    pub fn target(&mut self, target: usize) -> Curve<'m> {
        // The rare classes share the weights that follow the last tile's.
        let (place, weights) = if target > self.spec.common {
            self.prepare(&[target - 1]);
            let lane = self.candidates.as_ref().map_or(0, |own| self.lanes[&own.covariates(target - 1)]);
            (lane, self.layout.rare_tile * LANES)
        } else {
            (target, target)
        };
        let tile = self.tiles[place / LANES].take().unwrap_or_else(|| {
            self.average(|member, rates| {
                self.log_rates(member, place / LANES, rates);
                rates.exp(self.layout.bins.clone());
            })
        });
        // Nothing follows a declared end, and nothing is known of a class that this stage has yet to learn.
        let is_learned = target.min(self.spec.common) < self.survival.initialized;
        let is_possible = (self.inputs.open > 0.0 && is_learned) || target == END;
        let rising = |values: &[Lanes; BINS], most: f64| {
            let highest = |so_far: &mut f64, lanes: &Lanes| {
                *so_far = so_far.max(lanes[place % LANES].into()).min(if is_possible { most } else { 0.0 });
                Some(*so_far)
            };
            values[..self.layout.bins.end].iter().scan(0.0, highest).collect()
        };
        let is_seasonal = self.survival.members[0].seasonal_weight(weights) > 0.5;
        // Far ahead, a log cannot tell a sequence's last event from its latest, so that hazard is too unsure to extend.
        let is_inferred_end = target == END && !self.spec.ends.is_declared;
        let curve = Curve {
            bins: &self.survival.bins,
            phase: if is_seasonal { self.phase() } else { None },
            projected: None,
            chances: rising(&tile.chances, 1.0),
            repeats: rising(&tile.repeats, f64::MAX),
            beyond: if is_inferred_end { Beyond::Nothing } else { self.survival.beyond() },
        };
        self.tiles[place / LANES] = Some(tile);
        curve
    }

    /// The weekly pattern as seen from now, if the log has one.
    pub(super) fn phase(&self) -> Option<Phase<'m>> {
        self.spec.seasonality.as_ref().map(|seasonality| seasonality.seen_from(self.inputs.local))
    }

    /// A target's chances by each of `horizons`, which must be the same in every call.
    pub(super) fn chances_at(&mut self, target: usize, horizons: &[f64]) -> Vec<f64> {
        let curve = self.target(target);
        let places = &mut self.places[usize::from(curve.phase.is_some())];
        if places.is_empty() {
            places.extend(horizons.iter().map(|&horizon| curve.locate(horizon)));
        }
        places.iter().map(|&place| curve.chance_at(place)).collect()
    }

    /// The operational time from now to a horizon, by the weekly pattern if the log has one.
    pub fn operational(&self, horizon: f64) -> f64 {
        let horizon = self.survival.bins.round_down(horizon);
        self.phase().map_or(horizon, |phase| phase.operational_time(horizon) - phase.operational_time(0.0))
    }

    /// What `of` gives for the curve of each of these rising classes. Rare classes that the past says nothing of
    /// differ only in their popularity, of which there are few levels. So the result is the distinct answers, and the
    /// index among them of each class's answer.
    pub fn map<T>(&mut self, classes: &[usize], mut of: impl FnMut(&Curve<'m>) -> T) -> (Vec<T>, Vec<usize>) {
        let (common, rare) = classes.split_at(classes.partition_point(|&class| class < self.spec.common));
        let mut kinds = common.to_vec();
        let mut places: Vec<usize> = (0..common.len()).collect();
        match &self.candidates {
            Some(candidates) if !rare.is_empty() => {
                let alike = candidates.alike(&mut kinds);
                places.extend(rare.iter().map(|class| alike[class - self.spec.common]));
            }
            _ => {}
        }
        self.prepare(&kinds);
        (kinds.into_iter().map(|class| of(&self.target(class + 1))).collect(), places)
    }

    /// The expected counts of these rising classes by each of some operational times from now, as [`Self::map`]
    /// gives them. The weekly pattern is thereby taken out, so that another can be put in.
    pub fn counts_by(&mut self, classes: &[usize], times: &[f64]) -> (Vec<Vec<f64>>, Vec<usize>) {
        let ends = &self.survival.bins.ends;
        let places =
            |ends: &[f64]| -> Vec<Place> { times.iter().map(|&time| Place::among(ends, time)).collect() };
        let seasonal: Vec<f64> = ends.iter().map(|&end| self.operational(end)).collect();
        let places = [places(ends), places(&seasonal)];
        self.map(classes, |curve| {
            let places = places[usize::from(curve.phase.is_some())].iter();
            places.map(|&place| curve.chance_at(place) + curve.repeats_at(place)).collect()
        })
    }
}
