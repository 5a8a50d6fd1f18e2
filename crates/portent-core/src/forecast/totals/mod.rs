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

/// The windows from `now` on. The default horizon is a week, or less of a young log, or an eighth of a plain clock's
/// `span`.
pub fn windows(model: &Model, now: Time, span: f64, Periods { horizon, every }: Periods) -> Result<Windows> {
    let round =
        [WEEK, DAY, HOUR].into_iter().find(|&round| model.clock == Clock::Calendar && 4.0 * round <= span);
    let usual = Duration::Fixed(round.unwrap_or((span / 8.0).max(f64::MIN_POSITIVE)));
    let length_of = |duration| model.calendar.length(now, duration);
    // With only `every`, the usual horizon is rounded to whole windows, as far as they are not too many.
    let whole = |every: Duration| {
        every.times(
            (length_of(usual) / model.calendar.mean_length(every)).round().clamp(1.0, MOST_WINDOWS as f64)
                as i32,
        )
    };
    let horizon = horizon.or(every.map(whole)).unwrap_or(usual);
    let length = length_of(horizon);
    let windows = Windows::new(model, Some(length), Some((now, every.unwrap_or(horizon))))?;
    if windows.ends().len() > MOST_WINDOWS {
        return Err(Windows::too_many(MOST_WINDOWS));
    }
    Ok(windows)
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
