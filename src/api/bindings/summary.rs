//! A model in a few lines.

use portent_core::model::{Model, Stage};

use crate::log::Clock;
use crate::report::{attributes, ends, human};
use crate::source::{Recipe, listed, zone_of};

/// Headings, each with its text. One that has nothing to say is left out.
pub(super) fn summary(model: &Model, recipe: Option<&Recipe>) -> Vec<(&'static str, String)> {
    let stages = Stage::ALL.into_iter().filter(|&stage| model.learned[stage as usize].is_some());
    let stages: Vec<&str> = stages.map(|stage| stage.name()).collect();
    let roles = recipe.map(Recipe::roles).unwrap_or_default();
    let roles: Vec<String> =
        roles.iter().map(|(role, names)| format!("{role} from {}", listed(*names))).collect();
    let clock = match model.clock {
        Clock::Calendar => {
            let zone = jiff::fmt::temporal::DateTimePrinter::new().time_zone_to_string(&zone_of(recipe));
            format!("the calendar, in {}", zone.unwrap_or_default())
        }
        Clock::Plain => "plain numbers, in the log's own unit".to_owned(),
    };
    let lines = [
        ("Learned", format!("{} ({})", human::counted(model.events, "event"), stages.join(", "))),
        ("Columns", roles.join(", ")),
        ("Clock", clock),
        ("Types", listed(model.vocabulary.names())),
        ("Ends", ends::describe(model).join(" ")),
        ("Attributes", attributes::describe(&model.attributes).join(" ")),
    ];
    lines.into_iter().filter(|(_, text)| !text.is_empty()).collect()
}
