//! The question that `run` and the report lead with, chosen for the log.

use portent_core::event::{Clock, DAY, HOUR};
use portent_core::question::usual_length;

use super::{drivers, outcome};
use crate::error::Result;
use crate::output::Table;
use crate::session::{Context, Verb};
use crate::store::Store;

/// A call of `outcome`, and how to read its answer.
pub(crate) struct Headline {
    /// Each option, with its value unless it is a flag.
    pub options: Vec<(&'static str, Option<String>)>,
    pub guide: String,
}

impl Headline {
    /// If sequences end, asks which open ones are likeliest to run long. Otherwise asks what is likeliest to come soon.
    pub fn choose(store: &Store, context: Context) -> Result<Self> {
        let model = context.model;
        let length = if model.ends.ending.is_empty() { None } else { usual_length(store)? };
        if let Some(length) = length {
            let deadline = rounded(model.clock, length);
            return Ok(Self {
                options: vec![("end", None), ("deadline", Some(deadline.clone())), ("miss", None)],
                guide: format!(
                    "A sequence is the history of one case, user or device. About 8 in 10 have ended within {deadline}; \
                        these are the open ones most at risk of taking longer. The ETA is the typical time of the last event."
                ),
            });
        }
        let within = ("within", Some(rounded(model.clock, 3.0 * model.bins.median_gap)));
        let guide = "A sequence is the history of one case, user or device. The ETA is the typical time of the event, \
                     given that it comes.".to_owned();
        Ok(match store.log()?.sequences {
            1 => Self { options: vec![within], guide },
            _ => Self { options: vec![("type", Some(model.vocabulary.names()[0].clone())), within], guide },
        })
    }

    pub fn ask(&self, context: Context, top: usize) -> Result<Table> {
        self.put(context, &outcome::QUESTION, top)
    }

    /// Asks `drivers` about the headline's outcome, if the model reads attributes and the headline has a single target.
    pub fn drivers(&self, context: Context, top: usize) -> Result<Option<Table>> {
        let has_drivers = !context.model.attributes.used.is_empty() && self.options.len() > 1;
        has_drivers.then(|| self.put(context, &drivers::QUESTION, top)).transpose()
    }

    fn put(&self, context: Context, question: &Verb, top: usize) -> Result<Table> {
        let top = top.to_string();
        let mut options: Vec<_> =
            self.options.iter().map(|(name, value)| (*name, value.as_deref())).collect();
        options.push(("top", Some(&top)));
        context.ask_with(question, &options)
    }
}

/// A duration as one would type it, rounded up to two digits of its largest unit.
fn rounded(clock: Clock, duration: f64) -> String {
    let units = [(DAY, "d"), (HOUR, "h"), (60.0, "m"), (1.0, "s")];
    let (size, unit) = match clock {
        Clock::Calendar => units.into_iter().find(|unit| duration >= 2.0 * unit.0).unwrap_or(units[3]),
        Clock::Plain => (1.0, ""),
    };
    let count = duration / size;
    let is_whole = clock == Clock::Calendar && count >= 2.0;
    let places = if is_whole { 0 } else { (1.0 - count.log10().floor()).max(0.0) as usize };
    format!("{:.places$}{unit}", (count * 10f64.powi(places as i32)).ceil() / 10f64.powi(places as i32))
}
