//! The main reasons for each sequence's chance of an outcome.

use foldhash::{HashMap, HashSet};

use super::causes::{self, Cause};
use crate::error::Result;
use crate::event::SequenceInfo;
use crate::forecast::{Asked, for_outcomes};
use crate::model::Tracker;
use crate::progress::Progress;
use crate::question::{Origin, Outcome, Query};

/// A sequence has at most this many reasons.
const REASONS: usize = 3;
/// A reason must move the chance by this much, and by this share of what the strongest does.
const LEAST_CHANGE: f64 = 0.005;
const LEAST_SHARE: f64 = 0.15;

/// A cause, and the chance with it less the chance without it.
pub type Reason = (Cause, f64);

/// The reasons for each of these sequences whose outcome is undecided, the strongest first.
pub fn reasons<'m>(
    query: &Query<'m>,
    outcome: &Outcome<usize>,
    sequences: &[&str],
    progress: &dyn Progress,
) -> Result<HashMap<String, Vec<Reason>>> {
    let asked = Asked::Outcome(outcome.clone());
    let forecaster = for_outcomes(query, &asked)?;
    let ask = |tracker: &mut Tracker<'m>, origin: &Origin| {
        let estimates = forecaster.estimates(tracker, origin, &asked);
        let Some(own) = estimates.first().filter(|own| own.status.is_undecided()) else { return Vec::new() };
        let causes = causes::of_outcome(query.model, tracker, origin, &outcome.limit);
        let change = |(cause, other): (Cause, Origin)| {
            tracker.replay(&other.events);
            (cause, own.chance - forecaster.chance(tracker, &other, &asked))
        };
        let mut reasons: Vec<Reason> = causes.into_iter().map(change).collect();
        reasons.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        let least = reasons.first().map_or(0.0, |own| LEAST_SHARE * own.1.abs()).max(LEAST_CHANGE);
        reasons.into_iter().take(REASONS).filter(|own| own.1.abs() >= least).collect()
    };
    let names: HashSet<&str> = sequences.iter().copied().collect();
    let is_listed = |sequence: &SequenceInfo| names.contains(sequence.name.as_str());
    let mut all = HashMap::default();
    query.origins().with_limit(&outcome.limit).only(&is_listed).map(
        128,
        progress,
        ask,
        |origins, reasons| {
            all.extend(origins.iter().map(|origin| origin.sequence.clone()).zip(reasons));
            Ok(())
        },
    )?;
    Ok(all)
}
