//! What the XML formats share.

use std::borrow::Cow;
use std::io::{self, BufReader};
use std::sync::Arc;

use portent_core::error::Error;
use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::attributes::Attribute;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::files::input::Input;
use crate::table::damaged;

/// A reader that gives an empty element a start and an end, like any other.
pub(super) fn reader<R: io::Read>(text: R) -> Reader<BufReader<R>> {
    let mut reader = Reader::from_reader(BufReader::new(text));
    reader.config_mut().expand_empty_elements = true;
    reader
}

pub(super) fn attribute(tag: &BytesStart, name: &str) -> quick_xml::Result<Option<String>> {
    tag.try_get_attribute(name)?.map(|attribute| value(&attribute)).transpose()
}

pub(super) fn value(attribute: &Attribute) -> quick_xml::Result<String> {
    Ok(attribute.normalized_value(XmlVersion::Implicit1_0)?.into_owned())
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

pub(super) fn unreadable(input: &Input, cause: quick_xml::Error) -> Error {
    match cause {
        quick_xml::Error::Io(cause) => {
            input.unreadable(Arc::try_unwrap(cause).unwrap_or_else(io::Error::other))
        }
        cause => damaged(&input.name, cause),
    }
}

pub(super) fn too_deep(input: &Input) -> Error {
    Error::data(format!("{} nests elements deeper than the limit of 128", input.name))
        .with_fix("export the log without its nested attributes")
}
