//! Training on a log in memory, with no store.

use super::{Checkpoint, Checkpoints, Options, Status, train};
use crate::error::{Error, Result};
use crate::event::{Clock, Event, Record, SliceLog, Time};
use crate::forecast::Asked;
use crate::forecast::outcome::outcome;
use crate::memory::kernels::Isa;
use crate::memory::kernels::tests::FORCED;
use crate::model::{Model, Predictor, file};
use crate::progress::Silent;
use crate::question::{Limit, Outcome, Query, QueryOptions, Sequences, Target};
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

/// Customers who each buy a few times early on, and whose log goes on to this time. From the time 1,000 on, most of
/// the purchases are `newly` named. The events come in time order, so a later log extends an earlier one.
fn purchases(until: f64, newly: &'static str) -> SliceLog {
    let names: Vec<String> = (0..1500).map(|customer| customer.to_string()).collect();
    let uniform = |key: u64| splitmix64(key) as f64 / u64::MAX as f64;
    let mut records = Vec::new();
    for (customer, name) in (0..).zip(&names) {
        let mut time = 1100.0 * uniform(customer);
        for step in 1.. {
            let key = customer << 16 | step << 2;
            let kind = if time > 1000.0 && uniform(key + 1) < 0.6 { newly } else { "purchase" };
            records.push(Record { sequence: name, time: Time::from_number(time), kind });
            time -= 40.0 * uniform(key + 2).ln();
            if uniform(key + 3) < 0.25 {
                break;
            }
        }
    }
    records.retain(|record| record.time.number() <= until);
    records.sort_by_key(|record| record.time);
    SliceLog::new(Clock::Plain, &records, &[])
}

/// Trains as on a large log, and stops at every checkpoint.
fn updated(log: &SliceLog, checkpoints: &mut Interrupting, checkpoint_every: u64) -> Model {
    let options =
        Options { refit_events: Some(0), checkpoint_every: Some(checkpoint_every), ..Options::default() };
    loop {
        match train(log, Some(checkpoints), &options, &Silent) {
            Ok(trained) => return trained.model,
            Err(error) => assert_eq!(error.to_string(), "interrupted"),
        }
    }
}

#[test]
fn a_large_logs_update_expects_what_a_fresh_model_does_however_it_is_interrupted() {
    let mut checkpoints = Interrupting::default();
    updated(&purchases(1000.0, "purchase"), &mut checkpoints, u64::MAX);
    let log = purchases(1100.0, "purchase");
    let interrupted = updated(&log, &mut Interrupting(checkpoints.0.clone()), 3000);
    let [model, fresh] = [updated(&log, &mut checkpoints, u64::MAX), trained(&log)];
    assert!(bytes(&model) == bytes(&interrupted));
    assert!(bytes(&model) != bytes(&fresh), "the model was updated, and not replaced");
    let buyers = |model: &Model| {
        let options = QueryOptions { sequences: Sequences::All, ..QueryOptions::default() };
        let asked = Asked::Outcome(Outcome {
            target: Target::class(0),
            limit: Limit::Within(crate::calendar::Duration::Fixed(60.0)),
        });
        let (rows, _) = outcome(&Query::new(&log, model, &options).unwrap(), &asked, &Silent).unwrap();
        rows.iter().map(|row| row.estimate.chance).sum::<f64>()
    };
    assert!(
        (buyers(&model) / buyers(&fresh) - 1.0).abs() < 0.1,
        "{} against {}",
        buyers(&model),
        buyers(&fresh)
    );
}

#[test]
fn a_large_log_is_learned_afresh_once_it_has_outgrown_its_model() {
    for (from, newly) in [(800.0, "purchase"), (1000.0, "refill")] {
        let mut checkpoints = Interrupting::default();
        updated(&purchases(from, newly), &mut checkpoints, u64::MAX);
        let log = purchases(1100.0, newly);
        assert!(bytes(&updated(&log, &mut checkpoints, u64::MAX)) == bytes(&trained(&log)), "{newly}");
    }
}

#[test]
fn every_instruction_set_trains_the_same_model() {
    let log = random_log(90);
    let model = |isa: Isa| {
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(1).start_handler(move |_| FORCED.set(Some(isa)));
        pool.build().unwrap().install(|| bytes(&trained(&log)))
    };
    let models: Vec<_> = Isa::all().into_iter().map(model).collect();
    assert!(models.iter().all(|model| *model == models[0]));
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

/// A model file with this text in place of that in its header, which must be as long.
fn edited(written: &[u8], old: &str, new: &str) -> Vec<u8> {
    let mut bytes = written.to_vec();
    let at = bytes.windows(old.len()).position(|window| window == old.as_bytes()).expect(old);
    bytes[at..at + old.len()].copy_from_slice(new.as_bytes());
    let mut end = 20 + u64::from_le_bytes(bytes[12..20].try_into().unwrap()) as usize;
    let header: serde_json::Value = serde_json::from_slice(&bytes[20..end]).unwrap();
    let shapes =
        header["tensors"].as_array().unwrap().iter().map(|tensor| tensor["shape"].as_array().unwrap());
    for floats in shapes.map(|shape| shape.iter().map(|side| side.as_u64().unwrap()).product()).chain([0u64])
    {
        let checksum = crc32fast::hash(&bytes[..end]).to_le_bytes();
        bytes[end..end + 4].copy_from_slice(&checksum);
        end += 4 + 4 * floats as usize;
    }
    bytes
}

#[test]
fn a_model_answers_with_the_hyperparameters_in_its_file() {
    let log = random_log(300);
    let written = bytes(&trained(&log));
    let answer = |bytes: &[u8]| {
        let mut model = file::decode(bytes, "it")?.model;
        assert!(self::bytes(&model) == bytes, "a model keeps its own values when it is written again");
        model.vocabulary.bind(&crate::event::Log::types(&log)?);
        let event =
            |step: u32| Event::new(Time::from_number(f64::from(step) * 5e3), model.vocabulary.kind(0));
        let mut tracker = model.tracker(Predictor::Fitted)?;
        tracker.replay(&(0..20).map(event).collect::<Vec<_>>());
        Result::Ok((tracker.classes_after(5e3), tracker.wait().quantile(0.0, 0.5)))
    };
    let tuned = answer(&written).unwrap();
    // Each of these values has a fraction, whose first digit is changed.
    let header = String::from_utf8_lossy(&written[..8000]);
    for name in
        ["minor_input_scale", "memory_threshold", "cue_initial_log_effect", "habit_decay", "tempo_prior"]
    {
        let field = &header[header.find(name).unwrap()..];
        let (start, digit) = field[..field.find('.').unwrap() + 2].split_at(field.find('.').unwrap() + 1);
        let retuned = edited(
            &written,
            &format!("{start}{digit}"),
            &format!("{start}{}", if digit == "4" { 6 } else { 4 }),
        );
        assert!(answer(&retuned).unwrap() != tuned, "{name}");
    }
    // A build cannot follow a value that is compiled into it.
    assert!(answer(&edited(&written, "\"lookback\":1024", "\"lookback\":1000")).is_err());
}
