//! The tuned numbers that shape a model and are not options, in three groups by who reads them.
//!
//! - [`Saved`] holds what a trained model reads when it answers. Each model has its own copy, which its file keeps.
//! - [`FIXED`] holds what is compiled in, such as the sizes of arrays. A file keeps these too, and a build with
//!   other values refuses it.
//! - [`HYPER`] holds what only training reads. Code that answers a question must not read it.
//!
//! So retuning these never changes what a saved model says. The constants in other files are not saved: those that
//! answering reads are part of the model's definition, and the tests of frozen models hold them in place.
//!
//! Unless a group says otherwise, its values were chosen on the last fifth of each benchmark log's training file and
//! on generated logs, and all logs share them.

use serde::{Deserialize, Serialize};

/// Defines structs whose fields stand beside their values. The constant `TUNED` of each holds those values.
macro_rules! hyperparameters {
    ($($(#[$attribute:meta])* $group:ident { $($(#[$doc:meta])* $field:ident: $type:ty = $value:expr,)* })*) => {$(
        $(#[$attribute])*
        #[derive(Debug, Clone, Copy, PartialEq)]
        pub struct $group {
            $($(#[$doc])* pub $field: $type,)*
        }

        impl $group {
            /// The values that a new model gets.
            pub const TUNED: Self = Self { $($field: $value),* };
        }
    )*};
}

pub const FIXED: Fixed = Fixed::TUNED;
pub const HYPER: Training = Training::TUNED;

hyperparameters! {
    /// What a model reads when it answers. A new field also needs the value under which older models answer as
    /// they did, in `model/file/unsaved.json`.
    #[derive(Serialize, Deserialize)]
    Saved {
        // Inputs
        /// The value of the bias input and of the last type's. A larger input is learned faster and shrunk less.
        major_input_scale: f32 = 3.0,
        /// The value of the inputs for the earlier types, the last gaps and the calendar.
        minor_input_scale: f32 = 1.75,
        /// The value of a count's input.
        count_input_scale: f32 = 1.75,
        /// The value of an attribute's input. It is large because an attribute is read only if it has helped.
        attribute_input_scale: f32 = 4.0,
        /// Whether an era's input stays on in all later eras. Otherwise each era is learned by itself.
        cumulative_eras: bool = true,
        /// Memory below this level is left out of the inputs, which keeps them sparse.
        memory_threshold: f32 = 0.1,
        /// A cue's log effect when its weights are zero: small, but large enough to have a gradient.
        cue_initial_log_effect: f32 = -1.5,
        /// Waits of at least this many seconds follow the hour of the week. Shorter ones rarely leave their hour.
        seasonal_wait: f64 = 1800.0,

        // Habits and tempo
        /// Each event multiplies a sequence's counts of types by this, which gives a half-life of 230 events.
        habit_decay: f32 = 0.997,
        /// Pseudo-counts that shrink those counts towards the types' shares in the log.
        habit_prior: f32 = 8.0,
        /// How many earlier occurrences of the last type are searched for the type that followed.
        habit_occurrences: usize = 128,
        /// Each of those occurrences has this times the weight of the one after it.
        habit_occurrence_decay: f32 = 0.98,
        /// Pseudo-counts that shrink the n-grams of each order towards those of the order below.
        habit_order_priors: [f32; 3] = [12.0, 40.0, 40.0],
        /// The habits' log ratios can exceed 10, so they are multiplied by this to suit the learning rate.
        habit_feature_scale: f32 = 0.3,
        /// The habits of a sequence with fewer events than this are not mixed into its predictions.
        habit_min_events: usize = 4,
        /// The step size of the online EM that sets the habits' weight in the mixture.
        habit_weight_rate: f32 = 0.08,
        /// That weight stays within this range, so that neither side of the mixture is lost for good.
        habit_weight_range: (f32, f32) = (0.002, 0.98),
        /// Each event multiplies the tempo's counts of observed and expected events by this.
        tempo_decay: f32 = 0.985,
        /// Pseudo-events that are added to both counts, which shrinks the tempo towards 1.
        tempo_prior: f32 = 3.0,
        /// A difference between the counts is scaled by χ² / (χ² + this), so that noise hardly moves a hazard.
        tempo_half_chi_squared: f32 = 2.0,

        // Rare types
        /// Each type keeps the counts of at most this many types that follow it.
        followers: usize = 16,
        /// The survival model sees only the followers that were counted at least this often.
        frequent_follower: f32 = 12.0,
        /// In a type's popularity, each period has this times the weight of the one after it.
        period_decay: f32 = 0.5,
        /// The whole log's counts are added to the popularity with this share of one period's weight.
        whole_log_share: f32 = 0.5,
        /// The survival network's effect on the rare classes' coefficients is multiplied by this, because a
        /// ranking suffers from its noise.
        rare_coefficient_scale: f32 = 0.2,
        /// The rare types among this many of a sequence's latest events are candidates for the next.
        favourite_events: usize = 256,
        /// At most this many of them are taken.
        favourites: usize = 64,

        // The survival model. These were chosen on backtests within the first 60% of each benchmark log.
        /// In a model from a file of version 2, a chance is clipped to the next event's bounds
        /// with the weight ½ + ½ / (1 + gaps / this), where
        /// `gaps` is the time ahead in median gaps.
        bound_gaps: f64 = 10.0,
        /// The era's inputs are multiplied by this. An era's landmarks share much of their future, so they say less
        /// than their number suggests.
        survival_era_scale: f32 = 0.4,
        /// A type's hazard depends directly on the sequence's own rate of that type, at this many scales.
        own_rate_scales: usize = 4,
        /// The longest scale is this share of the furthest time ahead, and each other is this part of the one before.
        own_rate_shares: (f64, f64) = (0.5, 0.25),
        /// A rate enters as ln(1 + count / this), times the second number.
        own_rate_input: (f32, f32) = (0.5, 0.75),
        /// Counts are simulated up to this many median gaps ahead, if sequences average more events than this.
        simulated_gaps: f64 = 30.0,

        // The totals of a model from a file of version 2.
        /// The weight of the model's corrected total. The smoothed counts have the rest.
        totals_model_weight: f64 = 0.35,
        /// The model's totals are compared with the counts of this many past periods.
        totals_checked_periods: usize = 14,
        /// In the ratio of observed to expected counts, each period has this times the weight of the one after it.
        totals_correction_decay: f64 = 0.7,
        /// Pseudo-periods that shrink that ratio towards 1.
        totals_correction_prior: f64 = 0.25,
        /// The coefficient of variation that is assumed before a log has shown any.
        totals_prior_variation: f64 = 0.5,
        /// Pseudo-periods that shrink a type's variation towards that of all types.
        totals_variation_prior: f64 = 4.0,
        /// In the counts that a new sequence brings, a sequence that began this many periods ago has half weight.
        totals_profile_half_life: f64 = 4.0,
        /// Pseudo-events that shrink each hour's count towards a simpler weekly pattern.
        totals_seasonality_prior: f64 = 2.0,
    }

    /// What sizes arrays, numbers the rows of a model's tensors, or guards against overflow.
    #[derive(Serialize, Deserialize)]
    Fixed {
        /// Events further back than this are forgotten, so that a query costs the same on any log.
        lookback: usize = 1024,
        /// A query finds the tempo and the habits' weight from this many of the latest events. The effect of
        /// earlier ones has decayed.
        adaptation_events: usize = 256,
        /// The memory holds this many of the most recent types, so that its cost does not grow with the types.
        memory_slots: usize = 32,
        /// How many of the last types are inputs.
        last_types: usize = 5,
        /// How many of the last gaps are inputs.
        last_gaps: usize = 3,
        /// Past its exact values, a count has this many knots: one for each doubling.
        count_knots: usize = 8,
        /// The knots of the time of day.
        hour_knots: usize = 12,
        /// The knots along the log's own time, so that a process that has changed is learned as it is now.
        era_knots: usize = 6,
        /// The mean distance between the knots of a duration, in log time.
        duration_knot_spacing: f32 = 0.9,
        /// Weights over the wait are learned at knots this many bins apart, so that they form a curve.
        bins_per_knot: usize = 3,
        /// Only this many of the commonest types can be cues, because their gates grow with the square.
        cue_classes: usize = 64,
        /// How many of the most recent cues act at once.
        live_cues: usize = 24,
        /// The mean width of the bins of a cue's age, in log time.
        age_bin_width: f32 = 0.13,
        /// The most such bins. A bin's number must fit in a byte.
        max_age_bins: f32 = 128.0,
        /// A network's hidden units. One `u64` holds their dropout mask.
        hidden_units: usize = 64,
        /// Log hazards are clipped here. A bin with such a hazard is certain to hold the event.
        max_log_hazard: f32 = 8.0,
        /// With rare types, followers are counted up to this many events after a type.
        follower_window: usize = 8,
        /// With rare types, popularity is counted in this many periods of the log's span.
        periods: usize = 16,
        /// A model reads at most this many attributes.
        max_attributes: usize = 16,
        /// The knots along a numeric attribute's quantiles, and also along its change.
        number_knots: usize = 6,
    }

    /// What only training reads. Whatever follows from these is stored in the model.
    Training {
        // The paper's memory
        /// The default of k, which is the paper's value.
        sharpness: usize = 8,
        /// By default, the rarest types past this many are pooled. A class must fit in 16 bits.
        max_types: usize = 50_000,
        /// The learning rates that are tried for C. The first suits most logs, and the second noisy ones.
        credit_learning_rates: [f64; 2] = [0.01, 0.001],
        /// The rates are compared over at most this many events, of which the second half is scored.
        credit_validation_events: u64 = 40_000,

        // Bins of the wait
        /// A bin's width in log time. The hazard is constant within a bin, so this bounds how sharp a wait can be.
        wait_bin_width: f64 = 0.35,
        /// A bin that holds more than this share of the waits is halved.
        wait_bin_max_share: f64 = 0.05,
        /// A bin is halved at most this many times.
        wait_bin_max_halvings: u32 = 3,
        /// A bin with fewer waits than this is never halved, because its halves would be noise.
        wait_bin_min_count: usize = 200,
        /// The bins that end past this share of the log's span are pooled.
        pooled_span_share: f64 = 0.85,
        /// Pseudo-events that shrink each hour's factor towards a simpler weekly pattern.
        seasonality_prior: f64 = 2.0,

        // Ends
        /// A type is slow if a third of the waits after it exceed this share of the log's span.
        long_wait_share: f64 = 1.0 / 3.0,
        /// A log is young if a type is slow, or if a tenth of all waits exceed this share of its span.
        young_log_share: f64 = 0.1,

        // Features
        /// The pair of the last two types is hashed into at most this many embeddings.
        max_pair_rows: usize = 2048,
        /// Exact contexts are hashed into one embedding for this many sampled steps.
        steps_per_context_row: usize = 24,
        /// The fewest and the most such embeddings.
        context_rows: (usize, usize) = (256, 2048),
        /// An exact gap can be a context if at least this share of all gaps equal it.
        repeated_gap_share: f64 = 0.002,
        /// It must also have been seen at least this often.
        repeated_gap_min_count: f64 = 20.0,
        /// Each count up to this has a knot of its own.
        exact_counts: usize = 6,
        /// The log's time is cut into one episode for this many events.
        episode_events: u64 = 700,
        /// The most episodes.
        max_episodes: usize = 256,
        /// The share of the scale of durations that follows the log's own quantiles. The rest is even in log time.
        duration_quantile_share: f32 = 0.6,
        /// With n sampled durations, that share is multiplied by n / (n + this).
        duration_quantile_prior: f32 = 500.0,
        /// Pseudo-events that shrink a type's hours and days towards those of the whole log.
        calendar_prior: f64 = 20.0,
        /// A calendar input or a seasonality is kept only if it gains this many nats on held-out days.
        calendar_min_gain: f64 = 5.0,
        /// A calendar input must also gain this many nats for each event.
        calendar_min_gain_per_event: f64 = 0.002,

        // Networks
        /// How many networks are averaged. Four gained nothing clear for the time that they took.
        ensemble_size: u64 = 2,
        /// Input weights start uniformly within this distance of zero. All other weights start at zero.
        initial_weight: f32 = 0.1,
        /// A hidden unit is dropped with the chance 2^−this.
        dropout_halvings: u32 = 4,
        /// The largest gradient from one bin's hazard, so that one extreme wait cannot upset a batch.
        gradient_clip: f32 = 20.0,

        // The optimiser
        /// Each step of a row multiplies the mean squares of its gradient by this.
        mean_square_decay: f32 = 0.998,
        /// Each layer's learning rate and its factor on `weight_prior`, in the order of `Layer::ALL`.
        layer_rates: [(f32, f32); 7] =
            [(0.011, 2.0), (0.014, 0.3), (0.011, 0.3), (0.011, 1.0), (0.014, 0.02), (0.14, 0.002), (0.07, 0.02)],
        /// The precision of the Gaussian prior on the weights. It takes the place of early stopping.
        weight_prior: f32 = 12.0,
        /// With (a, b), an input row with the norm n has that prior times a / (n + b). This smooth group lasso
        /// silences inputs that say nothing, and shrinks strong ones less.
        group_lasso: (f32, f32) = (0.9, 0.3),
        /// The learning rate rises over this many batches, and then falls to zero in a straight line.
        warm_up_batches: f32 = 30.0,
        /// The passes over a log of `epoch_events` events. Twice as many gained nothing clear.
        epochs: f64 = 4.0,
        epoch_events: f64 = 1e5,
        /// Other logs get `epochs` · (`epoch_events` / events)^p, with the first p if they are smaller.
        epoch_powers: (f64, f64) = (0.3, 0.6),
        /// The most passes.
        max_epochs: f64 = 60.0,
        /// A batch holds this times the square root of the number of events.
        batch_size_factor: f64 = 0.6,
        /// The smallest and the largest batch.
        batch_sizes: (f64, f64) = (8.0, 512.0),

        // Updates
        /// A log of up to this many events is learned afresh whenever it changes, which takes seconds.
        refit_events: u64 = 1_000_000,
        /// A larger log is learned afresh once it has this many times the events, or the span, that it last had then.
        restart_growth: f64 = 1.25,
        /// So it is once a common type has twice the events that it had then, and this many more.
        restart_type_events: u64 = 100,
        /// So it is once one of this many commonest values of a category is new.
        restart_labels: usize = 32,
        /// An update of the next-event networks reads this many events for each new one, and at least so many.
        update_events: (u64, u64) = (3, 200_000),
        /// An update multiplies their learning rate by this.
        update_learning_rate: f32 = 0.15,

        // Shards
        /// A network has (examples in a pass / this)² shards. Shards cost a little accuracy and time, which a log
        /// that is learned in seconds should not pay.
        shard_examples: f64 = 70_000.0,
        /// The most shards on one machine.
        max_shards: f64 = 8.0,
        /// A shard takes this many batches between two merges.
        round_batches: usize = 16,
        /// After n steps, a row is taken to have come 1 − e^(−n / this) of the way to its shard's optimum.
        convergence_steps: f32 = 4.0,

        rare: RareTraining = RareTraining::TUNED,
        attributes: AttributeTraining = AttributeTraining::TUNED,
        survival: SurvivalTraining = SurvivalTraining::TUNED,
        trees: TreeTraining = TreeTraining::TUNED,
    }

    /// For a log with many types. These were chosen on generated logs, and within the training file of a shop's log.
    RareTraining {
        /// Up to this many types, all are common: each has weights of its own, and M and C hold every pair.
        all_common: usize = 256,
        /// With more types, a type is common if it has at least this share of the events.
        common_share: f64 = 0.003,
        /// The most common types that such a log can have.
        most_common: usize = 95,
        /// If the common types cover less than this share of the events, only the first stays common. A shop's
        /// best sellers, say, are ranked better by the weights that all products share.
        least_covered: f64 = 0.15,
        /// M and C keep at most this many cues for each outcome.
        cues: usize = 32,
    }

    /// For choosing and learning attributes.
    AttributeTraining {
        /// At most this many of a category's values get an embedding.
        max_categories: usize = 4096,
        /// A value gets one only if at least this many sequences have it.
        min_sequences: usize = 3,
        /// The input of a value that n sequences have is multiplied by n / (n + k), which tightens the prior on its
        /// embedding. If the components leave only luck to be learned, k is the number of values, but at most this.
        shrinkage_sequences: f64 = 200.0,
        /// If the values' remaining variance exceeds that of luck by the share x, k is divided by 1 + (x / this)².
        shrinkage_half_excess: f64 = 0.05,
        /// A category has at most this many principal components.
        max_components: usize = 4,
        /// A component must be this many times as large as the largest that luck makes.
        component_margin: f64 = 1.2,
        /// The standard deviation of a component's input.
        component_scale: f64 = 2.0,
        /// Pseudo-sequences that shrink a label's score on a component towards zero.
        component_prior: f64 = 10.0,
        /// An attribute is hidden in this share of the training sequences, so that the model learns to do without.
        dropout: f64 = 0.04,
        /// A log with fewer sequences than this cannot spare any, so it hides nothing.
        dropout_min_sequences: u64 = 100,
        /// An attribute is read only if it gains this many nats on held-out events.
        min_gain: f64 = 7.0,
        /// It must also gain this many nats for each event.
        min_gain_per_event: f64 = 0.001,
        /// An attribute leaks if it leaves less than the first share of the errors in guessing how a sequence
        /// turns out, or less than the second share in guessing whether one type comes.
        leak_errors: (f64, f64) = (0.1, 0.03),
    }

    /// For the survival stage. These were chosen on backtests within the first 60% of each benchmark log.
    SurvivalTraining {
        // Bins of the time ahead
        /// The share of the bins that follow the log's own durations.
        bin_quantile_share: f64 = 0.5,
        /// Those durations are smoothed with this standard deviation in log time.
        bin_smoothing: f64 = 0.8,
        /// The other bins have a density in log time of the time to this power, because people ask far ahead.
        bin_density_power: f64 = 0.3,

        // Landmarks: the times from which training examples look ahead
        /// A log gets this many times (events / 10,000)^`landmarks_power` landmarks.
        landmarks: f64 = 25_000.0,
        landmarks_power: f64 = 0.4,
        /// A log gets at least this many for each sequence, or for each tick of its clock if those are fewer. More
        /// landmarks cut the noise where independent sequences are many, and overfit where they are few.
        landmarks_per_sequence: f64 = 15.0,
        /// The most landmarks.
        max_landmarks: f64 = 200_000.0,
        /// About this many events are read of a log that has more.
        max_events: f64 = 400_000.0,
        /// The share of the landmarks that lie at events.
        event_share: f64 = 0.25,
        /// The others are drawn in each bin of a silence in proportion to its width to this power.
        silence_power: f64 = 0.8,
        /// The most landmarks in one bin of one silence, which bounds their number on a tiny log.
        max_density: f64 = 20.0,
        /// Of the landmarks at which a sequence seems to be over, this share is kept.
        over_share: f64 = 0.03,

        // The optimiser. It makes one pass, because a second overfits small logs.
        /// A batch holds this times the square root of the number of landmarks.
        batch_size_factor: f64 = 0.4,
        /// A hidden unit is dropped with the chance 2^−this.
        dropout_halvings: u32 = 6,
        /// An input is dropped with this chance, because a sequence's many landmarks let a network learn it by heart.
        input_dropout: f32 = 0.25,
        /// The precision of the Gaussian prior on the weights.
        weight_prior: f32 = 5.0,
        /// The learning rate and the factor on the prior: of the input layer, and then in the order of `Layer::ALL`.
        layer_rates: [(f32, f32); 4] = [(0.005, 6.0), (0.004, 0.3), (0.005, 0.0), (0.015, 0.15)],
        /// The weight of the repeats' loss, where that of the first occurrences has 1.
        repeat_weight: f32 = 0.5,
        /// Each class also follows this share of its exclusive group's summed gradient.
        group_share: f32 = 0.5,
    }

    /// For the trees of a saved outcome. These were chosen on backtests within the first 60% of each benchmark log.
    TreeTraining {
        // Rows
        /// A log gets this many times (events / 10,000)^`rows_power` rows.
        rows: f64 = 15_000.0,
        rows_power: f64 = 0.4,
        /// The most rows.
        max_rows: f64 = 60_000.0,
        /// About this many events are read of a log that has more.
        max_events: f64 = 400_000.0,
        /// This many candidates are drawn for each row that is kept.
        candidates: f64 = 8.0,
        /// Rows lie evenly for about this many horizons of a silence, and then evenly in log time.
        even_horizons: f64 = 3.0,
        /// One sequence has at most this many candidates in a horizon, which bounds their number on a tiny log.
        max_density: f64 = 50.0,
        /// For each row within a silence, this many lie at events.
        event_share: f64 = 0.05,
        /// A date has half the rows of one that is later by this share of all the dates' span.
        half_life: f64 = 0.7,
        /// A stratum keeps at least this share of its rows, however certain its outcome is.
        least_share: f64 = 0.1,
        /// Trees need this many independent cases in which the outcome came, and as many in which it did not.
        min_labels: u64 = 30,
        /// This share of the rows, the latest, is held out.
        held_out: f64 = 0.2,
        /// The trees are weighed against the survival model on this many held-out rows.
        weighed_rows: usize = 1000,
        /// They get the lowest of these weights whose loss there is within this factor of the best.
        weights: [f64; 5] = [0.6, 0.7, 0.8, 0.9, 1.0],
        weight_tolerance: f64 = 1.05,

        // Features
        /// This many types get features of their own.
        classes: usize = 40,
        /// In choosing them, a type that every row has counts for this much χ².
        commonness: f64 = 20.0,

        // Boosting
        /// The ensembles that are averaged.
        members: [TreeShape; 2] = [
            TreeShape { leaves: 15, feature_share: 0.42, draws: 1 },
            TreeShape { leaves: 8, feature_share: 0.33, draws: 6 },
        ],
        learning_rate: f32 = 0.1,
        /// Each tree learns from this share of the rows.
        row_share: f32 = 0.4,
        /// The fewest and the most trees.
        min_rounds: usize = 40,
        max_rounds: usize = 200,
        /// Boosting stops after this many trees that did not lower the held-out loss.
        patience: usize = 20,
        /// The final ensemble has this many times the trees that were best on the held-out rows.
        refit_rounds: f64 = 1.3,
        /// The ridge penalty on a leaf's value, and the largest value before the learning rate.
        ridge: f32 = 5.0,
        max_step: f32 = 4.0,
        /// The fewest rows in a leaf, and the least gain of a split.
        min_leaf_rows: f32 = 64.0,
        min_gain: f32 = 0.001,
        /// A label with fewer rows than this in a leaf is not split off.
        min_label_rows: f32 = 40.0,
        /// Labels are ordered by their values under this ridge penalty.
        label_smoothing: f32 = 50.0,
        /// A split of labels has this much more ridge penalty, and loses this much gain for each label.
        label_ridge: f32 = 25.0,
        label_penalty: f32 = 0.3,
        /// A split on a date loses this much gain, or the luck of the last days would pass for a change in the process.
        date_penalty: f32 = 15.0,
    }
}

/// How the trees of one ensemble grow.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct TreeShape {
    pub leaves: usize,
    /// Each tree may split on this share of the features.
    pub feature_share: f32,
    /// Each feature offers this many random splits of a leaf.
    pub draws: usize,
}
