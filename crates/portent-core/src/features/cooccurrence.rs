//! Counts that stand in for per-type weights in a log with many types: how common each type has been, and which types
//! follow it more often than by chance.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Pairs;
use crate::event::Time;
use crate::hyperparameters::{FIXED, HYPER, Saved};

pub(crate) const PERIODS: usize = FIXED.periods;
/// A follower is counted up to this many events after its cue.
pub(crate) const WINDOW: usize = FIXED.follower_window;

/// How often an outcome came straight after a cue, and how often later within the window.
pub(crate) type Follows = [f32; 2];

/// The counts, as a model file keeps them.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Counts {
    /// The span that is cut into periods. Later events count towards the last.
    pub span: (Time, Time),
    /// Each class's number of events in each period.
    pub classes: Vec<[f32; PERIODS]>,
    /// The counts of each pair, in order of cue and then of outcome.
    pub pairs: Vec<((u16, u16), Follows)>,
}

/// The period of a time. A time from the span's end on gets one past the last.
pub(crate) fn period(span: (Time, Time), time: Time) -> usize {
    let share = (time.number() - span.0.number()) / (span.1.number() - span.0.number());
    // The odd term keeps the periods' ends away from round times, whose period rounding errors would decide.
    if time >= span.1 { PERIODS } else { ((share * PERIODS as f64 + 0.0123) as usize).min(PERIODS - 1) }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Cooccurrence {
    /// The counts, of which only the pairs that occur more often than by chance are kept.
    pub(crate) counts: Counts,
    /// The classes before this one have weights of their own.
    common: usize,
    totals: Vec<f32>,
    events: f32,
    /// The log likelihood ratio that a pair needs. It rises with the number of classes, to allow for multiple testing.
    least_evidence: f32,
    /// A follower counts as frequent once it has been seen this many times.
    frequent: f32,
    pairs: Pairs,
    /// Each pair's counts divided by those expected by chance, or zero where the excess is not significant.
    lifts: Vec<Follows>,
    /// For each period and for the future, each rare class's share of the rare events.
    shares: Vec<Vec<f32>>,
}

impl Cooccurrence {
    pub(crate) fn new(mut counts: Counts, common: usize, hyper: &Saved) -> Self {
        let totals: Vec<f32> = counts.classes.iter().map(|own| own.iter().sum()).collect();
        let events = totals.iter().copied().map(f64::from).sum::<f64>().max(1.0) as f32;
        let all = std::mem::take(&mut counts.pairs);
        let mut own = Self {
            common,
            events,
            least_evidence: (totals.len() as f32).ln() - 2.0,
            frequent: hyper.frequent_follower,
            pairs: Pairs::all(0),
            lifts: Vec::new(),
            shares: shares(&counts.classes[common..], &totals[common..], hyper),
            totals,
            counts,
        };
        for of_cue in all.chunk_by(|a, b| a.0.0 == b.0.0) {
            let rated = of_cue.iter().filter(|pair| pair.1[0].max(pair.1[1]) >= 2.0);
            let mut rated: Vec<_> = rated.map(|&pair| (own.strength(pair), pair)).collect();
            rated.retain(|&(strength, _)| strength >= own.least_evidence);
            rated.sort_by(|a, b| b.0.total_cmp(&a.0));
            rated.truncate(hyper.followers);
            rated.sort_by_key(|(_, pair)| pair.0);
            own.counts.pairs.extend(rated.into_iter().map(|(_, pair)| pair));
        }
        let classes = |(cue, outcome): (u16, u16)| (usize::from(cue), usize::from(outcome));
        own.pairs = Pairs::listed(own.totals.len(), own.counts.pairs.iter().map(|pair| classes(pair.0)));
        let lifts =
            |&(pair, follows): &(_, Follows)| [0, 1].map(|kind| own.lift(classes(pair), kind, follows[kind]));
        own.lifts = own.counts.pairs.iter().map(lifts).collect();
        own
    }

    /// A count divided by the one expected by chance, and the Poisson log likelihood ratio of the excess.
    fn against_chance(&self, (cue, outcome): (usize, usize), kind: usize, count: f32) -> (f32, f32) {
        let places = if kind == 0 { 1 } else { WINDOW - 1 };
        let chance = (places as f32 * self.totals[cue] * self.totals[outcome] / self.events).max(1e-9);
        let is_excess = count >= 2.0 && count > chance;
        (count / chance, if is_excess { count * (count / chance).ln() - (count - chance) } else { 0.0 })
    }

    fn strength(&self, ((cue, outcome), follows): ((u16, u16), Follows)) -> f32 {
        let evidence = |kind: usize| self.against_chance((cue.into(), outcome.into()), kind, follows[kind]).1;
        evidence(0).max(evidence(1))
    }

    fn lift(&self, pair: (usize, usize), kind: usize, count: f32) -> f32 {
        let (lift, evidence) = self.against_chance(pair, kind, count);
        if evidence >= self.least_evidence { lift } else { 0.0 }
    }

    /// The types that are likelier for a cue that lies this many events before the last, each with its lift.
    /// A training example's own outcome is `left_out`, or else the counts would give it away.
    pub(crate) fn followers(
        &self,
        cue: usize,
        ago: usize,
        left_out: Option<usize>,
    ) -> impl Iterator<Item = (usize, f32)> {
        let kind = usize::from(ago > 0);
        let follower = move |row: usize| match self.pairs.outcome(row) {
            outcome if Some(outcome) == left_out => {
                (outcome, self.lift((cue, outcome), kind, self.counts.pairs[row].1[kind] - 1.0))
            }
            outcome => (outcome, self.lifts[row][kind]),
        };
        self.pairs.rows(cue).map(follower).filter(|&(_, lift)| lift > 0.0)
    }

    /// The followers that were counted often. A survival example's whole future cannot be left out of the counts, and
    /// a pair that was seen only a few times may owe all its counts to that example.
    pub(crate) fn frequent_followers(&self, cue: usize, ago: usize) -> impl Iterator<Item = (usize, f32)> {
        let kind = usize::from(ago > 0);
        let is_frequent = move |&row: &usize| self.counts.pairs[row].1[kind] >= self.frequent;
        let follower = move |row: usize| (self.pairs.outcome(row), self.lifts[row][kind]);
        self.pairs.rows(cue).filter(is_frequent).map(follower).filter(|&(_, lift)| lift > 0.0)
    }

    pub(crate) fn rare(&self) -> Range<usize> {
        self.common..self.totals.len()
    }

    /// Each rare class's share of the rare events, estimated mostly from the periods before this time.
    pub(crate) fn shares(&self, time: Time) -> &[f32] {
        &self.shares[period(self.counts.span, time)]
    }

    /// The pairs for M and C: those of `old`, and the strongest that have a new class.
    pub(crate) fn table_pairs(&self, old: &Pairs, is_new: impl Fn(usize) -> bool) -> Pairs {
        let is_new = |&&((cue, outcome), _): &&((u16, u16), _)| is_new(cue.into()) || is_new(outcome.into());
        let mut new: Vec<_> =
            self.counts.pairs.iter().filter(is_new).map(|&pair| (self.strength(pair), pair.0)).collect();
        new.sort_by(|a, b| a.1.1.cmp(&b.1.1).then(b.0.total_cmp(&a.0)));
        // Each event of an outcome reads the memory of all its cues.
        let kept = new.chunk_by(|a, b| a.1.1 == b.1.1).flat_map(|cues| cues.iter().take(HYPER.rare.cues));
        let mut pairs: Vec<_> =
            kept.map(|&(_, (cue, outcome))| (cue.into(), outcome.into())).chain(old.iter()).collect();
        pairs.sort_unstable();
        pairs.dedup();
        Pairs::listed(self.totals.len(), pairs)
    }
}

/// Each class's share in each period: its exponentially decayed counts of the earlier periods, plus a little of the
/// whole log's so that no share is zero.
fn shares(counts: &[[f32; PERIODS]], totals: &[f32], hyper: &Saved) -> Vec<Vec<f32>> {
    let mut faded = vec![0.0; totals.len()];
    let of_period = |period: usize| {
        let floor = |total: f32| hyper.whole_log_share * (total + 0.5) / PERIODS as f32;
        let mut shares: Vec<f32> =
            faded.iter().zip(totals).map(|(faded, &total)| faded + floor(total)).collect();
        let sum = shares.iter().map(|&share| f64::from(share)).sum::<f64>() as f32;
        for share in &mut shares {
            *share /= sum;
        }
        for (faded, own) in faded.iter_mut().zip(counts) {
            *faded = hyper.period_decay * *faded + own.get(period).unwrap_or(&0.0);
        }
        shares
    };
    (0..=PERIODS).map(of_period).collect()
}
