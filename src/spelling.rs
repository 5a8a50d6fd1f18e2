//! How each face spells the options that a message names.
//!
//! Errors and notes write an option as `‹horizon›` or `‹holdout=0.2›`, and a call as `«train fresh»`.

#[derive(Debug, Clone, Copy)]
pub(crate) enum Spelling<'a> {
    /// The command line: `--holdout 0.2` and `portent train --fresh`.
    Flags,
    /// A program: `holdout=0.2` and `train(fresh)`.
    Keywords,
    /// Python: `holdout=0.2` and `train(fresh=True)`. Where the user has no store, `fit` is what trains.
    Python { has_store: bool },
    /// A SQL function with these parameters. Other options are left for the face that runs the query.
    Arguments(&'a [&'a str]),
}

impl Spelling<'_> {
    pub fn apply(self, text: &str) -> String {
        let text = replace(text, '‹', '›', |option| self.option(option));
        replace(&text, '«', '»', |call| self.call(call))
    }

    fn option(self, option: &str) -> Option<String> {
        let (name, _) = option.split_once('=').unwrap_or((option, ""));
        if name.is_empty() || !name.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'_') {
            return None;
        }
        match self {
            Self::Flags => Some(flag(option)),
            Self::Keywords => Some(format!("`{option}`")),
            Self::Python { .. } if name == "db" => Some("`Store(path)`".to_owned()),
            Self::Python { .. } => Some(format!("`{}`", python_keyword(option))),
            Self::Arguments(parameters) => parameters.contains(&name).then(|| format!("`{option}` argument")),
        }
    }

    fn call(self, call: &str) -> Option<String> {
        let mut words = call.split(' ');
        let verb = words
            .next()
            .filter(|verb| !verb.is_empty() && verb.bytes().all(|byte| byte.is_ascii_lowercase()))?;
        match self {
            Self::Flags => {
                // A word in capitals stands for a value.
                let spell = |word: &str| {
                    if word.starts_with(char::is_lowercase) { flag(word) } else { word.to_owned() }
                };
                Some(words.fold(format!("`portent {verb}"), |line, word| line + " " + &spell(word)) + "`")
            }
            Self::Keywords => Some(format!("`{verb}({})`", words.collect::<Vec<_>>().join(", "))),
            Self::Python { has_store } => {
                let verb = match verb {
                    "train" | "ingest" if !has_store => "fit",
                    "export" if !has_store => "save",
                    _ => verb,
                };
                let spell = |word| match word {
                    "fresh" => has_store.then(|| "fresh=True".to_owned()),
                    _ => Some(python_keyword(word)),
                };
                Some(format!("`{verb}({})`", words.filter_map(spell).collect::<Vec<_>>().join(", ")))
            }
            Self::Arguments(_) => None,
        }
    }
}

fn flag(option: &str) -> String {
    match option.split_once('=') {
        Some((name, value)) => format!("{} {value}", flag(name)),
        None => format!("--{}", option.replace('_', "-")),
    }
}

fn python_keyword(option: &str) -> String {
    match option.split_once('=') {
        Some((name, value)) if value.starts_with('\'') || value.parse::<f64>().is_ok() => {
            format!("{}={value}", python_keyword(name))
        }
        Some((name, value)) => format!("{}={value:?}", python_keyword(name)),
        None if option == "if" => "if_".to_owned(),
        None => option.to_owned(),
    }
}

/// Replaces what lies between two marks, with the marks, wherever `spell` knows how.
fn replace(mut text: &str, open: char, close: char, spell: impl Fn(&str) -> Option<String>) -> String {
    let mut spelled = String::with_capacity(text.len());
    while let Some((before, rest)) = text.split_once(open) {
        spelled += before;
        match rest.split_once(close).and_then(|(inner, after)| Some((spell(inner)?, after))) {
            Some((words, after)) => {
                spelled += &words;
                text = after;
            }
            None => {
                spelled.push(open);
                text = rest;
            }
        }
    }
    spelled + text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_face_has_its_own_spelling_and_other_quotes_are_left_alone() {
        let text = "raise ‹max_events›, or «train fresh holdout=0.2», not «Größe» or ‹";
        assert_eq!(
            Spelling::Flags.apply(text),
            "raise --max-events, or `portent train --fresh --holdout 0.2`, not «Größe» or ‹"
        );
        assert_eq!(
            Spelling::Keywords.apply(text),
            "raise `max_events`, or `train(fresh, holdout=0.2)`, not «Größe» or ‹"
        );
        let python =
            |has_store| Spelling::Python { has_store }.apply("‹if›, ‹last=0› or «train fresh tail=open»");
        assert_eq!(python(true), "`if_`, `last=0` or `train(fresh=True, tail=\"open\")`");
        assert_eq!(python(false), "`if_`, `last=0` or `fit(tail=\"open\")`");
        assert_eq!(
            Spelling::Arguments(&["at"]).apply("a later ‹at›, or ‹top›"),
            "a later `at` argument, or ‹top›"
        );
    }
}
