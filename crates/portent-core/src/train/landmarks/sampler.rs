//! Draws landmarks from a log.
//!
//! People ask on a date, so most landmarks lie within silences. Whether one is drawn depends only on the
//! past up to it, or else long silences would be over-represented.

use rand::RngExt;

use super::future::Future;
use super::{Landmarks, Part};
use crate::error::Result;
use crate::event::{Event, Time};
use crate::features::{Over, WaitBins};
use crate::hyperparameters::HYPER;
use crate::model::fitted::Ensemble;
use crate::model::survival::{AFTER_INSTANT, Inputs, horizons};
use crate::model::{Fitted, Model};
use crate::parallel;
use crate::random::{Random, low_discrepancy, substream};
use crate::train::plan::{self, Chunk, Reach, Source, Span, runs};

/// A landmark's future is read for at least this many events, if the sequence has them.
pub(crate) const LOOKAHEAD: usize = 4096;
/// One task takes about this many events.
const TASK: u64 = 2048;

/// Draws landmarks from a plan.
pub(crate) struct Sampler<'a> {
    pub(super) model: &'a Model,
    pub(super) fitted: &'a Fitted,
    pub(super) bins: &'a WaitBins,
    /// A bin of a silence counts for more the longer it lasts, as it does for one who asks on a date.
    weights: Vec<f64>,
    /// The time up to which open sequences were observed.
    end: Time,
    seed: u64,
}

impl<'a> Sampler<'a> {
    pub fn new(model: &'a Model, fitted: &'a Fitted, bins: &'a WaitBins, end: Time, seed: u64) -> Self {
        let longest = bins.width(horizons::count(bins) - 1);
        let weight = |bin| (bins.width(bin) / longest).min(1.0).powf(HYPER.survival.silence_power);
        Self { model, fitted, bins, weights: (0..bins.len()).map(weight).collect(), end, seed }
    }

    /// Draws about `wanted` landmarks.
    pub fn draw(&self, source: Source, wanted: usize) -> Result<Landmarks> {
        let share = HYPER.survival.max_events / source.plan.events() as f64;
        let spans = (0..).zip(&source.plan.spans).filter(|&(index, _)| low_discrepancy(index) < share);
        let spans: Vec<Span> = spans.map(|(_, &span)| span).collect();
        let tasks = source.map(runs(&spans, TASK), Reach::FEATURES.and_ahead(LOOKAHEAD), |chunks| {
            let chunks: Vec<Chunk> = chunks.into_iter().flat_map(|chunk| chunk.watched(self.model)).collect();
            (chunks.iter().map(|chunk| self.silences(chunk)).sum::<f64>(), chunks)
        })?;
        let events = plan::events(&spans) as f64;
        let silences: f64 = tasks.iter().map(|(silences, _)| silences).sum();
        // An event is a landmark at most once.
        let at_events = (HYPER.survival.event_share * wanted as f64 / events).min(1.0);
        let in_silences =
            ((wanted as f64 - at_events * events) / silences.max(1.0)).min(HYPER.survival.max_density);
        let classes_of = |chunk: &Chunk| chunk.events.iter().filter_map(|&event| self.class(event)).collect();
        let classes = tasks.iter().flat_map(|(_, chunks)| chunks).map(classes_of).collect();
        let parts = parallel::map(tasks.into_iter().enumerate(), |(task, (_, chunks))| {
            let mut part = Part::default();
            let mut ensemble = Ensemble::new(self.fitted);
            let mut random = substream(self.seed, [0, 1, task as u64]);
            for chunk in &chunks {
                self.add(chunk, [at_events, in_silences], &mut ensemble, &mut random, &mut part);
            }
            part
        });
        let places = (0..)
            .zip(&parts)
            .flat_map(|(index, part)| (0..part.landmarks.len() as u32).map(move |place| (index, place)));
        Ok(Landmarks { places: places.collect(), parts, classes })
    }

    pub(super) fn class(&self, event: Event) -> Option<usize> {
        self.model.vocabulary.class(event.kind)
    }

    /// How long the silence after an event is known to last.
    pub(super) fn silence_after(&self, chunk: &Chunk, index: usize) -> f64 {
        let event = chunk.events[index];
        match chunk.events.get(index + 1).map(|next| next.time).or(chunk.censored_at) {
            Some(next) => self.model.clock.between(event.time, next),
            None if chunk.is_whole => {
                self.model.ends.follow_up(self.class(event), self.model.clock.between(event.time, self.end))
            }
            None => 0.0,
        }
    }

    /// The bins that a silence reaches, each with its weight.
    fn reached(&self, silence: f64) -> impl Iterator<Item = (usize, f64)> {
        (1..self.bins.len())
            .take_while(move |&bin| self.bins.start(bin) < silence)
            .map(|bin| (bin, self.weights[bin]))
    }

    /// About how much weight the silences of a chunk have.
    fn silences(&self, chunk: &Chunk) -> f64 {
        let Chunk { events, lead, span, .. } = chunk;
        let weight = |index: usize| {
            let open = match (index + 1 == events.len(), self.class(events[index])) {
                (true, Some(class)) if self.model.ends.ending.contains(&class) => HYPER.survival.over_share,
                (true, _) if self.model.ends.exist() => 0.7,
                _ => 1.0,
            };
            open * self.reached(self.silence_after(chunk, index)).map(|(_, weight)| weight).sum::<f64>()
        };
        (*lead..lead + usize::from(span.len)).map(weight).sum()
    }

    /// Follows a chunk, and adds its landmarks at these densities: at events, and in silences.
    fn add(
        &self,
        chunk: &Chunk,
        densities: [f64; 2],
        ensemble: &mut Ensemble,
        random: &mut Random,
        part: &mut Part,
    ) {
        let Chunk { events, lead, span, .. } = chunk;
        let clock = self.model.clock;
        let future = Future::new(self, chunk);
        let first_tile = part.tiles.len();
        let own = *lead..lead + usize::from(span.len);
        // An end that is inferred is known only once the last event has been seen.
        let needs_end = chunk.is_whole && self.model.over_after(events[events.len() - 1]) == Over::Maybe;
        let mut silences = Vec::new();
        ensemble.clear();
        for (index, &event) in events.iter().enumerate().take(if needs_end { events.len() } else { own.end })
        {
            let gap =
                index.checked_sub(1).map_or(0.0, |before| clock.between(events[before].time, event.time));
            ensemble.observe(&event, gap, self.class(event), false);
            if !own.contains(&index) || self.model.over_after(event) == Over::Yes {
                continue;
            }
            silences.clear();
            silences.extend(random.random_bool(densities[0]).then_some(0.0));
            if Inputs::has_ties(self.bins) && random.random_bool(densities[0] / 2.0) {
                silences.push(AFTER_INSTANT);
            }
            let silence = self.silence_after(chunk, index);
            for (bin, weight) in self.reached(silence) {
                for _ in 0..(weight * densities[1] + random.random::<f64>()) as usize {
                    let drawn = self.bins.start(bin) + random.random::<f64>() * self.bins.width(bin);
                    silences.push(self.bins.round_down(drawn).max(AFTER_INSTANT));
                }
            }
            silences.retain(|&drawn| drawn < silence || drawn == 0.0);
            let wait = (!silences.is_empty()).then(|| ensemble.unadapted_wait());
            for (&drawn, wait) in silences.iter().zip(wait.iter().cycle()) {
                // Sequences that are over far outnumber the rest, and teach little.
                if drawn == 0.0
                    || random.random::<f64>() < wait.something(drawn).max(HYPER.survival.over_share)
                {
                    let inputs = Inputs::new(self.bins, clock, ensemble.history(), wait, drawn);
                    let candidates = inputs.candidates(clock, ensemble.history());
                    future.push(index, inputs, candidates, random, part);
                }
            }
        }
        if !self.model.ends.is_declared {
            let silence = self.silence_after(chunk, events.len() - 1);
            let over = if needs_end { ensemble.unadapted_wait().nothing(silence.min(f64::MAX)) } else { 0.0 };
            // Rounded, so that the last bits of a time cannot change a model.
            let over = (over as f32 * 1024.0).round() / 1024.0;
            for (observed, _) in
                part.tiles[first_tile..].iter_mut().filter(|(observed, _)| observed.tile == 0)
            {
                observed.certainty *= over;
                observed.weight_after = 1.0 - over;
            }
        }
    }
}
