//! The records of a model file's header, which is JSON.
//!
//! A released field never changes its name or meaning. A new one needs a default under which an
//! older file answers as it did.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::event::AttributeKind;
use crate::features::attributes::Reason;
use crate::memory::Grid;
use crate::model::Vocabulary;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Header {
    /// `calendar` or `plain`.
    pub clock: String,
    /// `open` or `cut`.
    pub tail: String,
    /// Each offset from UTC in seconds, after the second since 1970 from which it holds. The calendar's hours and
    /// holidays are among the settings.
    #[serde(default)]
    pub zone: Vec<(i64, i32)>,
    /// How many events were learned.
    pub events: u64,
    /// The training options, by name.
    pub settings: Map<String, Value>,
    /// The hyperparameters that answering reads, by name. `unsaved.json` gives those that a file lacks.
    #[serde(default)]
    pub hyperparameters: Map<String, Value>,
    pub vocabulary: Vocabulary,
    #[serde(default)]
    pub ends: Ends,
    /// Every attribute that the log had. Those that are read come first, in the order of their rows.
    #[serde(default)]
    pub attributes: Vec<Attribute>,
    pub grid: Grid,
    pub wait_bins: WaitBins,
    /// The silence past which none is further evidence of an end, if there is one.
    #[serde(default)]
    pub longest_silence: Option<f64>,
    pub cooccurrence: Option<Cooccurrence>,
    pub pairwise: Option<Pairwise>,
    pub credit: Option<Credit>,
    pub fitted: Option<Fitted>,
    pub survival: Option<Survival>,
    #[serde(default)]
    pub outcomes: Vec<super::trees::Record>,
    /// In the order of their bytes.
    pub tensors: Vec<Tensor>,
    #[serde(default)]
    pub metadata: Value,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Tensor {
    pub name: String,
    pub shape: Vec<usize>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Attribute {
    pub name: String,
    /// Such as `category` or `number`.
    pub kind: AttributeKind,
    /// Why it is read or is not, such as `helps` or `later_times`.
    pub reason: Reason,
    /// One that is read has labels, or values with their quantiles.
    pub labels: Option<Vec<String>>,
    pub quantiles: Option<Vec<(f64, f64)>>,
    pub is_fixed: bool,
    /// For each label, the factor on its input.
    #[serde(default)]
    pub shrinkage: Vec<f32>,
    /// For each principal component, the score of each label.
    #[serde(default)]
    pub components: Vec<Vec<f32>>,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Ends {
    /// The classes that end a sequence: as the setting `end` names them, or else as inferred.
    pub ending: Vec<usize>,
    /// The classes that never do, since their waits are as long as the log.
    pub slow: Vec<usize>,
    pub is_young: bool,
    /// The classes that the setting `censor` names.
    #[serde(default)]
    pub censoring: Vec<usize>,
    /// Whether no sequence counts as over.
    #[serde(default)]
    pub is_endless: bool,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct WaitBins {
    pub ends: Vec<f64>,
    pub tick: f64,
    pub tie_share: f64,
    pub median_gap: f64,
}

/// With the tensors `cooccurrence.classes` and `cooccurrence.pairs`.
#[derive(Serialize, Deserialize)]
pub(super) struct Cooccurrence {
    /// The span that is cut into periods.
    pub start: f64,
    pub end: f64,
}

/// A row for each class: its events in each period.
pub(super) const CLASS_COUNTS: &str = "cooccurrence.classes";
/// A row for each pair: the cue, the outcome, how often it came next, and how often soon after.
pub(super) const PAIR_COUNTS: &str = "cooccurrence.pairs";
/// The cue and the outcome of each row of `pairwise` and `credit`.
pub(super) const PAIRS: &str = "pairs";

/// With the tensor `pairwise`, and `pairs` if there are rare classes.
#[derive(Serialize, Deserialize)]
pub(super) struct Pairwise {
    pub prior: f64,
    pub counts: Vec<f64>,
    pub span: f64,
}

/// With the tensor `credit`.
#[derive(Serialize, Deserialize)]
pub(super) struct Credit {
    pub learning_rate: f64,
}

/// With the tensors `fitted.MEMBER.LAYER`.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Fitted {
    pub members: usize,
    /// Version 2 has the zone here.
    #[serde(default, skip_serializing)]
    pub zone: Vec<(i64, i32)>,
    pub hour_of_day: bool,
    pub day_of_week: bool,
    /// Operational seconds from the week's start to each hour's.
    pub seasonality: Option<Vec<f64>>,
    /// The columns after which the wait for the next event has another seasonality.
    #[serde(default)]
    pub other_seasonalities: Vec<(usize, Vec<f64>)>,
    /// If the calendar has holidays: operational seconds from a holiday's start to each hour's, for each of those
    /// seasonalities in turn.
    #[serde(default)]
    pub holiday_seasonalities: Vec<Vec<f64>>,
    pub eras: Vec<f64>,
    pub scale_unit: f64,
    pub scale_marks: Vec<f32>,
    #[serde(default)]
    pub context_rows: usize,
    #[serde(default)]
    pub repeated_gaps: Vec<f64>,
    #[serde(default)]
    pub exact_counts: usize,
    #[serde(default)]
    pub ignores_ties: bool,
    /// The start and the end of the time that is cut into episodes, and the most that it is cut into.
    #[serde(default)]
    pub episodes: (f64, f64, usize),
    pub pair_rows: usize,
    pub last_knots_apart: usize,
    pub partners: Vec<Vec<u16>>,
    pub class_shares: Vec<f32>,
    pub class_biases: Vec<f32>,
    pub wait_biases: Vec<f32>,
}

/// With the tensors `survival.MEMBER.LAYER` and `survival.precedence`.
#[derive(Serialize, Deserialize)]
pub(super) struct Survival {
    pub members: usize,
    /// Where each bin of time from now ends.
    pub ends: Vec<f64>,
    pub is_complete: bool,
    pub mean_length: f64,
    /// How many targets are learned: the end, and then the classes.
    pub targets: usize,
    /// Groups of classes that exclude each other, each in rising order. Version 2 has none.
    pub exclusive: Option<Vec<Vec<usize>>>,
    /// The classes that come at most once in a sequence, in rising order.
    #[serde(default)]
    pub once: Vec<usize>,
    /// The indices of the groups that every sequence has had a class of before its declared end.
    #[serde(default)]
    pub required: Vec<usize>,
    #[serde(default)]
    pub pareto_nbd: Option<crate::model::survival::pareto_nbd::ParetoNbd>,
}

pub(super) const PRECEDENCE: &str = "survival.precedence";

/// The name of a survival network's layer: the input's, then three for each tile of eight targets.
pub(super) fn survival_layer_name(member: usize, layer: usize) -> String {
    match layer.checked_sub(1) {
        None => format!("survival.{member}.input"),
        Some(layer) => format!("survival.{member}.{}.{}", ["head", "bias", "delay"][layer % 3], layer / 3),
    }
}

/// The name of a network's layer, in the order of `Layer::ALL`.
pub(super) fn layer_name(member: usize, layer: usize) -> String {
    let layer = ["input", "query", "what", "when", "when_bias", "gates", "curves"][layer];
    format!("fitted.{member}.{layer}")
}
