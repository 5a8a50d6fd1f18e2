//! The windows that a future is cut into.

use crate::calendar::Duration;
use crate::error::{Error, Result, message};
use crate::event::{Clock, DAY, HOUR, Time, WEEK};
use crate::model::Model;

/// The most windows of equal length that may be asked for.
const MOST: usize = 2000;
/// The most log-spaced windows.
const SPACED: f64 = 12.0;
/// The durations that a default horizon is rounded up to on a calendar clock, in seconds.
const ROUND: [f64; 17] = [
    1.0,
    10.0,
    60.0,
    300.0,
    900.0,
    HOUR,
    3.0 * HOUR,
    6.0 * HOUR,
    12.0 * HOUR,
    DAY,
    3.0 * DAY,
    WEEK,
    2.0 * WEEK,
    30.0 * DAY,
    90.0 * DAY,
    180.0 * DAY,
    365.25 * DAY,
];

/// Offsets from now. The first window runs from zero, and each holds its end.
#[derive(Debug, Clone, PartialEq)]
pub struct Windows {
    ends: Vec<f64>,
}

impl Windows {
    /// The horizon asked for, or else about the longest lag that the model's memory holds.
    pub fn horizon_of(model: &Model, asked: Option<f64>) -> Result<f64> {
        let longest = model.grid.longest();
        match asked {
            Some(horizon) if horizon.is_normal() && horizon > 0.0 => Ok(horizon),
            Some(_) => {
                Err(Error::usage("‹horizon› is no time at all").with_fix("give a duration above zero"))
            }
            None if model.clock == Clock::Plain => Ok(longest),
            // The last node overshoots the lag that it was chosen for by up to one step.
            None => Ok(ROUND
                .into_iter()
                .find(|&round| 1.5 * round >= longest && longest > 0.1)
                .unwrap_or(longest)),
        }
    }

    /// Windows of the length `every` from its time on, or else log-spaced ones from about the log's median gap.
    pub fn new(model: &Model, horizon: Option<f64>, every: Option<(Time, Duration)>) -> Result<Self> {
        let horizon = Self::horizon_of(model, horizon)?;
        let Some((now, every)) = every else {
            let first = (model.bins.median_gap / 2.0).min(horizon / 32.0).max(model.bins.tick);
            let doublings = ((horizon / first).log2() + 1e-6).floor();
            return Ok(Self::spaced(first, horizon, (doublings + 1.0).min(SPACED) as usize));
        };
        Self::ending(horizon, |window| model.calendar.length(now, every.times(window)), MOST)
    }

    /// At most `most` windows up to a horizon. `end` gives the end of each, from the first on.
    pub(crate) fn ending(horizon: f64, end: impl Fn(i32) -> f64, most: usize) -> Result<Self> {
        let slack = 1e-9 * end(1);
        let mut ends: Vec<f64> = (1..).map(end).take_while(|&end| end < horizon - slack).take(most).collect();
        if ends.len() == most {
            return Err(Error::usage(message!(
                "‹every› cuts the horizon into more than {most} windows",
                most
            ))
            .with_fix("give a longer ‹every› or a shorter ‹horizon›"));
        }
        ends.push(horizon);
        Ok(Self { ends })
    }

    /// `count` windows whose ends run from `first` to `horizon` in equal ratios.
    pub(crate) fn spaced(first: f64, horizon: f64, count: usize) -> Self {
        let end = |window: usize| first * (horizon / first).powf((window - 1) as f64 / (count - 1) as f64);
        Self { ends: (1..count).map(end).chain([horizon]).collect() }
    }

    /// `count` windows of equal length.
    pub(crate) fn even(horizon: f64, count: usize) -> Self {
        Self {
            ends: (1..count).map(|window| horizon * window as f64 / count as f64).chain([horizon]).collect(),
        }
    }

    pub fn whole(horizon: f64) -> Self {
        Self { ends: vec![horizon] }
    }

    pub fn ends(&self) -> &[f64] {
        &self.ends
    }

    pub fn horizon(&self) -> f64 {
        self.ends[self.ends.len() - 1]
    }

    /// Each window's start and end.
    pub fn spans(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        [0.0].iter().chain(&self.ends).copied().zip(self.ends.iter().copied())
    }

    /// The index of the window that holds an offset. It allows for a sum of ticks that rounding puts just past an end.
    pub(crate) fn of(&self, offset: f64) -> usize {
        self.ends.partition_point(|&end| end * (1.0 + 1e-9) < offset).min(self.ends.len() - 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_window_holds_its_end() {
        let windows = Windows::spaced(0.3, 30.0, 3);
        assert!(windows.ends().iter().zip([0.3, 3.0, 30.0]).all(|(end, exact)| (end - exact).abs() < 1e-12));
        assert_eq!([0.0, 0.1 + 0.2, 0.31, 30.0].map(|offset| windows.of(offset)), [0, 0, 1, 2]);
    }
}
