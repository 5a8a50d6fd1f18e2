//! Sixty days of a system's log, with backgrounds of many kinds, and the faults to plant in it.

use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub const MINUTE: f64 = 60.0;
pub const HOUR: f64 = 3600.0;
pub const DAY: f64 = 86_400.0;
pub const END: f64 = 60.0 * DAY;
/// Monday 2025-01-06, in seconds since 1970.
pub const START: f64 = 1_736_121_600.0;

/// How ordinary events come.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Background {
    Steady,
    DailyRhythm,
    /// Twenty times as many from 9 to 17 on weekdays.
    OfficeHours,
    /// Each day has a level of its own.
    Drifting,
    /// In clusters of geometric size, four on average.
    Clustered,
    /// Singly, and about once a day in a cluster of 5 to 15.
    Retries,
    /// A Hawkes process: each event brings 0.6 more, within minutes.
    SelfExciting,
    /// In clusters whose size has a Pareto tail of index 2.
    HeavyTailed,
    /// With log-normal gaps, from seconds to days.
    LongGaps,
    /// Singly, and 50 within ten minutes each night.
    NightlyBatch,
    /// Clustered, with 100 types by Zipf's law.
    ManyTypes,
    /// A daily rhythm, on 50 hosts.
    ManyHosts,
}

impl Background {
    pub const ALL: [Self; 12] = [
        Self::Steady,
        Self::DailyRhythm,
        Self::OfficeHours,
        Self::Drifting,
        Self::Clustered,
        Self::Retries,
        Self::SelfExciting,
        Self::HeavyTailed,
        Self::LongGaps,
        Self::NightlyBatch,
        Self::ManyTypes,
        Self::ManyHosts,
    ];
}

#[derive(Debug, Clone)]
pub struct Event {
    pub host: String,
    /// Seconds from [`START`].
    pub time: f64,
    pub kind: String,
}

#[derive(Clone)]
pub struct System {
    pub random: Xoshiro256PlusPlus,
    pub events: Vec<Event>,
}

impl System {
    /// Beside the background, each host has a nightly `backup`, and the first a `report` on weekdays.
    pub fn new(background: Background, seed: u64) -> Self {
        let mut system = Self::empty(seed);
        let hosts = if background == Background::ManyHosts { 50 } else { 1 + seed as usize % 3 };
        let types = if background == Background::ManyTypes { 100 } else { 5 };
        for host in 0..hosts {
            let levels: Vec<f64> = (0..60).map(|_| 3f64.powf(system.between(-1.0, 0.0))).collect();
            for rank in 1..=types {
                let kind = if rank == 3 { "error".to_owned() } else { format!("message {rank}") };
                for time in system.times(background, 90.0 / (rank * hosts) as f64, &levels) {
                    system.push(host, time, &kind);
                }
            }
            for day in 0..60 {
                let time = f64::from(day) * DAY + 2.0 * HOUR + system.between(0.0, 20.0 * MINUTE);
                system.push(host, time, "backup");
                if host == 0 && day % 7 < 5 {
                    system.push(host, time + 5.0 * HOUR, "report");
                }
            }
        }
        system
    }

    pub fn empty(seed: u64) -> Self {
        Self { random: Xoshiro256PlusPlus::seed_from_u64(seed), events: Vec::new() }
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.random.random_range(low..high)
    }

    pub fn push(&mut self, host: usize, time: f64, kind: &str) {
        if time < END {
            self.events.push(Event {
                host: format!("host-{host}"),
                time: time.floor(),
                kind: kind.to_owned(),
            });
        }
    }

    /// Adds this many events of a type to a host, at random within a window.
    pub fn storm(&mut self, host: usize, kind: &str, start: f64, length: f64, events: usize) {
        for _ in 0..events {
            let time = start + self.between(0.0, length);
            self.push(host, time, kind);
        }
    }

    /// Takes away the first host's events of a type on one day.
    pub fn miss(&mut self, kind: &str, day: u32) {
        let is_missed =
            |event: &Event| event.host == "host-0" && event.kind == kind && (event.time / DAY) as u32 == day;
        self.events.retain(|event| !is_missed(event));
    }

    fn exponential(&mut self, mean: f64) -> f64 {
        -mean * (1.0 - self.random.random::<f64>()).ln()
    }

    /// A Poisson process of at most this many events a day, thinned by `share`.
    pub fn poisson(&mut self, daily: f64, share: impl Fn(f64) -> f64) -> Vec<f64> {
        let mut times = Vec::new();
        let mut time = self.exponential(DAY / daily);
        while time < END {
            times.extend(self.random.random_bool(share(time)).then_some(time));
            time += self.exponential(DAY / daily);
        }
        times
    }

    fn clusters(&mut self, daily: f64, size: impl Fn(&mut Self) -> f64) -> Vec<f64> {
        let mut times = Vec::new();
        for mut time in self.poisson(daily, |_| 1.0) {
            for _ in 0..size(self) as usize {
                times.push(time);
                time += self.exponential(3.0);
            }
        }
        times
    }

    fn times(&mut self, background: Background, daily: f64, levels: &[f64]) -> Vec<f64> {
        match background {
            Background::Steady => self.poisson(daily, |_| 1.0),
            Background::DailyRhythm | Background::ManyHosts => {
                self.poisson(2.0 * daily, |time| 0.5 - 0.45 * (TAU * time / DAY).cos())
            }
            Background::OfficeHours => self.poisson(4.0 * daily, |time| {
                if time / DAY % 7.0 < 5.0 && (9.0..17.0).contains(&(time % DAY / HOUR)) { 1.0 } else { 0.05 }
            }),
            Background::Drifting => self.poisson(2.0 * daily, |time| levels[(time / DAY) as usize]),
            Background::Clustered | Background::ManyTypes => {
                self.clusters(daily / 4.0, |system| 1.0 + system.exponential(3.5))
            }
            Background::Retries => {
                [self.poisson(daily, |_| 1.0), self.clusters(1.0, |system| system.between(5.0, 16.0))]
                    .concat()
            }
            Background::HeavyTailed => self.clusters(daily / 2.0, |system| system.exponential(0.5).exp()),
            Background::LongGaps => {
                let mut times = vec![self.between(0.0, HOUR)];
                while let Some(&time) = times.last().filter(|&&time| time < END) {
                    let normal = (2.0 * self.exponential(1.0)).sqrt() * self.between(0.0, TAU).cos();
                    times.push(time + DAY / daily * (2.0 * normal - 2.0).exp());
                }
                times
            }
            Background::SelfExciting => {
                let mut times = self.poisson(0.4 * daily, |_| 1.0);
                let mut parent = 0;
                while let Some(&time) = times.get(parent) {
                    let mut mass = self.exponential(1.0);
                    while mass < 0.6 {
                        times.push(time + self.exponential(2.0 * MINUTE));
                        mass += self.exponential(1.0);
                    }
                    parent += 1;
                }
                times
            }
            Background::NightlyBatch => {
                let mut times = self.poisson(daily, |_| 1.0);
                for day in 0..60 {
                    let start = f64::from(day) * DAY + 3.0 * HOUR + self.between(0.0, 10.0 * MINUTE);
                    times.extend((0..50).map(|_| start + self.between(0.0, 10.0 * MINUTE)));
                }
                times
            }
        }
    }
}
