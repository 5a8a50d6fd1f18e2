//! The questions as SQL relations.

use std::collections::HashSet;
use std::sync::Arc;

use portent_core::model::Model;
use portent_core::model::file::Needs;

use super::catalog::Arguments;
use crate::error::{Error, Mention, Part, Result};
use crate::output::Table;
use crate::progress::{Diagnostic, Progress};
use crate::session::parameters::{self, Takes};
use crate::session::verbs::QUESTIONS;
use crate::session::verbs::value::parse_reward;
use crate::session::{Context, Relation, Request, Session, SharedProgress, Verb, saved};
use crate::store::Store;

/// One relation of a question.
#[derive(Clone, Copy)]
pub(super) struct Report {
    question: &'static Verb,
    pub relation: &'static Relation,
}

pub(super) fn reports() -> impl Iterator<Item = Report> {
    QUESTIONS
        .iter()
        .flat_map(|question| question.relations.iter().map(move |relation| Report { question, relation }))
}

impl Report {
    /// The question's options for these arguments, by position.
    fn options(self, arguments: &Arguments, predictor: Option<&str>) -> Result<parameters::Arguments> {
        let mut options = self.question.arguments();
        if options.takes("top").is_some() {
            options.set("top", ["0"])?;
        }
        if options.takes("predictor").is_some() {
            options.set("predictor", predictor)?;
        }
        for flag in self.relation.flags {
            options.switch_on(flag)?;
        }
        for (&name, argument) in self.relation.parameters.iter().zip(arguments) {
            match (argument, options.takes(name)) {
                _ if name == "rewards" => {
                    options.set("reward", rewards(argument.as_deref().unwrap_or_default())?)?
                }
                (None, _) => {}
                (Some(text), Some(Takes::Many(_))) => options.set(name, list(text))?,
                (Some(text), _) => options.set(name, [text])?,
            }
        }
        // A question with `predictor` is asked of all sequences. One without keeps its default, the open sequences.
        if options.takes("all").is_some() && options.takes("predictor").is_some() && !options.has("sequence")
        {
            options.switch_on("all")?;
        }
        Ok(options)
    }
}

/// Reads one name, or a JSON array of names.
fn list(text: &str) -> Vec<String> {
    serde_json::from_str(text).unwrap_or_else(|_| vec![text.to_owned()])
}

/// Reads `sale=40, refund=-25`, or a JSON object. A comma ends a reward only after an amount, so
/// that a type's name may hold one.
fn rewards(text: &str) -> Result<Vec<String>> {
    if let Ok(object) = serde_json::from_str::<serde_json::Map<_, _>>(text) {
        return Ok(object
            .iter()
            .map(|(kind, amount)| {
                format!("{kind}={}", amount.as_str().map_or(amount.to_string(), str::to_owned))
            })
            .collect());
    }
    let mut rewards = Vec::new();
    let mut start = 0;
    for (comma, _) in text.match_indices(',') {
        if parse_reward(text[start..comma].trim()).is_ok() {
            rewards.push(text[start..comma].trim().to_owned());
            start = comma + 1;
        }
    }
    parse_reward(text[start..].trim()).map_err(|error| {
        error.with_fix("give the sequence or NULL, then rewards: expected_value(NULL, 'sale=40, refund=-25')")
    })?;
    rewards.push(text[start..].trim().to_owned());
    Ok(rewards)
}

/// Runs reports. The first one of a query takes the session's model, and the rest keep to it.
pub(super) struct Reporter {
    session: Session,
    store: Store,
    predictor: Option<String>,
    pub progress: SharedProgress,
    model: Option<Arc<Model>>,
    /// The notes given in this query, which may run one report a thousand times.
    noted: HashSet<Diagnostic>,
}

impl Reporter {
    pub fn new(session: &Session, store: Store, request: &Request) -> Self {
        Self {
            session: session.clone(),
            store,
            predictor: request.arguments.text("predictor").map(str::to_owned),
            progress: request.progress.clone(),
            model: None,
            noted: HashSet::new(),
        }
    }

    pub fn run(&mut self, report: Report, arguments: &Arguments) -> Result<Table> {
        let store = &self.store;
        let progress: &dyn Progress = &*self.progress;
        let model = match &mut self.model {
            Some(model) => model,
            empty => empty.insert(self.session.model(store, Needs::All, progress)?),
        };
        let context = Context::of_store(model, store, &self.session.name, progress);
        // An option that is one of the function's parameters is named as an argument. The interface spells the rest.
        let as_argument = |option: Mention| match report.relation.parameters.contains(&option.name.as_str()) {
            true => Part::Text(format!("`{}` argument", option.plain())),
            false => Part::Option(option),
        };
        let table = report
            .options(arguments, self.predictor.as_deref())
            .and_then(|mut options| {
                // A relation's columns are fixed, whatever a saved question adds to its own answer.
                saved::expand(context, report.question, &mut options, &["show", "why", "group_by"])?;
                let is_backlog = report.relation.name.contains("backlog");
                if report.question.name == "totals" && options.has("backlog") != is_backlog {
                    let (own, other) =
                        if is_backlog { ("no", "saved_totals") } else { ("a", "saved_backlog") };
                    return Err(Error::usage(format!(
                        "that question asks for {own} backlog, so it has other columns"
                    ))
                    .with_fix(format!("ask it of {other}")));
                }
                context.ask(report.question, options, None)
            })
            .map_err(|error| error.map_options(as_argument))?;
        for note in table.notes.iter().filter(|&note| self.noted.insert(note.clone())) {
            progress.tell(Diagnostic { message: note.message.clone().map_options(as_argument), ..*note });
        }
        Ok(table)
    }

    pub fn forget(&mut self) {
        self.model = None;
        self.noted.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rewards_may_name_types_with_commas_and_equals_signs() {
        let expected = ["paid, late=4", "=1+1=-2.5"];
        assert_eq!(rewards("paid, late=4, =1+1=-2.5").unwrap(), expected);
        assert_eq!(rewards(r#"{"paid, late": 4, "=1+1": -2.5}"#).unwrap(), expected);
        assert!(rewards("").is_err());
    }
}
