//! What comes next, and when.

use portent_core::event::Clock;
use portent_core::forecast::next::{Options, Row, When, next};
use portent_core::model::file::Needs;
use portent_core::question::{Query, QuerySummary};

use super::{shared, wording};
use crate::error::Result;
use crate::output::{Table, human};
use crate::session::parameters::{Group, one};
use crate::session::{Action, Call, Relation, Verb};

pub(crate) const QUESTION: Verb = Verb {
    name: "next",
    summary: "Say what comes next, and when",
    details: "Each type's probability of being the very next event, and how long from now it would take. The \
        row (nothing) is the chance that the sequence is over, or with ‹within› that it stays quiet so long.",
    examples: &[
        "portent next",
        "portent next --sequence case-17 --within 2d",
        "portent next --all --top 1 -o next.csv",
    ],
    parameters: &[
        Group::of(&[one("top", "N").help("How many rows a sequence; 0 lists every type").default("10")]),
        shared::WHEN,
        shared::QUERY,
    ],
    relations: &[Relation {
        name: "next_event",
        parameters: &["sequence", "within", "at"],
        flags: &[],
        columns: |clock| part(clock, false, &[]),
    }],
    action: Action::Ask(answer, Needs::NextEvent),
};

fn answer(call: &Call) -> Result<Table> {
    let top = call.count("top")?;
    call.query(|query| table(call, query, Options { top, when: shared::when(call, query)? }))
}

fn table(call: &Call, query: &Query, options: Options) -> Result<(Table, QuerySummary)> {
    let clock = query.model.clock;
    let single = query.is_single();
    let mut table = part(clock, single, &[]);
    let mut has_nothing = false;
    let answered = next(query, options, call.progress, |rows| {
        has_nothing |= rows.iter().any(|row| row.candidate.class.is_none());
        table.append(part(clock, single, rows));
    })?;
    let when = match options.when {
        When::Ever => String::new(),
        When::After(wait) => format!(", if it comes in exactly {},", human::duration(clock, wait)),
        When::Within(wait) => format!(" within {}", human::duration(clock, wait)),
    };
    if has_nothing && matches!(options.when, When::Within(_)) {
        let nothing = query.model.vocabulary.nothing();
        table = table.with_note(format!("{nothing} means no event{when}. One may still come later."));
    }
    let subject = wording::subject(&call.arguments.zone, query, &answered);
    Ok((table.with_title(format!("What comes next{when} for {subject}")), answered))
}

fn part(clock: Clock, single: bool, rows: &[Row]) -> Table {
    let wait = |point: usize| move |row: &Row| row.candidate.waits.map(|waits| waits[point]);
    Table::of(clock, rows)
        .text("sequence", |row| &row.origin.sequence)
        .detail_if(single)
        .count("rank", |row| row.rank)
        .detail()
        .text("type", |row| row.kind)
        .share("probability", |row| row.candidate.probability)
        .bar()
        .duration("wait_p10", wait(0))
        .heading("early (10%)")
        .duration("wait_median", wait(1))
        .heading("typical wait")
        .duration("wait_p90", wait(2))
        .heading("late (90%)")
        .time("now", |row| row.origin.now)
        .detail()
        .finish()
}
