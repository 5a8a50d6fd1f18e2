//! Guesses where a table keeps its times: in one column, in several together, or in one for each step.

use portent_core::error::{Error, Result, message};
use portent_core::progress::Diagnostic;

use super::parts::{self, is_day};
use super::profile::Profile;
use super::roles::{is_sure_type, type_rank};
use super::{Chooser, best, list, names};
use crate::detect::times::TimeColumns;
use crate::recipe::Part;
use crate::table::quoted;
use crate::time::DAY;

/// Ranks a column as the time: first by how sure its name is, then by how finely its values tell time.
fn time_rank(column: &Profile, has_time_of_day: bool) -> Option<(usize, usize, usize)> {
    let by_name = column.time_rank;
    if has_time_of_day || column.holds_dates() || (column.holds_epochs() && by_name.is_some()) {
        let rank = by_name.unwrap_or(names::UNNAMED_TIME);
        let is_coarse = column.holds_days() && rank > 0 && !has_time_of_day;
        return Some((rank.saturating_sub(2) + usize::from(is_coarse), usize::from(is_coarse), rank));
    }
    if column.holds_bits() && names::is_end(&column.words) {
        return None;
    }
    // Small numbers under a name such as `time` may be durations.
    let rank = by_name.filter(|rank| *rank <= 2 || column.holds_numbers() || column.holds_elapsed_times())?;
    let is_sure = rank <= 2 && !column.holds_times_of_day();
    Some((if is_sure { usize::from(rank == 2) } else { names::UNNAMED_TIME + 1 }, 2, rank))
}

fn holds_instants(column: &Profile) -> bool {
    column.holds_dates() || (column.holds_epochs() && column.time_rank.is_some())
}

impl<'a> Chooser<'a> {
    pub(super) fn guess_time(&mut self) -> Result<TimeColumns> {
        if let Some(steps) = self.guess_steps() {
            return Ok(TimeColumns::steps(steps));
        }
        let free: Vec<&Profile> = self.free().collect();
        let clocks_of = |day| parts::times_of_day(day, &free, self.sample.is_partial);
        // For each column of days, the columns that may hold its time of day.
        let clocks: Vec<Vec<&Profile>> = (self.sample.columns.iter())
            .map(|day| if self.is_free(day.index) && is_day(day) { clocks_of(Some(day)) } else { Vec::new() })
            .collect();
        let is_no_clock =
            |column: &&Profile| clocks.iter().flatten().all(|clock| clock.index != column.index);
        let rank = |column: &Profile| time_rank(column, !clocks[column.index].is_empty());
        let candidates = best(self.free().filter(is_no_clock), rank, |_, _| false);

        let is_whole = |column: &&Profile| {
            (is_day(column) || holds_instants(column))
                && !parts::has_dummy_date(column)
                && column.time_rank.is_none_or(|rank| rank <= names::UNNAMED_TIME)
        };
        let apart = if candidates.iter().any(is_whole) { None } else { parts::date_in_columns(&free) };
        let (mut columns, clocks) = match apart {
            Some(columns) => (columns, clocks_of(None)),
            None => {
                let time = self.only("time", &candidates)?;
                (vec![time], clocks[time.index].clone())
            }
        };
        if clocks.len() > 1 {
            let date = columns.iter().map(|column| &*column.name).collect::<Vec<_>>().join(",");
            let fix = message!("give ‹time={date},COL› with one of {list}", date, list = list(&clocks));
            let doubt = format!("cannot tell which column of {} holds the time of day", self.file);
            return Err(Error::data(doubt).with_fix(fix));
        }
        columns.extend(clocks);
        let more = parts::further_parts(&columns, &free);
        Ok(TimeColumns::of(columns.iter().chain(&more).map(|column| column.index).collect()))
    }

    /// The columns of a wide table: one row a case, and one time for each step that it has taken.
    fn guess_steps(&self) -> Option<Vec<usize>> {
        let is_timely = |column: &Profile| {
            holds_instants(column) || (column.present() == 0 && column.time_rank.is_some())
        };
        let steps = self.free_where(|column| is_timely(column) && !names::is_no_step(&column.words));
        let is_event_time =
            |column: &Profile| matches!(column.time_rank, Some(..=1)) || parts::has_dummy_date(column);
        let filled: Vec<&&Profile> = steps.iter().filter(|column| column.present() > 0).collect();
        let is_interval = matches!(filled[..], [one, other] if names::is_start(&one.words) && names::is_end(&other.words)
            || names::is_end(&one.words) && names::is_start(&other.words));
        // A date beside a full time on the same day is one time written twice, and not two steps.
        let is_one_time = matches!(filled[..], [one, other] if one.holds_days() != other.holds_days() && one.pairs(other).all(|(one, other)| (one - other).abs() < 1.6 * DAY as f64));
        if filled.len() < 2
            || is_interval
            || is_one_time
            || self.kind.is_some()
            || steps.iter().any(|column| is_event_time(column))
            || self.free().any(Profile::holds_times_of_day)
            || self.usual.is_some_and(|usual| !usual.kind.is_empty())
        {
            return None;
        }
        let has_row_a_case = match self.sequence.as_deref() {
            Some([sequence]) => !self.sample.columns[*sequence].repeats(),
            _ => self.row_key().is_some_and(|key| names::is_sequence(&key.words)),
        };
        let may_be_type = |column: &Profile| {
            type_rank(column).is_some()
                || (column.holds_names() && column.repeats() && !names::is_sequence(&column.words))
        };
        let is_wide = if self.free().any(is_sure_type) {
            has_row_a_case && filled.len() > 2 && self.sample.rows >= 5
        } else {
            has_row_a_case || (filled.len() > 2 && self.row_key().is_some()) || !self.free().any(may_be_type)
        };
        is_wide.then(|| steps.iter().map(|column| column.index).collect())
    }

    /// Works out what each of several time columns holds, unless the log's recipe has said so.
    pub(super) fn settle_parts(&mut self) {
        let Some(time) = self.time.as_mut().filter(|time| !time.is_wide) else { return };
        let profiles: Vec<_> = time.columns.iter().map(|&column| &self.sample.columns[column]).collect();
        // A format, whether given or remembered, describes the columns as they are written.
        let is_text = !time.parts.is_empty() && time.parts.iter().all(|part| *part == Part::Text);
        let has_format = self.options.times.time_format.is_some()
            || (self.options.recipe.times.format.is_some() && is_text);
        if has_format || profiles.len() == 1 {
            time.parts = vec![Part::Text; profiles.len()];
        } else if time.parts.len() != profiles.len() || !parts::still_fit(&time.parts, &profiles) {
            time.parts = parts::identify(&profiles);
        }
    }

    /// In a table of intervals, the column that says when each ended.
    pub(super) fn end_column(&mut self) -> Option<usize> {
        let time = self.time.as_ref().filter(|time| !time.is_wide)?;
        let start = &self.sample.columns[time.columns[0]];
        let is_end = |column: &&Profile| {
            let is_clock =
                column.time_rank.is_some() && (column.holds_times_of_day() || column.holds_numbers());
            let balance: i64 =
                start.pairs(column).map(|(start, end)| if end >= start { 1 } else { -4 }).sum();
            let is_named = names::is_end(&column.words) && !column.words.starts_with("case");
            is_named && !column.holds_bits() && (column.holds_dates() || is_clock) && balance >= 0
        };
        let end = self.free().find(is_end)?;
        self.notes.push(Diagnostic::note(message!(
            "Each row is one event at its start, {start}. For events at the end, give ‹time› {end}.",
            start = quoted(&start.name),
            end = quoted(&end.name)
        )));
        Some(end.index)
    }

    /// Tells the user of unused columns that look like a part of the time, or like a more precise time.
    pub(super) fn call_out_unused_time(&mut self, end: Option<usize>) {
        let Some(time) = self.time.as_ref().filter(|time| !time.is_wide) else { return };
        let chosen: Vec<&Profile> = self.profiles(&time.columns).collect();
        let mut others = self.free_where(|column| Some(column.index) != end);
        let is_step = |column: &&Profile| {
            column.holds_dates() && !names::is_no_step(&column.words) && !column.words.starts_with("case")
        };
        let steps: Vec<&Profile> = others.iter().copied().filter(is_step).collect();
        let has_row_a_case = !self.profiles(self.sequence.iter().flatten()).any(Profile::repeats);
        if self.usual.is_none() && steps.len() > 1 && has_row_a_case {
            self.notes.push(Diagnostic::note(message!(
                "{list} hold times too. If each is a step of its row's case, give ‹steps›.",
                list = list(&steps)
            )));
        } else if let Some(start) = steps.iter().find(|column| names::is_start(&column.words)) {
            self.note_rivals("time", &[start]);
        }
        others.retain(|column| parts::could_refine(&chosen, column));
        if !others.is_empty() {
            self.notes.push(Diagnostic::warning(message!(
                "{list} may say more about the time, and is not used for it. ‹time› takes several columns.",
                list = list(&others)
            )));
        }
    }
}
