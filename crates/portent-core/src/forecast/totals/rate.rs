//! One series' forecast, from now and from each past origin. Every window is a sum of it.

use super::arrivals::Arrivals;
use super::combine::{Trial, Weighing};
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
    dispersion: f64,
}

/// What the two sources bring from one origin by the end of each span, and what the direct forecast says.
struct Sources {
    modelled: Vec<f64>,
    from_new: Vec<f64>,
    direct: Vec<f64>,
}

/// The arrivals from each origin, at an even pace in operational time and in the season of the origin. The calendar of
/// each series that they feed is applied afterwards.
pub(super) fn even_arrivals(arrivals: &Direct) -> Vec<Arrivals> {
    let grid = arrivals.grid;
    let from = |&origin: &usize| {
        let (levels, season) = (arrivals.levels(origin), arrivals.seasons.season(origin));
        let counts = cumulative(
            levels
                .iter()
                .zip(grid.leads.windows(2))
                .map(|(level, leads)| season * level * (leads[1] - leads[0])),
        );
        Arrivals { times: grid.leads[..counts.len()].to_vec(), counts }
    };
    grid.origins.iter().map(from).collect()
}

impl Sources {
    /// `open` gives what open sequences bring by each of the grid's knots. It is empty if there are none.
    fn new(direct: &Direct, origin: usize, open: Option<&[f64]>, arrivals: &Arrivals) -> Self {
        let exposure @ Exposure { weekly, whole } = &direct.exposure(origin);
        let own = direct.counts(origin, exposure);
        let Some(open) = open else {
            return Self { modelled: own.clone(), from_new: Vec::new(), direct: own };
        };
        let (grid, season) = (direct.grid, direct.seasons.season(origin));
        let in_spans = |by: &dyn Fn(f64) -> f64| -> Vec<f64> {
            let by: Vec<f64> = weekly.iter().map(|&time| if time > 0.0 { by(time) } else { 0.0 }).collect();
            // Operational time holds the week. The month and the year scale what comes in it.
            let scale = |span: usize| {
                (whole[span + 1] - whole[span]) / (weekly[span + 1] - weekly[span]).max(1e-12) / season
            };
            (0..weekly.len() - 1).map(|span| (by[span + 1] - by[span]).max(0.0) * scale(span)).collect()
        };
        let old = in_spans(&|time| {
            if open.is_empty() { 0.0 } else { interpolate(&grid.knots, open, time) / direct.series.unit }
        });
        let new = in_spans(&|time| arrivals.brought(grid, &direct.series.by_age, time));
        let modelled = cumulative(old.iter().zip(&new).map(|(old, new)| old + new));
        Self { modelled, from_new: cumulative(new), direct: own }
    }
}

impl<'d> Rate<'d> {
    /// `open` has an entry for now, and for the past origins if the model was asked on those too.
    pub fn new(direct: Direct<'d>, open: &[Vec<f64>], arrivals: &[Arrivals]) -> Self {
        let grid = direct.grid;
        let sources: Vec<Sources> = (grid.origins.iter().zip(arrivals).enumerate())
            .map(|(index, (&origin, arrivals))| {
                Sources::new(&direct, origin, open.get(index).map(Vec::as_slice), arrivals)
            })
            .collect();
        let trial = |origin: usize, spans: [usize; 2]| {
            let (own, step) = (&sources[origin], grid.origins[origin]);
            let [start, end] = spans.map(|span| grid.leads[span]);
            let observed = match start.fract() == 0.0 && end.fract() == 0.0 {
                true => direct.steps.usual(step + start as usize..step + end as usize),
                false => {
                    direct.series.by(grid, step as f64 + end) - direct.series.by(grid, step as f64 + start)
                }
            };
            let [modelled, direct] = [&own.modelled, &own.direct].map(|by| by[spans[1]] - by[spans[0]]);
            Trial { origin, modelled, direct, observed }
        };
        // The model's relative error between each origin and the one before it, beyond luck.
        let surprise = |origin: usize| {
            let Some(&before) = grid.origins.get(origin + 1).filter(|_| origin + 1 < open.len()) else {
                return 1.0;
            };
            let Trial { modelled, observed, .. } =
                trial(origin + 1, [0, CELLS - 1 + (grid.origins[origin] - before).min(7)]);
            let larger = modelled.max(observed).max(1.0);
            ((modelled - observed).abs() - larger.sqrt()).max(0.0) / larger
        };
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
            for (origin, (own, counts)) in sources.iter().zip(&mut counts).enumerate() {
                let spans = band.start..band.end.min(own.direct.len() - 1);
                let within = |by: &[f64]| by.get(spans.start).map_or(0.0, |start| by[spans.end] - start);
                let factors =
                    weighing.factors(origin, [within(&own.modelled), within(&own.direct)], surprise(origin));
                for span in spans {
                    let [modelled, direct] = [&own.modelled, &own.direct].map(|by| by[span + 1] - by[span]);
                    let count = factors[0] * modelled + factors[1] * direct;
                    counts.push(counts[span] + count);
                    if origin == 0 {
                        let share = (own.from_new[span + 1] - own.from_new[span]) / modelled.max(1e-300);
                        from_new.push(from_new[span] + count * share.min(1.0));
                    }
                }
            }
        }
        Self { dispersion: direct.steps.dispersion(), direct, counts, from_new }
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
        [expected, from_new, dispersion * expected + variation * expected * expected]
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
