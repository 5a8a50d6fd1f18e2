//! Training steps, packed so that a few hundred thousand fit in a bounded buffer.

use serde::{Deserialize, Serialize};

use super::loss::Target;
use crate::calendar::LocalTime;
use crate::features::{Cue, FeatureSpec, Features, History, Over};
use crate::memory::kernels::Entry;

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
struct Step {
    start: u32,
    /// How many words hold the step's inputs, habits, cues and log shares.
    lengths: [u16; 4],
    last: u16,
    over: Over,
    local: LocalTime,
    target: Target,
}

/// Training examples: the features after an event, and what followed it.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Examples {
    steps: Vec<Step>,
    words: Vec<u32>,
    #[serde(skip)]
    scratch: Features,
}

impl Examples {
    /// About how many bytes a step takes when its past holds this many classes.
    pub fn bytes_each(spec: &FeatureSpec, classes: f64) -> f64 {
        match spec.rare {
            Some(_) => 500.0 + 20.0 * classes + 40.0 * classes.min(spec.columns() as f64 / 4.0),
            None => 190.0 + 40.0 * classes,
        }
    }

    pub fn count(&self) -> usize {
        self.steps.len()
    }

    /// Adds the step from a history to the class that came after `wait`, or to a silence that long.
    pub fn push(&mut self, history: &mut History, wait: f64, class: Option<usize>) {
        let spec = history.spec();
        let features = &mut self.scratch;
        history.write(class, features);
        let bins = &spec.bins;
        let phase = spec.phase(features);
        let (bin, (before, within)) = match class {
            Some(_) if wait == 0.0 => (0, (0.0, 0.0)),
            Some(_) => (bins.of(wait), bins.exposure_of_tick(phase, bins.of(wait), wait)),
            None => {
                let wait = bins.round_down(wait.min(1e6 * bins.start(spec.end_column())));
                let bin = bins.of(wait).max(1);
                (bin, (bins.exposure(phase, bin, wait).min(1e6), 0.0))
            }
        };
        // The exposure is rounded, so that the last bits of a difference of times cannot change a model.
        let before = (before as f32 * 4096.0 + 0.37).floor() / 4096.0;
        let output = class.map(|class| features.output(spec.common, class) as u16);
        let Features { inputs, habits, cues, log_shares, .. } = &*features;
        self.steps.push(Step {
            start: self.words.len() as u32,
            lengths: [inputs.len(), habits.len(), cues.len(), log_shares.len()].map(|length| length as u16),
            over: features.over,
            last: features.last as u16,
            local: features.local,
            target: Target { output, bin: bin as u16, before, within: within as f32 },
        });
        self.words.extend(inputs.iter().map(Entry::packed));
        self.words.extend(habits.iter().map(Entry::packed));
        self.words.extend(cues.iter().map(|cue| u32::from(cue.class) << 16 | u32::from(cue.age)));
        self.words.extend(log_shares.iter().map(|log_share| log_share.to_bits()));
    }

    pub fn shrink(&mut self) {
        self.steps.shrink_to_fit();
        self.words.shrink_to_fit();
        self.scratch = Features::default();
    }

    /// The packed words of a step.
    #[inline]
    pub(crate) fn words(&self, index: usize) -> &[u32] {
        let step = &self.steps[index];
        &self.words[step.start as usize..][..usize::from(step.lengths.iter().sum::<u16>())]
    }

    pub(crate) fn unpack(&self, index: usize, features: &mut Features) -> Target {
        let step = &self.steps[index];
        let (inputs, rest) = self.words(index).split_at(usize::from(step.lengths[0]));
        let (habits, rest) = rest.split_at(usize::from(step.lengths[1]));
        let (cues, log_shares) = rest.split_at(usize::from(step.lengths[2]));
        for (entries, words) in [(&mut features.inputs, inputs), (&mut features.habits, habits)] {
            entries.clear();
            entries.extend(words.iter().map(Entry::unpack));
        }
        features.cues.clear();
        features.cues.extend(cues.iter().map(|&word| Cue { class: (word >> 16) as u16, age: word as u16 }));
        features.log_shares.clear();
        features.log_shares.extend(log_shares.iter().map(|&word| f32::from_bits(word)));
        features.over = step.over;
        features.last = usize::from(step.last);
        features.local = step.local;
        step.target
    }
}
