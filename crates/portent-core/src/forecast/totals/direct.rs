//! The direct forecast of a series: its own level, times the calendar.

use std::ops::Range;

use super::Recent;
use super::grid::{CELLS, Grid, cumulative, within};
use super::seasons::{Dates, Seasons};
use super::smoothing::{Smoother, Weights};
use super::tally::Series;

/// The first bands of a forecast follow the latest cells, if a mean cell has at least this count.
const CELL_BANDS: usize = 2;
const BUSY_CELL: f64 = 1.0;
/// After those bands, each cell keeps this share of how far the one before it lay from the level of whole steps.
const FADING: f64 = 0.75;
/// A check and a chart see this many of the latest periods at most.
const PERIODS: usize = 60;

pub(super) struct Direct<'d> {
    pub grid: &'d Grid<'d>,
    pub series: Series,
    pub seasons: Seasons<'d>,
    pub steps: Smoother,
    cells: Option<Smoother>,
    /// The weights of the smoothing methods in each band.
    weights: Vec<Weights>,
}

/// The exposure from an origin to the end of each span.
pub(super) struct Exposure {
    /// With the hours, the weekdays and the holidays alone. This is operational time.
    pub weekly: Vec<f64>,
    pub whole: Vec<f64>,
    /// The season at the origin.
    season: f64,
}

impl Exposure {
    /// The exposure from the first of some rising positions to each of them.
    pub fn new(seasons: &Seasons, origin: usize, positions: impl Iterator<Item = f64>) -> Self {
        let (mut start, mut reached) = (None, [0.0_f64; 2]);
        let by_end = |position: f64| {
            let by = seasons.by(position);
            let start = start.get_or_insert(by);
            reached = [0, 1].map(|kind| reached[kind].max(by[kind] - start[kind]));
            (reached[0], reached[1])
        };
        let (weekly, whole) = positions.map(by_end).unzip();
        Self { weekly, whole, season: seasons.season(origin) }
    }

    pub fn spans(&self) -> Range<usize> {
        0..self.weekly.len() - 1
    }

    /// A span's length as it would be without the month and in the origin's season, and as it is.
    fn lengths(&self, span: usize) -> [f64; 2] {
        [self.season * within(&self.weekly, span), within(&self.whole, span)]
    }

    /// What the month and the year make of a count that a span would have in operational time.
    pub fn with_seasons(&self, span: usize, count: f64) -> f64 {
        let [without, with] = self.lengths(span);
        count * with / without.max(1e-12)
    }

    /// The inverse of [`Self::with_seasons`].
    pub fn without_seasons(&self, span: usize, count: f64) -> f64 {
        let [without, with] = self.lengths(span);
        count * without / with.max(1e-12)
    }
}

impl<'d> Direct<'d> {
    pub fn fit(dates: &'d Dates, series: Series, all: Option<&Seasons<'d>>) -> Self {
        let seasons = Seasons::fit(dates, &series, all);
        Self::with(dates.grid, series, seasons, 0)
    }

    /// The forecast of new sequences. Those of the first step may only have been going on when the log began.
    pub fn of_arrivals(dates: &'d Dates, series: Series, all: Option<&Seasons<'d>>) -> Self {
        let seasons = Seasons::fit(dates, &series, all);
        Self::with(dates.grid, series, seasons, if dates.grid.past > 4 { 2 } else { 0 })
    }

    /// The first `skipped` steps are left out of the level.
    fn with(grid: &'d Grid, series: Series, seasons: Seasons<'d>, skipped: usize) -> Self {
        let between = |positions: &mut dyn Iterator<Item = f64>| -> Vec<f64> {
            let by: Vec<f64> = positions.map(|position| seasons.by(position)[1]).collect();
            by.windows(2).map(|pair| (pair[1] - pair[0]).max(0.0)).collect()
        };
        let (mut counts, mut exposures) =
            (series.steps.clone(), between(&mut (0..=grid.past).map(|step| step as f64)));
        counts[..skipped].fill(0.0);
        exposures[..skipped].fill(0.0);
        let steps = Smoother::robust(&counts, &exposures);
        let first = grid.fine.max(skipped);
        let is_busy = steps.usual(first..grid.past) >= BUSY_CELL * (CELLS * (grid.past - first)) as f64;
        let cells = is_busy.then(|| {
            let mut positions =
                (CELLS * grid.fine..=CELLS * grid.past).map(|cell| cell as f64 / CELLS as f64);
            let exposures: Vec<f64> =
                between(&mut positions).into_iter().map(|own| own * CELLS as f64).collect();
            Smoother::new(&series.cells(), &exposures, 1.0)
        });
        let weights = |(band, spans): (usize, &Range<usize>)| match &cells {
            Some(cells) if band < CELL_BANDS => cells.weights(spans.clone()),
            _ => steps.weights(grid.leads[spans.start] as usize..grid.leads[spans.end].ceil() as usize),
        };
        let weights = grid.bands.iter().enumerate().map(weights).collect();
        Self { grid, series, seasons, steps, cells, weights }
    }

    pub fn exposure(&self, origin: usize) -> Exposure {
        let leads = &self.grid.leads[..=self.grid.spans_from(origin)];
        Exposure::new(&self.seasons, origin, leads.iter().map(|lead| origin as f64 + lead))
    }

    /// The count for a unit of exposure in each span from an origin.
    pub fn levels(&self, origin: usize) -> Vec<f64> {
        let grid = self.grid;
        let cells = self.cells.as_ref().filter(|_| origin > grid.fine);
        let by_cells = |band: usize, span: usize| {
            Some(
                CELLS as f64
                    * cells?.level(&self.weights[band], CELLS * (origin - grid.fine), span as f64 + 0.5),
            )
        };
        let mut levels: Vec<f64> = Vec::new();
        for (band, (spans, weights)) in grid.bands.iter().zip(&self.weights).enumerate() {
            for span in spans.start..spans.end.min(grid.spans_from(origin)) {
                let own = self.steps.level(weights, origin, grid.leads[span].midpoint(grid.leads[span + 1]));
                levels.push(match levels.last() {
                    _ if band < CELL_BANDS => by_cells(band, span).unwrap_or(own),
                    Some(before) if span < CELLS => own + FADING * (before - own),
                    _ => own,
                });
            }
        }
        levels
    }

    /// The count by the end of each span from an origin.
    pub fn counts(&self, origin: usize, exposure: &Exposure) -> Vec<f64> {
        cumulative(
            self.levels(origin)
                .iter()
                .zip(exposure.whole.windows(2))
                .map(|(level, by)| level * (by[1] - by[0])),
        )
    }

    /// What a recent shift of the level adds to the standard deviation of the count by the end of each span from now.
    pub fn doubts(&self) -> Vec<f64> {
        let of_cells = self.cells.as_ref().map_or(0.0, |cells| CELLS as f64 * cells.doubt());
        let level = |span: usize| self.steps.doubt().max(if span < CELLS { of_cells } else { 0.0 });
        let exposure = self.exposure(self.grid.past).whole;
        cumulative(exposure.windows(2).enumerate().map(|(span, by)| level(span) * (by[1] - by[0])))
    }

    /// What came between two leads from a past origin. Whole steps are counted as the level counts them.
    pub fn observed(&self, origin: usize, [start, end]: [f64; 2]) -> f64 {
        match start.fract() == 0.0 && end.fract() == 0.0 {
            true => self.steps.usual(origin + start as usize..origin + end as usize),
            false => {
                self.series.by(self.grid, origin as f64 + end)
                    - self.series.by(self.grid, origin as f64 + start)
            }
        }
    }

    /// The value at any lead of a count that is known by the end of each span. Within a span it follows the calendar,
    /// and past the last it goes on at the mean rate of the later half.
    pub fn at(&self, origin: usize, by_span: &[f64], lead: f64) -> f64 {
        let (leads, last) = (&self.grid.leads, by_span.len() - 1);
        if lead >= leads[last] {
            let rate = (by_span[last] - by_span[last / 2]) / (leads[last] - leads[last / 2]);
            return by_span[last] + rate * (lead - leads[last]);
        }
        let span = leads.partition_point(|&start| start <= lead).max(1) - 1;
        if lead == leads[span] {
            return by_span[span];
        }
        let [start, at, end] =
            [leads[span], lead, leads[span + 1]].map(|lead| self.seasons.by(origin as f64 + lead)[1]);
        let share = if end - start > 1e-12 {
            (at - start) / (end - start)
        } else {
            (lead - leads[span]) / (leads[span + 1] - leads[span])
        };
        by_span[span] + share.clamp(0.0, 1.0) * (by_span[span + 1] - by_span[span])
    }

    /// The latest periods of about the length of a window that ends at this lead.
    pub fn recent(&self, lead: f64) -> Recent {
        let Self { grid, series, seasons, .. } = self;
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
