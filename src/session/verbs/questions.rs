//! Saves, lists and removes questions.

use std::collections::BTreeMap;

use portent_core::event::{Clock, Log};
use portent_core::forecast::amounts::amount_attribute;
use portent_core::nearest::unknown;
use portent_core::question::{Limit, Target};

use super::{outcome, shared, target, totals};
use crate::error::{Error, Result, message};
use crate::output::{Table, human};
use crate::session::parameters::{self, Arguments, Choices, Group, Parameter, choice, invalid, many, one};
use crate::session::{Action, Request, Session, Verb, saved};
use crate::store::{SavedQuestion, Store};

const VERBS: Choices =
    &[("outcome", "Whether a type will come, and when"), ("totals", "How many events to expect")];

/// The options of `outcome` and `totals` that can be saved.
pub(crate) const SAVED: Group = Group::under(
    "The question",
    &[
        many("type", "TYPE")
            .help("Will an event of one of these types come? For totals, count only these types"),
        target::END,
        target::BEFORE,
        target::WITHIN,
        target::DEADLINE,
        target::DUE,
        target::DEADLINE_BY,
        outcome::MISS,
        outcome::WHY,
        shared::ALL,
        shared::OPEN,
        shared::WHERE,
        shared::SHOW,
        totals::HORIZON,
        totals::EVERY,
        totals::SUM,
        totals::BACKLOG,
        totals::GROUP_BY,
        one("top", "N").help("List only this many sequences or types"),
    ],
);

pub(crate) const ADD: Parameter =
    one("add", "NAME").help("The name to save the question under").needs(&["verb"]).positional();
pub(crate) const OF_VERB: Parameter =
    choice("verb", "VERB", VERBS).help("The verb that answers it").needs(&["add"]).positional();

pub(crate) const VERB: Verb = Verb {
    name: "questions",
    summary: "Save a question that is asked again and again; list or remove them",
    details: "‹question› then stands for its flags. Each «train» fits boosted trees for a saved outcome, which \
        usually makes its chances better, and records its answers for «track».",
    examples: &[
        "portent questions add late outcome --type resolved --deadline 16bh --miss --show owner",
        "portent questions add load totals --horizon 4w --every 1w",
        "portent questions",
        "portent questions remove late",
    ],
    parameters: &[
        Group::of(&[
            ADD,
            OF_VERB,
            one("remove", "NAME").help("Remove this question and its record").conflicts(&["add"]),
        ]),
        SAVED,
    ],
    relations: &[],
    action: Action::Write(questions),
};

fn questions(session: &Session, request: &Request) -> Result<Table> {
    let store = session.store()?;
    let arguments = &request.arguments;
    let options = arguments.typed().filter(|own| !["add", "verb", "remove"].contains(&own.0));
    let options: BTreeMap<String, Vec<String>> =
        options.map(|(name, texts)| (name.to_owned(), texts.to_vec())).collect();
    if let Some((name, verb)) = arguments.text("add").zip(arguments.choice("verb", &["outcome", "totals"])) {
        let flags = flags(&options);
        let question =
            SavedQuestion { name: name.into(), verb: verb.into(), options, flags, saved_at: String::new() };
        check(&store, &question)?;
        store.save_question(&question)?;
        request.progress().note(message!(
            "Saved {name:?}. «train» starts its record, and ‹question={name}› asks it.",
            name
        ));
    } else if let Some(name) = options.keys().next() {
        return Err(
            Error::usage(parameters::does_nothing(name, &["add"])).with_fix("add that, or leave it out")
        );
    } else if let Some(name) = arguments.text("remove") {
        store.remove_question(&saved::find(store.questions()?, name)?.name)?;
        request.progress().note(format!("Removed the question {name:?} and its record."));
    }
    let questions = store.questions()?;
    let table = Table::of(Clock::Plain, &questions)
        .text("question", |own| &own.name)
        .text("verb", |own| &own.verb)
        .text("flags", |own| &own.flags)
        .text("saved_at", |own| &own.saved_at)
        .heading("saved");
    Ok(table.finish().or_words("The store has no saved questions."))
}

/// The options as they would be typed.
fn flags(options: &BTreeMap<String, Vec<String>>) -> String {
    let typed = |parameter: &Parameter| {
        let texts = options.get(parameter.name)?.iter().map(|text| human::shell_word(text));
        Some([format!("--{}", parameter.name.replace('_', "-"))].into_iter().chain(texts))
    };
    SAVED.parameters.iter().filter_map(typed).flatten().collect::<Vec<_>>().join(" ")
}

/// Refuses a question that the log shows to be mistyped, or that would take over another's record. It needs no model.
fn check(store: &Store, question: &SavedQuestion) -> Result<()> {
    let SavedQuestion { name, verb, options, .. } = question;
    if name.trim().is_empty() || name.starts_with('-') || name.chars().any(char::is_control) {
        return Err(
            Error::usage(format!("a question cannot be named {name:?}")).with_fix("give a name such as late")
        );
    }
    let own = super::named(verb)?.arguments();
    if let Some(option) = options.keys().find(|option| own.takes(option).is_none()) {
        return Err(Error::usage(message!("«{verb}» does not take ‹{option}›", verb, option))
            .with_fix("leave it out"));
    }
    let (_, arguments) = saved::arguments(question)?;
    arguments.check()?;
    check_names(store, &arguments, verb == "outcome")?;
    let meaning = |own: &SavedQuestion| {
        let options = own.options.iter().filter(|option| !saved::LISTING.contains(&option.0.as_str()));
        (own.verb.clone(), options.map(|(name, texts)| (name.clone(), texts.clone())).collect::<Vec<_>>())
    };
    match store.questions()?.iter().find(|own| own.name == *name) {
        Some(other) if meaning(other) != meaning(question) => Err(Error::usage(format!(
            "another question is saved as {name:?}: {} {}",
            other.verb, other.flags
        ))
        .with_fix("give another name, or first remove that question, which deletes its record")),
        _ => Ok(()),
    }
}

/// Checks the durations, and the names of types and attributes.
fn check_names(store: &Store, arguments: &Arguments, is_outcome: bool) -> Result<()> {
    let (log, clock): (&dyn Log, _) = (store, store.log()?.clock);
    let outcome = target::stated(arguments, clock, None)?;
    if is_outcome && outcome.is_none() {
        return Err(Error::usage("a saved outcome needs a target").with_fix("give ‹type› or ‹end›"));
    }
    arguments.count::<usize>("top")?;
    for (name, text) in
        ["horizon", "every"].into_iter().filter_map(|name| Some((name, arguments.text(name)?)))
    {
        parameters::duration(name, text, clock, None)?;
    }
    let mut attributes: Vec<&str> =
        arguments.text("show").into_iter().flat_map(|own| own.split(',').map(str::trim)).collect();
    attributes.extend(arguments.text("group_by"));
    arguments.text("sum").map(|name| amount_attribute(log, name)).transpose()?;
    for text in arguments.texts("where") {
        let refuse =
            || invalid("where", &format!("{text:?}"), "write it as COL=VALUE, such as priority=high");
        attributes.push(text.split_once('=').ok_or_else(refuse)?.0);
    }
    if let Some(Limit::Due(name) | Limit::DeadlineBy { attribute: name, .. }) =
        outcome.as_ref().map(|own| &own.limit)
    {
        attributes.push(name);
    }
    for name in attributes {
        log.attribute_named(name)?;
    }
    if let Some(Target::First { types, rivals }) = outcome.as_ref().map(|own| &own.target) {
        let known = log.types()?;
        if let Some(name) = types.iter().chain(rivals).find(|&name| known.iter().all(|own| own.name != *name))
        {
            return Err(unknown("type", name, known.iter().map(|own| own.name.as_str())).into());
        }
    }
    Ok(())
}
