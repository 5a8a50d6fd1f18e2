//! One group's arrivals and ends, and the backlog that each method draws from them.

use crate::forecast::totals::arrivals::Arrivals;
use crate::forecast::totals::direct::Direct;
use crate::forecast::totals::outliers;
use crate::forecast::totals::seasons::Dates;
use crate::forecast::totals::tally::{Key, Tally};

/// A drift builds up until the backlog has been replaced this many times.
const TURNOVERS: f64 = 4.0;
/// A backlog is swollen as far as it exceeds this many times its largest on this many earlier origins.
const SWOLLEN: (f64, usize) = (1.5, 4);

pub(super) struct Flows<'d> {
    pub arrivals: Direct<'d>,
    pub ends: Direct<'d>,
    /// The number that are open now.
    pub open: f64,
}

/// What is forecast from one origin, for the end of each span.
pub(super) struct Sources {
    /// The direct forecasts of the two flows, summed from the origin.
    pub arrived: Vec<f64>,
    pub ended: Vec<f64>,
    /// The model's backlog, and what it would be if the model had known the arrivals.
    pub modelled: Vec<f64>,
    pub in_hindsight: Vec<f64>,
    /// The backlog if as many end as arrive.
    steady: Vec<f64>,
    /// The backlog at the origin.
    open: f64,
}

impl Sources {
    /// The backlog if the ends go on at their own level.
    pub fn drifting(&self, span: usize) -> f64 {
        self.open + self.arrived[span] - self.ended[span]
    }

    /// The direct forecast, which takes this share of the drift, as far as a drift can build up before the open
    /// sequences have been replaced.
    pub fn direct(&self, span: usize, drift: f64) -> f64 {
        let lasting = (TURNOVERS * self.open / self.ended[span].max(1e-9)).min(1.0);
        let drifting = (self.open + lasting * (self.arrived[span] - self.ended[span])).max(0.0);
        self.steady[span] + drift * (drifting - self.steady[span])
    }
}

impl<'d> Flows<'d> {
    pub fn new(dates: &'d Dates, tally: &Tally, group: usize, open: f64) -> Self {
        let arrivals = Direct::of_arrivals(dates, tally.series(group, Key::Arrivals), None);
        let ends = Direct::fit(dates, tally.series(group, Key::Ends), Some(&arrivals.seasons));
        Self { arrivals, ends, open }
    }

    /// The number that were open at a past position.
    pub fn observed(&self, position: f64) -> f64 {
        let grid = self.ends.grid;
        let since = |own: &Direct| own.series.by(grid, grid.past as f64) - own.series.by(grid, position);
        (self.open - since(&self.arrivals) + since(&self.ends)).max(0.0)
    }

    /// `staying` gives how many of a sample of the sequences that are open at an origin still are at the end of each
    /// span. The backlog at the origin is known, so the sample need only give the share that stays.
    pub fn sources(&self, origin: usize, staying: &[f64]) -> Sources {
        let (grid, open) = (self.ends.grid, self.observed(origin as f64));
        let share = |span: usize| staying.first().filter(|&&all| all > 0.0).map(|all| staying[span] / all);
        let exposure = self.arrivals.exposure(origin);
        let expected = Arrivals { counts: self.arrivals.counts(origin, &exposure), times: exposure.weekly };
        let exposure = self.ends.exposure(origin);
        let (ended, times) = (self.ends.counts(origin, &exposure), exposure.weekly);
        let by = |lead: f64| self.arrivals.series.by(grid, origin as f64 + lead);
        let came = grid.leads[..times.len()].iter().map(|&lead| by(lead) - by(0.0));
        let actual = Arrivals { times: expected.times.clone(), counts: came.collect() };
        let modelled = |arrivals: &Arrivals| {
            let new = |span: usize| {
                arrivals.counts[span] - arrivals.brought(grid, &self.ends.series.by_age, times[span])
            };
            (0..times.len()).map(|span| open * share(span).unwrap_or(1.0) + new(span).max(0.0)).collect()
        };
        let earlier = grid.origins.iter().filter(|&&own| own < origin).take(SWOLLEN.1);
        let largest = earlier.map(|&own| self.observed(own as f64)).reduce(f64::max).unwrap_or(open);
        let excess = outliers::excess(open, largest, SWOLLEN.0);
        // An excess goes as the open sequences are replaced, and arrivals pile up while the desk is shut.
        let steady = |span: usize| {
            let replaced = share(span).map_or(grid.leads[span].min(1.0), |share| 1.0 - share);
            (open - replaced.powi(2) * excess + expected.counts[span] - expected.by(times[span])).max(0.0)
        };
        Sources {
            modelled: modelled(&expected),
            in_hindsight: modelled(&actual),
            steady: (0..times.len()).map(steady).collect(),
            arrived: expected.counts,
            ended,
            open,
        }
    }
}
