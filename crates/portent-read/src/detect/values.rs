//! Reads the columns that are kept beside an event's time, type and sequence.

use indicatif::HumanCount;
use portent_core::error::{Message, message};
use portent_core::event::{AttributeKind as Kind, Time};
use portent_core::progress::Progress;

use super::times::{NoTime, Reading};
use crate::attribute::{Attribute, AttributeValue};
use crate::limits;
use crate::names::composed;
use crate::table::{Place, Seen, Value, is_missing, listed, quoted};
use crate::time::{DateOrder, DecimalMark, Number};

/// Where an attribute lies in a table, and how it is written there.
pub(crate) struct AttributeColumn {
    pub column: usize,
    pub attribute: Attribute,
    /// Whether neither the user nor the store gave the kind.
    pub is_guessed: bool,
    pub mark: DecimalMark,
    pub order: Option<DateOrder>,
}

pub(crate) struct AttributeColumns {
    pub columns: Vec<AttributeColumn>,
    /// The note on the columns that a store has no room for.
    pub note: Option<Message>,
}

impl AttributeColumns {
    pub fn positions(&self) -> Vec<usize> {
        self.columns.iter().map(|column| column.column).collect()
    }

    pub fn attributes(&self) -> Vec<Attribute> {
        self.columns.iter().map(|column| column.attribute.clone()).collect()
    }

    /// Says in notes which kind each column has.
    pub fn describe(&self, subject: &str, progress: &dyn Progress) {
        let attributes = self.attributes();
        let names = |wanted: &dyn Fn(&Attribute) -> bool| {
            listed(attributes.iter().filter(|own| wanted(own)).map(|own| &own.name))
        };
        let of_kind = |kind: Kind| {
            let names = names(&|attribute| attribute.kind == kind);
            (!names.is_empty()).then(|| format!("{names} ({})", kind.name()))
        };
        let kinds: Vec<String> = Kind::ALL.into_iter().filter_map(of_kind).collect();
        if !kinds.is_empty() {
            progress.note(message!("{subject}: {kinds}. ‹attributes› chooses them, and ‹attributes=all,COL:KIND› changes a kind.", subject, kinds = kinds.join("; ")));
        }
        let late = names(&|attribute| attribute.known_at_end);
        if !late.is_empty() {
            progress.note(format!("Known only once an event has ended: {late}."));
        }
        if let Some(note) = &self.note {
            progress.warn(note);
        }
    }

    /// Begins a pass over the rows. Times are read as `reading` reads those of the events.
    pub fn reader<'a>(&'a self, reading: &'a Reading) -> AttributeReader<'a> {
        let misfits = vec![Seen::default(); self.columns.len()];
        AttributeReader { columns: &self.columns, reading, misfits, cut: 0 }
    }
}

pub(crate) struct AttributeReader<'a> {
    columns: &'a [AttributeColumn],
    reading: &'a Reading,
    /// For each column, how many values are not of its kind, and the first.
    misfits: Vec<Seen>,
    cut: u64,
}

impl AttributeReader<'_> {
    pub fn read<'v>(&mut self, place: Place, values: &'v [Value]) -> Vec<AttributeValue<'v>> {
        values.iter().enumerate().map(|(index, value)| self.read_one(place, index, value)).collect()
    }

    fn read_one<'v>(&mut self, place: Place, index: usize, value: &'v Value) -> AttributeValue<'v> {
        let AttributeColumn { attribute, mark, order, .. } = &self.columns[index];
        let number = match (attribute.kind, value) {
            (_, Value::Null) => return AttributeValue::Missing,
            (Kind::Category | Kind::Text | Kind::Id, _) => return self.text(value),
            (Kind::Number, Value::Integer(whole)) => Some(*whole as f64),
            (Kind::Number, Value::Real(real)) => Some(*real),
            (Kind::Number, _) => as_number(&value.text(), *mark),
            (Kind::Flag, _) => {
                let text = value.text();
                let as_bit = || text.parse().ok().filter(|bit| *bit == 0.0 || *bit == 1.0);
                as_flag(&text).map(f64::from).or_else(as_bit)
            }
            (Kind::Time, _) => match self.reading.other_time(value, *mark, *order) {
                Err(NoTime::Missing | NoTime::Placeholder(_)) => return AttributeValue::Missing,
                time => time.ok().map(Time::number),
            },
        };
        match number {
            Some(number) => AttributeValue::Number(number),
            None if is_missing(&value.text()) => AttributeValue::Missing,
            None => {
                self.misfits[index].add(|| format!("{} ({place})", quoted(&value.text())));
                self.text(value)
            }
        }
    }

    fn text<'v>(&mut self, value: &'v Value) -> AttributeValue<'v> {
        let mut text = value.text();
        // `None` and `NA` may be true values: no insurance, or North America.
        if matches!(&*text, "" | "\\N" | "NULL" | "null" | "NaN" | "nan" | "<NA>") {
            return AttributeValue::Missing;
        }
        if text.len() > limits::VALUE_BYTES {
            self.cut += 1;
            text = text[..text.floor_char_boundary(limits::VALUE_BYTES)].to_owned().into();
        }
        AttributeValue::Text(composed(text))
    }

    /// Warns of the values that could not be read as they are.
    pub fn report(&self, progress: &dyn Progress) {
        let misfits = self.columns.iter().zip(&self.misfits).filter(|(_, seen)| seen.any());
        for (column, Seen { count, first }) in misfits.take(10) {
            let Attribute { name, kind, .. } = &column.attribute;
            progress.warn(message!("Values of {name} that are no {kind}: {count}, such as {first}. They are kept as text, and a model takes them \
                 as missing; ‹attributes=all,COL:category› reads the column as labels.", first, name = quoted(name), kind = kind.name(), count = HumanCount(*count)));
        }
        if self.cut > 0 {
            progress.warn(format!("Attribute values cut at the limit of 64 KiB: {}.", HumanCount(self.cut)));
        }
    }
}

pub(crate) fn as_flag(text: &str) -> Option<bool> {
    let is_any = |words: &[&str]| words.iter().any(|word| text.eq_ignore_ascii_case(word));
    let is_true = is_any(&["true", "yes", "t", "y", "wahr", "ja", "vrai", "oui"]);
    (is_true || is_any(&["false", "no", "f", "n", "falsch", "nein", "faux", "non"])).then_some(is_true)
}

/// A number, perhaps with the sign of a currency or of per cent.
pub(crate) fn as_number(text: &str, mark: DecimalMark) -> Option<f64> {
    if mark == DecimalMark::Point
        && let Ok(number) = text.parse::<f64>()
    {
        return number.is_finite().then_some(number);
    }
    let (sign, unsigned) = text.strip_prefix('-').map_or((1.0, text), |rest| (-1.0, rest));
    let bare = unsigned.trim_matches(['$', '€', '£', '¥', '₹', '%', ' ', '\u{a0}']);
    Number::parse(bare, mark).map(|number| sign * number.real())
}
