//! How long a series usually waits for its next event, and the chance of waiting longer.

use super::extremes::{Extremes, Sample};
use super::series::{DAY, SECOND, Series, Span, other_periods};
use crate::calendar::Calendar;
use crate::event::{Clock, Time};

/// Fewer waits than this say nothing of a rhythm.
pub(super) const FEWEST_WAITS: usize = 5;
/// A series is regular if it spends this share of its time in waits near the usual one. For a Poisson process that
/// share is at most 0.27.
const REGULAR_SHARE: f64 = 0.6;
/// Each pair is a factor within which a wait is near the usual one, and the fewest such waits that count. A looser
/// factor needs more waits, since a few may be roughly alike by chance.
const NEAR: [(f64, usize); 3] = [(REGULAR_FACTOR, 12), (1.1, 7), (1.03, FEWEST_WAITS)];
const REGULAR_FACTOR: f64 = 1.3;
/// A delay below this share of the usual wait does not count, which lets a daily job follow a clock change.
const GRACE_SHARE: f64 = 0.05;
/// On a calendar clock, a delay below both this and the usual wait does not count: a log takes time to be written.
const GRACE: f64 = 300.0 * SECOND;
/// The least scale of the tail, as a share of the usual wait.
const LEAST_SCALE: f64 = 0.002;
/// Up to a fifth of the waits, but at most this many, may be earlier faults. They are left out, so as not to hide the
/// next.
const MOST_FAULTS: usize = 10;

/// Waits weighted by their length. The longest weighs only as much as the second longest, so that one outage does not
/// outweigh the rest.
struct ByTime {
    falling: Vec<f64>,
    cap: f64,
    total: f64,
}

impl ByTime {
    fn new(mut waits: Vec<f64>) -> Option<Self> {
        waits.retain(|&wait| wait > 0.0);
        waits.sort_unstable_by(|a, b| b.total_cmp(a));
        let cap = (waits.len() >= FEWEST_WAITS).then(|| waits[1])?;
        Some(Self { total: waits.iter().map(|wait| wait.min(cap)).sum(), cap, falling: waits })
    }

    /// The wait such that this share of the time is spent in shorter waits.
    fn quantile(&self, share: f64) -> f64 {
        let mut passed = 0.0;
        let reaches = |wait: &f64| {
            passed += wait.min(self.cap);
            passed >= share * self.total
        };
        self.falling.iter().rev().copied().find(reaches).unwrap_or(self.cap)
    }
}

/// A sample of waits, each as a multiple of what was scheduled for it.
pub(super) struct Waits {
    /// The waits in falling order. Those far below the usual one are left out, as gaps within one run of a job.
    longest: Vec<f64>,
    /// The median wait weighted by length, so that many short gaps do not decide it.
    pub usual: f64,
    pub is_regular: bool,
}

impl Waits {
    /// Returns `None` if the waits are too few.
    pub fn new(waits: Vec<f64>) -> Option<Self> {
        let mut waits = ByTime::new(waits)?;
        let usual = waits.quantile(0.5);
        let whole_time: f64 = waits.falling.iter().sum();
        let is_regular = NEAR.iter().any(|&(factor, fewest)| {
            let near = || waits.falling.iter().filter(|&&wait| (wait / usual).max(usual / wait) <= factor);
            near().count() >= fewest
                && near().sum::<f64>() >= REGULAR_SHARE * waits.total.max(whole_time / 2.0)
        });
        waits.falling.truncate(waits.falling.partition_point(|&wait| wait >= usual / 2.0).max(FEWEST_WAITS));
        Some(Self { longest: waits.falling, usual, is_regular })
    }

    /// The log of the chance of a wait at least this long.
    pub fn log_chance(&self, wait: f64) -> f64 {
        let size = self.longest.len();
        let sample = Sample {
            size,
            origin: self.usual,
            least_scale: LEAST_SCALE * self.usual,
            prior_scale: None,
            least_outliers: 0,
            most_outliers: MOST_FAULTS.min(size / 5),
        };
        let extremes = Extremes::fit(&self.longest, sample);
        let longer = self.longest.partition_point(|&other| other >= wait.min(extremes.threshold));
        ((longer.min(size) as f64) / (size + 1) as f64).ln() + extremes.log_excess(wait)
    }
}

/// When a series' events are due.
pub(super) struct Rhythm {
    pub waits: Waits,
    /// The scheduled wait after the series' last event.
    pub scheduled: f64,
    /// What holidays add to that wait.
    pub holidays: f64,
}

impl Rhythm {
    /// Returns `None` if the series is too short.
    pub fn of(series: Series, clock: Clock, calendar: &Calendar) -> Option<Self> {
        let times = series.times;
        let gaps = || times.windows(2).map(|pair| (pair[0], pair[1] - pair[0])).filter(|(_, gap)| *gap > 0.0);
        // `beat` is the shortest wait that counts. The gaps below it fill a tenth of the time, and lie within one run.
        let beat = ByTime::new(gaps().map(|(_, gap)| gap).collect())?.quantile(0.1);
        let span = Span { first: times[0].next_up(), last: times[times.len() - 1] };
        // A weekend or a night is scheduled if the same time of other weeks or days lay in a long gap too.
        let scheduled_break = |after: f64| {
            let seasonal = |days: i32, others: usize| {
                let next =
                    other_periods(calendar, after + beat / 2.0, days, span).map(|time| series.before(time));
                lower_median(next.take(others).map(|next| times[next] - times[next - 1]).collect())
            };
            let seasons = [(1, 7), (7, 3)].into_iter();
            let seasons =
                seasons.filter(|&(days, _)| clock == Clock::Calendar && beat < f64::from(days) * DAY / 2.0);
            let breaks = seasons.filter_map(|(days, others)| seasonal(days, others));
            breaks.filter(|&gap| gap > REGULAR_FACTOR * beat).reduce(f64::max)
        };
        let breaks: Vec<(f64, f64, Option<f64>)> =
            gaps().map(|(after, gap)| (after, gap, scheduled_break(after))).collect();
        let plain = breaks.iter().filter(|(_, gap, scheduled)| scheduled.is_none() && *gap >= beat / 2.0);
        let plain = lower_median(plain.map(|own| own.1).collect()).unwrap_or(beat);
        let closure = Closure::of(calendar, times);
        let ratio = |&(after, gap, scheduled): &(f64, f64, Option<f64>)| {
            let scheduled = scheduled.unwrap_or(plain);
            let holidays = closure.delay(after + scheduled);
            (if gap > holidays { gap - holidays } else { gap }) / scheduled
        };
        let waits = Waits::new(breaks.iter().map(ratio).collect())?;
        let scheduled = scheduled_break(span.last).unwrap_or(plain);
        Some(Self { waits, scheduled, holidays: closure.delay(span.last + scheduled) })
    }
}

/// The days on which a series rests. One that rests on the week's day off is taken to rest on holidays too.
struct Closure<'a> {
    calendar: &'a Calendar,
    rests: [bool; 7],
}

impl<'a> Closure<'a> {
    fn of(calendar: &'a Calendar, times: &[f64]) -> Self {
        let mut counts = [0; 7];
        for &time in times.iter().take_while(|_| !calendar.holidays.is_empty()) {
            counts[calendar.effective_weekday(calendar.local(Time::from_number(time)).date())] += 1;
        }
        Self { calendar, rests: counts.map(|count| 70 * count < times.len()) }
    }

    /// How much later than `due` an event is expected, because that is a holiday.
    fn delay(&self, due: f64) -> f64 {
        let later = |days| self.calendar.days_after(Time::from_number(due), days);
        let date = |time| self.calendar.local(time).date();
        if !self.calendar.is_holiday(date(later(0))) {
            return 0.0;
        }
        let is_open = |&time: &Time| !self.rests[self.calendar.effective_weekday(date(time))];
        (0..60).map(later).find(is_open).map_or(0.0, |time| time.number() - due)
    }
}

/// The delay that does not count as late, for a series with this usual wait.
pub(super) fn grace(usual: f64, clock: Clock) -> f64 {
    (GRACE_SHARE * usual).max(if clock == Clock::Calendar { GRACE.min(usual) } else { 0.0 })
}

fn lower_median(mut values: Vec<f64>) -> Option<f64> {
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}
