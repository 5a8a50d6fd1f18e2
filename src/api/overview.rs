//! What `run` shows: the log, the model's test, and a first look at each kind of answer.

use std::path::Path;

use portent_core::model::Model;
use portent_core::query::examples;

use super::call::Context;
use super::headline::Headline;
use super::holdout::Holdout;
use super::questions::{associations, next, totals};
use super::verdict::verdict;
use crate::error::Result;
use crate::progress::Progress;
use crate::report::{Table, attributes, ends, human, status};
use crate::store::{Ingested, Store};

/// The rows of each section.
const TOP: &[&str] = &["6"];

/// What an ingest added, in a sentence.
pub(crate) fn loaded(loaded: Ingested, store: &Path) -> String {
    let added = human::counted(loaded.added, "event");
    let store = store.display();
    match loaded.read - loaded.added {
        0 => format!("Stored {added} in {store}."),
        _ if loaded.added == 0 => format!("{store} holds these events already, so what is done is reused."),
        known => format!("Added {added} to {store}, which held the other {}.", human::count(known)),
    }
}

/// A trained model, and how it did.
pub(crate) struct Overview<'a> {
    pub store: &'a Store,
    pub model: &'a Model,
    pub name: &'a str,
    pub tested: Option<Holdout>,
    pub progress: &'a dyn Progress,
}

impl Overview<'_> {
    fn context(&self) -> Context<'_> {
        Context { model: self.model, store: Some((self.store, self.name)), progress: self.progress }
    }

    /// For a program: the rows of `next`, with the verdict as a note.
    pub fn one_table(&self) -> Result<Table> {
        Ok(self.context().ask_with(&next::QUESTION, &[])?.with_note(self.verdict()?))
    }

    /// For a person. `flags` are those that a later command needs to find the same model.
    pub fn sections(&self, flags: &str) -> Result<Vec<Table>> {
        let shown = examples(self.store, self.model, 1)?.pop().unwrap_or_default();
        let of_shown: [(&str, &[&str]); 2] = [("sequence", &[&shown]), ("top", TOP)];
        let next = self.context().ask_with(&next::QUESTION, &of_shown)?;
        let nothing = self.model.vocabulary.nothing();
        let may_end = next.rows().any(|row| row.values().any(|value| value.text() == Some(nothing)));
        let next_guide = format!(
            "This is one of the latest sequences. Waits count from then, and 8 in 10 should fall between early and late.{}",
            if may_end { format!(" {nothing} is the chance that it is over.") } else { String::new() }
        );
        let links = self.context().ask_with(&associations::QUESTION, &[("top", TOP)])?;
        let log = status::describe(&self.store.log()?, &self.store.zone()?);
        let ends = ends::describe(self.model)
            .into_iter()
            .filter(|_| !self.model.ends.is_young)
            .chain(attributes::describe(&self.model.attributes));
        let mut sections =
            vec![Table::words(ends.fold(format!("The log\n{log}"), |text, line| text + "\n" + &line))];
        let mut try_next = String::new();
        if self.model.survival.is_some() {
            let headline = Headline::choose(self.store, self.context())?;
            sections.push(
                headline
                    .ask(self.context(), 6)?
                    .without_notes()
                    .with_notes(ends::warning(self.model, false))
                    .with_guide(&headline.guide),
            );
            // A log that is one instant has no rate of events.
            if let Ok(totals) = self.context().ask_with(&totals::QUESTION, &[("top", TOP)]) {
                sections.push(totals.without_notes().with_guide("Sequences yet to begin are counted too. 8 in 10 counts should fall between low and high."));
            }
            let flag = |(name, value): &(&str, Option<String>)| match value {
                Some(value)
                    if value
                        .contains(|letter: char| !letter.is_alphanumeric() && !"._-".contains(letter)) =>
                {
                    format!(" --{name} '{}'", value.replace('\'', r"'\''"))
                }
                Some(value) => format!(" --{name} {value}"),
                None => format!(" --{name}"),
            };
            let asked: String =
                headline.options.iter().filter(|option| option.0 != "miss").map(flag).collect();
            try_next = format!("portent outcome{asked} -o outcome.csv{flags}\n");
            if self.store.log()?.sequences > 1 {
                if !self.model.attributes.used.is_empty() {
                    try_next += &format!("portent drivers{asked}{flags}\n");
                }
                try_next += &format!("portent backtest{asked}{flags}\n");
            }
        }
        sections.extend([
            Table::words(format!("How good is the model?\n{}", self.verdict()?)),
            next.without_notes().with_guide(&next_guide),
            links.with_guide(
                "Each event is shared out among the earlier ones that may have led to it. A link is a pattern, and \
                 need not be a cause.",
            ),
            Table::words(format!(
                "What to try next\n\
                 {try_next}\
                 portent next --open --top 1 -o next.csv{flags}\n\
                 portent explain{flags}\n\
                 portent surprises{flags}\n\
                 portent report -o report.html{flags}"
            )),
        ]);
        Ok(sections)
    }

    fn verdict(&self) -> Result<String> {
        let events = self.store.log()?.events;
        let untested = || "The model was not tested, since ‹holdout=0› keeps no events back.".to_owned();
        Ok(self.tested.as_ref().map_or_else(untested, |tested| verdict(tested, self.model.clock, events)))
    }
}
