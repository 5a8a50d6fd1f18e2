//! A table read as events.

mod events;
mod memory;
mod sequence_table;

pub use events::{Events, Keys, Origin, Record};
pub use memory::MemoryLog;
pub use sequence_table::SequenceTable;

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::path::Path;

use indicatif::HumanCount;
use portent_core::error::{Error, Message, Result, message};
use portent_core::event::Clock;
use portent_core::progress::Progress;

use crate::attribute::Attribute;
use crate::detect::columns::{self, Columns};
use crate::detect::times::{NoTime, Reading, Survey, TimeColumns, with_remembered};
use crate::detect::values::AttributeColumns;
use crate::formats::open_table;
use crate::limits;
use crate::location::{Data, location};
use crate::names::joined_name;
use crate::options::Options;
use crate::recipe::Recipe;
use crate::table::{About, ArrowTable, Place, RawTable, Row, Value, finished, quoted};
use crate::templates;

/// The names used when a log has no sequence column, or no type column.
const ONLY_SEQUENCE: &str = "all";
const ONLY_TYPE: &str = "event";

/// The advice for a bad row. Before any row has given an event, a bad time more likely means a wrong column.
const FIX_ROW: &str = "correct the row, or leave such rows out with ‹skip_bad›";
const FIX_NAME: &str = "correct the row, choose other columns with ‹type› and ‹sequence›, or leave such rows out with ‹skip_bad›";
const FIX_FIRST_TIME: &str = "name the column with ‹time›, or its layout as in ‹time_format='%y%m%d %H%M%S'›; ‹skip_bad› leaves such rows out";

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
        let mut options = options.clone();
        options.file.usual = options.recipe.file.clone();
        let table = open_table(data, &options.file, progress)?;
        let (table, templates) = templates::add(&name, table, &mut options, progress)?;
        let columns = columns::choose(&name, &*table, &options)?;
        let times = with_remembered(&options, &*table, &columns.time, progress)?;

        let mut survey = Survey::new(times, options.recipe.clone(), table.about().roles.date_order);
        progress.start("Reading times", "rows", None);
        let parts =
            (0..table.parts()).map(|part| survey_part(&*table, part, &columns.time, &mut survey, progress));
        let mut parts = parts.collect::<Result<Vec<_>>>()?;
        progress.finish();
        let time_name = table.columns()[columns.time.columns[0]].clone();
        let reading = survey.decide(&time_name, table.about().may_group_with_points, data.saved_on())?;
        let attributes = columns::choose_attributes(&name, &*table, &options, &columns, &reading)?;

        // A single file needs no list of the files in each part.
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
        let has_shift = columns.time.has_shift();
        let origin =
            Origin { location: data.location(), parts, recipe: Some(recipe.clone()), has_shift, templates };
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
        source.describe(progress);
        if let (Data::Table(table), None) = (data, &recipe.times.zone)
            && let Some(zone) = table.local_zone(&time_name)
        {
            progress.note(message!("The times are in {zone}, but hours of the day, and times that you give with no zone, are in UTC. \
                 ‹timezone={zone}› changes that.", zone));
        }
        if let Some(second) = &options.sequence_attributes {
            options.recipe =
                recipe.with_attributes(options.recipe.attributes).with_attributes(source.attributes());
            source.sequence_table =
                Some(SequenceTable::open(second, data.path(), &options, source.clock(), progress)?);
        }
        Ok(source)
    }

    /// Replaces the rows by others that have the same columns, and keeps every choice that was made.
    pub fn with_rows(self, rows: ArrowTable) -> Self {
        Self { table: Box::new(rows), is_partial: true, ..self }
    }

    /// Whether each row is a sequence, which is then named by the source and the row's number.
    pub fn has_sequence_a_row(&self) -> bool {
        self.columns.time.is_wide && self.columns.sequence.is_empty() && !self.columns.recipe.is_one_sequence
    }

    /// Says every choice that was made, with the option that changes it.
    fn describe(&self, progress: &dyn Progress) {
        let Columns { time, kind, sequence, .. } = &self.columns;
        let role = |role: &str, columns: &[usize], without: &str| match columns {
            [] => without.to_owned(),
            _ => format!("{role} from {}", self.list(columns)),
        };
        let parts = time.describe().map(|parts| format!("{parts}; ")).unwrap_or_default();
        let times = format!("{} ({parts}{})", self.list(&time.columns), self.reading.description);
        let unnamed = if self.has_sequence_a_row() { "a sequence a row" } else { "one sequence" };
        let sequence = role("sequence", sequence, unnamed);
        let roles = if time.is_wide {
            format!("an event for each time in {times}, {sequence}")
        } else {
            format!("time from {times}, {}, {sequence}", role("type", kind, "one type"))
        };
        let key = role(", key", &self.columns.key, "");
        let roles = roles + &key;
        let options = [if time.is_wide { "‹steps› or ‹time›" } else { "‹time›" }, "‹type›", "‹sequence›"];
        let options = Message::join([&options[..], &self.reading.options].concat(), ", ");
        let About { format, notes, .. } = self.table.about();
        let name = &self.name;
        progress.note(message!(
            "{name} ({format}): {roles}. To change these: {options}.",
            name,
            format,
            roles,
            options
        ));
        for note in notes.iter().chain(&self.columns.notes).chain(&self.reading.notes) {
            progress.tell(note.clone());
        }
        self.attributes.describe("Attributes", progress);
    }

    fn list(&self, columns: &[usize]) -> String {
        let mut names: Vec<String> =
            columns.iter().map(|&column| quoted(&self.table.columns()[column])).collect();
        let last = names.pop().unwrap_or_default();
        if names.is_empty() { last } else { format!("{} and {last}", names.join(", ")) }
    }

    /// A row's sequence, and its type unless the table is wide. The values are those of their columns.
    fn names<'a>(&self, place: Place, values: &'a [Value]) -> std::result::Result<[Cow<'a, str>; 2], String> {
        let Columns { kind, sequence, recipe, .. } = &self.columns;
        let (kind_values, sequence_values) = values.split_at(kind.len());
        let name = |role: &str, columns: &[usize], values: &'a [Value]| {
            let name = joined_name(values, recipe.folds_names);
            let fault = match name.len() {
                0 => "is empty",
                1..=limits::NAME_BYTES => return Ok(name),
                _ => "is longer than the limit of 16 KiB",
            };
            Err(format!("the {role}, in {}, {fault}", self.list(columns)))
        };
        let sequence = match sequence[..] {
            [] if self.has_sequence_a_row() => {
                let file = Path::new(place.file).file_name().unwrap_or_default().to_string_lossy();
                format!("{file}:{}", place.number).into()
            }
            [] => ONLY_SEQUENCE.into(),
            _ => name("sequence", sequence, sequence_values)?,
        };
        Ok([sequence, if kind.is_empty() { ONLY_TYPE.into() } else { name("type", kind, kind_values)? }])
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
        for value in row.values.iter().flat_map(|values| time.times(values)) {
            survey.add(row.place, &value);
        }
        if survey.times.is_multiple_of(4096) {
            progress.reach(survey.times);
            progress.check_interrupt()?;
        }
        Ok(())
    }))?;
    Ok(files.iter().map(|file| location(Path::new(file))).collect())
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

    fn keys(&self) -> Option<Keys> {
        let keys = if self.columns.time.is_wide { Keys::OfCases } else { Keys::OfEvents };
        (!self.columns.key.is_empty()).then_some(keys)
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
        let Columns { time, kind, sequence, key, recipe, .. } = &self.columns;
        let columns = [self.columns.with_roles(), key.clone(), self.attributes.positions()].concat();
        let step = |&column: &usize| {
            joined_name(&[Value::Text(self.table.columns()[column].as_str().into())], recipe.folds_names)
                .into_owned()
        };
        let steps: Vec<String> =
            if time.is_wide { time.columns.iter().map(step).collect() } else { Vec::new() };
        let mut times = self.reading.reader(part);
        let mut attributes = self.attributes.reader(&self.reading);
        let mut events = 0_u64;
        let mut placeholders = LeftOut::default();
        let mut bad = LeftOut::default();
        let mut reject = |place: Place, fault: Message, fix: &'static str| {
            if !self.skip_bad {
                return Err(Error::data(fault).at(place.to_string()).with_fix(fix).into());
            }
            bad.add(place, fault);
            Ok(())
        };
        finished(self.table.scan_part(part, &columns, &mut |Row { place, values }| {
            if place.number.is_multiple_of(4096) {
                progress.check_interrupt()?;
            }
            let (time_values, rest) = match values {
                Ok(values) => values.split_at(time.columns.len()),
                Err(fault) => return reject(place, Message::text(fault), FIX_ROW),
            };
            let (names, others) = rest.split_at(kind.len() + sequence.len());
            let [sequence, kind] = match self.names(place, names) {
                Ok(names) => names,
                Err(fault) => return reject(place, fault.into(), FIX_NAME),
            };
            let (key_values, others) = others.split_at(key.len());
            let row_key = (!key.is_empty()).then(|| joined_name(key_values, false));
            if row_key.as_ref().is_some_and(|own| own.is_empty()) {
                return reject(place, format!("the key, in {}, is empty", self.list(key)).into(), FIX_ROW);
            }
            let key = row_key.as_deref();
            let attributes = &attributes.read(place, others);
            for (index, value) in time.times(time_values).enumerate() {
                match times.read(&value, &sequence) {
                    Ok((time, other_time)) => {
                        let kind = steps.get(index).map_or(&*kind, String::as_str);
                        visit(Record { sequence: &sequence, time, kind, other_time, key, attributes })?;
                        events += 1;
                    }
                    Err(NoTime::Missing) if time.is_wide => {}
                    Err(NoTime::Missing) => {
                        let fault = format!("the time, in {}, is empty", self.list(&time.columns));
                        reject(place, fault.into(), FIX_ROW)?;
                    }
                    Err(NoTime::Placeholder(text)) => placeholders.add(place, text.into()),
                    Err(NoTime::Bad(fault)) if events == 0 => reject(place, fault, FIX_FIRST_TIME)?,
                    Err(NoTime::Bad(fault)) => reject(place, fault, FIX_ROW)?,
                }
            }
            Ok(())
        }))?;
        let noun = if time.is_wide { "value" } else { "row" };
        bad.report("Skipped", noun, "that could not be read", progress);
        placeholders.report("Left out", noun, "with a placeholder for a date", progress);
        times.report(progress);
        attributes.report(progress);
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
