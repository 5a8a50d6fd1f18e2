//! Types that are late in a sequence, whatever else goes on there.

use rayon::prelude::*;

use super::rhythm::{FEWEST_WAITS, Rhythm, Waits, grace};
use super::series::{Occurrences, OfType, Series};
use crate::event::{Clock, TypeId};

/// If a type has stopped along with its sequence at least this often, and in more than this share of its sequences,
/// then stopping is normal and is not reported.
const ENDED: usize = 3;
const ENDED_SHARE: f64 = 0.2;
/// A short run of evenly spaced retries is no rhythm. A rhythm must have lasted this share of the time observed or, on
/// a calendar clock, this many seconds.
const LASTING_SHARE: f64 = 0.1;
const LASTING: f64 = 86_400.0;

/// A type that has not come for longer than usual. Times and durations are as in [`Occurrences`].
#[derive(Debug, Clone, Copy)]
pub(super) struct Late {
    pub kind: TypeId,
    /// The sequence's index, or `None` for a type whose rhythm shows only over all sequences.
    pub sequence: Option<usize>,
    /// The time of the type's last event or, if `is_first`, of the sequence's first event.
    pub since: f64,
    pub is_first: bool,
    pub usual: f64,
    pub surprise: f64,
    /// Whether other events have kept coming in the sequence.
    pub goes_on: bool,
}

/// Returns the late types, and how many series were judged. Unless the user named the type, only regular series are
/// judged.
pub(super) fn late_types(occurrences: &Occurrences, now: f64, is_named: bool) -> (Vec<Late>, usize) {
    let check = Check { occurrences, now, is_named };
    let judged: Vec<Late> = occurrences.types.par_iter().flat_map(|of_type| check.of_type(of_type)).collect();
    let count = judged.len();
    (judged.into_iter().filter(|late| check.is_late(late)).collect(), count)
}

struct Check<'a> {
    occurrences: &'a Occurrences,
    now: f64,
    is_named: bool,
}

impl Check<'_> {
    fn is_late(&self, late: &Late) -> bool {
        self.now - late.since > late.usual
    }

    /// Whether a sequence, or else the log, has an event in the later half of the time since something was due.
    fn goes_on(&self, sequence: Option<usize>, due: f64) -> bool {
        self.occurrences.span_of(sequence).last > f64::midpoint(due, self.now)
    }

    fn of_type(&self, of_type: &OfType) -> Vec<Late> {
        let series: Vec<Series> = self.occurrences.by_sequence(of_type).collect();
        let mut judged: Vec<Late> =
            series.par_iter().filter_map(|&series| self.by_own_past(series)).collect();
        let is_exception = judged.len() * 2 < series.len();
        // A job that moves from host to host, or has a new id for each run, is regular only over all of them.
        if is_exception {
            let merged = self.occurrences.merged(of_type).and_then(|series| self.by_own_past(series));
            judged.extend(merged);
        }
        if self.is_named {
            judged.extend(self.by_peers(of_type, &series));
        }
        // A session's heartbeat stops when the session ends, which every session does. And where few sequences have a
        // rhythm, as among tickets, a rhythm is no sign that a sequence should go on.
        let has_ended =
            |late: &Late| self.is_late(late) && !late.goes_on && self.goes_on(None, late.since + late.usual);
        let ended = judged.iter().filter(|late| has_ended(late)).count();
        if is_exception || (ended >= ENDED && ended as f64 > ENDED_SHARE * judged.len() as f64) {
            judged.retain(|late| !has_ended(late));
        }
        judged
    }

    fn by_own_past(&self, series: Series) -> Option<Late> {
        let clock = self.occurrences.clock;
        let Rhythm { waits, scheduled, holidays } = Rhythm::of(series, clock, &self.occurrences.calendar)?;
        let since = *series.times.last()?;
        let lasted = self.occurrences.duration(since - series.times[0]);
        let has_lasted = lasted >= LASTING_SHARE * self.occurrences.duration(self.now - series.from)
            || (clock == Clock::Calendar && lasted >= LASTING);
        if !(self.is_named || (waits.is_regular && has_lasted)) {
            return None;
        }
        let usual = waits.usual * scheduled;
        Some(Late {
            kind: series.kind,
            sequence: series.sequence,
            since,
            is_first: false,
            usual: usual + holidays,
            surprise: -waits.log_chance((self.now - since - holidays - grace(usual, clock)) / scheduled),
            goes_on: self.goes_on(series.sequence, since + usual),
        })
    }

    /// Judges the active sequences that have too few events of the type for a rhythm. A sequence with n such events is
    /// compared with how long the others waited after their n-th, or are still waiting.
    fn by_peers(&self, of_type: &OfType, series: &[Series]) -> Vec<Late> {
        if of_type.kept_from.is_some() {
            return Vec::new();
        }
        let sequences = &self.occurrences.sequences;
        let mut times: Vec<&[f64]> = vec![&[]; sequences.len()];
        for series in series {
            if let Some(index) = series.sequence {
                times[index] = series.times;
            }
        }
        let mut judged = Vec::new();
        for had in 0..=FEWEST_WAITS {
            let since =
                |index: usize| had.checked_sub(1).map_or(sequences[index].1.first, |last| times[index][last]);
            let indices = || 0..sequences.len();
            let ended = indices().filter(|&index| times[index].len() > had);
            let mut ended: Vec<f64> = ended.map(|index| times[index][had] - since(index)).collect();
            ended.sort_unstable_by(f64::total_cmp);
            let Some(waits) = Waits::new(ended.clone()) else { continue };
            let usual = ended[ended.len() / 2];
            let mut waiting: Vec<usize> = indices().filter(|&index| times[index].len() == had).collect();
            waiting.sort_by(|&a, &b| since(a).total_cmp(&since(b)));
            for (longer, &index) in waiting.iter().enumerate() {
                let since = since(index);
                if !self.goes_on(Some(index), since + usual) {
                    continue;
                }
                // The sequences that have waited even longer show how often the type never comes.
                let never = longer as f64 / (longer + ended.len()) as f64;
                let wait = self.now - since - grace(usual, self.occurrences.clock);
                let surprise =
                    -(never + (1.0 - never) * waits.log_chance(wait).exp()).max(f64::MIN_POSITIVE).ln();
                let (kind, sequence, is_first) = (of_type.kind, Some(index), had == 0);
                judged.push(Late { kind, sequence, since, is_first, usual, surprise, goes_on: true });
            }
        }
        judged
    }
}
