//! The baselines that know only the order of types: `frequent` and `markov`.

use foldhash::HashMap;

use crate::error::Result;
use crate::event::Log;
use crate::model::Model;

/// The most types that a prediction looks back on.
pub(crate) const ORDER: usize = 3;
/// The order is chosen on the last fifth of the training events, but on no more than this many.
const VALIDATION: u64 = 50_000;
/// No new context is counted past this many, which bounds memory use.
const CONTEXTS: usize = 1 << 19;

/// The latest classes of a sequence, 16 bits each, with the latest in the lowest bits. Zero pads a sequence's start.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Context(u64);

impl Context {
    pub fn then(self, class: Option<usize>) -> Self {
        Self(self.0 << 16 | class.map_or(0xFFFF, |class| class as u64 + 1))
    }

    /// The latest `order` classes, marked with the order.
    fn latest(self, order: usize) -> Self {
        Self(self.0 & ((1 << (16 * order)) - 1) | (order as u64) << 48)
    }
}

/// What followed each context in the training events.
pub(crate) struct Markov {
    totals: Vec<f64>,
    followers: HashMap<Context, Vec<(u32, u32)>>,
    /// The order that did best on validation.
    pub order: usize,
}

impl Markov {
    pub fn count(log: &dyn Log, model: &Model) -> Result<Self> {
        let totals = vec![1.0; model.vocabulary.len()];
        let mut markov = Self { totals, followers: HashMap::default(), order: 0 };
        let counted_first = model.events - (model.events / 5).min(VALIDATION);
        let mut held = Vec::new();
        let mut seen = 0;
        let mut sequence = None;
        let mut context = Context::default();
        log.scan(model.scope, &mut |logged| {
            let class = model.vocabulary.class(logged.kind);
            seen += 1;
            if sequence.replace(logged.position.sequence) != Some(logged.position.sequence) {
                context = Context::default();
            } else if let Some(class) = class {
                if seen > counted_first { held.push((context, class)) } else { markov.add(context, class) }
            }
            context = context.then(class);
        })?;
        let loss = |order| -> f64 {
            held.iter().map(|&(context, class)| -markov.probabilities(context, order)[class].ln()).sum()
        };
        let losses = (0..=ORDER).map(|order| (order, loss(order)));
        markov.order = losses.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(order, _)| order);
        for (context, class) in held {
            markov.add(context, class);
        }
        Ok(markov)
    }

    fn add(&mut self, context: Context, class: usize) {
        self.totals[class] += 1.0;
        for order in 1..=ORDER {
            let context = context.latest(order);
            if self.followers.len() >= CONTEXTS && !self.followers.contains_key(&context) {
                return;
            }
            let followers = self.followers.entry(context).or_default();
            match followers.binary_search_by_key(&(class as u32), |follower| follower.0) {
                Ok(place) => followers[place].1 = followers[place].1.saturating_add(1),
                Err(place) => followers.insert(place, (class as u32, 1)),
            }
        }
    }

    /// Witten–Bell back-off: each order is smoothed towards the order below, with one pseudo-event for each distinct
    /// follower that it has seen. Order 0 is the `frequent` baseline.
    pub fn probabilities(&self, context: Context, order: usize) -> Vec<f64> {
        let total: f64 = self.totals.iter().sum();
        let mut shares: Vec<f64> = self.totals.iter().map(|count| count / total).collect();
        for followers in (1..=order).map_while(|order| self.followers.get(&context.latest(order))) {
            let distinct = followers.len() as f64;
            let total = distinct + followers.iter().map(|&(_, count)| f64::from(count)).sum::<f64>();
            for share in &mut shares {
                *share *= distinct / total;
            }
            for &(class, count) in followers {
                shares[class as usize] += f64::from(count) / total;
            }
        }
        shares
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_order_leans_on_the_one_below() {
        let mut markov = Markov { totals: vec![1.0; 2], followers: HashMap::default(), order: 0 };
        let after = |class| Context::default().then(Some(class));
        for (before, class) in [(0, 1), (0, 1), (0, 1), (1, 0)] {
            markov.add(after(before), class);
        }
        assert_eq!(markov.probabilities(after(0), 0), [2.0 / 6.0, 4.0 / 6.0]);
        assert!((markov.probabilities(after(0), 1)[1] - (3.0 + 4.0 / 6.0) / 4.0).abs() < 1e-12);
        assert_eq!(markov.probabilities(Context::default().then(None), 3), [2.0 / 6.0, 4.0 / 6.0]);
    }
}
