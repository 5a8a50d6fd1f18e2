//! A case's attributes. They are drawn conditional on its events, so that they help to predict those.

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::desk::Step;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Details {
    pub priority: &'static str,
    pub team: &'static str,
    /// The browser has no bearing on a case.
    pub browser: &'static str,
}

impl Details {
    pub(super) fn draw(random: &mut Xoshiro256PlusPlus, steps: &[Step]) -> Self {
        let has = |name| steps.iter().any(|step| step.name == name);
        // Each list holds a value as often as it is likely.
        let mut one_of = |values: &[&'static str]| values[random.random_range(0..values.len())];
        let priority = match has("marked_urgent") {
            true => one_of(&["high", "high", "high", "high", "normal"]),
            false => one_of(&[
                "high", "low", "low", "low", "low", "normal", "normal", "normal", "normal", "normal",
                "normal", "normal",
            ]),
        };
        let team = match (has("refund_requested"), has("reminder_sent")) {
            (true, _) => one_of(&["billing", "billing", "billing", "accounts"]),
            (false, true) => one_of(&["hardware", "hardware", "hardware", "accounts"]),
            (false, false) => one_of(&[
                "accounts", "accounts", "accounts", "accounts", "accounts", "accounts", "hardware", "billing",
            ]),
        };
        Self { priority, team, browser: one_of(&["chrome", "firefox", "safari"]) }
    }
}
