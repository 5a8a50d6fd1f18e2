//! One group's backlog, from now and from each past origin: the model's forecast weighed against the direct one.

use super::Row;
use super::flows::{Flows, Sources};
use crate::forecast::distributions::count_range;
use crate::forecast::totals::arrivals::Cohorts;
use crate::forecast::totals::combine::{Factors, LEAST_DIRECT, Outlook, Trial, Weighing, beyond, recency};
use crate::forecast::totals::grid::{CELLS, add, cumulative, interpolate};
use crate::forecast::totals::open::ByOrigin;
use crate::forecast::totals::ranges;
use crate::question::Windows;

/// Each band takes at least this much of the share of the drift that the one before it takes.
const KEPT_DRIFT: f64 = 0.95;
/// A drift must leave at most this share of the errors of a steady backlog, or else it has only been lucky.
const PLAIN_DRIFT: f64 = 0.75;
/// A drift shows a limit on capacity, which the model cannot know. So it raises the direct forecast's least weight by this.
const OF_DRIFT: f64 = 0.25;
/// The latest error shows a change of pace if it is this many times the mean of up to this many before it.
const CHANGED: (f64, usize) = (2.5, 12);

/// How the forecasts are weighed at one lead.
struct Weighed {
    lead: f64,
    /// The share of the drift that the direct forecast takes.
    drift: f64,
    /// By origin.
    factors: Vec<Factors>,
    /// What a gap between today's forecasts, or a change of pace, adds to the standard deviation.
    doubt: f64,
}

/// The forecast from one origin: the backlog then, and the flows by the end of each span.
struct Path {
    open: f64,
    arrived: Vec<f64>,
    ended: Vec<f64>,
}

impl Path {
    /// The ends are what the backlog in each span leaves over. They cannot be undone, so it rises by no more than arrives.
    fn new(arrived: Vec<f64>, open: impl Fn(usize) -> f64) -> Self {
        let mut ended = vec![0.0];
        for span in 1..arrived.len() {
            ended.push((open(0) + arrived[span] - open(span)).max(ended[span - 1]));
        }
        Self { open: open(0), arrived, ended }
    }

    fn open(&self, span: usize) -> f64 {
        (self.open + self.arrived[span] - self.ended[span]).max(0.0)
    }
}

pub(super) struct Level<'d> {
    pub flows: Flows<'d>,
    /// By origin.
    paths: Vec<Path>,
    /// What is known today adds this to the standard deviation that past errors give, at the end of each span.
    doubts: Vec<f64>,
}

/// The share of the drift that would have served best at the end of a span, with the past origins' trials by it.
fn best_drift(flows: &Flows, sources: &[Sources], span: usize) -> (f64, Vec<Trial>) {
    let grid = flows.ends.grid;
    let with = |drift: f64| {
        let trial = |(origin, own): (usize, &Sources)| Trial {
            origin,
            modelled: own.modelled[span],
            in_hindsight: own.in_hindsight[span],
            direct: own.direct(span, drift),
            observed: flows.observed(grid.origins[origin] as f64 + grid.leads[span]),
        };
        let known = sources.iter().enumerate().skip(1).filter(|own| span < own.1.modelled.len());
        (drift, known.map(trial).collect::<Vec<_>>())
    };
    let error = |(_, trials): &(f64, Vec<Trial>)| -> f64 {
        trials.iter().map(|own| recency(own.origin) * (own.direct - own.observed).abs()).sum()
    };
    let steady = with(0.0);
    let best = [0.25, 0.5, 0.75, 1.0].map(with).into_iter().min_by(|a, b| error(a).total_cmp(&error(b)));
    best.filter(|best| error(best) < PLAIN_DRIFT * error(&steady)).unwrap_or(steady)
}

/// The mean of the direct forecast's latest three errors, and the latest one as far as it shows a change of pace.
fn latest_errors(trials: &[Trial]) -> [f64; 2] {
    let errors: Vec<f64> =
        trials.iter().take(1 + CHANGED.1).map(|own| (own.direct - own.observed).abs()).collect();
    let mean = |errors: &[f64]| errors.iter().sum::<f64>() / errors.len() as f64;
    let changed =
        if errors.len() > 3 { beyond(errors[0], CHANGED.0 * mean(&errors[1..]).max(1.0)) } else { 0.0 };
    [mean(&errors[..errors.len().min(3)]), changed * errors[0]]
}

/// Weighs the forecasts at the start, and at the end of each band of whole steps.
fn weigh(flows: &Flows, sources: &[Sources]) -> Vec<Weighed> {
    let (grid, now, cohorts) = (flows.ends.grid, &sources[0], Cohorts::new(&flows.arrivals));
    let mut all =
        vec![Weighed { lead: 0.0, drift: 0.0, factors: vec![[1.0, 0.0]; sources.len()], doubt: 0.0 }];
    let (mut weighing, mut drift) = (Weighing::new(grid, 1.0, Vec::new()), 0.0);
    // The latest errors are those within a week. They are taken to grow with the lead.
    let (mut errors, mut errors_lead) = ([0.0; 2], 1.0);
    for span in grid.bands.iter().map(|band| band.end).filter(|&span| span >= CELLS) {
        let (lead, (best, trials)) = (grid.leads[span], best_drift(flows, sources, span));
        if !trials.is_empty() {
            if lead <= 7.0 {
                (errors, errors_lead) = (latest_errors(&trials), lead);
            }
            // Errors far ahead are few and old, so a drift that holds nearer is not dropped at once.
            (drift, weighing) = (best.max(KEPT_DRIFT * drift), Weighing::new(grid, lead, trials));
        }
        let [error, changed] = errors.map(|own| own * (lead / errors_lead).powf(0.75));
        let change = cohorts.change(grid, &flows.ends.series.by_age, [0.0, lead]);
        let (own, doubt) = weighing.factors_now(Outlook {
            modelled: now.modelled[span],
            direct: now.direct(span, drift),
            implied: (now.drifting(span) + now.ended[span] * (1.0 - change)).max(0.0),
            errors: [0.0, error],
            least: LEAST_DIRECT + OF_DRIFT * drift,
        });
        let factors =
            [own].into_iter().chain((1..sources.len()).map(|origin| weighing.factors(origin))).collect();
        all.push(Weighed { lead, drift, factors, doubt: doubt.max(changed) });
    }
    all
}

impl<'d> Level<'d> {
    /// `staying` is as [`Flows::sources`] takes it. Between the leads at which the forecasts are weighed, the weights
    /// change evenly, so that the backlog makes no jump.
    pub fn new(flows: Flows<'d>, staying: &ByOrigin) -> Self {
        let grid = flows.ends.grid;
        let sources: Vec<Sources> =
            grid.origins.iter().zip(&staying.0).map(|(&origin, own)| flows.sources(origin, own)).collect();
        let weighed = weigh(&flows, &sources);
        let by_span = |of: &dyn Fn(&Weighed) -> f64| -> Vec<f64> {
            let (leads, values): (Vec<f64>, Vec<f64>) = weighed.iter().map(|own| (own.lead, of(own))).unzip();
            grid.leads.iter().map(|&lead| interpolate(&leads, &values, lead)).collect()
        };
        let (drifts, gaps) = (by_span(&|own| own.drift), by_span(&|own| own.doubt));
        // A shift in the arrivals matters only as far as those who arrive are still open.
        let still_open =
            |span: usize| (sources[0].modelled[span] / sources[0].arrived[span].max(1e-9)).min(1.0);
        let shifts = flows.arrivals.doubts().into_iter().enumerate();
        let doubts = shifts.map(|(span, shift)| gaps[span] + shift * still_open(span)).collect();
        let path = |(origin, own): (usize, &Sources)| {
            let [modelled, direct] = [0, 1].map(|kind| by_span(&|own| own.factors[origin][kind]));
            let open = |span: usize| {
                modelled[span] * own.modelled[span] + direct[span] * own.direct(span, drifts[span])
            };
            Path::new(own.arrived.clone(), open)
        };
        Self { paths: sources.iter().enumerate().map(path).collect(), flows, doubts }
    }

    /// Scales some groups so that their arrivals and their backlogs add up to those of all of them.
    pub fn reconcile(parts: &mut [Self], all: &Self) {
        let of = |Self { paths, .. }: &Self| -> [Vec<f64>; 2] {
            let arriving = paths[0].arrived.windows(2).map(|pair| pair[1] - pair[0]);
            [arriving.collect(), (0..paths[0].arrived.len()).map(|span| paths[0].open(span)).collect()]
        };
        let (mut sums, all) = ([Vec::new(), Vec::new()], of(all));
        for part in &*parts {
            sums.iter_mut().zip(of(part)).for_each(|(sums, own)| add(sums, &own, 1.0));
        }
        for part in parts {
            let own = of(part);
            let scaled =
                |kind: usize, span: usize| own[kind][span] * all[kind][span] / sums[kind][span].max(1e-100);
            let arrived = cumulative((0..own[0].len()).map(|span| scaled(0, span)));
            part.paths[0] = Path::new(arrived, |span| scaled(1, span));
        }
    }

    /// The arrivals by a lead from an origin, and the number that are then open.
    fn at(&self, origin: usize, lead: f64) -> [f64; 2] {
        let (Flows { arrivals, ends, .. }, path) = (&self.flows, &self.paths[origin]);
        let (step, last) = (ends.grid.origins[origin], path.arrived.len() - 1);
        let arrived = arrivals.at(step, &path.arrived, lead);
        match lead < ends.grid.leads[last] {
            true => [arrived, (path.open + arrived - ends.at(step, &path.ended, lead)).max(0.0)],
            false => [arrived, path.open(last)],
        }
    }

    pub fn rows(&self, windows: &Windows) -> Vec<Row> {
        let mut before = [0.0, self.flows.open];
        let row = |(start, end): (f64, f64)| {
            let lead = self.flows.ends.grid.lead(end);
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
        let grid = self.flows.ends.grid;
        let expected = |origin: usize, lead: f64| {
            let [arrived, open] = self.at(origin, lead);
            (open, (2.0 * arrived + self.paths[origin].open - open).clamp(0.0, open))
        };
        let variation = ranges::variation(grid, [(lead - 1.0).max(0.0), lead], 1.0, |origin, [_, lead]| {
            let (open, luck) = expected(origin, lead);
            [luck, luck + self.flows.observed(grid.origins[origin] as f64 + lead) - open]
        });
        let (open, luck) = expected(0, lead);
        let doubt = interpolate(&grid.leads, &self.doubts, lead).max(0.0).min(open);
        luck + variation * luck * luck + doubt * doubt
    }
}
