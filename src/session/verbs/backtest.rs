//! How far to trust an answer, tried on the log's own past.

use portent_core::calendar::Duration;
use portent_core::evaluate::backtest::{self, Comparison, earlier_model};
use portent_core::evaluate::chances::{Bin, Score};
use portent_core::event::{Clock, Log, Time};
use portent_core::model::Stage;
use portent_core::model::file::Needs;
use portent_core::question::{Limit, Outcome, QueryOptions, Sequences, Types};

use super::{shared, target, totals};
use crate::error::{Error, Result};
use crate::output::{Table, human};
use crate::session::parameters::{Group, flag, many, one};
use crate::session::{Action, Call, Relation, Verb, saved};

const OF_OUTCOME: &[&str] =
    &["end", "before", "within", "by", "deadline", "due", "deadline_by", "where", "sequence", "calibration"];

pub(crate) const QUESTION: Verb = Verb {
    name: "backtest",
    summary: "Try a question on the log's own past, beside simple baselines",
    details: "A model with the same settings learns the earlier part of the log, in memory, and is asked on later \
        dates what «outcome» or «totals» would be. The store is only read.",
    examples: &[
        "portent backtest --type resolved --deadline 2d",
        "portent backtest --end --within 7d --calibration",
        "portent backtest --totals --horizon 7d",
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
                flag("totals").help("Score counts over the whole log").conflicts(OF_OUTCOME),
                totals::HORIZON.needs(&["totals"]),
                totals::EVERY.needs(&["totals"]),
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
            parameters: &["horizon", "every", "type", "question"],
            flags: &["totals"],
            columns: |clock| errors(clock, &[]),
        },
    ],
    action: Action::Ask(answer, Needs::All),
};

fn answer(call: &Call) -> Result<Table> {
    let log = call.log()?;
    let is_totals = call.arguments.has("totals");
    // A mistyped option is refused before the long work.
    let types = Types::new(log, call.model)?;
    let asked = target::resolved(call, &types)?;
    if asked.is_none() && !is_totals {
        return Err(Error::usage("«backtest» needs a question").with_fix("give ‹type›, ‹end› or ‹totals›"));
    }
    let holdout = call.arguments.number("holdout")?.unwrap_or_default();
    let saved =
        asked.filter(|_| !is_totals).map(|asked| saved::same_as(call.context, &types, &asked)).transpose()?;
    let outcomes: Vec<Outcome> = saved.into_iter().flatten().map(|(_, outcome)| outcome).collect();
    let model = earlier_model(log, &call.model.settings, holdout, Stage::Survival, &outcomes, call.progress)?;
    let types = Types::new(log, &model)?;
    let call = &Call { model: &model, ..*call };
    if is_totals { of_totals(call, log, &types) } else { of_outcome(call, log, &types) }
}

fn of_outcome(call: &Call, log: &dyn Log, types: &Types) -> Result<Table> {
    let clock = call.model.clock;
    let mut asked = target::resolved(call, types)?.expect("the same options gave an outcome before");
    if let Limit::By(time) = asked.limit {
        asked.limit = Limit::Within(Duration::Fixed(clock.between(log.summary()?.now, time).max(0.0)));
    }
    let sequences = call.sequences().unwrap_or(Sequences::Open);
    let options =
        QueryOptions { sequences, conditions: call.assignments("where")?, ..QueryOptions::default() };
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
    let result = backtest::totals::backtest(log, model, periods, &classes, call.progress)?;
    let title = format!(
        "Totals over the next {}, asked on dates {}",
        human::duration(model.clock, result.horizon),
        after(call, result.cutoff)
    );
    let coverage = result.scores.iter().find_map(|score| score.coverage_80).unwrap_or_default();
    let verdict = format!(
        "{} Their 80% ranges held {} of the counts.",
        said(result.comparison, "totals", "repeating the latest counts"),
        human::share(coverage)
    );
    Ok(errors(model.clock, &result.scores).with_title(title).with_note(verdict))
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
