//! A sum of decision trees.

/// A set of labels from 0 to 255, as bits.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Labels(pub [u16; 16]);

impl FromIterator<u8> for Labels {
    fn from_iter<T: IntoIterator<Item = u8>>(labels: T) -> Self {
        let mut set = Self::default();
        for label in labels {
            set.0[usize::from(label / 16)] |= 1 << (label % 16);
        }
        set
    }
}

impl Labels {
    pub fn contains(&self, label: u8) -> bool {
        self.0[usize::from(label / 16)] >> (label % 16) & 1 == 1
    }
}

/// Which values of a feature go to a node's first child.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Split {
    AtMost {
        threshold: f32,
        takes_missing: bool,
    },
    /// The labels in the set with this index.
    Among(u32),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Node {
    /// What the tree adds to the log odds.
    Leaf(f32),
    /// `first` is the index of the first child, which lies after this node. The second child follows it.
    Branch { feature: u16, split: Split, first: u32 },
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Ensemble {
    /// The log odds before any tree.
    pub bias: f32,
    pub roots: Vec<u32>,
    pub nodes: Vec<Node>,
    pub sets: Vec<Labels>,
}

impl Ensemble {
    /// `values` has a number for each feature, which is NaN if it is missing.
    pub fn log_odds(&self, values: &[f32]) -> f32 {
        self.roots.iter().fold(self.bias, |sum, &root| sum + self.leaf(root, values))
    }

    /// The value of the leaf that a row comes to from this node.
    pub fn leaf(&self, mut node: u32, values: &[f32]) -> f32 {
        loop {
            let (value, split, first) = match self.nodes[node as usize] {
                Node::Leaf(value) => return value,
                Node::Branch { feature, split, first } => (values[usize::from(feature)], split, first),
            };
            let is_first = match split {
                Split::AtMost { threshold, takes_missing } => {
                    value <= threshold || takes_missing && value.is_nan()
                }
                Split::Among(set) => self.sets[set as usize].contains(value as u8),
            };
            node = first + u32::from(!is_first);
        }
    }
}

pub(super) fn logistic(log_odds: f32) -> f32 {
    1.0 / (1.0 + (-log_odds).exp())
}
