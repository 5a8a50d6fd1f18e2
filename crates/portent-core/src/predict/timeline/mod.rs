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

/// The classes whose future is wanted.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Wanted<'a> {
    /// At least this many of the likeliest, or at zero all.
    Top(usize),
    Classes(&'a [usize]),
}

/// The future of some classes.
pub(crate) struct Timeline {
    /// In order. They may be more than were wanted.
    pub classes: Vec<usize>,
    /// For each of them, its count in each window.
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
        wanted: Wanted,
        windows: &Windows,
        sampling: Sampling,
    ) -> Self {
        let Some(mut forecast) = sampling.paths.is_none().then(|| tracker.forecast(from.silence)).flatten()
        else {
            return rates::integrate(model, tracker, from.silence, windows)
                .unwrap_or_else(|| sampled::average(model, tracker, from, windows, sampling));
        };
        let classes = match wanted {
            Wanted::Classes(classes) if model.vocabulary.has_rare() => classes.to_vec(),
            Wanted::Classes(_) => forecast.contenders(0),
            Wanted::Top(top) => forecast.contenders(top),
        };
        let of_class = |&class: &usize| {
            let curve = forecast.class(class);
            (curve.counts(windows.ends()), windows.ends().iter().map(|&end| curve.chance(end)).collect())
        };
        let (expected, chance) = classes.iter().map(of_class).unzip();
        let mut timeline = Self { classes, expected, chance, capped: 0 };
        let defers = model
            .survival
            .as_ref()
            .is_some_and(|survival| survival.defers_counts(windows.horizon(), &model.hyper));
        if defers && !model.vocabulary.has_rare() {
            timeline.take_counts(sampled::average(model, tracker, from, windows, sampling));
        }
        timeline
    }

    /// Takes the counts of a timeline of the same classes. A count cannot be less than the chance of one event,
    /// so some are raised. The others give up a share of what exceeds their chances, which keeps the total.
    fn take_counts(&mut self, other: Self) {
        self.capped = other.capped;
        self.expected = other.expected;
        // By class, the other timeline's count so far, and this one's.
        let mut totals = vec![(0.0, 0.0_f64); self.classes.len()];
        for window in 0..self.chance[0].len() {
            let mut excess = 0.0;
            let mut lack = 0.0;
            for (class, (given, taken)) in totals.iter_mut().enumerate() {
                *given += self.expected[class][window];
                let least = taken.max(self.chance[class][window]);
                excess += (*given - least).max(0.0);
                lack += (least - *given).max(0.0);
            }
            let kept = if excess > lack { 1.0 - lack / excess } else { 0.0 };
            for (class, (given, taken)) in totals.iter_mut().enumerate() {
                let least = taken.max(self.chance[class][window]);
                let total = least + kept * (*given - least).max(0.0);
                self.expected[class][window] = total - std::mem::replace(taken, total);
            }
        }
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
    let mut asked = options.types.iter().map(|name| query.types.class(name)).collect::<Result<Vec<_>>>()?;
    asked.sort_unstable();
    asked.dedup();
    let wanted = if asked.is_empty() { Wanted::Top(options.top) } else { Wanted::Classes(&asked) };
    let ask = |tracker: &mut _, from: &Origin| Timeline::new(model, tracker, from, wanted, windows, sampling);
    let answered = query.answer(query.reach(), 256, progress, ask, |origins, timelines| {
        let mut curves = Vec::new();
        for (origin, timeline) in origins.iter().zip(&timelines) {
            capped += timeline.capped;
            let listed = timeline
                .classes
                .iter()
                .enumerate()
                .filter(|(_, class)| asked.is_empty() || asked.contains(class));
            let mut totals: Vec<(usize, f64)> =
                listed.map(|(place, _)| (place, timeline.expected[place].iter().sum())).collect();
            totals.sort_by(|a, b| b.1.total_cmp(&a.1));
            totals.truncate(if options.top == 0 { usize::MAX } else { options.top });
            curves.extend(totals.into_iter().enumerate().map(|(rank, (place, _))| Curve {
                sequence: &origin.sequence,
                class: timeline.classes[place],
                kind: &names[timeline.classes[place]],
                rank,
                expected: &timeline.expected[place],
                chance: &timeline.chance[place],
            }));
        }
        take(&curves);
        Ok(())
    })?;
    Ok((answered, capped))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_that_are_raised_to_their_chances_leave_the_total_as_it_was() {
        let timeline = |expected: [[f64; 2]; 2]| Timeline {
            classes: vec![0, 1],
            expected: expected.map(Vec::from).to_vec(),
            chance: vec![vec![0.5, 0.75], vec![0.25, 0.5]],
            capped: 0,
        };
        let mut own = timeline([[9.0; 2]; 2]);
        own.take_counts(timeline([[0.25, 0.25], [1.25, 1.25]]));
        assert_eq!(own.expected, [[0.5, 0.25], [1.0, 1.25]]);
    }
}
