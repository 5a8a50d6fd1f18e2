//! Will it come, and when?

use portent_core::check::check_outcome;
use portent_core::event::{Clock, Time};
use portent_core::forecast::Asked;
use portent_core::forecast::outcome::{Row, outcome};
use portent_core::model::Model;
use portent_core::model::file::Needs;
use portent_core::question::{Limit, Limits, Outcome, Query, QuerySummary, Sequences, Status, Target, Types};

use super::{shared, wording};
use crate::error::{Error, Result, message};
use crate::output::{Table, doubts, ends, human};
use crate::session::parameters::{self, Group, Parameter, flag, invalid, many, one};
use crate::session::{Action, Call, Relation, Verb};

pub(super) const TYPE: Parameter = many("type", "TYPE").help("Will an event of one of these types come?");
pub(super) const END: Parameter = flag("end").help("Will the sequence end?").conflicts(&["type"]);
pub(super) const BEFORE: Parameter =
    many("before", "TYPE").help("Count it only if it comes before any of these types").needs(&["type"]);
pub(super) const WITHIN: Parameter = one("within", "DURATION").help("It must come within this time from now");
pub(super) const BY: Parameter = one("by", "TIME").help("It must come by this time").conflicts(&["within"]);
pub(super) const DEADLINE: Parameter = one("deadline", "DURATION")
    .help("It must come within this time from the sequence's first event")
    .conflicts(&["within", "by"]);
pub(super) const DUE: Parameter = one("due", "COL")
    .help("It must come by the time in this attribute, which is each sequence's own")
    .conflicts(&["within", "by", "deadline"]);
pub(super) const DEADLINE_BY: Parameter = many("deadline_by", "COL VALUE=DURATION")
    .help("An attribute, and then a deadline for each of its values; `*` stands for all others")
    .conflicts(&["within", "by", "deadline", "due"]);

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
            flag("miss")
                .help("List first those likeliest to miss, of those that still can")
                .needs(&["type", "end"]),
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
            parameters: &["type", "within", "deadline", "before", "sequence", "at"],
            flags: &[],
            columns: |clock| part(clock, None, &[]),
        },
        Relation {
            name: "remaining_time",
            parameters: &["within", "deadline", "sequence", "at"],
            flags: &["end"],
            columns: |clock| part(clock, None, &[]),
        },
    ],
    action: Action::Ask(|call| call.query_or(Sequences::Open, |query| table(call, query)), Needs::Future),
};

/// The outcome that the options ask about, if they name a target, with its types as a model's classes.
pub(super) fn resolved(call: &Call, types: &Types) -> Result<Option<Outcome<usize>>> {
    let target = match call.arguments.texts("type") {
        [] if call.arguments.has("end") => Target::End,
        [] => return Ok(None),
        types => Target::First { types: types.to_vec(), rivals: call.arguments.texts("before").to_vec() },
    };
    Ok(Some(Outcome { target, limit: limit(call)? }.resolve(types)?))
}

fn limit(call: &Call) -> Result<Limit> {
    let within = call.duration("within")?.map(Limit::Within);
    let by = call.time("by")?.map(Limit::By);
    let deadline = call.duration("deadline")?.map(Limit::Deadline);
    Ok(within
        .or(by)
        .or(deadline)
        .or(call.text("due").map(Limit::Due))
        .or(deadline_by(call)?)
        .unwrap_or_default())
}

fn deadline_by(call: &Call) -> Result<Option<Limit>> {
    let Some((attribute, pairs)) = call.arguments.texts("deadline_by").split_first() else { return Ok(None) };
    let fix = "give an attribute and then VALUE=DURATION, such as priority high=4h low=3d";
    let refuse = |text: &str| invalid("deadline_by", &format!("{text:?}"), fix);
    let mut deadlines = Vec::new();
    for pair in pairs {
        let (value, text) = pair.rsplit_once('=').ok_or_else(|| refuse(pair))?;
        if deadlines.iter().any(|own: &(String, _)| own.0 == value) {
            return Err(invalid(
                "deadline_by",
                &format!("given {value:?} twice"),
                "give each value one deadline",
            ));
        }
        let duration = parameters::duration("deadline_by", text, call.model.clock, &call.model.calendar)?;
        deadlines.push((value.to_owned(), duration));
    }
    if deadlines.is_empty() {
        return Err(refuse(attribute));
    }
    // Another order must not make another question.
    deadlines.sort_by(|a, b| a.0.cmp(&b.0));
    let otherwise = deadlines.iter().position(|own| own.0 == "*").map(|index| deadlines.remove(index).1);
    Ok(Some(Limit::DeadlineBy { attribute: attribute.clone(), deadlines, otherwise }))
}

/// What the column `type` calls a target.
pub(super) fn name(model: &Model, target: &Target<usize>) -> String {
    let Target::First { types, .. } = target else { return "(end)".to_owned() };
    types.iter().map(|&class| model.vocabulary.names()[class].as_str()).collect::<Vec<_>>().join(" or ")
}

/// `"paid" before "cancelled" within 2d`.
pub(super) fn phrase(call: &Call, outcome: &Outcome<usize>) -> String {
    let model = call.model;
    let target = match &outcome.target {
        Target::First { types, rivals } if rivals.is_empty() => ends::either(model, types),
        Target::First { types, rivals } => {
            format!("{} before {}", ends::either(model, types), ends::either(model, rivals))
        }
        Target::End => "an end".to_owned(),
    };
    target + &limit_phrase(call, &outcome.limit)
}

fn limit_phrase(call: &Call, limit: &Limit) -> String {
    let clock = call.model.clock;
    match limit {
        Limit::None => String::new(),
        &Limit::Within(duration) => format!(" within {}", human::given_duration(clock, duration)),
        &Limit::By(time) => format!(" by {}", human::local_time(clock, &call.arguments.zone, time)),
        &Limit::Deadline(duration) => {
            format!(" within {} of the first event", human::given_duration(clock, duration))
        }
        Limit::Due(attribute) => format!(" by its {}", human::printable(attribute)),
        Limit::DeadlineBy { attribute, .. } => {
            format!(" within the deadline of its {}", human::printable(attribute))
        }
    }
}

fn table(call: &Call, query: &Query) -> Result<(Table, QuerySummary)> {
    let limit = limit(call)?;
    let top: Option<usize> = call.arguments.count("top")?;
    let asked =
        resolved(call, &query.types)?.map_or(Asked::Top(top.unwrap_or(TYPES), limit.clone()), Asked::Outcome);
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
    let limits = wording::doubts(call.model, undecided.map(|row| row.left).fold(0.0, f64::max));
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
            rows.truncate(top.filter(|&top| top > 0).unwrap_or(usize::MAX));
            let order = if query.is_single() { "" } else { ", the highest first" };
            match is_miss {
                true => format!("The risk of missing {}, for {subject}{order}", phrase(call, outcome)),
                false => format!("The chance of {}, for {subject}", phrase(call, outcome)),
            }
        }
    };
    let mut table = part(call.model.clock, Some((query, &asked)), &rows);
    if is_miss {
        table = table.with_terminal_view(risks(query, &limit, &rows));
    }
    Ok((
        table
            .with_title(title)
            .with_notes(notes)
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
fn risks(query: &Query, limit: &Limit, rows: &[Row]) -> Table {
    let clock = query.model.clock;
    let status = |row: &Row| match row.estimate.status {
        _ if is_all_but_lost(row) => "all but lost",
        Status::Pending => "",
        status => status.name(),
    };
    Table::of(clock, rows)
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
        .text("status", status)
        .detail_if(rows.iter().all(|row| status(row).is_empty()))
        .finish()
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

fn part(clock: Clock, asked: Option<(&Query, &Asked)>, rows: &[Row]) -> Table {
    let single = asked.is_some_and(|(query, _)| query.is_single());
    let target = asked.and_then(|(query, asked)| {
        if let Asked::Outcome(outcome) = asked { Some(name(query.model, &outcome.target)) } else { None }
    });
    let class_name = |row: &Row| {
        asked.zip(row.estimate.class).map(|((query, _), class)| query.model.vocabulary.names()[class].clone())
    };
    let wait = |point: usize| move |row: &Row| row.estimate.waits.map(|waits| waits[point]);
    Table::of(clock, rows)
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
        .duration("wait_median", wait(1))
        .heading("typical wait")
        .detail_if(!single)
        .duration("wait_p90", wait(2))
        .heading("late (90%)")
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
        )
        .finish()
}
