//! A cluster in one process, beside training on one machine.

use super::*;
use crate::event::{AttributeKind, Record, Time, Zone};
use crate::model::{Model, Stage};
use crate::progress::Silent;
use crate::random::splitmix64;
use crate::train::{Options, train};

/// Events in order of sequence and time.
struct Events {
    rows: Vec<(String, Time, String, &'static str)>,
    schema: Schema,
}

impl Events {
    /// The first sequence has `long` events and the others 25 each. A third of the gaps are ties, and an event's
    /// label mostly tells the next type.
    fn new(events: u64, long: u64, types: u64, partitions: u32) -> Self {
        let kind = |event: u64| splitmix64(event + 1) % types;
        let mut time = 0.0;
        let row = |event: u64| {
            let sequence = event.checked_sub(long).map_or(0, |event| 1 + event / 25);
            time += (splitmix64(event << 8) % 3) as f64;
            let label = ["even", "odd"][kind(event + u64::from(!event.is_multiple_of(10))) as usize % 2];
            (sequence.to_string(), Time::from_number(time), format!("type {}", kind(event)), label)
        };
        let hint = Column { name: "hint".to_owned(), kind: AttributeKind::Category, known_at_end: false };
        let types = (0..types).map(|kind| format!("type {kind}")).collect();
        let schema = Schema { clock: Clock::Plain, types, attributes: vec![hint], events, partitions };
        Self { rows: (0..events).map(row).collect(), schema }
    }

    fn records(&self) -> impl Iterator<Item = Record<'_>> {
        self.rows.iter().map(|(sequence, time, kind, _)| Record { sequence, time: *time, kind })
    }

    fn on_one_machine(&self, options: &Options) -> Model {
        let mut log = SliceLog::new(Clock::Plain, &self.records().collect::<Vec<_>>(), &[]);
        let values = self.rows.iter().map(|row| log.add_category(row.3).0.into()).collect();
        log.add_attribute(self.schema.attributes[0].clone(), values);
        train(&log, None, options, &Silent).unwrap().model
    }

    fn shards(&self) -> Vec<PlacedShard> {
        let mut shards = Vec::new();
        for partition in 0..self.schema.partitions {
            let mut cutter = Cutter::new(self.schema.clone(), partition);
            for (record, row) in self.records().zip(&self.rows) {
                if crc32fast::hash(record.sequence.as_bytes()) % self.schema.partitions == partition {
                    shards.extend(cutter.push(record, [Cell::Label(row.3)].into_iter()).unwrap());
                }
            }
            shards.extend(cutter.finish());
        }
        shards
    }

    fn driver(&self, options: &Options) -> Driver {
        Driver::new(self.schema.clone(), Zone::default(), options, 0).unwrap()
    }

    /// With `restarts`, a new driver takes over from the checkpoint after every round.
    fn on_a_cluster(&self, options: &Options, restarts: bool) -> Model {
        let shards = self.shards();
        let mut driver = self.driver(options);
        while let Some(round) = driver.round() {
            let results = results(&round, &shards, self.schema.partitions);
            let merged: Vec<_> = results.chunks(2).map(|pair| merge(&round.bytes, pair).unwrap()).collect();
            driver.take(&merged, &Silent).unwrap();
            if restarts {
                let checkpoint = driver.checkpoint();
                driver = self.driver(options);
                driver.resume(&checkpoint).unwrap();
            }
        }
        driver.model().unwrap().clone()
    }
}

fn results(round: &Round, shards: &[PlacedShard], tasks: u32) -> Vec<Vec<u8>> {
    let run = |number| {
        let mut task = Task::new(&round.bytes, number).unwrap();
        let is_own =
            |shard: &&PlacedShard| if round.is_one_task { number == 0 } else { shard.task == number };
        for shard in shards.iter().filter(is_own).filter(|shard| round.keys.contains(&shard.key)) {
            task.add(&shard.bytes).unwrap();
        }
        task.finish().unwrap()
    };
    (0..tasks).map(run).collect()
}

fn until(stage: Stage) -> Options {
    Options { until: Some(stage), ..Options::default() }
}

#[test]
fn m_is_that_of_one_machine_though_a_sequence_is_cut_between_tasks() {
    // The second log has rare types.
    for types in [5, 300] {
        let events = Events::new(60_000, 30_000, types, 7);
        let options = until(Stage::Pairwise);
        let [one, many] = [events.on_one_machine(&options), events.on_a_cluster(&options, false)];
        assert_eq!(one.vocabulary.names(), many.vocabulary.names());
        assert_eq!(many.attributes.used.len(), one.attributes.used.len());
        let [one, many] = [one, many].map(|model| model.pairwise.unwrap());
        assert!(one.pairs.iter().eq(many.pairs.iter()));
        assert_eq!(one.counts, many.counts);
        for (one, many) in one.sums.iter().zip(many.sums.iter()) {
            assert!((one - many).abs() <= 1e-4 * one + 1e-4, "{many} against {one}");
        }
    }
}

#[test]
fn a_sequence_with_half_of_the_events_is_spread_in_small_shards() {
    let mut loads = [0; 8];
    for placed in Events::new(400_000, 200_000, 3, 8).shards() {
        let shard: shard::Shard = envelope::decode(&placed.bytes).unwrap();
        assert!(shard.times.len() < 12_000);
        loads[placed.task as usize] += shard.own().len();
    }
    assert_eq!(loads.iter().sum::<usize>(), 400_000);
    assert!(loads.iter().all(|&load| load < 2 * 400_000 / 8), "{loads:?}");
}

fn assert_restarts_change_no_bit(events: &Events, attributes: usize) {
    let [steady, restarted] =
        [false, true].map(|restarts| events.on_a_cluster(&Options::default(), restarts));
    assert!(steady.survival.is_some());
    assert_eq!(steady.attributes.used.len(), attributes);
    assert!(encode_model(&steady) == encode_model(&restarted));
}

#[test]
fn a_new_driver_after_every_round_changes_no_bit() {
    assert_restarts_change_no_bit(&Events::new(600, 0, 4, 3), 1);
}

#[test]
#[ignore = "slow"]
fn a_new_driver_changes_no_bit_with_a_cut_sequence_or_rare_types() {
    assert_restarts_change_no_bit(&Events::new(10_000, 9000, 4, 3), 1);
    assert_restarts_change_no_bit(&Events::new(1500, 0, 300, 3), 0);
}

#[test]
fn a_later_stage_is_added_to_a_finished_checkpoint() {
    let events = Events::new(500, 0, 3, 2);
    let shards = events.shards();
    let mut driver = events.driver(&until(Stage::Pairwise));
    while let Some(round) = driver.round() {
        driver.take(&results(&round, &shards, 2), &Silent).unwrap();
    }
    let mut later = events.driver(&until(Stage::Credit));
    later.resume(&driver.checkpoint()).unwrap();
    assert_eq!(later.round().unwrap().name, "credit rate");
}

#[test]
fn what_is_damaged_incomplete_or_of_another_log_is_refused() {
    let events = Events::new(500, 0, 3, 2);
    let driver = || events.driver(&Options::default());
    let mut other = Driver::new(events.schema.clone(), Zone::default(), &Options::default(), 1).unwrap();
    assert!(other.resume(&driver().checkpoint()).unwrap_err().to_string().contains("other events"));

    let mut results = results(&driver().round().unwrap(), &events.shards(), 2);
    assert!(driver().take(&results[..1], &Silent).unwrap_err().to_string().contains("incomplete"));
    results[1][40] ^= 1;
    assert!(driver().take(&results, &Silent).unwrap_err().to_string().contains("damaged"));
}
