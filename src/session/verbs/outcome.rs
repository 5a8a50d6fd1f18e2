//! Will it come, and when?

use portent_core::check::check_outcome;
use portent_core::event::{Clock, Time};
use portent_core::forecast::Asked;
use portent_core::forecast::outcome::{Row, outcome};
use portent_core::model::file::Needs;
use portent_core::question::{Limit, Limits, Query, QuerySummary, Sequences, Status};

use super::target::{self, BEFORE, BY, DEADLINE, DEADLINE_BY, DUE, END, TYPE, WITHIN, limit_phrase, phrase};
use super::{reasons, shared, wording};
use crate::error::{Error, Result, message};
use crate::output::{Table, doubts, human};
use crate::session::parameters::{Group, Parameter, flag, one};
use crate::session::{Action, Call, Relation, Verb, saved};

pub(super) const MISS: Parameter =
    flag("miss").help("List first those likeliest to miss, of those that still can").needs(&["type", "end"]);
pub(super) const WHY: Parameter =
    flag("why").help("Add the main reasons for each chance").needs(&["type", "end"]);

/// With this risk or more, a terminal marks a sequence as all but lost.
const ALL_BUT_LOST: f64 = 0.95;

/// Each sequence's likeliest types, unless asked for another number.
const TYPES: usize = 3;

pub(crate) const QUESTION: Verb = Verb {
    name: "outcome",
    summary: "Say whether a type will come, or a sequence end, and when",
    details: "The chance that it comes in time, next or later, for every sequence that is not over, likeliest \
        first. The wait and the ETA are given that it comes, in time or not.\n\n\
        The status is `pending` if the sequence has not had it yet, and `again` if it has: the chance is then \
        that of another. A limit that is already settled is `met` or `missed`.",
    examples: &[
        "portent outcome --type resolved --deadline 2d --miss --top 10",
        "portent outcome --type resolved --due due_at --miss --where team=billing --show owner",
        "portent outcome --type resolved --deadline-by priority high=4bh low=5bd",
        "portent outcome --question late --why --top 10",
        "portent outcome --end --sequence case-17",
        "portent outcome --type paid --before cancelled --within 30d -o chances.csv",
        "portent outcome --within 7d --top 3",
    ],
    parameters: &[
        Group::of(&[
            TYPE,
            END,
            BEFORE,
            WITHIN,
            BY,
            DEADLINE,
            DUE,
            DEADLINE_BY,
            shared::QUESTION,
            MISS,
            WHY,
            one("top", "N").help(
                "List this many sequences; with neither ‹type› nor ‹end›, this many of each one's \
                 likeliest types [default: all, or 3 types]",
            ),
        ]),
        shared::QUERY_OF_OPEN,
    ],
    relations: &[
        Relation {
            name: "outcome",
            parameters: &["type", "within", "deadline", "before", "sequence", "at", "due", "deadline_by"],
            flags: &[],
            columns: |clock| part(clock, None, &[], None),
        },
        Relation {
            name: "saved_outcome",
            parameters: &["question", "sequence", "at"],
            flags: &[],
            columns: |clock| part(clock, None, &[], None),
        },
        Relation {
            name: "saved_reasons",
            parameters: &["question", "sequence", "at"],
            flags: &["why"],
            columns: |clock| part(clock, None, &[], Some(&[])),
        },
        Relation {
            name: "remaining_time",
            parameters: &["within", "deadline", "sequence", "at", "due", "deadline_by"],
            flags: &["end"],
            columns: |clock| part(clock, None, &[], None),
        },
    ],
    action: Action::Ask(|call| call.query_or(Sequences::Open, |query| table(call, query)), Needs::Future),
};

fn table(call: &Call, query: &Query) -> Result<(Table, QuerySummary)> {
    let limit = target::limit(call.arguments, call.model.clock, Some(&call.model.calendar))?;
    let top: Option<usize> = call.arguments.count("top")?;
    let asked = target::resolved(call, &query.types)?
        .map_or(Asked::Top(top.unwrap_or(TYPES), limit.clone()), Asked::Outcome);
    let (mut rows, answered) = outcome(query, &asked, call.progress)?;
    if matches!(limit, Limit::By(_)) && !rows.is_empty() && rows.iter().all(|row| row.left < 0.0) {
        let now = human::local_time(call.model.clock, &call.arguments.zone, rows[0].now);
        return Err(Error::usage(message!("‹by› lies before now, which is {now}", now))
            .with_fix("give a later time, or an earlier ‹at›"));
    }
    let is_miss = call.arguments.has("miss");
    let mut notes = notes(&rows, is_miss);
    if Limits::new(query.log(), call.model, &limit)?.are_dates {
        notes.push("The due times are dates, so each is taken as the end of its day.".into());
    }
    let undecided = rows.iter().filter(|row| row.estimate.status.is_undecided());
    let outcome = if let Asked::Outcome(own) = &asked { Some(own) } else { None };
    let limits = wording::doubts(call.model, outcome, undecided.map(|row| row.left).fold(0.0, f64::max));
    let record = call.context.record()?;
    let checked = match &asked {
        Asked::Outcome(outcome) => {
            check_outcome(&record, query, call.events.is_none(), outcome, &rows, call.progress)?
        }
        Asked::Top(..) => record.doubts,
    };
    let subject = wording::subject(&call.arguments.zone, query, &answered);
    let title = match &asked {
        Asked::Top(..) => format!("The likeliest types{}, for {subject}", limit_phrase(call, &limit)),
        Asked::Outcome(outcome) => {
            let order = if is_miss { 1.0 } else { -1.0 };
            // Rows that are settled come last, whatever their chance.
            let rank = |row: &Row| match row.estimate.status {
                Status::Again if !is_miss => Status::Pending,
                status => status,
            };
            let chance = |row: &Row| order * row.estimate.chance;
            rows.sort_by(|a, b| rank(a).cmp(&rank(b)).then(chance(a).total_cmp(&chance(b))));
            rows.truncate(call.top()?);
            let order = if query.is_single() { "" } else { ", the highest first" };
            match is_miss {
                true => format!("The risk of missing {}, for {subject}{order}", phrase(call, outcome)),
                false => format!("The chance of {}, for {subject}", phrase(call, outcome)),
            }
        }
    };
    let (reasons, of_saved) = match &asked {
        Asked::Outcome(outcome) => (
            call.arguments.has("why").then(|| reasons::of_rows(call, query, outcome, &rows)).transpose()?,
            saved::of_outcome(call.context, &query.types, outcome)?,
        ),
        Asked::Top(..) => (None, Vec::new()),
    };
    notes.extend(reasons.is_some().then(|| reasons::guide(is_miss)));
    let mut table = part(call.model.clock, Some((query, &asked)), &rows, reasons.as_deref());
    if is_miss {
        table = table.with_terminal_view(risks(query, &limit, &rows, reasons.as_deref()));
    }
    Ok((
        table
            .with_title(title)
            .with_notes(notes)
            .with_diagnostics(of_saved)
            .with_warnings(limits)
            .with_warnings(doubts::describe(call.model, &checked)),
        answered,
    ))
}

fn is_all_but_lost(row: &Row) -> bool {
    row.estimate.status.is_undecided() && 1.0 - row.estimate.chance >= ALL_BUT_LOST
}

fn due(clock: Clock, row: &Row) -> Option<Time> {
    row.left.is_finite().then(|| clock.after(row.now, row.left))
}

/// What a terminal shows for `miss`.
fn risks(query: &Query, limit: &Limit, rows: &[Row], reasons: Option<&[String]>) -> Table {
    let clock = query.model.clock;
    let status = |row: &Row| match row.estimate.status {
        _ if is_all_but_lost(row) => "all but lost",
        Status::Pending => "",
        status => status.name(),
    };
    let table = Table::of(clock, rows)
        .text("sequence", |row| &row.sequence)
        .detail_if(query.is_single())
        .duration("age", |row| row.age)
        .text("last event", |row| query.types.name(row.last.kind))
        .detail_if(query.is_single())
        .share("risk", |row| 1.0 - row.estimate.chance)
        .bar()
        .time("due", |row| due(clock, row))
        .detail_if(!limit.counts_the_past())
        .time("ETA", |row| row.estimate.waits.map(|waits| clock.after(row.now, waits[1])))
        .detail_if(reasons.is_some())
        .text("status", status)
        .detail_if(rows.iter().all(|row| status(row).is_empty()));
    reasons::finish(table, reasons)
}

fn notes(rows: &[Row], is_miss: bool) -> Vec<String> {
    let some = |status, what: &str| {
        let count =
            rows.iter().filter(|row| row.estimate.status == status && row.estimate.class.is_none()).count();
        (count > 0).then(|| format!("{} {what}", human::counted(count as u64, "sequence")))
    };
    let lost = rows.iter().filter(|row| is_miss && is_all_but_lost(row)).count() as u64;
    let notes = [
        (lost > 0).then(|| {
            let (lost, risk) = (human::counted(lost, "sequence"), human::share(ALL_BUT_LOST));
            format!("{lost} can hardly be in time, at a risk of {risk} or more (all but lost).")
        }),
        some(Status::Again, "had it before (again): the chance is that of another."),
        some(Status::Missed, "can no longer be in time (missed)."),
        some(Status::Met, "had it in time (met)."),
        some(
            Status::Censored,
            "stopped being watched (censored): the log will not show it, whether or not it comes.",
        ),
    ];
    notes.into_iter().flatten().collect()
}

fn part(clock: Clock, asked: Option<(&Query, &Asked)>, rows: &[Row], reasons: Option<&[String]>) -> Table {
    let single = asked.is_some_and(|(query, _)| query.is_single());
    let target = asked.and_then(|(query, asked)| {
        if let Asked::Outcome(outcome) = asked {
            Some(target::name(query.model, &outcome.target))
        } else {
            None
        }
    });
    let class_name = |row: &Row| {
        asked.zip(row.estimate.class).map(|((query, _), class)| query.model.vocabulary.names()[class].clone())
    };
    let wait = |point: usize| move |row: &Row| row.estimate.waits.map(|waits| waits[point]);
    let table = Table::of(clock, rows)
        .text("sequence", |row| &row.sequence)
        .detail_if(single)
        .time("now", |row| row.now)
        .detail()
        .duration("age", |row| row.age)
        .optional_text("last_type", |row| asked.map(|(query, _)| query.types.name(row.last.kind)))
        .heading("last event")
        .detail_if(single)
        .optional_text("type", |row| class_name(row).or_else(|| target.clone()))
        .detail_if(target.is_some())
        .share("chance", |row| row.estimate.chance)
        .bar()
        .duration("wait_p10", wait(0))
        .heading("early (10%)")
        .detail_if(reasons.is_some())
        .duration("wait_median", wait(1))
        .heading("typical wait")
        .detail_if(!single)
        .duration("wait_p90", wait(2))
        .heading("late (90%)")
        .detail_if(reasons.is_some())
        .time("eta", |row| row.estimate.waits.map(|waits| clock.after(row.now, waits[1])))
        .heading("ETA")
        .text("status", |row| row.estimate.status.name())
        .detail_if(rows.iter().all(|row| row.estimate.status == Status::Pending))
        .share("risk", |row| 1.0 - row.estimate.chance)
        .detail()
        .time("due", |row| due(clock, row))
        .detail_if(
            !asked
                .is_some_and(|(_, asked)| matches!(asked.limit(), Limit::Due(_) | Limit::DeadlineBy { .. })),
        );
    reasons::finish(table, reasons)
}
