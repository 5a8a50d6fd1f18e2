//! Whether the hour of day and the day of week say anything about a log.

use serde::{Deserialize, Serialize};

use crate::event::Time;
use crate::hyperparameters::HYPER;

const HOUR: i64 = 3_600_000_000;

/// The calendar inputs that are in use.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Calendar {
    pub hours: bool,
    pub days: bool,
}

impl Calendar {
    /// Keeps each input only if it predicts when each class occurs on days, or weeks, held out.
    pub fn find(events: &[(Time, usize)], classes: usize) -> Self {
        Self { hours: gains(events, classes, 3 * HOUR, 8), days: gains(events, classes, 24 * HOUR, 7) }
    }
}

/// Whether the slot within a cycle, such as the hour of the day, helps to predict events. It is tested by two-fold
/// cross-validation, with the odd and the even cycles of `slots` slots as the folds.
fn gains(events: &[(Time, usize)], classes: usize, slot: i64, slots: usize) -> bool {
    let mut counts = vec![[vec![0.0; slots], vec![0.0; slots]]; classes + 1];
    for &(time, class) in events {
        let index = time.micros().div_euclid(slot).rem_euclid(2 * slots as i64) as usize;
        counts[class][index / slots][index % slots] += 1.0;
        counts[classes][index / slots][index % slots] += 1.0;
    }
    let share = |counts: &[f64], slot: usize, prior: f64| {
        (counts[slot] + HYPER.calendar_prior * prior) / (counts.iter().sum::<f64>() + HYPER.calendar_prior)
    };
    let mut gain = 0.0;
    for (fit, check) in [(0, 1), (1, 0)] {
        for slot in 0..slots {
            let overall = share(&counts[classes][fit], slot, 1.0 / slots as f64);
            let of_class = |folds: &[Vec<f64>; 2]| {
                folds[check][slot] * (share(&folds[fit], slot, overall) * slots as f64).ln()
            };
            gain += counts[..classes].iter().map(of_class).sum::<f64>();
        }
    }
    gain > HYPER.calendar_min_gain.max(HYPER.calendar_min_gain_per_event * events.len() as f64)
}
