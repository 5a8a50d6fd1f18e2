//! The number of open sequences ahead: those open now, plus those that arrive, less those that end.
//!
//! What is forecast and weighed is that number itself, since small errors in the two flows would add up in it. The
//! model's forecast follows each open sequence and each arrival to its end. The direct one lies between a backlog that
//! stays as it is and one whose ends go on at their own pace, as they do in a queue.

use super::arrivals::Arrivals;
use super::combine::{HALF_LIFE, Outlook, Trial, Weighing};
use super::direct::Direct;
use super::grid::{CELLS, Grid, interpolate};
use super::groups::Groups;
use super::open::{Sample, add};
use super::seasons::Dates;
use super::tally::{Counting, Key, Tally};
use super::{check, ranges};
use crate::error::{Error, Result};
use crate::event::Time;
use crate::forecast::distributions::count_range;
use crate::model::Tracker;
use crate::progress::Progress;
use crate::question::{EndTable, Origin, Query, Windows};

/// Each band takes at least this much of the share of the drift that the one before it takes.
const KEPT_DRIFT: f64 = 0.95;
/// A drift must leave at most this share of the errors of a steady backlog, or else it has only been lucky.
const PLAIN_DRIFT: f64 = 0.75;
/// A drift builds up until the backlog has been replaced this many times.
const TURNOVERS: f64 = 4.0;

#[derive(Debug, Clone, Copy)]
pub struct Row {
    /// The window's start and end, as times from now.
    pub start: f64,
    pub end: f64,
    pub arrived: f64,
    pub ended: f64,
    /// The number that are open at the window's end, with its 10% and 90% points.
    pub open: f64,
    pub low: f64,
    pub high: f64,
}

/// One group's backlog.
#[derive(Debug, Clone)]
pub struct Backlog {
    pub now: Time,
    pub group: Option<String>,
    pub open: u64,
    pub rows: Vec<Row>,
}

/// The backlog of each group of the sequences that meet the query's conditions.
pub fn backlog<'m>(
    query: &Query<'m>,
    group_by: Option<&str>,
    windows: &Windows,
    progress: &dyn Progress,
) -> Result<Vec<Backlog>> {
    let (model, now) = (query.model, check(query)?);
    if model.ends.is_endless || !model.ends.exist() {
        return Err(Error::data("the model takes no sequence to end, so there is no backlog")
            .with_fix("name the types that end one: «train fresh» with ‹end=TYPE›"));
    }
    let grid = &Grid::new(model, [query.summary.start, now], windows.horizon());
    let groups = &Groups::read(query, group_by, now)?;
    let ends = EndTable::count_until(query.log(), model, now)?;
    let tally = Tally::read(query, grid, groups, &Counting::Spells(&ends))?;
    // For an open sequence, the chance that it is still open at the end of each span. One that may be over already
    // stays on the list until its silence shows that.
    let ask = |tracker: &mut Tracker<'m>, origin: &Origin| -> Option<Vec<f64>> {
        let end = (!tracker.is_over(origin.silence)).then(|| tracker.forecast(origin.silence))??.end();
        let open = (1.0 - end.chance(0.0)).max(1e-9);
        Some(
            grid.leads
                .iter()
                .map(|lead| if *lead > 0.0 { (1.0 - end.chance(lead * grid.step)) / open } else { 1.0 })
                .collect(),
        )
    };
    let mut staying = vec![vec![vec![0.0; grid.leads.len()]; grid.origins.len()]; groups.count()];
    for sample in
        [Sample::now(query, grid, groups, true), Sample::past(query, grid, groups, &tally.importance())]
    {
        sample.map(Tracker::replay, progress, ask, |origin, [group, date], chances| {
            add(&mut staying[group][date], &chances.unwrap_or_default(), origin.weight);
        })?;
    }
    if groups.count() > 1 {
        let mut all = vec![Vec::new(); grid.origins.len()];
        for (date, own) in staying.iter().flat_map(|own| own.iter().enumerate()) {
            add(&mut all[date], own, 1.0);
        }
        staying.push(all);
    }
    let dates = Dates::new(grid);
    let mut flows: Vec<Flows> =
        staying.iter().enumerate().map(|(group, own)| Flows::new(&dates, &tally, group, own)).collect();
    if let [parts @ .., all] = &mut flows[..] {
        Flows::reconcile(parts, all);
    }
    let backlog = |(group, flows): (&Option<String>, &Flows)| Backlog {
        now,
        group: group.clone(),
        open: flows.open[0][0].round() as u64,
        rows: flows.rows(windows),
    };
    Ok(groups.names.iter().zip(&flows).map(backlog).collect())
}

/// The backlog at the end of each span from one origin, by each method.
struct Sources {
    modelled: Vec<f64>,
    /// The model's, if it had known the arrivals.
    in_hindsight: Vec<f64>,
    /// If as many end as arrive, and if the ends go on at their own level.
    steady: Vec<f64>,
    drifting: Vec<f64>,
    /// The share of the drift between those two that can build up before the open sequences have been replaced.
    lasting: Vec<f64>,
}

impl Sources {
    /// The direct forecast, which takes this share of the drift.
    fn direct(&self, span: usize, drift: f64) -> f64 {
        (self.steady[span] + drift * self.lasting[span] * (self.drifting[span] - self.steady[span])).max(0.0)
    }
}

/// One group's arrivals and ends.
struct Flows<'d> {
    arrivals: Direct<'d>,
    ends: Direct<'d>,
    /// By origin, the arrivals by the end of each span, and the number that are then open.
    arrived: Vec<Vec<f64>>,
    open: Vec<Vec<f64>>,
    /// What is known today adds this to the standard deviation that past errors give, at the end of each span.
    doubts: Vec<f64>,
}

impl<'d> Flows<'d> {
    /// `staying` gives, by origin, how many of the sequences that were open then still are at the end of each span.
    fn new(dates: &'d Dates, tally: &Tally, group: usize, staying: &[Vec<f64>]) -> Self {
        let grid = dates.grid;
        let arrivals = Direct::of_arrivals(dates, tally.series(group, Key::Arrivals), None);
        let ends = Direct::fit(dates, tally.series(group, Key::Ends), Some(&arrivals.seasons));
        let mut own =
            Self { arrivals, ends, arrived: Vec::new(), open: vec![vec![staying[0][0]]], doubts: Vec::new() };
        let mut sources: Vec<Sources> = Vec::new();
        for (&origin, staying) in grid.origins.iter().zip(staying) {
            let exposure = own.arrivals.exposure(origin);
            let expected =
                Arrivals { counts: own.arrivals.counts(origin, &exposure), times: exposure.weekly };
            let exposure = own.ends.exposure(origin);
            let (ended, times) = (own.ends.counts(origin, &exposure), exposure.weekly);
            let open = own.observed(origin as f64);
            // The backlog at the origin is known, so the sample of its sequences need only give the share that stays.
            let stays = |span: usize| if staying[0] > 0.0 { open * staying[span] / staying[0] } else { open };
            let modelled = |arrivals: &Arrivals| {
                let ended = |span: usize| arrivals.brought(grid, &own.ends.series.by_age, times[span]);
                (0..times.len())
                    .map(|span| stays(span) + (arrivals.counts[span] - ended(span)).max(0.0))
                    .collect()
            };
            // As the open sequences are replaced, the backlog returns to its mean on the latest origins.
            let latest: Vec<f64> = grid
                .origins
                .iter()
                .filter(|&&own| own <= origin)
                .take(4)
                .map(|&earlier| own.observed(earlier as f64))
                .collect();
            let mean = latest.iter().sum::<f64>() / latest.len() as f64;
            let steady = (0..times.len()).map(|span| {
                let replaced = if staying[0] > 0.0 {
                    1.0 - staying[span] / staying[0]
                } else {
                    grid.leads[span].min(1.0)
                };
                (open + replaced.powi(2) * (mean - open) + expected.counts[span] - expected.by(times[span]))
                    .max(0.0)
            });
            let came = |lead: &f64| {
                own.arrivals.series.by(grid, origin as f64 + lead)
                    - own.arrivals.series.by(grid, origin as f64)
            };
            let actual = Arrivals {
                times: expected.times.clone(),
                counts: grid.leads[..times.len()].iter().map(came).collect(),
            };
            sources.push(Sources {
                modelled: modelled(&expected),
                in_hindsight: modelled(&actual),
                steady: steady.collect(),
                lasting: ended.iter().map(|ended| (TURNOVERS * open / ended.max(1e-9)).min(1.0)).collect(),
                drifting: expected
                    .counts
                    .iter()
                    .zip(ended)
                    .map(|(arrived, ended)| open + arrived - ended)
                    .collect(),
            });
            own.arrived.push(expected.counts);
        }
        (own.open, own.doubts) = own.combined(&sources);
        own.keep_ends_rising();
        own
    }

    /// The number that were open at a past position.
    fn observed(&self, position: f64) -> f64 {
        let grid = self.ends.grid;
        let since = |own: &Direct| own.series.by(grid, grid.past as f64) - own.series.by(grid, position);
        (self.open[0][0] - since(&self.arrivals) + since(&self.ends)).max(0.0)
    }

    /// The share of the drift that would have served best at the end of a span, with the past origins' trials by it.
    fn trials(&self, sources: &[Sources], span: usize) -> Option<(f64, Vec<Trial>)> {
        let grid = self.ends.grid;
        let with = |drift: f64| {
            let trial = |(origin, own): (usize, &Sources)| Trial {
                origin,
                modelled: own.modelled[span],
                in_hindsight: own.in_hindsight[span],
                direct: own.direct(span, drift),
                observed: self.observed(grid.origins[origin] as f64 + grid.leads[span]),
            };
            let known = sources.iter().enumerate().skip(1).filter(|own| span < own.1.modelled.len());
            (drift, known.map(trial).collect::<Vec<_>>())
        };
        let error = |(_, trials): &(f64, Vec<Trial>)| -> f64 {
            trials
                .iter()
                .map(|own| (-(own.origin as f64) / HALF_LIFE).exp2() * (own.direct - own.observed).abs())
                .sum()
        };
        let best =
            [0.0, 0.25, 0.5, 0.75, 1.0].map(with).into_iter().min_by(|a, b| error(a).total_cmp(&error(b)));
        let steady = with(0.0);
        let best = best.filter(|best| error(best) <= PLAIN_DRIFT * error(&steady)).unwrap_or(steady);
        (!best.1.is_empty()).then_some(best)
    }

    /// The backlog from each origin, and today's doubts. The two forecasts are weighed at the end of each band. Between
    /// those ends the factors change evenly, so that the backlog makes no jump.
    fn combined(&self, sources: &[Sources]) -> (Vec<Vec<f64>>, Vec<f64>) {
        let grid = self.ends.grid;
        let cohorts = Arrivals::of_whole_log(&self.arrivals);
        // At the start, and at the end of each band.
        let (mut leads, mut drifts, mut doubts) = (vec![0.0], vec![0.0], vec![0.0]);
        let mut factors = vec![[vec![1.0], vec![0.0]]; sources.len()];
        let (mut weighing, mut drift, mut error) = (Weighing::new(grid, 1.0, Vec::new()), 0.0, (0.0, 1.0));
        for band in grid.bands.iter().filter(|band| band.end >= CELLS) {
            let (lead, now) = (grid.leads[band.end], &sources[0]);
            if let Some((best, trials)) = self.trials(sources, band.end) {
                // The direct forecast's latest errors are those within a week, which are taken to grow with the lead.
                if lead <= 7.0 {
                    let latest = &trials[..trials.len().min(3)];
                    error = (
                        latest.iter().map(|own| (own.direct - own.observed).abs()).sum::<f64>()
                            / latest.len() as f64,
                        lead,
                    );
                }
                // Errors far ahead are few and old, so a drift that holds nearer is not dropped at once.
                (drift, weighing) = (best.max(KEPT_DRIFT * drift), Weighing::new(grid, lead, trials));
            }
            let ended = self.open[0][0] + self.arrived[0][band.end] - now.drifting[band.end];
            let change = cohorts.change(grid, &self.ends.series.by_age, [0.0, lead]);
            let (own, doubt) = weighing.factors_now(Outlook {
                modelled: now.modelled[band.end],
                direct: now.direct(band.end, drift),
                implied: (now.drifting[band.end] + ended * (1.0 - change)).max(0.0),
                errors: [0.0, error.0 * (lead / error.1).powf(0.75)],
            });
            for (origin, factors) in factors.iter_mut().enumerate() {
                for (all, factor) in
                    factors.iter_mut().zip(if origin == 0 { own } else { weighing.factors(origin) })
                {
                    all.push(factor);
                }
            }
            leads.push(lead);
            drifts.push(drift);
            doubts.push(doubt);
        }
        let at = |values: &[f64], span: usize| interpolate(&leads, values, grid.leads[span]);
        let combine = |(own, factors): (&Sources, &[Vec<f64>; 2])| {
            let value = |span| {
                at(&factors[0], span) * own.modelled[span]
                    + at(&factors[1], span) * own.direct(span, at(&drifts, span))
            };
            (0..own.modelled.len()).map(value).collect()
        };
        // A shift in the arrivals matters only as far as those who arrive are still open.
        let still_open = |span: usize| (sources[0].modelled[span] / self.arrived[0][span].max(1e-9)).min(1.0);
        let shifts = self.arrivals.doubts().into_iter().enumerate();
        let doubts = shifts.map(|(span, shift)| at(&doubts, span) + shift * still_open(span)).collect();
        (sources.iter().zip(&factors).map(combine).collect(), doubts)
    }

    /// Lowers the backlog where it would rise by more than what arrives.
    fn keep_ends_rising(&mut self) {
        for (open, arrived) in self.open.iter_mut().zip(&self.arrived) {
            for span in 1..open.len() {
                open[span] = open[span].min(open[span - 1] + arrived[span] - arrived[span - 1]);
            }
        }
    }

    /// Scales some groups so that their arrivals and their backlogs add up to those of all of them.
    fn reconcile(parts: &mut [Self], all: &Self) {
        let arriving =
            |own: &Self| -> Vec<f64> { own.arrived[0].windows(2).map(|pair| pair[1] - pair[0]).collect() };
        let (mut arrivals, mut open) = (Vec::new(), Vec::new());
        for part in &*parts {
            add(&mut arrivals, &arriving(part), 1.0);
            add(&mut open, &part.open[0], 1.0);
        }
        let scaled = |own: &[f64], sums: &[f64], all: &[f64]| -> Vec<f64> {
            (0..own.len()).map(|span| own[span] * all[span] / sums[span].max(1e-100)).collect()
        };
        for part in parts {
            part.arrived[0] = super::grid::cumulative(scaled(&arriving(part), &arrivals, &arriving(all)));
            part.open[0] = scaled(&part.open[0], &open, &all.open[0]);
            part.keep_ends_rising();
        }
    }

    /// The arrivals by a lead from an origin, and the number that are then open.
    fn at(&self, origin: usize, lead: f64) -> [f64; 2] {
        let (grid, arrived, open) = (self.ends.grid, &self.arrived[origin], &self.open[origin]);
        let by_lead = self.arrivals.at(grid.origins[origin], arrived, lead);
        if lead >= grid.leads[open.len() - 1] {
            return [by_lead, open[open.len() - 1]];
        }
        let ended: Vec<f64> =
            arrived.iter().zip(open).map(|(arrived, own)| open[0] + arrived - own).collect();
        [by_lead, (open[0] + by_lead - self.ends.at(grid.origins[origin], &ended, lead)).max(0.0)]
    }

    fn rows(&self, windows: &Windows) -> Vec<Row> {
        let grid = self.ends.grid;
        let mut before = [0.0, self.open[0][0]];
        let row = |(start, end): (f64, f64)| {
            let lead = grid.lead(end);
            let [by_end, open] = self.at(0, lead);
            let arrived = by_end - before[0];
            let open = open.min(before[1] + arrived);
            let ended = before[1] + arrived - open;
            before = [by_end, open];
            let [low, high] = count_range(open, self.variance(lead));
            Row { start, end, arrived, ended, open, low, high }
        };
        windows.spans().map(row).collect()
    }

    /// The variance of the backlog at a lead. By luck alone it is that of the flows so far, until the sequences that
    /// are open now have been replaced, and then that of a Poisson count. Errors are taken relative to that.
    fn variance(&self, lead: f64) -> f64 {
        let grid = self.ends.grid;
        let expected = |origin: usize, lead: f64| {
            let [arrived, open] = self.at(origin, lead);
            (open, (2.0 * arrived + self.open[origin][0] - open).clamp(0.0, open))
        };
        let variation = ranges::variation(grid, [(lead - 1.0).max(0.0), lead], 1.0, |origin, [_, lead]| {
            let (open, luck) = expected(origin, lead);
            [luck, luck + self.observed(grid.origins[origin] as f64 + lead) - open]
        });
        let (open, luck) = expected(0, lead);
        let doubt = interpolate(&grid.leads, &self.doubts, lead).min(open);
        luck + variation * luck * luck + doubt * doubt
    }
}
