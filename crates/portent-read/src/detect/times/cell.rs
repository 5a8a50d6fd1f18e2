//! One row's time, read as far as it can be without knowing the rest of its column.

use jiff::fmt::strtime;
use portent_core::error::{Message, message};

use crate::table::{Value, is_missing, quoted};
use crate::time::{
    DecimalMark, Number, SECOND, Setting, Written, civil_micros, elapsed_seconds, offset_micros,
};

/// A row's time as its source gives it.
pub(crate) enum RawTime<'a> {
    Whole(Value<'a>),
    /// The values of several columns, and the time that they make if they make one.
    Parts(&'a [Value<'a>], Option<Written<'a>>),
}

impl RawTime<'_> {
    pub(super) fn cell(&self, format: Option<&str>) -> Cell<'_> {
        match self {
            Self::Whole(value) => Cell::of(value, format),
            Self::Parts(_, written) => Cell::of_written(*written),
        }
    }

    /// The time as a message shows it.
    pub(super) fn quoted(&self) -> String {
        match self {
            Self::Whole(value) => quoted(&value.text()),
            Self::Parts(values, _) => quoted(&values.iter().map(Value::text).collect::<Vec<_>>().join(" ")),
        }
    }
}

pub(super) enum Cell<'a> {
    Missing,
    /// A date of zeros, such as MySQL's 0000-00-00.
    Zeros,
    /// The number as read with a decimal point and with a decimal comma. At least one reading is valid.
    Numeral([Option<Number>; 2]),
    Written(Written<'a>),
    Instant(i64),
    Local(i64),
    /// Seconds since some start.
    Elapsed(f64),
    /// A time with no date, and its seconds if it can be read as an elapsed time.
    TimeOfDay(Option<f64>),
    /// A text that is no time, with the end of a sentence that says why.
    Unreadable(Message),
}

impl<'a> Cell<'a> {
    fn of(value: &'a Value, format: Option<&str>) -> Self {
        match (value, format) {
            (Value::Null, _) => Self::Missing,
            (Value::Instant(micros), _) => Self::Instant(*micros),
            (Value::Local(micros), _) => Self::Local(*micros),
            (_, Some(format)) => Self::by_format(&value.text(), format),
            (Value::Integer(whole), _) => Self::Numeral([Some(Number::Whole(*whole)); 2]),
            (Value::Real(real), _) => Self::Numeral([Some(Number::Real(*real)); 2]),
            (Value::Text(text), _) => Self::of_text(text.trim()),
            (Value::LineTime(text), _) => Self::of_written(Written::parse_whole(text, Setting::SuffixedLine)),
            (Value::TimeOfDay(micros), _) => Self::TimeOfDay(Some(*micros as f64 / SECOND as f64)),
        }
    }

    fn of_written(written: Option<Written<'a>>) -> Self {
        written.filter(Written::exists).map_or_else(|| Self::Unreadable("is no date".into()), Self::Written)
    }

    fn of_text(text: &'a str) -> Self {
        let numbers = [DecimalMark::Point, DecimalMark::Comma].map(|mark| Number::parse(text, mark));
        if numbers != [None, None] {
            Self::Numeral(numbers)
        } else if let Some(written) = Written::parse_whole(text, Setting::Cell) {
            Self::Written(written)
        } else if Written::is_time_of_day(text) {
            Self::TimeOfDay(elapsed_seconds(text))
        } else if let Some(seconds) = elapsed_seconds(text) {
            Self::Elapsed(seconds)
        } else {
            Self::absent(text).unwrap_or_else(|| Self::Unreadable("is not a date or a number".into()))
        }
    }

    fn absent(text: &str) -> Option<Self> {
        if is_missing(text) {
            return Some(Self::Missing);
        }
        let is_zeros = ["0000-00-00", "00/00/0000", "00.00.0000"].iter().any(|zeros| text.starts_with(zeros));
        (is_zeros || text.trim_start_matches('-').eq_ignore_ascii_case("infinity")).then_some(Self::Zeros)
    }

    fn by_format(text: &str, format: &str) -> Self {
        let read = strtime::parse(format, text).and_then(|parts| {
            if let (None, Some(month), Some(day)) = (parts.year(), parts.month(), parts.day()) {
                let time_of_day =
                    parts.to_time().unwrap_or_default().duration_since(jiff::civil::Time::midnight());
                let mut written = Written::on(None, month.into(), day.into());
                written.time_of_day = time_of_day.as_micros() as i64;
                Ok(Self::of_written(Some(written.with_offset(parts.offset().map(offset_micros)))))
            } else if parts.offset().is_some() || parts.timestamp().is_some() {
                Ok(Self::Instant(parts.to_timestamp()?.as_microsecond()))
            } else if parts.iana_time_zone().is_some() {
                Ok(Self::Instant(parts.to_zoned_datetime()?.timestamp().as_microsecond()))
            } else {
                Ok(Self::Local(civil_micros(parts.to_datetime()?)))
            }
        });
        read.unwrap_or_else(|cause| {
            Self::absent(text)
                .unwrap_or_else(|| Self::Unreadable(message!("does not fit ‹time_format› ({cause})", cause)))
        })
    }
}
