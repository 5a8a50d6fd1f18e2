//! A time that is spread over several columns, and how its parts are put together.

use super::cell::RawTime;
use crate::recipe::Part;
use crate::table::Value;
use crate::time::{
    DAY, DecimalMark, Number, SECOND, Setting, Size, TimeUnit, Written, civil_from_micros, full_year,
};

/// The columns that give a row its time, or in a wide table its times.
#[derive(Debug, Clone, Default)]
pub(crate) struct TimeColumns {
    pub columns: Vec<usize>,
    /// The part of the time that each column holds, unless the table is wide.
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
    pub fn times<'a>(&'a self, values: &'a [Value]) -> impl Iterator<Item = RawTime<'a>> {
        let is_whole = self.is_wide || values.len() == 1;
        let whole = if is_whole { values } else { &[] };
        let joined = (!is_whole).then(|| self.join(values));
        whole.iter().map(|value| RawTime::Whole(value.borrowed())).chain(joined)
    }

    /// Whether a column moves the times by some hours, as a zone does.
    pub fn has_shift(&self) -> bool {
        self.parts.iter().any(|part| *part >= Part::Meridiem)
    }

    /// Describes the parts for a note, unless they are just a date and a time of day.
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

    fn join<'a>(&self, values: &'a [Value]) -> RawTime<'a> {
        let mut pieces: Vec<(Part, &Value)> = self.parts.iter().copied().zip(values).collect();
        // Some exports leave AM or PM, or the zone, empty in some rows.
        pieces.retain(|(part, value)| *part < Part::Meridiem || !value.is_empty());
        if pieces.iter().any(|(_, value)| value.is_empty()) {
            return RawTime::Whole(Value::Null);
        }
        pieces.sort_by_key(|(part, _)| *part);
        let written = put_together(&pieces);
        if written.is_none() && self.parts.contains(&Part::Text) {
            let texts: Vec<_> = pieces.iter().map(|(_, value)| value.text()).collect();
            return RawTime::Whole(Value::Text(texts.join(" ").into()));
        }
        RawTime::Parts(values, written)
    }
}

/// The time that these parts make. They come in the order of [`Part`].
fn put_together<'a>(pieces: &[(Part, &'a Value)]) -> Option<Written<'a>> {
    let find = |wanted: Part| pieces.iter().find(|(part, _)| *part == wanted).map(|(_, value)| *value);
    let mut written = match find(Part::Date) {
        Some(date) => date_of(date)?,
        None => {
            let month = find(Part::Month)?.text();
            let month = whole(&month).or_else(|| Written::month(&month))?;
            Written::on(None, month, whole(&find(Part::Day)?.text())?)
        }
    };
    // A column of dates is often written with midnight after each, and then its zone says nothing of the time.
    if pieces.iter().any(|(part, _)| (Part::Text..Part::Meridiem).contains(part)) {
        written = written.date_alone()?;
    }
    for &(part, value) in pieces {
        match (part, value) {
            (Part::Date | Part::Month | Part::Day, _) => {}
            (Part::Year, _) if written.has_year => return None,
            (Part::Year, _) => written = written.in_year(full_year(whole(&value.text())?)),
            (Part::OffsetHours, _) => {
                let hours = number(&value.text()).map(Number::real).filter(|hours| hours.abs() < 16.0)?;
                written = written.with_offset(Some((hours * 60.0).round() as i64 * 60 * SECOND));
            }
            (Part::Text | Part::TimeOfDay, Value::TimeOfDay(micros @ 0..=DAY)) => {
                written.time_of_day += micros
            }
            (Part::Text | Part::TimeOfDay | Part::Meridiem | Part::Zone, Value::Text(text)) => {
                written = written.followed_by(text.trim())?;
            }
            _ => written.time_of_day += micros_of_day(part, &value.text())?,
        }
    }
    (written.time_of_day <= DAY).then_some(written)
}

fn date_of<'a>(value: &'a Value) -> Option<Written<'a>> {
    let civil = match value {
        Value::Local(civil) | Value::Instant(civil) => *civil,
        Value::Text(text) if number(text.trim()).is_none() => {
            return Written::parse_whole(text.trim(), Setting::Cell);
        }
        _ => match number(&value.text())? {
            serial if serial.size() == Size::Counts(TimeUnit::Excel) => serial.micros(TimeUnit::Excel),
            digits => digits.as_digits()?,
        },
    };
    let mut written = Written::from(civil_from_micros(civil)?.date());
    written.time_of_day = civil.rem_euclid(DAY);
    Some(written.with_offset(matches!(value, Value::Instant(_)).then_some(0)))
}

fn number(text: &str) -> Option<Number> {
    Number::parse(text, if text.contains(',') { DecimalMark::Comma } else { DecimalMark::Point })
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
            Some(Written::parse(text)?.readings().into_iter().flatten().next()?.rem_euclid(DAY))
        }
        // A fraction of a day is rounded to the second, or to the millisecond if it has nine or more digits.
        Part::DayFraction if text.len() < 11 => scaled(1.0, 86_400).map(|seconds| seconds * SECOND),
        Part::DayFraction => scaled(1.0, 86_400_000).map(|millis| millis * 1000),
        Part::TimeOfDay => Some(Written::on(None, 1, 1).followed_by(text)?.time_of_day),
        Part::Hhmm => digits(whole(text)?.checked_mul(100)?),
        Part::Hhmmss => digits(whole(text)?),
        Part::Hour => scaled(24.0, 3600).map(|seconds| seconds * SECOND),
        Part::Minute => scaled(59.999, 60 * SECOND),
        Part::Second => scaled(60.0, SECOND),
        Part::Millisecond => scaled(999.999, 1000),
        _ => None,
    }
}
