//! Chooses the attributes that a model reads: those that help on held-out events, and do not leak.

mod components;
mod gain;
mod leaks;
mod sample;
mod stages;

use rayon::prelude::*;

use self::sample::{Column, Sample};
use super::plan::Plan;
use crate::error::{Error, Result, message};
use crate::event::{AttributeInfo, AttributeKind, CategoryId, Log, Scope, no_such};
use crate::features::attributes::{Attribute, Attributes, Encoding, Reason};
use crate::hyperparameters::FIXED;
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
        let text = format!("the attribute {name:?} was taken for {}, which a model cannot read", kind.name());
        let fix = message!("ingest its source again with ‹attributes=all,{name}:category›", name);
        return Err(Error::data(text).with_fix(fix));
    }
    if used.count() > FIXED.max_attributes {
        let text = message!("‹use› names more than {most} attributes", most = FIXED.max_attributes);
        return Err(Error::usage(text).with_fix("name fewer"));
    }
    Ok(())
}

pub(super) fn choose(log: &dyn Log, model: &Model, plan: &Plan) -> Result<Attributes> {
    let all = log.attributes()?;
    check_names(&model.settings, &all)?;
    let is_candidate = |own: &AttributeInfo| settled(&model.settings, own).is_none_or(Reason::is_used);
    let (candidates, others): (Vec<_>, Vec<_>) = all.into_iter().partition(is_candidate);
    let (sample, columns) = Sample::read(log, model, plan, &candidates)?;
    let encoded = candidates.iter().zip(&columns).map(|(info, column)| encode(log, info.clone(), column));
    let encoded: Vec<Attribute> = encoded.collect::<Result<_>>()?;
    let targets = gain::Targets::new(&sample);
    let mut leaks = vec![None; candidates.len()];
    if model.settings.used.is_none() && !candidates.is_empty() {
        // The sequences that were open at a holdout's cutoff have been filled in since, so only the whole log shows it.
        let whole = Scope::of(&log.summary()?);
        let lacked = if plan.scope.cutoff.is_some() && plan.scope.cutoff != whole.cutoff {
            let (sample, columns) =
                Sample::read(log, model, &Plan::whole(log, whole, |_, _| {})?, &candidates)?;
            stages::lacked_while_open(log, model, &sample, &candidates, &columns)?
        } else {
            stages::lacked_while_open(log, model, &sample, &candidates, &columns)?
        };
        let is_rewritten = candidates.iter().map(|own| own.is_rewritten.then_some(Reason::Rewritten));
        let lacked = lacked.into_iter().map(|is_lacked| is_lacked.then_some(Reason::TellsFinished));
        let known: Vec<_> =
            lacked.zip(is_rewritten).map(|(lacked, rewritten)| lacked.or(rewritten)).collect();
        leaks = leaks::find(model, &sample, &encoded, &columns, &known);
    }
    let judge = |((_, column), &leak): ((&Attribute, &Column), &Option<Reason>)| {
        if !column.varies() {
            (Reason::OneValue, 0.0)
        } else if model.settings.used.is_some() {
            (Reason::Chosen, 0.0)
        } else if let Some(leak) = leak {
            (leak, 0.0)
        } else {
            targets.gain(column).map_or((Reason::NoGain, 0.0), |gain| (Reason::Helps, gain))
        }
    };
    let candidates = encoded.par_iter().zip(&columns);
    let mut verdicts: Vec<_> = candidates.clone().zip(&leaks).map(judge).zip(candidates).collect();
    verdicts.sort_by(|(a, _), (b, _)| b.0.is_used().cmp(&a.0.is_used()).then(b.1.total_cmp(&a.1)));
    let mut attributes = Attributes::default();
    for ((mut reason, _), (attribute, column)) in verdicts {
        if reason.is_used() && attributes.used.len() == FIXED.max_attributes {
            reason = Reason::Outranked;
        } else if reason.is_used() {
            let mut attribute = attribute.clone();
            if column.is_label {
                components::fit(&mut attribute, &sample, &targets, column);
            }
            attributes.used.push(attribute);
        }
        attributes.considered.push((attribute.name.clone(), attribute.kind, reason));
    }
    for own in others {
        attributes
            .considered
            .extend(settled(&model.settings, &own).map(|reason| (own.name, own.kind, reason)));
    }
    Ok(attributes)
}

/// An attribute as a model would read it.
fn encode(
    log: &dyn Log,
    AttributeInfo { name, kind, .. }: AttributeInfo,
    column: &Column,
) -> Result<Attribute> {
    let label = |&(value, _): &(f64, f64)| match kind {
        AttributeKind::Flag => Ok((value != 0.0).to_string()),
        _ => Ok(log.category_name(CategoryId(value as u32))?.unwrap_or_default()),
    };
    let encoding = match column.is_label {
        true => Encoding::Labels(column.labels.iter().map(label).collect::<Result<_>>()?),
        false => Encoding::Quantiles(column.quantiles.clone()),
    };
    Ok(Attribute {
        name,
        kind,
        encoding,
        is_fixed: column.is_fixed,
        shrinkage: Vec::new(),
        components: Vec::new(),
    })
}
