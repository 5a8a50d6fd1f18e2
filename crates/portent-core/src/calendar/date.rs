//! Dates of the Gregorian calendar as day numbers.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// The days since 1 January 1970. It is saved as it is written, such as `2024-12-25`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Date(pub i32);

impl Date {
    /// Monday is 0.
    pub fn weekday(self) -> usize {
        (i64::from(self.0) + 3).rem_euclid(7) as usize
    }

    /// The first day of a month, which is counted from January of the year 0.
    fn first_of(month: i64) -> i64 {
        // Years are counted from March, so that a leap day is the last day of its year.
        let (year, month) = ((month - 2).div_euclid(12), (month - 2).rem_euclid(12));
        let leap_days = year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
        365 * year + leap_days + (153 * month + 2) / 5 - 719_468
    }

    /// The date's month, counted from January of the year 0, and the days since that month began.
    fn month_and_day(self) -> (i64, i64) {
        let day = i64::from(self.0);
        let mut month = 1970 * 12 + (day * 4800).div_euclid(146_097) + 1;
        while Self::first_of(month) > day {
            month -= 1;
        }
        (month, day - Self::first_of(month))
    }

    pub fn year(self) -> i64 {
        self.month_and_day().0.div_euclid(12)
    }

    /// The date's month, counted from January of the year 0.
    pub(crate) fn month(self) -> i64 {
        self.month_and_day().0
    }

    /// The days since the year began.
    pub(crate) fn day_of_year(self) -> usize {
        (i64::from(self.0) - Self::first_of(12 * self.year())) as usize
    }

    /// The day of the month, from 1.
    pub(crate) fn day_of_month(self) -> u32 {
        self.month_and_day().1 as u32 + 1
    }

    /// The same day this many months later, or the month's last day if it has no such day.
    pub(super) fn months_after(self, months: i32) -> Self {
        let (month, day) = self.month_and_day();
        let month = month + i64::from(months);
        Self((Self::first_of(month) + day).min(Self::first_of(month + 1) - 1) as i32)
    }
}

impl fmt::Display for Date {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let (month, day) = self.month_and_day();
        write!(formatter, "{:04}-{:02}-{:02}", self.year(), month.rem_euclid(12) + 1, day + 1)
    }
}

impl FromStr for Date {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers: Option<Vec<u16>> = text.split('-').map(|part| part.parse().ok()).collect();
        let date = numbers.and_then(|numbers| {
            let [year, month, day] = <[u16; 3]>::try_from(numbers).ok()?.map(i64::from);
            Some(Self((Self::first_of(12 * year + month - 1) + day - 1) as i32))
        });
        // A day that does not exist is written otherwise.
        date.filter(|date| date.to_string() == text).ok_or_else(|| format!("{text:?} is no date"))
    }
}

impl TryFrom<String> for Date {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Date> for String {
    fn from(date: Date) -> Self {
        date.to_string()
    }
}
