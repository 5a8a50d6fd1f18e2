//! Gradient boosting of the log loss.

use rand::RngExt;
use rand::seq::SliceRandom;

use super::bins::Column;
use super::grow::{Branch, Grower, Sums};
use crate::error::Result;
use crate::hyperparameters::{HYPER, TreeShape};
use crate::memory::kernels::{Isa, LANES};
use crate::model::trees::{Ensemble, Node};
use crate::progress::Progress;
use crate::random::Random;

/// Binned rows in time order, with whether the outcome came and each row's weight.
pub(super) struct Data {
    pub columns: Vec<Column>,
    pub came: Vec<bool>,
    pub weights: Vec<f32>,
}

/// How long to boost.
#[derive(Clone, Copy)]
pub(super) enum Rounds {
    /// Learns from the rows before the first index, for as long as that lowers the loss of those from the second on.
    Validated(usize, usize),
    /// Learns from all rows, for this many rounds.
    Fixed(usize),
}

impl Data {
    pub fn boost(
        &self,
        shape: TreeShape,
        rounds: Rounds,
        random: &mut Random,
        progress: &dyn Progress,
    ) -> Result<Ensemble> {
        let count = self.came.len();
        let (learned, validated, most) = match rounds {
            Rounds::Validated(learned, validated) => (learned, validated, HYPER.trees.max_rounds),
            Rounds::Fixed(rounds) => (count, count, rounds),
        };
        let weight_of = |came| {
            (0..learned).filter(|&row| self.came[row] == came).map(|row| self.weights[row]).sum::<f32>()
        };
        let mut ensemble = Ensemble {
            bias: ((weight_of(true) + 0.5) / (weight_of(false) + 0.5)).ln(),
            ..Ensemble::default()
        };
        let mut log_odds = vec![ensemble.bias; count];
        let mut all: Vec<&Column> = self.columns.iter().collect();
        let mut spare = Vec::new();
        // The lowest loss so far, and how many trees, nodes and sets gave it.
        let mut best = (f64::INFINITY, [0; 3]);
        for round in 0..most {
            progress.check_interrupt()?;
            let rows = self.draw(&log_odds[..learned], random);
            let width = (shape.feature_share * self.columns.len() as f32).ceil() as usize;
            let columns = all.partial_shuffle(random, width).0.to_vec();
            let branches = Grower { shape, columns, rows, random, spare: &mut spare }.grow(&mut ensemble);
            add_last_tree(&ensemble, &branches, &mut log_odds);
            let loss = (validated..count).map(|row| self.loss(row, log_odds[row])).sum();
            if loss < best.0 || validated == count {
                best = (loss, [ensemble.roots.len(), ensemble.nodes.len(), ensemble.sets.len()]);
            } else if round >= best.1[0] + HYPER.trees.patience {
                break;
            }
        }
        let [trees, nodes, sets] = best.1;
        ensemble.roots.truncate(trees);
        ensemble.nodes.truncate(nodes);
        ensemble.sets.truncate(sets);
        Ok(ensemble)
    }

    /// Draws the rows of one tree, each with the derivatives of its loss.
    fn draw(&self, log_odds: &[f32], random: &mut Random) -> Vec<(u32, Sums)> {
        let mut lots = vec![0u8; log_odds.len()];
        random.fill(&mut lots[..]);
        let (mut rows, mut count) = (vec![0; lots.len()], 0);
        // A branch on each lot would often be mispredicted.
        for (row, lot) in (0..).zip(lots) {
            rows[count] = row;
            count += usize::from(lot < (256.0 * HYPER.trees.row_share) as u8);
        }
        let mut against: Vec<f32> = rows[..count].iter().map(|&row: &u32| -log_odds[row as usize]).collect();
        against.resize(count.next_multiple_of(LANES), 0.0);
        Isa::best().exp(&mut against);
        let sums = |(&row, odds): (&u32, f32)| {
            let (chance, weight) = (1.0 / (1.0 + odds), self.weights[row as usize]);
            let gradient = weight * (chance - f32::from(self.came[row as usize]));
            (row, Sums([gradient, weight * chance * (1.0 - chance), 1.0, 0.0]))
        };
        rows[..count].iter().zip(against).map(sums).collect()
    }

    fn loss(&self, row: usize, log_odds: f32) -> f64 {
        let against = if self.came[row] { -log_odds } else { log_odds };
        (self.weights[row] * against.min(30.0).exp().ln_1p()).into()
    }
}

/// Adds the newest tree's value to each row's log odds.
fn add_last_tree(ensemble: &Ensemble, branches: &[Branch], log_odds: &mut [f32]) {
    let root = ensemble.roots[ensemble.roots.len() - 1] as usize;
    // Each row's node is counted from the root, so that it fits a byte and many rows move at once.
    let mut places = vec![0u8; log_odds.len()];
    for &(node, column, bins) in branches {
        let Node::Branch { first, .. } = ensemble.nodes[node] else { continue };
        let [parent, first] = [node, first as usize].map(|node| (node - root) as u8);
        if column.edges.is_some() {
            let lowest = u8::from(!bins.contains(0));
            let count = (lowest..=255).take_while(|&bin| bins.contains(bin)).count() as u8;
            descend(&mut places, column, [parent, first], |bin| bin.wrapping_sub(lowest) < count);
        } else {
            let table: [bool; 256] = std::array::from_fn(|bin| bins.contains(bin as u8));
            descend(&mut places, column, [parent, first], |bin| table[usize::from(bin)]);
        }
    }
    let value = |node: &Node| if let Node::Leaf(value) = *node { value } else { 0.0 };
    let values: Vec<f32> = ensemble.nodes[root..].iter().map(value).collect();
    for (log_odds, place) in log_odds.iter_mut().zip(places) {
        *log_odds += values[usize::from(place)];
    }
}

/// Moves the rows that are at a parent to its first child, or to the one after that.
fn descend(places: &mut [u8], column: &Column, [parent, first]: [u8; 2], is_first: impl Fn(u8) -> bool) {
    for (place, &bin) in places.iter_mut().zip(&column.bins) {
        *place = std::hint::select_unpredictable(*place == parent, first + u8::from(!is_first(bin)), *place);
    }
}
