//! What moves an outcome: the model's chance with each value of an attribute in turn, and with and without each pattern
//! in a past, averaged over sequences.

use std::cell::Cell;
use std::collections::BTreeMap;

use rayon::prelude::*;

use super::causes::{self, Cause};
use crate::error::Result;
use crate::event::{Event, TypeId};
use crate::features::Over;
use crate::features::attributes::{Attribute, Encoding, PARTS};
use crate::forecast::{Asked, Forecaster, for_outcomes};
use crate::model::{Predictor, Tracker};
use crate::progress::Progress;
use crate::question::{Origin, Outcome, Query, QuerySummary, Sequences, suppose};
use crate::random::{low_discrepancy, splitmix64};

/// Values are counted in a sample of about `COUNTED` sequences, and chances are averaged over `AVERAGED` of them.
const COUNTED: f64 = 20_000.0;
const AVERAGED: usize = 100;
/// The most values of one attribute that are tried.
const VALUES: usize = 30;
/// A numeric attribute is split into this many ranges of equal count.
const RANGES: f64 = 4.0;
/// A pattern is listed if at least this many of the sampled origins show it.
const FEWEST: usize = 3;

/// A value, or a pattern in a past. An attribute is given by its index among those that the model reads.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Driver {
    /// An attribute, and the lowest and the highest code of a value or a range.
    Value(usize, [u16; 2]),
    /// An attribute has changed.
    Changed(usize),
    /// A type that many sequences lack has come, or one has come more often than is usual.
    Once(TypeId),
    Repeated(TypeId),
    LongSilence,
    ShortSilence,
    LessTimeLeft,
}

impl Driver {
    fn of(cause: Cause) -> Option<Self> {
        Some(match cause {
            Cause::Event(event) => Self::Once(event.kind),
            Cause::Repeats(_, event) => Self::Repeated(event.kind),
            Cause::Changes(index, ..) => Self::Changed(index),
            Cause::Silence { length, usual } if length > usual => Self::LongSilence,
            Cause::Silence { .. } => Self::ShortSilence,
            Cause::TimeLeft { .. } => Self::LessTimeLeft,
            Cause::Value(..) | Cause::BaseRate | Cause::Rest => return None,
        })
    }
}

#[derive(Debug, Clone)]
pub struct Row {
    pub driver: Driver,
    /// About how many sequences have the value, or show the pattern.
    pub sequences: u64,
    pub chance: f64,
    /// The mean chance with the other values, weighted by how common they are, or without the pattern. It is `None` if
    /// no other value was seen.
    pub chance_otherwise: Option<f64>,
}

/// Returns the rows of the attribute that moves the chance most first, each attribute's strongest value first.
///
/// The rows of patterns follow. With [`Sequences::All`], each sequence is taken as it stood whenever the attribute had a
/// new value, and for the patterns at any of its events. Otherwise it is taken as it stands now.
pub fn drivers<'m>(
    query: &Query<'m>,
    outcome: &Outcome<usize>,
    progress: &dyn Progress,
) -> Result<(Vec<Row>, QuerySummary)> {
    let asked = Asked::Outcome(outcome.clone());
    let forecaster = for_outcomes(query, &asked)?;
    let model = query.model;
    let share = if query.is_single() { 1.0 } else { (COUNTED / query.summary.sequences as f64).min(1.0) };
    let offered = Cell::new(0);
    let is_drawn = |_: &_| low_discrepancy(offered.replace(offered.get() + 1)) < share;
    let mut tallies: Vec<Tally> = model.attributes.used.iter().map(|_| Tally::default()).collect();
    let mut of_patterns = Sample::default();
    let count = |origins: &[Origin], _| {
        for origin in origins {
            let places = places(query, outcome, origin);
            for (index, tally) in tallies.iter_mut().enumerate() {
                tally.add(query, origin, index, &places);
            }
            if !model.is_of_version_2()
                && let Some(&place) =
                    places.get((splitmix64(of_patterns.offered) % places.len().max(1) as u64) as usize)
            {
                of_patterns.offer(origin, place);
            }
        }
        Ok(())
    };
    let origins = query.origins().with_limit(&outcome.limit).only(&is_drawn);
    let summary = origins.map(2048, progress, |_, _| (), count)?;
    let tracker = model.tracker(Predictor::Fitted)?;
    let mut attributes = Vec::new();
    for (index, tally) in tallies.into_iter().enumerate() {
        progress.check_interrupt()?;
        let mut values: Vec<Vec<u16>> = tally.codes.into_values().collect();
        values.sort_by_key(|codes| std::cmp::Reverse(codes.len()));
        values.truncate(VALUES);
        for codes in &mut values {
            codes.sort_unstable();
        }
        let chance = |tracker: &mut Tracker<'m>, codes: &Vec<u16>| {
            let of_origin = |(number, (_, origin)): (u64, &(f64, Origin))| {
                let mut origin = origin.clone();
                let code = codes[(low_discrepancy(number) * codes.len() as f64) as usize];
                suppose(model, &mut origin.events, index, code);
                tracker.replay(&origin.events);
                forecaster.chance(tracker, &origin, &asked)
            };
            (0..).zip(&tally.sample.origins).map(of_origin).sum::<f64>() / tally.sample.origins.len() as f64
        };
        let chances: Vec<f64> = values.par_iter().map_init(|| tracker.clone(), chance).collect();
        attributes.push(rows(index, &values, &chances, share));
    }
    attributes.sort_by(|a, b| b.0.total_cmp(&a.0));
    let patterns = patterns(query, &*forecaster, &asked, &of_patterns, of_patterns.offered as f64 / share)?;
    Ok((attributes.into_iter().flat_map(|(_, rows)| rows).chain(patterns).collect(), summary))
}

/// Returns the variance of the chance across an attribute's values, and one row for each value.
fn rows(attribute: usize, values: &[Vec<u16>], chances: &[f64], share: f64) -> (f64, Vec<Row>) {
    let all = values.iter().map(Vec::len).sum::<usize>() as f64;
    let total: f64 = values.iter().zip(chances).map(|(codes, chance)| codes.len() as f64 * chance).sum();
    let variance = |codes: &[u16], chance: f64| codes.len() as f64 / all * (chance - total / all).powi(2);
    let row = |(codes, &chance): (&Vec<u16>, &f64)| {
        let own = codes.len() as f64;
        let row = Row {
            driver: Driver::Value(attribute, [codes[0], codes[codes.len() - 1]]),
            sequences: (own / share).round() as u64,
            chance,
            chance_otherwise: (all > own).then(|| (total - own * chance) / (all - own)),
        };
        (variance(codes, chance), row)
    };
    let mut rows: Vec<(f64, Row)> = values.iter().zip(chances).map(row).collect();
    rows.sort_by(|a, b| b.0.total_cmp(&a.0));
    (rows.iter().map(|row| row.0).sum(), rows.into_iter().map(|row| row.1).collect())
}

/// An even sample of origins. Those with the lowest draws are kept, each beside its draw.
#[derive(Default)]
struct Sample {
    origins: Vec<(f64, Origin)>,
    offered: u64,
}

impl Sample {
    /// Offers an origin as it stands, or else as it stood at the event with this index.
    fn offer(&mut self, origin: &Origin, place: Option<usize>) {
        let draw = low_discrepancy(self.offered);
        self.offered += 1;
        let rank = self.origins.partition_point(|kept| kept.0 < draw);
        if rank < AVERAGED {
            let mut origin = origin.clone();
            if let Some(place) = place {
                origin.events.truncate(place + 1);
                (origin.now, origin.silence) = (origin.last().time, 0.0);
            }
            self.origins.insert(rank, (draw, origin));
            self.origins.truncate(AVERAGED);
        }
    }
}

/// The places at which an origin is taken. `None` is now, and an index is the event at which it then stood.
fn places(query: &Query, outcome: &Outcome<usize>, origin: &Origin) -> Vec<Option<usize>> {
    let model = query.model;
    if query.options.sequences != Sequences::All {
        return vec![None];
    }
    let events = &origin.events;
    if model.is_of_version_2() {
        return (0..events.len()).map(Some).collect();
    }
    // Once the target has come, or the limit has passed, no value can move a deadline's chance.
    let decides = |event: &Event| outcome.limit.counts_the_past() && outcome.is_settled_by(model, *event);
    let is_open = |&place: &usize| {
        model.over_after(events[place]) != Over::Yes
            && origin.limit.left(model, origin.first_time, events[place].time) >= 0.0
    };
    let undecided = if origin.earlier.iter().any(decides) {
        0
    } else {
        events.iter().position(decides).unwrap_or(events.len())
    };
    (0..undecided).filter(is_open).map(Some).collect()
}

/// The values that one attribute has in the sampled sequences.
#[derive(Default)]
struct Tally {
    /// The sequences' codes, by value or range.
    codes: BTreeMap<u16, Vec<u16>>,
    sample: Sample,
}

impl Tally {
    /// Takes a sequence at each place where the attribute first has one of its values or ranges.
    fn add(&mut self, query: &Query, origin: &Origin, index: usize, places: &[Option<usize>]) {
        let attribute = &query.model.attributes.used[index];
        let latest =
            || origin.events.iter().map(|event| event.values[index]).rfind(|&code| code != 0).unwrap_or(0);
        let mut seen = Vec::new();
        for &place in places {
            let code = place.map_or_else(latest, |place| origin.events[place].values[index]);
            // A model of version 2 takes only the first value.
            let is_known =
                seen.iter().any(|&own| own == group(attribute, code.max(1)) || query.model.is_of_version_2());
            if code == 0 || is_known {
                continue;
            }
            // A log of few sequences gives too few origins, so every event that has a value is used.
            seen.extend((query.summary.sequences >= 20).then(|| group(attribute, code)));
            self.codes.entry(group(attribute, code)).or_default().push(code);
            self.sample.offer(origin, place);
        }
    }
}

/// For each pattern that several of the sampled origins show, their mean chance with it and without. The pattern that
/// moves the sum of the chances most comes first.
fn patterns<'m>(
    query: &Query<'m>,
    forecaster: &dyn Forecaster<'m>,
    asked: &Asked,
    sample: &Sample,
    sequences: f64,
) -> Result<Vec<Row>> {
    let model = query.model;
    let tracker = model.tracker(Predictor::Fitted)?;
    let of_origin = |tracker: &mut Tracker<'m>, (_, origin): &(f64, Origin)| {
        tracker.replay(&origin.events);
        let own = forecaster.estimates(tracker, origin, asked).pop().filter(|own| own.status.is_undecided());
        let causes = causes::of_outcome(model, tracker, origin, asked.limit());
        let chances = |(cause, other): (Cause, Origin)| {
            let (driver, chance) = Driver::of(cause).zip(own.map(|own| own.chance))?;
            tracker.replay(&other.events);
            Some((driver, [chance, forecaster.chance(tracker, &other, asked)]))
        };
        causes.into_iter().filter_map(chances).collect::<Vec<_>>()
    };
    let found: Vec<_> = sample.origins.par_iter().map_init(|| tracker.clone(), of_origin).collect();
    let mut by_driver: BTreeMap<Driver, Vec<[f64; 2]>> = BTreeMap::new();
    for (driver, chances) in found.into_iter().flatten() {
        by_driver.entry(driver).or_default().push(chances);
    }
    let count = sample.origins.len();
    let row = |(driver, all): (Driver, Vec<[f64; 2]>)| {
        let [chance, otherwise] =
            [0, 1].map(|side| all.iter().map(|own| own[side]).sum::<f64>() / all.len() as f64);
        let sequences = (sequences * all.len() as f64 / count as f64).round() as u64;
        let row = Row { driver, sequences, chance, chance_otherwise: Some(otherwise) };
        (all.len() >= FEWEST.min(count)).then_some((all.len() as f64 * (chance - otherwise).abs(), row))
    };
    let mut rows: Vec<(f64, Row)> = by_driver.into_iter().filter_map(row).collect();
    rows.sort_by(|a, b| b.0.total_cmp(&a.0));
    Ok(rows.into_iter().map(|row| row.1).collect())
}

fn group(attribute: &Attribute, code: u16) -> u16 {
    match &attribute.encoding {
        Encoding::Quantiles(points) if points.len() > 2 * RANGES as usize => {
            (f64::from(code - 1) / (PARTS + 1.0) * RANGES) as u16
        }
        _ => code,
    }
}
