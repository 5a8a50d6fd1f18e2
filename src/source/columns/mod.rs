//! Chooses the time, type and sequence columns, by name and content.

pub(super) mod names;
mod profile;

use super::options::Options;
use super::recipe::ColumnRecipe;
use super::table::{Table, listed, quoted};
use crate::error::{Error, Result};
use profile::{Profile, Sample};

/// The columns of each role, by position. No sequence column means one long sequence.
#[derive(Debug, Default)]
pub(super) struct Columns {
    pub time: Vec<usize>,
    pub kind: Vec<usize>,
    pub sequence: Vec<usize>,
    /// What the user should know about the choice.
    pub notes: Vec<String>,
    /// The same choice, for a later source to follow.
    pub recipe: ColumnRecipe,
}

pub(super) fn choose(file: &str, table: &dyn Table, options: &Options) -> Result<Columns> {
    let options = &table.roles().complete(options, table.columns());
    let sample = Sample::take(table)?;
    if sample.rows == 0 {
        let message = sample.first_fault.unwrap_or_else(|| format!("{file} has no rows"));
        return Err(Error::data(message).with_fix("check the export"));
    }
    let usual = options.recipe.as_ref().and_then(|recipe| recipe.columns.clone()).unwrap_or_default();
    let log = options.recipe.as_ref().and_then(|recipe| recipe.log);
    let mut chooser = Chooser {
        file,
        names: table.columns(),
        sample: &sample,
        not_sequence: &usual.not_sequence,
        expects_sequences: !usual.sequence.is_empty() || log.is_some_and(|log| log.has_many_sequences),
        chosen: Columns::default(),
    };
    let no_sequence = options.sequence.as_deref().is_some_and(|name| name.eq_ignore_ascii_case("none"));
    chooser.chosen.time = chooser.named("time", options.time.as_deref())?;
    chooser.chosen.kind = chooser.named("type", options.kind.as_deref())?;
    chooser.chosen.sequence =
        chooser.named("sequence", options.sequence.as_deref().filter(|_| !no_sequence))?;
    if options.time.is_none() {
        chooser.chosen.time = chooser.as_usual("time", &usual.time);
    }
    if options.kind.is_none() {
        chooser.chosen.kind = chooser.as_usual("type", &usual.kind);
    }
    if options.sequence.is_none() {
        chooser.chosen.sequence = chooser.as_usual("sequence", &usual.sequence);
    }
    if chooser.chosen.time.is_empty() {
        chooser.chosen.time = chooser.guess_time()?;
    }
    if chooser.chosen.kind.is_empty() {
        chooser.chosen.kind = vec![chooser.guess_type()?];
    }
    if chooser.chosen.sequence.is_empty() && !no_sequence {
        chooser.chosen.sequence = chooser.guess_sequence()?.into_iter().collect();
    }
    chooser.call_out_unique_types();
    chooser.chosen.recipe = chooser.recipe();
    Ok(chooser.chosen)
}

/// Picks a database's table: the one asked for, the only one, or the only one that looks like a log.
pub(super) fn choose_table<T: Table>(
    file: &str,
    tables: &[String],
    asked: Option<&str>,
    open: impl Fn(&str) -> Result<T>,
) -> Result<T> {
    if tables.is_empty() {
        return Err(
            Error::data(format!("{file} has no tables")).with_fix("check that this is the right file")
        );
    }
    let fix = format!("give ‹query›, or ‹table› with one of {}", listed(tables));
    if let Some(asked) = asked {
        let missing = || Error::usage(format!("{file} has no table {}", quoted(asked))).with_fix(fix);
        return open(&tables[find(tables, asked).ok_or_else(missing)?]);
    }
    let is_log =
        |table: &&String| open(table).and_then(|table| choose(file, &table, &Options::default())).is_ok();
    let mut logs: Vec<&String> = tables.iter().filter(|table| tables.len() == 1 || is_log(table)).collect();
    if logs.len() != 1 {
        logs = tables.iter().filter(|table| names::names_a_log(&names::words(table))).collect();
    }
    match logs[..] {
        [only] => open(only),
        _ => Err(Error::data(format!("cannot tell which table of {file} holds the events")).with_fix(fix)),
    }
}

/// The position of a name: as it is typed, or else with any letter case and punctuation.
fn find(names: &[String], wanted: &str) -> Option<usize> {
    let loosely = |name: &str| names::words(name).replace(' ', "");
    let mut alike = (0..names.len()).filter(|&index| loosely(&names[index]) == loosely(wanted));
    names.iter().position(|name| name == wanted).or_else(|| alike.next().filter(|_| alike.next().is_none()))
}

/// The columns with the lowest rank. Of those that say the same thing, only the first.
fn best<'a, R: Ord>(
    columns: impl Iterator<Item = &'a Profile>,
    rank: impl Fn(&Profile) -> Option<R>,
    same: impl Fn(&Profile, &Profile) -> bool,
) -> Vec<&'a Profile> {
    let ranked: Vec<_> = columns.filter_map(|column| Some((rank(column)?, column))).collect();
    let lowest = ranked.iter().map(|(rank, _)| rank).min();
    let mut best: Vec<&Profile> = Vec::new();
    for (rank, column) in &ranked {
        if Some(rank) == lowest && !best.iter().any(|other| same(other, column)) {
            best.push(column);
        }
    }
    best
}

/// By how sure the name is, then by how surely and finely the values tell time, then by the name.
fn time_rank(column: &Profile) -> Option<(usize, usize, usize)> {
    let by_name = names::time_rank(&column.words);
    if column.holds_dates() || (column.holds_epochs() && by_name.is_some()) {
        let rank = by_name.unwrap_or(names::UNNAMED_TIME);
        let is_coarse = column.holds_days() && rank > 0;
        return Some((rank.saturating_sub(2) + usize::from(is_coarse), usize::from(is_coarse), rank));
    }
    // Small numbers under a name such as `time` may be durations.
    let rank = by_name.filter(|rank| *rank <= 2 || column.holds_numbers())?;
    let is_sure = rank <= 2 && !column.holds_times_of_day();
    Some((if is_sure { usize::from(rank == 2) } else { names::UNNAMED_TIME + 1 }, 2, rank))
}

fn same_names(one: &Profile, other: &Profile) -> bool {
    one.repeats() && one.distinct > 1 && one.pattern == other.pattern
}

struct Chooser<'a> {
    file: &'a str,
    names: &'a [String],
    sample: &'a Sample,
    /// The columns that the log had too, and that did not split it into sequences.
    not_sequence: &'a [String],
    /// Whether the log has several sequences, so that a short file is likely to name them.
    expects_sequences: bool,
    chosen: Columns,
}

impl<'a> Chooser<'a> {
    fn named(&self, flag: &str, list: Option<&str>) -> Result<Vec<usize>> {
        let Some(list) = list else { return Ok(Vec::new()) };
        // A column's own name may hold a comma.
        if let Some(whole) = self.names.iter().position(|name| name == list) {
            return Ok(vec![whole]);
        }
        let missing = |name| {
            Error::usage(format!("{} has no column {}", self.file, quoted(name)))
                .with_fix(format!("give ‹{flag}› one of {}", listed(self.names)))
        };
        list.split(',').map(|name| find(self.names, name.trim()).ok_or_else(|| missing(name))).collect()
    }

    /// The columns that had this role in the log. If they are not all here, none, and a note says so.
    fn as_usual(&mut self, role: &str, usual: &[String]) -> Vec<usize> {
        let found = usual.iter().map(|name| find(self.names, name));
        let Some(found) = found.collect::<Option<Vec<usize>>>() else {
            self.chosen.notes.push(format!(
                "The log's {role} came from {}, which {} does not have, so it was guessed; ‹{role}› overrules that.",
                listed(usual),
                self.file
            ));
            return Vec::new();
        };
        // A flag may have given one of them another role.
        if found.iter().all(|index| self.free().any(|column| column.index == *index)) {
            found
        } else {
            Vec::new()
        }
    }

    fn recipe(&self) -> ColumnRecipe {
        let names = |columns: &[usize]| columns.iter().map(|&column| self.names[column].clone()).collect();
        let Columns { time, kind, sequence, .. } = &self.chosen;
        let unused = self.free().filter(|column| sequence.is_empty() && column.holds_names());
        let not_sequence = names(&unused.map(|column| column.index).collect::<Vec<_>>());
        ColumnRecipe { time: names(time), kind: names(kind), sequence: names(sequence), not_sequence }
    }

    /// The columns that have no role yet.
    fn free(&self) -> impl Iterator<Item = &'a Profile> {
        let Columns { time, kind, sequence, .. } = &self.chosen;
        self.sample
            .columns
            .iter()
            .filter(move |column| ![time, kind, sequence].iter().any(|role| role.contains(&column.index)))
    }

    fn list(&self, columns: &[&Profile]) -> String {
        listed(columns.iter().map(|column| &self.names[column.index]))
    }

    /// The one candidate, or an error that lists them.
    fn only(&self, role: &str, candidates: &[&Profile]) -> Result<usize> {
        let choices = match candidates {
            [only] => return Ok(only.index),
            [] => listed(self.names),
            _ => self.list(candidates),
        };
        let none = if role == "sequence" { ", or none" } else { "" };
        Err(Error::data(format!("cannot tell which column of {} holds the {role}", self.file))
            .with_fix(format!("give ‹{role}› one of {choices}{none}")))
    }

    fn guess_time(&self) -> Result<Vec<usize>> {
        let time = &self.sample.columns[self.only("time", &best(self.free(), time_rank, |_, _| false))?];
        let others = || self.free().filter(|column| column.index != time.index);
        let is_day = time.holds_days() || (time.holds_numbers() && time.words == "date");
        let mut clocks: Vec<&Profile> =
            others().filter(|column| is_day && column.holds_times_of_day()).collect();
        if clocks.len() > 1 {
            let rank =
                |column: &Profile| Some(names::time_rank(&column.words).unwrap_or(names::UNNAMED_TIME));
            clocks = best(clocks.into_iter(), rank, |_, _| false);
        }
        let partner = |words| others().find(|column| column.words == words && column.filled > 0);
        match (&clocks[..], time.words.as_str()) {
            ([clock], _) => Ok(vec![time.index, clock.index]),
            ([_, _, ..], _) => {
                Err(Error::data(format!("cannot tell which column of {} holds the time of day", self.file))
                    .with_fix(format!(
                        "give ‹time={},COL› with one of {}",
                        self.names[time.index],
                        self.list(&clocks)
                    )))
            }
            (_, "date") if is_day && let Some(clock) = partner("time") => Ok(vec![time.index, clock.index]),
            (_, "time")
                if !time.holds_dates()
                    && !time.holds_epochs()
                    && let Some(day) = partner("date") =>
            {
                Ok(vec![day.index, time.index])
            }
            _ => Ok(vec![time.index]),
        }
    }

    fn guess_type(&self) -> Result<usize> {
        let rank = |column: &Profile| {
            names::type_rank(&column.words)
                .filter(|rank| column.holds_names() || (*rank <= 2 && !column.holds_dates()))
        };
        // In a short log every value may be new, so there a column that repeats is only preferred.
        let is_id = |column: &Profile| !column.repeats() && column.words.ends_with("id");
        let usable = || self.free().filter(|column| !column.is_nearly_unique() || column.words == "type");
        let mut candidates = best(usable(), |column| Some((is_id(column), rank(column)?)), same_names);
        if candidates.is_empty() {
            let unclaimed = |column: &&Profile| {
                names::sequence_rank(&column.words).is_none_or(|rank| rank >= names::ANY_ID)
            };
            candidates = usable()
                .filter(unclaimed)
                .filter(|column| column.holds_names() && column.repeats())
                .collect();
            candidates.sort_by_key(|column| column.distinct);
            if matches!(candidates[..], [few, many] if few.distinct > 1 && many.distinct >= 3 * few.distinct)
            {
                candidates.pop();
            }
        }
        if candidates.is_empty()
            && let [unique, ..] =
                best(self.free().filter(|column| column.is_nearly_unique()), rank, same_names)[..]
        {
            return Err(Error::data(self.nearly_unique(unique)).with_fix(
                "give ‹type› a column whose values repeat, or name this one to use it all the same",
            ));
        }
        self.only("type", &candidates)
    }

    fn guess_sequence(&mut self) -> Result<Option<usize>> {
        let rank = |column: &Profile| {
            let rank =
                names::sequence_rank(&column.words).filter(|rank| column.holds_names() || *rank == 0)?;
            // In a log of many interleaved sequences, none need come twice in the first rows.
            let is_short = self.sample.is_partial() || self.expects_sequences;
            let may_repeat = column.repeats() || rank <= 1 || (rank < names::ANY_ID && is_short);
            may_repeat.then_some((!column.repeats() && column.holds_numbers(), rank))
        };
        let new = || self.free().filter(|column| !self.not_sequence.contains(&self.names[column.index]));
        let candidates = best(new(), rank, same_names);
        if !candidates.is_empty() {
            return self.only("sequence", &candidates).map(Some);
        }
        let others: Vec<&Profile> =
            new().filter(|column| column.holds_names() && column.repeats() && column.distinct > 1).collect();
        let types = self.sample.columns[self.chosen.kind[0]].distinct;
        match others[..] {
            [] => {}
            [only] if self.free().count() == 1 && only.distinct >= 3 * types && !only.is_nearly_unique() => {
                return Ok(Some(only.index));
            }
            _ => self.chosen.notes.push(format!(
                "No column is named like a sequence, so all events form one. To split them, give ‹sequence› one of {}.",
                self.list(&others)
            )),
        }
        Ok(None)
    }

    fn nearly_unique(&self, column: &Profile) -> String {
        format!(
            "the type column {} of {} is nearly unique, like an id or a message: {} values in the first {} rows",
            quoted(&self.names[column.index]),
            self.file,
            column.distinct,
            column.filled
        )
    }

    fn call_out_unique_types(&mut self) {
        if let Some(column) = self
            .chosen
            .kind
            .iter()
            .map(|&index| &self.sample.columns[index])
            .find(|column| column.is_nearly_unique())
        {
            let note = format!(
                "Warning: {}. Little can be learned from it; see ‹type›.",
                self.nearly_unique(column)
            );
            self.chosen.notes.push(note);
        }
    }
}
