//! The number of open sequences ahead: those open now, plus those that arrive, less those that end.
//!
//! What is forecast and weighed is that number itself, since small errors in the two flows would add up in it. The
//! model's forecast follows each open sequence and each arrival to its end. The direct one lies between a backlog that
//! stays as it is and one whose ends go on at their own pace, as they do in a queue.

mod flows;
mod level;

use self::flows::Flows;
use self::level::Level;
use super::grid::{Grid, add};
use super::groups::{Groups, append_all};
use super::open::{ByOrigin, Sample};
use super::seasons::Dates;
use super::tally::{Counting, Tally};
use super::{Recent, check};
use crate::error::{Error, Result};
use crate::event::Time;
use crate::model::Tracker;
use crate::progress::Progress;
use crate::question::{EndTable, Origin, Query, Windows};

/// On a past origin, about this many of the open sequences are enough to give the share that stays.
const SAMPLE: f64 = 500.0;

#[derive(Debug, Clone, Copy)]
pub struct Row {
    /// The window's start and end, as times from now.
    pub start: f64,
    pub end: f64,
    pub arrived: f64,
    pub ended: f64,
    /// The number that are open at the window's end, with its 10% and 90% points.
    pub open: f64,
    pub low: f64,
    pub high: f64,
}

/// One group's backlog.
#[derive(Debug, Clone)]
pub struct Backlog {
    pub now: Time,
    pub group: Option<String>,
    pub open: u64,
    pub rows: Vec<Row>,
    /// The arrivals in the latest periods.
    pub recent: Recent,
}

/// The backlog of each group of the sequences that meet the query's conditions.
pub fn backlog(
    query: &Query,
    group_by: Option<&str>,
    windows: &Windows,
    progress: &dyn Progress,
) -> Result<Vec<Backlog>> {
    let (model, now) = (query.model, check(query)?);
    if model.ends.is_endless || !model.ends.exist() {
        return Err(Error::data("the model takes no sequence to end, so there is no backlog")
            .with_fix("name the types that end one: «train fresh» with ‹end=TYPE›"));
    }
    let grid = &Grid::new(model, [query.summary.start, now], windows.horizon());
    let groups = &Groups::read(query, group_by, now)?;
    let ends = EndTable::count_until(query.log(), model, now)?;
    let tally = Tally::read(query, grid, groups, &Counting::Spells(&ends))?;
    let (dates, staying) = (Dates::new(grid), staying(query, grid, (groups, &tally), progress)?);
    let level = |(group, staying): (usize, &ByOrigin)| {
        let open = staying.0[0].first().copied().unwrap_or_default();
        Level::new(Flows::new(&dates, &tally, group, open), staying)
    };
    let mut levels: Vec<Level> = staying.iter().enumerate().map(level).collect();
    if let [parts @ .., all] = &mut levels[..] {
        Level::reconcile(parts, all);
    }
    let backlog = |(group, level): (&Option<String>, &Level)| Backlog {
        now,
        group: group.clone(),
        open: level.flows.open.round() as u64,
        rows: level.rows(windows),
        recent: level.flows.arrivals.recent(grid.lead(windows.ends()[0])),
    };
    Ok(groups.names.iter().zip(&levels).map(backlog).collect())
}

/// For each group and then for all: how many of the sequences that are open at each origin still are at the end of
/// each span. One that may be over already stays on the list until its silence shows that.
fn staying<'m>(
    query: &Query<'m>,
    grid: &Grid,
    (groups, tally): (&Groups, &Tally),
    progress: &dyn Progress,
) -> Result<Vec<ByOrigin>> {
    let ask = |tracker: &mut Tracker<'m>, origin: &Origin| -> Option<Vec<f64>> {
        let end = (!tracker.is_over(origin.silence)).then(|| tracker.forecast(origin.silence))??.end();
        let open = (1.0 - end.chance(0.0)).max(1e-9);
        let stays = |&lead: &f64| if lead > 0.0 { (1.0 - end.chance(lead * grid.step)) / open } else { 1.0 };
        Some(grid.leads.iter().map(stays).collect())
    };
    let mut staying = vec![ByOrigin::new(grid.origins.len()); groups.count()];
    let past = Sample::past(query, grid, groups, (&tally.importance(), SAMPLE));
    for sample in [Sample::now(query, grid, groups, true), past] {
        sample.map(Tracker::replay, progress, ask, |origin, [group, date], chances| {
            add(&mut staying[group].0[date], &chances.unwrap_or_default(), origin.weight);
        })?;
    }
    append_all(&mut staying, ByOrigin::add);
    Ok(staying)
}
