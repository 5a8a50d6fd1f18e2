//! What the XML formats share.

use std::borrow::Cow;
use std::io::{self, BufReader};
use std::sync::Arc;

use portent_core::error::{Error, Result};
use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::attributes::Attribute;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::files::input::Input;
use crate::files::text::Stream;
use crate::limits;
use crate::table::{Scan, damaged};

/// Visits the events of a document. An empty element has a start and an end, like any other. The visitor must tell the
/// stream where its rows end, and must fail at [`Event::Eof`], which it gets only if the document is cut short.
pub(super) fn each_event<R: io::Read>(
    input: &Input,
    stream: Stream<R>,
    mut visit: impl FnMut(&Event, &mut Stream<R>) -> Scan,
) -> Scan {
    let mut reader = Reader::from_reader(BufReader::new(stream));
    reader.config_mut().expand_empty_elements = true;
    let mut buffer = Vec::new();
    let mut depth = 0;
    loop {
        buffer.clear();
        let event = reader.read_event_into(&mut buffer).map_err(|cause| unreadable(input, cause))?;
        match event {
            Event::Start(_) if depth == limits::NESTING => {
                let fault = format!("{} nests elements deeper than the limit of 128", input.name);
                return Err(Error::data(fault)
                    .with_fix("export the log without its nested attributes")
                    .into());
            }
            Event::Start(_) => depth += 1,
            Event::End(_) => depth -= 1,
            Event::Eof if depth == 0 => return Ok(()),
            _ => {}
        }
        visit(&event, reader.get_mut().get_mut())?;
    }
}

pub(super) fn attribute(input: &Input, tag: &BytesStart, name: &str) -> Result<Option<String>> {
    let found = tag.try_get_attribute(name).map_err(|cause| unreadable(input, cause.into()))?;
    found.map(|attribute| value(input, &attribute)).transpose()
}

pub(super) fn value(input: &Input, attribute: &Attribute) -> Result<String> {
    let value = attribute.normalized_value(XmlVersion::Implicit1_0);
    Ok(value.map_err(|cause| unreadable(input, cause))?.into_owned())
}

/// The text that an event stands for, if any.
pub(super) fn text<'a>(event: &'a Event) -> Cow<'a, str> {
    match event {
        Event::Text(text) => Cow::Borrowed(text),
        Event::CData(text) => Cow::Borrowed(text),
        Event::GeneralRef(entity) => match entity.resolve_char_ref() {
            Ok(Some(letter)) => letter.to_string().into(),
            _ => resolve_predefined_entity(entity).unwrap_or_default().into(),
        },
        _ => "".into(),
    }
}

fn unreadable(input: &Input, cause: quick_xml::Error) -> Error {
    match cause {
        quick_xml::Error::Io(cause) => {
            input.unreadable(Arc::try_unwrap(cause).unwrap_or_else(io::Error::other))
        }
        cause => damaged(&input.name, cause),
    }
}
