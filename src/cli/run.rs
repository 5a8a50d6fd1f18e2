//! `portent run` for a person: a page of sections, and the commands to try next.

use clap::ArgMatches;

use super::{Context, call};
use crate::error::{Message, Result};
use crate::output::Table;
use crate::output::human::shell_word;
use crate::session::verbs::headline::Headline;
use crate::session::verbs::{overview, run};

pub(super) fn run(matches: &ArgMatches, context: &Context) -> Result<()> {
    if !context.style()?.format.holds_many() {
        return call::run(run::VERB, matches, context).map(drop);
    }
    let request = context.request(run::VERB, matches)?;
    let session = context.session();
    let verdict = run::run(&session, &request)?;
    let mut sections = session.with_model(request.progress(), |store, asked| {
        let (mut sections, headline) = overview::sections(store, asked, &verdict)?;
        let mut verbs = vec!["outcome"];
        if store.log()?.sequences > 1 {
            verbs.extend((!asked.model.attributes.used.is_empty()).then_some("drivers"));
            verbs.push("backtest");
        }
        sections.push(try_next(headline.as_ref(), &verbs, &context.same_store()));
        Ok(sections)
    })?;
    // The reader of an output file does not see standard error, so the file holds the warnings too.
    let mut lines = vec![Message::from("Warnings")];
    let told = context.bar.warnings.take();
    for warning in told.iter().chain(sections.iter().flat_map(|table| &table.notes)) {
        if !lines.contains(&warning.message) {
            lines.push(warning.message.clone());
        }
    }
    if context.output().is_some() && lines.len() > 1 {
        sections.insert(0, Table::words(Message::join(lines, "\n")));
    }
    context.show_all(&sections)
}

/// `verbs` are those that can take the headline's question, and `store` is the flags that find the same model.
fn try_next(headline: Option<&Headline>, verbs: &[&str], store: &str) -> Table {
    let mut commands = Vec::new();
    if let Some(headline) = headline {
        let mut flags = String::new();
        for (name, value) in headline.options.iter().filter(|option| option.0 != "miss") {
            flags += &format!(" --{name}");
            flags.extend(value.iter().map(|value| format!(" {}", shell_word(value))));
        }
        commands.extend(verbs.iter().map(|verb| format!("{verb}{flags}")));
        commands[0] += " -o outcome.csv";
    }
    commands.extend(
        ["next --open --top 1 -o next.csv", "explain", "surprises", "report -o report.html"]
            .map(String::from),
    );
    let lines: String = commands.iter().map(|command| format!("\nportent {command}{store}")).collect();
    Table::words(format!("What to try next{lines}"))
}
