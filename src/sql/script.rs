//! Just enough reading of SQL to find its statements and the names in them.

/// A word, a quoted name, a string or one mark. Comments and spaces are left out.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Token<'a> {
    text: &'a str,
    offset: usize,
}

impl Token<'_> {
    fn is(&self, name: &str) -> bool {
        self.text.trim_matches(['"', '`']).eq_ignore_ascii_case(name)
    }
}

fn tokens(sql: &str) -> Vec<Token<'_>> {
    let in_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    let mut tokens = Vec::new();
    let mut offset = 0;
    while let Some(first) = sql[offset..].chars().next() {
        let rest = &sql[offset..];
        let through =
            |from: usize, end: &str| rest[from..].find(end).map_or(rest.len(), |at| from + at + end.len());
        let (length, counts) = match first {
            '-' if rest.starts_with("--") => (through(2, "\n"), false),
            '/' if rest.starts_with("/*") => (through(2, "*/"), false),
            // A doubled quote reads as two strings side by side, which ends in the same place.
            '\'' | '"' | '`' => (through(1, &rest[..1]), true),
            _ if in_word(first) => (rest.find(|letter| !in_word(letter)).unwrap_or(rest.len()), true),
            _ => (first.len_utf8(), !first.is_whitespace()),
        };
        if counts {
            tokens.push(Token { text: &rest[..length], offset });
        }
        offset += length;
    }
    tokens
}

/// Whether the text ends a statement, so that a shell should run it.
pub(crate) fn is_complete(sql: &str) -> bool {
    tokens(sql).last().is_none_or(|token| token.text == ";")
}

/// One statement of a script.
#[derive(Debug)]
pub(super) struct Statement<'a> {
    pub script: &'a str,
    /// A statement has at least one token.
    tokens: Vec<Token<'a>>,
}

pub(super) fn statements(script: &str) -> Vec<Statement<'_>> {
    let tokens = tokens(script);
    let parts = tokens.split(|token| token.text == ";").filter(|part| !part.is_empty());
    parts.map(|part| Statement { script, tokens: part.to_vec() }).collect()
}

impl Statement<'_> {
    /// Where the statement starts in the script.
    pub fn offset(&self) -> usize {
        self.tokens[0].offset
    }

    pub fn text(&self) -> &str {
        let last = self.tokens[self.tokens.len() - 1];
        &self.script[self.offset()..last.offset + last.text.len()]
    }

    /// Where in the script the statement first uses a name or a keyword.
    pub fn find(&self, name: &str) -> Option<usize> {
        self.tokens.iter().find(|token| token.is(name)).map(|token| token.offset)
    }

    /// Whether the statement gives this name to a value of its own, with `AS`.
    pub fn defines(&self, name: &str) -> bool {
        self.tokens.windows(2).any(|pair| pair[0].is("as") && pair[1].is(name))
    }

    /// Whether it makes a view or a table that lasts only as long as the connection.
    pub fn creates_temporary(&self) -> bool {
        self.tokens[0].is("create")
            && self.tokens.iter().take(4).any(|token| token.is("temp") || token.is("temporary"))
    }

    /// Whether the statement plainly tries to write. This only serves a clearer message: the engines are kept from
    /// writing whatever the statement looks like.
    pub fn writes(&self) -> bool {
        const VERBS: &str = "alter attach copy create delete detach drop export import insert install load \
                             merge reindex replace truncate update vacuum";
        VERBS.split(' ').any(|verb| self.tokens[0].is(verb)) && !self.creates_temporary()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_bare_semicolon_ends_a_statement() {
        let script = "SELECT 'a;''b', \"c;\" /* ; */ -- ;\n FROM t;; SELECT 2 -- done";
        let found = statements(script);
        let texts: Vec<_> = found.iter().map(Statement::text).collect();
        assert_eq!(texts, ["SELECT 'a;''b', \"c;\" /* ; */ -- ;\n FROM t", "SELECT 2"]);
        assert!(is_complete("SELECT 1; -- done"));
        assert!(!is_complete("SELECT 'open;"));
    }
}
