//! How many events to expect in the whole log.

use jiff::tz::TimeZone;
use portent_core::check::check_totals;
use portent_core::evaluate::observed::Measure;
use portent_core::evaluate::track::{self, Count};
use portent_core::event::{AttributeKind, Clock, DAY, Tail, Time};
use portent_core::forecast::totals::{self, Options, Periods, Row, Total, Totals};
use portent_core::model::file::Needs;
use portent_core::question::{Query, QuerySummary, Sequences, Types, Windows};

use super::{amounts, backlog, shared, wording};
use crate::error::{Message, Result, message};
use crate::output::table::Builder;
use crate::output::{Table, doubts, human};
use crate::session::parameters::{Arguments, Group, Parameter, flag, many, one};
use crate::session::{Action, Call, Relation, Verb, saved};

pub(super) const HORIZON: Parameter = one("horizon", "DURATION")
    .help("How far ahead to count [default: a week, or less of a young log; on a plain clock, an eighth of the log]");
pub(super) const EVERY: Parameter =
    one("every", "DURATION").help("Count in windows of this length [default: one window]");

pub(super) const GROUP_BY: Parameter = one("group_by", "ATTRIBUTE")
    .help("Count apart the sequences of each value of this attribute, by their first");

pub(super) const SUM: Parameter =
    one("sum", "ATTRIBUTE").help("Sum this numeric attribute of the events, in place of counting them");
pub(super) const BACKLOG: Parameter = flag("backlog")
    .help("Give the number of open sequences, with those that arrive and end")
    .conflicts(&["sum", "type"]);

/// The attribute that sequences are grouped by, and one group's value.
pub(super) type Grouping<'a> = Option<(&'a str, Option<&'a str>)>;

/// A log must be this many times as long as the first window and as the horizon, or else a range is a guess.
const SHORTEST_LOG: (f64, f64) = (8.0, 2.0);

pub(crate) const QUESTION: Verb = Verb {
    name: "totals",
    summary: "Say how many events, how much of an amount, or what backlog to expect",
    details: "The counts include sequences that have yet to begin. Eight in ten should fall between low and high.",
    examples: &[
        "portent totals --horizon 7d",
        "portent totals --horizon 4w --every 1w --type opened closed",
        "portent totals --backlog --horizon 4w --every 1w --group-by team",
        "portent totals --sum amount --horizon 3mo --every 1mo",
    ],
    parameters: &[Group::of(&[
        HORIZON,
        EVERY,
        many("type", "TYPE").help("List only these types"),
        one("top", "N")
            .help("List only this many types, the most expected, or groups of a backlog; 0 lists all")
            .default("0"),
        SUM,
        BACKLOG,
        shared::AT_END,
        GROUP_BY,
        shared::WHERE,
        shared::QUESTION,
        shared::HISTORY,
    ])],
    relations: &[
        Relation {
            name: "totals",
            parameters: &["horizon", "every", "type", "at", "sum"],
            flags: &[],
            columns: |clock| part((clock, 0.0), &[], None, Time::MIN, &[]),
        },
        Relation {
            name: "backlog",
            parameters: &["horizon", "every", "at"],
            flags: &["backlog"],
            columns: backlog::columns,
        },
        Relation {
            name: "saved_totals",
            parameters: &["question", "at"],
            flags: &[],
            columns: |clock| part((clock, 0.0), &[], None, Time::MIN, &[]),
        },
        Relation {
            name: "saved_backlog",
            parameters: &["question", "at"],
            flags: &[],
            columns: backlog::columns,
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

pub(crate) fn measure(arguments: &Arguments) -> Measure<'_> {
    match arguments.text("sum") {
        Some(attribute) => Measure::Sums(attribute, arguments.texts("type")),
        None if arguments.has("backlog") => Measure::Backlog,
        None => Measure::Counts,
    }
}

/// The rows that a call would list, as a record keeps them. Its groups are taken together.
pub(crate) fn counts(call: &Call, query: &Query) -> Result<Vec<(Option<usize>, Count)>> {
    let (windows, classes) = (windows(call, query)?, classes(call, &query.types)?);
    let mut counts = track::counts(query, (measure(call.arguments), &classes), &windows, call.progress)?;
    counts.truncate(call.top()?.saturating_mul(windows.ends().len()));
    Ok(counts)
}

fn windows(call: &Call, query: &Query) -> Result<Windows> {
    let at = query.options.at.unwrap_or(query.summary.now);
    Ok(totals::windows(call.model, at, call.model.clock.between(query.summary.start, at), periods(call)?)?)
}

fn answer(call: &Call) -> Result<Table> {
    call.query_or(Sequences::All, |query| {
        let windows = windows(call, query)?;
        let table = match measure(call.arguments) {
            Measure::Backlog => backlog::table(call, query, &windows)?,
            measure => of_types(call, query, measure, &windows)?,
        };
        let is_present = call.events.is_none() && query.options.at.is_none_or(|at| at >= query.summary.now);
        let checked = if is_present { call.context.record()?.doubts } else { Vec::new() };
        let table = table.with_warnings(doubts::describe(call.model, &checked));
        let table =
            table.with_diagnostics(saved::of_totals(call)?).with_warnings(wording::of_late_now(call, query));
        Ok((table, QuerySummary { sequences: query.summary.sequences, ..QuerySummary::default() }))
    })
}

fn of_types(call: &Call, query: &Query, measure: Measure, windows: &Windows) -> Result<Table> {
    let (classes, group_by) = (classes(call, &query.types)?, call.arguments.text("group_by"));
    let amounts = measure.amounts(query)?;
    amounts.iter().try_for_each(|own| own.require(call.model, &classes, call.arguments.has("type")))?;
    let of_amounts = amounts.as_ref().map(|own| amounts::describe(call.model, own, &classes));
    let options = Options { classes: &classes, amounts: amounts.as_ref(), group_by };
    let groups = totals::totals(query, options, windows, call.progress)?;
    let top = call.count("top")?;
    let part = |own: &Totals| {
        let group = group_by.map(|attribute| (attribute, own.group.as_deref()));
        part(
            (call.model.clock, call.model.bins.tick),
            call.model.vocabulary.names(),
            group,
            own.now,
            &own.leading(top),
        )
    };
    let mut table = part(&groups[0]);
    for group in &groups[1..] {
        table.append(part(group));
    }
    // Groups are many and small, so one of them would always be off by luck.
    let checked = if group_by.is_none() { check_totals(&groups[0].leading(top)) } else { None };
    let is_table = measure == Measure::Counts && groups.iter().flat_map(|own| &own.classes).all(is_constant);
    let of_table = if is_table { of_table_of_counts(query)? } else { None };
    let subject = amounts.map_or("Events".to_owned(), |own| format!("The sum of {:?}", own.attribute.name));
    Ok(table
        .with_title(title(query, &format!("{subject} to expect in all"), windows, &call.arguments.zone))
        .with_notes(note_on_groups(group_by, groups.iter().map(|own| &own.group)))
        .with_warnings(of_table)
        .with_diagnostics(of_amounts.into_iter().flatten())
        .with_warnings(warnings(query, windows))
        .with_warnings(doubts::describe(call.model, checked.as_slice())))
}

/// Whether each of the latest periods that had any events had just as many.
fn is_constant(total: &Total) -> bool {
    let latest = &total.recent.counts[..total.recent.counts.len().min(10)];
    let counts: Vec<f64> = latest.iter().copied().filter(|&count| count > 0.0).collect();
    counts.len() >= 4.max(latest.len() * 3 / 5) && counts.iter().all(|count| (count - counts[0]).abs() < 1e-6)
}

/// Points to `sum`, if the log has a number to sum.
fn of_table_of_counts(query: &Query) -> Result<Option<Message>> {
    let number =
        query.log().attributes()?.into_iter().find(|own| own.kind == AttributeKind::Number && own.of_events);
    Ok(number.map(|own| {
        message!(
            "Every period has had the same number of events, as in a table of counts. These totals count its rows, and \
             ‹sum={name}› forecasts its numbers.",
            name = own.name
        )
    }))
}

/// The counts of some classes in the first of `windows`, for the report.
pub fn first_window(query: &Query, totals: &[&Total], windows: &Windows, zone: &TimeZone) -> Table {
    let model = query.model;
    let firsts: Vec<Total> =
        totals.iter().map(|&own| Total { rows: own.rows[..1].to_vec(), ..own.clone() }).collect();
    let (firsts, window): (Vec<&Total>, _) = (firsts.iter().collect(), Windows::whole(windows.ends()[0]));
    part((model.clock, model.bins.tick), model.vocabulary.names(), None, query.summary.now, &firsts)
        .with_title(title(query, "Events to expect in all", &window, zone))
        .with_warnings(warnings(query, &window))
        .with_warnings(doubts::describe(model, check_totals(&firsts).as_slice()))
}

pub(super) fn title(query: &Query, subject: &str, windows: &Windows, zone: &TimeZone) -> String {
    let clock = query.model.clock;
    let now = human::local_time(clock, zone, query.options.at.unwrap_or(query.summary.now));
    let title = format!("{subject}, over the {} after {now}", human::duration(clock, windows.horizon()));
    human::printable(&(title + &wording::conditions(query))).into_owned()
}

pub(super) fn note_on_groups<'a>(
    group_by: Option<&str>,
    mut values: impl Iterator<Item = &'a Option<String>>,
) -> Option<&'static str> {
    (group_by.is_some() && values.any(Option::is_none))
        .then_some("The group with no value holds the sequences that have none, or a rare one.")
}

pub(super) fn warnings(query: &Query, windows: &Windows) -> Vec<Message> {
    let model = query.model;
    let span = model.clock.between(query.summary.start, query.options.at.unwrap_or(query.summary.now));
    let is_short = span < SHORTEST_LOG.0 * windows.ends()[0] || span < SHORTEST_LOG.1 * windows.horizon();
    let warnings = [
        is_short.then_some(
            "The log is short for so long a horizon, so take the counts and their ranges as rough guesses.",
        ),
        (model.tail == Tail::Cut && query.summary.sequences > 1)
            .then_some("The sequences' tails are cut. If each has a clock of its own, totals mean little."),
    ];
    warnings
        .into_iter()
        .flatten()
        .map(Message::from)
        .chain(wording::of_extension(model, None, windows.horizon()).filter(|_| query.summary.sequences > 1))
        .collect()
}

/// Starts a table with the column of the group, if there is one. `columns` are the names that it must not take.
pub(super) fn grouped<'a, R>(table: Builder<'a, R>, group: Grouping, columns: &[&str]) -> Builder<'a, R> {
    match group {
        Some((name, value)) => {
            table.optional_text(if columns.contains(&name) { "group" } else { name }, |_| value)
        }
        None => table,
    }
}

fn part(
    (clock, tick): (Clock, f64),
    names: &[String],
    group: Grouping,
    now: Time,
    totals: &[&Total],
) -> Table {
    let rows: Vec<(usize, &Row)> =
        totals.iter().flat_map(|own| own.rows.iter().map(|row| (own.class, row))).collect();
    // In a log of dates, a window's events lie on the date at which it ends.
    let is_dated = clock == Clock::Calendar && tick >= DAY;
    let is_one_window = rows.iter().all(|(_, row)| row.start == 0.0);
    grouped(Table::of(clock, &rows), group, &["type", "start", "end", "expected", "low", "high", "from_new"])
        .text("type", |&(class, _)| &names[class])
        .time("start", |(_, row)| clock.after(now, row.start))
        .detail_if(is_one_window || is_dated)
        .time("end", |(_, row)| clock.after(now, row.end))
        .detail_if(is_one_window || !is_dated)
        .number("expected", |(_, row)| row.expected)
        .bar()
        .number("low", |(_, row)| row.low)
        .heading("low (10%)")
        .number("high", |(_, row)| row.high)
        .heading("high (90%)")
        .number("from_new", |(_, row)| row.from_new)
        .heading("from new sequences")
        .finish()
}
