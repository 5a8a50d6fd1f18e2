//! How many events to expect in the whole log.

use jiff::tz::TimeZone;
use portent_core::check::check_totals;
use portent_core::evaluate::track::{self, Count};
use portent_core::event::{Clock, Tail, Time};
use portent_core::forecast::totals::{self, Groups, Periods, Row, Totals};
use portent_core::model::file::Needs;
use portent_core::question::{Query, QuerySummary, Sequences, Types, Windows};

use super::shared;
use crate::error::Result;
use crate::output::{Table, doubts, human};
use crate::session::parameters::{Group, Parameter, many, one};
use crate::session::{Action, Call, Relation, Verb, saved};

pub(super) const HORIZON: Parameter = one("horizon", "DURATION")
    .help("How far ahead to count [default: a week; on a plain clock, an eighth of the log]");
pub(super) const EVERY: Parameter =
    one("every", "DURATION").help("Count in windows of this length [default: one window]");

pub(super) const GROUP_BY: Parameter = one("group_by", "ATTRIBUTE")
    .help("Count apart the sequences of each value of this attribute, by their first");

/// The attribute that sequences are grouped by, and one group's value.
type Grouping<'a> = Option<(&'a str, Option<&'a str>)>;

/// With fewer past periods than this, a range is a guess.
const FEWEST_PERIODS: usize = 8;

pub(crate) const QUESTION: Verb = Verb {
    name: "totals",
    summary: "Say how many of each type to expect in the whole log",
    details: "The counts include sequences that have yet to begin. Eight in ten should fall between low and high.",
    examples: &["portent totals --horizon 7d", "portent totals --horizon 4w --every 1w --type opened closed"],
    parameters: &[Group::of(&[
        HORIZON,
        EVERY,
        many("type", "TYPE").help("List only these types"),
        one("top", "N").help("List only this many types, the most expected; 0 lists all").default("0"),
        shared::AT_END,
        GROUP_BY,
        shared::QUESTION,
        shared::HISTORY,
    ])],
    relations: &[
        Relation {
            name: "totals",
            parameters: &["horizon", "every", "type", "at"],
            flags: &[],
            columns: |clock| part(clock, &[], None, Time::MIN, &[]),
        },
        Relation {
            name: "saved_totals",
            parameters: &["question", "at"],
            flags: &[],
            columns: |clock| part(clock, &[], None, Time::MIN, &[]),
        },
    ],
    action: Action::Ask(answer, Needs::Future),
};

pub(super) fn periods(call: &Call) -> Result<Periods> {
    Ok(Periods { horizon: call.duration("horizon")?, every: call.duration("every")? })
}

/// The classes that `type` names, or else all that are outcomes.
pub(super) fn classes(call: &Call, types: &Types) -> Result<Vec<usize>> {
    let classes = types.classes(call.arguments.texts("type"))?;
    let model = types.model();
    let all = (0..model.vocabulary.len()).filter(|&class| !model.ends.censors(Some(class)));
    Ok(if classes.is_empty() { all.collect() } else { classes })
}

/// The counts that a call would list, as a record keeps them. Its groups are taken together.
pub(crate) fn counts(call: &Call, query: &Query) -> Result<Vec<(usize, Count)>> {
    let totals = totals::totals(query, &windows(call, query)?, call.progress)?;
    let listed = leading(&totals, &classes(call, &query.types)?, call.count("top")?);
    Ok(track::counts(call.model, &totals, &listed.iter().map(|rows| rows[0].class).collect::<Vec<_>>()))
}

fn windows(call: &Call, query: &Query) -> Result<Windows> {
    let at = query.options.at.unwrap_or(query.summary.now);
    Ok(totals::windows(call.model, at, call.model.clock.between(query.summary.start, at), periods(call)?)?)
}

fn answer(call: &Call) -> Result<Table> {
    call.query_or(Sequences::All, |query| {
        let classes = classes(call, &query.types)?;
        let at = query.options.at.unwrap_or(query.summary.now);
        let windows = windows(call, query)?;
        let top = call.count("top")?;
        let of = |group: Grouping, totals: Totals| {
            table(query, &totals, group, &leading(&totals, &classes, top), &call.arguments.zone)
        };
        let mut grouped: Option<Table> = None;
        if let Some(attribute) = call.arguments.text("group_by") {
            let groups = Groups::read(query.log(), attribute, at)?;
            for (index, value) in groups.names.iter().enumerate() {
                let holds = |sequence| groups.holds(index, sequence);
                let totals = totals::totals_of(query, &windows, &holds, call.progress)?;
                let part = of(Some((attribute, value.as_deref())), totals);
                match &mut grouped {
                    Some(all) => all.append(part),
                    None => grouped = Some(part),
                }
            }
            if groups.names.contains(&None) {
                let note = "The group with no value holds the sequences that have none, or a rare one.";
                grouped = grouped.map(|table| table.with_note(note));
            }
        }
        let table = match grouped {
            Some(table) => table,
            None => of(None, totals::totals(query, &windows, call.progress)?),
        };
        let is_present = call.events.is_none() && at >= query.summary.now;
        let checked = if is_present { call.context.record()?.doubts } else { Vec::new() };
        let table = table.with_warnings(doubts::describe(call.model, &checked));
        let table = table.with_diagnostics(saved::of_totals(call)?);
        Ok((table, QuerySummary { sequences: query.summary.sequences, ..QuerySummary::default() }))
    })
}

/// The rows of the `top` most expected of these classes, the most expected first.
pub fn leading<'t>(totals: &'t Totals, classes: &[usize], top: usize) -> Vec<&'t [Row]> {
    let by_class = totals.rows.chunk_by(|a, b| a.class == b.class);
    let mut kept: Vec<&[Row]> = by_class.filter(|rows| classes.contains(&rows[0].class)).collect();
    let sum = |rows: &[Row]| rows.iter().map(|row| row.expected).sum::<f64>();
    kept.sort_by(|a, b| sum(b).total_cmp(&sum(a)));
    kept.truncate(if top == 0 { usize::MAX } else { top });
    kept
}

pub fn table(query: &Query, totals: &Totals, group: Grouping, rows: &[&[Row]], zone: &TimeZone) -> Table {
    let model = query.model;
    let horizon = totals.rows.last().map_or(0.0, |row| row.end);
    let periods = totals.counts[0].len();
    let notes = [
        (periods < FEWEST_PERIODS || horizon > periods as f64 * totals.period / 2.0).then_some(
            "The log is short for so long a horizon, so take the counts and their ranges as rough guesses.",
        ),
        (model.tail == Tail::Cut && query.summary.sequences > 1)
            .then_some("The sequences' tails are cut. If each has a clock of its own, totals mean little."),
    ];
    let classes: Vec<usize> = rows.iter().map(|rows| rows[0].class).collect();
    // Groups are many and small, so one of them would always be off by luck.
    let checked = if group.is_none() { check_totals(totals, &classes) } else { None };
    let title = format!(
        "Events to expect in all, over the {} after {}",
        human::duration(model.clock, horizon),
        human::local_time(model.clock, zone, totals.now)
    );
    part(model.clock, model.vocabulary.names(), group, totals.now, &rows.concat())
        .with_title(title)
        .with_warnings(notes.into_iter().flatten())
        .with_warnings(doubts::describe(model, checked.as_slice()))
}

fn part(clock: Clock, names: &[String], group: Grouping, now: Time, rows: &[Row]) -> Table {
    let is_one_window = rows.iter().all(|row| row.start == 0.0);
    let mut table = Table::of(clock, rows);
    if let Some((attribute, value)) = group {
        let is_taken = ["type", "start", "end", "expected", "low", "high", "from_new"].contains(&attribute);
        table = table.optional_text(if is_taken { "group" } else { attribute }, |_| value);
    }
    table
        .text("type", |row| &names[row.class])
        .time("start", |row| clock.after(now, row.start))
        .detail_if(is_one_window)
        .time("end", |row| clock.after(now, row.end))
        .detail()
        .number("expected", |row| row.expected)
        .bar()
        .number("low", |row| row.low)
        .heading("low (10%)")
        .number("high", |row| row.high)
        .heading("high (90%)")
        .number("from_new", |row| row.from_new)
        .heading("from new sequences")
        .finish()
}
