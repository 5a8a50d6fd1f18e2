//! Sequences that have been quiet for longer than expected.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::{Awaited, Overdue, Search, argmax};
use crate::error::Result;
use crate::event::{Event, Log, Time};
use crate::model::{Model, Tracker};
use crate::progress::Progress;
use crate::question::{Origin, Query, QueryOptions, Sequences};

/// Returns the sequences whose silence is least likely.
pub(super) fn silences(
    log: &dyn Log,
    model: &Model,
    search: &Search,
    progress: &dyn Progress,
) -> Result<Vec<Overdue>> {
    let now = search.now(log)?;
    let options = QueryOptions {
        sequences: search.sequence.clone().map_or(Sequences::All, Sequences::Named),
        at: Some(now),
        predictor: search.predictor,
        ..QueryOptions::default()
    };
    // The least surprise that is still listed, as the bits of an `f64`. A sequence below it is dropped before its
    // likeliest next type is computed, which is costly.
    let to_beat = AtomicU64::new((-1.0_f64).to_bits());
    let score = |tracker: &mut Tracker, origin: &Origin| {
        let distribution = tracker.wait();
        let over = distribution.nothing(0.0);
        let log_waiting = distribution.log_survival_before(origin.silence);
        let log_chance =
            if over > 0.0 { (over + (1.0 - over) * log_waiting.exp()).ln() } else { log_waiting };
        let surprise = log_chance.min(0.0).abs();
        (surprise > f64::from_bits(to_beat.load(Relaxed))).then(|| Overdue {
            sequence: Some(origin.sequence.clone()),
            awaited: Awaited::Any(argmax(&tracker.next_event().probabilities(0.0, f64::INFINITY))),
            last_time: origin.last().time,
            last_kind: Some(origin.last().kind),
            silence: origin.silence,
            surprise,
            expected_wait: distribution.quantile(0.0, 0.5),
        })
    };
    let period = search.since.unwrap_or(Time::MIN)..now;
    let is_in_period = |_: &_, last: Event, _| f64::from(period.contains(&last.time));
    let mut found = Vec::<Overdue>::new();
    let query = Query::new(log, model, &options)?;
    query.origins().sampled(&is_in_period).map(1024, progress, score, |_, scored| {
        found.extend(scored.into_iter().flatten());
        if search.top > 0 && found.len() >= search.top {
            search.keep_top(&mut found, |sequence| sequence.surprise);
            to_beat.store(found[search.top - 1].surprise.to_bits(), Relaxed);
        }
        Ok(())
    })?;
    search.keep_top(&mut found, |sequence| sequence.surprise);
    Ok(found)
}
