//! The attributes that a model reads, in words.

use portent_core::event::AttributeKind;
use portent_core::features::attributes::{Attribute, Attributes, Reason};
use portent_core::model::Model;

use super::human;
use crate::error::{Message, message};

/// More names than this are counted, not listed.
const LISTED: usize = 8;

/// The value that a code stands for.
pub(crate) fn value(model: &Model, attribute: &Attribute, code: u16) -> String {
    let clock = model.clock;
    match model.rounded(attribute, code).map(|own| own.0) {
        // A time is read as the duration from its event.
        Some(duration) if attribute.kind == AttributeKind::Time => {
            format!(
                "{} {}",
                human::duration(clock, duration.abs()),
                if duration < 0.0 { "earlier" } else { "later" }
            )
        }
        Some(number) => human::number(number),
        None => attribute.label(code).unwrap_or("(rare values)").to_owned(),
    }
}

pub(crate) fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let names: Vec<String> = names.into_iter().map(|name| format!("{name:?}")).collect();
    let more =
        if names.len() > LISTED { format!(" and {} more", names.len() - LISTED) } else { String::new() };
    (!names.is_empty()).then(|| names[..names.len().min(LISTED)].join(", ") + &more)
}

/// Says which attributes are read, which seem to leak, and why the rest are left out.
pub(crate) fn describe(attributes: &Attributes) -> Vec<Message> {
    let with = |holds: &dyn Fn(Reason) -> bool| {
        listed(attributes.considered.iter().filter(|own| holds(own.2)).map(|own| own.0.as_str()))
    };
    let mut lines: Vec<Message> =
        with(&Reason::is_used).map(|names| message!("The model reads {names}.", names)).into_iter().collect();
    let mut reasons: Vec<Reason> =
        attributes.considered.iter().map(|own| own.2).filter(|reason| !reason.is_used()).collect();
    reasons.sort_by_key(|&reason| std::cmp::Reverse(reason as u8));
    reasons.dedup();
    for reason in reasons {
        let names = with(&|own| own == reason).unwrap_or_default();
        let mut line = vec![Message::text(format!("Left out {names} ({}).", reason.words()))];
        if reason.is_leak() {
            line.push("If it was known at the time, «train fresh use=COL» overrules that.".into());
        }
        lines.push(Message::join(line, " "));
    }
    lines
}
