//! Fits the Pareto/NBD model to a log whose sequences go on, and finds its weight beside the survival networks.

use super::landmarks::LOOKAHEAD;
use super::plan::{Reach, Source, Span, runs};
use crate::error::Result;
use crate::event::{Event, Tail, Time};
use crate::model::fitted::Ensemble;
use crate::model::survival::pareto_nbd::{ParetoNbd, Population, Visits, later_classes};
use crate::model::survival::{AFTER_INSTANT, Marginals};
use crate::model::{Fitted, Model, Survival};
use crate::parallel;
use crate::random::low_discrepancy;

/// The fit takes at least and at most this many sequences, and at most about this many events.
const SEQUENCES: [usize; 2] = [50, 12_000];
const MOST_EVENTS: f64 = 400_000.0;
/// The weights are found on at most this many sequences.
const CHECKED: usize = 3000;
/// The two models are compared on the dates that leave these shares of the log, and over these shares of what is left.
const DATES: [f64; 3] = [0.5, 0.3, 0.15];
const HORIZONS: [f64; 3] = [1.0 / 16.0, 0.25, 1.0];
/// The networks have learned those dates, and so look better there than they are. So the Pareto/NBD model gets the
/// largest weight, up to the first number, that raises the squared error there by no more than the second.
const MOST_WEIGHT: f64 = 0.6;
const TOLERANCE: f64 = 0.02;

/// `None` unless the log is one of sequences that come again and again, as customers do.
pub(super) fn fit(
    source: Source,
    model: &Model,
    (fitted, survival): (&Fitted, &Survival),
    end: Time,
) -> Result<Option<ParetoNbd>> {
    let ends = &model.ends;
    let goes_on = model.tail == Tail::Open && ends.ending.is_empty() && ends.censoring.is_empty();
    if !goes_on || model.vocabulary.has_rare() {
        return Ok(None);
    }
    let Some(sequences) = read(source)? else { return Ok(None) };
    let visits: Vec<Visits> = sequences.iter().map(|events| Visits::of(model, events, end)).collect();
    let span = visits.iter().map(|own| own.age).fold(0.0, f64::max);
    let repeats = visits.iter().map(|own| own.repeats).sum::<usize>();
    if repeats < SEQUENCES[0] {
        return Ok(None);
    }
    let mut per_visit = vec![0.0; model.vocabulary.len()];
    for class in sequences.iter().flat_map(|events| later_classes(model, events)) {
        per_visit[class] += 1.0;
    }
    let mut own = ParetoNbd {
        population: most_likely(&visits, span),
        per_visit: per_visit.into_iter().map(|count| count / repeats as f64).collect(),
        weights: Vec::new(),
    };
    let dates = DATES.map(|left| model.clock.after(end, -model.bins.round_down(left * span)));
    let checked: Vec<&Vec<Event>> = sequences.iter().step_by(sequences.len().div_ceil(CHECKED)).collect();
    let parts =
        parallel::map(checked.chunks(64), |some| errors(model, (fitted, survival, &own), some, dates, end));
    let weight = |class: usize| {
        let of_horizon = |horizon: usize| {
            let [own, shared, gap] =
                [0, 1, 2].map(|sum| parts.iter().map(|part| part[class][horizon][sum]).sum::<f64>());
            (shared + (shared * shared + TOLERANCE * own * gap).sqrt()) / gap.max(f64::MIN_POSITIVE)
        };
        let weight = (0..HORIZONS.len()).map(of_horizon).fold(MOST_WEIGHT, f64::min);
        // The weight is rounded, so that the last bits of a time cannot change a model.
        (20.0 * weight + 0.01).floor() / 20.0
    };
    own.weights = (0..model.vocabulary.len()).map(weight).collect();
    let is_used = own.is_valid(model.vocabulary.len()) && own.weights.iter().any(|&weight| weight > 0.0);
    Ok(is_used.then_some(own))
}

/// A sample of whole sequences, unless they are too few, or too many of them are too long to read.
fn read(source: Source) -> Result<Option<Vec<Vec<Event>>>> {
    let firsts = || source.plan.spans.iter().filter(|span| !span.continues);
    let share =
        (SEQUENCES[1] as f64 / firsts().count() as f64).min(MOST_EVENTS / source.plan.events() as f64);
    let drawn = (0..).zip(firsts()).filter(|&(index, _)| low_discrepancy(index) < share);
    let spans: Vec<Span> = drawn.map(|(_, &span)| span).collect();
    if spans.len() < SEQUENCES[0] {
        return Ok(None);
    }
    let chunks = source.map(runs(&spans, 4096), Reach::FEATURES.and_ahead(LOOKAHEAD), |chunks| chunks)?;
    let whole = chunks.into_iter().flatten().filter(|chunk| chunk.is_whole);
    let sequences: Vec<Vec<Event>> = whole.map(|chunk| chunk.events).collect();
    Ok((20 * sequences.len() >= 19 * spans.len()).then_some(sequences))
}

/// By class and horizon, three weighted sums: of the networks' squared error, of that error times the gap from their
/// count to the Pareto/NBD model's, and of the squared gap.
fn errors(
    model: &Model,
    (fitted, survival, own): (&Fitted, &Survival, &ParetoNbd),
    sequences: &[&Vec<Event>],
    dates: [Time; 3],
    end: Time,
) -> Vec<[[f64; 3]; HORIZONS.len()]> {
    let clock = model.clock;
    let mut sums = vec![[[0.0; 3]; HORIZONS.len()]; model.vocabulary.len()];
    let mut ensemble = Ensemble::new(fitted);
    for events in sequences {
        ensemble.clear();
        let mut seen = 0;
        for date in dates.into_iter().filter(|&date| date >= events[0].time) {
            while let Some(event) = events.get(seen).filter(|event| event.time <= date) {
                let gap = clock.between(events[seen.saturating_sub(1)].time, event.time);
                ensemble.observe(event, gap, model.vocabulary.class(event.kind), false);
                seen += 1;
            }
            let silence = clock.between(events[seen - 1].time, date).max(AFTER_INSTANT);
            let mut marginals = Marginals::after(survival, clock, &mut ensemble, silence);
            let horizons = HORIZONS.map(|share| model.bins.round_down(share * clock.between(date, end)));
            let others =
                own.counts(model, &events[..seen], date, &horizons.map(|end| marginals.operational(end)));
            let mut came = vec![[0.0; HORIZONS.len()]; sums.len()];
            for event in &events[seen..] {
                let Some(class) = model.vocabulary.class(event.kind) else { continue };
                for (came, horizon) in came[class].iter_mut().zip(horizons) {
                    *came += f64::from(clock.between(date, event.time) <= horizon);
                }
            }
            for (class, sums) in sums.iter_mut().enumerate() {
                let curve = marginals.target(class + 1);
                for (index, sums) in sums.iter_mut().enumerate() {
                    let (expected, other) = (curve.expected(horizons[index]), others[class][index]);
                    let (error, gap) = (came[class][index] - expected, other - expected);
                    for (sum, product) in sums.iter_mut().zip([error * error, error * gap, gap * gap]) {
                        *sum += product / (1.0 + expected.midpoint(other));
                    }
                }
            }
        }
    }
    sums
}

/// The parameters of the greatest likelihood, under a weak normal prior on their logarithms.
fn most_likely(visits: &[Visits], span: f64) -> Population {
    // Times are rounded shares of the span. Like sequences then count together, and no unit of time is assumed.
    // They are rounded up, since repeats in no time at all would have an unbounded likelihood.
    let share = |time: f64| (time / span * 512.0 - 1e-6).ceil().max(0.0) / 512.0;
    let mut rounded: Vec<Visits> =
        visits.iter().map(|own| Visits { latest: share(own.latest), age: share(own.age), ..*own }).collect();
    rounded.sort_by(|a, b| a.partial_cmp(b).expect("times are never NaN"));
    let distinct: Vec<(Visits, f64)> =
        rounded.chunk_by(|a, b| a == b).map(|all| (all[0], all.len() as f64)).collect();
    let most = rounded[rounded.len() - 1].repeats;
    let rate = rounded.iter().map(|own| own.repeats as f64).sum::<f64>()
        / rounded.iter().map(|own| own.age).sum::<f64>();
    let start = [0.0, -rate.ln(), -1.0, 0.0];
    let population = |logs: [f64; 4], unit: f64| {
        let [r, alpha, s, beta] = logs.map(f64::exp);
        Population { visits: (r, alpha * unit), dropout: (s, beta * unit) }
    };
    let loss = |logs: [f64; 4]| {
        let own = population(logs, 1.0);
        let (r, alpha) = own.visits;
        // Γ(r + x) / Γ(r) is the product of r + i for each i below x.
        let mut gammas = vec![0.0];
        for repeats in 0..most {
            gammas.push(gammas[repeats] + (r + repeats as f64).ln());
        }
        let log_likelihood = |&(visits, count): &(Visits, f64)| {
            let [active, gone] = own.likelihoods(visits);
            let base = r * logs[1] - (r + visits.repeats as f64) * (alpha + visits.latest).ln();
            count * (gammas[visits.repeats] + base + (active + gone).max(f64::MIN_POSITIVE).ln())
        };
        let parts = parallel::map(distinct.chunks(1024), |some| some.iter().map(log_likelihood).sum::<f64>());
        let prior: f64 = logs.iter().zip(start).map(|(log, start)| (log - start).powi(2) / 18.0).sum();
        prior - parts.iter().sum::<f64>()
    };
    population(nelder_mead(loss, start).map(|log| (1024.0 * log).round() / 1024.0), span)
}

/// The minimum of a log likelihood's negative, by Nelder and Mead's simplex method.
fn nelder_mead<const N: usize>(loss: impl Fn([f64; N]) -> f64, start: [f64; N]) -> [f64; N] {
    let scored = |point: [f64; N]| (loss(point), point);
    let corner = |corner: usize| std::array::from_fn(|axis| start[axis] + f64::from(axis == corner));
    let mut simplex: Vec<_> = (0..=N).map(corner).map(scored).collect();
    for _ in 0..500 {
        simplex.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (best, worst) = (simplex[0], simplex[N]);
        if worst.0 - best.0 < 1e-3 {
            break;
        }
        let centre: [f64; N] =
            std::array::from_fn(|axis| simplex[..N].iter().map(|own| own.1[axis]).sum::<f64>() / N as f64);
        let along = |step: f64| {
            scored(std::array::from_fn(|axis| centre[axis] + step * (centre[axis] - worst.1[axis])))
        };
        let reflected = along(1.0);
        if reflected.0 < simplex[N - 1].0 {
            let expanded = (reflected.0 < best.0).then(|| along(2.0));
            simplex[N] = expanded.filter(|expanded| expanded.0 < reflected.0).unwrap_or(reflected);
            continue;
        }
        simplex[N] = along(-0.5);
        if simplex[N].0 >= worst.0 {
            for own in &mut simplex[1..] {
                *own = scored(std::array::from_fn(|axis| own.1[axis].midpoint(best.1[axis])));
            }
        }
    }
    simplex[0].1
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::random::substream;

    #[test]
    fn the_fit_recovers_the_population_that_was_simulated() {
        let mut random = substream(1, [0; 3]);
        let mut exponential = |rate: f64| -random.random::<f64>().ln() / rate;
        let visits: Vec<Visits> = (0..20_000)
            .map(|index| {
                // The sum of two exponential numbers has a gamma distribution of shape two.
                let (rate, dropout) = (exponential(40.0) + exponential(40.0), exponential(150.0));
                let mut own = Visits { repeats: 0, latest: 0.0, age: 100.0 + f64::from(index % 200) };
                let (life, mut time) = (exponential(dropout).min(own.age), exponential(rate));
                while time < life {
                    (own.repeats, own.latest) = (own.repeats + 1, time);
                    time += exponential(rate);
                }
                own
            })
            .collect();
        let Population { visits: (r, alpha), dropout: (s, beta) } = most_likely(&visits, 300.0);
        for (found, truth) in [(r, 2.0), (alpha, 40.0), (s, 1.0), (beta, 150.0)] {
            assert!((found / truth - 1.0).abs() < 0.15, "{found} against {truth}");
        }
    }
}
