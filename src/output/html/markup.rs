//! Text, tables and the page around them, as HTML. Users' text passes through [`text`] and no other way.

use std::path::Path;

use crate::error::Message;
use crate::output::spelling::Spelling;
use crate::output::table::{Column, Meaning};
use crate::output::{Table, human};
use crate::progress::Diagnostic;

/// A name is cut to this many characters, so that none can swamp a page.
const LONGEST_NAME: usize = 80;

/// Whether a file's name asks for a page.
pub(crate) fn is_page(path: &Path) -> bool {
    path.extension().is_some_and(|end| end.eq_ignore_ascii_case("html") || end.eq_ignore_ascii_case("htm"))
}

/// Escapes text, so that it is safe between tags and in a quoted attribute.
pub(crate) fn text(text: &str) -> String {
    quick_xml::escape::escape(human::printable(text)).into_owned()
}

/// At most this many characters, as [`text`]. The middle goes, since names often differ at the end.
pub(crate) fn clipped(whole: &str, most: usize) -> String {
    let letters: Vec<char> = whole.chars().collect();
    if letters.len() <= most {
        return text(whole);
    }
    let head = &letters[..most / 2];
    let tail = &letters[letters.len() + 1 + most / 2 - most..];
    text(&head.iter().chain(&['…']).chain(tail).collect::<String>())
}

pub(crate) fn name(whole: &str) -> String {
    clipped(whole, LONGEST_NAME)
}

/// A page may be read far from the program that made it, so it spells options as the command line does.
fn spelled(message: impl Into<Message>) -> String {
    text(&Spelling::Flags.apply(message))
}

pub(crate) fn paragraph(words: impl Into<Message>) -> String {
    format!("<p>{}</p>", spelled(words))
}

/// Small print.
pub(crate) fn aside(words: impl Into<Message>) -> String {
    format!("<p class=\"aside\">{}</p>", spelled(words))
}

/// The warnings among some diagnostics, as a box for the top of a page.
pub(crate) fn warnings(diagnostics: &[Diagnostic]) -> String {
    let warnings = diagnostics.iter().filter(|diagnostic| diagnostic.is_warning());
    let body: String = warnings.map(|warning| paragraph(warning.marked())).collect();
    if body.is_empty() {
        body
    } else {
        format!("<section class=\"warnings\" role=\"alert\">{body}</section>\n")
    }
}

pub(crate) fn section(heading: &str, body: &str) -> String {
    format!("<section><h2>{}</h2>{body}</section>\n", text(heading))
}

/// Sets its children side by side where there is room.
pub(crate) fn columns(children: &str) -> String {
    format!("<div class=\"columns\">{children}</div>")
}

/// A table under its title, or nothing for one with no rows.
pub(crate) fn titled(rows: &Table) -> String {
    match rows.title.as_ref() {
        Some(title) if !rows.is_empty() => format!("<div><h3>{}</h3>{}</div>", spelled(title), table(rows)),
        _ => String::new(),
    }
}

/// The columns that a terminal would show.
pub(crate) fn table(table: &Table) -> String {
    let table = table.terminal_view();
    let shown: Vec<(usize, &Column)> =
        table.columns.iter().enumerate().filter(|(_, column)| column.heading.is_some()).collect();
    let class = |column: &Column| if column.meaning == Meaning::Text { "" } else { " class=\"number\"" };
    let mut html = String::from("<div class=\"scroll\"><table><thead><tr>");
    for (_, column) in &shown {
        html += &format!("<th{}>{}</th>", class(column), text(column.heading.as_deref().unwrap_or_default()));
    }
    html += "</tr></thead><tbody>";
    for row in table.rows() {
        html += "<tr>";
        for &(index, column) in &shown {
            let mut cell =
                name(&human::cell(row.value(index), column.meaning, table.clock, &jiff::tz::TimeZone::UTC));
            if column.bar
                && let Some(value) = row.value(index).number()
            {
                let values = table.rows().filter_map(|row| row.value(index).number());
                let largest = values.fold(f64::MIN_POSITIVE, f64::max);
                let width = 100.0 * value / if column.meaning == Meaning::Share { 1.0 } else { largest };
                cell += &format!("<span class=\"bar\"><i style=\"width:{width:.0}%\"></i></span>");
            }
            html += &format!("<td{}>{cell}</td>", class(column));
        }
        html += "</tr>\n";
    }
    html + "</tbody></table></div>"
}

/// A whole page. Its policy forbids every request, so that nothing in it can reach the network.
pub(crate) fn document(title: &str, subtitle: &str, body: &str) -> String {
    format!(
        include_str!("page.html"),
        title = text(title),
        subtitle = text(subtitle),
        body = body,
        version = env!("CARGO_PKG_VERSION"),
        style = include_str!("page.css"),
        script = include_str!("page.js"),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_name_loses_its_middle_and_stays_text() {
        assert_eq!(clipped("<abcdéfgh>", 7), "&lt;ab…gh&gt;");
        assert_eq!(clipped("\"a\"\n", 7), "&quot;a&quot;\\n");
    }
}
