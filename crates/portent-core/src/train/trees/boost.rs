//! Gradient boosting of the log loss.

use rand::RngExt;
use rand::seq::SliceRandom;

use super::bins::Column;
use super::grow::{Branch, Grower, Sums, partition};
use crate::error::Result;
use crate::hyperparameters::{HYPER, TreeShape};
use crate::model::trees::{Ensemble, Node, logistic};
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
            let drawn = (0..learned).filter(|_| random.random::<f32>() < HYPER.trees.row_share);
            let rows = drawn.map(|row| (row as u32, self.sums(row, log_odds[row]))).collect();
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

    fn sums(&self, row: usize, log_odds: f32) -> Sums {
        let (chance, weight) = (logistic(log_odds), self.weights[row]);
        Sums([weight * (chance - f32::from(self.came[row])), weight * chance * (1.0 - chance), 1.0, 0.0])
    }

    fn loss(&self, row: usize, log_odds: f32) -> f64 {
        let against = if self.came[row] { -log_odds } else { log_odds };
        (self.weights[row] * against.min(30.0).exp().ln_1p()).into()
    }
}

/// Adds the newest tree's value to each row's log odds.
fn add_last_tree(ensemble: &Ensemble, branches: &[Branch], log_odds: &mut [f32]) {
    let mut rows: Vec<u32> = (0..log_odds.len() as u32).collect();
    let mut parts = vec![(ensemble.roots[ensemble.roots.len() - 1] as usize, &mut rows[..])];
    while let Some((node, rows)) = parts.pop() {
        match (ensemble.nodes[node], branches.iter().find(|branch| branch.0 == node)) {
            (Node::Branch { first, .. }, Some((_, column, bins))) => {
                let middle = partition(rows, |&row| bins.contains(column.bins[row as usize]));
                let (front, back) = rows.split_at_mut(middle);
                parts.extend([(first as usize, front), (first as usize + 1, back)]);
            }
            (Node::Leaf(value), _) => {
                for &mut row in rows {
                    log_odds[row as usize] += value;
                }
            }
            (Node::Branch { .. }, None) => unreachable!("the grower lists every branch"),
        }
    }
}
