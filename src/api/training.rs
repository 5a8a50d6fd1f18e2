//! The options of training.

use portent_core::event::{Clock, Tail};
use portent_core::model::credit::Mean;
use portent_core::model::{Settings, Stage};
use portent_core::train::Options;

use super::parameters::Takes::{Choice, Flag, Many, One};
use super::parameters::{Arguments, Choices, Group, Parameter};
use super::questions::shared::PREDICTORS;
use crate::error::Result;

const STAGES: Choices = &[
    PREDICTORS[0],
    PREDICTORS[1],
    PREDICTORS[2],
    ("survival", "When each type comes, next or later: outcomes and totals"),
];

const TAILS: Choices = &[
    ("open", "Each sequence was watched until the log's end, so its silence is evidence"),
    ("cut", "Each sequence was cut at its last event, so its silence says nothing"),
];

pub(crate) const MEANS: Choices = &[
    ("log", "Average its logarithm: stable on long logs"),
    ("arithmetic", "Average the ratio itself, as the paper does: drifts on long logs"),
];

pub(crate) const PARAMETERS: &[Group] = &[Group::under(
    "Training",
    &[
        Parameter::new("until", Choice("STAGE", STAGES), "Stop after this stage [default: survival]"),
        Parameter::new("fresh", Flag, "Start again, replacing the model of this name"),
        Parameter::new(
            "tail",
            Choice("TAIL", TAILS),
            "What the silence after a sequence's last event means [default: open, unless each sequence has a plain clock of its own]",
        ),
        Parameter::new(
            "end",
            Many("TYPE"),
            "These types end a sequence, and nothing else does [default: inferred]",
        ),
        Parameter::new(
            "use",
            One("COL,...|none"),
            "Read these attributes and no others, even if they seem to leak [default: those that help and do not leak]",
        ),
        Parameter::new("ignore", One("COL,..."), "Never read these attributes"),
        Parameter::new(
            "sharpness",
            One("K"),
            "How sharply the memory tells lags apart; a higher one costs more time [default: 8]",
        ),
        Parameter::new(
            "shortest",
            One("DURATION"),
            "The shortest lag that the memory tells apart [default: from the log]",
        ),
        Parameter::new(
            "longest",
            One("DURATION"),
            "The longest lag that it remembers [default: from the log]",
        ),
        Parameter::new(
            "nodes",
            One("N"),
            "How many lags lie from the shortest to the longest [default: as the sharpness needs]",
        ),
        Parameter::new(
            "prior",
            One("WEIGHT"),
            "How strongly a pair with little evidence is drawn towards no effect [default: 1]",
        ),
        Parameter::new(
            "learning_rate",
            One("RATE"),
            "The step of the credit stage [default: 0.01 or 0.001, whichever predicts better]",
        ),
        Parameter::new("credit_mean", Choice("MEAN", MEANS), "How the credit stage averages [default: log]"),
        Parameter::new(
            "max_types",
            One("N"),
            "Past this many types, pool the rarest as (other) [default: 50000]",
        ),
        Parameter::new("seed", One("N"), "The seed of the fitted stage's random numbers [default: 0]"),
        Parameter::new(
            "checkpoint_every",
            One("EVENTS"),
            "Write a checkpoint after this many events [default: every few seconds]",
        ),
    ],
)];

pub(crate) fn options(arguments: &Arguments, clock: Clock, holdout: Option<f64>) -> Result<Options> {
    arguments.check()?;
    let columns = |name| {
        Settings::list(
            &arguments.text(name)?.split(',').map(|column| column.trim().to_owned()).collect::<Vec<_>>(),
        )
    };
    let settings = Settings {
        used: columns("use"),
        ignore: columns("ignore"),
        tail: arguments.choice("tail", &[Tail::Open, Tail::Cut]),
        end: Settings::list(arguments.texts("end")),
        sharpness: arguments.count("sharpness")?,
        shortest: arguments.duration("shortest", clock)?,
        longest: arguments.duration("longest", clock)?,
        nodes: arguments.count("nodes")?,
        prior: arguments.number("prior")?,
        learning_rate: arguments.number("learning_rate")?,
        credit_mean: arguments.choice("credit_mean", &[Mean::Log, Mean::Arithmetic]),
        max_types: arguments.count("max_types")?,
        seed: arguments.count("seed")?,
    };
    let options = Options {
        settings,
        until: arguments.choice("until", &Stage::ALL),
        holdout,
        checkpoint_every: arguments.count("checkpoint_every")?,
        fresh: arguments.has("fresh"),
    };
    options.check()?;
    Ok(options)
}
