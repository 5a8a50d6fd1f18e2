//! Draws the trees' training rows: sequences on past dates, with what then came of the outcome.
//!
//! People ask on a date, so the rows lie evenly in time, but thin out along a silence that is long against the horizon.
//! Whether a row is drawn depends only on its past and on its date.

use rand::RngExt;

use crate::error::Result;
use crate::event::{Event, Log, Tail, Time};
use crate::features::Over;
use crate::hyperparameters::HYPER;
use crate::model::trees::Moment;
use crate::model::{BaseRates, Model, Stratum};
use crate::parallel;
use crate::quantile::median;
use crate::question::{EndTable, Label, Limits, Outcome, OwnLimit, Target, censoring_weights};
use crate::random::{Random, low_discrepancy, substream};
use crate::train::plan::Chunk;

/// The chunks are cut into this many tasks.
const TASKS: usize = 32;

/// A sequence on a date.
#[derive(Clone, Copy)]
pub(super) struct Row {
    /// The chunk, and how many of its events are past.
    pub chunk: usize,
    pub past: usize,
    pub moment: Moment,
    pub limit: OwnLimit,
    pub came: bool,
    /// The inverse of the chance that the row was watched until its label was known.
    pub weight: f64,
    stratum: Stratum,
}

pub(super) struct Rows {
    /// The rows in the order of their chunks, and then of time.
    pub rows: Vec<Row>,
    /// The typical time until the limit.
    pub horizon: f64,
    pub base_rates: BaseRates,
}

/// A silence in which the outcome is undecided.
struct Silence {
    chunk: usize,
    /// The index of the event that begins it.
    index: usize,
    limit: OwnLimit,
    is_again: bool,
    /// The time until the limit when it begins, and how long rows may lie in it.
    left: f64,
    length: f64,
    /// The next event that decides the outcome or stops the watching, or else the chunk's last.
    decisive: Event,
}

pub(super) struct Sampler<'a> {
    pub model: &'a Model,
    pub outcome: &'a Outcome<usize>,
    pub chunks: &'a [Chunk],
    /// The time up to which the log is known.
    pub end: Time,
}

impl Sampler<'_> {
    /// Draws about `wanted` rows.
    pub fn draw(&self, log: &dyn Log, wanted: f64) -> Result<Rows> {
        let silences = log.reading(|| self.silences(log))?;
        let horizon = median(silences.iter().map(|own| own.left).filter(|&left| left > 0.0)).unwrap_or(1.0);
        let ends = self.end_table()?;
        // An end that is inferred shows only after a silence, so the latest dates would seem to have none.
        let delay = if self.outcome.is_inferred_end(self.model) { ends.delay } else { 0.0 };
        let latest = self.model.clock.after(self.end, -delay);
        let unit = HYPER.trees.even_horizons * horizon;
        let exposure: f64 = silences.iter().map(|own| (own.length / unit).ln_1p()).sum();
        let candidates = HYPER.trees.candidates * wanted;
        let density = (candidates / exposure).min(HYPER.trees.max_density * HYPER.trees.even_horizons);
        let at_events = HYPER.trees.event_share * density * exposure / silences.len() as f64;
        let tasks = silences.chunks(silences.len().div_ceil(TASKS).max(1));
        let drawn = parallel::map((0..).zip(tasks), |(task, silences)| {
            let mut random = substream(self.model.settings.seed(), [3, 0, task]);
            let mut rows = Vec::new();
            for silence in silences {
                let waits = waits(silence.length, unit, [at_events, density], &mut random);
                rows.extend(waits.filter_map(|wait| self.row(silence, wait, &ends, latest)));
            }
            rows
        });
        let (rows, labels): (Vec<Row>, Vec<Label>) = drawn.into_iter().flatten().unzip();
        let known =
            rows.into_iter().zip(&labels).filter_map(|(row, label)| Some(Row { came: label.came?, ..row }));
        let rows: Vec<Row> =
            known.zip(censoring_weights(&labels)).map(|(row, weight)| Row { weight, ..row }).collect();
        let base_rates = BaseRates::count(rows.iter().map(|row| (row.stratum, row.came, row.weight)));
        Ok(Rows { rows: self.thin(rows, &base_rates, wanted), horizon, base_rates })
    }

    fn silences(&self, log: &dyn Log) -> Result<Vec<Silence>> {
        let Self { model, outcome, .. } = *self;
        let limits = Limits::new(log, model, &outcome.limit)?;
        let is_deadline = outcome.limit.counts_the_past();
        let mut silences = Vec::new();
        // A later span of a long sequence lacks the first events, which a deadline depends on.
        for (chunk, own) in
            self.chunks.iter().enumerate().filter(|own| !(is_deadline && own.1.span.continues))
        {
            let events = &own.events;
            let decides = |event: &Event| outcome.target.decided_by(model, event).is_some();
            let first_decision = events.iter().position(decides).filter(|_| outcome.target != Target::End);
            let mut decisive = 0;
            for index in own.lead..own.lead + usize::from(own.span.len) {
                let event = events[index];
                let is_again = first_decision.is_some_and(|first| first <= index);
                let next = events.get(index + 1).map_or(self.watched_until(own), |next| next.time);
                if next <= event.time || model.over_after(event) == Over::Yes || is_again && is_deadline {
                    continue;
                }
                if decisive <= index {
                    let later = events[index + 1..].iter().position(|&own| outcome.is_settled_by(model, own));
                    decisive = later.map_or(events.len() - 1, |later| index + 1 + later);
                }
                let limit = limits.of(own.span.start().sequence, event.time)?;
                let left = limit.left(model, events[0].time, event.time);
                let length =
                    model.clock.between(event.time, next).min(if is_deadline { left } else { f64::MAX });
                if left.is_finite() && left >= 0.0 {
                    silences.push(Silence {
                        chunk,
                        index,
                        limit,
                        is_again,
                        left,
                        length,
                        decisive: events[decisive],
                    });
                }
            }
        }
        Ok(silences)
    }

    /// The time up to which a chunk is known to hold every event of its sequence.
    fn watched_until(&self, chunk: &Chunk) -> Time {
        let last = chunk.events[chunk.events.len() - 1];
        let is_cut = self.model.tail == Tail::Cut && self.model.over_after(last) == Over::No;
        if chunk.is_whole && !is_cut { self.end } else { last.time }
    }

    fn end_table(&self) -> Result<EndTable<'_>> {
        let start = self.chunks.iter().map(|chunk| chunk.events[0].time).min().unwrap_or(self.end);
        EndTable::of_waits(self.model, start..self.end, |count| {
            for Chunk { events, lead, span, .. } in self.chunks {
                for index in *lead..lead + usize::from(span.len) {
                    count(events[index], events.get(index + 1).map(|next| next.time));
                }
            }
            Ok(())
        })
    }

    /// The row that lies this far into a silence, unless its limit lies past what is known.
    fn row(&self, silence: &Silence, wait: f64, ends: &EndTable, latest: Time) -> Option<(Row, Label)> {
        let Self { model, outcome, .. } = *self;
        let Silence { chunk, index, limit, is_again, decisive, .. } = *silence;
        let own = &self.chunks[chunk];
        let last = own.events[index];
        let now = model.clock.after(last.time, wait);
        let moment = Moment { now, left: limit.left(model, own.events[0].time, now) };
        let is_known =
            (0.0..=model.clock.between(now, self.watched_until(own).min(latest))).contains(&moment.left);
        let is_silent = own.events.get(index + 1).is_none_or(|next| next.time > now);
        if !is_known || !is_silent || outcome.target == Target::End && ends.has_ended(last, now) {
            return None;
        }
        let stratum = Stratum::new(model, last, is_again, wait, moment.left);
        let row = Row { chunk, past: index + 1, moment, limit, came: false, weight: 1.0, stratum };
        Some((row, outcome.label_from(model, ends, moment, decisive, self.end)))
    }

    /// Keeps about `wanted` rows, favouring recent dates. The rows of a stratum whose outcome is all but certain teach
    /// little, so fewer of them are kept, and each weighs more.
    fn thin(&self, rows: Vec<Row>, base_rates: &BaseRates, wanted: f64) -> Vec<Row> {
        let times = rows.iter().map(|row| row.moment.now);
        let Some((first, last)) = times.clone().min().zip(times.max()) else { return rows };
        let clock = self.model.clock;
        let half_life = (HYPER.trees.half_life * clock.between(first, last)).max(f64::MIN_POSITIVE);
        let deviation = |rate: f64| (rate * (1.0 - rate)).sqrt();
        let shares = |row: &Row| {
            let doubt = deviation(base_rates.rate(row.stratum)) / deviation(base_rates.overall);
            [
                (-clock.between(row.moment.now, last) / half_life).exp2(),
                doubt.clamp(HYPER.trees.least_share, 1.0),
            ]
        };
        let tasks = rows.chunks(rows.len().div_ceil(TASKS));
        let shares = parallel::map(tasks, |rows| rows.iter().map(shares).collect::<Vec<_>>()).concat();
        let scale = (wanted / shares.iter().map(|own| own[0] * own[1]).sum::<f64>()).min(1.0);
        let keep = |((index, row), [recency, doubt]): ((u64, Row), [f64; 2])| {
            (low_discrepancy(index) < scale * recency * doubt)
                .then(|| Row { weight: row.weight / doubt, ..row })
        };
        (0..).zip(rows).zip(shares).filter_map(keep).collect()
    }
}

/// The rising waits at which a silence has rows. `densities` are the chance of one at its start, and the number for
/// each unit of ln(1 + wait / `unit`).
fn waits(
    length: f64,
    unit: f64,
    densities: [f64; 2],
    random: &mut Random,
) -> impl Iterator<Item = f64> + use<> {
    let at_event = (random.random::<f64>() < densities[0]).then_some(0.0);
    let offset = random.random::<f64>();
    let spaced = (0..).map(move |step| unit * ((offset + f64::from(step)) / densities[1]).exp_m1());
    at_event.into_iter().chain(spaced.take_while(move |&wait| wait < length))
}
