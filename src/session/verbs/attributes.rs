//! Which attributes the model reads, and why.

use portent_core::event::{AttributeKind, Clock};
use portent_core::features::attributes::Reason;
use portent_core::model::file::Needs;

use crate::error::Result;
use crate::output::Table;
use crate::session::{Action, Call, Relation, Verb};

pub(crate) const QUESTION: Verb = Verb {
    name: "attributes",
    summary: "Say which of the log's other columns the model reads, and why",
    details: "A model reads those that help on held-out events, and leaves out those that seem to have been filled in \
        afterwards. «train use=COL» and «train ignore=COL» overrule it.",
    examples: &["portent attributes"],
    parameters: &[],
    relations: &[Relation {
        name: "attributes",
        parameters: &[],
        flags: &[],
        columns: |clock| table(clock, &[]),
    }],
    action: Action::Ask(answer, Needs::All),
};

/// An attribute's name, kind and reason. One that came after training began has no reason.
type Row = (String, AttributeKind, Option<Reason>);

fn answer(call: &Call) -> Result<Table> {
    let considered = &call.model.attributes.considered;
    let mut rows: Vec<Row> =
        considered.iter().map(|(name, kind, reason)| (name.clone(), *kind, Some(*reason))).collect();
    let mut new = call.log()?.attributes()?;
    new.retain(|own| !considered.iter().any(|known| known.0 == own.name));
    rows.extend(new.into_iter().map(|own| (own.name, own.kind, None)));
    Ok(table(call.model.clock, &rows).or_words("The log has no attributes: «ingest» found no other column."))
}

fn table(clock: Clock, rows: &[Row]) -> Table {
    Table::of(clock, rows)
        .text("attribute", |row| &row.0)
        .text("kind", |row| row.1.name())
        .flag("used", |row| row.2.is_some_and(Reason::is_used))
        .text("reason", |row| row.2.map_or("it came after the model was trained", Reason::words))
        .finish()
}
