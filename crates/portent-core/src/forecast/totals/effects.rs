//! The factor of one cycle of the calendar on a series' daily counts, such as that of each weekday.
//!
//! An effect is kept only if it helps on past dates: each turn of the cycle is predicted from the other turns, and
//! the deviance must fall. The same test chooses how far its factors are shrunk.

use super::grid::cumulative;

/// The weights of the prior that are tried, as shares of a mean slot's expected count.
const PRIORS: [f64; 6] = [0.001, 0.01, 0.06, 0.25, 1.0, 3.0];
/// A slot's highest turn counts for at most this many times its second highest, so that one odd day is no pattern.
const HIGHEST: f64 = 1.5;
/// No factor is less than this, so that every date has some exposure.
const LEAST: f64 = 1e-4;

#[derive(Clone, Copy)]
pub(super) struct Cycle {
    pub slots: usize,
    /// A date's count is compared with the mean of those up to this many days from it.
    pub radius: usize,
    /// A turn this many before the latest has half weight.
    pub half_life: f64,
    /// The deviance must fall by this many times that of a mean slot in one turn.
    pub margin: f64,
}

/// Past dates' counts, with the exposure that other effects give each. A date with no exposure is left out.
#[derive(Clone, Copy)]
pub(super) struct Daily<'a> {
    pub counts: &'a [f64],
    pub exposures: &'a [f64],
}

pub(super) struct Effect {
    /// By slot. Their mean over the past is one.
    pub factors: Vec<f64>,
    /// The fall in the deviance.
    pub gain: f64,
}

impl Daily<'_> {
    /// What each date would have had at the mean rate of the dates around it.
    pub fn baseline(self, radius: usize) -> Vec<f64> {
        let counts = cumulative(
            self.counts.iter().zip(self.exposures).map(|own| if *own.1 > 0.0 { *own.0 } else { 0.0 }),
        );
        let exposures = cumulative(self.exposures.iter().copied());
        let rate = |date: usize| {
            let (start, end) = (date.saturating_sub(radius), (date + radius + 1).min(self.counts.len()));
            (counts[end] - counts[start]) / (exposures[end] - exposures[start]).max(1e-9)
        };
        (0..self.counts.len()).map(rate).collect()
    }
}

/// One slot in one turn: its count, its count without the effect, and the turn's weight.
type Cell = [f64; 3];

impl Cycle {
    /// `place` gives each date's slot and its turn, which counts back from the latest. The factors are shrunk towards
    /// one, or towards `borrowed` if that does better.
    pub fn fit(
        self,
        daily: Daily,
        place: impl Fn(usize) -> (usize, usize),
        borrowed: Option<&[f64]>,
    ) -> Option<Effect> {
        let cells = self.cells(daily, place)?;
        let totals: Vec<[f64; 2]> = cells
            .iter()
            .map(|turns| {
                turns
                    .iter()
                    .fold([0.0; 2], |sums, own| [sums[0] + own[2] * own[0], sums[1] + own[2] * own[1]])
            })
            .collect();
        let mean = totals.iter().map(|own| own[1]).sum::<f64>() / self.slots as f64;
        let deviance = |factor: &dyn Fn(usize, &Cell) -> f64| {
            let of_cell = |slot: usize, cell @ &[count, usual, weight]: &Cell| {
                let expected = usual * factor(slot, cell).max(LEAST);
                weight * (expected - count + if count > 0.0 { count * (count / expected).ln() } else { 0.0 })
            };
            let of_slot = |(slot, turns): (usize, &Vec<Cell>)| {
                turns.iter().map(|cell| of_cell(slot, cell)).sum::<f64>()
            };
            cells.iter().enumerate().map(of_slot).sum::<f64>()
        };
        let without = deviance(&|_, _| 1.0);
        let weight: f64 = cells.iter().flatten().map(|own| own[2]).sum();
        let mut least = without * (1.0 - self.margin / (weight - self.slots as f64).max(1.0)) - 1e-9;
        let mut best = None;
        let ones = vec![1.0; self.slots];
        let own = PRIORS.map(|prior| (&ones[..], prior));
        let others = borrowed.into_iter().flat_map(|factors| [0.06, 1.0, 1e9].map(|prior| (factors, prior)));
        for (towards, prior) in own.into_iter().chain(others) {
            let factor = |slot: usize, &[count, usual, weight]: &Cell| {
                (totals[slot][0] - weight * count + prior * mean * towards[slot])
                    / (totals[slot][1] - weight * usual + prior * mean)
            };
            let own = deviance(&factor);
            if own < least {
                least = own;
                best =
                    Some((0..self.slots).map(|slot| factor(slot, &[0.0; 3]).max(LEAST)).collect::<Vec<_>>());
            }
        }
        let factors = best?;
        let scale = totals.iter().zip(&factors).map(|(own, factor)| own[1] * factor).sum::<f64>()
            / mean
            / self.slots as f64;
        Some(Effect { factors: factors.iter().map(|factor| factor / scale).collect(), gain: without - least })
    }

    /// The turns of each slot in which anything was to be expected, unless no slot has had two.
    fn cells(self, daily: Daily, place: impl Fn(usize) -> (usize, usize)) -> Option<Vec<Vec<Cell>>> {
        let mut cells: Vec<Vec<Cell>> = vec![Vec::new(); self.slots];
        let mut turns = vec![usize::MAX; self.slots];
        for (date, rate) in daily.baseline(self.radius).into_iter().enumerate() {
            let (usual, (slot, turn)) = (rate * daily.exposures[date], place(date));
            if usual <= 1e-9 || turn as f64 > 6.0 * self.half_life {
                continue;
            }
            if std::mem::replace(&mut turns[slot], turn) != turn {
                cells[slot].push([0.0, 0.0, (-(turn as f64) / self.half_life).exp2()]);
            }
            if let Some(cell) = cells[slot].last_mut() {
                (cell[0], cell[1]) = (cell[0] + daily.counts[date], cell[1] + usual);
            }
        }
        for turns in &mut cells {
            let [_, second] =
                turns.iter().map(|own| own[0] / own[1]).fold([1.0_f64; 2], |[first, second], ratio| {
                    [first.max(ratio), second.max(first.min(ratio))]
                });
            for [count, usual, _] in turns {
                *count = count.min(HIGHEST * second * *usual + 3.0 * usual.sqrt() + 1.0);
            }
        }
        cells.iter().any(|turns| turns.len() > 1).then_some(cells)
    }
}
