//! The few ways in which a category's labels really differ, found by correspondence analysis.
//!
//! A label that few sequences have cannot teach an embedding of its own without teaching their luck too. So the labels
//! are compared by what followed them, and the principal components of those differences become inputs that all labels
//! share. A component is kept only if it exceeds the largest that luck makes, which is measured by giving each
//! sequence a random sign.

use std::collections::BTreeMap;

use super::gain::{CHUNK, Targets};
use super::sample::{Column, Sample};
use crate::features::attributes::Attribute;
use crate::hyperparameters::HYPER;
use crate::random::splitmix64;

/// Labels are compared on this many outcomes, which are those that vary most.
const OUTCOMES: usize = 256;
/// The steps of the power method.
const STEPS: usize = 30;
/// A component's input is clipped here, which keeps it within what a training example can hold.
const LARGEST_INPUT: f64 = 8.0;

/// A row for each label, and a column for each outcome.
type Table = Vec<Vec<f64>>;

/// Gives a category its components, and shrinks the labels' own embeddings by how little those leave to be learned.
pub(super) fn fit(attribute: &mut Attribute, sample: &Sample, targets: &Targets, column: &Column) {
    let hyper = HYPER.attributes;
    let [mut residuals, luck] = residuals(sample, targets, column);
    let least = hyper.component_margin * norm(&first_component(&luck).0);
    let sequences: f64 = column.labels.iter().map(|label| label.1).sum();
    while attribute.components.len() < hyper.max_components {
        let (scores, direction) = first_component(&residuals);
        if norm(&scores) <= least {
            break;
        }
        for (row, score) in residuals.iter_mut().zip(&scores) {
            add(row, -score, &direction);
        }
        // A label's input is its mean residual along the component, shrunk by pseudo-sequences.
        let scale = hyper.component_scale * sequences.sqrt() / norm(&scores);
        let effect = |(score, &(_, count)): (&f64, &(f64, f64))| {
            (scale * score * count.sqrt() / (count + hyper.component_prior))
                .clamp(-LARGEST_INPUT, LARGEST_INPUT) as f32
        };
        attribute.components.push(scores.iter().zip(&column.labels).map(effect).collect());
    }
    // The excess is how much more the labels still differ than luck would make them.
    let energy = |table: &Table| table.iter().map(|row| dot(row, row)).sum::<f64>();
    let excess = (energy(&residuals) / energy(&luck).max(f64::MIN_POSITIVE) - 1.0).max(0.0);
    let most = (column.labels.len() as f64).min(hyper.shrinkage_sequences);
    let prior = most / (1.0 + (excess / hyper.shrinkage_half_excess).powi(2));
    attribute.shrinkage = column.labels.iter().map(|(_, count)| (count / (count + prior)) as f32).collect();
}

/// The standardised differences between observed and expected counts: as they are, and with a random sign for each
/// sequence. An outcome is one result of one target in one context.
fn residuals(sample: &Sample, targets: &Targets, column: &Column) -> [Table; 2] {
    let mut counts: BTreeMap<_, BTreeMap<u32, f64>> = BTreeMap::new();
    for (target, case) in targets.cases() {
        *counts.entry((target, case.context)).or_default().entry(case.outcome).or_default() += 1.0;
    }
    let mut outcomes = Vec::new();
    for (&context, counts) in &counts {
        let total: f64 = counts.values().sum();
        for (&outcome, count) in counts.iter().filter(|&(_, &count)| count < total) {
            outcomes.push((context, outcome, count / total, (count * (1.0 - count / total)).sqrt()));
        }
    }
    outcomes.sort_by(|a, b| b.3.total_cmp(&a.3));
    outcomes.truncate(OUTCOMES);
    outcomes.sort_by_key(|own| own.0);
    let mut tables = [(); 2].map(|()| vec![vec![0.0; outcomes.len()]; column.labels.len()]);
    for (target, case) in targets.cases() {
        let (event, context) = (case.event as usize, (target, case.context));
        let Some(label) = (column.groups[event] as usize).checked_sub(2) else { continue };
        // Each chunk of a long sequence has its own sign, so that a log of one sequence has many signs too.
        let start = sample.runs[sample.runs.partition_point(|run| run.events.end <= event)].events.start;
        let sign = if splitmix64((event - (event - start) % CHUNK) as u64) & 1 == 0 { 1.0 } else { -1.0 };
        let first = outcomes.partition_point(|own| own.0 < context);
        for (index, &(_, outcome, share, deviation)) in
            (first..).zip(outcomes[first..].iter().take_while(|own| own.0 == context))
        {
            let residual =
                (f64::from(outcome == case.outcome) - share) / (deviation * column.labels[label].1.sqrt());
            tables[0][label][index] += residual;
            tables[1][label][index] += sign * residual;
        }
    }
    tables
}

/// The unit vector along which the rows vary most, found by the power method. Returns the rows' scores, and the vector.
fn first_component(table: &Table) -> (Vec<f64>, Vec<f64>) {
    let mut scores: Vec<f64> =
        (0..table.len() as u64).map(|row| (splitmix64(row) % 2001) as f64 - 1000.0).collect();
    let mut direction = Vec::new();
    for _ in 0..STEPS {
        let mut sum = vec![0.0; table.first().map_or(0, Vec::len)];
        for (row, &score) in table.iter().zip(&scores) {
            add(&mut sum, score, row);
        }
        let length = norm(&sum).max(f64::MIN_POSITIVE);
        direction = sum.into_iter().map(|value| value / length).collect();
        scores = table.iter().map(|row| dot(row, &direction)).collect();
    }
    (scores, direction)
}

fn add(sum: &mut [f64], factor: f64, values: &[f64]) {
    for (sum, value) in sum.iter_mut().zip(values) {
        *sum += factor * value;
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn norm(values: &[f64]) -> f64 {
    dot(values, values).sqrt()
}
