//! Everything about the fitted predictor that is chosen before its weights are learned: which row of which matrix
//! means what, and the biases that learning starts from.

use std::ops::Deref;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::attributes::Attribute;
use super::busy_hours::{self, Wait};
use super::{
    AgeBins, ContextSpec, Cooccurrence, Cycles, DurationScale, Ends, Episodes, Features, Knots, WaitBins,
    between_knots,
};
use crate::calendar::{Calendar, Phase, Seasonality};
use crate::event::{Clock, Time};
use crate::hyperparameters::{FIXED, HYPER, Saved};
use crate::memory::Grid;
use crate::memory::kernels::{Entry, LANES, padded};

/// The bias of a class that censors. It is no outcome, so it must take no chance from the others.
const NEVER_NEXT: f32 = -20.0;

// These size arrays, so they are needed as constants.
pub(crate) const HIDDEN: usize = FIXED.hidden_units;
pub(crate) const CUE_CLASSES: usize = FIXED.cue_classes;
pub(crate) const LAST_GAPS: usize = FIXED.last_gaps;
pub(crate) const ERAS: usize = FIXED.era_knots;

/// Each live cue acts on this many outcomes. The vector's last lane acts on the wait.
pub(crate) const PARTNERS: usize = LANES - 1;

/// A bounded sample of the training events.
#[derive(Debug)]
pub struct Sample {
    /// The hyperparameters of the model that the sample is for.
    pub hyper: Saved,
    /// The number of training events, sampled or not.
    pub events: u64,
    /// Each event's time and column, and the gap before it.
    pub steps: Vec<(Time, usize, f64)>,
    /// The column of the event before each of those.
    pub previous: Vec<usize>,
    /// How long before some events a recent type had last occurred.
    pub ages: Vec<f64>,
    /// The share of events after which a sequence seems to be over.
    pub ending_share: f64,
    /// The attributes that the model reads.
    pub attributes: Vec<Attribute>,
}

/// Where each group of inputs starts among the rows of the input table.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Rows {
    pub gaps: usize,
    pub position: usize,
    pub since_start: usize,
    pub hour: usize,
    pub day: usize,
    pub era: usize,
    pub attributes: usize,
    pub contexts: usize,
    pub episodes: usize,
    pub pairs: usize,
    /// The first row of the first column's block. After the blocks each rare class has one row, so that new classes
    /// only add rows.
    pub classes: usize,
    /// The offsets within a block, which begins with the rows of the last types, and the size of a block.
    pub memory: usize,
    pub age: usize,
    pub count: usize,
    pub block: usize,
}

impl Rows {
    fn new(memory_bands: usize, time_knots: usize, choices: &Choices) -> Self {
        let Choices { attributes, context, episodes, pair_rows, .. } = choices;
        let mut shared = 1;
        let mut own = FIXED.last_types;
        let take = |next: &mut usize, rows: usize| std::mem::replace(next, *next + rows);
        Self {
            gaps: take(&mut shared, LAST_GAPS * time_knots),
            position: take(&mut shared, context.count_knots()),
            since_start: take(&mut shared, time_knots),
            hour: take(&mut shared, FIXED.hour_knots),
            day: take(&mut shared, 7),
            era: take(&mut shared, ERAS),
            attributes: take(&mut shared, attributes.iter().map(Attribute::rows).sum()),
            contexts: take(&mut shared, context.rows),
            episodes: take(&mut shared, episodes.rows()),
            pairs: take(&mut shared, *pair_rows),
            classes: shared,
            memory: take(&mut own, memory_bands),
            age: take(&mut own, time_knots),
            count: take(&mut own, context.count_knots()),
            block: own,
        }
    }

    pub fn is_era(&self, row: usize) -> bool {
        (self.era..self.attributes).contains(&row)
    }

    /// Whether a row is an attribute's, or the bias, which is the first row.
    pub fn is_bias_or_attribute(&self, row: usize) -> bool {
        row == 0 || (self.attributes..self.contexts).contains(&row)
    }
}

/// What is chosen from the log. The rest of a [`FeatureSpec`] follows from it, and from the counts of the classes.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Choices {
    pub(crate) hyper: Saved,
    pub(crate) grid: Grid,
    pub(crate) bins: WaitBins,
    pub(crate) ends: Ends,
    pub(crate) calendar: Calendar,
    pub(crate) attributes: Vec<Attribute>,
    pub(crate) cycles: Cycles,
    pub(crate) seasonality: Option<Seasonality>,
    /// The columns after which the wait for the next event has another seasonality.
    pub(crate) other_seasonalities: Vec<(usize, Seasonality)>,
    /// The times of the knots along the log. They are quantiles, so equally many events lie between neighbours.
    pub(crate) eras: [Time; ERAS],
    pub(crate) scale: DurationScale,
    pub(crate) context: ContextSpec,
    pub(crate) episodes: Episodes,
    /// The number of rows that the pairs of the last two types share.
    pub(crate) pair_rows: usize,
    pub(crate) last_knots_apart: usize,
    /// The log hazards of a model that knows nothing of the past.
    pub(crate) wait_offsets: Vec<f32>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct FeatureSpec {
    choices: Choices,
    pub(crate) classes: usize,
    /// The classes before this one each have a *column*: weights of their own. The rare ones share one more.
    pub(crate) common: usize,
    pub(crate) rare: Option<Arc<Cooccurrence>>,

    /// How many of the memory's nodes are pooled into one input, which spans about one unit of log time.
    pub(crate) pooled: usize,
    /// The number of knots along the scale for durations. The first knot is for a duration of zero alone.
    pub(crate) time_knots: usize,

    /// The knots of the tables over the wait: of all types, and of each last type.
    pub(crate) knots: Knots,
    pub(crate) last_knots: Knots,
    pub(crate) rows: Rows,
    pub(crate) ages: AgeBins,
    pub(crate) partners: Vec<[u16; PARTNERS]>,
    /// Each class's share of the events.
    pub(crate) shares: Vec<f32>,
    /// The columns' logits in a model that knows nothing of the past.
    pub(crate) class_offsets: Vec<f32>,
}

impl Deref for FeatureSpec {
    type Target = Choices;

    #[inline]
    fn deref(&self) -> &Choices {
        &self.choices
    }
}

impl FeatureSpec {
    /// Chooses the features of a log. `grow` and `init_from_counts` must then add its classes.
    pub fn choose(
        clock: Clock,
        ends: &Ends,
        calendar: &Calendar,
        grid: &Grid,
        bins: &WaitBins,
        columns: usize,
        sample: &Sample,
    ) -> Self {
        let mut cycles = Cycles::default();
        let mut found = None;
        if clock == Clock::Calendar {
            let events: Vec<_> = sample.steps.iter().map(|&(time, class, _)| (time, class)).collect();
            let wait = |(&(time, _, length), &after): (&(Time, usize, f64), &usize)| Wait {
                after,
                start: clock.after(time, -length),
                length,
            };
            let waits: Vec<_> = sample.steps.iter().zip(&sample.previous).map(wait).collect();
            cycles = Cycles::find(calendar, &events, columns);
            found = busy_hours::find(bins, calendar, &waits);
        }
        let (seasonality, other_seasonalities) = found.unzip();
        let mut times: Vec<Time> = sample.steps.iter().map(|step| step.0).collect();
        times.sort_unstable();
        Self::new(Choices {
            hyper: sample.hyper,
            grid: grid.clone(),
            bins: bins.clone(),
            ends: ends.clone(),
            attributes: sample.attributes.clone(),
            calendar: calendar.clone(),
            cycles,
            seasonality,
            other_seasonalities: other_seasonalities.unwrap_or_default(),
            eras: std::array::from_fn(|era| times[times.len() * (2 * era + 1) / (2 * ERAS)]),
            scale: DurationScale::new(grid, &sample.ages),
            context: ContextSpec::new(sample.steps.iter().map(|step| step.2)),
            episodes: Episodes::new(&times, sample.events),
            pair_rows: (columns + 4).pow(2).min(HYPER.max_pair_rows),
            last_knots_apart: if columns > CUE_CLASSES { bins.len() } else { FIXED.bins_per_knot },
            wait_offsets: wait_offsets(bins, sample),
        })
    }

    pub(crate) fn new(choices: Choices) -> Self {
        let Choices { grid, bins, scale, .. } = &choices;
        let pooled = (1.0 / grid.step).round().max(1.0) as usize;
        let time_knots = (scale.length() / FIXED.duration_knot_spacing + 0.01) as usize + 4;
        Self {
            classes: 0,
            common: 0,
            rare: None,
            pooled,
            time_knots,
            knots: Knots::new(bins.len(), FIXED.bins_per_knot),
            last_knots: Knots::new(bins.len(), choices.last_knots_apart),
            rows: Rows::new(grid.nodes.div_ceil(pooled), time_knots, &choices),
            ages: AgeBins::new(scale, bins),
            partners: Vec::new(),
            shares: Vec::new(),
            class_offsets: Vec::new(),
            choices,
        }
    }

    /// Makes room for new classes, which are all but impossible until [`Self::init_from_counts`] gives them a bias.
    pub(crate) fn grow(&mut self, classes: usize, common: usize) {
        self.classes = classes;
        self.common = common;
        self.class_offsets.resize(padded(self.columns()), -1e4);
    }

    pub(crate) fn columns(&self) -> usize {
        self.classes.min(self.common + 1)
    }

    #[inline]
    pub(crate) fn column(&self, class: usize) -> usize {
        class.min(self.common)
    }

    /// The input row of a rare class.
    pub(crate) fn rare_row(&self, class: usize) -> usize {
        self.rows.classes + self.columns() * self.rows.block + class - self.common
    }

    /// Gives each new class its bias, from its count, and its partners: the outcomes with the most
    /// `evidence` of following it.
    pub(crate) fn init_from_counts(&mut self, counts: &[f64], evidence: impl Fn(usize, usize) -> f64) {
        let total: f64 = counts.iter().map(|count| count + 0.5).sum();
        let known = self.shares.len();
        self.shares.extend(counts[known..].iter().map(|count| ((count + 0.5) / total) as f32));
        for column in known..self.columns() {
            let last = if column < self.common { column } else { self.classes - 1 };
            self.class_offsets[column] = self.shares[column..=last].iter().sum::<f32>().ln();
            if self.ends.censors(Some(column)) {
                self.class_offsets[column] = NEVER_NEXT;
            }
        }
        for cue in self.partners.len()..self.cue_classes() {
            // The evidence is rounded, so that the last bits of a sum cannot reorder two outcomes.
            let evidence = |outcome| (evidence(cue, outcome).ln_1p() * 64.0) as i64;
            let mut outcomes: Vec<usize> = (0..self.common).collect();
            outcomes.sort_by_cached_key(|&outcome| -evidence(outcome));
            self.partners.push(std::array::from_fn(|lane| outcomes[lane % outcomes.len()] as u16));
        }
    }

    /// The week's seasonality as seen from the time of these features, if the wait for the next event has one.
    pub(crate) fn phase(&self, features: &Features) -> Option<Phase<'_>> {
        let own = self.other_seasonalities.iter().find(|own| Some(own.0) == features.last.checked_sub(1));
        own.map(|own| &own.1)
            .or(self.seasonality.as_ref())
            .map(|seasonality| seasonality.seen_from(features.local))
    }

    /// Writes a time's era. Each era's row is its change from the era before, so a wait that the latest era is too short
    /// to show is shrunk towards what it last was, and not towards its average.
    pub(crate) fn write_era(&self, time: Time, inputs: &mut Vec<Entry>) {
        let (position, scale) = (self.era(time), self.hyper.minor_input_scale);
        if !self.hyper.cumulative_eras {
            return between_knots(inputs, self.rows.era, ERAS, position, scale);
        }
        let shares = (1..ERAS).map(|era| (era, (1.0 + (position - era as f32)).min(1.0)));
        let begun = shares.filter(|&(_, share)| share > 0.01);
        inputs.extend(begun.map(|(era, share)| Entry::new(self.rows.era + era, scale * share)));
    }

    /// Where a time lies among the eras' knots. The future counts as the latest era.
    fn era(&self, time: Time) -> f32 {
        let next = self.eras.partition_point(|&era| era <= time);
        match self.eras.get(next.wrapping_sub(1)).zip(self.eras.get(next)) {
            Some((from, to)) => {
                (next - 1) as f32 + ((time.number() - from.number()) / (to.number() - from.number())) as f32
            }
            None => next.saturating_sub(1) as f32,
        }
    }

    pub(crate) fn cue_classes(&self) -> usize {
        self.common.min(CUE_CLASSES)
    }

    /// The last bin's hazard is fixed, so its column holds the log odds that the sequence is over.
    pub(crate) fn end_column(&self) -> usize {
        self.bins.len() - 1
    }
}

/// Each bin's log hazard over the whole sample. The first holds the log odds of a tie instead, and the last those of
/// an end.
fn wait_offsets(bins: &WaitBins, sample: &Sample) -> Vec<f32> {
    let log_odds = |share: f64| (share / (1.0 - share)).ln() as f32;
    let mut counts = vec![0.0; bins.len()];
    let mut within = vec![0.0; bins.len()];
    for &(_, _, gap) in sample.steps.iter().filter(|step| step.2 > 0.0) {
        let bin = bins.of(gap);
        counts[bin] += 1.0;
        within[bin] += bins.exposure(None, bin, gap - bins.tick / 2.0);
    }
    let mut offsets = vec![0.0; padded(bins.len())];
    let mut later = 0.0;
    for bin in (1..bins.len()).rev() {
        offsets[bin] = ((counts[bin] + 0.2) / (later + within[bin] + 1.0)).ln() as f32;
        later += counts[bin];
    }
    offsets[0] = log_odds(bins.tie_share);
    offsets[bins.len() - 1] = log_odds(sample.ending_share);
    offsets
}
