//! The doubts that portent's checks of its own answers raise, in words: both numbers, the likely cause and the fix.

use portent_core::check::Doubt;
use portent_core::model::Model;

use super::{attributes, human};
use crate::error::{Message, message};

/// `doubts` are all those of one answer, since one may be the cause of another.
pub(crate) fn describe(model: &Model, doubts: &[Doubt]) -> Vec<Message> {
    let has_cause = doubts.iter().any(|own| {
        matches!(own, Doubt::UnlikeInputs { .. } | Doubt::OnlyFinished { .. } | Doubt::TakenAsOver { .. })
    });
    let count = |count: f64| human::count(count.round() as u64);
    let name = |class: usize| &model.vocabulary.names()[class];
    let counted = |class: Option<usize>, own: f64| match class {
        Some(class) => format!("{} of {:?}", count(own), name(class)),
        None => human::counted(own.round() as u64, "new sequence"),
    };
    let words = |doubt: &Doubt| match *doubt {
        Doubt::UnlikeTable { expected, usual } => {
            let advice = match (has_cause, model.attributes.used.is_empty()) {
                (true, _) => "The other warning gives the likely cause.",
                (false, true) => {
                    "The process may have changed, or the model may blur its timing: go by the second figure. After a \
                     lasting change, «forget before=TIME» leaves the old events out."
                }
                (false, false) => {
                    "A column may be filled in afterwards, the process may have changed, or the model may blur its \
                     timing: go by the second figure. To rule out the columns, ask a model from «train model=plain use=none»."
                }
            };
            message!(
                "These chances sum to {expected}, but by what came of like sequences on recent dates they should sum to \
                 about {usual}. {advice}",
                expected = count(expected),
                usual = count(usual),
                advice = Message::from(advice)
            )
        }
        Doubt::LeftBehind { ago, expected, came } => message!(
            "Recent events have left the model behind. Asked the same {ago} ago, it expects {expected} where {came} \
             came, and today's chances may be as far off. The pace of work or the backlog may have changed, those \
             days may have been holidays, or the export may lack events. Check it, and trust the order more than the \
             chances until «train» has seen more.",
            ago = human::duration(model.clock, ago),
            expected = count(expected),
            came = count(came)
        ),
        Doubt::UnlikeInputs { attribute, class, codes: [low, high], now, usual } => {
            let attribute = &model.attributes.used[attribute];
            let value = |code| attributes::value(model, attribute, code);
            let value = match low {
                0 => "missing".to_owned(),
                _ if attribute.label(low).is_some() => format!("{:?}", value(low)),
                _ if low == high => "a new or rare value".to_owned(),
                _ => format!("from {} to {}", value(low), value(high)),
            };
            message!(
                "Today's open sequences are unlike those that were learned from: {name:?} is {value} in {now} of {whom}, \
                 against at most {usual} at the same stages on earlier dates. The column may be filled in afterwards, or \
                 be exported in a new way. If so, train without it: «train fresh» with ‹ignore={name}›.",
                name = attribute.name,
                value,
                whom = class.map_or("them".to_owned(), |class| format!("those at {:?}", name(class))),
                now = human::share(now),
                usual = human::share(usual)
            )
        }
        Doubt::OnlyFinished { open, usual } => message!(
            "The log seems to hold only finished sequences: {open} of the latest are open, where about {usual} were on \
             earlier dates. The slow ones are then missing, so chances come out too high and waits too short. Export the \
             open sequences too.",
            open = count(open),
            usual = count(usual)
        ),
        Doubt::TakenAsOver { expected, usual } => message!(
            "Too many sequences may count as over: the model expects {expected} to go on, but by like sequences on \
             earlier dates at least {usual} will. Lists and sums then leave out open ones. A column may be filled in \
             afterwards. Name the types that end a sequence: «train fresh» with ‹end=TYPE›.",
            expected = count(expected),
            usual = count(usual)
        ),
        Doubt::UnlikeCounts { class, expected, usual } => message!(
            "The first window expects {expected}, but the nearest count of any recent period of that length \
             is {usual}. The model may misread the open sequences: check the columns that «attributes» lists, and that \
             the export is whole.",
            expected = counted(class, expected),
            usual = count(usual)
        ),
        Doubt::SuddenChange { class, expected, latest } => message!(
            "The latest period was unlike all before it: at its rate the first window would have {latest}, \
             where {expected} are expected. If the export is incomplete, «ingest» the rest. If the change lasts, these \
             totals are too {side}.",
            expected = count(expected),
            latest = counted(class, latest),
            side = if expected > latest { "high" } else { "low" }
        ),
        Doubt::OffRecord { ref question, dates, expected, came } => message!(
            "The question {question:?} has been off lately: on its latest {dates} it expected {expected} where {came} \
             came, which is more than its good and bad spells explain. The process may have changed, or the export may \
             lack events. Take today's figures as too {side} until «track» shows that they have caught up.",
            question,
            dates = human::counted(dates as u64, "scored date"),
            expected = count(expected),
            came = count(came),
            side = if expected > came { "high" } else { "low" }
        ),
    };
    doubts.iter().map(words).collect()
}
