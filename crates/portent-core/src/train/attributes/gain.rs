//! How much an attribute helps: a prequential test with tables of counts.
//!
//! Sequences are taken in order, and each is predicted from those before it, with the attribute and without.
//! The log likelihood ratio exceeds x by chance with a probability of about e^(−x).

use foldhash::HashMap;

use super::sample::{Column, Sample};
use crate::hyperparameters::HYPER;

/// Pseudo-counts that shrink a value's table towards that of all values: for strong effects, and for weak.
const PRIORS: [f64; 2] = [3.0, 40.0];
/// For this many classes, the test asks whether the class comes later.
const CLASSES: u32 = 24;
/// The events of a long sequence are learned from this many at a time.
pub(super) const CHUNK: usize = 64;

/// One thing to predict at one event.
#[derive(Clone, Copy)]
pub(super) struct Case {
    pub event: u32,
    /// What is known without the attribute, and what followed.
    pub context: u32,
    pub outcome: u32,
    /// The outcome's probability without the attribute.
    probability: f32,
}

/// For each target: its cases in chunks that are predicted together, and what a column of one value gains. That is
/// above zero, since a second table sharpens the first where an outcome is certain.
pub(super) struct Targets(Vec<(Vec<Vec<Case>>, f64)>);

/// A function from durations to their quarter among these.
fn quarters(durations: impl Iterator<Item = f64>) -> impl Fn(f64) -> u32 {
    let mut sorted: Vec<f64> = durations.filter(|duration| !duration.is_nan()).collect();
    sorted.sort_unstable_by(f64::total_cmp);
    // The odd factor keeps the edges off round durations, where the rounding of floats would decide.
    let edges = [1, 2, 3].map(|edge| sorted.get(sorted.len() * edge / 4).map_or(0.0, |edge| 1.0123 * edge));
    move |duration| edges.partition_point(|&edge| edge < duration) as u32
}

impl Targets {
    /// The next type, the wait, a sequence's length, and whether each common type is still to come.
    pub fn new(sample: &Sample) -> Self {
        let case =
            |event: usize, context, outcome| Case { event: event as u32, context, outcome, probability: 0.0 };
        let classes = &sample.classes;
        let mut targets = vec![Vec::new(); 3 + CLASSES.min(sample.class_count as u32) as usize];
        let mut waits = vec![Vec::new(); sample.class_count];
        for (&class, &wait) in classes.iter().zip(&sample.waits) {
            waits[class as usize].push(wait);
        }
        let waits: Vec<_> = waits.into_iter().map(|waits| quarters(waits.into_iter())).collect();
        let length = quarters(sample.runs.iter().map(|run| run.length));
        for (number, run) in sample.runs.iter().enumerate() {
            let followed: Vec<usize> = (run.events.start..run.events.end - 1).collect();
            for chunk in followed.chunks(CHUNK) {
                let next = |&event: &usize| case(event, classes[event], classes[event + 1]);
                let wait = |&event: &usize| {
                    case(event, classes[event], waits[classes[event] as usize](sample.waits[event]))
                };
                targets[0].push(chunk.iter().map(next).collect());
                targets[1].push(chunk.iter().map(wait).collect());
            }
            if run.is_complete() {
                targets[2].push(vec![case(run.events.start, 0, length(run.length))]);
                // A sequence's events share their future, so it gives only its first event and one other.
                let mut asked = vec![run.events.start, run.events.start + number % run.events.len()];
                asked.dedup_by_key(|event| classes[*event]);
                for (class, target) in (0..).zip(&mut targets[3..]) {
                    let comes = |event: usize| classes[event + 1..run.events.end].contains(&class).into();
                    target
                        .push(asked.iter().map(|&event| case(event, classes[event], comes(event))).collect());
                }
            }
        }
        let predicted = |(target, mut chunks): (usize, Vec<Vec<Case>>)| {
            let outcomes = [sample.class_count as f64, 4.0, 4.0].get(target).copied().unwrap_or(2.0);
            let mut table = Table::default();
            for chunk in &mut chunks {
                for case in chunk.iter_mut() {
                    let (same, all) = table.get(case, 0);
                    case.probability = ((same + 1.0 / outcomes) / (all + 1.0)) as f32;
                }
                table.add(chunk, |_| 0);
            }
            let control = log_ratio(&chunks, |_| 0);
            (chunks, control)
        };
        Self(targets.into_iter().enumerate().map(predicted).collect())
    }

    /// Every case, with the number of its target.
    pub fn cases(&self) -> impl Iterator<Item = (usize, &Case)> {
        let targets = self.0.iter().enumerate();
        targets.flat_map(|(target, (chunks, _))| chunks.iter().flatten().map(move |case| (target, case)))
    }

    /// The nats gained on the targets that it helps with, if it clearly helps with any.
    pub fn gain(&self, column: &Column) -> Option<f64> {
        let gain = |(chunks, control): &(Vec<Vec<Case>>, f64)| {
            let cases = chunks.iter().map(Vec::len).sum::<usize>() as f64;
            let least = HYPER.attributes.min_gain.max(HYPER.attributes.min_gain_per_event * cases);
            Some(log_ratio(chunks, |case| column.groups[case.event as usize]) - control)
                .filter(|&gain| gain > least)
        };
        self.0.iter().filter_map(gain).reduce(|sum, gain| sum + gain)
    }
}

/// The log likelihood ratio of tables by group against the one table, under the better prior.
fn log_ratio(chunks: &[Vec<Case>], group: impl Fn(&Case) -> u32) -> f64 {
    let mut table = Table::default();
    let mut gains = [0.0; PRIORS.len()];
    for chunk in chunks {
        for case in chunk {
            let (same, all) = table.get(case, group(case));
            for (gain, prior) in gains.iter_mut().zip(PRIORS) {
                *gain += ((same / f64::from(case.probability) + prior) / (all + prior)).ln();
            }
        }
        table.add(chunk, &group);
    }
    gains.into_iter().fold(0.0, f64::max)
}

/// Counts by context and group, with and without the outcome.
#[derive(Default)]
struct Table(HashMap<u64, u32>);

impl Table {
    fn keys(case: &Case, group: u32) -> [u64; 2] {
        let key = u64::from(case.context) << 48 | u64::from(group) << 24;
        [key | u64::from(case.outcome + 1), key]
    }

    fn get(&self, case: &Case, group: u32) -> (f64, f64) {
        Self::keys(case, group).map(|key| self.0.get(&key).map_or(0.0, |&count| count.into())).into()
    }

    fn add(&mut self, cases: &[Case], group: impl Fn(&Case) -> u32) {
        for case in cases {
            for key in Self::keys(case, group(case)) {
                *self.0.entry(key).or_default() += 1;
            }
        }
    }
}
