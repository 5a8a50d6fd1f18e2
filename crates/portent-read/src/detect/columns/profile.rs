//! What the first rows say about each column.

use foldhash::HashMap;
use portent_core::error::{Error, Result};

use super::names;
use crate::detect::values::{as_flag, as_number};
use crate::table::{RawTable, Value, finished, is_missing, stop_if};
use crate::time::{DAY, DecimalMark, Setting, Written, elapsed_seconds, is_numeral};

/// The rows that are looked at, unless they would hold more than [`CELLS`] values.
const ROWS: usize = 4000;
const CELLS: usize = 1_000_000;
/// Values are told apart by this many of their first bytes.
const COMPARED_BYTES: usize = 200;
/// The place of an empty cell in a [`Profile::pattern`].
const EMPTY: u16 = u16::MAX;

#[derive(Debug, Default)]
pub(super) struct Profile {
    pub index: usize,
    pub name: String,
    pub words: String,
    /// How surely the column's name denotes a time. A lower rank is surer.
    pub time_rank: Option<usize>,
    /// Each row's value, numbered in order of first appearance. Two columns that differ only in their labels have the
    /// same pattern.
    pub pattern: Vec<u16>,
    /// Each row's number, or its date in microseconds, or else NaN.
    pub numbers: Vec<f64>,
    /// The first few distinct values.
    pub examples: Vec<String>,
    pub distinct: usize,
    pub filled: usize,
    pub counts: Counts,
    numbering: HashMap<Vec<u8>, u16>,
}

/// How many of a column's values are of each sort.
#[derive(Debug, Default)]
pub(super) struct Counts {
    /// Words that stand for no value, such as `N/A`.
    pub missing: usize,
    pub dates: usize,
    pub midnights: usize,
    pub zoned: usize,
    /// How many dates are valid in each order of day, month and year, and how many two orders read differently.
    pub in_order: [usize; 3],
    pub two_dates: usize,
    pub times_of_day: usize,
    pub elapsed: usize,
    pub numerals: usize,
    pub fractions: usize,
    /// Numbers as large as seconds since 1970.
    pub epochs: usize,
    /// Amounts, perhaps with a currency's sign, as a decimal point reads them and as a comma does.
    pub amounts: [usize; 2],
    /// Whole numbers with a leading zero or too many digits to be a quantity.
    pub codes: usize,
    /// Times of day that are written like `21.44` or `21.44.05`.
    pub dotted: usize,
    pub flags: usize,
    /// Values that the format gives as something other than text.
    pub typed: usize,
    pub words: usize,
}

pub(super) struct Sample {
    pub columns: Vec<Profile>,
    pub rows: usize,
    /// Whether the table may have more rows than were looked at.
    pub is_partial: bool,
}

impl Sample {
    /// Fails if no row has values to give.
    pub fn take(file: &str, table: &dyn RawTable) -> Result<Self> {
        let all: Vec<usize> = (0..table.columns().len()).collect();
        let mut columns: Vec<Profile> = all.iter().map(|&index| Profile::new(table, index)).collect();
        let wanted = ROWS.min(CELLS / all.len().max(1));
        let mut rows = 0;
        let mut first_fault = None;
        finished(table.scan(&all, &mut |row| {
            match row.values {
                Ok(values) => {
                    rows += 1;
                    for (profile, value) in columns.iter_mut().zip(values) {
                        profile.add(value);
                    }
                }
                Err(fault) => _ = first_fault.get_or_insert_with(|| format!("{}: {fault}", row.place)),
            }
            stop_if(rows == wanted)
        }))?;
        if rows == 0 {
            let message = first_fault.unwrap_or_else(|| format!("{file} has no rows"));
            return Err(Error::data(message).with_fix("check the export"));
        }
        Ok(Self { columns, rows, is_partial: rows == wanted })
    }
}

impl Profile {
    fn new(table: &dyn RawTable, index: usize) -> Self {
        let name = table.columns()[index].clone();
        let words = names::words(&name);
        Self { index, name, time_rank: names::time_rank(&words), words, ..Self::default() }
    }

    /// The first values of columns that are seldom filled, however far down they lie.
    pub fn of_sparse(table: &dyn RawTable, columns: &[usize], values: usize) -> Result<Vec<Self>> {
        let mut profiles: Vec<Self> = columns.iter().map(|&index| Self::new(table, index)).collect();
        if !columns.is_empty() {
            finished(table.scan(columns, &mut |row| {
                for (profile, value) in profiles.iter_mut().zip(row.values.unwrap_or_default()) {
                    if profile.filled < values && !value.text().is_empty() {
                        profile.add(value);
                    }
                }
                stop_if(profiles.iter().all(|profile| profile.filled == values))
            }))?;
        }
        Ok(profiles)
    }

    fn add(&mut self, value: &Value) {
        let text = value.text();
        if text.is_empty() {
            self.numbers.push(f64::NAN);
            return self.pattern.push(EMPTY);
        }
        let key = &text[..text.floor_char_boundary(COMPARED_BYTES)];
        let next = self.distinct as u16;
        self.pattern.push(*self.numbering.entry(key.into()).or_insert(next));
        if self.numbering.len() > self.distinct && self.examples.len() < 20 {
            self.examples.push(key.to_owned());
        }
        self.distinct = self.numbering.len();
        self.filled += 1;
        self.counts.typed += usize::from(!matches!(value, Value::Text(_)));
        let setting = if matches!(value, Value::LineTime(_)) { Setting::SuffixedLine } else { Setting::Cell };
        self.numbers.push(self.counts.add(&text, setting).unwrap_or(f64::NAN));
    }

    /// Whether `count` is more than half of the values.
    pub fn mostly(&self, count: usize) -> bool {
        2 * count > self.present()
    }

    /// Whether `count` is at least 19 in 20 of the values.
    pub fn nearly_all(&self, count: usize) -> bool {
        count > 0 && 20 * count >= 19 * self.present()
    }

    pub fn present(&self) -> usize {
        self.filled - self.counts.missing
    }

    /// Whether the column has numbers or dates, and all of them pass.
    pub fn all(&self, test: impl Fn(f64) -> bool) -> bool {
        let mut numbers = self.numbers.iter().filter(|number| !number.is_nan()).peekable();
        numbers.peek().is_some() && numbers.all(|number| test(*number))
    }

    /// Whether the column has values, and all of its examples pass.
    pub fn all_examples(&self, test: impl Fn(&str) -> bool) -> bool {
        self.filled > 0 && self.examples.iter().all(|text| test(text))
    }

    pub fn is_within(&self, low: f64, high: f64) -> bool {
        self.nearly_all(self.counts.numerals) && self.all(|number| (low..=high).contains(&number))
    }

    pub fn is_whole(&self) -> bool {
        self.all(|number| number.fract() == 0.0)
    }

    pub fn holds_dates(&self) -> bool {
        let Counts { dates, numerals, .. } = self.counts;
        dates > 0 && self.mostly(dates + numerals) && 10 * dates >= self.present()
    }

    /// Whether the column holds dates with no time of day.
    pub fn holds_days(&self) -> bool {
        self.holds_dates() && self.counts.midnights == self.counts.dates
    }

    pub fn holds_times_of_day(&self) -> bool {
        self.mostly(self.counts.times_of_day)
    }

    pub fn holds_elapsed_times(&self) -> bool {
        self.mostly(self.counts.elapsed)
    }

    pub fn holds_epochs(&self) -> bool {
        self.mostly(self.counts.epochs)
    }

    /// Whether it holds only 0 and 1. Such a column is a flag, even under a name such as `end` or `fin`.
    pub fn holds_bits(&self) -> bool {
        self.holds_numbers() && self.all(|number| number == 0.0 || number == 1.0)
    }

    pub fn holds_numbers(&self) -> bool {
        self.mostly(self.counts.numerals)
    }

    /// Whether its values could be names: not times, and not measurements.
    pub fn holds_names(&self) -> bool {
        self.filled > 0
            && !self.holds_dates()
            && !self.holds_times_of_day()
            && !self.mostly(self.counts.fractions)
    }

    pub fn repeats(&self) -> bool {
        self.distinct < self.filled
    }

    /// Whether the column has several values, and some row repeats one.
    pub fn forms_groups(&self) -> bool {
        self.distinct > 1 && self.repeats()
    }

    /// Whether the values hardly repeat, as ids and messages do not. Fewer than 50 rows cannot show that.
    pub fn is_nearly_unique(&self) -> bool {
        self.filled >= 50 && 10 * self.distinct > 8 * self.filled
    }

    /// Whether rows that agree in this column always agree in the other.
    pub fn determines(&self, other: &Self) -> bool {
        let mut seen: HashMap<u16, u16> = HashMap::default();
        let mut pairs =
            self.pattern.iter().zip(&other.pattern).filter(|pair| *pair.0 != EMPTY && *pair.1 != EMPTY);
        pairs.all(|(own, other)| seen.entry(*own).or_insert(*other) == other)
    }

    /// The two columns' numbers, in the rows that have both.
    pub fn pairs<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = (f64, f64)> + 'a {
        let pairs = self.numbers.iter().copied().zip(other.numbers.iter().copied());
        pairs.filter(|(own, other)| !own.is_nan() && !other.is_nan())
    }
}

impl Counts {
    /// Counts a value, and returns its number or date.
    fn add(&mut self, text: &str, setting: Setting) -> Option<f64> {
        if is_missing(text) {
            self.missing += 1;
            return None;
        }
        self.words += text.split(' ').count();
        self.flags += usize::from(as_flag(text).is_some());
        self.dotted += usize::from(is_dotted(text));
        let amounts = [DecimalMark::Point, DecimalMark::Comma].map(|mark| as_number(text, mark));
        for (count, amount) in self.amounts.iter_mut().zip(amounts) {
            *count += usize::from(amount.is_some());
        }
        let number = amounts[0].or(amounts[1]);
        if is_numeral(text) {
            let is_digits = text.trim_start_matches('+').bytes().all(|byte| byte.is_ascii_digit());
            self.numerals += 1;
            self.epochs += usize::from(number.is_some_and(|number| number >= 1e8));
            self.fractions += usize::from(text.contains(['.', ',']) && !text.ends_with(".0"));
            self.codes +=
                usize::from(is_digits && (text.len() > 15 || (text.len() > 1 && text.starts_with('0'))));
        } else if let Some(written) = Written::parse_whole(text, setting) {
            let readings = written.readings();
            let civil = readings.into_iter().flatten().next()?;
            self.dates += 1;
            self.midnights += usize::from(civil % DAY == 0);
            self.zoned += usize::from(written.has_zone());
            self.two_dates += usize::from(readings.into_iter().flatten().any(|other| other != civil));
            for (count, reading) in self.in_order.iter_mut().zip(readings) {
                *count += usize::from(reading.is_some());
            }
            return Some(civil as f64);
        } else {
            self.times_of_day += usize::from(Written::is_time_of_day(text));
            self.elapsed += usize::from(elapsed_seconds(text).is_some());
        }
        number
    }
}

fn is_dotted(text: &str) -> bool {
    let mut parts = text.split('.');
    let is_below = |part: &str, limit: u8| part.parse().is_ok_and(|number: u8| number < limit);
    (4..=8).contains(&text.len())
        && text.contains('.')
        && parts.next().is_some_and(|hour| is_below(hour, 24))
        && parts.all(|part| part.len() == 2 && is_below(part, 60))
}
