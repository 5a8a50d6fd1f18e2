//! Training on a log in memory, with no store.

use super::{Checkpoint, Checkpoints, Options, Status, train};
use crate::error::{Error, Result};
use crate::event::{Clock, Record, SliceLog, Time};
use crate::model::{Model, file};
use crate::progress::Silent;
use crate::random::splitmix64;

/// Forty sequences of three types in no order.
pub(crate) fn random_log(events: u64) -> SliceLog {
    let names: Vec<String> = (0..40).map(|sequence| sequence.to_string()).collect();
    let record = |event: u64| Record {
        sequence: &names[event as usize % names.len()],
        time: Time::from_number((event * event) as f64),
        kind: ["a", "b", "c"][splitmix64(event) as usize % 3],
    };
    SliceLog::new(Clock::Plain, &(0..events).map(record).collect::<Vec<_>>(), &[])
}

pub(crate) fn trained(log: &SliceLog) -> Model {
    train(log, None, &Options::default(), &Silent).unwrap().model
}

fn bytes(model: &Model) -> Vec<u8> {
    file::encode(model, serde_json::Value::Null)
}

/// Stops training after each checkpoint but the last.
#[derive(Default)]
struct Interrupting(Option<Checkpoint>);

impl Checkpoints for Interrupting {
    fn name(&self) -> &str {
        "test"
    }

    fn load(&mut self) -> Result<Option<Checkpoint>> {
        Ok(self.0.clone())
    }

    fn save(&mut self, checkpoint: Checkpoint, _: &Model, status: Status) -> Result<()> {
        self.0 = Some(checkpoint);
        status.training.map_or(Ok(()), |_| Err(Error::data("interrupted")))
    }
}

#[test]
fn stopping_at_every_checkpoint_changes_no_bit() {
    let log = random_log(600);
    let mut checkpoints = Interrupting::default();
    let options = Options { checkpoint_every: Some(400), ..Options::default() };
    let mut stops = 0;
    let model = loop {
        match train(&log, Some(&mut checkpoints), &options, &Silent) {
            Ok(trained) => break trained.model,
            Err(error) => assert_eq!(error.to_string(), "interrupted"),
        }
        stops += 1;
    };
    assert!(stops > 10, "{stops}");
    assert!(bytes(&model) == bytes(&trained(&log)));
}

#[test]
fn a_model_file_reads_back_and_no_damage_to_it_goes_unseen() {
    let written = bytes(&trained(&random_log(300)));
    assert!(bytes(&file::decode(&written, "it").unwrap().model) == written);
    for draw in 0..200 {
        let at = splitmix64(draw) as usize % if draw % 2 == 0 { 40 } else { written.len() };
        let mut changed = written.clone();
        changed[at] ^= 1 << (draw % 8);
        assert!(file::decode(&changed, "it").is_err(), "a flipped bit in byte {at}");
        assert!(file::decode(&written[..at], "it").is_err(), "a cut at byte {at}");
    }
}
