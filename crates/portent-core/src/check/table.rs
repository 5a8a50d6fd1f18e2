//! The table that an outcome's chances are compared with: what came, after one date, of the sequences at each stage.

use std::collections::BTreeMap;

use super::differ;
use super::record::{Date, Landmark, Stage, is_within};
use crate::forecast::outcome::Row;
use crate::memory::add_to;
use crate::question::{Status, Target};

/// A table must have sequences like at least this share of those that were asked about.
const LEAST_MATCHED: f64 = 0.6;

/// A row whose outcome is undecided, with its stage.
pub(super) struct Open<'r> {
    pub row: &'r Row,
    pub stage: Stage,
}

/// The sum of some chances, beside a count that it should be near.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Sums {
    pub rows: f64,
    pub expected: f64,
    pub came: f64,
    /// The variance of their difference by luck alone.
    pub variance: f64,
}

impl Sums {
    /// Whether they differ by this factor. So they do if the counts of misses differ by its square, since a risk of
    /// 2% is as wrong for one of 20%.
    pub fn differ(self, factor: f64) -> bool {
        let Self { rows, expected, came, variance } = self;
        differ(expected, came, factor, variance)
            || differ(rows - expected, rows - came, factor.powi(2), variance)
    }

    pub fn is_too_high(self) -> bool {
        self.expected > self.came
    }
}

/// The share of some landmarks that had the target by each time, after Kaplan and Meier.
struct Curve {
    steps: Vec<(f64, f64)>,
    landmarks: usize,
}

impl Curve {
    fn new(landmarks: &[&Landmark], target: &Target<usize>) -> Self {
        let mut exits: Vec<_> =
            landmarks.iter().map(|own| (own.follow_up(target), f64::from(own.weight))).collect();
        exits.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
        let mut at_risk: f64 = exits.iter().map(|own| own.1).sum();
        let mut waiting = 1.0;
        let mut steps = Vec::new();
        for ((after, came), weight) in exits {
            if came {
                waiting *= (1.0 - weight / at_risk).max(0.0);
                steps.push((after, 1.0 - waiting));
            }
            at_risk -= weight;
        }
        Self { steps, landmarks: landmarks.len() }
    }

    fn by(&self, left: f64) -> f64 {
        let passed = self.steps.partition_point(|step| is_within(step.0, left));
        self.steps[..passed].last().map_or(0.0, |step| step.1)
    }
}

/// What the open sequences would bring if each fared as those at its stage did after this date. A stage that the date
/// lacks is widened once. Returns `None` if the date has too few like them.
pub(super) fn sums(date: &Date, target: &Target<usize>, open: &[Open]) -> Option<Sums> {
    let keys = |stage: Stage, has_had: bool| {
        [0, 1].map(|shift| (shift, stage.class, stage.silence >> shift, has_had))
    };
    let mut like: BTreeMap<_, Vec<&Landmark>> = BTreeMap::new();
    for landmark in &date.landmarks {
        for key in keys(landmark.stage, landmark.has_had(target)) {
            like.entry(key).or_default().push(landmark);
        }
    }
    // By stage: its curve, and its rows' count and chances by the model and by the curve.
    let mut stages = BTreeMap::new();
    for Open { row, stage } in open {
        let keys = keys(*stage, row.estimate.status == Status::Again);
        let Some(key) = keys.into_iter().find(|key| like.contains_key(key)) else { continue };
        let (curve, sums) = stages.entry(key).or_insert_with(|| (Curve::new(&like[&key], target), [0.0; 3]));
        add_to(sums, &[1.0, row.estimate.chance, curve.by(row.left)]);
    }
    let mut sums = Sums::default();
    for (curve, [rows, expected, came]) in stages.into_values() {
        sums.rows += rows;
        sums.expected += expected;
        sums.came += came;
        // If the model is right, the table's share varies as that of so many draws with the model's chance.
        let chance = (expected + came) / (2.0 * rows);
        sums.variance += chance * (1.0 - chance) * rows * (1.0 + rows / curve.landmarks as f64);
    }
    (sums.rows >= LEAST_MATCHED * open.len() as f64).then_some(sums)
}
