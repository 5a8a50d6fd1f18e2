//! Bursts, what is overdue, and the least expected events.

use portent_core::insight::surprises::Search;

use super::part;
use crate::error::Result;
use crate::output::html::markup::{self, aside, paragraph};
use crate::output::human;
use crate::session::Context;
use crate::session::verbs::surprises::{self, Alerts};
use crate::store::Store;

/// In a larger log, only about this many of the latest events are scored.
const SEARCHED: u64 = 200_000;
const ROWS: usize = 8;

pub(super) fn section(store: &Store, context: Context) -> Result<String> {
    let progress = context.progress;
    let log = store.log()?;
    let clock = log.clock;
    let period = clock.between(log.start, log.now) * SEARCHED as f64 / log.events as f64;
    let since = (log.events > SEARCHED).then(|| clock.after(log.now, -period));
    let whole = Search { top: ROWS, ..Search::default() };
    let latest = Search { since, ..whole.clone() };
    let searched =
        |since| format!("Events and silences were searched from {} on.", human::time(clock, since));
    let body = [
        paragraph(
            "A surprise of 7 is a chance of one in a thousand, and 14 of one in a million. Among thousands of sound \
             events, a few will be that rare by luck. A burst's surprise allows for that already.",
        ),
        since.map(|since| aside(searched(since))).unwrap_or_default(),
        part(&surprises::bursts(store, context, &whole, Alerts::default())?, progress),
        part(&surprises::overdue(store, context, &latest, Alerts::default())?, progress),
        part(&surprises::events(store, context, &latest)?, progress),
    ];
    Ok(markup::section("Surprises and silences", &body.concat()))
}
