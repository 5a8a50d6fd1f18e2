//! The options that say how to read a source, and the reading of the events that come with a question.

use encoding_rs::Encoding;
use jiff::tz::TimeZone;
use portent_core::event::Clock;
use portent_read::{Data, DecimalMark, Events, Options, Source, TimeOptions, TimeUnit};
use regex::Regex;

use super::parameters::{Arguments, Choices, Group, Parameter, Takes, choice, flag, one};
use super::relay::Relay;
use crate::error::{Error, Mention, Part, Result};
use crate::progress::{Diagnostic, Progress};

/// The options for a source that is a whole log.
pub(crate) const LOG: &[Group] = &[
    Group::under(LOG_HEADING, COLUMNS),
    Group::under(LOG_HEADING, FILE),
    Group::under(LOG_HEADING, TIMES),
    Group::under(LOG_HEADING, &[SKIP_BAD]),
];
const LOG_HEADING: &str = "Reading the source";

/// The options for a question's history. A question has other uses for `type` and `sequence`, so the columns have other names.
pub(crate) const HISTORY: &[Group] = &[
    Group::under(HISTORY_HEADING, HISTORY_COLUMNS),
    Group::under(HISTORY_HEADING, FILE),
    Group::under(HISTORY_HEADING, TIMES),
];
const HISTORY_HEADING: &str = "Reading --history";

const COLUMNS: &[Parameter] = &[
    one("time", "COL[,COL]").help("The time column, or the columns of its parts, such as a date, an hour and a zone"),
    one("steps", "COL[,COL]").help("For a table with one row a case: the time columns that each give an event, with their name as its type").conflicts(&["time", "type"]),
    one("type", "COL[,COL]|none").help("The column that says what happened, or `none` for one type; several are joined with /"),
    one("sequence", "COL[,COL]|none").help("The column that says to whom it happened, or `none` for one long sequence"),
    flag("fold_names").help("Put types and sequences in lower case with single spaces, which merges those that differ only so"),
    one("attributes", "COL[:KIND],...|all|none").help("Which other columns to keep; COL:KIND makes one a category, number, flag, time, text or id [default: all]"),
    Parameter::new("sequence_attributes", Takes::Source).help("A second file, or another table of the same source, with one row of attributes a sequence"),
    one("sequence_key", "COL[,COL]").help("Its column that names the sequence [default: the one named as in the events]").needs(&["sequence_attributes"]),
];

const SKIP_BAD: Parameter = flag("skip_bad")
    .help("Leave out rows that cannot be read, and count them, instead of stopping at the first");

const HISTORY_COLUMNS: &[Parameter] = &[
    one("history_time", "COL[,COL]").help("Its time column").needs(&["history"]),
    one("history_type", "COL[,COL]").help("Its type column").needs(&["history"]),
    one("history_sequence", "COL[,COL]|none").help("Its sequence column").needs(&["history"]),
    SKIP_BAD,
    Parameter::new("sequence_attributes", Takes::Source)
        .help("A second file or table, with one row of attributes for each of its sequences")
        .needs(&["history"]),
];

const FILE: &[Parameter] = &[
    one("table", "NAME").help("The table or view of a database, the files of an archive, or the key that holds a JSON file's events").conflicts(&["query"]),
    one("query", "SQL").help("Read the rows of this query of a database"),
    one("sheet", "NAME").help("The sheet of a workbook [default: the one that looks like a log]"),
    one("object_type", "NAME").help("The objects of an OCEL log that are the sequences [default: the type that most events have]"),
    one("encoding", "NAME").help("The encoding of a text file that does not mark it, such as windows-1251 or shift_jis"),
    one("pattern", "REGEX").help("A regular expression whose named groups become columns\n\n\
         With a group named time it describes a text log's lines. Without one it searches each message, as \
         'job (?<sequence>\\d+)' does."),
    one("message", "COL|none").help("The column of free text whose templates are the types [default: a text log's, or by name]"),
];

const TIMES: &[Parameter] = &[
    choice("time_unit", "UNIT", UNITS)
        .help("What the numbers in the time column count [default: by their size]")
        .conflicts(&["time_format"]),
    one("time_format", "FORMAT").help("The layout of times in strptime's notation, such as '%y%m%d %H%M%S'"),
    one("timezone", "ZONE").help(
        "The zone of times that give none, such as Europe/Rome or +01:00 [default: the store's, or UTC]",
    ),
    one("year", "N").help("The year of the first row, for times that have none"),
    flag("day_first").help("Read 01/02/2024 as 1 February").conflicts(&["month_first"]),
    flag("month_first").help("Read 01/02/2024 as 2 January"),
    choice("decimal", "MARK", &[("point", ""), ("comma", "")])
        .help("The decimal mark of times such as 1,250 [default: from the whole column]"),
];

const UNITS: Choices = &[
    ("s", "Seconds since 1970"),
    ("ms", "Milliseconds since 1970"),
    ("us", "Microseconds since 1970"),
    ("ns", "Nanoseconds since 1970"),
    ("julian", "Julian days"),
    ("excel", "Spreadsheet days since 1900"),
    ("webkit", "Microseconds since 1601, as Chrome keeps them"),
    ("apple", "Seconds since 2001, as Safari and Core Data keep them"),
    ("plain", "The log's own unit, on no calendar"),
];

/// The reader's options, from arguments that include those of [`LOG`] or of [`HISTORY`].
pub(crate) fn options(arguments: &Arguments) -> Result<Options> {
    let text = |name: &str| arguments.text(name).map(str::to_owned);
    let prefix = if arguments.takes("history_time").is_some() { "history_" } else { "" };
    let column = |role| text(&format!("{prefix}{role}"));
    let mut options = Options {
        time: column("time"),
        steps: text("steps"),
        kind: column("type"),
        sequence: column("sequence"),
        key: text("key"),
        fold_names: arguments.has("fold_names"),
        attributes: text("attributes"),
        sequence_attributes: arguments.sources("sequence_attributes").first().cloned(),
        sequence_key: text("sequence_key"),
        times: time_options(arguments)?,
        skip_bad: arguments.has("skip_bad"),
        ..Options::default()
    };
    options.file.table = text("table");
    options.file.query = text("query");
    options.file.sheet = text("sheet");
    options.file.object_type = text("object_type");
    options.file.encoding = arguments.parsed("encoding", parse_encoding)?;
    options.file.pattern = arguments.parsed("pattern", parse_pattern)?;
    options.file.message = text("message");
    Ok(options)
}

fn time_options(arguments: &Arguments) -> Result<TimeOptions> {
    use TimeUnit::{Apple, Excel, Julian, Micros, Millis, Nanos, Plain, Seconds, Webkit};
    let year = |text: &str| text.parse().ok().filter(|year| (1000..2999).contains(year));
    Ok(TimeOptions {
        time_unit: arguments
            .choice("time_unit", &[Seconds, Millis, Micros, Nanos, Julian, Excel, Webkit, Apple, Plain]),
        time_format: arguments.text("time_format").map(str::to_owned),
        timezone: arguments.parsed("timezone", parse_zone)?,
        year: arguments.parsed("year", |text| year(text).ok_or("give a year from 1000 to 2998"))?,
        day_first: arguments.has("day_first"),
        month_first: arguments.has("month_first"),
        decimal: arguments.choice("decimal", &[DecimalMark::Point, DecimalMark::Comma]),
    })
}

fn parse_zone(name: &str) -> std::result::Result<TimeZone, &'static str> {
    match name {
        "local" => TimeZone::try_system().ok(),
        _ => jiff::fmt::temporal::DateTimeParser::new().parse_time_zone(name).ok(),
    }
    .ok_or("give a zone such as Europe/Rome, an offset such as +01:00, UTC or local")
}

fn parse_pattern(text: &str) -> std::result::Result<Regex, String> {
    let pattern = Regex::new(text).map_err(|cause| cause.to_string())?;
    let has_names = pattern.capture_names().flatten().next().is_some();
    has_names.then_some(pattern).ok_or_else(|| "name a group, as in (?<sequence>\\d+)".to_owned())
}

fn parse_encoding(label: &str) -> std::result::Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("give a name such as utf-8, utf-16le, windows-1252, windows-1251, shift_jis or gbk")
}

/// Runs `read` on a history. Messages that name `time`, `type` or `sequence` are changed to name the history's own
/// options.
pub(crate) fn as_history<T>(
    progress: &dyn Progress,
    read: impl FnOnce(&dyn Progress) -> Result<T>,
) -> Result<T> {
    let rename = |mut option: Mention| {
        if ["time", "type", "sequence"].contains(&option.name.as_str()) {
            option.name.insert_str(0, "history_");
        }
        Part::Option(option)
    };
    let tell = |diagnostic: Diagnostic| {
        // A history has no option `attributes`, since the model decides which of them count.
        if diagnostic.is_warning() || !diagnostic.message.names("attributes") {
            progress.tell(Diagnostic { message: diagnostic.message.map_options(rename), ..diagnostic });
        }
    };
    read(&Relay { progress, tell }).map_err(|error| error.map_options(rename))
}

/// Opens a source of events for a model, whose clock it must share.
pub(crate) fn open_for_model(
    data: &Data,
    options: &Options,
    clock: Clock,
    progress: &dyn Progress,
) -> Result<Source> {
    // Nothing is stored, so the rows need no keys, even if the log's have them.
    let source = Source::of(data, &Options { key: Some("none".to_owned()), ..options.clone() }, progress)?;
    if source.clock() != clock {
        let (name, own, other) = (source.name(), source.clock().name(), clock.name());
        let message = format!("{name} has a {own} clock, but the model's log has a {other} one");
        return Err(Error::data(message)
            .with_fix("say how to read its times with ‹time_unit›, or ask a model of such a log"));
    }
    Ok(source)
}
