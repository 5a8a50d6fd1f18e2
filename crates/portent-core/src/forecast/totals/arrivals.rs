//! What sequences that have yet to begin will bring.

use super::direct::{Direct, Exposure};
use super::grid::{Grid, cumulative, interpolate};

/// The sequences that are expected to begin after an origin.
pub(super) struct Arrivals {
    /// Rising operational times from the origin, and the number that have begun by each.
    pub times: Vec<f64>,
    pub counts: Vec<f64>,
}

impl Arrivals {
    /// For each origin, the arrivals that were expected and those that came, which for now are none. They are given in
    /// the season of the origin and without the month, since the calendar of each series that they feed comes later.
    pub fn of_origins(direct: &Direct) -> Vec<[Self; 2]> {
        let grid = direct.grid;
        let from = |&origin: &usize| {
            let (Exposure { weekly, whole }, season) =
                (direct.exposure(origin), direct.seasons.season(origin));
            let (levels, spans) = (direct.levels(origin), 0..weekly.len() - 1);
            let expected = cumulative(
                spans.clone().map(|span| season * levels[span] * (grid.leads[span + 1] - grid.leads[span])),
            );
            let came = |span: usize| {
                let scale =
                    season * (weekly[span + 1] - weekly[span]) / (whole[span + 1] - whole[span]).max(1e-12);
                if origin < grid.past {
                    scale * direct.observed(origin, [grid.leads[span], grid.leads[span + 1]])
                } else {
                    0.0
                }
            };
            let actual = cumulative(spans.map(came));
            [
                Self { times: grid.leads[..expected.len()].to_vec(), counts: expected },
                Self { times: weekly, counts: actual },
            ]
        };
        grid.origins.iter().map(from).collect()
    }

    /// All arrivals from the log's start to the end of the grid: those that came, and then those that are expected.
    pub fn of_whole_log(direct: &Direct) -> Cohorts {
        let grid = direct.grid;
        let (by, season) = (
            (0..=grid.past).map(|step| direct.seasons.by(step as f64)).collect::<Vec<_>>(),
            direct.seasons.season(grid.past),
        );
        let mut times: Vec<f64> = by.iter().map(|own| own[0] - by[0][0]).collect();
        let came = |(count, by): (&f64, &[[f64; 2]])| {
            count * season * (by[1][0] - by[0][0]) / (by[1][1] - by[0][1]).max(1e-12)
        };
        let levels = direct.levels(grid.past);
        let ahead = levels
            .iter()
            .zip(grid.leads.windows(2))
            .map(|(level, leads)| season * level * (leads[1] - leads[0]));
        let counts = cumulative(direct.series.steps.iter().zip(by.windows(2)).map(came).chain(ahead));
        let now = times[grid.past];
        times.extend(grid.leads[1..].iter().map(|lead| now + lead));
        Cohorts { arrivals: Self { times, counts }, now }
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
