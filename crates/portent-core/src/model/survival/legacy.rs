//! The chances of a model from a file of version 2, which answers as it did until it is trained again.
//!
//! Such a model knows no exclusive groups. Its chances move only part of the way to the next event's bounds.

use super::Curve;
use super::marginals::Marginals;
use super::precedence::first_chances;
use crate::model::next_event::NextByTime;

pub(super) fn class<'m>(marginals: &mut Marginals<'m>, next: &NextByTime, class: usize) -> Curve<'m> {
    let mut curve = marginals.target(class + 1);
    let bins = &marginals.survival.bins;
    let mut highest = 0.0_f64;
    for (bin, (chance, least)) in curve.chances.iter_mut().zip(next.of(&[class])).enumerate() {
        let weight = 0.5 + 0.5 / (1.0 + bins.end(bin) / bins.median_gap / marginals.spec.hyper.bound_gaps);
        highest = highest.max(*chance + weight * (chance.max(least).min(next.any[bin]) - *chance));
        *chance = highest;
    }
    curve
}

pub(super) fn end<'m>(marginals: &Marginals, mut curve: Curve<'m>) -> Curve<'m> {
    for chance in &mut curve.chances {
        *chance = 1.0 - f64::from(marginals.inputs.open) * (1.0 - *chance);
    }
    curve
}

pub(super) fn first_of<'m>(
    marginals: &mut Marginals<'m>,
    next: &NextByTime,
    classes: &[usize],
    rivals: &[usize],
) -> Curve<'m> {
    let all = [classes, rivals].concat();
    let each: Vec<Vec<f64>> = all.iter().map(|&own| class(marginals, next, own).chances).collect();
    let precedence = &marginals.survival.precedence;
    let steps = first_chances(&each, 0..classes.len(), |own, other| {
        let (class, other) = (all[own], all[other]);
        move |chance| precedence.chance(class, other, chance, false)
    });
    let mut curve = marginals.target(classes[0] + 1).without_repeats();
    let mut total = 0.0;
    for (bin, step) in steps.into_iter().enumerate() {
        total += step;
        let likeliest =
            if rivals.is_empty() { each.iter().map(|own| own[bin]).fold(0.0, f64::max) } else { 0.0 };
        curve.chances[bin] = likeliest.max(total).min(1.0);
    }
    curve
}
