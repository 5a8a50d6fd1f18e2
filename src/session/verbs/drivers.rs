//! Which attributes and events move an outcome.

use portent_core::event::Clock;
use portent_core::insight::drivers::{Driver, Row, drivers};
use portent_core::model::file::Needs;
use portent_core::question::{Query, Sequences};

use super::{shared, target, wording};
use crate::error::{Error, Result};
use crate::output::{Table, attributes};
use crate::session::parameters::{Group, one};
use crate::session::{Action, Call, Relation, Verb, saved};

pub(crate) const QUESTION: Verb = Verb {
    name: "drivers",
    summary: "Say which attributes and events move the chance of an outcome, and how far",
    details: "For each value, the model's mean chance if every sequence had it, beside the same for the other values. \
        Each sequence is taken as it stood whenever the attribute had a new value. The attribute that moves the chance \
        most comes first.\n\n\
        Rows in parentheses follow for the other reasons of «outcome why»: events, repeats, changes, the silence and the \
        time left. They give the mean chance of the sequences that have one, with it and without.",
    examples: &["portent drivers --type escalated", "portent drivers --type resolved --deadline 2d --open"],
    parameters: &[
        Group::of(&[
            target::TYPE,
            target::END,
            target::BEFORE,
            target::WITHIN,
            target::BY,
            target::DEADLINE,
            target::DUE,
            target::DEADLINE_BY,
            shared::QUESTION,
            one("top", "N").help("How many rows; 0 lists all").default("0"),
        ]),
        Group::under(
            "Which sequences to average over",
            &[
                one("sequence", "ID").help("Only this sequence, as it stands now"),
                shared::ALL.help("Every sequence, as it stood at its events [default]"),
                shared::OPEN.help("Those that are not over, as they stand now"),
                shared::WHERE,
                shared::AT,
                shared::HISTORY,
                shared::IF,
                shared::SET,
            ],
        ),
    ],
    relations: &[Relation {
        name: "drivers",
        parameters: &["type", "within", "deadline", "before", "due", "deadline_by", "question"],
        flags: &[],
        columns: |clock| table(clock, None, &[]),
    }],
    action: Action::Ask(answer, Needs::Future),
};

fn answer(call: &Call) -> Result<Table> {
    let no_outcome = || Error::usage("«drivers» needs an outcome").with_fix("give ‹type› or ‹end›");
    let note = match call.model.attributes.used.is_empty() {
        true => "The model reads no attribute. «attributes» says why.",
        false => {
            "These are patterns in the log, not proof of cause: changing a value need not change the outcome."
        }
    };
    call.query_or(Sequences::All, |query| {
        let asked = target::resolved(call, &query.types)?.ok_or_else(no_outcome)?;
        let (mut rows, answered) = drivers(query, &asked, call.progress)?;
        rows.truncate(call.top()?);
        let title = format!("What moves the chance of {}", target::phrase(call, &asked));
        let table = table(call.model.clock, Some(query), &rows).with_title(title).with_note(note);
        let table = table.with_diagnostics(saved::of_outcome(call.context, &query.types, &asked)?);
        Ok((table.with_warnings(wording::doubts(call.model, Some(&asked), answered.longest_left)), answered))
    })
}

/// The columns `attribute` and `value`.
fn words(query: &Query, driver: Driver) -> [String; 2] {
    let model = query.model;
    let attribute = |index: usize| &model.attributes.used[index];
    let (name, value) = match driver {
        Driver::Value(index, codes) => {
            let [low, high] = codes.map(|code| attributes::value(model, attribute(index), code));
            (attribute(index).name.as_str(), if low == high { low } else { format!("{low} to {high}") })
        }
        Driver::Changed(index) => ("(change)", attribute(index).name.clone()),
        Driver::Once(kind) => ("(event)", query.types.name(kind).to_owned()),
        Driver::Repeated(kind) => ("(repeat)", query.types.name(kind).to_owned()),
        Driver::LongSilence => ("(silence)", "longer than usual".to_owned()),
        Driver::ShortSilence => ("(silence)", "shorter than usual".to_owned()),
        Driver::LessTimeLeft => ("(time left)", "less than at the start".to_owned()),
    };
    [name.to_owned(), value]
}

fn table(clock: Clock, query: Option<&Query>, rows: &[Row]) -> Table {
    Table::of(clock, rows)
        .optional_text("attribute", |row| query.map(|query| words(query, row.driver)).map(|[name, _]| name))
        .optional_text("value", |row| query.map(|query| words(query, row.driver)).map(|[_, value]| value))
        .count("sequences", |row| row.sequences)
        .share("chance", |row| row.chance)
        .bar()
        .share("chance_otherwise", |row| row.chance_otherwise)
        .heading("otherwise")
        .bar()
        .finish()
}
