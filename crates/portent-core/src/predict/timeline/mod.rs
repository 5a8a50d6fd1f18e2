//! What to expect over the future, window by window.

mod rates;
mod sampled;

use crate::error::Result;
use crate::model::{Model, Tracker, survival};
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
        if let Some(mut forecast) = sampling.paths.is_none().then(|| tracker.forecast(from.silence)).flatten()
        {
            let curves =
                (0..model.vocabulary.len()).map(|class| Self::windows_of(&forecast.class(class), windows));
            let (expected, chance) = curves.unzip();
            let mut timeline = Self { expected, chance, capped: 0 };
            if model.survival.as_ref().is_some_and(|survival| {
                survival.defers_counts(windows.horizon()) && crate::hyperparameters::xp("DEFER", 1.0) > 0.0
            }) {
                timeline.take_counts(sampled::average(model, tracker, from, windows, sampling));
            }
            return timeline;
        }
        rates::integrate(model, tracker, from.silence, windows)
            .unwrap_or_else(|| sampled::average(model, tracker, from, windows, sampling))
    }

    /// Takes another timeline's counts, raised where they would fall short of the chance of one event.
    fn take_counts(&mut self, other: Self) {
        self.capped = other.capped;
        self.expected = other.expected;
        for (counts, chances) in self.expected.iter_mut().zip(&self.chance) {
            let mut own = 0.0;
            let mut total = 0.0_f64;
            for (count, &chance) in counts.iter_mut().zip(chances) {
                own += *count;
                *count = own.max(chance).max(total) - total;
                total += *count;
            }
        }
    }

    fn windows_of(curve: &survival::Curve, windows: &Windows) -> (Vec<f64>, Vec<f64>) {
        let mut before = 0.0;
        let window = |&end: &f64| {
            let by_end = curve.expected(end).max(before);
            (by_end - std::mem::replace(&mut before, by_end), curve.chance(end))
        };
        windows.ends().iter().map(window).unzip()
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
    let answered = query.answer(query.reach(), 256, progress, ask, |origins, timelines| {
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
