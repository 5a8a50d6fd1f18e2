//! Shares each event out among the earlier events that may have brought it about.
//!
//! An outcome's rate is taken as a background plus one term for each earlier event, which depends on
//! that event's type and on its age, in log-spaced bands: a Hawkes process. The terms are fitted by
//! expectation-maximisation. They compete for the same events, so a cue that is only correlated
//! with a cause gets a small share.

use crate::event::Event;
use crate::model::Model;
use crate::question::excerpts::Excerpt;

/// Only this many of the latest events can be cues.
const WINDOW: usize = 256;
/// The ratio of a band's end to its start. Narrower bands fit noise in small logs, and wider ones cannot
/// tell a sharp lag from a vague one.
const BAND: f64 = 2.5;
const ROUNDS: usize = 60;
/// After this round each term has a penalty, in events, which prunes those that explain next to nothing.
const FREE_ROUNDS: usize = 15;
const PENALTY: f64 = 0.5;
/// When a cue is taken away, the background takes over this share of its events, and all other terms grow in proportion
/// to take the rest. If the background took them all, every cue of a bursty log would seem needed, since a constant
/// rate fits bursts so badly.
const BACKGROUND_TAKEOVER: f64 = 0.2;
/// The log likelihood that one term gains by chance: half the mean of a chi-squared with one degree of freedom.
const CHANCE_GAIN: f64 = 0.5;

/// How events with one timestamp are read. Their order may be causal, or an accident of the export.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ties {
    Simultaneous,
    Ordered,
}

/// An event, as the index of its excerpt and its index in that excerpt.
pub(crate) type Occurrence = (usize, usize);

/// What one cue does for one outcome.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Contribution {
    /// The share of the outcome's events that the cue accounts for.
    pub share: f64,
    /// The log likelihood that is lost when the other terms take over the cue's events, less the gain by chance.
    pub gain: f64,
    /// The median lag from the cue to the events that it accounts for.
    pub lag: Option<f64>,
}

impl Contribution {
    /// Averages two fits. The lag comes from the fit in which the cue has the larger share.
    pub fn mean(self, other: Self) -> Self {
        Self {
            share: f64::midpoint(self.share, other.share),
            gain: f64::midpoint(self.gain, other.gain),
            lag: if self.share >= other.share { self.lag } else { other.lag },
        }
    }
}

pub(crate) struct Attribution<'a> {
    ties: Ties,
    pub model: &'a Model,
    pub excerpts: &'a [Excerpt],
    /// Where each band of ages ends.
    bands: Vec<f64>,
    /// The exposure of each term: the total time for which it could act, as `[cue][band]`.
    exposures: Vec<f64>,
    /// The exposure of the background rate.
    span: f64,
    /// For each class, the count of all its events, and the occurrences that have an earlier event.
    pub counts: Vec<f64>,
    pub occurrences: Vec<Vec<Occurrence>>,
}

/// The events of one cue and band before one occurrence.
#[derive(Debug, Clone, Copy)]
struct Candidate {
    /// `[cue][band]`.
    term: u32,
    events: f32,
    mean_age: f64,
}

impl<'a> Attribution<'a> {
    pub fn new(model: &'a Model, excerpts: &'a [Excerpt], ties: Ties) -> Self {
        let clock = model.clock;
        let classes = model.vocabulary.len();
        // The two fits' bands are half a band apart, so that their mean depends little on where a band ends. The factor
        // 1.0123 keeps the ends away from round lags, whose band would be decided by rounding errors.
        let shift = if ties == Ties::Ordered { BAND.sqrt() } else { 1.0 };
        let ends = std::iter::successors(Some(1.0123 * model.grid.shortest / shift), |end| Some(BAND * end));
        let bands: Vec<f64> = ends.take_while(|&end| end < 1.1 * BAND * model.grid.longest()).collect();
        let mut exposures = vec![0.0; classes * bands.len()];
        let mut span = 0.0;
        let mut counts = vec![0.0; classes];
        let mut occurrences = vec![Vec::new(); classes];
        for (excerpt, Excerpt { events, observed_until, .. }) in excerpts.iter().enumerate() {
            // The last silence adds exposure only for as long as a cue could act in it.
            let last = events[events.len() - 1].time;
            span += clock.between(events[0].time, last)
                + clock.between(last, *observed_until).min(model.grid.longest());
            for (index, event) in events.iter().enumerate() {
                let Some(class) = model.vocabulary.class(event.kind) else { continue };
                counts[class] += 1.0;
                if event.time > events[0].time || (ties == Ties::Ordered && index > 0) {
                    occurrences[class].push((excerpt, index));
                }
                // A band that was entered counts in full. Otherwise a sequence's last event would seem to come
                // suddenly.
                let until = events.get(index + WINDOW).map_or(*observed_until, |later| later.time);
                let watched = clock.between(event.time, until);
                let mut start = 0.0;
                for (exposure, &end) in exposures[class * bands.len()..].iter_mut().zip(&bands) {
                    let is_entered = start < watched || (ties == Ties::Ordered && start == 0.0);
                    *exposure += if is_entered { end - start } else { 0.0 };
                    start = end;
                }
            }
        }
        let span = span.max(model.grid.shortest);
        Self { ties, model, excerpts, bands, exposures, span, counts, occurrences }
    }

    /// The events of these cues before an occurrence, latest first, each as its index in `cues` and its age.
    fn past(&self, (excerpt, index): Occurrence, cues: &[usize]) -> impl Iterator<Item = (usize, f64)> {
        let events = &self.excerpts[excerpt].events;
        let aged = move |event: &Event| {
            let age = self.model.clock.between(event.time, events[index].time);
            let class = self.model.vocabulary.class(event.kind)?;
            let place =
                if cues.len() == self.counts.len() { class } else { cues.binary_search(&class).ok()? };
            (age > 0.0 || self.ties == Ties::Ordered).then_some((place, age))
        };
        events[index.saturating_sub(WINDOW)..index].iter().rev().filter_map(aged)
    }

    /// For each cue, how many of the outcome's events came between half and twice its lag after it.
    pub fn supports(&self, outcome: usize, cues: &[usize], lags: &[f64]) -> Vec<u64> {
        let mut supports = vec![0; lags.len()];
        let mut counted = vec![None; lags.len()];
        let is_near = |&(cue, age): &(usize, f64)| (0.5 * lags[cue]..=2.0 * lags[cue]).contains(&age);
        for &occurrence in &self.occurrences[outcome] {
            for (cue, _) in self.past(occurrence, cues).filter(is_near) {
                supports[cue] += u64::from(counted[cue].replace(occurrence) != Some(occurrence));
            }
        }
        supports
    }

    fn candidates(&self, occurrence: Occurrence, cues: &[usize]) -> Vec<Candidate> {
        let mut candidates = Vec::<Candidate>::new();
        let mut band = 0;
        let mut first = 0;
        for (cue, age) in self.past(occurrence, cues) {
            while self.bands.get(band).is_some_and(|&end| age > end) {
                (band, first) = (band + 1, candidates.len());
            }
            if band == self.bands.len() {
                break;
            }
            let term = (cue * self.bands.len() + band) as u32;
            match candidates[first..].iter_mut().find(|known| known.term == term) {
                Some(known) => {
                    known.events += 1.0;
                    known.mean_age += (age - known.mean_age) / f64::from(known.events);
                }
                None => candidates.push(Candidate { term, events: 1.0, mean_age: age }),
            }
        }
        candidates
    }

    /// The contribution of each cue to one outcome. `cues` must be sorted.
    pub fn of(&self, outcome: usize, cues: &[usize]) -> Vec<Contribution> {
        let mut pasts: Vec<_> =
            self.occurrences[outcome].iter().map(|&at| self.candidates(at, cues)).collect();
        let fit = self.fit(&mut pasts, cues);
        let rates: Vec<f64> = pasts.iter().map(|past| fit.rate(past)).collect();
        // For each cue: the occurrences that it contributes to, each with the lag and the cue's share of the rate.
        let mut claims = vec![Vec::new(); cues.len()];
        for (occurrence, past) in pasts.iter().enumerate() {
            for candidate in past {
                let cue = candidate.term as usize / self.bands.len();
                claims[cue].push((occurrence, candidate.mean_age, fit.part(candidate) / rates[occurrence]));
            }
        }
        let account = |(mut claims, weights): (Vec<(usize, f64, f64)>, &[f64])| {
            let events: f64 = claims.iter().map(|&(.., share)| share).sum();
            if events <= 0.0 {
                return Contribution::default();
            }
            let mut kept = vec![1.0; rates.len()];
            for &(occurrence, _, share) in &claims {
                kept[occurrence] -= share;
            }
            let others = (rates.len() as f64 - events).max(1.0);
            let growth = 1.0 + (1.0 - BACKGROUND_TAKEOVER) * events / others;
            let background = BACKGROUND_TAKEOVER * events / self.span;
            let lost = |(kept, rate): (&f64, &f64)| -(kept.max(0.0) * growth + background / rate).ln();
            let terms = weights.iter().filter(|&&weight| weight > 0.0).count() as f64;
            let gain = (kept.iter().zip(&rates).map(lost).sum::<f64>() - CHANCE_GAIN * terms).max(0.0);
            claims.sort_by(|a, b| a.1.total_cmp(&b.1));
            let mut passed = 0.0;
            let median = claims.iter().find(|&&(.., share)| {
                passed += share;
                passed >= events / 2.0
            });
            let share = (events / self.counts[outcome]).min(1.0);
            Contribution { share, gain, lag: median.map(|claim| claim.1) }
        };
        claims.into_iter().zip(fit.weights.chunks(self.bands.len())).map(account).collect()
    }

    /// Fits the terms, and drops the candidates of those that end at zero.
    fn fit(&self, pasts: &mut [Vec<Candidate>], cues: &[usize]) -> Fit {
        let of_cue = |&cue: &usize| &self.exposures[cue * self.bands.len()..][..self.bands.len()];
        let exposures: Vec<f64> = cues.iter().flat_map(of_cue).copied().collect();
        // The first round starts each term at the outcome's plain rate in its band.
        let mut claimed = vec![0.0; exposures.len()];
        for candidate in pasts.iter().flatten() {
            claimed[candidate.term as usize] += f64::from(candidate.events) / (2 * cues.len()) as f64;
        }
        let mut fit = Fit { background: pasts.len() as f64 / 2.0 / self.span, weights: claimed.clone() };
        let mut earlier = vec![0.0; claimed.len()];
        for round in 0..=ROUNDS {
            let penalty = if round > FREE_ROUNDS { PENALTY } else { 0.0 };
            // EM separates correlated cues slowly, so each step has momentum.
            let momentum =
                if (2..ROUNDS - 2).contains(&round) { round as f64 / (round + 3) as f64 } else { 0.0 };
            for (term, weight) in fit.weights.iter_mut().enumerate() {
                let events = (std::mem::take(&mut claimed[term]) - penalty).max(0.0);
                let growth = events / std::mem::replace(&mut earlier[term], events);
                *weight = if events > 0.0 {
                    events / exposures[term] * growth.clamp(0.5, 2.0).powf(momentum)
                } else {
                    0.0
                };
            }
            // One pseudo-event keeps the background, and so every rate, above zero.
            let mut unexplained = 1.0;
            for past in pasts.iter_mut() {
                if round > FREE_ROUNDS && round % 5 == 0 {
                    past.retain(|candidate| fit.part(candidate) > 0.0);
                }
                let inverse = 1.0 / fit.rate(past);
                unexplained += fit.background * inverse;
                for candidate in past.iter() {
                    claimed[candidate.term as usize] += fit.part(candidate) * inverse;
                }
            }
            fit.background = unexplained / self.span;
        }
        fit
    }
}

/// One outcome's rate.
struct Fit {
    background: f64,
    /// `[cue][band]`.
    weights: Vec<f64>,
}

impl Fit {
    fn part(&self, candidate: &Candidate) -> f64 {
        self.weights[candidate.term as usize] * f64::from(candidate.events)
    }

    fn rate(&self, past: &[Candidate]) -> f64 {
        self.background + past.iter().map(|candidate| self.part(candidate)).sum::<f64>()
    }
}
