//! The question at the centre of portent: will this target come by this limit?
//!
//! An [`Outcome`] reads a sequence's past for its [`Status`], and a sequence's future for its label. Every verb
//! that gives or scores a chance goes through these two rules.

use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};

use super::{EndTable, Limit, Origin, Types};
use crate::error::{Error, Result};
use crate::event::{Event, Log, Position, Scope, Time};
use crate::features::Over;
use crate::model::Model;

/// A target and a limit. With types by name it belongs to no model and can be saved, and
/// [`resolve`](Self::resolve) turns the names into one model's classes.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Outcome<Type = String> {
    pub target: Target<Type>,
    pub limit: Limit,
}

/// What is waited for.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Target<Type = String> {
    /// An event of any of `types`, before any event of `rivals`.
    First { types: Vec<Type>, rivals: Vec<Type> },
    /// The end of the sequence.
    End,
}

/// What a sequence's past says of an outcome.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    /// The target has not come yet.
    Pending,
    /// The limit has passed without the target, or a rival came first under a deadline.
    Missed,
    /// The target or a rival has come before, and the question is whether the target comes from now on.
    Again,
    /// The target came in time.
    Met,
    /// The sequence stopped being watched before the target came, so the log will not show it.
    Censored,
}

/// What came of an outcome after an origin.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Label {
    /// Whether it came true, or `None` if the sequence stopped being watched first.
    pub came: Option<bool>,
    /// How long after the origin that was known.
    pub after: f64,
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Self::Pending => "pending",
            Self::Missed => "missed",
            Self::Again => "again",
            Self::Met => "met",
            Self::Censored => "censored",
        }
    }

    /// Whether the answer still depends on the future.
    pub fn is_undecided(self) -> bool {
        matches!(self, Self::Pending | Self::Again)
    }
}

impl Outcome {
    /// The same outcome in the classes of a model, which must be able to answer it.
    pub fn resolve(&self, types: &Types) -> Result<Outcome<usize>> {
        let target = match &self.target {
            Target::First { types: names, rivals } => {
                if let Some(name) = names.iter().find(|name| rivals.contains(name)) {
                    return Err(Error::usage(format!("the type {name:?} cannot come before itself"))
                        .with_fix("give it to only one of ‹type› and ‹before›"));
                }
                let (classes, rivals) = (types.classes(names)?, types.classes(rivals)?);
                let model = types.model();
                if let Some(&class) =
                    model.ends.censoring.iter().find(|own| classes.contains(own) || rivals.contains(own))
                {
                    let name = &model.vocabulary.names()[class];
                    return Err(Error::usage(format!(
                        "the type {name:?} only stops the watching, so it has no chance"
                    ))
                    .with_fix("ask a model that was trained without it in ‹censor›"));
                }
                Target::First { types: classes, rivals }
            }
            Target::End => Target::end(types.model())?,
        };
        Ok(Outcome { target, limit: self.limit.clone() })
    }
}

impl Target<usize> {
    /// An event of one class, whatever comes before it.
    pub fn class(class: usize) -> Self {
        Self::First { types: vec![class], rivals: Vec::new() }
    }

    /// The end, if the model knows of one.
    pub fn end(model: &Model) -> Result<Self> {
        if model.ends.is_endless && model.settings.end.is_some() {
            return Err(Error::data("the model was trained with ‹end=none›, so no sequence ends")
                .with_fix("ask about a ‹type›; with ‹miss›, those least likely to have it come first"));
        }
        model.ends.exist().then_some(Self::End).ok_or_else(|| {
            Error::data("the model knows of no way that a sequence ends")
                .with_fix("name the types that end one with «train fresh end=TYPE», or ask about a ‹type›")
        })
    }

    /// `Some(true)` for an event that is the target, and `Some(false)` for a rival.
    fn decided_by(&self, model: &Model, event: &Event) -> Option<bool> {
        let class = model.vocabulary.class(event.kind)?;
        match self {
            Self::First { types, .. } if types.contains(&class) => Some(true),
            Self::First { rivals, .. } => rivals.contains(&class).then_some(false),
            Self::End => (model.ends.is_declared && model.ends.ending.contains(&class)).then_some(true),
        }
    }
}

impl Outcome<usize> {
    /// What the past at an origin says. `is_over` is [`Tracker::is_over`](crate::model::Tracker::is_over) there.
    pub fn status(&self, model: &Model, origin: &Origin, is_over: bool) -> Status {
        let left = origin.left(model);
        let is_deadline = self.limit.counts_the_past();
        let is_end = self.target == Target::End;
        // A sequence that went on after an ending event is open again, so only its last event can be its end.
        let is_censored = model.censors(origin.last());
        let decision = if is_end {
            (is_over && !is_censored).then_some((origin.last().time, true))
        } else {
            let decides = |event: &Event| Some((event.time, self.target.decided_by(model, event)?));
            origin.earlier.iter().chain(&origin.events).find_map(decides)
        };
        match decision {
            Some((time, true))
                if (is_deadline || is_end) && model.clock.between(origin.now, time) <= left =>
            {
                Status::Met
            }
            Some(_) if is_deadline => Status::Missed,
            _ if is_censored && model.clock.between(origin.now, origin.last().time) <= left => {
                Status::Censored
            }
            _ if left < 0.0 => Status::Missed,
            Some(_) => Status::Again,
            None => Status::Pending,
        }
    }

    /// Whether an outcome that was undecided at an origin then came true, by the log's events up to `known_until`.
    /// No prediction of the model enters: an end that is not declared is judged by `ends`.
    pub(crate) fn label(
        &self,
        log: &dyn Log,
        model: &Model,
        ends: &EndTable,
        origin: &Origin,
        known_until: Time,
    ) -> Result<Label> {
        let left = origin.left(model);
        let is_inferred_end = self.target == Target::End && !model.ends.is_declared;
        // An inferred end is a last event, so any event after the limit refutes it.
        let mut last = origin.last();
        let mut label = None;
        log.walk_from(Position::after(origin.id, origin.now), Scope::ALL, &mut |logged| {
            if logged.position.time > known_until {
                return ControlFlow::Break(());
            }
            last = logged.event();
            let is_in_time = model.clock.between(origin.now, last.time) <= left;
            let after = model.clock.between(origin.now, last.time);
            let decided = if is_in_time { self.target.decided_by(model, &last) } else { Some(false) };
            label = match decided {
                Some(came) => Some(Label { came: Some(came), after: after.min(left) }),
                None => model.censors(last).then_some(Label { came: None, after }),
            };
            label.map_or(ControlFlow::Continue(()), |_| ControlFlow::Break(()))
        })?;
        let came = Some(is_inferred_end && ends.has_ended(last, known_until));
        // A sequence that has met a declared end can no longer be censored.
        let after = if model.over_after(last) == Over::Yes {
            model.clock.between(origin.now, last.time)
        } else {
            left
        };
        Ok(label.unwrap_or(Label { came, after }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::calendar::Duration;

    #[test]
    fn an_outcome_is_saved_by_the_names_of_its_types() {
        let target = Target::First { types: vec!["paid".to_owned()], rivals: vec!["lost".to_owned()] };
        let outcome = Outcome { target, limit: Limit::Deadline(Duration::WorkingDays(2.5)) };
        let saved = r#"{"target":{"first":{"types":["paid"],"rivals":["lost"]}},"limit":{"deadline":{"working_days":2.5}}}"#;
        assert_eq!(serde_json::to_string(&outcome).unwrap(), saved);
        assert_eq!(serde_json::from_str::<Outcome>(saved).unwrap(), outcome);
    }
}
