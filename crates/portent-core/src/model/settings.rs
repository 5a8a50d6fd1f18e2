//! The options that are fixed when a model is first trained.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::credit::Mean;
use crate::calendar::{Calendar, Date, WorkingHours};
use crate::error::{Message, message};
use crate::event::{Tail, Zone};
use crate::hyperparameters::HYPER;

/// The options that shape a model. `None` stands for the saved model's value, or else for the default.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    /// Default: open, unless the clock is plain and the sequences do not share it.
    pub tail: Option<Tail>,
    /// The types that end a sequence, sorted, or `none`. Default: inferred.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub end: Option<Vec<String>>,
    /// The types that say only that a sequence is no longer watched, sorted.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub censor: Option<Vec<String>>,
    /// The attributes to read, or `none`. Default: those that help and do not leak.
    #[serde(rename = "use", skip_serializing_if = "Option::is_none")]
    pub used: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ignore: Option<Vec<String>>,
    /// The working hours as [`WorkingHours`] writes them, or `none`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hours: Option<String>,
    /// The holidays in rising order.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub holidays: Option<Vec<Date>>,
    /// The memory's sharpness k, which is 8 by default.
    pub sharpness: Option<usize>,
    /// The grid's ends and size. Default: from the data.
    pub shortest: Option<f64>,
    pub longest: Option<f64>,
    pub nodes: Option<usize>,
    /// The weight of M's pseudo-event. Default 1.
    pub prior: Option<f64>,
    /// C's rate. Default: 0.01 or 0.001, whichever predicts better.
    pub learning_rate: Option<f64>,
    /// How C averages. By default it averages the logarithm.
    pub credit_mean: Option<Mean>,
    /// The most classes that a model may have, which is 50,000 by default.
    pub max_types: Option<usize>,
    /// The seed of training's random numbers, which is 0 by default.
    pub seed: Option<u64>,
}

impl Settings {
    /// Sorts the names of a setting that is a set, so that another order does not make another model.
    pub fn list(names: &[String]) -> Option<Vec<String>> {
        let names: BTreeSet<String> = names.iter().cloned().collect();
        (!names.is_empty()).then(|| names.into_iter().collect())
    }

    /// The same settings with every default that does not depend on the log.
    pub fn filled(&self, tail: Tail) -> Self {
        Self {
            tail: self.tail.or(Some(tail)),
            sharpness: Some(self.sharpness()),
            prior: Some(self.prior()),
            credit_mean: Some(self.credit_mean()),
            max_types: Some(self.max_types()),
            seed: Some(self.seed()),
            ..self.clone()
        }
    }

    /// The calendar that these settings give in a zone.
    pub fn calendar(&self, zone: Zone) -> Calendar {
        let hours = self.hours.as_deref().and_then(|text| text.parse::<WorkingHours>().ok());
        Calendar { zone, hours, holidays: self.holidays.clone().unwrap_or_default() }
    }

    /// These settings with the hours and the holidays of `asked`, where it has any. Those change from year to year, so
    /// they may differ from a model's own.
    pub fn with_calendar_of(&self, asked: &Self) -> Self {
        let hours = asked.hours.clone().or(self.hours.clone());
        Self { hours, holidays: asked.holidays.clone().or(self.holidays.clone()), ..self.clone() }
    }

    pub fn sharpness(&self) -> usize {
        self.sharpness.unwrap_or(HYPER.sharpness)
    }

    pub fn prior(&self) -> f64 {
        self.prior.unwrap_or(1.0)
    }

    pub fn credit_mean(&self) -> Mean {
        self.credit_mean.unwrap_or(Mean::Log)
    }

    pub fn max_types(&self) -> usize {
        self.max_types.unwrap_or(HYPER.max_types)
    }

    pub fn seed(&self) -> u64 {
        self.seed.unwrap_or(0)
    }

    /// Each setting by its option's name, in order. One that is not set is null.
    pub fn by_name(&self) -> Map<String, Value> {
        serde_json::to_value(self).and_then(serde_json::from_value).unwrap_or_default()
    }

    /// The first of these settings that differs from a model's own, as "with ‹seed=1›" or "without ‹nodes›".
    pub fn first_clash(&self, own: &Self) -> Option<Message> {
        let own = own.with_calendar_of(self).by_name();
        let mut asked = self.by_name().into_iter().filter(|(_, value)| !value.is_null());
        let (name, _) = asked.find(|(name, value)| own.get(name) != Some(value))?;
        Some(match own.get(&name).unwrap_or(&Value::Null) {
            Value::Null => message!("without ‹{name}›", name),
            Value::String(text) => message!("with ‹{name}={text}›", name, text),
            Value::Array(_) => message!("with another ‹{name}›", name),
            value => message!("with ‹{name}={value}›", name, value),
        })
    }
}
