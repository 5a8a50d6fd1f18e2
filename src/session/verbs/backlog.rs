//! The table of `totals --backlog`.

use portent_core::check::check_backlog;
use portent_core::event::{Clock, Time};
use portent_core::forecast::totals::backlog::{Backlog, Row, backlog};
use portent_core::question::{Query, Windows};

use super::totals::{self, Grouping};
use crate::error::Result;
use crate::output::{Table, doubts, ends, human};
use crate::session::Call;

pub(super) fn table(call: &Call, query: &Query, windows: &Windows) -> Result<Table> {
    let (model, group_by) = (call.model, call.arguments.text("group_by"));
    let groups = backlog(query, group_by, windows, call.progress)?;
    let part = |own: &Backlog| {
        part(model.clock, group_by.map(|name| (name, own.group.as_deref())), own.now, &own.rows)
    };
    let mut table = part(&groups[0]);
    for group in groups.iter().take(call.top()?).skip(1) {
        table.append(part(group));
    }
    let subject =
        format!("The backlog, from {} open now", human::count(groups.iter().map(|own| own.open).sum()));
    let is_inferred = !model.ends.is_declared;
    let inferred = "No end was named, so the model judges which sequences are over. «train fresh» with ‹end=TYPE› names them.";
    let checked = if group_by.is_none() { check_backlog(&groups[0]) } else { None };
    Ok(table
        .with_title(totals::title(query, &subject, windows, &call.arguments.zone))
        .with_notes(totals::note_on_groups(group_by, groups.iter().map(|own| &own.group)))
        .with_notes(is_inferred.then_some(inferred))
        .with_warnings(ends::warning(model, true))
        .with_warnings(totals::warnings(query, windows))
        .with_warnings(doubts::describe(model, checked.as_slice())))
}

pub(super) fn columns(clock: Clock) -> Table {
    part(clock, None, Time::MIN, &[])
}

fn part(clock: Clock, group: Grouping, now: Time, rows: &[Row]) -> Table {
    totals::grouped(
        Table::of(clock, rows),
        group,
        &["start", "end", "arrived", "ended", "open", "low", "high"],
    )
    .time("start", |row| clock.after(now, row.start))
    .detail()
    .time("end", |row| clock.after(now, row.end))
    .number("arrived", |row| row.arrived)
    .number("ended", |row| row.ended)
    .number("open", |row| row.open)
    .bar()
    .number("low", |row| row.low)
    .heading("low (10%)")
    .number("high", |row| row.high)
    .heading("high (90%)")
    .finish()
}
