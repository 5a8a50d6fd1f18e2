//! Applies the options that a log's times were read with to a later source.

use portent_core::error::Result;
use portent_core::progress::Progress;

use super::TimeColumns;
use super::cell::Cell;
use crate::options::{Options, TimeOptions};
use crate::table::{RawTable, finished, quoted, stop_if};

/// A format is rejected if it fits none of the first rows, of which this many are tried.
const TRIED_ROWS: usize = 100;

/// The options that were given, completed by those of the recipe that fit the `time` columns.
pub(crate) fn with_remembered(
    Options { times: given, recipe, .. }: &Options,
    table: &dyn RawTable,
    time: &TimeColumns,
    progress: &dyn Progress,
) -> Result<TimeOptions> {
    let mut options = given.clone();
    options.timezone = options.timezone.or_else(|| recipe.zone());
    if given.time_unit.is_some() || given.time_format.is_some() || given.day_first || given.month_first {
        return Ok(options);
    }
    // Any number fits any unit, so the log's unit is reused only for a column of the same name.
    let names = time.columns.iter().map(|&column| table.columns()[column].to_lowercase());
    if recipe.columns.as_ref().is_some_and(|own| names.eq(own.time.iter().map(|name| name.to_lowercase()))) {
        options.time_unit = recipe.times.unit;
    }
    if let Some(format) = &recipe.times.format {
        if fits(format, table, time)? {
            options.time_format = Some(format.clone());
        } else {
            progress.note(format!(
                "These times are not written as the log's were, {}, so their format is worked out anew.",
                quoted(format)
            ));
        }
    }
    Ok(options)
}

fn fits(format: &str, table: &dyn RawTable, time: &TimeColumns) -> Result<bool> {
    let mut misfits = 0;
    let mut fits = false;
    finished(table.scan(&time.columns, &mut |row| {
        for value in row.values.into_iter().flat_map(|values| time.times(values)) {
            match value.cell(Some(format)) {
                Cell::Unreadable(_) => misfits += 1,
                Cell::Missing | Cell::Zeros => {}
                _ => fits = true,
            }
        }
        stop_if(fits || misfits >= TRIED_ROWS)
    }))?;
    Ok(fits || misfits == 0)
}
