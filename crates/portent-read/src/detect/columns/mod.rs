//! Chooses the role of each column, by name and content.

mod attributes;
mod counts;
pub(crate) mod names;
mod parts;
mod profile;
mod roles;
mod tables;
mod time;

pub(crate) use attributes::{choose_attributes, choose_key};
pub(crate) use tables::choose_table;

use portent_core::error::{Error, Message, Result, message};
use portent_core::progress::Diagnostic;

use super::times::TimeColumns;
use crate::options::Options;
use crate::recipe::{ColumnRecipe, Part};
use crate::table::{RawTable, listed, quoted};
use profile::{Profile, Sample};

/// The columns of each role, by position.
pub(crate) struct Columns {
    pub time: TimeColumns,
    /// The type's columns. With none, all events have one type, or in a wide table the name of their column.
    pub kind: Vec<usize>,
    /// The sequence's columns. With none, all events form one sequence, unless each row is a sequence.
    pub sequence: Vec<usize>,
    /// The columns of a row's own id, which may have a role too.
    pub key: Vec<usize>,
    /// What the user should know about the choice.
    pub notes: Vec<Diagnostic>,
    /// The same choice, for a later source to follow.
    pub recipe: ColumnRecipe,
    /// The column that says when each event ended.
    end: Option<usize>,
    sample: Sample,
}

impl Columns {
    /// The zone that a column gives to all of the first rows, if it is a place such as `Asia/Tokyo`.
    pub fn only_zone(&self) -> Option<String> {
        let place = self.time.parts.iter().position(|part| *part == Part::Zone)?;
        match &self.sample.columns[self.time.columns[place]].examples[..] {
            [only] if only.contains('/') => Some(only.clone()),
            _ => None,
        }
    }

    /// The columns of the time, the type and the sequence, in this order.
    pub fn with_roles(&self) -> Vec<usize> {
        [&self.time.columns[..], &self.kind, &self.sequence].concat()
    }
}

/// A role is taken from its option, or else from the log's recipe, the format's standard, or a guess.
pub(crate) fn choose(file: &str, table: &dyn RawTable, options: &Options) -> Result<Columns> {
    let sample = Sample::take(file, table)?;
    let mut chooser = Chooser::new(file, table, &sample, options);
    chooser.follow_flags()?;
    chooser.follow_recipe();
    chooser.follow_format();
    if chooser.time.is_none() {
        chooser.time = Some(chooser.guess_time()?);
    }
    chooser.settle_parts();
    chooser.counts = chooser.find_counts();
    if chooser.kind.is_none() {
        chooser.kind = Some(if chooser.is_wide() { Vec::new() } else { chooser.guess_type()? });
    }
    if chooser.sequence.is_none() {
        chooser.sequence = Some(chooser.guess_sequence()?.into_iter().collect());
    }
    let end = chooser.end_column();
    chooser.call_out_unused_time(end);
    chooser.call_out_poor_types();
    chooser.call_out_counts();
    let key = chooser.key()?;
    let recipe = chooser.recipe(&key);
    let Chooser { time, kind, sequence, notes, .. } = chooser;
    Ok(Columns {
        time: time.unwrap_or_default(),
        kind: kind.unwrap_or_default(),
        sequence: sequence.unwrap_or_default(),
        key,
        notes,
        recipe,
        end,
        sample,
    })
}

/// The position of a name: as it is typed, or else with any letter case and punctuation.
fn find(names: &[String], wanted: &str) -> Option<usize> {
    names.iter().position(|name| name == wanted).or_else(|| {
        let loosely = |name: &str| names::words(name).replace(' ', "");
        let wanted = loosely(wanted);
        let mut alike = (0..names.len()).filter(|&index| loosely(&names[index]) == wanted);
        if let (only, None) = (alike.next(), alike.next()) { only } else { None }
    })
}

fn find_all(names: &[String], wanted: &[String]) -> Option<Vec<usize>> {
    wanted.iter().map(|name| find(names, name)).collect()
}

fn no_such_column(file: &str, names: &[String], option: &str, name: &str) -> Error {
    let fix = message!("give ‹{option}› one of {list}", option, list = listed(names));
    Error::usage(format!("{file} has no column {}", quoted(name))).with_fix(fix)
}

fn list(columns: &[&Profile]) -> String {
    listed(columns.iter().map(|column| &column.name))
}

/// The items with the lowest rank. Of those that are the `same`, only the first is kept.
fn best<'a, T, R: Ord>(
    items: impl IntoIterator<Item = &'a T>,
    rank: impl Fn(&T) -> Option<R>,
    same: impl Fn(&T, &T) -> bool,
) -> Vec<&'a T> {
    let ranked: Vec<_> = items.into_iter().filter_map(|item| Some((rank(item)?, item))).collect();
    let lowest = ranked.iter().map(|(rank, _)| rank).min();
    let mut best: Vec<&T> = Vec::new();
    for (rank, item) in &ranked {
        if Some(rank) == lowest && !best.iter().any(|other| same(other, item)) {
            best.push(item);
        }
    }
    best
}

/// A choice under way. A role that is `None` is still open.
struct Chooser<'a> {
    file: &'a str,
    table: &'a dyn RawTable,
    sample: &'a Sample,
    options: &'a Options,
    /// The columns that were chosen for the log that these events join.
    usual: Option<&'a ColumnRecipe>,
    time: Option<TimeColumns>,
    kind: Option<Vec<usize>>,
    sequence: Option<Vec<usize>>,
    /// In a table of counts, the columns of the counts. No role is guessed for them.
    counts: Vec<&'a Profile>,
    notes: Vec<Diagnostic>,
}

impl<'a> Chooser<'a> {
    fn new(file: &'a str, table: &'a dyn RawTable, sample: &'a Sample, options: &'a Options) -> Self {
        let usual = options.recipe.columns.as_ref();
        Self {
            file,
            table,
            sample,
            options,
            usual,
            time: None,
            kind: None,
            sequence: None,
            counts: Vec::new(),
            notes: Vec::new(),
        }
    }

    /// The columns that an option lists, if it was given.
    fn named(&self, option: &str, list: &Option<String>) -> Result<Option<Vec<usize>>> {
        let names = self.table.columns();
        let Some(list) = list else { return Ok(None) };
        if matches!(option, "type" | "sequence" | "key") && list.eq_ignore_ascii_case("none") {
            return Ok(Some(Vec::new()));
        }
        let find = |name: &str| {
            find(names, name.trim()).ok_or_else(|| no_such_column(self.file, names, option, name))
        };
        // A column's own name may hold a comma.
        match names.iter().position(|name| name == list) {
            Some(whole) => Ok(Some(vec![whole])),
            None => list.split(',').map(find).collect::<Result<_>>().map(Some),
        }
    }

    fn follow_flags(&mut self) -> Result<()> {
        let steps = self.named("steps", &self.options.steps)?.map(TimeColumns::steps);
        self.time = steps.or(self.named("time", &self.options.time)?.map(TimeColumns::of));
        self.kind = self.named("type", &self.options.kind)?;
        self.sequence = self.named("sequence", &self.options.sequence)?;
        Ok(())
    }

    /// The columns of a row's own id: those that are named, or else the log's if this table has them.
    fn key(&self) -> Result<Vec<usize>> {
        let Some(key) = self.named("key", &self.options.key)? else {
            return Ok(self
                .usual
                .and_then(|usual| find_all(self.table.columns(), &usual.key))
                .unwrap_or_default());
        };
        let is_shared = |column| self.sequence.iter().chain(&self.kind).flatten().any(|own| own == column);
        if !self.is_wide() && key.len() == 1 && is_shared(&key[0]) {
            let name = quoted(&self.table.columns()[key[0]]);
            return Err(Error::usage(message!("‹key› cannot be {name}, which many rows share", name))
                .with_fix("give it the column of each row's own id"));
        }
        Ok(key)
    }

    fn follow_recipe(&mut self) {
        let Some(usual) = self.usual else { return };
        let has_a_step = usual.time.iter().any(|name| find(self.table.columns(), name).is_some());
        if self.time.is_none() && !usual.is_wide {
            let columns = self.as_usual("time", &usual.time);
            let parts = usual.time_parts.clone();
            self.time = columns.map(|columns| TimeColumns { columns, parts, is_wide: false });
        } else if self.time.is_none() && self.kind.is_none() && has_a_step {
            let steps = self.free().filter(|column| self.is_step(usual, column));
            self.time = Some(TimeColumns::steps(steps.map(|column| column.index).collect()));
        }
        // A log of one type may be joined by a source with several, so that choice holds only for the same columns.
        let has_same_columns = self.time.is_some() && self.free().all(|column| self.was_unused(column));
        if self.kind.is_none() && !self.is_wide() && (!usual.kind.is_empty() || has_same_columns) {
            self.kind = self.as_usual("type", &usual.kind);
        }
        let has_sequence = !usual.sequence.is_empty() || (usual.is_one_sequence && self.is_wide());
        if self.sequence.is_none() && has_sequence {
            self.sequence = self.as_usual("sequence", &usual.sequence);
        }
    }

    /// Whether a column is a step of a wide table. A later export may lack one of the log's steps, or have a new one.
    fn is_step(&self, usual: &ColumnRecipe, column: &Profile) -> bool {
        let is_new = column.holds_dates() && !names::is_no_step(&column.words) && !self.was_unused(column);
        is_new || find(&usual.time, &column.name).is_some()
    }

    /// Whether the log had this column too, and gave it no role.
    fn was_unused(&self, column: &Profile) -> bool {
        let name = &column.name;
        self.usual.is_some_and(|usual| usual.unused.contains(name) || usual.sequence.contains(name))
    }

    fn follow_format(&mut self) {
        let roles = self.table.about().roles;
        let standard =
            |names: &[String]| find_all(self.table.columns(), names).filter(|found| self.are_free(found));
        let time = standard(&roles.time).filter(|columns| !columns.is_empty()).map(TimeColumns::of);
        let kind = standard(&roles.kind).filter(|columns| !columns.is_empty());
        let sequence = roles.sequence.as_deref().and_then(standard);
        self.time = self.time.take().or(time);
        self.kind = self.kind.take().or(kind);
        self.sequence = self.sequence.take().or(sequence);
    }

    /// The columns that had this role in the log. A note says if they are not all here.
    fn as_usual(&mut self, role: &str, usual: &[String]) -> Option<Vec<usize>> {
        let found = find_all(self.table.columns(), usual);
        if found.is_none() {
            self.notes.push(Diagnostic::warning(message!("the log's {role} came from {list}, which {file} does not have, so it was guessed; ‹{role}› overrules that.", role, list = listed(usual), file = self.file)));
        }
        // An option may have given one of these columns another role.
        found.filter(|found| self.are_free(found))
    }

    fn recipe(&self, key: &[usize]) -> ColumnRecipe {
        let options = self.options;
        let names = |columns: &[usize]| self.profiles(columns).map(|column| column.name.clone()).collect();
        let time = self.time.clone().unwrap_or_default();
        let lacks_role = [&self.kind, &self.sequence].into_iter().flatten().any(Vec::is_empty);
        let unused = if lacks_role { self.free().map(|column| column.index).collect() } else { Vec::new() };
        ColumnRecipe {
            time: names(&time.columns),
            time_parts: if time.parts == [Part::Text] { Vec::new() } else { time.parts },
            is_wide: time.is_wide,
            is_one_sequence: self.sequence.iter().all(Vec::is_empty)
                && (options.sequence.is_some() || self.usual.is_some_and(|usual| usual.is_one_sequence)),
            kind: names(self.kind.as_deref().unwrap_or_default()),
            sequence: names(self.sequence.as_deref().unwrap_or_default()),
            key: names(key),
            unused: names(&unused),
            attributes: options.attributes.clone().or_else(|| self.usual?.attributes.clone()),
            folds_names: options.fold_names || self.usual.is_some_and(|usual| usual.folds_names),
        }
    }

    fn is_wide(&self) -> bool {
        self.time.as_ref().is_some_and(|time| time.is_wide)
    }

    fn is_free(&self, column: usize) -> bool {
        let roles =
            [self.time.as_ref().map(|time| &time.columns), self.kind.as_ref(), self.sequence.as_ref()];
        !roles.into_iter().flatten().any(|role| role.contains(&column))
    }

    fn are_free(&self, columns: &[usize]) -> bool {
        columns.iter().all(|&column| self.is_free(column))
    }

    /// The columns that have no role yet.
    fn free(&self) -> impl Iterator<Item = &'a Profile> {
        self.sample.columns.iter().filter(|column| self.is_free(column.index))
    }

    fn free_where(&self, test: impl Fn(&Profile) -> bool) -> Vec<&'a Profile> {
        self.free().filter(|column| test(column)).collect()
    }

    fn profiles<'c>(
        &self,
        columns: impl IntoIterator<Item = &'c usize>,
    ) -> impl Iterator<Item = &'a Profile> {
        columns.into_iter().map(|&column| &self.sample.columns[column])
    }

    /// The first column of a role, if it has one.
    fn first(&self, role: &Option<Vec<usize>>) -> Option<&'a Profile> {
        self.profiles(role.as_ref()?).next()
    }

    fn note_rivals(&mut self, role: &str, rivals: &[&Profile]) {
        if !rivals.is_empty() {
            let note =
                message!("The {role} could also come from {list}; see ‹{role}›.", role, list = list(rivals));
            self.notes.push(Diagnostic::note(note));
        }
    }

    /// The one candidate, or an error that lists them.
    fn only(&self, role: &str, candidates: &[&'a Profile]) -> Result<&'a Profile> {
        let choices = match candidates {
            [only] => return Ok(only),
            [] => listed(self.table.columns()),
            _ => list(candidates),
        };
        let other = match role {
            "time" if candidates.len() > 1 => ", or ‹steps› those that each give an event",
            "time" => "",
            _ => ", or none",
        };
        let fix =
            message!("give ‹{role}› one of {choices}{other}", role, choices, other = Message::from(other));
        Err(Error::data(format!("cannot tell which column of {} holds the {role}", self.file)).with_fix(fix))
    }
}
