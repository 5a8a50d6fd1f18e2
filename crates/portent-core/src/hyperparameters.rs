//! Every number that shapes a model and is not an option.
//!
//! All logs share these values. They were chosen on the last fifth of each benchmark log's training
//! file, and on generated logs. A model file does not hold them, so a change to one that a trained
//! model reads, such as a number of knots, needs a new version of that file.

/// See [`HYPER`] for the values.
#[derive(Debug, Clone, Copy)]
pub struct Hyperparameters {
    // The memory
    /// k, unless a setting gives another: the paper's value.
    pub sharpness: usize,
    /// Past this many types the rarest are pooled. A class must fit in 16 bits.
    pub max_types: usize,
    /// The rates tried for C. The first suits most logs, and the second noisy ones.
    pub credit_learning_rates: [f64; 2],
    /// They are compared over at most this many events, of which the second half is scored.
    pub credit_validation_events: u64,

    // Bins of the wait
    /// In log time. The hazard is constant within a bin, so this bounds how sharp a wait can be.
    pub wait_bin_width: f64,
    /// A bin that holds more than this share of the waits is halved.
    pub wait_bin_max_share: f64,
    /// It is halved at most this many times.
    pub wait_bin_max_halvings: u32,
    /// A bin with fewer waits is never halved: its halves would be noise.
    pub wait_bin_min_count: usize,
    /// Weights over the wait are learned at knots this many bins apart, so that they form a curve.
    pub bins_per_knot: usize,
    /// Waits of this many seconds or more follow the hour of the week. Shorter ones rarely leave their
    /// hour.
    pub seasonal_wait: f64,
    /// Pseudo-events that shrink each hour's factor towards the simpler pattern.
    pub seasonality_prior: f64,

    // Ends
    /// A type is slow if a third of the waits after it exceed this share of the log's span.
    pub long_wait_share: f64,
    /// A log is young if a type is slow, or if a tenth of all waits exceed this share of its span.
    pub young_log_share: f64,

    // Features
    /// Events further back are forgotten, so that a query costs the same on any log.
    pub lookback: usize,
    /// The memory holds this many of the most recent types, so that a step costs the same however many
    /// there are.
    pub memory_slots: usize,
    /// Memory below this is left out, which keeps the input sparse.
    pub memory_threshold: f32,
    /// How many of the last types are inputs.
    pub last_types: usize,
    /// How many of the last gaps are inputs.
    pub last_gaps: usize,
    /// The pair of the last two types is hashed into at most this many embeddings.
    pub max_pair_rows: usize,
    /// Exact gaps, places in a burst and the like are hashed into at most this many.
    pub max_context_rows: usize,
    /// There is one for this many sampled steps.
    pub steps_per_context_row: usize,
    /// A gap can be told from its neighbours if this share of all gaps equal it.
    pub repeated_gap_share: f64,
    /// Knots of a count: one for each of the smallest counts, and then one a doubling.
    pub exact_counts: usize,
    pub count_knots: usize,
    /// The value of a count's input.
    pub count_input_scale: f32,
    /// Knots of the time of day.
    pub hour_knots: usize,
    /// Knots along the log's own time, so that a process that has changed is learned as it is now.
    pub era_knots: usize,
    /// The log's time is cut into one episode for this many events, up to a limit.
    pub episode_events: u64,
    pub max_episodes: usize,
    /// The mean distance of the knots of a duration, in log time.
    pub duration_knot_spacing: f32,
    /// How far the scale of durations follows the log's own quantiles. The rest is even in log time.
    pub duration_quantile_share: f32,
    /// The value of the bias and of the last type. A larger input is learned faster and shrunk less.
    pub major_input_scale: f32,
    /// The value of the other last types and gaps, and of the calendar.
    pub minor_input_scale: f32,
    /// Pseudo-events that shrink a type's hours and days towards those of the whole log.
    pub calendar_prior: f64,
    /// A calendar input or a seasonality is kept only if it gains this many nats on held-out days.
    pub calendar_min_gain: f64,
    /// A calendar input must also gain this many nats an event.
    pub calendar_min_gain_per_event: f64,

    // Gated cues
    /// The commonest types can be cues. Their gates grow with the square.
    pub cue_classes: usize,
    /// How many of the most recent of those act at once.
    pub live_cues: usize,
    /// Where a cue's log effect starts: small, but large enough to have a gradient.
    pub cue_initial_log_effect: f32,
    /// The mean width in log time of the bins of a cue's age.
    pub age_bin_width: f32,
    /// The most such bins.
    pub max_age_bins: f32,

    // Habits and tempo
    /// Each event multiplies a sequence's counts of types by this: a half-life of 230 events.
    pub habit_decay: f32,
    /// Pseudo-counts that shrink those counts towards the log's shares.
    pub habit_prior: f32,
    /// How many earlier occurrences of the last type are searched for what followed.
    pub habit_occurrences: usize,
    /// Each older occurrence counts this much less.
    pub habit_occurrence_decay: f32,
    /// Pseudo-counts that shrink the n-grams of each order towards the order below.
    pub habit_order_priors: [f32; 3],
    /// The habits' log ratios run past 10, so they are scaled down to suit the learning rate.
    pub habit_feature_scale: f32,
    /// A shorter sequence has no habits to mix in.
    pub habit_min_events: usize,
    /// The step of online EM for the habits' weight in the mixture.
    pub habit_weight_rate: f32,
    /// That weight stays within these, so that either side can recover.
    pub habit_weight_range: (f32, f32),
    /// A query finds the tempo and the habits' weight from this many of the latest events. Earlier ones
    /// have decayed.
    pub adaptation_events: usize,
    /// Each event multiplies the counts of observed and expected events by this.
    pub tempo_decay: f32,
    /// Pseudo-events that came just as expected.
    pub tempo_prior: f32,
    /// A surplus with this chi-squared counts half, so that chance alone hardly moves a hazard.
    pub tempo_half_chi_squared: f32,

    // Networks
    /// Networks that are averaged. Four gained nothing clear for the time.
    pub ensemble_size: u64,
    /// One `u64` holds their dropout mask.
    pub hidden_units: usize,
    /// Input weights start uniform within this of zero. All others start at zero.
    pub initial_weight: f32,
    /// One hidden unit in 2 to this power is dropped.
    pub dropout_halvings: u32,
    /// Log hazards are clipped here: such a bin is certain to hold the event.
    pub max_log_hazard: f32,
    /// The most gradient from one bin's hazard, so that one wild wait cannot upset a batch.
    pub gradient_clip: f32,

    // Optimiser
    /// Each move of a row multiplies its gradient's mean squares by this.
    pub mean_square_decay: f32,
    /// Each layer's learning rate and its factor on `weight_prior`, in the order of `Layer::ALL`.
    pub layer_rates: [(f32, f32); 7],
    /// The precision of the Gaussian prior on the weights. It takes the place of early stopping.
    pub weight_prior: f32,
    /// An input row with the norm n has that prior times a / (n + b), for these a and b: a smooth group lasso. It
    /// silences inputs that say nothing, as a tree ignores them, and shrinks strong ones less.
    pub group_lasso: (f32, f32),
    /// The learning rate rises over this many batches, and then falls to zero in a straight line.
    pub warm_up_batches: f32,
    /// Passes over a log of 100,000 events. Smaller logs get more, and larger ones fewer. Twice as many
    /// gained nothing clear.
    pub epochs: f64,
    /// A batch holds this times the square root of the events, from 8 to 512.
    pub batch_size_factor: f64,
    /// An update makes this many times fewer passes.
    pub update_epoch_divisor: f64,
    /// It runs at this share of the learning rate.
    pub update_learning_rate: f32,
    /// It replays this many old events for each new one, against forgetting.
    pub replay_ratio: u64,
    /// It replays no fewer than this.
    pub min_replay: u64,

    // Shards
    /// The shards of a network are the square of the examples in a pass over this, up to a limit. Shards cost a
    /// little accuracy and time, which a log that is learned in seconds should not pay.
    pub shard_examples: f64,
    pub max_shards: f64,
    /// A shard takes this many batches between two merges.
    pub round_batches: usize,
    /// A row that has moved this many times has come most of the way to its shard's optimum.
    pub settling_moves: f32,

    pub rare: RareHyperparameters,
    pub attributes: AttributeHyperparameters,
    pub survival: SurvivalHyperparameters,
    pub totals: TotalsHyperparameters,
}

/// For a log with many types. They were chosen on generated logs, and within the training file of a shop's log.
#[derive(Debug, Clone, Copy)]
pub struct RareHyperparameters {
    /// Up to this many types, all are common: each has weights of its own, and a row in M and C with each other.
    pub all_common: usize,
    /// Past that, a type is common if it has this share of the events, up to a limit.
    pub common_share: f64,
    pub most_common: usize,
    /// If those cover less than this share, only the first is common. A shop's best sellers, say, are ranked better
    /// by the weights that all products share.
    pub least_covered: f64,
    /// Followers are counted this many events on. A cue keeps this many, and an outcome this many cues in M and C.
    pub follower_window: usize,
    pub followers: usize,
    pub cues: usize,
    /// The survival model sees only the followers that were counted this often.
    pub frequent_follower: f32,
    /// The log's span is cut into this many periods, and in a type's popularity each older one counts this much less.
    pub periods: usize,
    pub period_decay: f32,
    /// The weight of the whole log's counts there, as a share of one period's.
    pub whole_log_share: f32,
    /// The survival network's effect on the rare classes' coefficients is scaled by this, since a ranking suffers
    /// from their noise.
    pub coefficient_scale: f32,
    /// Among this many of a sequence's latest events, up to this many rare types are candidates for the next.
    pub favourite_events: usize,
    pub favourites: usize,
}

#[derive(Debug, Clone, Copy)]
pub struct AttributeHyperparameters {
    /// A model reads at most this many.
    pub most: usize,
    /// A category has a row for at most this many values, each seen in at least this many sequences.
    pub max_categories: usize,
    pub min_sequences: usize,
    /// Knots along a number's quantiles, and along its change.
    pub number_knots: usize,
    /// The value of an attribute's input. It is large, since those that are read have been shown to help.
    pub input_scale: f32,
    /// In this share of the training sequences an attribute is hidden, so that the model learns to do without.
    pub dropout: f64,
    /// To be read, an attribute must gain this many nats on held-out events, and this many an event.
    pub min_gain: f64,
    pub min_gain_per_event: f64,
    /// It leaks if it leaves less than this share of the errors in guessing how a sequence turns out, or less
    /// than the second share in guessing whether one type comes.
    pub leak_errors: (f64, f64),
}

/// They were chosen on backtests within the first 60% of each benchmark log.
#[derive(Debug, Clone, Copy)]
pub struct SurvivalHyperparameters {
    // Bins of time from now
    /// The share of the bins that follow the log's own durations, smoothed this widely in log time.
    pub bin_quantile_share: f64,
    pub bin_smoothing: f64,
    /// The rest lie in log time with a density of the time to this power, since people ask far ahead.
    pub bin_density_power: f64,

    // Moments
    /// How many are drawn from a log of 10,000 events. That grows as the events to this power, up to a limit.
    pub moments: f64,
    pub moments_power: f64,
    pub max_moments: f64,
    /// Of a larger log, about this many events are read.
    pub max_events: f64,
    /// The share of the moments that lie at events.
    pub event_share: f64,
    /// The others are drawn in each bin of a silence by its width to this power: 1 is evenly in time.
    pub silence_power: f64,
    /// The most that are drawn in one bin of one silence, which bounds them on a tiny log.
    pub max_density: f64,
    /// The share that is kept of those at which the sequence seems to be over.
    pub over_share: f64,

    // Training, in one pass: a second overfits small logs
    /// A batch holds this times the square root of the moments.
    pub batch_size_factor: f64,
    pub dropout_halvings: u32,
    pub weight_prior: f32,
    /// The learning rate and the factor on the prior: of the input layer, and then as in `Layer::ALL`.
    pub layer_rates: [(f32, f32); 4],
    /// The weight of the repeats' loss beside that of the first occurrences.
    pub repeat_weight: f32,
    pub update_learning_rate: f32,

    // Answers
    /// A chance is drawn to the fitted predictor's bounds: wholly at once, by half far ahead, and midway
    /// between those at this many median gaps.
    pub bound_gaps: f64,
    /// Up to this many median gaps ahead, in sequences that average more events than this, simulation gives
    /// better counts.
    pub simulated_gaps: f64,
}

/// They were chosen on weekly counts within the first 60% of each log of cases.
#[derive(Debug, Clone, Copy)]
pub struct TotalsHyperparameters {
    /// The weight of the model's corrected total. The smoothed counts have the rest.
    pub model_weight: f64,
    /// The model is checked on this many past periods.
    pub checked_periods: usize,
    /// In its correction each older period counts this much less, and this many periods' counts needed none.
    pub correction_decay: f64,
    pub correction_prior: f64,
    /// The coefficient of variation that is assumed of a log that has shown none.
    pub prior_variation: f64,
    /// A type's own variation is shrunk towards that of all types by this many periods.
    pub variation_prior: f64,
    /// In what new sequences bring, one that began this many periods ago counts half.
    pub profile_half_life: f64,
}

pub const HYPER: Hyperparameters = Hyperparameters {
    sharpness: 8,
    max_types: 50_000,
    credit_learning_rates: [0.01, 0.001],
    credit_validation_events: 40_000,
    wait_bin_width: 0.35,
    wait_bin_max_share: 0.05,
    wait_bin_max_halvings: 3,
    wait_bin_min_count: 200,
    bins_per_knot: 3,
    seasonal_wait: 1800.0,
    seasonality_prior: 2.0,
    long_wait_share: 1.0 / 3.0,
    young_log_share: 0.1,
    lookback: 1024,
    memory_slots: 32,
    memory_threshold: 0.1,
    last_types: 5,
    last_gaps: 3,
    max_pair_rows: 2048,
    max_context_rows: 2048,
    steps_per_context_row: 24,
    repeated_gap_share: 0.002,
    exact_counts: 6,
    count_knots: 8,
    count_input_scale: 1.75,
    hour_knots: 12,
    era_knots: 6,
    episode_events: 700,
    max_episodes: 256,
    duration_knot_spacing: 0.9,
    duration_quantile_share: 0.6,
    major_input_scale: 3.0,
    minor_input_scale: 1.75,
    calendar_prior: 20.0,
    calendar_min_gain: 5.0,
    calendar_min_gain_per_event: 0.002,
    cue_classes: 64,
    live_cues: 24,
    cue_initial_log_effect: -1.5,
    age_bin_width: 0.13,
    max_age_bins: 128.0,
    habit_decay: 0.997,
    habit_prior: 8.0,
    habit_occurrences: 128,
    habit_occurrence_decay: 0.98,
    habit_order_priors: [12.0, 40.0, 40.0],
    habit_feature_scale: 0.3,
    habit_min_events: 4,
    habit_weight_rate: 0.08,
    habit_weight_range: (0.002, 0.98),
    adaptation_events: 256,
    tempo_decay: 0.985,
    tempo_prior: 3.0,
    tempo_half_chi_squared: 2.0,
    ensemble_size: 2,
    hidden_units: 64,
    initial_weight: 0.1,
    dropout_halvings: 4,
    max_log_hazard: 8.0,
    gradient_clip: 20.0,
    mean_square_decay: 0.998,
    layer_rates: [
        (0.011, 2.0),
        (0.014, 0.3),
        (0.011, 0.3),
        (0.011, 1.0),
        (0.014, 0.02),
        (0.14, 0.002),
        (0.07, 0.02),
    ],
    weight_prior: 12.0,
    group_lasso: (0.9, 0.3),
    warm_up_batches: 30.0,
    epochs: 4.0,
    batch_size_factor: 0.6,
    update_epoch_divisor: 4.0,
    update_learning_rate: 0.15,
    replay_ratio: 2,
    min_replay: 4000,
    shard_examples: 70_000.0,
    max_shards: 8.0,
    round_batches: 16,
    settling_moves: 4.0,
    rare: RareHyperparameters {
        all_common: 256,
        common_share: 0.003,
        most_common: 95,
        least_covered: 0.15,
        follower_window: 8,
        followers: 16,
        cues: 32,
        frequent_follower: 12.0,
        periods: 16,
        period_decay: 0.5,
        whole_log_share: 0.5,
        coefficient_scale: 0.2,
        favourite_events: 256,
        favourites: 64,
    },
    attributes: AttributeHyperparameters {
        most: 16,
        max_categories: 4096,
        min_sequences: 3,
        number_knots: 6,
        input_scale: 4.0,
        dropout: 0.04,
        min_gain: 7.0,
        min_gain_per_event: 0.001,
        leak_errors: (0.1, 0.03),
    },
    survival: SurvivalHyperparameters {
        bin_quantile_share: 0.5,
        bin_smoothing: 0.8,
        bin_density_power: 0.3,
        moments: 25_000.0,
        moments_power: 0.4,
        max_moments: 200_000.0,
        max_events: 400_000.0,
        event_share: 0.25,
        silence_power: 0.8,
        max_density: 20.0,
        over_share: 0.03,
        batch_size_factor: 0.4,
        dropout_halvings: 6,
        weight_prior: 5.0,
        layer_rates: [(0.005, 6.0), (0.004, 0.3), (0.005, 0.0), (0.015, 0.15)],
        repeat_weight: 0.5,
        update_learning_rate: 0.3,
        bound_gaps: 10.0,
        simulated_gaps: 30.0,
    },
    totals: TotalsHyperparameters {
        model_weight: 0.35,
        checked_periods: 14,
        correction_decay: 0.7,
        correction_prior: 0.25,
        prior_variation: 0.5,
        variation_prior: 4.0,
        profile_half_life: 4.0,
    },
};
