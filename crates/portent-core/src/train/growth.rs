//! Keeping a model up with a log that grows.

use std::sync::Arc;

use super::paper::Tally;
use super::plan::Plan;
use super::{Run, START_AGAIN};
use crate::error::{Error, Result, message};
use crate::event::{AttributeInfo, Log, Scope, Time, TypeId};
use crate::features::Cooccurrence;
use crate::features::Pairs;
use crate::hyperparameters::HYPER;
use crate::model::{Model, Pairwise};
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
    // A type that is declared to end a sequence may occur only among the held-out events.
    let ending = model.settings.end.as_deref().unwrap_or_default();
    let most = model.settings.max_types();
    let pooled = model.vocabulary.extend(&types, most, ending);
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
        let span = model.cooccurrence.as_ref().map(|own| own.counts.span);
        model.cooccurrence = span.map(|span| Arc::new(Tally::start(model, span).finish(model)));
        if let Some(pairwise) = &mut model.pairwise {
            grow_tables(pairwise, classes, model.cooccurrence.as_deref());
            if let Some(credit) = &mut model.credit {
                credit.grow(&pairwise.pairs);
            }
        }
        if let Some(fitted) = &mut model.fitted {
            fitted.spec.rare = model.cooccurrence.clone();
            fitted.grow(&model.vocabulary);
            if let Some(survival) = &mut model.survival {
                survival.grow(&fitted.spec);
            }
        }
    }
    Ok(())
}

/// Gives M room for this many classes. Where some are rare, a pair can be added only while M has seen nothing
/// of one of its classes, since it would lack the events so far.
pub(super) fn grow_tables(tables: &mut Pairwise, classes: usize, cooccurrence: Option<&Cooccurrence>) {
    let is_new = |class: usize| tables.counts.get(class).is_none_or(|&count| count == 0.0);
    tables.grow(cooccurrence.map_or(Pairs::all(classes), |counts| counts.table_pairs(&tables.pairs, is_new)));
}

/// How a model takes in the events that its log has gained.
#[derive(PartialEq)]
pub(crate) enum Growth {
    Extended,
    Restart,
}

impl Run<'_> {
    /// Makes sure that `scope` holds all that the model has learned: nothing can be unlearned.
    pub(crate) fn reconcile(&self, scope: &mut Scope, holdout: Option<f64>) -> Result<()> {
        if scope.cutoff.is_none_or(|cutoff| cutoff >= self.state.end) {
            return Ok(());
        }
        if holdout == self.state.holdout {
            // Events that arrived late have moved the cutoff earlier, so the model's own cutoff is kept.
            scope.cutoff = self.model.scope.cutoff;
            return Ok(());
        }
        Err(Error::data(message!(
            "the model {name:?} has already learned events that ‹holdout› would keep from it",
            name = self.name()
        ))
        .with_fix(START_AGAIN))
    }

    /// Whether the log has attributes that were not candidates when the model chose its own. Training then restarts.
    pub(crate) fn has_other_attributes(&self) -> Result<bool> {
        let considered = &self.model.attributes.considered;
        let is_new = |own: &AttributeInfo| {
            !considered.iter().any(|(name, kind, _)| *name == own.name && *kind == own.kind)
        };
        Ok(self.log.attributes()?.iter().any(is_new))
    }

    /// Extends the model's scope for its stages to catch up with, unless the log has outgrown the model.
    pub(crate) fn extend_scope(&mut self, scope: Scope, holdout: Option<f64>) -> Result<Growth> {
        let old = self.model.scope;
        if scope == old {
            return Ok(Growth::Extended);
        }
        let mut counts = Vec::new();
        let mut new = 0;
        let mut late = 0u64;
        let mut end = Time::MIN;
        let log = self.log;
        Plan::from_positions(log, scope, &log.first_new_positions(old, scope)?, |logged| {
            if !old.holds(logged.position.id, logged.position.time) {
                counts.resize(counts.len().max(logged.kind.0 as usize + 1), 0);
                counts[logged.kind.0 as usize] += 1;
                new += 1;
                late += u64::from(logged.position.time < self.state.end);
                end = end.max(logged.position.time);
            }
        })?;
        // Restarting each time the log doubles costs at most twice the final run, in all.
        if self.model.events + new > HYPER.restart_growth * self.state.surveyed {
            self.progress.note("The log has more than doubled since the model took its time scales from it, so training starts again.");
            return Ok(Growth::Restart);
        }
        let vocabulary = &self.model.vocabulary;
        let is_new = |&(id, &count): &(u32, &u64)| count > 0 && vocabulary.class(TypeId(id)).is_none();
        let classes = (vocabulary.len() + (0..).zip(&counts).filter(is_new).count())
            .min(self.model.settings.max_types());
        if !vocabulary.has_rare() && classes > vocabulary.len().max(HYPER.rare.all_common) {
            self.progress.note("The log now has too many types for each to have weights of its own, so training starts again.");
            return Ok(Growth::Restart);
        }
        if late > 0 {
            self.progress.note(format!(
                "{late} of the {new} new events are late: older than the latest that the model had learned. Each takes its place in time, and its sequence is learned again from there."
            ));
        }
        add_types(self.log, &mut self.model, &counts, self.progress)?;
        (self.model.scope, self.model.events) = (scope, self.model.events + new);
        (self.state.holdout, self.state.end) = (holdout, self.state.end.max(end));
        (self.statistics, self.plan) = (None, None);
        Ok(Growth::Extended)
    }
}
