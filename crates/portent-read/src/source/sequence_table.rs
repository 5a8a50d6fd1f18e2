//! A second table, with one row of attributes for each sequence.

use std::path::Path;

use foldhash::HashSet;
use portent_core::error::{Error, Result, message};
use portent_core::event::Clock;
use portent_core::progress::Progress;

use crate::attribute::{Attribute, AttributeValue};
use crate::detect::columns::choose_key;
use crate::detect::times::Reading;
use crate::detect::values::AttributeColumns;
use crate::formats::open_table;
use crate::location::Data;
use crate::names::joined_name;
use crate::options::{FileOptions, Options};
use crate::table::{RawTable, finished, listed, quoted};

/// A table with one row of attributes for each sequence of a log.
pub struct SequenceTable {
    name: String,
    /// The absolute path of the file that holds it.
    pub location: String,
    table: Box<dyn RawTable>,
    key: Vec<usize>,
    columns: AttributeColumns,
    reading: Reading,
    folds_names: bool,
}

impl SequenceTable {
    /// Opens a table or a file, or else the table or sheet of that name in the source of the `events`. The options'
    /// recipe says how those were read.
    pub fn open(
        data: &Data,
        events: Option<&Path>,
        options: &Options,
        clock: Clock,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let mut name = data.name();
        let file_options = FileOptions { encoding: options.file.encoding, ..FileOptions::default() };
        let mut table = open_table(data, &file_options, progress);
        let mut location = data.location();
        if let (Err(_), Some(path), Some(events)) = (&table, data.path(), events)
            && !path.exists()
            && events != "-"
        {
            let source = Data::Path(events.to_owned());
            let open = |options| open_table(&source, &options, progress);
            let inside = open(FileOptions { table: Some(name.clone()), ..file_options.clone() })
                .or_else(|_| open(FileOptions { sheet: Some(name.clone()), ..file_options }));
            let fix = "give a file, or a table of the source that holds the events";
            table = inside.or(table.map_err(|no_file| no_file.with_fix(fix)));
            name = format!("{} of {}", quoted(&name), source.name());
            location = source.location();
        }
        let table = table?;
        let reading = Reading::of_recipe(&options.recipe, options.times.timezone.clone(), clock);
        let (key, columns) = choose_key(&name, &*table, options, &reading)?;
        let folds_names = options.recipe.columns.as_ref().is_some_and(|columns| columns.folds_names);
        let own = Self { name, location, table, key, columns, reading, folds_names };
        progress.note(message!(
            "{file}: one row a sequence, named by {key}; ‹sequence_key› changes that.",
            file = own.name,
            key = own.key_names()
        ));
        own.columns.describe("Attributes of the sequences", progress);
        Ok(own)
    }

    fn key_names(&self) -> String {
        listed(self.key.iter().map(|&column| &self.table.columns()[column]))
    }

    /// The attributes that the table has values for.
    pub fn attributes(&self) -> Vec<Attribute> {
        self.columns.attributes()
    }

    /// Gives each row's sequence and values to `visit`, which says whether the log has that sequence.
    pub fn read(
        &self,
        progress: &dyn Progress,
        visit: &mut dyn FnMut(&str, &[AttributeValue]) -> Result<bool>,
    ) -> Result<()> {
        let mut reader = self.columns.reader(&self.reading);
        let mut matched: HashSet<Box<str>> = HashSet::default();
        let mut unmatched = 0_u64;
        finished(self.table.scan(&[&self.key[..], &self.columns.positions()].concat(), &mut |row| {
            let refuse =
                |fault: &str, fix: &'static str| Error::data(format!("{}: {fault}", row.place)).with_fix(fix);
            let values = row.values.map_err(|fault| refuse(fault, "correct the row"))?;
            let (key, values) = values.split_at(self.key.len());
            let name = joined_name(key, self.folds_names);
            if !visit(&name, &reader.read(row.place, values))? {
                unmatched += 1;
            } else if !matched.insert(name.as_ref().into()) {
                let fault = format!("the sequence {} has a second row", quoted(&name));
                let fix = "keep one row a sequence, or name another column with ‹sequence_key›";
                return Err(refuse(&fault, fix).into());
            }
            Ok(())
        }))?;
        let name = &self.name;
        if matched.is_empty() {
            let fault = format!("no value of {} in {name} names a sequence of the log", self.key_names());
            return Err(Error::data(fault).with_fix("name the column that does with ‹sequence_key›"));
        }
        if unmatched > 0 {
            let count = indicatif::HumanCount(unmatched);
            progress
                .note(format!("Rows of {name} that are left out, as their sequence has no events: {count}."));
        }
        reader.report(progress);
        Ok(())
    }
}
