//! Checks a saved question's latest scored answers against the spread of its earlier ones.
//!
//! The scored dates are cut into spells, from the latest back. A spell's error is the log of the ratio of observed to
//! expected, in odds for an outcome. Its variance is that of luck, plus that which the earlier spells show beyond luck.

use super::Doubt;
use crate::evaluate::track::{Count, Date};
use crate::event::{Clock, Time};

/// A spell has at least this many dates, and for an outcome this many answers.
const SPELL_DATES: usize = 3;
const SPELL_ROWS: f64 = 50.0;
/// Before a record shows its own spread, errors are taken to have this standard deviation, with the weight of so many
/// spells.
const PRIOR_SPREAD: f64 = 0.3;
const PRIOR_SPELLS: f64 = 2.0;
/// The latest spell must be off by this many standard deviations, and by this factor.
const DEVIATIONS: f64 = 3.0;
const FACTOR: f64 = 1.25;

/// The sums over some dates' scored answers.
#[derive(Clone, Copy)]
struct Spell {
    dates: usize,
    /// The first and the last date, and the mean time that the answers looked ahead.
    first: Time,
    last: Time,
    ahead: f64,
    /// The most that could have come, which for counts has no bound.
    rows: f64,
    expected: f64,
    observed: f64,
    variance: f64,
}

impl Spell {
    fn of(clock: Clock, date: &Date, is_count: bool) -> Option<Self> {
        let chances = date.known_chances().into_iter().map(|(own, came, weight)| {
            (
                own.due,
                [1.0, own.chance, f64::from(came), weight * own.chance * (1.0 - own.chance)]
                    .map(|sum| weight * sum),
            )
        });
        // Amounts and backlogs do not vary as counts do, so their own ranges say how far luck goes.
        let variance =
            |own: &Count| if is_count { own.expected } else { ((own.high - own.low) / 2.563).powi(2) };
        let counts = date
            .known_counts()
            .map(|(own, came)| (own.end, [f64::INFINITY, own.expected, came, variance(own)]));
        let answers: Vec<(Time, [f64; 4])> = chances.chain(counts).collect();
        let [rows, expected, observed, variance] =
            [0, 1, 2, 3].map(|part| answers.iter().map(|own| own.1[part]).sum());
        let time = date.asked_at;
        let ahead = answers.iter().map(|own| clock.between(time, own.0)).sum::<f64>() / answers.len() as f64;
        (!answers.is_empty() && expected >= 0.0 && observed >= 0.0).then_some(Self {
            dates: 1,
            first: time,
            last: time,
            ahead,
            rows,
            expected,
            observed,
            variance,
        })
    }

    fn with_earlier(self, earlier: Self) -> Self {
        Self {
            dates: self.dates + earlier.dates,
            first: earlier.first,
            last: self.last,
            ahead: self.ahead.max(earlier.ahead),
            rows: self.rows + earlier.rows,
            expected: self.expected + earlier.expected,
            observed: self.observed + earlier.observed,
            variance: self.variance + earlier.variance,
        }
    }

    fn is_full(&self) -> bool {
        self.dates >= SPELL_DATES && self.rows >= SPELL_ROWS
    }

    fn error(&self) -> f64 {
        let came = (self.observed + 1.0) / (self.expected + 1.0);
        let missed = 1.0 + (self.expected - self.observed) / (self.rows - self.expected + 1.0);
        (came / missed).ln()
    }

    /// How many independent dates the spell is worth. Answers that look over the same days share their outcomes.
    fn independent(&self, clock: Clock) -> f64 {
        (1.0 + clock.between(self.first, self.last) / self.ahead.max(f64::MIN_POSITIVE))
            .min(self.dates as f64)
    }

    /// The variance of the error that luck alone gives.
    fn luck(&self, clock: Clock) -> f64 {
        let slope = 1.0 / (self.expected + 1.0) + 1.0 / (self.rows - self.expected + 1.0);
        (self.variance + 1.0) * slope * slope * self.dates as f64 / self.independent(clock)
    }
}

/// The doubt about a question whose rising `dates` these are, if its latest answers were off. `is_count` says that
/// any totals count events.
pub fn check_track(clock: Clock, question: &str, dates: &[Date], is_count: bool) -> Option<Doubt> {
    let scored: Vec<Spell> = dates.iter().rev().filter_map(|date| Spell::of(clock, date, is_count)).collect();
    let mut spells: Vec<Spell> = Vec::new();
    for &date in &scored {
        match spells.last_mut() {
            Some(spell) if !spell.is_full() => *spell = spell.with_earlier(date),
            _ => spells.push(date),
        }
    }
    let (latest, earlier) = spells.split_first()?;
    let error = latest.error();
    let is_off =
        error.abs() > FACTOR.ln().max(DEVIATIONS * (latest.luck(clock) + spread(clock, earlier)).sqrt());
    // The warning ends as soon as the newest date is clearly better.
    let newest = scored[0];
    let goes_on = newest.error() / error > 0.5 - newest.luck(clock).sqrt() / error.abs();
    (is_off && goes_on).then(|| Doubt::OffRecord {
        question: question.to_owned(),
        dates: latest.dates,
        expected: latest.expected,
        came: latest.observed,
    })
}

/// The variance of the spells' errors beyond luck. It is taken about their mean, so that a lasting error does not excuse
/// itself.
fn spread(clock: Clock, spells: &[Spell]) -> f64 {
    let count = spells.len() as f64;
    let prior = PRIOR_SPREAD * PRIOR_SPREAD;
    let Some(all) = spells.iter().copied().reduce(Spell::with_earlier).filter(|_| count > 1.0) else {
        return prior;
    };
    let mean = spells.iter().map(Spell::error).sum::<f64>() / count;
    let variance = spells.iter().map(|own| (own.error() - mean).powi(2)).sum::<f64>() / (count - 1.0);
    let luck = spells.iter().map(|own| own.luck(clock)).sum::<f64>() / count;
    let weight = all.independent(clock).min(count) - 1.0;
    (weight * (variance - luck).max(0.0) + PRIOR_SPELLS * prior) / (weight + PRIOR_SPELLS)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each day expects 1,000, and these counts come, each for three days.
    fn is_doubted(counts: &[u64]) -> bool {
        let date = |(day, &count): (u32, &u64)| {
            let [start, end] = [day, day + 1].map(|day| Time::from_number(day.into()));
            let own = Count {
                start,
                end,
                expected: 1e3,
                low: 0.0,
                high: 0.0,
                baseline: 0.0,
                observed: Some(count as f64),
            };
            Date { asked_at: start, chances: Vec::new(), counts: vec![own] }
        };
        let dates: Vec<Date> = (0..).zip(counts.iter().flat_map(|count| [count; 3])).map(date).collect();
        check_track(Clock::Plain, "", &dates, true).is_some()
    }

    #[test]
    fn the_same_error_is_doubted_after_steady_spells_but_not_after_wild_ones() {
        let after = |earlier: [u64; 2]| is_doubted(&[&earlier.repeat(10)[..], &[600]].concat());
        assert!(after([990, 1010]));
        assert!(!after([650, 1500]));
        assert!(is_doubted(&[600; 30]), "a lasting error does not excuse itself");
        assert!(!is_doubted(&[1000, 1000, 200, 1000]));
    }
}
