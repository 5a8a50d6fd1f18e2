//! Recognises the columns that hold one part of a time, such as the hour or the zone.

use super::profile::Profile;
use super::{best, names};
use crate::detect::times::is_dummy_day;
use crate::recipe::Part;
use crate::time::{DAY, Written};

/// The part that a name stands for: `year`, and also `event_year` or `start hour`.
fn named_part(words: &str) -> Option<Part> {
    let names = [
        (Part::Year, "year,yr,yyyy,jahr,ano,anio,annee,anno,jaar,rok,год,年"),
        (Part::Month, "month,mon,mo,monat,mes,mois,mese,maand,miesiac,месяц,月"),
        (Part::Day, "day,date,dd,dy,tag,dia,jour,giorno,dag,dzien,день,日"),
        (Part::Hour, "hour,hr,hh,h,stunde,hora,heure,ora,uur,godzina,час"),
        (Part::Minute, "minute,minutes,min,mins,mi,mn,minuto,minuut,minuta,минута"),
        (Part::Second, "second,seconds,sec,secs,ss,sekunde,segundo,seconde,secondo,sekunda,секунда"),
        (Part::Millisecond, "millisecond,milliseconds,msec,millis"),
    ];
    let name = words.trim_end_matches(" of day").trim_end_matches(" of month");
    let is_rate = names::has_word(name, "per,of") || names::is_no_step(name) || names::is_end(name);
    names.iter().find(|(_, names)| !is_rate && names::ends_in(name, names)).map(|(part, _)| *part)
}

/// What comes before a part's own word, as `start` does in `start_hour`.
fn prefix(column: &Profile) -> &str {
    let name = column.words.trim_end_matches(" of day").trim_end_matches(" of month");
    name.rsplit_once(' ').map_or("", |(prefix, _)| prefix)
}

/// The part that a column is named for, if its values fit that.
fn numbered_part(column: &Profile) -> Option<Part> {
    let is_month = || column.is_within(1.0, 12.0);
    let either = (column.words == "mm").then(|| if is_month() { Part::Month } else { Part::Minute });
    named_part(&column.words).or(either).filter(|part| match part {
        Part::Year => column.is_within(0.0, 9999.0),
        Part::Month => is_month() || column.all_examples(|text| Written::month(text).is_some()),
        Part::Day => column.is_within(1.0, 31.0),
        Part::Hour => column.is_within(0.0, 24.0) && !is_dotted(column),
        Part::Minute | Part::Second => column.is_within(0.0, 60.0),
        _ => column.is_within(0.0, 999.0),
    })
}

fn is_dotted(column: &Profile) -> bool {
    column.nearly_all(column.counts.dotted) && !column.all(|number| number < 1.0)
}

fn is_meridiem(column: &Profile) -> bool {
    let is_mark = |text: &str| ["am", "pm"].contains(&&*text.to_lowercase().replace(['.', ' '], ""));
    column.all_examples(is_mark)
}

fn is_named_like_zone(column: &Profile) -> bool {
    names::has_word(&column.words, "timezone,tz,zeitzone,fuseau,utcoffset,gmtoffset")
        || names::is_one_of(&column.words, "time zone,utc offset,gmt offset,zona horaria,fuso orario")
}

fn zone_part(column: &Profile) -> Option<Part> {
    let is_named = is_named_like_zone(column);
    if !(is_named || names::is_one_of(&column.words, "zone,offset")) {
        return None;
    }
    // An offset in minutes is not used, because JavaScript gives it the opposite sign.
    if column.is_within(-14.0, 14.0) && column.all_examples(|text| !text.contains("00")) {
        return is_named.then_some(Part::OffsetHours);
    }
    column.all_examples(Written::is_zone).then_some(Part::Zone)
}

/// Whether a column holds whole days: as dates, as digits or as a spreadsheet's serial numbers.
pub(super) fn is_day(column: &Profile) -> bool {
    let is_named = column.time_rank.is_some() && !column.words.ends_with("time");
    let is_serial = column.is_within(32_874.0, 54_789.0) || column.is_within(19_000_101.0, 21_001_231.0);
    let spells_dates = || column.distinct >= 5 && column.all_examples(|text| Written::parse(text).is_some());
    let counts_days = column.words == "date" && column.holds_numbers() && !column.holds_epochs();
    (column.holds_days() && !has_dummy_date(column))
        || (is_serial && is_named && column.is_whole())
        || (is_serial && !names::is_label(&column.words) && spells_dates())
        || (counts_days && column.is_whole() && !column.is_within(1.0, 31.0))
}

fn day_of(micros: f64) -> i64 {
    (micros as i64).div_euclid(DAY)
}

/// Whether a column holds times of day on the date that a program puts before them.
pub(super) fn has_dummy_date(column: &Profile) -> bool {
    column.holds_dates() && column.all(|micros| is_dummy_day(day_of(micros)))
}

pub(super) fn are_same_days(one: &Profile, other: &Profile) -> bool {
    one.pairs(other).all(|(one, other)| day_of(one) == day_of(other))
}

/// How a column gives a time of day, if its values can be one.
fn time_of_day_part(column: &Profile) -> Option<Part> {
    let is_digits =
        |scale: f64| column.all(|number| (number / scale) % 100.0 < 60.0 && number % 100.0 < 60.0);
    let is_short = column.all_examples(|text| text.trim_end_matches(".0").len() <= 4);
    let is_hour = column.all_examples(|text| text.len() <= 2 || text.contains('.'));
    Some(match () {
        _ if column.holds_times_of_day() || is_dotted(column) => Part::TimeOfDay,
        _ if column.holds_dates() => Part::DummyDate,
        _ if numbered_part(column) == Some(Part::Hour) && !column.all(|number| number < 1.0) => Part::Hour,
        _ if column.is_within(0.0, 1.0) && !column.is_whole() => Part::DayFraction,
        _ if !column.is_whole() => return None,
        _ if column.is_within(0.0, 24.0) && is_hour => Part::Hour,
        _ if column.is_within(0.0, 2400.0) && is_short && is_digits(1.0) => Part::Hhmm,
        _ if column.is_within(0.0, 240_000.0) && is_digits(100.0) => Part::Hhmmss,
        _ => return None,
    })
}

/// The likeliest columns to hold the time of day of `day`, or of a date that lies in several columns.
pub(super) fn times_of_day<'a>(
    day: Option<&Profile>,
    free: &[&'a Profile],
    is_partial: bool,
) -> Vec<&'a Profile> {
    let is_bare = day.is_none_or(|day| names::is_date(&day.words));
    let rank = |column: &Profile| {
        let is_twin = day.is_some_and(|day| names::are_date_and_time(&day.words, &column.words));
        let is_named = is_twin || names::is_time_of_day(&column.words);
        // Without a column of minutes, `hours` is more often a duration.
        let has_minutes = || beside(column, Part::Minute, free).is_some();
        let is_hour = (named_part(&column.words) == Some(Part::Hour)
            || (column.words == "hours" && has_minutes()))
            && (prefix(column).is_empty() || day.is_none_or(|day| day.words.starts_with(prefix(column))));
        // pandas gives a bare time of day the date on which it was parsed.
        let has_one_other_day = || {
            let first = column.numbers.iter().find(|micros| !micros.is_nan()).map(|micros| day_of(*micros));
            !is_partial
                && column.all(|micros| Some(day_of(micros)) == first)
                && day.is_some_and(|day| day.distinct > 2 && day.holds_days())
        };
        let is_of_other_day = || {
            free.iter().any(|other| is_day(other) && names::are_date_and_time(&other.words, &column.words))
        };
        let is_itself = day.is_some_and(|day| day.index == column.index);
        if is_itself || names::is_duration(&column.words) {
            return None;
        }
        let by_name = column.time_rank.unwrap_or(names::UNNAMED_TIME);
        let fits = match time_of_day_part(column) {
            Some(Part::DummyDate) if is_twin && has_one_other_day() => true,
            Some(Part::DummyDate) => has_dummy_date(column) && (is_named || !column.holds_days()),
            Some(_) if is_named || is_hour => true,
            Some(Part::TimeOfDay) => column.holds_times_of_day(),
            // Among so many values, other numbers would have last two digits from 60 to 99, which times never have.
            Some(part @ (Part::Hhmm | Part::Hhmmss)) if column.distinct >= 20 => {
                let has_sign =
                    by_name < names::UNNAMED_TIME || (part == Part::Hhmmss && column.counts.codes > 0);
                has_sign && !column.all(|number| number < 1300.0) && !names::is_label(&column.words)
            }
            Some(_) => false,
            None if column.filled == 0 || column.holds_epochs() || column.holds_elapsed_times() => false,
            // The column is named as a time of day but is unreadable. Choosing it gives an error, rather than silently
            // using the date alone.
            None => is_bare && is_named,
        };
        let rank = (!is_twin, !is_named, !column.holds_times_of_day(), by_name);
        (fits && (is_twin || is_bare || !is_of_other_day())).then_some(rank)
    };
    best(free.iter().copied(), rank, |_, _| false)
}

/// The columns of a year, a month and a day, of which the year may be missing.
pub(super) fn date_in_columns<'a>(free: &[&'a Profile]) -> Option<Vec<&'a Profile>> {
    let mut months: Vec<&Profile> =
        free.iter().copied().filter(|column| numbered_part(column) == Some(Part::Month)).collect();
    months.sort_by_key(|month| prefix(month).len());
    months.into_iter().find_map(|month| {
        let day = beside(month, Part::Day, free)?;
        Some(beside(month, Part::Year, free).into_iter().chain([month, day]).collect())
    })
}

fn beside<'a>(column: &Profile, part: Part, free: &[&'a Profile]) -> Option<&'a Profile> {
    free.iter().copied().find(|other| prefix(other) == prefix(column) && numbered_part(other) == Some(part))
}

/// The minutes and seconds that go with an hour, and the half of the day and the zone that go with any time.
pub(super) fn further_parts<'a>(chosen: &[&Profile], free: &[&'a Profile]) -> Vec<&'a Profile> {
    let mut more: Vec<&Profile> = Vec::new();
    let Some(&last) = chosen.last() else { return more };
    if chosen.len() > 1 && time_of_day_part(last) == Some(Part::Hour) {
        let finer = [Part::Minute, Part::Second, Part::Millisecond];
        more.extend(finer.into_iter().map_while(|part| beside(last, part, free)));
    }
    if !is_wall_clock(chosen) {
        return more;
    }
    if may_lack_meridiem(last) && (chosen.len() > 1 || !last.holds_days()) {
        more.extend(free.iter().find(|column| is_meridiem(column)));
    }
    let zones: Vec<&Profile> = free.iter().copied().filter(|column| zone_part(column).is_some()).collect();
    // A column such as `user_timezone` describes a person, and need not be the zone of the event's time.
    let is_own = |zone: &Profile| !names::has_word(&zone.words, "user,customer,client,home,account,browser");
    more.extend(zones.iter().filter(|zone| zones.len() == 1 && is_own(zone)));
    more
}

/// Whether these columns give a time with no zone.
fn is_wall_clock(chosen: &[&Profile]) -> bool {
    let is_utc = |column: &&Profile| names::has_word(&column.words, "utc,gmt");
    !chosen.iter().any(is_utc)
        && (chosen.len() > 1 || (chosen[0].holds_dates() && chosen[0].counts.zoned == 0))
}

/// Whether a time may be on a clock of twelve hours, and does not say which half of the day it is in.
fn may_lack_meridiem(time: &Profile) -> bool {
    let is_marked = |text: &String| text.to_lowercase().trim_end_matches('.').ends_with('m');
    !time.examples.iter().any(is_marked)
}

/// What each of several columns holds. One that is not recognised is joined as it is.
pub(super) fn identify(columns: &[&Profile]) -> Vec<Part> {
    let has_month = columns.iter().any(|column| numbered_part(column) == Some(Part::Month));
    let is_date = |column: &&Profile| is_day(column) || (column.holds_dates() && !has_dummy_date(column));
    let date = columns.iter().position(|column| is_day(column)).or(columns.iter().position(is_date));
    let mut parts: Vec<Part> = Vec::new();
    for (index, column) in columns.iter().enumerate() {
        let follows_hour = parts.contains(&Part::Hour) && !parts.contains(&Part::Minute);
        let part = match numbered_part(column).filter(|part| *part != Part::Hour) {
            _ if Some(index) == date && !has_month => Some(Part::Date),
            _ if is_meridiem(column) => Some(Part::Meridiem),
            Some(part) => Some(part),
            None if column.all_examples(Written::is_zone) && !column.holds_numbers() => Some(Part::Zone),
            None if follows_hour && column.is_within(0.0, 59.0) && zone_part(column).is_none() => {
                Some(Part::Minute)
            }
            None if has_month || date.is_some() => zone_part(column).or_else(|| time_of_day_part(column)),
            None => None,
        };
        parts.push(part.filter(|part| !parts.contains(part)).unwrap_or(Part::Text));
    }
    parts
}

/// Whether the parts of the log's recipe suit these columns. They then settle what a few rows leave
/// open: 930 may be 09:30 or 00:09:30.
pub(super) fn still_fit(parts: &[Part], columns: &[&Profile]) -> bool {
    parts.iter().zip(columns).all(|(part, column)| match part {
        Part::Hour => column.is_within(0.0, 24.0),
        Part::DayFraction => column.is_within(0.0, 1.0),
        Part::Hhmm => column.is_within(0.0, 2400.0) && column.is_whole(),
        Part::Hhmmss => column.is_within(0.0, 240_000.0) && column.is_whole(),
        Part::TimeOfDay => column.holds_times_of_day() || column.nearly_all(column.counts.dotted),
        Part::DummyDate => column.holds_dates(),
        Part::Text => false,
        _ => true,
    })
}

/// Whether an unused column looks as if it would make the chosen time more precise or less ambiguous.
pub(super) fn could_refine(chosen: &[&Profile], column: &Profile) -> bool {
    let parts = if chosen.len() > 1 { identify(chosen) } else { Vec::new() };
    let is_coarse = match chosen {
        [only] => is_day(only),
        _ => parts.iter().all(|part| matches!(part, Part::Date | Part::Year | Part::Month | Part::Day)),
    };
    let is_finer = column.holds_times_of_day()
        || names::is_time_of_day(&column.words)
        || named_part(&column.words) == Some(Part::Hour)
        || (column.holds_numbers()
            && names::has_word(&column.words, "time,hours,minute,minutes,second,seconds"))
        || (column.holds_dates() && !column.holds_days() && are_same_days(chosen[0], column));
    let is_minute = named_part(&column.words) == Some(Part::Minute)
        || (column.index == chosen[chosen.len() - 1].index + 1
            && column.is_within(0.0, 59.0)
            && !column.all(|number| number < 30.0));
    let is_zone = is_named_like_zone(column) || zone_part(column).is_some();
    column.filled > 0
        && !names::is_duration(&column.words)
        && ((is_coarse && is_finer)
            || (is_minute && parts.contains(&Part::Hour) && !parts.contains(&Part::Minute))
            || (is_wall_clock(chosen)
                && (is_zone || (is_meridiem(column) && chosen.iter().all(|own| may_lack_meridiem(own))))))
}
