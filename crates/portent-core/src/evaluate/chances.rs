//! Scores of chances against what came.

use crate::memory::add_to;

/// The floor on the chance given to what happened, which keeps the log loss finite.
const LEAST: f64 = 1e-4;
const BINS: usize = 10;

#[derive(Debug, Clone)]
pub struct Score {
    pub predictor: &'static str,
    pub rows: u64,
    pub log_loss: f64,
    /// The area under the ROC curve, or `None` if the outcome always came or never did.
    pub auc: Option<f64>,
    pub calibration_error: f64,
    pub expected: f64,
    pub observed: u64,
    /// The calibration bins that are not empty, lowest first.
    pub calibration: Vec<Bin>,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Bin {
    /// The lowest chance in the bin.
    pub from: f64,
    pub rows: u64,
    pub expected: f64,
    pub observed: u64,
}

pub(super) fn loss(chance: f64, came: bool) -> f64 {
    -(if came { chance } else { 1.0 - chance }).max(LEAST).ln()
}

/// One case's chance, whether the outcome came, and the case's weight.
pub(super) type Scored = (f64, bool, f64);

/// There must be at least one case.
pub(super) fn score(predictor: &'static str, mut scored: Vec<Scored>) -> Score {
    scored.sort_by(|a, b| a.0.total_cmp(&b.0));
    // By bin: the rows, the expected outcomes and the observed.
    let mut sums = [[0.0; 3]; BINS];
    for &(chance, came, weight) in &scored {
        let bin = &mut sums[((chance * BINS as f64) as usize).min(BINS - 1)];
        add_to(bin, &[weight, weight * chance, weight * f64::from(came)]);
    }
    let [rows, expected, observed] = [0, 1, 2].map(|part| sums.iter().map(|bin| bin[part]).sum::<f64>());
    let bin = |(bin, [rows, expected, observed]): (usize, [f64; 3])| Bin {
        from: bin as f64 / BINS as f64,
        rows: rows.round() as u64,
        expected,
        observed: observed.round() as u64,
    };
    Score {
        predictor,
        rows: rows.round() as u64,
        log_loss: scored.iter().map(|&(chance, came, weight)| weight * loss(chance, came)).sum::<f64>()
            / rows,
        auc: auc(&scored),
        calibration_error: sums.iter().map(|bin| (bin[1] - bin[2]).abs()).sum::<f64>() / rows,
        expected,
        observed: observed.round() as u64,
        calibration: sums.into_iter().enumerate().map(bin).filter(|bin| bin.rows > 0).collect(),
    }
}

/// The chance that a positive row ranks above a negative one, with ties counting half. `scored` must be sorted.
fn auc(scored: &[Scored]) -> Option<f64> {
    let (mut wins, mut below, mut positives) = (0.0, 0.0, 0.0);
    for equals in scored.chunk_by(|a, b| a.0 == b.0) {
        let [missed, came] =
            [false, true].map(|came| equals.iter().filter(|own| own.1 == came).map(|own| own.2).sum::<f64>());
        wins += came * (below + missed / 2.0);
        below += missed;
        positives += came;
    }
    Some(wins / (below * positives)).filter(|auc| auc.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn auc_counts_pairs_and_halves_ties() {
        let scored = [(0.1, false), (0.4, true), (0.4, false), (0.8, true)].map(|own| (own.0, own.1, 1.0));
        assert_eq!(auc(&scored), Some(3.5 / 4.0));
        assert_eq!(auc(&[(0.1, true, 1.0), (0.4, true, 1.0)]), None);
    }
}
