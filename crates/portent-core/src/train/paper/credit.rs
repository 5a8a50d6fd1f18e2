//! Learns C from one shard, and merges what shards have learned.
//!
//! Each shard of a round starts from the same table. A cue's new rows are the mean of the shards' own, each
//! weighted by how far that shard's events of the cue could move it.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::hyperparameters::HYPER;
use crate::memory::kernels::{Entry, Isa, padded};
use crate::memory::{Floats, Grid, Memory, Reader, SparseMemory, SparseReader, add_scaled, add_to};
use crate::model::credit::Mean;
use crate::model::instants::{Instants, tiles};
use crate::model::{Credit, Pairwise, Settings};
use crate::parallel;

/// The arithmetic mean bounds ln(p⁺/p⁻), so that C stays finite.
const LARGEST_RATIO: f32 = 300.0;

/// The second pass, under way.
///
/// Each learning rate has its own table. An event is scored before it is learned from, so the rates
/// are compared on events that neither has seen.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct CreditPass {
    mean: Mean,
    /// A table for each learning rate, with the number of events that it has predicted.
    candidates: Vec<(Credit, u64)>,
    /// Events learned from so far.
    seen: u64,
    /// Over how many events the rates are compared.
    validation_events: u64,
    /// ln(p⁺/Λ), in the shape of C. It follows from M, so checkpoints leave it out.
    #[serde(skip)]
    target: Option<Credit>,
}

/// What some shards of one round have learned.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct CreditUpdate {
    events: u64,
    candidates: Vec<Weighted>,
}

#[derive(Debug, Serialize, Deserialize)]
struct Weighted {
    hits: u64,
    /// For each cue, the sum of the shards' weights.
    weights: Vec<f32>,
    /// The sum of the shards' tables, with each row multiplied by its cue's weight.
    sums: Floats,
}

impl CreditUpdate {
    pub fn merge(mut self, other: Self) -> Self {
        self.events += other.events;
        for (own, other) in self.candidates.iter_mut().zip(other.candidates) {
            own.hits += other.hits;
            add_to(&mut own.weights, &other.weights);
            add_to(&mut own.sums, &other.sums);
        }
        self
    }
}

impl CreditPass {
    /// Starts from `before` if there is one. `events` is how many the pass will learn from.
    pub fn new(pairwise: &Pairwise, before: Option<&Credit>, settings: &Settings, events: u64) -> Self {
        // With many types each cue is seen too seldom for the slower learning rate, so only one rate is tried.
        let tried = &HYPER.credit_learning_rates[..if pairwise.pairs.is_all() { 2 } else { 1 }];
        let rates = settings.learning_rate.map_or(tried.to_vec(), |rate| vec![rate]);
        let blank = |rate| (Credit::new(&pairwise.pairs, pairwise.grid.nodes, rate), 0);
        Self {
            mean: settings.credit_mean(),
            candidates: before
                .map_or_else(|| rates.into_iter().map(blank).collect(), |own| vec![(own.clone(), 0)]),
            seen: 0,
            validation_events: events.min(HYPER.credit_validation_events),
            target: None,
        }
    }

    /// The number of events left until a rate is chosen. Until then a round has one shard, because merging shards
    /// would hide how fast each rate learns.
    pub fn validation_left(&self) -> Option<u64> {
        (self.candidates.len() > 1).then(|| self.validation_events - self.seen)
    }

    /// Call this before [`Self::learn`].
    pub fn prepare(&mut self, pairwise: &Pairwise) {
        self.target.get_or_insert_with(|| target(pairwise));
    }

    pub fn learn(&self, pairwise: &Pairwise, instants: &Instants) -> CreditUpdate {
        let mut counts = vec![0; pairwise.pairs.classes()];
        let mut scored = 0..0;
        let mut seen = self.seen;
        for (index, (instant, classes)) in instants.iter().enumerate() {
            if seen < self.validation_events / 2 {
                scored = index + 1..index + 1;
            } else if seen < self.validation_events && self.candidates.len() > 1 {
                scored.end = index + 1;
            }
            if instant.weight > 0 {
                seen += classes.len() as u64;
                for &class in classes {
                    counts[class] += 1;
                }
            }
        }
        let target = self.target.as_ref().expect("the pass has been prepared");
        let shard = Shard { pairwise, target, instants, mean: self.mean, scored };
        let learn = |(credit, _): &(Credit, u64)| {
            let (mut sums, hits) =
                if credit.pairs.is_all() { shard.learn_all(credit) } else { (shard.learn_listed(credit), 0) };
            let weights: Vec<f32> =
                counts.iter().map(|&count| (1.0 - (1.0 - credit.rate).powi(count)) as f32).collect();
            for (cue, weight) in weights.iter().enumerate() {
                let rows = credit.pairs.rows(cue);
                for sum in &mut sums[rows.start * credit.nodes..rows.end * credit.nodes] {
                    *sum *= weight;
                }
            }
            Weighted { hits, weights, sums }
        };
        CreditUpdate { events: seen - self.seen, candidates: parallel::map(&self.candidates, learn) }
    }

    /// Ends a round.
    pub fn apply(&mut self, update: CreditUpdate) {
        self.seen += update.events;
        for ((credit, hits), update) in self.candidates.iter_mut().zip(update.candidates) {
            *hits += update.hits;
            for (cue, weight) in update.weights.into_iter().enumerate().filter(|&(_, weight)| weight > 0.0) {
                let rows = credit.pairs.rows(cue);
                let values = rows.start * credit.nodes..rows.end * credit.nodes;
                for (value, sum) in credit.table[values.clone()].iter_mut().zip(&update.sums[values]) {
                    *value = sum / weight;
                }
            }
        }
        if self.seen >= self.validation_events {
            // The sort is stable, so the earlier rate wins a tie.
            self.candidates.sort_by_key(|&(_, hits)| std::cmp::Reverse(hits));
            self.candidates.truncate(1);
        }
    }

    pub fn finish(mut self) -> Credit {
        self.candidates.swap_remove(0).0
    }
}

fn target(pairwise: &Pairwise) -> Credit {
    let grid = &pairwise.grid;
    let width = padded(grid.nodes);
    // The kernel is laid out as `[node][lag]`.
    let mut kernel = vec![0.0; grid.nodes * width];
    for (column, lag) in grid.lags().enumerate() {
        for (node, weight) in grid.weights(lag).enumerate().filter(|&(_, weight)| weight > 1e-12) {
            kernel[node * width + column] = weight as f32;
        }
    }
    let log_kappa = grid.kappa().ln() as f32;
    let curves = |pairs: &[(usize, usize)]| {
        let mut curves = Vec::new();
        for &(cue, outcome) in pairs {
            let log_lift = |(node, lift): (usize, f64)| Entry::new(node, lift.ln() as f32);
            let log_lifts: Vec<Entry> = pairwise.lifts(cue, outcome).enumerate().map(log_lift).collect();
            let mut curve = vec![log_kappa; width];
            Isa::best().gather(&mut curve, &kernel, &log_lifts);
            curves.extend_from_slice(&curve[..grid.nodes]);
        }
        curves
    };
    let pairs: Vec<_> = pairwise.pairs.iter().collect();
    let table = Floats::from(&parallel::map(pairs.chunks(2048), curves).concat()[..]);
    Credit { pairs: pairwise.pairs.clone(), nodes: grid.nodes, rate: 0.0, table }
}

/// What the tasks of one shard share.
struct Shard<'a> {
    pairwise: &'a Pairwise,
    target: &'a Credit,
    instants: &'a Instants,
    mean: Mean,
    /// The instants to score, by index.
    scored: Range<usize>,
}

/// The distinct cues of an instant, each with the negative of its share.
fn write_cues(classes: &[usize], cues: &mut Vec<Entry>) {
    cues.clear();
    cues.extend(classes.iter().map(|&cue| Entry::new(cue, 0.0)));
    cues.sort_unstable_by_key(|cue| cue.row);
    cues.dedup();
    let share = -1.0 / cues.len() as f32;
    for cue in cues {
        cue.value = share;
    }
}

impl Shard<'_> {
    /// Returns the new table of all pairs, and the number of scored events that were predicted.
    fn learn_all(&self, credit: &Credit) -> (Floats, u64) {
        let classes = credit.pairs.classes();
        let nodes = credit.nodes;
        let learned = parallel::map(tiles(classes), |outcomes| self.learn_tile(credit, outcomes));
        let mut table = Floats::zeros(credit.table.len());
        for (outcomes, (rows, _)) in tiles(classes).zip(&learned) {
            for (index, row) in rows.chunks(padded(outcomes.len())).enumerate() {
                let first = index / nodes * classes * nodes + index % nodes;
                for (outcome, &value) in outcomes.clone().zip(row) {
                    table[first + outcome * nodes] = value;
                }
            }
        }
        let scored = self.instants.iter().skip(self.scored.start).take(self.scored.len());
        let hits = scored.enumerate().filter(|&(index, (instant, classes))| {
            let best = learned.iter().map(|(_, argmaxes)| argmaxes[index]).max_by(|a, b| a.0.total_cmp(&b.0));
            instant.weight > 0 && best.is_some_and(|(_, outcome)| classes.contains(&outcome))
        });
        (table, hits.count() as u64)
    }

    /// Returns C of a few outcomes as `[cue][node][outcome]`. Also returns, for each scored instant, the
    /// highest log rate among those outcomes and whose it is.
    fn learn_tile(&self, start: &Credit, outcomes: Range<usize>) -> (Floats, Vec<(f32, usize)>) {
        let grid = &self.pairwise.grid;
        let reader = Reader::new(grid);
        // The drive decays as the memory does, but each event adds its row of C to it.
        let mut drive = Memory::new(grid, outcomes.len());
        let size = grid.nodes * drive.width();
        let [mut credit, target] = [start, self.target].map(|table| {
            let mut own = Floats::zeros(table.pairs.classes() * size);
            for (cue, rows) in own.chunks_mut(size).enumerate() {
                table.write_rows(cue, outcomes.clone(), rows);
            }
            own
        });
        let mut ratio = Floats::zeros(size);
        let mut cues = Vec::new();
        let mut argmaxes = Vec::new();
        for (index, (instant, classes)) in self.instants.iter().enumerate() {
            let live = match instant.elapsed {
                Some(elapsed) => drive.advance(elapsed),
                None => {
                    drive.clear();
                    grid.nodes
                }
            };
            if self.scored.contains(&index) {
                argmaxes.push(self.argmax(&drive, live, outcomes.clone()));
            }
            if instant.weight > 0 {
                write_cues(classes, &mut cues);
                // The next two lines leave ln p⁻ − ln p⁺ in `ratio`.
                reader.read(Isa::best(), &drive, live, &mut ratio);
                Isa::best().gather(&mut ratio, &target, &cues);
                for cue in &cues {
                    let rows = &mut credit[cue.row as usize * size..][..size];
                    step(rows, &ratio, start.rate as f32, self.mean);
                }
            }
            for cue in classes {
                drive.add_rows(&credit[cue * size..][..size]);
            }
        }
        (credit, argmaxes)
    }

    fn argmax(&self, drive: &Memory, live: usize, outcomes: Range<usize>) -> (f32, usize) {
        let grid: &Grid = &self.pairwise.grid;
        let mut sums = vec![0.0; drive.width()];
        for node in live..grid.nodes {
            add_to(&mut sums, drive.last_stage(node));
        }
        let (scale, counts) = (grid.stage_scale(), &self.pairwise.counts);
        let rates = outcomes.zip(sums).map(|(own, sum)| (scale * sum + (counts[own] as f32).ln(), own));
        rates.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
    }

    /// Returns the new table where only some pairs have a row. The other pairs have no lift and no credit.
    fn learn_listed(&self, start: &Credit) -> Floats {
        let grid = &self.pairwise.grid;
        let Credit { pairs, nodes, .. } = start;
        let log_kappa = grid.kappa().ln() as f32;
        let reader = SparseReader::new(grid);
        let mut drive = SparseMemory::new(grid, pairs.classes());
        let mut credit = start.clone();
        let mut ratio = Floats::zeros(padded(*nodes));
        let mut cues = Vec::new();
        let mut entries = Vec::new();
        // `rows` gathers the instant's pairs, by outcome.
        let mut rows = Vec::new();
        for (instant, classes) in self.instants.iter() {
            drive.advance(instant.elapsed.unwrap_or(f64::INFINITY));
            write_cues(instant.learned(classes), &mut cues);
            rows.clear();
            let of_cues = cues.iter().flat_map(|cue| pairs.rows(cue.row as usize));
            rows.extend(of_cues.map(|row| (pairs.outcome(row), row)));
            rows.sort_unstable();
            for rows in rows.chunk_by(|a, b| a.0 == b.0) {
                ratio.fill(cues[0].value * (cues.len() - rows.len()) as f32 * log_kappa);
                if let Some(state) = drive.get(rows[0].0) {
                    reader.add(state, &mut entries, &mut ratio);
                }
                for &(_, row) in rows {
                    add_scaled(&mut ratio, cues[0].value, self.target.row(row));
                }
                for &(_, row) in rows {
                    step(&mut credit.table[row * nodes..][..*nodes], &ratio, start.rate as f32, self.mean);
                }
            }
            for &cue in classes {
                credit.drive(cue, &mut drive);
            }
        }
        credit.table
    }
}

/// Moves C towards ln(p⁺/p⁻), given its negative. The bound keeps C finite at any learning rate.
fn step(credit: &mut [f32], negated: &[f32], rate: f32, mean: Mean) {
    let pairs =
        credit.iter_mut().zip(negated.iter().map(|value| (-value).clamp(-LARGEST_RATIO, LARGEST_RATIO)));
    match mean {
        Mean::Log => {
            for (credit, ratio) in pairs {
                *credit += rate * (ratio - *credit);
            }
        }
        Mean::Arithmetic => {
            let kept = (-rate).ln_1p();
            let taken = rate.ln();
            for (credit, ratio) in pairs {
                let old = *credit + kept;
                let new = ratio + taken;
                *credit = old.max(new) + (-(old - new).abs()).exp().ln_1p();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::features::Pairs;
    use crate::random::splitmix64;
    use crate::train::paper::PairwiseUpdate;

    #[test]
    fn a_list_of_every_pair_learns_what_the_full_table_does() {
        let mut instants = Instants::default();
        for event in 0..400u64 {
            let gap = (splitmix64(event) % 5) as f64 * 0.7;
            instants.push(
                (event % 50 > 0).then_some(gap),
                (event + splitmix64(event + 7) % 2) as usize % 5,
                1,
            );
        }
        let [full, listed] = [Pairs::all(5), Pairs::listed(5, Pairs::all(5).iter())].map(|pairs| {
            let mut pairwise = Pairwise::new(&Grid::new(8, 0.3, 30.0, None), 1.0);
            pairwise.grow(pairs);
            PairwiseUpdate::learn(&pairwise, &instants).add_to(&mut pairwise);
            let settings = Settings { learning_rate: Some(0.02), ..Settings::default() };
            let mut pass = CreditPass::new(&pairwise, None, &settings, 400);
            pass.prepare(&pairwise);
            pass.apply(pass.learn(&pairwise, &instants));
            pass.finish().table
        });
        assert!(full.iter().any(|credit| credit.abs() > 0.2));
        assert!(full.iter().zip(listed.iter()).all(|(full, listed)| (full - listed).abs() < 1e-3));
    }
}
