//! Will it come, and when?

use std::ops::ControlFlow;

use crate::error::{Error, Result};
use crate::event::{Event, Position, Scope, SequenceId, Time};
use crate::model::survival::{Curve, Forecast};
use crate::model::{Model, Predictor, Tracker};
use crate::progress::Progress;
use crate::query::{Origin, Query, QuerySummary, Types};

/// What is waited for.
#[derive(Debug, Clone, PartialEq)]
pub enum Target {
    /// An event of any of `classes`, before any of `rivals`.
    First { classes: Vec<usize>, rivals: Vec<usize> },
    /// The sequence's last event.
    End,
}

impl Target {
    /// From the names that a user gave.
    pub fn first_of(types: &Types, names: &[String], before: &[String]) -> Result<Self> {
        let classes_of = |names: &[String]| {
            let mut classes = names.iter().map(|name| types.class(name)).collect::<Result<Vec<_>>>()?;
            classes.sort_unstable();
            classes.dedup();
            Ok::<_, Error>(classes)
        };
        if let Some(name) = names.iter().find(|name| before.contains(name)) {
            return Err(Error::usage(format!("the type {name:?} cannot come before itself"))
                .with_fix("give it to only one of ‹type› and ‹before›"));
        }
        Ok(Self::First { classes: classes_of(names)?, rivals: classes_of(before)? })
    }

    pub fn end(model: &Model) -> Result<Self> {
        model.ends.exist().then_some(Self::End).ok_or_else(|| {
            Error::data("the model knows of no way that a sequence ends")
                .with_fix("name the types that end one with «train fresh end=TYPE», or ask about a ‹type›")
        })
    }

    pub(crate) fn curve<'m>(&self, forecast: &mut Forecast<'m>) -> Curve<'m> {
        match self {
            Self::First { classes, rivals } => forecast.first_of(classes, rivals),
            Self::End => forecast.end(),
        }
    }

    /// Whether an event is the target, or rules it out. `None` if it does neither.
    pub(crate) fn settled_by(&self, model: &Model, event: Event) -> Option<bool> {
        let class = model.vocabulary.class(event.kind)?;
        match self {
            Self::First { classes, .. } if classes.contains(&class) => Some(true),
            Self::First { rivals, .. } => rivals.contains(&class).then_some(false),
            Self::End => None,
        }
    }
}

/// By when it must come.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Limit {
    #[default]
    None,
    /// This long from now.
    Within(f64),
    By(Time),
    /// This long from the sequence's first event.
    Deadline(f64),
}

impl Limit {
    /// The time left. It is negative once the limit has passed.
    pub fn left(self, model: &Model, origin: &Origin) -> f64 {
        match self {
            Self::None => f64::INFINITY,
            Self::Within(duration) => duration,
            Self::By(time) => model.clock.between(origin.now, time),
            Self::Deadline(duration) => duration - model.clock.between(origin.first_time(), origin.now),
        }
    }
}

/// What a sequence's past says of the target.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    /// It has not come yet.
    Pending,
    /// The limit has passed without it. The chance is 0.
    Missed,
    /// It has come, or a rival has. The chance is that it comes from now on.
    Again,
    /// It came by the deadline. The chance is 1.
    Met,
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Self::Pending => "pending",
            Self::Missed => "missed",
            Self::Again => "again",
            Self::Met => "met",
        }
    }
}

/// One sequence's outlook for one target.
#[derive(Debug, Clone)]
pub struct Row {
    pub sequence: String,
    pub id: Option<SequenceId>,
    pub now: Time,
    /// The time since the sequence's first event, and since its last.
    pub age: f64,
    pub silence: f64,
    pub last: Event,
    /// The class, where each sequence's likeliest are listed.
    pub class: Option<usize>,
    pub status: Status,
    /// The time until the limit.
    pub left: f64,
    pub chance: f64,
    /// The 10%, 50% and 90% points of the wait from now, given that it comes, in time or not.
    pub waits: Option<[f64; 3]>,
}

/// What to list of each sequence.
#[derive(Debug, Clone)]
pub enum Asked {
    Target(Target),
    /// Its likeliest classes: this many, or at zero all.
    Top(usize),
}

struct Estimate {
    class: Option<usize>,
    chance: f64,
    /// The chance that the sequence is over already.
    over: f64,
    waits: Option<[f64; 3]>,
}

impl Estimate {
    fn new(class: Option<usize>, curve: &Curve, over: f64, left: f64) -> Self {
        let [early, median, late] = [0.1, 0.5, 0.9].map(|level| curve.quantile(level));
        let waits = early.zip(median).zip(late).map(|((early, median), late)| [early, median, late]);
        Self { class, chance: if left < 0.0 { 0.0 } else { curve.chance(left) }, over, waits }
    }
}

/// Refuses a query that the survival model cannot answer.
pub(crate) fn check(query: &Query) -> Result<()> {
    if query.options.predictor.is_some_and(|predictor| predictor != Predictor::Fitted) {
        return Err(Error::usage(format!("{} cannot answer this question", query.predictor.name()))
            .with_fix("leave ‹predictor› out"));
    }
    query.model.survival().map(drop)
}

/// The rows of each sequence, in the log's order.
pub fn outcome(
    query: &Query,
    asked: &Asked,
    limit: Limit,
    progress: &dyn Progress,
) -> Result<(Vec<Row>, QuerySummary)> {
    check(query)?;
    let model = query.model;
    let ask = |tracker: &mut Tracker, origin: &Origin| {
        let Some(mut forecast) = tracker.forecast(origin.silence) else { return Vec::new() };
        let left = limit.left(model, origin);
        let over = forecast.over();
        match asked {
            Asked::Target(target) => vec![Estimate::new(None, &target.curve(&mut forecast), over, left)],
            Asked::Top(top) => {
                let contenders = forecast.contenders(*top);
                let with_chance = |class| {
                    let curve = forecast.class(class);
                    (if left < 0.0 { 0.0 } else { curve.chance(left) }, class, curve)
                };
                let mut all: Vec<_> = contenders.into_iter().map(with_chance).collect();
                all.sort_by(|a, b| b.0.total_cmp(&a.0));
                all.truncate(if *top == 0 { usize::MAX } else { *top });
                all.iter().map(|(_, class, curve)| Estimate::new(Some(*class), curve, over, left)).collect()
            }
        }
    };
    let mut rows = Vec::new();
    let summary = query.answer(query.reach(), 2048, progress, ask, |origins, answers| {
        for (origin, estimates) in origins.iter().zip(answers) {
            for estimate in estimates {
                let own = |class| Target::First { classes: vec![class], rivals: Vec::new() };
                let target = match (asked, estimate.class) {
                    (Asked::Target(target), _) => target,
                    (_, class) => &own(class.unwrap_or_default()),
                };
                rows.push(row(query, origin, target, limit, estimate)?);
            }
        }
        Ok(())
    })?;
    Ok((rows, summary))
}

fn row(query: &Query, origin: &Origin, target: &Target, limit: Limit, estimate: Estimate) -> Result<Row> {
    let model = query.model;
    let left = limit.left(model, origin);
    let last = origin.events[origin.events.len() - 1];
    let is_deadline = matches!(limit, Limit::Deadline(_));
    let settled = match target {
        Target::End => (estimate.over >= 0.5).then_some((last.time, true)),
        Target::First { .. } => settled(query, origin, target, is_deadline)?,
    };
    let status = match settled {
        Some((time, true))
            if (is_deadline || *target == Target::End) && model.clock.between(origin.now, time) <= left =>
        {
            Status::Met
        }
        Some(_) if is_deadline => Status::Missed,
        _ if left < 0.0 => Status::Missed,
        Some(_) => Status::Again,
        None => Status::Pending,
    };
    let chance = match status {
        // An end that is inferred is never certain.
        Status::Met if *target == Target::End => estimate.chance.max(estimate.over),
        Status::Met => 1.0,
        Status::Missed => 0.0,
        Status::Pending | Status::Again => estimate.chance,
    };
    Ok(Row {
        sequence: origin.sequence.clone(),
        id: origin.start.map(|(id, _)| id),
        now: origin.now,
        age: model.clock.between(origin.first_time(), origin.now),
        silence: origin.silence,
        last,
        class: estimate.class,
        status,
        left,
        chance,
        waits: estimate.waits.filter(|_| status != Status::Met || *target == Target::End),
    })
}

/// The first event of a sequence's past that settles the target, and whether in its favour.
fn settled(query: &Query, origin: &Origin, target: &Target, whole: bool) -> Result<Option<(Time, bool)>> {
    let settles = |event: Event| Some((event.time, target.settled_by(query.model, event)?));
    let mut found = None;
    // The origin holds only the latest events of a long sequence.
    if let Some((id, _)) = origin.start.filter(|&(_, time)| whole && time < origin.events[0].time) {
        let until = origin.events[0].time;
        query.log().walk_from(Position::before(id, Time::MIN), Scope::ALL, &mut |logged| {
            found = settles(logged.event()).filter(|&(time, _)| time <= until);
            if found.is_some() || logged.position.time > until {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        })?;
    }
    Ok(found.or_else(|| origin.events.iter().copied().find_map(settles)))
}
