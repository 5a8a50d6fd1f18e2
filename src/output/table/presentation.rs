//! What is said with a table, and what a person is shown in place of its rows.

use portent_core::event::Clock;

use super::Table;
use crate::error::Message;
use crate::progress::Diagnostic;

impl Table {
    /// A line that stands above the table in a terminal.
    pub fn with_title(self, title: impl Into<Message>) -> Self {
        Self { title: Some(title.into()), ..self }
    }

    /// A sentence for standard error, whatever the format.
    pub fn with_note(self, note: impl Into<Message>) -> Self {
        self.with_notes([note])
    }

    pub fn with_notes(self, notes: impl IntoIterator<Item = impl Into<Message>>) -> Self {
        self.with_diagnostics(notes.into_iter().map(Diagnostic::note))
    }

    /// Sentences that say why the result may be wrong.
    pub fn with_warnings(self, warnings: impl IntoIterator<Item = impl Into<Message>>) -> Self {
        self.with_diagnostics(warnings.into_iter().map(Diagnostic::warning))
    }

    pub fn with_diagnostics(mut self, diagnostics: impl IntoIterator<Item = Diagnostic>) -> Self {
        self.notes.extend(diagnostics);
        self
    }

    /// Drops the notes, and keeps the warnings.
    pub fn without_notes(mut self) -> Self {
        self.notes.retain(Diagnostic::is_warning);
        self
    }

    /// Rows of another shape, such as one a type with a sparkline, that a terminal shows instead.
    pub fn with_terminal_view(self, view: Table) -> Self {
        Self { terminal_view: Some(Box::new(view)), ..self }
    }

    /// A second table that a terminal shows below this one.
    pub fn with_appendix(self, appendix: Table) -> Self {
        Self { appendix: Some(Box::new(appendix)), ..self }
    }

    /// Text of another kind, such as a graph, that was asked for in place of the rows.
    pub fn with_document(self, document: String) -> Self {
        Self { document: Some(document), ..self }
    }

    /// Sentences that a terminal shows in place of the rows.
    pub fn with_words_only(self, words: impl Into<Message>) -> Self {
        self.with_title(words).with_terminal_view(Self::words(""))
    }

    /// Sentences that a terminal shows in place of a table with no rows.
    pub fn or_words(self, words: impl Into<Message>) -> Self {
        if self.is_empty() { self.with_words_only(words) } else { self }
    }

    /// Sentences alone, to stand between tables.
    pub fn words(words: impl Into<Message>) -> Self {
        Self::of::<()>(Clock::Plain, &[]).finish().with_title(words)
    }

    /// Appends the guide, and then the notes, to the title, so that on a page of several tables they stay with their
    /// table.
    pub fn with_guide(mut self, guide: impl Into<Message>) -> Self {
        let notes = self.notes.extract_if(.., |note| !note.is_warning()).map(|note| note.message);
        let title = Message::join(self.title.take().into_iter().chain([guide.into()]).chain(notes), "\n");
        self.with_title(title)
    }

    /// The rows as a person should see them.
    pub fn terminal_view(&self) -> &Table {
        self.terminal_view.as_deref().unwrap_or(self)
    }
}
