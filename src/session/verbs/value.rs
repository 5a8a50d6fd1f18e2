//! Expected future reward.

use portent_core::event::{Clock, Log};
use portent_core::forecast::value::{self, Discount, Options, Reward, Row, Step, ValueFunction};
use portent_core::model::file::Needs;
use portent_core::question::{Query, QuerySummary};

use super::{amounts, shared, wording};
use crate::error::{Error, Result, message};
use crate::output::{Table, human};
use crate::session::parameters::{Choices, Group, Parameter, choice, flag, invalid, many, one};
use crate::session::{Action, Call, Relation, Verb};

pub(super) const REWARD: Parameter = many("reward", "TYPE=AMOUNT").help(
    "What an event of a type is worth: a number, or a numeric attribute, either of which may have a minus; other types are worth nothing",
);
pub(super) const DISCOUNT_RATE: Parameter = one("discount_rate", "RATE")
    .help("Discount later rewards at this yearly rate, such as 10%")
    .conflicts(&["discount"]);

pub(crate) const QUESTION: Verb = Verb {
    name: "value",
    summary: "Say what a sequence's future is worth",
    details: "The value is the sum of the rewards expected before the horizon. With ‹if› it stands beside the \
        value without those events, which compares choices. The model knows what tends to follow an \
        event, not whether the event causes it.",
    examples: &[
        "portent value --reward sale=40 refund=-25 --horizon 30d",
        "portent value --reward order=amount --horizon 12mo --discount-rate 10% --all",
        "portent value --sequence case-17 --reward escalated=-100 --if reminder",
        "portent value --reward sale=40 --discount hyperbolic --trace",
    ],
    parameters: &[
        Group::of(&[
            REWARD,
            one("horizon", "DURATION")
                .help("How far ahead to count [default: about the longest lag in the model's memory]"),
            choice("discount", "DISCOUNT", DISCOUNTS)
                .help("How much less a later reward counts")
                .default("none"),
            DISCOUNT_RATE,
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
        parameters: &["sequence", "rewards", "horizon", "discount", "at", "discount_rate"],
        flags: &[],
        columns: |clock| part(clock, false, &[]),
    }],
    action: Action::Ask(answer, Needs::Future),
};

const DISCOUNTS: Choices = &[
    ("none", "Every reward before the horizon counts in full"),
    ("hyperbolic", "A reward counts as its amount over its delay"),
];

/// With fewer sequences than this, their amounts say little of what is usual.
const FEWEST_SEQUENCES: u64 = 30;
/// Sums of larger rewards could overflow.
const LARGEST_REWARD: f64 = 1e100;

/// Reads `TYPE=AMOUNT` or `TYPE=ATTRIBUTE`. The type may itself hold `=`.
pub(crate) fn parse_reward(text: &str) -> Result<(String, Reward)> {
    let reward = |amount: &str| match amount.parse::<f64>() {
        Ok(amount) => (amount.abs() <= LARGEST_REWARD).then_some(Reward::Fixed(amount)),
        Err(_) => amount.contains(char::is_alphabetic).then(|| Reward::Attribute {
            name: amount.strip_prefix('-').unwrap_or(amount).to_owned(),
            is_negative: amount.starts_with('-'),
        }),
    };
    text.rsplit_once('=')
        .and_then(|(kind, amount)| Some((kind.to_owned(), reward(amount.trim())?)))
        .ok_or_else(|| {
            Error::usage(format!("{text:?} is not a reward"))
                .with_fix("write it as TYPE=AMOUNT or TYPE=ATTRIBUTE, such as refund=-25 or sale=price")
        })
}

/// Reads a yearly rate. A bare number of one or more may mean a share or a percentage, and is refused.
fn parse_rate(text: &str) -> Result<f64> {
    let rate = match text.trim().strip_suffix('%') {
        Some(percent) => {
            percent.trim().parse().ok().map(|own: f64| own / 100.0).filter(|own| (0.0..=100.0).contains(own))
        }
        None => text.trim().parse().ok().filter(|own| (0.0..1.0).contains(own)),
    };
    rate.ok_or_else(|| {
        invalid("discount_rate", &format!("{text:?}"), "give a yearly rate such as 10% or 0.1")
    })
}

/// The rewards and their discount, without a horizon.
pub(super) fn options(call: &Call) -> Result<Options> {
    let rewards = call.arguments.texts("reward").iter().map(|text| parse_reward(text));
    let rate = call.arguments.text("discount_rate").map(parse_rate).transpose()?.map(Discount::Yearly);
    let discount =
        rate.or_else(|| call.arguments.choice("discount", &[Discount::None, Discount::Hyperbolic]));
    Ok(Options {
        rewards: rewards.collect::<Result<_>>()?,
        discount: discount.unwrap_or_default(),
        ..Options::default()
    })
}

fn answer(call: &Call) -> Result<Table> {
    let options = Options { sampling: shared::sampling(call)?, ..options(call)? };
    let has_amounts = options.rewards.iter().any(|own| own.1.attribute().is_some());
    // The sequences of a history are compared with those of the store.
    let population = call.events.and(call.context.store).map(|(store, _)| store as &dyn Log);
    if has_amounts && call.is_batch && population.is_none() {
        return Err(Error::usage(
            "a reward that is an attribute needs all sequences at once, and this history comes in parts",
        )
        .with_fix("give ‹reward› a number, or «ingest» the events and ask the store"));
    }
    call.query(|query| {
        let options = Options { horizon: call.length("horizon", query)?, ..options };
        of_query(call, query, &options, &ValueFunction::new(query, population, &options)?)
    })
}

fn of_query(
    call: &Call,
    query: &Query,
    options: &Options,
    function: &ValueFunction,
) -> Result<(Table, QuerySummary)> {
    let (table, answered, capped) = match call.arguments.has("trace") {
        true => trace(call, query, function, call.count("last")?)?,
        false => table(call, query, function)?,
    };
    let of_amounts =
        function.amounts().flat_map(|(own, classes)| amounts::describe(query.model, own, &classes));
    let is_alone = function.amounts().next().is_some()
        && call.context.store.is_none()
        && query.summary.sequences < FEWEST_SEQUENCES;
    let alone =
        "A model file holds no amounts, so each sequence's are compared only with the few of this history.";
    let reward = if options.discount == Discount::None { "reward" } else { "discounted reward" };
    let horizon = human::duration(query.model.clock, function.horizon());
    let subject = wording::subject(&call.arguments.zone, query, &answered);
    let table = table
        .with_title(format!("Expected {reward} over the next {horizon} for {subject}"))
        .with_diagnostics(of_amounts)
        .with_warnings(is_alone.then_some(alone))
        .with_warnings(wording::of_late_now(call, query))
        .with_warnings(wording::of_counts(query, options.sampling, capped, function.horizon()));
    Ok((table, answered))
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
        let worths = rows.iter().flat_map(|row| row.otherwise.into_iter().chain([row.outlook.worth]));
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
        .number("value", |row| row.outlook.worth.value)
        .number("value_otherwise", |row| row.otherwise.map(|worth| worth.value))
        .heading("otherwise")
        .detail_if(!supposes)
        .number("change", |row| row.otherwise.map(|worth| row.outlook.worth.value - worth.value))
        .detail_if(!supposes)
        .time("now", |row| row.origin.now)
        .detail()
        .number("low", |row| row.outlook.range[0])
        .heading("low (10%)")
        .number("high", |row| row.outlook.range[1])
        .heading("high (90%)")
        .number("events", |row| row.outlook.events)
        .share("active", |row| row.outlook.active)
        .finish()
}
