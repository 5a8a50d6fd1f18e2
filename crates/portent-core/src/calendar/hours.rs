//! The working hours of a week, and how they are written.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::event::DAY;

const NAMES: [&str; 7] = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
const WHOLE_DAY: u32 = DAY as u32;

/// A shift's start and end, in seconds after the midnight that begins its day. A night shift ends after the next one.
pub(super) type Shift = (u32, u32);

/// At least one shift, and no two that overlap.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct WorkingHours {
    /// Each day's shifts in order, from Monday on.
    pub(super) days: [Vec<Shift>; 7],
}

impl WorkingHours {
    /// The share of an hour of the week that is working time. Hour 0 begins on Monday.
    pub(super) fn share_of(&self, hour: usize) -> f64 {
        let within = |day: usize, start: u32| -> u32 {
            let overlap = |&(from, to): &Shift| to.min(start + 3600).saturating_sub(from.max(start));
            self.days[day % 7].iter().map(overlap).sum()
        };
        let start = (hour % 24 * 3600) as u32;
        f64::from(within(hour / 24, start) + within(hour / 24 + 6, start + WHOLE_DAY)) / 3600.0
    }
}

/// The error is the fix.
impl FromStr for WorkingHours {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let example = || "write days and then their hours, such as 'Mon-Fri 09:00-17:00, Sat 09:00-12:00'";
        let text = text.replace(['–', '—'], "-").split('-').map(str::trim).collect::<Vec<_>>().join("-");
        let mut days: [Vec<Shift>; 7] = Default::default();
        // The days that the next hours are for, and whether they have had any.
        let (mut named, mut has_hours) = (Vec::new(), false);
        for word in text.split([',', ';', ' ']).filter(|word| !word.is_empty()) {
            if word.starts_with(|first: char| first.is_ascii_digit()) && !named.is_empty() {
                let shift = shift(word).ok_or_else(|| {
                    format!("write {word:?} by a 24-hour clock with minutes, such as 09:00-17:00")
                })?;
                for &day in &named {
                    let own: &mut Vec<Shift> = &mut days[day];
                    own.push(shift);
                }
                has_hours = true;
            } else {
                if std::mem::take(&mut has_hours) {
                    named.clear();
                }
                named.extend(weekdays(word).ok_or_else(example)?);
            }
        }
        if !has_hours {
            return Err(example().into());
        }
        for shifts in &mut days {
            shifts.sort_unstable();
        }
        for (day, shifts) in days.iter().enumerate() {
            let night = days[(day + 6) % 7].last().map_or(0, |shift| shift.1.saturating_sub(WHOLE_DAY));
            let ends = [night].into_iter().chain(shifts.iter().map(|shift| shift.1));
            if ends.zip(shifts).any(|(end, next)| next.0 < end) {
                return Err(format!("give {} hours that do not overlap", NAMES[day]));
            }
        }
        Ok(Self { days })
    }
}

/// The days of `Mon`, `Mon-Fri` or `Sat-Wed`.
fn weekdays(word: &str) -> Option<impl Iterator<Item = usize>> {
    let day = |text: &str| {
        let text = text.to_lowercase();
        NAMES.iter().position(|name| text.len() >= 2 && name.to_lowercase().starts_with(&text))
    };
    let (first, last) = word.split_once('-').unwrap_or((word, word));
    let (first, last) = (day(first)?, day(last)?);
    Some((0..=(last + 7 - first) % 7).map(move |step| (first + step) % 7))
}

fn shift(word: &str) -> Option<Shift> {
    let second = |text: &str| {
        let (hours, minutes) = text.split_once(':').filter(|parts| parts.1.len() == 2)?;
        let (hours, minutes): (u8, u8) = (hours.parse().ok()?, minutes.parse().ok()?);
        let second = 3600 * u32::from(hours) + 60 * u32::from(minutes);
        (minutes < 60 && second <= WHOLE_DAY).then_some(second)
    };
    let (from, to) = word.split_once('-')?;
    // `9:00-5:00` means an office day to some, so a shift that passes midnight must be written with both digits.
    let is_padded = from.len() == 5 && to.len() == 5;
    match (second(from)?, second(to)?) {
        (from, to) if from < to => Some((from, to)),
        (from, to) if from < WHOLE_DAY && is_padded => Some((from, to + WHOLE_DAY)),
        _ => None,
    }
}

impl fmt::Display for WorkingHours {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let clock = |second: u32| {
            let second = if second > WHOLE_DAY { second - WHOLE_DAY } else { second };
            format!("{:02}:{:02}", second / 3600, second / 60 % 60)
        };
        let mut parts = Vec::new();
        let mut first = 0;
        for run in self.days.chunk_by(|a, b| a == b) {
            let mut part = NAMES[first][..3].to_owned();
            first += run.len();
            if run.len() > 1 {
                part += &format!("-{}", &NAMES[first - 1][..3]);
            }
            for &(from, to) in &run[0] {
                part += &format!(" {}-{}", clock(from), clock(to));
            }
            parts.extend((!run[0].is_empty()).then_some(part));
        }
        formatter.write_str(&parts.join(", "))
    }
}
