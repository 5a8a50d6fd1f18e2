//! Groups of classes that exclude each other: no training sequence has had two classes of one group.
//!
//! The chances of a group's classes sum to at most one, and any of them is as likely as that sum. A class can also
//! exclude itself, if no training sequence has had it twice.

use serde::{Deserialize, Serialize};

/// A model keeps at most this many groups, since a chance costs the chances of all that share a group with it.
pub(super) const MOST_GROUPS: usize = 32;
/// At most this many classes are tried as the first of a group.
const MOST_SEEDS: usize = 256;
/// A class stays in a group only if independence would have put it in this many sequences with another member.
const EVIDENCE: f64 = 10.0;
/// A class is taken to come at most once, or a group to be required, only if this many sequences show it. Exceptions
/// are then below 1%.
const RULE_EVIDENCE: usize = 300;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Exclusive {
    /// Each group's classes, in rising order. A class may be in several groups.
    pub groups: Vec<Vec<usize>>,
    /// The classes that come at most once, in rising order.
    pub once: Vec<usize>,
    /// The indices of the groups of which every sequence has had a class before its declared end, in rising order.
    pub required: Vec<usize>,
}

impl Exclusive {
    /// `sequences` lists the classes of each sampled sequence's events. The `ends` need no evidence, and lose
    /// only the classes that the sample contradicts.
    pub fn find(sequences: &[Vec<usize>], classes: usize, ends: &[usize]) -> Self {
        let mut holders = vec![Vec::new(); classes];
        let mut repeats = vec![false; classes];
        for (sequence, own) in sequences.iter().enumerate() {
            for &class in own {
                if holders[class].last() == Some(&sequence) {
                    repeats[class] = true;
                } else {
                    holders[class].push(sequence);
                }
            }
        }
        // Takes each class in turn that shares no sequence with those before it.
        let admit = |order: &mut dyn Iterator<Item = usize>| -> Vec<usize> {
            let mut is_taken = vec![false; sequences.len()];
            let is_admitted = |&class: &usize| {
                let is_free = holders[class].iter().all(|&sequence| !is_taken[sequence]);
                if is_free {
                    for &sequence in &holders[class] {
                        is_taken[sequence] = true;
                    }
                }
                is_free
            };
            order.filter(is_admitted).collect()
        };
        let is_once = |&class: &usize| !repeats[class] && holders[class].len() >= RULE_EVIDENCE;
        let mut found = Self { once: (0..classes).filter(is_once).collect(), ..Self::default() };
        found.add(admit(&mut ends.iter().copied()));
        let count = |class: usize| holders[class].len() as f64;
        let mut order: Vec<usize> = (0..classes).filter(|&class| count(class) >= EVIDENCE).collect();
        order.sort_by_key(|&class| std::cmp::Reverse(holders[class].len()));
        let mut is_grouped = vec![false; classes];
        for &seed in order.iter().take(MOST_SEEDS) {
            if is_grouped[seed] {
                continue;
            }
            // Classes that have no group yet go first, so that few groups cover many.
            let [new, old] = [false, true].map(|grouped| {
                order.iter().copied().filter(|&class| is_grouped[class] == grouped).collect::<Vec<_>>()
            });
            let mut group = admit(&mut [seed].into_iter().chain(new).chain(old));
            // Dropping a class weakens the evidence for the others.
            loop {
                let (size, covered) = (group.len(), group.iter().map(|&class| count(class)).sum::<f64>());
                group.retain(|&class| {
                    count(class) * (covered - count(class)) >= EVIDENCE * sequences.len() as f64
                });
                if group.len() == size {
                    break;
                }
            }
            for &class in &group {
                is_grouped[class] = true;
            }
            found.add(group);
        }
        let ended: Vec<_> =
            sequences.iter().filter(|own| own.last().is_some_and(|last| ends.contains(last))).collect();
        for (index, group) in found.groups.iter().enumerate() {
            let has_member = |own: &&Vec<usize>| {
                own.iter().any(|&class| is_subset(&[class], group) && !ends.contains(&class))
            };
            if ended.len() >= RULE_EVIDENCE && ended.iter().all(has_member) {
                found.required.push(index);
            }
        }
        found
    }

    fn add(&mut self, mut group: Vec<usize>) {
        group.sort_unstable();
        group.dedup();
        if group.len() > 1 && !self.holds(&group) {
            self.groups.retain(|own| !is_subset(own, &group));
            self.groups.push(group);
            self.groups.truncate(MOST_GROUPS);
        }
    }

    /// The index of the largest group that holds a class.
    pub fn group_of(&self, class: usize) -> Option<usize> {
        let holders = (0..self.groups.len()).filter(|&index| is_subset(&[class], &self.groups[index]));
        holders.max_by_key(|&index| self.groups[index].len())
    }

    /// Whether a class cannot come after a past that has had these classes, which rise.
    pub fn rules_out(&self, class: usize, past: &[usize]) -> bool {
        let is_once = is_subset(&[class], &self.once);
        let mut groups = self.groups.iter().filter(|group| is_subset(&[class], group));
        is_once && is_subset(&[class], past)
            || groups.any(|group| past.iter().any(|&own| own != class && is_subset(&[own], group)))
    }

    /// Whether at most one of these classes can come.
    pub fn holds(&self, classes: &[usize]) -> bool {
        classes.len() < 2 || self.groups.iter().any(|group| is_subset(classes, group))
    }
}

/// Whether a rising list holds all of some classes.
pub(super) fn is_subset(classes: &[usize], of: &[usize]) -> bool {
    classes.iter().all(|class| of.binary_search(class).is_ok())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::splitmix64;

    #[test]
    fn groups_are_found_where_there_is_evidence_and_lost_to_one_counterexample() {
        // An order (0) is paid (1) and shipped (2), or cancelled (3). Two notes (4, 5) are too rare to judge.
        let order = |number: usize| match number {
            0..12 => vec![0, 3, 4 + number % 2],
            _ if number.is_multiple_of(3) => vec![0, 3],
            _ => vec![0, 1, 2],
        };
        let mut sequences: Vec<_> = (0..300).map(order).collect();
        let found = Exclusive::find(&sequences, 6, &[]);
        assert_eq!(found.groups, [[1, 3], [2, 3]]);
        assert!(found.rules_out(0, &[0]) && found.rules_out(2, &[0, 3]) && !found.rules_out(2, &[0, 1, 2]));
        assert!(Exclusive::find(&sequences, 6, &[4, 5]).holds(&[4, 5]));
        // Every order that is closed (6) has been paid or cancelled, but not every one has been shipped.
        let mut closed: Vec<_> = sequences.iter().map(|own| [own, &[6][..]].concat()).collect();
        closed.push(vec![0, 1, 6]);
        assert_eq!(Exclusive::find(&closed, 7, &[6]).required, [0]);
        sequences.push(vec![0, 1, 3, 0]);
        assert_eq!(
            Exclusive::find(&sequences, 6, &[]),
            Exclusive { groups: vec![vec![2, 3]], ..Exclusive::default() }
        );
    }

    #[test]
    fn independent_classes_form_no_group() {
        let basket = |sequence: u64| {
            (0..3000).filter(|&class| splitmix64(sequence << 20 | class as u64).is_multiple_of(100)).collect()
        };
        let sequences: Vec<Vec<usize>> = (0..1500).map(basket).collect();
        assert_eq!(Exclusive::find(&sequences, 3000, &[]), Exclusive::default());
    }
}
