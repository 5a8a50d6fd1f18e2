//! Notices a model that takes too many silent sequences to be over.
//!
//! Those are left out of answers, so a check of the rows that remain would miss them.

use foldhash::HashMap;

use super::record::{FEWEST_SEQUENCES, Landmark, Sampled};
use super::{Doubt, Record, differ};
use crate::event::Time;
use crate::model::{Model, Predictor, Tracker};

/// Today is compared with this many of the earliest dates, whose sequences have had the longest to go on.
const DATES: usize = 4;
/// By each of them, this many times more sequences must go on than the model expects.
const FACTOR: f64 = 2.0;

pub(super) fn check(
    model: &Model,
    sequences: &[Sampled],
    now: Time,
    record: &Record,
    today: &[Landmark],
) -> Option<Doubt> {
    if model.ends.is_endless || model.ends.is_declared || today.len() < FEWEST_SEQUENCES {
        return None;
    }
    let mut tracker = model.tracker(Predictor::Fitted).ok()?;
    let events: HashMap<_, _> = sequences.iter().map(|own| (own.id, &own.events)).collect();
    let goes_on = |landmark: &Landmark| {
        let events = events[&landmark.sequence];
        let past = &events[..events.partition_point(|event| event.time <= now)];
        tracker.replay(&past[past.len().saturating_sub(Tracker::LOOKBACK)..]);
        1.0 - tracker.chance_over(model.clock.between(past[past.len() - 1].time, now))
    };
    let chances: Vec<f64> = today.iter().map(goes_on).collect();
    let weighed =
        |values: &[f64]| today.iter().zip(values).map(|(own, value)| f64::from(own.weight) * value).sum();
    let expected: f64 = weighed(&chances);
    let mut usual = f64::INFINITY;
    for date in record.dates.iter().rev().take(DATES) {
        let stages = date.by_coarse_stage();
        // A stage that the date lacks is taken to go as the model says.
        let share = |(own, &chance): (&Landmark, &f64)| {
            let share = |like: &Vec<&Landmark>| {
                like.iter().filter(|own| own.moves_on()).count() as f64 / like.len() as f64
            };
            stages.get(&own.stage.coarse()).map_or(chance, share)
        };
        usual = usual.min(weighed(&today.iter().zip(&chances).map(share).collect::<Vec<_>>()));
    }
    let mean_weight = weighed(&vec![1.0; today.len()]) / today.len() as f64;
    (usual > expected && differ(usual, expected, FACTOR, usual * mean_weight))
        .then_some(Doubt::TakenAsOver { expected, usual })
}
