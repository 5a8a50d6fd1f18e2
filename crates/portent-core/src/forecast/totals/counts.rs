//! The counts or the sums of some classes, for every group at once.

use rayon::prelude::*;

use super::arrivals::NewSequences;
use super::direct::Direct;
use super::grid::{Grid, add};
use super::groups::{Groups, append_all};
use super::open::{Open, Sample};
use super::rate::Rate;
use super::seasons::{Dates, Seasons};
use super::tally::{Counting, Key, Tally};
use super::{Row, Total};
use crate::error::Result;
use crate::forecast::amounts::Amounts;
use crate::forecast::distributions::{Z, count_range, gamma};
use crate::model::Tracker;
use crate::model::survival::AFTER_INSTANT;
use crate::progress::Progress;
use crate::question::{Origin, Query, Windows};

/// This many classes are forecast between two checks for an interruption.
const BATCH: usize = 256;

/// What is counted: these rising classes, or their amounts.
#[derive(Clone, Copy)]
pub(super) struct Counted<'a> {
    pub classes: &'a [usize],
    pub amounts: Option<&'a Amounts>,
}

/// For each group, the total of each class.
pub(super) fn totals(
    query: &Query,
    (grid, windows): (&Grid, &Windows),
    groups: &Groups,
    counted: Counted,
    progress: &dyn Progress,
) -> Result<Vec<Vec<Total>>> {
    let counting = Counting::Classes(counted.classes, counted.amounts);
    let tally = Tally::read(query, grid, groups, &counting)?;
    let dates = Dates::new(grid);
    let every = tally.groups.len();
    let overall = Seasons::fit(&dates, &tally.series(every - 1, Key::All), None);
    // By group. The model of a single sequence knows no more of its totals than the counts do.
    let mut sequences: Vec<(Vec<Open>, NewSequences)> = Vec::new();
    if query.summary.sequences > 1 {
        let with_new = |(group, open)| {
            let direct = Direct::of_arrivals(&dates, tally.series(group, Key::Arrivals), Some(&overall));
            (open, NewSequences::new(&direct))
        };
        let open = ask_open(query, grid, (groups, &tally), counted, progress)?;
        sequences = open.into_par_iter().enumerate().map(with_new).collect();
    }
    let of_class = |(index, &class): (usize, &usize)| -> Vec<Total> {
        let mut rates = [0, 1].map(|sign| {
            let rate = |group: usize| {
                let key = Key::Class(class, sign);
                (sign == 0 || tally.has(group, key)).then(|| {
                    let direct = Direct::fit(&dates, tally.series(group, key), Some(&overall));
                    match sequences.get(group) {
                        Some((open, new)) => Rate::new(direct, (&open[index], sign), new),
                        None => Rate::of_direct(direct),
                    }
                })
            };
            (0..every).map(rate).collect::<Vec<_>>()
        });
        for rates in &mut rates {
            if let [parts @ .., Some(all)] = &mut rates[..] {
                Rate::reconcile(&mut parts.iter_mut().flatten().collect::<Vec<_>>(), all);
            }
        }
        let total = |group: usize| {
            let (positive, negative) = (rates[0][group].as_ref()?, rates[1][group].as_ref());
            let row = |span| row(grid, span, positive, negative, counted.amounts.is_some());
            let first = grid.lead(windows.ends()[0]);
            let mut recent = positive.direct.recent(first);
            for (count, negative) in
                recent.counts.iter_mut().zip(negative.iter().flat_map(|own| own.direct.recent(first).counts))
            {
                *count -= negative;
            }
            Some(Total { class, rows: windows.spans().map(row).collect(), recent })
        };
        (0..groups.count()).filter_map(total).collect()
    };
    let mut totals = vec![Vec::new(); groups.count()];
    let classes: Vec<_> = counted.classes.iter().enumerate().collect();
    for batch in classes.chunks(BATCH) {
        for by_group in batch.par_iter().copied().map(of_class).collect::<Vec<_>>() {
            for (totals, total) in totals.iter_mut().zip(by_group) {
                totals.push(total);
            }
        }
        progress.check_interrupt()?;
    }
    Ok(totals)
}

/// Asks the model about the open sequences, and sums its answers by group and class. On past dates it is asked only
/// about the common classes.
fn ask_open<'m>(
    query: &Query<'m>,
    grid: &Grid,
    (groups, tally): (&Groups, &Tally),
    Counted { classes, amounts }: Counted,
    progress: &dyn Progress,
) -> Result<Vec<Vec<Open>>> {
    let common = &classes[..classes.partition_point(|&class| class < query.model.vocabulary.common())];
    let empty = |index: usize| Open::new(if index < common.len() { grid.origins.len() } else { 1 });
    let mut open: Vec<Vec<Open>> = vec![(0..classes.len()).map(empty).collect(); groups.count()];
    let times: Vec<f64> = grid.knots.iter().map(|knot| knot * grid.step).collect();
    for (sample, classes) in [
        (Sample::now(query, grid, groups, false), classes),
        (Sample::past(query, grid, groups, (&tally.importance(), f64::MAX)), common),
    ] {
        let ask = |tracker: &mut Tracker<'m>, origin: &Origin| {
            // The windows start after this instant, so no tie is to come.
            let marginals = tracker.marginals(origin.silence.max(AFTER_INSTANT));
            marginals.map(|mut own| own.counts_by(classes, &times)).unwrap_or_default()
        };
        sample.map(Tracker::replay_unadapted, progress, ask, |origin, [group, date], (counts, places)| {
            for ((open, &class), place) in open[group].iter_mut().zip(classes).zip(places) {
                let parts = amounts.map_or([1.0, 0.0], |own| own.usual(origin.id, class).parts);
                let events = amounts.map(|_| (&mut open.events, 1.0));
                for (sums, part) in open.signs.iter_mut().zip(parts).chain(events).filter(|own| own.1 > 0.0) {
                    add(&mut sums.0[date], &counts[place], origin.weight * part);
                }
            }
        })?;
    }
    append_all(&mut open, |all, group| all.iter_mut().zip(group).for_each(|(all, own)| all.add(own)));
    Ok(open)
}

/// The row of a window. The errors of the positive and the negative amounts are taken to be independent.
fn row(grid: &Grid, (start, end): (f64, f64), positive: &Rate, negative: Option<&Rate>, is_sum: bool) -> Row {
    let of = |rate: &Rate| {
        let [expected, from_new, variance] = rate.window([start, end].map(|offset| grid.lead(offset)));
        // A sum of many amounts is not confined to whole units.
        let is_smooth = is_sum && expected > 0.0 && variance < expected * expected;
        let [low, high] = if is_smooth {
            [-Z, Z].map(|z| gamma(expected, variance, z))
        } else {
            count_range(expected, variance)
        };
        [expected, from_new, low, high].map(|own| own * rate.unit())
    };
    let [expected, from_new, low, high] = of(positive);
    let Some([less, less_new, least, most]) = negative.map(of) else {
        return Row { start, end, expected, low, high, from_new };
    };
    let net = expected - less;
    let (low, high) =
        (net - (expected - low).hypot(most - less), net + (high - expected).hypot(less - least));
    Row { start, end, expected: net, low, high, from_new: from_new - less_new }
}
