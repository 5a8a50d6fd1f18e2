//! How a model did on its holdout, in plain words.

use portent_core::evaluate::holdout::HoldoutScores;
use portent_core::event::Clock;

use super::holdout::Holdout;
use crate::output::human;

/// With fewer scored events than this, no comparison is drawn.
const FEWEST_TO_JUDGE: u64 = 30;

/// A paragraph. `events` is how many the log holds now.
pub(crate) fn verdict(tested: &Holdout, clock: Clock, events: u64) -> String {
    let Some(scores) = &tested.scores else {
        return "The model could not be compared with the Markov baseline: that needs events later than the \
                rest, in sequences that have earlier ones. Take what follows as a rough guess."
            .to_owned();
    };
    let then = match tested.log_events == events {
        true => String::new(),
        false => format!(" as it was at {}", human::counted(tested.log_events, "event")),
    };
    let test = format!(
        "Tested on {} from the latest {} of the log{then}, before it learned them",
        human::counted(scores.events, "event"),
        human::share(tested.holdout)
    );
    if let Some((own, baseline)) = scores.wait_errors {
        let comparison = match own / baseline {
            _ if scores.events < FEWEST_TO_JUDGE => "so few events cannot tell which is better",
            ..0.95 => "the model is better",
            1.05.. => "on this log the model is worse",
            _ => "on this log the model is no better",
        };
        return format!(
            "The log has one type, so the question is when it comes. {test}, the model's typical wait was off \
             by {} on average, and the log's median wait by {}: {comparison}. Its 80% range held {} of the real waits.",
            human::duration(clock, own),
            human::duration(clock, baseline),
            human::share(scores.coverage.unwrap_or_default()),
        );
    }
    let tested = format!(
        "{test}, the model named the next event's type {} of the time. A Markov baseline, which looks only at the \
         last few types, scored {}{}. Always naming the commonest type scored {}.",
        percent(scores.accuracy),
        percent(scores.markov_accuracy),
        comparison(scores),
        percent(scores.frequent_accuracy),
    );
    if scores.events < FEWEST_TO_JUDGE {
        return tested + " Take what follows as a rough guess.";
    }
    let waits = scores.coverage.map(|coverage| {
        format!(" The model also says when: its 80% range held {} of the real waits.", human::share(coverage))
    });
    format!(
        "{tested}\nThe model typically gave the true type a probability of {}, and the baseline {}.{}",
        percent(scores.probability),
        percent(scores.markov_probability),
        waits.unwrap_or_default(),
    )
}

/// With a decimal, since the model and the baseline are often within a point.
fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

fn comparison(scores: &HoldoutScores) -> &'static str {
    let lead = scores.accuracy - scores.markov_accuracy;
    let mean = scores.accuracy.midpoint(scores.markov_accuracy);
    // Two standard errors of an accuracy. Both predict the same events, so their difference is seldom noisier.
    let noise = 2.0 * (mean * (1.0 - mean) / scores.events as f64).sqrt();
    if scores.events < FEWEST_TO_JUDGE {
        ", but so few events cannot tell which is better"
    } else if lead > noise {
        ", so the model is better"
    } else if lead < -noise {
        ", so on this log the model is worse"
    } else if lead > 0.0 {
        ": the model's lead is small enough to be chance"
    } else {
        ", so on this log the model is no better"
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_lead_beyond_chance_is_called_better() {
        let said = |events, accuracy| {
            comparison(&HoldoutScores {
                events,
                accuracy,
                markov_accuracy: 0.5,
                frequent_accuracy: 0.2,
                probability: 0.4,
                markov_probability: 0.4,
                ..HoldoutScores::default()
            })
        };
        assert!(said(10_000, 0.52).ends_with("is better"));
        assert!(said(100, 0.52).ends_with("be chance"));
        assert!(said(10_000, 0.5).ends_with("no better"));
        assert!(said(10_000, 0.48).ends_with("worse"));
        assert!(said(4, 1.0).contains("so few"));
    }
}
