//! What a sequence's past says of each attribute, as inputs.

use super::{Encoding, PARTS};
use crate::event::Values;
use crate::features::{FeatureSpec, between_knots};
use crate::hyperparameters::FIXED;
use crate::memory::kernels::Entry;

#[derive(Debug, Clone, Default)]
pub(crate) struct Latest {
    /// Each attribute's latest value, and the one given before it.
    values: Values,
    previous: Values,
    /// The values that the latest event itself gave.
    given: Values,
}

impl Latest {
    #[inline]
    pub fn observe(&mut self, given: &Values) {
        self.given = *given;
        for ((value, previous), &given) in self.values.iter_mut().zip(&mut self.previous).zip(given) {
            if given != 0 {
                *previous = std::mem::replace(value, given);
            }
        }
    }

    pub fn write(&self, spec: &FeatureSpec, inputs: &mut Vec<Entry>) {
        let mut first = spec.rows.attributes;
        let knots = FIXED.number_knots;
        let last_knot = (knots - 1) as f32;
        for (index, attribute) in spec.attributes.iter().enumerate() {
            let row = first;
            first += attribute.rows();
            let value = self.values[index];
            let previous = self.previous[index];
            if value == 0 {
                continue;
            }
            let has_past = !attribute.is_fixed && previous != 0;
            // An export may give a fixed value once or on every row, which must not matter.
            if !attribute.is_fixed && self.given[index] != 0 {
                inputs.push(Entry::new(row, 0.5));
                inputs.extend((has_past && previous != value).then(|| Entry::new(row + 1, 1.0)));
            }
            let scale = spec.hyper.attribute_input_scale;
            match &attribute.encoding {
                Encoding::Labels(labels) => {
                    let of_label = |all: &[f32]| all.get(usize::from(value).checked_sub(2)?).copied();
                    let shrinkage = of_label(&attribute.shrinkage).unwrap_or(1.0);
                    inputs.push(Entry::new(row + 1 + usize::from(value), scale * shrinkage));
                    // An input cannot be negative, so each sign of a score has its own row.
                    for (scores, row) in
                        attribute.components.iter().zip((row + 3 + labels.len()..).step_by(2))
                    {
                        inputs.extend(
                            of_label(scores)
                                .map(|score| Entry::new(row + usize::from(score < 0.0), score.abs())),
                        );
                    }
                }
                Encoding::Quantiles(_) => {
                    let quantile = |code: u16| f32::from(code - 1) / PARTS as f32;
                    between_knots(inputs, row + 2, knots, quantile(value) * last_knot, scale);
                    if has_past {
                        let change = 0.5 + quantile(value) - quantile(previous);
                        between_knots(inputs, row + 2 + knots, knots, change * last_knot, 1.0);
                    }
                }
            }
        }
    }
}
