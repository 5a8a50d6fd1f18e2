//! The whole job: load a log, learn it, and test the model.

use portent_core::model::file::Needs;

use super::{ingest, next, train};
use crate::error::{Message, Result};
use crate::output::{Table, human};
use crate::session::holdout::train_and_score;
use crate::session::parameters::{Group, one};
use crate::session::verdict::verdict;
use crate::session::{Action, Request, Session, Verb, reading, training};
use crate::store::{Admit, Ingested, Load};

pub(crate) const VERB: Verb = Verb {
    name: "run",
    summary: "Do the whole job: load a log, learn it, test the model, and show what comes next",
    details: "This ingests the log, trains with its last fifth held out, scores the model on that fifth beside a \
        Markov baseline, and then learns the whole log, as «train» would. A second run reuses what is done. A store that holds another log is refused.\n\n\
        The formats that hold one table (csv, json, jsonl and parquet) give the rows of «next».",
    examples: &[
        "portent run events.csv",
        "portent run shop.db --table orders --type status --sequence order_id --db orders.db",
        "portent run events.parquet -o summary.txt",
    ],
    parameters: &[
        Group::of(&[
            ingest::SOURCE,
            one("holdout", "FRACTION").help(
                "The share of events, the latest, to test the model on; 0 skips the test [default: 0.2]",
            ),
        ]),
        ingest::CHANGES,
        train::TRAINING,
    ],
    relations: &[],
    action: Action::Write(one_table),
};

/// The rows of `next`, with the verdict as a note.
fn one_table(session: &Session, request: &Request) -> Result<Table> {
    let verdict = run(session, request)?;
    session.with_model(request.progress(), |_, context| {
        Ok(context.ask_with(&next::QUESTION, &[])?.with_note(verdict))
    })
}

/// Returns how the model did on the events that were held out, in words.
pub(crate) fn run(session: &Session, request: &Request) -> Result<Message> {
    let (options, load) = load(session, request, Admit::SameLog)?;
    let Ingested { read, added, changed, removed } = load.total();
    let events = human::counted(added, "event");
    let place = session.path().map_or("the store".into(), |path| path.to_string_lossy());
    request.progress().note(match read - added {
        0 => format!("Stored {events} in {place}."),
        _ if changed + removed > 0 => {
            format!(
                "Added {events} to {place}, corrected {} and removed {}.",
                human::count(changed),
                human::count(removed)
            )
        }
        _ if added == 0 => format!("{place} holds these events already, so what is done is reused."),
        known => format!("Added {events} to {place}, which held the other {}.", human::count(known)),
    });
    let store = session.store()?;
    let tested = train_and_score(&store, &session.name, &options, request.progress())?;
    let model = session.model(&store, Needs::All, request.progress())?;
    train::warn_of_log(&store, &session.name, &model, request.progress())?;
    let log = store.log()?;
    Ok(match tested {
        Some(tested) => verdict(&tested, log.clock, log.events).into(),
        None => "The model was not tested, since ‹holdout=0› keeps no events back.".into(),
    })
}

/// Ingests and trains with no test, as the verbs `ingest` and `train` would one after the other.
pub(crate) fn fit(session: &Session, request: &Request) -> Result<()> {
    let (options, _) = load(session, request, Admit::Any)?;
    let store = session.store()?;
    let model = training::train(&store, &session.name, &options, request.progress())?.model;
    train::warn_of_log(&store, &session.name, &model, request.progress())
}

/// Ingests the sources, having first checked the options of training, which it returns.
fn load(session: &Session, request: &Request, admit: Admit) -> Result<(portent_core::train::Options, Load)> {
    request.arguments.check()?;
    let sources = ingest::open(session, request, &reading::options(&request.arguments)?)?;
    let events = ingest::events(&sources, request);
    let options = train::options(&request.arguments, events[0].clock())?;
    let export = ingest::export(request, &*session.store_or_empty()?, &events)?;
    Ok((options, session.create_store()?.ingest(&events, None, admit, export, request.progress())?))
}
