//! The sample log: a year and a half at an imaginary help desk, from a seeded generator.

mod desk;
mod details;
mod files;
mod hours;

pub(crate) use files::{table, write_files};

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use self::desk::{Case, Step};
use self::details::Details;
use self::hours::{DAY, HOUR, Hours};

const SEED: u64 = 2022;
/// Monday 1 January 2024, in seconds since 1970.
const START: i64 = 1_704_067_200;
/// A Wednesday noon, 76 weeks on.
const END: i64 = START + (76 * 7 + 2) * DAY + 12 * HOUR;
/// The mean time between new cases, in the customers' waking hours.
const ARRIVAL: f64 = 4.0 * HOUR as f64;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Entry {
    pub case: String,
    /// Seconds since 1970.
    pub time: i64,
    pub activity: &'static str,
    /// The case's attributes, which only its opening event has.
    pub details: Option<Details>,
}

/// The whole log, in time order.
pub(crate) fn entries() -> Vec<Entry> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(SEED);
    // The details have a stream of their own, so that they change no event.
    let mut other_random = Xoshiro256PlusPlus::seed_from_u64(SEED + 1);
    let mut details = Vec::new();
    let mut steps = Vec::new();
    let mut opened = START;
    let mut case = 0;
    while opened < END {
        opened = Hours::WAKING.after(opened, desk::exponential(&mut random, ARRIVAL));
        let played = Case::play(&mut random, opened);
        details.push(Details::draw(&mut other_random, &played));
        steps.extend(played.into_iter().map(|Step { time, name }| (time, case, name)));
        case += 1;
    }
    steps.sort_by_key(|&(time, ..)| time);
    // The log ends on a customer's complaint, so that the latest case has an open future.
    let last = steps.iter().rposition(|&(time, _, name)| time <= END && name == desk::CHASED);
    steps.truncate(last.map_or(0, |last| last + 1));
    // The newest case is the first, so that the short ids of the manual's examples are still open.
    let newest = steps.iter().map(|&(_, case, _)| case).max().unwrap_or(0);
    let entry = |(time, case, activity): (_, usize, _)| Entry {
        case: format!("case-{}", newest - case + 1),
        time,
        activity,
        details: (activity == "opened").then_some(details[case]),
    };
    steps.into_iter().map(entry).collect()
}
