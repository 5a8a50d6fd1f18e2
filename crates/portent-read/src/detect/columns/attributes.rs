//! Chooses which of the other columns to keep, and the kind of each.

use portent_core::error::{Result, message};
use portent_core::event::AttributeKind as Kind;
use portent_core::event::Clock;

use super::profile::{Profile, Sample};
use super::{Columns, find, names, no_such_column};
use crate::attribute::Attribute;
use crate::detect::values::{AttributeColumn, AttributeColumns};
use crate::limits;
use crate::options::Options;
use crate::table::{RawTable, listed};
use crate::time::{DateOrder, DecimalMark};

/// A column's kind is judged on at least this many values, if the table has them.
const ENOUGH_VALUES: usize = 100;
/// The columns of `event_details` that no attribute may be called.
const RESERVED: [&str; 3] = ["sequence", "time", "type"];

/// A table whose attributes are to be chosen, and what is known of its times.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub file: &'a str,
    pub table: &'a dyn RawTable,
    pub options: &'a Options,
    pub clock: Clock,
    /// The order of day and month, where the log's times have settled it.
    pub order: Option<DateOrder>,
}

/// The attributes of a table of events.
pub(crate) fn choose_attributes(context: Context, columns: &Columns) -> Result<AttributeColumns> {
    let options = context.options;
    let taken = columns.with_roles();
    let list = columns.recipe.attributes.as_deref();
    // A column of a remembered list may be missing from a later source, or from one of two tables.
    let is_strict = options.attributes.is_some() && options.sequence_attributes.is_none();
    let mut chosen = context.choose(&columns.sample, &taken, list, is_strict)?;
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

/// Whether a column gives away how long each event took, by its name or by rising and falling with that.
fn tells_duration(column: &Profile, start: &Profile, end: &Profile) -> bool {
    let rows = column.numbers.iter().zip(start.numbers.iter().zip(&end.numbers));
    let pairs: Vec<(f64, f64)> = rows
        .map(|(own, (start, end))| (*own, end - start))
        .filter(|(own, took)| (own + took).is_finite())
        .collect();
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

impl Context<'_> {
    /// `list` is in the notation of the option: `all`, `none`, or columns, each perhaps with `:KIND`.
    pub(super) fn choose(
        &self,
        sample: &Sample,
        taken: &[usize],
        list: Option<&str>,
        is_strict: bool,
    ) -> Result<AttributeColumns> {
        let names = self.table.columns();
        let mut asked = self.asked(list.unwrap_or("all"), is_strict)?;
        asked.retain(|(column, _)| !taken.contains(column));
        let known = self.options.recipe.as_ref().map_or(&[][..], |recipe| &recipe.attributes);
        let known_as = |name: &str| known.iter().find(|known| known.name.eq_ignore_ascii_case(name));
        let own_names = unique_names(asked.iter().map(|(column, _)| (*column, names[*column].as_str())));

        let is_sparse = |((column, kind), name): &(&(usize, Option<Kind>), &String)| {
            sample.is_partial
                && sample.columns[*column].filled < ENOUGH_VALUES
                && kind.is_none()
                && known_as(name).is_none()
        };
        let sparse: Vec<usize> =
            asked.iter().zip(&own_names).filter(is_sparse).map(|((column, _), _)| *column).collect();
        let sparse =
            Profile::of_sparse(self.table, &sparse[..sparse.len().min(limits::ATTRIBUTES)], ENOUGH_VALUES)?;
        let is_typed = sample.columns.iter().any(|column| column.counts.typed > 0);

        let mut chosen = AttributeColumns::default();
        let mut room = limits::ATTRIBUTES.saturating_sub(known.len());
        let mut left_out = Vec::new();
        for ((column, kind), name) in asked.into_iter().zip(own_names) {
            let profile =
                sparse.iter().find(|profile| profile.index == column).unwrap_or(&sample.columns[column]);
            let known = known_as(&name);
            if known.is_none() {
                if profile.present() == 0 && kind.is_none() {
                    continue;
                }
                if room == 0 {
                    left_out.push(name);
                    continue;
                }
                room -= 1;
            }
            let order = self.date_order(profile);
            let settled = kind.or(known.map(|known| known.kind));
            let attribute = Attribute {
                name: known.map_or(name, |known| known.name.clone()),
                kind: settled.unwrap_or_else(|| self.guess_kind(profile, order.is_some(), is_typed)),
                known_at_end: known.is_some_and(|known| known.known_at_end),
            };
            let mark = self.decimal_mark(profile);
            chosen.columns.push(AttributeColumn {
                column,
                attribute,
                is_guessed: settled.is_none(),
                mark,
                order,
            });
        }
        if !left_out.is_empty() {
            chosen.notes.push(message!("A store keeps at most {limit} attributes, so {count} columns of {file} are left out: {list}. ‹attributes› chooses which to keep.", limit = indicatif::HumanCount(limits::ATTRIBUTES as u64), count = indicatif::HumanCount(left_out.len() as u64), file = self.file, list = listed(&left_out)));
        }
        Ok(chosen)
    }

    /// The columns that a list names, in the table's order, with the kinds that it gives them.
    fn asked(&self, list: &str, is_strict: bool) -> Result<Vec<(usize, Option<Kind>)>> {
        let names = self.table.columns();
        let mut asked: Vec<Option<Option<Kind>>> = vec![None; names.len()];
        let items =
            if names.iter().any(|name| name == list) { vec![list] } else { list.split(',').collect() };
        for item in items.into_iter().map(str::trim) {
            let with_kind = item.rsplit_once(':').and_then(|(name, kind)| {
                let kind = Kind::ALL.into_iter().find(|own| own.name().eq_ignore_ascii_case(kind.trim()))?;
                Some((find(names, name)?, Some(kind)))
            });
            if item.eq_ignore_ascii_case("all") {
                for kind in &mut asked {
                    *kind = Some(kind.flatten());
                }
            } else if let Some((column, kind)) = find(names, item).map(|column| (column, None)).or(with_kind)
            {
                asked[column] = Some(kind);
            } else if is_strict && !item.eq_ignore_ascii_case("none") {
                return Err(no_such_column(self.file, names, "attributes", item));
            }
        }
        Ok(asked.into_iter().enumerate().filter_map(|(column, kind)| Some((column, kind?))).collect())
    }

    /// `is_typed` says that the format tells numbers from text, so that digits given as text are labels.
    fn guess_kind(&self, column: &Profile, has_order: bool, is_typed: bool) -> Kind {
        let counts = &column.counts;
        let present = column.present();
        let words = &column.words;
        let is_named_time = (names::time_rank(words).is_some() && !names::is_duration(words))
            && (names::is_start(words)
                || names::is_end(words)
                || names::ends_in(words, "at,date,timestamp,deadline"));
        let is_time = match self.clock {
            Clock::Calendar if column.holds_dates() => has_order,
            Clock::Calendar => names::time_rank(words).is_some() && column.holds_epochs(),
            Clock::Plain => is_named_time && (column.holds_numbers() || column.holds_elapsed_times()),
        };
        let is_letter = column.examples.iter().any(|text| text.len() == 1);
        let is_numeric = column.nearly_all(counts.amounts[0].max(counts.amounts[1]));
        let is_whole = column.all(|number| number.fract() == 0.0) && counts.fractions == 0;
        let is_row_number = present >= 10 && column.numbers.windows(2).all(|pair| pair[1] == pair[0] + 1.0);
        let is_label = counts.codes > 0
            || names::is_label(words)
            || is_row_number
            || words == "line"
            || (is_typed && counts.typed == 0 && !names::is_quantity(words) && counts.numerals == present);
        let is_named_id = names::ends_in(words, "id,key,uuid,guid,hash") || is_row_number || words == "line";
        let is_unique = (is_named_id && !column.repeats() && (present >= 10 || is_numeric))
            || (present >= 50 && 100 * column.distinct >= 97 * column.filled);
        let is_prose =
            names::ends_in(words, "message,msg,comment,comments,description,text,note,notes,content,remark")
                && !is_numeric;
        match () {
            _ if is_time => Kind::Time,
            _ if counts.flags == present && (!is_letter || column.distinct > 1) => Kind::Flag,
            _ if is_numeric
                && names::has_word(words, "is,has")
                && column.all(|number| number == 0.0 || number == 1.0) =>
            {
                Kind::Flag
            }
            _ if is_numeric && !(is_whole && is_label) => Kind::Number,
            _ if is_prose || counts.words > 8 * present || (is_unique && 2 * counts.words > 3 * present) => {
                Kind::Text
            }
            _ if is_unique => Kind::Id,
            _ => Kind::Category,
        }
    }

    /// The order that the column's own dates need, or else the log's. `None` if it matters and is unknown.
    fn date_order(&self, column: &Profile) -> Option<DateOrder> {
        let counts = &column.counts;
        let most = counts.in_order.into_iter().max();
        let fits = |order: &DateOrder| Some(counts.in_order[*order as usize]) == most;
        let fitting: Vec<DateOrder> = DateOrder::ALL.into_iter().filter(fits).collect();
        self.order.filter(fits).or((fitting.len() == 1 || counts.two_dates == 0).then(|| fitting[0]))
    }

    fn decimal_mark(&self, column: &Profile) -> DecimalMark {
        let [point, comma] = column.counts.amounts;
        let usual =
            if self.table.about().may_group_with_points { DecimalMark::Comma } else { DecimalMark::Point };
        match point.cmp(&comma) {
            std::cmp::Ordering::Greater => DecimalMark::Point,
            std::cmp::Ordering::Less => DecimalMark::Comma,
            std::cmp::Ordering::Equal => self.options.times.decimal.unwrap_or(usual),
        }
    }
}

/// Names that can stand side by side as columns in SQL, where letter case does not tell two apart.
fn unique_names<'a>(columns: impl Iterator<Item = (usize, &'a str)>) -> Vec<String> {
    let mut taken: foldhash::HashSet<String> = RESERVED.map(str::to_owned).into_iter().collect();
    let unique = |(column, name): (usize, &str)| {
        let name = name.trim().replace(char::is_control, " ");
        let name = if name.is_empty() { format!("column_{}", column + 1) } else { name };
        let numbered = (2..).map(|number| format!("{name}_{number}"));
        let mut candidates = std::iter::once(name.clone()).chain(numbered);
        candidates.find(|candidate| taken.insert(candidate.to_ascii_lowercase())).unwrap_or_default()
    };
    columns.map(unique).collect()
}
