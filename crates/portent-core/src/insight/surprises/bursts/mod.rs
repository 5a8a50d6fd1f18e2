//! Windows in which a type came far more often than expected: a scan statistic over widths that double.
//!
//! A peak is judged by the other peaks of its type and width, which allows both for how bursty the type
//! is and for how many windows it has. Bonferroni's correction allows for the other types and widths.

mod baseline;
mod scan;

use rayon::prelude::*;

use self::baseline::Baseline;
use self::scan::{Peak, Peaks};
use super::Search;
use super::extremes::{EXCEEDANCES, Extremes, Sample};
use super::series::{Occurrences, OfType, SECOND, Series};
use crate::calendar::Calendar;
use crate::error::Result;
use crate::event::{Clock, Log, Time, TypeId};
use crate::progress::Progress;
use crate::question::sequence_named;

/// The default threshold: about one log in 20 reaches it by chance.
pub const BURST_THRESHOLD: f64 = 3.0;
/// The widest window is this share of the log's span, and at most `MOST_WIDTHS` widths are tried.
const WIDEST: f64 = 1.0 / 8.0;
const MOST_WIDTHS: usize = 32;
/// Up to this many bursts of one type are all found. With more, the type counts as bursty by nature.
const MOST_BURSTS: usize = 5;
/// For a Poisson process, the tail of the scores has at most this scale.
const POISSON_SCALE: f64 = 0.6;
/// A type with few peaks is taken to be as bursty as the log's others, within these scales.
const PRIOR_SCALES: (f64, f64) = (1.0, 4.0);

/// A run of events of one type.
#[derive(Debug, Clone)]
pub struct Burst {
    /// The sequence's name, or `None` if the burst is spread over several sequences.
    pub sequence: Option<String>,
    pub kind: TypeId,
    /// The times of the burst's first and last event.
    pub start: Time,
    pub end: Time,
    pub observed: u64,
    pub expected: f64,
    /// −ln of the number of peaks this high that chance would give in the whole log.
    pub surprise: f64,
    /// The sequence's index in [`Occurrences::sequences`].
    index: Option<usize>,
    /// Whether this burst is part of one that is spread over several sequences.
    is_part: bool,
}

impl Burst {
    fn overlaps(&self, other: &Self) -> bool {
        self.start <= other.end && other.start <= self.end
    }

    fn excess(&self) -> f64 {
        self.observed as f64 - self.expected
    }
}

#[derive(Debug, Default)]
pub struct Bursts {
    /// The bursts, with the most surprising first.
    pub bursts: Vec<Burst>,
    /// The types with too many events to hold, and the time from which each was searched.
    pub shortened: Vec<(TypeId, Time)>,
}

/// Finds every burst whose surprise is above zero. Of the search's options, only `at` changes a burst's figures.
pub fn bursts(
    log: &dyn Log,
    calendar: &Calendar,
    search: &Search,
    progress: &dyn Progress,
) -> Result<Bursts> {
    if let Some(name) = &search.sequence {
        sequence_named(log, name)?;
    }
    progress.start("Searching for bursts", "events", None);
    let occurrences = Occurrences::read(log, calendar, search.now(log)?, None)?;
    progress.check_interrupt()?;
    let mut bursts = find(&occurrences);
    let names = occurrences.names(log, bursts.iter().filter_map(|burst| burst.index))?;
    progress.finish();
    for burst in &mut bursts {
        burst.sequence = burst.index.and_then(|index| names.get(&index).cloned());
    }
    bursts.retain(|burst| {
        // When a sequence is named, its bursts are listed even if they are part of one over several sequences.
        let is_listed =
            if search.sequence.is_some() { burst.sequence == search.sequence } else { !burst.is_part };
        is_listed
            && search.kind.is_none_or(|kind| kind == burst.kind)
            && search.since.is_none_or(|since| burst.end >= since)
    });
    search.keep_top(&mut bursts, |burst| burst.surprise);
    let shortened = |of_type: &OfType| Some((of_type.kind, Time::from_number(of_type.kept_from?)));
    Ok(Bursts { bursts, shortened: occurrences.types.iter().filter_map(shortened).collect() })
}

/// The peaks of one type at each width: either within sequences, or over all of them.
type Scans<'a> = Vec<Peaks<'a>>;

fn find(occurrences: &Occurrences) -> Vec<Burst> {
    let widths = widths(occurrences);
    let scans: Vec<[Scans; 2]> = (occurrences.types.par_iter())
        .map(|of_type| {
            let levels =
                [occurrences.by_sequence(of_type).collect(), Vec::from_iter(occurrences.merged(of_type))];
            levels.map(|series| widths.par_iter().map(|&width| scan(occurrences, &series, width)).collect())
        })
        .collect();
    let searches = scans.iter().flatten().flatten().filter(|peaks| peaks.windows > 0).count();
    let prior_scale = |width: usize| {
        let full = scans.iter().flatten().map(|scans| &scans[width]);
        let full = full.filter(|peaks| peaks.highest.len() > EXCEEDANCES);
        let mut scales: Vec<f64> = full.map(|peaks| extremes(peaks, 0.0).scale).collect();
        scales.sort_by(f64::total_cmp);
        scales.get(scales.len() / 2).unwrap_or(&0.0).clamp(PRIOR_SCALES.0, PRIOR_SCALES.1)
    };
    let significance = Significance {
        prior_scales: (0..widths.len()).map(prior_scale).collect(),
        log_searches: (searches as f64).ln(),
        span: occurrences.span.last - occurrences.span.first,
        widths,
    };
    let of_types = scans.iter().map(|levels| levels.each_ref().map(|scans| significance.bursts(scans)));
    of_types.flat_map(|[within, across]| combine(within, across)).collect()
}

/// The windows' widths. They are powers of two from the log's resolution up, so they stay the same as the log grows.
fn widths(occurrences: &Occurrences) -> Vec<f64> {
    let unit = if occurrences.clock == Clock::Calendar { SECOND } else { 1.0 };
    let widest = WIDEST * (occurrences.span.last - occurrences.span.first);
    let series = (occurrences.types.iter())
        .flat_map(|of_type| occurrences.merged(of_type).or_else(|| occurrences.by_sequence(of_type).next()));
    let gaps = series.flat_map(|series| series.times.windows(2).map(|pair| pair[1] - pair[0]));
    let mut narrowest = gaps.filter(|&gap| gap > 0.0).fold(f64::INFINITY, f64::min);
    if occurrences.clock == Clock::Calendar {
        narrowest = narrowest.max(SECOND.min(widest / 256.0));
    }
    let narrowest = narrowest.max(widest / 2f64.powi(MOST_WIDTHS as i32));
    let first = unit * (narrowest / unit).log2().floor().exp2();
    let doubling = std::iter::successors(Some(first), |width| Some(2.0 * width));
    doubling.take_while(|&width| width.is_normal() && width <= widest).collect()
}

fn scan<'a>(occurrences: &'a Occurrences, series: &[Series<'a>], width: f64) -> Peaks<'a> {
    let lifetime = |series: &Series| (occurrences.span_of(series.sequence).last - series.from).max(width);
    let events: usize = series.iter().map(|series| series.times.len()).sum();
    let lifetimes: f64 = series.iter().map(lifetime).sum();
    let mut peaks = Peaks::default();
    for &series in series {
        let peer_rate = (events - series.times.len()) as f64 / (lifetimes - lifetime(&series)).max(width);
        peaks.scan(
            Baseline {
                series,
                clock: occurrences.clock,
                calendar: &occurrences.calendar,
                end: occurrences.span.last,
                peer_rate,
            },
            width,
        );
    }
    peaks
}

fn extremes(peaks: &Peaks, prior_scale: f64) -> Extremes {
    // With few peaks, the threshold is zero and every peak exceeds it.
    let largest: Vec<f64> = peaks.highest.iter().map(|peak| peak.score).chain([0.0]).collect();
    let sample = Sample {
        size: peaks.windows,
        origin: 0.0,
        least_scale: POISSON_SCALE,
        prior_scale: Some(prior_scale),
        least_outliers: 1,
        most_outliers: MOST_BURSTS,
    };
    Extremes::fit(&largest, sample)
}

/// The statistics of the whole log that decide how high a peak must be to be significant.
struct Significance {
    widths: Vec<f64>,
    /// The prior scale of the scores' tail, for each width.
    prior_scales: Vec<f64>,
    /// The log of the number of scans: one for each type and width, within sequences and over all of them.
    log_searches: f64,
    span: f64,
}

impl Significance {
    /// Gives one burst for each run of overlapping peaks: the narrowest peak that explains the others.
    fn bursts(&self, scans: &Scans) -> Vec<Burst> {
        let mut kept = Vec::new();
        let mut narrower_scale = 0.0;
        for ((peaks, &width), &prior_scale) in scans.iter().zip(&self.widths).zip(&self.prior_scales) {
            // Wide windows are too few to show their own scale, so assume the worst: that it doubles with the width.
            let growth = if self.span / width < 8.0 * EXCEEDANCES as f64 { 2.0 } else { 1.0 };
            let extremes = extremes(peaks, prior_scale.max(growth * narrower_scale));
            narrower_scale = extremes.scale;
            for peak in &peaks.highest {
                let log_peaks = (extremes.exceedances as f64).ln() + extremes.log_excess(peak.score);
                let surprise = -log_peaks - self.log_searches;
                if surprise > 0.0
                    && let Some(found) = self.describe(peak, surprise)
                {
                    add(&mut kept, found);
                }
            }
        }
        kept
    }

    fn describe(&self, peak: &Peak, surprise: f64) -> Option<Burst> {
        let series = peak.baseline.series;
        let resolution = self.widths[0];
        let (first, last) = peak.extent(resolution);
        let start = series.times[first];
        let end = series.times[last];
        let observed = (last + 1 - first) as f64;
        let width = end - start + resolution;
        let expected = peak.baseline.expected(start, width);
        // A batch that also comes at about this time on other days is only early or late, and is no burst.
        let has_moved = peak.baseline.busiest_nearby(start, width) >= f64::midpoint(expected, observed);
        (observed > expected && !has_moved).then_some(Burst {
            sequence: None,
            kind: series.kind,
            start: Time::from_number(start),
            end: Time::from_number(end),
            observed: observed as u64,
            expected,
            surprise,
            index: series.sequence,
            is_part: false,
        })
    }
}

/// Adds a burst that was found with a wider window than those kept.
fn add(kept: &mut Vec<Burst>, wider: Burst) {
    let is_within = |found: &Burst| found.index == wider.index && found.overlaps(&wider);
    let within = || kept.iter().filter(|found| is_within(found));
    let explained: f64 = within().map(Burst::excess).sum();
    let highest = within().map(|found| found.surprise).fold(0.0, f64::max);
    let count = within().count();
    if explained < wider.excess() / 2.0 && wider.surprise >= highest.min(BURST_THRESHOLD) {
        kept.retain(|found| !is_within(found));
        kept.push(Burst { surprise: wider.surprise.max(highest), ..wider });
    } else if let Some(same) = kept.iter_mut().find(|found| count == 1 && is_within(found)) {
        same.surprise = same.surprise.max(wider.surprise);
    }
}

/// Merges a type's bursts within sequences with those over all sequences. A burst belongs to one sequence if that
/// sequence has two thirds of its excess.
fn combine(mut within: Vec<Burst>, across: Vec<Burst>) -> Vec<Burst> {
    let mut spread = Vec::new();
    for whole in across {
        let mut parts: Vec<_> = within.iter_mut().filter(|part| part.overlaps(&whole)).collect();
        let highest = parts.iter().map(|part| part.surprise).fold(0.0, f64::max);
        if let Some(most) = parts.iter_mut().find(|part| part.excess() >= whole.excess() * 2.0 / 3.0) {
            most.surprise = most.surprise.max(whole.surprise);
        } else if whole.surprise >= highest.min(BURST_THRESHOLD) {
            for part in parts {
                part.is_part = true;
            }
            spread.push(Burst { surprise: whole.surprise.max(highest), ..whole });
        }
    }
    within.extend(spread);
    within
}
