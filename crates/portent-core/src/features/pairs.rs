//! Which pairs of a cue and an outcome have a row in a table.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::memory::Floats;

/// Every pair of classes, or those on a list. Rows lie in order of cue and then of outcome.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Pairs {
    classes: usize,
    /// For a list of pairs: each cue's first row followed by the number of rows, and each row's outcome.
    listed: Option<(Vec<u32>, Vec<u16>)>,
}

impl Pairs {
    pub fn all(classes: usize) -> Self {
        Self { classes, listed: None }
    }

    /// `pairs` must be in order.
    pub fn listed(classes: usize, pairs: impl IntoIterator<Item = (usize, usize)>) -> Self {
        let mut starts = Vec::with_capacity(classes + 1);
        let mut outcomes = Vec::new();
        for (cue, outcome) in pairs {
            starts.resize(cue + 1, outcomes.len() as u32);
            outcomes.push(outcome as u16);
        }
        starts.resize(classes + 1, outcomes.len() as u32);
        Self { classes, listed: Some((starts, outcomes)) }
    }

    pub fn is_all(&self) -> bool {
        self.listed.is_none()
    }

    pub fn classes(&self) -> usize {
        self.classes
    }

    pub fn count(&self) -> usize {
        self.listed.as_ref().map_or(self.classes.pow(2), |(_, outcomes)| outcomes.len())
    }

    #[inline]
    pub fn rows(&self, cue: usize) -> Range<usize> {
        match &self.listed {
            _ if cue >= self.classes => 0..0,
            Some((starts, _)) => starts[cue] as usize..starts[cue + 1] as usize,
            None => cue * self.classes..(cue + 1) * self.classes,
        }
    }

    #[inline]
    pub fn outcome(&self, row: usize) -> usize {
        self.listed.as_ref().map_or_else(|| row % self.classes, |(_, outcomes)| outcomes[row].into())
    }

    #[inline]
    pub fn row(&self, cue: usize, outcome: usize) -> Option<usize> {
        let rows = self.rows(cue);
        match &self.listed {
            Some((_, outcomes)) => Some(rows.start + outcomes[rows].binary_search(&(outcome as u16)).ok()?),
            None => Some(rows.start + outcome).filter(|row| rows.contains(row)),
        }
    }

    /// Each row's cue and outcome.
    pub fn iter(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        (0..self.classes).flat_map(move |cue| self.rows(cue).map(move |row| (cue, self.outcome(row))))
    }

    /// For each outcome, its cues in order, each with its row.
    pub fn by_outcome(&self) -> Vec<Vec<(usize, usize)>> {
        let mut cues = vec![Vec::new(); self.classes];
        for (row, (cue, outcome)) in self.iter().enumerate() {
            cues[outcome].push((cue, row));
        }
        cues
    }

    /// A table for `old` pairs, laid out for these. A new pair's row is zero.
    pub(crate) fn carry_over(&self, old: &Self, table: &[f32], width: usize) -> Floats {
        let mut carried = Floats::zeros(self.count() * width);
        for ((cue, outcome), values) in old.iter().zip(table.chunks(width)) {
            if let Some(row) = self.row(cue, outcome) {
                carried[row * width..][..width].copy_from_slice(values);
            }
        }
        carried
    }
}
