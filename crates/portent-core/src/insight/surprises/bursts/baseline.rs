//! How many events of a series to expect in a window.

use super::super::series::{DAY, SECOND, Series, Span, other_periods};
use crate::calendar::Calendar;
use crate::event::Clock;

/// The recent rate is taken over this many times the window's width.
const RECENT: f64 = 4.0;
/// The days of each seasonal period, and how many other such periods a window is compared with.
const SEASONS: [(i32, usize); 2] = [(1, 7), (7, 4)];
/// A scheduled job may start this much earlier or later than on other days, as after a clock change.
const SLACK: f64 = 4500.0 * SECOND;

/// The expected count is the highest of the long-run rate, the recent rate, and the count at the same
/// time of other days and weeks. A burst must be unusual by all of them.
#[derive(Clone, Copy)]
pub(super) struct Baseline<'a> {
    pub series: Series<'a>,
    pub clock: Clock,
    pub calendar: &'a Calendar,
    /// The log's last time.
    pub end: f64,
    /// The type's rate in other sequences, which is used where this sequence has too short a past.
    pub peer_rate: f64,
}

impl Baseline<'_> {
    /// A lower bound on [`Self::expected`] that needs no search. `earlier` is the count of events before `start`.
    pub fn long_run(&self, start: f64, width: f64, earlier: usize) -> f64 {
        let past = start - self.series.from;
        if past < RECENT * width { 0.0 } else { earlier as f64 * width / past }
    }

    pub fn expected(&self, start: f64, width: f64) -> f64 {
        let series = self.series;
        let reach = RECENT * width;
        let end = start + width;
        let earlier = series.before(start);
        let level = if start - series.from >= reach {
            self.long_run(start, width, earlier).max(series.count(start - reach, start) / RECENT)
        } else {
            // The past is too short, so the time after the window is used as well.
            let rate = |events: f64, time: f64| events / time.max(width);
            let before = rate(earlier as f64, start - series.from);
            let after = rate(series.count(end, end + reach), reach.min(self.end - end));
            before.max(after).max(self.peer_rate) * width
        };
        self.seasonal(start, width, |start| series.count(start, start + width)).max(level)
    }

    /// The count in the busiest window of this width at about this time of other days and weeks.
    pub fn busiest_nearby(&self, start: f64, width: f64) -> f64 {
        let series = self.series;
        self.seasonal(start, width, |start| {
            let starts = &series.times[series.before(start - SLACK)..series.before(start + SLACK)];
            starts.iter().map(|&start| series.count(start, start + width)).fold(0.0, f64::max)
        })
    }

    /// The second highest count in other days, or in other weeks. The highest is skipped, as it may be a burst itself.
    fn seasonal(&self, start: f64, width: f64, count: impl Fn(f64) -> f64) -> f64 {
        let span = Span { first: self.series.from, last: self.end - width };
        let second_highest = |&(days, others): &(i32, usize)| {
            let mut highest = None;
            let mut second = None::<f64>;
            for count in other_periods(self.calendar, start, days, span).take(others).map(&count) {
                second = highest.map(|highest| count.min(highest).max(second.unwrap_or(0.0)));
                highest = Some(count.max(highest.unwrap_or(0.0)));
            }
            second.or(highest).unwrap_or(0.0)
        };
        let seasons =
            SEASONS.iter().filter(|own| self.clock == Clock::Calendar && width <= f64::from(own.0) * DAY);
        seasons.map(second_highest).fold(0.0, f64::max)
    }
}
