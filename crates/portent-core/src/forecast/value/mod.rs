//! Expected future reward, V = ∫ A·p(δ) · g(δ) dδ, and its prediction error.

mod range;

use std::ops::ControlFlow;

use rayon::prelude::*;

use self::range::{Part, irregularity, range};
use super::amounts::{Amounts, Usual};
use super::{Counts, Sampling, Wanted, for_counts};
use crate::error::{Error, Result};
use crate::event::{Clock, DAY, Event, Log, Position, Range, Scope, SequenceId, Time};
use crate::model::{Model, Predictor, Tracker};
use crate::progress::Progress;
use crate::question::{Origin, Query, QuerySummary, Windows};

/// Within a window this wide in ln δ, 1/δ is within 2.5% of its value at the middle.
const WINDOW: f64 = 0.05;
const MOST_WINDOWS: f64 = 1000.0;
const YEAR: f64 = 365.25 * DAY;
/// A yearly rate is applied in windows over which the discount falls by about this share, but in at most so many.
const RATE_WINDOWS: (f64, f64) = (0.01, 200.0);

/// g: how much less a later reward counts.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Discount {
    /// Every reward before the horizon counts in full.
    #[default]
    None,
    /// A reward counts as its amount over its delay.
    Hyperbolic,
    /// A reward is divided by one plus this rate for each year of its delay.
    Yearly(f64),
}

/// What an event of some type is worth.
#[derive(Debug, Clone, PartialEq)]
pub enum Reward {
    Fixed(f64),
    /// The event's own value of an attribute, or the negative of that.
    Attribute {
        name: String,
        is_negative: bool,
    },
}

impl Reward {
    pub fn attribute(&self) -> Option<&str> {
        match self {
            Self::Fixed(_) => None,
            Self::Attribute { name, .. } => Some(name),
        }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Options {
    /// The reward A of each type, by name.
    pub rewards: Vec<(String, Reward)>,
    /// Default: from the model.
    pub horizon: Option<f64>,
    pub discount: Discount,
    pub sampling: Sampling,
}

/// A class's reward: a number, or the index of its attribute's amounts with whether they are subtracted.
#[derive(Clone, Copy)]
enum Source {
    Fixed(f64),
    Amounts(usize, bool),
}

pub struct ValueFunction<'m> {
    model: &'m Model,
    predictor: Predictor,
    /// The rewarded classes in rising order, and the reward of each.
    classes: Vec<usize>,
    rewards: Vec<Source>,
    amounts: Vec<Amounts>,
    windows: Windows,
    /// The discount g in each window.
    weights: Vec<f64>,
    sampling: Sampling,
}

/// The value V, and how many of its paths were capped.
#[derive(Debug, Clone, Copy)]
pub struct Estimate {
    pub value: f64,
    pub capped: u64,
}

impl Discount {
    /// Windows up to a horizon within which the discount hardly changes, and the discount in each.
    fn windows(self, model: &Model, horizon: f64) -> Result<(Windows, Vec<f64>)> {
        let shortest = model.grid.shortest;
        let windows = match self {
            Self::None => Windows::whole(horizon),
            Self::Hyperbolic => {
                let count = ((horizon / shortest).ln() / WINDOW).ceil().clamp(0.0, MOST_WINDOWS) as usize + 1;
                Windows::spaced(shortest, horizon, count)
            }
            Self::Yearly(_) if model.clock == Clock::Plain => {
                return Err(Error::usage(
                    "‹discount_rate› is for a year, and this log's times are plain numbers",
                )
                .with_fix("leave it out, or «ingest» times that are dates"));
            }
            Self::Yearly(rate) => {
                let count =
                    (horizon / YEAR * rate.ln_1p() / RATE_WINDOWS.0).ceil().clamp(1.0, RATE_WINDOWS.1);
                Windows::even(horizon, count as usize)
            }
        };
        let weights = windows.spans().map(|(start, end)| self.at(model, start.midpoint(end))).collect();
        Ok((windows, weights))
    }

    /// The discount after a delay.
    pub(crate) fn at(self, model: &Model, delay: f64) -> f64 {
        match self {
            Self::None => 1.0,
            // Delays below the first node read as the first node, as ages do.
            Self::Hyperbolic => 1.0 / model.grid.shortest.max(delay),
            Self::Yearly(rate) => (1.0 + rate).powf(-delay / YEAR),
        }
    }
}

impl<'m> ValueFunction<'m> {
    /// Amounts are shrunk towards those of `population`, or else towards those of the query's own log.
    pub fn new(query: &Query<'m>, population: Option<&dyn Log>, options: &Options) -> Result<Self> {
        options.sampling.check()?;
        let model = query.model;
        if options.rewards.is_empty() {
            return Err(Error::usage("no type has a reward").with_fix("give ‹reward› as TYPE=AMOUNT"));
        }
        let (windows, weights) =
            options.discount.windows(model, Windows::horizon_of(model, options.horizon)?)?;
        let mut rewards = std::collections::BTreeMap::new();
        let mut amounts: Vec<Amounts> = Vec::new();
        for (name, reward) in &options.rewards {
            let class = query.types.class(name)?;
            let source = match reward {
                Reward::Fixed(amount) => Source::Fixed(*amount),
                Reward::Attribute { name: attribute, is_negative } => {
                    let index = amounts
                        .iter()
                        .position(|own| own.attribute.name == *attribute)
                        .unwrap_or(amounts.len());
                    if index == amounts.len() {
                        let now = query.options.at.unwrap_or(Time::MAX);
                        let named = options.rewards.iter().filter(|own| own.1.attribute() == Some(attribute));
                        let named = named.map(|own| query.types.class(&own.0));
                        let named = named.collect::<Result<Vec<_>>>()?;
                        amounts.push(Amounts::read(
                            query.log(),
                            population,
                            model,
                            (attribute, &named),
                            now,
                        )?);
                    }
                    amounts[index].require(model, &[class], true)?;
                    Source::Amounts(index, *is_negative)
                }
            };
            if rewards.insert(class, source).is_some() {
                return Err(
                    Error::usage(format!("the type {name:?} has two rewards")).with_fix("give it one")
                );
            }
        }
        let sampling = options.sampling.brief_if(!query.is_single());
        let (classes, rewards) = rewards.into_iter().unzip();
        Ok(Self { model, predictor: query.predictor, classes, rewards, amounts, windows, weights, sampling })
    }

    pub fn horizon(&self) -> f64 {
        self.windows.horizon()
    }

    /// The mean discount of rewards that come at a steady rate.
    pub(crate) fn mean_discount(&self) -> f64 {
        let weighted =
            self.windows.spans().zip(&self.weights).map(|((start, end), weight)| (end - start) * weight);
        weighted.sum::<f64>() / self.horizon()
    }

    /// The amounts of each attribute that is a reward, with the classes that it rewards.
    pub fn amounts(&self) -> impl Iterator<Item = (&Amounts, Vec<usize>)> {
        self.amounts.iter().enumerate().map(|(index, amounts)| {
            let own = self.classes.iter().zip(&self.rewards);
            let own = own.filter(|(_, source)| matches!(source, Source::Amounts(own, _) if *own == index));
            (amounts, own.map(|(&class, _)| class).collect())
        })
    }

    fn source(&self, class: usize) -> Option<Source> {
        Some(self.rewards[self.classes.binary_search(&class).ok()?])
    }

    /// What a sequence's next event of a class is expected to be worth, if the class has a reward.
    fn usual(&self, sequence: SequenceId, class: usize) -> Option<Usual> {
        Some(match self.source(class)? {
            Source::Fixed(amount) => Usual::fixed(amount),
            Source::Amounts(index, is_negative) => {
                let usual = self.amounts[index].usual(sequence, class);
                if is_negative { Usual { parts: [usual.parts[1], usual.parts[0]], ..usual } } else { usual }
            }
        })
    }

    /// Visits a range's events up to a time, each with its reward. A missing amount counts as a usual one.
    pub(crate) fn each_reward(
        &self,
        log: &dyn Log,
        range: Range,
        until: Time,
        visit: &mut dyn FnMut(Position, f64),
    ) -> Result<()> {
        let attributes: Vec<_> = self.amounts.iter().map(|own| own.attribute.clone()).collect();
        let scope = Scope { cutoff: Some(until), ..Scope::ALL };
        log.read_attributes(range, scope, &attributes, &mut |logged, values| {
            let reward = self.model.vocabulary.class(logged.kind).and_then(|class| {
                Some(match self.source(class)? {
                    Source::Fixed(amount) => amount,
                    Source::Amounts(index, is_negative) => {
                        let amount =
                            self.amounts[index].or_usual(logged.position.sequence, class, values[index]);
                        if is_negative { -amount } else { amount }
                    }
                })
            });
            visit(logged.position, reward.unwrap_or(0.0));
            ControlFlow::Continue(())
        })
    }

    fn counts(&self, tracker: &mut Tracker<'m>, from: &Origin, wanted: Wanted, sampling: Sampling) -> Counts {
        for_counts(self.model, self.predictor, sampling, self.horizon()).counts(
            tracker,
            from,
            wanted,
            &self.windows,
        )
    }

    /// The future of each rewarded class.
    fn parts(&self, from: &Origin, counts: &Counts) -> Vec<Part> {
        let windows = self.weights.len();
        let each =
            counts.classes.iter().zip(counts.expected.chunks(windows).zip(counts.chance.chunks(windows)));
        let part = |(&class, (expected, chances)): (&usize, (&[f64], &[f64]))| {
            let amount = self.usual(from.id, class)?;
            let count: f64 = expected.iter().sum();
            let discounted: f64 =
                expected.iter().zip(&self.weights).map(|(count, weight)| count * weight).sum();
            let earlier: Vec<Time> = from
                .events
                .iter()
                .filter(|own| self.model.vocabulary.class(own.kind) == Some(class))
                .map(|own| own.time)
                .collect();
            let discount = if count > 0.0 { discounted / count } else { 0.0 };
            Some(Part {
                chance: chances[windows - 1],
                count,
                earlier: earlier.len() as f64,
                irregularity: irregularity(self.model.clock, &earlier),
                amount,
                discount,
            })
        };
        each.filter_map(part).collect()
    }

    /// The value V at `now` after another past of a sequence. `fitted` says nothing of one that has not begun.
    fn worth_after(
        &self,
        tracker: &Tracker<'m>,
        from: &Origin,
        (events, now): (&[Event], Time),
        sampling: Sampling,
    ) -> Option<Estimate> {
        (!events.is_empty() || self.predictor != Predictor::Fitted).then(|| {
            let mut tracker = tracker.clone();
            tracker.replay(events);
            let from = Origin {
                id: from.id,
                ..Origin::new(self.model.clock, from.sequence.clone(), events.to_vec(), now)
            };
            let counts = self.counts(&mut tracker, &from, Wanted::Classes(&self.classes), sampling);
            Estimate { value: worth(&self.parts(&from, &counts)), capped: counts.capped }
        })
    }

    /// All that is said of an origin, from a tracker that has replayed its past.
    fn outlook(&self, tracker: &mut Tracker<'m>, from: &Origin) -> Outlook {
        let counts = self.counts(tracker, from, Wanted::Together(&self.classes), self.sampling);
        let parts = self.parts(from, &counts);
        let independent = || 1.0 - parts.iter().map(|own| 1.0 - own.chance).product::<f64>();
        Outlook {
            worth: Estimate { value: worth(&parts), capped: counts.capped },
            range: range(&parts, counts.any.map_or_else(independent, |any| any[0])),
            events: parts.iter().map(|own| own.count).sum(),
            active: counts.any.map(|any| any[1]),
        }
    }
}

fn worth(parts: &[Part]) -> f64 {
    parts.iter().map(|own| own.amount.mean() * own.count * own.discount).sum()
}

#[derive(Debug, Clone, Copy)]
pub struct Outlook {
    pub worth: Estimate,
    /// The 10% and 90% points of the reward.
    pub range: [f64; 2],
    /// The expected count of the rewarded types.
    pub events: f64,
    /// The chance that one of them ever comes. Only the survival model gives it.
    pub active: Option<f64>,
}

/// One sequence's value now.
pub struct Row<'a> {
    pub origin: &'a Origin,
    pub outlook: Outlook,
    /// The value without the supposed events, if there are any.
    pub otherwise: Option<Estimate>,
}

/// Hands `take` each sequence's value, a batch at a time.
pub fn value<'m>(
    query: &Query<'m>,
    function: &ValueFunction<'m>,
    progress: &dyn Progress,
    mut take: impl FnMut(&[Row]),
) -> Result<QuerySummary> {
    let supposed = query.options.supposed.len();
    let ask = |tracker: &mut Tracker<'m>, from: &Origin| {
        let real = (supposed > 0).then(|| &from.events[..from.events.len() - supposed]);
        let otherwise =
            real.and_then(|real| function.worth_after(tracker, from, (real, from.now), function.sampling));
        (function.outlook(tracker, from), otherwise)
    };
    query.origins().map(64, progress, ask, |origins, answers| {
        let rows = origins.iter().zip(answers).map(|(origin, (outlook, otherwise))| Row {
            origin,
            outlook,
            otherwise,
        });
        take(&rows.collect::<Vec<_>>());
        Ok(())
    })
}

/// One step of a trace: an event, or the silence from the last one until now.
pub struct Step<'a> {
    pub sequence: &'a str,
    pub time: Time,
    pub kind: &'a str,
    pub reward: f64,
    pub worth: Estimate,
    /// E = reward + V(now) − V(before), where before is just after the step before.
    pub error: Option<f64>,
}

/// Hands `take` one step for each of a sequence's `last` events (zero means all), and one for the silence since.
pub fn trace<'m>(
    query: &Query<'m>,
    function: &ValueFunction<'m>,
    last: usize,
    progress: &dyn Progress,
    mut take: impl FnMut(&[Step]),
) -> Result<QuerySummary> {
    let lookback = query.lookback();
    let last = if last == 0 { usize::MAX } else { last };
    let sampling = function.sampling.brief_if(true);
    let ask = |tracker: &mut Tracker<'m>, from: &Origin| -> Vec<(usize, Time, Option<Estimate>)> {
        let events = &from.events;
        let after_each = (events.len().saturating_sub(last)..=events.len())
            .map(|seen| (seen, events[seen.saturating_sub(1)].time));
        let points: Vec<_> =
            after_each.chain((from.silence > 0.0).then_some((events.len(), from.now))).collect();
        let worth = |seen: usize, now| {
            function.worth_after(tracker, from, (lookback.trim(&events[..seen]), now), sampling)
        };
        points.into_par_iter().map(|(seen, now)| (seen, now, worth(seen, now))).collect()
    };
    query.origins().longer_by(last).map(16, progress, ask, |origins, answers| {
        let mut steps = Vec::new();
        for (from, points) in origins.iter().zip(&answers) {
            let rewards = rewards_of(query, function, from)?;
            for (&(seen_before, _, before), &(seen, time, worth)) in points.iter().zip(&points[1..]) {
                let kind = (seen > seen_before).then(|| from.events[seen - 1].kind);
                let reward = if kind.is_some() { rewards[seen - 1] } else { 0.0 };
                let kind = kind.map_or("(now)", |kind| query.types.name(kind));
                steps.extend(worth.map(|worth| {
                    let error = before.map(|before| reward + worth.value - before.value);
                    Step { sequence: &from.sequence, time, kind, reward, worth, error }
                }));
            }
        }
        take(&steps);
        Ok(())
    })
}

/// The reward of each event of an origin. A supposed event has the sequence's usual amount.
fn rewards_of(query: &Query, function: &ValueFunction, from: &Origin) -> Result<Vec<f64>> {
    let (real, supposed) = from.events.split_at(from.events.len() - query.options.supposed.len());
    let mut rewards = Vec::new();
    if let Some(first) = real.first() {
        let range = Range::From(Position::before(from.id, first.time));
        function.each_reward(query.log(), range, from.now, &mut |_, reward| rewards.push(reward))?;
        rewards.drain(..rewards.len() - real.len());
    }
    let usual =
        |event: &Event| Some(function.usual(from.id, query.model.vocabulary.class(event.kind)?)?.mean());
    rewards.extend(supposed.iter().map(|event| usual(event).unwrap_or(0.0)));
    Ok(rewards)
}
