//! A table read as events.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::path::Path;

use indicatif::HumanCount;

use super::columns::{self, Columns};
use super::events::{Events, Record};
use super::folder::open_table;
use super::limits;
use super::options::Options;
use super::origin::{Origin, location, source_name};
use super::recipe::Recipe;
use super::table::{Flow, Place, Table, Value, quoted};
use super::times::{NoTime, Reading, Survey, TimeReader, with_remembered};
use crate::error::{Error, Result};
use crate::log::Clock;
use crate::progress::Progress;

/// The name of the one sequence of a log that has no sequence column.
const ONLY_SEQUENCE: &str = "all";

/// A file, a folder, a pattern or standard input, with its columns and its reading of time settled.
pub(crate) struct Source {
    name: String,
    origin: Origin,
    table: Box<dyn Table>,
    columns: Columns,
    reading: Reading,
    rows: u64,
    skip_bad: bool,
}

impl Source {
    /// Opens a source, and says in a note what was chosen.
    pub fn open(path: &Path, options: &Options, progress: &dyn Progress) -> Result<Self> {
        let name = source_name(path);
        let table = open_table(path, &options.file, progress)?;
        let columns = columns::choose(&name, &*table, options)?;
        let usual = options.recipe.clone().unwrap_or_default();
        let times = with_remembered(&options.times, &usual, &*table, &columns.time, progress)?;

        let mut survey = Survey::new(&times, &usual);
        progress.start("Reading times", "rows", None);
        let parts =
            (0..table.parts()).map(|part| survey_part(&*table, part, &columns, &mut survey, progress));
        let mut parts = parts.collect::<Result<Vec<_>>>()?;
        progress.finish();
        let reading = survey.decide(&table.columns()[columns.time[0]], table.may_group_with_points())?;

        // A single file has no others to tell apart, whatever its rows' places call it.
        if path == "-" || path.is_file() {
            parts.clear();
        }
        let recipe =
            Recipe { columns: Some(columns.recipe.clone()), times: reading.recipe.clone(), log: None };
        let origin = Origin { location: location(path), parts, recipe: Some(recipe) };
        let source =
            Self { name, origin, table, columns, reading, rows: survey.rows, skip_bad: options.skip_bad };
        progress.note(&source.describe());
        source.table.notes().iter().for_each(|note| progress.note(note));
        source.columns.notes.iter().chain(&source.reading.notes).for_each(|note| progress.note(note));
        Ok(source)
    }

    fn describe(&self) -> String {
        let Columns { time, kind, sequence, .. } = &self.columns;
        let sequence = if sequence.is_empty() {
            "one sequence".into()
        } else {
            format!("sequence from {}", self.list(sequence))
        };
        let name = &self.name;
        let format = self.table.describe();
        let reading = &self.reading.description;
        format!(
            "{name} ({format}): time from {} ({reading}), type from {}, {sequence}.",
            self.list(time),
            self.list(kind)
        )
    }

    fn list(&self, columns: &[usize]) -> String {
        columns.iter().map(|&column| quoted(&self.table.columns()[column])).collect::<Vec<_>>().join(" and ")
    }

    /// The name that these values make.
    fn name_from<'a>(
        &self,
        role: &str,
        columns: &[usize],
        values: &'a [Value],
    ) -> std::result::Result<Cow<'a, str>, Flaw> {
        let name = match values {
            [] => return Ok(ONLY_SEQUENCE.into()),
            [only] => only.text(),
            _ if values.iter().all(|value| value.text().is_empty()) => "".into(),
            _ => values.iter().map(Value::text).collect::<Vec<_>>().join("/").into(),
        };
        let fault = match name.len() {
            0 => "is empty",
            1..=limits::NAME_BYTES => return Ok(name),
            _ => "is longer than the limit of 16 KiB",
        };
        Err(Flaw::Name(format!("the {role}, in {}, {fault}", self.list(columns))))
    }

    /// Hands one row's event to `visit`. The values are those of the time, type and sequence columns.
    fn event<T>(
        &self,
        values: &[Value],
        times: &mut TimeReader,
        visit: impl FnOnce(Record) -> T,
    ) -> std::result::Result<T, Flaw> {
        let (time, names) = values.split_at(self.columns.time.len());
        let (kind, sequence) = names.split_at(self.columns.kind.len());
        let sequence = self.name_from("sequence", &self.columns.sequence, sequence)?;
        let kind = self.name_from("type", &self.columns.kind, kind)?;
        let (time, other_time) = times.read(time, &sequence).map_err(|no_time| match no_time {
            NoTime::Placeholder(text) => Flaw::Placeholder(text),
            NoTime::Missing => Flaw::Row(format!("the time, in {}, is empty", self.list(&self.columns.time))),
            NoTime::Bad(fault) => Flaw::Time(fault),
        })?;
        Ok(visit(Record { sequence: &sequence, time, kind: &kind, other_time }))
    }
}

/// Shows the survey one part's times, and returns the locations of the files that they came from.
fn survey_part(
    table: &dyn Table,
    part: usize,
    columns: &Columns,
    survey: &mut Survey,
    progress: &dyn Progress,
) -> Result<BTreeSet<String>> {
    let mut files: Vec<String> = Vec::new();
    survey.begin_part();
    table.scan_part(part, &columns.time, &mut |row| {
        if files.last().is_none_or(|file| file != row.place.file) {
            files.push(row.place.file.to_owned());
        }
        if let Ok(values) = row.values {
            survey.add(row.place, values);
        }
        if survey.rows.is_multiple_of(4096) {
            progress.reach(survey.rows);
        }
        Ok(Flow::Continue)
    })?;
    Ok(files.iter().map(|file| location(Path::new(file))).collect())
}

/// Why a row gives no event.
enum Flaw {
    Placeholder(String),
    Time(String),
    Name(String),
    Row(String),
}

/// Rows of one kind that were left out, with the first few as examples.
#[derive(Default)]
struct LeftOut {
    count: u64,
    examples: Vec<String>,
}

impl LeftOut {
    fn add(&mut self, place: Place, what: &str) {
        self.count += 1;
        if self.examples.len() < 3 {
            self.examples.push(format!("{place}: {what}"));
        }
    }

    fn report(&self, verb: &str, why: &str, progress: &dyn Progress) {
        if self.count > 0 {
            let (rows, such_as) = if self.count == 1 { ("row", "") } else { ("rows", ", such as") };
            progress.note(&format!("{verb} {} {rows} {why}{such_as}:", HumanCount(self.count)));
            self.examples.iter().for_each(|example| progress.note(&format!("  {example}")));
        }
    }
}

impl Events for Source {
    fn name(&self) -> &str {
        &self.name
    }

    fn origin(&self) -> Origin {
        self.origin.clone()
    }

    fn clock(&self) -> Clock {
        self.reading.clock()
    }

    fn expected(&self) -> Option<u64> {
        Some(self.rows)
    }

    fn parts(&self) -> usize {
        self.table.parts()
    }

    fn read(
        &self,
        part: usize,
        progress: &dyn Progress,
        visit: &mut dyn FnMut(Record) -> Result<()>,
    ) -> Result<()> {
        let Columns { time, kind, sequence, .. } = &self.columns;
        let mut times = self.reading.reader(part);
        let mut events = 0_u64;
        let mut bad = LeftOut::default();
        let mut placeholders = LeftOut::default();
        self.table.scan_part(part, &[&time[..], kind, sequence].concat(), &mut |row| {
            let values = row.values.map_err(|fault| Flaw::Row(fault.to_owned()));
            let refuse = |fault, fix| Err(Error::data(format!("{}: {fault}", row.place)).with_fix(fix));
            match values.and_then(|values| self.event(values, &mut times, &mut *visit)) {
                Ok(visited) => events += visited.map(|()| 1)?,
                Err(Flaw::Placeholder(text)) => placeholders.add(row.place, &text),
                Err(Flaw::Time(fault) | Flaw::Name(fault) | Flaw::Row(fault)) if self.skip_bad => {
                    bad.add(row.place, &fault)
                }
                Err(Flaw::Time(fault)) if events == 0 => {
                    return refuse(
                        fault,
                        "name the column with ‹time›, or its layout as in ‹time_format='%y%m%d %H%M%S'›; \
                        ‹skip_bad› leaves such rows out",
                    );
                }
                Err(Flaw::Name(fault)) => {
                    return refuse(
                        fault,
                        "correct the row, choose other columns with ‹type› and ‹sequence›, \
                        or leave such rows out with ‹skip_bad›",
                    );
                }
                Err(Flaw::Time(fault) | Flaw::Row(fault)) => {
                    return refuse(fault, "correct the row, or leave such rows out with ‹skip_bad›");
                }
            }
            Ok(Flow::Continue)
        })?;
        bad.report("Skipped", "that could not be read", progress);
        placeholders.report("Left out", "with a placeholder for a date", progress);
        times.notes().iter().for_each(|note| progress.note(note));
        if events == 0 && bad.count + placeholders.count > 0 && self.parts() == 1 {
            let first = bad.examples.iter().chain(&placeholders.examples).next().map_or("", String::as_str);
            return Err(Error::data(format!("no row gives an event; the first is {first}"))
                .with_fix("check ‹time›, ‹time_unit› and ‹time_format›"));
        }
        Ok(())
    }
}
