//! Loads one source: adds its new events, and corrects or removes those that it has changed.

use indicatif::HumanCount;
use portent_core::event::{AttributeInfo, Clock};
use portent_read::{Events, Keys};
use rusqlite::Connection;
use rusqlite::types::Value;

use super::append::{Appender, Inserter, Row};
use super::attributes::{self, Owner};
use super::catalog::highest_id;
use super::changes::{self, Changes, Continued, Policy};
use super::id_set::IdSet;
use super::known::{Ingested, Known, Screen, create_incoming};
use super::names::Names;
use super::shifted::{self, Shift};
use super::values::Encoder;
use super::{Admit, Export, Store, Summary, keys, removal, sources};
use crate::error::{Error, Result, message};
use crate::progress::Progress;

#[derive(Debug, Clone, Copy, Default)]
struct Counts {
    read: u64,
    /// Events read whose time lies within the span of the log before this source.
    in_span: u64,
    added: u64,
    /// Events that the source brought before, and now lacks although it has earlier ones of their sequences.
    lacked: u64,
}

struct Loader<'a> {
    store: &'a Store,
    connection: &'a Connection,
    source: &'a dyn Events,
    export: Export,
    attributes: &'a [AttributeInfo],
    progress: &'a dyn Progress,
    /// The log before this source.
    before: Option<Summary>,
    /// The events that the source brought before.
    earlier: IdSet,
    changes: Changes<'a>,
    continued: &'a mut Continued,
    counts: Counts,
    moved: keys::Moved,
    /// The events that are to be removed.
    gone: IdSet,
    /// The events that would be, if no other source had brought them too.
    spared: IdSet,
}

pub(super) fn load(
    store: &Store,
    source: &dyn Events,
    (admit, export): (Admit, Export),
    screen: Screen,
    continued: &mut Continued,
    progress: &dyn Progress,
) -> Result<Ingested> {
    let connection = &store.connection;
    let name = source.name();
    let before = store.summary()?;
    if let Some(log) = before {
        source.require_clock(log.clock)?;
    }
    if source.keys().is_none() && store.reading_recipe()?.is_some_and(|recipe| recipe.has_key()) {
        progress
            .note(format!("{name} has no key, so its rows are matched by their sequence, time and type."));
    }
    progress.start("Loading", "events", source.expected());
    let origin = source.origin();
    let files = sources::register(connection, name, &origin, source.parts())?;
    let known = attributes::list(connection)?;
    let attributes = attributes::register(connection, &source.attributes(), Owner::Events, progress)?;
    let is_new = |own: &AttributeInfo| !known.iter().any(|known| known.id == own.id && known.of_events);
    let (own_files, other_files): (Vec<_>, Vec<_>) =
        store.source_files()?.into_iter().partition(|file| file.source == origin.location);
    let mut loader = Loader {
        store,
        connection,
        source,
        export,
        attributes: &attributes,
        progress,
        before,
        earlier: sources::events_of(connection, &own_files)?,
        changes: Changes::new(connection, &attributes, is_new),
        continued,
        counts: Counts::default(),
        moved: keys::Moved::default(),
        gone: IdSet::default(),
        spared: IdSet::default(),
    };
    if export.is_whole {
        loader.gone = loader.earlier.clone();
        loader.gone.remove_all(&sources::events_of(connection, &other_files)?);
        loader.spared = loader.earlier.clone();
        loader.spared.remove_all(&loader.gone);
        for file in &own_files {
            sources::set_events_of(connection, file.id, &IdSet::default())?;
        }
    }
    match source.keys() {
        Some(keys) => loader.load_by_key(keys, &files)?,
        None => loader.load_parts(&files, screen)?,
    }
    let Counts { read, in_span, added, .. } = loader.counts;
    // Unrelated logs can share a few events by chance, as when each sequence starts at 0.
    let is_replaced = export.is_whole && loader.earlier.len() > 0;
    if admit == Admit::SameLog
        && !is_replaced
        && before.is_some_and(|log| 2 * (read - added) <= in_span.min(log.events))
    {
        return Err(Error::data(format!("the store holds another log than {name}")).with_fix(
            "give this log a store of its own with ‹db=NEW.db›, or add it to this one with «ingest»",
        ));
    }
    loader.finish()
}

impl Loader<'_> {
    /// Reads one part. Returns the rows in a repeated hour, each by its number from 1 and with its alternative time.
    fn read(
        &mut self,
        part: usize,
        mut take: impl FnMut(Row, Option<&str>, &mut Vec<Value>) -> Result<()>,
    ) -> Result<Vec<(i64, Row)>> {
        let counts = &mut self.counts;
        let read_before = counts.read;
        let mut others = Vec::new();
        let mut sequences = Names::new(self.connection, "log_sequence")?;
        let mut types = Names::new(self.connection, "log_type")?;
        let mut encoder = Encoder::new(self.connection, self.attributes)?;
        let mut cells = Vec::new();
        self.source.read(part, self.progress, &mut |record| {
            let time = record.time;
            counts.read += 1;
            counts.in_span +=
                u64::from(self.before.is_some_and(|log| log.first_time <= time && time <= log.last_time));
            if counts.read.is_multiple_of(4096) {
                self.progress.reach(counts.read);
            }
            let row = Row { sequence: sequences.id(record.sequence)?, time, kind: types.id(record.kind)? };
            others.extend(
                record.other_time.map(|time| ((counts.read - read_before) as i64, Row { time, ..row })),
            );
            encoder.encode(record.attributes, &mut cells)?;
            Ok(take(row, record.key, &mut cells)?)
        })?;
        Ok(others)
    }

    fn policy(&self) -> Policy {
        let corrects = self.export.is_whole || self.source.keys().is_some();
        self.export.as_of.map_or(if corrects { Policy::Overwrite } else { Policy::Fill }, Policy::Date)
    }

    /// Loads each part in turn. `files` are the rows of `source_file` that their events belong to.
    fn load_parts(&mut self, files: &[i64], screen: Screen) -> Result<()> {
        for (part, &file) in files.iter().enumerate() {
            let events = match self.store.summary()? {
                None => self.load_first(part)?,
                Some(_) => self.load_more(part, file, screen)?,
            };
            self.credit(file, events)?;
        }
        Ok(())
    }

    /// Records that a file holds these events.
    fn credit(&mut self, file: i64, mut events: IdSet) -> Result<()> {
        self.gone.remove_all(&events);
        self.spared.remove_all(&events);
        sources::add_events_of(self.connection, file, &mut events)?;
        sources::set_events_of(self.connection, file, &events)
    }

    /// Loads a part into an empty log, and returns its events.
    fn load_first(&mut self, part: usize) -> Result<IdSet> {
        let mut appender = Appender::new(self.connection, self.attributes, true)?;
        self.read(part, |row, _, cells| appender.push(row, cells))?;
        let mut events = IdSet::default();
        events.extend(appender.finish(self.source.clock())?);
        self.counts.added += events.len();
        Ok(events)
    }

    /// Stages the part, finds the events that the log holds already, and appends the rest in order.
    /// Returns them all.
    fn load_more(&mut self, part: usize, file: i64, screen: Screen) -> Result<IdSet> {
        let connection = self.connection;
        let last_sequence = highest_id(connection, "log_sequence")?;
        create_incoming(connection, self.attributes)?;
        let mut inserter = Inserter::new(connection, "incoming", self.attributes)?;
        let others = self.read(part, |row, _, cells| inserter.push(row, cells))?;
        inserter.finish()?;

        let policy = self.policy();
        let mut known = Known::default();
        let mut compare = |sequence, event, row| self.changes.of_event(sequence, event, row, policy);
        known.find(connection, last_sequence, &others, false, &mut compare)?;
        screen(&mut known)?;
        self.refuse_shifted(&known)?;
        self.count_lacked(file, &known)?;
        self.append(&mut known, &mut |_, _| Ok(()))?;
        connection.execute_batch("DROP TABLE incoming")?;
        Ok(known.events)
    }

    /// Loads all parts at once, so that an old export in a folder does not undo the corrections of a newer one.
    fn load_by_key(&mut self, keys: Keys, files: &[i64]) -> Result<()> {
        let connection = self.connection;
        let last_sequence = highest_id(connection, "log_sequence")?;
        create_incoming(connection, self.attributes)?;
        keys::create_incoming(connection)?;
        let mut inserter = Inserter::new(connection, "incoming", self.attributes)?;
        let mut others = Vec::new();
        let mut ends = vec![0];
        for part in 0..files.len() {
            let own = self.read(part, |row, key, cells| {
                keys::stage(
                    connection,
                    key.unwrap_or_default(),
                    if keys == Keys::OfCases { row.kind } else { 0 },
                )?;
                inserter.push(row, cells)
            })?;
            others.extend(own.into_iter().map(|(number, row)| (ends[part] as i64 + number, row)));
            ends.push(self.counts.read);
        }
        inserter.finish()?;
        let superseded = keys::drop_superseded(connection)?;
        if files.len() == 1 && 2 * superseded >= self.counts.read {
            self.progress.warn(message!(
                "{superseded} of the {read} rows of {name} are replaced by later rows with the same key. If they are \
                 events of their own, take the source back with «forget source=NAME», and give ‹key› each row's own id.",
                superseded = HumanCount(superseded),
                read = HumanCount(self.counts.read),
                name = self.source.name()
            ));
        } else if superseded > 0 {
            self.progress.note(format!(
                "Rows that a later row with the same key replaces: {}.",
                HumanCount(superseded)
            ));
        }

        let policy = self.policy();
        let mut known = Known::default();
        let mut compare = |sequence, event, row| self.changes.of_event(sequence, event, row, policy);
        self.moved = keys::correct(connection, &others, &mut known, &mut compare)?;
        if self.moved.to_other_sequences >= 10 && 2 * self.moved.to_other_sequences > known.rows.len() {
            return Err(Error::data(format!("most keys of {} belong to other sequences in the store", self.source.name()))
                .with_fix("give ‹key› an id that a row keeps from one export to the next, or give ‹key=none› with ‹replace›"));
        }
        // The events that were stored before the log had keys are found by their content, and get theirs now.
        let is_staged = "SELECT 1 FROM incoming WHERE id = ?1";
        others.retain(|own| {
            connection.prepare_cached(is_staged).and_then(|mut own_row| own_row.exists([own.0])) == Ok(true)
        });
        known.find(connection, last_sequence, &others, true, &mut |sequence, event, row| {
            keys::assign(connection, event, row)?;
            compare(sequence, event, row)
        })?;
        self.refuse_shifted(&known)?;
        self.append(&mut known, &mut |event, row| keys::assign(connection, event, row))?;
        if keys == Keys::OfCases {
            self.gone.extend(keys::undone_steps(connection)?.ids());
        }
        for (&file, rows) in files.iter().zip(ends.windows(2)) {
            self.credit(file, keys::events_of(connection, rows[0] + 1, rows[1])?)?;
        }
        if superseded > 0 && self.moved.events.len() == 0 {
            // A row that was replaced may have brought a sequence or a type that now has no events.
            removal::recount(connection, &IdSet::default())?;
        }
        Ok(connection.execute_batch("DROP TABLE incoming; DROP TABLE incoming_key")?)
    }

    /// Appends the incoming rows that are not known, and adds their events to the known. `appended` gets the id of
    /// each event and of its row.
    fn append(&mut self, known: &mut Known, appended: &mut dyn FnMut(i64, i64) -> Result<()>) -> Result<()> {
        let mut appender = Appender::new(self.connection, self.attributes, self.store.summary()?.is_none())?;
        let mut event = highest_id(self.connection, "log_event")?;
        known.append_rest(self.connection, self.attributes, &mut appender, &mut |row, sequence| {
            event += 1;
            self.continued.sequences.insert(sequence.into());
            appended(event, row)
        })?;
        let added = appender.finish(self.source.clock())?;
        self.counts.added += added.end.abs_diff(added.start);
        known.events.extend(added);
        Ok(())
    }

    fn refuse_shifted(&self, known: &Known) -> Result<()> {
        let clock = self.source.clock();
        if self.export.is_distinct {
            return Ok(());
        }
        let Some(Shift { offset, unit }) = shifted::find(self.connection, clock, known, &self.gone)? else {
            return Ok(());
        };
        let name = self.source.name();
        if offset == 0.0 && unit == 0.0 {
            return Err(Error::data(format!("{name} seems to hold the store's own events with other keys")).with_fix(
                "export the keys as they were written before, or give ‹replace› under the earlier source's name; if these \
                 are other events, give ‹distinct›",
            ));
        }
        let length = |length: f64| match clock {
            Clock::Calendar => {
                format!("{:#}", jiff::SignedDuration::from_micros((length * 1e3).round() as i64 * 1000))
            }
            Clock::Plain => (length as f32).to_string(),
        };
        let side = if offset > 0.0 { "later" } else { "earlier" };
        let moved = (offset != 0.0).then(|| format!("{} {side}", length(offset.abs())));
        let rounded = (unit > 0.0).then(|| format!("rounded to {} on one side", length(unit)));
        let how: Vec<String> = moved.into_iter().chain(rounded).collect();
        Err(Error::data(format!("{name} seems to hold the store's own events with other times: {}", how.join(", and ")))
            .with_fix(
                "if its zone is wrong, give ‹timezone›; if its times are the right ones, give ‹replace› under the earlier \
                 source's name, or «forget» that source; if these are other events, give ‹distinct›",
            ))
    }

    /// Counts the events that a file no longer holds, of those that lie after its first row of their sequence. Earlier
    /// ones have only left the window of the export.
    fn count_lacked(&mut self, file: i64, known: &Known) -> Result<()> {
        let mut lacked = IdSet::default();
        sources::add_events_of(self.connection, file, &mut lacked)?;
        lacked.remove_all(&known.events);
        if lacked.len() > 0 && known.events.len() > 0 && self.source.parts() == 1 {
            let select = "SELECT log_event.id FROM (SELECT sequence_id, min(time) AS first FROM incoming GROUP BY sequence_id)
                          CROSS JOIN log_event USING (sequence_id) WHERE time > first";
            for event in self.connection.prepare(select)?.query_map([], |row| row.get(0))? {
                self.counts.lacked += u64::from(lacked.holds(event?));
            }
        }
        Ok(())
    }

    fn finish(self) -> Result<Ingested> {
        let Self { connection, source, progress, changes, mut moved, gone, spared, .. } = self;
        let Counts { read, added, lacked, .. } = self.counts;
        let name = source.name();
        if let (Some(time), Some(log)) = (self.export.as_of, self.before) {
            changes::drop_contradicted(connection, self.attributes, time, log.last_event.0)?;
        }
        if moved.events.len() > 0 {
            removal::recount(connection, &moved.sequences)?;
        }
        let events_before = self.store.log()?.events;
        if gone.len() > 0 {
            removal::delete_events(connection, &gone)?;
            removal::delete_unused_sources(connection)?;
        }
        // The set may hold events that were forgotten before.
        let removed = events_before - self.store.log()?.events;
        if removed > 0 || moved.events.len() > 0 {
            connection.execute("UPDATE log SET event_revision = event_revision + 1", [])?;
        }
        moved.events.extend(changes.overwritten.ids());
        changes.finish(self.continued, progress)?;
        if removed > read {
            progress.warn(format!(
                "{name} has lost most of its events: {} were removed. If the export was incomplete, ingest a whole one.",
                HumanCount(removed)
            ));
        }
        if self.export.is_whole && self.earlier.len() == 0 && self.before.is_some() {
            progress.warn(message!("‹replace› removes nothing, since no earlier source was {name}.", name));
        }
        if spared.len() > 0 {
            progress.warn(message!(
                "Events that {name} no longer holds, which the store keeps since another source brought them too: \
                 {spared}. If that is an old name of this one, «forget source=NAME» removes them.",
                name,
                spared = HumanCount(spared.len())
            ));
        }
        if lacked > 0 {
            progress.warn(message!(
                "Events that {name} once held and now lacks, which the store keeps: {lacked}. If they were corrected or \
                 deleted, ‹replace› removes them.",
                name,
                lacked = HumanCount(lacked)
            ));
        }
        if added > 0 {
            connection.execute(
                "INSERT INTO sources (name, ingested_at, read, added)
                 VALUES (?1, strftime('%Y-%m-%dT%H:%M:%SZ'), ?2, ?3)",
                (name, read as i64, added as i64),
            )?;
        }
        Ok(Ingested { read, added, changed: moved.events.len(), removed })
    }
}
