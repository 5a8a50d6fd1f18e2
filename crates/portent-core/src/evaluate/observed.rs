//! What a log shows of the totals that were forecast: the truth of backtests and of the track record.

use std::ops::ControlFlow;

use crate::error::Result;
use crate::event::{Range, Scope, Time};
use crate::forecast::amounts::Amounts;
use crate::forecast::totals::Groups;
use crate::question::{EndTable, Query, Spells};

/// What a total measures.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Measure<'a> {
    Counts,
    /// The sum of this attribute. These types were named, so they must have amounts.
    Sums(&'a str, &'a [String]),
    /// The number of open sequences at a window's end. What is observed is its change over the window.
    Backlog,
}

/// One class in one window, which holds its end. The backlog has no class.
#[derive(Debug, Clone, Copy)]
pub struct Window {
    pub class: Option<usize>,
    pub start: Time,
    pub end: Time,
}

impl Measure<'_> {
    /// The amounts that this measure sums, as they are known at the time of a query.
    pub fn amounts(self, query: &Query) -> Result<Option<Amounts>> {
        let Self::Sums(name, types) = self else { return Ok(None) };
        Amounts::read(
            query.log(),
            None,
            query.model,
            (name, &query.types.classes(types)?),
            query.options.at.unwrap_or(query.summary.now),
        )
        .map(Some)
    }
}

/// Each window's value, in one pass, for the sequences that meet the query's conditions at the log's end. A missing
/// amount counts as a usual one, as it does in the forecast.
pub fn observed(query: &Query, measure: Measure, windows: &[Window]) -> Result<Vec<f64>> {
    if windows.is_empty() {
        return Ok(Vec::new());
    }
    let (model, log, now) = (query.model, query.log(), query.summary.now);
    let groups = Groups::read(query, None, now)?;
    let amounts = measure.amounts(query)?;
    let ends = (measure == Measure::Backlog).then(|| EndTable::count(log, model)).transpose()?;
    // By class, and last for the backlog: the windows' edges in order, and the sum between each and the one before.
    let index = |class: Option<usize>| class.unwrap_or(model.vocabulary.len());
    let mut series: Vec<Vec<(Time, f64)>> = vec![Vec::new(); model.vocabulary.len() + 1];
    for window in windows {
        series[index(window.class)].extend([(window.start, 0.0), (window.end, 0.0)]);
    }
    for edges in &mut series {
        edges.sort_by_key(|edge| edge.0);
        edges.dedup();
    }
    let mut add = |class: Option<usize>, time: Time, value: f64| {
        let edges = &mut series[index(class)];
        let place = edges.partition_point(|edge| edge.0 < time);
        if let Some(edge) = edges.get_mut(place) {
            edge.1 += value;
        }
    };
    let mut spells = ends.as_ref().map(|ends| Spells::new(ends, now));
    let attributes: Vec<_> = amounts.iter().map(|own| own.attribute.clone()).collect();
    let scope = Scope { cutoff: Some(now), since: Some(query.summary.start), ..Scope::ALL };
    log.read_attributes(Range::All, scope, &attributes, &mut |logged, values| {
        if groups.of(logged.position.sequence).is_none() {
            return ControlFlow::Continue(());
        }
        for change in spells.iter_mut().flat_map(|own| own.observe(logged)) {
            add(None, change.time, if change.opens { 1.0 } else { -1.0 });
        }
        if let Some(class) = model.vocabulary.class(logged.kind) {
            add(
                Some(class),
                logged.position.time,
                amounts.as_ref().map_or(1.0, |own| own.or_usual(logged.position.sequence, class, values[0])),
            );
        }
        ControlFlow::Continue(())
    })?;
    if let Some(end) = spells.and_then(|mut own| own.finish()) {
        add(None, end.time, -1.0);
    }
    let value = |window: &Window| {
        let edges = &series[index(window.class)];
        let [start, end] =
            [window.start, window.end].map(|time| edges.partition_point(|edge| edge.0 <= time));
        edges[start..end].iter().map(|edge| edge.1).sum()
    };
    Ok(windows.iter().map(value).collect())
}
