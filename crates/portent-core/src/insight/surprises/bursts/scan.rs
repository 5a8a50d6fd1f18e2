//! Slides a window of one width over a type's series, and keeps the highest peaks.

use super::super::extremes::EXCEEDANCES;
use super::baseline::Baseline;

/// Windows start at events, at least this share of their width apart.
const STRIDE: f64 = 0.25;
/// Windows that start within this many widths of each other belong to one peak.
const SEPARATION: f64 = 2.0;
/// A burst's edge is sought until the log likelihood ratio has fallen this far below its best.
const PATIENCE: f64 = 10.0;

/// A window that has more events than expected.
#[derive(Clone, Copy)]
pub(super) struct Peak<'a> {
    pub baseline: Baseline<'a>,
    /// The indices of the window's first event, and of the first event after the window.
    pub first: usize,
    pub end: usize,
    pub width: f64,
    pub score: f64,
}

/// The highest peaks of one width, in falling order.
#[derive(Default)]
pub(super) struct Peaks<'a> {
    pub highest: Vec<Peak<'a>>,
    /// How many windows were looked at.
    pub windows: usize,
}

/// (√observed − √expected)². For events that come in clusters of geometric size, its tail is exponential
/// with the same scale whatever is expected, so quiet and busy windows can be compared.
fn score(observed: f64, expected: f64) -> f64 {
    (observed.sqrt() - expected.sqrt()).max(0.0).powi(2)
}

impl<'a> Peaks<'a> {
    fn to_beat(&self) -> f64 {
        self.highest.get(EXCEEDANCES).map_or(0.0, |peak| peak.score)
    }

    fn keep(&mut self, peak: Peak<'a>) {
        self.highest.insert(self.highest.partition_point(|higher| higher.score >= peak.score), peak);
        self.highest.truncate(EXCEEDANCES + 1);
    }

    pub fn scan(&mut self, baseline: Baseline<'a>, width: f64) {
        let times = baseline.series.times;
        let mut open = None::<Peak>;
        let mut last_start = f64::NEG_INFINITY;
        let mut end = 0;
        for (first, &start) in times.iter().enumerate() {
            if start - last_start < STRIDE * width {
                continue;
            }
            last_start = start;
            self.windows += 1;
            if let Some(peak) = open.take_if(|peak| start - times[peak.first] > SEPARATION * width) {
                self.keep(peak);
            }
            end = end.max(first);
            end += times[end..].iter().take_while(|&&time| time - start < width).count();
            let observed = (end - first) as f64;
            let to_beat = open.map_or(0.0, |peak| peak.score).max(self.to_beat());
            if score(observed, baseline.long_run(start, width, first)) > to_beat {
                let score = score(observed, baseline.expected(start, width));
                if score > to_beat {
                    open = Some(Peak { baseline, first, end, width, score });
                }
            }
        }
        if let Some(peak) = open {
            self.keep(peak);
        }
    }
}

impl Peak<'_> {
    /// The indices of the burst's first and last event, which may lie inside the window or beyond it. They maximise the
    /// likelihood of a step up from the expected rate and back. A burst lasts at least `resolution`.
    pub fn extent(&self, resolution: f64) -> (usize, usize) {
        let times = self.baseline.series.times;
        let watched = self.baseline.end - self.baseline.series.from;
        let expected = self.baseline.expected(times[self.first], self.width);
        let usual = (expected / self.width).max(1.0 / watched.max(2.0 * self.width));
        let mut first = self.first;
        let mut last = self.end - 1;
        let mut rate = (self.end - self.first) as f64 / self.width;
        for _ in 0..4 {
            if rate <= usual {
                break;
            }
            // The gain in the log likelihood ratio from including one more event and the gap that follows it.
            let gain = |gap: usize| (rate / usual).ln() - (rate - usual) * (times[gap + 1] - times[gap]);
            let (start, end) = best_run(first..last, gain);
            first = start - best_reach((0..start).rev().map(gain));
            last = end + best_reach((end..times.len() - 1).map(gain));
            rate = (last + 1 - first) as f64 / (times[last] - times[first]).max(resolution);
        }
        (first, last)
    }
}

/// The start and end of the run with the highest sum (Kadane's algorithm).
fn best_run(range: std::ops::Range<usize>, gain: impl Fn(usize) -> f64) -> (usize, usize) {
    let mut best = (range.start, range.start);
    let mut best_sum = 0.0;
    let mut start = range.start;
    let mut sum = 0.0;
    for index in range {
        sum += gain(index);
        if sum < 0.0 {
            start = index + 1;
            sum = 0.0;
        } else if sum > best_sum {
            best = (start, index + 1);
            best_sum = sum;
        }
    }
    best
}

/// The length of the prefix of `gains` that has the highest sum.
fn best_reach(gains: impl Iterator<Item = f64>) -> usize {
    let mut best = 0;
    let mut since_best = 0.0;
    for (index, gain) in gains.enumerate() {
        since_best += gain;
        if since_best > 0.0 {
            best = index + 1;
            since_best = 0.0;
        } else if since_best < -PATIENCE {
            break;
        }
    }
    best
}
