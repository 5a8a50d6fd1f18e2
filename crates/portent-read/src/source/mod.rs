//! A table read as events.

mod events;
mod memory;
mod sequence_table;

pub use events::{Events, Origin, Record};
pub use memory::MemoryLog;
pub use sequence_table::SequenceTable;

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::path::Path;

use indicatif::HumanCount;
use portent_core::error::{Error, Message, Result, message};
use portent_core::event::Clock;
use portent_core::progress::{Diagnostic, Progress};

use crate::attribute::Attribute;
use crate::detect::columns::{self, Columns, Context};
use crate::detect::times::{NoTime, Reading, Survey, TimeColumns, TimeReader, with_remembered};
use crate::detect::values::AttributeColumns;
use crate::formats::open_table;
use crate::limits;
use crate::location::{location, saved_on};
use crate::names::joined_name;
use crate::options::Options;
use crate::recipe::Recipe;
use crate::table::{About, ArrowTable, Data, Place, RawTable, Value, finished, quoted};
use crate::templates::{self, WithTemplates};

/// The name of the one sequence of a log that has no sequence column, and of the one type likewise.
const ONLY_SEQUENCE: &str = "all";
const ONLY_TYPE: &str = "event";

/// A file, a folder, a pattern or standard input, with its columns and its reading of time settled.
pub struct Source {
    name: String,
    origin: Origin,
    table: Box<dyn RawTable>,
    columns: Columns,
    attributes: AttributeColumns,
    sequence_table: Option<SequenceTable>,
    reading: Reading,
    expected: u64,
    skip_bad: bool,
    /// Whether its rows are only some of a larger table's, so that they need not give any event.
    is_partial: bool,
}

impl Source {
    /// Opens a source, and says in notes what was chosen.
    pub fn of(data: &Data, options: &Options, progress: &dyn Progress) -> Result<Self> {
        let name = data.name();
        let usual = options.recipe.clone().unwrap_or_default();
        let mut options = options.clone();
        options.file.usual = usual.file.clone();
        let table = open_table(data, &options.file, progress)?;
        let WithTemplates { table, templates, kind } = templates::add(&name, table, &options, progress)?;
        let options = &Options { kind: kind.or(options.kind), ..options };
        let columns = columns::choose(&name, &*table, options)?;
        let times = with_remembered(&options.times, &usual, &*table, &columns.time, progress)?;

        let mut survey = Survey::new(times, usual.clone(), table.about().roles.date_order);
        progress.start("Reading times", "rows", None);
        let parts =
            (0..table.parts()).map(|part| survey_part(&*table, part, &columns.time, &mut survey, progress));
        let mut parts = parts.collect::<Result<Vec<_>>>()?;
        progress.finish();
        let time_name = &table.columns()[columns.time.columns[0]];
        let reading = survey.decide(time_name, table.about().may_group_with_points, saved_on(data.path()))?;
        let context = Context {
            file: &name,
            table: &*table,
            options,
            clock: reading.clock(),
            order: reading.recipe.order,
        };
        let attributes = columns::choose_attributes(context, &columns)?;

        // A single file has no others to tell apart, whatever its rows' places call it.
        if data.path().is_none_or(|path| path == "-" || path.is_file()) {
            parts.clear();
        }
        let mut recipe = Recipe {
            columns: Some(columns.recipe.clone()),
            times: reading.recipe.clone(),
            file: options.file.recipe(table.about().recipe),
            ..Recipe::default()
        };
        recipe.times.zone = recipe.times.zone.take().or_else(|| columns.only_zone());
        let origin = Origin {
            location: data.location(),
            parts,
            recipe: Some(recipe.clone()),
            has_shift: columns.time.has_shift(),
            templates,
        };
        let mut source = Self {
            name,
            origin,
            table,
            columns,
            attributes,
            sequence_table: None,
            reading,
            expected: survey.times,
            skip_bad: options.skip_bad,
            is_partial: false,
        };
        for note in source.notes() {
            progress.tell(note);
        }
        if let (Data::Table(table), None) = (data, &recipe.times.zone)
            && let Some(zone) = table.local_zone(&source.table.columns()[source.columns.time.columns[0]])
        {
            progress.note(message!("The times are in {zone}, but hours of the day, and times that you give with no zone, are in UTC. \
                 ‹timezone={zone}› changes that.", zone));
        }
        if let Some(second) = options.sequence_data() {
            let recipe = recipe.with_attributes(usual.attributes).with_attributes(source.attributes());
            let options = options.following(Some(recipe));
            source.sequence_table =
                Some(SequenceTable::open(&second, data.path(), &options, source.clock(), progress)?);
        }
        Ok(source)
    }

    /// Replaces the rows by others that have the same columns, and keeps every choice that was made.
    pub fn with_rows(self, rows: ArrowTable) -> Self {
        Self { table: Box::new(rows), is_partial: true, ..self }
    }

    /// Whether each row is a sequence, which is then named by the source and the row's number.
    pub fn has_sequence_a_row(&self) -> bool {
        self.columns.has_sequence_a_row
    }

    /// Every choice that was made, with the option that changes it.
    fn notes(&self) -> Vec<Diagnostic> {
        let Columns { time, kind, sequence, .. } = &self.columns;
        let role = |role: &str, columns: &[usize], without: &str| match columns {
            [] => without.to_owned(),
            _ => format!("{role} from {}", self.list(columns)),
        };
        let parts = time.describe().map(|parts| format!("{parts}; ")).unwrap_or_default();
        let times = format!("{} ({parts}{})", self.list(&time.columns), self.reading.description);
        let sequence = role(
            "sequence",
            sequence,
            if self.columns.has_sequence_a_row { "a sequence a row" } else { "one sequence" },
        );
        let roles = if time.is_wide {
            format!("an event for each time in {times}, {sequence}")
        } else {
            format!("time from {times}, {}, {sequence}", role("type", kind, "one type"))
        };
        let options = [if time.is_wide { "‹steps› or ‹time›" } else { "‹time›" }, "‹type›", "‹sequence›"];
        let options = Message::join([&options[..], &self.reading.options].concat(), ", ");
        let About { format, notes, .. } = self.table.about();
        let choice = message!(
            "{name} ({format}): {roles}. To change these: {options}.",
            name = self.name,
            format,
            roles,
            options
        );
        let mut notes: Vec<Diagnostic> = [choice].into_iter().chain(notes).map(Diagnostic::note).collect();
        notes.extend(self.columns.notes.iter().chain(&self.reading.notes).cloned());
        notes.extend(self.attributes.describe("Attributes").into_iter().map(Diagnostic::note));
        notes
    }

    fn list(&self, columns: &[usize]) -> String {
        let mut names: Vec<String> =
            columns.iter().map(|&column| quoted(&self.table.columns()[column])).collect();
        let last = names.pop().unwrap_or_default();
        if names.is_empty() { last } else { format!("{} and {last}", names.join(", ")) }
    }

    /// The name that these values make.
    fn name_from<'a>(
        &self,
        role: &str,
        columns: &[usize],
        values: &'a [Value],
    ) -> std::result::Result<Cow<'a, str>, Flaw> {
        let name = joined_name(values, self.columns.recipe.folds_names);
        let fault = match name.len() {
            0 => "is empty",
            1..=limits::NAME_BYTES => return Ok(name),
            _ => "is longer than the limit of 16 KiB",
        };
        Err(Flaw::Name(format!("the {role}, in {}, {fault}", self.list(columns))))
    }

    /// A row's sequence, and its type unless the table is wide. The values are those of their columns.
    fn names<'a>(&self, place: Place, values: &'a [Value]) -> std::result::Result<[Cow<'a, str>; 2], Flaw> {
        let Columns { kind, sequence, .. } = &self.columns;
        let (kind_values, sequence_values) = values.split_at(kind.len());
        let sequence = match sequence[..] {
            [] if self.columns.has_sequence_a_row => {
                let file = Path::new(place.file).file_name().unwrap_or_default().to_string_lossy();
                format!("{file}:{}", place.number).into()
            }
            [] => ONLY_SEQUENCE.into(),
            _ => self.name_from("sequence", sequence, sequence_values)?,
        };
        let kind =
            if kind.is_empty() { ONLY_TYPE.into() } else { self.name_from("type", kind, kind_values)? };
        Ok([sequence, kind])
    }
}

/// Shows the survey one part's times, and returns the locations of the files that they came from.
fn survey_part(
    table: &dyn RawTable,
    part: usize,
    time: &TimeColumns,
    survey: &mut Survey,
    progress: &dyn Progress,
) -> Result<BTreeSet<String>> {
    let mut files: Vec<String> = Vec::new();
    survey.begin_part();
    finished(table.scan_part(part, &time.columns, &mut |row| {
        if files.last().is_none_or(|file| file != row.place.file) {
            files.push(row.place.file.to_owned());
        }
        if let Ok(values) = row.values {
            for value in time.times(values) {
                survey.add(row.place, &value);
            }
        }
        if survey.times.is_multiple_of(4096) {
            progress.reach(survey.times);
            progress.check_interrupt()?;
        }
        Ok(())
    }))?;
    Ok(files.iter().map(|file| location(Path::new(file))).collect())
}

/// Why a row gives no event.
enum Flaw {
    Placeholder(String),
    Time(Message),
    Name(String),
    Row(Message),
}

/// Rows that were left out for one reason, with the first few as examples.
#[derive(Default)]
struct LeftOut {
    count: u64,
    examples: Vec<Message>,
}

impl LeftOut {
    fn add(&mut self, place: Place, what: Message) {
        self.count += 1;
        if self.examples.len() < 3 {
            self.examples.push(message!("{place}: {what}", place, what));
        }
    }

    fn report(&self, verb: &str, noun: &str, why: &str, progress: &dyn Progress) {
        if self.count > 0 {
            let (plural, such_as) = if self.count == 1 { ("", "") } else { ("s", ", such as") };
            let count = HumanCount(self.count);
            let heading = format!("{verb} {count} {noun}{plural} {why}{such_as}:").into();
            progress.warn(Message::join([&heading].into_iter().chain(&self.examples), "\n  "));
        }
    }
}

/// What has become of the rows of one part so far.
#[derive(Default)]
struct Tally {
    events: u64,
    bad: LeftOut,
    placeholders: LeftOut,
}

impl Tally {
    /// Counts a row that gives no event, or refuses it.
    fn leave_out(&mut self, place: Place, flaw: Flaw, skip_bad: bool) -> Result<()> {
        let (fault, fix) = match flaw {
            Flaw::Placeholder(text) => {
                self.placeholders.add(place, text.into());
                return Ok(());
            }
            Flaw::Time(fault) if self.events == 0 => (
                fault,
                "name the column with ‹time›, or its layout as in ‹time_format='%y%m%d %H%M%S'›; \
                 ‹skip_bad› leaves such rows out",
            ),
            Flaw::Name(fault) => (
                fault.into(),
                "correct the row, choose other columns with ‹type› and ‹sequence›, \
                 or leave such rows out with ‹skip_bad›",
            ),
            Flaw::Time(fault) | Flaw::Row(fault) => {
                (fault, "correct the row, or leave such rows out with ‹skip_bad›")
            }
        };
        if !skip_bad {
            return Err(Error::data(fault).at(place.to_string()).with_fix(fix));
        }
        self.bad.add(place, fault);
        Ok(())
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
        Some(self.expected)
    }

    fn parts(&self) -> usize {
        self.table.parts()
    }

    fn attributes(&self) -> Vec<Attribute> {
        self.attributes.attributes()
    }

    fn sequence_table(&self) -> Option<&SequenceTable> {
        self.sequence_table.as_ref()
    }

    fn read(
        &self,
        part: usize,
        progress: &dyn Progress,
        visit: &mut dyn FnMut(Record) -> Result<()>,
    ) -> Result<()> {
        let time = &self.columns.time;
        let with_roles = self.columns.with_roles();
        let step_name = |&column: &usize| [Value::Text(self.table.columns()[column].as_str().into())];
        let steps: Vec<String> = (if time.is_wide { &time.columns[..] } else { &[] })
            .iter()
            .map(|column| joined_name(&step_name(column), self.columns.recipe.folds_names).into_owned())
            .collect();
        let mut times: TimeReader = self.reading.reader(part);
        let mut attributes = self.attributes.reader(&self.reading);
        let mut tally = Tally::default();
        finished(self.table.scan_part(
            part,
            &[&with_roles[..], &self.attributes.positions()].concat(),
            &mut |row| {
                if row.place.number.is_multiple_of(4096) {
                    progress.check_interrupt()?;
                }
                let split = row.values.map_err(|fault| Flaw::Row(Message::text(fault))).and_then(|values| {
                    let (roles, others) = values.split_at(with_roles.len());
                    let (time_values, names) = roles.split_at(time.columns.len());
                    Ok((time_values, self.names(row.place, names)?, others))
                });
                let (time_values, [sequence, kind], others) = match split {
                    Ok(split) => split,
                    Err(flaw) => return Ok(tally.leave_out(row.place, flaw, self.skip_bad)?),
                };
                let attributes = &attributes.read(row.place, others);
                for (index, value) in time.times(time_values).enumerate() {
                    let flaw = match times.read(&value, &sequence) {
                        Ok((time, other_time)) => {
                            let kind = steps.get(index).map_or(&*kind, String::as_str);
                            visit(Record { sequence: &sequence, time, kind, other_time, attributes })?;
                            tally.events += 1;
                            continue;
                        }
                        Err(NoTime::Missing) if time.is_wide => continue,
                        Err(NoTime::Missing) => {
                            Flaw::Row(format!("the time, in {}, is empty", self.list(&time.columns)).into())
                        }
                        Err(NoTime::Placeholder(text)) => Flaw::Placeholder(text),
                        Err(NoTime::Bad(fault)) => Flaw::Time(fault),
                    };
                    tally.leave_out(row.place, flaw, self.skip_bad)?;
                }
                Ok(())
            },
        ))?;
        let Tally { events, bad, placeholders } = tally;
        let noun = if time.is_wide { "value" } else { "row" };
        bad.report("Skipped", noun, "that could not be read", progress);
        placeholders.report("Left out", noun, "with a placeholder for a date", progress);
        for note in times.notes().into_iter().chain(attributes.notes()) {
            progress.warn(note);
        }
        if events == 0 && self.parts() == 1 && !self.is_partial {
            let first = bad.examples.iter().chain(&placeholders.examples).next();
            let first =
                first.map(|first| message!("; the first is {first}", first = *first)).unwrap_or_default();
            return Err(Error::data(message!("no row gives an event{first}", first))
                .with_fix("check ‹time›, ‹time_unit› and ‹time_format›"));
        }
        Ok(())
    }
}
