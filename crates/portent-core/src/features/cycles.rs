//! Whether the hour of day and the day of week say anything about a log.

use serde::{Deserialize, Serialize};

use crate::calendar::{Calendar, LocalTime};
use crate::event::Time;
use crate::hyperparameters::HYPER;

/// Which of the calendar's inputs are in use.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Cycles {
    pub hours: bool,
    pub days: bool,
}

impl Cycles {
    /// Keeps each input only if it predicts when each class occurs on days, or weeks, held out.
    pub fn find(calendar: &Calendar, events: &[(Time, usize)], classes: usize) -> Self {
        let in_slots = |slot: &dyn Fn(LocalTime) -> (i32, usize)| -> Vec<_> {
            events.iter().map(|&(time, class)| (slot(calendar.local(time)), class)).collect()
        };
        let hours = in_slots(&|time| (time.date().0, time.second_of_day() as usize / (3 * 3600)));
        let days = in_slots(&|time| (time.date().0.div_euclid(7), Self::day(calendar, time)));
        Self { hours: gains(&hours, classes, 8), days: gains(&days, classes, 7) }
    }

    /// The index of a time's input for the day of the week. Thursday has the first.
    pub fn day(calendar: &Calendar, time: LocalTime) -> usize {
        (calendar.effective_weekday(time.date()) + 4) % 7
    }
}

/// Whether the slot within a cycle, such as the hour of the day, helps to predict events. It is tested by two-fold
/// cross-validation, with the odd and the even cycles of `slots` slots as the folds. Each event has its cycle, its slot
/// and its class.
fn gains(events: &[((i32, usize), usize)], classes: usize, slots: usize) -> bool {
    let mut counts = vec![[vec![0.0; slots], vec![0.0; slots]]; classes + 1];
    for &((cycle, slot), class) in events {
        for class in [class, classes] {
            counts[class][cycle.rem_euclid(2) as usize][slot] += 1.0;
        }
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
