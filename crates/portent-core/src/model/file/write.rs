//! From a model to the records and tensors of its file.

use super::header::{self, Header, PRECEDENCE, Tensor, layer_name, survival_layer_name};
use crate::event::Tail;
use crate::features::Attributes;
use crate::features::attributes::Encoding;
use crate::model::matrix::Matrix;
use crate::model::{Fitted, Model, Survival};

#[derive(Default)]
struct Tensors<'m> {
    records: Vec<Tensor>,
    values: Vec<&'m [f32]>,
}

impl<'m> Tensors<'m> {
    fn add(&mut self, name: String, shape: &[usize], values: &'m [f32]) {
        self.records.push(Tensor { name, shape: shape.to_vec() });
        self.values.push(values);
    }

    fn add_matrix(&mut self, name: String, matrix: &'m Matrix) {
        self.add(name, &[matrix.rows(), matrix.width], &matrix.values);
    }
}

pub(super) fn records(model: &Model, metadata: serde_json::Value) -> (Header, Vec<&[f32]>) {
    let Model { vocabulary, grid, bins, .. } = model;
    let mut tensors = Tensors::default();
    let table = [vocabulary.len(), vocabulary.len(), grid.nodes];
    let pairwise = model.pairwise.as_ref().map(|pairwise| {
        tensors.add("pairwise".to_owned(), &table, &pairwise.sums);
        header::Pairwise { prior: pairwise.prior, counts: pairwise.counts.clone(), span: pairwise.span }
    });
    let credit = model.credit.as_ref().map(|credit| {
        tensors.add("credit".to_owned(), &table, &credit.table);
        header::Credit { learning_rate: credit.rate }
    });
    let header = Header {
        clock: model.clock.name().to_owned(),
        tail: if model.tail == Tail::Open { "open" } else { "cut" }.to_owned(),
        events: model.events,
        settings: model.settings.by_name(),
        vocabulary: header::Vocabulary {
            classes: vocabulary.names().to_vec(),
            other: vocabulary.other(),
            pooled: vocabulary.pooled().to_vec(),
        },
        ends: header::Ends {
            ending: model.ends.ending.clone(),
            slow: model.ends.slow.clone(),
            is_young: model.ends.is_young,
        },
        attributes: attributes(&model.attributes),
        grid: header::Grid {
            sharpness: grid.sharpness,
            shortest: grid.shortest,
            step: grid.step,
            nodes: grid.nodes,
        },
        wait_bins: header::WaitBins {
            ends: bins.ends.clone(),
            tick: bins.tick,
            tie_share: bins.tie_share,
            median_gap: bins.median,
        },
        pairwise,
        credit,
        fitted: model.fitted.as_ref().map(|own| fitted(own, &mut tensors)),
        survival: model.survival.as_ref().map(|own| survival(own, &mut tensors)),
        tensors: tensors.records,
        metadata,
    };
    (header, tensors.values)
}

fn fitted<'m>(Fitted { spec, members }: &'m Fitted, tensors: &mut Tensors<'m>) -> header::Fitted {
    for (member, network) in members.iter().enumerate() {
        for (layer, matrix) in network.layers.iter().enumerate() {
            tensors.add_matrix(layer_name(member, layer), matrix);
        }
    }
    header::Fitted {
        members: members.len(),
        zone: spec.zone.offsets.clone(),
        hour_of_day: spec.calendar.hours,
        day_of_week: spec.calendar.days,
        seasonality: spec.seasonality.as_ref().map(|seasonality| seasonality.cumulative.clone()),
        eras: spec.eras.iter().map(|era| era.number()).collect(),
        scale_unit: spec.scale.unit,
        scale_marks: spec.scale.marks.clone(),
        pair_rows: spec.rows.classes - spec.rows.pairs,
        last_knots_apart: spec.last_knots.apart,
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
        targets: survival.settled,
    }
}

fn attributes(Attributes { used, considered }: &Attributes) -> Vec<header::Attribute> {
    let record = |(index, (name, kind, reason)): (usize, &(String, _, _))| {
        let own = used.get(index);
        let (labels, quantiles) = match own.map(|own| own.encoding.clone()) {
            Some(Encoding::Labels(labels)) => (Some(labels), None),
            Some(Encoding::Quantiles(points)) => (None, Some(points)),
            None => (None, None),
        };
        let is_fixed = own.is_some_and(|own| own.is_fixed);
        header::Attribute { name: name.clone(), kind: *kind, reason: *reason, labels, quantiles, is_fixed }
    };
    considered.iter().enumerate().map(record).collect()
}
