//! The log at a glance, and how well the model does.

use portent_core::evaluate::holdout::HoldoutScores;
use portent_core::event::{Clock, Log};
use portent_core::model::Model;

use crate::error::Result;
use crate::output::html::markup::{self, aside, columns, paragraph, titled};
use crate::output::html::{Axis, Chart, Series};
use crate::output::{Table, human};
use crate::progress::Progress;
use crate::session::holdout::scores_of;
use crate::session::verdict::verdict;
use crate::store::Store;

const COMMONEST: usize = 6;
/// A calibration bin with fewer predictions than this is noise, and is not drawn.
const FEWEST: u64 = 10;

pub(super) fn tiles(store: &Store, model: &Model) -> Result<String> {
    let log = store.log()?;
    let clock = model.clock;
    let tiles = [
        (human::count(log.events), "events"),
        (human::count(log.sequences), if log.sequences == 1 { "sequence" } else { "sequences" }),
        (human::count(log.types), if log.types == 1 { "type of event" } else { "types of event" }),
        (human::duration(clock, clock.between(log.first_time, log.last_time)), "from first to last"),
        (human::duration(clock, model.bins.median_gap), "typical gap"),
    ];
    let tiles: String = tiles.map(|(figure, label)| format!("<div><b>{figure}</b>{label}</div>")).concat();
    Ok(format!("<div class=\"tiles\">{tiles}</div>"))
}

pub(super) fn section(store: &Store, model: &Model, name: &str, progress: &dyn Progress) -> Result<String> {
    let log = store.log()?;
    let clock = model.clock;
    let mut types = store.types()?;
    types.sort_by_key(|kind| std::cmp::Reverse(kind.events));
    types.truncate(COMMONEST);
    let commonest = Table::of(clock, &types)
        .text("type", |kind| &kind.name)
        .share("share", |kind| kind.events as f64 / log.events as f64)
        .count("events", |kind| kind.events)
        .bar()
        .finish()
        .with_title("The commonest events");

    let (tested, by_copy) = scores_of(store, name, model, progress)?;
    let mut body: String =
        verdict(&tested, clock, log.events).lines().map(String::from).map(paragraph).collect();
    if by_copy && tested.scores.is_some() {
        body += &aside(
            "This model has learned every event, so a copy with the same settings took the test in its place.",
        );
    }
    let (scores, chart) = match &tested.scores {
        Some(scores) if model.vocabulary.len() > 1 => {
            (titled(&accuracies(clock, scores)), calibration(scores))
        }
        _ => (String::new(), None),
    };
    body += &columns(&format!("<div>{scores}{}</div>{}", titled(&commonest), chart.unwrap_or_default()));
    Ok(markup::section("How far to trust it", &body))
}

fn accuracies(clock: Clock, scores: &HoldoutScores) -> Table {
    let rows = [
        ("this model", scores.accuracy),
        ("the last few types (Markov)", scores.markov_accuracy),
        ("always the commonest type", scores.frequent_accuracy),
    ];
    Table::of(clock, &rows)
        .text("guessing by", |row| row.0)
        .share("right", |row| row.1)
        .bar()
        .finish()
        .with_title("Naming the next event")
}

fn calibration(scores: &HoldoutScores) -> Option<String> {
    let bins = scores.calibration.iter().filter(|bin| bin.events >= FEWEST);
    let points: Vec<_> = bins.map(|bin| (bin.confidence, bin.accuracy)).collect();
    if points.is_empty() {
        return None;
    }
    let mut chart = Chart::new(
        "Does 70% sure mean right 70% of the time?",
        Axis::share("how sure it was"),
        Axis::share("how often right"),
    );
    chart.series = vec![
        Series::new("this model", points).dotted(),
        Series::new("perfect honesty", vec![(0.0, 0.0), (1.0, 1.0)]).dashed_if(true),
    ];
    Some(chart.figure())
}
