//! What the survival model sees of one rare class at one landmark time. All rare classes share its weights.

use foldhash::HashMap;

use super::cooccurrence::{Cooccurrence, WINDOW};
use super::habits::Habits;
use super::{FeatureSpec, shortlist};
use crate::event::Time;
use crate::memory::kernels::LANES;

/// A class's covariates, in sixteenths: 1, its log popularity, whether the sequence has had it, the log of how
/// often, the log of the same with recent events counting more, the log lift from recent cues, and for a class
/// that the sequence has had, its log popularity again and whether it is in the latest instant.
pub(crate) type Covariates = [i8; LANES];
pub(crate) const UNIT: f32 = 1.0 / 16.0;
/// The initial coefficient of each covariate. That of the first, the intercept, is set from the data instead.
pub(crate) const INITIAL_COEFFICIENTS: [f32; LANES] = [0.0, 1.0, 1.0, 0.3, 0.3, 0.6, -0.3, 0.0];

#[derive(Debug, Clone, Copy, Default)]
struct Evidence {
    instants: f32,
    recency: f32,
    lift: f32,
    /// Whether the class occurred in the latest instant.
    is_latest: bool,
    /// The age of the instant that was last counted.
    age: f64,
}

/// The rare classes that a sequence has had, or that tend to follow its latest events.
#[derive(Debug, Clone)]
pub(crate) struct Candidates<'m> {
    counts: &'m Cooccurrence,
    shares: &'m [f32],
    pub classes: Vec<usize>,
    evidence: HashMap<usize, Evidence>,
}

impl<'m> Candidates<'m> {
    /// `since_start` is the time from the sequence's first event to `now`. Returns `None` if no class is rare.
    pub(super) fn new(spec: &'m FeatureSpec, habits: &Habits, now: Time, since_start: f64) -> Option<Self> {
        let counts = spec.rare.as_deref()?;
        let soon = spec.bins.median_gap;
        let mut own =
            Self { counts, shares: counts.shares(now), classes: Vec::new(), evidence: HashMap::default() };
        let latest = habits.latest().next().map(|(_, time)| time);
        let oldest = habits.latest().next_back().map_or(0.0, |(_, time)| since_start - time);
        for (class, time) in habits.latest().filter(|(class, _)| counts.rare().contains(class)) {
            let evidence = own.entry(class);
            let age = since_start - time;
            evidence.is_latest |= Some(time) == latest;
            if std::mem::replace(&mut evidence.age, age) != age || evidence.instants == 0.0 {
                evidence.instants += 1.0;
                // Recency decays as a power law, so that no time scale is assumed.
                evidence.recency += (((oldest + soon) / (age + soon)) as f32).sqrt();
            }
        }
        for (ago, (cue, _)) in habits.latest().take(WINDOW).enumerate() {
            // A follower that has come since its cue is no longer awaited.
            let is_awaited = |class: usize| habits.latest().take(ago).all(|(since, _)| since != class);
            let followers = counts.frequent_followers(cue, ago).filter(|own| counts.rare().contains(&own.0));
            for (class, lift) in followers.filter(|&(class, _)| is_awaited(class)) {
                own.entry(class).lift += if ago == 0 { lift } else { lift / WINDOW as f32 };
            }
        }
        Some(own)
    }

    fn entry(&mut self, class: usize) -> &mut Evidence {
        self.evidence.entry(class).or_insert_with(|| {
            self.classes.push(class);
            Evidence::default()
        })
    }

    pub fn contains(&self, class: usize) -> bool {
        self.evidence.contains_key(&class)
    }

    /// At least `count` of the most popular rare classes that are not candidates, in no order.
    pub fn popular(&self, count: usize) -> Vec<usize> {
        let first = self.counts.rare().start;
        let heaviest = shortlist::heaviest(self.shares, count + self.classes.len());
        heaviest.map(|rare| first + rare).filter(|&class| !self.contains(class)).collect()
    }

    /// Groups the rare classes by their covariates. Adds one class of each group to `kinds`, and returns the index in
    /// `kinds` of each rare class's group.
    pub fn alike(&self, kinds: &mut Vec<usize>) -> Vec<usize> {
        const UNSET: usize = usize::MAX;
        let mut add = |class| {
            kinds.push(class);
            kinds.len() - 1
        };
        let mut places = vec![UNSET; self.shares.len()];
        for &class in &self.classes {
            places[class - self.counts.rare().start] = add(class);
        }
        let mut by_popularity = [UNSET; 1 << i8::BITS];
        for (class, place) in self.counts.rare().zip(&mut places).filter(|(_, place)| **place == UNSET) {
            let shared = &mut by_popularity[usize::from(rounded(self.popularity(class)) as u8)];
            if *shared == UNSET {
                *shared = add(class);
            }
            *place = *shared;
        }
        places
    }

    fn popularity(&self, class: usize) -> f32 {
        (self.shares[class - self.counts.rare().start] * self.shares.len() as f32).ln()
    }

    /// The covariates of a rare class, whether or not it is a candidate.
    pub fn covariates(&self, class: usize) -> Covariates {
        let popularity = self.popularity(class);
        let Evidence { instants, recency, lift, is_latest, .. } =
            self.evidence.get(&class).copied().unwrap_or_default();
        let mut values = [1.0, popularity, 0.0, 0.0, 0.0, lift.ln_1p() / 2.0, 0.0, 0.0];
        if instants > 0.0 {
            values[2..5].copy_from_slice(&[1.0, instants.ln(), recency.ln()]);
            values[6..].copy_from_slice(&[popularity, f32::from(is_latest)]);
        }
        values.map(rounded)
    }
}

/// The odd term keeps the rounding boundaries away from round values, where float errors would decide the result.
fn rounded(covariate: f32) -> i8 {
    (covariate / UNIT + 0.0123).round() as i8
}
