//! The rule that extends a cumulative quantity, such as a count or a hazard, past the time that a log can show.
//!
//! Each further doubling of the time adds the same multiple of what the doubling before it added. The multiple is that
//! of the last two doublings that the log shows, and at most two. So the rate follows a power law, and never rises.

/// A chance is extended over this many doublings, and then stays as it is.
pub(crate) const CHANCE_DOUBLINGS: f64 = 2.0;

#[derive(Debug, Clone, Copy)]
pub(crate) struct PowerTail {
    /// What the last doubling added, and the multiple from each doubling to the next.
    last: f64,
    multiple: f64,
}

impl PowerTail {
    /// `by` gives the quantity by a share of the time that the log shows.
    pub fn of(by: impl Fn(f64) -> f64) -> Self {
        let [quarter, half, whole] = [0.25, 0.5, 1.0].map(by);
        let last = (whole - half).max(0.0);
        Self { last, multiple: (last / (half - quarter).max(f64::MIN_POSITIVE)).min(2.0) }
    }

    /// What this many further doublings add.
    pub fn after(self, doublings: f64) -> f64 {
        if doublings <= 0.0 || self.multiple <= 0.0 {
            return 0.0;
        }
        let log = self.multiple.ln();
        let sum = if log.abs() < 1e-9 { doublings } else { (doublings * log).exp_m1() / log.exp_m1() };
        self.last * self.multiple * sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_power_law_goes_on_exactly_and_a_rising_rate_stops_rising() {
        let laws: [fn(f64) -> f64; 4] = [|time| time, f64::sqrt, f64::ln, |time| -1.0 / time];
        for law in laws {
            let added = PowerTail::of(law).after(5.0_f64.log2());
            assert!((added - (law(5.0) - law(1.0))).abs() < 1e-9, "{added}");
        }
        assert!((PowerTail::of(|time| time * time).after(1.0) - 1.5).abs() < 1e-12);
        assert_eq!(PowerTail::of(|time| time.min(0.4)).after(3.0), 0.0);
    }
}
