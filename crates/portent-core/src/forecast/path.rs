//! One sampled future, an event at a time.

use rand::RngExt;

use crate::error::{Error, Result, message};
use crate::event::{Event, Time};
use crate::model::{Model, Predictor, Tracker};
use crate::question::Origin;
use crate::random::{Random, stream};

const MOST_PATHS: usize = 1_000_000;
/// The most events that one run may write or one path may have.
pub(crate) const MOST_EVENTS: usize = 10_000_000;

#[derive(Debug, Clone, Copy)]
pub struct Sampling {
    /// The number of paths for each sequence. Without it, timelines come from the survival model where there is one.
    pub paths: Option<usize>,
    pub seed: u64,
    /// A path is stopped at this many events.
    pub max_events: usize,
    /// Unless `paths` is given, a timeline's paths hold about this many events in all.
    pub budget: usize,
}

impl Default for Sampling {
    fn default() -> Self {
        Self { paths: None, seed: 0, max_events: 10_000, budget: 40_000 }
    }
}

impl Sampling {
    /// Whether a predictor's chances come from anything but the survival model.
    pub fn simulates(self, model: &Model, predictor: Predictor) -> bool {
        self.paths.is_some() || predictor != Predictor::Fitted || model.survival.is_none()
    }

    /// Cuts the budget to a tenth if `many`, which is for a question that needs many timelines.
    pub(crate) fn brief_if(self, many: bool) -> Self {
        Self { budget: if many { self.budget / 10 } else { self.budget }, ..self }
    }

    pub(crate) fn check(self) -> Result<()> {
        for (option, value, most) in
            [("paths", self.paths.unwrap_or(1), MOST_PATHS), ("max_events", self.max_events, MOST_EVENTS)]
        {
            if !(1..=most).contains(&value) {
                return Err(Error::usage(message!("‹{option}› is out of range", option))
                    .with_fix(format!("give from 1 to {most}")));
            }
        }
        Ok(())
    }
}

/// The next event, should one come before the horizon.
pub(crate) struct Step {
    /// The probability that an event comes before the horizon.
    pub chance: f64,
    wait: f64,
    /// The time from now to the event.
    pub offset: f64,
    /// Each class's probability, given that wait.
    pub shares: Vec<f32>,
}

pub(crate) struct Path<'m> {
    model: &'m Model,
    tracker: Tracker<'m>,
    random: Random,
    horizon: f64,
    /// The time of the last event, and its offset from now.
    last: (Time, f64),
    silence: f64,
}

impl<'m> Path<'m> {
    /// Branches from a tracker that has replayed the origin's past.
    pub fn new(
        model: &'m Model,
        tracker: &Tracker<'m>,
        from: &Origin,
        horizon: f64,
        seed: u64,
        number: usize,
    ) -> Self {
        Self {
            model,
            tracker: tracker.clone(),
            random: stream(seed, &from.sequence, number as u64),
            horizon,
            last: (tracker.last_time().unwrap_or(from.now), -from.silence),
            silence: from.silence,
        }
    }

    /// Draws the next wait, among those that end before the horizon.
    pub fn propose(&mut self) -> Step {
        let level = self.random.random();
        self.propose_at(level)
    }

    /// Takes the wait at a given quantile of those that end before the horizon.
    pub fn propose_at(&mut self, level: f64) -> Step {
        let distribution = self.tracker.wait();
        let until = (self.horizon - self.last.1).max(0.0);
        let in_time = distribution.within(self.silence, until);
        let wait = distribution.quantile(self.silence, level * in_time);
        let chance = distribution.something(self.silence) * in_time;
        let offset = self.last.1 + wait;
        Step { chance, wait, offset, shares: self.tracker.classes_after(wait) }
    }

    /// Draws whether the step's event occurs.
    pub fn happens(&mut self, step: &Step) -> bool {
        self.random.random::<f64>() < step.chance
    }

    /// Draws the step's class, and goes on from it.
    pub fn take(&mut self, step: &Step) -> (Time, usize) {
        let mut left =
            self.random.random::<f64>() * step.shares.iter().map(|&share| f64::from(share)).sum::<f64>();
        let drawn = step.shares.iter().position(|&share| {
            left -= f64::from(share);
            left < 0.0
        });
        let time = self.model.clock.after(self.last.0, step.wait);
        let class = drawn.unwrap_or(0);
        self.tracker.observe(Event::new(time, self.model.vocabulary.kind(class)));
        (self.last, self.silence) = ((time, step.offset), 0.0);
        (time, class)
    }
}
