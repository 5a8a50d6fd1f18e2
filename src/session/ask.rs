//! The verb of any question: find the model, read the events that come with the question, and ask.

use portent_read::{MemoryLog, Recipe, zone_of};

use super::parameters::{Arguments, does_nothing};
use super::{Context, Request, Session, model_file, reading};
use crate::error::{Error, Result, message};
use crate::output::Table;
use crate::progress::Progress;

pub(super) fn ask(session: &Session, request: &Request) -> Result<Table> {
    let question = &request.verb;
    let progress = request.progress();
    let has_events = question.events_option().is_some_and(|option| request.arguments.has(option));
    let store = session.store().and_then(|store| session.require_pinned(&store).map(|()| store));
    match (store, &session.pinned) {
        // A model whose store is gone or was retrained still answers about the events that it is given.
        (Err(_), Some(pinned)) if has_events || pinned.checkpoint.is_none() => {
            let context = Context::of_file(&pinned.file, progress);
            answer(context, model_file::recipe(&pinned.file)?, request)
        }
        (store, _) => {
            let store = store?;
            store.reading(|| {
                let model = session.model(&store, question.needs(&request.arguments), progress)?;
                let context = Context::of_store(&model, &store, &session.name, progress);
                answer(context, store.reading_recipe()?, request)
            })
        }
    }
}

/// `recipe` is how the model's log was read.
fn answer(context: Context, recipe: Option<Recipe>, request: &Request) -> Result<Table> {
    let question = &request.verb;
    let arguments = request.arguments.clone().in_zone(zone_of(recipe.as_ref()));
    let Some(option) = question.events_option() else { return context.ask(question, arguments, None) };
    let options = reading::options(&arguments)?;
    let zone = options.times.timezone.clone().unwrap_or(arguments.zone.clone());
    let arguments = arguments.in_zone(zone);
    let Some(data) = arguments.sources(option).first() else {
        check_unused_reading(request, option)?;
        return context.ask(question, arguments, request.events.as_ref());
    };
    let recipe = context.store.map_or(Ok(recipe), |(store, _)| store.recipe_for(data))?;
    let options = options.following(recipe);
    let read = |progress: &dyn Progress| -> Result<MemoryLog> {
        Ok(MemoryLog::of(&reading::open_for_model(data, &options, context.model.clock, progress)?, progress)?)
    };
    let events = match option {
        "history" => reading::as_history(context.progress, read)?,
        _ => read(context.progress)?,
    };
    context.ask(question, arguments, Some(&events))
}

/// Warns of, or refuses, each option of reading that was given with no source to read.
fn check_unused_reading(request: &Request, option: &str) -> Result<()> {
    let names = Arguments::new(request.verb.reading()).parameters().map(|parameter| parameter.name);
    // `timezone` is exempt, since it also applies to the times in the question.
    for name in names.filter(|&name| name != "timezone" && request.arguments.has(name)) {
        let message = does_nothing(name, &[option]);
        // These options are refused, since a user may think that they filter the store's events.
        if option == "test" && ["time", "type", "sequence", "table", "query"].contains(&name) {
            return Err(Error::usage(message).with_fix("add that, or leave it out"));
        }
        request.progress().warn(message!("{message}.", message));
    }
    Ok(())
}
