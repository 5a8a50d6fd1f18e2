//! Surprising events, bursts, and what is overdue.

use portent_core::event::{Clock, Log, TypeId};
use portent_core::insight::surprises::{self, Awaited, BURST_THRESHOLD, Burst, Overdue, Search, Surprise};
use portent_core::model::file::Needs;
use portent_core::nearest::unknown;
use portent_core::question::Types;

use super::shared;
use crate::error::{Error, Result, message};
use crate::output::{Table, human};
use crate::session::parameters::{Group, flag, one};
use crate::session::{Action, Call, Context, Relation, Verb};

const SEARCHES: &[&str] = &["bursts", "overdue"];

pub(crate) const QUESTION: Verb = Verb {
    name: "surprises",
    summary: "Find the least expected events, bursts of one type, or what is overdue",
    details: "Each event is judged on its past alone, by its type and by its wait. `surprise` is minus the \
        logarithm of the chance of anything so odd: 7 is one in a thousand, 14 one in a million. A burst or \
        an overdue row whose surprise reaches the threshold is an alert.",
    examples: &[
        "portent surprises --since 2025-06-01",
        "portent surprises --bursts",
        "portent surprises --overdue --top 10",
        "portent surprises --overdue --type backup --exit-code",
    ],
    parameters: &[
        Group::of(&[
            flag("bursts")
                .help("List the times when a type came far more often than expected instead")
                .conflicts(&["overdue", "predictor"]),
            flag("overdue").help("List the quiet sequences and the regular types that are late instead"),
            one("type", "TYPE").help("With ‹bursts› or ‹overdue›, look at this type alone").needs(SEARCHES),
            one("top", "N").help("How many rows; 0 lists all").default("20"),
            one("sequence", "ID").help("Look at this sequence alone [default: all]"),
            one("since", "TIME").help(
                "Look only at events from this time on, or at bursts and sequences that have one; 1h \
                 is an hour before the time asked at",
            ),
            shared::AT_END,
            shared::PREDICTOR,
        ]),
        Group::under(
            "Alerts",
            &[
                one("threshold", "SURPRISE")
                    .help(
                        "List only the rows of at least this surprise, as alerts [default: 3 for bursts; \
                         for what is overdue, 12 plus the logarithm of the number of things checked]",
                    )
                    .needs(SEARCHES),
                flag(shared::EXIT_CODE)
                    .help("List only alerts, and exit with status 3 if there is one")
                    .needs(SEARCHES),
            ],
        ),
    ],
    relations: &[
        Relation {
            name: "surprises",
            parameters: &["sequence", "since", "at"],
            flags: &[],
            columns: |clock| event_table(clock, &[], |_| "", |_| ""),
        },
        Relation {
            name: "bursts",
            parameters: &["sequence", "type", "since", "at", "threshold"],
            flags: &["bursts"],
            columns: |clock| burst_table(clock, &[], |_| ""),
        },
        Relation {
            name: "overdue",
            parameters: &["sequence", "type", "since", "at", "threshold"],
            flags: &["overdue"],
            columns: |clock| overdue_table(clock, &[], 0.0, &[], |_| ""),
        },
    ],
    action: Action::Ask(answer, Needs::All),
};

/// Which rows are alerts, and whether to list the others.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Alerts {
    /// Each search has a default threshold of its own.
    threshold: Option<f64>,
    only: bool,
}

fn answer(call: &Call) -> Result<Table> {
    let log = call.log()?;
    let at = call.time("at")?;
    let end = at.unwrap_or(log.summary()?.now);
    let search = Search {
        predictor: call.predictor(),
        sequence: call.text("sequence"),
        kind: call.text("type").map(|name| type_named(log, &name)).transpose()?,
        since: call.arguments.time_or_ago("since", call.model, end)?,
        at,
        top: call.count("top")?,
    };
    let threshold = call.arguments.number("threshold")?;
    if threshold.is_some_and(|threshold| !(0.0..f64::INFINITY).contains(&threshold)) {
        return Err(
            Error::usage("‹threshold› is out of range").with_fix("give a surprise of 0 or more, such as 7")
        );
    }
    let alerts = Alerts { threshold, only: threshold.is_some() || call.arguments.has(shared::EXIT_CODE) };
    // Bursts and a named type are judged on the log alone, so it does not matter if the model is behind.
    if call.arguments.has("bursts") {
        return bursts(log, call.context, &search, alerts);
    }
    let table = match call.arguments.has("overdue") {
        true => overdue(log, call.context, &search, alerts)?,
        false => events(log, call.context, &search)?,
    };
    Ok(table.with_diagnostics(if search.kind.is_some() {
        None
    } else {
        call.context.staleness(search.predictor)?
    }))
}

/// A type of the log, which the model need not have learned.
fn type_named(log: &dyn Log, name: &str) -> Result<TypeId> {
    let types = log.types()?;
    let found = types.iter().find(|kind| kind.name == name).map(|kind| kind.id);
    found.ok_or_else(|| unknown("type", name, types.iter().map(|kind| kind.name.as_str())).into())
}

/// Builds one row for each event, the most surprising first.
pub(crate) fn events(log: &dyn Log, context: Context, search: &Search) -> Result<Table> {
    let Context { model, progress, .. } = context;
    let rows = surprises::surprises(log, model, search, progress)?;
    let types = Types::new(log, model)?;
    let vocabulary = &model.vocabulary;
    let class_name =
        |class: Option<usize>| class.map_or(vocabulary.nothing(), |class| &vocabulary.names()[class]);
    Ok(event_table(model.clock, &rows, class_name, |kind| types.name(kind)))
}

fn event_table<'a>(
    clock: Clock,
    rows: &[Surprise],
    class_name: impl Fn(Option<usize>) -> &'a str,
    name: impl Fn(TypeId) -> &'a str,
) -> Table {
    Table::of(clock, rows)
        .text("sequence", |row| &*row.sequence)
        .time("time", |row| row.event.time)
        .text("type", |row| name(row.event.kind))
        .text("previous", |row| name(row.previous.kind))
        .detail()
        .text("reason", |row| row.reason.name())
        .heading("odd")
        .text("expected", |row| class_name(row.expected))
        .duration("wait", |row| clock.between(row.previous.time, row.event.time))
        .duration("expected_wait", |row| row.expected_wait)
        .heading("usual")
        .share("probability", |row| row.probability)
        .detail()
        .share("chance", |row| (-row.surprise).exp())
        .detail()
        .number("surprise", |row| row.surprise)
        .finish()
        .with_title("The least expected events")
}

/// Builds one row for each burst that is an alert, the most surprising first.
pub(crate) fn bursts(log: &dyn Log, context: Context, search: &Search, alerts: Alerts) -> Result<Table> {
    let Context { model, progress, .. } = context;
    let mut found = surprises::bursts(log, &context.model.calendar, search, progress)?;
    let threshold = alerts.threshold.unwrap_or(BURST_THRESHOLD);
    found.bursts.retain(|burst| burst.surprise >= threshold);
    let types = Types::new(log, model)?;
    let now = search.now(log)?;
    let shortened = found.shortened.iter().filter(|&&(kind, from)| {
        search.kind.is_none_or(|asked| asked == kind) && search.since.is_none_or(|since| since < from)
    });
    let warnings = shortened.map(|&(kind, from)| {
        message!(
            "\"{name}\" has so many events that it was searched only over the last {span}. An earlier ‹at› \
             searches before that.",
            name = types.name(kind),
            span = human::duration(model.clock, model.clock.between(from, now))
        )
    });
    let table = burst_table(model.clock, &found.bursts, |kind| types.name(kind)).with_warnings(warnings);
    Ok(table.or_words(format!("No burst reaches a surprise of {}.", human::number(threshold))))
}

fn burst_table<'a>(clock: Clock, rows: &[Burst], name: impl Fn(TypeId) -> &'a str) -> Table {
    let is_spread = rows.iter().any(|row| row.sequence.is_none());
    Table::of(clock, rows)
        .optional_text("sequence", |row| row.sequence.as_deref())
        .text("type", |row| name(row.kind))
        .time("start", |row| row.start)
        .time("end", |row| row.end)
        .detail()
        .duration("duration", |row| clock.between(row.start, row.end))
        .heading("lasted")
        .count("observed", |row| row.observed)
        .number("expected", |row| row.expected)
        .number("surprise", |row| row.surprise)
        .finish()
        .with_title("Bursts: far more of a type than expected")
        .with_notes(is_spread.then(|| "A burst with no sequence is spread over several.".to_owned()))
}

/// Builds one row for each quiet sequence and each late type, the most overdue first.
pub(crate) fn overdue(log: &dyn Log, context: Context, search: &Search, alerts: Alerts) -> Result<Table> {
    let Context { model, progress, .. } = context;
    let mut found = surprises::overdue(log, model, search, progress)?;
    let threshold = alerts.threshold.unwrap_or(found.threshold);
    found.overdue.retain(|row| !alerts.only || row.surprise >= threshold);
    let types = Types::new(log, model)?;
    let classes = model.vocabulary.names();
    let table = overdue_table(model.clock, &found.overdue, threshold, classes, |kind| types.name(kind));
    let has_silences = found.overdue.iter().any(|row| matches!(row.awaited, Awaited::Any(_)));
    let table = table.with_warnings((has_silences && !model.ends.exist()).then_some(
        "The model takes no sequence to be over, so finished ones count as overdue. To learn endings, run \
         «train fresh tail=open».",
    ));
    if let (Some(kind), 0) = (search.kind, found.checked) {
        let message = format!("\"{}\" has come too seldom to tell when it is late", types.name(kind));
        return Err(Error::data(message).with_fix("ask again when it has come six times"));
    }
    Ok(table.or_words(match alerts.only {
        true => format!("Nothing overdue reaches a surprise of {}.", human::number(threshold)),
        false => "Nothing is overdue.".to_owned(),
    }))
}

fn overdue_table<'a>(
    clock: Clock,
    rows: &[Overdue],
    threshold: f64,
    classes: &'a [String],
    name: impl Fn(TypeId) -> &'a str,
) -> Table {
    let late_type =
        |row: &Overdue| if let Awaited::Type(kind) = row.awaited { Some(name(kind)) } else { None };
    let is_alert = |row: &Overdue| row.surprise >= threshold;
    let has_types = rows.iter().any(|row| late_type(row).is_some());
    Table::of(clock, rows)
        .optional_text("sequence", |row| row.sequence.as_deref())
        .time("last_time", |row| row.last_time)
        .detail()
        .optional_text("last_type", |row| row.last_kind.map(&name))
        .heading("last event")
        .detail_if(has_types)
        .duration("silence", |row| row.silence)
        .heading(if has_types { "waited" } else { "quiet for" })
        .text("expected", |row| match row.awaited {
            Awaited::Any(class) => classes[class].as_str(),
            Awaited::Type(kind) => name(kind),
        })
        .duration("expected_wait", |row| row.expected_wait)
        .heading("usually after")
        .share("chance", |row| (-row.surprise).exp().max(f64::MIN_POSITIVE))
        .number("surprise", |row| row.surprise)
        .detail_if(!rows.iter().any(is_alert))
        .optional_text("type", late_type)
        .heading("late type")
        .detail_if(rows.iter().all(|row| late_type(row).is_some() == has_types))
        .flag("alert", is_alert)
        .detail_if(!rows.iter().any(is_alert))
        .finish()
        .with_title("The least expected waits, with the chance of one so long")
}
