//! What tasks have learned, and how that is merged.

use serde::{Deserialize, Serialize};

use super::envelope;
use super::shard::Offset;
use super::work::{Context, Work};
use crate::error::{Error, Result};
use crate::model::{Pairwise, Survival};
use crate::train::delta::Delta;
use crate::train::paper::{CreditPass, CreditUpdate, PairwiseUpdate, Tally};
use crate::train::survey::Survey;

/// The result of one task, or of several. Each variant answers the [`Work`] variant of the same name.
#[derive(Serialize, Deserialize)]
pub(super) enum Learned {
    /// The result of a task that had no shard.
    Nothing,
    Survey(Box<Survey>),
    /// The encoded model, with its attributes chosen.
    Attributes(Vec<u8>),
    Counts(Tally),
    Pairwise(Vec<Segment>),
    CreditRate(CreditPass),
    Credit(CreditUpdate),
    /// The change to each network of the ensemble.
    Fitted(Vec<Delta>),
    Survival(Box<Survival>),
}

/// What some events add to M. A segment that starts or ends within a sequence must be merged with its neighbour across
/// that cut.
#[derive(Serialize, Deserialize)]
pub(super) struct Segment {
    pub cut_before: Option<Offset>,
    pub cut_after: Option<Offset>,
    pub update: PairwiseUpdate,
}

impl Segment {
    /// Joins the segments that meet at a cut. All those that have no cut become one.
    fn join(segments: Vec<Self>, tables: &Pairwise) -> Vec<Self> {
        let mut joined: Vec<Self> = Vec::new();
        for mut segment in segments {
            while let Some(index) =
                joined.iter().position(|own| own.precedes(&segment) || segment.precedes(own))
            {
                let other = joined.remove(index);
                let (first, later) =
                    if other.precedes(&segment) { (other, segment) } else { (segment, other) };
                let update = first.update.merge(later.update, tables);
                segment = Self { cut_before: first.cut_before, cut_after: later.cut_after, update };
            }
            joined.push(segment);
        }
        joined
    }

    fn is_whole(&self) -> bool {
        self.cut_before.is_none() && self.cut_after.is_none()
    }

    /// Whether `later` can be merged straight after it.
    fn precedes(&self, later: &Self) -> bool {
        self.cut_after.is_some() && self.cut_after == later.cut_before || self.is_whole() && later.is_whole()
    }

    /// The sum of a whole log's segments.
    pub fn total(segments: Vec<Self>) -> Result<PairwiseUpdate> {
        let only = <[Self; 1]>::try_from(segments).ok().filter(|[only]| only.is_whole());
        only.map(|[only]| only.update).ok_or_else(mismatch)
    }
}

/// The error for results that a round cannot have given.
pub(super) fn mismatch() -> Error {
    Error::data("the results of a round of training are incomplete, or belong to another")
        .with_fix("train again, from events that do not change meanwhile")
}

impl Learned {
    pub fn merge(self, later: Self, work: &Work) -> Result<Self> {
        Ok(match (self, later, work) {
            (Self::Nothing, only, _) | (only, Self::Nothing, _) => only,
            (Self::Survey(first), Self::Survey(later), _) => Self::Survey(Box::new(first.merge(*later))),
            (Self::Counts(first), Self::Counts(later), _) => Self::Counts(first.merge(later)),
            (Self::Pairwise(mut segments), Self::Pairwise(later), Work::Pairwise(tables)) => {
                segments.extend(later);
                Self::Pairwise(Segment::join(segments, tables))
            }
            (Self::Credit(first), Self::Credit(later), _) => Self::Credit(first.merge(later)),
            (Self::Fitted(first), Self::Fitted(later), _) => {
                Self::Fitted(first.into_iter().zip(later).map(|(first, later)| first.merge(later)).collect())
            }
            _ => return Err(mismatch()),
        })
    }

    pub fn merge_all(results: &[Vec<u8>], work: &Work) -> Result<Self> {
        results.iter().try_fold(Self::Nothing, |sum, result| sum.merge(envelope::decode(result)?, work))
    }
}

/// Merges results of one round, which are given in the order of their tasks. The outcome is again a result.
/// It fails if the bytes are damaged, or are not this round's.
pub fn merge(round: &[u8], results: &[Vec<u8>]) -> Result<Vec<u8>> {
    let (_, work): (Context, Work) = envelope::decode(round)?;
    Ok(envelope::encode(&Learned::merge_all(results, &work)?))
}
