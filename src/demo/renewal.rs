//! Superposed Markov renewal processes, where the last event says less and less about the next.

use std::sync::atomic::{AtomicU64, Ordering};

use portent_core::evaluate::Method;
use portent_core::event::{Clock, Event, Record, Time};
use portent_core::model::credit::Mean;
use portent_core::model::{Predictor, Settings, Tracker};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use rayon::prelude::*;

use super::Demo;
use super::lab::Learned;
use crate::error::Result;
use crate::output::html::{Axis, Chart, Series};
use crate::output::{Table, human};
use crate::progress::Progress;

/// The chance of staying at a type, and of moving to the next. The rest moves to the one before.
const STAY: f64 = 0.05;
const ONWARD: f64 = 0.75;
const SHORTEST_WAIT: f64 = 1e-5;
/// A run is scored on at most this many events, which fixes its accuracy to under a point.
const SCORED: usize = 4000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Variant {
    /// Each process has its own types and waits; 500 events each.
    Distinct,
    /// All have the same three types and waits; 20,000 events each.
    Shared,
}

impl Variant {
    fn name(self) -> &'static str {
        if self == Self::Distinct { "distinct" } else { "shared" }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Options {
    pub variants: Vec<Variant>,
    /// How many processes to superpose, in each experiment.
    pub processes: Vec<usize>,
    pub runs: usize,
    /// Events a process. Default: the variant's own.
    pub events: Option<usize>,
    pub until: Predictor,
    pub mean: Mean,
}

struct Process {
    /// The mean and standard deviation of each transition's wait, as `[from][to]`.
    waits: [[(f64, f64); 3]; 3],
    /// The process's next event.
    state: usize,
    time: f64,
}

impl Process {
    /// The waits follow from `family` alone, so they are the same in all runs.
    fn new(family: usize, random: &mut Random) -> Self {
        let mut own = Random::seed_from_u64(family as u64);
        let waits = [[(); 3]; 3]
            .map(|row| row.map(|()| (own.random_range(0.0..10.0), own.random_range(0.0..2.0f64).sqrt())));
        Self { waits, state: random.random_range(0..3), time: random.random_range(0.0..10.0) }
    }

    fn advance(&mut self, random: &mut Random) {
        let draw: f64 = random.random();
        let next = (self.state + usize::from(draw >= STAY) + usize::from(draw >= STAY + ONWARD)) % 3;
        let (mean, deviation) = self.waits[self.state][next];
        self.time += (mean + deviation * random.sample::<f64, _>(StandardNormal)).max(SHORTEST_WAIT);
        self.state = next;
    }
}

/// Each event's type and time.
fn generate(variant: Variant, processes: usize, events: usize, run: usize) -> Vec<(String, f64)> {
    let mut random = Random::seed_from_u64(((run as u64 + 1) << 32) + processes as u64);
    let family = |process: usize| if variant == Variant::Distinct { process } else { 0 };
    let mut all: Vec<Process> =
        (0..processes).map(|process| Process::new(family(process), &mut random)).collect();
    let next = || {
        let (index, process) = all.iter_mut().enumerate().min_by(|a, b| a.1.time.total_cmp(&b.1.time))?;
        let event = (format!("{}.{}", family(index), process.state), process.time);
        process.advance(&mut random);
        Some(event)
    };
    std::iter::from_fn(next).take(processes * events).collect()
}

/// Each method's accuracy given time on the last fifth of the events, in the order of `methods`.
fn score(events: &[(String, f64)], methods: &[Method], options: &Options) -> Result<Vec<f64>> {
    let split = events.len() * 4 / 5;
    let records: Vec<Record> = events[..split]
        .iter()
        .map(|(kind, time)| Record { sequence: "all", time: Time::from_number(*time), kind })
        .collect();
    let settings = Settings { credit_mean: Some(options.mean), ..Settings::default() };
    let learned = Learned::of(&records, settings, options.until)?;
    let events = events.iter().take(split + SCORED).map(|(name, time)| learned.event(name, *time));
    let events = events.collect::<Result<Vec<Event>>>()?;
    let accuracy = |method: &Method| {
        let mut tracker = method.predictor().map(|predictor| learned.model.tracker(predictor)).transpose()?;
        if let Some(tracker) = &mut tracker {
            tracker.replay(&events[split.saturating_sub(Tracker::LOOKBACK)..split]);
        }
        let is_hit = |pair: &&[Event]| {
            // Classes are numbered from the commonest, which is `frequent`'s guess.
            let guess = tracker.as_mut().and_then(|tracker| {
                let shares = tracker.classes_after(Clock::Plain.between(pair[0].time, pair[1].time));
                tracker.observe(pair[1]);
                (0..shares.len()).min_by(|&a, &b| shares[b].total_cmp(&shares[a]))
            });
            learned.model.vocabulary.class(pair[1].kind) == guess.or(Some(0))
        };
        Ok(events[split - 1..].windows(2).filter(is_hit).count() as f64 / (events.len() - split) as f64)
    };
    methods.iter().map(accuracy).collect()
}

/// One method's accuracy over the runs of one experiment.
struct Row {
    variant: Variant,
    processes: usize,
    method: Method,
    mean: f64,
    /// The standard deviation. One run has none.
    spread: Option<f64>,
}

pub(crate) fn renewal(options: &Options, progress: &dyn Progress) -> Result<Demo> {
    let is_trained = |method: &Method| method.predictor().is_some_and(|own| own <= options.until);
    let methods: Vec<_> =
        [Method::Frequent].into_iter().chain(Method::ALL.into_iter().filter(is_trained)).collect();
    let each = |variant| options.events.unwrap_or(if variant == Variant::Distinct { 500 } else { 20_000 });
    let per_run = options.processes.iter().sum::<usize>()
        * options.variants.iter().map(|&variant| each(variant)).sum::<usize>();
    progress.start("Experimenting", "events", Some((per_run * options.runs) as u64));
    let mut rows = Vec::new();
    let done = AtomicU64::new(0);
    for &variant in &options.variants {
        for &processes in &options.processes {
            let run = |run| {
                let events = generate(variant, processes, each(variant), run);
                let scores = score(&events, &methods, options);
                progress.reach(done.fetch_add(events.len() as u64, Ordering::Relaxed) + events.len() as u64);
                scores
            };
            let runs = (0..options.runs).into_par_iter().map(run).collect::<Result<Vec<_>>>()?;
            for (index, &method) in methods.iter().enumerate() {
                let mean = runs.iter().map(|run| run[index]).sum::<f64>() / runs.len() as f64;
                let squares: f64 = runs.iter().map(|run| (run[index] - mean).powi(2)).sum();
                let spread = (runs.len() > 1).then(|| (squares / (runs.len() - 1) as f64).sqrt());
                rows.push(Row { variant, processes, method, mean, spread });
            }
        }
    }
    progress.finish();
    Ok(present(&rows, &methods, options))
}

fn present(rows: &[Row], methods: &[Method], options: &Options) -> Demo {
    let title = "Accuracy given time on superposed renewal processes";
    let experiments: Vec<&[Row]> = rows.chunks(methods.len()).collect();
    let mut overview = Table::of(Clock::Plain, &experiments)
        .text("variant", |rows| rows[0].variant.name())
        .count("processes", |rows| rows[0].processes);
    for (index, method) in methods.iter().enumerate() {
        overview = overview.text(method.name(), |rows| {
            let spread = rows[index].spread.map(|spread| format!(" ± {:.1}", 100.0 * spread));
            format!("{:4.1}%{}", 100.0 * rows[index].mean, spread.unwrap_or_default())
        });
    }
    let table = Table::of(Clock::Plain, rows)
        .text("variant", |row| row.variant.name())
        .count("processes", |row| row.processes)
        .text("predictor", |row| row.method.name())
        .share("accuracy_given_time", |row| row.mean)
        .share("spread", |row| row.spread)
        .finish()
        .with_terminal_view(overview.finish());
    let mut story = format!(
        "Each process steps through three types at its own pace, and several are mixed into one log. Each figure is the \
         mean of {}, scored on events after the first 80%.",
        human::counted(options.runs as u64, "run"),
    );
    let mut charts = Vec::new();
    for &variant in &options.variants {
        let points = |method| {
            let own = rows.iter().filter(|row| row.variant == variant && row.method == method);
            own.map(|row| (row.processes as f64, row.mean)).collect::<Vec<_>>()
        };
        let credit = points(Method::Credit);
        let pairwise = points(Method::Pairwise);
        let mut leads: Vec<String> = (credit.iter().zip(&pairwise))
            .map(|(credit, pairwise)| format!("{:+.0} with {}", 100.0 * (credit.1 - pairwise.1), credit.0))
            .collect();
        if leads.len() > 2 {
            leads.drain(1..leads.len() - 1);
        }
        story += &format!(
            " Credit's lead over pairwise, in points, on {} processes: {}.",
            variant.name(),
            leads.join(", ")
        );
        let mut chart = Chart::new(
            format!("{} types", variant.name()),
            Axis::linear("processes"),
            Axis::share("accuracy"),
        );
        chart.series =
            methods.iter().map(|&method| Series::new(method.name(), points(method)).dotted()).collect();
        charts.push(chart);
    }
    Demo { title, story, table, charts }
}
