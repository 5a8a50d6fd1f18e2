//! The closer a second cue is to the outcome, the more credit it earns.

use portent_core::memory::Grid;
use portent_core::model::credit::Mean;

use super::Demo;
use super::lab::{Lab, Learned, at, shown};
use crate::error::Result;
use crate::output::html::{Axis, Chart, Series};
use crate::output::human::{number, share};

const LEADS: [f64; 8] = [0.3, 0.5, 0.75, 1.0, 1.25, 1.5, 1.75, 1.9];
/// The leads whose whole curve is drawn.
const DRAWN: [f64; 3] = [0.5, 1.0, 1.5];

/// X at 0, Z at 2, and Y `lead` before Z.
pub(super) fn learn(lab: Lab, lead: f64) -> Result<Learned> {
    lab.learn(&[&[("X", 0.0), ("Y", 2.0 - lead), ("Z", 2.0)]])
}

/// exp C[Y, Z](δ) = κ₁ (t/2)^k ((δ+2−t)/δ)^(k+1) exp(−k (t/δ − 2/(δ+2−t))).
fn closed_form(grid: &Grid, lead: f64, lag: f64) -> f64 {
    let k = grid.sharpness as f64;
    let since_first = lag + 2.0 - lead;
    grid.kappa()
        * (lead / 2.0).powf(k)
        * (since_first / lag).powf(k + 1.0)
        * (-k * (lead / lag - 2.0 / since_first)).exp()
}

pub(crate) fn proximity(mean: Mean) -> Result<Demo> {
    let mut by_lag =
        Chart::new("credit by lag", Axis::linear("lag"), Axis::log("Y's credit for Z").from(0.01));
    let mut measured = Vec::new();
    let mut exact = Vec::new();
    for lead in LEADS {
        let learned = learn(Lab { unit: lead, side: 45, ..Lab::new(mean) }, lead)?;
        let credit = learned.credit("Y", "Z")?;
        measured.push((lead, at(&credit, lead)));
        exact.push((lead, closed_form(&learned.model.grid, lead, lead)));
        if DRAWN.contains(&lead) {
            by_lag.series.push(Series::new(format!("Y {lead} before Z"), shown(credit)));
        }
    }
    let off =
        measured.iter().zip(&exact).map(|(own, exact)| (own.1 / exact.1 - 1.0).abs()).fold(0.0, f64::max);
    let near = measured[0];
    let far = measured[LEADS.len() - 1];
    let story = format!(
        "X comes at 0, Z at 2, and Y between them. Y's credit for Z is {} when it comes {} before Z, and {} when it \
         comes {} before. The largest gap between the learned credit and the paper's closed form is {}.",
        number(near.1),
        near.0,
        number(far.1),
        far.0,
        share(off),
    );
    let mut by_lead =
        Chart::new("credit at Z's time", Axis::linear("time from Y to Z"), Axis::linear("Y's credit for Z"));
    by_lead.series =
        vec![Series::new("learned", measured).dotted(), Series::new("closed form", exact).dashed_if(true)];
    Ok(Demo::of_curves("A nearer cue earns more credit", story, vec![by_lead, by_lag]))
}
