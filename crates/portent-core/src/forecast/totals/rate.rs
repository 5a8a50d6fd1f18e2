//! One series' forecast, from now and from each past origin. Every window is a sum of it.

use super::arrivals::{Arrivals, Cohorts};
use super::combine::{Outlook, Trial, Weighing};
use super::direct::{Direct, Exposure};
use super::grid::{CELLS, cumulative, interpolate};
use super::{Recent, ranges};

/// A check and a chart see this many of the latest periods at most.
const PERIODS: usize = 60;

pub(super) struct Rate<'d> {
    direct: Direct<'d>,
    /// By origin, the count by the end of each span.
    counts: Vec<Vec<f64>>,
    /// The part of the count from now that new sequences bring.
    from_new: Vec<f64>,
    /// What is known today adds this to the standard deviation that past errors give, by the end of each span.
    doubts: Vec<f64>,
    dispersion: f64,
}

/// What the two sources bring from one origin by the end of each span, and what the direct forecast says.
struct Sources {
    modelled: Vec<f64>,
    from_new: Vec<f64>,
    /// What the model would have said of a past origin if it had known the arrivals.
    in_hindsight: Vec<f64>,
    direct: Vec<f64>,
}

impl Sources {
    /// `open` gives what open sequences bring by each of the grid's knots. It is empty if there are none, and `None`
    /// if the model was not asked.
    fn new(direct: &Direct, origin: usize, open: Option<&[f64]>, [expected, actual]: &[Arrivals; 2]) -> Self {
        let exposure @ Exposure { weekly, whole } = &direct.exposure(origin);
        let own = direct.counts(origin, exposure);
        let Some(open) = open else {
            return Self {
                modelled: own.clone(),
                from_new: Vec::new(),
                in_hindsight: Vec::new(),
                direct: own,
            };
        };
        let (grid, season) = (direct.grid, direct.seasons.season(origin));
        let by_span = |by: &dyn Fn(f64) -> f64| -> Vec<f64> {
            let by: Vec<f64> = weekly.iter().map(|&time| if time > 0.0 { by(time) } else { 0.0 }).collect();
            // Operational time holds the week. The month and the year scale what comes in it.
            let scale = |span: usize| {
                (whole[span + 1] - whole[span]) / (weekly[span + 1] - weekly[span]).max(1e-12) / season
            };
            cumulative((0..weekly.len() - 1).map(|span| (by[span + 1] - by[span]).max(0.0) * scale(span)))
        };
        let old = by_span(&|time| {
            if open.is_empty() { 0.0 } else { interpolate(&grid.knots, open, time) / direct.series.unit }
        });
        let brought =
            |arrivals: &Arrivals| by_span(&|time| arrivals.brought(grid, &direct.series.by_age, time));
        let with_old = |new: &[f64]| old.iter().zip(new).map(|(old, new)| old + new).collect();
        let from_new = brought(expected);
        let in_hindsight = if origin < grid.past { with_old(&brought(actual)) } else { Vec::new() };
        Self { modelled: with_old(&from_new), from_new, in_hindsight, direct: own }
    }
}

impl<'d> Rate<'d> {
    /// `open` has an entry for now, and for the past origins if the model was asked on those too. Without any, the
    /// direct forecast stands alone. `dearer` is what the open sequences' amounts add by each knot, beyond the usual.
    pub fn new(
        direct: Direct<'d>,
        (open, dearer): (&[Vec<f64>], &[f64]),
        (arrivals, cohorts): &(Vec<[Arrivals; 2]>, Cohorts),
    ) -> Self {
        let grid = direct.grid;
        let sources: Vec<Sources> = (grid.origins.iter().zip(arrivals).enumerate())
            .map(|(index, (&origin, arrivals))| {
                Sources::new(&direct, origin, open.get(index).map(Vec::as_slice), arrivals)
            })
            .collect();
        let trial = |origin: usize, spans: [usize; 2]| {
            let (own, step) = (&sources[origin], grid.origins[origin]);
            let [start, end] = spans.map(|span| grid.leads[span]);
            let observed = direct.observed(step, [start, end]);
            let [modelled, in_hindsight, direct] =
                [&own.modelled, &own.in_hindsight, &own.direct].map(|by| by[spans[1]] - by[spans[0]]);
            Trial { origin, modelled, in_hindsight, direct, observed }
        };
        // The relative errors from each of the latest origins to the next: the model's beyond luck, and the direct one.
        let errors = |origin: usize| {
            let steps = (grid.origins[origin - 1] - grid.origins[origin]).min(7);
            let Trial { modelled, observed, direct, .. } = trial(origin, [0, CELLS - 1 + steps]);
            let [larger, other] = [modelled, direct].map(|own| own.max(observed).max(1.0));
            [
                ((modelled - observed).abs() - larger.sqrt()).max(0.0) / larger,
                (direct - observed).abs() / other,
            ]
        };
        let latest: Vec<[f64; 2]> = (1..open.len().min(4)).map(errors).collect();
        let errors = latest.first().map_or([1.0; 2], |first| {
            [first[0], latest.iter().map(|own| own[1]).sum::<f64>() / latest.len() as f64]
        });
        let outlook = |spans: &std::ops::Range<usize>| {
            let [modelled, own] =
                [&sources[0].modelled, &sources[0].direct].map(|by| by[spans.end] - by[spans.start]);
            let leads = [spans.start, spans.end].map(|span| grid.leads[span]);
            let [before, by_end] = leads
                .map(|lead| if dearer.is_empty() { 0.0 } else { interpolate(&grid.knots, dearer, lead) });
            let implied = own * cohorts.change(grid, &direct.series.by_age, leads)
                + (by_end - before) / direct.series.unit;
            Outlook {
                modelled,
                direct: own,
                implied,
                errors: [errors[0] * modelled.max(own), (errors[1] * own).max(own.sqrt())],
            }
        };
        let mut doubts = vec![0.0];
        let mut counts = vec![vec![0.0]; sources.len()];
        let mut from_new = vec![0.0];
        let mut weighing = Weighing::new(grid, 1.0, Vec::new());
        for band in &grid.bands {
            let is_known = |&origin: &usize| {
                grid.spans_from(grid.origins[origin]) >= band.end
                    && (band.start >= CELLS || grid.origins[origin] >= grid.fine)
            };
            let trials: Vec<Trial> = (1..open.len())
                .filter(is_known)
                .map(|origin| trial(origin, [band.start, band.end]))
                .collect();
            // A distance that no past origin shows is weighed as the furthest that one does.
            if !trials.is_empty() {
                weighing = Weighing::new(grid, grid.leads[band.end], trials);
            }
            let (now, doubt) = weighing.factors_now(outlook(band));
            for (origin, (own, counts)) in sources.iter().zip(&mut counts).enumerate() {
                let spans = band.start..band.end.min(own.direct.len() - 1);
                let factors = if origin == 0 { now } else { weighing.factors(origin) };
                for span in spans {
                    let [modelled, direct] = [&own.modelled, &own.direct].map(|by| by[span + 1] - by[span]);
                    let count = factors[0] * modelled + factors[1] * direct;
                    counts.push(counts[span] + count);
                    if origin == 0 {
                        let new =
                            own.from_new.get(span + 1).map_or(0.0, |by_end| by_end - own.from_new[span]);
                        from_new.push(from_new[span] + count * (new / modelled.max(1e-300)).min(1.0));
                        doubts.push(
                            doubts[span]
                                + doubt * direct
                                    / (own.direct[band.end] - own.direct[band.start]).max(1e-300),
                        );
                    }
                }
            }
        }
        let doubts = doubts.iter().zip(direct.doubts()).map(|(gap, shift)| gap + shift).collect();
        Self { dispersion: direct.steps.dispersion(), direct, counts, from_new, doubts }
    }

    pub fn unit(&self) -> f64 {
        self.direct.series.unit
    }

    /// Scales the rates of some groups, span by span, so that they add up to that of all of them.
    pub fn reconcile(parts: &mut [&mut Self], all: &Self) {
        let in_span = |own: &Self, span: usize| own.unit() * (own.counts[0][span + 1] - own.counts[0][span]);
        let scale =
            |span| in_span(all, span) / parts.iter().map(|own| in_span(own, span)).sum::<f64>().max(1e-100);
        let scales: Vec<f64> = (0..all.from_new.len() - 1).map(scale).collect();
        for part in parts {
            for by in [&mut part.counts[0], &mut part.from_new] {
                *by = cumulative(by.windows(2).zip(&scales).map(|(pair, scale)| (pair[1] - pair[0]) * scale));
            }
        }
    }

    fn within(&self, origin: usize, by_span: &[f64], leads: [f64; 2]) -> f64 {
        let [start, end] = leads.map(|lead| self.direct.at(self.direct.grid.origins[origin], by_span, lead));
        (end - start).max(0.0)
    }

    /// The count between two leads from now, the part that new sequences bring, and its variance. All are in units.
    pub fn window(&self, leads: [f64; 2]) -> [f64; 3] {
        let Direct { grid, series, .. } = &self.direct;
        let expected = self.within(0, &self.counts[0], leads);
        // Regular days say nothing of how regular their hours are.
        let dispersion = if leads[1] - leads[0] > 0.9 { self.dispersion } else { 1.0 };
        let variation = ranges::variation(grid, leads, dispersion, |origin, leads| {
            let [start, end] = leads.map(|lead| series.by(grid, grid.origins[origin] as f64 + lead));
            [self.within(origin, &self.counts[origin], leads), end - start]
        });
        let from_new = self.within(0, &self.from_new, leads).min(expected);
        let doubt = self.within(0, &self.doubts, leads).min(expected);
        [expected, from_new, dispersion * expected + variation * expected * expected + doubt * doubt]
    }

    /// The latest periods of about the length of a window that ends at this lead.
    pub fn recent(&self, lead: f64) -> Recent {
        let Direct { grid, series, seasons, .. } = &self.direct;
        let now = grid.past as f64;
        let span = grid.model.clock.between(grid.time(0.0), grid.now) / grid.step;
        let period = lead.max(1.0 / CELLS as f64).min(span / 4.0);
        // A change of the clocks must not shift the periods off whole steps.
        let period =
            if (period - period.round()).abs() < 0.05 && period > 0.5 { period.round() } else { period };
        let ends = |ago: usize| [ago + 1, ago].map(|ago| (now - ago as f64 * period).max(0.0));
        let periods = (0..PERIODS.min((span / period + 1e-6) as usize)).map(ends);
        let (counts, exposures) = periods
            .map(|[start, end]| {
                (
                    series.unit * (series.by(grid, end) - series.by(grid, start)),
                    seasons.between(start, end) / period,
                )
            })
            .unzip();
        let shown = lead.min((grid.end() - grid.past) as f64);
        let ahead = seasons.between(now, now + shown) * lead / shown.max(1e-300) / period;
        Recent { period: period * grid.step, counts, exposures, ahead, unit: series.unit }
    }
}
