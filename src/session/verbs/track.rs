//! How the recorded answers to the saved questions have fared.

use portent_core::evaluate::track::Summary;
use portent_core::event::{Clock, Time};
use portent_core::model::file::Needs;

use crate::error::{Error, Result};
use crate::output::Table;
use crate::session::parameters::{Group, flag, one};
use crate::session::{Action, Call, Relation, Verb, saved};

pub(crate) const QUESTION: Verb = Verb {
    name: "track",
    summary: "Show how the recorded answers to the saved questions have fared",
    details: "Each «train» records the answers as of then, and scores those whose time has passed. An outcome's \
        baseline is how often it came after the same last type and a like silence. That of totals repeats the latest \
        counts.",
    examples: &["portent track", "portent track late --dates"],
    parameters: &[Group::of(&[
        one("name", "NAME").help("Only this question [default: all]").positional(),
        flag("dates").help("Give a row for each date"),
    ])],
    relations: &[
        Relation {
            name: "track",
            parameters: &["name"],
            flags: &[],
            columns: |clock| table(clock, &[], false),
        },
        Relation {
            name: "track_dates",
            parameters: &["name"],
            flags: &["dates"],
            columns: |clock| table(clock, &[], true),
        },
    ],
    action: Action::Ask(answer, Needs::NextEvent),
};

struct Row {
    question: String,
    /// How many dates the row sums up, and the latest of them.
    dates: usize,
    date: Option<Time>,
    summary: Summary,
}

fn answer(call: &Call) -> Result<Table> {
    let Some((store, model)) = call.context.store else {
        return Err(
            Error::usage("a model file holds no record of its answers").with_fix("ask «track» of the store")
        );
    };
    let names: Vec<String> = match call.arguments.text("name") {
        Some(name) => vec![saved::find(store.questions()?, name)?.name],
        None => store.questions()?.into_iter().map(|own| own.name).collect(),
    };
    let is_by_date = call.arguments.has("dates");
    let mut rows = Vec::new();
    for name in &names {
        let dates = store.track(name, model)?.map(|track| track.dates()).transpose()?.unwrap_or_default();
        let parts: Vec<_> = if is_by_date { dates.chunks(1).collect() } else { vec![&dates[..]] };
        rows.extend(parts.into_iter().map(|dates| Row {
            question: name.clone(),
            dates: dates.len(),
            date: dates.last().map(|own| own.asked_at),
            summary: Summary::of(dates),
        }));
    }
    let table = table(call.model.clock, &rows, is_by_date);
    if names.is_empty() {
        return Ok(table.with_words_only("The store has no saved questions. «questions» saves one."));
    }
    let note = "No answer is scored yet. Each «train» records some, and scores those whose time has passed.";
    Ok(table
        .with_title("How the recorded answers have fared")
        .with_notes(rows.iter().all(|row| row.summary.rows == 0).then_some(note))
        .with_diagnostics(saved::warnings(call.context, &names)?))
}

fn table(clock: Clock, rows: &[Row], is_by_date: bool) -> Table {
    let has_no_chances = rows.iter().all(|row| row.summary.log_loss.is_none());
    let has_no_counts = rows.iter().all(|row| row.summary.mae.is_none());
    let table = Table::of(clock, rows).text("question", |row| &row.question);
    let table = match is_by_date {
        true => table.time("date", |row| row.date),
        false => table.count("dates", |row| row.dates).time("last_date", |row| row.date).detail(),
    };
    table
        .count("rows", |row| row.summary.rows)
        .heading("scored")
        .count("pending", |row| row.summary.pending)
        .number("expected", |row| row.summary.expected)
        .number("observed", |row| row.summary.observed)
        .number("log_loss", |row| row.summary.log_loss)
        .heading("log loss")
        .detail_if(has_no_chances)
        .number("baseline_log_loss", |row| row.summary.baseline_log_loss)
        .heading("baseline's")
        .detail_if(has_no_chances)
        .number("auc", |row| row.summary.auc)
        .heading("AUC")
        .detail_if(has_no_chances)
        .number("mae", |row| row.summary.mae)
        .heading("mean error")
        .detail_if(has_no_counts)
        .number("baseline_mae", |row| row.summary.baseline_mae)
        .heading("baseline's")
        .detail_if(has_no_counts)
        .share("coverage_80", |row| row.summary.coverage_80)
        .heading("in 80% range")
        .detail_if(has_no_counts)
        .finish()
}
