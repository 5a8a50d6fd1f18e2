//! How each interface spells the options and calls that a message names.

use crate::error::{Mention, Message, Part};

#[derive(Debug, Clone, Copy)]
pub(crate) enum Spelling {
    /// The command line: `--holdout 0.2` and `portent train --fresh`.
    Flags,
    /// A Rust program: `holdout=0.2` and `train(fresh)`.
    Plain,
    /// Python: `holdout=0.2` and `train(fresh=True)`. Where the user has no store, `fit` is what trains.
    Python { has_store: bool },
}

impl Spelling {
    pub fn apply(self, message: impl Into<Message>) -> String {
        let message = message.into();
        match self {
            Self::Flags => message.parts().iter().map(as_flags).collect(),
            Self::Plain => message.plain(),
            Self::Python { has_store } => {
                message.parts().iter().map(|part| as_python(part, has_store)).collect()
            }
        }
    }
}

fn as_flags(part: &Part) -> String {
    let flag = |Mention { name, value }: &Mention| match value {
        _ if name.starts_with(char::is_uppercase) => name.clone(),
        Some(value) => format!("--{} {value}", name.replace('_', "-")),
        None => format!("--{}", name.replace('_', "-")),
    };
    match part {
        Part::Text(text) => text.clone(),
        Part::Option(option) => flag(option),
        Part::Call(verb, options) => {
            let words: Vec<String> = [verb.clone()].into_iter().chain(options.iter().map(flag)).collect();
            format!("`portent {}`", words.join(" "))
        }
    }
}

fn as_python(part: &Part, has_store: bool) -> String {
    let keyword = |Mention { name, value }: &Mention| {
        let name = if name == "if" { "if_" } else { name };
        match value {
            Some(value) if value.starts_with('\'') || value.parse::<f64>().is_ok() => {
                format!("{name}={value}")
            }
            Some(value) => format!("{name}={value:?}"),
            None => name.to_owned(),
        }
    };
    match part {
        Part::Text(text) => text.clone(),
        Part::Option(option) if option.name == "db" => "`Store(path)`".to_owned(),
        Part::Option(option) => format!("`{}`", keyword(option)),
        Part::Call(verb, options) => {
            let verb = match verb.as_str() {
                "train" | "ingest" if !has_store => "fit",
                "export" if !has_store => "save",
                verb => verb,
            };
            let spell = |option: &Mention| match option.name.as_str() {
                "fresh" => has_store.then(|| "fresh=True".to_owned()),
                _ => Some(keyword(option)),
            };
            format!("`{verb}({})`", options.iter().filter_map(spell).collect::<Vec<_>>().join(", "))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_face_has_its_own_spelling() {
        let text = "raise ‹max_events›, or «train fresh holdout=0.2»";
        assert_eq!(
            Spelling::Flags.apply(text),
            "raise --max-events, or `portent train --fresh --holdout 0.2`"
        );
        assert_eq!(Spelling::Plain.apply(text), "raise `max_events`, or `train(fresh, holdout=0.2)`");
        let python =
            |has_store| Spelling::Python { has_store }.apply("‹if›, ‹last=0› or «train fresh tail=open»");
        assert_eq!(python(true), "`if_`, `last=0` or `train(fresh=True, tail=\"open\")`");
        assert_eq!(python(false), "`if_`, `last=0` or `fit(tail=\"open\")`");
    }
}
