//! What `run` shows a person: the log, the model's test, and a first look at each kind of answer.

use portent_core::question::examples;

use super::headline::Headline;
use super::{associations, next, status, totals};
use crate::error::{Message, Result, message};
use crate::output::{Table, attributes, ends};
use crate::session::Context;
use crate::store::Store;

/// The rows of each section.
const TOP: (&str, Option<&str>) = ("top", Some("6"));

/// Returns the sections, and the question that they lead with if the model can answer one.
pub(crate) fn sections(
    store: &Store,
    context: Context,
    verdict: &Message,
) -> Result<(Vec<Table>, Option<Headline>)> {
    let model = context.model;
    let log = store.log()?;
    let mut lines: Vec<Message> = vec!["The log".into(), status::describe(&log, &store.zone()?).into()];
    if !model.ends.is_young {
        lines.extend(ends::describe(model));
    }
    lines.extend(attributes::describe(&model.attributes));
    let mut sections = vec![Table::words(Message::join(lines, "\n"))];
    let headline = model.survival.is_some().then(|| Headline::choose(store, context)).transpose()?;
    if let Some(headline) = &headline {
        sections.push(headline.ask(context, 6)?.without_notes().with_guide(&headline.guide));
        // A log that is one instant has no rate of events.
        if log.start < log.now {
            let guide =
                "Sequences yet to begin are counted too. 8 in 10 counts should fall between low and high.";
            sections.push(context.ask_with(&totals::QUESTION, &[TOP])?.without_notes().with_guide(guide));
        }
    }
    sections.extend([
        Table::words(message!("How good is the model?\n{verdict}", verdict)),
        next_of_example(store, context)?,
        context.ask_with(&associations::QUESTION, &[TOP])?.with_guide(
            "Each event is shared out among the earlier ones that may have led to it. A link is a pattern, and need \
             not be a cause.",
        ),
    ]);
    Ok((sections, headline))
}

fn next_of_example(store: &Store, context: Context) -> Result<Table> {
    let shown = examples(store, context.model, 1)?.pop().unwrap_or_default();
    let next = context.ask_with(&next::QUESTION, &[("sequence", Some(&shown)), TOP])?;
    let mut guide =
        "This is one of the latest sequences. Waits count from then, and 8 in 10 should fall between early and late.".to_owned();
    let nothing = context.model.vocabulary.nothing();
    if next.rows().any(|row| row.values().any(|value| value.text() == Some(nothing))) {
        guide += &format!(" {nothing} is the chance that it is over.");
    }
    Ok(next.without_notes().with_guide(guide))
}
