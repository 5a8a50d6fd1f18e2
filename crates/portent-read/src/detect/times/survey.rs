//! Looks at a whole time column, and decides how to read it. If that is ambiguous, the error says which option to give.

use jiff::civil::Date;
use portent_core::error::{Error, Result, message};
use portent_core::event::Clock;
use portent_core::progress::Diagnostic;

use super::cell::{Cell, RawTime};
use super::local::Steps;
use super::placeholder::is_suspect;
use super::tally::Sizes;
use super::year::{Years, in_year};
use super::{Reading, as_date};
use crate::options::TimeOptions;
use crate::recipe::{Recipe, TimeRecipe, zone_name};
use crate::table::{Place, Seen, quoted};
use crate::time::{DateOrder, DecimalMark, Number, Size, TimeUnit, Written, civil_from_micros};

/// What a note calls each of [`DateOrder::ALL`].
const ORDERS: [&str; 3] = ["day-first dates", "month-first dates", "year-first dates"];

#[derive(Default)]
pub(crate) struct Survey {
    options: TimeOptions,
    /// How the log was read, which settles what the column leaves open.
    recipe: Recipe,
    /// The order that the source's format usually gives a date's numbers.
    usual_order: Option<DateOrder>,
    pub times: u64,
    dates: u64,
    elapsed: u64,
    times_of_day: u64,
    no_year: Seen,
    /// For each date order, the New Years that the times with no year have passed: so far, and at each part's start.
    years: [Years; 3],
    years_by_part: Vec<[Years; 3]>,
    /// The column's numbers as read with a decimal point, and as read with a decimal comma.
    numbers: [Sizes; 2],
    /// Numerals that the two marks read differently.
    two_values: Seen,
    /// For each of [`DateOrder::ALL`], the dates that do not exist in that order.
    unfit: [Seen; 3],
    /// Dates that two orders read differently.
    two_dates: Seen,
    /// Times with no zone, and those with an offset other than zero.
    unzoned: Seen,
    offset: Seen,
    /// For each part of the source and each order, which way the times with no zone run.
    steps: Vec<[Steps; 3]>,
    /// The earliest time that is surely no placeholder.
    earliest: Option<i64>,
}

impl Survey {
    pub fn new(options: TimeOptions, recipe: Recipe, usual_order: Option<DateOrder>) -> Self {
        Self { options, recipe, usual_order, ..Self::default() }
    }

    /// Records that the following rows come from another export.
    pub fn begin_part(&mut self) {
        self.steps.push(Default::default());
        self.years_by_part.push(self.years);
    }

    pub fn add(&mut self, place: Place, value: &RawTime) {
        self.times += 1;
        let example = &|| format!("{} ({place})", value.quoted());
        match value.cell(self.options.time_format.as_deref()) {
            Cell::Missing => self.times -= 1,
            Cell::Zeros | Cell::Unreadable(_) => {}
            Cell::Elapsed(_) => self.elapsed += 1,
            Cell::TimeOfDay(_) => self.times_of_day += 1,
            Cell::Instant(micros) => self.add_date(micros),
            Cell::Local(civil) => {
                self.add_date(civil);
                self.add_unzoned([Some(civil); 3], example);
            }
            Cell::Written(written) => self.add_written(written, example),
            Cell::Numeral(numbers) => self.add_numeral(numbers, example),
        }
    }

    fn add_date(&mut self, micros: i64) {
        self.dates += 1;
        self.reach_back(micros);
    }

    fn reach_back(&mut self, micros: i64) {
        if self.earliest.is_none_or(|earliest| micros < earliest) && !is_suspect(micros) {
            self.earliest = Some(micros);
        }
    }

    fn add_unzoned(&mut self, readings: [Option<i64>; 3], example: &dyn Fn() -> String) {
        if readings.into_iter().flatten().any(is_suspect) {
            return;
        }
        self.unzoned.add(example);
        self.step(readings);
    }

    fn step(&mut self, readings: [Option<i64>; 3]) {
        let (Some(zone), Some(steps)) = (&self.options.timezone, self.steps.last_mut()) else { return };
        for (steps, civil) in steps.iter_mut().zip(readings) {
            if let Some(civil) = civil {
                steps.add(civil, zone);
            }
        }
    }

    fn add_written(&mut self, written: Written, example: &dyn Fn() -> String) {
        let mut readings = written.readings();
        if !written.has_year {
            self.no_year.add(example);
            for (civil, years) in readings.iter_mut().zip(&mut self.years) {
                let Some(civil) = civil else { continue };
                let turns = years.step(*civil);
                let dated = self.options.year.and_then(|year| in_year(*civil, year.saturating_add(turns)));
                *civil = dated.unwrap_or(*civil);
            }
        }
        let Some(civil) = readings.into_iter().flatten().max() else { return };
        self.add_date(civil);
        for (unfit, _) in self.unfit.iter_mut().zip(readings).filter(|(_, reading)| reading.is_none()) {
            unfit.add(example);
        }
        if readings.into_iter().flatten().any(|other| other != civil) {
            self.two_dates.add(example);
        }
        match written.offset(civil, &jiff::tz::TimeZone::UTC) {
            Ok(None) => self.add_unzoned(readings, example),
            Ok(Some(0)) => {}
            _ => self.offset.add(example),
        }
    }

    fn add_numeral(&mut self, numbers: [Option<Number>; 2], example: &dyn Fn() -> String) {
        for (sizes, number) in self.numbers.iter_mut().zip(numbers) {
            sizes.add(number, example);
        }
        if matches!(numbers, [Some(one), Some(other)] if one.real() != other.real()) {
            self.two_values.add(example);
        }
        let Some(number) = numbers[0].or(numbers[1]).filter(|number| number.real() != 0.0) else { return };
        if let Some((micros, is_local)) = as_date(number, self.options.time_unit) {
            self.reach_back(micros);
            if is_local {
                self.step([Some(micros); 3]);
            }
        }
    }

    /// `column` is the time column's name, and `saved` the day on which the source was written.
    pub fn decide(&self, column: &str, may_group_with_points: bool, saved: Date) -> Result<Reading> {
        let mark = self.decimal_mark(may_group_with_points)?;
        let sizes = &self.numbers[mark as usize];
        let is_elapsed = self.is_elapsed(column, sizes);
        let unit = match self.options.time_unit {
            _ if is_elapsed => Some(TimeUnit::Plain),
            Some(TimeUnit::Plain) if self.dates > 0 && sizes.sizes.is_empty() => {
                let column = quoted(column);
                let misfit = message!("‹time_unit=plain› is for numbers, and {column} holds dates", column);
                return Err(Error::usage(misfit).with_fix("leave the flag out"));
            }
            None if self.are_plain(column, sizes)? => Some(TimeUnit::Plain),
            unit => unit,
        };
        let mut notes = Vec::new();
        let order = self.date_order(&mut notes)?;
        let years = self.years[order as usize];
        if self.options.year.is_none() && 2 * self.no_year.count > self.dates {
            let year = years.suggest(saved);
            let fix =
                message!("give the year of the first row; the file's own date suggests ‹year={year}›", year);
            return Err(Error::data(format!("the time {} has no year", self.no_year.first)).with_fix(fix));
        }
        if self.options.timezone.is_none() && self.unzoned.any() && self.offset.any() {
            let doubt =
                format!("the time {} has no zone, while {} has one", self.unzoned.first, self.offset.first);
            let fix = "say where the first kind is from, as in ‹timezone=Europe/Rome› or ‹timezone=UTC›";
            return Err(Error::data(doubt).with_fix(fix));
        }
        let kinds = sizes.kinds(unit);
        let is_local = self.unzoned.any()
            || kinds.contains(&Size::Digits)
            || kinds.contains(&Size::Counts(TimeUnit::Excel));
        let recipe = self.choices(mark, order, is_local);
        if let Some(year) = self.options.year
            && years.is_unsure()
        {
            notes.push(Diagnostic::warning(format!(
                "the rows are too far out of order to tell where the year turns, so all are taken to be in {year}."
            )));
        }
        let year = self.year(years, saved, &mut notes);
        // Seconds since 2001 look just like seconds since 1970, and then fall before 2001.
        let is_early =
            self.earliest.is_some_and(|earliest| earliest < Number::Whole(0).micros(TimeUnit::Apple));
        if unit.is_none() && kinds.contains(&Size::Counts(TimeUnit::Seconds)) && is_early {
            let doubt =
                "these times begin before 2001. If they come from an Apple program, give ‹time_unit=apple›.";
            notes.push(Diagnostic::warning(doubt));
        }
        if let Some(usual) = self.recipe.times.order.filter(|usual| recipe.order != Some(*usual)) {
            let usual = ORDERS[usual as usize];
            notes.push(Diagnostic::warning(format!("the log was read as {usual}, and this source is not.")));
        }
        let options = [
            (!sizes.sizes.is_empty(), "‹time_unit›"),
            (self.two_values.any(), "‹decimal›"),
            (self.is_ordered(), "‹day_first› or ‹month_first›"),
            (self.no_year.any(), "‹year›"),
            (is_local, "‹timezone›"),
        ];
        let years_by_part = self.years_by_part.iter().map(|years| years[order as usize]);
        Ok(Reading {
            description: if is_elapsed {
                "elapsed times, as seconds on a plain clock".to_owned()
            } else {
                self.describe(kinds, is_local, order, year)
            },
            options: options.into_iter().filter_map(|(matters, option)| matters.then_some(option)).collect(),
            year,
            years: if years.follows_rows() { years_by_part.collect() } else { Vec::new() },
            is_elapsed,
            notes,
            recipe,
            zone: self.options.timezone.clone(),
            steps: self.steps.iter().map(|steps| steps[order as usize].clone()).collect(),
            earliest: self.earliest,
            mark,
            unit,
            order,
        })
    }

    /// The year of the first row: the one that was given, unless the rows go on from the log only in another.
    fn year(&self, years: Years, saved: Date, notes: &mut Vec<Diagnostic>) -> Option<i16> {
        let given = self.options.year?;
        let now = self.recipe.log.and_then(|log| log.now);
        let is_fixed = self.recipe.times.year == Some(given);
        let last_day = now.and_then(|now| civil_from_micros(now.micros())).map(|civil| civil.date());
        let Some((year, last_day)) =
            last_day.and_then(|day| Some((years.continuing(given, is_fixed, day, saved)?, day)))
        else {
            return Some(given);
        };
        notes.push(Diagnostic::warning(message!(
            "these rows go on from the log's last day, {last_day}, so they are taken to begin in {year} and not in \
             {given}. ‹year› is that of a source's first row. If they are from {given}, set the file's date to that year.",
            last_day = last_day.to_string(),
            year,
            given
        )));
        Some(year)
    }

    /// Whether the times count from some start. `08:16:00` may also be a time of day, so a column of only such
    /// values needs a further sign: an option, the log's clock or its own name.
    fn is_elapsed(&self, column: &str, sizes: &Sizes) -> bool {
        let is_named = ["elapsed", "offset", "since", "relative"]
            .iter()
            .any(|word| column.to_lowercase().contains(word));
        let is_plain = self.recipe.log.is_some_and(|log| log.clock == Clock::Plain);
        let is_told = self.options.time_unit == Some(TimeUnit::Plain) || is_plain || is_named;
        self.elapsed + self.times_of_day > self.dates + sizes.count(|_| true) && (self.elapsed > 0 || is_told)
    }

    fn choices(&self, mark: DecimalMark, order: DateOrder, is_local: bool) -> TimeRecipe {
        let usual = &self.recipe.times;
        let has_mark = self.two_values.any() || self.numbers.iter().any(|sizes| sizes.unfit.any());
        let has_order = self.is_ordered() || self.options.day_first || self.options.month_first;
        TimeRecipe {
            unit: self.options.time_unit,
            format: self.options.time_format.clone(),
            order: has_order.then_some(order).or(usual.order),
            decimal: self.options.decimal.or(has_mark.then_some(mark)).or(usual.decimal),
            zone: self.options.timezone.as_ref().and_then(zone_name),
            year: self.options.year,
            assumes_utc: self.options.timezone.is_none() && is_local,
        }
    }

    fn decimal_mark(&self, may_group_with_points: bool) -> Result<DecimalMark> {
        if let Some(mark) = self.options.decimal {
            return Ok(mark);
        }
        let [point, comma] = [&self.numbers[0].unfit, &self.numbers[1].unfit];
        let example = &self.two_values.first;
        let has_comma = example.split(' ').next().is_some_and(|numeral| numeral.contains(','));
        let is_open = point.any() == comma.any() && (has_comma || may_group_with_points || point.any());
        if self.two_values.any() && is_open {
            return self.recipe.times.decimal.ok_or_else(|| {
                Error::data(format!("the time {example} may have a decimal mark or a thousands mark"))
                    .with_fix("give ‹decimal=point› or ‹decimal=comma›")
            });
        }
        if let Some(usual) = self.recipe.times.decimal
            && !(point.any() || comma.any())
        {
            return Ok(usual);
        }
        Ok(if comma.count < point.count { DecimalMark::Comma } else { DecimalMark::Point })
    }

    /// Whether the numbers are plain, and not dates in the units that their sizes show.
    fn are_plain(&self, column: &str, sizes: &Sizes) -> Result<bool> {
        let all = sizes.count(|size| !matches!(size, Size::Zero | Size::Placeholder));
        let dated = sizes.count(|size| matches!(size, Size::Counts(_) | Size::Digits));
        let excel = sizes.count(|size| size == Size::Counts(TimeUnit::Excel));
        let julian = sizes.count(|size| size == Size::Counts(TimeUnit::Julian));
        let other = sizes.count(|size| size == Size::Other);
        let ask = |doubt: &str, units: &str| {
            let example =
                sizes.sizes.iter().max_by_key(|(_, seen)| seen.count).map_or("", |(_, seen)| &seen.first);
            Err(Error::data(format!("times such as {example} {doubt}"))
                .with_fix(message!("give ‹time_unit› {units}", units)))
        };
        let log_clock = self.recipe.log.map(|log| log.clock);
        // When joining a log on a plain clock, numbers as large as dates are plain only if its own times are as large.
        let log_is_large = self.recipe.log.is_some_and(|log| log.has_large_times);
        if self.dates > all - dated || sizes.sizes.is_empty() {
            Ok(false)
        } else if log_clock == Some(Clock::Plain) && (log_is_large || 2 * (dated - excel - julian) <= all) {
            Ok(true)
        } else if excel == all && all > 0 {
            let is_sure = log_clock == Some(Clock::Calendar)
                || column.to_lowercase().contains("date")
                || (sizes.on_seconds >= 3 && sizes.off_seconds == 0);
            if is_sure {
                Ok(false)
            } else {
                ask("may be spreadsheet dates or plain numbers", "excel or plain")
            }
        } else if other + excel == 0 && 2 * dated > all {
            Ok(false)
        } else if all > 0 && (10 * (dated - excel) > 9 * all || !sizes.has_small) {
            let units = "s, ms, us, ns, julian, webkit, apple or plain";
            ask("may be dates or plain numbers, and not all fit one unit", units)
        } else {
            Ok(true)
        }
    }

    fn date_order(&self, notes: &mut Vec<Diagnostic>) -> Result<DateOrder> {
        if self.options.day_first || self.options.month_first {
            return Ok(if self.options.day_first { DateOrder::Day } else { DateOrder::Month });
        }
        let fitting: Vec<DateOrder> =
            DateOrder::ALL.into_iter().filter(|order| !self.unfit[*order as usize].any()).collect();
        if let Some(usual) = self.recipe.times.order.filter(|usual| fitting.contains(usual)) {
            return Ok(usual);
        }
        let [not_day, not_month, _] = self.unfit.each_ref().map(|unfit| &unfit.first);
        let date = &self.two_dates.first;
        let message = match fitting[..] {
            [only] => return Ok(only),
            [first, ..] if !self.two_dates.any() => return Ok(first),
            _ if let Some(usual) = self.usual_order.filter(|usual| fitting.contains(usual)) => {
                notes.push(Diagnostic::warning(message!("the date {date} can be read in two orders. Logs usually have {order}, so it is read as one. \
                     If that is wrong, give ‹day_first› or ‹month_first›.", date, order = ORDERS[usual as usize])));
                return Ok(usual);
            }
            [] => format!("the date {not_day} is not day-first, and {not_month} is not month-first"),
            _ => format!("the date {date} can be read in two orders, and no other row settles it"),
        };
        Err(Error::data(message).with_fix(if fitting.contains(&DateOrder::Year) {
            "give ‹day_first› or ‹month_first›, or ‹time_format› if the year comes first"
        } else {
            "give ‹day_first› or ‹month_first›"
        }))
    }

    /// Whether the order of day and month mattered.
    fn is_ordered(&self) -> bool {
        self.two_dates.any() || self.unfit.iter().any(Seen::any)
    }

    fn describe(&self, kinds: Vec<Size>, is_local: bool, order: DateOrder, year: Option<i16>) -> String {
        let mut parts: Vec<&str> = kinds.into_iter().map(Size::describe).collect();
        if self.dates > 0 || parts.is_empty() {
            parts.push(if self.is_ordered() { ORDERS[order as usize] } else { "dates" });
        }
        let zone = match &self.options.timezone {
            _ if !is_local => String::new(),
            None => " with no zone, taken as UTC".to_owned(),
            Some(zone) => format!(" in {}", zone_name(zone).as_deref().unwrap_or("the zone given")),
        };
        match year {
            Some(year) if self.no_year.any() => format!("{} from the year {year}{zone}", parts.join(" and ")),
            _ => parts.join(" and ") + &zone,
        }
    }
}
