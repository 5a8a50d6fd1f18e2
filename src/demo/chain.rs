//! X, Y and Z in a row, and the same chain stretched.

use portent_core::model::Predictor;
use portent_core::model::credit::Mean;

use super::lab::{Lab, Learned, shown};
use super::{Demo, peak};
use crate::error::Result;
use crate::output::html::{Axis, Chart, Series};
use crate::output::human::number;

/// How long after X the future is looked at again.
const LATER: f64 = 0.5;

fn learn(mean: Mean, unit: f64) -> Result<Learned> {
    Lab { unit, ..Lab::new(mean) }.learn(&[&[("X", 0.0), ("Y", unit), ("Z", 2.0 * unit)]])
}

/// p(δ) of an outcome, `silence` after X, for δ from 0.1 to 5 units.
fn future(learned: &Learned, outcome: &str, silence: f64, unit: f64) -> Result<Vec<(f64, f64)>> {
    let ahead: Vec<f64> = (0..=96).map(|point| 0.1 * unit * 50f64.powf(f64::from(point) / 96.0)).collect();
    let delays: Vec<f64> = ahead.iter().map(|ahead| silence + ahead).collect();
    Ok(ahead.into_iter().zip(learned.rates(Predictor::Credit, "X", outcome, &delays)?).collect())
}

pub(crate) fn chain(mean: Mean) -> Result<Demo> {
    let learned = learn(mean, 1.0)?;
    let mut pairwise = Chart::new("pairwise M", Axis::linear("lag"), Axis::linear("rate of the outcome"));
    let mut credit = Chart::new("credit exp C", Axis::linear("lag"), Axis::log("factor").from(0.1));
    for (cue, outcome) in [("X", "Y"), ("Y", "Z"), ("X", "Z")] {
        let line = |points| Series::new(format!("{cue} → {outcome}"), shown(points)).dashed_if(cue == "Y");
        pairwise.series.push(line(learned.pairwise(cue, outcome)?));
        credit.series.push(line(learned.credit(cue, outcome)?));
    }
    let mut timeline = Chart::new("timeline p", Axis::linear("time ahead"), Axis::linear("rate"));
    for silence in [0.0, LATER] {
        for outcome in ["Y", "Z"] {
            let series = Series::new(
                format!("{outcome}, {silence} after X"),
                future(&learned, outcome, silence, 1.0)?,
            );
            timeline.series.push(series.dashed_if(silence > 0.0));
        }
    }
    let height = |chart: &Chart, series: usize| number(peak(&chart.series[series]).1);
    let due = |series: usize| number(peak(&timeline.series[series]).0);
    let story = format!(
        "X, Y and Z come at 0, 1 and 2. M peaks at {} for X → Y and at {} for Y → Z. Credit peaks at {} for X → Y and at \
         {} for Y → Z, since X has foretold Z already. Just after X, Y and Z are most expected {} and {} ahead; {LATER} \
         later, {} and {} ahead.",
        height(&pairwise, 0),
        height(&pairwise, 1),
        height(&credit, 0),
        height(&credit, 1),
        due(0),
        due(1),
        due(2),
        due(3),
    );
    Ok(Demo::of_curves("A chain of three events", story, vec![pairwise, credit, timeline]))
}

pub(crate) fn scale(mean: Mean) -> Result<Demo> {
    let mut raw = Chart::new("as learned", Axis::log("time after X"), Axis::log("rate").from(1e-4));
    let mut rescaled =
        Chart::new("rescaled", Axis::log("time after X ÷ stretch"), Axis::linear("rate × stretch"));
    for stretch in [1.0, 10.0, 100.0] {
        let learned = learn(mean, stretch)?;
        for outcome in ["Y", "Z"] {
            let name = format!("{outcome}, stretch {stretch}");
            let points = future(&learned, outcome, 0.0, stretch)?;
            let shrunk = points.iter().map(|(ahead, rate)| (ahead / stretch, rate * stretch)).collect();
            rescaled.series.push(Series::new(&name, shrunk).dashed_if(stretch > 1.0));
            raw.series.push(Series::new(name, points).dashed_if(stretch > 1.0));
        }
    }
    let apart = rescaled.series.iter().enumerate().flat_map(|(index, series)| {
        let first = &rescaled.series[index % 2];
        series.points.iter().zip(&first.points).map(|(own, other)| (own.1 - other.1).abs() / peak(first).1)
    });
    let story = format!(
        "The chain X, Y, Z is learned three times: as it is, and stretched 10 and 100 times. With the stretch taken out \
         again, the timelines after X differ by at most {} of their peak.",
        number(apart.fold(0.0, f64::max)),
    );
    Ok(Demo::of_curves("The same chain at three scales", story, vec![raw, rescaled]))
}
