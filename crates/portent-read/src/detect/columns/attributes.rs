//! Chooses which of the other columns to keep, and the kind of each.

use std::collections::BTreeMap;

use foldhash::HashSet;
use indicatif::HumanCount;
use portent_core::error::{Error, Result, message};
use portent_core::event::{AttributeKind as Kind, Clock};

use super::profile::{Profile, Sample};
use super::{Chooser, Columns, find, find_all, names, no_such_column};
use crate::attribute::Attribute;
use crate::detect::times::Reading;
use crate::detect::values::{AttributeColumn, AttributeColumns};
use crate::limits;
use crate::options::Options;
use crate::table::{RawTable, listed};
use crate::time::{DateOrder, DecimalMark};

/// A column's kind is judged on at least this many values, if the table has so many.
const ENOUGH_VALUES: usize = 100;
/// The columns of `event_details` that no attribute may be called.
const RESERVED: [&str; 3] = ["sequence", "time", "type"];

/// The attributes of a table of events.
pub(crate) fn choose_attributes(
    file: &str,
    table: &dyn RawTable,
    options: &Options,
    columns: &Columns,
    reading: &Reading,
) -> Result<AttributeColumns> {
    let chooser = Chooser::new(file, table, &columns.sample, options);
    let taken = columns.with_roles();
    let list = columns.recipe.attributes.as_deref();
    // A column of a remembered list may be missing from a later source, or from one of two tables.
    let is_strict = options.attributes.is_some() && options.sequence_attributes.is_none();
    let mut chosen = chooser.attributes(&taken, list, is_strict, reading)?;
    let profile = |column: usize| &columns.sample.columns[column];
    for AttributeColumn { column, attribute, is_guessed, .. } in &mut chosen.columns {
        let own = profile(*column);
        if let Some(end) = columns.end {
            attribute.known_at_end |= *column == end || tells_duration(own, profile(taken[0]), profile(end));
        }
        let is_twin = |sequence: &usize| {
            own.distinct >= 50 && own.repeats() && own.pattern == profile(*sequence).pattern
        };
        if *is_guessed && attribute.kind == Kind::Category && columns.sequence.iter().any(is_twin) {
            attribute.kind = Kind::Id;
        }
    }
    Ok(chosen)
}

/// For a table with one row a sequence: the columns that name the sequence, and the attributes. The options' recipe is
/// that of the events.
pub(crate) fn choose_key(
    file: &str,
    table: &dyn RawTable,
    options: &Options,
    reading: &Reading,
) -> Result<(Vec<usize>, AttributeColumns)> {
    let sample = Sample::take(file, table)?;
    let chooser = Chooser::new(file, table, &sample, options);
    let names = table.columns();
    let as_events =
        chooser.usual.and_then(|usual| find_all(names, &usual.sequence)).filter(|key| !key.is_empty());
    let key = chooser.named("sequence_key", &options.sequence_key)?.or(as_events);
    let key = key.or_else(|| Some(vec![chooser.row_key()?.index])).ok_or_else(|| {
        Error::data(format!("cannot tell which column of {file} names the sequence"))
            .with_fix(message!("give ‹sequence_key› one of {list}", list = listed(names)))
    })?;
    let attributes = chooser.attributes(&key, options.attributes.as_deref(), false, reading)?;
    Ok((key, attributes))
}

/// Whether a column reveals how long each event took, judged by its name or by its correlation with the duration.
fn tells_duration(column: &Profile, start: &Profile, end: &Profile) -> bool {
    let rows = column.numbers.iter().zip(start.numbers.iter().zip(&end.numbers));
    let mut pairs: Vec<(f64, f64)> = rows.map(|(own, (start, end))| (*own, end - start)).collect();
    pairs.retain(|(own, took)| (own + took).is_finite());
    let mean = |value: &dyn Fn(&(f64, f64)) -> f64| pairs.iter().map(value).sum::<f64>() / pairs.len() as f64;
    let own_mean = mean(&|pair| pair.0);
    let took_mean = mean(&|pair| pair.1);
    let covariance = mean(&|pair| (pair.0 - own_mean) * (pair.1 - took_mean));
    let spread =
        (mean(&|pair| (pair.0 - own_mean).powi(2)) * mean(&|pair| (pair.1 - took_mean).powi(2))).sqrt();
    names::is_duration(&column.words)
        || (names::is_end(&column.words) && (column.holds_dates() || column.holds_times_of_day()))
        || (pairs.len() >= 5 && covariance > 0.98 * spread && spread > 0.0)
}

impl Chooser<'_> {
    /// `list` is in the notation of the option: `all`, `none`, or columns, each perhaps with `:KIND`.
    fn attributes(
        &self,
        taken: &[usize],
        list: Option<&str>,
        is_strict: bool,
        reading: &Reading,
    ) -> Result<AttributeColumns> {
        let known = &self.options.recipe.attributes;
        let mut used_names: HashSet<String> = RESERVED.map(str::to_owned).into_iter().collect();
        let mut asked = Vec::new();
        let mut sparse = Vec::new();
        for (column, kind) in self.asked(list.unwrap_or("all"), is_strict)? {
            if !taken.contains(&column) {
                let profile = &self.sample.columns[column];
                let name = unique_name(profile, &mut used_names);
                let known = known.iter().find(|known| known.name.eq_ignore_ascii_case(&name));
                let kind = kind.or(known.map(|known| known.kind));
                if self.sample.is_partial && profile.filled < ENOUGH_VALUES && kind.is_none() {
                    sparse.push(column);
                }
                asked.push((profile, name, kind, known));
            }
        }
        sparse.truncate(limits::ATTRIBUTES);
        let sparse = Profile::of_sparse(self.table, &sparse, ENOUGH_VALUES)?;
        let is_typed = self.sample.columns.iter().any(|column| column.counts.typed > 0);

        let mut columns = Vec::new();
        let mut room = limits::ATTRIBUTES.saturating_sub(known.len());
        let mut left_out = Vec::new();
        for (profile, name, kind, known) in asked {
            let column = profile.index;
            let profile = sparse.iter().find(|profile| profile.index == column).unwrap_or(profile);
            match known {
                Some(_) => {}
                None if profile.present() == 0 && kind.is_none() => continue,
                None if room == 0 => {
                    left_out.push(name);
                    continue;
                }
                None => room -= 1,
            }
            let order = date_order(profile, reading.recipe.order);
            let attribute = Attribute {
                name: known.map_or(name, |known| known.name.clone()),
                kind: kind.unwrap_or_else(|| guess_kind(profile, reading.clock(), order.is_some(), is_typed)),
                known_at_end: known.is_some_and(|known| known.known_at_end),
            };
            let mark = self.decimal_mark(profile);
            columns.push(AttributeColumn { column, attribute, is_guessed: kind.is_none(), mark, order });
        }
        let note = (!left_out.is_empty()).then(|| {
            message!("A store keeps at most {limit} attributes, so {count} columns of {file} are left out: {list}. ‹attributes› chooses which to keep.", limit = HumanCount(limits::ATTRIBUTES as u64), count = HumanCount(left_out.len() as u64), file = self.file, list = listed(&left_out))
        });
        Ok(AttributeColumns { columns, note })
    }

    /// The columns that a list names, with the kinds that it gives them.
    fn asked(&self, list: &str, is_strict: bool) -> Result<BTreeMap<usize, Option<Kind>>> {
        let names = self.table.columns();
        let mut asked = BTreeMap::new();
        let items =
            if names.iter().any(|name| name == list) { vec![list] } else { list.split(',').collect() };
        for item in items.into_iter().map(str::trim) {
            let bare = find(names, item).map(|column| (column, None));
            let with_kind = item.rsplit_once(':').and_then(|(name, kind)| {
                let kind = Kind::ALL.into_iter().find(|own| own.name().eq_ignore_ascii_case(kind.trim()))?;
                Some((find(names, name)?, Some(kind)))
            });
            if item.eq_ignore_ascii_case("all") {
                for column in 0..names.len() {
                    asked.entry(column).or_default();
                }
            } else if let Some((column, kind)) = bare.or(with_kind) {
                asked.insert(column, kind);
            } else if is_strict && !item.eq_ignore_ascii_case("none") {
                return Err(no_such_column(self.file, names, "attributes", item));
            }
        }
        Ok(asked)
    }

    fn decimal_mark(&self, column: &Profile) -> DecimalMark {
        let [point, comma] = column.counts.amounts;
        match self.options.times.decimal {
            _ if point > comma => DecimalMark::Point,
            _ if point < comma => DecimalMark::Comma,
            Some(given) => given,
            None if self.table.about().may_group_with_points => DecimalMark::Comma,
            None => DecimalMark::Point,
        }
    }
}

/// `is_typed` says that the format tells numbers from text, so that digits given as text are labels.
fn guess_kind(column: &Profile, clock: Clock, has_order: bool, is_typed: bool) -> Kind {
    let Profile { counts, words, .. } = column;
    let present = column.present();
    let is_edge =
        names::is_start(words) || names::is_end(words) || names::ends_in(words, "at,date,timestamp,deadline");
    let is_named_time = column.time_rank.is_some() && !names::is_duration(words) && is_edge;
    let is_time = match clock {
        Clock::Calendar if column.holds_dates() => has_order,
        Clock::Calendar => column.time_rank.is_some() && column.holds_epochs(),
        Clock::Plain => {
            is_named_time && !column.holds_bits() && (column.holds_numbers() || column.holds_elapsed_times())
        }
    };
    let is_letter = column.examples.iter().any(|text| text.len() == 1);
    let is_numeric = column.nearly_all(counts.amounts[0].max(counts.amounts[1]));
    let is_whole = column.is_whole() && counts.fractions == 0;
    let is_bit = names::has_word(words, "is,has") && column.holds_bits();
    let counts_up = present >= 10 && column.numbers.windows(2).all(|pair| pair[1] == pair[0] + 1.0);
    let is_row_number = counts_up || words == "line";
    let is_digits_as_text =
        is_typed && counts.typed == 0 && !names::is_quantity(words) && counts.numerals == present;
    let is_label = counts.codes > 0 || names::is_label(words) || is_row_number || is_digits_as_text;
    let is_named_id = names::ends_in(words, "id,key,uuid,guid,hash") || is_row_number;
    let is_unique = (is_named_id && !column.repeats() && (present >= 10 || is_numeric))
        || (present >= 50 && 100 * column.distinct >= 97 * column.filled);
    let is_prose =
        names::ends_in(words, "message,msg,comment,comments,description,text,note,notes,content,remark")
            && !is_numeric;
    match () {
        _ if is_time => Kind::Time,
        _ if counts.flags == present && (!is_letter || column.distinct > 1) => Kind::Flag,
        _ if is_numeric && is_bit => Kind::Flag,
        _ if is_numeric && !(is_whole && is_label) => Kind::Number,
        _ if is_prose || counts.words > 8 * present || (is_unique && 2 * counts.words > 3 * present) => {
            Kind::Text
        }
        _ if is_unique => Kind::Id,
        _ => Kind::Category,
    }
}

/// The order that the column's own dates need, or else the log's. It is `None` if the order matters and is unknown.
fn date_order(column: &Profile, of_log: Option<DateOrder>) -> Option<DateOrder> {
    let counts = &column.counts;
    let most = counts.in_order.into_iter().max();
    let fits = |order: &DateOrder| Some(counts.in_order[*order as usize]) == most;
    let fitting: Vec<DateOrder> = DateOrder::ALL.into_iter().filter(fits).collect();
    of_log.filter(fits).or((fitting.len() == 1 || counts.two_dates == 0).then(|| fitting[0]))
}

/// A name that can stand beside the used ones as a column in SQL, where letter case does not tell two apart.
fn unique_name(column: &Profile, used: &mut HashSet<String>) -> String {
    let name = column.name.trim().replace(char::is_control, " ");
    let name = if name.is_empty() { format!("column_{}", column.index + 1) } else { name };
    let mut candidates = std::iter::once(name.clone()).chain((2..).map(|number| format!("{name}_{number}")));
    candidates.find(|candidate| used.insert(candidate.to_ascii_lowercase())).unwrap_or_default()
}
