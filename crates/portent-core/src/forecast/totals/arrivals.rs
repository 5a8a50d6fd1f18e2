//! What sequences that have yet to begin will bring.

use super::direct::{Direct, Exposure};
use super::grid::{Grid, cumulative, interpolate, within};

/// The sequences that are expected to begin after an origin.
pub(super) struct Arrivals {
    /// Rising operational times from the origin, and the number that have begun by each.
    pub times: Vec<f64>,
    pub counts: Vec<f64>,
}

impl Arrivals {
    /// The arrivals that are expected after an origin. They are given in the season of the origin and without the
    /// month, since the calendar of each series that they feed comes later.
    fn expected(direct: &Direct, origin: usize) -> Self {
        let (leads, levels) = (&direct.grid.leads, direct.levels(origin));
        let season = direct.seasons.season(origin);
        let counts =
            cumulative(levels.iter().enumerate().map(|(span, level)| season * level * within(leads, span)));
        Self { times: leads[..counts.len()].to_vec(), counts }
    }

    /// The arrivals that came after a past origin, on the same terms.
    fn actual(direct: &Direct, origin: usize) -> Self {
        let (leads, exposure) = (&direct.grid.leads, direct.exposure(origin));
        let came = |span: usize| {
            exposure.without_seasons(span, direct.observed(origin, [leads[span], leads[span + 1]]))
        };
        Self { counts: cumulative(exposure.spans().map(came)), times: exposure.weekly }
    }

    pub fn by(&self, time: f64) -> f64 {
        // Only the spans that have passed are known from a past origin, so the last rate must carry a little further.
        let (last, middle) = (self.counts.len() - 1, (self.counts.len() - 1).saturating_sub(7));
        match time - self.times[last] {
            _ if time <= 0.0 => 0.0,
            beyond if beyond > 0.0 => {
                let rate = (self.counts[last] - self.counts[middle])
                    / (self.times[last] - self.times[middle]).max(0.1);
                self.counts[last] + beyond * rate
            }
            _ => interpolate(&self.times, &self.counts, time),
        }
    }

    /// What they bring by an operational time, if a sequence brings these means in the bins of its age.
    pub fn brought(&self, grid: &Grid, by_age: &[f64], time: f64) -> f64 {
        let mut sum = 0.0;
        let mut start = 0.0_f64;
        for (&mean, &end) in by_age.iter().zip(&grid.ages) {
            if start >= time {
                break;
            }
            if mean > 0.0 {
                // The events of a bin are taken to lie evenly within it.
                let reached = end.min(time);
                let share = if end > start { (reached - start) / (end - start) } else { 1.0 };
                sum += mean * share * self.by(time - start.midpoint(reached));
            }
            start = end;
        }
        sum
    }
}

/// The arrivals of a whole log, which say without any model how a series should change.
pub(super) struct Cohorts {
    arrivals: Arrivals,
    /// The operational time from the log's start to now.
    now: f64,
}

impl Cohorts {
    /// Joins the arrivals that came to those that are expected from now.
    pub fn new(direct: &Direct) -> Self {
        let past = direct.grid.past;
        let exposure = Exposure::new(&direct.seasons, past, (0..=past).map(|step| step as f64));
        let came = exposure.spans().map(|step| exposure.without_seasons(step, direct.series.steps[step]));
        let mut arrivals = Arrivals { counts: cumulative(came), times: exposure.weekly };
        let (now, so_far, ahead) =
            (arrivals.times[past], arrivals.counts[past], Arrivals::expected(direct, past));
        arrivals.times.extend(ahead.times[1..].iter().map(|lead| now + lead));
        arrivals.counts.extend(ahead.counts[1..].iter().map(|count| so_far + count));
        Self { arrivals, now }
    }

    /// The rate between two leads from now over that of the latest seven steps, if each sequence brings these means in
    /// the bins of its age.
    pub fn change(&self, grid: &Grid, by_age: &[f64], leads: [f64; 2]) -> f64 {
        let rate = |[start, end]: [f64; 2]| {
            let by = |lead: f64| self.arrivals.brought(grid, by_age, self.now + lead);
            (by(end) - by(start)) / (end - start) + 1e-3
        };
        rate(leads) / rate([-self.now.clamp(1e-9, 7.0), 0.0])
    }
}

/// All that the counts of one group need to know of its new sequences.
pub(super) struct NewSequences {
    /// By origin: the arrivals that were expected, and for a past one those that came.
    pub by_origin: Vec<(Arrivals, Option<Arrivals>)>,
    pub cohorts: Cohorts,
}

impl NewSequences {
    pub fn new(direct: &Direct) -> Self {
        let grid = direct.grid;
        let from = |&origin: &usize| {
            (
                Arrivals::expected(direct, origin),
                (origin < grid.past).then(|| Arrivals::actual(direct, origin)),
            )
        };
        Self { by_origin: grid.origins.iter().map(from).collect(), cohorts: Cohorts::new(direct) }
    }
}
