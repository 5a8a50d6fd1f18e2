//! OCEL as JSON.

use std::collections::BTreeSet;

use foldhash::HashMap;
use portent_core::error::Result;

use super::document::{Document, Step};
use super::node::Node;
use crate::formats::keyed::{Fields, Objects, VisitFields};
use crate::formats::ocel::{ACTIVITY, OBJECT, ObjectType, TIME, choose_type};
use crate::options::FileOptions;
use crate::table::{About, Scan, Value, finished};

/// What each version of the standard is called, and the keys that it uses.
const NAME: [&str; 2] = ["OCEL 1, JSON", "OCEL 2, JSON"];
const EVENTS: [&str; 2] = ["ocel:events", "events"];
const OBJECTS: [&str; 2] = ["ocel:objects", "objects"];
const OBJECT_TYPE: [&str; 2] = ["ocel:type", "type"];
const EVENT_TYPE: [&str; 2] = [ACTIVITY, "type"];
const EVENT_TIME: [&str; 2] = [TIME, "time"];
const LINKS: [&str; 2] = ["ocel:omap", "relationships"];
const ATTRIBUTES: [&str; 2] = ["ocel:vmap", "attributes"];

/// The version that a sample of a file follows, if any, as an index into the keys.
pub(super) fn version(sample: &Node) -> Option<usize> {
    let [(_, log)] = sample.items() else { return None };
    let version =
        (0..2).find(|&version| log.get(EVENTS[version]).and(log.get(OBJECTS[version])).is_some())?;
    // The keys of the second version are common words, so a further sign is needed.
    let has_links = log.get(EVENTS[version])?.values().any(|event| event.get(LINKS[version]).is_some());
    (version == 0 || log.get("objectTypes").is_some() || has_links).then_some(version)
}

/// The ids of an event's objects, each once.
fn links(event: &Node, version: usize) -> BTreeSet<String> {
    let links = event.get(LINKS[version]).into_iter().flat_map(Node::values);
    links.filter_map(|link| link.get("objectId").unwrap_or(link).text()).collect()
}

fn path(key: &str) -> [Step; 3] {
    [Step::Each, Step::Key(key.to_owned()), Step::Each]
}

pub(super) struct Ocel {
    document: Document,
    version: usize,
    /// The objects of the chosen type.
    objects: HashMap<String, usize>,
    about: About,
}

impl Ocel {
    pub fn open(document: Document, version: usize, options: &FileOptions) -> Result<Self> {
        let mut types: Vec<ObjectType> = Vec::new();
        let mut type_numbers: HashMap<String, usize> = HashMap::default();
        let mut objects = HashMap::default();
        finished(document.each(&path(OBJECTS[version]), &mut |_, trail, object| {
            let Ok(object) = object else { return Ok(()) };
            let id = trail.keys.last().cloned().flatten().or_else(|| object.get("id")?.text());
            if let (Some(id), Some(name)) = (id, object.get(OBJECT_TYPE[version]).and_then(Node::text)) {
                let number = *type_numbers.entry(name.clone()).or_insert(types.len());
                if number == types.len() {
                    types.push(ObjectType { name, events: 0, objects: 0 });
                }
                types[number].objects += 1;
                objects.insert(id.trim().to_owned(), number);
            }
            Ok(())
        }))?;
        let mut events = 0;
        finished(document.each(&path(EVENTS[version]), &mut |_, _, event| {
            let links = event.map(|event| links(event, version)).unwrap_or_default();
            let own: BTreeSet<usize> = links.iter().filter_map(|id| objects.get(id)).copied().collect();
            for number in own {
                types[number].events += 1;
            }
            events += 1;
            Ok(())
        }))?;
        let (chosen, about) = choose_type(&document.text.input.name, types, events, options)?;
        objects.retain(|_, number| *number == type_numbers[&chosen]);
        Ok(Self { document, version, objects, about })
    }

    fn fields(&self, event: &Node) -> Fields {
        let mut fields = Fields::new();
        for (key, attribute) in event.get(ATTRIBUTES[self.version]).map_or(&[][..], Node::items) {
            match (attribute.get("name").and_then(Node::text), attribute.get("value")) {
                (Some(name), Some(value)) if key.is_empty() => value.flatten(name, &mut fields),
                _ => attribute.flatten(key.clone(), &mut fields),
            }
        }
        for (name, key) in [(TIME, EVENT_TIME), (ACTIVITY, EVENT_TYPE)] {
            let value = event.get(key[self.version]).and_then(Node::scalar);
            fields.push((name.to_owned(), value.cloned().unwrap_or(Value::Null)));
        }
        fields
    }
}

impl Objects for Ocel {
    fn about(&self) -> About {
        About { format: self.document.text.describe(NAME[self.version]), ..self.about.clone() }
    }

    fn each(&self, visit: &mut VisitFields) -> Scan {
        self.document.each(&path(EVENTS[self.version]), &mut |place, _, event| {
            let event = match event {
                Ok(event) => event,
                Err(fault) => return visit(place, Err(fault)),
            };
            let mut fields = self.fields(event);
            for id in links(event, self.version).into_iter().filter(|id| self.objects.contains_key(id)) {
                fields.push((OBJECT.to_owned(), Value::Text(id.into())));
                visit(place, Ok(&fields))?;
                fields.pop();
            }
            Ok(())
        })
    }
}
