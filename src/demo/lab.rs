//! Trains on a few kinds of trial, repeated, under the paper's ideal conditions.

use portent_core::event::{Clock, Event, Record, SliceLog, Time};
use portent_core::insight::associations::curve;
use portent_core::model::credit::Mean;
use portent_core::model::{Model, Predictor, Settings};
use portent_core::train::{Options, train};

use crate::error::{Error, Result};
use crate::progress::Silent;

/// The distance between nodes in ln τ.
const STEP: f64 = 0.1;
/// Trials lie this many units apart: far past the memory's reach, and so that events are rare.
const APART: f64 = 1000.0;

/// A trial's events, each at its time from the start.
pub(super) type Trial<'a> = &'a [(&'a str, f64)];

#[derive(Debug, Clone, Copy)]
pub(super) struct Lab {
    pub mean: Mean,
    pub sharpness: usize,
    pub trials: usize,
    /// The lag of the grid's middle node, and how many nodes lie on each side of it.
    pub unit: f64,
    pub side: usize,
}

pub(super) struct Learned {
    pub model: Model,
}

impl Lab {
    pub fn new(mean: Mean) -> Self {
        Self { mean, sharpness: 8, trials: 400, unit: 1.0, side: 32 }
    }

    /// Trains M and C on these kinds of trial, taken in turn.
    pub fn learn(self, kinds: &[Trial]) -> Result<Learned> {
        let mut records = Vec::new();
        for (trial, events) in kinds.iter().cycle().take(self.trials).enumerate() {
            for &(kind, time) in *events {
                let time = Time::from_number(trial as f64 * APART * self.unit + time);
                records.push(Record { sequence: "trials", time, kind });
            }
        }
        let width = (self.side as f64 * STEP).exp();
        let settings = Settings {
            sharpness: Some(self.sharpness),
            shortest: Some(self.unit / width),
            longest: Some(self.unit * width),
            nodes: Some(2 * self.side + 1),
            prior: Some(1e-30),
            learning_rate: Some(0.05),
            credit_mean: Some(self.mean),
            ..Settings::default()
        };
        Learned::of(&records, settings, Predictor::Credit)
    }
}

impl Learned {
    pub fn of(records: &[Record], settings: Settings, until: Predictor) -> Result<Self> {
        let log = SliceLog::new(Clock::Plain, records, &[]);
        let options = Options { settings, until: Some(until.into()), ..Options::default() };
        let model = train(&log, None, &options, &Silent)?.model;
        Ok(Self { model })
    }

    pub fn class(&self, name: &str) -> Result<usize> {
        let class = self.model.vocabulary.names().iter().position(|known| known == name);
        class.ok_or_else(|| {
            Error::data(format!("{name} never occurred in training")).with_fix("give more ‹events›")
        })
    }

    pub fn event(&self, name: &str, time: f64) -> Result<Event> {
        Ok(Event::new(Time::from_number(time), self.model.vocabulary.kind(self.class(name)?)))
    }

    /// M by lag.
    pub fn pairwise(&self, cue: &str, outcome: &str) -> Result<Vec<(f64, f64)>> {
        let class = self.class(outcome)?;
        let base_rate = self.model.pairwise.as_ref().map_or(0.0, |pairwise| pairwise.base_rate(class));
        Ok(curve(&self.model, self.class(cue)?, class)
            .iter()
            .map(|point| (point.lag, point.lift * base_rate))
            .collect())
    }

    /// exp C by lag.
    pub fn credit(&self, cue: &str, outcome: &str) -> Result<Vec<(f64, f64)>> {
        let points = curve(&self.model, self.class(cue)?, self.class(outcome)?);
        Ok(points.iter().filter_map(|point| Some((point.lag, point.credit?))).collect())
    }

    /// The outcome's rate at each of these delays after the cue alone.
    pub fn rates(&self, predictor: Predictor, cue: &str, outcome: &str, delays: &[f64]) -> Result<Vec<f64>> {
        let mut tracker = self.model.tracker(predictor)?;
        let outcome = self.class(outcome)?;
        tracker.observe(self.event(cue, 0.0)?);
        Ok(delays.iter().filter_map(|&delay| Some(tracker.log_rates(delay)?[outcome].exp())).collect())
    }
}

/// A curve's value at the node nearest a lag.
pub(super) fn at(curve: &[(f64, f64)], lag: f64) -> f64 {
    let off = |point: &&(f64, f64)| (point.0 / lag).ln().abs();
    curve.iter().min_by(|a, b| off(a).total_cmp(&off(b))).map_or(0.0, |point| point.1)
}

/// The part of a curve that the figures show.
pub(super) fn shown(mut curve: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    curve.retain(|point| (0.15..5.0).contains(&point.0));
    curve
}
