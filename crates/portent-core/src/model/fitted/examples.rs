//! Training steps, packed so that a few hundred thousand fit in a bounded buffer.

use std::ops::Range;

use super::loss::Target;
use crate::features::{Cue, Features, History, WeekTime};
use crate::memory::kernels::Entry;

#[derive(Debug, Clone, Copy)]
struct Step {
    start: u32,
    inputs: u16,
    habits: u16,
    cues: u16,
    last: u16,
    week: WeekTime,
    target: Target,
}

/// Training examples: the features after an event, and what followed it.
#[derive(Debug, Default)]
pub struct Examples {
    steps: Vec<Step>,
    words: Vec<u32>,
    scratch: Features,
}

impl Examples {
    /// About how many bytes a step takes when its memory holds this many classes.
    pub fn bytes_each(classes: f64) -> f64 {
        160.0 + 40.0 * classes
    }

    /// Adds the step from a history to the class that came after `wait`, or to a silence that long.
    pub fn push(&mut self, history: &mut History, wait: f64, class: Option<usize>) {
        let spec = history.spec();
        let features = &mut self.scratch;
        history.write(features);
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
        // Rounded, so that the last bits of a difference of times cannot change a model.
        let before = (before as f32 * 4096.0 + 0.37).floor() / 4096.0;
        self.steps.push(Step {
            start: self.words.len() as u32,
            inputs: features.inputs.len() as u16,
            habits: features.habits.len() as u16,
            cues: features.cues.len() as u16,
            last: features.last as u16,
            week: features.week,
            target: Target {
                class: class.map(|class| class as u16),
                bin: bin as u16,
                before,
                within: within as f32,
            },
        });
        self.words.extend(features.inputs.iter().map(Entry::packed));
        self.words.extend(features.habits.iter().map(Entry::packed));
        self.words.extend(features.cues.iter().map(|cue| u32::from(cue.class) << 16 | u32::from(cue.age)));
    }

    /// Empties the buffer, and keeps its room.
    pub fn clear(&mut self) {
        self.steps.clear();
        self.words.clear();
    }

    /// Moves all of `more` here, and returns the indices that its steps get.
    pub fn append(&mut self, more: &mut Self) -> Range<u32> {
        let first = self.steps.len() as u32;
        let offset = self.words.len() as u32;
        self.steps.extend(more.steps.drain(..).map(|step| Step { start: offset + step.start, ..step }));
        self.words.append(&mut more.words);
        first..self.steps.len() as u32
    }

    /// Reads a word from every cache line of these steps. The reads overlap, which they cannot do
    /// when each step is fetched only as its turn comes.
    pub(crate) fn fetch(&self, indices: &[u32]) {
        let words = |&index: &u32| {
            let step = &self.steps[index as usize];
            &self.words[step.start as usize..][..usize::from(step.inputs + step.habits + step.cues)]
        };
        let all: Vec<&[u32]> = indices.iter().map(words).collect();
        std::hint::black_box(
            all.iter()
                .map(|words| words.iter().step_by(16).fold(0, |sum, word| sum ^ word))
                .fold(0, |sum, word| sum ^ word),
        );
    }

    pub(crate) fn unpack(&self, index: u32, features: &mut Features) -> Target {
        let step = &self.steps[index as usize];
        let (inputs, rest) = self.words[step.start as usize..].split_at(usize::from(step.inputs));
        let (habits, rest) = rest.split_at(usize::from(step.habits));
        for (entries, words) in [(&mut features.inputs, inputs), (&mut features.habits, habits)] {
            entries.clear();
            entries.extend(words.iter().map(Entry::unpack));
        }
        features.cues.clear();
        features.cues.extend(
            rest[..usize::from(step.cues)]
                .iter()
                .map(|&word| Cue { class: (word >> 16) as u16, age: word as u16 }),
        );
        features.last = usize::from(step.last);
        features.week = step.week;
        step.target
    }
}
