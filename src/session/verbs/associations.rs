//! The links between types: one row a pair, one row a lag, or a graph.

use std::borrow::Cow;
use std::collections::BTreeMap;

use portent_core::event::Clock;
use portent_core::insight::associations::{Link, Links, Selection, curve, links};
use portent_core::model::Model;
use portent_core::model::file::Needs;

use crate::error::Result;
use crate::output::{Table, human};
use crate::session::parameters::{Choices, Group, choice, flag, one};
use crate::session::{Action, Call, Relation, Verb};

pub(crate) const QUESTION: Verb = Verb {
    name: "associations",
    summary: "Show what leads to what, and after how long",
    details: "One row a cue and outcome, ranked by what the cue tells about the outcome beyond all other cues. \
        The cue `accounts for` a share of the outcome's events, which is the column `share`. Files and SQL also \
        hold `lift`, `credit` and `effect`: factors on the outcome's rate by the pairwise, credit and fitted \
        predictors, where 1 means no effect.",
    examples: &[
        "portent associations --outcome escalated",
        "portent associations --cue resolved --outcome closed --curves",
        "portent associations --graph mermaid",
    ],
    parameters: &[Group::of(&[
        one("cue", "TYPE").help("Only links from this type"),
        one("outcome", "TYPE").help("Only links to this type"),
        one("top", "N").help("How many pairs; 0 lists every one").default("20"),
        flag("curves").help("Give each pair's lift and credit at every lag, one row a lag"),
        choice("graph", "LANGUAGE", LANGUAGES)
            .help("Write a graph in this language instead, without the links that may be chance")
            .conflicts(&["curves"]),
    ])],
    relations: &[Relation {
        name: "associations",
        parameters: &[],
        flags: &[],
        columns: |clock| pairs(clock, &[], &Links::default()),
    }],
    action: Action::Ask(answer, Needs::All),
};

const LANGUAGES: Choices = &[("dot", "Graphviz"), ("mermaid", "Mermaid, which Markdown viewers draw")];

fn answer(call: &Call) -> Result<Table> {
    let model = call.model;
    let selection =
        Selection { cue: call.text("cue"), outcome: call.text("outcome"), top: call.count("top")? };
    let found = links(call.log()?, model, &selection, call.progress)?;
    let table = match call.arguments.has("curves") {
        true => curves(model, &found.links),
        false => pairs(model.clock, model.vocabulary.names(), &found),
    };
    let table = table.with_diagnostics(call.context.staleness(None)?);
    Ok(match call.arguments.choice("graph", &[dot, mermaid]) {
        Some(graph) => table.without_notes().with_document(graph(model, found.believable())),
        None => table,
    })
}

/// `"paid" accounts for 85% of the "shipped" events, which typically come 20m after it.`
pub(crate) fn in_words(clock: Clock, names: &[String], link: &Link) -> String {
    format!(
        "\"{}\" accounts for {} of the \"{}\" events, which typically come {} after it.",
        human::printable(&names[link.cue]),
        human::share(link.share),
        human::printable(&names[link.outcome]),
        human::duration(clock, link.lag),
    )
}

/// Builds one row for each pair, strongest first.
fn pairs(clock: Clock, names: &[String], found: &Links) -> Table {
    let links = &found.links;
    let doubtful = links.iter().filter(|link| !link.is_evident()).count();
    let last = human::counted(doubtful as u64, "link");
    let doubt = match doubtful {
        0 => None,
        _ if doubtful == links.len() => {
            Some("None of these links is stronger than chance could make it.".into())
        }
        _ => Some(format!("The last {last} may be chance, or repeat what other cues say.")),
    };
    let sampled = found
        .sampled
        .map(|events| format!("Ranked on an even sample of {}.", human::counted(events, "event")));
    let mut title = "What leads to what, strongest link first".to_owned();
    if let Some(first) = links.first().filter(|link| link.is_evident()) {
        title += &format!("\n{}", in_words(clock, names, first));
    }
    Table::of(clock, links)
        .text("cue", |link| &names[link.cue])
        .text("outcome", |link| &names[link.outcome])
        .duration("lag", |link| link.lag)
        .heading("typical lag")
        .factor("lift", |link| link.lift)
        .detail()
        .factor("credit", |link| link.credit)
        .detail()
        .count("support", |link| link.support)
        .heading("times seen")
        .factor("effect", |link| link.effect)
        .detail()
        .share("share", |link| link.share)
        .heading("accounts for")
        .bar()
        .number("strength", |link| link.strength)
        .detail()
        .count("rank", |link| link.rank)
        .detail()
        .finish()
        .with_title(title)
        .with_notes(sampled.into_iter().chain(doubt))
}

/// Builds one row for each link and lag.
fn curves(model: &Model, links: &[Link]) -> Table {
    let names = model.vocabulary.names();
    let part = |links: &[Link]| {
        let points = links.iter().flat_map(|link| {
            curve(model, link.cue, link.outcome).into_iter().map(move |point| (link, point))
        });
        Table::of(model.clock, &points.collect::<Vec<_>>())
            .text("cue", |(link, _)| &names[link.cue])
            .text("outcome", |(link, _)| &names[link.outcome])
            .duration("lag", |(_, point)| point.lag)
            .factor("lift", |(_, point)| point.lift)
            .bar()
            .factor("credit", |(_, point)| point.credit)
            .count("support", |(_, point)| point.pairs.round() as u64)
            .finish()
    };
    let mut table = part(&[]);
    for links in links.chunks(256) {
        table.append(part(links));
    }
    table
}

/// The classes that the links join, each with its name.
fn nodes<'a>(model: &'a Model, links: &[Link]) -> BTreeMap<usize, Cow<'a, str>> {
    let classes = links.iter().flat_map(|link| [link.cue, link.outcome]);
    classes.map(|class| (class, human::printable(&model.vocabulary.names()[class]))).collect()
}

fn dot(model: &Model, links: &[Link]) -> String {
    let mut graph = "digraph associations {\n  node [shape=box, style=rounded];\n".to_owned();
    for (class, name) in nodes(model, links) {
        let name = name.replace('&', "&amp;").replace('\\', "\\\\").replace('"', "\\\"");
        graph += &format!("  n{class} [label=\"{name}\"];\n");
    }
    for Link { cue, outcome, lag, share, .. } in links {
        let lag = human::duration(model.clock, *lag);
        graph += &format!("  n{cue} -> n{outcome} [label=\" {lag}\", penwidth={:.1}];\n", 1.0 + 2.0 * share);
    }
    graph + "}\n"
}

fn mermaid(model: &Model, links: &[Link]) -> String {
    // Mermaid reads quotes, HTML and Markdown in labels, so punctuation goes by its number.
    let spell = |letter: char| match letter.is_ascii_punctuation() && !matches!(letter, '_' | '-' | '.') {
        true => format!("#{};", u32::from(letter)),
        false => letter.into(),
    };
    let mut graph = "flowchart TD\n".to_owned();
    for (class, name) in nodes(model, links) {
        graph += &format!("  n{class}[\"{}\"]\n", name.chars().map(spell).collect::<String>());
    }
    for Link { cue, outcome, lag, .. } in links {
        graph += &format!("  n{cue} -->|\"{}\"| n{outcome}\n", human::duration(model.clock, *lag));
    }
    graph
}
