//! The days of an iCalendar file's events (RFC 5545). Only whole days and yearly rules are read, which is what holidays
//! need, and anything else is refused.

use jiff::civil::{self, Weekday};
use jiff::{Span, ToSpan};
use portent_core::calendar::Date;

use super::{Fault, MOST};
use crate::time::{DAY, civil_micros};

/// A rule without an end is followed up to this year.
const LAST_YEAR: i16 = 2100;
const WEEKDAYS: [&str; 7] = ["MO", "TU", "WE", "TH", "FR", "SA", "SU"];

/// One line of an event, with its name and its value in capitals.
struct Property {
    line: usize,
    name: String,
    value: String,
}

impl Property {
    fn fault(&self, cause: &str, fix: &'static str) -> Fault {
        Fault { line: self.line, cause: format!("{}:{:.80} {cause}", self.name, self.value), fix }
    }

    /// The dates of the value. Some programs write a whole day as its midnight.
    fn dates(&self) -> Result<Vec<civil::Date>, Fault> {
        let date = |text: &str| day(text.strip_suffix("T000000").unwrap_or(text));
        let dates = self.value.split(',').map(date).collect::<Option<_>>();
        dates.ok_or_else(|| self.fault("is no whole day", "keep only events that last all day in the file"))
    }
}

fn day(text: &str) -> Option<civil::Date> {
    civil::Date::strptime("%Y%m%d", text).ok().filter(|_| text.len() == 8)
}

pub(super) fn dates(lines: &[String]) -> Result<Vec<Date>, Fault> {
    let mut unfolded: Vec<(usize, String)> = Vec::new();
    for (line, text) in (1..).zip(lines) {
        match (text.strip_prefix([' ', '\t']), unfolded.last_mut()) {
            (Some(more), Some(last)) => last.1 += more,
            _ if text.is_empty() => {}
            _ => unfolded.push((line, text.clone())),
        }
    }
    let mut components: Vec<String> = Vec::new();
    let mut event = Vec::new();
    let mut dates = Vec::new();
    for (line, text) in unfolded {
        let text = text.to_ascii_uppercase();
        // A parameter may hold a colon, but none of the values that are read does.
        let name = text.split([';', ':']).next().unwrap_or_default().to_owned();
        let value = text.rsplit(':').next().unwrap_or_default().trim().to_owned();
        match name.as_str() {
            "BEGIN" => components.push(value),
            "END" => {
                let ended = components.pop();
                if ended.as_deref() == Some("VEVENT") && dates.len() <= MOST {
                    dates.extend(days_of(&std::mem::take(&mut event), line)?);
                }
            }
            _ if components.last().is_some_and(|own| own == "VEVENT") => {
                event.push(Property { line, name, value });
            }
            _ => {}
        }
    }
    if !components.is_empty() {
        return Err(Fault {
            line: lines.len(),
            cause: "the calendar is cut short".into(),
            fix: "copy it again",
        });
    }
    Ok(dates.into_iter().map(|date| Date(civil_micros(date.into()).div_euclid(DAY) as i32)).collect())
}

/// Every day of an event that ends on this line.
fn days_of(event: &[Property], line: usize) -> Result<Vec<civil::Date>, Fault> {
    let all = |name: &'static str| event.iter().filter(move |own| own.name == name);
    if let Some(moved) = all("RECURRENCE-ID").next() {
        return Err(moved.fault("changes one year of a rule", "list that holiday's dates one by one"));
    }
    if all("STATUS").any(|own| own.value == "CANCELLED") {
        return Ok(Vec::new());
    }
    let no_start = || Fault { line, cause: "the event has no DTSTART".into(), fix: "give it its date" };
    let start = all("DTSTART").next().ok_or_else(no_start)?;
    let first = start.dates()?[0];
    let length = match (all("DTEND").next(), all("DURATION").next()) {
        (Some(end), _) => (end.dates()?[0] - first).get_days(),
        (None, Some(duration)) => {
            let span = duration.value.parse::<Span>().ok();
            let days = span.map(|span| 7 * span.get_weeks() + span.get_days()).filter(|&days| days > 0);
            days.ok_or_else(|| duration.fault("is no whole day", "give it in days, such as P1D"))?
        }
        (None, None) => 1,
    };
    if !(0..=366).contains(&length) {
        return Err(start.fault("ends before it starts, or over a year later", "correct its end"));
    }
    let mut starts = vec![first];
    for rule in all("RRULE") {
        let fix = "list that holiday's dates one by one, or give weekly days off with ‹hours›";
        starts.extend(yearly(&rule.value, first).ok_or_else(|| rule.fault("is no simple yearly rule", fix))?);
    }
    for added in all("RDATE") {
        starts.extend(added.dates()?);
    }
    for removed in all("EXDATE") {
        let removed = removed.dates()?;
        starts.retain(|start| !removed.contains(start));
    }
    // The end is the day after the last. Some programs repeat the start there.
    Ok(starts.into_iter().flat_map(|start| start.series(1.day()).take(length.max(1) as usize)).collect())
}

/// The dates of a yearly rule: days of some months, weekdays of them, or both.
fn yearly(rule: &str, first: civil::Date) -> Option<Vec<civil::Date>> {
    let (mut interval, mut count, mut until) = (1, usize::MAX, civil::Date::MAX);
    let (mut months, mut days, mut weekdays) = (Vec::new(), Vec::new(), Vec::new());
    let numbers =
        |value: &str| value.split(',').map(|own| own.parse::<i8>().ok()).collect::<Option<Vec<_>>>();
    let weekday = |text: &str| {
        let (nth, name) = text.split_at_checked(text.len().checked_sub(2)?)?;
        let weekday =
            Weekday::from_monday_zero_offset(WEEKDAYS.iter().position(|own| *own == name)? as i8).ok()?;
        Some((if nth.is_empty() { None } else { Some(nth.parse::<i8>().ok()?) }, weekday))
    };
    for part in rule.split(';').filter(|part| !part.is_empty()) {
        match part.split_once('=')? {
            ("FREQ", "YEARLY") | ("WKST", _) => {}
            ("INTERVAL", value) => interval = value.parse().ok().filter(|&years| years > 0)?,
            ("COUNT", value) => count = value.parse().ok()?,
            ("UNTIL", value) => until = day(value.get(..8)?)?,
            ("BYMONTH", value) => months = numbers(value)?,
            ("BYMONTHDAY", value) => days = numbers(value)?,
            ("BYDAY", value) => weekdays = value.split(',').map(weekday).collect::<Option<_>>()?,
            _ => return None,
        }
    }
    // Without a month, the days or weekdays would be those of the whole year.
    if !rule.contains("FREQ=YEARLY") || months.is_empty() && !(days.is_empty() && weekdays.is_empty()) {
        return None;
    }
    months.extend(months.is_empty().then_some(first.month()));
    months.sort_unstable();
    days.extend((days.is_empty() && weekdays.is_empty()).then_some(first.day()));
    let fits = |date: &civil::Date| {
        let is_day = |&day: &i8| day == date.day() || day == date.day() - date.days_in_month() - 1;
        let is_weekday = |&(nth, weekday): &(Option<i8>, Weekday)| {
            date.weekday() == weekday
                && nth.is_none_or(|nth| date.nth_weekday_of_month(nth, weekday).ok() == Some(*date))
        };
        (days.is_empty() || days.iter().any(is_day))
            && (weekdays.is_empty() || weekdays.iter().any(is_weekday))
    };
    let of_year = |year| {
        let of_month = move |&month| (1..=31).filter_map(move |day| civil::Date::new(year, month, day).ok());
        months.iter().flat_map(of_month)
    };
    let dates = (first.year()..=LAST_YEAR).step_by(interval).flat_map(of_year).filter(fits);
    Some(dates.filter(|date| (first..=until).contains(date)).take(count).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The days of one event whose lines are joined by `|`, or the line and the cause of its refusal.
    fn read(event: &str) -> String {
        let zone = "BEGIN:VTIMEZONE|BEGIN:STANDARD|DTSTART:19701025T030000|END:STANDARD|END:VTIMEZONE";
        let text = format!("BEGIN:VCALENDAR|BEGIN:VEVENT|{event}|END:VEVENT|{zone}|END:VCALENDAR");
        match dates(&text.split('|').map(str::to_owned).collect::<Vec<_>>()) {
            Ok(mut dates) => {
                dates.sort_unstable();
                dates.dedup();
                dates.iter().map(Date::to_string).collect::<Vec<_>>().join(" ")
            }
            Err(fault) => format!("{}: {}", fault.line, fault.cause),
        }
    }

    #[test]
    fn an_event_gives_each_of_its_days_but_not_its_end() {
        assert_eq!(read("DTSTART;VALUE=DATE:20241225|DTEND;VALUE=DATE:20241227"), "2024-12-25 2024-12-26");
        assert_eq!(read("dtstart:2024| 1231|DURATION:P2D"), "2024-12-31 2025-01-01");
        assert_eq!(read("DTSTART;TZID=\"UTC+01:00\":20241225T000000|DTEND:20241225"), "2024-12-25");
        assert_eq!(read("DTSTART:20241225|STATUS:CANCELLED"), "");
    }

    #[test]
    fn a_yearly_rule_gives_fixed_days_and_counted_weekdays() {
        let thanksgiving = "DTSTART:20231123|RRULE:FREQ=YEARLY;BYMONTH=11;BYDAY=4TH;COUNT=3";
        assert_eq!(read(thanksgiving), "2023-11-23 2024-11-28 2025-11-27");
        let last_monday =
            "DTSTART:20230529|RRULE:FREQ=YEARLY;BYMONTH=5;BYDAY=-1MO;UNTIL=20250526|EXDATE:20240527";
        assert_eq!(read(last_monday), "2023-05-29 2025-05-26");
        assert_eq!(read("DTSTART:20240229|RRULE:FREQ=YEARLY;COUNT=2"), "2024-02-29 2028-02-29");
    }

    #[test]
    fn what_is_no_whole_day_or_no_yearly_rule_is_refused_with_its_line() {
        assert_eq!(read("DTSTART:20241224T120000Z"), "3: DTSTART:20241224T120000Z is no whole day");
        assert_eq!(
            read("DTSTART:20241224|RRULE:FREQ=WEEKLY"),
            "4: RRULE:FREQ=WEEKLY is no simple yearly rule"
        );
        assert_eq!(read("SUMMARY:Christmas"), "4: the event has no DTSTART");
    }
}
