//! What `journalctl` exports, with `-o json` or `-o export`, under the names that a text log's fields have.

use std::io::{self, BufRead, BufReader, Read};

use super::keyed::{self, Fields, Objects, VisitFields};
use super::text_log::{LINE, MESSAGE, SEVERITIES, without_controls};
use crate::files::input::Input;
use crate::limits;
use crate::table::{About, Place, Roles, Scan, Value};

pub(super) const TIME: &str = "__REALTIME_TIMESTAMP";
/// Of two fields with one new name, the later in this list counts.
const NAMES: [(&str, &str); 6] = [
    ("_HOSTNAME", "host"),
    ("_COMM", "component"),
    ("SYSLOG_IDENTIFIER", "component"),
    ("_PID", "process"),
    ("_SYSTEMD_UNIT", "unit"),
    ("_TRANSPORT", "transport"),
];

pub(super) struct Journal<O>(pub O);

impl<O: Objects> Objects for Journal<O> {
    fn about(&self) -> About {
        let roles =
            Roles { message: Some(MESSAGE.to_owned()), ..Roles::new(&["time"], &[], Some(&["host"])) };
        About { roles, ..About::new(format!("a journal, as {}", self.0.about().format)) }
    }

    fn each(&self, visit: &mut VisitFields) -> Scan {
        self.0.each(&mut |place, fields| {
            let Ok(fields) = fields else { return visit(place, fields) };
            let get = |name: &str| keyed::last(fields, name).map(Value::text);
            let text = |text: &str| Value::Text(text.to_owned().into());
            let time = get(TIME).and_then(|micros| micros.parse().ok()).map_or(Value::Null, Value::Instant);
            let level = get("PRIORITY").and_then(|number| SEVERITIES.get(number.parse::<usize>().ok()?));
            let message = get("MESSAGE").unwrap_or_default();
            let message = message.lines().map(without_controls).collect::<Vec<_>>().join("\n");
            let mut own: Fields = vec![
                ("time".to_owned(), time),
                (LINE.to_owned(), Value::Integer(place.number as i64)),
                ("level".to_owned(), level.map_or(Value::Null, |level| text(level))),
                (MESSAGE.to_owned(), text(&message)),
            ];
            own.extend(NAMES.iter().filter_map(|(name, new)| Some(((*new).to_owned(), text(&get(name)?)))));
            // Names with an underscore first are the journal's own bookkeeping.
            let is_extra = |name: &str| {
                !name.starts_with('_') && !["MESSAGE", "PRIORITY", "SYSLOG_IDENTIFIER"].contains(&name)
            };
            own.extend(fields.iter().filter(|(name, _)| is_extra(name)).cloned());
            visit(place, Ok(&own))
        })
    }
}

/// The export format: a line a field, and an empty line after each entry.
pub(super) struct Export(pub Input);

impl Export {
    pub fn begins(head: &[u8]) -> bool {
        head.starts_with(b"__CURSOR=") || head.starts_with(b"__REALTIME_TIMESTAMP=")
    }
}

/// The next field of an entry. One with a line break or binary data has its length after its name.
fn field(entry: &mut impl BufRead) -> io::Result<Option<(String, String)>> {
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let cut_short = || io::Error::other("an entry ends too early, or is longer than the limit of 16 MiB");
    let mut line = Vec::new();
    if entry.read_until(b'\n', &mut line)? == 0 || line == b"\n" {
        return Ok(None);
    }
    line.pop_if(|last| *last == b'\n').ok_or_else(cut_short)?;
    if let Some(at) = line.iter().position(|byte| *byte == b'=') {
        return Ok(Some((text(&line[..at]), text(&line[at + 1..]))));
    }
    let mut length = [0; 8];
    entry.read_exact(&mut length)?;
    let length = u64::from_le_bytes(length);
    let mut value = Vec::new();
    entry.take(length.saturating_add(1)).read_to_end(&mut value)?;
    value.pop().filter(|last| *last == b'\n' && value.len() as u64 == length).ok_or_else(cut_short)?;
    Ok(Some((text(&line), text(&value))))
}

impl Objects for Export {
    fn about(&self) -> About {
        About::new("its own export")
    }

    fn each(&self, visit: &mut VisitFields) -> Scan {
        let unreadable = |cause| self.0.unreadable(cause);
        let mut reader = BufReader::new(self.0.bytes()?);
        let mut place = Place { file: &self.0.name, unit: "entry", number: 0 };
        while !reader.fill_buf().map_err(unreadable)?.is_empty() {
            let mut entry = (&mut reader).take(limits::ROW_BYTES);
            let mut fields = Fields::new();
            while let Some((name, value)) = field(&mut entry).map_err(unreadable)? {
                fields.extend((fields.len() <= limits::COLUMNS).then(|| (name, Value::Text(value.into()))));
            }
            if !fields.is_empty() {
                place.number += 1;
                visit(place, Ok(&fields))?;
            }
        }
        Ok(())
    }
}
