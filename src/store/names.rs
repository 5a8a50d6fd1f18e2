//! Numbers the names of types or sequences in order of first appearance, in bounded memory.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use rusqlite::{Connection, OptionalExtension, Statement};
use unicode_normalization::UnicodeNormalization;

use super::catalog::highest_id;
use crate::error::{Error, Result};

/// The most names, and the most bytes of them, held in memory. Others are looked up in the store.
const CACHED_NAMES: usize = 7 << 18;
const CACHED_BYTES: usize = 24 << 20;

/// A name's id, and where the name lies in [`Names::text`].
struct Entry {
    start: u32,
    end: u32,
    id: u32,
}

pub(super) struct Names<'a> {
    select: Statement<'a>,
    insert: Statement<'a>,
    /// How many names the table holds.
    count: u32,
    last_id: u32,
    /// How many entries are another spelling of a stored name.
    aliases: usize,
    text: String,
    entries: HashTable<Entry>,
    hasher: RandomState,
}

impl<'a> Names<'a> {
    pub fn new(connection: &'a Connection, table: &str) -> Result<Self> {
        Ok(Self {
            select: connection.prepare(&format!("SELECT id FROM {table} WHERE name = ?1"))?,
            insert: connection.prepare(&format!("INSERT INTO {table} (id, name) VALUES (?1, ?2)"))?,
            count: connection.query_row(&format!("SELECT count(*) FROM {table}"), [], |row| row.get(0))?,
            last_id: highest_id(connection, table)? as u32,
            aliases: 0,
            text: String::new(),
            entries: HashTable::new(),
            hasher: RandomState::default(),
        })
    }

    /// The name's id, which is new if the name is.
    pub fn id(&mut self, name: &str) -> Result<u32> {
        let hash = self.hasher.hash_one(name.as_bytes());
        if let Some(entry) = self.entries.find(hash, |entry| entry.name(&self.text) == name.as_bytes()) {
            return Ok(entry.id);
        }
        let all_are_cached = self.entries.len() == self.count as usize && self.aliases == 0;
        let stored =
            if all_are_cached { None } else { self.select.query_row([name], |row| row.get(0)).optional()? };
        // A store of schema 2 kept names in whichever Unicode form they came.
        let stored = match stored {
            None if !name.is_ascii() && !all_are_cached => {
                let decomposed: String = name.nfd().collect();
                let id = self.select.query_row([decomposed], |row| row.get(0)).optional()?;
                self.aliases += usize::from(id.is_some());
                id
            }
            stored => stored,
        };
        let id = stored.map_or_else(|| self.add(name), Ok)?;
        if self.entries.len() < CACHED_NAMES && self.text.len() + name.len() <= CACHED_BYTES {
            let start = self.text.len() as u32;
            self.text.push_str(name);
            let entry = Entry { start, end: self.text.len() as u32, id };
            self.entries.insert_unique(hash, entry, |entry| self.hasher.hash_one(entry.name(&self.text)));
        }
        Ok(id)
    }

    fn add(&mut self, name: &str) -> Result<u32> {
        self.last_id = self.last_id.checked_add(1).ok_or_else(|| {
            Error::data("a store holds at most 4,294,967,295 types, and as many sequences")
                .with_fix("split the log over several stores")
        })?;
        self.insert.execute((self.last_id, name))?;
        self.count += 1;
        Ok(self.last_id)
    }
}

impl Entry {
    fn name<'t>(&self, text: &'t str) -> &'t [u8] {
        &text.as_bytes()[self.start as usize..self.end as usize]
    }
}
