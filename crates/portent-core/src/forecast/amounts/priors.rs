//! Fits what all sequences say of one sequence's amounts, and how much weight that gets.

use foldhash::HashMap;

use super::ledger::{Ledger, Sizes};
use super::{Coverage, Prior};
use crate::error::Result;
use crate::event::Log;
use crate::quantile::quantile_of;

/// The weights of a prior that are tried, in observations. The last leaves only the prior.
const PRIOR_WEIGHTS: [f64; 13] = [1e-3, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7, 1.0, 1.5, 2.5, 5.0, 20.0, 1e9];
/// Any amount counts for at most this many times the third largest of its type.
const LIMIT: f64 = 3.0;
/// Amounts within this last share of the log show today's prices, if they differ by this many standard errors.
const RECENT: (f64, f64) = (0.1, 3.0);

/// An amount that was left out, with the sum and the number of the others that speak for it, and its prior mean.
#[derive(Clone, Copy)]
pub(super) struct Trial {
    pub amount: f64,
    pub sum: f64,
    pub count: f64,
    pub prior: f64,
}

impl Trial {
    fn ratio(&self, weight: f64) -> f64 {
        (self.amount / shrunk(self.sum, self.count, self.prior, weight)).clamp(1e-9, 1e9)
    }
}

pub(super) fn shrunk(sum: f64, count: f64, prior: f64, weight: f64) -> f64 {
    (sum.max(0.0) + weight * prior) / (count + weight)
}

/// The weight of the prior with the least gamma deviance, and that deviance. With few trials the weight stays near one.
fn credibility(trials: &[Trial]) -> (f64, f64) {
    let score = |weight: f64| {
        let deviance: f64 = trials.iter().map(|own| own.ratio(weight)).map(|own| own - 1.0 - own.ln()).sum();
        let per_trial = deviance / trials.len().max(1) as f64;
        (weight, deviance + (per_trial + 1e-9) * weight.ln().abs().min(3.0) / 2.0)
    };
    PRIOR_WEIGHTS.into_iter().map(score).min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
}

/// The squared coefficient of variation of a log-normal distribution with the spread of the trials' errors.
fn variation(trials: &[Trial], weight: f64) -> Option<f64> {
    let [low, high] = [0.1, 0.9].map(|level| quantile_of(trials.iter().map(|own| own.ratio(weight)), level));
    (trials.len() >= 10).then_some(((high? / low?).ln() / 2.563).powi(2).min(3.0).exp_m1())
}

/// The priors by class and sign, without their weights. The ledger's amounts are lowered to their limits.
pub(super) fn class_priors(ledger: &mut Ledger) -> (Vec<[Prior; 2]>, Vec<Coverage>) {
    let classes = ledger.missing.len();
    let mut coverage: Vec<Coverage> = ledger
        .missing
        .iter()
        .map(|&missing| Coverage { missing: missing as u64, ..Coverage::default() })
        .collect();
    for entry in ledger.accounts.iter().flat_map(|account| &account.entries) {
        coverage[entry.class].known += entry.known as u64;
    }
    let mut priors = vec![[Prior::default(); 2]; classes];
    for (class, sign) in (0..classes).flat_map(|class| [(class, 0), (class, 1)]) {
        let [first, _, third] = ledger.largest[class][sign];
        // An amount of a sign that is seldom seen is limited by those of the other.
        let other = ledger.largest[class][1 - sign][2];
        priors[class][sign].limit =
            [third, other].into_iter().find(|&own| own > 0.0).map_or(first, |own| LIMIT * own);
        if first > priors[class][sign].limit {
            coverage[class].limited.get_or_insert(if sign == 0 { first } else { -first });
        }
    }
    // By class and sign: the amounts' sum and number, and the sum and number of the sequences' means.
    let sums = |ledger: &Ledger, priors: &[[Prior; 2]]| {
        let mut sums = vec![[[0.0; 4]; 2]; classes];
        ledger.each(|_, (class, sign), sizes| {
            let mut own = *sizes;
            own.limit(priors[class][sign].limit);
            for (sum, more) in sums[class][sign].iter_mut().zip([own.sum, own.count, own.mean(), 1.0]) {
                *sum += more;
            }
        });
        sums
    };
    let before = sums(ledger, &priors);
    for (class, sign) in (0..classes).flat_map(|class| [(class, 0), (class, 1)]) {
        let ([_, count, means, sequences], prior) = (before[class][sign], &mut priors[class][sign]);
        if count > 0.0 {
            (prior.share, prior.size) = (count / coverage[class].known as f64, means / sequences);
            (prior.scale, prior.index) = (1.0, 1.0);
        }
    }
    ledger.limit(&priors);
    let after = sums(ledger, &priors);
    for (prior, (before, after)) in
        priors.as_flattened_mut().iter_mut().zip(before.as_flattened().iter().zip(after.as_flattened()))
    {
        if after[0] > 0.0 {
            prior.restored = before[0] / after[0];
        }
    }
    (priors, coverage)
}

/// An attribute's name, and the level of each of its values.
pub(super) type Category = (String, HashMap<Option<String>, f64>);

/// The category that best predicts a sequence's sizes from those of the other sequences, if any helps.
pub(super) fn best_category(
    ledger: &Ledger,
    log: &dyn Log,
    priors: &[[Prior; 2]],
) -> Result<Option<Category>> {
    let relative: Vec<[f64; 2]> = ledger.accounts.iter().map(|own| own.relative(priors)).collect();
    let mut best: Option<(f64, Category)> = None;
    for attribute in &ledger.categories {
        let labels = ledger.labels(log, &attribute.name)?;
        let sized = || {
            labels
                .iter()
                .zip(&relative)
                .filter(|own| own.1[1] > 0.0)
                .map(|(label, own)| (label, own[0] / own[1]))
        };
        let mut sums: HashMap<&Option<String>, (f64, f64)> = HashMap::default();
        for (label, size) in sized() {
            let own = sums.entry(label).or_default();
            *own = (own.0 + size, own.1 + 1.0);
        }
        let trial = |(label, amount)| Trial {
            amount,
            sum: sums[&label].0 - amount,
            count: sums[&label].1 - 1.0,
            prior: 1.0,
        };
        let trials: Vec<Trial> = sized().map(trial).collect();
        let (weight, deviance) = credibility(&trials);
        if weight < 1e9 && best.as_ref().is_none_or(|best| deviance < best.0) {
            let levels = sums.iter().map(|(&label, own)| (label.clone(), shrunk(own.0, own.1, 1.0, weight)));
            best = Some((deviance, (attribute.name.clone(), levels.collect())));
        }
    }
    Ok(best.map(|own| own.1))
}

/// The trial of a sequence's relative size in one class by its sizes in the others.
pub(super) fn by_other_types([level, sum, count]: [f64; 3], own: &Sizes, prior: &Prior) -> Trial {
    match own.count {
        0.0 => Trial { amount: 0.0, sum: prior.scale * sum, count, prior: level },
        _ => {
            let amount = own.mean() / prior.size;
            Trial { amount, sum: prior.scale * (sum - amount), count: count - 1.0, prior: level }
        }
    }
}

/// Finds each prior's factors, weights and variation, for a log of this span.
pub(super) fn weigh(ledger: &Ledger, levels: &[[f64; 3]], span: f64, priors: &mut [[Prior; 2]]) {
    let mut members: Vec<[Vec<(usize, Sizes)>; 2]> = vec![Default::default(); priors.len()];
    ledger.each(|account, (class, sign), sizes| members[class][sign].push((account, *sizes)));
    for (prior, members) in priors.as_flattened_mut().iter_mut().zip(members.as_flattened()) {
        let trials = |prior: &Prior| -> Vec<Trial> {
            members.iter().map(|(account, own)| by_other_types(levels[*account], own, prior)).collect()
        };
        let both = trials(prior).into_iter().filter(|own| own.count > 0.0);
        let [own, others] =
            both.fold([1e-9; 2], |sums, own| [sums[0] + own.amount, sums[1] + own.sum / own.count]);
        prior.scale = own / others;
        let means = trials(prior);
        let weight = credibility(&means).0;
        let latest = |((_, own), mean): (&(usize, Sizes), &Trial)| Trial {
            amount: own.latest,
            sum: own.sum - own.latest,
            count: own.count - 1.0,
            prior: prior.size * shrunk(mean.sum, mean.count, mean.prior, weight),
        };
        let all: Vec<Trial> = members.iter().zip(&means).map(latest).collect();
        let repeats: Vec<Trial> = all.iter().copied().filter(|own| own.count > 0.0).collect();
        prior.weights = [weight, credibility(&repeats).0];
        let first = variation(&all, 1e9).unwrap_or(0.5);
        prior.variation = [first, variation(&repeats, prior.weights[1]).unwrap_or(first)];
        let recent =
            members.iter().zip(&all).filter(|(own, _)| own.1.silence < RECENT.0 * span && own.1.count > 1.0);
        let ratio = |((_, own), trial): (&(usize, Sizes), &Trial)| {
            own.latest / shrunk(own.sum, own.count, trial.prior, prior.weights[1])
        };
        prior.index = price_index(&recent.map(ratio).collect::<Vec<_>>());
    }
}

/// The mean of recent amounts' ratios to their sequences' usual ones, as far as it differs from one beyond luck.
fn price_index(ratios: &[f64]) -> f64 {
    let count = ratios.len() as f64;
    if count < 20.0 {
        return 1.0;
    }
    let mean = ratios.iter().sum::<f64>() / count;
    let variance = ratios.iter().map(|ratio| (ratio - mean).powi(2)).sum::<f64>() / count / count;
    1.0 + (mean - 1.0) * (1.0 - RECENT.1.powi(2) * variance / (mean - 1.0).powi(2).max(1e-12)).max(0.0)
}
