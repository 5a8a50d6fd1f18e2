//! Reads every part of a frame as its first rows were read.

use portent_core::event::{Clock, Record, Time};
use portent_read::{Attribute, Events, Options, Recipe, Source};

use super::events::Builder;
use crate::bindings::{ArrowTable, Data, Keywords, Model, Output};
use crate::error::{Error, Message, Result, message};
use crate::progress::{Progress, Silent};
use crate::session::parameters::{Arguments, Group, Parameter, Takes};
use crate::session::{model_file, reading};
use crate::store::outliers::{self, Extreme};

/// How many events at each end of a log [`Reader::span`] needs.
pub const EXTREMES: usize = outliers::EXTREMES;

const HISTORY: Parameter = Parameter::new("history", Takes::Events);

/// The columns and the reading of times that a sample has settled. Any machine that has the sample and the
/// keywords makes the same choices.
pub struct Reader {
    sample: Data,
    options: Options,
    pub(super) clock: Clock,
    pub(super) recipe: Recipe,
    /// The attributes that are passed on, and where each stands among the source's.
    pub(super) attributes: Vec<Attribute>,
    indices: Vec<usize>,
}

impl Reader {
    /// With a model, the events are a question's history, and the keywords are those of one.
    pub fn new(
        sample: ArrowTable,
        keywords: Keywords,
        model: Option<&Model>,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let options = match model {
            Some(model) => {
                // Some of these options are valid only with a history, and here the frame is that history.
                let mut arguments = Arguments::new(&[reading::HISTORY, &[Group::of(&[HISTORY])]].concat());
                arguments.give_events("history")?;
                reading::options(&arguments.with_all(keywords)?)?.following(model_file::recipe(&model.file)?)
            }
            None => reading::options(&Arguments::new(reading::LOG).with_all(keywords)?)?,
        };
        if options.sequence_attributes.is_some() {
            return Err(unsupported("‹sequence_attributes›", "join the two DataFrames"));
        }
        if options.times.year.is_some() {
            return Err(unsupported("‹year›", "give the times their years in the DataFrame"));
        }
        let sample = Data::Table(sample);
        let source = match model {
            Some(model) => reading::as_history(progress, |progress| {
                reading::open_for_model(&sample, &options, model.file.model.clock, progress)
            })?,
            None => Source::of(&sample, &options, progress)?,
        };
        let origin = source.origin();
        if !origin.templates.is_empty() {
            return Err(unsupported("finding types in messages", "give a column of types as ‹type›"));
        }
        if source.has_sequence_a_row() {
            return Err(unsupported("a sequence that is only a row", "give a column of ids as ‹sequence›"));
        }
        let is_read = |(_, attribute): &(usize, Attribute)| {
            model.is_none_or(|model| {
                model.file.model.attributes.used.iter().any(|used| used.name == attribute.name)
            })
        };
        let (indices, attributes) = source.attributes().into_iter().enumerate().filter(is_read).unzip();
        let recipe = origin.recipe.unwrap_or_default();
        Ok(Self { clock: source.clock(), recipe, sample, options, attributes, indices })
    }

    /// The events of some rows, numbered from `first_row`.
    pub fn read(&self, rows: ArrowTable, first_row: i64, progress: &dyn Progress) -> Result<Output> {
        let source = Source::of(&self.sample, &self.options, &Silent)?.with_rows(rows);
        let mut builder = Builder::new(self.attributes.iter().map(|attribute| attribute.kind));
        source.read(0, progress, &mut |event| {
            let record = Record { sequence: event.sequence, time: event.time, kind: event.kind };
            builder.push(record, self.indices.iter().map(|&index| &event.attributes[index]));
            Ok(())
        })?;
        let batch = builder.finish(first_row);
        Ok(Output::Table(batch.schema(), vec![batch]))
    }

    /// The log's first and last time, ignoring outliers. Each list holds the time, sequence and type of the events
    /// nearest one end of the log, the outermost first.
    pub fn span(
        &self,
        events: u64,
        ends: [Vec<(f64, String, String)>; 2],
        progress: &dyn Progress,
    ) -> Result<(f64, f64)> {
        if events == 0 || ends.iter().any(|end| end.len() as u64 != events.min(EXTREMES as u64)) {
            return Err(Error::data("no row of the DataFrame gives an event")
                .with_fix("check ‹time›, ‹time_unit› and ‹time_format›"));
        }
        let extreme = |(time, sequence, kind)| Extreme { time: Time::from_number(time), sequence, kind };
        let [earliest, latest] = ends.map(|end| end.into_iter().map(extreme).collect::<Vec<_>>());
        let advice = |_: &str, _: &str| "They are not learned.".into();
        let (start, now) = outliers::span(self.clock, events, &earliest, &latest, &advice, progress);
        Ok((start.number(), now.number()))
    }
}

pub(super) fn unsupported(what: &'static str, fix: &'static str) -> Error {
    Error::usage(message!("{what} does not work on Spark", what = Message::from(what))).with_fix(fix)
}
