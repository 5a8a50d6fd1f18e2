//! How far to trust an answer, tried on the log's own past.

use portent_core::calendar::Duration;
use portent_core::evaluate::backtest::{self, Comparison, earlier_model};
use portent_core::evaluate::chances::{Bin, Score};
use portent_core::evaluate::observed::Measure;
use portent_core::event::{Clock, Log, Time};
use portent_core::forecast::amounts::amount_attribute;
use portent_core::forecast::value::Options;
use portent_core::model::Stage;
use portent_core::model::file::Needs;
use portent_core::question::{Limit, Outcome, QueryOptions, Sequences, Types};

use super::{shared, target, totals, value};
use crate::error::{Error, Result};
use crate::output::{Table, human};
use crate::session::parameters::{Group, flag, many, one};
use crate::session::{Action, Call, Relation, Verb, saved};

/// The options that only an outcome takes, and some more.
macro_rules! of_outcome_and {
    ($($more:literal),*) => {
        &["end", "before", "within", "by", "deadline", "due", "deadline_by", "calibration", $($more),*]
    };
}

pub(crate) const QUESTION: Verb = Verb {
    name: "backtest",
    summary: "Try a question on the log's own past, beside simple baselines",
    details: "A model with the same settings learns the earlier part of the log, in memory, and is asked on later \
        dates what «outcome», «totals» or «value» would be. The store is only read.",
    examples: &[
        "portent backtest --type resolved --deadline 2d",
        "portent backtest --end --within 7d --calibration",
        "portent backtest --totals --horizon 7d",
        "portent backtest --reward order=amount --horizon 90d",
    ],
    parameters: &[
        Group::of(&[
            many("type", "TYPE")
                .help("Will an event of one of these types come? With ‹totals›, score only these types"),
            shared::QUESTION,
            one("holdout", "FRACTION")
                .help("The share of events, the latest, on which to test")
                .default("0.4"),
        ]),
        Group::under(
            "An outcome",
            &[
                target::END,
                target::BEFORE,
                target::WITHIN,
                target::DEADLINE,
                target::DUE,
                target::DEADLINE_BY,
                one("by", "TIME")
                    .help("On each date, it must come within as long as there is from now to this time")
                    .conflicts(&["within", "deadline", "due", "deadline_by"]),
                shared::ONE_OF_OPEN,
                shared::ALL,
                shared::OPEN,
                shared::WHERE,
                flag("calibration").help("Give the calibration table's rows in place of the scores"),
            ],
        ),
        Group::under(
            "Totals",
            &[
                flag("totals").help("Score counts over the whole log").conflicts(of_outcome_and!("sequence")),
                totals::HORIZON.needs(&["totals", "sum", "backlog", "reward"]),
                totals::EVERY.needs(&["totals", "sum", "backlog"]),
                totals::SUM.conflicts(of_outcome_and!("sequence")),
                totals::BACKLOG.conflicts(of_outcome_and!("sequence", "type", "sum")),
            ],
        ),
        Group::under(
            "Values",
            &[
                value::REWARD.conflicts(of_outcome_and!("type", "totals", "sum", "backlog")),
                value::DISCOUNT_RATE.needs(&["reward"]),
            ],
        ),
    ],
    relations: &[
        Relation {
            name: "backtest",
            parameters: &["type", "within", "deadline", "before", "due", "deadline_by", "question"],
            flags: &[],
            columns: |clock| scores(clock, &[]),
        },
        Relation {
            name: "backtest_totals",
            parameters: &["horizon", "every", "type", "question", "sum"],
            flags: &["totals"],
            columns: |clock| errors(clock, &[]),
        },
        Relation {
            name: "backtest_backlog",
            parameters: &["horizon", "every"],
            flags: &["backlog"],
            columns: |clock| errors(clock, &[]),
        },
        Relation {
            name: "backtest_value",
            parameters: &["rewards", "horizon", "discount_rate"],
            flags: &[],
            columns: |clock| value_errors(clock, &[]),
        },
    ],
    action: Action::Ask(answer, Needs::All),
};

fn answer(call: &Call) -> Result<Table> {
    let log = call.log()?;
    let is_totals = ["totals", "sum", "backlog"].iter().any(|name| call.arguments.has(name));
    let rewards = value::options(call)?;
    // A mistyped option is refused before the long work.
    let types = Types::new(log, call.model)?;
    let asked = target::resolved(call, &types)?;
    for (name, reward) in &rewards.rewards {
        types.class(name)?;
        reward.attribute().map(|name| amount_attribute(log, name)).transpose()?;
    }
    call.arguments.text("sum").map(|name| amount_attribute(log, name)).transpose()?;
    let is_value = !rewards.rewards.is_empty();
    if is_value && !call.arguments.has("horizon") {
        return Err(
            Error::usage("a backtest of ‹reward› needs a horizon").with_fix("give ‹horizon›, such as 90d")
        );
    }
    if asked.is_none() && !is_totals && !is_value {
        return Err(
            Error::usage("«backtest» needs a question").with_fix("give ‹type›, ‹end›, ‹totals› or ‹reward›")
        );
    }
    let holdout = call.arguments.number("holdout")?.unwrap_or_default();
    let saved =
        asked.filter(|_| !is_totals).map(|asked| saved::same_as(call.context, &types, &asked)).transpose()?;
    let outcomes: Vec<Outcome> = saved.into_iter().flatten().map(|(_, outcome)| outcome).collect();
    let model = earlier_model(log, &call.model.settings, holdout, Stage::Survival, &outcomes, call.progress)?;
    let types = Types::new(log, &model)?;
    let call = &Call { model: &model, ..*call };
    match (is_value, is_totals) {
        (true, _) => of_value(call, log, &rewards),
        (_, true) => of_totals(call, log, &types),
        _ => of_outcome(call, log, &types),
    }
}

fn of_outcome(call: &Call, log: &dyn Log, types: &Types) -> Result<Table> {
    let clock = call.model.clock;
    let mut asked = target::resolved(call, types)?.expect("the same options gave an outcome before");
    if let Limit::By(time) = asked.limit {
        asked.limit = Limit::Within(Duration::Fixed(clock.between(log.summary()?.now, time).max(0.0)));
    }
    let options = self::asked(call, Sequences::Open)?;
    let result = backtest::outcome::backtest(log, call.model, &asked, &options, call.progress)?;
    let of_trees = asked.model_in(call.model).map(saved::of_trees);
    let own = &result.scores[result.scores.len() - 1];
    let calibration =
        calibration(clock, &own.calibration).with_title("Does a chance of 70% come true 70% of the time?");
    if call.arguments.has("calibration") {
        return Ok(calibration);
    }
    let title = format!(
        "The chance of {}, asked on {} {}",
        target::phrase(call, &Outcome { limit: result.limit.clone(), ..asked }),
        human::counted(result.dates as u64, "date"),
        after(call, result.cutoff)
    );
    let verdict = format!(
        "{} It expected {} to come, and {} did.",
        said(result.comparison, "chances", "a table of how often it came after each last type and silence"),
        human::number(own.expected),
        human::count(own.observed)
    );
    Ok(scores(clock, &result.scores)
        .with_title(title)
        .with_appendix(calibration)
        .with_note(verdict)
        .with_notes(of_trees))
}

fn of_totals(call: &Call, log: &dyn Log, types: &Types) -> Result<Table> {
    let model = call.model;
    let (periods, classes) = (totals::periods(call)?, totals::classes(call, types)?);
    let (asked, measure) = (asked(call, Sequences::All)?, totals::measure(call.arguments));
    let result =
        backtest::totals::backtest(log, model, (&asked, periods), (measure, &classes), call.progress)?;
    let (subject, answers, baseline) = match measure {
        Measure::Counts => ("Totals".to_owned(), "totals", "repeating the latest counts"),
        Measure::Sums(name, _) => (format!("Sums of {name:?}"), "sums", "repeating the latest sums"),
        Measure::Backlog => ("The backlog".to_owned(), "backlogs", "repeating the latest backlog"),
    };
    let title = format!(
        "{subject} over the next {}, asked on dates {}",
        human::duration(model.clock, result.horizon),
        after(call, result.cutoff)
    );
    let coverage = result.scores.iter().find_map(|score| score.coverage_80).unwrap_or_default();
    let verdict = format!(
        "{} Their 80% ranges held {} of what came.",
        said(result.comparison, answers, baseline),
        human::share(coverage)
    );
    Ok(errors(model.clock, &result.scores).with_title(title).with_note(verdict))
}

fn of_value(call: &Call, log: &dyn Log, rewards: &Options) -> Result<Table> {
    let model = call.model;
    let horizon = call.duration("horizon")?.expect("a horizon was required");
    let result = backtest::value::backtest(
        log,
        model,
        (&asked(call, Sequences::All)?, rewards),
        horizon,
        call.progress,
    )?;
    let title = format!(
        "Each sequence's reward over the next {}, asked on {} {}",
        human::duration(model.clock, result.horizon),
        human::counted(result.dates as u64, "date"),
        after(call, result.cutoff)
    );
    let own = &result.scores[result.scores.len() - 1];
    let verdict = format!(
        "{} It expected {} in all, and {} came.",
        said(result.comparison, "values", "repeating what each sequence brought before"),
        human::number(own.expected),
        human::number(own.observed)
    );
    Ok(value_errors(model.clock, &result.scores).with_title(title).with_note(verdict))
}

/// The sequences that a backtest is about.
fn asked(call: &Call, default: Sequences) -> Result<QueryOptions> {
    let sequences = call.sequences().unwrap_or(default);
    Ok(QueryOptions { sequences, conditions: call.assignments("where")?, ..QueryOptions::default() })
}

fn after(call: &Call, cutoff: Time) -> String {
    let cutoff = human::local_time(call.model.clock, &call.arguments.zone, cutoff);
    format!("after {cutoff}, of a model that had learned nothing later")
}

fn said(comparison: Comparison, answers: &str, baseline: &str) -> String {
    let (verdict, ending) = match comparison {
        Comparison::Better => ("better", ""),
        Comparison::Level => ("no better", ", beyond what chance could give"),
        Comparison::Worse => ("worse", ": do not rely on them"),
        Comparison::TooFew => {
            return format!(
                "There is too little to test on to tell whether the model's {answers} beat {baseline}."
            );
        }
    };
    format!("On this log the model's {answers} are {verdict} than {baseline}{ending}.")
}

fn scores(clock: Clock, scores: &[Score]) -> Table {
    Table::of(clock, scores)
        .text("predictor", |score| score.predictor)
        .count("rows", |score| score.rows)
        .number("log_loss", |score| score.log_loss)
        .heading("log loss")
        .number("auc", |score| score.auc)
        .heading("AUC")
        .share("calibration_error", |score| score.calibration_error)
        .heading("miscalibrated")
        .number("expected", |score| score.expected)
        .count("observed", |score| score.observed)
        .finish()
}

fn calibration(clock: Clock, bins: &[Bin]) -> Table {
    Table::of(clock, bins)
        .share("from", |bin| bin.from)
        .share("to", |bin| bin.from + 0.1)
        .count("rows", |bin| bin.rows)
        .share("chance", |bin| bin.expected / bin.rows as f64)
        .heading("mean chance")
        .share("came", |bin| bin.observed as f64 / bin.rows as f64)
        .bar()
        .finish()
}

fn errors(clock: Clock, scores: &[backtest::totals::Score]) -> Table {
    Table::of(clock, scores)
        .text("predictor", |score| score.predictor)
        .count("windows", |score| score.windows)
        .number("mae", |score| score.mae)
        .heading("mean error")
        .share("coverage_80", |score| score.coverage_80)
        .heading("in 80% range")
        .finish()
}

fn value_errors(clock: Clock, scores: &[backtest::value::Score]) -> Table {
    Table::of(clock, scores)
        .text("predictor", |score| score.predictor)
        .count("rows", |score| score.rows)
        .number("mae", |score| score.mae)
        .heading("mean error")
        .number("rmse", |score| score.rmse)
        .heading("RMSE")
        .number("expected", |score| score.expected)
        .number("observed", |score| score.observed)
        .share("coverage_80", |score| score.coverage_80)
        .heading("in 80% range")
        .finish()
}
