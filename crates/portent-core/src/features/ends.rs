//! When a sequence may be over.

use serde::{Deserialize, Serialize};

use crate::event::Tail;

/// Whether a sequence is over, as far as its last event tells.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Over {
    #[default]
    No,
    /// The fitted predictor learns the chance, which grows with the silence.
    Maybe,
    Yes,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Ends {
    pub tail: Tail,
    /// Whether the user named the `ending` classes. Then they end a sequence, and nothing else does.
    pub is_declared: bool,
    /// The classes that end a sequence, or seem to.
    pub ending: Vec<usize>,
    /// The classes that say only that the sequence is no longer watched.
    pub censoring: Vec<usize>,
    /// Whether sequences never end, as customers and machines do not. One may still fall silent for good, so
    /// the chance of that is learned, but none counts as over.
    pub is_endless: bool,
    /// The classes after which no silence shows an end, since their waits are about as long as the log.
    pub slow: Vec<usize>,
    /// Whether the log is too short to tell a slow sequence from one that is over.
    pub is_young: bool,
}

impl Ends {
    /// No class is known to end a sequence, so only a silence can suggest an end.
    pub fn unknown(tail: Tail) -> Self {
        let (ending, censoring, slow) = Default::default();
        Self { tail, is_declared: false, ending, censoring, is_endless: false, slow, is_young: false }
    }

    /// Whether an event of this class says only that the sequence is no longer watched.
    pub fn censors(&self, class: Option<usize>) -> bool {
        class.is_some_and(|class| self.censoring.contains(&class))
    }

    /// Whether an event of this class ends a sequence, seems to, or stops the watching.
    pub fn is_final(&self, class: Option<usize>) -> bool {
        self.censors(class) || class.is_some_and(|class| self.ending.contains(&class))
    }

    /// Whether a sequence is over after an event of the class `last`, which is `None` for a type unseen in training.
    pub fn after(&self, last: Option<usize>) -> Over {
        let is_among = |classes: &[usize]| last.is_some_and(|last| classes.contains(&last));
        match (self.is_declared, is_among(&self.ending)) {
            _ if self.censors(last) => Over::Yes,
            (true, true) => Over::Yes,
            (false, true) => Over::Maybe,
            (false, false) if self.tail == Tail::Open && !is_among(&self.slow) => Over::Maybe,
            _ => Over::No,
        }
    }

    /// Whether any sequence can be over.
    pub fn exist(&self) -> bool {
        self.tail == Tail::Open || !self.ending.is_empty()
    }

    /// The follow-up time after a sequence's last event, in which it is known to have had no other, when the log goes
    /// on for `silence`. A truncated sequence has none, unless that event may end it.
    pub fn follow_up(&self, last: Option<usize>, silence: f64) -> f64 {
        match (self.tail, self.after(last)) {
            (Tail::Open, _) => silence,
            (Tail::Cut, Over::No) => 0.0,
            (Tail::Cut, _) => f64::INFINITY,
        }
    }
}
