//! Expected future reward.

use portent_core::event::Clock;
use portent_core::forecast::value::{self, Discount, Options, Row, Step, ValueFunction};
use portent_core::model::file::Needs;
use portent_core::question::{Query, QuerySummary};

use super::{shared, wording};
use crate::error::{Error, Result, message};
use crate::output::{Table, human};
use crate::session::parameters::{Choices, Group, choice, flag, many, one};
use crate::session::{Action, Call, Relation, Verb};

pub(crate) const QUESTION: Verb = Verb {
    name: "value",
    summary: "Say what a sequence's future is worth",
    details: "The value is the sum of the rewards expected before the horizon. With ‹if› it stands beside the \
        value without those events, which compares choices. The model knows what tends to follow an \
        event, not whether the event causes it.",
    examples: &[
        "portent value --reward sale=40 refund=-25 --horizon 30d",
        "portent value --sequence case-17 --reward escalated=-100 --if reminder",
        "portent value --reward sale=40 --discount hyperbolic --trace",
    ],
    parameters: &[
        Group::of(&[
            many("reward", "TYPE=AMOUNT")
                .help("What an event of a type is worth; other types are worth nothing"),
            one("horizon", "DURATION")
                .help("How far ahead to count [default: about the longest lag in the model's memory]"),
            choice("discount", "DISCOUNT", DISCOUNTS)
                .help("How much less a later reward counts")
                .default("none"),
            flag("trace").help("Show the value and its prediction error event by event"),
            one("last", "N")
                .help("How many of the latest events to trace; 0 traces all")
                .default("50")
                .needs(&["trace"]),
        ]),
        shared::SAMPLING,
        shared::QUERY,
    ],
    relations: &[Relation {
        name: "expected_value",
        parameters: &["sequence", "rewards", "horizon", "discount", "at"],
        flags: &[],
        columns: |clock| part(clock, false, &[]),
    }],
    action: Action::Ask(answer, Needs::Future),
};

const DISCOUNTS: Choices = &[
    ("none", "Every reward before the horizon counts in full"),
    ("hyperbolic", "A reward counts as its amount over its delay"),
];

/// Sums of larger rewards could overflow.
const LARGEST_REWARD: f64 = 1e100;

/// Reads `TYPE=AMOUNT`. The type may itself hold `=`.
pub(crate) fn parse_reward(text: &str) -> Result<(String, f64)> {
    let reward = text
        .rsplit_once('=')
        .and_then(|(kind, amount)| Some((kind.to_owned(), amount.trim().parse::<f64>().ok()?)));
    reward.filter(|(_, amount)| amount.abs() <= LARGEST_REWARD).ok_or_else(|| {
        Error::usage(format!("{text:?} is not a reward"))
            .with_fix("write it as TYPE=AMOUNT, such as sale=40 or refund=-25")
    })
}

fn answer(call: &Call) -> Result<Table> {
    let rewards = call.arguments.texts("reward").iter().map(|text| parse_reward(text));
    let discounts = [Discount::None, Discount::Hyperbolic];
    let options = Options {
        rewards: rewards.collect::<Result<_>>()?,
        horizon: None,
        discount: call.arguments.choice("discount", &discounts).unwrap_or_default(),
        sampling: shared::sampling(call)?,
    };
    call.query(|query| {
        let last = call.count("last")?;
        let options = Options { horizon: call.length("horizon", query)?, ..options };
        let function = ValueFunction::new(query, &options)?;
        let (table, answered, capped) = match call.arguments.has("trace") {
            true => trace(call, query, &function, last)?,
            false => table(call, query, &function)?,
        };
        let reward = if options.discount == Discount::None { "reward" } else { "discounted reward" };
        let horizon = human::duration(query.model.clock, function.horizon());
        let subject = wording::subject(&call.arguments.zone, query, &answered);
        let table = table.with_title(format!("Expected {reward} over the next {horizon} for {subject}"));
        Ok((
            table.with_warnings(wording::of_counts(query, options.sampling, capped, function.horizon())),
            answered,
        ))
    })
}

/// A table, the sequences that it is about, and how many simulated futures were capped.
type Valued = (Table, QuerySummary, u64);

/// Builds one row for each sequence.
fn table(call: &Call, query: &Query, function: &ValueFunction) -> Result<Valued> {
    let clock = query.model.clock;
    let supposes = !query.options.supposed.is_empty();
    let mut table = part(clock, supposes, &[]);
    let mut capped = 0;
    let answered = value::value(query, function, call.progress, |rows| {
        let worths = rows.iter().flat_map(|row| row.otherwise.into_iter().chain([row.worth]));
        capped += worths.map(|worth| worth.capped).sum::<u64>();
        table.append(part(clock, supposes, rows));
    })?;
    Ok((table, answered, capped))
}

/// Builds one row for each of a sequence's `last` events, and one for the silence since.
fn trace(call: &Call, query: &Query, function: &ValueFunction, last: usize) -> Result<Valued> {
    let clock = query.model.clock;
    let single = query.is_single();
    let part = |steps: &[Step]| {
        Table::of(clock, steps)
            .text("sequence", |step| step.sequence)
            .detail_if(single)
            .time("time", |step| step.time)
            .text("type", |step| step.kind)
            .number("reward", |step| step.reward)
            .number("value", |step| step.worth.value)
            .number("error", |step| step.error)
            .heading("prediction error")
            .finish()
    };
    let mut table = part(&[]);
    let mut capped = 0;
    let answered = value::trace(query, function, last, call.progress, |steps| {
        capped += steps.iter().map(|step| step.worth.capped).sum::<u64>();
        table.append(part(steps));
    })?;
    let is_cut = last > 0 && answered.only.as_ref().is_some_and(|only| only.events.len() > last);
    let events = human::counted(last as u64, "event");
    let cut = is_cut.then(|| message!("Traced the last {events}. ‹last=0› traces all.", events));
    Ok((table.with_notes(cut), answered, capped))
}

fn part(clock: Clock, supposes: bool, rows: &[Row]) -> Table {
    Table::of(clock, rows)
        .text("sequence", |row| &row.origin.sequence)
        .number("value", |row| row.worth.value)
        .number("value_otherwise", |row| row.otherwise.map(|worth| worth.value))
        .heading("otherwise")
        .detail_if(!supposes)
        .number("change", |row| row.otherwise.map(|worth| row.worth.value - worth.value))
        .detail_if(!supposes)
        .time("now", |row| row.origin.now)
        .detail()
        .finish()
}
