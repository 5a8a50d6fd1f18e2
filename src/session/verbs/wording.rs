//! Phrases that the titles and notes of several questions share.

use jiff::tz::TimeZone;
use portent_core::event::{Clock, DAY, Tail, WEEK};
use portent_core::forecast::Sampling;
use portent_core::model::Model;
use portent_core::question::{Outcome, Query, QuerySummary, Sequences, Target};

use crate::error::{Message, message};
use crate::output::human;
use crate::session::Call;

/// `"case-17" at 2024-03-01 14:05:00, quiet for 3h` or `1,200 sequences at 2024-03-01 14:05:00`.
pub(crate) fn subject(zone: &TimeZone, query: &Query, answered: &QuerySummary) -> String {
    let clock = query.model.clock;
    let mut subject = match &answered.only {
        Some(only) => {
            let last = only.events.last().map_or("", |event| query.types.name(event.kind));
            let since = if only.silence > 0.0 {
                format!(", {} after \"{last}\"", human::duration(clock, only.silence))
            } else if query.options.supposed.is_empty() {
                format!(", just after \"{last}\"")
            } else {
                String::new()
            };
            format!("sequence \"{}\" at {}{since}", only.sequence, human::local_time(clock, zone, only.now))
        }
        None => {
            let is_open = matches!(query.options.sequences, Sequences::Open | Sequences::Unended);
            let noun = if is_open && !query.model.ends.is_endless { "open sequence" } else { "sequence" };
            let now = match (query.options.at, query.model.tail) {
                (None, Tail::Cut) => "their last events".to_owned(),
                (at, _) => human::local_time(clock, zone, at.unwrap_or(query.summary.now)),
            };
            format!("{} at {now}", human::counted(answered.sequences, noun))
        }
    };
    if !query.options.supposed.is_empty() {
        subject += &format!(", if {} happened now", query.options.supposed.join(" and "));
    }
    subject += &conditions(query);
    for (name, value) in &query.options.set {
        subject += &format!(", with {name} = {value}");
    }
    // A line break in a name would end the title.
    human::printable(&subject).into_owned()
}

/// `, where team = billing`, or nothing if the query has no conditions.
pub(crate) fn conditions(query: &Query) -> String {
    let each: Vec<_> =
        query.options.conditions.iter().map(|(name, value)| format!("{name} = {value}")).collect();
    if each.is_empty() { String::new() } else { format!(", where {}", each.join(", ")) }
}

/// Warns if a question is asked so long after the log's end that the export may only be old.
pub(crate) fn of_late_now(call: &Call, query: &Query) -> Option<Message> {
    let (clock, log) = (query.model.clock, &query.summary);
    let (gap, span) = (clock.between(log.now, query.options.at?), clock.between(log.start, log.now));
    // A weekend's silence is no sign, and nor is one in which few events were to be expected.
    let quiet = if clock == Clock::Calendar && span > WEEK { 2.7 * DAY } else { span / 50.0 };
    (call.events.is_none() && gap > quiet && log.events as f64 * gap > 30.0 * span).then(|| {
        message!(
            "The log ends {gap} before ‹at›, and that time counts as one in which nothing happened, which lowers \
             this answer. If the export is only old, «ingest» a newer one, or leave ‹at› out.",
            gap = human::duration(clock, gap)
        )
    })
}

/// Warns if the log is too short to show this far ahead, and says what is assumed past what it shows.
pub(crate) fn of_extension(model: &Model, outcome: Option<&Outcome<usize>>, horizon: f64) -> Option<Message> {
    let survival = model.survival.as_ref().filter(|own| own.is_beyond(horizon))?;
    let [shown, longest] =
        [survival.horizon(), survival.longest_chance()].map(|own| human::duration(model.clock, own));
    let is_inferred_end = !model.ends.is_declared && outcome.is_some_and(|own| own.target == Target::End);
    Some(Message::from(match survival.obeys_laws() && !is_inferred_end {
        true => format!(
            "The log can show only {shown} ahead. Past that, each rate is extended as a power law that never rises, \
             and a chance stops growing at {longest}. Take what lies so far ahead as a guess."
        ),
        false => format!(
            "The log can show only {shown} ahead. A chance is that of so long, and may be too low for longer; so may a wait."
        ),
    }))
}

/// Warns if any paths were stopped at the limit on their events.
pub(crate) fn capped(paths: u64, sampling: Sampling) -> Option<Message> {
    let events = human::counted(sampling.max_events as u64, "event");
    (paths > 0).then(|| {
        message!(
            "Capped {paths} at {events} before the horizon, so later counts are too low. Shorten ‹horizon› or raise ‹max_events›.",
            events, paths = human::counted(paths, "path")
        )
    })
}

/// The warnings for the survival model's chances this far ahead, which may be those of one `outcome`.
pub(crate) fn doubts(model: &Model, outcome: Option<&Outcome<usize>>, horizon: f64) -> Vec<Message> {
    let Some(survival) = &model.survival else { return Vec::new() };
    let mut warnings = Vec::from_iter(of_extension(model, outcome, horizon));
    if !survival.obeys_laws() {
        warnings.push(Message::from(
            "Version 0.1 trained this model, so its chances may contradict each other. «train fresh» replaces it.",
        ));
    }
    warnings
}

/// The warnings for counts this far ahead, of which so many simulated `paths` were capped.
pub(crate) fn of_counts(query: &Query, sampling: Sampling, paths: u64, horizon: f64) -> Vec<Message> {
    let is_survival = !sampling.simulates(query.model, query.predictor);
    capped(paths, sampling)
        .into_iter()
        .chain(if is_survival { doubts(query.model, None, horizon) } else { Vec::new() })
        .collect()
}
