//! Which sequences to show when none was asked for.

use super::{Origin, Query, QueryOptions, Sequences};
use crate::error::Result;
use crate::event::{Log, Time};
use crate::model::{Model, Tracker};
use crate::progress::Silent;

/// How many of the latest sequences are looked at.
const CANDIDATES: usize = 50;

/// The latest sequences that are probably not over, or if there are none, simply the latest. A sequence that has ended
/// has no future to show.
pub fn examples(log: &dyn Log, model: &Model, count: usize) -> Result<Vec<String>> {
    let mut latest: Vec<(Time, String)> = Vec::new();
    log.each_sequence(&mut |sequence| {
        let place = latest.partition_point(|(time, _)| *time > sequence.last_time);
        latest.insert(place, (sequence.last_time, sequence.name));
        latest.truncate(CANDIDATES);
        Ok(())
    })?;
    let mut going = Vec::new();
    let mut over = Vec::new();
    for (_, name) in latest {
        if going.len() == count {
            break;
        }
        if goes_on(log, model, &name)? { &mut going } else { &mut over }.push(name);
    }
    Ok(going.into_iter().chain(over).take(count).collect())
}

fn goes_on(log: &dyn Log, model: &Model, name: &str) -> Result<bool> {
    let query = QueryOptions { sequences: Sequences::Named(name.to_owned()), ..QueryOptions::default() };
    let mut is_over = false;
    let ask = |tracker: &mut Tracker, origin: &Origin| tracker.is_over(origin.silence);
    Query::new(log, model, &query)?.origins().map(1, &Silent, ask, |_, answers| {
        is_over = answers.contains(&true);
        Ok(())
    })?;
    Ok(!is_over)
}

/// The 80% quantile of the sequences' durations. Only those that began in the log's first half count, since later ones
/// may not have ended yet.
pub fn usual_length(log: &dyn Log) -> Result<Option<f64>> {
    let summary = log.summary()?;
    let middle = summary.clock.after(summary.start, summary.clock.between(summary.start, summary.now) / 2.0);
    let every = summary.sequences.div_ceil(100_000) as u32;
    let mut lengths = Vec::new();
    log.each_sequence(&mut |sequence| {
        if sequence.first_time <= middle && sequence.id.0 % every == 0 {
            lengths.push(summary.clock.between(sequence.first_time, sequence.last_time));
        }
        Ok(())
    })?;
    lengths.sort_by(f64::total_cmp);
    Ok(lengths.get(lengths.len() * 8 / 10).copied().filter(|&length| length > 0.0))
}
