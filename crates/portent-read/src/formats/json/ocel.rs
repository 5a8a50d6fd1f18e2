//! OCEL as JSON.

use foldhash::HashMap;
use portent_core::error::Result;

use super::document::{Document, Step};
use super::node::Node;
use crate::formats::keyed::{Fields, Objects, VisitFields};
use crate::formats::ocel::{ACTIVITY, Choice, OBJECT, ObjectType, TIME};
use crate::options::FileOptions;
use crate::table::{About, Scan, Value, finished};

/// The keys that one version of the standard uses.
pub(super) struct Version {
    name: &'static str,
    events: &'static str,
    objects: &'static str,
    object_type: &'static str,
    activity: &'static str,
    time: &'static str,
    links: &'static str,
    attributes: &'static str,
}

const FIRST: Version = Version {
    name: "OCEL 1, JSON",
    events: "ocel:events",
    objects: "ocel:objects",
    object_type: "ocel:type",
    activity: ACTIVITY,
    time: TIME,
    links: "ocel:omap",
    attributes: "ocel:vmap",
};

const SECOND: Version = Version {
    name: "OCEL 2, JSON",
    events: "events",
    objects: "objects",
    object_type: "type",
    activity: "type",
    time: "time",
    links: "relationships",
    attributes: "attributes",
};

impl Version {
    /// The version that a sample of a file follows, if any.
    pub fn of(sample: &Node) -> Option<&'static Self> {
        let [(_, log)] = sample.items() else { return None };
        let has = |keys: &[&str]| keys.iter().all(|key| log.get(key).is_some());
        let has_links = || {
            log.get(SECOND.events).is_some_and(|events| {
                events.items().iter().any(|(_, event)| event.get(SECOND.links).is_some())
            })
        };
        let is_second = has(&[SECOND.events, SECOND.objects]) && (has(&["objectTypes"]) || has_links());
        has(&[FIRST.events, FIRST.objects]).then_some(&FIRST).or(is_second.then_some(&SECOND))
    }

    /// The ids of an event's objects, each once.
    fn links(&self, event: &Node) -> Vec<String> {
        let links = event.get(self.links).map_or(&[][..], Node::items);
        let mut ids: Vec<String> =
            links.iter().filter_map(|(_, link)| text(link.get("objectId").or(Some(link)))).collect();
        ids.sort();
        ids.dedup();
        ids
    }
}

fn text(node: Option<&Node>) -> Option<String> {
    Some(node?.scalar()?.text().into_owned())
}

fn path(key: &str) -> [Step; 3] {
    [Step::Each, Step::Key(key.to_owned()), Step::Each]
}

pub(super) struct Ocel {
    document: Document,
    version: &'static Version,
    /// The objects of the chosen type.
    objects: HashMap<String, usize>,
    choice: Choice,
}

impl Ocel {
    pub fn open(document: Document, version: &'static Version, options: &FileOptions) -> Result<Self> {
        let mut types: Vec<ObjectType> = Vec::new();
        let mut type_numbers: HashMap<String, usize> = HashMap::default();
        let mut objects = HashMap::default();
        finished(document.each(&path(version.objects), &mut |_, trail, object| {
            let Ok(object) = object else { return Ok(()) };
            let id = trail.keys.last().cloned().flatten().or_else(|| text(object.get("id")));
            if let (Some(id), Some(name)) = (id, text(object.get(version.object_type))) {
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
        finished(document.each(&path(version.events), &mut |_, _, event| {
            let links = event.map(|event| version.links(event)).unwrap_or_default();
            let mut own: Vec<usize> = links.iter().filter_map(|id| objects.get(id)).copied().collect();
            own.sort_unstable();
            own.dedup();
            for number in own {
                types[number].events += 1;
            }
            events += 1;
            Ok(())
        }))?;
        let choice = Choice::new(&document.text.input.name, types, events, options)?;
        objects.retain(|_, number| *number == type_numbers[&choice.name]);
        Ok(Self { document, version, objects, choice })
    }

    fn fields(&self, event: &Node) -> Fields {
        let mut fields = Fields::new();
        for (key, attribute) in event.get(self.version.attributes).map_or(&[][..], Node::items) {
            match (text(attribute.get("name")), attribute.get("value")) {
                (Some(name), Some(value)) if key.is_empty() => value.flatten(name, &mut fields),
                _ => attribute.flatten(key.clone(), &mut fields),
            }
        }
        for (name, key) in [(TIME, self.version.time), (ACTIVITY, self.version.activity)] {
            fields.push((
                name.to_owned(),
                event.get(key).and_then(Node::scalar).cloned().unwrap_or(Value::Null),
            ));
        }
        fields
    }
}

impl Objects for Ocel {
    fn about(&self) -> About {
        self.choice.about(&self.document.text.describe(self.version.name))
    }

    fn each(&self, visit: &mut VisitFields) -> Scan {
        self.document.each(&path(self.version.events), &mut |place, _, event| {
            let event = match event {
                Ok(event) => event,
                Err(fault) => return visit(place, Err(fault)),
            };
            let mut fields = self.fields(event);
            for id in self.version.links(event).into_iter().filter(|id| self.objects.contains_key(id)) {
                fields.push((OBJECT.to_owned(), Value::Text(id.into())));
                visit(place, Ok(&fields))?;
                fields.pop();
            }
            Ok(())
        })
    }
}
