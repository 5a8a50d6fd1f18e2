//! Which past events raised or lowered a prediction.

use portent_core::event::Clock;
use portent_core::forecast::next::When;
use portent_core::insight::explain::{Cause, Options, Row, explain};
use portent_core::model::file::Needs;
use portent_core::model::{Model, Predictor};
use portent_core::question::{Query, QuerySummary};

use super::{outcome, shared, wording};
use crate::error::Result;
use crate::output::{Table, attributes, human};
use crate::session::parameters::{Group, one};
use crate::session::{Action, Call, Relation, Verb};

pub(crate) const QUESTION: Verb = Verb {
    name: "explain",
    summary: "Say which past events raised or lowered a prediction",
    details: "The fitted predictor leaves each recent event out in turn, and gives the factor by which it \
        changes the outcome's probability of coming next. For credit and pairwise the factors multiply \
        exactly to the outcome's rate, at ‹after› or else at its typical wait.",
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
                outcome::TYPE.conflicts(&["outcome", "after"]),
                outcome::END.conflicts(&["type", "outcome", "after"]),
                outcome::BEFORE,
                outcome::BY.needs(&["type", "end"]),
                outcome::DEADLINE.needs(&["type", "end"]),
                outcome::DUE.needs(&["type", "end"]),
                outcome::DEADLINE_BY.needs(&["type", "end"]),
            ],
        ),
        shared::QUERY,
    ],
    relations: &[Relation {
        name: "explain_event",
        parameters: &["sequence", "outcome", "within", "at"],
        flags: &[],
        columns: |clock| part(clock, false, &[]),
    }],
    action: Action::Ask(answer, Needs::All),
};

fn answer(call: &Call) -> Result<Table> {
    let last = call.arguments.count("last")?.map(std::num::NonZeroUsize::get);
    call.query(|query| table(call, query, last))
}

/// Builds one row for each cause. A terminal shows the base rate in the title, since readers expect only factors here.
fn table(call: &Call, query: &Query, last: Option<usize>) -> Result<(Table, QuerySummary)> {
    let asked = outcome::resolved(call, &query.types)?;
    let when = if asked.is_some() { When::Ever } else { shared::when(call, query)? };
    let options = Options { next: call.text("outcome"), outcome: asked, when, top: call.count("top")?, last };
    let clock = query.model.clock;
    let single = query.is_single();
    let mut table = part(clock, single, &[]);
    let mut view = part(clock, single, &[]);
    let mut claim = "Which past events bear on each prediction".to_owned();
    let name = options.outcome.as_ref().map(|asked| outcome::name(query.model, &asked.target));
    let answered = explain(query, &options, call.progress, |rows| {
        let cues: Vec<Option<String>> = rows.iter().map(|row| value_of(query.model, row.cause)).collect();
        let named = rows.iter().zip(&cues).map(|(row, cue)| Row {
            outcome: name.as_deref().unwrap_or(row.outcome),
            cue: cue.as_deref().unwrap_or(row.cue),
            ..*row
        });
        let mut rows: Vec<Row> = named.collect();
        if single && let Some(last) = rows.last() {
            claim = match &options.outcome {
                Some(asked) => {
                    let chance = human::share(last.explanation.prediction);
                    let decided = last.explanation.status.filter(|status| !status.is_undecided());
                    let status = decided.map_or(String::new(), |status| format!(" ({})", status.name()));
                    format!("Why the chance of {} is {chance}{status}", outcome::phrase(call, asked))
                }
                None => said(clock, last, when),
            };
        }
        table.append(part(clock, single, &rows));
        rows.retain(|row| row.cause != Cause::BaseRate);
        view.append(part(clock, single, &rows));
    })?;
    let title = format!("{claim}, for {}", wording::subject(&call.arguments.zone, query, &answered));
    let reading = "Each factor is the probability with that event or value over the probability without it.";
    let reading = (query.predictor == Predictor::Fitted).then_some(reading);
    let doubts = options.outcome.iter().flat_map(|_| wording::doubts(query.model, answered.longest_left));
    Ok((table.with_terminal_view(view).with_title(title).with_notes(reading).with_warnings(doubts), answered))
}

/// `priority = high`, for a cause that is an attribute's value.
fn value_of(model: &Model, cause: Cause) -> Option<String> {
    let Cause::Value(index, code, _) = cause else { return None };
    let attribute = &model.attributes.used[index];
    Some(format!("{} = {}", attribute.name, attributes::value(model.clock, attribute, code)))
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

fn part(clock: Clock, single: bool, rows: &[Row]) -> Table {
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
        .text("cue", |row| row.cue)
        .heading("event")
        .time("time", |row| row.time)
        .duration("age", |row| row.age)
        .heading("ago")
        .factor("factor", |row| row.factor)
        .optional_text("direction", direction)
        .number("prediction", |row| row.explanation.prediction)
        .detail_if(single)
        .duration("after", |row| row.explanation.after)
        .detail()
        .finish()
}
