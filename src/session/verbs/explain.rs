//! Which past events raised or lowered a prediction.

use portent_core::event::Clock;
use portent_core::forecast::next::When;
use portent_core::insight::Cause;
use portent_core::insight::explain::{Options, Row, explain};
use portent_core::model::Predictor;
use portent_core::model::file::Needs;
use portent_core::question::{Query, QuerySummary};

use super::{reasons, shared, target, wording};
use crate::error::Result;
use crate::output::{Table, human};
use crate::session::parameters::{Group, one};
use crate::session::{Action, Call, Relation, Verb, saved};

pub(crate) const QUESTION: Verb = Verb {
    name: "explain",
    summary: "Say which past events raised or lowered a prediction",
    details: "The fitted predictor leaves each recent event out in turn, and gives the factor by which it \
        changes the outcome's probability of coming next. For credit and pairwise the factors multiply \
        exactly to the outcome's rate, at ‹after› or else at its typical wait.\n\n\
        For the chance of «outcome», it also weighs the silence, the time left, repeats and changes of values. These are \
        the reasons of «outcome why», in full.",
    examples: &[
        "portent explain --sequence case-17",
        "portent explain --sequence case-17 --outcome escalated --within 1d",
        "portent explain --sequence case-17 --type resolved --deadline 2d",
        "portent explain --predictor credit --outcome escalated --after 4h",
    ],
    parameters: &[
        Group::of(&[
            one("outcome", "TYPE").help("The type whose prediction to explain [default: the likeliest next]"),
            one("top", "N").help("How many events to list, the strongest first; 0 lists all").default("10"),
            one("last", "N").help("How many of the latest events the fitted predictor weighs [default: 30]"),
        ]),
        shared::WHEN,
        Group::under(
            "To explain the chance of `portent outcome`, with --within or one of its other limits",
            &[
                target::TYPE.conflicts(&["outcome", "after"]),
                target::END.conflicts(&["type", "outcome", "after"]),
                target::BEFORE,
                target::BY.needs(&["type", "end"]),
                target::DEADLINE.needs(&["type", "end"]),
                target::DUE.needs(&["type", "end"]),
                target::DEADLINE_BY.needs(&["type", "end"]),
                shared::QUESTION,
            ],
        ),
        shared::QUERY,
    ],
    relations: &[Relation {
        name: "explain_event",
        parameters: &["sequence", "outcome", "within", "at", "question"],
        flags: &[],
        columns: |clock| part(clock, None, &[]),
    }],
    action: Action::Ask(answer, Needs::All),
};

fn answer(call: &Call) -> Result<Table> {
    let last = call.arguments.count("last")?.map(std::num::NonZeroUsize::get);
    call.query(|query| table(call, query, last))
}

/// Builds one row for each cause. A terminal shows the base rate in the title, since readers expect only factors here.
fn table(call: &Call, query: &Query, last: Option<usize>) -> Result<(Table, QuerySummary)> {
    let asked = target::resolved(call, &query.types)?;
    let when = if asked.is_some() { When::Ever } else { shared::when(call, query)? };
    let options = Options { next: call.text("outcome"), outcome: asked, when, top: call.count("top")?, last };
    let clock = query.model.clock;
    let single = query.is_single();
    let mut table = part(clock, Some(query), &[]);
    let mut view = part(clock, Some(query), &[]);
    let mut claim = "Which past events bear on each prediction".to_owned();
    let name = options.outcome.as_ref().map(|asked| target::name(query.model, &asked.target));
    let answered = explain(query, &options, call.progress, |rows| {
        let named = rows.iter().map(|row| Row { outcome: name.as_deref().unwrap_or(row.outcome), ..*row });
        let mut rows: Vec<Row> = named.collect();
        if single && let Some(last) = rows.last() {
            claim = match &options.outcome {
                Some(asked) => {
                    let chance = human::share(last.explanation.prediction);
                    let decided = last.explanation.status.filter(|status| !status.is_undecided());
                    let status = decided.map_or(String::new(), |status| format!(" ({})", status.name()));
                    format!("Why the chance of {} is {chance}{status}", target::phrase(call, asked))
                }
                None => said(clock, last, when),
            };
        }
        table.append(part(clock, Some(query), &rows));
        rows.retain(|row| row.cause != Cause::BaseRate);
        view.append(part(clock, Some(query), &rows));
    })?;
    let title = format!("{claim}, for {}", wording::subject(&call.arguments.zone, query, &answered));
    let reading = "Each factor is the probability with that cause over the probability without it.";
    let reading = (query.predictor == Predictor::Fitted).then_some(reading);
    let doubts =
        options.outcome.iter().flat_map(|own| wording::doubts(query.model, Some(own), answered.longest_left));
    let of_saved =
        options.outcome.as_ref().map(|own| saved::of_outcome(call.context, &query.types, own)).transpose()?;
    let table = table.with_diagnostics(of_saved.into_iter().flatten());
    Ok((table.with_terminal_view(view).with_title(title).with_notes(reading).with_warnings(doubts), answered))
}

/// An event's type, or any other cause in words.
fn cue(query: &Query, row: &Row) -> String {
    match row.cause {
        Cause::Event(event) => query.types.name(event.kind).to_owned(),
        cause => reasons::words(query, cause, row.now),
    }
}

/// The prediction in words, from its last row.
fn said(clock: Clock, row: &Row, when: When) -> String {
    let outcome = row.outcome;
    let prediction = row.explanation.prediction;
    if let (Cause::BaseRate, Some(after)) = (row.cause, row.explanation.after) {
        let lift = human::factor(prediction / row.factor);
        let after = human::duration(clock, after);
        return format!("Why the rate of {outcome} in {after} is {lift} its base rate");
    }
    let when = match when {
        When::Ever => String::new(),
        When::Within(wait) => format!(" within {}", human::duration(clock, wait)),
        When::After(wait) => format!(" after a wait of {}", human::duration(clock, wait)),
    };
    format!("Why {outcome} is {} likely to come next{when}", human::share(prediction))
}

fn part(clock: Clock, query: Option<&Query>, rows: &[Row]) -> Table {
    let single = query.is_some_and(Query::is_single);
    let direction = |row: &Row| match row.factor {
        _ if row.cause == Cause::BaseRate => None,
        ..0.995 => Some("lowers"),
        1.005.. => Some("raises"),
        _ => None,
    };
    Table::of(clock, rows)
        .text("sequence", |row| row.sequence)
        .detail_if(single)
        .text("outcome", |row| row.outcome)
        .detail_if(single)
        .optional_text("cue", |row| query.map(|query| cue(query, row)))
        .heading("cause")
        .time("time", |row| row.cause.time())
        .duration("age", |row| row.cause.time().map(|time| clock.between(time, row.now)))
        .heading("ago")
        .factor("factor", |row| row.factor)
        .optional_text("direction", direction)
        .number("prediction", |row| row.explanation.prediction)
        .detail_if(single)
        .duration("after", |row| row.explanation.after)
        .detail()
        .finish()
}
