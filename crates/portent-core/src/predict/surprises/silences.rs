//! Sequences that have been quiet for longer than expected.

use rayon::prelude::*;

use super::{Awaited, Overdue, Search, argmax};
use crate::batch::Batches;
use crate::error::Result;
use crate::event::{Event, Log, Position, Time};
use crate::model::{Model, Predictor, Tracker};
use crate::progress::Progress;
use crate::query::Lookback;

/// The sequences whose silence is least likely.
pub(super) fn silences(
    log: &dyn Log,
    model: &Model,
    search: &Search,
    progress: &dyn Progress,
) -> Result<Vec<Overdue>> {
    let predictor = search.predictor.or(model.trained()).unwrap_or(Predictor::Fitted);
    let tracker = model.tracker(predictor)?;
    let reach = Lookback::new(model, &[predictor]);
    let summary = log.summary()?;
    let now = search.now(log)?;
    progress.start("Judging", "sequences", Some(summary.sequences).filter(|_| search.since.is_none()));
    let mut found = Vec::<Overdue>::new();
    let mut done = 0;
    let mut batches = Batches::new(1024, |pasts: Vec<(String, Vec<Event>)>| {
        done += pasts.len() as u64;
        let to_beat = found.last().filter(|_| found.len() == search.top).map_or(-1.0, |last| last.surprise);
        let score = |tracker: &mut Tracker, (sequence, past): (String, Vec<Event>)| {
            let last =
                *past.last().filter(|last| (search.since.unwrap_or(Time::MIN)..now).contains(&last.time))?;
            tracker.replay(&past);
            let silence = model.clock.between(last.time, now);
            let distribution = tracker.wait();
            let over = distribution.nothing(0.0);
            let log_waiting = distribution.log_survival_before(silence);
            let log_chance =
                if over > 0.0 { (over + (1.0 - over) * log_waiting.exp()).ln() } else { log_waiting };
            let surprise = Some(log_chance.min(0.0).abs()).filter(|&surprise| surprise > to_beat)?;
            let (expected, _) = argmax(tracker.next_event().probabilities(0.0, f64::INFINITY).into_iter());
            Some(Overdue {
                sequence: Some(sequence),
                awaited: Awaited::Any(expected),
                last_time: last.time,
                last_kind: Some(last.kind),
                silence,
                surprise,
                expected_wait: distribution.quantile(0.0, 0.5),
            })
        };
        found.extend(pasts.into_par_iter().map_init(|| tracker.clone(), score).flatten().collect::<Vec<_>>());
        if search.top > 0 {
            search.keep_top(&mut found, |sequence| sequence.surprise);
        }
        progress.reach(done);
        Ok(())
    });
    search.each_sequence(log, |sequence| {
        let past = reach.read(log, Position::after(sequence.id, now))?;
        let events = past.len();
        batches.push((sequence.name, past), events)
    })?;
    batches.flush()?;
    progress.finish();
    search.keep_top(&mut found, |sequence| sequence.surprise);
    Ok(found)
}
