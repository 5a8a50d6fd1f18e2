//! XES, the XML format of process mining. A trace's attributes become columns named `case:…`.

use std::cell::{Cell, RefCell};
use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::quality::FixedState;
use indicatif::HumanCount;
use portent_core::error::{Error, Result};
use quick_xml::events::{BytesStart, Event};

use super::keyed::{Fields, Keyed, Objects, VisitFields};
use super::xml;
use crate::files::input::Input;
use crate::files::text::Text;
use crate::limits;
use crate::table::{About, Place, RawTable, Roles, Scan, Value, damaged};

const TIME: &str = "time:timestamp";
const NAME: &str = "concept:name";
const LIFECYCLE: &str = "lifecycle:transition";
const TRACE_NAME: &str = "case:concept:name";
/// The standard's transition for an event that names none.
const COMPLETE: &str = "complete";
/// The log's own metadata is skipped a tag at a time, and one tag may be this large.
const METADATA_TAG_BYTES: u64 = 128 << 20;

pub(super) struct Xes {
    text: Text,
    /// The first transition, in lower case, and whether any event has another.
    lifecycle: RefCell<Option<(String, bool)>>,
    /// Traces whose name an earlier one has too.
    renamed: Cell<u64>,
}

enum Element {
    Log,
    Trace,
    /// An event, with the number of fields that it inherits from its trace.
    Event(usize),
    /// An attribute, with the name that those nested in it begin with.
    Attribute(String),
    Skipped,
}

/// The fields of the trace and the event that are being read.
#[derive(Default)]
struct Current {
    fields: Fields,
    /// The bytes of the trace's own fields.
    trace_bytes: usize,
    has_own_name: bool,
    traces: u64,
    /// How often each trace name came, by its hash.
    names: HashMap<u64, u32>,
    renamed: u64,
}

impl Xes {
    /// All rows are read to find the columns, since only the last shows whether the lifecycle varies.
    pub fn open(text: Text) -> Result<Box<dyn RawTable>> {
        let log = Self { text, lifecycle: RefCell::default(), renamed: Cell::default() };
        Keyed::by_first_rows(Box::new(log), u64::MAX)
    }

    fn lifecycle_varies(&self) -> bool {
        self.lifecycle.borrow().as_ref().is_some_and(|(_, varies)| *varies)
    }

    fn start(&self, tag: &BytesStart, parent: Option<&Element>, current: &mut Current) -> Result<Element> {
        let file = &self.text.input.name;
        Ok(match (parent, tag.local_name().as_ref()) {
            (None, "log") => Element::Log,
            (None, _) | (Some(Element::Log), "events" | "objects" | "object-types") => {
                return Err(Error::data(format!("{file} is XML, but not an XES log"))
                    .with_fix("export the log as XES, CSV or Parquet, or an OCEL log as JSON or SQLite"));
            }
            (Some(Element::Log), "trace") => {
                // A trace need not have a name. If it has one, that comes later and wins.
                current.traces += 1;
                let name = format!("trace {}", current.traces);
                current.fields.push((TRACE_NAME.into(), Value::Text(name.into())));
                Element::Trace
            }
            (Some(Element::Log | Element::Trace), "event") => Element::Event(current.fields.len()),
            (Some(Element::Log | Element::Skipped), _) | (_, "list") => Element::Skipped,
            (Some(parent), _) => current.add(&self.text.input, tag, parent)?,
        })
    }

    /// Records whether lifecycle transitions vary. If they do, an event without one is given [`COMPLETE`].
    fn settle_lifecycle(&self, fields: &mut Fields) {
        let mut transitions =
            fields.iter().filter(|(name, _)| name == LIFECYCLE).map(|(_, value)| value.text());
        let Some(transition) = transitions.rfind(|text| !text.is_empty()) else {
            if self.lifecycle_varies() {
                fields.push((LIFECYCLE.into(), Value::Text(COMPLETE.into())));
            }
            return;
        };
        let mut lifecycle = self.lifecycle.borrow_mut();
        let (first, varies) = lifecycle.get_or_insert_with(|| (transition.to_lowercase(), false));
        *varies |= !first.eq_ignore_ascii_case(&transition);
    }
}

impl Current {
    /// Adds the field that a tag such as `<string key="concept:name" value="decide"/>` gives.
    fn add(&mut self, input: &Input, tag: &BytesStart, parent: &Element) -> Result<Element> {
        let Some(key) = xml::attribute(input, tag, "key")? else { return Ok(Element::Skipped) };
        let name = match parent {
            Element::Trace => format!("case:{key}"),
            Element::Attribute(parent) => format!("{parent}.{key}"),
            _ => key,
        };
        if name.len() > limits::COLUMN_NAME_BYTES || (name == TRACE_NAME && self.has_own_name) {
            return Ok(Element::Skipped);
        }
        let Some(mut text) = xml::attribute(input, tag, "value")? else {
            return Ok(Element::Attribute(name));
        };
        if name == TRACE_NAME && matches!(parent, Element::Trace) {
            if text.trim().is_empty() {
                return Ok(Element::Skipped);
            }
            self.has_own_name = true;
            let count = self.names.entry(FixedState::default().hash_one(text.trim())).or_default();
            *count += 1;
            if *count > 1 {
                text = format!("{} ({count})", text.trim());
                self.renamed += 1;
            }
        }
        if name.starts_with("case:") {
            self.trace_bytes += name.len() + text.len();
        }
        let is_measure = matches!(tag.local_name().as_ref(), "float" | "int") && !name.ends_with(NAME);
        let value = if is_measure { Value::number(&text) } else { Value::Text(text.into()) };
        if self.fields.len() <= limits::COLUMNS || [TIME, NAME, LIFECYCLE].contains(&name.as_str()) {
            self.fields.push((name.clone(), value));
        }
        Ok(Element::Attribute(name))
    }
}

impl Objects for Xes {
    fn about(&self) -> About {
        let kind: &[&str] = if self.lifecycle_varies() { &[NAME, LIFECYCLE] } else { &[NAME] };
        let lifecycle =
            "The lifecycle varies, so by default it is part of the type. ‹type=concept:name› leaves it out.";
        let renamed = (self.renamed.get() > 0).then(|| {
            format!(
                "Traces with the name of an earlier one: {}. Each is a sequence of its own, named as in \"name (2)\".",
                HumanCount(self.renamed.get())
            )
        });
        let about =
            About::new(self.text.describe("XES")).with_notes(self.lifecycle_varies().then_some(lifecycle));
        About { roles: Roles::new(&[TIME], kind, Some(&[TRACE_NAME])), ..about.with_notes(renamed) }
    }

    fn each(&self, visit: &mut VisitFields) -> Scan {
        let input = &self.text.input;
        let mut stream = self.text.stream()?;
        stream.left = METADATA_TAG_BYTES;
        let mut place = Place { file: &input.name, unit: "event", number: 0 };
        let mut open = Vec::new();
        let mut current = Current::default();
        xml::each_event(input, stream, |event, stream| {
            match event {
                Event::Start(tag) => {
                    let element = self.start(tag, open.last(), &mut current)?;
                    if matches!(element, Element::Trace | Element::Event(_)) {
                        stream.left = limits::ROW_BYTES.saturating_sub(current.trace_bytes as u64);
                    }
                    open.push(element);
                }
                Event::End(_) => match open.pop() {
                    Some(Element::Event(inherited)) => {
                        place.number += 1;
                        self.settle_lifecycle(&mut current.fields);
                        visit(place, Ok(&current.fields))?;
                        let own =
                            current.fields.drain(inherited..).filter(|(name, _)| name.starts_with("case:"));
                        let own: usize = own.map(|(name, value)| name.len() + value.text().len()).sum();
                        current.trace_bytes = current.trace_bytes.saturating_sub(own);
                    }
                    Some(Element::Trace) => {
                        current.fields.clear();
                        current.trace_bytes = 0;
                        current.has_own_name = false;
                    }
                    _ => {}
                },
                Event::Eof => {
                    return Err(damaged(place.file, format!("it ends after event {}", place.number)).into());
                }
                _ => {}
            }
            if !matches!(open.get(1), Some(Element::Trace | Element::Event(_))) {
                stream.left = METADATA_TAG_BYTES;
            }
            Ok(())
        })?;
        self.renamed.set(current.renamed);
        Ok(())
    }
}
