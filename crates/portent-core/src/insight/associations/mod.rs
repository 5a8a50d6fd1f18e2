//! Which cues lead to which outcomes, ranked so that chance and redundant links come last.

mod ablation;
mod attribution;

use rayon::prelude::*;

use self::attribution::{Attribution, Contribution, Ties};
use crate::error::{Error, Result};
use crate::event::Log;
use crate::features::Pairs;
use crate::model::{Model, Pairwise, Predictor, Tracker};
use crate::progress::Progress;
use crate::question::Types;
use crate::question::excerpts::{self, Excerpt};
use crate::question::stream::{Emit, Item, Stream};

/// A link of this strength very rarely arises by chance.
const EVIDENT: f64 = 8.0;

/// Which links to list.
#[derive(Debug, Clone, Default)]
pub struct Selection {
    pub cue: Option<String>,
    pub outcome: Option<String>,
    /// How many links to list. Zero lists all.
    pub top: usize,
}

/// One cue and one outcome, as classes.
#[derive(Debug, Clone)]
pub struct Link {
    /// The link's place among all pairs, from 1.
    pub rank: usize,
    pub cue: usize,
    pub outcome: usize,
    /// The median lag of the outcome's events that the cue accounts for.
    pub lag: f64,
    /// The paper's lift M/Λ and credit exp C at that lag.
    pub lift: f64,
    pub credit: Option<f64>,
    /// The outcome's events that came between half and twice that lag after the cue.
    pub support: u64,
    /// The share of the outcome's events that the cue accounts for.
    pub share: f64,
    /// The log likelihood that the cue adds to all other cues, discounted by the reverse link's.
    pub strength: f64,
    /// The factor by which the cue raised `fitted`'s rate of the outcome.
    pub effect: Option<f64>,
}

impl Link {
    pub fn is_evident(&self) -> bool {
        self.strength >= EVIDENT
    }
}

/// The selected links, strongest first.
#[derive(Debug, Default)]
pub struct Links {
    pub links: Vec<Link>,
    /// How many events the links were ranked on, if the log was sampled.
    pub sampled: Option<u64>,
}

impl Links {
    /// The links that are too strong to be chance. If the log is too small to show any, those with any strength.
    pub fn believable(&self) -> &[Link] {
        match self.links.partition_point(Link::is_evident) {
            0 => &self.links[..self.links.partition_point(|link| link.strength > 0.0)],
            evident => &self.links[..evident],
        }
    }
}

/// A pair's lift and credit at each node of the grid.
pub fn curve(model: &Model, cue: usize, outcome: usize) -> Vec<Point> {
    let Some(pairwise) = &model.pairwise else { return Vec::new() };
    let credits = model.credit.as_ref().map(|credit| credit.curve(cue, outcome));
    let point = |(node, (lift, observed)): (usize, (f64, f64))| Point {
        lag: model.grid.lag(node),
        lift,
        credit: credits.map(|credits| f64::from(credits[node]).exp()),
        pairs: observed * model.grid.step,
    };
    pairwise.lifts(cue, outcome).zip(pairwise.observed(cue, outcome)).enumerate().map(point).collect()
}

/// One node of a pair's curves.
#[derive(Debug, Clone, Copy)]
pub struct Point {
    pub lag: f64,
    pub lift: f64,
    pub credit: Option<f64>,
    /// How many pairs of events had about this lag.
    pub pairs: f64,
}

/// A pair to rank, with what the attribution found for it.
#[derive(Clone, Copy, Default)]
struct Pair {
    cue: usize,
    outcome: usize,
    account: Contribution,
    lag: f64,
    support: u64,
    strength: f64,
    score: f64,
}

impl Pair {
    /// Sorts evident links first and links with no strength last, whatever their scores.
    fn grade(&self) -> (bool, bool) {
        (self.strength >= EVIDENT, self.strength > 0.0)
    }
}

/// Counts, for each pair, how often the outcome was the next event after the cue.
fn directly_follows(model: &Model, pairs: &Pairs, excerpts: &[Excerpt]) -> Vec<f64> {
    let vocabulary = &model.vocabulary;
    let mut counts = vec![0.0; pairs.count()];
    for pair in excerpts.iter().flat_map(|excerpt| excerpt.events.windows(2)) {
        let classes = vocabulary.class(pair[0].kind).zip(vocabulary.class(pair[1].kind));
        if let Some(row) = classes.and_then(|(cue, outcome)| pairs.row(cue, outcome)) {
            counts[row] += 1.0;
        }
    }
    counts
}

/// An outcome's class, with each of its cues and their row in M.
type OfOutcome = (usize, Vec<(usize, usize)>);

impl Item for OfOutcome {
    fn cost(&self) -> usize {
        self.1.len()
    }
}

/// Ranks every pair that M holds and describes the selected ones. No value depends on the selection.
pub fn links(log: &dyn Log, model: &Model, selection: &Selection, progress: &dyn Progress) -> Result<Links> {
    let pairwise = model.pairwise.as_ref();
    let pairwise =
        pairwise.ok_or_else(|| Error::data("the model is not trained yet").with_fix("run «train»"))?;
    let types = Types::new(log, model)?;
    let class = |name: &Option<String>| name.as_ref().map(|name| types.class(name)).transpose();
    let asked_cue = class(&selection.cue)?;
    let asked_outcome = class(&selection.outcome)?;
    progress.start("Ranking links", "types", Some(model.vocabulary.len() as u64));
    let excerpts = excerpts::read(log, model)?;
    let pairs = &pairwise.pairs;
    let attribution = Attribution::new(model, &excerpts, Ties::Simultaneous);
    let ordered = Attribution::new(model, &excerpts, Ties::Ordered);
    let study = |(): &mut (), &(outcome, ref rows): &OfOutcome| {
        let cues: Vec<usize> = rows.iter().map(|&(cue, _)| cue).collect();
        let fits = attribution.of(outcome, &cues).into_iter().zip(ordered.of(outcome, &cues));
        let accounts: Vec<_> = fits.map(|(one, other)| one.mean(other)).collect();
        let lag = |(&cue, account): (&usize, &Contribution)| {
            account.lag.unwrap_or_else(|| model.grid.lag(most_exceeding(pairwise, cue, outcome)))
        };
        let lags: Vec<f64> = cues.iter().zip(&accounts).map(lag).collect();
        let supports = ordered.supports(outcome, &cues, &lags);
        let pair = |(index, &(cue, row))| {
            let (account, lag, support) = (accounts[index], lags[index], supports[index]);
            (row, Pair { cue, outcome, account, lag, support, ..Pair::default() })
        };
        rows.iter().enumerate().map(pair).collect::<Vec<_>>()
    };
    let mut ranked = vec![Pair::default(); pairs.count()];
    let each_outcome = |emit: Emit<_>| pairs.by_outcome().into_iter().enumerate().try_for_each(emit);
    Stream { batch: 32, progress }.map(each_outcome, &(), study, |_, found| {
        for (row, pair) in found.into_iter().flatten() {
            ranked[row] = pair;
        }
        Ok(())
    })?;

    for (row, follows) in directly_follows(model, pairs, &excerpts).into_iter().enumerate() {
        let Pair { cue, outcome, account: Contribution { gain, .. }, .. } = ranked[row];
        let reverse = pairs.row(outcome, cue).map_or(0.0, |row| ranked[row].account.gain);
        // Types with a hidden common cause predict each other both ways, while a true cause acts one way.
        let strength = if gain > 0.0 { gain * gain / (gain + reverse) } else { 0.0 };
        // A common cue gains much from a slight effect, which often has a hidden cause. So the score also asks how
        // often the outcome directly follows the cue.
        let transition = (follows + 1.0) / (attribution.counts[cue] + 1.0);
        ranked[row] = Pair { strength, score: (strength + 1.0) * transition.sqrt(), ..ranked[row] };
    }
    ranked.sort_by(|a, b| b.grade().cmp(&a.grade()).then(b.score.total_cmp(&a.score)));
    let chosen = ranked.into_iter().zip(1..).filter(|(pair, _)| {
        asked_cue.is_none_or(|asked| asked == pair.cue)
            && asked_outcome.is_none_or(|asked| asked == pair.outcome)
    });
    let chosen: Vec<_> = chosen.take(if selection.top == 0 { usize::MAX } else { selection.top }).collect();

    let fitted = model.learned(Predictor::Fitted).and(model.tracker(Predictor::Fitted).ok());
    let describe = |fitted: &mut Option<Tracker>, (pair, rank): (Pair, usize)| {
        let Pair { cue, outcome, account, lag, support, strength, .. } = pair;
        let curve = curve(model, cue, outcome);
        let node = ((lag / model.grid.shortest).ln() / model.grid.step).round() as usize;
        let Point { lift, credit, .. } = curve[node.min(curve.len() - 1)];
        let scale = (pairwise.counts[outcome] / attribution.counts[outcome].max(1.0)).max(1.0);
        let support = (scale * support as f64).round() as u64;
        let effect = fitted.as_mut().and_then(|fitted| attribution.effect(fitted, cue, outcome, rank));
        Link { rank, cue, outcome, lag, lift, credit, support, share: account.share, strength, effect }
    };
    let links = chosen.into_par_iter().map_init(|| fitted.clone(), describe).collect();
    let events = attribution.counts.iter().sum::<f64>() as u64;
    Ok(Links { links, sampled: (model.events > excerpts::BUDGET).then_some(events) })
}

/// The node at which the outcome's count lies the most standard deviations above chance.
fn most_exceeding(pairwise: &Pairwise, cue: usize, outcome: usize) -> usize {
    let pairs = pairwise.observed(cue, outcome).zip(pairwise.expected(cue, outcome));
    let excess = pairs.map(|(observed, expected)| (observed - expected) / (expected + 1.0).sqrt());
    excess.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(node, _)| node)
}
