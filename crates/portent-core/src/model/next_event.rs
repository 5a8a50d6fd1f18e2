//! The joint distribution of the next event's type and wait.

use super::WaitDistribution;
use crate::features::Shortlist;

/// density(class, wait) = when(wait) · what(class | the wait's bin).
///
/// `silence` is how long the sequence is known to have been quiet since its last event. At zero a
/// tie may still come.
pub struct NextEvent<'m> {
    pub wait: WaitDistribution<'m>,
    /// Each output's probability given the wait's bin, as `[bin][output]`.
    shares: Vec<f32>,
    outputs: usize,
    shortlist: Shortlist<'m>,
}

/// The cumulative chances of the next event, at each of a rising list of times.
pub(crate) struct NextByTime<'m> {
    /// The chance that any event has come.
    pub any: Vec<f64>,
    /// The chance that the next event has come and is of an output, as `[time][output]`.
    by_output: Vec<f32>,
    pub shortlist: Shortlist<'m>,
}

impl NextByTime<'_> {
    /// The chance that the next event has come and is of one of these classes.
    pub fn of(&self, classes: &[usize]) -> Vec<f64> {
        let mut sums = vec![0.0; self.any.len()];
        for &class in classes {
            let (output, part) = self.shortlist.place(class);
            let chances = self.by_output[output..].iter().step_by(self.shortlist.outputs());
            for ((sum, &chance), &any) in sums.iter_mut().zip(chances).zip(&self.any) {
                *sum = any.min(*sum + part * f64::from(chance));
            }
        }
        sums
    }
}

impl<'m> NextEvent<'m> {
    pub(crate) fn new(wait: WaitDistribution<'m>, shortlist: Shortlist<'m>, shares: Vec<f32>) -> Self {
        Self { outputs: shortlist.outputs(), wait, shares, shortlist }
    }

    /// Each class's probability of being next and of coming no later than `until` after the last
    /// event, given the silence and that some event does follow. With an infinite `until` they sum to 1.
    pub fn probabilities(&self, silence: f64, until: f64) -> Vec<f64> {
        let mut totals = vec![0.0; self.outputs];
        let masses = self.wait.masses(silence, until);
        for (mass, shares) in masses.into_iter().zip(self.shares.chunks(self.outputs)) {
            // The shares are single precision: their own sum makes the total exact.
            let scale = mass / shares.iter().map(|&share| f64::from(share)).sum::<f64>();
            for (total, &share) in totals.iter_mut().zip(shares) {
                *total += scale * f64::from(share);
            }
        }
        self.shortlist.spread(&totals, |total| total)
    }

    /// The chances by some rising times since the last event, given the silence.
    pub(crate) fn by_times(&self, silence: f64, times: impl Iterator<Item = f64>) -> NextByTime<'m> {
        let follows = self.wait.something(silence);
        let masses = self.wait.masses(silence, f64::INFINITY);
        let mut bins = masses.iter().zip(self.shares.chunks(self.outputs));
        let mut totals = vec![0.0; self.outputs];
        // `current` holds the unassigned probability of the present bin, and the outputs' shares in that bin.
        let mut current = (0.0, &self.shares[..0]);
        let mut reached = 0.0;
        let mut by_output = Vec::new();
        let by_time = |time| {
            let within = self.wait.within(silence, time).max(reached);
            let mut left = within - std::mem::replace(&mut reached, within);
            while left > 0.0 {
                let taken = left.min(current.0);
                let scale = (follows * taken) as f32;
                for (total, share) in totals.iter_mut().zip(current.1) {
                    *total += scale * share;
                }
                left -= taken;
                current.0 -= taken;
                if left > 0.0 {
                    let Some((&mass, shares)) = bins.next() else { break };
                    current = (mass, shares);
                }
            }
            by_output.extend_from_slice(&totals);
            follows * within
        };
        let any = times.map(by_time).collect();
        NextByTime { any, by_output, shortlist: self.shortlist.clone() }
    }

    /// For each class, quantiles of the wait since the last event, given that the class is next
    /// and comes between `silence` and `until`.
    pub fn quantiles<const N: usize>(
        &self,
        silence: f64,
        until: f64,
        levels: [f64; N],
    ) -> impl Fn(usize) -> [f64; N] {
        let masses = self.wait.masses(silence, until);
        move |class| {
            let (output, _) = self.shortlist.place(class);
            let shares = self.shares[output..].iter().step_by(self.outputs);
            let of_class = masses.iter().zip(shares).map(|(mass, &share)| mass * f64::from(share));
            let total: f64 = of_class.clone().sum();
            levels.map(|level| self.wait.locate(of_class.clone(), level * total, silence, until))
        }
    }
}
