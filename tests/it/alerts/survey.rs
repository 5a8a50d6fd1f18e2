//! How often a planted fault is listed first, and how many alerts a sound log raises. The logs are many, so
//! this calls the core, with no store between.

use portent_core::event::{Clock, Log, Record, SliceLog, Time};
use portent_core::insight::surprises::{self, Awaited, BURST_THRESHOLD, Burst, Overdue, Search};
use portent_core::model::Model;
use portent_core::progress::Silent;
use portent_core::train::{Options, train};

use super::system::{Background, DAY, END, HOUR, MINUTE, START, System};

fn time(seconds: f64) -> Time {
    Time::from_micros(((START + seconds) * 1e6) as i64)
}

fn log(system: &System, known: Option<&SliceLog>) -> SliceLog {
    let records: Vec<Record> = (system.events.iter())
        .map(|event| Record { sequence: &event.host, time: time(event.time), kind: &event.kind })
        .collect();
    SliceLog::new(Clock::Calendar, &records, &known.map(|log| log.types().unwrap()).unwrap_or_default())
}

fn bursts(system: &System) -> Vec<Burst> {
    let mut found = surprises::bursts(&log(system, None), &Default::default(), &Search::default(), &Silent)
        .unwrap()
        .bursts;
    found.retain(|burst| burst.surprise >= BURST_THRESHOLD);
    found
}

/// Each row, and whether it is an alert.
fn overdue(log: &SliceLog, model: &Model, at: f64) -> Vec<(Overdue, bool)> {
    let search = Search { at: Some(time(at)), ..Search::default() };
    let found = surprises::overdue(log, model, &search, &Silent).unwrap();
    found.overdue.iter().map(|row| (row.clone(), row.surprise >= found.threshold)).collect()
}

/// Whether a storm of errors, planted at random, is an alert, is listed first, and is one row.
pub fn finds_storm(background: Background, seed: u64, length: f64, events: usize) -> bool {
    let mut system = System::new(background, seed);
    let start = system.between(0.0, END - length).floor();
    system.storm(0, "error", start, length, events);
    let is_storm = |burst: &&Burst| burst.start <= time(start + length) && burst.end >= time(start);
    let found = bursts(&system);
    found.first().is_some_and(|first| is_storm(&first)) && found.iter().filter(is_storm).count() == 1
}

pub fn false_bursts(background: Background, seed: u64) -> usize {
    bursts(&System::new(background, seed)).len()
}

#[derive(Debug)]
pub struct OverdueTrial {
    /// How many different waits raise an alert in the sound log.
    pub false_alerts: usize,
    /// Whether a missed backup is listed first three hours after it was due.
    pub is_first: bool,
    /// After how many whole hours it is an alert, if within a day.
    pub hours_to_alert: Option<u32>,
}

/// The sound log is checked every so many hours. The model learns its first half.
pub fn overdue_trial(background: Background, seed: u64, hours: usize) -> OverdueTrial {
    let mut system = System::new(background, seed);
    let sound = log(&system, None);
    let options = Options { holdout: Some(0.5), ..Options::default() };
    let model = train(&sound, None, &options, &Silent).unwrap().model;
    let checks = (1..=(END / HOUR) as usize).step_by(hours);
    let alerts = checks.flat_map(|hour| overdue(&sound, &model, hour as f64 * HOUR)).filter(|row| row.1);
    let mut waits: Vec<_> = alerts.map(|(row, _)| (row.sequence, row.last_time)).collect();
    waits.sort();
    waits.dedup();

    let day = system.between(14.0, 60.0) as u32;
    system.miss("backup", day);
    let faulty = log(&system, Some(&sound));
    let backup = sound.types().unwrap().into_iter().find(|kind| kind.name == "backup").unwrap().id;
    let due = f64::from(day) * DAY + 2.0 * HOUR + 10.0 * MINUTE;
    // Whether it is an alert, if it is listed first.
    let first = |hours: u32| {
        let (row, is_alert) = overdue(&faulty, &model, due + f64::from(hours) * HOUR).into_iter().next()?;
        (row.awaited == Awaited::Type(backup) && row.sequence.as_deref() == Some("host-0"))
            .then_some(is_alert)
    };
    OverdueTrial {
        false_alerts: waits.len(),
        is_first: first(3).is_some(),
        hours_to_alert: (1..24).find(|&hours| first(hours) == Some(true)),
    }
}
