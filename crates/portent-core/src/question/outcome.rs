//! The question at the centre of portent: will this target come by this limit?
//!
//! An [`Outcome`] reads a sequence's past for its [`Status`], and a sequence's future for its label. Every verb
//! that gives or scores a chance goes through these two rules.

use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};

use super::{EndTable, Limit, Origin, Types};
use crate::error::{Error, Result};
use crate::event::{Event, Log, Position, Scope, SequenceId, Time, TypeId};
use crate::features::Over;
use crate::model::trees::Moment;
use crate::model::{Model, OutcomeModel};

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
pub struct Label {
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
    pub(crate) fn decided_by(&self, model: &Model, event: &Event) -> Option<bool> {
        let class = model.vocabulary.class(event.kind)?;
        match self {
            Self::First { types, .. } if types.contains(&class) => Some(true),
            Self::First { rivals, .. } => rivals.contains(&class).then_some(false),
            Self::End => (model.ends.is_declared && model.ends.ending.contains(&class)).then_some(true),
        }
    }
}

impl Outcome<usize> {
    /// The outcome as JSON, by which a model finds what it has learned for it.
    pub fn key(&self) -> String {
        serde_json::to_string(self).expect("an outcome is plain data")
    }

    /// What a model has learned for this outcome, if it was saved when the model was trained.
    pub fn model_in<'m>(&self, model: &'m Model) -> Option<&'m OutcomeModel> {
        let key = (!model.outcomes.is_empty()).then(|| self.key())?;
        model.outcomes.iter().find(|own| own.key == key)
    }

    pub(crate) fn is_inferred_end(&self, model: &Model) -> bool {
        self.target == Target::End && !model.ends.is_declared
    }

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

    /// Whether an outcome that was undecided for a sequence at a moment then came true, by the log's events up to `known_until`.
    /// No prediction of the model enters: an end that is not declared is judged by `ends`.
    pub(crate) fn label(
        &self,
        log: &dyn Log,
        model: &Model,
        ends: &EndTable,
        sequence: SequenceId,
        moment: Moment,
        known_until: Time,
    ) -> Result<Label> {
        let place = Position::after(sequence, moment.now);
        let mut last = Event::new(moment.now, TypeId::UNKNOWN);
        log.walk_from(place, Scope::ALL, &mut |logged| {
            if logged.position.time > known_until {
                return ControlFlow::Break(());
            }
            last = logged.event();
            let is_late = model.clock.between(moment.now, last.time) > moment.left;
            if is_late || self.is_settled_by(model, last) {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        })?;
        if last.time == moment.now {
            log.walk_back(place, Scope::ALL, &mut |logged| {
                last = logged.event();
                ControlFlow::Break(())
            })?;
        }
        Ok(self.label_from(model, ends, moment, last, known_until))
    }

    /// Whether an event decides the outcome or stops the watching.
    pub(crate) fn is_settled_by(&self, model: &Model, event: Event) -> bool {
        self.target.decided_by(model, &event).is_some() || model.censors(event)
    }

    /// The label, given the first later event that settles the outcome. If none does by the limit, `event` is any
    /// event after the limit, or else the sequence's last.
    pub(crate) fn label_from(
        &self,
        model: &Model,
        ends: &EndTable,
        moment: Moment,
        event: Event,
        known_until: Time,
    ) -> Label {
        let after = model.clock.between(moment.now, event.time);
        let decided = self.target.decided_by(model, &event);
        match after {
            // An inferred end is a last event, so any event after the limit refutes it too.
            _ if after > moment.left => Label { came: Some(false), after: moment.left },
            _ if after > 0.0 && self.is_settled_by(model, event) => Label { came: decided, after },
            _ => Label {
                came: Some(self.is_inferred_end(model) && ends.has_ended(event, known_until)),
                // A sequence that has met a declared end can no longer be censored.
                after: if model.over_after(event) == Over::Yes { after } else { moment.left },
            },
        }
    }
}

/// A weight for each label that is known: the inverse of Kaplan and Meier's chance of being watched that long. Leaving
/// the censored cases out without it would favour the outcomes that come early.
pub(crate) fn censoring_weights(labels: &[Label]) -> impl Iterator<Item = f64> {
    let mut order: Vec<usize> = (0..labels.len()).collect();
    let is_censored = |index: usize| labels[index].came.is_none();
    if (0..labels.len()).any(is_censored) {
        order.sort_by(|&a, &b| {
            labels[a].after.total_cmp(&labels[b].after).then(is_censored(a).cmp(&is_censored(b)))
        });
    }
    let mut weights = vec![None; labels.len()];
    let mut watched = 1.0;
    for (rank, &index) in order.iter().enumerate() {
        if is_censored(index) {
            watched *= 1.0 - 1.0 / (labels.len() - rank) as f64;
        } else {
            weights[index] = Some(1.0 / watched);
        }
    }
    weights.into_iter().flatten()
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

    #[test]
    fn a_censored_case_passes_its_weight_to_those_that_were_watched_for_longer() {
        let labels = [(Some(false), 9.0), (None, 2.0), (Some(true), 1.0), (Some(true), 5.0)];
        let labels = labels.map(|(came, after)| Label { came, after });
        let weights: Vec<_> = censoring_weights(&labels).map(|weight| weight as f32).collect();
        assert_eq!(weights, [1.5, 1.0, 1.5]);
    }
}
