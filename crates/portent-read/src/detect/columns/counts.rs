//! Recognises a table of counts, which has a row for each period and not for each event.

use foldhash::HashSet;
use portent_core::error::message;
use portent_core::progress::Diagnostic;

use super::profile::Profile;
use super::{Chooser, list, names};
use crate::table::quoted;

/// A table must have this many periods, and a row for this share of its periods and keys.
const FEWEST_PERIODS: usize = 7;
const FILLED: f64 = 0.8;
/// This share of the gaps between its periods must be the usual one, give or take what months differ by.
const REGULAR: (f64, f64) = (0.6, 0.11);

impl<'a> Chooser<'a> {
    /// The columns of counts, if the times are evenly spaced and the other columns have one row for each.
    pub(super) fn find_counts(&self) -> Vec<&'a Profile> {
        let Some(time) = self.time.as_ref().filter(|own| !own.is_wide && own.columns.len() == 1) else {
            return Vec::new();
        };
        let time = &self.sample.columns[time.columns[0]];
        let is_measure = |column: &Profile| {
            let is_named = names::is_label(&column.words)
                || names::sequence_rank(&column.words).is_some()
                || names::type_rank(&column.words).is_some_and(|rank| rank <= names::SURE_TYPE);
            self.is_free(column.index) && column.holds_numbers() && column.counts.codes == 0 && !is_named
        };
        let (measures, keys): (Vec<&Profile>, Vec<&Profile>) = self
            .sample
            .columns
            .iter()
            .filter(|column| column.index != time.index)
            .partition(|own| is_measure(own));
        let key = |row: usize| keys.iter().map(|column| column.pattern[row]).collect::<Vec<_>>();
        let rows: HashSet<_> = (0..self.sample.rows).map(|row| (time.pattern[row], key(row))).collect();
        let cells = time.distinct * rows.iter().map(|own| &own.1).collect::<HashSet<_>>().len();
        let is_grid = rows.len() == self.sample.rows && rows.len() as f64 >= FILLED * cells as f64;
        if !is_grid || !time.holds_dates() || !is_evenly_spaced(&time.numbers) {
            return Vec::new();
        }
        let is_count = |column: &&Profile| {
            let is_whole = column.is_whole() && column.all(|number| number >= 0.0);
            column.distinct > 2 && (is_whole || names::is_quantity(&column.words))
        };
        measures.into_iter().filter(is_count).collect()
    }

    pub(super) fn call_out_counts(&mut self) {
        let Some(first) = self.counts.first() else { return };
        self.notes.push(Diagnostic::warning(message!(
            "{file} looks like a table with a row for each period, and its numbers in {list}. Each row is stored as one \
             event, however large its number. To forecast the numbers, ask «totals» with ‹sum› {name}.",
            file = self.file,
            list = list(&self.counts),
            name = quoted(&first.name)
        )));
    }
}

fn is_evenly_spaced(times: &[f64]) -> bool {
    let mut times: Vec<f64> = times.iter().copied().filter(|time| !time.is_nan()).collect();
    times.sort_unstable_by(f64::total_cmp);
    times.dedup();
    let mut gaps: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    gaps.sort_unstable_by(f64::total_cmp);
    let is_usual = |gap: &&f64| (**gap / gaps[gaps.len() / 2] - 1.0).abs() <= REGULAR.1;
    times.len() >= FEWEST_PERIODS
        && gaps.iter().filter(is_usual).count() as f64 >= REGULAR.0 * gaps.len() as f64
}
