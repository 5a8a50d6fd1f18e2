//! What the survival networks see at one origin: the features of the past, carried through the silence.

use rand::RngExt;

use super::AFTER_INSTANT;
use super::horizons::{self, BINS};
use super::network::Lanes;
use crate::calendar::LocalTime;
use crate::event::{Clock, Time};
use crate::features::candidates::Candidates;
use crate::features::{FeatureSpec, Features, History, WaitBins, between_knots};
use crate::hyperparameters::Saved;
use crate::memory::kernels::{Entry, LANES};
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

/// The most scales of a sequence's own rates.
pub(crate) const RATE_SCALES: usize = 4;

/// A sequence counts as older than it is by a scale divided by this, which keeps a new one's rates finite.
const YOUNG: f64 = 8.0;

/// For each scale, the own rates of one tile's targets.
pub(super) type OwnRates = [Lanes; RATE_SCALES];

#[derive(Debug, Clone, Default)]
pub(crate) struct Inputs {
    pub entries: Vec<Entry>,
    /// The sequence's own rates of the types that it has had. A row is a target times [`RATE_SCALES`], plus a scale.
    pub own_rates: Vec<Entry>,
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

/// How often the sequence has had each common class lately, `elapsed` after its last event. An event of the age a counts
/// for (1 + a / scale)^−2, and a young sequence's counts are raised to what a whole past would give at the same rate.
fn own_rates(bins: &WaitBins, history: &History, elapsed: f64) -> Vec<Entry> {
    let spec = history.spec();
    let Saved { own_rate_scales, own_rate_shares: (longest, step), own_rate_input: (unit, factor), .. } =
        spec.hyper;
    let longest = longest * bins.start(horizons::count(bins));
    let scales: [f64; RATE_SCALES] = std::array::from_fn(|scale| longest * step.powi(scale as i32));
    let mut counts = vec![[0.0_f32; RATE_SCALES]; spec.common];
    let mut events = history.habits().latest().peekable();
    let now = events.peek().map_or(0.0, |last| last.1) + elapsed;
    let (mut life, per_longest) = (0.0, scales.map(|scale| (longest / scale) as f32));
    for (class, time) in events {
        life = now - time;
        let age = (life / longest) as f32;
        for (count, per_longest) in counts.get_mut(class).into_iter().flatten().zip(per_longest) {
            *count += (1.0 + age * per_longest).powi(-2);
        }
    }
    let mut entries = Vec::new();
    for (class, counts) in counts.iter().enumerate().filter(|own| own.1[0] > 0.0) {
        for (scale, (count, length)) in counts.iter().zip(scales).enumerate().take(own_rate_scales) {
            let raised = count * (1.0 + length / (life + length / YOUNG)) as f32;
            entries.push(Entry::new((class + 1) * RATE_SCALES + scale, factor * (raised / unit).ln_1p()));
        }
    }
    entries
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
        let mut own_rates = own_rates(bins, history, elapsed);
        for entry in entries.iter_mut().chain(&mut own_rates) {
            *entry = Entry::unpack(&entry.packed());
        }
        Self {
            entries,
            own_rates,
            last: features.last,
            local: features.local,
            silence,
            age,
            open: open as f32,
        }
    }

    /// The tile of the target that an entry of [`Self::own_rates`] is for.
    pub fn tile_of(entry: &Entry) -> usize {
        entry.row as usize / RATE_SCALES / LANES
    }

    pub(super) fn own_rates_of(&self, tile: usize) -> OwnRates {
        let mut rates = OwnRates::default();
        for entry in self.own_rates.iter().filter(|entry| Self::tile_of(entry) == tile) {
            rates[entry.row as usize % RATE_SCALES][entry.row as usize / RATE_SCALES % LANES] = entry.value;
        }
        rates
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
