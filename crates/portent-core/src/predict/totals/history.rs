//! One read of the log for totals: its counts by period, and what the model expected of each period.

use rayon::prelude::*;

use super::WEEK;
use super::arrivals::Profile;
use super::smoothing::Series;
use crate::batch::Batches;
use crate::error::Result;
use crate::event::{Clock, Event, LoggedEvent, Scope, SequenceId, Time};
use crate::features::{Over, Seasonality, WeekTime};
use crate::model::{Predictor, Tracker};
use crate::progress::Progress;
use crate::query::{Query, Windows};

/// The most past periods that are counted.
const PERIODS: usize = 400;
/// The hours of the week are counted over this many weeks.
const WEEKS: f64 = 12.0;
/// Of the sequences that have had a type that seems to end them, one in this many stands for the rest.
const THINNING: u32 = 8;

pub(super) struct History {
    /// The length of a past period: that of a window, unless the log is too young for a few of those.
    pub period: f64,
    pub classes: Vec<Series>,
    pub arrivals: Series,
    pub profile: Profile,
    /// By class, what the sequences that had begun were expected to bring: in each past period as seen from
    /// its start, latest first, and in each window ahead.
    pub expected_before: Vec<Vec<f64>>,
    pub expected_ahead: Vec<Vec<f64>>,
    arrival_hours: Hours,
}

/// How busy each hour of the week is.
struct Hours {
    /// With where the week stands now.
    seasonality: Option<(Seasonality, WeekTime)>,
}

impl Hours {
    /// The operational time between two offsets from now.
    fn between(&self, start: f64, end: f64) -> f64 {
        let Some((seasonality, week)) = &self.seasonality else { return end - start };
        let phase = seasonality.seen_from(*week);
        // Weeks repeat, so the past is read as some weeks later.
        let shift = (-start / WEEK).ceil().max(0.0) * WEEK;
        (phase.operational_time(end + shift) - phase.operational_time(start + shift)).max(0.0)
    }
}

/// A sequence as it stood at the start of a past period, or now.
struct Past {
    /// How many periods ago.
    ago: usize,
    events: Vec<Event>,
    silence: f64,
    weight: f64,
}

impl History {
    /// How busy the calendar makes arrivals between two offsets from now, in mean periods.
    pub fn arrival_exposure(&self, start: f64, end: f64) -> f64 {
        self.arrival_hours.between(start, end) / self.period
    }

    pub fn read(
        query: &Query,
        now: Time,
        span: f64,
        windows: &Windows,
        includes: &dyn Fn(SequenceId) -> bool,
        progress: &dyn Progress,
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
        let mut hours = vec![[0.0; Seasonality::HOURS]; classes + 1];
        // Only whole weeks are counted, so that every hour has had as many turns.
        let weeks = if model.clock == Clock::Calendar { (span / WEEK).floor().min(WEEKS) } else { 0.0 };
        let zone = model.fitted.as_ref().map(|fitted| fitted.spec.zone.clone()).unwrap_or_default();
        let mut count = |series: usize, time: Time| {
            let ago = model.clock.between(time, now);
            if let Some(count) = counts[series].get_mut((ago / period) as usize) {
                *count += 1.0;
            }
            if ago < weeks * WEEK {
                hours[series][WeekTime::new(&zone, time).second as usize / 3600] += 1.0;
            }
        };

        let mut expected_before = vec![vec![0.0; classes]; checked];
        let mut expected_ahead = vec![vec![0.0; classes]; windows.ends().len()];
        let tracker = model.tracker(Predictor::Fitted)?;
        let mut batches = Batches::new(512, |pasts: Vec<Past>| {
            let ends =
                |past: &Past| if past.ago == 0 { windows.ends() } else { std::slice::from_ref(&period) };
            let expect = |tracker: &mut Tracker, past: &Past| {
                tracker.replay_to_forecast(&past.events);
                tracker.rough_forecast(past.silence).map_or(Vec::new(), |mut own| own.counts(ends(past)))
            };
            for (past, answer) in
                pasts.iter().zip(pasts.par_iter().map_init(|| tracker.clone(), expect).collect::<Vec<_>>())
            {
                let sums = if past.ago == 0 {
                    &mut expected_ahead[..]
                } else {
                    &mut expected_before[past.ago - 1..]
                };
                sums.iter_mut().flatten().zip(answer).for_each(|(sum, count)| *sum += past.weight * count);
            }
            Ok(())
        });
        let mut cursor = Cursor { query, now, period, events: Vec::new(), start: None, ago: 0, done: 0 };
        let mut outcome = Ok(());
        let mut emit = |past: Past| {
            let events = past.events.len();
            outcome = std::mem::replace(&mut outcome, Ok(())).and_then(|()| batches.push(past, events));
        };
        progress.start("Forecasting", "sequences", Some(query.summary.sequences));
        let scope = Scope { cutoff: Some(now), since: Some(query.summary.start), ..Scope::ALL };
        query.log().scan(scope, &mut |logged| {
            if !includes(logged.position.sequence) {
                return;
            }
            let time = logged.position.time;
            if cursor.start.is_none_or(|start| start.position.sequence != logged.position.sequence) {
                cursor.pass(Time::MAX, &mut emit);
                cursor.begin(logged, checked);
                count(classes, time);
                profile.add_sequence(model.clock.between(time, now));
                progress.reach(cursor.done);
            }
            cursor.pass(time, &mut emit);
            cursor.push(logged.event());
            if let Some((class, start)) = model.vocabulary.class(logged.kind).zip(cursor.start) {
                count(class, time);
                let first = start.position.time;
                profile.add_event(class, model.clock.between(first, time), model.clock.between(first, now));
            }
        })?;
        cursor.pass(Time::MAX, &mut emit);
        outcome?;
        batches.flush()?;
        progress.finish();

        let overall: [f64; Seasonality::HOURS] =
            std::array::from_fn(|hour| hours[..classes].iter().map(|own| own[hour]).sum());
        let hours_of = |own: &[f64; Seasonality::HOURS]| Hours {
            seasonality: (weeks >= 2.0).then(|| {
                (
                    Seasonality::of_counts(own, &overall, model.hyper.totals_seasonality_prior),
                    WeekTime::new(&zone, now),
                )
            }),
        };
        let series = |(counts, own): (Vec<f64>, &[f64; Seasonality::HOURS])| {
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
            period,
            classes: all,
            arrivals,
            profile,
            expected_before,
            expected_ahead,
            arrival_hours: hours_of(&hours[classes]),
        })
    }
}

/// Follows one sequence after another, and gives each one's past at the start of every checked period.
struct Cursor<'a> {
    query: &'a Query<'a>,
    now: Time,
    period: f64,
    /// The sequence's first event, and its latest.
    start: Option<LoggedEvent>,
    events: Vec<Event>,
    /// How many of the periods' starts are still to come, now included.
    ago: usize,
    done: u64,
}

impl Cursor<'_> {
    fn begin(&mut self, first: LoggedEvent, checked: usize) {
        self.start = Some(first);
        self.events.clear();
        self.ago = checked + 1;
        self.done += 1;
    }

    fn push(&mut self, event: Event) {
        if self.events.len() == 2 * Tracker::LOOKBACK {
            self.events.drain(..Tracker::LOOKBACK);
        }
        self.events.push(event);
    }

    /// Gives the pasts at the starts that lie before this time.
    fn pass(&mut self, time: Time, emit: &mut impl FnMut(Past)) {
        let model = self.query.model;
        while let Some(ago) = self.ago.checked_sub(1) {
            let moment = model.clock.after(self.now, -(ago as f64) * self.period);
            if moment >= time {
                break;
            }
            self.ago = ago;
            let Some(last) = self.events.last() else { continue };
            let class = model.vocabulary.class(last.kind);
            // The counts start after this instant, so no tie is to come.
            let silence = model.clock.between(last.time, moment).max(f64::MIN_POSITIVE);
            let is_long_over = model
                .survival
                .as_ref()
                .is_some_and(|survival| survival.is_complete && silence > survival.horizon());
            let seems_over =
                class.is_some_and(|class| model.ends.ending.contains(&class)) && self.done > 1000;
            let thinning = if seems_over { THINNING } else { 1 };
            if model.ends.after(class) != Over::Yes
                && !is_long_over
                && self.done.is_multiple_of(thinning.into())
            {
                let events = self.query.reach().trim(&self.events).to_vec();
                emit(Past { ago, events, silence, weight: thinning.into() });
            }
        }
    }
}
