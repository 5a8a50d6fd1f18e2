//! Finds names that differ only in letter case or spacing.

use foldhash::HashMap;
use portent_read::folded;
use rusqlite::Connection;

use super::{Summary, texts};
use crate::error::{Result, message};
use crate::progress::Progress;

/// With more names than this they are ids, and comparing them all would slow each ingest.
const MOST_NAMES: u64 = 50_000;

/// Warns once of the types, and once of the sequences, if any are so alike.
pub(super) fn warn(connection: &Connection, log: &Summary, progress: &dyn Progress) -> Result<()> {
    for (what, table, count) in
        [("types", "log_type", log.types), ("sequences", "log_sequence", log.sequences)]
    {
        if count > MOST_NAMES {
            continue;
        }
        let mut first_spellings: HashMap<String, String> = HashMap::default();
        let mut pairs = Vec::new();
        for name in texts(connection, &format!("SELECT name FROM {table} ORDER BY id"), [])? {
            let first = first_spellings.entry(folded(&name)).or_insert_with(|| name.clone());
            if *first != name && pairs.len() < 3 {
                pairs.push(format!("{first:?} and {name:?}"));
            }
        }
        if !pairs.is_empty() {
            progress.warn(message!(
                "some {what} differ only in case or spacing, such as {pairs}. To merge them, take the source \
                 back with «forget source=NAME» and ingest it with ‹fold_names›.",
                what,
                pairs = pairs.join("; ")
            ));
        }
    }
    Ok(())
}
