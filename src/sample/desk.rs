//! The life of one case. sample_data/README.md tells the same story in words.

use rand::RngExt;
use rand_distr::{Exp1, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::hours::{DAY, HOUR, Hours, MINUTE};

pub(super) const CHASED: &str = "customer_chased";

pub(super) struct Step {
    pub time: i64,
    pub name: &'static str,
}

/// A case being played out.
pub(super) struct Case<'r> {
    random: &'r mut Xoshiro256PlusPlus,
    steps: Vec<Step>,
    urgent: bool,
}

pub(super) fn exponential(random: &mut Xoshiro256PlusPlus, mean: f64) -> i64 {
    (mean * random.sample::<f64, _>(Exp1)).ceil() as i64
}

impl<'r> Case<'r> {
    /// Every event of a case opened at this time, in no order.
    pub fn play(random: &'r mut Xoshiro256PlusPlus, opened: i64) -> Vec<Step> {
        let urgent = random.random_bool(0.2);
        let mut case = Self { random, steps: vec![Step { time: opened, name: "opened" }], urgent };
        case.then(opened, "acknowledged", Hours::ALWAYS, 2 * MINUTE, 0.3);
        let triage = if urgent { "marked_urgent" } else { "triaged" };
        let triaged = case.then(opened + 5 * MINUTE, triage, Hours::OFFICE, 25 * MINUTE, 0.6);
        if case.chance(0.18) {
            case.refund(triaged);
        }
        let mut time = case.then(triaged, "assigned", Hours::OFFICE, case.hurried(HOUR), 0.6);
        while let Some(resolved) = case.converse(time) {
            if case.chance(0.12) {
                time = case.then(resolved, "reopened", Hours::WAKING, DAY, 0.5);
                continue;
            }
            let closed = case.then(resolved, "closed", Hours::ALWAYS, 7 * DAY, 0.02);
            if case.chance(0.35) {
                case.then(closed, "rated", Hours::WAKING, 3 * HOUR, 0.9);
            }
            break;
        }
        case.steps
    }

    /// Agent and customer write to each other. Returns when the case was resolved, if it was.
    fn converse(&mut self, mut time: i64) -> Option<i64> {
        loop {
            if self.chance(if self.urgent { 0.3 } else { 0.1 }) {
                time = self.then(time, CHASED, Hours::WAKING, 5 * HOUR, 0.5);
                if self.chance(if self.urgent { 0.7 } else { 0.4 }) {
                    return Some(self.escalate(time));
                }
            }
            time = self.then(time, "agent_replied", Hours::OFFICE, self.hurried(2 * HOUR), 0.6);
            if self.chance(0.45) {
                return Some(self.then(time, "resolved", Hours::OFFICE, 20 * MINUTE, 0.6));
            }
            if self.chance(0.2) {
                time = self.then(time, "reminder_sent", Hours::ALWAYS, 3 * DAY, 0.02);
                if self.chance(0.4) {
                    self.then(time, "closed", Hours::ALWAYS, 7 * DAY, 0.02);
                    return None;
                }
            }
            time = self.then(time, "customer_replied", Hours::WAKING, 4 * HOUR, 0.7);
        }
    }

    fn escalate(&mut self, time: i64) -> i64 {
        let escalated = self.then(time, "escalated", Hours::OFFICE, 45 * MINUTE, 0.5);
        // The redundant cue: it comes before the fix, but says nothing that `escalated` has not.
        if self.chance(0.7) {
            self.then(escalated, "manager_notified", Hours::ALWAYS, 10 * MINUTE, 0.3);
        }
        let fixed = self.then(escalated + HOUR, "fix_deployed", Hours::OFFICE, 25 * HOUR, 0.4);
        self.then(fixed, "resolved", Hours::OFFICE, HOUR, 0.5)
    }

    /// Billing goes at its own pace, whatever the conversation does meanwhile.
    fn refund(&mut self, time: i64) {
        let requested = self.then(time, "refund_requested", Hours::OFFICE, 3 * HOUR, 0.8);
        if self.chance(0.8) {
            let approved = self.then(requested, "refund_approved", Hours::OFFICE, 20 * HOUR, 0.3);
            self.then(approved, "refund_paid", Hours::OFFICE, 100 * HOUR, 0.1);
        } else {
            self.then(requested, "refund_declined", Hours::OFFICE, 10 * HOUR, 0.3);
        }
    }

    /// Adds an event after a log-normal wait, counted in these hours, and returns its time.
    fn then(&mut self, time: i64, name: &'static str, hours: Hours, median: i64, spread: f64) -> i64 {
        let wait = median as f64 * (spread * self.random.sample::<f64, _>(StandardNormal)).exp();
        let time = hours.after(time, wait.ceil() as i64);
        self.steps.push(Step { time, name });
        time
    }

    fn hurried(&self, wait: i64) -> i64 {
        if self.urgent { wait / 4 } else { wait }
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.random.random_bool(probability)
    }
}
