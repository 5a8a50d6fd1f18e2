//! The survival model as a forecaster: the only one that gives the chances of outcomes. For a saved outcome, it
//! combines its chance with that of the trees.

use super::sampled::Simulation;
use super::{Asked, Counts, Estimate, Forecaster, Wanted};
use crate::features::Over;
use crate::model::survival::Curve;
use crate::model::trees::{Trees, combine};
use crate::model::{Model, Tracker};
use crate::question::{Origin, Outcome, Status, Target, Windows};

pub(super) struct SurvivalModel<'m> {
    pub model: &'m Model,
    /// Where a simulation gives better counts, they replace the survival model's. Its chances stay.
    pub simulation: Option<Simulation<'m>>,
    /// The trees of the outcome that is asked about.
    pub trees: Option<&'m Trees>,
}

/// The survival model's own chance of an outcome.
pub(crate) fn survival_chance<'m>(
    model: &'m Model,
    tracker: &mut Tracker<'m>,
    origin: &Origin,
    outcome: &Outcome<usize>,
) -> f64 {
    SurvivalModel { model, simulation: None, trees: None }.chance(
        tracker,
        origin,
        &Asked::Outcome(outcome.clone()),
    )
}

const TRAINED: &str = "the survival model is chosen only once it is trained";

impl<'m> Forecaster<'m> for SurvivalModel<'m> {
    fn counts(
        &self,
        tracker: &mut Tracker<'m>,
        origin: &Origin,
        wanted: Wanted,
        windows: &Windows,
    ) -> Counts {
        let mut forecast = tracker.forecast(origin.silence).expect(TRAINED);
        let classes = match wanted {
            // A simulation counts every class, and its counts are adjusted together.
            _ if self.simulation.is_some() => forecast.contenders(0),
            Wanted::Classes(classes) | Wanted::Together(classes) => classes.to_vec(),
            Wanted::Top(top) => forecast.contenders(top),
        };
        let mut counts = Counts { classes, expected: Vec::new(), chance: Vec::new(), any: None, capped: 0 };
        let second = self.model.survival.as_ref().and_then(|own| own.pareto_nbd.as_ref()).map(|own| {
            let ends: Vec<f64> = windows.ends().iter().map(|&end| forecast.operational(end)).collect();
            (&own.weights, own.counts(self.model, &origin.events, origin.now, &ends))
        });
        for &class in &counts.classes {
            let curve = forecast.class(class);
            let chances: Vec<f64> = windows.ends().iter().map(|&end| curve.chance(end)).collect();
            let by_end = windows.ends().iter().zip(&chances).enumerate().map(|(window, (&end, &chance))| {
                let count = curve.expected(end);
                // A count cannot be less than the chance of one event.
                second.as_ref().map_or(count, |(weights, others)| {
                    (count + weights[class] * (others[class][window] - count)).max(chance)
                })
            });
            counts.expected.extend(increments(by_end));
            counts.chance.extend(chances);
        }
        if let Wanted::Together(classes @ [_, ..]) = wanted {
            let curve = forecast.first_of(classes, &[]);
            counts.any = Some([windows.horizon(), f64::INFINITY].map(|horizon| curve.chance(horizon)));
        }
        if let Some(simulation) = &self.simulation {
            counts.replace_expected(simulation.counts(tracker, origin, wanted, windows));
        }
        counts
    }

    fn estimates(&self, tracker: &mut Tracker<'m>, origin: &Origin, asked: &Asked) -> Vec<Estimate> {
        let model = self.model;
        let mut forecast = tracker.forecast(origin.silence).expect(TRAINED);
        let is_over = tracker.is_over(origin.silence);
        let over = tracker.chance_over(origin.silence);
        let left = origin.left(model);
        let estimate = |class, outcome: &Outcome<usize>, curve: &Curve| {
            let status = outcome.status(model, origin, is_over);
            let future = if left < 0.0 { 0.0 } else { curve.chance(left) };
            let chance = match status {
                // An end that is inferred is never certain.
                Status::Met if outcome.target == Target::End => future.max(over),
                Status::Met => 1.0,
                Status::Missed | Status::Censored => 0.0,
                Status::Pending | Status::Again => future,
            };
            Estimate { class, status, chance, waits: None }
        };
        let with_waits = |(estimate, curve): (Estimate, Curve), is_end: bool| Estimate {
            waits: if estimate.status != Status::Met || is_end { curve.waits() } else { None },
            ..estimate
        };
        match *asked {
            Asked::Outcome(ref outcome) => {
                let curve = match &outcome.target {
                    Target::First { types, rivals } => forecast.first_of(types, rivals),
                    Target::End => forecast.end(),
                };
                let own = estimate(None, outcome, &curve);
                let combined = self.combined(origin, own).map(|chance| Estimate {
                    chance,
                    waits: curve.waits_given(left, chance),
                    ..own
                });
                vec![combined.unwrap_or_else(|| with_waits((own, curve), outcome.target == Target::End))]
            }
            Asked::Top(top, ref limit) => {
                // A class that has met a deadline is certain, however unlikely it is to come again.
                let mut classes = forecast.contenders(top);
                let past = origin.earlier.iter().chain(&origin.events);
                classes.extend(past.filter_map(|event| model.vocabulary.class(event.kind)));
                classes.sort_unstable();
                classes.dedup();
                let of_class = |class| {
                    let curve = forecast.class(class);
                    (
                        estimate(
                            Some(class),
                            &Outcome { target: Target::class(class), limit: limit.clone() },
                            &curve,
                        ),
                        curve,
                    )
                };
                let mut all: Vec<_> = classes.into_iter().map(of_class).collect();
                all.sort_by(|a, b| b.0.chance.total_cmp(&a.0.chance));
                all.truncate(if top == 0 { usize::MAX } else { top });
                all.into_iter().map(|own| with_waits(own, false)).collect()
            }
        }
    }
}

impl SurvivalModel<'_> {
    /// The chance together with the trees', where they have learned from origins like this one. What the survival model
    /// rules out by a law stays ruled out.
    fn combined(&self, origin: &Origin, own: Estimate) -> Option<f64> {
        let moment = origin.moment(self.model);
        let is_open = own.status.is_undecided() && self.model.over_after(origin.last()) != Over::Yes;
        let trees = self.trees.filter(|trees| is_open && own.chance > 0.0 && trees.reaches(moment))?;
        Some(combine(trees.weight, trees.chance(self.model, &origin.events, moment), own.chance))
    }
}

/// The count in each window, from the counts by their ends. Where those fall, it is zero.
pub(super) fn increments(by_end: impl Iterator<Item = f64>) -> impl Iterator<Item = f64> {
    by_end.scan(0.0_f64, |before, count| {
        let count = count.max(*before);
        Some(count - std::mem::replace(before, count))
    })
}

impl Counts {
    /// Takes the expected counts of `other`, which has the same classes. A count cannot be less than the chance of
    /// one event, so some are raised. The others give up a share of what exceeds their chances, which keeps the total.
    fn replace_expected(&mut self, other: Self) {
        self.capped = other.capped;
        self.expected = other.expected;
        // For each class, the cumulative count that was given, and the one that is kept.
        let mut totals = vec![(0.0, 0.0_f64); self.classes.len()];
        let windows = self.chance.len() / self.classes.len();
        for window in 0..windows {
            let mut excess = 0.0;
            let mut lack = 0.0;
            for (class, (given, taken)) in totals.iter_mut().enumerate() {
                *given += self.expected[class * windows + window];
                let least = taken.max(self.chance[class * windows + window]);
                excess += (*given - least).max(0.0);
                lack += (least - *given).max(0.0);
            }
            let kept = if excess > lack { 1.0 - lack / excess } else { 0.0 };
            for (class, (given, taken)) in totals.iter_mut().enumerate() {
                let least = taken.max(self.chance[class * windows + window]);
                let total = least + kept * (*given - least).max(0.0);
                self.expected[class * windows + window] = total - std::mem::replace(taken, total);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_that_are_raised_to_their_chances_leave_the_total_as_it_was() {
        let counts = |expected: [[f64; 2]; 2]| Counts {
            classes: vec![0, 1],
            expected: expected.concat(),
            chance: vec![0.5, 0.75, 0.25, 0.5],
            any: None,
            capped: 0,
        };
        let mut own = counts([[9.0; 2]; 2]);
        own.replace_expected(counts([[0.25, 0.25], [1.25, 1.25]]));
        assert_eq!(own.expected, [0.5, 0.25, 1.0, 1.25]);
    }
}
