//! Finds from a log's statistics how its sequences end, or that they never do.

use super::statistics::Statistics;
use super::survey::Outline;
use crate::error::{Error, Result, message};
use crate::event::{Clock, Log, Tail, Time};
use crate::features::Ends;
use crate::hyperparameters::HYPER;
use crate::model::Model;
use crate::question::Types;

/// With fewer sequences than this, nothing is inferred.
const FEWEST: usize = 5;
/// The value of `end` which says that no sequence ends, unless the log has a type of that name.
const NONE: &str = "none";
/// The ends are plain if at least this share of the earliest quarter of the sequences stop at an ending type.
const PLAIN: f64 = 0.8;
/// A type is the usual end if over this share of the sequences that stopped in the log's first half stopped at it.
const USUAL_END: f64 = 0.8;
/// A type is a usual start if over this share of the sequences begin with it.
const USUAL_START: f64 = 0.3;
/// A type can be slow only if over this share of the sequences stand at it.
const LEAST_STANDING: f64 = 0.02;
/// Sequences never end if, for either pair, the first share of their steps repeat a type, and they stay active for the
/// second share of the time since they began. A visit repeats its pages, but lasts only a moment of the log.
const LASTING: [(f64, f64); 2] = [(0.5, 0.4), (2.0 / 3.0, 0.05)];

/// A plain clock is shared when sequences begin all along it, and not each at its own zero.
pub(super) fn default_tail(statistics: &Statistics) -> Tail {
    let is_late =
        |own: &Outline| statistics.clock.between(statistics.start, own.first) > 0.1 * statistics.span();
    let late = statistics.sequences.items().filter(is_late).count();
    let is_shared = statistics.clock == Clock::Calendar || 2 * late > statistics.sequences.len();
    if is_shared { Tail::Open } else { Tail::Cut }
}

/// What followed some events of one class, each as a count in the whole log.
#[derive(Default, Clone, Copy)]
struct Counts {
    followed: f64,
    /// Of those, the ones followed only after a large part of the log's span.
    followed_late: f64,
    last: f64,
}

impl Counts {
    fn last_share(&self) -> f64 {
        self.last / (self.last + self.followed).max(1.0)
    }
}

pub(super) fn find(log: &dyn Log, model: &Model, statistics: &Statistics) -> Result<Ends> {
    let types = Types::new(log, model)?;
    let classes = |names: &[String]| names.iter().map(|name| types.class(name)).collect::<Result<Vec<_>>>();
    let mut ends = Ends::unknown(model.tail);
    ends.censoring = classes(model.settings.censor.as_deref().unwrap_or_default())?;
    match model.settings.end.as_deref() {
        Some([only]) if only == NONE && types.class(NONE).is_err() => {
            // The slow types are still needed, or else their long silences would be taken to last for good.
            if statistics.sequences.len() >= FEWEST {
                find_slow_and_ending(model, statistics, &mut ends);
            }
            (ends.ending, ends.is_endless) = (Vec::new(), true);
        }
        Some(names) => {
            ends.ending = classes(names)?;
            ends.is_declared = true;
            if let Some(&class) = ends.ending.iter().find(|class| ends.censoring.contains(class)) {
                let name = &model.vocabulary.names()[class];
                return Err(Error::usage(message!("{name:?} is given to both ‹end› and ‹censor›", name))
                    .with_fix(
                        "give it to ‹end› if it is an outcome, and to ‹censor› if it only stops the watching",
                    ));
            }
        }
        None if statistics.sequences.len() >= FEWEST => infer(model, statistics, &mut ends),
        None => {}
    }
    Ok(ends)
}

/// Lists the classes that are slow and those that seem to end a sequence. It returns how many sequences begin with each.
fn find_slow_and_ending(model: &Model, statistics: &Statistics, ends: &mut Ends) -> Vec<f64> {
    let is_open = model.tail == Tail::Open;
    let all = count(model, statistics, ends, Time::MAX);
    // The events of the log's first half have had time to be followed, so open sequences hardly show among them.
    let middle = statistics.clock.after(statistics.start, statistics.span() / 2.0);
    let early = count(model, statistics, ends, if is_open { middle } else { Time::MAX });
    let sequences = statistics.sequences.seen as f64;
    let mut starts = vec![0.0; all.len()];
    for class in statistics.sequences.items().filter_map(|own| model.vocabulary.class(own.first_kind)) {
        starts[class] += statistics.sequences.weight();
    }
    for (class, Counts { followed, followed_late, last }) in all.iter().copied().enumerate() {
        // A type that many sequences begin with is a state in which they stay, such as a machine being installed.
        let is_start = starts[class] > USUAL_START * sequences;
        // The later events of such a type have had no time to be followed, so its silences prove nothing. But if most
        // sequences stop at the type, a few late events after it are only reopenings.
        let is_usual_end =
            !is_start && early[class].last > early.iter().map(|own| own.last).sum::<f64>() * USUAL_END;
        let is_slow = followed_late >= if is_usual_end { 2.0_f64.max(0.1 * early[class].last) } else { 2.0 }
            && followed_late > followed / 3.0
            && last > LEAST_STANDING * sequences;
        let is_soon_followed = early[class].followed >= 10.0 && early[class].last_share() < 0.25;
        if is_open && is_slow {
            ends.slow.push(class);
        } else if !is_start
            && !is_soon_followed
            && (is_mostly_last(&all, class) || is_mostly_last(&early, class))
        {
            ends.ending.push(class);
        }
    }
    starts
}

fn infer(model: &Model, statistics: &Statistics, ends: &mut Ends) {
    let (is_open, starts) = (model.tail == Tail::Open, find_slow_and_ending(model, statistics, ends));
    let has_long_waits = statistics.gap_quantile(0.9) > HYPER.young_log_share * statistics.span();
    ends.is_young = is_open && (has_long_waits || !ends.slow.is_empty());
    if ends.ending.is_empty() {
        ends.is_endless = is_open && seems_endless(statistics, &starts, ends.is_young);
        ends.is_young &= !ends.is_endless;
    } else if ends.is_young && has_plain_ends(model, statistics, ends) {
        // No silence needs judging then: a sequence is open until it has one of those types.
        ends.slow = (0..starts.len()).filter(|class| !ends.ending.contains(class)).collect();
        ends.is_young = false;
    }
}

/// Counts by class what followed the events up to this time. An event that censors is not counted, and an event that
/// it follows was not the last.
fn count(model: &Model, statistics: &Statistics, ends: &Ends, until: Time) -> Vec<Counts> {
    let mut counts = vec![Counts::default(); model.vocabulary.len()];
    let class = |kind| model.vocabulary.class(kind).filter(|class| !ends.censoring.contains(class));
    let long = HYPER.long_wait_share * statistics.span();
    for step in statistics.steps.items() {
        if let Some(class) = class(step.previous)
            && statistics.clock.after(step.time, -step.gap) <= until
        {
            counts[class].followed += statistics.steps.weight();
            counts[class].followed_late += f64::from(step.gap > long) * statistics.steps.weight();
        }
    }
    for own in statistics.sequences.items().filter(|own| own.last <= until) {
        if let Some(class) = class(own.last_kind) {
            counts[class].last += statistics.sequences.weight();
        }
    }
    counts
}

/// Whether at least half of a class's events are the last of their sequence, and twice the share of the classes that
/// mostly go on.
fn is_mostly_last(counts: &[Counts], class: usize) -> bool {
    let own = counts[class];
    if own.last < 3.0 || own.last_share() < 0.5 {
        return false;
    }
    let mut others = Counts::default();
    for (_, counts) in counts.iter().enumerate().filter(|&(other, _)| other != class) {
        // Another end must not hide this one.
        others.last += if counts.last_share() < 0.95 { counts.last } else { 0.0 };
        others.followed += counts.followed;
    }
    others.followed > 0.0 && own.last_share() > 2.0 * others.last_share()
}

/// Whether most of the earliest sequences have come to an ending type.
fn has_plain_ends(model: &Model, statistics: &Statistics, ends: &Ends) -> bool {
    let mut earliest: Vec<Outline> = statistics.sequences.items().collect();
    earliest.sort_by_key(|own| (own.first, own.last));
    earliest.truncate(earliest.len().div_ceil(4));
    let has_ended = |own: &&Outline| ends.is_final(model.vocabulary.class(own.last_kind));
    earliest.len() >= 20 && earliest.iter().filter(has_ended).count() as f64 >= PLAIN * earliest.len() as f64
}

/// Whether the sequences are like customers or machines, and not like cases or visits: they do the same things again
/// and again, for a good part of the log's span. `starts` counts the sequences that begin with each class.
fn seems_endless(statistics: &Statistics, starts: &[f64], is_young: bool) -> bool {
    let clock = statistics.clock;
    // Sequences count by their steps, since one that has few events says little of how long it lasts.
    let (mut active, mut possible) = (0.0, 0.0);
    for own in statistics.sequences.items() {
        active += (own.events - 1) as f64 * clock.between(own.first, own.last);
        possible += (own.events - 1) as f64 * clock.between(own.first, statistics.end);
    }
    let repeats = statistics.repeats as f64 / statistics.steps.seen as f64;
    let lasts = |(least_repeats, least_active)| {
        repeats >= least_repeats && (is_young || active >= least_active * possible)
    };
    // With very many types, such as products, few come twice, but no type is a sequence's usual start either.
    let is_spread = starts.len() > HYPER.rare.all_common
        && starts.iter().all(|&count| count < 0.1 * statistics.sequences.seen as f64);
    LASTING.into_iter().any(lasts) || is_spread && lasts((0.0, LASTING[0].1))
}
