//! Fits the boosted trees of a saved outcome, once the survival model is trained.
//!
//! The rows are a bounded sample, and every draw follows from the seed. The latest dates are held out to choose the
//! number of trees and their weight against the survival model, and then all dates are learned.

mod bins;
mod boost;
mod grow;
mod rows;
mod select;

use self::boost::{Data, Rounds};
use self::rows::{Row, Rows, Sampler};
use super::landmarks::LOOKAHEAD;
use super::plan::{Chunk, Reach, Source, Span, runs};
use crate::error::Result;
use crate::event::{Log, Time};
use crate::forecast::survival_chance;
use crate::hyperparameters::HYPER;
use crate::model::trees::{Ensemble, FeatureSet, NoTrees, OutcomeModel, Past, Trees, combine, mean_chance};
use crate::model::{BaseRates, Model, Predictor, Tracker};
use crate::parallel;
use crate::progress::Progress;
use crate::question::{Limit, Origin, Outcome, Target};
use crate::random::{low_discrepancy, substream};

/// One task reads about this many events, or handles this many rows.
const TASK: usize = 2048;

/// Reads the part of the log that trees learn from.
pub(crate) fn read(source: Source) -> Result<Vec<Chunk>> {
    let share = HYPER.trees.max_events / source.plan.events() as f64;
    let spans = (0..).zip(&source.plan.spans).filter(|&(index, _)| low_discrepancy(index) < share);
    let spans: Vec<Span> = spans.map(|(_, &span)| span).collect();
    let chunks =
        source.map(runs(&spans, TASK as u64), Reach::FEATURES.and_ahead(LOOKAHEAD), |chunks| chunks)?;
    Ok(chunks.into_iter().flatten().collect())
}

/// Learns one outcome from these chunks of a log that is known until `end`.
pub(crate) fn fit(
    log: &dyn Log,
    chunks: &[Chunk],
    model: &Model,
    outcome: &Outcome<usize>,
    end: Time,
    progress: &dyn Progress,
) -> Result<OutcomeModel> {
    let key = outcome.key();
    if matches!(outcome.limit, Limit::None | Limit::By(_)) {
        return Ok(OutcomeModel { key, base_rates: BaseRates::default(), trees: Err(NoTrees::NoLimit) });
    }
    let wanted = (HYPER.trees.rows * (model.events as f64 / 1e4).powf(HYPER.trees.rows_power))
        .min(HYPER.trees.max_rows);
    let rows = Sampler { model, outcome, chunks, end }.draw(log, wanted)?;
    let trees = match select::check_labels(model, &rows) {
        Ok(()) => Ok(Fitting { model, outcome, chunks, progress }.trees(&rows)?),
        Err(reason) => Err(reason),
    };
    Ok(OutcomeModel { key, base_rates: rows.base_rates, trees })
}

struct Fitting<'a> {
    model: &'a Model,
    outcome: &'a Outcome<usize>,
    chunks: &'a [Chunk],
    progress: &'a dyn Progress,
}

impl Fitting<'_> {
    fn trees(&self, Rows { rows, horizon, .. }: &Rows) -> Result<Trees> {
        let Self { model, chunks, progress, .. } = *self;
        let targets = match &self.outcome.target {
            Target::First { types, .. } => types.clone(),
            Target::End => model.ends.ending.clone(),
        };
        let classes = select::classes(model, chunks, rows, &targets);
        let features = FeatureSet::new(model, *horizon, targets, classes);
        let (rows, values) = self.in_time_order(rows, &features);
        let have_labels: Vec<bool> = features.features.iter().map(|own| own.has_labels(model)).collect();
        let mut columns = bins::columns(&values, &have_labels);
        for column in columns.iter_mut().filter(|own| features.features[usize::from(own.feature)].is_date()) {
            column.penalty = HYPER.trees.date_penalty;
        }
        let data = Data {
            columns,
            came: rows.iter().map(|row| row.came).collect(),
            weights: rows.iter().map(|row| row.weight as f32).collect(),
        };
        let held_out = ((1.0 - HYPER.trees.held_out) * rows.len() as f64) as usize;
        // The labels of the last dates before the held-out ones look into those, so some are left out as well.
        let is_apart = |row: &Row| model.clock.between(row.moment.now, rows[held_out].moment.now) >= *horizon;
        let learned = rows.partition_point(is_apart).max(held_out * 3 / 4);
        let member = |(member, &shape)| {
            let mut random = substream(model.settings.seed(), [3, 1, member]);
            let early = data.boost(shape, Rounds::Validated(learned, held_out), &mut random, progress)?;
            let rounds =
                ((early.roots.len() as f64 * HYPER.trees.refit_rounds) as usize).max(HYPER.trees.min_rounds);
            Ok((early, data.boost(shape, Rounds::Fixed(rounds), &mut random, progress)?))
        };
        let members: Result<_> = parallel::map((0..).zip(&HYPER.trees.members), member).into_iter().collect();
        let (early, members): (Vec<Ensemble>, Vec<Ensemble>) = members?;
        let later: Vec<_> = rows.iter().zip(values.chunks(have_labels.len())).skip(held_out).collect();
        let weight = self.weight(&early, &later)?;
        let longest_left = rows.iter().map(|row| row.moment.left).fold(0.0, f64::max);
        Ok(Trees { features, members, weight, longest_left })
    }

    /// The rows in time order, and their features one row after another.
    fn in_time_order(&self, rows: &[Row], features: &FeatureSet) -> (Vec<Row>, Vec<f32>) {
        let width = features.features.len();
        let parts = parallel::map(rows.chunks(TASK), |rows| {
            let mut values = Vec::with_capacity(rows.len() * width);
            for rows in rows.chunk_by(|a, b| a.chunk == b.chunk) {
                let mut past = Past::new(self.model, features, &self.chunks[rows[0].chunk].events);
                for row in rows {
                    past.advance_to(row.past);
                    past.write(row.moment, &mut values);
                }
            }
            values
        });
        let mut both: Vec<_> = rows.iter().zip(parts.iter().flat_map(|part| part.chunks(width))).collect();
        both.sort_by_key(|own| own.0.moment.now);
        (both.iter().map(|own| *own.0).collect(), both.iter().flat_map(|own| own.1).copied().collect())
    }

    /// The trees' weight against the survival model, on the rows of the held-out dates.
    ///
    /// The survival model has learned those dates and `members` have not, so the rows can show that the trees deserve
    /// more than the lowest weight, but not that they deserve less.
    fn weight(&self, members: &[Ensemble], rows: &[(&Row, &[f32])]) -> Result<f64> {
        let Self { model, outcome, chunks, .. } = *self;
        let tracker = model.tracker(Predictor::Fitted)?;
        let sample: Vec<_> = rows.iter().step_by(rows.len().div_ceil(HYPER.trees.weighed_rows)).collect();
        let chances = parallel::map(sample.chunks(64), |rows| {
            let mut tracker = tracker.clone();
            let both = |&&(row, values): &&(&Row, &[f32])| {
                let events = &chunks[row.chunk].events;
                let past = events[row.past.saturating_sub(Tracker::LOOKBACK)..row.past].to_vec();
                let origin = Origin::new(model.clock, String::new(), past, row.moment.now);
                let origin = Origin { first_time: events[0].time, limit: row.limit, ..origin };
                tracker.replay_unadapted(&origin.events);
                (*row, mean_chance(members, values), survival_chance(model, &mut tracker, &origin, outcome))
            };
            rows.iter().map(both).collect::<Vec<_>>()
        });
        let loss = |weight: f64| {
            let of_row = |&(row, trees, survival): &(Row, f64, f64)| {
                let chance = combine(weight, trees, survival);
                -row.weight * (if row.came { chance } else { 1.0 - chance }).max(1e-6).ln()
            };
            chances.iter().flatten().map(of_row).sum::<f64>()
        };
        let losses = HYPER.trees.weights.map(|weight| (weight, loss(weight)));
        let least = losses.iter().map(|own| own.1).fold(f64::INFINITY, f64::min);
        Ok(losses.iter().find(|own| own.1 <= HYPER.trees.weight_tolerance * least).unwrap_or(&losses[0]).0)
    }
}
