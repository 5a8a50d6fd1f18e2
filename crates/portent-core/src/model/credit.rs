//! The paper's C: M with double counting removed.

use std::ops::Range;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::Pairwise;
use super::tiles::{InstantEvents, Instants, tiles, widen};
use crate::hyperparameters::HYPER;
use crate::memory::kernels::{Entry, Isa};
use crate::memory::{Floats, Grid, Memory, Reader};

/// The arithmetic mean bounds ln(p⁺/p⁻), so that C stays finite.
const LARGEST_RATIO: f32 = 300.0;

/// How C averages the ratio p⁺/p⁻.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Mean {
    /// Average its logarithm: stable on long logs
    Log,
    /// Average the ratio itself, as the paper does: drifts on long logs
    Arithmetic,
}

/// The table C.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Credit {
    pub(crate) classes: usize,
    pub(crate) nodes: usize,
    pub(crate) rate: f64,
    /// `[cue][outcome][node]`.
    pub(crate) table: Floats,
}

impl Credit {
    /// Makes room for new classes.
    pub fn grow(&mut self, classes: usize) {
        self.table = widen(&self.table, self.classes, classes, self.nodes);
        self.classes = classes;
    }

    /// C at each node. Its exponential is the factor that reports call `credit`.
    pub fn curve(&self, cue: usize, outcome: usize) -> &[f32] {
        &self.table[(cue * self.classes + outcome) * self.nodes..][..self.nodes]
    }

    /// What one event of this age adds to ln p of an outcome.
    pub fn log_factor(&self, grid: &Grid, cue: usize, outcome: usize, age: f64) -> f64 {
        grid.weights(age)
            .zip(self.curve(cue, outcome))
            .map(|(weight, &credit)| weight * f64::from(credit))
            .sum()
    }

    /// Writes a cue's C for some outcomes as `[node][outcome]`, the shape of the drive.
    pub(crate) fn write_rows(&self, cue: usize, outcomes: Range<usize>, rows: &mut [f32]) {
        let width = rows.len() / self.nodes;
        for (lane, outcome) in outcomes.enumerate() {
            rows[lane..]
                .iter_mut()
                .step_by(width)
                .zip(self.curve(cue, outcome))
                .for_each(|(to, &from)| *to = from);
        }
    }
}

/// The second pass, under way.
///
/// Each learning rate has its own tiles. An event is scored before it is learned from, so the rates
/// are compared on events that neither has seen.
#[derive(Debug, Serialize, Deserialize)]
pub struct CreditPass {
    mean: Mean,
    candidates: Vec<Candidate>,
    /// Events learned from so far.
    seen: u64,
    /// Over how many events the rates are compared.
    validation_events: u64,
}

#[derive(Debug, Serialize, Deserialize)]
struct Candidate {
    rate: f64,
    hits: u64,
    tiles: Vec<Tile>,
}

/// A few outcomes.
#[derive(Debug, Serialize, Deserialize)]
struct Tile {
    outcomes: Range<usize>,
    /// Like the memory, but each event adds its row of C.
    drive: Memory,
    /// C as `[cue][node][outcome]`.
    credit: Floats,
    /// ln(p⁺/Λ) in the same shape. It follows from M, so checkpoints leave it out.
    #[serde(skip)]
    target: Option<Floats>,
}

/// What the tiles of a block share.
struct Block<'a> {
    grid: &'a Grid,
    pairwise: &'a Pairwise,
    instants: &'a Instants,
    reader: Reader,
    mean: Mean,
    /// The instants to score, by index.
    scored: Range<usize>,
}

impl CreditPass {
    /// Starts from `before` if there is one. `events` is how many the pass will learn from.
    pub fn new(
        grid: &Grid,
        classes: usize,
        before: Option<&Credit>,
        mean: Mean,
        rate: Option<f64>,
        events: u64,
    ) -> Self {
        let tile = |outcomes: Range<usize>| {
            let drive = Memory::new(grid, outcomes.len());
            let mut credit = Floats::zeros(classes * grid.nodes() * drive.width());
            if let Some(before) = before {
                for (cue, rows) in credit.chunks_mut(grid.nodes() * drive.width()).enumerate() {
                    before.write_rows(cue, outcomes.clone(), rows);
                }
            }
            Tile { outcomes, drive, credit, target: None }
        };
        let rates = rate
            .or(before.map(|before| before.rate))
            .map_or(HYPER.credit_learning_rates.to_vec(), |rate| vec![rate]);
        let candidate = |rate| Candidate { rate, hits: 0, tiles: tiles(classes).map(tile).collect() };
        Self {
            mean,
            candidates: rates.into_iter().map(candidate).collect(),
            seen: 0,
            validation_events: events.min(HYPER.credit_validation_events),
        }
    }

    pub fn learn(&mut self, grid: &Grid, pairwise: &Pairwise, instants: &Instants) {
        let mut scored = 0..0;
        for (index, (instant, classes)) in instants.iter().enumerate() {
            if self.seen < self.validation_events / 2 {
                scored = index + 1..index + 1;
            } else if self.seen < self.validation_events && self.candidates.len() > 1 {
                scored.end = index + 1;
            }
            self.seen += if instant.weight > 0 { classes.len() as u64 } else { 0 };
        }
        let block = Block { grid, pairwise, instants, reader: Reader::new(grid), mean: self.mean, scored };
        self.candidates.par_iter_mut().for_each(|candidate| candidate.learn(&block));
        if self.seen >= self.validation_events {
            // The earlier rate wins a draw.
            self.candidates.sort_by_key(|candidate| std::cmp::Reverse(candidate.hits));
            self.candidates.truncate(1);
        }
    }

    pub fn finish(mut self, grid: &Grid, classes: usize) -> Credit {
        let winner = self.candidates.swap_remove(0);
        let nodes = grid.nodes();
        let mut table = Floats::zeros(classes * classes * nodes);
        for tile in winner.tiles {
            for (index, row) in tile.credit.chunks(tile.drive.width()).enumerate() {
                for (outcome, &credit) in tile.outcomes.clone().zip(row) {
                    table[(index / nodes * classes + outcome) * nodes + index % nodes] = credit;
                }
            }
        }
        Credit { classes, nodes, rate: winner.rate, table }
    }
}

impl Candidate {
    fn learn(&mut self, block: &Block) {
        let rate = self.rate as f32;
        let mut tiles: Vec<_> = self.tiles.iter_mut().map(|tile| (tile, Vec::new())).collect();
        block.instants.dispatch(&mut tiles, |(tile, argmaxes), first, run| {
            argmaxes.extend(tile.learn(block, rate, first, run))
        });
        let scored = block.instants.iter().skip(block.scored.start).take(block.scored.len());
        for (index, (_, classes)) in scored.enumerate() {
            let best = tiles.iter().map(|(_, argmaxes)| argmaxes[index]).max_by(|a, b| a.0.total_cmp(&b.0));
            self.hits += u64::from(best.is_some_and(|(_, outcome)| classes.contains(&outcome)));
        }
    }
}

impl Tile {
    /// Returns, for each scored instant, the highest log rate among these outcomes and whose it is.
    fn learn(&mut self, block: &Block, rate: f32, first: usize, run: &[InstantEvents]) -> Vec<(f32, usize)> {
        let size = block.grid.nodes() * self.drive.width();
        let target = self.target.take().unwrap_or_else(|| self.targets(block));
        let mut ratio = Floats::zeros(size);
        let mut cues = Vec::new();
        let mut argmaxes = Vec::new();
        for (index, &(instant, classes)) in (first..).zip(run) {
            let live = match instant.elapsed {
                Some(elapsed) => self.drive.advance(elapsed),
                None => {
                    self.drive.clear();
                    block.grid.nodes()
                }
            };
            if block.scored.contains(&index) {
                argmaxes.push(self.argmax(block, live));
            }
            if instant.weight > 0 {
                cues.clear();
                cues.extend(classes.iter().map(|&cue| Entry::new(cue, 0.0)));
                cues.sort_unstable_by_key(|cue| cue.row);
                cues.dedup();
                let share = -1.0 / cues.len() as f32;
                cues.iter_mut().for_each(|cue| cue.value = share);
                // ln p⁻ − ln p⁺.
                block.reader.read(Isa::best(), &self.drive, live, &mut ratio);
                Isa::best().gather(&mut ratio, &target, &cues);
                for cue in &cues {
                    step(&mut self.credit[cue.row as usize * size..][..size], &ratio, rate, block.mean);
                }
            }
            classes.iter().for_each(|cue| self.drive.add_rows(&self.credit[cue * size..][..size]));
        }
        self.target = Some(target);
        argmaxes
    }

    fn argmax(&self, block: &Block, live: usize) -> (f32, usize) {
        let grid = block.grid;
        let mut sums = vec![0.0; self.drive.width()];
        for node in live..grid.nodes() {
            sums.iter_mut().zip(self.drive.last_stage(node)).for_each(|(sum, stage)| *sum += stage);
        }
        let scale = (grid.sharpness() as f64 * grid.step()) as f32;
        let rates = self
            .outcomes
            .clone()
            .zip(sums)
            .map(|(outcome, sum)| (scale * sum + (block.pairwise.count(outcome) as f32).ln(), outcome));
        rates.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
    }

    fn targets(&self, block: &Block) -> Floats {
        let grid = block.grid;
        let width = self.drive.width();
        let entry =
            |(node, weight): (usize, f64)| (weight > 1e-12).then_some(Entry::new(node, weight as f32));
        let kernels: Vec<Vec<Entry>> =
            grid.lags().map(|lag| grid.weights(lag).enumerate().filter_map(entry).collect()).collect();
        let mut targets = Floats::zeros(self.credit.len());
        let mut log_lifts = vec![0.0; grid.nodes() * width];
        targets.fill(grid.kappa().ln() as f32);
        for (cue, targets) in targets.chunks_mut(log_lifts.len()).enumerate() {
            for (lane, outcome) in self.outcomes.clone().enumerate() {
                for (node, lift) in block.pairwise.lifts(cue, outcome).enumerate() {
                    log_lifts[node * width + lane] = lift.ln() as f32;
                }
            }
            for (target, kernel) in targets.chunks_mut(width).zip(&kernels) {
                Isa::best().gather(target, &log_lifts, kernel);
            }
        }
        targets
    }
}

/// Moves C towards ln(p⁺/p⁻), given its negative. The bound keeps C finite at any learning rate.
fn step(credit: &mut [f32], negated: &[f32], rate: f32, mean: Mean) {
    let pairs =
        credit.iter_mut().zip(negated.iter().map(|value| (-value).clamp(-LARGEST_RATIO, LARGEST_RATIO)));
    match mean {
        Mean::Log => pairs.for_each(|(credit, ratio)| *credit += rate * (ratio - *credit)),
        Mean::Arithmetic => {
            let kept = (-rate).ln_1p();
            let taken = rate.ln();
            pairs.for_each(|(credit, ratio)| {
                let old = *credit + kept;
                let new = ratio + taken;
                *credit = old.max(new) + (-(old - new).abs()).exp().ln_1p();
            });
        }
    }
}
