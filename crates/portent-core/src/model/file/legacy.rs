//! Reads the models in checkpoints of format 1: postcard, with a store's type ids for names.
//!
//! Postcard has no field names, so these structs must keep their order. They become the records of a
//! model file, and are read as those are.

use serde::Deserialize;

use super::header::{self, Header, layer_name};
use super::read::{self, Tensors};
use crate::event::{self, EventId, Time, TypeInfo};
use crate::memory::{Floats, Grid};
use crate::model::{self, Settings};

#[derive(Deserialize)]
struct Model {
    is_plain: bool,
    is_cut: bool,
    vocabulary: Vocabulary,
    grid: Grid,
    bins: header::WaitBins,
    scope: Scope,
    events: u64,
    learned: [Option<Scope>; 3],
    pairwise: Option<(Grid, header::Pairwise, Floats)>,
    /// Its classes and nodes come first.
    credit: Option<(usize, usize, header::Credit, Floats)>,
    fitted: Option<(Spec, Vec<Network>)>,
}

#[derive(Clone, Copy, Deserialize)]
struct Scope {
    last_event: EventId,
    cutoff: Option<Time>,
}

#[derive(Deserialize)]
struct Vocabulary {
    names: Vec<String>,
    _kinds: Vec<u32>,
    /// By type id.
    classes: Vec<Option<u32>>,
    other: Option<usize>,
}

/// The number of knots, and each bin's place among them.
type Knots = (usize, Vec<(usize, f32)>);

#[derive(Deserialize)]
struct Spec {
    _grid: Grid,
    _bins: header::WaitBins,
    _open: bool,
    hours: bool,
    days: bool,
    seasonality: Option<Vec<f64>>,
    eras: [f64; 6],
    _classes: usize,
    _pooled: usize,
    scale_unit: f64,
    scale_marks: Vec<f32>,
    _time_knots: usize,
    knots: Knots,
    last_knots: Knots,
    _rows_before: [usize; 6],
    first_pair_row: usize,
    first_class_row: usize,
    _rows_after: [usize; 4],
    _ages: (usize, usize, Vec<u8>, Vec<usize>),
    partners: Vec<[u16; 7]>,
    shares: Vec<f32>,
    class_biases: Vec<f32>,
    wait_biases: Vec<f32>,
}

#[derive(Deserialize)]
struct Network {
    /// Each with its width.
    layers: Vec<(usize, Floats)>,
    _effects: (usize, Floats),
}

/// What format 1 keeps of training besides the model. A stage under way follows, and is not read.
#[derive(Deserialize)]
pub(crate) struct Trainer {
    _settings: Options,
    pub holdout: Option<f64>,
    pub end: Time,
    pub surveyed: u64,
    pub held_types: f64,
}

/// Only skipped: the store keeps the same as JSON.
#[derive(Deserialize)]
struct Options {
    _tail: Option<u32>,
    _sharpness: Option<usize>,
    _ends: [Option<f64>; 2],
    _nodes: Option<usize>,
    _prior_and_rate: [Option<f64>; 2],
    _mean_types_and_seed: [Option<u64>; 3],
}

/// `types` are those of the store that holds the checkpoint.
pub(crate) fn model(bytes: &[u8], settings: &Settings, types: &[TypeInfo]) -> Option<model::Model> {
    let old: Model = postcard::from_bytes(bytes).ok()?;
    let Vocabulary { names, classes, other, .. } = old.vocabulary;
    let is_pooled = |kind: &&TypeInfo| {
        other.is_some_and(|other| classes.get(kind.id.0 as usize) == Some(&Some(other as u32)))
    };
    let mut vocabulary = model::Vocabulary::default();
    (vocabulary.names, vocabulary.other) = (names, other);
    vocabulary.pooled = types.iter().filter(is_pooled).map(|kind| kind.name.clone()).collect();
    let mut tensors = Tensors::default();
    let header = Header {
        clock: if old.is_plain { "plain" } else { "calendar" }.to_owned(),
        tail: if old.is_cut { "cut" } else { "open" }.to_owned(),
        events: old.events,
        settings: settings.by_name(),
        vocabulary,
        grid: old.grid,
        wait_bins: old.bins,
        pairwise: old.pairwise.map(|(_, record, sums)| {
            tensors.0.insert("pairwise".to_owned(), sums);
            record
        }),
        credit: old.credit.map(|(_, _, record, table)| {
            tensors.0.insert("credit".to_owned(), table);
            record
        }),
        fitted: old.fitted.map(|(spec, members)| fitted(spec, members, &mut tensors)),
        ..Header::default()
    };
    let model = read::model(header, &mut tensors, super::Needs::All).ok()?;
    let scope = |Scope { last_event, cutoff }| event::Scope { last_event, cutoff, ..event::Scope::ALL };
    let learned = std::array::from_fn(|stage| old.learned.get(stage).copied().flatten().map(scope));
    Some(model::Model { scope: scope(old.scope), learned, ..model })
}

fn fitted(spec: Spec, members: Vec<Network>, tensors: &mut Tensors) -> header::Fitted {
    let record = header::Fitted {
        members: members.len(),
        hour_of_day: spec.hours,
        day_of_week: spec.days,
        seasonality: spec.seasonality,
        eras: spec.eras.to_vec(),
        scale_unit: spec.scale_unit,
        scale_marks: spec.scale_marks,
        pair_rows: spec.first_class_row - spec.first_pair_row,
        // The knots were either three bins apart, as those of all types, or at the two ends alone.
        last_knots_apart: if spec.last_knots == spec.knots { 3 } else { spec.knots.1.len() },
        partners: spec.partners.iter().map(|partners| partners.to_vec()).collect(),
        class_shares: spec.shares,
        class_biases: spec.class_biases,
        wait_biases: spec.wait_biases,
        ..header::Fitted::default()
    };
    for (member, network) in members.into_iter().enumerate() {
        let layers = network.layers.into_iter().enumerate();
        tensors.0.extend(layers.map(|(layer, (_, values))| (layer_name(member, layer), values)));
    }
    record
}
