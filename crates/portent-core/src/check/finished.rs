//! Notices an export that holds only finished sequences.
//!
//! Its latest sequences are those that were quick, so a model learns that things have become faster. A log whose
//! sequences were all followed to their end has none open either, but its latest are no quicker than the
//! others, and its ends thin out towards the last.

use super::record::Sampled;
use super::{Doubt, Record};
use crate::event::Time;
use crate::model::Model;
use crate::quantile::median;

/// At least this many sequences must usually be open, and at most this share of that now.
const FEWEST_OPEN: f64 = 12.0;
const MOST_OPEN: f64 = 0.1;
/// Lately, sequences must have ended at no less than this share of their usual rate.
const LEAST_ENDING: f64 = 0.4;
/// So many of the last sequences to begin must have taken at most this share of the usual time.
const LAST_BEGUN: usize = 20;
const MOST_LENGTH: f64 = 0.8;

pub(super) fn check(model: &Model, sequences: &[Sampled], now: Time, record: &Record) -> Option<Doubt> {
    // For each sequence: how long ago it began, how long ago it ended if it has, and its weight.
    let life = |own: &Sampled| {
        let last = own.events[own.events.len() - 1];
        let has_ended = model.ends.is_final(model.vocabulary.class(last.kind));
        let ago = |time| model.clock.between(time, now);
        (ago(own.events[0].time), has_ended.then(|| ago(last.time)), own.weight)
    };
    let mut lives: Vec<_> = sequences.iter().map(life).collect();
    lives.sort_by(|a, b| a.0.total_cmp(&b.0));
    let lengths = lives.iter().filter_map(|own| Some(own.0 - own.1?)).filter(|&length| length > 0.0);
    let length = median(lengths.clone())?;
    if median(lengths.take(LAST_BEGUN))? > MOST_LENGTH * length {
        return None;
    }
    let count = |is_counted: &dyn Fn(f64, Option<f64>) -> bool| -> f64 {
        lives.iter().filter(|own| is_counted(own.0, own.1)).map(|own| own.2).sum()
    };
    // Only the young are counted as open, since some old sequences stop for good without an end.
    let window = 2.0 * length;
    let open = |lag: f64| {
        count(&|began, ended| (lag..lag + window).contains(&began) && ended.is_none_or(|ended| ended < lag))
    };
    let ending =
        |lag: f64| count(&|_, ended| ended.is_some_and(|ended| (lag..lag + length).contains(&ended)));
    let earlier = || record.dates.iter().rev().take(4).map(|date| date.lag);
    let (open, usual) = (open(0.0), median(earlier().map(open))?);
    let is_ending = ending(0.0) >= LEAST_ENDING * median(earlier().map(ending))?;
    (usual >= FEWEST_OPEN && open <= MOST_OPEN * usual && is_ending)
        .then_some(Doubt::OnlyFinished { open, usual })
}
