//! The usual amount of each sequence's events, from the real values of a numeric attribute.
//!
//! Positive and negative amounts are kept apart, so that refunds have sizes and shares of their own. A size is shrunk
//! in three stages, as in Bühlmann's credibility theory: the sequence's own mean towards what its other types suggest,
//! that towards the sequences that share a category with it, and that towards all sequences. At each stage, the weight
//! of the prior is the one that best predicts amounts that were left out.

use std::ops::ControlFlow;

use foldhash::HashMap;

use crate::error::{Error, Result};
use crate::event::{AttributeInfo, AttributeKind, CategoryId, Log, Range, Scope, SequenceId, Time, Value};
use crate::model::Model;
use crate::quantile::quantile_of;

/// The weights of a prior that are tried, in observations. The last leaves only the prior.
const PRIOR_WEIGHTS: [f64; 13] = [1e-3, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7, 1.0, 1.5, 2.5, 5.0, 20.0, 1e9];
/// A sequence's largest amount counts for at most this many times its usual one.
const OWN_LIMIT: f64 = 10.0;
/// Any amount counts for at most this many times the third largest of its type.
const LIMIT: f64 = 3.0;
/// Amounts within this last share of the log show today's prices, if they differ by this many standard errors.
const RECENT: (f64, f64) = (0.1, 3.0);
/// Pseudo-events that shrink a sequence's share of refunds towards that of all sequences.
const SHARE_PRIOR: f64 = 10.0;
/// At most this many attributes are tried as the category.
const CATEGORIES: usize = 12;
/// Sums of squares of larger amounts could overflow, so these count as missing.
const LARGEST: f64 = 1e100;

/// The amounts of one sign on one sequence's events of one class, as magnitudes.
#[derive(Debug, Clone, Copy, Default)]
struct Sizes {
    count: f64,
    sum: f64,
    /// The largest and the second largest.
    largest: [f64; 2],
    /// The latest, and the time from it to now.
    latest: f64,
    silence: f64,
    /// What the limit on the sequence's own largest amount has taken from the sum.
    removed: f64,
}

/// What one sequence's events of one class have had.
#[derive(Debug, Clone, Copy, Default)]
struct Entry {
    class: usize,
    /// The number of events with an amount, zero included.
    known: f64,
    /// The positive amounts, and the negative ones.
    sizes: [Sizes; 2],
}

/// One sequence's amounts, in rising order of class, and its first value of each category.
struct Account {
    sequence: SequenceId,
    entries: Vec<Entry>,
    labels: Vec<f64>,
}

/// A log's amounts up to some time.
struct Ledger {
    accounts: Vec<Account>,
    categories: Vec<AttributeInfo>,
    /// By class: the events with no amount, and by sign the three largest amounts in falling order.
    missing: Vec<f64>,
    largest: Vec<[[f64; 3]; 2]>,
}

/// What all sequences say of the amounts of one class and sign.
#[derive(Debug, Clone, Copy, Default)]
struct Prior {
    /// The share of the known amounts that have this sign, and the mean of the sequences' mean sizes.
    share: f64,
    size: f64,
    /// What any amount counts for at most.
    limit: f64,
    /// The factor that gives back what the limit on each sequence's largest amount takes.
    restored: f64,
    /// The factor on what other types suggest, which are not all of the same sequences, and that for recent prices.
    scale: f64,
    index: f64,
    /// The weight of the category's level beside a sequence's other types, and of both beside its own amounts.
    weights: [f64; 2],
    /// The squared coefficients of variation of a sequence's first amount, and of a later one, about their forecasts.
    variation: [f64; 2],
}

/// What is expected of the amount of one event.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Usual {
    /// What positive and what negative amounts add to the mean, as magnitudes.
    pub parts: [f64; 2],
    /// The variance between one sequence's events, and that of the estimate of their mean.
    pub variance: f64,
    pub uncertainty: f64,
}

impl Usual {
    pub fn fixed(amount: f64) -> Self {
        Self { parts: [amount.max(0.0), (-amount).max(0.0)], ..Self::default() }
    }

    pub fn mean(&self) -> f64 {
        self.parts[0] - self.parts[1]
    }
}

/// How many of a class's events have an amount, how many have none, and its largest amount if that was limited.
#[derive(Debug, Clone, Copy, Default)]
pub struct Coverage {
    pub known: u64,
    pub missing: u64,
    pub limited: Option<f64>,
    /// Whether its events take the latest amount of their sequences, having none of their own.
    pub is_carried: bool,
}

pub struct Amounts {
    pub attribute: AttributeInfo,
    /// By class.
    pub coverage: Vec<Coverage>,
    priors: Vec<[Prior; 2]>,
    accounts: Vec<Account>,
    /// For each account: its category's level, and the sum and the number of its sizes relative to their priors.
    levels: Vec<[f64; 3]>,
}

/// The attribute of this name, which must hold numbers.
pub fn amount_attribute(log: &dyn Log, name: &str) -> Result<AttributeInfo> {
    let attribute = log.attribute_named(name)?;
    if attribute.kind != AttributeKind::Number {
        return Err(Error::data(format!(
            "the attribute {name:?} is of the kind {}, so it has no sum",
            attribute.kind.name()
        ))
        .with_fix("name a numeric one, or «ingest» into a new store with ‹attributes=all,COL:number›"));
    }
    Ok(attribute)
}

/// An amount as a log gives it, unless it is missing.
pub(crate) fn known(amount: f64) -> Option<f64> {
    (amount.abs() <= LARGEST).then_some(amount)
}

impl Ledger {
    /// An event of one of the classes `carried` has the amount that its sequence was last given.
    fn read(log: &dyn Log, model: &Model, (name, carried): (&str, &[usize]), now: Time) -> Result<Self> {
        let is_category =
            |own: &AttributeInfo| matches!(own.kind, AttributeKind::Category | AttributeKind::Flag);
        let categories: Vec<_> = log.attributes()?.into_iter().filter(is_category).take(CATEGORIES).collect();
        let read = [&[amount_attribute(log, name)?], &categories[..]].concat();
        let classes = model.vocabulary.len();
        let mut own = Self {
            accounts: Vec::new(),
            categories,
            missing: vec![0.0; classes],
            largest: vec![Default::default(); classes],
        };
        let mut latest: Option<(SequenceId, f64)> = None;
        log.read_attributes(
            Range::All,
            Scope { cutoff: Some(now), ..Scope::ALL },
            &read,
            &mut |logged, values| {
                let (sequence, class) = (logged.position.sequence, model.vocabulary.class(logged.kind));
                let earlier = latest
                    .filter(|own| own.0 == sequence && class.is_some_and(|class| carried.contains(&class)));
                latest = known(values[0]).map(|amount| (sequence, amount)).or(latest);
                let amount = known(values[0]).or(earlier.map(|own| own.1));
                own.add(
                    sequence,
                    class,
                    (amount, model.clock.between(logged.position.time, now)),
                    &values[1..],
                );
                ControlFlow::Continue(())
            },
        )?;
        Ok(own)
    }

    fn add(
        &mut self,
        sequence: SequenceId,
        class: Option<usize>,
        (amount, age): (Option<f64>, f64),
        labels: &[f64],
    ) {
        if self.accounts.last().is_none_or(|last| last.sequence != sequence) {
            self.accounts.push(Account { sequence, entries: Vec::new(), labels: labels.to_vec() });
        }
        let (Some(account), Some(class)) = (self.accounts.last_mut(), class) else { return };
        for (label, &value) in account.labels.iter_mut().zip(labels).filter(|own| own.0.is_nan()) {
            *label = value;
        }
        let Some(amount) = amount else { return self.missing[class] += 1.0 };
        let place = account.entries.partition_point(|own| own.class < class);
        if account.entries.get(place).is_none_or(|own| own.class != class) {
            account.entries.reserve_exact(1);
            account.entries.insert(place, Entry { class, ..Entry::default() });
        }
        let entry = &mut account.entries[place];
        entry.known += 1.0;
        if amount != 0.0 {
            let (sign, size) = (usize::from(amount < 0.0), amount.abs());
            let sizes = &mut entry.sizes[sign];
            (sizes.count, sizes.sum, sizes.latest) = (sizes.count + 1.0, sizes.sum + size, size);
            sizes.silence = age;
            keep_largest(&mut sizes.largest, size);
            keep_largest(&mut self.largest[class][sign], size);
        }
    }

    /// Each account's value of a category. Values are text, since another log numbers them differently.
    fn labels(&self, log: &dyn Log, name: &str) -> Result<Vec<Option<String>>> {
        let Some(index) = self.categories.iter().position(|own| own.name == name) else {
            return Ok(vec![None; self.accounts.len()]);
        };
        let mut names: HashMap<u64, Option<String>> = HashMap::default();
        let label = |account: &Account| {
            let number = account.labels[index];
            if !number.is_nan() && !names.contains_key(&number.to_bits()) {
                let name = |id: CategoryId| log.category_name(id);
                let value = Value::of_number(self.categories[index].kind, number, name)?;
                names.insert(number.to_bits(), value.map(|own| own.to_string()));
            }
            Ok(names.get(&number.to_bits()).cloned().flatten())
        };
        self.accounts.iter().map(label).collect()
    }

    /// Visits the sizes of each account, class and sign that has any.
    fn each(&self, mut visit: impl FnMut(usize, (usize, usize), &Sizes)) {
        for (index, account) in self.accounts.iter().enumerate() {
            for (kind, sizes) in account.sizes() {
                visit(index, kind, sizes);
            }
        }
    }

    /// Lowers each sequence's largest amounts to their limits.
    fn limit(&mut self, priors: &[[Prior; 2]]) {
        for entry in self.accounts.iter_mut().flat_map(|account| &mut account.entries) {
            for (sizes, prior) in entry.sizes.iter_mut().zip(&priors[entry.class]) {
                if sizes.count > 0.0 && prior.size > 0.0 {
                    sizes.limit(prior.limit);
                    let usual = (sizes.sum - sizes.largest[0] + prior.size) / sizes.count;
                    let whole = sizes.sum;
                    sizes.limit((OWN_LIMIT * usual).max(sizes.largest[1]));
                    sizes.removed = whole - sizes.sum;
                }
            }
        }
    }
}

impl Account {
    /// The sizes of each class and sign that has any.
    fn sizes(&self) -> impl Iterator<Item = ((usize, usize), &Sizes)> {
        let all = self
            .entries
            .iter()
            .flat_map(|entry| [0, 1].map(|sign| ((entry.class, sign), &entry.sizes[sign])));
        all.filter(|own| own.1.count > 0.0)
    }

    /// The sum and the number of its mean sizes, each relative to its prior.
    fn relative(&self, priors: &[[Prior; 2]]) -> [f64; 2] {
        let learned = self.sizes().filter(|((class, sign), _)| priors[*class][*sign].size > 0.0);
        learned.fold([0.0; 2], |[sum, count], ((class, sign), sizes)| {
            [sum + sizes.mean() / priors[class][sign].size, count + 1.0]
        })
    }
}

impl Sizes {
    /// The mean as other types read it. An invoice that is large for its sequence is paid in full.
    fn mean(&self) -> f64 {
        (self.sum + self.removed) / self.count
    }

    fn limit(&mut self, most: f64) {
        let kept = self.largest.map(|size| size.min(most));
        // The rest is found first, since a huge amount would swallow it in a difference.
        let rest = (self.sum - self.largest[0] - self.largest[1]).max(0.0);
        (self.sum, self.largest, self.latest) = (rest + kept[0] + kept[1], kept, self.latest.min(most));
    }
}

fn keep_largest(falling: &mut [f64], mut size: f64) {
    for kept in falling {
        if size > *kept {
            std::mem::swap(kept, &mut size);
        }
    }
}

/// An amount that was left out, with the sum and the number of the others that speak for it, and its prior mean.
#[derive(Clone, Copy)]
struct Trial {
    amount: f64,
    sum: f64,
    count: f64,
    prior: f64,
}

impl Trial {
    fn ratio(&self, weight: f64) -> f64 {
        (self.amount / shrunk(self.sum, self.count, self.prior, weight)).clamp(1e-9, 1e9)
    }
}

fn shrunk(sum: f64, count: f64, prior: f64, weight: f64) -> f64 {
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

impl Amounts {
    /// Reads the amounts that `log` has up to `now`. The priors come from `population` if that is given, which is for a
    /// log of only a few sequences. A `named` class that never has an amount takes its sequence's latest one.
    pub fn read(
        log: &dyn Log,
        population: Option<&dyn Log>,
        model: &Model,
        (name, named): (&str, &[usize]),
        now: Time,
    ) -> Result<Self> {
        let source = population.unwrap_or(log);
        let summary = source.summary()?;
        let until = now.min(summary.now);
        let mut ledger = Ledger::read(source, model, (name, &[]), until)?;
        let has_none = |class: &usize| {
            ledger.accounts.iter().flat_map(|own| &own.entries).all(|own| own.class != *class)
        };
        let carried: Vec<usize> = named.iter().copied().filter(has_none).collect();
        if !carried.is_empty() {
            ledger = Ledger::read(source, model, (name, &carried), until)?;
        }
        let (mut priors, mut coverage) = class_priors(&mut ledger);
        for &class in &carried {
            coverage[class].is_carried = true;
        }
        let category = best_category(&ledger, source, &priors)?;
        let levels_of = |ledger: &Ledger, log: &dyn Log, priors: &[[Prior; 2]]| -> Result<Vec<[f64; 3]>> {
            let labels = category.as_ref().map(|own| ledger.labels(log, &own.0)).transpose()?;
            let level = |(index, account): (usize, &Account)| {
                let own = labels
                    .as_ref()
                    .zip(category.as_ref())
                    .and_then(|(labels, own)| own.1.get(&labels[index]));
                let [sum, count] = account.relative(priors);
                [own.copied().unwrap_or(1.0), sum, count]
            };
            Ok(ledger.accounts.iter().enumerate().map(level).collect())
        };
        let mut levels = levels_of(&ledger, source, &priors)?;
        weigh(&ledger, &levels, model.clock.between(summary.start, until), &mut priors);
        if population.is_some() {
            ledger = Ledger::read(log, model, (name, &carried), now)?;
            ledger.limit(&priors);
            levels = levels_of(&ledger, log, &priors)?;
        }
        Ok(Self {
            attribute: amount_attribute(log, name)?,
            coverage,
            priors,
            accounts: ledger.accounts,
            levels,
        })
    }

    /// What is expected of a sequence's next amount in a class.
    pub(crate) fn usual(&self, sequence: SequenceId, class: usize) -> Usual {
        let index = self.accounts.binary_search_by_key(&sequence, |own| own.sequence).ok();
        let entries = index.map_or(&[][..], |index| &self.accounts[index].entries);
        let entry = entries
            .binary_search_by_key(&class, |own| own.class)
            .map_or(Entry::default(), |own| entries[own]);
        let mut usual = Usual::default();
        for (sign, prior) in self.priors[class].iter().enumerate().filter(|own| own.1.share > 0.0) {
            let own = entry.sizes[sign];
            let trial =
                by_other_types(index.map_or([1.0, 0.0, 0.0], |index| self.levels[index]), &own, prior);
            let suggested = prior.size * shrunk(trial.sum, trial.count, trial.prior, prior.weights[0]);
            let size = prior.index * shrunk(prior.restored * own.sum, own.count, suggested, prior.weights[1]);
            let share = shrunk(own.count, entry.known, prior.share, SHARE_PRIOR);
            let [first, later] = prior.variation;
            let (within, unknown) = match own.count {
                0.0 => (later.min(first), (first - later).max(0.0)),
                count => (later, later / (count + prior.weights[1])),
            };
            usual.parts[sign] = share * size;
            usual.variance += share * size * size * (1.0 + within);
            usual.uncertainty += (share * size).powi(2) * unknown;
        }
        usual.variance = (usual.variance - usual.mean().powi(2)).max(0.0);
        usual
    }

    /// What an event adds to the positive and the negative sum of its class: its limited amount, or else its
    /// sequence's usual one.
    pub(crate) fn parts(&self, sequence: SequenceId, class: usize, amount: f64) -> [f64; 2] {
        match known(amount) {
            Some(amount) => {
                [0, 1].map(|sign| Usual::fixed(amount).parts[sign].min(self.priors[class][sign].limit))
            }
            None => self.usual(sequence, class).parts,
        }
    }

    /// An event's amount, or its sequence's usual one if it has none.
    pub(crate) fn or_usual(&self, sequence: SequenceId, class: usize, amount: f64) -> f64 {
        known(amount).unwrap_or_else(|| self.usual(sequence, class).mean())
    }
}

/// The priors by class and sign, without their weights. The ledger's amounts are lowered to their limits.
fn class_priors(ledger: &mut Ledger) -> (Vec<[Prior; 2]>, Vec<Coverage>) {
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
type Category = (String, HashMap<Option<String>, f64>);

/// The category that best predicts a sequence's sizes from those of the other sequences, if any helps.
fn best_category(ledger: &Ledger, log: &dyn Log, priors: &[[Prior; 2]]) -> Result<Option<Category>> {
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
fn by_other_types([level, sum, count]: [f64; 3], own: &Sizes, prior: &Prior) -> Trial {
    match own.count {
        0.0 => Trial { amount: 0.0, sum: prior.scale * sum, count, prior: level },
        _ => {
            let amount = own.mean() / prior.size;
            Trial { amount, sum: prior.scale * (sum - amount), count: count - 1.0, prior: level }
        }
    }
}

/// Finds each prior's factors, weights and variation, for a log of this span.
fn weigh(ledger: &Ledger, levels: &[[f64; 3]], span: f64, priors: &mut [[Prior; 2]]) {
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
