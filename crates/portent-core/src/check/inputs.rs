//! Compares the attributes of today's sequences with those of sequences at the same stages on earlier dates.

use std::collections::BTreeMap;

use super::record::{ByStage, Date, FEWEST_SEQUENCES, Landmark, Stage};
use super::{Doubt, ERRORS, Record};
use crate::features::attributes::{Encoding, PARTS};
use crate::model::Model;

/// Today is compared with this many of the earliest dates, which reach from half the log's span ago to a sixteenth.
/// On later dates many sequences were the same as today's.
const DATES: usize = 7;
/// A group's share today must exceed its share on each of those dates by this much.
const LEAST_RISE: f64 = 0.5;
/// The sequences at one type are taken alone if they are at least one in this many.
const LEAST_PART: usize = 5;

/// One of today's sequences: its stage, the codes of its last event, and its weight.
type Today<'v> = (Stage, &'v [u16], f64);

/// The lowest and the highest code of the group that a code is in. A number's groups are its quarters.
fn group(model: &Model, attribute: usize, code: u16) -> [u16; 2] {
    let quarter = PARTS as u16 / 4;
    match model.attributes.used[attribute].encoding {
        Encoding::Quantiles(_) if code > 0 => {
            let low = 1 + quarter * ((code - 1) / quarter).min(3);
            [low, low + quarter]
        }
        _ => [code; 2],
    }
}

/// Finds the attribute that has changed most, if any has changed much.
pub(super) fn check<'v>(
    model: &Model,
    record: &Record,
    today: impl Iterator<Item = Today<'v>>,
) -> Option<Doubt> {
    let dates: Vec<_> = record.dates.iter().rev().take(DATES).map(Date::by_coarse_stage).collect();
    // Sequences that have long been silent would hide a change in the others.
    let is_compared = |stage: &Stage| {
        let mut like = dates.iter().filter_map(|date| date.get(&stage.coarse())).flatten();
        like.any(|own| own.moves_on())
    };
    let today: Vec<_> = today.filter(|own| is_compared(&own.0)).collect();
    // A column that is filled in at some step is as it should be from there on, so each last type is also taken alone.
    let mut classes: Vec<Option<u16>> = today.iter().map(|own| Some(own.0.class)).chain([None]).collect();
    classes.sort_unstable();
    classes.dedup();
    let mut changes = Vec::new();
    for class in classes {
        let part: Vec<Today> =
            today.iter().copied().filter(|own| class.is_none_or(|class| own.0.class == class)).collect();
        if part.len() < FEWEST_SEQUENCES.max(today.len() / LEAST_PART) {
            continue;
        }
        for attribute in 0..model.attributes.used.len() {
            if let Some((codes, now, usual)) = change(model, attribute, &part, &dates) {
                let class = class.map(usize::from).filter(|&class| class < model.vocabulary.common());
                changes.push((
                    (now - usual) * part.len() as f64,
                    Doubt::UnlikeInputs { attribute, class, codes, now, usual },
                ));
            }
        }
    }
    changes.into_iter().rev().max_by(|a, b| a.0.total_cmp(&b.0)).map(|own| own.1)
}

/// The commonest group of an attribute's values today, with its share now and its highest share on the dates, if the two
/// are far apart.
fn change(
    model: &Model,
    attribute: usize,
    today: &[Today],
    dates: &[ByStage],
) -> Option<([u16; 2], f64, f64)> {
    let total: f64 = today.iter().map(|own| own.2).sum();
    let mut shares = BTreeMap::new();
    for (_, values, weight) in today {
        *shares.entry(group(model, attribute, values[attribute])).or_insert(0.0) += weight / total;
    }
    let (codes, now) =
        shares.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).filter(|own| own.1 > LEAST_RISE)?;
    // On one date, the share that today's sequences would have if each were like those at its stage then.
    let on_date = |date: &ByStage| {
        let share = |like: &Vec<&Landmark>| {
            let with = like.iter().filter(|own| group(model, attribute, own.values[attribute]) == codes);
            with.count() as f64 / like.len() as f64
        };
        let shares: BTreeMap<Stage, f64> = date.iter().map(|(&stage, like)| (stage, share(like))).collect();
        let (mut with, mut matched) = (0.0, 0.0);
        for (stage, _, weight) in today {
            if let Some(share) = shares.get(&stage.coarse()) {
                (with, matched) = (with + weight * share, matched + weight);
            }
        }
        (matched > total / 2.0).then(|| with / matched)
    };
    let usual: Vec<f64> = dates.iter().filter_map(on_date).collect();
    let most = usual.iter().copied().fold(0.0, f64::max);
    let least_rise = LEAST_RISE.max(ERRORS * (0.5 / today.len() as f64).sqrt());
    (usual.len() >= 3 && now - most > least_rise).then_some((codes, now, most))
}
