//! The trait through which every verb asks for chances and counts, and the choice of its implementation.

use super::Sampling;
use super::rates::PaperRates;
use super::sampled::Simulation;
use super::survival::SurvivalModel;
use crate::error::{Error, Result};
use crate::model::{Model, Predictor, Tracker};
use crate::question::{Limit, Origin, Outcome, Query, Status, Windows};

/// Says what will follow an origin. In each method, `tracker` has replayed the origin's past.
pub(crate) trait Forecaster<'m>: Sync {
    /// The expected counts of some classes in each window, and their chances by each window's end.
    fn counts(&self, tracker: &mut Tracker<'m>, origin: &Origin, wanted: Wanted, windows: &Windows)
    -> Counts;

    /// The chance of an outcome, or of each of the likeliest types. A forecaster that can only count gives no
    /// estimate, and [`for_outcomes`] never chooses one.
    fn estimates(&self, _tracker: &mut Tracker<'m>, _origin: &Origin, _asked: &Asked) -> Vec<Estimate> {
        Vec::new()
    }

    /// Returns only the chance of an outcome, without the waits.
    fn chance(&self, tracker: &mut Tracker<'m>, origin: &Origin, asked: &Asked) -> f64 {
        self.estimates(tracker, origin, asked).first().map_or(0.0, |estimate| estimate.chance)
    }
}

/// Chooses the forecaster for what is asked, and for nothing else. A saved outcome is answered with its trees.
pub(crate) fn for_outcomes<'m>(query: &Query<'m>, asked: &Asked) -> Result<Box<dyn Forecaster<'m> + 'm>> {
    check_survival(query)?;
    let own = if let Asked::Outcome(outcome) = asked { outcome.model_in(query.model) } else { None };
    let trees = own.and_then(|own| own.trees.as_ref().ok());
    Ok(Box::new(SurvivalModel { model: query.model, simulation: None, trees }))
}

/// Chooses the forecaster for a predictor's counts up to this horizon.
pub(crate) fn for_counts<'m>(
    model: &'m Model,
    predictor: Predictor,
    sampling: Sampling,
    horizon: f64,
) -> Box<dyn Forecaster<'m> + 'm> {
    let simulation = Simulation { model, sampling };
    if predictor != Predictor::Fitted {
        Box::new(PaperRates { model })
    } else if sampling.simulates(model, predictor) {
        Box::new(simulation)
    } else {
        let simulation = model.prefers_simulation(horizon).then_some(simulation);
        Box::new(SurvivalModel { model, simulation, trees: None })
    }
}

/// Refuses a query that the survival model cannot answer.
pub(super) fn check_survival(query: &Query) -> Result<()> {
    if query.options.predictor.is_some_and(|predictor| predictor != Predictor::Fitted) {
        return Err(Error::usage(format!("{} cannot answer this question", query.predictor.name()))
            .with_fix("leave ‹predictor› out"));
    }
    query.model.survival().map(drop)
}

/// The outcomes whose chances are asked for.
#[derive(Debug, Clone)]
pub enum Asked {
    Outcome(Outcome<usize>),
    /// This many of the classes that are likeliest to come by the limit. Zero asks for all.
    Top(usize, Limit),
}

impl Asked {
    pub fn limit(&self) -> &Limit {
        match self {
            Self::Outcome(Outcome { limit, .. }) | Self::Top(_, limit) => limit,
        }
    }
}

/// The answer to one outcome at one origin.
#[derive(Debug, Clone, Copy)]
pub struct Estimate {
    /// The class that the estimate is for, if the question was [`Asked::Top`].
    pub class: Option<usize>,
    pub status: Status,
    pub chance: f64,
    /// The 10%, 50% and 90% points of the wait from now, given that the target comes, in time or not.
    pub waits: Option<[f64; 3]>,
}

/// The classes whose counts are asked for.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Wanted<'a> {
    /// At least this many of the likeliest classes. Zero asks for all.
    Top(usize),
    Classes(&'a [usize]),
    /// These rising classes, and the chance of any of them.
    Together(&'a [usize]),
}

/// The future of some classes, window by window.
pub(crate) struct Counts {
    /// The classes in rising order. They may be more than were wanted.
    pub classes: Vec<usize>,
    /// The expected counts, as `[class][window]`.
    pub expected: Vec<f64>,
    /// The chances of at least one event by each window's end, in the same shape.
    pub chance: Vec<f64>,
    /// The chance of any of the classes that were wanted together, by the horizon and ever, if the forecaster knows it.
    pub any: Option<[f64; 2]>,
    /// How many simulated paths were stopped at [`Sampling::max_events`].
    pub capped: u64,
}
