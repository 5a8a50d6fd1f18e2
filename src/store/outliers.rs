//! Times that lie far from all others, such as those with a mistyped year.

use portent_core::event::{Clock, DAY, Time, WEEK};
use portent_read::ClockText;
use rusqlite::Connection;

use super::{Summary, time_in};
use crate::error::{Error, Message, Result, message};
use crate::progress::Progress;

/// Up to this many events beyond a long gap are outliers, however close together they lie.
const FEW: usize = 20;
/// Up to this many are outliers too, if they are at most 1% of the log and far sparser than the rest of it.
const MOST: usize = 200;
const THINNER: f64 = 20.0;
/// A long gap is this many times as long as the stretch of the [`FEW`] events before it.
const LONGER: f64 = 10.0;
/// A long gap is also longer than the rest of the log. On a calendar clock that length is clamped to these seconds, so
/// that a weekend is no gap in a young log, and a year is one in an old log.
const CALENDAR_GAP: (f64, f64) = (25.0 * DAY, 180.0 * DAY);
/// At least this many events must remain, and this many for each outlier.
const LEAST_REST: usize = 4;
/// Up to this many events may lie ahead of a busy log, beyond a gap that would have held this many at its latest pace.
const AHEAD: usize = 5;
const BUSY: usize = 50;
/// How many events at each end are looked at.
pub(crate) const EXTREMES: usize = MOST + FEW + 1;

/// An event at one end of the log.
pub(crate) struct Extreme {
    pub time: Time,
    pub sequence: String,
    pub kind: String,
}

/// Sets the log's `start` and `now`, and warns of each end that has outliers. Now is the time of the latest export, if
/// one was stated, unless later events `may_pass` it.
pub(super) fn set_span(
    connection: &Connection,
    log: &Summary,
    may_pass: bool,
    progress: &dyn Progress,
) -> Result<()> {
    let earliest = extremes(connection, "first_time", "ASC")?;
    let latest = extremes(connection, "last_time", "DESC")?;
    let advice =
        |side: &str, edge: &str| message!("«forget {side}={edge}» removes what is mistyped.", side, edge);
    let clock = log.clock;
    let (early, mut late) = count_at_ends(clock, log.events, &earliest, &latest);
    let start = earliest[early].time;
    let times: Vec<Time> = latest[late..].iter().map(|event| event.time).collect();
    for count in (1..=AHEAD.min(times.len() - 1)).rev() {
        if is_ahead(connection, clock, start, times[count - 1], &times[count..])? {
            late += count;
            break;
        }
    }
    let last = latest[late].time;
    let as_of = log.as_of.filter(|&as_of| !may_pass || as_of >= last);
    if let Some(as_of) = as_of {
        late = latest.partition_point(|event| event.time > as_of);
        if as_of < start {
            return Err(Error::data("‹as_of› lies before the log's first event")
                .with_fix("give the time at which the export was taken"));
        }
        let times: Vec<Time> = latest[late..].iter().map(|event| event.time).collect();
        if is_ahead(connection, clock, start, as_of, &times)? {
            progress.warn(message!(
                "the log has been silent from {last} to the time of the latest export, {as_of}, far longer than ever \
                 before. If the export lacks its latest events, or ‹as_of› was too late, every chance and total will be \
                 too low.",
                as_of = clock.format_time(as_of),
                last = clock.format_time(times[0])
            ));
        }
    }
    let now = as_of.unwrap_or(last);
    warn(clock, [(&earliest[..early], start), (&latest[..late], now)], as_of.is_some(), &advice, progress);
    let times = (start.number(), now.number(), as_of.map(Time::number));
    connection.execute("UPDATE log SET start = ?1, now = ?2, as_of = ?3", times)?;
    Ok(())
}

/// Whether a time lies ahead of a busy log, whose latest `times` run inwards: the gap would have held many events, and
/// is twice as long as any that the log has had.
fn is_ahead(connection: &Connection, clock: Clock, start: Time, time: Time, times: &[Time]) -> Result<bool> {
    if times.len() <= BUSY || times[0] == start {
        return Ok(false);
    }
    let edge = times[0];
    let gap = clock.between(edge, time);
    // The pace must hold up to the very edge, or else the log is only thinning out.
    let is_busy = |events: usize| gap * events as f64 > BUSY as f64 * clock.between(times[events], edge);
    // A log that has yet to show a weekend may be having its first.
    let may_be_weekend =
        clock == Clock::Calendar && clock.between(start, edge) < 2.0 * WEEK && gap < 4.0 * DAY;
    if may_be_weekend || !is_busy(FEW / 2) || !is_busy(times.len() - 1) {
        return Ok(false);
    }
    let select = "SELECT ifnull(max(step), 0) <= 4 FROM (
             SELECT slot - lag(slot) OVER (ORDER BY slot) AS step FROM (
                 SELECT DISTINCT CAST((time - ?1) / ?3 AS INTEGER) AS slot FROM log_event WHERE time BETWEEN ?1 AND ?2))";
    let eighth = (time.number() - edge.number()) / 8.0;
    Ok(connection.query_row(select, (start.number(), edge.number(), eighth), |row| row.get(0))?)
}

/// Ends a warning, given "before" or "after" and the edge of the log there.
type Advice<'a> = &'a dyn Fn(&str, &str) -> Message;

/// A log's first and last time, outliers aside. Each list runs inwards from its end of a log of this many events.
pub(crate) fn span(
    clock: Clock,
    events: u64,
    earliest: &[Extreme],
    latest: &[Extreme],
    advice: Advice,
    progress: &dyn Progress,
) -> (Time, Time) {
    let (early, late) = count_at_ends(clock, events, earliest, latest);
    let (start, now) = (earliest[early].time, latest[late].time);
    warn(clock, [(&earliest[..early], start), (&latest[..late], now)], false, advice, progress);
    (start, now)
}

/// How many of the earliest events are outliers, and how many of the latest.
fn count_at_ends(clock: Clock, events: u64, earliest: &[Extreme], latest: &[Extreme]) -> (usize, usize) {
    let count = |own: &[Extreme], other: &[Extreme]| {
        let times: Vec<Time> = own.iter().map(|event| event.time).collect();
        // Outliers at the other end must not make the log look longer.
        let other_end = other[FEW.min(events as usize / FEW)].time;
        count_outliers(clock, &times, other_end, events as usize)
    };
    let late = count(latest, earliest);
    let early = Some(count(earliest, latest)).filter(|early| ((early + late) as u64) < events);
    (early.unwrap_or(0), late)
}

/// Warns of the outliers at the start and at the end, each given with the log's edge there. `is_stated` says that the
/// end is the time of an export.
fn warn(
    clock: Clock,
    ends: [(&[Extreme], Time); 2],
    is_stated: bool,
    advice: Advice,
    progress: &dyn Progress,
) {
    for ((outliers, edge), (side, is_stated)) in
        ends.into_iter().zip([("before", false), ("after", is_stated)])
    {
        if !outliers.is_empty() {
            progress.warn(warning(clock, outliers, side, edge, is_stated, advice));
        }
    }
}

/// The events nearest one end, the outermost first. They lie in the sequences that reach farthest.
fn extremes(connection: &Connection, end: &str, direction: &str) -> Result<Vec<Extreme>> {
    let wanted = EXTREMES;
    let mut sequences = connection
        .prepare(&format!("SELECT id, name FROM log_sequence ORDER BY {end} {direction} LIMIT {wanted}"))?;
    let mut events = connection.prepare(&format!(
        "SELECT time, (SELECT name FROM log_type WHERE id = type_id) FROM log_event
         WHERE sequence_id = ?1 ORDER BY time {direction} LIMIT {wanted}"
    ))?;
    let is_outside = |one: Time, other: Time| if direction == "ASC" { one <= other } else { one >= other };
    let mut found: Vec<Extreme> = Vec::new();
    for sequence in sequences.query_map([], |row| Ok((row.get::<_, u32>(0)?, row.get::<_, String>(1)?)))? {
        let (id, sequence) = sequence?;
        for event in events.query_map([id], |row| Ok((time_in(row, 0)?, row.get(1)?)))? {
            let (time, kind) = event?;
            let place = found.partition_point(|other| is_outside(other.time, time));
            if place == wanted {
                break;
            }
            found.insert(place, Extreme { time, sequence: sequence.clone(), kind });
            found.truncate(wanted);
        }
    }
    Ok(found)
}

/// How many of `times`, which run inwards from one end of a log of `events`, are outliers.
fn count_outliers(clock: Clock, times: &[Time], other_end: Time, events: usize) -> usize {
    let apart = |one: Time, other: Time| clock.between(one, other).abs();
    let mut outliers = 0;
    for count in 1..times.len().min(MOST + 1) {
        let rest = events - count;
        if rest < LEAST_REST.max(count * LEAST_REST) {
            break;
        }
        let edge = times[count];
        let span = apart(edge, other_end);
        let gap = apart(times[count - 1], edge);
        let least = if clock == Clock::Calendar { span.clamp(CALENDAR_GAP.0, CALENDAR_GAP.1) } else { span };
        let stretch = apart(edge, times[(count + FEW).min(times.len() - 1)]);
        let group = count - outliers;
        let spacing = apart(times[outliers], times[count - 1]) / group as f64;
        let is_thin = 100 * count <= events && spacing > THINNER * span / rest as f64;
        if least > 0.0 && gap > least && gap > LONGER * stretch && (group <= FEW || is_thin) {
            outliers = count;
        }
    }
    outliers
}

fn warning(
    clock: Clock,
    outliers: &[Extreme],
    side: &str,
    edge: Time,
    is_stated: bool,
    advice: Advice,
) -> Message {
    let describe = |event: &Extreme| {
        format!("{} ({:?} in {:?})", clock.format_time(event.time), event.kind, event.sequence)
    };
    let mut examples: Vec<String> = outliers.iter().take(3).map(describe).collect();
    examples.extend(outliers.get(3).map(|_| "…".to_owned()));
    let events = match outliers.len() {
        1 => "1 event lies".to_owned(),
        EXTREMES => format!("At least {EXTREMES} events lie"),
        count => format!("{count} events lie"),
    };
    let edge = clock.format_time(edge);
    let effect = if side == "after" { "The log's \"now\" stays at" } else { "The rest of the log begins at" };
    let place =
        if is_stated { "after the time of the export".to_owned() } else { format!("far {side} all others") };
    let finding = format!("{events} {place}: {}. {effect} {edge}.", examples.join(", "));
    let advice = if is_stated {
        "They are learned once a later ‹as_of› has passed them.".into()
    } else {
        advice(side, &edge)
    };
    Message::join([finding.into(), advice], " ")
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The late outliers among a thousand events, one each unit of time, and these.
    fn outliers(later: impl IntoIterator<Item = f64>) -> usize {
        let mut times: Vec<Time> = (0..1000).map(f64::from).chain(later).map(Time::from_number).collect();
        times.sort_by(|one, other| other.cmp(one));
        count_outliers(Clock::Plain, &times, Time::from_number(0.0), times.len())
    }

    #[test]
    fn stray_times_are_outliers_and_a_resumption_is_not() {
        assert_eq!(outliers([]), 0);
        assert_eq!(outliers([1500.0]), 0);
        assert_eq!(outliers([5000.0]), 1);
        assert_eq!(outliers([5000.0, 5001.0, 9000.0, 1e9]), 4);
        assert_eq!(outliers((5000..5050).map(f64::from)), 0);
        assert_eq!(outliers((5000..5050).map(f64::from).chain([1e6])), 1);
    }
}
