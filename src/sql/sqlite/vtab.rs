//! A relation as a SQLite virtual table. A function's parameters are hidden columns after its own.

use std::borrow::Cow;
use std::cell::RefCell;
use std::ffi::{CStr, CString, c_int};
use std::rc::Rc;
use std::sync::Arc;

use arrow_schema::DataType;
use foldhash::HashMap;
use portent_read::identifier;
use rusqlite::types::{Null, ValueRef};
use rusqlite::vtab::{
    Context, CreateVTab, Filters, IndexConstraintOp, IndexInfo, Module, VTab, VTabConnection, VTabCursor,
    VTabKind,
};
use rusqlite::{Connection, Error, Result, ffi};

use crate::output::Table;
use crate::output::table::{Row, Value};
use crate::sql::catalog::{Arguments, Catalog, Relation};

/// Makes the catalog's relation with this index a table of the main database.
pub(super) fn create(connection: &Connection, catalog: &Arc<Catalog>, index: usize) -> Result<()> {
    const MODULE: Module<RelationTable> = Module::read_only_module();
    let module = format!("portent_{index}");
    connection.create_module(module.as_str(), &MODULE, Some((catalog.clone(), index)))?;
    let name = identifier(&catalog.relations[index].name);
    connection.execute_batch(&format!("CREATE VIRTUAL TABLE {name} USING {module}"))
}

/// A row's batch, and its index there.
type Place = (usize, usize);

/// The rows of one table by their value in one column. SQLite makes no index of its own on a virtual
/// table, and without one a join would take quadratic time.
struct Lookup {
    table: Arc<Table>,
    column: usize,
    places: HashMap<Key, Rc<Vec<Place>>>,
}

/// Equal for any two values that SQLite could find equal, such as `17` and `'17'`. SQLite checks each
/// row that a key finds.
#[derive(PartialEq, Eq, Hash)]
enum Key {
    Number(u64),
    Text(String),
}

impl Key {
    fn of(text: &str) -> Self {
        let number = text.trim().parse::<f64>();
        number.map_or_else(|_| Self::Text(text.to_owned()), |number| Self::Number((number + 0.0).to_bits()))
    }
}

fn places(table: &Table) -> impl Iterator<Item = Place> {
    let batches = table.batches.iter().enumerate();
    batches.flat_map(|(number, batch)| (0..batch.num_rows()).map(move |index| (number, index)))
}

fn value_at(table: &Table, (batch, index): Place, column: usize) -> Value<'_> {
    match (Row { batch: &table.batches[batch], index }).value(column) {
        Value::Flag(flag) => Value::Integer(flag.into()),
        other => other,
    }
}

#[repr(C)]
struct RelationTable {
    base: ffi::sqlite3_vtab,
    catalog: Arc<Catalog>,
    index: usize,
    lookups: RefCell<Vec<Lookup>>,
}

impl RelationTable {
    fn relation(&self) -> &Relation {
        &self.catalog.relations[self.index]
    }

    fn find(&self, table: &Arc<Table>, column: usize, text: &str) -> Rc<Vec<Place>> {
        // This many lookups are enough for a relation that is joined several ways at once.
        const KEPT_LOOKUPS: usize = 4;
        let mut lookups = self.lookups.borrow_mut();
        let kept =
            lookups.iter().position(|lookup| Arc::ptr_eq(&lookup.table, table) && lookup.column == column);
        let lookup = kept.map(|position| lookups.remove(position)).unwrap_or_else(|| {
            let mut found: HashMap<Key, Rc<Vec<Place>>> = HashMap::default();
            for place in places(table) {
                let key = Key::of(&value_at(table, place, column).in_full());
                Rc::make_mut(found.entry(key).or_default()).push(place);
            }
            Lookup { table: table.clone(), column, places: found }
        });
        let found = lookup.places.get(&Key::of(text)).cloned().unwrap_or_default();
        lookups.insert(0, lookup);
        lookups.truncate(KEPT_LOOKUPS);
        found
    }
}

// SAFETY: the struct is `repr(C)` and begins with `sqlite3_vtab`.
unsafe impl<'vtab> VTab<'vtab> for RelationTable {
    type Aux = (Arc<Catalog>, usize);
    type Cursor = Cursor<'vtab>;

    fn connect(
        _: &mut VTabConnection,
        aux: Option<&Self::Aux>,
        _module: &[u8],
        _database: &[u8],
        _table: &[u8],
        _arguments: &[&[u8]],
    ) -> Result<(Cow<'static, CStr>, Self)> {
        let (catalog, index) = aux.cloned().ok_or(Error::InvalidQuery)?;
        let relation = &catalog.relations[index];
        let columns = relation.columns.iter().map(|(name, meaning)| {
            let affinity = match meaning.map(|meaning| meaning.data_type(catalog.clock_of(relation))) {
                Some(DataType::Int64 | DataType::Boolean) => "INTEGER",
                Some(DataType::Float64) => "REAL",
                _ => "TEXT",
            };
            format!("{} {affinity}", identifier(name))
        });
        let parameters = relation.parameters().iter().map(|name| format!("given_{name} HIDDEN"));
        let declaration =
            format!("CREATE TABLE x({})", columns.chain(parameters).collect::<Vec<_>>().join(", "));
        let table = Self { base: ffi::sqlite3_vtab::default(), catalog, index, lookups: RefCell::default() };
        Ok((CString::new(declaration)?.into(), table))
    }

    /// A plan is the list of columns whose values `filter` gets: every argument, and at most one key.
    fn best_index(&self, info: &mut IndexInfo) -> Result<bool> {
        let width = self.relation().columns.len();
        let mut arguments = Vec::new();
        let mut keys = Vec::new();
        let mut awaited = Vec::new();
        for (number, constraint) in info.constraints().enumerate() {
            let Ok(column) = usize::try_from(constraint.column()) else { continue };
            if constraint.operator() != IndexConstraintOp::SQLITE_INDEX_CONSTRAINT_EQ {
                continue;
            }
            match (column >= width, constraint.is_usable()) {
                (true, true) => arguments.push((column, number)),
                (true, false) => awaited.push(column),
                // A key from another table, as in a join, narrows more than a constant does.
                (false, true) if info.collation(number)? == "BINARY" => {
                    keys.push((info.rhs_value(number)?.is_some(), column, number));
                }
                (false, _) => {}
            }
        }
        if awaited.iter().any(|column| arguments.iter().all(|argument| argument.0 != *column)) {
            return Ok(false);
        }
        let key = keys.into_iter().min();
        arguments.extend(key.map(|(_, column, number)| (column, number)));
        for (position, &(column, number)) in (1..).zip(&arguments) {
            let mut usage = info.constraint_usage(number);
            usage.set_argv_index(position);
            usage.set_omit(column >= width);
        }
        let plan: Vec<_> = arguments.iter().map(|(column, _)| column.to_string()).collect();
        info.set_idx_str(&plan.join(" "));
        let rows = key.map_or(100_000, |(is_constant, ..)| if is_constant { 10_000 } else { 10 });
        info.set_estimated_rows(rows);
        info.set_estimated_cost(rows as f64);
        Ok(true)
    }

    fn open(&'vtab mut self) -> Result<Cursor<'vtab>> {
        Ok(Cursor {
            base: ffi::sqlite3_vtab_cursor::default(),
            owner: self,
            arguments: Vec::new(),
            table: None,
            places: Rc::default(),
            position: 0,
        })
    }
}

impl CreateVTab<'_> for RelationTable {
    const KIND: VTabKind = VTabKind::Default;
}

#[repr(C)]
struct Cursor<'vtab> {
    base: ffi::sqlite3_vtab_cursor,
    owner: &'vtab RelationTable,
    arguments: Arguments,
    table: Option<Arc<Table>>,
    places: Rc<Vec<Place>>,
    position: usize,
}

// SAFETY: the struct is `repr(C)` and begins with `sqlite3_vtab_cursor`.
unsafe impl VTabCursor for Cursor<'_> {
    fn filter(&mut self, _: c_int, plan: Option<&str>, values: &Filters<'_>) -> Result<()> {
        let relation = self.owner.relation();
        self.arguments = vec![None; relation.parameters().len()];
        let mut key = None;
        let columns = plan.unwrap_or_default().split(' ').filter_map(|column| column.parse::<usize>().ok());
        for (column, value) in columns.zip(values.iter()) {
            match column.checked_sub(relation.columns.len()) {
                Some(parameter) => self.arguments[parameter] = text_of(value),
                None => key = Some((column, text_of(value))),
            }
        }
        let table =
            self.owner.catalog.rows(self.owner.index, self.arguments.clone()).map_err(Error::ModuleError)?;
        self.places = match key {
            None => Rc::new(places(&table).collect()),
            Some((_, None)) => Rc::default(),
            Some((column, Some(text))) => self.owner.find(&table, column, &text),
        };
        (self.table, self.position) = (Some(table), 0);
        Ok(())
    }

    fn next(&mut self) -> Result<()> {
        self.position += 1;
        Ok(())
    }

    fn eof(&self) -> bool {
        self.position >= self.places.len()
    }

    fn column(&self, context: &mut Context, column: c_int) -> Result<()> {
        let column = column as usize;
        let table = self.table.as_ref().ok_or(Error::InvalidQuery)?;
        if let Some(parameter) = column.checked_sub(table.columns.len()) {
            return context.set_result(&self.arguments[parameter]);
        }
        match value_at(table, self.places[self.position], column) {
            Value::Null => context.set_result(Null),
            Value::Integer(whole) => context.set_result(whole),
            Value::Real(real) => context.set_result(real),
            other => context.set_result(other.in_full().as_ref()),
        }
    }

    /// SQLite tells rows apart by this when it answers `a OR b` with two lookups.
    fn rowid(&self) -> Result<i64> {
        let (batch, index) = self.places[self.position];
        Ok(((batch as i64) << 32) + index as i64)
    }
}

fn text_of(value: ValueRef<'_>) -> Option<String> {
    match value {
        ValueRef::Null => None,
        ValueRef::Integer(whole) => Some(whole.to_string()),
        ValueRef::Real(real) => Some(real.to_string()),
        ValueRef::Text(bytes) | ValueRef::Blob(bytes) => Some(String::from_utf8_lossy(bytes).into_owned()),
    }
}
