//! The future of one sequence from one time: a curve for any class, any set of classes, or the end.

use super::laws::{Laws, Projection};
use super::marginals::Marginals;
use super::times::Times;
use super::{Curve, END, legacy};
use crate::model::next_event::{NextByTime, NextEvent};

pub struct Forecast<'m> {
    marginals: Marginals<'m>,
    next: NextByTime<'m>,
    /// `None` for a model from a file of version 2, which must answer as it did.
    laws: Option<Laws<'m>>,
}

impl<'m> Forecast<'m> {
    /// `past` lists the classes of the sequence's latest events.
    pub(crate) fn new(
        marginals: Marginals<'m>,
        next: &NextEvent<'m>,
        silence: f64,
        past: Vec<usize>,
    ) -> Self {
        let survival = marginals.survival;
        let Some(exclusive) = &survival.exclusive else {
            let next = next.by_times(silence, survival.bins.ends.iter().map(|end| silence + end));
            return Self { marginals, next, laws: None };
        };
        let times = Times::new(survival, next.wait.clone(), marginals.phase(), silence);
        let laws = Laws::new(times, exclusive, next.wait.nothing(silence), past);
        let next = next.by_times(silence, laws.times.waits());
        Self { marginals, next, laws: Some(laws) }
    }

    /// Classes among which the `top` likeliest lie, or at zero all classes, in rising order.
    pub fn contenders(&mut self, top: usize) -> Vec<usize> {
        let mut classes = self.marginals.contenders(top);
        if top > 0 {
            classes.extend(self.next.shortlist.contenders(top));
            classes.extend(self.laws.iter().flat_map(|laws| laws.exclusive.groups.iter().flatten()));
        }
        classes.sort_unstable();
        classes.dedup();
        self.marginals.prepare(&classes);
        classes
    }

    pub fn class(&mut self, class: usize) -> Curve<'m> {
        match self.projection() {
            Some(mut projection) => {
                let curve = projection.marginals.target(class + 1);
                projection.curve(curve, |projection| projection.class(class))
            }
            None => legacy::class(&mut self.marginals, &self.next, class),
        }
    }

    /// The time of the sequence's last event, which is now if the sequence is over already.
    pub fn end(&mut self) -> Curve<'m> {
        let curve = self.marginals.target(END).without_repeats();
        match self.projection() {
            Some(mut projection) => projection.curve(curve, Projection::end),
            None => legacy::end(&self.marginals, curve),
        }
    }

    /// The first event of any of `classes`, if it comes before any of `rivals`. Both lists rise.
    pub fn first_of(&mut self, classes: &[usize], rivals: &[usize]) -> Curve<'m> {
        if let ([class], []) = (classes, rivals) {
            return self.class(*class);
        }
        let curve = self.marginals.target(classes[0] + 1).without_repeats();
        match self.projection() {
            Some(mut projection) if rivals.is_empty() => {
                projection.curve(curve, |projection| projection.any_of(classes))
            }
            Some(mut projection) => projection.curve(curve, |projection| projection.before(classes, rivals)),
            None => legacy::first_of(&mut self.marginals, &self.next, classes, rivals),
        }
    }

    /// The operational time from now to a horizon.
    pub(crate) fn operational(&self, horizon: f64) -> f64 {
        self.marginals.operational(horizon)
    }

    fn projection(&mut self) -> Option<Projection<'_, 'm>> {
        Some(Projection { laws: self.laws.as_mut()?, marginals: &mut self.marginals, next: &self.next })
    }
}
