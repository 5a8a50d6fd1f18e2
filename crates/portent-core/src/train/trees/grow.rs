//! Grows one extremely randomised tree on gradients, from histograms and best leaf first.
//!
//! Each feature offers a few splits that are drawn at random. A sequence's rows are nearly alike, so a search over all
//! thresholds would fit them too closely.

use std::ops::Range;

use rand::RngExt;

use super::bins::Column;
use crate::hyperparameters::{HYPER, TreeShape};
use crate::model::trees::{Ensemble, Labels, Node, Split};
use crate::random::Random;

/// For one row or many: the loss's gradient, its second derivative, and the count of rows. The last lane is unused.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(16))]
pub(super) struct Sums(pub [f32; 4]);

impl Sums {
    fn plus(self, other: Self) -> Self {
        Self(std::array::from_fn(|lane| self.0[lane] + other.0[lane]))
    }

    fn minus(self, other: Self) -> Self {
        Self(std::array::from_fn(|lane| self.0[lane] - other.0[lane]))
    }

    fn rows(self) -> f32 {
        self.0[2]
    }

    fn can_split(self) -> bool {
        self.rows() >= 2.0 * HYPER.trees.min_leaf_rows
    }

    fn leaf(self) -> Node {
        let value = -self.0[0] / (self.0[1] + HYPER.trees.ridge);
        Node::Leaf(HYPER.trees.learning_rate * value.clamp(-HYPER.trees.max_step, HYPER.trees.max_step))
    }

    /// Twice the fall in the loss from giving these rows their best value, under a ridge penalty.
    fn score(self, penalty: f32) -> f32 {
        self.0[0] * self.0[0] / (self.0[1] + penalty)
    }
}

/// One column's sums for each bin. The unused ones past 256 keep the columns from sharing the same sets of the cache.
type Bins = [Sums; 276];
type Histogram = Vec<Bins>;

/// A way to split a leaf by one column: the bins that go to the first child, and their sums.
#[derive(Clone, Copy)]
struct Trial {
    gain: f32,
    first: Labels,
    sums: Sums,
}

struct Leaf {
    node: usize,
    /// The leaf's part of the grower's rows.
    rows: Range<usize>,
    sums: Sums,
    histogram: Histogram,
    /// The best split, with the index of its column.
    best: Option<(usize, Trial)>,
}

pub(super) struct Grower<'a> {
    pub shape: TreeShape,
    pub columns: Vec<&'a Column>,
    /// The rows that the tree is fitted to, each with its sums.
    pub rows: Vec<(u32, Sums)>,
    pub random: &'a mut Random,
    /// Histograms that are free to be used again.
    pub spare: &'a mut Vec<Histogram>,
}

/// A split of a grown tree: its node, its column, and the bins that go to its first child.
pub(super) type Branch<'a> = (usize, &'a Column, Labels);

impl<'a> Grower<'a> {
    /// Adds a tree to the ensemble, and returns its splits, parents first.
    pub fn grow(mut self, ensemble: &mut Ensemble) -> Vec<Branch<'a>> {
        let all = 0..self.rows.len();
        let sums = self.rows.iter().fold(Sums::default(), |sums, row| sums.plus(row.1));
        let histogram = self.histogram(all.clone());
        ensemble.roots.push(ensemble.nodes.len() as u32);
        let mut leaves = vec![self.leaf(ensemble, all, sums, histogram)];
        let mut branches = Vec::new();
        while branches.len() + 1 < self.shape.leaves {
            let candidates = leaves.iter().enumerate().filter_map(|(index, leaf)| Some((index, leaf.best?)));
            let Some((index, (column, best))) = candidates.max_by(|a, b| a.1.1.gain.total_cmp(&b.1.1.gain))
            else {
                break;
            };
            let Leaf { node, rows, sums, histogram: mut larger, .. } = leaves.remove(index);
            let column = self.columns[column];
            let split = split(column, best.first, ensemble);
            ensemble.nodes[node] =
                Node::Branch { feature: column.feature, split, first: ensemble.nodes.len() as u32 };
            branches.push((node, column, best.first));
            let sums = [best.sums, sums.minus(best.sums)];
            if branches.len() + 1 == self.shape.leaves || !sums.into_iter().any(Sums::can_split) {
                ensemble.nodes.extend(sums.map(Sums::leaf));
                self.spare.push(larger);
                continue;
            }
            let middle = rows.start
                + partition(&mut self.rows[rows.clone()], |row| {
                    best.first.contains(column.bins[row.0 as usize])
                });
            let parts = [rows.start..middle, middle..rows.end];
            // The larger child's histogram is its parent's less the smaller child's.
            let is_first_smaller = parts[0].len() < parts[1].len();
            let smaller = self.histogram(parts[usize::from(!is_first_smaller)].clone());
            for ((larger, smaller), column) in larger.iter_mut().zip(&smaller).zip(&self.columns) {
                for (larger, &smaller) in larger.iter_mut().zip(&smaller[..column.len]) {
                    *larger = larger.minus(smaller);
                }
            }
            let histograms = if is_first_smaller { [smaller, larger] } else { [larger, smaller] };
            for ((rows, sums), histogram) in parts.into_iter().zip(sums).zip(histograms) {
                leaves.push(self.leaf(ensemble, rows, sums, histogram));
            }
        }
        self.spare.extend(leaves.into_iter().map(|leaf| leaf.histogram));
        branches
    }

    fn leaf(
        &mut self,
        ensemble: &mut Ensemble,
        rows: Range<usize>,
        sums: Sums,
        histogram: Histogram,
    ) -> Leaf {
        ensemble.nodes.push(sums.leaf());
        let mut best: Option<(usize, Trial)> = None;
        if sums.can_split() {
            for (index, bins) in (0..self.shape.draws).flat_map(|_| histogram.iter().enumerate()) {
                let column = self.columns[index];
                let trial = match column.edges {
                    Some(_) => self.split_numbers(&bins[..column.len], sums),
                    None => self.split_labels(&bins[..column.len], sums),
                };
                let trial = trial.map(|own| Trial { gain: own.gain - column.penalty, ..own });
                let least = best.map_or(HYPER.trees.min_gain, |best| best.1.gain);
                best = trial.filter(|own| own.gain > least).map(|own| (index, own)).or(best);
            }
        }
        Leaf { node: ensemble.nodes.len() - 1, rows, sums, histogram, best }
    }

    fn histogram(&mut self, rows: Range<usize>) -> Histogram {
        let mut histogram = self.spare.pop().unwrap_or_default();
        histogram.resize(self.columns.len(), [Sums::default(); _]);
        for (bins, column) in histogram.iter_mut().zip(&self.columns) {
            bins[..column.len].fill(Sums::default());
        }
        let rows = &self.rows[rows];
        // Neighbouring rows often share a bin. Filling several columns at once keeps each from waiting on its last sum.
        let (wide, rest) = histogram.as_chunks_mut::<8>();
        let (wide_columns, rest_columns) = self.columns.as_chunks::<8>();
        for (bins, columns) in wide.iter_mut().zip(wide_columns) {
            fill(bins, columns, rows);
        }
        for (bins, column) in rest.iter_mut().zip(rest_columns) {
            fill(std::array::from_mut(bins), std::array::from_ref(column), rows);
        }
        histogram
    }

    /// Splits at a threshold that is drawn at random. The missing values go to whichever side suits them.
    fn split_numbers(&mut self, bins: &[Sums], all: Sums) -> Option<Trial> {
        let is_held = |bin: &usize| bins[*bin].rows() > 0.0;
        let (lowest, highest) = ((1..bins.len()).find(is_held)?, (1..bins.len()).rfind(is_held)?);
        let has_missing = is_held(&0);
        let last = self.draw(lowest..highest + usize::from(has_missing))?;
        let below = bins[lowest..=last].iter().fold(Sums::default(), |sums, &bin| sums.plus(bin));
        let [without, with] =
            [below, below.plus(bins[0])].map(|sums| (gain(sums, all, HYPER.trees.ridge), sums));
        // A value that no row of the leaf lacked goes with the greater part.
        let takes_missing = if has_missing { with.0 > without.0 } else { 2.0 * below.rows() > all.rows() };
        let (gain, sums) = if takes_missing { with } else { without };
        Some(Trial { gain, first: (u8::from(!takes_missing)..=last as u8).collect(), sums })
    }

    /// Orders the common labels by their smoothed values, and splits a random number of them off the better end. Rare
    /// labels stay with the rest.
    fn split_labels(&mut self, bins: &[Sums], all: Sums) -> Option<Trial> {
        let mean = all.0[0] / (all.0[1] + HYPER.trees.ridge);
        let value = |bin: Sums| (bin.0[0] - mean * bin.0[1]) / (bin.0[1] + HYPER.trees.label_smoothing);
        let common = (0..=255).zip(bins).filter(|own| own.1.rows() >= HYPER.trees.min_label_rows);
        let mut order: Vec<(f32, u8, Sums)> = common.map(|(label, &bin)| (value(bin), label, bin)).collect();
        order.sort_by(|a, b| a.0.total_cmp(&b.0));
        let count = 1 + self.draw(0..order.len().div_ceil(2))?;
        let trial = |labels: &[(f32, u8, Sums)]| {
            let sums = labels.iter().fold(Sums::default(), |sums, label| sums.plus(label.2));
            // The more labels there are to order, the more of a gain is luck.
            let gain = gain(sums, all, HYPER.trees.ridge + HYPER.trees.label_ridge)
                - HYPER.trees.label_penalty * order.len() as f32;
            Trial { gain, first: labels.iter().map(|label| label.1).collect(), sums }
        };
        let [low, high] = [&order[..count], &order[order.len() - count..]].map(trial);
        Some(if high.gain > low.gain { high } else { low })
    }

    fn draw(&mut self, range: Range<usize>) -> Option<usize> {
        (!range.is_empty()).then(|| self.random.random_range(range))
    }
}

fn fill<const N: usize>(histogram: &mut [Bins; N], columns: &[&Column; N], rows: &[(u32, Sums)]) {
    // Slices of one length need only one check of the bounds.
    let len = columns[0].bins.len();
    let columns = columns.map(|column| &column.bins[..len]);
    for &(row, sums) in rows {
        for (bins, column) in histogram.iter_mut().zip(columns) {
            let bin = &mut bins[usize::from(column[row as usize])];
            *bin = bin.plus(sums);
        }
    }
}

/// The gain from splitting `first` off `all`, which is zero if a side is too small.
fn gain(first: Sums, all: Sums, penalty: f32) -> f32 {
    let second = all.minus(first);
    if first.rows().min(second.rows()) < HYPER.trees.min_leaf_rows {
        return 0.0;
    }
    first.score(penalty) + second.score(penalty) - all.score(HYPER.trees.ridge)
}

/// Moves the items that pass to the front, and returns their count.
fn partition<T>(items: &mut [T], passes: impl Fn(&T) -> bool) -> usize {
    let mut front = 0;
    for index in 0..items.len() {
        let has_passed = passes(&items[index]);
        items.swap(front, index);
        front += usize::from(has_passed);
    }
    front
}

/// The split on values that sends these bins to the first child.
fn split(column: &Column, first: Labels, ensemble: &mut Ensemble) -> Split {
    let Some(edges) = &column.edges else {
        ensemble.sets.push(first);
        return Split::Among(ensemble.sets.len() as u32 - 1);
    };
    let bins = (1..=255).take_while(|&bin| first.contains(bin)).count();
    Split::AtMost {
        threshold: edges.get(bins - 1).copied().unwrap_or(f32::MAX),
        takes_missing: first.contains(0),
    }
}
