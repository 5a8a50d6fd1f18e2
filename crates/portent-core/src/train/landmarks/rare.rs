//! Which rare classes a landmark teaches: a stratified sample, weighted to stand for them all.

use std::ops::Range;

use rand::RngExt;
use rand::seq::SliceRandom;

use crate::features::candidates::Candidates;
use crate::memory::kernels::LANES;
use crate::random::Random;

/// This many classes are drawn from each stratum.
const EACH: usize = LANES / 2;

/// Draws classes, each with its weight. The strata are the candidates and the others, each split by whether it came.
///
/// `later` are the classes that came, in any order, and `comes` tells whether one did.
pub(super) fn draw(
    rare: Range<usize>,
    candidates: &Candidates,
    later: &[usize],
    comes: impl Fn(usize) -> bool,
    random: &mut Random,
) -> Vec<(usize, f32)> {
    let (mut came, mut stayed): (Vec<usize>, Vec<usize>) =
        candidates.classes.iter().partition(|&&class| comes(class));
    // A sequence with a long past would otherwise outweigh many short ones.
    let scale = LANES as f32 / (LANES + candidates.classes.len()) as f32;
    let new = later.len() - came.len();
    let absent = rare.len() - candidates.classes.len() - new;
    let mut drawn = Vec::new();
    let mut add = |classes: &[usize], stratum: usize| {
        drawn.extend(classes.iter().map(|&class| (class, scale * stratum as f32 / classes.len() as f32)));
    };
    for stratum in [&mut came, &mut stayed] {
        let size = stratum.len();
        add(stratum.partial_shuffle(random, EACH).0, size);
    }
    // These two strata are too large to list, so they are drawn by rejection.
    let tries = 16 * EACH;
    let of_later = (0..if new > 0 { tries } else { 0 }).map(|_| later[random.random_range(0..later.len())]);
    let classes: Vec<usize> =
        of_later.filter(|&class| !candidates.contains(class)).take(EACH.min(new)).collect();
    add(&classes, new);
    let of_all = (0..tries).map(|_| random.random_range(rare.clone()));
    let classes: Vec<usize> =
        of_all.filter(|&class| !candidates.contains(class) && !comes(class)).take(EACH).collect();
    add(&classes, absent);
    drawn
}
