//! A JSON file that is one object of long lists, a list a column, as pandas writes by default.
//! The lists are copied to a temporary file, where they can be read side by side.

use std::fs::File;
use std::hash::{BuildHasher, Hash, Hasher};
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};

use foldhash::quality::FixedState;
use portent_core::error::{Error, Result};

use super::document::{Document, Step};
use super::node::Node;
use super::tokens::Token;
use crate::files::input::no_room;
use crate::formats::keyed::{Fields, VisitFields};
use crate::limits;
use crate::table::{Place, Scan, Value, damaged, finished};

/// The column for the rows' labels, which may be their times.
const LABELS: &str = "index";
/// The other keys of pandas' layout `split`.
const COLUMNS: &str = "columns";
const DATA: &str = "data";

/// The columns of a file in the layout `split`, if the labels of its rows say more than their order.
pub(super) fn split_columns(sample: &Node) -> Option<Vec<String>> {
    let [(_, table)] = sample.items() else { return None };
    let label = table.get(LABELS)?.values().next()?.text()?;
    let columns = table.get(COLUMNS)?;
    let is_whole = columns.count() == columns.items().len()
        && table.get(DATA)?.values().next()?.count() == columns.count();
    if is_whole && label.parse::<u32>().is_err() { columns.values().map(Node::text).collect() } else { None }
}

pub(super) struct Columnar {
    file: File,
    /// The columns of each list, and where in the file it begins.
    lists: Vec<(Vec<String>, u64)>,
    rows: u64,
}

impl Columnar {
    /// Copies the lists of the object at `path` that line up with those under `keys`. If
    /// there are `split` names, the list `data` has an array of those columns in each row.
    pub fn copy(document: &Document, path: &[Step], keys: &[String], split: &[String]) -> Result<Self> {
        let input = &document.text.input;
        let full = |cause: io::Error| no_room(&input.name, cause);
        let mut file = BufWriter::new(tempfile::tempfile().map_err(full)?);
        let mut labels = BufWriter::new(tempfile::tempfile().map_err(full)?);
        let mut has_own_labels = false;
        let is_split = |key: &str| key == DATA && !split.is_empty();
        // For each list: its key, where it begins in the copy, its length and a hash of its labels.
        let mut lists: Vec<(String, u64, (u64, u64))> = Vec::new();
        finished(document.reach(path, &mut |_, _, found| {
            let Ok((Token::Object, tokens)) = found else { return Ok(()) };
            while let Some((Some(key), first)) = tokens.next_item()? {
                let is_names = key == COLUMNS && !split.is_empty();
                if matches!(first, Token::Scalar(_)) || is_names || lists.len() == limits::COLUMNS {
                    tokens.skip(&first)?;
                    continue;
                }
                let start = file.stream_position().map_err(full)?;
                let mut rows = 0;
                let mut hash = FixedState::default().build_hasher();
                while let Some((label, first)) = tokens.next_item()? {
                    let item = Node::read(first, tokens)?;
                    tokens.next_row();
                    let width = if is_split(&key) { split.len() } else { 1 };
                    let mut cells = item.values();
                    for _ in 0..width {
                        let cell = if is_split(&key) { cells.next() } else { Some(&item) };
                        write(&mut file, cell.and_then(Node::scalar).unwrap_or(&Value::Null))
                            .map_err(full)?;
                    }
                    label.hash(&mut hash);
                    if let Some(label) = label
                        && key == keys[0]
                    {
                        has_own_labels |= label.parse::<u32>().is_err();
                        write(&mut labels, &Value::Text(label.into())).map_err(full)?;
                    }
                    rows += 1;
                }
                lists.push((key, start, (rows, hash.finish())));
            }
            Ok(())
        }))?;
        let rows = lists.iter().find(|(key, ..)| *key == keys[0]).map_or((0, 0), |(.., rows)| *rows);
        if lists.iter().any(|(key, _, own)| keys.contains(key) && *own != rows) {
            return Err(Error::data(format!("the columns of {} do not list the same rows", input.name))
                .with_fix("export the log with an object an event, as with orient=\"records\""));
        }
        let lined_up = lists.into_iter().filter(|(.., own)| *own == rows);
        let names = |key: String| if is_split(&key) { split.to_vec() } else { vec![key] };
        let mut lists: Vec<_> = lined_up.map(|(key, start, _)| (names(key), start)).collect();
        if has_own_labels {
            lists.insert(0, (vec![LABELS.to_owned()], file.stream_position().map_err(full)?));
            labels.rewind().and_then(|()| io::copy(labels.get_mut(), &mut file)).map_err(full)?;
        }
        Ok(Self { file: file.into_inner().map_err(|cause| full(cause.into_error()))?, lists, rows: rows.0 })
    }

    pub fn of_split(document: &Document, columns: &[String]) -> Result<Self> {
        Self::copy(document, &[Step::Each], &[DATA, LABELS].map(str::to_owned), columns)
    }

    pub fn each(&self, name: &str, constants: &Fields, visit: &mut VisitFields) -> Scan {
        let reader =
            |&(_, position): &(Vec<String>, u64)| BufReader::new(Cursor { file: &self.file, position });
        let mut readers: Vec<_> = self.lists.iter().map(reader).collect();
        let mut fields = constants.clone();
        fields.extend(self.lists.iter().flat_map(|(names, _)| names).map(|name| (name.clone(), Value::Null)));
        for number in 1..=self.rows {
            let mut values = fields[constants.len()..].iter_mut();
            for ((names, _), reader) in self.lists.iter().zip(&mut readers) {
                for (_, value) in values.by_ref().take(names.len()) {
                    *value = read(reader).map_err(|cause| damaged(name, cause))?;
                }
            }
            visit(Place { file: name, unit: "row", number }, Ok(&fields))?;
        }
        Ok(())
    }
}

/// Writes whether the value is text, the length of its text, and that text.
fn write(file: &mut impl Write, value: &Value) -> io::Result<()> {
    let text = value.text();
    file.write_all(&[u8::from(matches!(value, Value::Text(_)))])?;
    file.write_all(&(text.len() as u32).to_le_bytes())?;
    file.write_all(text.as_bytes())
}

fn read(file: &mut impl Read) -> io::Result<Value<'static>> {
    let mut header = [0; 5];
    file.read_exact(&mut header)?;
    let [is_text, length @ ..] = header;
    let mut text = vec![0; u32::from_le_bytes(length) as usize];
    file.read_exact(&mut text)?;
    let text = String::from_utf8(text).map_err(io::Error::other)?;
    Ok(if is_text == 1 { Value::Text(text.into()) } else { Value::number(&text) })
}

/// One of many places in a file that are read in turn.
struct Cursor<'a> {
    file: &'a File,
    position: u64,
}

impl Read for Cursor<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file.seek(SeekFrom::Start(self.position))?;
        let count = self.file.read(buffer)?;
        self.position += count as u64;
        Ok(count)
    }
}
