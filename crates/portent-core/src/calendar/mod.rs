//! The one calendar: a zone, working hours and holidays. Whatever depends on the hour or the day asks it.

mod date;
mod duration;
mod hours;
mod seasonality;
#[cfg(test)]
mod tests;

pub use date::Date;
pub use duration::Duration;
pub use hours::WorkingHours;
pub(crate) use seasonality::{HOURS, Hourly, SLOTS};
pub use seasonality::{Phase, Seasonality};
use serde::{Deserialize, Serialize};

use crate::event::{DAY, HOUR, Time, WEEK, Zone};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Calendar {
    pub zone: Zone,
    /// Without stated hours, all of Monday to Friday is working time.
    pub hours: Option<WorkingHours>,
    /// The holidays in rising order.
    pub holidays: Vec<Date>,
}

/// A time as a local clock shows it.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct LocalTime {
    /// The whole weeks since 1970, and the seconds since this one began. Weeks begin on Thursday, as 1970 did.
    week: i32,
    pub second: u32,
    /// The seconds until the clocks next change, and how far they then move: zero if they never do.
    change_in: f32,
    shift: f32,
}

impl LocalTime {
    pub fn date(self) -> Date {
        Date(self.week.saturating_mul(7).saturating_add((self.second / DAY as u32) as i32))
    }

    pub fn second_of_day(self) -> u32 {
        self.second % DAY as u32
    }
}

impl Calendar {
    pub fn local(&self, time: Time) -> LocalTime {
        let (change_in, shift) = self.zone.next_change(time).unwrap_or_default();
        let second = self.zone.local_second(time);
        LocalTime {
            week: second.div_euclid(WEEK as i64) as i32,
            second: second.rem_euclid(WEEK as i64) as u32,
            change_in: change_in as f32,
            shift: shift as f32,
        }
    }

    pub fn is_holiday(&self, date: Date) -> bool {
        self.holidays.binary_search(&date).is_ok()
    }

    /// The weekday that a holiday is most like: Sunday, or else the latest day before it without working hours.
    pub(crate) fn day_off(&self) -> usize {
        let is_off = |&weekday: &usize| self.hours.as_ref().is_none_or(|own| own.days[weekday].is_empty());
        (0..7).rfind(is_off).unwrap_or(6)
    }

    /// A date's weekday, where Monday is 0 and a holiday counts as the week's day off.
    pub(crate) fn effective_weekday(&self, date: Date) -> usize {
        if self.is_holiday(date) { self.day_off() } else { date.weekday() }
    }

    /// The share of each hour of the week, from Thursday on, that is working time, if the hours are stated.
    pub(crate) fn working_shares(&self) -> Option<[f64; HOURS]> {
        self.hours.as_ref().map(|hours| std::array::from_fn(|hour| hours.share_of((hour + 72) % HOURS)))
    }

    /// The index of a time's hour in an [`Hourly`].
    pub(crate) fn slot(&self, time: Time) -> usize {
        let local = self.local(time);
        let hour = (local.second / HOUR as u32) as usize;
        if self.is_holiday(local.date()) { HOURS + hour % 24 } else { hour }
    }

    /// The same time of day, this many days later by the local clock.
    pub fn days_after(&self, time: Time, days: i32) -> Time {
        let date = self.local(time).date();
        self.moved_to(time, Date(date.0.saturating_add(days)))
    }

    /// The same time of day on another date.
    fn moved_to(&self, time: Time, date: Date) -> Time {
        let local = self.local(time);
        if date == local.date() {
            return time;
        }
        let whole = self.instant(date, local.second_of_day());
        Time::from_micros(whole.micros().saturating_add(time.micros().rem_euclid(1_000_000)))
    }

    /// When the local clock shows this many seconds after a date's midnight.
    pub fn instant(&self, date: Date, second: u32) -> Time {
        self.zone.instant(i64::from(date.0) * DAY as i64 + i64::from(second))
    }
}
