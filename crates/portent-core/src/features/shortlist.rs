//! The outputs of one prediction, which are far fewer than the classes where a log has many.

/// Each common class has an output. Then comes one that the rare classes share, and then one for each rare class that
/// the past has put on the list.
#[derive(Debug, Clone)]
pub(crate) struct Shortlist<'m> {
    common: usize,
    /// Each rare class's part of the shared output, up to a factor. It is empty if all classes are common.
    weights: &'m [f32],
    listed: Vec<u16>,
    /// The total weight of the rare classes that are not listed.
    rest: f64,
}

impl<'m> Shortlist<'m> {
    /// `weights` must sum to 1.
    pub fn new(common: usize, weights: &'m [f32], listed: Vec<u16>) -> Self {
        Self { common, weights, rest: rest(common, weights, &listed), listed }
    }

    pub fn outputs(&self) -> usize {
        self.common + usize::from(!self.weights.is_empty()) + self.listed.len()
    }

    pub fn rest(&self) -> f64 {
        self.rest
    }

    /// Some rare classes that are sure to include the `top` likeliest to come next.
    pub fn contenders(&self, top: usize) -> Vec<usize> {
        let listed = self.listed.iter().map(|&class| usize::from(class));
        listed.chain(heaviest(self.weights, top + self.listed.len()).map(|rare| self.common + rare)).collect()
    }

    /// The index of a class's output, and the class's share of that output.
    pub fn place(&self, class: usize) -> (usize, f64) {
        let Some(rare) = class.checked_sub(self.common) else { return (class, 1.0) };
        match self.listed.iter().position(|&listed| usize::from(listed) == class) {
            Some(place) => (self.common + 1 + place, 1.0),
            None => (self.common, f64::from(self.weights[rare]) / self.rest),
        }
    }

    /// Turns a value for each output into a value for each class.
    pub fn spread<T: Copy + Into<f64>>(&self, values: &[T], convert: impl Fn(f64) -> T) -> Vec<T> {
        let mut all = values[..self.common].to_vec();
        if let Some((&shared, own)) = values[self.common..self.outputs()].split_first() {
            let scale = shared.into() / self.rest;
            all.extend(self.weights.iter().map(|&weight| convert(scale * f64::from(weight))));
            for (&class, &value) in self.listed.iter().zip(own) {
                all[usize::from(class)] = value;
            }
        }
        all
    }
}

/// The indices of the `count` largest weights, in no order.
pub(super) fn heaviest(weights: &[f32], count: usize) -> impl Iterator<Item = usize> {
    let mut all: Vec<usize> = (0..weights.len()).collect();
    if count < all.len() {
        all.select_nth_unstable_by(count, |&a, &b| weights[b].total_cmp(&weights[a]));
    }
    all.into_iter().take(count)
}

/// The weight of the classes that are not listed. It stays above zero, so that it has a logarithm.
pub(crate) fn rest(common: usize, weights: &[f32], listed: &[u16]) -> f64 {
    (1.0 - listed.iter().map(|&class| f64::from(weights[usize::from(class) - common])).sum::<f64>()).max(1e-6)
}
