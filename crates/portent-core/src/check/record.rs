//! The record: a bounded sample of sequences as they stood on some past dates, with what came of them.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use foldhash::HashSet;
use serde::{Deserialize, Serialize};

use super::{Doubt, finished, inputs, silences};
use crate::error::Result;
use crate::event::{Clock, DAY, Event, Log, Position, Scope, SequenceId, Tail, Time, WEEK};
use crate::model::Model;
use crate::parallel;
use crate::progress::Progress;
use crate::question::Target;
use crate::random::{is_drawn, splitmix64};
use crate::train::envelope;

/// About this many events are read of a log that has more.
const EVENTS: f64 = 300_000.0;
/// About this many landmarks are kept for each date.
const LANDMARKS: f64 = 1200.0;
/// The dates lie from half the log's span before now to this many halvings of that, two to a halving.
const HALVINGS: i32 = 9;
/// With fewer sequences than this, no sum of chances can be told from luck.
pub(super) const FEWEST_SEQUENCES: usize = 20;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Record {
    /// The log's now when the record was taken, or `None` if the record is empty.
    pub(super) now: Option<Time>,
    /// The past dates, latest first.
    pub(super) dates: Vec<Date>,
    /// What the log itself gave reason to doubt, whatever the question.
    pub doubts: Vec<Doubt>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Date {
    /// How long before now it lies, which is how long its sequences have been followed.
    pub lag: f64,
    pub landmarks: Vec<Landmark>,
}

pub(super) type ByStage<'r> = BTreeMap<Stage, Vec<&'r Landmark>>;

impl Date {
    pub fn by_coarse_stage(&self) -> ByStage<'_> {
        let mut stages = ByStage::new();
        for landmark in &self.landmarks {
            stages.entry(landmark.stage.coarse()).or_default().push(landmark);
        }
        stages
    }
}

/// Where a sequence stands: the class of its last event, and its silence since, in steps of half a doubling.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(super) struct Stage {
    pub class: u16,
    pub silence: i8,
}

impl Stage {
    /// Returns `None` for a sequence that is at a type which ends it. The rare classes share a stage.
    pub fn new(model: &Model, last: Event, silence: f64) -> Option<Self> {
        let class = model.vocabulary.class(last.kind);
        let common = model.vocabulary.common();
        let silence = (2.0 * (silence / model.bins.median_gap).log2()).clamp(-8.0, 100.0).floor() as i8;
        (!model.ends.is_final(class))
            .then(|| Self { class: class.unwrap_or(common).min(common) as u16, silence })
    }

    /// The stage with its silence known only within a factor of four.
    pub fn coarse(self) -> Self {
        Self { silence: self.silence >> 2, ..self }
    }
}

/// One sequence on one date.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Landmark {
    pub sequence: SequenceId,
    pub stage: Stage,
    /// How many sequences it stands for.
    pub weight: f32,
    /// The codes of its last event's values.
    pub values: Vec<u16>,
    /// The common classes that it had had.
    past: Vec<u16>,
    /// The common classes that came afterwards, in order, each with the time until it first did.
    firsts: Vec<(u16, f32)>,
    /// The time until its end, if that has come.
    end: Option<f32>,
    /// The time until it stopped being watched, if it has.
    censored: Option<f32>,
}

impl Landmark {
    pub fn has_had(&self, target: &Target<usize>) -> bool {
        let Target::First { types, rivals } = target else { return false };
        types.iter().chain(rivals).any(|&class| self.past.contains(&(class as u16)))
    }

    pub fn has_come(&self, target: &Target<usize>, left: f64) -> bool {
        let (after, came) = self.follow_up(target);
        came && is_within(after, left)
    }

    /// Whether any event has followed.
    pub fn moves_on(&self) -> bool {
        !self.firsts.is_empty()
    }

    /// How long it was until the target came, or until the watching stopped without it, and which of the two.
    pub fn follow_up(&self, target: &Target<usize>) -> (f64, bool) {
        let is_in = |classes: &[usize], class: u16| classes.contains(&class.into());
        let came = match target {
            Target::End => self.end,
            Target::First { types, rivals } => {
                match self.firsts.iter().find(|own| is_in(types, own.0) || is_in(rivals, own.0)) {
                    Some(&(class, _)) if is_in(rivals, class) => return (f64::INFINITY, false),
                    first => first.map(|own| own.1),
                }
            }
        };
        (came.or(self.censored).map_or(f64::INFINITY, f64::from), came.is_some())
    }
}

/// Whether a landmark's time, which has single precision, lies within a limit.
pub(super) fn is_within(after: f64, left: f64) -> bool {
    after <= left * (1.0 + 1e-6)
}

/// One sampled sequence.
pub(super) struct Sampled {
    pub id: SequenceId,
    pub weight: f64,
    pub events: Vec<Event>,
}

impl Record {
    /// The record of a log as it is now. It is empty if the sequences are few, or do not share a clock.
    pub fn take(log: &dyn Log, model: &Model, progress: &dyn Progress) -> Result<Self> {
        let summary = log.summary()?;
        let span = model.clock.between(summary.start, summary.now);
        if model.tail == Tail::Cut || summary.sequences < FEWEST_SEQUENCES as u64 || span <= 0.0 {
            return Ok(Self::default());
        }
        let reader = model.attributes.on(log)?;
        let sequences = log.reading(|| sample(&reader, span, progress))?;
        let date = |lag: f64| Date { lag, landmarks: landmarks(model, &sequences, summary.now, lag) };
        let dates = parallel::map(lags(model.clock, span), date);
        let mut record = Self { now: Some(summary.now), dates, doubts: Vec::new() };
        record.doubts.extend(finished::check(model, &sequences, summary.now, &record));
        let today = date(0.0).landmarks;
        record.doubts.extend(silences::check(model, &sequences, summary.now, &record, &today));
        let today = today.iter().map(|own| (own.stage, &own.values[..], own.weight.into()));
        record.doubts.extend(inputs::check(model, &record, today));
        Ok(record)
    }

    pub fn encode(&self) -> Vec<u8> {
        envelope::encode(self)
    }

    /// Returns `None` for bytes that are damaged, or that another version wrote.
    pub fn decode(bytes: &[u8]) -> Option<Self> {
        envelope::decode(bytes).ok()
    }
}

/// How long before now the dates lie. On a calendar they keep now's hour and weekday where they can, since a night or
/// a weekend ahead changes every chance.
fn lags(clock: Clock, span: f64) -> Vec<f64> {
    let lag = |step: i32| {
        let lag = span / 2.0 * 0.5_f64.sqrt().powi(step);
        let unit = [WEEK, DAY].into_iter().find(|&unit| clock == Clock::Calendar && lag >= unit);
        unit.map_or(lag, |unit| (lag / unit).floor() * unit)
    };
    let mut lags: Vec<f64> = (0..=2 * HALVINGS).rev().map(lag).collect();
    lags.dedup();
    lags
}

/// Reads a sample of the sequences, in which the recent are likelier. Only its start decides a sequence's chance, so
/// the sample favours no outcome.
fn sample(log: &dyn Log, span: f64, progress: &dyn Progress) -> Result<Vec<Sampled>> {
    let summary = log.summary()?;
    let mut all = Vec::new();
    log.each_sequence(&mut |own| {
        let age = summary.clock.between(own.first_time, summary.now).max(0.0);
        all.push((own.id, own.events as f32, (span / (age + span / 100.0)) as f32));
        Ok(())
    })?;
    let mut scale = EVENTS / all.iter().map(|own| f64::from(own.1 * own.2)).sum::<f64>();
    let chance = |recency: f32, scale: f64| (scale * f64::from(recency)).min(1.0);
    // No chance exceeds one, so the scale is raised until the sample has its size.
    for _ in 0..8 {
        scale *= EVENTS / all.iter().map(|own| f64::from(own.1) * chance(own.2, scale)).sum::<f64>();
    }
    let scope = Scope::of(&summary);
    let mut sampled = Vec::new();
    for (id, _, recency) in all {
        let chance = chance(recency, scale);
        if is_drawn(id.0.into(), chance) {
            let mut events = Vec::new();
            log.walk_from(Position::before(id, Time::MIN), scope, &mut |logged| {
                events.push(logged.event());
                ControlFlow::Continue(())
            })?;
            sampled.extend((!events.is_empty()).then(|| Sampled { id, weight: 1.0 / chance, events }));
            progress.check_interrupt()?;
        }
    }
    Ok(sampled)
}

/// A sample of the sequences that had not ended on one date. Each stage gets landmarks by the root of its size, so
/// that neither the large stages nor the small are starved.
fn landmarks(model: &Model, sequences: &[Sampled], now: Time, lag: f64) -> Vec<Landmark> {
    let date = model.clock.after(now, -lag);
    let mut stages: BTreeMap<Stage, Vec<(&Sampled, usize)>> = BTreeMap::new();
    for sequence in sequences {
        let seen = sequence.events.partition_point(|event| event.time <= date);
        if let Some(&last) = sequence.events[..seen].last()
            && let Some(stage) = Stage::new(model, last, model.clock.between(last.time, date))
        {
            stages.entry(stage).or_default().push((sequence, seen));
        }
    }
    let roots: f64 = stages.values().map(|members| (members.len() as f64).sqrt()).sum();
    let mut landmarks = Vec::new();
    for (stage, mut members) in stages {
        let count = members.len();
        members.sort_by_cached_key(|(sequence, _)| splitmix64(u64::from(sequence.id.0) ^ lag.to_bits()));
        members.truncate((LANDMARKS * (count as f64).sqrt() / roots).ceil() as usize);
        let thinning = count as f64 / members.len() as f64;
        for (sequence, seen) in members {
            let (past, future) = sequence.events.split_at(seen);
            let delay = |event: &Event| model.clock.between(date, event.time) as f32;
            let (future, unwatched) = future
                .split_at(future.iter().position(|&event| model.censors(event)).unwrap_or(future.len()));
            let is_end = |event: &&Event| model.ends.is_final(model.vocabulary.class(event.kind));
            // An end that is inferred counts only if nothing has followed it.
            let end = if model.ends.is_declared {
                future.iter().find(is_end)
            } else {
                future.last().filter(is_end)
            };
            landmarks.push(Landmark {
                sequence: sequence.id,
                stage,
                weight: (sequence.weight * thinning) as f32,
                values: past[seen - 1].values[..model.attributes.used.len()].to_vec(),
                past: first_of_each(model, past).map(|(class, _)| class).collect(),
                firsts: first_of_each(model, future).map(|(class, event)| (class, delay(event))).collect(),
                end: end.map(delay),
                censored: unwatched.first().map(delay),
            });
        }
    }
    landmarks
}

/// The first event of each common class.
fn first_of_each<'e>(model: &Model, events: &'e [Event]) -> impl Iterator<Item = (u16, &'e Event)> {
    let mut seen = HashSet::default();
    events.iter().filter_map(move |event| {
        let class = model.vocabulary.class(event.kind).filter(|&class| class < model.vocabulary.common())?;
        seen.insert(class).then_some((class as u16, event))
    })
}
