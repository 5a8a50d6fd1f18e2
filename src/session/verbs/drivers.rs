//! Which attributes move an outcome.

use portent_core::event::Clock;
use portent_core::insight::drivers::{Row, drivers};
use portent_core::model::Model;
use portent_core::model::file::Needs;
use portent_core::question::Sequences;

use super::{outcome, shared, wording};
use crate::error::{Error, Result};
use crate::output::{Table, attributes};
use crate::session::parameters::{Group, one};
use crate::session::{Action, Call, Relation, Verb};

pub(crate) const QUESTION: Verb = Verb {
    name: "drivers",
    summary: "Say which attributes move the chance of an outcome, and how far",
    details: "For each value, the model's mean chance if every sequence had it, beside the same for the other values. \
        Each sequence is taken as it stood when the attribute was first known. The attribute that moves the chance \
        most comes first.",
    examples: &["portent drivers --type escalated", "portent drivers --type resolved --deadline 2d --open"],
    parameters: &[
        Group::of(&[
            outcome::TYPE,
            outcome::END,
            outcome::BEFORE,
            outcome::WITHIN,
            outcome::BY,
            outcome::DEADLINE,
            outcome::DUE,
            outcome::DEADLINE_BY,
            one("top", "N").help("How many rows; 0 lists all").default("0"),
        ]),
        Group::under(
            "Which sequences to average over",
            &[
                one("sequence", "ID").help("Only this sequence, as it stands now"),
                shared::ALL.help("Every sequence, as it stood when the attribute was first known [default]"),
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
        parameters: &["type", "within", "deadline", "before"],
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
        let asked = outcome::resolved(call, &query.types)?.ok_or_else(no_outcome)?;
        let (mut rows, answered) = drivers(query, &asked, call.progress)?;
        rows.truncate(Some(call.count("top")?).filter(|&top| top > 0).unwrap_or(usize::MAX));
        let title = format!("What moves the chance of {}", outcome::phrase(call, &asked));
        let table = table(call.model.clock, Some(call.model), &rows).with_title(title).with_note(note);
        Ok((table.with_warnings(wording::doubts(call.model, answered.longest_left)), answered))
    })
}

fn table(clock: Clock, model: Option<&Model>, rows: &[Row]) -> Table {
    let attribute = |row: &Row| model.map(|model| &model.attributes.used[row.attribute]);
    let value = |row: &Row| {
        let attribute = attribute(row)?;
        let [low, high] = [row.codes.0, row.codes.1].map(|code| attributes::value(clock, attribute, code));
        Some(if low == high { low } else { format!("{low} to {high}") })
    };
    Table::of(clock, rows)
        .optional_text("attribute", |row| attribute(row).map(|attribute| &attribute.name))
        .optional_text("value", value)
        .count("sequences", |row| row.sequences)
        .share("chance", |row| row.chance)
        .bar()
        .share("chance_otherwise", |row| row.chance_otherwise)
        .heading("otherwise")
        .bar()
        .finish()
}
