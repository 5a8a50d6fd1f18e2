//! Which sequences to show when none was asked for.

use super::{Origin, Query, QueryOptions, Sequences};
use crate::error::Result;
use crate::event::{Log, Time};
use crate::model::{Model, Tracker};
use crate::progress::Silent;

/// How many of the latest sequences are looked at.
const CANDIDATES: usize = 50;

/// The latest sequences that will probably go on, or failing those the latest. One that has just
/// ended has no future to show.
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
    let query = Query::new(log, model, &query)?;
    let mut nothing = 0.0;
    let ask = |tracker: &mut Tracker, origin: &Origin| tracker.wait().nothing(origin.silence);
    query.answer(query.reach(), 1, &Silent, ask, |_, answers| {
        nothing += answers.iter().sum::<f64>();
        Ok(())
    })?;
    Ok(nothing < 0.5)
}
