//! From the records and tensors of a file to a model, checking whatever could else cause a panic.

use std::sync::Arc;

use foldhash::HashMap;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::header::{
    self, CLASS_COUNTS, Header, PAIR_COUNTS, PAIRS, PRECEDENCE, layer_name, survival_layer_name,
};
use super::{Needs, trees};
use crate::calendar::Seasonality;
use crate::event::{Clock, Scope, Tail, Time, Zone};
use crate::features::Pairs;
use crate::features::attributes::{Attribute, Attributes, Encoding};
use crate::features::cooccurrence::{Counts, PERIODS};
use crate::features::spec::Choices;
use crate::features::{
    ContextSpec, Cooccurrence, Cycles, DurationScale, Ends, Episodes, FeatureSpec, WaitBins,
};
use crate::hyperparameters::{FIXED, Fixed, Saved};
use crate::memory::kernels::padded;
use crate::memory::{Floats, Grid};
use crate::model::fitted::Network;
use crate::model::fitted::network::Layer;
use crate::model::matrix::Matrix;
use crate::model::survival::{self, Precedence, Survival, horizons};
use crate::model::{Credit, Fitted, Model, Pairwise, Settings};

/// The error says what is wrong with the file.
pub(super) type Checked<T> = Result<T, String>;

pub(super) fn require(holds: bool, what: &str) -> Checked<()> {
    if holds { Ok(()) } else { Err(format!("its {what} cannot be right")) }
}

fn rises<T: PartialOrd>(values: &[T]) -> bool {
    values.is_sorted_by(|a, b| a < b)
}

/// A cue and an outcome, with their row.
type Pair<const WIDTH: usize> = ((u16, u16), [f32; WIDTH]);

/// Tensors by name.
#[derive(Default)]
pub(super) struct Tensors(pub HashMap<String, Floats>);

impl Tensors {
    /// A tensor of counts whose rows start with a cue and an outcome, in order.
    fn pairs<const WIDTH: usize>(&mut self, name: &str, classes: usize) -> Checked<Vec<Pair<WIDTH>>> {
        let rows = self.rows::<WIDTH>(name)?;
        let pairs: Vec<_> = rows.iter().map(|row| ((row[0] as u16, row[1] as u16), *row)).collect();
        let are_classes = pairs.iter().all(|&((cue, outcome), _)| usize::from(cue.max(outcome)) < classes);
        require(are_classes && pairs.is_sorted_by(|a, b| a.0 < b.0), "pairs")?;
        Ok(pairs)
    }

    /// A tensor of any number of rows.
    pub fn rows<const WIDTH: usize>(&mut self, name: &str) -> Checked<Vec<[f32; WIDTH]>> {
        let values = self.0.remove(name).ok_or_else(|| format!("its tensor {name:?} is missing"))?;
        let (rows, rest) = values.as_chunks();
        require(rest.is_empty(), "shapes").map(|()| rows.to_vec())
    }

    fn take(&mut self, name: &str, length: usize) -> Checked<Floats> {
        let values = self.0.remove(name).filter(|values| values.len() == length);
        values.ok_or_else(|| format!("its tensor {name:?} is missing, or of the wrong shape"))
    }

    fn matrix(&mut self, name: &str, (rows, width): (usize, usize)) -> Checked<Matrix> {
        Ok(Matrix { width, values: self.take(name, rows * width)? })
    }
}

/// A model that has no log.
pub(super) fn model(header: Header, tensors: &mut Tensors, needs: Needs) -> Checked<Model> {
    let Header { mut vocabulary, grid, .. } = header;
    let (classes, first_rare, nodes) = (vocabulary.len(), vocabulary.first_rare, grid.nodes);
    require((1..usize::from(u16::MAX)).contains(&classes), "types")?;
    require(vocabulary.other.is_none_or(|other| other < classes), "types")?;
    require(first_rare.is_none_or(|first| (1..classes).contains(&first)), "types")?;
    vocabulary.bind(&[]);
    require(header.cooccurrence.is_some() == (first_rare.is_some() && header.pairwise.is_some()), "counts")?;
    require((1..=32).contains(&grid.sharpness) && (2..=Grid::MOST_NODES).contains(&nodes), "grid")?;
    require(grid.shortest > 0.0 && grid.step > 0.0 && grid.reach().is_finite(), "grid")?;
    let header::WaitBins { ends, tick, tie_share, median_gap } = header.wait_bins;
    let longest_silence = header.longest_silence.unwrap_or(f64::MAX);
    require((2..5000).contains(&ends.len()) && ends[0] == 0.0 && rises(&ends), "bins")?;
    require(tick >= 0.0 && (0.0..1.0).contains(&tie_share) && median_gap.min(longest_silence) > 0.0, "bins")?;
    require(["calendar", "plain"].contains(&header.clock.as_str()), "clock")?;
    let settings: Settings =
        serde_json::from_value(header.settings.into()).map_err(|cause| cause.to_string())?;
    let tail = if header.tail == "open" { Tail::Open } else { Tail::Cut };
    let header::Ends { ending, slow, is_young, censoring, is_endless } = header.ends;
    require(ending.iter().chain(&slow).chain(&censoring).all(|&class| class < classes), "ends")?;
    let hyper = hyperparameters(header.hyperparameters)?;
    let of_fitted = header.fitted.as_ref().map(|own| own.zone.clone()).filter(|own| !own.is_empty());
    let calendar = settings.calendar(Zone { offsets: of_fitted.unwrap_or(header.zone) });
    let is_offset =
        |&(from, offset): &(i64, i32)| from.unsigned_abs() < 1 << 40 && offset.unsigned_abs() < 100_000;
    require(calendar.zone.offsets.is_sorted() && calendar.zone.offsets.iter().all(is_offset), "zone")?;
    require(rises(&calendar.holidays), "holidays")?;
    let stages = [
        header.pairwise.is_some(),
        header.credit.is_some(),
        header.fitted.is_some(),
        header.survival.is_some(),
    ];
    let mut model = Model {
        hyper,
        attributes: attributes(header.attributes)?,
        ends: Ends {
            tail,
            is_declared: settings.end.is_some() && !is_endless,
            ending,
            censoring,
            is_endless,
            slow,
            is_young,
        },
        settings,
        clock: if header.clock == "plain" { Clock::Plain } else { Clock::Calendar },
        calendar,
        tail,
        vocabulary,
        grid,
        bins: WaitBins {
            ends,
            tick,
            tie_share,
            median_gap,
            seasonal_wait: hyper.seasonal_wait,
            longest_silence,
        },
        scope: Scope::NONE,
        events: header.events,
        learned: stages.map(|is_trained| is_trained.then_some(Scope::NONE)),
        cooccurrence: None,
        pairwise: None,
        credit: None,
        fitted: None,
        survival: None,
        outcomes: Vec::new(),
    };
    require(model.learned.is_sorted_by(|a, b| a.is_some() || b.is_none()), "stages")?;
    if let Some(header::Cooccurrence { start, end }) = header.cooccurrence {
        let counts = counts((Time::from_number(start), Time::from_number(end)), classes, tensors)?;
        model.cooccurrence = Some(Arc::new(Cooccurrence::new(counts, model.vocabulary.common(), &hyper)));
    }
    if let Some(header::Pairwise { prior, counts, span }) = header.pairwise.filter(|_| needs == Needs::All) {
        require(counts.len() == classes && prior > 0.0, "counts")?;
        let pairs = match first_rare {
            Some(_) => {
                let listed = tensors.pairs::<2>(PAIRS, classes)?.into_iter();
                Pairs::listed(classes, listed.map(|((cue, outcome), _)| (cue.into(), outcome.into())))
            }
            None => Pairs::all(classes),
        };
        let size = pairs.count() * nodes;
        if let Some(header::Credit { learning_rate: rate }) = header.credit {
            model.credit =
                Some(Credit { pairs: pairs.clone(), nodes, rate, table: tensors.take("credit", size)? });
        }
        let sums = tensors.take("pairwise", size)?;
        let mut pairwise =
            Pairwise { grid: model.grid.clone(), prior, counts, shares: Vec::new(), span, pairs, sums };
        pairwise.refresh();
        model.pairwise = Some(pairwise);
    }
    model.fitted = header.fitted.map(|own| fitted(own, &model, tensors)).transpose()?;
    let both = header.survival.filter(|_| needs != Needs::NextEvent).zip(model.fitted.as_ref());
    model.survival = both.map(|(own, fitted)| survival(own, &fitted.spec, tensors)).transpose()?;
    let outcomes = if model.survival.is_some() { header.outcomes } else { Vec::new() };
    for (index, record) in outcomes.into_iter().enumerate() {
        model.outcomes.push(trees::read(index, record, &model, tensors)?);
    }
    Ok(model)
}

/// The file's own hyperparameters. Any that it lacks has the value that was compiled into the release that wrote it.
fn hyperparameters(saved: Map<String, Value>) -> Checked<Saved> {
    let mut all: Map<String, Value> =
        serde_json::from_str(include_str!("unsaved.json")).expect("a test reads it");
    all.extend(saved);
    let fixed = Fixed::deserialize(&all).map_err(|cause| cause.to_string())?;
    let saved = Saved::deserialize(&all).map_err(|cause| cause.to_string())?;
    require(fixed == FIXED && saved.habit_weight_range.0 <= saved.habit_weight_range.1, "hyperparameters")?;
    require(saved.own_rate_scales <= survival::RATE_SCALES, "hyperparameters")?;
    Ok(saved)
}

fn counts(span: (Time, Time), classes: usize, tensors: &mut Tensors) -> Checked<Counts> {
    let pairs = tensors.pairs::<4>(PAIR_COUNTS, classes)?;
    let by_period = tensors.take(CLASS_COUNTS, classes * PERIODS)?;
    require(by_period.iter().all(|&count| count >= 0.0), "counts")?;
    let pairs = pairs.into_iter().map(|(pair, row)| (pair, [row[2], row[3]])).collect();
    Ok(Counts { span, classes: by_period.as_chunks().0.to_vec(), pairs })
}

fn fitted(record: header::Fitted, model: &Model, tensors: &mut Tensors) -> Checked<Fitted> {
    let classes = model.vocabulary.len();
    let common = model.vocabulary.common();
    require(record.context_rows < 1 << 19 && record.exact_counts < 100, "contexts")?;
    require(rises(&record.repeated_gaps), "contexts")?;
    require(record.episodes.2 < 1 << 16, "episodes")?;
    let marks = record.scale_marks;
    require((3..2000).contains(&marks.len()) && marks.is_sorted(), "scale")?;
    require(record.scale_unit > 0.0 && marks.iter().all(|mark| (0.0..1.001).contains(mark)), "scale")?;
    let mut holidays = record.holiday_seasonalities.into_iter();
    let mut seasonality = |week: Vec<f64>| {
        let (holiday, dates) = (holidays.next().unwrap_or_default(), &model.calendar.holidays);
        let is_whole = week.len() == 169 && holiday.len() == if dates.is_empty() { 0 } else { 25 };
        require(is_whole && rises(&week) && rises(&holiday), "seasonality")?;
        Checked::Ok(Seasonality::new(week, holiday, dates))
    };
    require((1..1 << 20).contains(&record.pair_rows), "layout")?;
    require(record.last_knots_apart > 0 && record.members > 0, "layout")?;
    require(record.wait_biases.len() == padded(model.bins.len()), "biases")?;
    require(record.class_biases.len() == padded(classes.min(common + 1)), "biases")?;
    require(record.class_shares.len() <= classes, "biases")?;
    let eras: Vec<Time> = record.eras.into_iter().map(Time::from_number).collect();
    let mut spec = FeatureSpec::new(Choices {
        hyper: model.hyper,
        grid: model.grid.clone(),
        bins: model.bins.clone(),
        ends: model.ends.clone(),
        attributes: model.attributes.used.clone(),
        calendar: model.calendar.clone(),
        cycles: Cycles { hours: record.hour_of_day, days: record.day_of_week },
        seasonality: record.seasonality.map(&mut seasonality).transpose()?,
        other_seasonalities: (record.other_seasonalities.into_iter())
            .map(|(column, week)| Ok((column, seasonality(week)?)))
            .collect::<Checked<_>>()?,
        eras: eras.try_into().map_err(|_| "its eras cannot be right")?,
        scale: DurationScale { unit: record.scale_unit, marks },
        context: ContextSpec {
            rows: record.context_rows,
            repeated_gaps: record.repeated_gaps,
            exact_counts: record.exact_counts,
            ignores_ties: record.ignores_ties,
        },
        episodes: Episodes { start: record.episodes.0, end: record.episodes.1, count: record.episodes.2 },
        pair_rows: record.pair_rows,
        last_knots_apart: record.last_knots_apart,
        wait_offsets: record.wait_biases,
    });
    spec.grow(classes, common);
    spec.rare = model.cooccurrence.clone();
    spec.shares = record.class_shares;
    spec.class_offsets = record.class_biases;
    require(record.partners.len() <= spec.cue_classes(), "cues")?;
    for partners in record.partners {
        require(partners.iter().all(|&class| usize::from(class) < common), "cues")?;
        spec.partners.push(partners.try_into().map_err(|_| "its cues cannot be right")?);
    }
    let network = |member| {
        let layers =
            Layer::ALL.map(|layer| tensors.matrix(&layer_name(member, layer as usize), layer.shape(&spec)));
        Ok(Network::of(&spec, layers.into_iter().collect::<Checked<_>>()?))
    };
    let members = (0..record.members).map(network).collect::<Checked<_>>()?;
    Ok(Fitted { spec, members })
}

fn survival(record: header::Survival, spec: &FeatureSpec, tensors: &mut Tensors) -> Checked<Survival> {
    let header::Survival {
        members,
        ends,
        is_complete,
        mean_length,
        targets,
        exclusive,
        once,
        required,
        pareto_nbd,
    } = record;
    let is_group = |group: &Vec<usize>| rises(group) && group.iter().all(|&class| class < spec.classes);
    require(exclusive.iter().flatten().chain([&once]).all(is_group), "exclusive groups")?;
    require((2..=horizons::BINS).contains(&ends.len()) && ends[0] == 0.0 && rises(&ends), "horizons")?;
    require(members > 0, "horizons")?;
    require(pareto_nbd.as_ref().is_none_or(|own| own.is_valid(spec.classes)), "Pareto/NBD parameters")?;
    let shapes = survival::network::shapes(spec);
    let network = |member| {
        let layer = |(layer, &shape)| tensors.matrix(&survival_layer_name(member, layer), shape);
        Ok(survival::Network { layers: shapes.iter().enumerate().map(layer).collect::<Checked<_>>()? })
    };
    Ok(Survival {
        members: (0..members).map(network).collect::<Checked<_>>()?,
        precedence: Precedence { counts: tensors.matrix(PRECEDENCE, Precedence::shape(spec.common))? },
        bins: WaitBins { ends, ..spec.bins.clone() },
        is_complete,
        mean_length,
        initialized: targets,
        exclusive: exclusive.map(|groups| survival::Exclusive { groups, once, required }),
        pareto_nbd,
    })
}

fn attributes(records: Vec<header::Attribute>) -> Checked<Attributes> {
    let mut attributes = Attributes::default();
    for header::Attribute { name, kind, reason, labels, quantiles, is_fixed, shrinkage, components } in
        records
    {
        attributes.considered.push((name.clone(), kind, reason));
        let labels = labels.filter(|labels| labels.len() < usize::from(u16::MAX) - 2).map(Encoding::Labels);
        let is_sound = |points: &Vec<(f64, f64)>| {
            !points.is_empty()
                && points.is_sorted_by(|a, b| a.0 < b.0 && a.1 < b.1)
                && points.iter().all(|point| (0.0..=1.0).contains(&point.1))
        };
        let encoding = labels.or(quantiles.filter(is_sound).map(Encoding::Quantiles));
        require(encoding.is_some() == reason.is_used(), "attributes")?;
        if let Some(encoding) = encoding {
            attributes.used.push(Attribute { name, kind, encoding, is_fixed, shrinkage, components });
        }
    }
    require(attributes.used.len() <= FIXED.max_attributes, "attributes")?;
    Ok(attributes)
}
