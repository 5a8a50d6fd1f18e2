//! One series' forecast, from now and from each past origin. Every window is a sum of it.

use std::ops::Range;

use super::arrivals::{Arrivals, NewSequences};
use super::combine::{LEAST_DIRECT, Outlook, Trial, Weighing};
use super::direct::Direct;
use super::grid::{CELLS, cumulative, interpolate, within};
use super::open::Open;
use super::ranges;

pub(super) struct Rate<'d> {
    pub direct: Direct<'d>,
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
    fn new(
        direct: &Direct,
        origin: usize,
        open: Option<&Vec<f64>>,
        (expected, actual): &(Arrivals, Option<Arrivals>),
    ) -> Self {
        let (grid, exposure) = (direct.grid, direct.exposure(origin));
        let own = direct.counts(origin, &exposure);
        let Some(open) = open else {
            return Self {
                modelled: own.clone(),
                from_new: Vec::new(),
                in_hindsight: Vec::new(),
                direct: own,
            };
        };
        let by_span = |by: &dyn Fn(f64) -> f64| -> Vec<f64> {
            let by: Vec<f64> =
                exposure.weekly.iter().map(|&time| if time > 0.0 { by(time) } else { 0.0 }).collect();
            cumulative(exposure.spans().map(|span| exposure.with_seasons(span, within(&by, span).max(0.0))))
        };
        let old = by_span(&|time| by_knots(direct, open, time));
        let brought =
            |arrivals: &Arrivals| by_span(&|time| arrivals.brought(grid, &direct.series.by_age, time));
        let with_old = |new: &[f64]| old.iter().zip(new).map(|(old, new)| old + new).collect();
        let from_new = brought(expected);
        let in_hindsight = actual.as_ref().map_or(Vec::new(), |actual| with_old(&brought(actual)));
        Self { modelled: with_old(&from_new), from_new, in_hindsight, direct: own }
    }

    /// What the model and the direct forecast expect in some spans.
    fn over(&self, spans: &Range<usize>) -> [f64; 2] {
        [&self.modelled, &self.direct].map(|by| by[spans.end] - by[spans.start])
    }

    /// How the forecasts of some spans fared, from the past origin with this index.
    fn trial(&self, direct: &Direct, origin: usize, spans: &Range<usize>) -> Trial {
        let grid = direct.grid;
        let observed =
            direct.observed(grid.origins[origin], [grid.leads[spans.start], grid.leads[spans.end]]);
        let in_hindsight = self.in_hindsight[spans.end] - self.in_hindsight[spans.start];
        let [modelled, direct] = self.over(spans);
        Trial { origin, modelled, in_hindsight, direct, observed }
    }
}

/// A sum that is known by each of the grid's knots, at any time and in the series' unit. An empty one is zero.
fn by_knots(direct: &Direct, sums: &[f64], time: f64) -> f64 {
    if sums.is_empty() { 0.0 } else { interpolate(&direct.grid.knots, sums, time) / direct.series.unit }
}

/// The relative errors from one origin to the next: the model's latest beyond luck, and the mean of the direct
/// forecast's latest three. `asked` are the origins on which the model was asked.
fn latest_errors(direct: &Direct, asked: &[Sources]) -> [f64; 2] {
    let origins = &direct.grid.origins;
    let errors = |origin: usize| {
        let steps = (origins[origin - 1] - origins[origin]).min(7);
        let Trial { modelled, observed, direct, .. } =
            asked[origin].trial(direct, origin, &(0..CELLS - 1 + steps));
        let [larger, other] = [modelled, direct].map(|own| own.max(observed).max(1.0));
        [((modelled - observed).abs() - larger.sqrt()).max(0.0) / larger, (direct - observed).abs() / other]
    };
    let latest: Vec<[f64; 2]> = (1..asked.len().min(4)).map(errors).collect();
    let mean = latest.iter().map(|own| own[1]).sum::<f64>() / latest.len() as f64;
    latest.first().map_or([1.0; 2], |first| [first[0], mean])
}

/// The trials of a band, from each past origin that has seen it pass.
fn trials(direct: &Direct, asked: &[Sources], band: &Range<usize>) -> Vec<Trial> {
    let grid = direct.grid;
    let is_known = |&origin: &usize| {
        let step = grid.origins[origin];
        grid.spans_from(step) >= band.end && (band.start >= CELLS || step >= grid.fine)
    };
    (1..asked.len()).filter(is_known).map(|origin| asked[origin].trial(direct, origin, band)).collect()
}

impl<'d> Rate<'d> {
    /// The direct forecast alone.
    pub fn of_direct(direct: Direct<'d>) -> Self {
        let from = |&origin: &usize| direct.counts(origin, &direct.exposure(origin));
        let (counts, doubts) = (direct.grid.origins.iter().map(from).collect(), direct.doubts());
        Self {
            dispersion: direct.steps.dispersion(),
            from_new: vec![0.0; doubts.len()],
            direct,
            counts,
            doubts,
        }
    }

    /// The direct forecast, weighed in each band against what the open and the new sequences bring of one sign.
    pub fn new(direct: Direct<'d>, (open, sign): (&Open, usize), new: &NewSequences) -> Self {
        let (grid, excess, open) = (direct.grid, open.excess(direct.grid, sign), &open.signs[sign].0);
        let sources: Vec<Sources> = (grid.origins.iter().zip(&new.by_origin).enumerate())
            .map(|(index, (&origin, arrivals))| Sources::new(&direct, origin, open.get(index), arrivals))
            .collect();
        let (now, asked) = (&sources[0], &sources[..open.len()]);
        let errors = latest_errors(&direct, asked);
        let outlook = |band: &Range<usize>| {
            let ([modelled, own], leads) = (now.over(band), [grid.leads[band.start], grid.leads[band.end]]);
            let [before, by_end] = leads.map(|lead| by_knots(&direct, &excess, lead));
            let implied = own * new.cohorts.change(grid, &direct.series.by_age, leads) + by_end - before;
            let errors = [errors[0] * modelled.max(own), (errors[1] * own).max(own.sqrt())];
            Outlook { modelled, direct: own, implied, errors, least: LEAST_DIRECT }
        };
        let (mut counts, mut doubts) = (vec![vec![0.0]; sources.len()], Vec::new());
        let mut weighing = Weighing::new(grid, 1.0, Vec::new());
        for band in &grid.bands {
            // A distance that no past origin shows is weighed as the furthest that one does.
            let trials = trials(&direct, asked, band);
            if !trials.is_empty() {
                weighing = Weighing::new(grid, grid.leads[band.end], trials);
            }
            let (factors_now, doubt) = weighing.factors_now(outlook(band));
            doubts.extend(
                band.clone().map(|span| doubt * within(&now.direct, span) / now.over(band)[1].max(1e-300)),
            );
            for (origin, (own, counts)) in sources.iter().zip(&mut counts).enumerate() {
                let factors = if origin == 0 { factors_now } else { weighing.factors(origin) };
                for span in band.start..band.end.min(own.direct.len() - 1) {
                    let [modelled, direct] = own.over(&(span..span + 1));
                    counts.push(counts[span] + factors[0] * modelled + factors[1] * direct);
                }
            }
        }
        let share_of_new =
            |span| (within(&now.from_new, span) / within(&now.modelled, span).max(1e-300)).min(1.0);
        let from_new =
            cumulative((0..doubts.len()).map(|span| within(&counts[0], span) * share_of_new(span)));
        let doubts = cumulative(doubts).iter().zip(direct.doubts()).map(|(gap, shift)| gap + shift).collect();
        Self { dispersion: direct.steps.dispersion(), direct, counts, from_new, doubts }
    }

    pub fn unit(&self) -> f64 {
        self.direct.series.unit
    }

    /// Scales the rates of some groups, span by span, so that they add up to that of all of them.
    pub fn reconcile(parts: &mut [&mut Self], all: &Self) {
        let in_span = |own: &Self, span: usize| own.unit() * within(&own.counts[0], span);
        let scale =
            |span| in_span(all, span) / parts.iter().map(|own| in_span(own, span)).sum::<f64>().max(1e-100);
        let scales: Vec<f64> = (0..all.from_new.len() - 1).map(scale).collect();
        for part in parts {
            for by in [&mut part.counts[0], &mut part.from_new] {
                *by = cumulative(by.windows(2).zip(&scales).map(|(pair, scale)| (pair[1] - pair[0]) * scale));
            }
        }
    }

    fn between(&self, origin: usize, by_span: &[f64], leads: [f64; 2]) -> f64 {
        let [start, end] = leads.map(|lead| self.direct.at(self.direct.grid.origins[origin], by_span, lead));
        (end - start).max(0.0)
    }

    /// The count between two leads from now, the part that new sequences bring, and its variance. All are in units.
    pub fn window(&self, leads: [f64; 2]) -> [f64; 3] {
        let Direct { grid, series, .. } = &self.direct;
        let expected = self.between(0, &self.counts[0], leads);
        // Regular days say nothing of how regular their hours are.
        let dispersion = if leads[1] - leads[0] > 0.9 { self.dispersion } else { 1.0 };
        let variation = ranges::variation(grid, leads, dispersion, |origin, leads| {
            let [start, end] = leads.map(|lead| series.by(grid, grid.origins[origin] as f64 + lead));
            [self.between(origin, &self.counts[origin], leads), end - start]
        });
        let from_new = self.between(0, &self.from_new, leads).min(expected);
        let doubt = self.between(0, &self.doubts, leads).min(expected);
        [expected, from_new, dispersion * expected + variation * expected * expected + doubt * doubt]
    }
}
