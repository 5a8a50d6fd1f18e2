//! Sampled futures, as a log.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::path::{MOST_EVENTS, Path};
use crate::error::{Error, Result};
use crate::event::Time;
use crate::forecast::Sampling;
use crate::progress::Progress;
use crate::question::{Origin, Query, QuerySummary};

/// The number of paths for each sequence, unless the user gives one.
const PATHS: usize = 10;

/// One simulated event.
pub struct Row<'a> {
    /// The sequence that the path continues.
    pub origin: &'a str,
    /// The path's number, from 1.
    pub path: usize,
    pub time: Time,
    pub kind: &'a str,
}

/// How the paths ended.
#[derive(Debug, Clone, Copy, Default)]
pub struct Endings {
    pub paths: u64,
    /// The paths with no event before the horizon.
    pub empty: u64,
    /// The paths that were stopped at [`Sampling::max_events`].
    pub capped: u64,
}

/// Hands `take` the events of each path, a batch of sequences at a time.
pub fn simulate(
    query: &Query,
    horizon: f64,
    sampling: Sampling,
    progress: &dyn Progress,
    mut take: impl FnMut(&[Row]),
) -> Result<(QuerySummary, Endings)> {
    sampling.check()?;
    let model = query.model;
    let paths = sampling.paths.unwrap_or(PATHS);
    let drawn = AtomicUsize::new(0);
    let mut endings = Endings::default();
    let walk = |mut path: Path| {
        let mut events = Vec::new();
        while drawn.load(Relaxed) <= MOST_EVENTS {
            let step = path.propose();
            let happens = path.happens(&step);
            if !happens || events.len() == sampling.max_events {
                drawn.fetch_add(events.len(), Relaxed);
                return (events, happens);
            }
            events.push(path.take(&step));
        }
        (events, true)
    };
    let ask = |tracker: &mut _, origin: &Origin| -> Vec<_> {
        let path = |number| Path::new(model, tracker, origin, horizon, sampling.seed, number);
        (0..paths).into_par_iter().map(path).map(walk).collect()
    };
    let answered = query.origins().map((4096 / paths).max(1), progress, ask, |origins, answers| {
        if drawn.load(Relaxed) > MOST_EVENTS {
            return Err(Error::usage(format!("the futures hold more than {MOST_EVENTS} events"))
                .with_fix("give a shorter ‹horizon›, or fewer ‹paths›"));
        }
        let mut rows = Vec::new();
        for (origin, paths) in origins.iter().zip(answers) {
            for ((events, capped), path) in paths.into_iter().zip(1..) {
                endings.paths += 1;
                endings.empty += u64::from(events.is_empty());
                endings.capped += u64::from(capped);
                rows.extend(events.into_iter().map(|(time, class)| Row {
                    origin: &origin.sequence,
                    path,
                    time,
                    kind: &model.vocabulary.names()[class],
                }));
            }
        }
        take(&rows);
        Ok(())
    })?;
    Ok((answered, endings))
}
