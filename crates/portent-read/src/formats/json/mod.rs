//! JSON, wherever it keeps its events: a line each, in an array at any depth, nested in cases, or as lists.

mod columnar;
mod document;
mod node;
mod ocel;
mod search;
mod shape;
mod tokens;

use portent_core::error::{Error, Result, message};

use super::journal::{self, Journal};
use super::keyed::{Keyed, Objects, VisitFields};
use crate::files::text::Text;
use crate::options::FileOptions;
use crate::table::{About, Halt, RawTable, Scan, finished, listed, quoted};
use columnar::Columnar;
pub(super) use document::is_filler;
use document::{Document, Step};
use search::Candidate;
use shape::{Leaf, Rows};

struct Json {
    document: Document,
    events: Candidate,
    columnar: Option<Columnar>,
    /// The other places that hold rows with times.
    others: Vec<String>,
}

/// Whether a text begins like JSON. A log's line may begin with a bracket too, but is then no JSON.
pub(super) fn begins(head: &str) -> bool {
    let mut lines = head.lines().skip_while(|line| is_filler(line));
    let mut marks = lines.clone().flat_map(str::chars).filter(|letter| !letter.is_whitespace());
    match (marks.next(), marks.next()) {
        (Some('{'), Some('"' | '}')) | (Some('['), Some('{' | ']')) => true,
        (Some('['), _) => lines.next().is_some_and(|line| {
            serde_json::from_str::<serde::de::IgnoredAny>(line).map_or_else(|cause| cause.is_eof(), |_| true)
        }),
        _ => false,
    }
}

pub(super) fn open(text: Text, head: &str, options: &FileOptions) -> Result<Box<dyn RawTable>> {
    let document = Document::new(text, head);
    let sample = document.sample()?;
    if let (Some(version), None) = (ocel::version(&sample), &options.table) {
        return Keyed::open(ocel::Ocel::open(document, version, options)?);
    }
    let name = &document.text.input.name;
    options.refuse_object_type(name)?;
    let is_journal = sample.values().next().is_some_and(|first| first.get(journal::TIME).is_some());
    let split = columnar::split_columns(&sample);
    let mut candidates = search::candidates(&sample);
    candidates.retain(|found| !is_journal || found.shape.path == [Step::Each]);
    drop(sample);
    let mut places: Vec<String> = Vec::new();
    for place in candidates.iter().filter(|found| found.has_time).map(|found| found.shape.name()) {
        if !places.contains(&place) {
            places.push(place);
        }
    }
    if let Some(asked) = &options.table {
        candidates.retain(|found| found.shape.name() == *asked);
        if candidates.is_empty() {
            return Err(Error::usage(format!("{name} has no rows under {}", quoted(asked)))
                .with_fix(message!("leave ‹table› out, or give it one of {list}", list = listed(&places))));
        }
        places.clear();
    }
    let Some(events) = candidates.into_iter().next() else {
        // If a line is broken, reporting that is more useful than reporting that there are no rows.
        finished(document.each(&[Step::Each], &mut |place, _, node| {
            let fault = node.err().ok_or(Halt::Enough)?;
            Err(Error::data(format!("{place}: {fault}")).with_fix("export the log again").into())
        }))?;
        return Err(Error::data(format!("{name} has no rows")).with_fix("check the export"));
    };
    places.retain(|place| split.is_none() && *place != events.shape.name());
    let columnar = match &events.shape.leaf {
        _ if let Some(columns) = &split => Some(Columnar::of_split(&document, columns)?),
        Leaf::Lists(keys) if !events.shape.has_cases => {
            Some(Columnar::copy(&document, &events.shape.path, keys, &[])?)
        }
        _ => None,
    };
    let json = Json { document, events, columnar, others: places };
    if is_journal { Keyed::open(Journal(json)) } else { Keyed::open(json) }
}

impl Objects for Json {
    fn about(&self) -> About {
        let format = self.document.text.describe(if self.document.has_lines { "JSON Lines" } else { "JSON" });
        let lists = if matches!(self.events.shape.leaf, Leaf::Lists(_)) { ", a list a column" } else { "" };
        let path = self.events.shape.name();
        let under = if path == "." { String::new() } else { format!(", under {}", quoted(&path)) };
        let mut about = About::new(format!("{format}{lists}{under}"));
        about.roles.sequence = self.events.sequence.clone().map(|name| vec![name]);
        let note = message!(
            "The events are taken from {path}. Other rows with times, which ‹table› would read, are under {others}.",
            path = quoted(&path),
            others = listed(&self.others)
        );
        about.with_notes((!self.others.is_empty()).then_some(note))
    }

    fn each(&self, visit: &mut VisitFields) -> Scan {
        let Candidate { shape, streamed, constants, .. } = &self.events;
        if let Some(columnar) = &self.columnar {
            return columnar.each(&self.document.text.input.name, constants, visit);
        }
        let mut rows = Rows::new(shape, constants.clone());
        self.document.each(&shape.path[..*streamed], &mut |place, trail, node| match node {
            Ok(node) => rows.of_streamed(node, *streamed, trail, &mut |fields| visit(place, fields)),
            Err(fault) => visit(place, Err(fault)),
        })
    }
}
