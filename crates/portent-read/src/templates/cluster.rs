//! Groups messages into templates.
//!
//! Drain (He et al., 2017) joins messages that share enough of their words, and the right share differs
//! by system. Here a word becomes a wildcard only on evidence: messages that are otherwise equal have a
//! value in its place, or many other words.

use std::cmp::Reverse;
use std::hash::BuildHasher;

use foldhash::quality::FixedState;
use foldhash::{HashMap, HashSet};

use super::tokens::{Class, Token, WILDCARD};

/// This many different words in one position are values, such as users. Fewer are states, such as `on` and `off`.
const WORDS_OF_A_VALUE: usize = 4;
/// The same threshold for words that usually say what happened: the first word, verbs, and names from the code.
const WORDS_OF_A_SUBJECT: usize = 12;
/// Two positions are masked together only in messages with at most this many words, and enough shared ones.
const MOST_WORDS_FOR_PAIRS: usize = 24;
const SHARED_WORDS_FOR_PAIRS: usize = 3;

#[derive(Clone)]
struct Part {
    class: Class,
    text: Box<str>,
    follows_space: bool,
    hash: u64,
}

/// Messages with the same words and marks.
struct Cluster {
    parts: Vec<Part>,
    messages: u64,
}

#[derive(Default)]
pub(super) struct Clusters {
    clusters: Vec<Cluster>,
    by_hash: HashMap<u64, usize>,
    /// About how much memory the clusters take.
    pub bytes: usize,
}

/// A token's term in its message's hash. The terms are added, so that one can be subtracted again.
fn hash(position: usize, class: Class, text: &str) -> u64 {
    let text = if matches!(class, Class::Name | Class::Value) { WILDCARD } else { text };
    FixedState::default().hash_one((position, text))
}

impl Part {
    fn mask(&mut self, position: usize) {
        self.hash = hash(position, Class::Value, WILDCARD);
        self.class = Class::Value;
        self.text = WILDCARD.into();
    }

    fn is_subject(&self) -> bool {
        let is_constant = self.text.rsplit('.').next().is_some_and(|last| !last.contains(char::is_lowercase));
        let is_hump = |pair: &[u8]| pair[0].is_ascii_lowercase() && pair[1].is_ascii_uppercase();
        let is_code = self.text.as_bytes().windows(2).any(is_hump);
        is_constant || is_code || ["ed", "ing"].iter().any(|end| self.text.ends_with(end))
    }
}

impl Cluster {
    fn hash(&self) -> u64 {
        self.parts.iter().fold(0, |sum, part| sum.wrapping_add(part.hash))
    }

    fn count(&self, class: Class) -> usize {
        self.parts.iter().filter(|part| part.class == class).count()
    }

    /// Merges in messages with the same hash. A name that differs between them is masked as a value.
    fn absorb<'a>(&mut self, texts: impl Iterator<Item = &'a str>, messages: u64) {
        self.messages += messages;
        for (position, (part, text)) in self.parts.iter_mut().zip(texts).enumerate() {
            if part.class == Class::Name && *part.text != *text {
                part.mask(position);
            }
        }
    }

    fn template(&self) -> String {
        let spaced =
            self.parts.iter().flat_map(|part| [if part.follows_space { " " } else { "" }, &part.text]);
        spaced.collect::<String>().trim_start().to_owned()
    }
}

impl Clusters {
    /// Adds a message that occurred `messages` times. A known template is added with zero, so it is only evidence.
    pub fn add(&mut self, message: &str, tokens: &[Token], messages: u64) {
        let shares =
            (0..).zip(tokens).map(|(position, token)| hash(position, token.class, token.text(message)));
        let index =
            *self.by_hash.entry(shares.clone().fold(0, u64::wrapping_add)).or_insert(self.clusters.len());
        if let Some(cluster) = self.clusters.get_mut(index) {
            return cluster.absorb(tokens.iter().map(|token| token.text(message)), messages);
        }
        let part = |(token, hash): (&Token, u64)| Part {
            hash,
            class: token.class,
            text: token.text(message).into(),
            follows_space: token.follows_space,
        };
        let parts: Vec<Part> = tokens.iter().zip(shares).map(part).collect();
        self.bytes += parts.iter().map(|part| 2 * size_of::<Part>() + part.text.len()).sum::<usize>();
        self.clusters.push(Cluster { parts, messages });
    }

    /// The commonest templates, up to `room` of them. One comes before any that is more general.
    pub fn into_templates(mut self, room: usize) -> Vec<String> {
        while self.generalize(false) || self.generalize(true) {}
        self.clusters.retain(|cluster| cluster.messages > 0);
        self.clusters.sort_by_key(|cluster| Reverse(cluster.messages));
        self.clusters.truncate(room);
        self.clusters.sort_by_key(|cluster| cluster.count(Class::Value));
        self.clusters.iter().map(Cluster::template).collect()
    }

    /// Masks the places, one or two at a time, where otherwise equal clusters have values. Returns whether any joined.
    fn generalize(&mut self, in_pairs: bool) -> bool {
        let before = self.clusters.len();
        let longest = self.clusters.iter().map(|cluster| cluster.parts.len()).max().unwrap_or(0);
        for last in (0..longest).rev() {
            let mut masks = Vec::new();
            for group in self.alike_but_at(last, in_pairs).chunk_by(|one, other| one.0 == other.0) {
                let [((_, first), _), _, ..] = *group else { continue };
                let places = if in_pairs { &[first, last][..] } else { &[last] };
                let group: Vec<usize> = group.iter().map(|(_, index)| *index).collect();
                if self.holds_values(&group, places) {
                    masks.extend(group.iter().flat_map(|index| places.iter().map(|place| (*index, *place))));
                }
            }
            for &(index, place) in &masks {
                let part = &mut self.clusters[index].parts[place];
                if part.class == Class::Word {
                    part.mask(place);
                }
            }
            if !masks.is_empty() {
                self.join_equals();
            }
        }
        self.clusters.len() < before
    }

    /// Lists each cluster under the hash of its tokens without the one at `last`, and if `in_pairs` without each
    /// earlier token in turn. The list is sorted, so clusters that differ only in those tokens are together.
    fn alike_but_at(&self, last: usize, in_pairs: bool) -> Vec<((u64, usize), usize)> {
        let mut keyed = Vec::new();
        for (index, cluster) in self.clusters.iter().enumerate() {
            let Some(part) = cluster.parts.get(last).filter(|part| part.class != Class::Mark) else {
                continue;
            };
            let rest = cluster.hash().wrapping_sub(part.hash);
            if !in_pairs {
                keyed.push(((rest, last), index));
            } else if cluster.count(Class::Word) <= MOST_WORDS_FOR_PAIRS {
                let earlier =
                    cluster.parts[..last].iter().enumerate().filter(|(_, part)| part.class != Class::Mark);
                keyed.extend(earlier.map(|(first, part)| ((rest.wrapping_sub(part.hash), first), index)));
            }
        }
        keyed.sort_unstable();
        keyed
    }

    fn holds_values(&self, group: &[usize], places: &[usize]) -> bool {
        let parts = self.clusters[group[0]].parts.iter().enumerate();
        let shared =
            parts.filter(|(place, part)| part.class == Class::Word && !places.contains(place)).count();
        let holds_values = |&place: &usize| {
            let parts = || group.iter().map(|&index| &self.clusters[index].parts[place]);
            let words = || parts().filter(|part| part.class == Class::Word);
            let distinct = words().map(|part| &part.text).collect::<HashSet<_>>().len();
            let is_subject = place == 0
                || shared < 2
                || 2 * words().filter(|part| part.is_subject()).count() > words().count();
            let has_value = parts().any(|part| part.class == Class::Value);
            distinct >= if is_subject { WORDS_OF_A_SUBJECT } else { WORDS_OF_A_VALUE }
                || (has_value && !is_subject)
        };
        shared >= if places.len() == 1 { 1 } else { SHARED_WORDS_FOR_PAIRS }
            && places.iter().all(holds_values)
    }

    fn join_equals(&mut self) {
        self.by_hash.clear();
        for cluster in std::mem::take(&mut self.clusters) {
            let index = *self.by_hash.entry(cluster.hash()).or_insert(self.clusters.len());
            match self.clusters.get_mut(index) {
                Some(first) => first.absorb(cluster.parts.iter().map(|part| &*part.text), cluster.messages),
                None => self.clusters.push(cluster),
            }
        }
    }
}
