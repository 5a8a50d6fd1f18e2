//! Rows of features, cut into the bins that trees are grown on.

use crate::parallel;

/// A feature's bins are chosen from at most this many rows.
const SURVEYED: usize = 4000;
/// A number has at most this many bins, of which the first holds the missing values.
const BINS: usize = 64;

/// One feature's bin for each row.
pub(super) struct Column {
    /// The feature's index.
    pub feature: u16,
    /// For a number, the upper edge of each bin but the first and the last. A label is its own bin, and has `None`.
    pub edges: Option<Vec<f32>>,
    /// How many bins there are.
    pub len: usize,
    pub bins: Vec<u8>,
    /// What a split on this feature loses of its gain.
    pub penalty: f32,
}

/// Bins the features that vary. `values` holds the rows one after another.
pub(super) fn columns(values: &[f32], have_labels: &[bool]) -> Vec<Column> {
    let column = |(feature, &has_labels): (usize, &bool)| {
        let own: Vec<f32> = values.iter().skip(feature).step_by(have_labels.len()).copied().collect();
        let edges = (!has_labels).then(|| edges(&own));
        let bin = |&value: &f32| match &edges {
            None => value as u8,
            Some(_) if value.is_nan() => 0,
            Some(edges) => 1 + edges.partition_point(|&edge| edge < value) as u8,
        };
        let bins: Vec<u8> = own.iter().map(bin).collect();
        let (&lowest, &highest) = bins.iter().min().zip(bins.iter().max())?;
        (lowest < highest).then(|| Column {
            feature: feature as u16,
            edges,
            len: usize::from(highest) + 1,
            bins,
            penalty: 0.0,
        })
    };
    parallel::map(have_labels.iter().enumerate(), column).into_iter().flatten().collect()
}

/// Edges that lie midway between values, and give the bins about equal counts. A common value gets a bin to itself.
fn edges(values: &[f32]) -> Vec<f32> {
    let sample = values.iter().step_by(values.len().div_ceil(SURVEYED).max(1));
    let mut sorted: Vec<f32> = sample.copied().filter(|value| value.is_finite()).collect();
    sorted.sort_unstable_by(f32::total_cmp);
    let runs: Vec<&[f32]> = sorted.chunk_by(|a, b| a == b).collect();
    let mut edges = Vec::new();
    let (mut left, mut held) = (sorted.len(), 0);
    for (index, pair) in runs.windows(2).enumerate() {
        let free = BINS - 2 - edges.len();
        held += pair[0].len();
        let is_full = held.max(pair[1].len()) * (free + 1) >= left;
        if free > 0 && (is_full || runs.len() - index <= free + 1) {
            edges.push(pair[0][0].midpoint(pair[1][0]).min(pair[1][0].next_down()));
            left -= std::mem::take(&mut held);
        }
    }
    edges
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn few_values_each_get_a_bin_and_a_common_one_leaves_the_others_theirs() {
        assert_eq!(edges(&[3.0, 1.0, f32::NAN, 1.0, 2.0]), [1.5, 2.5]);
        let values: Vec<f32> = (0..3000).map(|index| (index - 2000).max(0) as f32).collect();
        let edges = edges(&values);
        assert_eq!((edges.len(), edges[0]), (BINS - 2, 0.5));
        assert!(edges.windows(2).all(|pair| pair[1] - pair[0] < 20.0), "{edges:?}");
    }
}
