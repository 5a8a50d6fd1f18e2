//! Turns spans of the log into the fitted predictor's training steps.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::plan::{Chunk, Plan, Span, runs};
use crate::error::Result;
use crate::event::{Log, Time};
use crate::features::{FeatureSpec, History, LOOKBACK, Over};
use crate::model::Model;
use crate::model::fitted::Examples;

/// Events that one thread takes at a time.
const TASK: u64 = 2048;

/// The steps of some spans. One buffer serves every block in turn, so memory cannot creep.
#[derive(Default)]
pub(crate) struct Block {
    /// They lie in the order in which the threads finished.
    pub steps: Examples,
    /// The indices of each task's steps, in the order of the spans.
    tasks: Vec<Range<u32>>,
}

impl Block {
    /// Takes these spans in place of the last. `end` is the time up to which open sequences were watched.
    pub fn read(
        &mut self,
        log: &dyn Log,
        model: &Model,
        spec: &FeatureSpec,
        plan: &Plan,
        spans: &[Span],
        end: Time,
    ) -> Result<()> {
        let read = |run: &[Span]| {
            run.iter().map(|&span| plan.read(log, span, |count, _| count < LOOKBACK)).collect()
        };
        let tasks: Vec<Vec<Chunk>> = log.reading(|| runs(spans, TASK).map(read).collect())?;
        self.steps.clear();
        let all = Mutex::new(&mut self.steps);
        let work = |(history, steps): &mut (History, Examples), pieces: Vec<Chunk>| {
            pieces.iter().for_each(|piece| add_steps(model, piece, end, history, steps));
            all.lock().unwrap_or_else(PoisonError::into_inner).append(steps)
        };
        self.tasks =
            tasks.into_par_iter().map_init(|| (History::new(spec), Examples::default()), work).collect();
        Ok(())
    }

    /// Every step's index, in the order of the spans.
    pub fn indices(&self) -> Vec<u32> {
        self.tasks.iter().cloned().flatten().collect()
    }
}

fn add_steps(model: &Model, piece: &Chunk, end: Time, history: &mut History, steps: &mut Examples) {
    let mut last = None;
    history.clear();
    for (index, event) in piece.events.iter().enumerate() {
        let class = model.vocabulary.class(event.kind);
        let wait = last.replace(event.time).map(|last| model.clock.between(last, event.time));
        if let Some(wait) = wait.filter(|_| index >= piece.lead && class.is_some()) {
            steps.push(history, wait, class);
        }
        history.observe(event, wait.unwrap_or(0.0), class);
    }
    let class = piece.events.last().and_then(|event| model.vocabulary.class(event.kind));
    let silence = model.ends.watched(class, last.map_or(0.0, |last| model.clock.between(last, end)));
    if piece.span.closes && model.ends.after(class) != Over::Yes && silence > 0.0 {
        steps.push(history, silence, None);
    }
}
