//! A JSON value in memory: whole, or as a sample of its first items.

use portent_core::error::Result;

use super::tokens::{Token, Tokens};
use crate::formats::keyed::Fields;
use crate::limits;
use crate::table::Value;

/// A sample keeps this many items of each array and object.
pub(super) const SAMPLED_ITEMS: usize = 200;
/// About what an item takes in memory, apart from its text.
const ITEM_BYTES: usize = 100;

pub(super) enum Node {
    Scalar(Value<'static>),
    Array(Items),
    Object(Items),
}

#[derive(Default)]
pub(super) struct Items {
    /// The items that are held, with their keys. In an array the keys are empty.
    pub kept: Vec<(String, Node)>,
    /// How many items the file has, whether they are held or not.
    pub count: usize,
}

impl Node {
    /// The whole value that begins with `first`.
    pub fn read(first: Token, tokens: &mut Tokens) -> Result<Self> {
        Self::read_at_most(first, tokens, &mut { limits::JSON_VALUES })
    }

    fn read_at_most(first: Token, tokens: &mut Tokens, values: &mut usize) -> Result<Self> {
        *values = values
            .checked_sub(1)
            .ok_or_else(|| tokens.beyond("an object holds more than the limit of 1,000,000 values"))?;
        if let Token::Scalar(value) = first {
            return Ok(Self::Scalar(value));
        }
        let mut items = Items::default();
        while let Some((key, first)) = tokens.next_item()? {
            items.kept.push((key.unwrap_or_default(), Self::read_at_most(first, tokens, values)?));
            items.count += 1;
        }
        Ok(Self::of(&first, items))
    }

    /// The first items at every depth, in about `room` bytes, which it reduces. No item takes over
    /// half of what is left, so a large one does not hide those after it.
    pub fn sample(first: Token, tokens: &mut Tokens, room: &mut usize) -> Result<Self> {
        tokens.next_row();
        if let Token::Scalar(value) = first {
            return Ok(Self::Scalar(value));
        }
        let mut items = Items::default();
        while let Some((key, first)) = tokens.next_item()? {
            items.add_sample(key.unwrap_or_default(), first, tokens, room)?;
        }
        Ok(Self::of(&first, items))
    }

    fn of(first: &Token, items: Items) -> Self {
        if matches!(first, Token::Array) { Self::Array(items) } else { Self::Object(items) }
    }

    pub fn items(&self) -> &[(String, Node)] {
        match self {
            Self::Scalar(_) => &[],
            Self::Array(items) | Self::Object(items) => &items.kept,
        }
    }

    /// How many items it has in the file.
    pub fn count(&self) -> usize {
        match self {
            Self::Scalar(_) => 0,
            Self::Array(items) | Self::Object(items) => items.count,
        }
    }

    pub fn get(&self, key: &str) -> Option<&Self> {
        self.items().iter().rfind(|(own, _)| own == key).map(|(_, node)| node)
    }

    pub fn scalar(&self) -> Option<&Value<'static>> {
        if let Self::Scalar(value) = self { Some(value) } else { None }
    }

    pub fn text(&self) -> Option<String> {
        Some(self.scalar()?.text().into_owned())
    }

    /// The items that are held, without their keys.
    pub fn values(&self) -> impl Iterator<Item = &Self> {
        self.items().iter().map(|(_, item)| item)
    }

    /// Whether it has items, and only scalars.
    pub fn is_list(&self) -> bool {
        !self.items().is_empty() && self.values().all(|item| item.scalar().is_some())
    }

    /// Adds its scalars under `name`. Nested objects give dotted names, and arrays are left out.
    pub fn flatten(&self, name: String, fields: &mut Fields) {
        match self {
            // One field more than the limit is kept, so that a note can say that some were left out.
            _ if fields.len() > limits::COLUMNS => {}
            _ if name.len() > limits::COLUMN_NAME_BYTES => fields.push((name, Value::Null)),
            Self::Scalar(value) => fields.push((name, value.clone())),
            Self::Array(_) => {}
            Self::Object(items) => {
                for (key, node) in &items.kept {
                    node.flatten(format!("{name}.{key}"), fields);
                }
            }
        }
    }
}

impl Items {
    pub fn is_full(&self, room: usize) -> bool {
        self.count >= SAMPLED_ITEMS || room == 0
    }

    pub fn add_sample(
        &mut self,
        key: String,
        first: Token,
        tokens: &mut Tokens,
        room: &mut usize,
    ) -> Result<()> {
        if self.is_full(*room) {
            tokens.skip(&first)?;
        } else {
            let granted = *room / 2;
            let mut left = granted;
            let node = Node::sample(first, tokens, &mut left)?;
            let text = if let Node::Scalar(Value::Text(text)) = &node { text.len() } else { 0 };
            *room = room.saturating_sub((granted - left).max(text) + key.len() + ITEM_BYTES);
            self.kept.push((key, node));
        }
        self.count += 1;
        Ok(())
    }
}
