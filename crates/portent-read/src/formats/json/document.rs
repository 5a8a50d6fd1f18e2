//! A JSON file as a stream of the values at one path. The file itself counts as an array of its documents.

use std::rc::Rc;

use portent_core::error::Result;
use serde::de::IgnoredAny;

use super::node::{Items, Node};
use super::tokens::{Token, Tokens};
use crate::files::text::Text;
use crate::table::{Place, Scan, finished, stop_if};

/// About how much of a file is held to find its shape.
const SAMPLE_BYTES: usize = 64 << 20;

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Step {
    Key(String),
    /// Every item of an array, or every member of an object.
    Each,
}

pub(super) struct Document {
    pub text: Text,
    /// Whether each line is a document. A broken line spoils only itself.
    pub has_lines: bool,
}

/// The route by which the stream reached a value.
#[derive(Default)]
pub(super) struct Trail {
    /// The key of each [`Step::Each`] on the way that was in an object.
    pub keys: Vec<Option<String>>,
    /// How many arrays and objects the last such step has gone through.
    pub parents: u64,
}

/// A value that is about to be read, or what is wrong with its line.
pub(super) type Found<'a> = std::result::Result<(Token, &'a mut Tokens), &'a str>;

type Reached<'a> = dyn FnMut(Place, &Trail, Found) -> Scan + 'a;

type VisitNode<'a> = dyn FnMut(Place, &Trail, std::result::Result<&Node, &str>) -> Scan + 'a;

/// Whether a line is empty or a comment.
pub(in crate::formats) fn is_filler(line: &str) -> bool {
    let line = line.trim();
    line.is_empty() || ["#", "//", "```"].iter().any(|mark| line.starts_with(mark))
}

impl Document {
    pub fn new(text: Text, head: &str) -> Self {
        let lines: Vec<&str> = head.lines().filter(|line| !is_filler(line)).take(2).collect();
        let is_whole = |line: &&str| serde_json::from_str::<IgnoredAny>(line).is_ok();
        let opens = lines.first().is_some_and(|line| line.trim_end().ends_with(['{', '[', ',']));
        let is_commented = head.lines().any(|line| is_filler(line) && !line.trim().is_empty());
        Self { text, has_lines: (lines.len() == 2 || is_commented) && !opens && lines.iter().any(is_whole) }
    }

    /// An array of the first documents, each a sample of itself.
    pub fn sample(&self) -> Result<Node> {
        let mut documents = Items::default();
        let mut room = SAMPLE_BYTES;
        finished(self.reach(&[Step::Each], &mut |_, _, found| {
            match found {
                Ok((Token::Array, tokens)) if !self.has_lines && documents.count == 0 => {
                    // Nothing can follow the array that is the whole file, so its first items are enough.
                    let mut items = Items::default();
                    while !items.is_full(room)
                        && let Some((_, first)) = tokens.next_item()?
                    {
                        items.add_sample(String::new(), first, tokens, &mut room)?;
                    }
                    let is_cut = items.is_full(room);
                    documents = Items { kept: vec![(String::new(), Node::Array(items))], count: 1 };
                    return stop_if(is_cut);
                }
                Ok((first, tokens)) => documents.add_sample(String::new(), first, tokens, &mut room)?,
                Err(_) => {}
            }
            stop_if(documents.is_full(room))
        }))?;
        Ok(Node::Array(documents))
    }

    /// Visits each whole value at the path.
    pub fn each(&self, path: &[Step], visit: &mut VisitNode) -> Scan {
        self.reach(path, &mut |place, trail, found| match found {
            Ok((first, tokens)) => {
                let node = Node::read(first, tokens)?;
                tokens.next_row();
                visit(place, trail, Ok(&node))
            }
            Err(fault) => visit(place, trail, Err(fault)),
        })
    }

    /// Stops before each value at the path, which begins with [`Step::Each`] for the documents.
    pub(super) fn reach(&self, path: &[Step], reached: &mut Reached) -> Scan {
        let name = &self.text.input.name;
        let file: Rc<str> = name.as_str().into();
        let place = Place { file: name, unit: if self.has_lines { "line" } else { "object" }, number: 0 };
        let trail = Trail { keys: vec![None], parents: 0 };
        let mut walk = Walk { counts_values: !self.has_lines, place, trail, reached };
        if !self.has_lines {
            return walk.documents(&mut Tokens::new(file, "", Some(self.text.stream()?)), &path[1..]);
        }
        self.text.each_line(|line| {
            let line = line.trim_start_matches('\u{feff}').trim();
            walk.place.number += 1;
            match serde_json::from_str::<IgnoredAny>(line) {
                Ok(_) => walk.documents(&mut Tokens::new(file.clone(), line, None), &path[1..]),
                Err(_) if is_filler(line) => Ok(()),
                Err(cause) => {
                    let fault = format!("it is not JSON: {cause}").replace(" line 1 column", " column");
                    (walk.reached)(walk.place, &walk.trail, Err(&fault))
                }
            }
        })
    }
}

struct Walk<'a, 'r> {
    /// Whether a row's place is given as the number of its value, rather than of its line.
    counts_values: bool,
    place: Place<'a>,
    trail: Trail,
    reached: &'a mut Reached<'r>,
}

impl Walk<'_, '_> {
    fn documents(&mut self, tokens: &mut Tokens, path: &[Step]) -> Scan {
        while let Some(first) = tokens.next_document()? {
            self.value(first, tokens, path)?;
        }
        Ok(())
    }

    fn value(&mut self, first: Token, tokens: &mut Tokens, path: &[Step]) -> Scan {
        tokens.next_row();
        let Some((step, rest)) = path.split_first() else {
            self.place.number += u64::from(self.counts_values);
            return (self.reached)(self.place, &self.trail, Ok((first, tokens)));
        };
        if matches!(first, Token::Scalar(_)) {
            return Ok(());
        }
        self.trail.parents += u64::from(*step == Step::Each && !rest.contains(&Step::Each));
        while let Some((key, first)) = tokens.next_item()? {
            match step {
                Step::Key(wanted) if key.as_ref() == Some(wanted) => self.value(first, tokens, rest)?,
                Step::Key(_) => tokens.skip(&first)?,
                Step::Each => {
                    self.trail.keys.push(key);
                    self.value(first, tokens, rest)?;
                    self.trail.keys.pop();
                }
            }
        }
        Ok(())
    }
}
