//! What `totals --sum` and `value` say of the amounts that they read.

use portent_core::forecast::amounts::Amounts;
use portent_core::model::Model;

use crate::error::message;
use crate::output::attributes::listed;
use crate::output::human;
use crate::progress::Diagnostic;

/// Missing amounts draw a warning once they are this share of the events.
const MANY_MISSING: f64 = 0.25;

/// Says which amounts of these classes are missing or were limited.
pub(super) fn describe(model: &Model, amounts: &Amounts, classes: &[usize]) -> Vec<Diagnostic> {
    let (name, names) = (&amounts.attribute.name, model.vocabulary.names());
    let each = || classes.iter().map(|&class| (class, amounts.coverage[class])).filter(|own| own.1.known > 0);
    let [known, missing] = each().fold([0; 2], |sums, (_, own)| [sums[0] + own.known, sums[1] + own.missing]);
    let mut diagnostics = Vec::new();
    if missing > 0 {
        let text = message!(
            "{name:?} is missing in {events} of {all}, each of which counts as a usual amount. If a missing amount means \
             nothing, write 0 there.",
            name,
            events = human::counted(missing, "event"),
            all = human::count(known + missing)
        );
        let is_many =
            each().any(|(_, own)| own.missing as f64 >= MANY_MISSING * (own.known + own.missing) as f64);
        diagnostics.push(if is_many { Diagnostic::warning(text) } else { Diagnostic::note(text) });
    }
    if let Some(types) = listed(each().filter(|own| own.1.is_carried).map(|own| names[own.0].as_str())) {
        let text = message!(
            "No event of {types} has its own {name:?}, so each takes the latest of its sequence.",
            types,
            name
        );
        diagnostics.push(Diagnostic::note(text));
    }
    let limited = each().filter_map(|(class, own)| Some((class, own.limited?)));
    if let Some((class, amount)) = limited.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())) {
        diagnostics.push(Diagnostic::note(message!(
            "In one {kind:?}, {name:?} is {amount}, far beyond the others. Another such is not expected.",
            kind = names[class],
            name,
            amount = human::number(amount)
        )));
    }
    diagnostics
}
