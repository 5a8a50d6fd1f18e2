//! The last step of a run: brings a model's saved outcomes in line with those that are asked for.
//!
//! A checkpoint follows each outcome, and no outcome depends on another, so an interruption cannot change the model.

use super::plan::Source;
use super::{Run, trees};
use crate::error::Result;
use crate::model::Stage;
use crate::question::{Limits, Outcome, Types};

/// What a checkpoint's status and the progress bar call this step.
pub(super) const STAGE: &str = "trees";

impl Run<'_> {
    /// The outcomes that the model should have, or `None` while its survival stage is behind.
    pub(super) fn wanted_outcomes(&self) -> Result<Option<Vec<Outcome<usize>>>> {
        if self.first_behind().is_some() {
            return Ok(None);
        }
        let mut wanted = Vec::new();
        if !self.outcomes.is_empty() {
            let types = Types::new(self.log, &self.model)?;
            wanted.extend(self.outcomes.iter().filter_map(|outcome| outcome.resolve(&types).ok()));
            wanted.retain(|outcome| Limits::new(self.log, &self.model, &outcome.limit).is_ok());
        }
        Ok(Some(wanted))
    }

    /// Returns whether anything changed.
    pub(super) fn learn_outcomes(&mut self) -> Result<bool> {
        let Some(wanted) = self.wanted_outcomes()? else { return Ok(false) };
        let keys: Vec<String> = wanted.iter().map(Outcome::key).collect();
        let count = self.model.outcomes.len();
        self.model.outcomes.retain(|own| keys.contains(&own.key));
        let is_lacking = wanted.iter().any(|outcome| outcome.model_in(&self.model).is_none());
        if !is_lacking {
            // A run may have been cut short before the trees of an outcome that has since been removed.
            let has_changed = self.model.outcomes.len() < count || self.state.lacks_outcomes;
            return has_changed.then(|| self.save(None)).transpose().map(|_| has_changed);
        }
        let plan = self.reading(Stage::Survival)?.plan;
        self.progress.start(STAGE, "questions", Some(wanted.len() as u64));
        let has_values = !self.model.attributes.used.is_empty();
        let chunks = trees::read(Source { log: &self.log_with_values()?, plan: &plan, has_values })?;
        for (done, outcome) in (1..).zip(&wanted) {
            if outcome.model_in(&self.model).is_none() {
                let own = trees::fit(self.log, &chunks, &self.model, outcome, self.state.end, self.progress)?;
                self.model.outcomes.push(own);
                self.model.outcomes.sort_by(|a, b| a.key.cmp(&b.key));
                self.save(None)?;
            }
            self.progress.reach(done);
        }
        self.progress.finish();
        Ok(true)
    }
}
