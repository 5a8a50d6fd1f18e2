//! The laws that the chances of one forecast obey.
//!
//! The networks give each class's chance alone, and know nothing of the fitted predictor's next event. Here their
//! answers are projected onto these laws, at every horizon:
//!
//! - A set of classes is at least as likely to come as to come next, and no likelier than any event.
//! - It is at least as likely as each member, and no likelier than their sum. That sum is exact for classes that
//!   exclude each other, which therefore sum to at most one.
//! - A class that the past rules out is no likelier to come than to come next.
//! - Any of the declared ends is the end. A group that the end requires is raised towards the end's chance.
//! - "A before B" and "B before A" share the chance of "A or B".

use std::rc::Rc;

use foldhash::HashMap;

use super::exclusive::{Exclusive, is_subset};
use super::marginals::Marginals;
use super::precedence::first_chances;
use super::times::Times;
use super::{Curve, END};
use crate::model::next_event::NextByTime;

/// A required group's later chances are raised by at most this factor, since a past may be incomplete.
const MOST_RAISE: f64 = 1.5;

/// A chance by each of a forecast's times.
type Chances = Vec<f64>;

/// What the projection keeps from one question of a forecast to the next.
pub(super) struct Laws<'m> {
    pub times: Rc<Times<'m>>,
    pub exclusive: &'m Exclusive,
    /// The chance that the sequence is over already.
    over: f64,
    /// The classes that the sequence has had, in rising order.
    past: Vec<usize>,
    /// The chances of the classes that have been asked for, within the bounds of the next event.
    bounded: HashMap<usize, Chances>,
    /// For each group that has been asked for, the factor on its classes' later chances.
    factors: HashMap<usize, Chances>,
}

impl<'m> Laws<'m> {
    pub fn new(times: Times<'m>, exclusive: &'m Exclusive, over: f64, mut past: Vec<usize>) -> Self {
        past.sort_unstable();
        past.dedup();
        Self {
            times: Rc::new(times),
            exclusive,
            over,
            past,
            bounded: HashMap::default(),
            factors: HashMap::default(),
        }
    }
}

pub(super) struct Projection<'a, 'm> {
    pub marginals: &'a mut Marginals<'m>,
    pub next: &'a NextByTime<'m>,
    pub laws: &'a mut Laws<'m>,
}

impl<'m> Projection<'_, 'm> {
    pub fn curve(&mut self, curve: Curve<'m>, chances: impl FnOnce(&mut Self) -> Chances) -> Curve<'m> {
        Curve { projected: Some((self.laws.times.clone(), chances(self))), ..curve }
    }

    fn sum<'c>(&self, all: impl IntoIterator<Item = &'c Chances>) -> Chances {
        all.into_iter()
            .fold(vec![0.0; self.next.any.len()], |sum, own| pointwise(&sum, own, |sum, own| sum + own))
    }

    /// The networks' own chances of a target, or zeros for a class that the sequence's past rules out.
    fn raw(&mut self, target: usize) -> Chances {
        if target != END && self.laws.exclusive.rules_out(target - 1, &self.laws.past) {
            return self.sum([]);
        }
        self.marginals.chances_at(target, &self.laws.times.offsets)
    }

    /// The declared ends, in rising order.
    fn ends(&self) -> Vec<usize> {
        let ends = &self.marginals.spec.ends;
        let mut classes = if ends.is_declared { ends.ending.clone() } else { Vec::new() };
        classes.sort_unstable();
        classes.dedup();
        classes
    }

    /// Chances of any of some classes, within the bounds of the next event.
    fn within_next(&self, chances: &[f64], classes: &[usize]) -> Chances {
        clamp(chances, &self.next.of(classes), &self.next.any)
    }

    /// Computes a class's bounded chances, unless they are known. Declared ends that exclude each other are computed
    /// together: the networks' chance of the end has learned from all of them, so they are scaled to sum to it.
    fn bound(&mut self, class: usize) {
        if self.laws.bounded.contains_key(&class) {
            return;
        }
        let is_end = self.marginals.spec.ends.is_declared && self.marginals.spec.ends.ending.contains(&class);
        let ends = if is_end { self.ends() } else { Vec::new() };
        if !is_end || !self.laws.exclusive.holds(&ends) {
            let raw = self.raw(class + 1);
            self.laws.bounded.insert(class, self.within_next(&raw, &[class]));
            return;
        }
        self.marginals.prepare(&ends);
        let end = self.raw(END);
        let later = pointwise(&self.within_next(&end, &ends), &self.next.of(&ends), |end, next| end - next);
        // The later chance goes to the ends that have some of their own. Failing that it goes to the likelier ones.
        let weight = |raw: f64, next: f64| (raw - next).max(0.0) + 0.01 * raw.max(next) + 1e-12;
        let weights: Vec<Chances> =
            ends.iter().map(|&end| pointwise(&self.raw(end + 1), &self.next.of(&[end]), weight)).collect();
        let scale = pointwise(&later, &self.sum(&weights), |later, total| later / total);
        for (&end, weights) in ends.iter().zip(&weights) {
            let later = pointwise(weights, &scale, |weight, scale| weight * scale);
            self.laws.bounded.insert(end, never_falling(self.sum(&[self.next.of(&[end]), later])));
        }
    }

    /// A class's bounded chances, with the part beyond its chance of being next scaled by its groups' least factor.
    pub fn class(&mut self, class: usize) -> Chances {
        self.bound(class);
        let mut least: Option<Chances> = None;
        let groups = &self.laws.exclusive.groups;
        for index in (0..groups.len()).filter(|&index| is_subset(&[class], &groups[index])) {
            if !self.laws.factors.contains_key(&index) {
                let factors = self.factors(index);
                self.laws.factors.insert(index, factors);
            }
            let factors = &self.laws.factors[&index];
            least = Some(pointwise(least.as_ref().unwrap_or(factors), factors, f64::min));
        }
        let mut chances = self.laws.bounded[&class].clone();
        for ((chance, next), factor) in
            chances.iter_mut().zip(self.next.of(&[class])).zip(least.unwrap_or_default())
        {
            *chance = next + factor * (*chance - next);
        }
        never_falling(chances)
    }

    /// The factors that bring a group's sum down to the chance of any event, or up to the chance of the end.
    fn factors(&mut self, index: usize) -> Chances {
        let exclusive = self.laws.exclusive;
        let group = &exclusive.groups[index];
        self.marginals.prepare(group);
        for &class in group {
            self.bound(class);
        }
        let total = self.sum(group.iter().map(|class| &self.laws.bounded[class]));
        let has_come = self.laws.past.iter().any(|&class| is_subset(&[class], group));
        let least =
            if exclusive.required.contains(&index) && !has_come { self.raw(END) } else { self.sum([]) };
        let (wanted, next) = (clamp(&total, &least, &self.next.any), self.next.of(group));
        let factor = |time: usize| match total[time] - next[time] {
            later if later > 0.0 => ((wanted[time] - next[time]) / later).clamp(0.0, MOST_RAISE),
            _ => 1.0,
        };
        (0..total.len()).map(factor).collect()
    }

    pub fn end(&mut self) -> Chances {
        let over = self.laws.over;
        let later = if self.marginals.spec.ends.is_declared {
            self.any_of(&self.ends())
        } else {
            // The networks' chance is given that the sequence goes on, and then it cannot end without an event.
            pointwise(&self.raw(END), &self.next.any, |end, any| ((1.0 - over) * end).min(any))
        };
        later.into_iter().map(|later| (over + later).min(1.0)).collect()
    }

    pub fn any_of(&mut self, classes: &[usize]) -> Chances {
        self.marginals.prepare(classes);
        let each: Vec<Chances> = classes.iter().map(|&class| self.class(class)).collect();
        let mut most = pointwise(&self.sum(&each), &self.next.any, f64::min);
        if self.laws.exclusive.holds(classes) {
            return most;
        }
        let mut least =
            each.iter().fold(self.next.of(classes), |least, own| pointwise(&least, own, f64::max));
        for group in &self.laws.exclusive.groups {
            let members = classes.iter().zip(&each).filter(|(class, _)| is_subset(&[**class], group));
            least = pointwise(&least, &self.sum(members.map(|(_, own)| own)), f64::max);
        }
        let ends = self.ends();
        if classes == ends {
            return clamp(&self.raw(END), &least, &most);
        }
        if is_subset(classes, &ends) {
            most = pointwise(&most, &self.any_of(&ends), f64::min);
        } else if !ends.is_empty() && is_subset(&ends, classes) {
            least = pointwise(&least, &self.any_of(&ends), f64::max);
        }
        let firsts = self.firsts(classes, &each, 0..classes.len());
        clamp(&running_sum(firsts), &least, &most)
    }

    pub fn before(&mut self, classes: &[usize], rivals: &[usize]) -> Chances {
        let listed = [classes, rivals].concat();
        let mut both = listed.clone();
        both.sort_unstable();
        let either = self.any_of(&both);
        // Each step of the chance of either side is shared between the sides, by their chances of coming first in it.
        let each: Vec<Chances> = listed.iter().map(|&class| self.class(class)).collect();
        let [own, other] =
            [0..classes.len(), classes.len()..listed.len()].map(|side| self.firsts(&listed, &each, side));
        let share = pointwise(&own, &other, |own, other| (own + 1e-15) / (own + other + 2e-15));
        let steps =
            (0..share.len()).map(|time| either[time] - time.checked_sub(1).map_or(0.0, |time| either[time]));
        let estimate = running_sum(steps.zip(share).map(|(step, share)| step * share));
        let less = |chances: &[f64]| pointwise(&either, chances, |either, chance| either - chance);
        let least = pointwise(&self.next.of(classes), &less(&self.any_of(rivals)), f64::max);
        let most = pointwise(&self.any_of(classes), &less(&self.next.of(rivals)), f64::min);
        never_falling(clamp(&estimate, &least, &most))
    }

    /// For each step between two times, the chance that one of `side` comes in it as the first of `classes`.
    fn firsts(&self, classes: &[usize], each: &[Chances], side: std::ops::Range<usize>) -> Vec<f64> {
        let (precedence, ending) = (&self.marginals.survival.precedence, &self.marginals.spec.ends.ending);
        let is_ending: Vec<bool> = classes.iter().map(|class| ending.contains(class)).collect();
        first_chances(each, side, |own, other| {
            let is_late = is_ending[other] && !is_ending[own];
            let (class, other) = (classes[own], classes[other]);
            let is_possible = !self.laws.exclusive.holds(&[class, other]);
            move |chance| if is_possible { precedence.chance(class, other, chance, is_late) } else { 0.0 }
        })
    }
}

fn pointwise(a: &[f64], b: &[f64], combine: impl Fn(f64, f64) -> f64) -> Chances {
    a.iter().zip(b).map(|(&a, &b)| combine(a, b)).collect()
}

/// Where the bounds cross, the upper one holds.
fn clamp(chances: &[f64], least: &[f64], most: &[f64]) -> Chances {
    pointwise(&pointwise(chances, least, f64::max), most, f64::min)
}

fn running_sum(steps: impl IntoIterator<Item = f64>) -> Chances {
    let add = |total: &mut f64, step| {
        *total += step;
        Some(*total)
    };
    steps.into_iter().scan(0.0, add).collect()
}

/// Lowers each chance to the least of those after it. That keeps every upper bound, and every lower one that rises.
fn never_falling(mut chances: Chances) -> Chances {
    for time in (1..chances.len()).rev() {
        chances[time - 1] = chances[time - 1].min(chances[time]);
    }
    chances
}
