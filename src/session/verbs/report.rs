//! The verb of the HTML page.

use crate::api::page;
use crate::error::Result;
use crate::report::Table;
use crate::session::parameters::Takes::{Many, One};
use crate::session::parameters::{Group, Parameter};
use crate::session::{Action, Request, Session, Verb};

pub(crate) const VERB: Verb = Verb {
    name: "report",
    summary: "Write one self-contained HTML page about the log and its future",
    details: "The page shows the log at a glance, how well the model does, what is likely next, what leads to what, \
        and the surprises. Any warnings stand at its top. It needs no network, and the store is only read.",
    examples: &[
        "portent report -o report.html",
        "portent report --sequence case-17 --sequence case-4 --horizon 2w -o cases.html",
    ],
    parameters: &[Group::of(&[
        Parameter::new(
            "sequence",
            Many("ID"),
            "Show this sequence's future; may be repeated [default: the three latest that are not over]",
        ),
        Parameter::new(
            "horizon",
            One("DURATION"),
            "How far the timelines reach [default: about the longest lag learned]",
        ),
        Parameter::new("title", One("TEXT"), "The page's heading").default(page::TITLE),
    ])],
    reading: &[],
    action: Action::Read(report),
};

fn report(session: &Session, request: &Request) -> Result<Table> {
    let arguments = &request.arguments;
    session.with_model(&request.model, request.progress(), |store, context| {
        let options = page::Options {
            title: arguments.text("title").unwrap_or_default(),
            model_name: &request.model,
            sequences: arguments.texts("sequence"),
            horizon: arguments.duration("horizon", context.model.clock)?,
        };
        Ok(Table::words("").with_document(page::report(store, context.model, &options, context.progress)?))
    })
}
