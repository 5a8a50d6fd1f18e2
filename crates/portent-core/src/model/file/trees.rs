//! The records and tensors of the saved outcomes.

use serde::{Deserialize, Serialize};

use super::read::{self, Checked, require};
use super::write;
use crate::model::trees::{Ensemble, FeatureSet, Labels, NoTrees, Node, Split, Trees};
use crate::model::{BaseRates, Model, OutcomeModel};

#[derive(Serialize, Deserialize)]
pub(super) struct Record {
    key: String,
    base_rates: BaseRates,
    trees: Option<TreesRecord>,
    no_trees: Option<NoTrees>,
}

/// With the tensors `trees.OUTCOME.MEMBER.nodes` and `trees.OUTCOME.MEMBER.sets`.
#[derive(Serialize, Deserialize)]
struct TreesRecord {
    features: FeatureSet,
    /// Each member's log odds before any tree, and the index of each of its trees' roots.
    members: Vec<(f32, Vec<u32>)>,
    weight: f64,
    longest_left: f64,
}

/// A node's row holds its kind, its feature, its value or threshold or set, and the index of its first child.
const LEAF: u8 = 0;
const AT_MOST: u8 = 1;
const AT_MOST_OR_MISSING: u8 = 2;
const AMONG: u8 = 3;

fn name(outcome: usize, member: usize, part: &str) -> String {
    format!("trees.{outcome}.{member}.{part}")
}

pub(super) fn write(index: usize, outcome: &OutcomeModel, tensors: &mut write::Tensors) -> Record {
    let trees = outcome.trees.as_ref().ok().map(|Trees { features, members, weight, longest_left }| {
        for (member, Ensemble { nodes, sets, .. }) in members.iter().enumerate() {
            tensors.add(
                name(index, member, "nodes"),
                &[nodes.len(), 4],
                nodes.iter().flat_map(row).collect::<Vec<_>>(),
            );
            let words: Vec<f32> = sets.iter().flat_map(|set| set.0.map(f32::from)).collect();
            tensors.add(name(index, member, "sets"), &[sets.len(), 16], words);
        }
        let members = members.iter().map(|own| (own.bias, own.roots.clone())).collect();
        TreesRecord { features: features.clone(), members, weight: *weight, longest_left: *longest_left }
    });
    let no_trees = outcome.trees.as_ref().err().copied();
    Record { key: outcome.key.clone(), base_rates: outcome.base_rates.clone(), trees, no_trees }
}

fn row(node: &Node) -> [f32; 4] {
    let (kind, feature, value, first) = match *node {
        Node::Leaf(value) => (LEAF, 0, value, 0),
        Node::Branch { feature, split: Split::AtMost { threshold, takes_missing }, first } => {
            (if takes_missing { AT_MOST_OR_MISSING } else { AT_MOST }, feature, threshold, first)
        }
        Node::Branch { feature, split: Split::Among(set), first } => (AMONG, feature, set as f32, first),
    };
    [kind.into(), feature.into(), value, first as f32]
}

pub(super) fn read(
    index: usize,
    record: Record,
    model: &Model,
    tensors: &mut read::Tensors,
) -> Checked<OutcomeModel> {
    let Record { key, base_rates, trees, no_trees } = record;
    let Some(TreesRecord { features, members, weight, longest_left }) = trees else {
        return Ok(OutcomeModel { key, base_rates, trees: Err(no_trees.ok_or("its trees are missing")?) });
    };
    require(features.is_sound(model) && !members.is_empty() && (0.0..=1.0).contains(&weight), "trees")?;
    let ensemble = |(member, (bias, roots)): (usize, (f32, Vec<u32>))| {
        let sets = tensors.rows(&name(index, member, "sets"))?;
        let sets: Vec<Labels> = sets.into_iter().map(|set| Labels(set.map(|word| word as u16))).collect();
        let nodes: Vec<Node> = tensors.rows(&name(index, member, "nodes"))?.into_iter().map(node).collect();
        // Children lie after their parent, so that every walk ends.
        let is_sound = |(place, node): (usize, &Node)| match *node {
            Node::Leaf(_) => true,
            Node::Branch { feature, split, first } => {
                usize::from(feature) < features.features.len()
                    && (place + 1..nodes.len() - 1).contains(&(first as usize))
                    && !matches!(split, Split::Among(set) if set as usize >= sets.len())
            }
        };
        let has_roots = roots.iter().all(|&root| (root as usize) < nodes.len());
        require(has_roots && nodes.iter().enumerate().all(is_sound), "trees")?;
        Ok(Ensemble { bias, roots, nodes, sets })
    };
    let members = members.into_iter().enumerate().map(ensemble).collect::<Checked<_>>()?;
    Ok(OutcomeModel { key, base_rates, trees: Ok(Trees { features, members, weight, longest_left }) })
}

fn node([kind, feature, value, first]: [f32; 4]) -> Node {
    let split = match kind as u8 {
        LEAF => return Node::Leaf(value),
        AMONG => Split::Among(value as u32),
        kind => Split::AtMost { threshold: value, takes_missing: kind == AT_MOST_OR_MISSING },
    };
    Node::Branch { feature: feature as u16, split, first: first as u32 }
}
