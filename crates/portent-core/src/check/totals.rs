//! Checks totals against the counts of the latest periods.

use super::{Doubt, differ};
use crate::forecast::totals::Totals;

/// So many of the latest periods are compared, and at least so many.
const PERIODS: usize = 8;
const FEWEST_PERIODS: usize = 4;
/// A count must be this many times more or less than that of each of them.
const FACTOR: f64 = 2.0;
/// Only a class with this share of the listed events is checked, since among many small ones some always jump.
const LEAST_SHARE: f64 = 0.1;

/// The doubt about the commonest of these classes that has one.
pub fn check_totals(totals: &Totals, classes: &[usize]) -> Option<Doubt> {
    let volume = |class: usize| totals.counts[class].iter().take(PERIODS).sum::<f64>();
    let listed: f64 = classes.iter().map(|&class| volume(class)).sum();
    let mut classes: Vec<usize> =
        classes.iter().copied().filter(|&class| volume(class) >= LEAST_SHARE * listed).collect();
    classes.sort_by(|&a, &b| volume(b).total_cmp(&volume(a)));
    classes.into_iter().find_map(|class| check_class(totals, class))
}

fn check_class(totals: &Totals, class: usize) -> Option<Doubt> {
    let (before, ahead) = &totals.exposures[class];
    let first = totals.rows.iter().find(|row| row.class == class)?;
    // Each past count is scaled to the first window, for the hours and weekdays that the two cover.
    let periods = totals.counts[class].iter().zip(before).take(PERIODS);
    let is_comparable = |(_, exposure): &(_, &f64)| **exposure > ahead / 8.0;
    let scaled = periods
        .clone()
        .filter(is_comparable)
        .map(|(count, exposure)| (count * ahead / exposure, ahead / exposure));
    let counts: Vec<(f64, f64)> = scaled.collect();
    if counts.len() < FEWEST_PERIODS {
        return None;
    }
    // The nearest of some past counts, if a count is far from them all and on one side.
    let far_from = |count: f64, others: &[(f64, f64)]| {
        let is_far = |&(other, scale): &(f64, f64)| {
            differ(count, other, FACTOR, count.max(other) * (1.0 + scale))
                && (count > other) == (count > others[0].0)
        };
        let nearest =
            others.iter().map(|own| own.0).min_by(|a, b| (a - count).abs().total_cmp(&(b - count).abs()));
        nearest.filter(|_| others.iter().all(is_far))
    };
    let expected = first.expected;
    if let Some(usual) = far_from(expected, &counts) {
        return Some(Doubt::UnlikeCounts { class, expected, usual });
    }
    let latest = counts[0].0;
    let is_sudden =
        periods.take(1).all(|own| is_comparable(&own)) && far_from(latest, &counts[1..]).is_some();
    let is_followed = !differ(expected, latest, FACTOR.sqrt(), expected.max(latest));
    (is_sudden && !is_followed).then_some(Doubt::SuddenChange { class, expected, latest })
}
