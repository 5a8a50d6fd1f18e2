//! The options that state an outcome, which several verbs share, and an outcome in words.

use portent_core::calendar::Calendar;
use portent_core::event::Clock;
use portent_core::model::Model;
use portent_core::question::{Limit, Outcome, Target, Types};

use crate::error::Result;
use crate::output::{ends, human};
use crate::session::Call;
use crate::session::parameters::{self, Arguments, Parameter, flag, invalid, many, one};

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

/// The outcome that a call asks about, if it names a target, with its types as a model's classes.
pub(crate) fn resolved(call: &Call, types: &Types) -> Result<Option<Outcome<usize>>> {
    let stated = stated(call.arguments, call.model.clock, Some(&call.model.calendar))?;
    Ok(stated.map(|outcome| outcome.resolve(types)).transpose()?)
}

/// The outcome that the options state, if they name a target. Before there is a model, there is no calendar.
pub(crate) fn stated(
    arguments: &Arguments,
    clock: Clock,
    calendar: Option<&Calendar>,
) -> Result<Option<Outcome>> {
    let target = match arguments.texts("type") {
        [] if arguments.has("end") => Target::End,
        [] => return Ok(None),
        types => Target::First { types: types.to_vec(), rivals: arguments.texts("before").to_vec() },
    };
    Ok(Some(Outcome { target, limit: limit(arguments, clock, calendar)? }))
}

pub(super) fn limit(arguments: &Arguments, clock: Clock, calendar: Option<&Calendar>) -> Result<Limit> {
    let duration =
        |name| arguments.text(name).map(|text| parameters::duration(name, text, clock, calendar)).transpose();
    let limits = [
        duration("within")?.map(Limit::Within),
        arguments.time("by", clock)?.map(Limit::By),
        duration("deadline")?.map(Limit::Deadline),
        arguments.text("due").map(|name| Limit::Due(name.to_owned())),
        deadline_by(arguments, clock, calendar)?,
    ];
    Ok(limits.into_iter().flatten().next().unwrap_or_default())
}

fn deadline_by(arguments: &Arguments, clock: Clock, calendar: Option<&Calendar>) -> Result<Option<Limit>> {
    let Some((attribute, pairs)) = arguments.texts("deadline_by").split_first() else { return Ok(None) };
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
        let duration = parameters::duration("deadline_by", text, clock, calendar)?;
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

pub(super) fn limit_phrase(call: &Call, limit: &Limit) -> String {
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
