//! One target's future from one origin.

use std::rc::Rc;

use super::tail::{CHANCE_DOUBLINGS, PowerTail};
use super::times::Times;
use crate::calendar::Phase;
use crate::features::WaitBins;

/// The chance that a target has come, and its expected count, by each time from now.
#[derive(Clone)]
pub struct Curve<'m> {
    pub(super) bins: &'m WaitBins,
    pub(super) phase: Option<Phase<'m>>,
    /// The networks' chance and count of repeats by the end of each bin. They never fall.
    pub(super) chances: Vec<f64>,
    pub(super) repeats: Vec<f64>,
    pub(super) beyond: Beyond,
    /// The chances that obey the laws, at their times. They take the place of the networks' own.
    pub(super) projected: Option<(Rc<Times<'m>>, Vec<f64>)>,
}

/// What follows the last bin.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Beyond {
    Nothing,
    /// The hazard and the repeats each follow a [`PowerTail`].
    PowerLaw,
    /// The repeats go on at the last bin's rate, as they do in a model from a file of version 2.
    Repeats,
}

/// A time from now among the bins.
#[derive(Debug, Clone, Copy)]
pub(super) struct Place {
    pub bin: usize,
    /// The share of the bin that has passed.
    pub share: f64,
    /// The time over that at which the last bin ends, or one if that is more.
    pub multiple: f64,
}

impl Place {
    /// The place of a time among bins with these ends, if time passes evenly within each.
    pub fn among(ends: &[f64], time: f64) -> Self {
        let bin = ends.partition_point(|&end| end < time).clamp(1, ends.len() - 1);
        let share = (time - ends[bin - 1]) / (ends[bin] - ends[bin - 1]).max(f64::MIN_POSITIVE);
        Self { bin, share: share.min(1.0), multiple: (time / ends[ends.len() - 1].max(ends[1])).max(1.0) }
    }
}

impl Curve<'_> {
    /// The same curve for a target that can come only once.
    pub(super) fn without_repeats(mut self) -> Self {
        self.repeats.fill(0.0);
        self
    }

    fn last_bin(&self) -> usize {
        self.chances.len() - 1
    }

    pub(super) fn locate(&self, horizon: f64) -> Place {
        let shown = self.bins.end(self.last_bin());
        let multiple = (horizon / shown).max(1.0);
        let horizon = self.bins.round_down(horizon.min(shown));
        let bin = self.bins.of(horizon).clamp(1, self.last_bin());
        let passed = |wait| self.bins.exposure(self.phase, bin, wait);
        let share = (passed(horizon) / passed(self.bins.end(bin)).max(f64::MIN_POSITIVE)).min(1.0);
        Place { bin, share, multiple }
    }

    /// The tail of a quantity that `by_end` gives by the end of each bin.
    fn tail(&self, by_end: impl Fn(usize) -> f64) -> PowerTail {
        PowerTail::of(|share| {
            let ends = &self.bins.ends[..=self.last_bin()];
            let Place { bin, share: passed, .. } = Place::among(ends, share * ends[self.last_bin()]);
            by_end(bin - 1) + passed * (by_end(bin) - by_end(bin - 1))
        })
    }

    /// −ln of the chance that the target does not come in a bin, given that it has not come before.
    fn hazard(&self, bin: usize) -> f64 {
        let survival = |bin: usize| (1.0 - self.chances[bin]).max(1e-15);
        (survival(bin - 1) / survival(bin)).ln()
    }

    /// The networks' chance that the target has come by the middle of a bin.
    pub(crate) fn chance_amid(&self, bin: usize) -> f64 {
        bin.checked_sub(1).map_or(0.0, |bin| self.chances[bin]).midpoint(self.chances[bin])
    }

    /// The chance that the target comes within this time.
    pub fn chance(&self, horizon: f64) -> f64 {
        match &self.projected {
            Some((times, chances)) => times.interpolate(chances, horizon),
            None => self.chance_at(self.locate(horizon)),
        }
    }

    /// The networks' own chance at a place that [`Self::locate`] gave. The hazard is constant within a bin.
    pub(super) fn chance_at(&self, Place { bin, share, multiple }: Place) -> f64 {
        if multiple > 1.0 && self.beyond == Beyond::PowerLaw {
            let tail = self.tail(|bin| -(1.0 - self.chances[bin]).max(1e-15).ln());
            let hazard = tail.after(multiple.log2().min(CHANCE_DOUBLINGS));
            return self.chances[bin] - (1.0 - self.chances[bin]) * (-hazard).exp_m1();
        }
        let before = self.chances[bin - 1];
        if share == 1.0 || self.chances[bin] - before < 1e-6 * (1.0 - before) {
            return before + share * (self.chances[bin] - before);
        }
        (before - (1.0 - before) * (-share * self.hazard(bin)).exp_m1()).min(self.chances[bin])
    }

    /// The target's expected count within this time.
    pub fn expected(&self, horizon: f64) -> f64 {
        self.chance(horizon) + self.repeats_at(self.locate(horizon))
    }

    pub(super) fn repeats_at(&self, Place { bin, share, multiple }: Place) -> f64 {
        let in_bin = self.repeats[bin] - self.repeats[bin - 1];
        let beyond = match self.beyond {
            Beyond::PowerLaw if multiple > 1.0 => self.tail(|bin| self.repeats[bin]).after(multiple.log2()),
            Beyond::Repeats => (multiple - 1.0) * self.bins.end(bin) / self.bins.width(bin) * in_bin,
            _ => 0.0,
        };
        self.repeats[bin - 1] + share * in_bin + beyond
    }

    /// The 10%, 50% and 90% points of the wait, given that the target comes at all.
    pub fn waits(&self) -> Option<[f64; 3]> {
        Some([self.quantile(0.1)?, self.quantile(0.5)?, self.quantile(0.9)?])
    }

    /// The same points, if the chance by `horizon` were `chance`. The curve keeps its shape before that time, and its
    /// hazard after it.
    pub(crate) fn waits_given(&self, horizon: f64, chance: f64) -> Option<[f64; 3]> {
        let (own, ever) = (self.chance(horizon), self.chance(f64::INFINITY));
        let later = (1.0 - chance) / (1.0 - own).max(1e-12);
        let point = |level: f64| {
            let wanted = level * (chance + later * (ever - own));
            let reached =
                if wanted <= chance { wanted / chance * own } else { own + (wanted - chance) / later };
            self.quantile((reached / ever).min(1.0))
        };
        Some([point(0.1)?, point(0.5)?, point(0.9)?])
    }

    /// The time by which the target has come with this probability, given that it comes at all.
    pub fn quantile(&self, level: f64) -> Option<f64> {
        if let Some((times, chances)) = &self.projected {
            let total = chances[chances.len() - 1];
            return (total > 0.0).then(|| times.invert(chances, level * total));
        }
        let total = Some(self.chances[self.last_bin()]).filter(|&total| total > 0.0)?;
        let bin = self.chances.partition_point(|&chance| chance < level * total);
        if bin == 0 {
            return Some(0.0);
        }
        let spent = ((1.0 - self.chances[bin - 1]) / (1.0 - level * total)).ln();
        let share = (spent / self.hazard(bin).max(f64::MIN_POSITIVE)).min(1.0);
        let exposure = share * self.bins.exposure(self.phase, bin, self.bins.end(bin));
        Some(self.bins.ceil(self.bins.wait_at(self.phase, bin, exposure).clamp(0.0, self.bins.end(bin))))
    }
}
