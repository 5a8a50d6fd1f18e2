//! What to expect over the future, window by window.

use super::{Sampling, Wanted, for_counts};
use crate::error::Result;
use crate::progress::Progress;
use crate::question::{Origin, Query, QuerySummary, Windows};

#[derive(Debug, Clone, Default)]
pub struct Options {
    /// The types to list. Default: all.
    pub types: Vec<String>,
    /// How many types to list for each sequence, the most expected first. Zero lists all.
    pub top: usize,
    pub sampling: Sampling,
}

/// One type's future in one sequence.
pub struct Curve<'a> {
    pub sequence: &'a str,
    pub class: usize,
    pub kind: &'a str,
    /// The type's place among the sequence's types, from 0.
    pub rank: usize,
    /// The count in each window.
    pub expected: &'a [f64],
    /// The chance of at least one by each window's end.
    pub chance: &'a [f64],
}

/// Hands `take` each sequence's curves, a batch of sequences at a time. Also returns how many
/// paths were capped.
pub fn timeline(
    query: &Query,
    options: &Options,
    windows: &Windows,
    progress: &dyn Progress,
    mut take: impl FnMut(&[Curve]),
) -> Result<(QuerySummary, u64)> {
    options.sampling.check()?;
    let sampling = options.sampling.brief_if(!query.is_single());
    let forecaster = for_counts(query.model, query.predictor, sampling, windows.horizon());
    let names = query.model.vocabulary.names();
    let width = windows.ends().len();
    let asked = query.types.classes(&options.types)?;
    let wanted = if asked.is_empty() { Wanted::Top(options.top) } else { Wanted::Classes(&asked) };
    let ask = |tracker: &mut _, origin: &Origin| forecaster.counts(tracker, origin, wanted, windows);
    let mut capped = 0;
    let answered = query.origins().map(256, progress, ask, |origins, answers| {
        let mut all = Vec::new();
        for (origin, counts) in origins.iter().zip(&answers) {
            capped += counts.capped;
            let rows =
                counts.classes.iter().zip(counts.expected.chunks(width).zip(counts.chance.chunks(width)));
            let mut curves: Vec<(f64, Curve)> = Vec::new();
            for (&class, (expected, chance)) in
                rows.filter(|(class, _)| asked.is_empty() || asked.contains(class))
            {
                let curve = Curve {
                    sequence: &origin.sequence,
                    class,
                    kind: &names[class],
                    rank: 0,
                    expected,
                    chance,
                };
                curves.push((expected.iter().sum(), curve));
            }
            curves.sort_by(|a, b| b.0.total_cmp(&a.0));
            curves.truncate(if options.top == 0 { usize::MAX } else { options.top });
            all.extend(curves.into_iter().enumerate().map(|(rank, (_, curve))| Curve { rank, ..curve }));
        }
        take(&all);
        Ok(())
    })?;
    Ok((answered, capped))
}
