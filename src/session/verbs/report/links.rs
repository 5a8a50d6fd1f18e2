//! What leads to what: a heat map and a graph, in which choosing a pair shows its curves.

use portent_core::insight::associations::{Link, Selection, curve, links};
use portent_core::model::Model;

use super::graph::{self, choice};
use crate::error::Result;
use crate::output::html::markup::{self, aside, clipped, columns, name, paragraph};
use crate::output::html::{Axis, Chart, Series};
use crate::output::human;
use crate::progress::Progress;
use crate::session::verbs::associations::in_words;
use crate::store::Store;

/// The most types in the heat map, and links in the graph.
const TYPES: usize = 24;
const LINKS: usize = 30;
/// The most characters in a label of the heat map.
const LABEL: usize = 20;
/// Factors past these say nothing more, and would flatten the rest of a chart.
const FACTORS: (f64, f64) = (1e-2, 1e8);
/// The most points in a curve, which bounds the page's size on any grid.
const POINTS: usize = 48;

pub(super) fn section(store: &Store, model: &Model, progress: &dyn Progress) -> Result<String> {
    let found = links(store, model, &Selection::default(), progress)?;
    let names = model.vocabulary.names();
    // Choose the types of the strongest links between different types first, and then those of other links.
    let mut classes = Vec::new();
    let between = || found.believable().iter().filter(|link| link.cue != link.outcome);
    for link in between().chain(&found.links) {
        let mut new: Vec<usize> =
            [link.cue, link.outcome].into_iter().filter(|class| !classes.contains(class)).collect();
        new.dedup();
        if classes.len() + new.len() <= TYPES {
            classes.extend(new);
        }
    }
    let is_shown = |link: &&Link| classes.contains(&link.cue) && classes.contains(&link.outcome);
    let shown: Vec<&Link> = found.links.iter().filter(is_shown).collect();
    let drawn: Vec<&Link> = between().filter(is_shown).take(LINKS).collect();
    let order = graph::order(&classes, &drawn);
    let first = drawn.first().copied().unwrap_or(shown[0]);

    let mut axes = Vec::new();
    let chosen = details(model, first, &mut axes);
    let mut templates = String::new();
    for link in &shown {
        let details = details(model, link, &mut axes);
        templates += &format!("<template id=\"pair-{}-{}\">{details}</template>\n", link.cue, link.outcome);
    }
    let axes: String =
        axes.iter().enumerate().map(|(index, axes)| format!("<g id=\"axes-{index}\">{axes}</g>")).collect();
    let cut = format!("Showing the {} types with the strongest links, of {}.", order.len(), names.len());
    let body = [
        paragraph(
            "Earlier events compete to account for each later one, so a cue that only keeps a cause company earns \
             little. A link is a pattern, not proof of a cause. Choose a cell or an arrow to see its timing.",
        ),
        if order.len() < names.len() { aside(&cut) } else { String::new() },
        columns(&(heat_map(names, &order, &shown, first) + &graph::figure(model, &order, &drawn, first))),
        format!("<div id=\"pair\" aria-live=\"polite\">{chosen}</div>{templates}"),
        format!("<svg class=\"axes\" aria-hidden=\"true\"><defs>{axes}</defs></svg>"),
    ];
    Ok(markup::section("What leads to what", &body.concat()))
}

fn heat_map(names: &[String], order: &[usize], links: &[&Link], chosen: &Link) -> String {
    let label = |class: usize| clipped(&names[class], LABEL);
    let mut cells = String::from("<span></span>");
    cells.extend(order.iter().map(|&outcome| format!("<span class=\"outcome\">{}</span>", label(outcome))));
    for &cue in order {
        cells += &format!("\n<span>{}</span>", label(cue));
        for &outcome in order {
            let Some(link) = links.iter().find(|link| (link.cue, link.outcome) == (cue, outcome)) else {
                continue;
            };
            // The square root keeps small shares visible.
            let heat = if link.strength > 0.0 { 100.0 * link.share.sqrt() } else { 0.0 };
            let share = markup::text(&human::share(link.share));
            let title = format!("{} → {}: {share}", label(cue), label(outcome));
            let choice = choice(link, chosen);
            cells += &format!("<button {choice} style=\"--heat:{heat:.0}%\" title=\"{title}\"></button>");
        }
    }
    format!(
        "<figure><figcaption>Cues (rows) and outcomes (columns)</figcaption>{}<div class=\"heat\" \
         style=\"grid-template-columns:auto repeat({},minmax(0,2.2rem));justify-content:start\">{cells}</div></figure>",
        aside("Colour: how much of the outcome the cue accounts for."),
        order.len()
    )
}

/// A pair in words and as a chart, whose axes join `axes` unless they are there already.
fn details(model: &Model, link: &Link, axes: &mut Vec<String>) -> String {
    let names = model.vocabulary.names();
    let points = curve(model, link.cue, link.outcome);
    let points = points.iter().step_by(points.len().div_ceil(POINTS).max(1));
    let bounded = |lag: f64, factor: f64| (lag, factor.clamp(FACTORS.0, FACTORS.1));
    let mut chart =
        Chart::new("", Axis::time("time since the cue", model.clock), Axis::log("× the usual rate"));
    chart.series.push(Series::new("lift", points.map(|point| bounded(point.lag, point.lift)).collect()));
    let drawing = chart.draw();
    let shared = axes.iter().position(|known| *known == drawing.axes).unwrap_or_else(|| {
        axes.push(drawing.axes);
        axes.len() - 1
    });
    let seen = human::counted(link.support, "time");
    let words = match link.is_evident() {
        true => paragraph(format!("{} That was seen {seen}.", in_words(model.clock, names, link))),
        false => paragraph(
            "This pair is no link of its own: what the curves show may be chance, or the work of other cues.",
        ),
    };
    let key = aside(
        "The chart shows the outcome's rate after the cue, over its usual rate, whatever else came before.",
    );
    let (cue, outcome) = (name(&names[link.cue]), name(&names[link.outcome]));
    let heading = format!("<div><h3>{cue} → {outcome}</h3>{words}{key}</div>");
    columns(&(heading + &chart.frame(&format!("<use href=\"#axes-{shared}\"/>{}", drawing.lines))))
}
