//! The paper's closed forms, met by trained tables under both credit means.

use portent_core::model::Predictor;
use portent_core::model::credit::Mean;

use super::lab::{Lab, at};
use super::proximity;

const MEANS: [Mean; 2] = [Mean::Log, Mean::Arithmetic];

#[track_caller]
fn assert_within_a_percent(found: f64, expected: f64, lab: Lab) {
    assert!((found / expected - 1.0).abs() < 0.01, "{found} is not {expected} in {lab:?}");
}

#[test]
fn two_lags_mix_in_the_pairwise_table() {
    for mean in MEANS {
        // A kernel with such low sharpness needs a wider grid.
        let lab = Lab { sharpness: 2, side: 50, ..Lab::new(mean) };
        let learned = lab.learn(&[&[("X", 0.0), ("Y", 1.0)], &[("X", 0.0), ("Y", 2.0)]]).unwrap();
        assert_within_a_percent(at(&learned.pairwise("X", "Y").unwrap(), 1.0), 0.417196, lab);
        assert_within_a_percent(
            learned.rates(Predictor::Pairwise, "X", "Y", &[1.0]).unwrap()[0],
            0.495310,
            lab,
        );
    }
}

#[test]
fn the_timeline_after_one_cue_has_its_closed_form_at_any_scale() {
    for mean in MEANS {
        for unit in [1.0, 3e-7, 0.37, 86_400.0] {
            let lab = Lab { unit, ..Lab::new(mean) };
            let learned = lab.learn(&[&[("X", 0.0), ("Y", unit)]]).unwrap();
            let rates = learned.rates(Predictor::Credit, "X", "Y", &[0.5 * unit, unit, 2.0 * unit]).unwrap();
            for (index, expected) in [0.108013, 0.628871, 0.067061].into_iter().enumerate() {
                assert_within_a_percent(rates[index] * unit, expected, lab);
            }
        }
    }
}

#[test]
fn a_second_cue_earns_the_credit_of_its_closed_form() {
    let cases = [
        (1.0, 0.5, 0.65915),
        (1.0, 1.0, 3.55142),
        (1.0, 2.0, 1.01161),
        (0.5, 0.5, 7.10284),
        (1.9, 1.9, 1.86917),
    ];
    for mean in MEANS {
        for (lead, lag, expected) in cases {
            let lab = Lab { unit: lag, ..Lab::new(mean) };
            let credit = proximity::learn(lab, lead).unwrap().credit("Y", "Z").unwrap();
            assert_within_a_percent(at(&credit, lag), expected, lab);
        }
    }
}

#[test]
fn stretching_time_keeps_probabilities_and_stretches_waits() {
    for mean in MEANS {
        for predictor in [Predictor::Pairwise, Predictor::Credit] {
            let answers = |unit: f64| {
                let kinds = [[("X", 0.0), ("Y", 1.0137 * unit)], [("X", 0.0), ("Z", 1.6181 * unit)]];
                let learned = Lab { unit, ..Lab::new(mean) }.learn(&[&kinds[0], &kinds[1]]).unwrap();
                let mut tracker = learned.model.tracker(predictor).unwrap();
                tracker.observe(learned.event("X", 0.0).unwrap());
                let outlook = tracker.next_event();
                let probability = outlook.probabilities(0.0, f64::INFINITY)[learned.class("Y").unwrap()];
                [probability, outlook.wait.quantile(0.0, 0.2) / unit]
            };
            for unit in [0.013, 3600.0] {
                for (found, expected) in answers(unit).into_iter().zip(answers(1.0)) {
                    assert_within_a_percent(found, expected, Lab { unit, ..Lab::new(mean) });
                }
            }
        }
    }
}
