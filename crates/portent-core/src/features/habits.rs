//! A sequence's own habits: fading counts of its types, and of what followed the types it has
//! just seen. They are memory, not training, so they keep up when a log drifts.

use super::LOOKBACK;
use crate::hyperparameters::HYPER;
use crate::memory::kernels::{Entry, LANES};

/// The longest run of types that is matched.
const ORDERS: usize = HYPER.habit_order_priors.len();

/// The class of an event whose type was unseen in training.
const UNKNOWN: u16 = u16::MAX;

#[derive(Debug, Clone, Copy)]
struct Past {
    class: u16,
    /// Events back to the previous one of its class, or 0 if that is out of reach.
    back: u16,
    /// Whether it came at the same time as the one before.
    tied: bool,
}

#[derive(Debug, Clone)]
pub(crate) struct Habits {
    /// The latest events: at least [`LOOKBACK`] of them.
    past: Vec<Past>,
    events: usize,
    /// By class: the fading count, and the number of the latest event from 1.
    counts: Vec<f32>,
    latest: Vec<usize>,
    /// Scratch, all zero between calls: by class, the count after a match of each order.
    followers: Vec<[f32; ORDERS]>,
    found: Vec<usize>,
}

impl Habits {
    pub fn new(classes: usize) -> Self {
        let counts = vec![0.0; classes];
        let latest = vec![0; classes];
        let followers = vec![[0.0; ORDERS]; classes];
        Self { past: Vec::new(), events: 0, counts, latest, followers, found: Vec::new() }
    }

    pub fn clear(&mut self) {
        self.past.clear();
        self.events = 0;
        self.counts.fill(0.0);
        self.latest.fill(0);
    }

    pub fn observe(&mut self, class: Option<usize>, tied: bool) {
        self.events += 1;
        // The floor keeps the counts clear of denormal numbers.
        self.counts.iter_mut().for_each(|count| *count = (*count * HYPER.habit_decay).max(1e-20));
        if let Some(leaving) = self.class_ago(LOOKBACK - 1) {
            self.counts[leaving] = (self.counts[leaving] - HYPER.habit_decay.powi(LOOKBACK as i32)).max(0.0);
        }
        if self.past.len() == 2 * LOOKBACK {
            self.past.drain(..LOOKBACK);
        }
        let Some(class) = class else { return self.past.push(Past { class: UNKNOWN, back: 0, tied }) };
        let back = Some(self.ago(class)).filter(|&back| self.latest[class] > 0 && back < LOOKBACK);
        self.past.push(Past { class: class as u16, back: back.unwrap_or(0) as u16, tied });
        self.counts[class] += 1.0;
        self.latest[class] = self.events;
    }

    /// Events so far.
    pub fn events(&self) -> usize {
        self.events
    }

    /// Events since the class's latest.
    pub fn ago(&self, class: usize) -> usize {
        self.events - self.latest[class]
    }

    pub fn count(&self, class: usize) -> f32 {
        self.counts[class]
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
    pub fn write(&mut self, shares: &[f32], recent: impl Iterator<Item = usize>, habits: &mut Vec<Entry>) {
        let share = |class: usize| shares.get(class).copied().unwrap_or(1.0);
        for class in recent {
            habits.push(Entry::new(
                class * LANES,
                (1.0 + self.counts[class] / (HYPER.habit_prior * share(class))).ln(),
            ));
        }
        let totals = self.count_followers();
        let total =
            (1.0 - HYPER.habit_decay.powi(self.events.min(LOOKBACK) as i32)) / (1.0 - HYPER.habit_decay);
        for class in self.found.drain(..) {
            let mut below =
                (self.counts[class] + HYPER.habit_prior * share(class)) / (total + HYPER.habit_prior);
            for (order, count) in std::mem::take(&mut self.followers[class])
                .into_iter()
                .enumerate()
                .filter(|&(_, count)| count > 0.0)
            {
                let prior = HYPER.habit_order_priors[order];
                habits.push(Entry::new(class * LANES + 1 + order, (1.0 + count / (prior * below)).ln()));
                below = (count + prior * below) / (totals[order] + prior);
            }
        }
    }

    /// Walks back through the last type's occurrences: the place of each, its weight, and what came next.
    fn occurrences(past: &[Past]) -> impl Iterator<Item = (usize, f32, Past)> {
        let earlier = |&(place, weight): &(usize, f32)| {
            let back = usize::from(past[place].back);
            (back > 0 && past.len() - place + back + ORDERS <= LOOKBACK)
                .then(|| (place - back, weight * HYPER.habit_occurrence_decay))
        };
        let now = past.len().checked_sub(1).map(|now| (now, 1.0 / HYPER.habit_occurrence_decay));
        let known = std::iter::successors(now, earlier)
            .skip(1)
            .take(HYPER.habit_occurrences)
            .map(|(place, weight)| (place, weight, past[place + 1]));
        known.filter(|(.., next)| next.class != UNKNOWN)
    }

    /// Counts what came after the last type, after the last two, and so on.
    fn count_followers(&mut self) -> [f32; ORDERS] {
        let mut totals = [0.0; ORDERS];
        for (then, mut matched, next) in Self::occurrences(&self.past) {
            let now = self.past.len() - 1;
            let counts = &mut self.followers[usize::from(next.class)];
            if counts[0] == 0.0 {
                self.found.push(usize::from(next.class));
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

    /// For each class, its fading counts after the last type: in all, and as a tie.
    pub fn count_ties(&self, counts: &mut [[f32; 2]]) {
        counts.fill([0.0; 2]);
        for (_, weight, next) in Self::occurrences(&self.past) {
            let [all, tied] = &mut counts[usize::from(next.class)];
            (*all, *tied) = (*all + weight, *tied + weight * f32::from(next.tied));
        }
    }
}
