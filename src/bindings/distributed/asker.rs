//! Answers a question for each sequence in a stream of sorted events.

use std::collections::VecDeque;
use std::sync::Arc;

use arrow_array::RecordBatch;
use foldhash::HashSet;
use portent_core::event::{Tail, Time};
use portent_core::question::Lookback;
use portent_core::train::distributed::Cell;
use portent_read::{AttributeValue, ClockText, MemoryLog, zone_of};

use super::Reader;
use super::events::Events;
use crate::bindings::{Keywords, Model, Output};
use crate::error::{Error, Result, message};
use crate::progress::{Progress, Silent};
use crate::session::parameters::Arguments;
use crate::session::{Context, Verb, saved, verbs};

/// The questions whose rows for a sequence do not depend on the others.
const QUESTIONS: [&str; 6] = ["next", "outcome", "timeline", "explain", "value", "simulate"];
/// Sequences are answered together, until they are this many or have this many events.
const BATCH: (usize, usize) = (2048, 65_536);

/// An event's time, type and values.
type Event = (Time, String, Vec<AttributeValue<'static>>);

pub struct Asker {
    model: Arc<Model>,
    reader: Arc<Reader>,
    question: Verb,
    arguments: Arguments,
    /// The sequences that are complete and not yet answered. `counts` holds their number and that of their events.
    batch: MemoryLog,
    counts: (usize, usize),
    past: Past,
}

/// As much of one sequence as any answer needs.
#[derive(Default)]
struct Past {
    sequence: String,
    /// The latest events, and the most that are kept.
    latest: VecDeque<Event>,
    most: usize,
    /// Of the events before those, each type's first. They tell a sequence's age, and whether an outcome has come.
    firsts: Vec<Event>,
    types: HashSet<String>,
}

impl Past {
    fn push(&mut self, event: Event) {
        self.latest.push_back(event);
        if self.latest.len() > self.most {
            let oldest = self.latest.pop_front();
            self.firsts.extend(oldest.filter(|(_, kind, _)| self.types.insert(kind.clone())));
        }
    }
}

impl Asker {
    /// `now` is the value of `at`, or else the whole log's last time. It is left out until that is known.
    pub fn new(
        model: Arc<Model>,
        reader: Arc<Reader>,
        question: &str,
        keywords: Keywords,
        now: Option<f64>,
    ) -> Result<Self> {
        let question = verbs::named(question)?;
        if !QUESTIONS.contains(&question.name) {
            let message = message!("«{name}» is not a question about each sequence", name = question.name);
            return Err(Error::usage(message).with_fix(format!("ask one of {}", QUESTIONS.join(", "))));
        }
        // Where tails are cut, each sequence is asked at its own last event.
        let mut arguments = question.arguments().with_all(keywords)?.in_zone(zone_of(Some(&reader.recipe)));
        if let Some(now) = now
            && (arguments.has("at") || model.file.model.tail == Tail::Open)
        {
            arguments.set("at", [reader.clock.format_time(Time::from_number(now))])?;
        }
        saved::expand(Context::of_file(&model.file, &Silent), &question, &mut arguments, &["top", "miss"])?;
        refuse_choices_among_sequences(&question, &arguments)?;
        if question.name != "outcome" && !arguments.has("open") && !arguments.has("all") {
            arguments.switch_on("all")?;
        }
        let most = match arguments.count::<usize>("last")? {
            Some(0) => usize::MAX,
            last => Lookback::MOST_EVENTS.saturating_add(last.unwrap_or(0)),
        };
        let batch = MemoryLog::with_attributes(reader.clock, reader.attributes.clone());
        let past = Past { most, ..Past::default() };
        Ok(Self { model, reader, question, arguments, batch, counts: (0, 0), past })
    }

    /// The time that was given as `at`. Later events must not be pushed.
    pub fn at(&self) -> Result<Option<f64>> {
        Ok(self.arguments.time("at", self.reader.clock)?.map(Time::number))
    }

    /// Takes the next events. Returns the answers that are ready.
    pub fn push(&mut self, batches: &[RecordBatch], progress: &dyn Progress) -> Result<Vec<Output>> {
        let mut answers = Vec::new();
        for batch in batches {
            let events = Events::of(batch, self.reader.attributes.iter().map(|attribute| attribute.kind))?;
            for row in 0..batch.num_rows() {
                let record = events.record(row);
                if record.sequence != self.past.sequence {
                    self.end_sequence();
                    record.sequence.clone_into(&mut self.past.sequence);
                    if self.counts.0 >= BATCH.0 || self.counts.1 >= BATCH.1 {
                        answers.extend(self.answer(progress)?);
                    }
                }
                let value = |cell| match cell {
                    Cell::Number(number) => AttributeValue::Number(number),
                    Cell::Label(label) => AttributeValue::Text(label.to_owned().into()),
                };
                self.past.push((record.time, record.kind.to_owned(), events.cells(row).map(value).collect()));
            }
        }
        Ok(answers)
    }

    /// The remaining answers, if any sequence is left.
    pub fn finish(&mut self, progress: &dyn Progress) -> Result<Option<Output>> {
        self.end_sequence();
        self.answer(progress)
    }

    fn end_sequence(&mut self) {
        let past = &mut self.past;
        self.counts.0 += usize::from(!past.latest.is_empty());
        self.counts.1 += past.latest.len();
        past.types.clear();
        for (time, kind, values) in past.firsts.drain(..).chain(past.latest.drain(..)) {
            self.batch.push_with_values(&past.sequence, time, kind, values);
        }
    }

    fn answer(&mut self, progress: &dyn Progress) -> Result<Option<Output>> {
        if std::mem::take(&mut self.counts).0 == 0 {
            return Ok(None);
        }
        let empty = MemoryLog::with_attributes(self.reader.clock, self.reader.attributes.clone());
        let events = std::mem::replace(&mut self.batch, empty);
        let context = Context::of_file(&self.model.file, progress);
        Ok(Some(Output::of(context.ask_of_batch(&self.question, self.arguments.clone(), &events)?, progress)))
    }
}

/// A task sees only some of the sequences, and a DataFrame's rows have no order.
fn refuse_choices_among_sequences(question: &Verb, arguments: &Arguments) -> Result<()> {
    let has_target = question.name == "outcome" && (arguments.has("type") || arguments.has("end"));
    let choices = [
        ("sequence", true, "filter the answer, as with `.where(\"sequence = 'case-1'\")`"),
        ("top", has_target, "take the first rows of the answer, as with `.orderBy(\"chance\").limit(10)`"),
        ("miss", true, "sort the answer, as with `.orderBy(\"chance\")`"),
    ];
    for (name, applies, fix) in choices {
        if applies && arguments.has(name) {
            let message = message!("‹{name}› chooses among the sequences, which Spark answers apart", name);
            return Err(Error::usage(message).with_fix(fix));
        }
    }
    Ok(())
}
