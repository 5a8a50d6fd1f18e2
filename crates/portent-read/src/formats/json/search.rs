//! Finds the events in a sample of a JSON file: tries every place that could hold rows, and ranks them.

use foldhash::{HashMap, HashSet};

use super::document::Step;
use super::node::Node;
use super::shape::{CASE, CASE_KEY, CASE_NUMBER, Leaf, Rows, Shape};
use crate::detect::columns::names::{self, words};
use crate::formats::cells::{is_date, is_value};
use crate::formats::keyed::{self, Fields};
use crate::table::{Value, stop_if};

const DEEPEST: usize = 10;
/// At most `PLACES` paths are tried, and `ROWS` rows are looked at in each.
const PLACES: usize = 300;
const ROWS: usize = 2000;
/// A key with one of these words says that it holds events.
const EVENT_WORDS: &str = "events,event,history,log,logs,steps,activities,transitions,timeline";

/// A place that holds rows.
pub(super) struct Candidate {
    pub shape: Shape,
    /// How many steps of the path are streamed. The values at that depth are read into memory whole.
    pub streamed: usize,
    /// The id of a file that is one case.
    pub constants: Fields,
    /// The column that tells cases apart, unless the events have a better one.
    pub sequence: Option<String>,
    pub has_time: bool,
    /// From 0 to 3, how surely the rows say what happened.
    eventfulness: u8,
    /// About how many rows the file has here.
    rows: f64,
}

/// The values at one path, each with how many in the file it stands for.
type Group<'a> = Vec<(&'a Node, f64)>;

/// Every candidate, the likeliest first.
pub(super) fn candidates(sample: &Node) -> Vec<Candidate> {
    let mut search = Search { sample, path: Vec::new(), levels: Vec::new(), found: Vec::new() };
    search.explore(vec![(sample, 1.0)]);
    let rank = |found: &Candidate| {
        // If no candidate has a time, the outermost objects win, since they give the clearest error message.
        let rows = if found.has_time { found.rows.round() as u64 } else { 0 };
        let is_plain = found.shape.leaf == Leaf::Object;
        std::cmp::Reverse((found.has_time, found.rows > 1.0, found.eventfulness, rows, is_plain))
    };
    search.found.sort_by_key(rank);
    search.found
}

struct Search<'a> {
    sample: &'a Node,
    path: Vec<Step>,
    /// The values before each step of the path, and after the last.
    levels: Vec<Group<'a>>,
    found: Vec<Candidate>,
}

impl<'a> Search<'a> {
    fn explore(&mut self, group: Group<'a>) {
        let Some(&(first, _)) = group.iter().find(|(node, _)| node.count() > 0) else { return };
        if self.path.len() > DEEPEST || self.found.len() >= PLACES {
            return;
        }
        self.levels.push(group.clone());
        let is_item = self.path.last() == Some(&Step::Each);
        let weight: f64 = group.iter().map(|(_, weight)| weight).sum();
        if let Node::Object(_) = first {
            if is_item {
                self.add(Leaf::Object, weight);
            }
            for keys in parallel_lists(&group) {
                let rows =
                    |(node, weight): &(&Node, f64)| node.get(&keys[0]).map_or(0, Node::count) as f64 * weight;
                let rows = group.iter().map(rows).sum();
                self.add(Leaf::Lists(keys), rows);
            }
        } else if is_item && first.is_list() {
            self.add(Leaf::Array(self.names_of_items(&group)), weight);
        }
        let is_map = is_map(first);
        if is_map || matches!(first, Node::Array(_)) {
            let items = |&(node, weight): &(&'a Node, f64)| {
                let weight = weight * node.count() as f64 / node.items().len() as f64;
                node.values().map(move |item| (item, weight))
            };
            self.step(Step::Each, group.iter().flat_map(items).collect());
        }
        if matches!(first, Node::Object(_)) && !(is_map && first.count() > 8) {
            let mut seen = HashSet::default();
            let objects = group.iter().filter(|(node, _)| matches!(node, Node::Object(_)));
            let members = objects.flat_map(|(node, _)| node.items());
            for (key, _) in members.filter(|(key, node)| node.count() > 0 && seen.insert(key)).take(PLACES) {
                let inner = group.iter().filter_map(|(node, weight)| Some((node.get(key)?, *weight)));
                self.step(Step::Key(key.clone()), inner.collect());
            }
        }
        self.levels.pop();
    }

    fn step(&mut self, step: Step, group: Group<'a>) {
        self.path.push(step);
        self.explore(group);
        self.path.pop();
    }

    /// For rows that are arrays: the names in a list beside them or in the first row, or else numbers.
    fn names_of_items(&self, rows: &Group) -> Vec<String> {
        let first = rows[0].0;
        let names = |list: &Node| -> Option<Vec<String>> {
            let name = |item: &Node| match item.get("name").unwrap_or(item).scalar()? {
                Value::Text(name) if !is_value(name) => Some(name.trim().to_owned()),
                _ => None,
            };
            list.values().map(name).collect::<Option<Vec<_>>>().filter(|names| names.len() == first.count())
        };
        let parent = self.levels.len().checked_sub(3).map(|level| self.levels[level][0].0);
        let beside =
            ["columns", "fields", "header", "headers"].iter().find_map(|key| names(parent?.get(key)?));
        let width = first.items().len();
        beside.or_else(|| names(first)).unwrap_or_else(|| (1..=width).map(|n| format!("column{n}")).collect())
    }

    fn add(&mut self, leaf: Leaf, rows: f64) {
        let is_lists = matches!(leaf, Leaf::Lists(_));
        let case_level = self.levels.len().saturating_sub(if is_lists { 1 } else { 2 });
        let has_cases = self.levels[case_level].len() > 1;
        // An object's own fields may come after its events, so the first of many objects is read whole.
        let is_held =
            |level: &Group| level.len() > 1 && level.iter().any(|(node, _)| matches!(node, Node::Object(_)));
        let streamed = (1..self.path.len())
            .find(|&taken| is_held(&self.levels[taken]) && self.path[taken] != Step::Each)
            .unwrap_or(self.path.len());
        let mut shape = Shape { path: self.path.clone(), leaf, has_cases, numbers_cases: has_cases };
        let columns = Columns::of(self.sample, &shape);
        let sequence = columns.sequence(has_cases);
        shape.numbers_cases = sequence.as_deref() == Some(CASE_NUMBER) && columns.get(CASE_NUMBER).is_some();
        let id = if has_cases { None } else { sequence.as_ref().and_then(|name| columns.get(name)) };
        let id =
            id.filter(|id| id.name.starts_with(CASE) && id.values.iter().all(|value| *value == id.values[0]));
        let constants = id.map(|column| (column.name.clone(), Value::Text(column.values[0].clone().into())));
        let is_named = names::ends_in(&words(&shape.name()), EVENT_WORDS);
        let eventfulness = if is_named { 3 } else { columns.eventfulness() };
        let has_time = columns.own().any(Column::holds_times);
        let constants = constants.into_iter().collect();
        self.found.push(Candidate { shape, streamed, constants, sequence, has_time, eventfulness, rows });
    }
}

/// The keys of the lists that have the same length in every object, for each such set.
fn parallel_lists(group: &Group) -> Vec<Vec<String>> {
    let longest = group.iter().max_by_key(|(node, _)| node.values().map(Node::count).max());
    let Some((longest, _)) = longest else { return Vec::new() };
    // Objects of scalars are lists only where the file is one such table, as pandas writes it.
    let is_list = |list: &Node| list.is_list() && (group.len() == 1 || matches!(list, Node::Array(_)));
    let mut sets: Vec<(&Node, Vec<String>)> = Vec::new();
    for (key, list) in longest.items().iter().filter(|(_, list)| is_list(list)) {
        let lines_up =
            |other: &Node| other.count() == list.count() && other.items()[0].0 == list.items()[0].0;
        match sets.iter_mut().find(|(other, _)| lines_up(other)) {
            Some((_, keys)) => keys.push(key.clone()),
            None => sets.push((list, vec![key.clone()])),
        }
    }
    sets.into_iter().map(|(_, keys)| keys).take(8).collect()
}

/// Whether an object's keys are data, such as ids: all its members look alike.
fn is_map(node: &Node) -> bool {
    fn keys(node: &Node) -> Option<(bool, HashSet<&String>)> {
        let inner = if let Node::Array(_) = node { &node.items().first()?.1 } else { node };
        Some((matches!(node, Node::Array(_)), inner.items().iter().map(|(key, _)| key).collect()))
    }
    let mut members = node.values().filter_map(keys);
    let Some((is_array, first)) = members.next() else { return false };
    let is_alike = |(own_is_array, own): (bool, HashSet<&String>)| {
        own_is_array == is_array && 2 * own.intersection(&first).count() > own.len().max(first.len())
    };
    // A single member has no other to resemble, so it is taken for a case only under a key that may be an id.
    let has_id = node.items()[0].0.contains(|c: char| c.is_ascii_digit());
    let has_several = node.values().filter(|member| member.count() > 0).count() > 1;
    matches!(node, Node::Object(_)) && !first.is_empty() && (has_several || has_id) && members.all(is_alike)
}

#[derive(Default)]
struct Column {
    name: String,
    /// The words of the name, without [`CASE`].
    words: String,
    values: Vec<String>,
    /// The case that each value came in.
    cases: Vec<i64>,
}

/// The columns of the first rows of one shape.
struct Columns {
    columns: Vec<Column>,
    rows: usize,
}

impl Column {
    fn holds_times(&self) -> bool {
        let mostly = |test: fn(&str) -> bool| {
            3 * self.values.iter().filter(|value| test(value)).count() > 2 * self.values.len()
        };
        let has_digits = |value: &str| value.contains(|c: char| c.is_ascii_digit());
        mostly(is_date) || (names::time_rank(&self.words).is_some() && mostly(has_digits))
    }

    /// Whether no two cases have the same value.
    fn tells_cases_apart(&self) -> bool {
        let mut cases = HashMap::default();
        self.values.iter().zip(&self.cases).all(|(value, case)| *cases.entry(value).or_insert(case) == case)
    }
}

impl Columns {
    fn of(sample: &Node, shape: &Shape) -> Self {
        let mut table = Self { columns: Vec::new(), rows: 0 };
        let mut positions: HashMap<String, usize> = HashMap::default();
        let mut cells = 0;
        // The visitor never fails.
        let _ = Rows::new(shape, Fields::new()).of(sample, &shape.path, &mut |fields| {
            let Ok(fields) = fields else { return Ok(()) };
            let case =
                if let Some(Value::Integer(case)) = keyed::last(fields, CASE_NUMBER) { *case } else { 0 };
            for (name, value) in fields.iter().filter(|(_, value)| *value != Value::Null) {
                let position = *positions.entry(name.clone()).or_insert(table.columns.len());
                if position == table.columns.len() {
                    let words = words(name.strip_prefix(CASE).unwrap_or(name));
                    table.columns.push(Column { name: name.clone(), words, ..Column::default() });
                }
                let text = value.text();
                table.columns[position].values.push(text[..text.floor_char_boundary(100)].to_owned());
                table.columns[position].cases.push(case);
            }
            table.rows += 1;
            cells += fields.len();
            stop_if(table.rows == ROWS || cells >= 20 * ROWS)
        });
        table
    }

    fn get(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| column.name == name)
    }

    /// The columns of the rows themselves, which most of them fill.
    fn own(&self) -> impl Iterator<Item = &Column> {
        self.columns.iter().filter(|own| !own.name.starts_with(CASE) && 2 * own.values.len() >= self.rows)
    }

    fn eventfulness(&self) -> u8 {
        let of = |column: &Column| match names::type_rank(&column.words) {
            _ if column.words.ends_with("id") || column.holds_times() => 0,
            Some(_) if ["event", "activity", "action"].iter().any(|word| column.words.contains(word)) => 3,
            Some(_) if column.words.contains("type") => 2,
            Some(_) => 1,
            None => 0,
        };
        self.own().map(of).max().unwrap_or(0)
    }

    /// Chooses the column that identifies a case. The enclosing objects may instead be pages or days, whose events then
    /// have a sequence column of their own.
    fn sequence(&self, has_cases: bool) -> Option<String> {
        let rank = |column: &Column| names::sequence_rank(&column.words);
        let own_best =
            self.own().filter_map(|column| Some((rank(column)?, column))).min_by_key(|(rank, _)| *rank);
        let own = own_best.map_or(usize::MAX, |(rank, _)| rank);
        let own_name = own_best.map(|(_, column)| column.name.clone());
        let id_rank = |column: &Column| match column.name.as_str() {
            CASE_NUMBER => None,
            CASE_KEY if column.holds_times() => None,
            CASE_KEY => Some(names::ANY_ID),
            _ => rank(column)
                .or(["name", "seq idx"].contains(&column.words.as_str()).then_some(names::ANY_ID + 1)),
        };
        let is_inherited =
            |column: &&Column| column.name.starts_with(CASE) && column.values.len() >= self.rows;
        let inherited = || self.columns.iter().filter(is_inherited);
        let ids = || inherited().filter_map(|column| Some((id_rank(column)?, column)));
        let best = ids().filter(|(_, column)| column.tells_cases_apart()).min_by_key(|(rank, _)| *rank);
        // The same case may come again, as when each day's export is added to one file.
        let best = best.or(ids().filter(|(rank, _)| *rank <= 1).min_by_key(|(rank, _)| *rank));
        match best {
            // The events' own column must not lose to one that is named after the cases.
            _ if own <= 1 => inherited().next().and(own_name),
            Some((rank, column)) if has_cases || (rank < names::ANY_ID && own >= names::ANY_ID) => {
                Some(column.name.clone())
            }
            _ if has_cases && own < names::ANY_ID => own_name,
            _ => has_cases.then(|| CASE_NUMBER.to_owned()),
        }
    }
}
