//! The log's past for totals: its counts by period, and its hours of the week.

use super::arrivals::Profile;
use super::smoothing::Series;
use crate::calendar::{Calendar, HOURS, Hourly, SLOTS, Seasonality};
use crate::error::Result;
use crate::event::{Clock, Position, Scope, SequenceId, Time, WEEK};
use crate::question::{Query, Windows};

/// The most past periods that are counted.
const PERIODS: usize = 400;
/// The hours of the week are counted over this many weeks.
const WEEKS: f64 = 12.0;

pub(super) struct History<'m> {
    pub now: Time,
    /// The length of a past period: that of a window, unless the log is too young for a few of those.
    pub period: f64,
    /// How many of the latest periods the model's forecast is checked on.
    pub checked: usize,
    pub classes: Vec<Series>,
    pub arrivals: Series,
    pub profile: Profile,
    arrival_hours: Hours<'m>,
}

/// How busy each hour of the week is.
struct Hours<'m> {
    calendar: &'m Calendar,
    now: Time,
    seasonality: Option<Seasonality>,
}

impl Hours<'_> {
    /// The operational time between two offsets from now.
    fn between(&self, start: f64, end: f64) -> f64 {
        let Some(seasonality) = &self.seasonality else { return end - start };
        // The past is read as if it lay some weeks ahead, under the clock of that time.
        let phase = seasonality.seen_from(self.calendar.local(self.now));
        let shift = (-start / WEEK).ceil().max(0.0) * WEEK;
        (phase.operational_time(end + shift) - phase.operational_time(start + shift)).max(0.0)
    }
}

/// A seasonality from the counts `own` in each hour of some whole weeks. They are shrunk towards the pattern of
/// `overall`, which is itself shrunk towards the product of its hour-of-day and day-of-week totals.
fn seasonality([own, overall]: [&Hourly; 2], pseudo_events: f64) -> Seasonality {
    let shrunk = |counts: &Hourly, prior: [f64; HOURS]| {
        let scale = pseudo_events * HOURS as f64 / prior.iter().sum::<f64>();
        std::array::from_fn(|hour| counts[hour] + scale * prior[hour])
    };
    let product = |hour| {
        (Seasonality::daily(overall, hour) + pseudo_events)
            * (Seasonality::weekday(overall, hour) + pseudo_events)
    };
    // Such a model has no holidays.
    Seasonality::of_factors(
        &Calendar::default(),
        shrunk(own, shrunk(overall, std::array::from_fn(product))),
        [&[]; 2],
        0.0,
    )
}

impl<'m> History<'m> {
    /// How busy the calendar makes arrivals between two offsets from now, in mean periods.
    pub fn arrival_exposure(&self, start: f64, end: f64) -> f64 {
        self.arrival_hours.between(start, end) / self.period
    }

    pub fn read(
        query: &Query<'m>,
        now: Time,
        span: f64,
        windows: &Windows,
        includes: &dyn Fn(SequenceId) -> bool,
    ) -> Result<Self> {
        let model = query.model;
        let classes = model.vocabulary.len();
        let period = windows.ends()[0].min(span / 4.0);
        let periods = ((span / period + 1e-9) as usize).min(PERIODS);
        let checked = model.hyper.totals_checked_periods.min(periods - 1);
        let slice = (period / 56.0).max(windows.horizon() / 2000.0);
        let half_life =
            (model.hyper.totals_profile_half_life * period).max(windows.horizon()).max(span / 20.0);
        let mut profile = Profile::new(classes, slice, windows.horizon(), half_life);
        // For each class, and last for arrivals.
        let mut counts = vec![vec![0.0; periods]; classes + 1];
        let mut hours = vec![[0.0; SLOTS]; classes + 1];
        // Only whole weeks are counted, so that every hour has had as many turns.
        let weeks = if model.clock == Clock::Calendar { (span / WEEK).floor().min(WEEKS) } else { 0.0 };
        let calendar = &model.calendar;
        let mut count = |series: usize, time: Time| {
            let ago = model.clock.between(time, now);
            if let Some(count) = counts[series].get_mut((ago / period) as usize) {
                *count += 1.0;
            }
            if ago < weeks * WEEK {
                hours[series][calendar.slot(time)] += 1.0;
            }
        };

        let scope = Scope { cutoff: Some(now), since: Some(query.summary.start), ..Scope::ALL };
        let mut start: Option<Position> = None;
        query.log().scan(scope, &mut |logged| {
            let Position { sequence, time, .. } = logged.position;
            if !includes(sequence) {
                return;
            }
            if start.is_none_or(|start| start.sequence != sequence) {
                start = Some(logged.position);
                count(classes, time);
                profile.add_sequence(model.clock.between(time, now));
            }
            if let (Some(class), Some(Position { time: first, .. })) =
                (model.vocabulary.class(logged.kind), start)
            {
                count(class, time);
                profile.add_event(class, model.clock.between(first, time), model.clock.between(first, now));
            }
        })?;

        let overall: Hourly = std::array::from_fn(|hour| hours[..classes].iter().map(|own| own[hour]).sum());
        let prior = model.hyper.totals_seasonality_prior;
        let hours_of = |own: &Hourly| Hours {
            calendar,
            now,
            seasonality: (weeks >= 2.0).then(|| seasonality([own, &overall], prior)),
        };
        let series = |(counts, own): (Vec<f64>, &Hourly)| {
            let hours = hours_of(own);
            let exposure = |(start, end)| hours.between(start, end) / period;
            let past = (0..periods).map(|ago| (-((ago + 1) as f64) * period, -(ago as f64) * period));
            Series {
                counts,
                exposures: past.map(exposure).collect(),
                exposures_ahead: windows.spans().map(exposure).collect(),
            }
        };
        let mut all: Vec<Series> = counts.into_iter().zip(&hours).map(series).collect();
        let arrivals = all.remove(classes);
        Ok(Self {
            now,
            period,
            checked,
            classes: all,
            arrivals,
            profile,
            arrival_hours: hours_of(&hours[classes]),
        })
    }
}
