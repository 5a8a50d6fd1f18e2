//! A set of row ids, stored as a bitmap.

use std::ops::RangeInclusive;

#[derive(Debug, Clone, Default)]
pub(super) struct IdSet(Vec<u64>);

impl IdSet {
    /// Returns whether the id is new.
    pub fn insert(&mut self, id: i64) -> bool {
        let is_new = !self.holds(id);
        let word = id as usize / 64;
        self.0.resize(self.0.len().max(word + 1), 0);
        self.0[word] |= 1 << (id % 64);
        is_new
    }

    pub fn holds(&self, id: i64) -> bool {
        self.0.get(id as usize / 64).is_some_and(|word| word >> (id % 64) & 1 == 1)
    }

    pub fn len(&self) -> u64 {
        self.0.iter().map(|word| u64::from(word.count_ones())).sum()
    }

    pub fn remove_all(&mut self, others: &Self) {
        for (word, other) in self.0.iter_mut().zip(&others.0) {
            *word &= !other;
        }
    }

    /// The ids, in rising order.
    pub fn ids(&self) -> impl Iterator<Item = i64> {
        let words = (0_i64..).zip(&self.0).filter(|(_, word)| **word != 0);
        words.flat_map(|(index, word)| {
            (0..64).filter(move |bit| word >> bit & 1 == 1).map(move |bit| index * 64 + bit)
        })
    }

    /// The longest ranges without a gap, in rising order.
    pub fn ranges(&self) -> impl Iterator<Item = RangeInclusive<i64>> {
        let mut ids = self.ids().peekable();
        std::iter::from_fn(move || {
            let first = ids.next()?;
            let mut last = first;
            while let Some(next) = ids.next_if_eq(&(last + 1)) {
                last = next;
            }
            Some(first..=last)
        })
    }
}

impl Extend<i64> for IdSet {
    fn extend<I: IntoIterator<Item = i64>>(&mut self, ids: I) {
        for id in ids {
            self.insert(id);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_cross_words_and_stop_at_gaps() {
        let mut set = IdSet::default();
        set.extend((60..=130).chain([1, 1000]));
        let mut gap = IdSet::default();
        gap.insert(64);
        set.remove_all(&gap);
        assert_eq!(set.ranges().collect::<Vec<_>>(), [1..=1, 60..=63, 65..=130, 1000..=1000]);
        assert_eq!(set.len(), 72);
    }
}
