//! The scores of `evaluate`.

use portent_core::evaluate::backtest::earlier_model;
use portent_core::evaluate::{Evaluation, Method, Options, Scored, Test, evaluate, horizon, remaining};
use portent_core::event::{Clock, Log, SliceLog};
use portent_core::model::file::Needs;
use portent_core::model::{Model, Stage};

use super::{shared, wording};
use crate::error::Result;
use crate::output::{Table, human};
use crate::session::holdout::HOLDOUT;
use crate::session::parameters::{Choices, Group, Parameter, Takes, choice, flag, one};
use crate::session::{Action, Call, Verb};

pub(crate) const QUESTION: Verb = Verb {
    name: "evaluate",
    summary: "Score every predictor beside the baselines",
    details: "Scores the events of ‹test›, or else those that «train holdout» left out, and never one that \
        the model has learned from. With neither, a copy of the model is trained without the latest fifth.",
    examples: &[
        "portent evaluate",
        "portent evaluate --test march.csv --each -o scored.parquet",
        "portent evaluate --test march.csv --horizon 7d",
    ],
    parameters: &[
        Group::of(&[
            Parameter::new("test", Takes::Events)
                .help("Score the events of this source, which are not stored [default: the holdout]"),
            flag("each").help("Give one row for each scored event"),
            one("horizon", "DURATION")
                .help("Score timelines instead: each type's count over this long")
                .conflicts(&["each"]),
            flag("remaining")
                .help("Score the remaining time instead, after every event of whole sequences")
                .conflicts(&["each", "horizon", "predictor", "sample"]),
            choice("predictor", "PREDICTOR", METHODS)
                .help("Score only this one [default: all; with ‹each›, the last trained]"),
            one("sample", "EVENTS")
                .help("Score about this many, evenly spread [default: all; with ‹horizon›, 1000]"),
        ]),
        Group::under(
            "With --horizon",
            &[shared::PATHS.needs(&["horizon"]), shared::SEED, shared::MAX_EVENTS.needs(&["horizon"])],
        ),
    ],
    relations: &[],
    action: Action::Ask(answer, Needs::All),
};

/// The methods stand in the order of [`Method::ALL`].
const METHODS: Choices = &[
    ("frequent", "Baseline: each type's share of the training events"),
    ("markov", "Baseline: what followed the last few types in training"),
    shared::PREDICTORS[0],
    shared::PREDICTORS[1],
    shared::PREDICTORS[2],
];

fn answer(call: &Call) -> Result<Table> {
    if call.arguments.has("test") || call.model.held_out_after(&call.log()?.summary()?).is_some() {
        return scored(call);
    }
    let needs_survival = call.arguments.has("horizon") || call.arguments.has("remaining");
    let trained = call.model.trained().map_or(Stage::Fitted, Stage::from);
    let until = if needs_survival { Stage::Survival } else { trained };
    let copy = earlier_model(call.log()?, &call.model.settings, HOLDOUT, until, &[], call.progress)?;
    Ok(scored(&Call { model: &copy, ..*call })?.with_note(
        "The model has learned every event, so a copy was trained without the latest fifth, and scored on that.",
    ))
}

fn scored(call: &Call) -> Result<Table> {
    let Call { model, progress, .. } = *call;
    let given = call.given_log()?;
    let test = given.as_ref().map_or(Test::Holdout, |given| Test::Given(given));
    // Without a log, every test sequence is a new one.
    let empty = SliceLog::new(model.clock, &[], &[]);
    let log = if given.is_some() && call.context.store.is_none() { &empty } else { call.log()? };
    if call.arguments.has("remaining") {
        let (scores, left_out) = remaining::evaluate(log, model, test, progress)?;
        return Ok(remaining_times(model.clock, &scores, left_out));
    }
    let method = call.arguments.choice("predictor", &Method::ALL);
    let sample = call.arguments.count("sample")?.map(std::num::NonZeroU64::get);
    if let Some(horizon) = call.arguments.mean_length("horizon", call.model.clock, &call.model.calendar)? {
        let predictor = method.map(Method::with_timeline).transpose()?;
        let options =
            horizon::Options { horizon, origins: sample, predictor, sampling: shared::sampling(call)? };
        return Ok(counts(model.clock, &options, &horizon::evaluate(log, model, test, &options, progress)?));
    }
    let is_each = call.arguments.has("each");
    let method = if is_each { method.or(model.trained().map(Method::from)) } else { method };
    let options = Options { methods: method.into_iter().collect(), sample };
    if is_each {
        return each(call, log, test, &options);
    }
    let no_baselines = (method.is_none() && !model.has_log()).then(|| "The baselines are left out: they are counted from the training events, which a model file does not hold.".to_owned());
    Ok(scores(model, &evaluate(log, model, test, &options, progress, |_| ())?).with_notes(no_baselines))
}

/// Builds one row for each predictor.
fn scores(model: &Model, evaluation: &Evaluation) -> Table {
    let clock = model.clock;
    // With one type, every predictor names it correctly, so the scores of the type say nothing.
    let is_one_type = model.vocabulary.len() == 1;
    let events = human::counted(evaluation.scores.first().map_or(0, |score| score.events), "event");
    let markov = evaluation.markov_order.map(|order| human::counted(order as u64, "event"));
    Table::of(clock, &evaluation.scores)
        .text("predictor", |score| score.predictor.name())
        .count("events", |score| score.events)
        .detail()
        .share("accuracy", |score| score.accuracy)
        .detail_if(is_one_type)
        .share("accuracy_given_time", |score| score.accuracy_given_time)
        .heading("given time")
        .detail_if(is_one_type)
        .number("type_log_loss", |score| score.type_log_loss)
        .heading("log loss")
        .detail_if(is_one_type)
        .number("log_likelihood", |score| score.log_likelihood)
        .heading("log likelihood")
        .duration("wait_mae", |score| score.wait_mae)
        .heading("wait error")
        .duration("wait_rmse", |score| score.wait_rmse)
        .detail()
        .share("coverage_80", |score| score.coverage_80)
        .heading("in 80% range")
        .share("calibration_error", |score| score.calibration_error)
        .heading("miscalibrated")
        .detail_if(is_one_type)
        .finish()
        .with_title(format!("Scores on {events} that the model has not learned from"))
        .with_notes(notes(evaluation))
        .with_notes(is_one_type.then_some("The log has one type, so only the waits can be right or wrong."))
        .with_notes(markov.map(|events| format!("markov looks back {events}.")))
}

/// Builds one row for each scored event, as the last of the options' methods saw it.
fn each(call: &Call, log: &dyn Log, test: Test, options: &Options) -> Result<Table> {
    let Call { model, progress, .. } = *call;
    let part = |rows: &[Scored]| {
        Table::of(model.clock, rows)
            .text("sequence", |row| row.sequence)
            .time("time", |row| row.time)
            .text("type", |row| row.kind)
            .text("predicted", |row| row.predicted)
            .share("probability", |row| row.probability)
            .finish()
    };
    let mut table = part(&[]);
    let evaluation = evaluate(log, model, test, options, progress, |rows| table.append(part(rows)))?;
    Ok(table.with_notes(notes(&evaluation)))
}

/// Builds one row for each predictor of the remaining time.
fn remaining_times(clock: Clock, scores: &[remaining::Score], left_out: u64) -> Table {
    let sequences = human::counted(left_out, "sequence");
    let note = format!("Left out {sequences} that had not ended, or that the model has learned from.");
    Table::of(clock, scores)
        .text("predictor", |score| score.predictor)
        .count("prefixes", |score| score.prefixes)
        .duration("mae", |score| score.mae)
        .heading("mean error")
        .duration("inner_mae", |score| score.inner_mae)
        .heading("between first and last event")
        .share("coverage_80", |score| score.coverage_80)
        .heading("in 80% range")
        .finish()
        .with_title("The time that remains after each event of a sequence")
        .with_notes((left_out > 0).then_some(note))
}

/// Builds one row for each predictor of counts over a horizon.
fn counts(clock: Clock, options: &horizon::Options, scores: &[horizon::Score]) -> Table {
    let origins = human::counted(scores.first().map_or(0, |score| score.origins), "test event");
    let horizon = human::duration(clock, options.horizon);
    Table::of(clock, scores)
        .text("predictor", |score| score.predictor)
        .number("deviance", |score| score.deviance)
        .number("expected", |score| score.expected)
        .count("observed", |score| score.observed)
        .count("standpoints", |score| score.origins)
        .detail()
        .finish()
        .with_title(format!("Counts over the next {horizon} from {origins}; a lower deviance is better"))
        .with_warnings(wording::capped(scores.iter().map(|score| score.capped).sum(), options.sampling))
}

fn notes(evaluation: &Evaluation) -> impl Iterator<Item = String> {
    let some = |events: u64| (events > 0).then(|| human::counted(events, "test event"));
    let notes = [
        some(evaluation.trained).map(|events| format!("Left out {events} that the model has learned from.")),
        some(evaluation.unseen)
            .map(|events| format!("Counted as a miss: {events} of a type unseen in training.")),
        some(evaluation.sampled_from.unwrap_or(0))
            .map(|events| format!("Scored an even sample of the {events}.")),
    ];
    notes.into_iter().flatten()
}
