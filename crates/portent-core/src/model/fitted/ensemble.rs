//! The ensemble's answers for one sequence, mixed with the sequence's own habits.
//!
//! The networks and the habits each say which class comes next, and whether it ties with the last event. These two
//! joint distributions are mixed, with a weight that follows how well each has done lately. The rest of the wait's
//! distribution comes from the networks alone, scaled by the sequence's tempo.

use super::Fitted;
use super::loss::softplus;
use super::network::{Activations, Dropout, write_outputs};
use super::tempo::Tempo;
use crate::event::Event;
use crate::features::{Features, History, OWN_HABITS, Over, Shortlist};
use crate::hyperparameters::FIXED;
use crate::memory::add_scaled;
use crate::memory::kernels::{Isa, LANES};
use crate::model::WaitDistribution;

#[derive(Clone)]
pub struct Ensemble<'m> {
    fitted: &'m Fitted,
    history: History<'m>,
    /// The weight of the habits' own prediction in the mix.
    habit_weight: f32,
    tempo: Tempo,
    /// Whether the fields below are up to date with the history.
    read: bool,
    features: Features,
    activations: Vec<Activations>,
    /// For each output, the habits' probability that it comes as a tie, and that it comes later. This is empty while
    /// the sequence is too short to have habits.
    by_habit: Vec<[f32; 2]>,
    /// The networks' hazard in each bin and the log odds of an end, or empty until they are asked for.
    hazards: Vec<f32>,
    /// The bin that `mixed` is for.
    bin: Option<usize>,
    mixed: Vec<f32>,
}

impl<'m> Ensemble<'m> {
    pub fn new(fitted: &'m Fitted) -> Self {
        Self {
            fitted,
            history: History::new(&fitted.spec),
            habit_weight: fitted.spec.hyper.habit_weight_range.0,
            tempo: Tempo::new(&fitted.spec),
            read: false,
            features: Features::default(),
            activations: vec![Activations::new(&fitted.spec); fitted.members.len()],
            by_habit: Vec::new(),
            hazards: Vec::new(),
            bin: None,
            mixed: Vec::new(),
        }
    }

    pub fn clear(&mut self) {
        self.history.clear();
        self.tempo.clear();
        (self.habit_weight, self.read) = (self.fitted.spec.hyper.habit_weight_range.0, false);
    }

    /// Takes in an event. If `adapts`, the event first updates the tempo, and moves the habits' weight towards their
    /// share of its probability.
    pub fn observe(&mut self, event: &Event, elapsed: f64, class: Option<usize>, adapts: bool) {
        let spec = &self.fitted.spec;
        let adapts = adapts && self.history.habits().events() >= spec.hyper.habit_min_events;
        if adapts && let Some(class) = class {
            let bin = spec.bins.of(elapsed);
            // No later bin matters, and the history is about to change.
            self.hazards_before((bin + 1).min(spec.end_column()));
            let output = self.features.output(spec.common, class);
            let share = self.outputs_in(bin)[output];
            let side = usize::from(bin > 0);
            let earned = self.habit_weight * self.by_habit[output][side]
                / (share * self.sides()[side].iter().sum::<f32>());
            if bin < spec.end_column() {
                let mut passed = self.hazards()[..=bin].to_vec();
                if let Some(phase) = spec.phase(&self.features) {
                    spec.bins.apply_seasonality(phase, &mut passed);
                }
                self.tempo.observe(spec, &passed);
            }
            let (least, most) = spec.hyper.habit_weight_range;
            self.habit_weight += spec.hyper.habit_weight_rate * (earned - self.habit_weight);
            self.habit_weight = self.habit_weight.clamp(least, most);
        }
        self.history.observe(event, elapsed, class);
        self.read = false;
    }

    fn read(&mut self) {
        if std::mem::replace(&mut self.read, true) {
            return;
        }
        self.bin = None;
        self.hazards.clear();
        self.history.write(None, &mut self.features);
        for (member, activations) in self.fitted.members.iter().zip(&mut self.activations) {
            member.read(&self.features, Dropout::NONE, activations);
        }
        self.by_habit.clear();
        if self.history.habits().events() >= self.fitted.spec.hyper.habit_min_events {
            self.read_habits();
        }
    }

    fn read_habits(&mut self) {
        let spec = &self.fitted.spec;
        let shares = &mut self.mixed;
        write_outputs(spec, &self.features, &spec.class_offsets, shares);
        let own = self.features.habits.iter().filter(|habit| habit.row as usize % LANES < OWN_HABITS);
        for habit in own {
            shares[habit.row as usize / LANES] += habit.value;
        }
        Isa::best().softmax(shares);
        self.by_habit.resize(spec.common + self.features.log_shares.len(), [0.0; 2]);
        self.history.habits().count_ties(&self.features, &mut self.by_habit);
        let smoothed = |[all, tied]: [f32; 2], prior: f32| ((tied + prior) / (all + 1.0)).min(0.999);
        let total =
            self.by_habit.iter().fold([0.0; 2], |sum, counts| [sum[0] + counts[0], sum[1] + counts[1]]);
        let overall = smoothed(total, spec.bins.tie_share as f32);
        for (counts, share) in self.by_habit.iter_mut().zip(shares) {
            let tied = smoothed(*counts, overall);
            *counts = [*share * tied, *share * (1.0 - tied)];
        }
    }

    /// The probabilities of a tie and of a later event, each split into the networks' part and the habits' part.
    fn sides(&mut self) -> [[f32; 2]; 2] {
        let hazard = self.hazards()[0] * self.tempo.factor(&self.fitted.spec, 0);
        let habit_weight = if self.by_habit.is_empty() { 0.0 } else { self.habit_weight };
        let habits =
            |side: usize| habit_weight * self.by_habit.iter().map(|shares| shares[side]).sum::<f32>();
        [
            [(1.0 - habit_weight) * -(-hazard).exp_m1(), habits(0)],
            [(1.0 - habit_weight) * (-hazard.min(20.0)).exp(), habits(1)],
        ]
    }

    fn hazards(&mut self) -> &[f32] {
        self.hazards_before(self.fitted.spec.end_column())
    }

    /// Computes the hazards if they are not yet known. Only those of the first `bins` bins are then right.
    fn hazards_before(&mut self, bins: usize) -> &[f32] {
        self.read();
        let spec = &self.fitted.spec;
        let end = spec.end_column();
        let logs = &mut self.hazards;
        if logs.is_empty() {
            logs.resize(spec.wait_offsets.len(), 0.0);
            for (member, activations) in self.fitted.members.iter().zip(&mut self.activations) {
                member.when(spec, &self.features, bins, activations);
                add_scaled(logs, 1.0 / self.fitted.members.len() as f32, &activations.when.out);
            }
            let tie = softplus(logs[0].clamp(-20.0, 20.0));
            let over = logs[end].clamp(-20.0, 20.0);
            for log in logs.iter_mut() {
                *log = log.clamp(-30.0, FIXED.max_log_hazard);
            }
            Isa::best().exp(logs);
            logs[0] = tie;
            logs[end] = match self.features.over {
                Over::No => f32::NEG_INFINITY,
                Over::Maybe => over,
                Over::Yes => f32::INFINITY,
            };
        }
        logs
    }

    pub fn wait(&mut self) -> WaitDistribution<'m> {
        let spec = &self.fitted.spec;
        let end = spec.end_column();
        let over = f64::from(self.hazards()[end]);
        let [tie, later] = self.sides().map(|parts| f64::from(parts[0] + parts[1]));
        let hazard = |bin| match bin {
            0 => (tie / later).ln_1p(),
            _ if bin == end => 1.0,
            _ => f64::from(self.hazards[bin] * self.tempo.factor(spec, bin)),
        };
        WaitDistribution::new(&spec.bins, spec.phase(&self.features), (0..=end).map(hazard).collect(), over)
    }

    pub fn history(&self) -> &History<'m> {
        &self.history
    }

    /// The networks' own distribution of the wait, without the sequence's habits and tempo.
    pub fn unadapted_wait(&mut self) -> WaitDistribution<'m> {
        let spec = &self.fitted.spec;
        let (bounded, end) = self.hazards().split_at(spec.end_column());
        let over = f64::from(end[0]);
        let hazards = bounded.iter().map(|&hazard| f64::from(hazard)).chain([1.0]).collect();
        WaitDistribution::new(&spec.bins, spec.phase(&self.features), hazards, over)
    }

    /// The classes that the outputs stand for.
    pub fn shortlist(&mut self) -> Shortlist<'m> {
        self.read();
        self.history.shortlist(&self.features)
    }

    /// Each output's probability, given that the wait falls in this bin.
    pub fn outputs_in(&mut self, bin: usize) -> &[f32] {
        self.read();
        if self.bin.replace(bin) != Some(bin) {
            self.mixed.clear();
            for (member, activations) in self.fitted.members.iter().zip(&mut self.activations) {
                member.what(&self.fitted.spec, &self.features, bin, activations);
                self.mixed.resize(activations.logits.len(), 0.0);
                add_scaled(&mut self.mixed, 1.0 / self.fitted.members.len() as f32, &activations.logits);
            }
            Isa::best().softmax(&mut self.mixed);
            if !self.by_habit.is_empty() {
                let side = usize::from(bin > 0);
                let [networks, habits] = self.sides()[side];
                let kept = networks / (networks + habits);
                let added = self.habit_weight / (networks + habits);
                for (share, habit) in self.mixed.iter_mut().zip(&self.by_habit) {
                    *share = kept * *share + added * habit[side];
                }
            }
        }
        &self.mixed[..self.fitted.spec.common + self.features.log_shares.len()]
    }
}
