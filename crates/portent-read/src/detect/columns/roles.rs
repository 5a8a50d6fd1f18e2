//! Guesses the type and sequence columns.

use portent_core::error::{Error, Result, message};
use portent_core::progress::Diagnostic;

use super::profile::Profile;
use super::{Chooser, best, list, names};
use crate::table::{each_text, quoted, stop_if};

/// With fewer rows, a column may have one value by chance.
const ROWS_TO_BE_CONSTANT: usize = 10;

fn same_names(one: &Profile, other: &Profile) -> bool {
    one.forms_groups() && one.pattern == other.pattern
}

pub(super) fn type_rank(column: &Profile) -> Option<usize> {
    names::type_rank(&column.words)
        .filter(|rank| column.holds_names() || (*rank <= 2 && !column.holds_dates()))
}

pub(super) fn is_sure_type(column: &Profile) -> bool {
    type_rank(column).is_some_and(|rank| rank <= names::SURE_TYPE) && !is_row_id(column)
}

fn is_row_id(column: &Profile) -> bool {
    !column.repeats() && column.words.ends_with("id")
}

fn is_quantity(column: &Profile) -> bool {
    column.holds_numbers() && names::is_quantity(&column.words)
}

fn looks_constant(column: &Profile) -> bool {
    column.distinct == 1 && column.filled >= ROWS_TO_BE_CONSTANT
}

fn prefer(candidates: &mut Vec<&Profile>, is_better: impl Fn(&Profile) -> bool) {
    if candidates.iter().any(|column| is_better(column)) {
        candidates.retain(|column| is_better(column));
    }
}

impl<'a> Chooser<'a> {
    /// No column means that all events have one type.
    pub(super) fn guess_type(&mut self) -> Result<Vec<usize>> {
        let mut candidates =
            self.template().map_or_else(|| self.named_types(|_| true), |column| vec![column]);
        prefer(&mut candidates, |column| !looks_constant(column));
        if let Some(constant) = candidates.first().filter(|column| looks_constant(column)) {
            let others = self.in_place_of_constant(constant);
            if !others.is_empty() && self.is_constant_throughout(constant)? {
                let note =
                    format!("{} has one value, so it is not taken for the type.", quoted(&constant.name));
                self.notes.push(Diagnostic::note(note));
                candidates = others;
            }
        }
        if candidates.is_empty() {
            candidates = self.unnamed_types(|_| true);
        }
        if candidates.is_empty() {
            let unique = best(self.free().filter(|column| column.is_nearly_unique()), type_rank, same_names);
            if let Some(unique) = unique.iter().find(|column| !is_row_id(column)) {
                return Err(Error::data(self.nearly_unique(unique)).with_fix(
                    "give ‹type› a column whose values repeat, or none, or name this one to use it all the same",
                ));
            }
            if self.has_one_type() {
                return Ok(Vec::new());
            }
        }
        let chosen = self.only("type", &candidates)?;
        let differs = |column: &Profile| column.forms_groups() && column.pattern != chosen.pattern;
        let rivals =
            self.free_where(|column| differs(column) && is_sure_type(column) && !column.is_nearly_unique());
        self.note_rivals("type", &rivals);
        Ok(vec![chosen.index])
    }

    /// In a system's log, which has levels, a message's template says more than a column called `type`.
    fn template(&self) -> Option<&'a Profile> {
        self.free().find(|column| names::ends_in(&column.words, "level,severity,loglevel"))?;
        self.free().find(|column| {
            names::is_template(&column.words) && (2..=column.filled / 2).contains(&column.distinct)
        })
    }

    /// The free columns that a role may be guessed for.
    fn guessable(&self) -> impl Iterator<Item = &'a Profile> {
        self.free().filter(|column| self.counts.iter().all(|counts| counts.index != column.index))
    }

    fn usable_types(&self) -> impl Iterator<Item = &'a Profile> {
        self.guessable().filter(|column| !column.is_nearly_unique() || column.words == "type")
    }

    fn named_types(&self, allowed: impl Fn(&Profile) -> bool) -> Vec<&'a Profile> {
        // In a short log every value may be new, so there a column that repeats is only preferred.
        let rank = |column: &Profile| Some((is_row_id(column), type_rank(column)?));
        let is_numbering = |column: &Profile| is_row_id(column) && column.filled >= ROWS_TO_BE_CONSTANT;
        best(self.usable_types().filter(|column| allowed(column) && !is_numbering(column)), rank, same_names)
    }

    fn unnamed_types(&self, allowed: impl Fn(&Profile) -> bool) -> Vec<&'a Profile> {
        let may_be_type = |column: &&Profile| {
            let is_claimed = names::is_sequence(&column.words) && !names::is_owner_or_type(&column.words);
            column.holds_names() && column.repeats() && !is_claimed && !is_quantity(column) && allowed(column)
        };
        let mut candidates: Vec<&Profile> = self.usable_types().filter(may_be_type).collect();
        prefer(&mut candidates, |column| !looks_constant(column));
        prefer(&mut candidates, |column| !names::is_owner_or_type(&column.words));
        prefer(&mut candidates, |column| !names::is_circumstance(&column.words));
        candidates.sort_by_key(|column| column.distinct);
        if matches!(candidates[..], [few, many] if few.distinct > 1 && many.distinct >= 3 * few.distinct) {
            candidates.pop();
        }
        candidates
    }

    /// The columns that may be the type in place of one with a single value. A log of purchases truly has one type, so
    /// another column qualifies only if it is named like a type or changes within sequences.
    fn in_place_of_constant(&self, constant: &Profile) -> Vec<&'a Profile> {
        if ["sequence", "time", "type"].map(String::from).iter().all(|own| self.table.columns().contains(own))
        {
            return Vec::new();
        }
        let sequence = self.first(&self.sequence).or(self.named_sequences().first().copied());
        let changes = |column: &Profile| {
            column.forms_groups()
                && !names::is_circumstance(&column.words)
                && !sequence.is_some_and(|sequence| sequence.determines(column))
        };
        let named = self.named_types(changes);
        if !named.is_empty() {
            return named;
        }
        let unnamed = self.unnamed_types(|column| changes(column) && !column.holds_numbers());
        if unnamed.len() == 1 || !is_sure_type(constant) { unnamed } else { Vec::new() }
    }

    /// Checks every row, since a file that is sorted by type also has a single type in its first rows.
    fn is_constant_throughout(&self, column: &Profile) -> Result<bool> {
        let mut is_constant = true;
        if self.sample.is_partial {
            each_text(self.table, column.index, |text| {
                is_constant = text.is_empty() || text == column.examples[0];
                stop_if(!is_constant)
            })?;
        }
        Ok(is_constant)
    }

    /// Whether no column is left that could say what happened, and the log needs none.
    fn has_one_type(&self) -> bool {
        let may_be_type = |column: &Profile| {
            column.holds_names()
                && !column.holds_numbers()
                && !column.is_nearly_unique()
                && names::sequence_rank(&column.words).is_none()
        };
        let expects_types = self.usual.is_some_and(|usual| !usual.kind.is_empty())
            || self.options.recipe.log.is_some_and(|log| log.has_many_types);
        !expects_types && !self.free().any(may_be_type)
    }

    fn named_sequences(&self) -> Vec<&'a Profile> {
        let expects_sequences = self.usual.is_some_and(|usual| !usual.sequence.is_empty())
            || self.options.recipe.log.is_some_and(|log| log.has_many_sequences);
        // With many interleaved sequences, it may be that none comes twice in the first rows.
        let is_short = self.sample.is_partial || expects_sequences;
        let kind = self.first(&self.kind);
        let rank = |column: &Profile| {
            let rank =
                names::sequence_rank(&column.words).filter(|rank| column.holds_names() || *rank == 0)?;
            let may_repeat = column.repeats() || rank <= 1 || (rank < names::ANY_ID && is_short);
            // A column whose value determines the type is the id of a type or a template, and not of a sequence.
            let is_id_of_type = rank == names::ANY_ID
                && 2 * column.distinct <= column.filled
                && kind.is_some_and(|kind| kind.distinct > 1 && column.determines(kind));
            let numbers_rows = !column.repeats() && column.holds_numbers();
            (may_repeat && !is_id_of_type).then_some((looks_constant(column) && rank > 2, numbers_rows, rank))
        };
        best(self.possible_sequences(), rank, same_names)
    }

    /// The columns that may be the sequence. If the log is one sequence, those that it left unused are ruled out.
    fn possible_sequences(&self) -> impl Iterator<Item = &'a Profile> {
        let is_one_sequence = self.usual.is_some_and(|usual| usual.sequence.is_empty());
        let message = self.table.about().roles.message;
        let is_message = move |column: &Profile| message.as_ref() == Some(&column.name);
        self.guessable()
            .filter(move |column| !(is_message(column) || is_one_sequence && self.was_unused(column)))
    }

    pub(super) fn guess_sequence(&mut self) -> Result<Option<usize>> {
        if self.is_wide() {
            let key = self.row_key().map(|key| key.index);
            if key.is_none() {
                let note = "No column names the rows, so each is a sequence, named by its file and number; see ‹sequence›.";
                self.notes.push(Diagnostic::note(note));
            }
            return Ok(key);
        }
        let candidates = self.named_sequences();
        if !candidates.is_empty() {
            let chosen = self.only("sequence", &candidates)?;
            let is_finer = |column: &Profile| {
                column.holds_names() && column.repeats() && column.distinct > chosen.distinct
            };
            let rivals = self.free_where(|column| names::is_sequence(&column.words) && is_finer(column));
            self.note_rivals("sequence", &rivals);
            return Ok(Some(chosen.index));
        }
        let others: Vec<&Profile> = self
            .possible_sequences()
            .filter(|column| column.holds_names() && column.forms_groups() && !is_quantity(column))
            .collect();
        if let ([only], Some(kind), 1) = (&others[..], self.first(&self.kind), self.free().count())
            && only.distinct >= 3 * kind.distinct
            && !only.is_nearly_unique()
        {
            return Ok(Some(only.index));
        }
        if !others.is_empty() {
            self.notes.push(Diagnostic::note(message!("No column is named like a sequence, so all events form one. To split them, give ‹sequence› one of {list}.", list = list(&others))));
        }
        Ok(None)
    }

    /// The column that is named like an id and has another value in each row.
    pub(super) fn row_key(&self) -> Option<&'a Profile> {
        let is_key = |column: &&Profile| column.holds_names() && column.distinct == self.sample.rows;
        let rank = |column: &Profile| {
            names::sequence_rank(&column.words).or((column.index == 0).then_some(names::ANY_ID + 1))
        };
        best(self.free().filter(is_key), rank, |_, _| true).pop()
    }

    fn nearly_unique(&self, Profile { name, distinct, filled, .. }: &Profile) -> String {
        let column = format!("the type column {} of {}", quoted(name), self.file);
        format!(
            "{column} is nearly unique, like an id or a message: {distinct} values in the first {filled} rows"
        )
    }

    pub(super) fn call_out_poor_types(&mut self) {
        let poor = self.profiles(self.kind.iter().flatten()).find(|column| column.is_nearly_unique());
        if let Some(fault) = poor.map(|column| self.nearly_unique(column)) {
            let warning = message!("{fault}. Little can be learned from it; see ‹type›.", fault);
            self.notes.push(Diagnostic::warning(warning));
        }
    }
}
