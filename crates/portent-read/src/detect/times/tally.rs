//! What a survey counts of a column's numbers.

use crate::table::Seen;
use crate::time::{Number, Size, TimeUnit};

/// The numbers of a column, as one decimal mark reads them.
#[derive(Debug, Default)]
pub(super) struct Sizes {
    pub sizes: Vec<(Size, Seen)>,
    /// Numerals that this mark cannot read.
    pub unfit: Seen,
    pub has_small: bool,
    /// Spreadsheet days whose fraction is an odd number of whole seconds, and those where it is not.
    pub on_seconds: u64,
    pub off_seconds: u64,
}

impl Sizes {
    pub fn add(&mut self, number: Option<Number>, example: &dyn Fn() -> String) {
        let Some(number) = number else { return self.unfit.add(example) };
        let size = number.size();
        let index = self.sizes.iter().position(|(known, _)| *known == size).unwrap_or_else(|| {
            self.sizes.push((size, Seen::default()));
            self.sizes.len() - 1
        });
        self.sizes[index].1.add(example);
        self.has_small |= size != Size::Zero && number.real() < 1e10;
        if size == Size::Counts(TimeUnit::Excel) {
            let is_whole =
                |scale: f64| (number.real() * scale - (number.real() * scale).round()).abs() < 0.01;
            self.off_seconds += u64::from(!is_whole(86_400.0));
            self.on_seconds += u64::from(is_whole(86_400.0) && !is_whole(10_000.0));
        }
    }

    /// What the numbers count: the unit, if there is one, or else what their sizes show.
    pub fn kinds(&self, unit: Option<TimeUnit>) -> Vec<Size> {
        let mut kinds: Vec<Size> =
            self.sizes.iter().map(|(size, _)| unit.map_or(*size, Size::Counts)).collect();
        kinds.retain(|size| matches!(size, Size::Counts(_) | Size::Digits));
        kinds.dedup();
        kinds
    }

    pub fn count(&self, wanted: impl Fn(Size) -> bool) -> u64 {
        self.sizes.iter().filter(|(size, _)| wanted(*size)).map(|(_, seen)| seen.count).sum()
    }
}
