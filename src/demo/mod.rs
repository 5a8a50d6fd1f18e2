//! The paper's experiments, computed afresh by the code that trains on real logs.

mod chain;
#[cfg(test)]
mod checks;
mod lab;
mod proximity;
pub(crate) mod renewal;
mod reward;

pub(crate) use chain::{chain, scale};
pub(crate) use proximity::proximity;
pub(crate) use reward::reward;

use portent_core::event::Clock;

use crate::output::html::{self, Chart, Series};
use crate::output::{Table, human};

pub(crate) struct Demo {
    title: &'static str,
    /// The set-up and the finding, with figures from this run.
    story: String,
    table: Table,
    charts: Vec<Chart>,
}

impl Demo {
    /// An experiment whose result is its curves: one row a point, and in a terminal one a curve.
    fn of_curves(title: &'static str, story: String, charts: Vec<Chart>) -> Self {
        let curves: Vec<(&Chart, &Series)> =
            charts.iter().flat_map(|chart| chart.series.iter().map(move |series| (chart, series))).collect();
        let points = curves.iter().flat_map(|curve| curve.1.points.iter().map(move |&point| (curve, point)));
        let shape = |series: &Series| {
            let every = series.points.len().div_ceil(24);
            human::sparkline(&series.points.iter().step_by(every).map(|point| point.1).collect::<Vec<_>>())
        };
        let overview = Table::of(Clock::Plain, &curves)
            .text("figure", |(chart, _)| &chart.title)
            .text("curve", |(_, series)| &series.name)
            .number("peak", |(_, series)| peak(series).1)
            .number("at", |(_, series)| peak(series).0)
            .text("shape", |(_, series)| shape(series))
            .finish();
        let table = Table::of(Clock::Plain, &points.collect::<Vec<_>>())
            .text("figure", |((chart, _), _)| &chart.title)
            .text("curve", |((_, series), _)| &series.name)
            .number("x", |(_, point)| point.0)
            .number("y", |(_, point)| point.1)
            .finish();
        Self { title, story, table: table.with_terminal_view(overview), charts }
    }

    pub fn table(self) -> Table {
        self.table.with_title(self.title).with_note(self.story)
    }

    pub fn page(&self) -> String {
        let figures: String = self.charts.iter().map(Chart::figure).collect();
        let story = html::paragraph(&self.story);
        let table = html::table(&self.table);
        let source = "After Goh, Ursekar and Howard, Neural Computation 34(3), 2022. Computed afresh.";
        html::document(
            self.title,
            source,
            &format!("<section>{story}{}{table}</section>", html::columns(&figures)),
        )
    }
}

/// A curve's highest point.
fn peak(series: &Series) -> (f64, f64) {
    series.points.iter().copied().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
}
