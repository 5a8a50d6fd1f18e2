//! From a model to the records and tensors of its file.

use std::borrow::Cow;

use serde::Serialize;
use serde_json::{Map, Value};

use super::header::{
    self, CLASS_COUNTS, Header, PAIR_COUNTS, PAIRS, PRECEDENCE, Tensor, layer_name, survival_layer_name,
};
use super::trees;
use crate::event::Tail;
use crate::features::Attributes;
use crate::features::attributes::{Attribute, Encoding};
use crate::features::cooccurrence::{Counts, Follows, PERIODS};
use crate::hyperparameters::FIXED;
use crate::model::matrix::Matrix;
use crate::model::{Fitted, Model, Survival};

#[derive(Default)]
pub(super) struct Tensors<'m> {
    records: Vec<Tensor>,
    values: Vec<Cow<'m, [f32]>>,
}

impl<'m> Tensors<'m> {
    pub fn add(&mut self, name: String, shape: &[usize], values: impl Into<Cow<'m, [f32]>>) {
        self.records.push(Tensor { name, shape: shape.to_vec() });
        self.values.push(values.into());
    }

    fn add_matrix(&mut self, name: String, matrix: &'m Matrix) {
        self.add(name, &[matrix.rows(), matrix.width], &matrix.values[..]);
    }
}

/// A struct's fields by name. Going through text keeps an `f32` such as 0.997 as short as it was written.
fn by_name(fields: &impl Serialize) -> Map<String, Value> {
    serde_json::to_vec(fields).and_then(|text| serde_json::from_slice(&text)).expect("the fields are numbers")
}

pub(super) fn records(model: &Model, metadata: Value) -> (Header, Vec<Cow<'_, [f32]>>) {
    let Model { vocabulary, grid, bins, .. } = model;
    let mut tensors = Tensors::default();
    // What most questions need comes first, so that they can stop reading there.
    let cooccurrence = model.cooccurrence.as_deref().map(|own| cooccurrence(&own.counts, &mut tensors));
    let fitted = model.fitted.as_ref().map(|own| fitted(own, &mut tensors));
    let survival = model.survival.as_ref().map(|own| survival(own, &mut tensors));
    let outcomes =
        model.outcomes.iter().enumerate().map(|(index, own)| trees::write(index, own, &mut tensors));
    let outcomes = outcomes.collect();
    let mut table = vec![vocabulary.len(), vocabulary.len(), grid.nodes];
    let pairwise = model.pairwise.as_ref().map(|pairwise| {
        let pairs = &pairwise.pairs;
        if !pairs.is_all() {
            let classes: Vec<f32> =
                pairs.iter().flat_map(|(cue, outcome)| [cue as f32, outcome as f32]).collect();
            tensors.add(PAIRS.to_owned(), &[pairs.count(), 2], classes);
            table = vec![pairs.count(), grid.nodes];
        }
        tensors.add("pairwise".to_owned(), &table, &pairwise.sums[..]);
        header::Pairwise { prior: pairwise.prior, counts: pairwise.counts.clone(), span: pairwise.span }
    });
    let credit = model.credit.as_ref().map(|credit| {
        tensors.add("credit".to_owned(), &table, &credit.table[..]);
        header::Credit { learning_rate: credit.rate }
    });
    let header = Header {
        clock: model.clock.name().to_owned(),
        tail: if model.tail == Tail::Open { "open" } else { "cut" }.to_owned(),
        zone: model.calendar.zone.offsets.clone(),
        events: model.events,
        settings: model.settings.by_name(),
        hyperparameters: by_name(&model.hyper).into_iter().chain(by_name(&FIXED)).collect(),
        vocabulary: vocabulary.clone(),
        ends: header::Ends {
            ending: model.ends.ending.clone(),
            slow: model.ends.slow.clone(),
            is_young: model.ends.is_young,
            censoring: model.ends.censoring.clone(),
            is_endless: model.ends.is_endless,
        },
        attributes: attributes(&model.attributes),
        grid: grid.clone(),
        wait_bins: header::WaitBins {
            ends: bins.ends.clone(),
            tick: bins.tick,
            tie_share: bins.tie_share,
            median_gap: bins.median_gap,
        },
        longest_silence: Some(bins.longest_silence).filter(|&length| length < f64::MAX),
        pairwise,
        credit,
        cooccurrence,
        fitted,
        survival,
        outcomes,
        tensors: tensors.records,
        metadata,
    };
    (header, tensors.values)
}

fn cooccurrence<'m>(counts: &'m Counts, tensors: &mut Tensors<'m>) -> header::Cooccurrence {
    tensors.add(CLASS_COUNTS.to_owned(), &[counts.classes.len(), PERIODS], counts.classes.as_flattened());
    let row =
        |&((cue, outcome), [next, later]): &((u16, u16), Follows)| [cue.into(), outcome.into(), next, later];
    let rows: Vec<f32> = counts.pairs.iter().flat_map(row).collect();
    tensors.add(PAIR_COUNTS.to_owned(), &[counts.pairs.len(), 4], rows);
    header::Cooccurrence { start: counts.span.0.number(), end: counts.span.1.number() }
}

fn fitted<'m>(Fitted { spec, members }: &'m Fitted, tensors: &mut Tensors<'m>) -> header::Fitted {
    for (member, network) in members.iter().enumerate() {
        for (layer, matrix) in network.layers.iter().enumerate() {
            tensors.add_matrix(layer_name(member, layer), matrix);
        }
    }
    header::Fitted {
        members: members.len(),
        zone: Vec::new(),
        hour_of_day: spec.cycles.hours,
        day_of_week: spec.cycles.days,
        seasonality: spec.seasonality.as_ref().map(|seasonality| seasonality.week.clone()),
        other_seasonalities: spec
            .other_seasonalities
            .iter()
            .map(|(column, own)| (*column, own.week.clone()))
            .collect(),
        holiday_seasonalities: (spec.seasonality.iter())
            .chain(spec.other_seasonalities.iter().map(|own| &own.1))
            .map(|own| own.holiday.clone())
            .collect(),
        eras: spec.eras.iter().map(|era| era.number()).collect(),
        scale_unit: spec.scale.unit,
        scale_marks: spec.scale.marks.clone(),
        exact_counts: spec.context.exact_counts,
        ignores_ties: spec.context.ignores_ties,
        episodes: (spec.episodes.start, spec.episodes.end, spec.episodes.count),
        context_rows: spec.context.rows,
        repeated_gaps: spec.context.repeated_gaps.clone(),
        pair_rows: spec.pair_rows,
        last_knots_apart: spec.last_knots_apart,
        partners: spec.partners.iter().map(|partners| partners.to_vec()).collect(),
        class_shares: spec.shares.clone(),
        class_biases: spec.class_offsets.clone(),
        wait_biases: spec.wait_offsets.clone(),
    }
}

fn survival<'m>(survival: &'m Survival, tensors: &mut Tensors<'m>) -> header::Survival {
    for (member, network) in survival.members.iter().enumerate() {
        for (layer, matrix) in network.layers.iter().enumerate() {
            tensors.add_matrix(survival_layer_name(member, layer), matrix);
        }
    }
    tensors.add_matrix(PRECEDENCE.to_owned(), &survival.precedence.counts);
    header::Survival {
        members: survival.members.len(),
        ends: survival.bins.ends.clone(),
        is_complete: survival.is_complete,
        mean_length: survival.mean_length,
        targets: survival.initialized,
        exclusive: survival.exclusive.as_ref().map(|own| own.groups.clone()),
        once: survival.exclusive.iter().flat_map(|own| own.once.clone()).collect(),
        required: survival.exclusive.iter().flat_map(|own| own.required.clone()).collect(),
        pareto_nbd: survival.pareto_nbd.clone(),
    }
}

fn attributes(Attributes { used, considered }: &Attributes) -> Vec<header::Attribute> {
    let record = |(index, (name, kind, reason))| {
        let own: Option<&Attribute> = used.get(index);
        let (labels, quantiles) = match own.map(|own| own.encoding.clone()) {
            Some(Encoding::Labels(labels)) => (Some(labels), None),
            Some(Encoding::Quantiles(points)) => (None, Some(points)),
            None => (None, None),
        };
        let is_fixed = own.is_some_and(|own| own.is_fixed);
        let (shrinkage, components) =
            own.map(|own| (own.shrinkage.clone(), own.components.clone())).unwrap_or_default();
        header::Attribute { name, kind, reason, labels, quantiles, is_fixed, shrinkage, components }
    };
    considered.iter().cloned().enumerate().map(record).collect()
}
