//! Weekly seasonality: a factor on a rate for each hour of the week, and for each hour of a holiday.
//!
//! A bin a day wide cannot say that nothing happens at night. So within such bins time runs at the factor of the hour
//! (operational time), which keeps the likelihood in closed form.

use serde::{Deserialize, Serialize};

use super::{Calendar, Date, LocalTime};
use crate::event::{DAY, HOUR, WEEK};

/// The number of hours in a week.
pub(crate) const HOURS: usize = 168;
pub(crate) const SLOTS: usize = HOURS + 24;

/// A value for each hour of the week from Thursday on, and then for each hour of a holiday.
pub(crate) type Hourly = [f64; SLOTS];

/// The factor of each hour. Those of an ordinary week average 1.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Seasonality {
    /// The operational seconds from the week's start to each hour's start, and to the week's end.
    pub(crate) week: Vec<f64>,
    /// The same within a holiday. It is empty if the calendar has none.
    pub(crate) holiday: Vec<f64>,
    holidays: Vec<Holiday>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
struct Holiday {
    /// Its start in local seconds since 1970, and in operational seconds.
    start: f64,
    operational_start: f64,
    /// What this holiday and all before it add to the operational time of ordinary weeks.
    added: f64,
}

/// A seasonality, seen from the start of a wait.
#[derive(Debug, Clone, Copy)]
pub struct Phase<'m> {
    seasonality: &'m Seasonality,
    /// The start of the origin's week in local seconds since 1970. All other times count from there, which keeps them
    /// precise.
    base: f64,
    origin: f64,
    /// The wait after which the clocks have changed, or infinity.
    change_in: f64,
    /// After that change: the origin by the new clock, and the offset that keeps operational time continuous.
    later_origin: f64,
    correction: f64,
}

impl Seasonality {
    pub(crate) fn new(week: Vec<f64>, holiday: Vec<f64>, dates: &[Date]) -> Self {
        let mut own = Self { week, holiday, holidays: Vec::new() };
        let mut added = 0.0;
        for date in dates {
            let start = f64::from(date.0) * DAY;
            let operational_start = own.ordinary(start) + added;
            added = operational_start + own.holiday[24] - own.ordinary(start + DAY);
            own.holidays.push(Holiday { start, operational_start, added });
        }
        own
    }

    /// The seasonality with these factors for an ordinary week, up to a scale. A holiday had these `events` in each
    /// hour, where a factor of 1 gives the `expected`. Its factors are shrunk towards those of the week's quietest day.
    pub(crate) fn of_factors(
        calendar: &Calendar,
        week: [f64; HOURS],
        [events, expected]: [&[f64]; 2],
        pseudo_events: f64,
    ) -> Self {
        let scale = WEEK / week.iter().sum::<f64>();
        let cumulative = |factors: &[f64]| {
            let mut sums = vec![0.0];
            for (hour, factor) in factors.iter().enumerate() {
                sums.push(sums[hour] + factor * scale);
            }
            sums
        };
        if calendar.holidays.is_empty() {
            return Self::new(cumulative(&week), Vec::new(), &[]);
        }
        let sum = |values: &[f64]| values.iter().sum::<f64>();
        let quietest = week.chunks(24).min_by(|a, b| sum(a).total_cmp(&sum(b))).unwrap_or_default();
        let as_quietest: f64 = quietest.iter().zip(expected).map(|(factor, own)| factor * own).sum();
        let level = (sum(events) + pseudo_events) / (as_quietest + pseudo_events);
        let factor = |hour: usize| {
            let (simple, prior) = (level * quietest[hour], 4.0 * pseudo_events);
            simple * (events[hour] + prior) / (simple * expected[hour] + prior)
        };
        Self::new(cumulative(&week), cumulative(&std::array::from_fn::<_, 24, _>(factor)), &calendar.holidays)
    }

    /// The sum of a week's values at this hour of the day, over all days.
    pub(crate) fn daily(values: &[f64], hour: usize) -> f64 {
        values[hour % 24..HOURS].iter().step_by(24).sum()
    }

    /// The sum of a week's values on this hour's day.
    pub(crate) fn weekday(values: &[f64], hour: usize) -> f64 {
        values[hour / 24 * 24..][..24].iter().sum()
    }

    /// The factor of an hour, by its index in an [`Hourly`].
    pub(crate) fn factor(&self, slot: usize) -> f64 {
        match slot.checked_sub(HOURS) {
            None => (self.week[slot + 1] - self.week[slot]) / HOUR,
            Some(_) if self.holiday.is_empty() => 0.0,
            Some(hour) => (self.holiday[hour + 1] - self.holiday[hour]) / HOUR,
        }
    }

    pub fn seen_from(&self, time: LocalTime) -> Phase<'_> {
        let origin = f64::from(time.second);
        let change_in = if time.shift == 0.0 { f64::INFINITY } else { time.change_in.into() };
        let (base, later_origin) = (f64::from(time.week) * WEEK, origin + f64::from(time.shift));
        let mut phase = Phase { seasonality: self, base, origin, change_in, later_origin, correction: 0.0 };
        if time.shift != 0.0 {
            phase.correction = phase.until(origin + change_in) - phase.until(later_origin + change_in);
        }
        phase
    }

    /// The operational time in a stretch of this length.
    pub(crate) fn within(&self, from: LocalTime, length: f64) -> f64 {
        let phase = self.seen_from(from);
        (phase.operational_time(length) - phase.operational_time(0.0)).max(0.0)
    }

    /// The operational seconds from a week's start, if there were no holidays.
    fn ordinary(&self, seconds: f64) -> f64 {
        let (weeks, hour, seconds) = Self::split(seconds);
        weeks * WEEK + self.week[hour] + seconds * self.factor(hour)
    }

    /// Whole weeks, the hour of the week, and seconds into that hour.
    pub(crate) fn split(seconds: f64) -> (f64, usize, f64) {
        let hours = (seconds / HOUR).floor() as i64;
        let within = (seconds - hours as f64 * HOUR).min(HOUR);
        (hours.div_euclid(HOURS as i64) as f64, hours.rem_euclid(HOURS as i64) as usize, within)
    }
}

impl Phase<'_> {
    /// The latest holiday that has begun by these local seconds, and how long ago it began.
    fn last_holiday(self, seconds: f64) -> Option<(Holiday, f64)> {
        let all = &self.seasonality.holidays;
        let last = all[all.partition_point(|own| own.start - self.base <= seconds).checked_sub(1)?];
        Some((last, seconds - (last.start - self.base)))
    }

    /// The operational seconds that these local seconds stand for.
    fn until(self, seconds: f64) -> f64 {
        let own = self.seasonality;
        match self.last_holiday(seconds) {
            None => own.ordinary(seconds),
            Some((last, since)) if since >= DAY => own.ordinary(seconds) + last.added,
            Some((last, since)) => {
                let (_, hour, seconds) = Seasonality::split(since);
                last.operational_start - self.base + own.holiday[hour] + seconds * own.factor(HOURS + hour)
            }
        }
    }

    /// The inverse of [`Self::until`].
    fn seconds_until(self, mut operational: f64) -> f64 {
        let own = self.seasonality;
        let within = |sums: &[f64], first_slot: usize, rest: f64| {
            let hour = sums[1..sums.len() - 1].partition_point(|&reached| reached <= rest);
            hour as f64 * HOUR + (rest - sums[hour]) / own.factor(first_slot + hour)
        };
        let begun = own.holidays.partition_point(|own| own.operational_start - self.base <= operational);
        if let Some(last) = own.holidays[..begun].last() {
            let since = operational - (last.operational_start - self.base);
            if since < own.holiday[24] {
                return last.start - self.base + within(&own.holiday, HOURS, since);
            }
            operational -= last.added;
        }
        (operational / WEEK).floor() * WEEK + within(&own.week, 0, operational.rem_euclid(WEEK))
    }

    /// The operational time at the end of this wait, from some fixed start.
    pub(crate) fn operational_time(self, wait: f64) -> f64 {
        match wait <= self.change_in {
            true => self.until(self.origin + wait),
            false => self.until(self.later_origin + wait) + self.correction,
        }
    }

    /// The inverse of [`Self::operational_time`].
    pub(crate) fn wait_at(self, operational: f64) -> f64 {
        match self.seconds_until(operational) - self.origin {
            wait if wait > self.change_in => {
                self.seconds_until(operational - self.correction) - self.later_origin
            }
            wait => wait,
        }
    }

    pub(crate) fn factor(self, wait: f64) -> f64 {
        let seconds = wait + if wait <= self.change_in { self.origin } else { self.later_origin };
        let hour = Seasonality::split(seconds).1;
        let is_holiday = self.last_holiday(seconds).is_some_and(|(_, since)| since < DAY);
        self.seasonality.factor(if is_holiday { HOURS + hour % 24 } else { hour })
    }
}
