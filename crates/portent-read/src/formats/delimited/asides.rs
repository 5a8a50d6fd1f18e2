//! Rows among the data that are not events: horizontal rules, units, totals and counts.

use csv::StringRecord;

use super::layout::Content;
use crate::detect::columns::names::is_one_of;
use crate::formats::cells::{is_date, is_value};

const TOTALS: &str = "total,totals,subtotal,subtotals,grand,sum,count,average,mean,summe,gesamt,gesamtsumme,\
    gesamtergebnis,zwischensumme,insgesamt,totaal,totale,totaux,suma,somme,итого,合计";
/// The words that a row of units or types may have in a column of times or numbers.
const UNITS: &str = "utc,gmt,local,iso,unix,epoch,s,sec,seconds,ms,min,minutes,h,hours,days,yyyy,jjjj,aaaa,dd,hh,\
    date,datetime,timestamp,time,float,int";
/// The words that such a row may have in a column of text.
const TYPES: &str = ",-,text,string,str,varchar,char,id,name,category,object,none";

fn words(cell: &str) -> impl Iterator<Item = String> {
    cell.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).map(str::to_lowercase)
}

/// A line drawn under a header, such as `-----,-----` or `+----+----+`.
pub(super) fn is_rule(record: &StringRecord) -> bool {
    let is_mark = |c| matches!(c, '-' | '=' | '_' | '+' | ':' | '*' | '~' | ' ' | '\u{2500}'..='\u{257f}');
    record.as_slice().chars().all(is_mark) && record.iter().any(|cell| cell.trim().chars().count() >= 2)
}

/// Whether a row that follows the header gives units or types: `[id],[text],[UTC]`.
pub(super) fn gives_units(record: &StringRecord, columns: &[Content]) -> bool {
    let is_bracketed = |cell: &str| cell.starts_with(['[', '(', '<']) && cell.ends_with([']', ')', '>']);
    let is_sign = |cell: &str| ["$", "€", "£", "¥", "%"].contains(&cell);
    let is_unit =
        |cell: &str| is_bracketed(cell) || is_sign(cell) || words(cell).any(|word| is_one_of(&word, UNITS));
    let is_type = |cell: &str| is_unit(cell) || is_one_of(&words(cell).next().unwrap_or_default(), TYPES);
    let cells = || record.iter().map(str::trim).zip(columns);
    !record.iter().any(is_value)
        && cells().any(|(cell, content)| content.holds_values() && is_unit(cell))
        && cells().all(|(cell, content)| content.holds_values() || is_type(cell))
}

/// How sure it is that a row is a total, and not an event.
#[derive(PartialEq)]
pub(super) enum Total {
    Surely,
    /// The row is a total only if no event follows it. It may also be an event of the type `total`, or a bad row.
    IfLast,
}

/// Whether a row sums up others, as `Total,30,` and `(30 rows)` do.
pub(super) fn total(record: &StringRecord, columns: &[Content]) -> Option<Total> {
    let (at, label) = record.iter().map(str::trim).enumerate().find(|(_, cell)| !cell.is_empty())?;
    let cells = || record.iter().map(str::trim).chain(std::iter::repeat("")).zip(columns);
    let is_alone = record.as_slice().trim().len() == label.len();
    // A footer is a sentence on its own, and a sum with no label has nothing but numbers.
    let is_footer = || columns.len() > 2 && is_alone && words(label).count() >= 3;
    let is_sum = || {
        columns.iter().take(at).any(|content| *content == Content::Dates)
            && cells()
                .all(|(cell, content)| cell.is_empty() || (*content == Content::Numbers && is_value(cell)))
    };
    if is_footer() || is_sum() {
        return Some(Total::IfLast);
    }
    if label.len() > 40 {
        return None;
    }
    let counts_rows = || words(label).any(|word| ["row", "rows", "records"].contains(&word.as_str()));
    if is_alone && columns.len() > 1 && label.contains(|c: char| c.is_ascii_digit()) && counts_rows() {
        return Some(Total::Surely);
    }
    // Most rows begin with an id or a time, so this cheap test rules them out first.
    if label.ends_with(|c: char| c.is_ascii_digit()) && !label.contains(' ') {
        return None;
    }
    let is_label = |word: &str| {
        TOTALS.split(',').any(|total| {
            total.eq_ignore_ascii_case(word) || (!word.is_ascii() && total == word.to_lowercase())
        })
    };
    let mut parts = label.split([' ', ':']).filter(|part| !part.is_empty());
    if !(parts.next().is_some_and(is_label)
        || parts.next_back().is_some_and(|last| last.eq_ignore_ascii_case("total")))
    {
        return None;
    }
    let is_dated = cells().any(|(cell, content)| *content == Content::Dates && is_date(cell));
    let lacks_a_name = cells().enumerate().any(|(index, (cell, content))| {
        index != at && *content == Content::Text && (cell.is_empty() || is_value(cell))
    });
    let lacks_its_values = if columns.contains(&Content::Dates) {
        !is_dated
    } else {
        columns.get(at).is_some_and(|content| content.holds_values()) || lacks_a_name
    };
    match (lacks_its_values, is_dated) {
        (true, _) => Some(Total::Surely),
        (false, true) if !lacks_a_name => None,
        (false, _) => Some(Total::IfLast),
    }
}
