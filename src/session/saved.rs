//! Asking a saved question: its name stands for its options, and its answers say how far to trust them.

use portent_core::model::OutcomeModel;
use portent_core::model::trees::NoTrees;
use portent_core::nearest::unknown;
use portent_core::question::{Outcome, Types};

use super::parameters::Arguments;
use super::verbs::{self, target};
use super::{Call, Context, Verb};
use crate::error::{Code, Error, Message, Result, message};
use crate::output::{doubts, human};
use crate::progress::Diagnostic;
use crate::store::SavedQuestion;

/// These options only shape a list, so they belong to the question's own verb, and may change without making it another
/// question.
pub(crate) const LISTING: [&str; 5] = ["miss", "why", "top", "show", "group_by"];

/// The question of this name.
pub(crate) fn find(questions: Vec<SavedQuestion>, name: &str) -> Result<SavedQuestion> {
    if questions.is_empty() {
        return Err(Error::new(
            Code::NotFound,
            format!("there is no question named {name:?}, nor any other"),
        )
        .with_fix("«questions» saves one in a store"));
    }
    let found = questions.iter().find(|own| own.name == name).cloned();
    found.ok_or_else(|| unknown("question", name, questions.iter().map(|own| own.name.as_str())).into())
}

/// A saved question's verb, and its options as that verb's arguments.
pub(crate) fn arguments(question: &SavedQuestion) -> Result<(Verb, Arguments)> {
    let verb = verbs::named(&question.verb)?;
    let mut arguments = verb.arguments();
    for (name, texts) in &question.options {
        arguments.set(name, texts)?;
    }
    Ok((verb, arguments))
}

/// Replaces the option `question` by that question's options, but for those in `left_out`. An option that was given
/// beside it prevails.
pub(crate) fn expand(
    context: Context,
    verb: &Verb,
    arguments: &mut Arguments,
    left_out: &[&str],
) -> Result<()> {
    let Some(name) = arguments.text("question") else { return Ok(()) };
    let question = find(context.questions()?, name)?;
    arguments.check()?;
    arguments.unset("question")?;
    let is_own_verb = question.verb == verb.name;
    let is_backtest = verb.name == "backtest";
    if is_backtest && question.verb == "totals" {
        arguments.switch_on("totals")?;
    } else if (question.verb == "totals") != (verb.name == "totals") {
        let text =
            message!("the question {name:?} is one of «{own}»", name = question.name, own = question.verb);
        return Err(Error::usage(text).with_fix(message!("ask it with «{own}»", own = question.verb)));
    }
    for (name, mut texts) in question.options {
        let applies = match name.as_str() {
            name if left_out.contains(&name) => false,
            name if LISTING.contains(&name) => is_own_verb,
            "all" | "open" => (is_own_verb || is_backtest) && !arguments.has("all") && !arguments.has("open"),
            "where" => !arguments.has("sequence"),
            _ => true,
        };
        if !applies || arguments.excludes(arguments.parameter(&name)?) {
            continue;
        }
        if name == "where" {
            // A condition that is given replaces the saved ones on its own attribute.
            let attribute = |text: &String| text.split_once('=').map(|parts| parts.0.to_owned());
            let given = arguments.texts("where").to_vec();
            texts.retain(|saved| given.iter().all(|own| attribute(own) != attribute(saved)));
            arguments.set("where", [texts, given].concat())?;
        } else if !arguments.has(&name) {
            arguments.set(&name, texts)?;
        }
    }
    Ok(())
}

/// The saved questions that ask about this outcome, each with the outcome by its types' names.
pub(crate) fn same_as(
    context: Context,
    types: &Types,
    asked: &Outcome<usize>,
) -> Result<Vec<(String, Outcome)>> {
    let same = |question: SavedQuestion| {
        let (_, arguments) = arguments(&question).ok().filter(|_| question.verb == "outcome")?;
        let outcome = target::stated(&arguments, context.model.clock, None).ok()??;
        (outcome.resolve(types).ok()? == *asked).then_some((question.name, outcome))
    };
    Ok(context.questions()?.into_iter().filter_map(same).collect())
}

/// Says what answers an outcome that is saved, and warns if its record is off.
pub(crate) fn of_outcome(context: Context, types: &Types, asked: &Outcome<usize>) -> Result<Vec<Diagnostic>> {
    let names: Vec<String> = same_as(context, types, asked)?.into_iter().map(|own| own.0).collect();
    let note = match asked.model_in(context.model) {
        Some(own) => Some(of_trees(own)),
        None => names.first().map(|name| {
            message!("The survival model answers alone until «train» has fitted the trees of {name:?}.", name)
        }),
    };
    Ok(note.map(Diagnostic::note).into_iter().chain(warnings(context, &names)?).collect())
}

/// Warns if the totals that are asked for are a saved question whose record is off.
pub(crate) fn of_totals(call: &Call) -> Result<Vec<Diagnostic>> {
    let is_same = |question: &SavedQuestion| {
        let texts = |name| question.options.get(name).map_or(&[][..], Vec::as_slice);
        question.verb == "totals"
            && question.options.contains_key("backlog") == call.arguments.has("backlog")
            && ["horizon", "every", "type", "sum", "where"]
                .into_iter()
                .all(|name| texts(name) == call.arguments.texts(name))
    };
    let names: Vec<String> =
        call.context.questions()?.into_iter().filter(is_same).map(|own| own.name).collect();
    warnings(call.context, &names)
}

/// A warning for each of these questions whose record is off.
pub(crate) fn warnings(context: Context, names: &[String]) -> Result<Vec<Diagnostic>> {
    let Some((store, model)) = context.store else { return Ok(Vec::new()) };
    let mut found = Vec::new();
    for name in names {
        found.extend(store.track(name, model)?.map(|track| track.doubt()).transpose()?.flatten());
    }
    Ok(doubts::describe(context.model, &found).into_iter().map(Diagnostic::warning).collect())
}

/// Says what answers a saved outcome.
pub(crate) fn of_trees(own: &OutcomeModel) -> Message {
    match &own.trees {
        Ok(trees) => message!(
            "The saved question's trees have {weight} of the weight in each chance, and the survival model the rest.",
            weight = human::share(trees.weight)
        ),
        Err(NoTrees::NoLimit) => {
            "The survival model answers alone, since trees and a record need a limit such as ‹within›.".into()
        }
        Err(NoTrees::FewLabels { came, missed }) => message!(
            "The survival model answers alone, since the log has too few labels for trees: it came in time in about \
             {came}, and did not in {missed}.",
            came = human::counted(*came, "case"),
            missed = human::count(*missed)
        ),
    }
}
