//! The options that several questions share.

use portent_core::forecast::Sampling;
use portent_core::forecast::next::When;
use portent_core::question::Query;

use crate::error::Result;
use crate::session::Call;
use crate::session::parameters::{Choices, Group, Parameter, Takes, choice, flag, many, one};

/// The predictors stand in the order of `Predictor::ALL`.
pub(crate) const PREDICTORS: Choices = &[
    ("pairwise", "The paper's M: how often an outcome follows a cue, by lag"),
    ("credit", "The paper's C: M with double counting removed"),
    ("fitted", "The same memory with weights fitted by likelihood: predictions to act on"),
];

pub(super) const PREDICTOR: Parameter = choice("predictor", "PREDICTOR", PREDICTORS)
    .help("Which predictor answers [default: the last stage trained]");

pub(super) const ALL: Parameter = flag("all").help("Ask about every sequence").conflicts(&["sequence"]);
pub(super) const OPEN: Parameter =
    flag("open").help("Ask about every sequence that is not over").conflicts(&["sequence"]);
pub(super) const ONE_OF_OPEN: Parameter =
    one("sequence", "ID").help("Ask about this sequence [default: all that are not over]");
pub(super) const AT: Parameter = one("at", "TIME").help(
    "Ask at this time or `now`, and see only the events up to it [default: the log's end for open \
     tails, the sequence's last event for cut ones]",
);
pub(super) const AT_END: Parameter =
    AT.help("Ask at this time or `now`, and see only the events up to it [default: the log's end]");
pub(super) const HISTORY: Parameter = Parameter::new("history", Takes::Events)
    .help("Use the events of this source as the past, and store nothing");
pub(super) const SET: Parameter = many("set", "COL=VALUE").help("As if an attribute had this value");
pub(super) const WHERE: Parameter = many("where", "COL=VALUE")
    .help("Only the sequences whose attribute has this value now; of one attribute's values, any will do");
pub(super) const SHOW: Parameter =
    one("show", "COL,...").help("Add each sequence's latest values of these attributes");
pub(super) const QUESTION: Parameter =
    one("question", "NAME").help("Ask the question that «questions» has saved under this name").conflicts(&[
        "type",
        "end",
        "before",
        "within",
        "by",
        "deadline",
        "due",
        "deadline_by",
        "horizon",
        "every",
        "totals",
        "sum",
        "backlog",
        "reward",
        "outcome",
        "after",
    ]);
pub(super) const IF: Parameter = many("if", "TYPE").help("As if events of these types happened now");

/// The options that [`Call::query`] reads.
pub(super) const QUERY: Group = Group::under(
    "Which sequences, and at what time",
    &[
        one("sequence", "ID").help("Ask about this sequence [default: the one with the latest event]"),
        ALL,
        OPEN,
        WHERE,
        SHOW,
        AT,
        HISTORY,
        IF,
        SET,
        PREDICTOR,
    ],
);

/// The options that [`Call::query_or`] reads, for a question that is about the open sequences by default.
pub(super) const QUERY_OF_OPEN: Group = Group::under(
    "Which sequences to list, and at what time",
    &[ONE_OF_OPEN, ALL, OPEN, WHERE, SHOW, AT, HISTORY, IF, SET],
);

pub(super) const WHEN: Group = Group::of(&[
    one("within", "DURATION").help("Count only a next event that comes within this time from now"),
    one("after", "DURATION")
        .help("Given that the next event comes after exactly this wait from now")
        .conflicts(&["within"]),
]);

pub(super) fn when(call: &Call, query: &Query) -> Result<When> {
    let within = call.length("within", query)?.map(When::Within);
    Ok(within.or(call.length("after", query)?.map(When::After)).unwrap_or_default())
}

pub(super) const PATHS: Parameter =
    one("paths", "N").help("Simulate this many futures of a sequence; more take longer and are less noisy");
pub(super) const SEED: Parameter =
    one("seed", "N").help("The same seed samples the same futures").default("0");
pub(super) const MAX_EVENTS: Parameter =
    one("max_events", "N").help("Stop a future that runs away at this many events").default("10000");
pub(super) const SAMPLING: Group = Group::of(&[PATHS, SEED, MAX_EVENTS]);

pub(super) fn sampling(call: &Call) -> Result<Sampling> {
    Ok(Sampling {
        paths: call.arguments.count("paths")?,
        seed: call.count("seed")?,
        max_events: call.count("max_events")?,
        ..Sampling::default()
    })
}

/// A flag with which a question lists only alerts, and the command line tells by its status if there are any.
pub(crate) const EXIT_CODE: &str = "exit_code";
