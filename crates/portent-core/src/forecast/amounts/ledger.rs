//! Reads a log's amounts into sums for each sequence, class and sign.

use std::ops::ControlFlow;

use foldhash::HashMap;

use super::{Prior, amount_attribute, known};
use crate::error::Result;
use crate::event::{AttributeInfo, AttributeKind, CategoryId, Log, Range, Scope, SequenceId, Time, Value};
use crate::model::Model;

/// A sequence's largest amount counts for at most this many times its usual one.
const OWN_LIMIT: f64 = 10.0;
/// At most this many attributes are tried as the category.
const CATEGORIES: usize = 12;

/// The amounts of one sign on one sequence's events of one class, as magnitudes.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Sizes {
    pub count: f64,
    pub sum: f64,
    /// The largest and the second largest.
    pub largest: [f64; 2],
    /// The latest, and the time from it to now.
    pub latest: f64,
    pub silence: f64,
    /// What the limit on the sequence's own largest amount has taken from the sum.
    pub removed: f64,
}

/// What one sequence's events of one class have had.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Entry {
    pub class: usize,
    /// The number of events with an amount, zero included.
    pub known: f64,
    /// The positive amounts, and the negative ones.
    pub sizes: [Sizes; 2],
}

/// One sequence's amounts, in rising order of class, and its first value of each category.
pub(super) struct Account {
    pub sequence: SequenceId,
    pub entries: Vec<Entry>,
    pub labels: Vec<f64>,
}

/// A log's amounts up to some time.
pub(super) struct Ledger {
    pub accounts: Vec<Account>,
    pub categories: Vec<AttributeInfo>,
    /// By class: the events with no amount, and by sign the three largest amounts in falling order.
    pub missing: Vec<f64>,
    pub largest: Vec<[[f64; 3]; 2]>,
}

impl Ledger {
    /// An event of one of the classes `carried` has the amount that its sequence was last given.
    pub fn read(log: &dyn Log, model: &Model, (name, carried): (&str, &[usize]), now: Time) -> Result<Self> {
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
    pub fn labels(&self, log: &dyn Log, name: &str) -> Result<Vec<Option<String>>> {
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
    pub fn each(&self, mut visit: impl FnMut(usize, (usize, usize), &Sizes)) {
        for (index, account) in self.accounts.iter().enumerate() {
            for (kind, sizes) in account.sizes() {
                visit(index, kind, sizes);
            }
        }
    }

    /// Lowers each sequence's largest amounts to their limits.
    pub fn limit(&mut self, priors: &[[Prior; 2]]) {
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
    pub fn sizes(&self) -> impl Iterator<Item = ((usize, usize), &Sizes)> {
        let all = self
            .entries
            .iter()
            .flat_map(|entry| [0, 1].map(|sign| ((entry.class, sign), &entry.sizes[sign])));
        all.filter(|own| own.1.count > 0.0)
    }

    /// The sum and the number of its mean sizes, each relative to its prior.
    pub fn relative(&self, priors: &[[Prior; 2]]) -> [f64; 2] {
        let learned = self.sizes().filter(|((class, sign), _)| priors[*class][*sign].size > 0.0);
        learned.fold([0.0; 2], |[sum, count], ((class, sign), sizes)| {
            [sum + sizes.mean() / priors[class][sign].size, count + 1.0]
        })
    }
}

impl Sizes {
    /// The mean as other types read it. An invoice that is large for its sequence is paid in full.
    pub fn mean(&self) -> f64 {
        (self.sum + self.removed) / self.count
    }

    pub fn limit(&mut self, most: f64) {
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
