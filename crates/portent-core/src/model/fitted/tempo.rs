//! A sequence's own tempo: how much sooner or later than expected its recent events have come.
//!
//! Like the habits, it is counted when a question is asked, so it lets the waits keep up when a log drifts.

use crate::features::FeatureSpec;

/// Exponentially decayed counts of the events observed and expected at each knot over the wait.
#[derive(Debug, Clone)]
pub(crate) struct Tempo {
    knots: Vec<[f32; 2]>,
}

impl Tempo {
    pub fn new(spec: &FeatureSpec) -> Self {
        Self { knots: vec![[0.0; 2]; spec.knots.knots] }
    }

    pub fn clear(&mut self) {
        self.knots.fill([0.0; 2]);
    }

    /// Updates the observed and expected counts with one event. `hazards` are the networks' hazards of each bin up to
    /// and including the event's.
    pub fn observe(&mut self, spec: &FeatureSpec, hazards: &[f32]) {
        // The floor keeps the counts clear of denormal numbers.
        for count in self.knots.as_flattened_mut() {
            *count = (*count * spec.hyper.tempo_decay).max(1e-20);
        }
        for (bin, hazard) in hazards.iter().enumerate() {
            let observed = f32::from(bin + 1 == hazards.len());
            let expected = 1.0 - (-hazard).exp();
            for (knot, share) in spec.knots.shares(bin) {
                self.knots[knot][0] += share * observed;
                self.knots[knot][1] += share * expected;
            }
        }
    }

    /// The factor on a bin's hazard.
    pub fn factor(&self, spec: &FeatureSpec, bin: usize) -> f32 {
        let count =
            |which: usize| spec.knots.shares(bin).map(|(knot, share)| share * self.knots[knot][which]);
        let [observed, expected] =
            [0, 1].map(|which| spec.hyper.tempo_prior + count(which).iter().sum::<f32>());
        let surprise = (observed - expected).powi(2) / expected;
        1.0 + (observed / expected - 1.0) * surprise / (surprise + spec.hyper.tempo_half_chi_squared)
    }
}
