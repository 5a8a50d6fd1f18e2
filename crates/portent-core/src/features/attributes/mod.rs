//! The attributes that a model reads: their codes, and the inputs made of those.

mod latest;
mod reader;

pub(crate) use latest::Latest;
pub use reader::Reader;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::event::{AttributeKind, Value, no_such};
use crate::hyperparameters::FIXED;

/// The code of a label that has no row of its own: a rare one, or one never seen.
pub const RARE: u16 = 1;
/// A number's code is one more than its quantile in this many parts.
pub(crate) const PARTS: f64 = 1000.0;

/// How an attribute's values become codes.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Encoding {
    /// The labels that have the codes from 2 on, commonest first.
    Labels(Vec<String>),
    /// Rising values, each with its quantile. So no number needs scaling, and no outlier upsets the model.
    Quantiles(Vec<(f64, f64)>),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Attribute {
    pub name: String,
    /// A time is read as the duration from its event.
    pub kind: AttributeKind,
    pub encoding: Encoding,
    /// Whether the attribute keeps one value throughout a sequence.
    pub is_fixed: bool,
    /// For each label, a factor on its input that is small if few sequences had the label, because more of its
    /// apparent effect is then luck. In a model that has no such factors they are 1.
    pub shrinkage: Vec<f32>,
    /// For each principal component of the labels' effects, the score of each label.
    pub components: Vec<Vec<f32>>,
}

/// Why an attribute is read, or is not.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    Helps,
    Chosen,
    NotChosen,
    Ignored,
    Unreadable,
    OneValue,
    NoGain,
    Outranked,
    KnownAtEnd,
    LaterTimes,
    TellsFinished,
    SettlesFuture,
    Rewritten,
    FollowsLeak,
}

impl Reason {
    pub fn is_used(self) -> bool {
        matches!(self, Self::Helps | Self::Chosen)
    }

    /// Whether the attribute seems to have been filled in afterwards.
    pub fn is_leak(self) -> bool {
        use Reason::{FollowsLeak, KnownAtEnd, LaterTimes, Rewritten, SettlesFuture, TellsFinished};
        matches!(self, KnownAtEnd | LaterTimes | TellsFinished | SettlesFuture | Rewritten | FollowsLeak)
    }

    pub fn words(self) -> &'static str {
        match self {
            Self::Helps => "it helps on held-out events",
            Self::Chosen => "it was chosen",
            Self::NotChosen => "it was not chosen",
            Self::Ignored => "it is ignored",
            Self::Unreadable => "free text and ids are not read",
            Self::OneValue => "it has no two values that recur",
            Self::NoGain => "it does not help on held-out events",
            Self::Outranked => "others help more, and a model reads only so many",
            Self::KnownAtEnd => "leak: it is known only once its event has ended",
            Self::LaterTimes => "leak: it holds times later than its own event",
            Self::TellsFinished => {
                "leak: it tells finished sequences from open ones, which lack it at the same stage"
            }
            Self::SettlesFuture => "leak: it is fixed from the start, and all but settles what follows",
            Self::Rewritten => "leak: later exports change it on a sequence's earlier rows",
            Self::FollowsLeak => "leak: it is a function of a column that leaks, or of the sequence's length",
        }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Attributes {
    /// The attributes that the model reads, in the order of an event's [`Values`](crate::event::Values).
    pub used: Vec<Attribute>,
    /// Every attribute that the log had, starting with those that are read.
    pub considered: Vec<(String, AttributeKind, Reason)>,
}

impl Attributes {
    /// The index of an attribute that a user named, or why it is not read.
    pub fn find(&self, name: &str) -> Result<std::result::Result<usize, Reason>> {
        if let Some(index) = self.used.iter().position(|attribute| attribute.name == name) {
            return Ok(Ok(index));
        }
        let unread = self.considered.iter().find(|own| own.0 == name).map(|own| Err(own.2));
        unread.ok_or_else(|| no_such(name, self.considered.iter().map(|own| own.0.as_str())))
    }

    /// The index and code of a value that a user gave, or `None` if the model does not read the attribute.
    pub fn encode(&self, name: &str, value: &str) -> Result<Option<(usize, u16)>> {
        let Ok(index) = self.find(name)? else { return Ok(None) };
        let attribute = &self.used[index];
        let code = attribute.code_of_text(value).ok_or_else(|| {
            let fix =
                if attribute.kind == AttributeKind::Flag { "give true or false" } else { "give a number" };
            Error::usage(format!("the attribute {name:?} cannot be {value:?}")).with_fix(fix)
        })?;
        Ok(Some((index, code)))
    }
}

impl Attribute {
    /// The number of the attribute's rows in the input layer: for having just been given, for having just changed, for
    /// its value, for each sign of a label's components, and for the size of a number's change.
    pub(crate) fn rows(&self) -> usize {
        2 + match &self.encoding {
            Encoding::Labels(labels) => 1 + labels.len() + 2 * self.components.len(),
            Encoding::Quantiles(_) => 2 * FIXED.number_knots,
        }
    }

    /// The code of a value as a user types it, if it can be one.
    pub fn code_of_text(&self, text: &str) -> Option<u16> {
        let flag = || Value::flag(text).map(|flag| if flag { "true" } else { "false" });
        match &self.encoding {
            Encoding::Labels(labels) => {
                let text = if self.kind == AttributeKind::Flag { flag()? } else { text };
                Some(labels.iter().position(|label| label == text).map_or(RARE, |index| index as u16 + 2))
            }
            Encoding::Quantiles(_) => {
                text.trim().parse().ok().map(|number| self.code_of_number(number)).filter(|&code| code > 0)
            }
        }
    }

    /// Whether a label has a code of its own.
    pub fn knows(&self, label: &str) -> bool {
        self.code_of_text(label) != Some(RARE)
    }

    pub(crate) fn code_of_number(&self, number: f64) -> u16 {
        let Encoding::Quantiles(points) = &self.encoding else { return 0 };
        let above = points.partition_point(|point| point.0 < number);
        let quantile = match (above.checked_sub(1).map(|below| points[below]), points.get(above)) {
            _ if !number.is_finite() => return 0,
            (Some(low), Some(high)) => low.1 + (high.1 - low.1) * (number - low.0) / (high.0 - low.0),
            (Some(edge), None) | (None, Some(&edge)) => edge.1,
            (None, None) => return 0,
        };
        1 + (quantile * PARTS).round() as u16
    }

    /// The approximate number that a code stands for.
    pub fn number(&self, code: u16) -> Option<f64> {
        let Encoding::Quantiles(points) = &self.encoding else { return None };
        let quantile = f64::from(code.checked_sub(1)?) / PARTS;
        let above = points.partition_point(|point| point.1 < quantile - 0.5 / PARTS).min(points.len() - 1);
        let low = points[above.saturating_sub(1)];
        let high = points[above];
        Some(if quantile + 0.5 / PARTS >= high.1 || above == 0 {
            high.0
        } else {
            low.0 + (high.0 - low.0) * (quantile - low.1) / (high.1 - low.1)
        })
    }

    /// The same number, made whole if the attribute's numbers are, and whether it is the only one with that code. The
    /// lowest and the highest code also stand for numbers that training never saw, which is not counted.
    pub(crate) fn rounded(&self, code: u16) -> Option<(f64, bool)> {
        let (Encoding::Quantiles(points), number) = (&self.encoding, self.number(code)?) else { return None };
        if points.iter().any(|point| point.0.fract() != 0.0) {
            return Some((number, false));
        }
        let seen = points[0].0..=points[points.len() - 1].0;
        let is_shared = |other: f64| seen.contains(&other) && self.code_of_number(other) == code;
        let whole = number.round();
        Some((whole, !is_shared(whole - 1.0) && !is_shared(whole + 1.0)))
    }

    /// The label that a code stands for, if it has one of its own.
    pub fn label(&self, code: u16) -> Option<&str> {
        let Encoding::Labels(labels) = &self.encoding else { return None };
        labels.get(usize::from(code).checked_sub(2)?).map(String::as_str)
    }
}
