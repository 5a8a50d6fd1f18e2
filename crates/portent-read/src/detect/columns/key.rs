//! Chooses the columns of a table with one row a sequence.

use portent_core::error::{Error, Result, message};
use portent_core::event::Clock;

use super::attributes::Context;
use super::{Chooser, find_all, named, take_sample};
use crate::detect::values::AttributeColumns;
use crate::options::Options;
use crate::table::{RawTable, listed};

/// The columns that name the sequence, and the attributes. The options' recipe is that of the events.
pub(crate) fn choose_key(
    file: &str,
    table: &dyn RawTable,
    options: &Options,
    clock: Clock,
) -> Result<(Vec<usize>, AttributeColumns)> {
    let sample = take_sample(file, table)?;
    let names = table.columns();
    let chooser = Chooser::new(file, table, &sample, options);
    let as_events =
        chooser.usual.and_then(|usual| find_all(names, &usual.sequence)).filter(|key| !key.is_empty());
    let key = match &options.sequence_key {
        Some(list) => named(file, names, "sequence_key", list)?,
        None => as_events.or_else(|| chooser.row_key().map(|key| vec![key.index])).ok_or_else(|| {
            Error::data(format!("cannot tell which column of {file} names the sequence"))
                .with_fix(message!("give ‹sequence_key› one of {list}", list = listed(names)))
        })?,
    };
    let order = options.recipe.as_ref().and_then(|recipe| recipe.times.order);
    let context = Context { file, table, options, clock, order };
    let attributes = context.choose(&sample, &key, options.attributes.as_deref(), false)?;
    Ok((key, attributes))
}
