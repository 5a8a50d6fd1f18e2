//! Compares the attributes of today's sequences with those of sequences at the same stages on earlier dates.

use std::collections::BTreeMap;

use super::record::{Date, FEWEST_SEQUENCES, Landmark, Stage};
use super::{Doubt, ERRORS, Record};
use crate::features::attributes::{Encoding, PARTS};
use crate::model::Model;

/// Today is compared with this many of the earliest dates, which reach from half the log's span ago to a sixteenth.
/// On later dates many sequences were the same as today's.
const DATES: usize = 7;
/// A group's share today must exceed its share on each of those dates by this much.
const LEAST_RISE: f64 = 0.5;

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

/// Finds the attribute that has changed most, if any has changed much. `today` gives each sequence's stage, the codes
/// of its last event, and its weight.
pub(super) fn check<'v>(
    model: &Model,
    record: &Record,
    today: impl Iterator<Item = (Stage, &'v [u16], f64)>,
) -> Option<Doubt> {
    let dates: Vec<_> = record.dates.iter().rev().take(DATES).map(by_stage).collect();
    // Sequences that have long been silent would hide a change in the others.
    let is_compared = |stage: &Stage| {
        let mut like = dates.iter().filter_map(|date| date.get(&coarse(*stage))).flatten();
        like.any(|own| own.moves_on())
    };
    let today: Vec<_> = today.filter(|own| is_compared(&own.0)).collect();
    if today.len() < FEWEST_SEQUENCES {
        return None;
    }
    let total: f64 = today.iter().map(|own| own.2).sum();
    let of_attribute = |attribute: usize| {
        let mut shares = BTreeMap::new();
        for (_, values, weight) in &today {
            *shares.entry(group(model, attribute, values[attribute])).or_insert(0.0) += weight / total;
        }
        let (codes, now) = shares.into_iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
        // On one date, the share that today's sequences would have if each were like those at its stage then.
        let on_date = |date: &ByStage| {
            let share = |like: &Vec<&Landmark>| {
                let with = like.iter().filter(|own| group(model, attribute, own.values[attribute]) == codes);
                with.count() as f64 / like.len() as f64
            };
            let shares: BTreeMap<Stage, f64> =
                date.iter().map(|(&stage, like)| (stage, share(like))).collect();
            let (mut with, mut matched) = (0.0, 0.0);
            for (stage, _, weight) in &today {
                if let Some(share) = shares.get(&coarse(*stage)) {
                    (with, matched) = (with + weight * share, matched + weight);
                }
            }
            (matched > total / 2.0).then(|| with / matched)
        };
        let usual: Vec<f64> = dates.iter().filter_map(on_date).collect();
        let most = usual.iter().copied().fold(0.0, f64::max);
        let least_rise = LEAST_RISE.max(ERRORS * (0.5 / today.len() as f64).sqrt());
        let doubt = Doubt::UnlikeInputs { attribute, codes, now, usual: most };
        (usual.len() >= 3 && now - most > least_rise).then_some((now - most, doubt))
    };
    let doubts = (0..model.attributes.used.len()).filter_map(of_attribute);
    doubts.max_by(|a, b| a.0.total_cmp(&b.0)).map(|own| own.1)
}

type ByStage<'r> = BTreeMap<Stage, Vec<&'r Landmark>>;

fn by_stage(date: &Date) -> ByStage<'_> {
    let mut stages = ByStage::new();
    for landmark in &date.landmarks {
        stages.entry(coarse(landmark.stage)).or_default().push(landmark);
    }
    stages
}

/// A stage whose silence is known only within a factor of four.
fn coarse(stage: Stage) -> Stage {
    Stage { silence: stage.silence >> 2, ..stage }
}
