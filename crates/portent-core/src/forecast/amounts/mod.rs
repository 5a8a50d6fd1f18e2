//! The usual amount of each sequence's events, from the real values of a numeric attribute.
//!
//! Positive and negative amounts are kept apart, so that refunds have sizes and shares of their own. A size is shrunk
//! in three stages, as in Bühlmann's credibility theory: the sequence's own mean towards what its other types suggest,
//! that towards the sequences that share a category with it, and that towards all sequences. At each stage, the weight
//! of the prior is the one that best predicts amounts that were left out.

mod ledger;
mod priors;

use self::ledger::{Account, Entry, Ledger};
use self::priors::{best_category, by_other_types, class_priors, shrunk, weigh};
use crate::error::{Error, Result};
use crate::event::{AttributeInfo, AttributeKind, Log, SequenceId, Time};
use crate::model::Model;

/// Pseudo-events that shrink a sequence's share of refunds towards that of all sequences.
const SHARE_PRIOR: f64 = 10.0;
/// Sums of squares of larger amounts could overflow, so these count as missing.
const LARGEST: f64 = 1e100;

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

    /// Refuses these classes if none of them has an amount, or if they were `named` and one has none.
    pub fn require(&self, model: &Model, classes: &[usize], is_named: bool) -> Result<()> {
        let without: Vec<usize> =
            classes.iter().copied().filter(|&class| self.coverage[class].known == 0).collect();
        let events = match without.first() {
            Some(&class) if is_named => format!("no event of {:?}", model.vocabulary.names()[class]),
            Some(_) if without.len() == classes.len() => "no event".to_owned(),
            _ => return Ok(()),
        };
        Err(Error::data(format!("{events} has a value of {:?}", self.attribute.name))
            .with_fix("ask about another type or another attribute"))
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
