//! Takes what will not come again out of a series' past: single odd steps, and outages and floods that have ended.

use super::grid::cumulative;

/// A step is odd if its rate is this many times more or less than that of every step within this distance.
const ODD: (f64, usize) = (1.5, 14);
/// In a spell, every step lies this many times above or below the mean of the steps before it, none of which did.
const SPELL: f64 = 3.0;
/// A spell follows this many ordinary steps with at least this mean count, and lasts at most this many steps.
const CALM: (usize, f64, usize) = (21, 8.0, 21);
/// A step with less than this share of the mean exposure is too quiet to show a rate.
const QUIET: f64 = 0.3;

/// The counts, with each odd step at the rate of the nearest of its neighbours, and each spell at the rate before it.
pub(super) fn usual_counts(counts: &[f64], exposures: &[f64]) -> Vec<f64> {
    let least = (QUIET * exposures.iter().sum::<f64>() / exposures.len() as f64).max(1e-9);
    let mut usual = without_odd_steps(counts, exposures, least);
    remove_spells(&mut usual, exposures, least);
    usual
}

fn without_odd_steps(counts: &[f64], exposures: &[f64], least: f64) -> Vec<f64> {
    let (factor, radius) = ODD;
    let usual = |(step, &count): (usize, &f64)| {
        let first = step.saturating_sub(radius).min(counts.len().saturating_sub(2 * radius + 1));
        let others = (first..counts.len().min(first + 2 * radius + 1)).filter(|&other| other != step);
        let (mut lowest, mut highest) = (f64::MAX, 0.0_f64);
        for other in others {
            let rate = counts[other] / exposures[other].max(least);
            highest = highest.max(rate * exposures[step].max(least));
            if exposures[other] >= least {
                lowest = lowest.min(rate * exposures[step]);
            }
            if excess(count, highest, factor) == 0.0 && excess(lowest, count, factor) == 0.0 {
                return count;
            }
        }
        if counts.len() < 7 || lowest == f64::MAX { count } else { count.clamp(lowest.min(highest), highest) }
    };
    counts.iter().enumerate().map(usual).collect()
}

fn remove_spells(counts: &mut [f64], exposures: &[f64], least: f64) {
    let (calm, fewest, longest) = CALM;
    let by = cumulative(exposures.iter().copied());
    for start in calm..counts.len() {
        let before = start - calm..start;
        let rate = counts[before.clone()].iter().sum::<f64>() / (by[start] - by[before.start]).max(1e-9);
        // Whether a step is far above the rate or far below it, unless it is too quiet to tell.
        let side = |step: usize| {
            let (count, expected) = (counts[step], rate * exposures[step]);
            (exposures[step] >= least)
                .then(|| i8::from(count > SPELL * expected) - i8::from(SPELL * count < expected))
        };
        let own = side(start).filter(|&own| own != 0 && rate * exposures[start] >= fewest);
        let is_calm = own.is_some() && before.filter_map(side).all(|own| own == 0);
        let steps = (start..counts.len().min(start + longest + 1)).take_while(|_| is_calm);
        let end = steps.filter(|&step| side(step).is_some()).find(|&step| side(step) != own);
        if let Some(end) = end.filter(|&end| side(end) == Some(0)) {
            for step in start..end {
                counts[step] = rate * exposures[step];
            }
        }
    }
}

/// How far a count lies above a multiple of another, beyond what luck explains.
pub(super) fn excess(count: f64, other: f64, factor: f64) -> f64 {
    (count - (factor * other + 2.0 * other.sqrt() + 1.0)).max(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spell_is_removed_only_once_it_has_ended() {
        for odd in [0.0, 500.0] {
            let mut counts = [vec![80.0; 40], vec![odd; 8]].concat();
            assert_eq!(usual_counts(&counts, &[1.0; 48]), counts);
            counts.push(80.0);
            assert_eq!(usual_counts(&counts, &[1.0; 49]), [80.0; 49]);
        }
    }
}
