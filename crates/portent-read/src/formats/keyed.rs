//! Makes a table of a format whose rows each name their own fields.

use std::cell::RefCell;

use foldhash::HashMap;
use portent_core::error::Result;

use crate::limits;
use crate::table::{About, Place, RawTable, Row, Scan, Value, Visit, finished, listed, stop_if};

/// How many of the fields that are left out a note names.
const NAMED_IN_NOTE: usize = 5;

/// Of two fields with one name, the later counts.
pub(super) type Fields = Vec<(String, Value<'static>)>;

pub(super) fn last<'a>(fields: &'a Fields, name: &str) -> Option<&'a Value<'static>> {
    fields.iter().rfind(|(own, _)| own == name).map(|(_, value)| value)
}

pub(super) type VisitFields<'a> = dyn FnMut(Place, std::result::Result<&Fields, &str>) -> Scan + 'a;

/// A format whose rows each name their own fields.
pub(super) trait Objects {
    fn about(&self) -> About;

    fn each(&self, visit: &mut VisitFields) -> Scan;
}

pub(super) struct Keyed {
    objects: Box<dyn Objects>,
    columns: Vec<String>,
    positions: HashMap<String, usize>,
    /// The first few fields that a scan met and that are no column.
    left_out: RefCell<Vec<String>>,
}

impl Keyed {
    pub fn open(objects: impl Objects + 'static) -> Result<Box<dyn RawTable>> {
        Self::by_first_rows(Box::new(objects), 10_000)
    }

    /// Makes a table whose columns are the fields that occur in the first `most_rows` rows.
    pub fn by_first_rows(objects: Box<dyn Objects>, most_rows: u64) -> Result<Box<dyn RawTable>> {
        let mut columns = Vec::new();
        let mut positions = HashMap::default();
        let mut rows = 0;
        finished(objects.each(&mut |_, fields| {
            for (name, _) in fields.into_iter().flatten() {
                let fits = columns.len() < limits::COLUMNS && name.len() <= limits::COLUMN_NAME_BYTES;
                if fits && !positions.contains_key(name) {
                    positions.insert(name.clone(), columns.len());
                    columns.push(name.clone());
                }
            }
            rows += 1;
            stop_if(rows == most_rows)
        }))?;
        Ok(Box::new(Self { objects, columns, positions, left_out: RefCell::default() }))
    }

    fn leave_out(&self, name: &String) {
        let mut left_out = self.left_out.borrow_mut();
        if left_out.len() < NAMED_IN_NOTE && !left_out.contains(name) {
            left_out.push(name.clone());
        }
    }
}

impl RawTable for Keyed {
    fn about(&self) -> About {
        let left_out = self.left_out.borrow();
        let limit =
            "The columns are the first 10,000 fields of the first 10,000 rows, with names up to 1 KiB.";
        let note = format!("Left out fields such as {}. {limit}", listed(&*left_out));
        self.objects.about().with_warnings((!left_out.is_empty()).then_some(note))
    }

    fn columns(&self) -> &[String] {
        &self.columns
    }

    fn scan_part(&self, _: usize, columns: &[usize], visit: &mut Visit) -> Scan {
        // For each column: the last row that had it, and which of that row's fields it was.
        let mut seen = vec![(0_u64, 0); self.columns.len()];
        let mut row = 0;
        self.objects.each(&mut |place, fields| {
            row += 1;
            let values = fields.map(|fields| {
                for (index, (name, _)) in fields.iter().enumerate() {
                    match self.positions.get(name) {
                        Some(&column) => seen[column] = (row, index),
                        None => self.leave_out(name),
                    }
                }
                let value = |&column: &usize| match seen[column] {
                    (last, index) if last == row => fields[index].1.borrowed(),
                    _ => Value::Null,
                };
                columns.iter().map(value).collect()
            });
            visit(Row { place, values: values.as_ref().map(Vec::as_slice).map_err(|fault| *fault) })
        })
    }
}
