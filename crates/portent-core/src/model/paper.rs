//! What the paper's two predictors hold of one sequence.

use super::{Credit, Pairwise};
use crate::features::Shortlist;
use crate::memory::{Cascade, Memory, SparseMemory};

/// The past as `pairwise` or `credit` sees it.
#[derive(Clone)]
pub(crate) struct PaperState<'m> {
    pairwise: &'m Pairwise,
    past: Past<'m>,
    /// The outcomes that the past acts on, once they are needed.
    outcomes: Option<Vec<usize>>,
}

#[derive(Clone)]
enum Past<'m> {
    /// The distinct cues of the latest instant, and their mean log lifts once those are needed.
    Cues(Vec<usize>, Option<Vec<f64>>),
    /// The drive, which is dense for a table of all pairs and sparse for a list of pairs.
    Drive(&'m Credit, Memory),
    SparseDrive(&'m Credit, SparseMemory),
}

impl<'m> PaperState<'m> {
    /// An empty past for the `credit` predictor if its table is given, and otherwise for `pairwise`.
    pub fn new(pairwise: &'m Pairwise, credit: Option<&'m Credit>) -> Self {
        let Pairwise { grid, pairs, .. } = pairwise;
        let past = match credit {
            None => Past::Cues(Vec::new(), None),
            Some(credit) if pairs.is_all() => Past::Drive(credit, Memory::new(grid, pairs.classes())),
            Some(credit) => Past::SparseDrive(credit, SparseMemory::new(grid, pairs.classes())),
        };
        Self { pairwise, past, outcomes: None }
    }

    pub fn clear(&mut self) {
        self.outcomes = None;
        match &mut self.past {
            Past::Cues(..) => self.past = Past::Cues(Vec::new(), None),
            Past::Drive(_, drive) => drive.clear(),
            Past::SparseDrive(_, drive) => drive.clear(),
        }
    }

    pub fn observe(&mut self, elapsed: f64, class: Option<usize>) {
        self.outcomes = None;
        match &mut self.past {
            Past::Cues(cues, log_lifts) => {
                *log_lifts = None;
                cues.retain(|&cue| elapsed == 0.0 && Some(cue) != class);
                cues.extend(class);
            }
            Past::Drive(credit, drive) => {
                drive.advance(elapsed);
                if let Some(cue) = class {
                    let mut rows = vec![0.0; credit.nodes * drive.width()];
                    credit.write_rows(cue, 0..credit.pairs.classes(), &mut rows);
                    drive.add_rows(&rows);
                }
            }
            Past::SparseDrive(credit, drive) => {
                drive.advance(elapsed);
                if let Some(cue) = class {
                    credit.drive(cue, drive);
                }
            }
        }
    }

    fn outcomes(&mut self) -> &[usize] {
        let pairs = &self.pairwise.pairs;
        self.outcomes.get_or_insert_with(|| match &self.past {
            Past::SparseDrive(_, drive) => drive.types(),
            Past::Cues(cues, _) if !pairs.is_all() => {
                let mut all: Vec<usize> =
                    cues.iter().flat_map(|&cue| pairs.rows(cue)).map(|row| pairs.outcome(row)).collect();
                all.sort_unstable();
                all.dedup();
                all
            }
            _ => (0..pairs.classes()).collect(),
        })
    }

    /// The log of the factor on every base rate, and the log of a further factor for each of [`Self::outcomes`].
    fn log_factors(&mut self, delay: f64) -> (f64, Vec<f64>) {
        self.outcomes();
        let Self { pairwise, past, outcomes } = self;
        let outcomes = outcomes.as_deref().unwrap_or_default();
        let grid = &pairwise.grid;
        match past {
            Past::Cues(cues, log_lifts) => {
                let log_lifts = log_lifts.get_or_insert_with(|| pairwise.mean_log_lifts(cues, outcomes));
                (grid.kappa().ln(), pairwise.log_factors(log_lifts, delay))
            }
            Past::Drive(_, drive) => {
                (0.0, drive.project(grid, delay)[..outcomes.len()].iter().map(|&sum| sum.into()).collect())
            }
            Past::SparseDrive(_, drive) => {
                let weights = Cascade::new(grid).projection(grid, delay);
                (0.0, outcomes.iter().map(|&outcome| drive.dot(outcome, &weights).into()).collect())
            }
        }
    }

    /// ln m(δ) or ln p(δ) for every class.
    pub fn log_rates(&mut self, delay: f64) -> Vec<f64> {
        let pairwise = self.pairwise;
        let (shared, own) = self.log_factors(delay);
        let mut all: Vec<f64> =
            (0..pairwise.pairs.classes()).map(|class| pairwise.base_rate(class).ln() + shared).collect();
        for (&outcome, factor) in self.outcomes().iter().zip(own) {
            all[outcome] += factor;
        }
        all
    }

    pub fn shortlist(&mut self) -> Shortlist<'m> {
        if self.pairwise.pairs.is_all() {
            return Shortlist::new(self.pairwise.pairs.classes(), &[], Vec::new());
        }
        Shortlist::new(0, &self.pairwise.shares, self.outcomes().iter().map(|&class| class as u16).collect())
    }

    /// As [`Self::log_rates`], for every output on the shortlist.
    pub fn output_log_rates(&mut self, delay: f64) -> Vec<f64> {
        let pairwise = self.pairwise;
        if pairwise.pairs.is_all() {
            return self.log_rates(delay);
        }
        let (shared, own) = self.log_factors(delay);
        let rest = self.shortlist().rest() * pairwise.base_rate(0) / f64::from(pairwise.shares[0]);
        let log_rate = |(&outcome, factor): (&usize, f64)| pairwise.base_rate(outcome).ln() + factor;
        let listed = self.outcomes().iter().zip(own).map(log_rate);
        [rest.ln()].into_iter().chain(listed).map(|log| log + shared).collect()
    }
}
