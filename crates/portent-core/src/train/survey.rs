//! Counts and samples of a log, gathered in one read. Those of its parts merge into those of the whole.

use serde::{Deserialize, Serialize};

use crate::event::{Clock, Time, TypeId};
use crate::features::SLOTS;
use crate::memory::add_to;
use crate::random::splitmix64;

/// The most items that a sample holds.
pub(super) const SAMPLE: usize = 100_000;

/// An even sample of a stream of unknown length: whenever it fills up, half of it goes. An item's key alone
/// decides how long it stays, so the sample is the same however the stream is ordered or cut.
#[derive(Serialize, Deserialize)]
pub(crate) struct Reservoir<T> {
    kept: Vec<(u32, T)>,
    pub seen: u64,
    halvings: u32,
}

impl<T: Copy> Reservoir<T> {
    pub fn new() -> Self {
        Self { kept: Vec::new(), seen: 0, halvings: 0 }
    }

    pub fn offer(&mut self, key: u64, item: T) {
        self.seen += 1;
        let level = splitmix64(key).leading_zeros();
        if level >= self.halvings {
            self.kept.push((level, item));
            self.thin();
        }
    }

    fn thin(&mut self) {
        while self.kept.len() > SAMPLE {
            self.halvings += 1;
            self.kept.retain(|&(level, _)| level >= self.halvings);
        }
    }

    fn merge(&mut self, other: Self) {
        self.seen += other.seen;
        self.halvings = self.halvings.max(other.halvings);
        self.kept.extend(other.kept);
        self.kept.retain(|&(level, _)| level >= self.halvings);
        self.thin();
    }

    pub fn len(&self) -> usize {
        self.kept.len()
    }

    /// How many items of the stream each kept one stands for.
    pub fn weight(&self) -> f64 {
        self.seen as f64 / self.len() as f64
    }

    pub fn items(&self) -> impl Iterator<Item = T> + '_ {
        self.kept.iter().map(|&(_, item)| item)
    }
}

/// An event that follows another in its sequence.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Step {
    pub time: Time,
    pub kind: TypeId,
    pub previous: TypeId,
    pub gap: f64,
}

/// One sequence in outline.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Outline {
    pub first: Time,
    pub last: Time,
    /// The first type, which is unknown where a cluster surveys the sequence in pieces, and the last.
    pub first_kind: TypeId,
    pub last_kind: TypeId,
    pub events: u64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Survey {
    pub clock: Clock,
    pub events: u64,
    /// The number of events of each type id.
    pub counts: Vec<u64>,
    pub start: Time,
    pub end: Time,
    /// The number of types in the fitted predictor's memory, summed over the events.
    pub held_types: u64,
    pub steps: Reservoir<Step>,
    /// How long before an event some recent type had last occurred.
    pub ages: Reservoir<f64>,
    pub sequences: Reservoir<Outline>,
    /// The number of events whose sequence had had their type before.
    pub repeats: u64,
    pub ties: u64,
    pub gap_sum: f64,
    pub longest_gap: f64,
    /// For each type id, the number and the time of its latest event.
    #[serde(skip)]
    latest: Vec<(u64, Time)>,
}

/// Where the survey stands in one sequence.
pub(crate) struct Cursor {
    /// A hash of the sequence's name, plus the number of events that it has had.
    key: u64,
    first_time: Time,
    first_kind: TypeId,
    events: u64,
    pub last: Option<(Time, TypeId)>,
    /// The number of the sequence's first event in this survey, and how many types the sequence has had since.
    first: u64,
    held: u64,
}

impl Survey {
    pub fn new(clock: Clock) -> Self {
        Self {
            clock,
            events: 0,
            counts: Vec::new(),
            start: Time::MAX,
            end: Time::MIN,
            held_types: 0,
            steps: Reservoir::new(),
            ages: Reservoir::new(),
            sequences: Reservoir::new(),
            repeats: 0,
            ties: 0,
            gap_sum: 0.0,
            longest_gap: 0.0,
            latest: Vec::new(),
        }
    }

    /// Enters the sequence whose name has this CRC-32, after `passed` of its events.
    pub fn enter(&self, name: u32, first_time: Time, passed: u64) -> Cursor {
        let key = splitmix64(name.into()).wrapping_add(passed);
        Cursor {
            key,
            first_time,
            first_kind: TypeId::UNKNOWN,
            events: passed,
            last: None,
            first: self.events + 1,
            held: 0,
        }
    }

    pub fn add(&mut self, cursor: &mut Cursor, time: Time, kind: TypeId) {
        self.events += 1;
        cursor.key = cursor.key.wrapping_add(1);
        cursor.events += 1;
        if cursor.events == 1 {
            cursor.first_kind = kind;
        }
        if let Some((before, previous)) = cursor.last.replace((time, kind)) {
            let gap = self.clock.between(before, time);
            self.steps.offer(cursor.key, Step { time, kind, previous, gap });
            self.ties += u64::from(gap == 0.0);
            self.gap_sum += gap;
            self.longest_gap = self.longest_gap.max(gap);
        }
        self.start = self.start.min(time);
        self.end = self.end.max(time);
        let kind = kind.0 as usize;
        if self.latest.len() <= kind {
            self.counts.resize(kind + 1, 0);
            self.latest.resize(kind + 1, (0, time));
        }
        self.counts[kind] += 1;
        let (number, then) = self.latest[splitmix64(self.events) as usize % self.latest.len()];
        if number >= cursor.first && self.events - number <= 4 * SLOTS as u64 {
            self.ages.offer(cursor.key, self.clock.between(then, time));
        }
        let is_new = std::mem::replace(&mut self.latest[kind], (self.events, time)).0 < cursor.first;
        cursor.held += u64::from(is_new);
        self.repeats += u64::from(!is_new);
        self.held_types += cursor.held.min(SLOTS as u64);
    }

    /// Records that the cursor's sequence has had its last event.
    pub fn close(&mut self, cursor: Cursor) {
        if let Some((last, last_kind)) = cursor.last {
            let Cursor { first_time: first, first_kind, events, .. } = cursor;
            let outline = Outline { first, last, first_kind, last_kind, events };
            self.sequences.offer(cursor.key, outline);
        }
    }

    pub fn merge(mut self, other: Self) -> Self {
        self.events += other.events;
        self.counts.resize(self.counts.len().max(other.counts.len()), 0);
        add_to(&mut self.counts, &other.counts);
        self.start = self.start.min(other.start);
        self.end = self.end.max(other.end);
        self.held_types += other.held_types;
        self.steps.merge(other.steps);
        self.ages.merge(other.ages);
        self.sequences.merge(other.sequences);
        self.repeats += other.repeats;
        self.ties += other.ties;
        self.gap_sum += other.gap_sum;
        self.longest_gap = self.longest_gap.max(other.longest_gap);
        self
    }
}
