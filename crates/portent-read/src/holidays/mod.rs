//! Lists of holidays: a date a line, or iCalendar.

mod icalendar;

use std::path::Path;

use portent_core::calendar::Date;
use portent_core::error::{Error, Result};

use crate::files::input::Input;
use crate::files::text::Text;
use crate::table::{Halt, finished};
use crate::time::{DAY, DateOrder, Written};

/// The most holidays, and the most lines and bytes of a line that are read for them.
const MOST: usize = 20_000;
const MOST_LINES: usize = 1_000_000;
const LONGEST_LINE: usize = 300;

/// The holidays in rising order. Each of `given` is a file, dates such as `2024-12-25` between commas, or `none`.
pub fn holidays(given: &[String]) -> Result<Vec<Date>> {
    let mut dates = Vec::new();
    for text in given.iter().filter(|text| *text != "none") {
        // A program may give a date as its midnight.
        let date = |part: &str| part.trim().trim_end_matches("T00:00:00").parse::<Date>();
        match text.split(',').map(date).collect::<std::result::Result<Vec<_>, _>>() {
            Ok(listed) => dates.extend(listed),
            Err(_) => dates.extend(read(Path::new(text))?),
        }
    }
    dates.sort_unstable();
    dates.dedup();
    if dates.len() > MOST {
        return Err(Error::data(format!("there are more than {MOST} holidays"))
            .with_fix("list only days without work, and give the weekly ones with ‹hours›"));
    }
    Ok(dates)
}

fn read(path: &Path) -> Result<Vec<Date>> {
    let text = Text::open(Input::open(path)?, None)?;
    let file = &text.input.name;
    let mut lines = Vec::new();
    finished(text.each_line(|line| {
        lines.extend(line.split('\r').map(str::to_owned));
        if lines.len() > MOST_LINES {
            let error = Error::data(format!("{file} has more than {MOST_LINES} lines"));
            return Err(Halt::Failed(error.with_fix("give a file of holidays alone")));
        }
        Ok(())
    }))?;
    let first = lines.iter().map(|line| line.trim()).find(|line| !line.is_empty());
    let is_icalendar = first.is_some_and(|line| line.eq_ignore_ascii_case("BEGIN:VCALENDAR"));
    let dates = if is_icalendar { icalendar::dates(&lines) } else { listed(&lines) };
    match dates {
        Ok(dates) if dates.is_empty() => Err(Error::data(format!("{file} holds no holiday"))
            .with_fix("write a date a line, such as 2024-12-25, or give ‹holidays=none›")),
        Ok(dates) => Ok(dates),
        Err(Fault { line, cause, fix }) => {
            Err(Error::data(format!("{file}, line {line}: {cause}")).with_fix(fix))
        }
    }
}

/// What is wrong with a line, which is counted from 1.
struct Fault {
    line: usize,
    cause: String,
    fix: &'static str,
}

/// One date from each line, which may also name the holiday. The whole file decides the order of day and month.
fn listed(lines: &[String]) -> std::result::Result<Vec<Date>, Fault> {
    let mut found: Vec<(usize, [Option<i64>; 3])> = Vec::new();
    let numbered = (1..).zip(lines.iter().map(|line| line.split('#').next().unwrap_or_default().trim()));
    for (line, text) in numbered.filter(|own| own.1.contains(char::is_alphanumeric)) {
        let fault = |cause: &str, fix| Fault { line, cause: format!("{text:.60} {cause}"), fix };
        match dates_in(text)[..] {
            [date] if date.time_of_day == 0 => found.push((line, date.readings())),
            [_] => return Err(fault("has a time of day", "give whole days, such as 2024-12-25")),
            // A title or a table's header may come first.
            [] if found.is_empty() && !text.contains(|letter: char| letter.is_ascii_digit()) => {}
            [] => return Err(fault("holds no date", "write a date with its year, such as 2024-12-25")),
            _ => return Err(fault("holds several dates", "write each day on a line of its own")),
        }
    }
    let in_order = |order: usize| found.iter().map(|own| own.1[order]).collect::<Option<Vec<i64>>>();
    let readings: Vec<Vec<i64>> = (0..DateOrder::ALL.len()).filter_map(in_order).collect();
    match readings.first() {
        Some(first) if readings.iter().all(|other| other == first) => {
            Ok(first.iter().map(|civil| Date(civil.div_euclid(DAY) as i32)).collect())
        }
        _ => Err(Fault {
            line: found.iter().find(|own| own.1[0] != own.1[1]).map_or(1, |own| own.0),
            cause: "the file does not show whether the day or the month comes first".into(),
            fix: "write the year first, such as 2024-12-25",
        }),
    }
}

/// The dates in a line, each as the longest run of words that is one.
fn dates_in(line: &str) -> Vec<Written<'_>> {
    let line = &line[..line.floor_char_boundary(LONGEST_LINE)];
    let is_gap = |letter: char| letter.is_whitespace() || ",;\"'|".contains(letter);
    let mut dates = Vec::new();
    let mut rest = line.trim_start_matches(is_gap);
    while !rest.is_empty() {
        let mut ends: Vec<usize> = rest.match_indices(is_gap).map(|own| own.0).chain([rest.len()]).collect();
        ends.truncate(12);
        let is_whole = |date: &Written| date.has_year && date.exists();
        let date = |&end: &usize| Some((Written::parse(&rest[..end]).filter(is_whole)?, end));
        let found = ends.iter().rev().find_map(date);
        dates.extend(found.map(|own| own.0));
        rest = rest[found.map_or(ends[0], |own| own.1)..].trim_start_matches(is_gap);
    }
    dates
}
