//! The strongest links as an arc diagram: types in a column, with arrows curving beside it.
//! No label can hide another, whatever the graph.

use portent_core::insight::associations::Link;
use portent_core::model::Model;

use crate::output::html::markup::{aside, clipped, name, text};
use crate::output::human;

const WIDTH: f64 = 460.0;
const BOX: f64 = 170.0;
const ROW: f64 = 26.0;
/// The most characters that fit in a box.
const LABEL: usize = 24;

/// The classes in an order in which the strongest links run downwards, and chains stay together.
pub(super) fn order(classes: &[usize], links: &[&Link]) -> Vec<usize> {
    // Take the links strongest first, and keep those that do not close a cycle.
    let mut forward: Vec<(usize, usize)> = Vec::new();
    for link in links {
        let mut reached = Vec::new();
        descend(link.outcome, &forward, &mut reached);
        if !reached.contains(&link.cue) {
            forward.push((link.cue, link.outcome));
        }
    }
    let is_linked = |class: &&usize| links.iter().any(|link| [link.cue, link.outcome].contains(class));
    let is_source = |class: &&usize| forward.iter().all(|&(_, outcome)| outcome != **class);
    let mut finished = Vec::new();
    for &source in classes.iter().rev().filter(is_linked).filter(is_source) {
        descend(source, &forward, &mut finished);
    }
    finished.into_iter().rev().chain(classes.iter().filter(|class| !is_linked(class)).copied()).collect()
}

/// Adds a class to `finished`, after all that it leads to. The links must have no cycle.
fn descend(class: usize, links: &[(usize, usize)], finished: &mut Vec<usize>) {
    if !finished.contains(&class) {
        for link in links.iter().filter(|link| link.0 == class) {
            descend(link.1, links, finished);
        }
        finished.push(class);
    }
}

/// Links that run down are drawn on the right, and those that run back up on the left.
pub(super) fn figure(model: &Model, order: &[usize], links: &[&Link], chosen: &Link) -> String {
    if links.is_empty() {
        return aside("No type was found to lead to another.");
    }
    let names = model.vocabulary.names();
    let is_linked = |class: &usize| links.iter().any(|link| [link.cue, link.outcome].contains(class));
    let rows: Vec<usize> = order.iter().copied().filter(is_linked).collect();
    let middle = |class: usize| ROW * (rows.iter().position(|&row| row == class).unwrap_or(0) as f64 + 0.5);
    let height = ROW * rows.len() as f64;
    let centre = WIDTH / 2.0;
    let mut svg = String::new();
    for link in links {
        let side = (middle(link.outcome) - middle(link.cue)).signum();
        let from = middle(link.cue) + 5.0 * side;
        let to = middle(link.outcome) - 4.0 * side;
        let edge = centre + side * BOX / 2.0;
        let neck = centre + side * (BOX / 2.0 + 7.0);
        let bend = neck + side * (WIDTH - BOX) * 0.6 * ((to - from).abs() / height.max(12.0 * ROW)).powf(0.7);
        let arc = format!("M{edge} {from}C{bend:.0} {from} {bend:.0} {to} {neck} {to}");
        let lag = text(&human::duration(model.clock, link.lag));
        svg += &format!(
            "<g {}><title>{} → {}, after {lag}</title><path class=\"grip\" d=\"{arc}\"/>\
             <path d=\"{arc}\" stroke-width=\"{:.1}\"/><path class=\"head\" d=\"M{edge} {to}L{neck} {}v9z\"/></g>\n",
            choice(link, chosen),
            name(&names[link.cue]),
            name(&names[link.outcome]),
            1.0 + 2.0 * link.share,
            to - 4.5,
        );
    }
    for &class in &rows {
        let left = centre - BOX / 2.0;
        let y = middle(class);
        let label = clipped(&names[class], LABEL);
        svg += &format!(
            "<rect x=\"{left}\" y=\"{}\" width=\"{BOX}\" height=\"21\" rx=\"6\"/><text x=\"{centre}\" y=\"{y}\">{label}</text>\n",
            y - 10.5
        );
    }
    format!(
        "<figure><figcaption>The {} between types</figcaption>{}<svg class=\"graph\" viewBox=\"0 0 {WIDTH} {height}\">{svg}</svg></figure>",
        human::counted(links.len() as u64, "strongest link"),
        aside("Arrows run down on the right, and back up on the left."),
    )
}

/// The attributes that let the page's script choose a pair.
pub(super) fn choice(link: &Link, chosen: &Link) -> String {
    format!("data-pair=\"{}-{}\" aria-pressed=\"{}\"", link.cue, link.outcome, link.rank == chosen.rank)
}
