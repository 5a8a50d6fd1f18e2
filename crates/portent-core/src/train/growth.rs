//! Keeping a model up with a log that grows or is corrected.
//!
//! Most logs are learned afresh, so that the model is exactly the one that a first run would give. A large log's model
//! is updated, as long as a fresh one would have the same shape.

use std::sync::Arc;

use super::paper::Tally;
use super::{Run, START_AGAIN, Start, State};
use crate::error::{Error, Result, message};
use crate::event::{AttributeInfo, Log, Scope};
use crate::features::Cooccurrence;
use crate::features::Pairs;
use crate::features::attributes::{Attributes, Reason};
use crate::hyperparameters::HYPER;
use crate::model::{Model, Pairwise, Stage};
use crate::progress::Progress;

/// The most values in each of the paper's tables, which hold pairs × nodes.
const LARGEST_TABLE: usize = 40_000_000;

/// Gives the types with a count, by type id, a class in the model and room in its tables.
pub(crate) fn add_types(
    log: &dyn Log,
    model: &mut Model,
    counts: &[u64],
    progress: &dyn Progress,
) -> Result<()> {
    let mut types = log.types()?;
    for kind in &mut types {
        kind.events = counts.get(kind.id.0 as usize).copied().unwrap_or(0);
    }
    let before = model.vocabulary.len();
    // A type that the settings name may occur only among the held-out events.
    let named: Vec<String> =
        model.settings.end.iter().chain(&model.settings.censor).flatten().cloned().collect();
    let most = model.settings.max_types();
    let pooled = model.vocabulary.extend(&types, most, &named);
    let classes = model.vocabulary.len();
    let nodes = model.grid.nodes;
    if pooled > 0 {
        progress.note(message!(
            "The {pooled} rarest types are pooled as (other). ‹max_types›, now {most}, sets how many are kept.",
            pooled,
            most
        ));
    }
    let pairs = classes * if model.vocabulary.has_rare() { model.hyper.followers } else { classes };
    if pairs * nodes > LARGEST_TABLE {
        let most = (LARGEST_TABLE / nodes).isqrt();
        let fix = message!("train with ‹max_types={most}› or fewer ‹nodes›", most);
        let text =
            format!("{classes} types on {nodes} nodes need tables of more than {LARGEST_TABLE} values");
        return Err(Error::data(text).with_fix(fix));
    }
    if classes > before {
        let grown =
            |own: &Cooccurrence| Arc::new(Tally::start(model, Some(own), own.counts.span).finish(model));
        model.cooccurrence = model.cooccurrence.as_deref().map(grown);
        if let Some(pairwise) = &mut model.pairwise {
            grow_tables(pairwise, classes, model.cooccurrence.as_deref());
            if let Some(credit) = &mut model.credit {
                credit.grow(&pairwise.pairs);
            }
        }
        if let Some(fitted) = &mut model.fitted {
            fitted.spec.rare = model.cooccurrence.clone();
            fitted.grow(&model.vocabulary);
        }
        // The survival networks have no outputs for the new classes, and every update fits them anew.
        (model.survival, model.learned[Stage::Survival as usize]) = (None, None);
    }
    Ok(())
}

/// Gives M room for this many classes. Where some are rare, a pair can be added only while M has seen nothing
/// of one of its classes, since it would lack the events so far.
pub(super) fn grow_tables(tables: &mut Pairwise, classes: usize, cooccurrence: Option<&Cooccurrence>) {
    let is_new = |class: usize| tables.counts.get(class).is_none_or(|&count| count == 0.0);
    tables.grow(cooccurrence.map_or(Pairs::all(classes), |counts| counts.table_pairs(&tables.pairs, is_new)));
}

impl Run<'_> {
    /// Refuses a holdout that would keep from the model what it has learned already.
    pub(super) fn check_holdout(&self, scope: Scope, holdout: Option<f64>) -> Result<()> {
        if holdout == self.state.holdout || scope.cutoff.is_none_or(|cutoff| cutoff >= self.state.end) {
            return Ok(());
        }
        Err(Error::data(message!(
            "the model {name:?} has already learned events that ‹holdout› would keep from it",
            name = self.name()
        ))
        .with_fix(START_AGAIN))
    }

    /// Whether the log has attributes that were not candidates when the model chose its own.
    pub(super) fn has_other_attributes(&self) -> Result<bool> {
        let considered = &self.model.attributes.considered;
        let is_new = |own: &AttributeInfo| {
            !considered.iter().any(|(name, kind, _)| *name == own.name && *kind == own.kind)
        };
        Ok(self.log.attributes()?.iter().any(is_new))
    }

    /// Whether the model may be updated to `scope`, which must hold all that it has learned. A small log's model is
    /// updated only if a fresh run, which stops at `until`, would lose its later stages.
    pub(super) fn may_update(&self, scope: Scope, holdout: Option<f64>, is_small: bool) -> bool {
        let old = self.model.scope;
        let has_later_stages =
            Stage::ALL.iter().any(|&own| own > self.until && self.model.learned(own).is_some());
        let is_extension = holdout == self.state.holdout
            && scope.since == old.since
            && scope.cutoff.is_none_or(|cutoff| cutoff >= self.state.end);
        // A first training cannot be finished on events that have changed since.
        let can_finish = self.job.is_none() && self.next_stage().is_none()
            || self.state.new_events.is_some()
            || scope.revisions.events == old.revisions.events;
        is_extension && can_finish && (!is_small || has_later_stages)
    }

    /// Why an update would fall short of the fresh model, if it would.
    pub(super) fn outgrown_by(&self, Start { model: fresh, state, .. }: &Start) -> Option<String> {
        let (model, old) = (&self.model, &self.state);
        let ending = |model: &Model| {
            let mut names: Vec<_> =
                model.ends.ending.iter().map(|&class| model.vocabulary.kind(class)).collect();
            names.sort();
            (model.tail, names)
        };
        // The fitted predictor has learned after which types a silence may be an end, so that cannot change in an update.
        let is_slow_in_one = |class: usize| {
            let in_fresh = fresh.vocabulary.class(model.vocabulary.kind(class));
            in_fresh.is_some_and(|own| fresh.ends.slow.contains(&own) != model.ends.slow.contains(&class))
        };
        let has_doubled = |&class: &usize| {
            let count = |state: &State| state.counts.get(fresh.vocabulary.kind(class).0 as usize).copied();
            count(state).unwrap_or(0) > 2 * count(old).unwrap_or(0) + HYPER.restart_type_events
        };
        if state.surveyed as f64 > HYPER.restart_growth * old.surveyed as f64
            || state.span > HYPER.restart_growth * old.span
        {
            Some("The log has grown by a quarter since it was last learned whole".into())
        } else if fresh.vocabulary.has_rare() != model.vocabulary.has_rare() {
            Some("The log now has too many types for each to have weights of its own".into())
        } else if let Some(class) = (0..fresh.vocabulary.common()).find(has_doubled) {
            Some(format!("The type {:?} is new or has doubled", fresh.vocabulary.names()[class]))
        } else if ending(fresh) != ending(model) || (0..model.vocabulary.common()).any(is_slow_in_one) {
            Some("Sequences now end in another way".into())
        } else {
            changed_attribute(&model.attributes, &fresh.attributes)
                .map(|name| format!("The attribute {name:?} has to be read in another way"))
        }
    }

    /// Extends the model's scope to that of the fresh one, for its stages to catch up with.
    pub(super) fn update_to(&mut self, Start { model: fresh, state, statistics, plan }: Start) -> Result<()> {
        // An update that was interrupted has little to lose, and its sample can no longer be drawn again.
        match self.state.new_events {
            None => self.finish_job()?,
            Some(_) => self.job = None,
        }
        add_types(self.log, &mut self.model, &statistics.counts, &crate::progress::Silent)?;
        self.state.new_events = Some(fresh.events.saturating_sub(self.model.events));
        (self.model.scope, self.model.events, self.state.end) = (fresh.scope, fresh.events, state.end);
        (self.model.ends.is_endless, self.model.ends.is_young) = (fresh.ends.is_endless, fresh.ends.is_young);
        // An attribute that is not read may have become a leak, or be new.
        for own in fresh.attributes.considered.into_iter().filter(|own| !own.2.is_used()) {
            let considered = &mut self.model.attributes.considered;
            match considered.iter_mut().find(|known| known.0 == own.0) {
                Some(known) if known.2.is_used() => {}
                Some(known) => *known = own,
                None => considered.push(own),
            }
        }
        (self.statistics, self.plan) = (Some(statistics), Some(plan));
        Ok(())
    }
}

/// An attribute that has come to help, has turned out to leak, or has a new kind or common new values. One that has
/// only stopped helping does no harm, and restarting for it could go back and forth each night.
fn changed_attribute<'a>(old: &Attributes, fresh: &'a Attributes) -> Option<&'a str> {
    let has_changed = |(name, kind, reason): &&(String, _, Reason)| match old.find(name) {
        Ok(Ok(index)) => {
            let known = &old.used[index];
            let chosen = fresh.used.iter().find(|own| own.name == *name);
            let mut labels = (2..).map_while(|code| chosen?.label(code)).take(HYPER.restart_labels);
            reason.is_leak() || known.kind != *kind || labels.any(|label| !known.knows(label))
        }
        Ok(Err(before)) if before.is_leak() || before == Reason::Outranked => false,
        _ => reason.is_used(),
    };
    fresh.considered.iter().find(has_changed).map(|own| own.0.as_str())
}
