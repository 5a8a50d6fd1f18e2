//! Durations whose length depends on when they begin: working time and months.

use serde::{Deserialize, Serialize};

use super::hours::Shift;
use super::{Calendar, Date};
use crate::event::{Clock, DAY, HOUR, Time, WEEK};

/// Working time is counted over at most this many days, which is a century.
const MOST_DAYS: i32 = 36_525;
const MEAN_MONTH: f64 = 365.2425 / 12.0 * DAY;

/// A duration as a user gives it. A negative one counts back.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Duration {
    /// Seconds, or the unit of a plain clock.
    Fixed(f64),
    WorkingHours(f64),
    /// Each day's working hours count as one day, however many they are.
    WorkingDays(f64),
    Months(i32),
}

impl Duration {
    pub fn times(self, factor: i32) -> Self {
        match self {
            Self::Fixed(length) => Self::Fixed(length * f64::from(factor)),
            Self::WorkingHours(hours) => Self::WorkingHours(hours * f64::from(factor)),
            Self::WorkingDays(days) => Self::WorkingDays(days * f64::from(factor)),
            Self::Months(months) => Self::Months(months.saturating_mul(factor)),
        }
    }
}

impl Calendar {
    /// How long a duration lasts if it begins at this time. The calendar's durations need a calendar clock.
    pub fn length(&self, from: Time, duration: Duration) -> f64 {
        let end = match duration {
            Duration::Fixed(length) => return length,
            Duration::WorkingHours(hours) => self.after_work(from, hours, false),
            Duration::WorkingDays(days) => self.after_work(from, days, true),
            Duration::Months(months) => self.moved_to(from, self.local(from).date().months_after(months)),
        };
        Clock::Calendar.between(from, end)
    }

    /// How long a duration lasts on average, holidays aside. It serves where the duration begins at no one time.
    pub fn mean_length(&self, duration: Duration) -> f64 {
        let days = (0..7).map(|weekday| self.shifts_of(weekday));
        match duration {
            Duration::Fixed(length) => length,
            Duration::WorkingHours(hours) => {
                hours * HOUR * WEEK / days.flatten().map(|own| f64::from(own.1 - own.0)).sum::<f64>()
            }
            Duration::WorkingDays(count) => count * WEEK / days.filter(|own| !own.is_empty()).count() as f64,
            Duration::Months(months) => f64::from(months) * MEAN_MONTH,
        }
    }

    /// The working seconds from one time to a later one.
    pub(crate) fn working_time(&self, from: Time, to: Time) -> f64 {
        let [first, last] = [from, to].map(|time| self.local(time).date().0);
        let days = first.saturating_sub(1)..=last.min(first.saturating_add(MOST_DAYS));
        let overlap = |(start, end): (Time, Time)| Clock::Calendar.between(start.max(from), end.min(to));
        days.flat_map(|day| self.shifts_on(Date(day))).map(|shift| overlap(shift).max(0.0)).sum()
    }

    pub(crate) fn is_working_day(&self, date: Date) -> bool {
        self.shifts_on(date).next().is_some()
    }

    fn shifts_of(&self, weekday: usize) -> &[Shift] {
        match &self.hours {
            Some(hours) => &hours.days[weekday],
            None if weekday < 5 => &[(0, DAY as u32)],
            None => &[],
        }
    }

    /// The start and end of each shift that begins on a date. A change of the clocks makes a shift longer or shorter.
    fn shifts_on(&self, date: Date) -> impl DoubleEndedIterator<Item = (Time, Time)> + Clone {
        let shifts = if self.is_holiday(date) { &[] } else { self.shifts_of(date.weekday()) };
        shifts.iter().map(move |&(from, to)| (self.instant(date, from), self.instant(date, to)))
    }

    /// The time by which this many working hours or days have passed.
    fn after_work(&self, from: Time, amount: f64, in_days: bool) -> Time {
        let clock = Clock::Calendar;
        let step = if amount < 0.0 { -1 } else { 1 };
        let today = self.local(from).date().0;
        let mut left = amount.abs();
        // Work that ends just as a shift does is due then. But a whole number of days from the start of a shift is due
        // at the start of a later one, so that working days keep the time of day, as a log of dates needs.
        let mut is_from_opening = false;
        for day in (-1..MOST_DAYS).take_while(|_| amount != 0.0) {
            let shifts = self.shifts_on(Date(today.saturating_add(step * day)));
            let whole: f64 = shifts.clone().map(|(start, end)| clock.between(start, end)).sum();
            let unit = if in_days { whole } else { HOUR };
            let shifts: &mut dyn Iterator<Item = _> =
                if step > 0 { &mut { shifts } } else { &mut shifts.rev() };
            for (start, end) in shifts {
                is_from_opening |= in_days && start == from;
                let (start, end) = if step > 0 { (start.max(from), end) } else { (start, end.min(from)) };
                let held = clock.between(start, end);
                let slack = if is_from_opening == (step > 0) { -1e-4 } else { 1e-4 };
                if held > 0.0 && left * unit <= held + slack {
                    let (near, wanted) = (if step > 0 { start } else { end }, (left * unit).clamp(0.0, held));
                    return clock.after(near, f64::from(step) * wanted);
                }
                if held > 0.0 {
                    left -= held / unit;
                }
            }
        }
        if amount == 0.0 { from } else { self.days_after(from, step * MOST_DAYS) }
    }
}
