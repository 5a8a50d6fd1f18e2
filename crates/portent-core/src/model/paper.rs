//! What the paper's two predictors hold of one sequence.

use super::{Credit, Pairwise};
use crate::memory::{Grid, Memory};

/// The past as `pairwise` or `credit` sees it.
#[derive(Clone)]
pub(crate) enum PaperState<'m> {
    /// The distinct cues of the latest instant, and their mean log lifts once those are needed.
    Pairwise(&'m Pairwise, Vec<usize>, Option<Vec<f64>>),
    /// The drive.
    Credit(&'m Pairwise, &'m Credit, Box<Memory>),
}

impl PaperState<'_> {
    pub fn clear(&mut self) {
        match self {
            Self::Pairwise(_, cues, log_lifts) => (*cues, *log_lifts) = (Vec::new(), None),
            Self::Credit(.., drive) => drive.clear(),
        }
    }

    pub fn observe(&mut self, grid: &Grid, classes: usize, elapsed: f64, class: Option<usize>) {
        match self {
            Self::Pairwise(_, cues, log_lifts) => {
                *log_lifts = None;
                cues.retain(|&cue| elapsed == 0.0 && Some(cue) != class);
                cues.extend(class);
            }
            Self::Credit(_, credit, drive) => {
                drive.advance(elapsed);
                if let Some(cue) = class {
                    let mut rows = vec![0.0; grid.nodes() * drive.width()];
                    credit.write_rows(cue, 0..classes, &mut rows);
                    drive.add_rows(&rows);
                }
            }
        }
    }

    /// ln m(δ) or ln p(δ) for every class.
    pub fn log_rates(&mut self, grid: &Grid, classes: usize, delay: f64) -> Vec<f64> {
        match self {
            Self::Pairwise(pairwise, cues, log_lifts) => {
                pairwise.log_rates(log_lifts.get_or_insert_with(|| pairwise.mean_log_lifts(cues)), delay)
            }
            Self::Credit(pairwise, _, drive) => {
                let evidence = drive.project(grid, delay);
                (0..classes)
                    .map(|class| pairwise.base_rate(class).ln() + f64::from(evidence[class]))
                    .collect()
            }
        }
    }
}
