//! How many events and how much of an amount to expect in the whole log, sequences yet to begin included.
//!
//! Each series has one forecast of its rate over time, of which every window is a sum. It averages two forecasts, by
//! their errors at each distance ahead. One adds what the model expects of the open sequences to what new ones bring.
//! The other smooths the series' own past. Both follow the series' calendar. docs/method.md gives the details.

mod arrivals;
pub mod backlog;
mod combine;
mod counts;
mod direct;
mod effects;
mod grid;
mod groups;
mod hours;
mod legacy;
mod open;
mod outliers;
mod ranges;
mod rate;
mod seasons;
mod smoothing;
mod tally;

use self::counts::Counted;
use self::grid::Grid;
pub(crate) use self::groups::Groups;
use super::amounts::Amounts;
use super::forecaster::check_survival;
use crate::calendar::Duration;
use crate::error::{Error, Result};
use crate::event::{Clock, DAY, HOUR, Time, WEEK};
use crate::model::Model;
use crate::progress::Progress;
use crate::question::{Query, Windows};

const MOST_WINDOWS: usize = 200;

/// One window.
#[derive(Debug, Clone, Copy)]
pub struct Row {
    /// The window's start and end, as times from now.
    pub start: f64,
    pub end: f64,
    pub expected: f64,
    /// The 10% and 90% points.
    pub low: f64,
    pub high: f64,
    /// The part of `expected` that comes from sequences yet to begin.
    pub from_new: f64,
}

/// The latest periods of one class, each about as long as the first window.
#[derive(Debug, Clone)]
pub struct Recent {
    pub period: f64,
    /// The count or sum of each, latest first.
    pub counts: Vec<f64>,
    /// How busy the calendar makes each of them and the first window, in mean periods.
    pub exposures: Vec<f64>,
    pub ahead: f64,
    /// The size of a typical amount, or one for counts.
    pub unit: f64,
}

/// One class in every window.
#[derive(Debug, Clone)]
pub struct Total {
    pub class: usize,
    pub rows: Vec<Row>,
    pub recent: Recent,
}

impl Total {
    pub fn expected(&self) -> f64 {
        self.rows.iter().map(|row| row.expected).sum()
    }
}

/// One group's totals, in rising order of class.
#[derive(Debug, Clone)]
pub struct Totals {
    pub now: Time,
    pub group: Option<String>,
    pub classes: Vec<Total>,
}

impl Totals {
    /// The `top` classes with the largest totals, the largest first. Zero gives all.
    pub fn leading(&self, top: usize) -> Vec<&Total> {
        let mut all: Vec<&Total> = self.classes.iter().collect();
        all.sort_by(|a, b| b.expected().abs().total_cmp(&a.expected().abs()));
        all.truncate(if top == 0 { usize::MAX } else { top });
        all
    }
}

/// What to total.
#[derive(Clone, Copy, Default)]
pub struct Options<'a> {
    /// The classes, in rising order.
    pub classes: &'a [usize],
    /// The amounts to sum, in place of counting events. A class that has none is left out.
    pub amounts: Option<&'a Amounts>,
    pub group_by: Option<&'a str>,
}

/// How far ahead to count, and in windows of what length.
#[derive(Debug, Clone, Copy, Default)]
pub struct Periods {
    pub horizon: Option<Duration>,
    pub every: Option<Duration>,
}

impl Periods {
    /// The horizon that was asked for, or else a week in whole windows. A young log has a shorter one unless the windows
    /// are days, and a plain clock an eighth of the log's `span`.
    pub fn horizon(self, model: &Model, span: f64) -> Duration {
        let every = self.every.map(|every| (every, model.calendar.mean_length(every)));
        let fits = |round: f64| 4.0 * round <= span || every.is_some_and(|own| own.1 >= DAY);
        let round =
            [WEEK, DAY, HOUR].into_iter().find(|&round| model.clock == Clock::Calendar && fits(round));
        let usual = round.unwrap_or((span / 8.0).max(f64::MIN_POSITIVE));
        let whole = |(every, length): (Duration, f64)| {
            every.times((usual / length).round().clamp(1.0, MOST_WINDOWS as f64) as i32)
        };
        self.horizon.or(every.map(whole)).unwrap_or(Duration::Fixed(usual))
    }
}

/// How long a duration lasts from a time. Whole days keep the time of day when the clocks change, and months from a
/// month's last day end on last days, so that no window gains or loses a date. Version 0.1 did neither.
pub fn length(model: &Model, from: Time, duration: Duration) -> f64 {
    let calendar = &model.calendar;
    let tomorrow = || calendar.days_after(from, 1);
    let end = match duration {
        _ if model.clock == Clock::Plain || model.is_of_version_2() => {
            return calendar.length(from, duration);
        }
        Duration::Fixed(length) if length % DAY == 0.0 && length.abs() < 1e5 * DAY => {
            calendar.days_after(from, (length / DAY) as i32)
        }
        Duration::Months(_) if calendar.local(tomorrow()).date().day_of_month() == 1 => {
            calendar.days_after(model.clock.after(tomorrow(), calendar.length(tomorrow(), duration)), -1)
        }
        _ => return calendar.length(from, duration),
    };
    model.clock.between(from, end)
}

/// The windows from `now` on, in a log of this `span`.
pub fn windows(model: &Model, now: Time, span: f64, periods: Periods) -> Result<Windows> {
    let horizon = periods.horizon(model, span);
    let every = periods.every.unwrap_or(horizon);
    // Windows of hours are of one length, even where some of them make a whole day.
    let is_fixed = matches!(every, Duration::Fixed(length) if length % DAY != 0.0);
    let end = |window| {
        if is_fixed {
            model.calendar.length(now, every.times(window))
        } else {
            length(model, now, every.times(window))
        }
    };
    Windows::ending(Windows::horizon_of(model, Some(length(model, now, horizon)))?, end, MOST_WINDOWS)
}

/// The time at which a query asks for totals, unless it cannot be answered.
fn check(query: &Query) -> Result<Time> {
    check_survival(query)?;
    let now = query.options.at.unwrap_or(query.summary.now);
    if query.model.clock.between(query.summary.start, now) <= 0.0 {
        return Err(Error::data("the log covers no time by then, so it has no rate of events")
            .with_fix("give a later ‹at›, or more events"));
    }
    Ok(now)
}

/// The totals of each group of the sequences that meet the query's conditions, and of new ones like them.
pub fn totals(
    query: &Query,
    options: Options,
    windows: &Windows,
    progress: &dyn Progress,
) -> Result<Vec<Totals>> {
    let (Options { classes, amounts, group_by }, now) = (options, check(query)?);
    let groups = Groups::read(query, group_by, now)?;
    let has_amounts = |class: &usize| amounts.is_none_or(|own| own.coverage[*class].known > 0);
    let classes = &classes.iter().copied().filter(has_amounts).collect::<Vec<_>>();
    let by_group = if query.model.is_of_version_2() && amounts.is_none() {
        let of_group = |group| {
            let all = legacy::totals(
                query,
                (now, windows),
                &|sequence| groups.of(sequence) == Some(group),
                progress,
            )?;
            Ok(all.into_iter().filter(|own| classes.binary_search(&own.class).is_ok()).collect())
        };
        (0..groups.count()).map(of_group).collect::<Result<_>>()?
    } else {
        let grid = Grid::new(query.model, [query.summary.start, now], windows.horizon());
        counts::totals(query, (&grid, windows), &groups, Counted { classes, amounts }, progress)?
    };
    Ok(groups
        .names
        .into_iter()
        .zip(by_group)
        .map(|(group, classes)| Totals { now, group, classes })
        .collect())
}
