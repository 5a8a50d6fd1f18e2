//! Where a JSON file keeps its events, and how those in memory become rows.

use super::document::{Step, Trail};
use super::node::Node;
use crate::formats::keyed::Fields;
use crate::table::{Scan, Value};

/// What comes before the names of the fields that events inherit from the objects around them.
pub(super) const CASE: &str = "case:";
/// The key under which a case lies, where cases are the members of an object.
pub(super) const CASE_KEY: &str = "case:key";
/// A case's place among the cases, from 1.
pub(super) const CASE_NUMBER: &str = "case:number";

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Leaf {
    /// An object is an event.
    Object,
    /// An array is an event, with these names for its items. Any row that repeats them is a header.
    Array(Vec<String>),
    /// An object has a list under each of these keys, and an event is one item of each.
    Lists(Vec<String>),
}

#[derive(Debug, Clone)]
pub(super) struct Shape {
    pub path: Vec<Step>,
    pub leaf: Leaf,
    /// Whether events lie in several cases, each with its own list.
    pub has_cases: bool,
    /// Whether the cases have nothing but their order to tell them apart.
    pub numbers_cases: bool,
}

type Emit<'a> = dyn FnMut(std::result::Result<&Fields, &str>) -> Scan + 'a;

/// Makes rows of values in memory.
pub(super) struct Rows<'a> {
    shape: &'a Shape,
    fields: Fields,
    cases: u64,
}

impl Shape {
    /// The keys of the path, as a user gives them.
    pub fn name(&self) -> String {
        let key = |step: &Step| if let Step::Key(key) = step { Some(key.clone()) } else { None };
        let name = self.path.iter().filter_map(key).collect::<Vec<_>>().join(".");
        if name.is_empty() { ".".to_owned() } else { name }
    }
}

impl<'a> Rows<'a> {
    pub fn new(shape: &'a Shape, constants: Fields) -> Self {
        Self { shape, fields: constants, cases: 0 }
    }

    /// Emits the rows of a value that a stream reached in `taken` steps.
    pub fn of_streamed(&mut self, node: &Node, taken: usize, trail: &Trail, emit: &mut Emit) -> Scan {
        let inherited = self.fields.len();
        let is_event = taken == self.shape.path.len() && !matches!(self.shape.leaf, Leaf::Lists(_));
        for (index, key) in trail.keys.iter().enumerate() {
            self.add_key(key.as_deref(), is_event && index + 1 == trail.keys.len());
        }
        if is_event {
            self.cases = trail.parents;
        }
        let flow = self.of(node, &self.shape.path[taken..], emit);
        self.fields.truncate(inherited);
        flow
    }

    /// Emits the rows at `path` within a value.
    pub fn of(&mut self, node: &Node, path: &[Step], emit: &mut Emit) -> Scan {
        let inherited = self.fields.len();
        let flow = match path {
            [] => self.leaf(node, emit),
            [Step::Key(key), rest @ ..] => {
                self.inherit(node, std::slice::from_ref(key));
                node.get(key).map_or(Ok(()), |inner| self.of(inner, rest, emit))
            }
            [Step::Each, rest @ ..] => self.each(node, rest, emit),
        };
        self.fields.truncate(inherited);
        flow
    }

    fn each(&mut self, node: &Node, rest: &[Step], emit: &mut Emit) -> Scan {
        let are_events = rest.is_empty() && !matches!(self.shape.leaf, Leaf::Lists(_));
        self.cases += u64::from(are_events);
        let inherited = self.fields.len();
        for (key, item) in node.items() {
            self.add_key(matches!(node, Node::Object(_)).then_some(key), are_events);
            self.of(item, rest, emit)?;
            self.fields.truncate(inherited);
        }
        Ok(())
    }

    fn add_key(&mut self, key: Option<&str>, of_event: bool) {
        let name = if of_event { "key" } else { CASE_KEY };
        self.fields.extend(key.map(|key| (name.to_owned(), Value::Text(key.to_owned().into()))));
    }

    fn inherit(&mut self, case: &Node, except: &[String]) {
        for (key, node) in case.items().iter().filter(|(key, _)| !except.contains(key)) {
            node.flatten(format!("{CASE}{key}"), &mut self.fields);
        }
    }

    fn leaf(&mut self, node: &Node, emit: &mut Emit) -> Scan {
        let shape = self.shape;
        self.cases += u64::from(matches!(shape.leaf, Leaf::Lists(_)));
        if shape.numbers_cases {
            self.fields.push((CASE_NUMBER.to_owned(), Value::Integer(self.cases as i64)));
        }
        match (&shape.leaf, node) {
            (Leaf::Object, Node::Object(items)) => {
                for (key, node) in &items.kept {
                    node.flatten(key.clone(), &mut self.fields);
                }
            }
            (Leaf::Array(names), Node::Array(items)) => {
                let texts = node.values().map(|cell| cell.scalar().map(Value::text));
                if texts.eq(names.iter().map(|name| Some(name.into()))) {
                    return Ok(());
                }
                if items.count > names.len() {
                    return emit(Err(&format!("it has {} items and not {}", items.count, names.len())));
                }
                for (cell, name) in node.values().zip(names) {
                    cell.flatten(name.clone(), &mut self.fields);
                }
            }
            (Leaf::Lists(keys), Node::Object(_)) => return self.lists(node, keys, emit),
            (Leaf::Array(_), _) => return emit(Err("it is not a JSON array")),
            _ => return emit(Err("it is not a JSON object")),
        }
        emit(Ok(&self.fields))
    }

    fn lists(&mut self, case: &Node, keys: &[String], emit: &mut Emit) -> Scan {
        self.inherit(case, keys);
        let lists: Vec<(&String, &Node)> =
            keys.iter().filter_map(|key| Some((key, case.get(key)?))).collect();
        if lists.iter().any(|(_, list)| list.count() != lists[0].1.count()) {
            return emit(Err("its lists differ in length"));
        }
        let inherited = self.fields.len();
        for row in 0..lists.iter().map(|(_, list)| list.items().len()).min().unwrap_or(0) {
            let label = &lists[0].1.items()[row].0;
            for (key, list) in &lists {
                let (own_label, item) = &list.items()[row];
                if own_label != label {
                    return emit(Err("its columns do not list the same rows"));
                }
                item.flatten((*key).clone(), &mut self.fields);
            }
            emit(Ok(&self.fields))?;
            self.fields.truncate(inherited);
        }
        Ok(())
    }
}
