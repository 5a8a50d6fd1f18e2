//! Checks totals against the counts of the latest periods.

use super::{Doubt, differ};
use crate::forecast::totals::backlog::Backlog;
use crate::forecast::totals::{Recent, Total};

/// So many of the latest periods are compared, and at least so many.
const PERIODS: usize = 8;
const FEWEST_PERIODS: usize = 4;
/// A count must be this many times more or less than that of each of them.
const FACTOR: f64 = 2.0;
/// Only a class with this share of the listed events is checked, since among many small ones some always jump.
const LEAST_SHARE: f64 = 0.1;

/// The doubt about the commonest of these totals that has one.
pub fn check_totals(totals: &[&Total]) -> Option<Doubt> {
    let volume = |total: &Total| total.recent.counts.iter().take(PERIODS).sum::<f64>().abs();
    let listed: f64 = totals.iter().map(|own| volume(own)).sum();
    let mut totals: Vec<&Total> =
        totals.iter().copied().filter(|own| volume(own) >= LEAST_SHARE * listed).collect();
    totals.sort_by(|a, b| volume(b).total_cmp(&volume(a)));
    totals.into_iter().find_map(|own| check_first(Some(own.class), own.rows.first()?.expected, &own.recent))
}

/// The doubt about a backlog's arrivals, on which the rest of it builds.
pub fn check_backlog(backlog: &Backlog) -> Option<Doubt> {
    check_first(None, backlog.rows.first()?.arrived, &backlog.recent)
}

/// Compares what is expected of the first window with the latest periods.
fn check_first(class: Option<usize>, expected: f64, recent: &Recent) -> Option<Doubt> {
    let Recent { ahead, unit, .. } = *recent;
    // Amounts are compared in units of a typical one, by which they vary about as counts do.
    let differ = |count: f64, other: f64, factor: f64, variance: f64| {
        count * other >= 0.0 && differ(count.abs() / unit, other.abs() / unit, factor, variance / unit)
    };
    // Each past count is scaled to the first window, for the hours and weekdays that the two cover.
    let periods = recent.counts.iter().zip(&recent.exposures).take(PERIODS);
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
            differ(count, other, FACTOR, count.abs().max(other.abs()) * (1.0 + scale))
                && (count > other) == (count > others[0].0)
        };
        let nearest =
            others.iter().map(|own| own.0).min_by(|a, b| (a - count).abs().total_cmp(&(b - count).abs()));
        nearest.filter(|_| others.iter().all(is_far))
    };
    if let Some(usual) = far_from(expected, &counts) {
        return Some(Doubt::UnlikeCounts { class, expected, usual });
    }
    let latest = counts[0].0;
    let is_sudden =
        periods.take(1).all(|own| is_comparable(&own)) && far_from(latest, &counts[1..]).is_some();
    let is_followed = !differ(expected, latest, FACTOR.sqrt(), expected.abs().max(latest.abs()));
    (is_sudden && !is_followed).then_some(Doubt::SuddenChange { class, expected, latest })
}
