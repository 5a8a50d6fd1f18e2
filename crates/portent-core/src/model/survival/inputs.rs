//! What the survival networks see at one origin: the features of the past, carried through the silence.

use rand::RngExt;

use super::AFTER_INSTANT;
use super::horizons::{self, BINS};
use crate::calendar::LocalTime;
use crate::event::{Clock, Time};
use crate::features::candidates::Candidates;
use crate::features::{FeatureSpec, Features, History, WaitBins, between_knots};
use crate::memory::kernels::Entry;
use crate::model::WaitDistribution;
use crate::random::Random;

/// Knots of a duration, two bins apart, and of a log odds.
const DURATION_KNOTS: usize = BINS / 2 + 1;
const ODDS_KNOTS: usize = 9;

// Where each group of this model's own inputs starts. Those of the fitted predictor follow.
const INSTANT: usize = 0;
const SILENCE: usize = 2;
const AGE: usize = SILENCE + DURATION_KNOTS;
const OVER: usize = AGE + DURATION_KNOTS;
const NEXT_WAIT: usize = OVER + ODDS_KNOTS;
pub(super) const OWN_ROWS: usize = NEXT_WAIT + 2 * DURATION_KNOTS;

#[derive(Debug, Clone, Default)]
pub(crate) struct Inputs {
    pub entries: Vec<Entry>,
    /// The last event's column plus one, or 0 if it has none.
    pub last: usize,
    pub local: LocalTime,
    /// The time since the last event. At zero, a tie may still come.
    pub silence: f64,
    /// The time since the first event, if that is known.
    pub age: Option<f64>,
    /// The fitted predictor's chance that the sequence is not over.
    pub open: f32,
}

/// The time after a silence, and how much of that has passed for the memory.
fn now_after(clock: Clock, history: &History, silence: f64) -> (Time, f64) {
    let now = clock.after(history.now(), silence);
    (now, if now > history.now() && silence > AFTER_INSTANT { silence } else { 0.0 })
}

impl Inputs {
    /// `wait` is what the fitted predictor expected just after the history's last event.
    pub fn new(
        bins: &WaitBins,
        clock: Clock,
        history: &History,
        wait: &WaitDistribution,
        silence: f64,
    ) -> Self {
        let mut features = Features::default();
        let spec = history.spec();
        let scale = spec.hyper.minor_input_scale;
        let (now, elapsed) = now_after(clock, history, silence);
        let age = history.age().map(|age| age + elapsed);
        history.write_inputs(now, elapsed, &mut features);
        let mut entries = features.inputs;
        for entry in &mut entries {
            if spec.rows.is_era(entry.row as usize) {
                entry.value *= spec.hyper.survival_era_scale;
            }
            entry.row += OWN_ROWS as u32;
        }
        let mut duration = |first, duration, value| {
            between_knots(
                &mut entries,
                first,
                DURATION_KNOTS,
                horizons::position(bins, duration) / 2.0,
                value,
            );
        };
        if let Some(age) = age {
            duration(AGE, age, 1.0);
        }
        for (index, level) in [0.25, 0.75].into_iter().enumerate() {
            duration(NEXT_WAIT + index * DURATION_KNOTS, wait.quantile(silence, level) - silence, 1.0);
        }
        if elapsed > 0.0 {
            duration(SILENCE, silence, scale);
        } else {
            let is_tie_ruled_out = silence > 0.0 && Self::has_ties(bins);
            entries.push(Entry::new(INSTANT + usize::from(is_tie_ruled_out), scale));
        }
        let open = wait.something(silence);
        let odds = (wait.nothing(silence) / open).ln() as f32;
        between_knots(&mut entries, OVER, ODDS_KNOTS, odds / 1.5 + (ODDS_KNOTS / 2) as f32, scale);
        // The entries are rounded as training examples are, so that the last bits of a time cannot change a model.
        for entry in &mut entries {
            *entry = Entry::unpack(&entry.packed());
        }
        Self { entries, last: features.last, local: features.local, silence, age, open: open as f32 }
    }

    /// Input dropout: drops entries with this chance, and scales up the others to keep their mean. The bias and the
    /// attributes stay, since no other input repeats what they say, and dropping them would shrink their effects.
    pub fn drop_out(&mut self, spec: &FeatureSpec, chance: f32, random: &mut Random) {
        self.entries.retain_mut(|entry| {
            let shared = (entry.row as usize).checked_sub(OWN_ROWS);
            if shared.is_some_and(|row| spec.rows.is_bias_or_attribute(row)) {
                return true;
            }
            entry.value /= 1.0 - chance;
            !random.random_bool(chance.into())
        });
    }

    /// The rare classes that the same history speaks for, if the model has any.
    pub fn candidates<'m>(&self, clock: Clock, history: &History<'m>) -> Option<Candidates<'m>> {
        let (now, elapsed) = now_after(clock, history, self.silence);
        history.candidates(now, elapsed)
    }

    /// Whether ties are common enough to make the end of an instant a landmark of its own.
    pub fn has_ties(bins: &WaitBins) -> bool {
        bins.tie_share > 0.01
    }
}
