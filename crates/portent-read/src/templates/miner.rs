//! Learns the templates of a stream of messages, in bounded memory, and finds each message's.
//!
//! A message takes the oldest template that fits it, and templates never change. So a message keeps its
//! type whatever is learned later.

use foldhash::HashMap;

use super::cluster::Clusters;
use super::tokens::{self, Class, Lexer, Token, WILDCARD};

/// The most templates of one log.
pub(super) const MOST_TEMPLATES: usize = 5000;
/// Once the messages that fit no template take this much memory, templates are made of them.
const PENDING_BYTES: usize = 16 << 20;

/// Templates, oldest first, with a trie of their tokens.
pub(super) struct Templates {
    pub texts: Vec<String>,
    nodes: Vec<Node>,
}

#[derive(Default)]
struct Node {
    children: HashMap<Box<str>, usize>,
    wildcard: Option<usize>,
    /// The template that ends here, and whether it has more than wildcards and marks.
    end: Option<(usize, bool)>,
    /// The oldest template that passes through here.
    oldest: usize,
}

impl Templates {
    pub fn new(known: &[String]) -> Self {
        let mut templates = Self { texts: Vec::new(), nodes: vec![Node::default()] };
        for text in known {
            templates.add(text.clone());
        }
        templates
    }

    fn add(&mut self, text: String) {
        let number = self.texts.len();
        let mut at = 0;
        let mut has_words = false;
        for token in Lexer::new(&text) {
            let next = self.nodes.len();
            let node = &mut self.nodes[at];
            at = match token.text(&text) {
                WILDCARD => *node.wildcard.get_or_insert(next),
                word => *node.children.entry(word.into()).or_insert(next),
            };
            if at == next {
                self.nodes.push(Node { oldest: number, ..Node::default() });
            }
            has_words |= matches!(token.class, Class::Word | Class::Name);
        }
        if self.nodes[at].end.is_none() {
            self.nodes[at].end = Some((number, has_words));
            self.texts.push(text);
        }
    }

    /// The template of a message. `tokens` is scratch space, and holds the message's tokens afterwards.
    pub fn find(&self, message: &str, tokens: &mut Vec<Token>) -> Option<&str> {
        tokens::of_message(message, tokens);
        let has_words = tokens.iter().any(|token| token.class == Class::Word);
        let mut oldest = usize::MAX;
        self.search(0, message, tokens, has_words, &mut oldest);
        self.texts.get(oldest).map(String::as_str)
    }

    /// Finds the oldest template that fits. One with only wildcards and marks never fits a message that has words.
    fn search(&self, at: usize, message: &str, tokens: &[Token], has_words: bool, oldest: &mut usize) {
        let node = &self.nodes[at];
        if node.oldest >= *oldest {
            return;
        }
        let Some((token, rest)) = tokens.split_first() else {
            let fitting = node.end.filter(|(_, says_something)| *says_something || !has_words);
            *oldest = fitting.map_or(*oldest, |(number, _)| number.min(*oldest));
            return;
        };
        let literal =
            if token.class == Class::Value { None } else { node.children.get(token.text(message)).copied() };
        let wildcard = if token.class == Class::Mark { None } else { node.wildcard };
        for next in literal.into_iter().chain(wildcard) {
            self.search(next, message, rest, has_words, oldest);
        }
    }
}

pub(super) struct Miner {
    templates: Templates,
    pending: Clusters,
    tokens: Vec<Token>,
}

impl Miner {
    pub fn new(known: &[String]) -> Self {
        Self { templates: Templates::new(known), pending: Clusters::default(), tokens: Vec::new() }
    }

    pub fn add(&mut self, message: &str) {
        let is_new = self.room() > 0 && self.templates.find(message, &mut self.tokens).is_none();
        if is_new && !self.tokens.is_empty() {
            self.pending.add(message, &self.tokens, 1);
            // Only the commonest get a template now, which leaves room for the rest of the log.
            if self.pending.bytes > PENDING_BYTES {
                self.settle(self.room().div_ceil(4));
            }
        }
    }

    fn room(&self) -> usize {
        MOST_TEMPLATES.saturating_sub(self.templates.texts.len())
    }

    fn settle(&mut self, room: usize) {
        if self.pending.bytes == 0 {
            return;
        }
        for text in &self.templates.texts {
            self.pending.add(text, &Lexer::new(text).collect::<Vec<_>>(), 0);
        }
        for text in std::mem::take(&mut self.pending).into_templates(room) {
            self.templates.add(text);
        }
    }

    pub fn finish(mut self) -> Templates {
        self.settle(self.room());
        self.templates
    }
}
