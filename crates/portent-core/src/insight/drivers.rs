//! Which attributes move an outcome: the model's chance with each value in turn, averaged over sequences.

use std::cell::Cell;
use std::collections::BTreeMap;

use rayon::prelude::*;

use crate::error::Result;
use crate::features::attributes::{Attribute, Encoding, PARTS};
use crate::forecast::{Asked, for_outcomes};
use crate::model::{Predictor, Tracker};
use crate::progress::Progress;
use crate::question::{Origin, Outcome, Query, QuerySummary, Sequences, suppose};
use crate::random::low_discrepancy;

/// Values are counted in a sample of about `COUNTED` sequences, and chances are averaged over `AVERAGED` of them.
const COUNTED: f64 = 20_000.0;
const AVERAGED: usize = 100;
/// The most values of one attribute that are tried.
const VALUES: usize = 30;
/// A numeric attribute is split into this many ranges of equal count.
const RANGES: f64 = 4.0;

/// One value of an attribute, or one range of a number.
#[derive(Debug, Clone)]
pub struct Row {
    /// The attribute's index among those that the model reads.
    pub attribute: usize,
    /// The lowest and the highest attribute code in the range.
    pub codes: (u16, u16),
    /// About how many sequences have the value.
    pub sequences: u64,
    pub chance: f64,
    /// The mean chance with the other values, weighted by how common they are. `None` if no other was seen.
    pub chance_otherwise: Option<f64>,
}

/// Returns the rows of the attribute that moves the chance most first, each attribute's strongest value first.
///
/// With [`Sequences::All`], each sequence is taken as it stood when the attribute was first known. Otherwise it is
/// taken as it stands now.
pub fn drivers<'m>(
    query: &Query<'m>,
    outcome: &Outcome<usize>,
    progress: &dyn Progress,
) -> Result<(Vec<Row>, QuerySummary)> {
    let forecaster = for_outcomes(query)?;
    let asked = Asked::Outcome(outcome.clone());
    let model = query.model;
    let share = if query.is_single() { 1.0 } else { (COUNTED / query.summary.sequences as f64).min(1.0) };
    let offered = Cell::new(0);
    let is_drawn = |_: &_| low_discrepancy(offered.replace(offered.get() + 1)) < share;
    let mut tallies: Vec<Tally> = model.attributes.used.iter().map(|_| Tally::default()).collect();
    let count = |origins: &[Origin], _| {
        for (index, tally) in tallies.iter_mut().enumerate() {
            for origin in origins {
                tally.add(query, origin, index);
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
            (0..).zip(&tally.origins).map(of_origin).sum::<f64>() / tally.origins.len() as f64
        };
        let chances: Vec<f64> = values.par_iter().map_init(|| tracker.clone(), chance).collect();
        attributes.push(rows(index, &values, &chances, share));
    }
    attributes.sort_by(|a, b| b.0.total_cmp(&a.0));
    Ok((attributes.into_iter().flat_map(|(_, rows)| rows).collect(), summary))
}

/// Returns the variance of the chance across an attribute's values, and one row for each value.
fn rows(attribute: usize, values: &[Vec<u16>], chances: &[f64], share: f64) -> (f64, Vec<Row>) {
    let all = values.iter().map(Vec::len).sum::<usize>() as f64;
    let total: f64 = values.iter().zip(chances).map(|(codes, chance)| codes.len() as f64 * chance).sum();
    let variance = |codes: &[u16], chance: f64| codes.len() as f64 / all * (chance - total / all).powi(2);
    let row = |(codes, &chance): (&Vec<u16>, &f64)| {
        let own = codes.len() as f64;
        let row = Row {
            attribute,
            codes: (codes[0], codes[codes.len() - 1]),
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

/// The values that one attribute has in the sampled sequences.
#[derive(Default)]
struct Tally {
    /// The sequences' codes, by value or range.
    codes: BTreeMap<u16, Vec<u16>>,
    /// An even sample of the origins. Those with the lowest draws are kept, each beside its draw.
    origins: Vec<(f64, Origin)>,
    offered: u64,
}

impl Tally {
    fn add(&mut self, query: &Query, origin: &Origin, index: usize) {
        let events = &origin.events;
        let given = (0..events.len()).filter(|&event| events[event].values[index] != 0);
        let is_now = query.options.sequences != Sequences::All;
        // A log of few sequences gives too few origins, so every event that has a value is used.
        let places: Vec<usize> = match query.summary.sequences {
            _ if is_now => given.rev().take(1).collect(),
            ..20 => given.collect(),
            _ => given.take(1).collect(),
        };
        for place in places {
            let code = events[place].values[index];
            self.codes.entry(group(&query.model.attributes.used[index], code)).or_default().push(code);
            let draw = low_discrepancy(self.offered);
            self.offered += 1;
            let rank = self.origins.partition_point(|kept| kept.0 < draw);
            if rank < AVERAGED {
                let mut origin = origin.clone();
                if !is_now {
                    origin.events.truncate(place + 1);
                    (origin.now, origin.silence) = (events[place].time, 0.0);
                }
                self.origins.insert(rank, (draw, origin));
                self.origins.truncate(AVERAGED);
            }
        }
    }
}

fn group(attribute: &Attribute, code: u16) -> u16 {
    match &attribute.encoding {
        Encoding::Quantiles(points) if points.len() > 2 * RANGES as usize => {
            (f64::from(code - 1) / (PARTS + 1.0) * RANGES) as u16
        }
        _ => code,
    }
}
