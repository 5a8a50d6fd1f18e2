//! What to expect of all sequences together, at a cost that does not grow with their number.

use super::timeline::{Options, timeline};
use crate::error::Result;
use crate::event::{Log, SequenceInfo};
use crate::model::Model;
use crate::predict::Sampling;
use crate::progress::{Progress, Silent};
use crate::query::{Query, QueryOptions, Sequences, Windows};
use crate::random::low_discrepancy;

/// About how many recent sequences are simulated, and as many quiet ones.
const SEQUENCES: f64 = 300.0;
/// The paths of each of those two groups.
const PATHS: usize = 1500;
/// This many sequences get a timeline's usual number of paths instead, which follows their length.
const FEW: usize = 8;

pub struct Total {
    /// Counts from now to each window's end, as `[class][window]`.
    pub expected_by: Vec<Vec<f64>>,
    /// Whether some sequences stood in for others.
    pub sampled: bool,
}

pub fn total(log: &dyn Log, model: &Model, windows: &Windows, progress: &dyn Progress) -> Result<Total> {
    // Most of the future belongs to the few recent sequences, so they are sampled apart.
    let recent = model.clock.after(log.summary()?.last_time, -model.grid.longest());
    let group = |sequence: &SequenceInfo| usize::from(sequence.last_time >= recent);
    let mut sizes = [0.0f64; 2];
    log.each_sequence(&mut |sequence| {
        sizes[group(&sequence)] += 1.0;
        Ok(())
    })?;
    let mut chosen = [Vec::new(), Vec::new()];
    let mut offered = [0, 0];
    log.each_sequence(&mut |sequence| {
        let group = group(&sequence);
        if low_discrepancy(offered[group]) < SEQUENCES / sizes[group] {
            chosen[group].push(sequence.name);
        }
        offered[group] += 1;
        Ok(())
    })?;

    let names = model.vocabulary.names();
    let mut expected_by = vec![vec![0.0; windows.ends().len()]; names.len()];
    let mut done = 0;
    progress.start("Forecasting", "sequences", Some(chosen.iter().map(|names| names.len() as u64).sum()));
    for (chosen, size) in chosen.into_iter().zip(sizes) {
        let weight = size / chosen.len() as f64;
        let paths = (chosen.len() > FEW).then(|| PATHS / chosen.len());
        let options = Options { sampling: Sampling { paths, ..Sampling::default() }, ..Options::default() };
        for name in chosen {
            let query = QueryOptions { sequences: Sequences::Named(name), ..QueryOptions::default() };
            timeline(&Query::new(log, model, &query)?, &options, windows, &Silent, |curves| {
                for curve in curves {
                    let mut so_far = 0.0;
                    for (total, count) in expected_by[curve.class].iter_mut().zip(curve.expected) {
                        so_far += weight * count;
                        *total += so_far;
                    }
                }
            })?;
            done += 1;
            progress.reach(done);
        }
    }
    progress.finish();
    Ok(Total { expected_by, sampled: sizes.iter().any(|&size| size > SEQUENCES) })
}
