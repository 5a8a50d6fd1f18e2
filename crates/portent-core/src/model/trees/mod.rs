//! Boosted trees, which are fitted for one saved outcome and answer it together with the survival model.

mod ensemble;
pub(crate) mod features;
mod past;

use ensemble::logistic;
pub(crate) use ensemble::{Ensemble, Labels, Node, Split};
pub(crate) use features::FeatureSet;
pub(crate) use past::{Moment, Past};
use serde::{Deserialize, Serialize};

use super::{BaseRates, Model};
use crate::event::Event;

/// What has been learned for one saved outcome.
#[derive(Debug, Clone)]
pub struct OutcomeModel {
    /// The outcome's [key](crate::question::Outcome::key).
    pub key: String,
    pub(crate) base_rates: BaseRates,
    pub trees: Result<Trees, NoTrees>,
}

/// Why an outcome has no trees, so that the survival model answers it alone.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum NoTrees {
    /// Without a limit, the log never shows that the target did not come.
    NoLimit,
    /// The log shows too few independent cases in which it came, or too few in which it did not.
    FewLabels { came: u64, missed: u64 },
}

#[derive(Debug, Clone)]
pub struct Trees {
    pub(crate) features: FeatureSet,
    /// The members' chances are averaged.
    pub(crate) members: Vec<Ensemble>,
    /// The trees' weight in the combined chance. The survival model has the rest.
    pub weight: f64,
    /// The longest time until the limit that the trees have seen. They cannot extrapolate far past it.
    pub(crate) longest_left: f64,
}

impl Trees {
    /// Whether the trees have seen limits about as far away as this one. A change of the clocks adds a little.
    pub(crate) fn reaches(&self, moment: Moment) -> bool {
        moment.left <= 1.25 * self.longest_left
    }

    /// The trees' own chance for a past that has at least one event.
    pub(crate) fn chance(&self, model: &Model, events: &[Event], moment: Moment) -> f64 {
        let mut values = Vec::with_capacity(self.features.features.len());
        Past::of(model, &self.features, events).write(moment, &mut values);
        mean_chance(&self.members, &values)
    }
}

pub(crate) fn mean_chance(members: &[Ensemble], values: &[f32]) -> f64 {
    members.iter().map(|member| f64::from(logistic(member.log_odds(values)))).sum::<f64>()
        / members.len() as f64
}

/// Combines the trees' chance with that of the survival model, on the arcsine scale. That gives a chance near 0 or 1
/// more say than a plain mean does, and unlike log odds it bounds the harm of one that is wrong.
pub(crate) fn combine(weight: f64, trees: f64, survival: f64) -> f64 {
    let angle = |chance: f64| chance.clamp(0.0, 1.0).sqrt().asin();
    (weight * angle(trees) + (1.0 - weight) * angle(survival)).sin().powi(2)
}
