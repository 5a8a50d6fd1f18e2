//! The causes of a prediction in words, for `outcome`, `explain` and `drivers`.

use portent_core::event::{AttributeKind, Time};
use portent_core::forecast::outcome::Row;
use portent_core::insight::Cause;
use portent_core::insight::reasons::reasons;
use portent_core::question::{Outcome, Query};

use crate::error::Result;
use crate::output::table::Builder;
use crate::output::{Table, attributes, human};
use crate::session::Call;

/// Each row's main reasons, with how many points each moves its chance, or with `miss` its risk.
pub(super) fn of_rows(
    call: &Call,
    query: &Query,
    outcome: &Outcome<usize>,
    rows: &[Row],
) -> Result<Vec<String>> {
    let names: Vec<&str> = rows.iter().map(|row| row.sequence.as_str()).collect();
    let all = reasons(query, outcome, &names, call.progress)?;
    let scale = if call.arguments.has("miss") { -100.0 } else { 100.0 };
    let of_row = |row: &Row| {
        let own = all.get(&row.sequence).into_iter().flatten();
        let said = own.map(|&(cause, change)| {
            format!("{} [{:+}]", words(query, cause, row.now), (scale * change).round())
        });
        said.collect::<Vec<_>>().join("; ")
    };
    Ok(rows.iter().map(of_row).collect())
}

pub(super) fn guide(is_miss: bool) -> String {
    let figure = if is_miss { "risk" } else { "chance" };
    format!(
        "A number in brackets is the points of {figure} that a reason adds, by the model. It is no proof of cause."
    )
}

/// Finishes a table, with the column of reasons if there are any.
pub(super) fn finish(table: Builder<Row>, reasons: Option<&[String]>) -> Table {
    let Some(reasons) = reasons else { return table.finish() };
    let of_sequence: foldhash::HashMap<&str, &String> =
        table.rows.iter().map(|row| row.sequence.as_str()).zip(reasons).collect();
    table
        .optional_text("reasons", |row| {
            Some(of_sequence[row.sequence.as_str()]).filter(|own| !own.is_empty())
        })
        .finish()
}

/// A cause as one would say it at this time: `silent for 4d (usually 6h)`.
pub(super) fn words(query: &Query, cause: Cause, now: Time) -> String {
    let model = query.model;
    let duration = |length: f64| human::rough_duration(model.clock, length);
    let ago = |time: Time| match model.clock.between(time, now) {
        0.0 => "just now".to_owned(),
        ..0.0 => format!("in {}", duration(model.clock.between(now, time))),
        length => format!("{} ago", duration(length)),
    };
    let times = |count: usize| if count == 1 { "once".to_owned() } else { format!("{count} times") };
    match cause {
        Cause::Event(event) => format!("{} {}", query.types.name(event.kind), ago(event.time)),
        Cause::Repeats(count, event) => format!("{} {}", query.types.name(event.kind), times(count)),
        Cause::Value(index, code, time) => {
            let attribute = &model.attributes.used[index];
            let (name, value) = (&attribute.name, attributes::value(model, attribute, code));
            match model.rounded(attribute, code) {
                Some((later, _)) if attribute.kind == AttributeKind::Time => {
                    format!("{name} {}", ago(model.clock.after(time, later)))
                }
                Some((_, false)) => format!("{name} = about {value}"),
                _ => format!("{name} = {value}"),
            }
        }
        Cause::Changes(index, count, _) => {
            format!("{} changed {}", model.attributes.used[index].name, times(count))
        }
        Cause::Silence { length, usual } => {
            let only = if length < usual { "only " } else { "" };
            format!("silent for {only}{} (usually {})", duration(length), duration(usual))
        }
        Cause::TimeLeft { left, .. } if left < 0.0 => format!("{} past its limit", duration(-left)),
        Cause::TimeLeft { left, whole } => format!("{} left of {}", duration(left), duration(whole)),
        Cause::BaseRate => "(base rate)".to_owned(),
        Cause::Rest => "(other events)".to_owned(),
    }
}
