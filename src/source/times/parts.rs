//! A time that is spread over several columns, put together as one text.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::number::Number;
use crate::log::written::{DAY, DateOrder, SECOND, Written};
use crate::source::options::{DecimalMark, TimeUnit};
use crate::source::table::Value;

/// What one of several time columns holds. Parts are joined in this order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(in crate::source) enum Part {
    /// A date as text, as digits or as a spreadsheet's serial number.
    Date,
    Year,
    Month,
    Day,
    /// Anything, joined as it is written.
    Text,
    TimeOfDay,
    /// A time of day after a date that means nothing.
    DummyDate,
    DayFraction,
    Hhmm,
    Hhmmss,
    Hour,
    Minute,
    Second,
    Millisecond,
    /// AM or PM.
    Meridiem,
    Zone,
    OffsetHours,
}

/// The columns that give a row its time, or in a wide table its times.
#[derive(Debug, Clone, Default)]
pub(in crate::source) struct TimeColumns {
    pub columns: Vec<usize>,
    /// What each holds, unless the table is wide.
    pub parts: Vec<Part>,
    /// Whether each column is a step with a whole time of its own.
    pub is_wide: bool,
}

impl TimeColumns {
    pub fn of(columns: Vec<usize>) -> Self {
        Self { columns, ..Self::default() }
    }

    pub fn steps(columns: Vec<usize>) -> Self {
        Self { is_wide: true, ..Self::of(columns) }
    }

    /// The times in one row's values of these columns.
    pub fn times<'a>(&'a self, values: &'a [Value]) -> impl Iterator<Item = Value<'a>> {
        let is_whole = self.is_wide || values.len() == 1;
        let count = if is_whole { values.len() } else { 1 };
        (0..count).map(move |index| if is_whole { values[index].borrowed() } else { self.join(values) })
    }

    /// Whether a column moves the times by some hours, as a zone does.
    pub fn has_shift(&self) -> bool {
        self.parts.iter().any(|part| *part >= Part::Meridiem)
    }

    /// The parts for a person, unless they are just a date and a time of day.
    pub fn describe(&self) -> Option<String> {
        let names = self.parts.iter().map(|part| match part {
            Part::Date => "date",
            Part::Year => "year",
            Part::Month => "month",
            Part::Day => "day",
            Part::Text | Part::TimeOfDay => "time of day",
            Part::DummyDate => "time of day with a dummy date",
            Part::DayFraction => "fraction of a day",
            Part::Hhmm => "HHMM",
            Part::Hhmmss => "HHMMSS",
            Part::Hour => "hour",
            Part::Minute => "minute",
            Part::Second => "second",
            Part::Millisecond => "millisecond",
            Part::Meridiem => "AM or PM",
            Part::Zone => "zone",
            Part::OffsetHours => "hours ahead of UTC",
        });
        let is_usual = |part: &Part| matches!(part, Part::Text | Part::Date | Part::TimeOfDay);
        (!self.parts.iter().all(is_usual)).then(|| names.collect::<Vec<_>>().join(", "))
    }

    fn join(&self, values: &[Value]) -> Value<'static> {
        let mut pieces: Vec<(Part, Cow<str>)> =
            self.parts.iter().copied().zip(values.iter().map(Value::text)).collect();
        // Some exports leave out the half of the day, or the zone, where it goes without saying.
        pieces.retain(|(part, text)| *part < Part::Meridiem || !text.is_empty());
        if pieces.iter().any(|(_, text)| text.is_empty()) {
            return Value::Null;
        }
        pieces.sort_by_key(|(part, _)| *part);
        let has_year = pieces.first().is_some_and(|(part, _)| *part == Part::Year);
        let has_clock = pieces.iter().any(|(part, _)| (Part::Text..Part::Meridiem).contains(part));
        let mut words: Vec<String> = Vec::new();
        // The time of day that numbers add up to, and its place among the words.
        let mut clock: Option<(usize, i64)> = None;
        for (part, text) in &pieces {
            if let Some(micros) = micros_of_day(*part, text) {
                if clock.is_none() {
                    words.push(String::new());
                }
                clock.get_or_insert((words.len() - 1, 0)).1 += micros;
                continue;
            }
            // In parentheses, a piece that is not what it should be makes the whole unreadable.
            words.push(written(*part, text, has_year, has_clock).unwrap_or_else(|| format!("({text})")));
        }
        if let Some((place, micros)) = clock {
            let seconds = micros / SECOND;
            words[place] = format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
            if micros % SECOND != 0 {
                words[place] += &format!(".{:06}", micros % SECOND);
            }
        }
        Value::Text(words.join(" ").into())
    }
}

fn number(text: &str) -> Option<Number> {
    Number::parse(text, DecimalMark::Point)
        .filter(|_| !text.contains(','))
        .or_else(|| Number::parse(text, DecimalMark::Comma))
}

fn whole(text: &str) -> Option<i64> {
    number(text).map(Number::real).filter(|number| number.fract() == 0.0).map(|number| number as i64)
}

/// What a part adds to the time of day, if it is one that is given as a number.
fn micros_of_day(part: Part, text: &str) -> Option<i64> {
    let scaled = |limit: f64, micros_each: i64| {
        let number = number(text)?.real();
        (0.0..=limit).contains(&number).then(|| (number * micros_each as f64).round() as i64)
    };
    let digits = |hhmmss: i64| {
        let [hour, minute, second] = [hhmmss / 10_000, hhmmss / 100 % 100, hhmmss % 100];
        ((0..=240_000).contains(&hhmmss) && minute < 60 && second < 60)
            .then_some((hour * 3600 + minute * 60 + second) * SECOND)
    };
    match part {
        Part::DummyDate => {
            let written = Written::parse(text)?;
            DateOrder::ALL
                .into_iter()
                .find_map(|order| written.civil(order))
                .map(|civil| civil.rem_euclid(DAY))
        }
        // A fraction is rounded as its digits allow: to the second, or with nine or more to the millisecond.
        Part::DayFraction if text.len() < 11 => scaled(1.0, 86_400).map(|seconds| seconds * SECOND),
        Part::DayFraction => scaled(1.0, 86_400_000).map(|millis| millis * 1000),
        Part::Hhmm => digits(whole(text)?.checked_mul(100)?),
        Part::Hhmmss => digits(whole(text)?),
        Part::Hour => scaled(24.0, 3600).map(|seconds| seconds * SECOND),
        Part::Minute => scaled(59.999, 60 * SECOND),
        Part::Second => scaled(60.0, SECOND),
        Part::Millisecond => scaled(999.999, 1000),
        _ => None,
    }
}

/// A part as the reader of written times takes it.
fn written(part: Part, text: &str, has_year: bool, has_clock: bool) -> Option<String> {
    const MONTHS: [&str; 12] =
        ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
    Some(match part {
        Part::Date => match number(text) {
            Some(serial) if (32_874.0..54_789.0).contains(&serial.real()) => {
                Value::Local(serial.micros(TimeUnit::Excel)).text().into_owned()
            }
            Some(_) => text.trim_end_matches(".0").to_owned(),
            // A column of dates is often written with midnight after each.
            None => Written::without_midnight(text).filter(|_| has_clock).unwrap_or(text).to_owned(),
        },
        Part::Year => format!("{:04}", crate::log::written::full_year(whole(text)?)),
        Part::Month => match whole(text) {
            Some(month) if has_year => month.to_string(),
            Some(month) => (*MONTHS.get(usize::try_from(month).ok()?.checked_sub(1)?)?).to_owned(),
            None => text.to_owned(),
        },
        Part::Day => whole(text)?.to_string(),
        Part::OffsetHours => {
            let minutes = (number(text)?.real().clamp(-99.0, 99.0) * 60.0).round() as i64;
            format!(
                "{}{:02}:{:02}",
                if minutes < 0 { '-' } else { '+' },
                minutes.abs() / 60,
                minutes.abs() % 60
            )
        }
        Part::Text | Part::TimeOfDay | Part::Meridiem | Part::Zone => text.to_owned(),
        _ => return None,
    })
}
