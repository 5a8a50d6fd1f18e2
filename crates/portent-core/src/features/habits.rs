//! A sequence's own habits: exponentially decayed counts of its types, and of the types that followed its latest ones
//! before. They are counted when a question is asked, not in training, so they keep up when a log drifts.

use super::cooccurrence::{Cooccurrence, WINDOW};
use super::{FeatureSpec, Features, LOOKBACK};
use crate::hyperparameters::Saved;
use crate::memory::kernels::{Entry, LANES};

/// The longest run of types that is matched.
const ORDERS: usize = Saved::TUNED.habit_order_priors.len();

/// The features with a lower index form a predictor by themselves: the counts, and the followers of each order.
pub(crate) const OWN_HABITS: usize = 1 + ORDERS;
/// With rare types there are four more features: what follows the last event in the whole log, what follows the events
/// before it, whether a rare class is already in the latest instant, and how recently it came.
const NEXT: usize = OWN_HABITS;
const LATER: usize = NEXT + 1;
const IN_INSTANT: usize = LATER + 1;
const RECENCY: usize = IN_INSTANT + 1;

/// The class of an event whose type was unseen in training.
const UNKNOWN: u16 = u16::MAX;

#[derive(Debug, Clone, Copy)]
struct Past {
    class: u16,
    /// How many events earlier its class last occurred, or 0 if that is out of reach.
    back: u16,
    /// Whether the event has the same time as the one before.
    tied: bool,
    /// The time since the sequence's first event.
    time: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct Habits<'m> {
    hyper: &'m Saved,
    /// The latest events: at least [`LOOKBACK`] of them.
    past: Vec<Past>,
    events: usize,
    /// The classes from this one on share a column.
    common: usize,
    /// For each column, the decayed count and the number of its latest event, from 1.
    counts: Vec<f32>,
    latest: Vec<usize>,
    /// Scratch that is zero between calls: for each output, its count after a match of each order.
    followers: Vec<[f32; ORDERS]>,
    found: Vec<(usize, usize)>,
    /// Scratch: for each output, a rare class's decayed count and a sum of lifts.
    sums: Vec<[f32; 2]>,
}

impl<'m> Habits<'m> {
    pub fn new(spec: &'m FeatureSpec) -> Self {
        Self {
            hyper: &spec.hyper,
            past: Vec::new(),
            events: 0,
            common: spec.common,
            counts: vec![0.0; spec.columns()],
            latest: vec![0; spec.columns()],
            followers: Vec::new(),
            found: Vec::new(),
            sums: Vec::new(),
        }
    }

    pub fn clear(&mut self) {
        self.past.clear();
        self.events = 0;
        self.counts.fill(0.0);
        self.latest.fill(0);
    }

    pub fn observe(&mut self, class: Option<usize>, tied: bool, time: f64) {
        self.events += 1;
        // The floor keeps the counts clear of denormal numbers.
        for count in &mut self.counts {
            *count = (*count * self.hyper.habit_decay).max(1e-20);
        }
        if let Some(leaving) = self.class_ago(LOOKBACK - 1).map(|class| class.min(self.common)) {
            self.counts[leaving] =
                (self.counts[leaving] - self.hyper.habit_decay.powi(LOOKBACK as i32)).max(0.0);
        }
        if self.past.len() == 2 * LOOKBACK {
            self.past.drain(..LOOKBACK);
        }
        let Some(class) = class else { return self.past.push(Past { class: UNKNOWN, back: 0, tied, time }) };
        let back = match class < self.common {
            true => Some(self.ago(class)).filter(|&back| self.latest[class] > 0 && back < LOOKBACK),
            false => {
                let mut recent = self.past.iter().rev().take(self.hyper.favourite_events);
                recent.position(|past| past.class == class as u16).map(|ago| ago + 1)
            }
        };
        self.past.push(Past { class: class as u16, back: back.unwrap_or(0) as u16, tied, time });
        self.counts[class.min(self.common)] += 1.0;
        self.latest[class.min(self.common)] = self.events;
    }

    /// The time since the last event's class came before, if that is remembered.
    pub fn since_own(&self) -> Option<f64> {
        let last = self.past.last().filter(|last| last.back > 0)?;
        Some(last.time - self.past[self.past.len() - 1 - usize::from(last.back)].time)
    }

    /// The class and time of each event within reach that has a class, latest first.
    pub fn latest(&self) -> impl DoubleEndedIterator<Item = (usize, f64)> + '_ {
        let known =
            self.past[self.past.len().saturating_sub(LOOKBACK)..].iter().filter(|past| past.class != UNKNOWN);
        known.rev().map(|past| (usize::from(past.class), past.time))
    }

    /// The number of events so far.
    pub fn events(&self) -> usize {
        self.events
    }

    /// The number of events since the column's latest.
    pub fn ago(&self, column: usize) -> usize {
        self.events - self.latest[column]
    }

    pub fn count(&self, column: usize) -> f32 {
        self.counts[column]
    }

    /// The class of the event this many before the last.
    pub fn class_ago(&self, ago: usize) -> Option<usize> {
        let past = self.past[self.past.len().checked_sub(ago + 1)?];
        (past.class != UNKNOWN).then_some(usize::from(past.class))
    }

    /// Writes what each habit adds to the logits of the `recent` classes, and of the followers.
    ///
    /// Each order is a count smoothed towards the order below, p′ = (count + α·p)/(total + α), so
    /// ln p′ is ln p + ln(1 + count/(α·p)) less a constant: zero for a class with no count.
    /// Added to the log shares, the habits are thus a predictor of their own.
    pub fn write(
        &mut self,
        spec: &FeatureSpec,
        recent: impl Iterator<Item = usize>,
        left_out: Option<usize>,
        features: &mut Features,
    ) {
        let hyper = self.hyper;
        let share = |class: usize| spec.shares.get(class).copied().unwrap_or(1.0);
        let lift = |class: usize, count: f32| (1.0 + count / (hyper.habit_prior * share(class))).ln();
        for class in recent.filter(|&column| column < self.common) {
            features.habits.push(Entry::new(class * LANES, lift(class, self.counts[class])));
        }
        if let Some(counts) = &spec.rare {
            self.list_favourites(counts, features);
            for (output, &class) in (self.common + 1..).zip(&features.listed) {
                features.habits.push(Entry::new(output * LANES, lift(class.into(), self.sums[output][0])));
            }
            self.write_followers(counts, left_out, features);
        }
        let totals = self.count_followers(features);
        let total =
            (1.0 - hyper.habit_decay.powi(self.events.min(LOOKBACK) as i32)) / (1.0 - hyper.habit_decay);
        for (class, output) in self.found.drain(..) {
            let count = if class < self.common {
                self.counts[class]
            } else {
                self.sums.get(output).map_or(0.0, |sums| sums[0])
            };
            let mut below = (count + hyper.habit_prior * share(class)) / (total + hyper.habit_prior);
            let by_order = std::mem::take(&mut self.followers[output]);
            for (order, count) in by_order.into_iter().enumerate().filter(|&(_, count)| count > 0.0) {
                let prior = hyper.habit_order_priors[order];
                let lift = (1.0 + count / (prior * below)).ln();
                features.habits.push(Entry::new(output * LANES + 1 + order, lift));
                below = (count + prior * below) / (totals[order] + prior);
            }
        }
    }

    /// Puts the rare classes that this sequence has had most recently on the shortlist.
    fn list_favourites(&mut self, counts: &Cooccurrence, features: &mut Features) {
        self.sums.clear();
        self.sums.resize(self.common + 1, [0.0; 2]);
        let mut weight = 1.0;
        let mut in_instant = true;
        for (ago, past) in self.past.iter().rev().take(self.hyper.favourite_events).enumerate() {
            let class = usize::from(past.class);
            if counts.rare().contains(&class) {
                let output = match features.listed.len() < self.hyper.favourites {
                    true => features.list(self.common, class),
                    false => features.output(self.common, class),
                };
                if output == self.sums.len() {
                    self.sums.push([0.0; 2]);
                    let recency = 6.0 / (1.0 + ago as f32).sqrt();
                    features.habits.push(Entry::new(output * LANES + RECENCY, recency));
                    features.habits.extend(in_instant.then(|| Entry::new(output * LANES + IN_INSTANT, 6.0)));
                }
                self.sums[output][0] += weight;
            }
            weight *= self.hyper.habit_decay;
            in_instant &= past.tied;
        }
    }

    /// Puts on the shortlist what follows the latest classes in the log at large.
    fn write_followers(&mut self, counts: &Cooccurrence, left_out: Option<usize>, features: &mut Features) {
        for ago in 0..WINDOW {
            let Some(cue) = self.class_ago(ago) else { continue };
            for (class, lift) in counts.followers(cue, ago, left_out) {
                let output = features.list(self.common, class);
                self.sums.resize(self.sums.len().max(output + 1), [0.0; 2]);
                match ago {
                    0 => features.habits.push(Entry::new(output * LANES + NEXT, lift.ln())),
                    _ => self.sums[output][1] += lift,
                }
            }
        }
        let lifted = self.sums.iter().enumerate().filter(|(_, sums)| sums[1] > 0.0);
        features.habits.extend(lifted.map(|(output, sums)| Entry::new(output * LANES + LATER, sums[1].ln())));
    }

    /// The last type's earlier occurrences, latest first. Each has its index in `past`, its weight and the next event.
    fn occurrences(past: &[Past], hyper: &Saved) -> impl Iterator<Item = (usize, f32, Past)> {
        let earlier = move |&(place, weight): &(usize, f32)| {
            let back = usize::from(past[place].back);
            (back > 0 && past.len() - place + back + ORDERS <= LOOKBACK)
                .then(|| (place - back, weight * hyper.habit_occurrence_decay))
        };
        let now = past.len().checked_sub(1).map(|now| (now, 1.0 / hyper.habit_occurrence_decay));
        let known = std::iter::successors(now, earlier)
            .skip(1)
            .take(hyper.habit_occurrences)
            .map(|(place, weight)| (place, weight, past[place + 1]));
        known.filter(|(.., next)| next.class != UNKNOWN)
    }

    /// Counts what came after the last type, after the last two, and so on.
    fn count_followers(&mut self, features: &mut Features) -> [f32; ORDERS] {
        let mut totals = [0.0; ORDERS];
        for (then, mut matched, next) in Self::occurrences(&self.past, self.hyper) {
            let now = self.past.len() - 1;
            let output = features.list(self.common, next.class.into());
            if output >= self.followers.len() {
                self.followers.resize(output + 1, [0.0; ORDERS]);
            }
            let counts = &mut self.followers[output];
            if counts[0] == 0.0 {
                self.found.push((next.class.into(), output));
            }
            for order in 0..ORDERS {
                if order > then || self.past[then - order].class != self.past[now - order].class {
                    matched = 0.0;
                }
                counts[order] += matched;
                totals[order] += matched;
            }
        }
        totals
    }

    /// Writes how often each output followed the last type, as decayed counts: in all, and as a tie.
    pub fn count_ties(&self, features: &Features, counts: &mut [[f32; 2]]) {
        counts.fill([0.0; 2]);
        for (_, weight, next) in Self::occurrences(&self.past, self.hyper) {
            let [all, tied] = &mut counts[features.output(self.common, next.class.into())];
            (*all, *tied) = (*all + weight, *tied + weight * f32::from(next.tied));
        }
    }
}
