//! Chooses the attributes that a model reads: those that help on held-out events, and do not leak.

mod gain;
mod leaks;
mod sample;

use rayon::prelude::*;

use self::sample::{Column, Sample};
use super::plan::Plan;
use crate::error::{Error, Result, message};
use crate::event::{AttributeInfo, AttributeKind, CategoryId, Log};
use crate::features::attributes::{Attribute, Attributes, Encoding, Reason, no_such};
use crate::hyperparameters::{FIXED, HYPER};
use crate::model::{Model, Settings};

/// The value of `use` that chooses no attribute.
const NONE: &str = "none";

/// Why an attribute is or is not read, if the settings or its kind decide that.
fn settled(settings: &Settings, attribute: &AttributeInfo) -> Option<Reason> {
    let lists =
        |names: &Option<Vec<String>>| names.as_ref().is_some_and(|names| names.contains(&attribute.name));
    if lists(&settings.ignore) {
        Some(Reason::Ignored)
    } else if matches!(attribute.kind, AttributeKind::Text | AttributeKind::Id) {
        Some(Reason::Unreadable)
    } else if settings.used.is_some() {
        Some(if lists(&settings.used) { Reason::Chosen } else { Reason::NotChosen })
    } else {
        attribute.known_at_end.then_some(Reason::KnownAtEnd)
    }
}

fn check_names(settings: &Settings, all: &[AttributeInfo]) -> Result<()> {
    let used = settings.used.iter().flatten().filter(|name| *name != NONE);
    for name in used.clone().chain(settings.ignore.iter().flatten()) {
        if !all.iter().any(|attribute| attribute.name == *name) {
            return Err(no_such(name, all.iter().map(|attribute| attribute.name.as_str())));
        }
    }
    let is_unreadable = |attribute: &&AttributeInfo| {
        settled(settings, attribute) == Some(Reason::Unreadable)
            && used.clone().any(|name| *name == attribute.name)
    };
    if let Some(AttributeInfo { name, kind, .. }) = all.iter().find(is_unreadable) {
        return Err(Error::data(format!(
            "the attribute {name:?} was taken for {}, which a model cannot read",
            kind.name()
        ))
        .with_fix(message!("ingest its source again with ‹attributes=all,{name}:category›", name)));
    }
    if used.count() > FIXED.max_attributes {
        return Err(Error::usage(message!(
            "‹use› names more than {most} attributes",
            most = FIXED.max_attributes
        ))
        .with_fix("name fewer"));
    }
    Ok(())
}

pub(super) fn choose(log: &dyn Log, model: &Model, plan: &Plan) -> Result<Attributes> {
    let all = log.attributes()?;
    check_names(&model.settings, &all)?;
    let is_candidate =
        |attribute: &&AttributeInfo| settled(&model.settings, attribute).is_none_or(Reason::is_used);
    let candidates: Vec<AttributeInfo> = all.iter().filter(is_candidate).cloned().collect();
    let (sample, columns) = Sample::read(log, model, plan, &candidates)?;
    let targets = gain::Targets::new(&sample);
    let names_type = |(attribute, column): (&AttributeInfo, &Column)| {
        names_a_later_type(log, model, attribute.kind, column)
    };
    let name_types = candidates.iter().zip(&columns).map(names_type).collect::<Result<Vec<bool>>>()?;
    let judge = |((attribute, column), &names_type): ((&AttributeInfo, &Column), &bool)| match settled(
        &model.settings,
        attribute,
    ) {
        _ if !column.varies() => (Reason::OneValue, 0.0),
        Some(reason) => (reason, 0.0),
        None if names_type => (Reason::SettlesFuture, 0.0),
        None => match leaks::find(&sample, attribute.kind, column) {
            Some(leak) => (leak, 0.0),
            None => targets.gain(column).map_or((Reason::NoGain, 0.0), |gain| (Reason::Helps, gain)),
        },
    };
    let mut verdicts: Vec<(usize, (Reason, f64))> =
        candidates.par_iter().zip(&columns).zip(&name_types).map(judge).enumerate().collect();
    verdicts.sort_by(|(_, a), (_, b)| b.0.is_used().cmp(&a.0.is_used()).then(b.1.total_cmp(&a.1)));
    let mut attributes = Attributes::default();
    for (index, (mut reason, _)) in verdicts {
        let AttributeInfo { name, kind, .. } = candidates[index].clone();
        if reason.is_used() && attributes.used.len() == FIXED.max_attributes {
            reason = Reason::Outranked;
        }
        if reason.is_used() {
            let encoding = encoding(log, kind, &columns[index])?;
            attributes.used.push(Attribute {
                name: name.clone(),
                kind,
                encoding,
                is_fixed: columns[index].is_fixed,
                shrinkage: columns[index]
                    .label_sequences
                    .iter()
                    .map(|count| (count / (count + HYPER.attributes.shrinkage_sequences)) as f32)
                    .collect(),
            });
        }
        attributes.considered.push((name, kind, reason));
    }
    let others = all.iter().filter(|attribute| !is_candidate(attribute));
    attributes
        .considered
        .extend(others.filter_map(|own| Some((own.name.clone(), own.kind, settled(&model.settings, own)?))));
    Ok(attributes)
}

/// Whether a value that is fixed from the start is mostly the name of a type, as a final status is. That shows
/// also in a log with too few finished sequences to count on.
fn names_a_later_type(log: &dyn Log, model: &Model, kind: AttributeKind, column: &Column) -> Result<bool> {
    if kind != AttributeKind::Category
        || !column.is_fixed_from_start
        || column.labels.len() > model.vocabulary.len() + 1
    {
        return Ok(false);
    }
    let Encoding::Labels(labels) = encoding(log, kind, column)? else { return Ok(false) };
    // Types and categories that are both numbered would match by accident.
    let is_type = |label: &&String| {
        label.contains(char::is_alphabetic) && label.len() > 2 && model.vocabulary.names().contains(label)
    };
    Ok(labels.len() > 1 && 3 * labels.iter().filter(is_type).count() >= 2 * labels.len())
}

fn encoding(log: &dyn Log, kind: AttributeKind, column: &Column) -> Result<Encoding> {
    let label = |&value: &f64| match kind {
        AttributeKind::Flag => Ok((value != 0.0).to_string()),
        _ => Ok(log.category_name(CategoryId(value as u32))?.unwrap_or_default()),
    };
    match kind {
        AttributeKind::Category | AttributeKind::Flag => {
            column.labels.iter().map(label).collect::<Result<_>>().map(Encoding::Labels)
        }
        _ => Ok(Encoding::Quantiles(column.quantiles.clone())),
    }
}
