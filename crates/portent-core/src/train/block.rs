//! Turns spans of the log into the fitted predictor's training steps.

use super::plan::{Chunk, Reach, Source, Span, runs};
use crate::error::Result;
use crate::event::Time;
use crate::features::{FeatureSpec, Features, History, Over};
use crate::model::Model;
use crate::model::fitted::Examples;
use crate::model::fitted::loss::Target;

/// Events that one thread takes at a time.
const TASK: u64 = 2048;
/// A step's index is its task's number, and then this many bits for its place there.
const PLACE_BITS: u32 = 16;

/// The steps of some spans, in order.
#[derive(Default)]
pub(crate) struct Block(Vec<Examples>);

impl Block {
    /// Reads the steps of these spans. `end` is the time at which open sequences are censored.
    pub fn read(
        source: Source,
        model: &Model,
        spec: &FeatureSpec,
        spans: &[Span],
        end: Time,
    ) -> Result<Self> {
        let steps = |chunks: Vec<Chunk>| {
            let mut history = History::new(spec);
            let mut steps = Examples::default();
            for chunk in chunks.iter() {
                add_steps(model, chunk, end, &mut history, &mut steps);
            }
            steps.shrink();
            steps
        };
        source.map(runs(spans, TASK), Reach::FEATURES, steps).map(Self)
    }

    /// Every step's index.
    pub fn indices(&self) -> Vec<u32> {
        let of_task =
            |(task, steps): (u32, &Examples)| task << PLACE_BITS..(task << PLACE_BITS) + steps.count() as u32;
        (0..).zip(&self.0).flat_map(of_task).collect()
    }

    #[inline]
    fn locate(&self, index: u32) -> (&Examples, usize) {
        (&self.0[(index >> PLACE_BITS) as usize], index as usize % (1 << PLACE_BITS))
    }

    /// Prefetches these steps by reading a word from each of their cache lines. The reads overlap, which they cannot do
    /// when each step is fetched only as its turn comes.
    pub fn fetch(&self, indices: &[u32]) {
        let located = indices.iter().map(|&index| self.locate(index));
        let all: Vec<&[u32]> = located.map(|(steps, place)| steps.words(place)).collect();
        let word = |words: &&[u32]| words.iter().step_by(16).fold(0, |sum, word| sum ^ word);
        std::hint::black_box(all.iter().map(word).fold(0, |sum, word| sum ^ word));
    }

    #[inline]
    pub fn unpack(&self, index: u32, features: &mut Features) -> Target {
        let (steps, place) = self.locate(index);
        steps.unpack(place, features)
    }
}

fn add_steps(model: &Model, chunk: &Chunk, end: Time, history: &mut History, steps: &mut Examples) {
    let mut last = None;
    let mut is_watched = true;
    history.clear();
    for (index, event) in chunk.events.iter().enumerate() {
        let class = model.vocabulary.class(event.kind);
        let wait = last.replace(event.time).map(|last| model.clock.between(last, event.time));
        if index >= chunk.lead
            && class.is_some()
            && is_watched
            && let Some(wait) = wait
        {
            if !model.ends.censors(class) {
                steps.push(history, wait, class);
            } else if wait > 0.0 && model.over_after(chunk.events[index - 1]) != Over::Yes {
                steps.push(history, wait, None);
            }
        }
        is_watched = !model.ends.censors(class);
        history.observe(event, wait.unwrap_or(0.0), class);
    }
    let class = chunk.events.last().and_then(|event| model.vocabulary.class(event.kind));
    let silence = model.ends.follow_up(class, last.map_or(0.0, |last| model.clock.between(last, end)));
    if chunk.span.closes && model.ends.after(class) != Over::Yes && silence > 0.0 {
        steps.push(history, silence, None);
    }
}
