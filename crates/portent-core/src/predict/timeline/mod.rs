//! What to expect over the future, window by window.

mod rates;
mod sampled;

use crate::error::Result;
use crate::model::{Model, Tracker};
use crate::predict::Sampling;
use crate::progress::Progress;
use crate::query::{Origin, Query, QuerySummary, Windows};

#[derive(Debug, Clone, Default)]
pub struct Options {
    /// Default: from the model.
    pub horizon: Option<f64>,
    /// The length of even windows. Default: log-spaced ones.
    pub every: Option<f64>,
    /// The types to list. Default: all.
    pub types: Vec<String>,
    /// How many types a sequence, the most expected first. Zero lists all.
    pub top: usize,
    pub sampling: Sampling,
}

/// Every class's future.
pub(crate) struct Timeline {
    /// Counts, as `[class][window]`.
    pub expected: Vec<Vec<f64>>,
    /// The chance of at least one by each window's end, in the same shape.
    pub chance: Vec<Vec<f64>>,
    /// Paths that were stopped at [`Sampling::max_events`].
    pub capped: u64,
}

impl Timeline {
    /// From a tracker that has replayed the origin's past.
    pub fn new<'m>(
        model: &'m Model,
        tracker: &mut Tracker<'m>,
        from: &Origin,
        windows: &Windows,
        sampling: Sampling,
    ) -> Self {
        rates::integrate(model, tracker, from.silence, windows)
            .unwrap_or_else(|| sampled::average(model, tracker, from, windows, sampling))
    }
}

/// One type's future in one sequence.
pub struct Curve<'a> {
    pub sequence: &'a str,
    pub class: usize,
    pub kind: &'a str,
    /// Its place among the sequence's types, from 0.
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
    let model = query.model;
    let names = query.model.vocabulary.names();
    let mut capped = 0;
    let asked = options.types.iter().map(|name| query.types.class(name)).collect::<Result<Vec<_>>>()?;
    let ask = |tracker: &mut _, from: &Origin| Timeline::new(model, tracker, from, windows, sampling);
    let answered = query.answer(query.reach(), 32, progress, ask, |origins, timelines| {
        let mut curves = Vec::new();
        for (origin, timeline) in origins.iter().zip(&timelines) {
            capped += timeline.capped;
            let listed = (0..names.len()).filter(|class| asked.is_empty() || asked.contains(class));
            let mut totals: Vec<(usize, f64)> =
                listed.map(|class| (class, timeline.expected[class].iter().sum())).collect();
            totals.sort_by(|a, b| b.1.total_cmp(&a.1));
            totals.truncate(if options.top == 0 { usize::MAX } else { options.top });
            curves.extend(totals.into_iter().enumerate().map(|(rank, (class, _))| Curve {
                sequence: &origin.sequence,
                class,
                kind: &names[class],
                rank,
                expected: &timeline.expected[class],
                chance: &timeline.chance[class],
            }));
        }
        take(&curves);
        Ok(())
    })?;
    Ok((answered, capped))
}
