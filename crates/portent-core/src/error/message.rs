//! Text for people, in which the options and calls that it names are kept apart from the words.
//!
//! A literal marks an option as `‹horizon›` or `‹holdout=0.2›`, and a call as `«train fresh»`. Each interface (the
//! command line, Python or Rust) spells those in its own syntax. Marks are read only in literals, which cannot hold a
//! user's text, so a type named `«open»` is never taken for a call.

use std::fmt::Display;

/// Makes a [`Message`] from a literal with marks and named values.
///
/// A value is another message, or anything that displays, which is then plain text. Every value must be
/// listed, and the only format is `:?`, which quotes it.
///
/// ```
/// use portent_core::message;
///
/// let text = "«soon»";
/// let message = message!("‹{option}› cannot be {text:?}", option = "within", text);
/// assert_eq!(message.plain(), "`within` cannot be \"«soon»\"");
/// ```
#[macro_export]
macro_rules! message {
    ($template:literal $(, $name:ident $(= $value:expr)?)* $(,)?) => {{
        #[allow(unused_imports)]
        use $crate::error::Insert as _;
        // The compiler checks the names against the template. `concat!` keeps it from capturing local variables.
        let _ = format_args!(concat!($template) $(, $name = "")*);
        $crate::error::Message::fill(
            $template,
            &[$((stringify!($name), $crate::message!(@value $name $($value)?).to_message())),*],
        )
    }};
    (@value $name:ident) => { $name };
    (@value $name:ident $value:expr) => { $value };
}

/// One or more sentences. It has no `Display`, so that `format!` cannot flatten it before its options are spelled.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Message(Vec<Part>);

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Part {
    Text(String),
    Option(Mention),
    /// A verb with its options. An option's name in capitals, such as `FILE`, stands for a value.
    Call(String, Vec<Mention>),
}

/// An option that a message names, with a value if the message suggests one.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Mention {
    pub name: String,
    pub value: Option<String>,
}

/// A value that [`message!`] can put into its template.
pub trait Insert {
    fn to_message(&self) -> Message;
}

impl<T: Display + ?Sized> Insert for T {
    fn to_message(&self) -> Message {
        Message::text(self.to_string())
    }
}

impl Insert for Message {
    fn to_message(&self) -> Message {
        self.clone()
    }
}

impl Message {
    /// Text that is shown as it is, whatever it holds.
    pub fn text(text: impl Into<String>) -> Self {
        Self(vec![Part::Text(text.into())])
    }

    /// Implements [`message!`]. The template is split at its marks before any value goes in.
    #[doc(hidden)]
    pub fn fill(template: &'static str, values: &[(&str, Self)]) -> Self {
        let word = |word: &str| Self::with_values(word, values).plain();
        let mention = |text: &str| match text.split_once('=') {
            Some((name, value)) => Mention { name: word(name), value: Some(word(value)) },
            None => Mention { name: word(text), value: None },
        };
        let mut parts = Vec::new();
        for piece in template.split_inclusive(['›', '»']) {
            let (text, marked) = piece.split_once(['‹', '«']).unwrap_or((piece, ""));
            parts.extend(Self::with_values(text, values).0);
            if let Some(option) = marked.strip_suffix('›') {
                parts.push(Part::Option(mention(option)));
            } else if let Some(call) = marked.strip_suffix('»') {
                let (verb, options) = call.split_once(' ').unwrap_or((call, ""));
                parts.push(Part::Call(word(verb), options.split_whitespace().map(mention).collect()));
            }
        }
        Self(parts)
    }

    /// Replaces each `{name}` and `{name:?}` in a text with no marks. Any other brace stays.
    fn with_values(text: &str, values: &[(&str, Self)]) -> Self {
        let value = |key: &str| values.iter().find(|(name, _)| *name == key).map(|(_, value)| value);
        let mut parts = Vec::new();
        for piece in text.split_inclusive('}') {
            let (before, key) =
                piece.strip_suffix('}').and_then(|rest| rest.rsplit_once('{')).unwrap_or_default();
            let quoted = || Some(Self::text(format!("{:?}", value(key.strip_suffix(":?")?)?.plain())));
            match value(key).cloned().or_else(quoted) {
                Some(value) => parts.extend([Part::Text(before.to_owned())].into_iter().chain(value.0)),
                None => parts.push(Part::Text(piece.to_owned())),
            }
        }
        Self(parts)
    }

    /// The messages one after another, with a separator between them.
    pub fn join(messages: impl IntoIterator<Item = impl Into<Self>>, separator: &str) -> Self {
        let parts: Vec<Vec<Part>> = messages.into_iter().map(|message| message.into().0).collect();
        Self(parts.join(&Part::Text(separator.to_owned())))
    }

    pub fn parts(&self) -> &[Part] {
        &self.0
    }

    /// Whether the message names this option.
    pub fn names(&self, option: &str) -> bool {
        self.0.iter().any(|part| matches!(part, Part::Option(mention) if mention.name == option))
    }

    /// Replaces each option that the message names.
    pub fn map_options(self, replace: impl Fn(Mention) -> Part) -> Self {
        let map = |part| if let Part::Option(mention) = part { replace(mention) } else { part };
        Self(self.0.into_iter().map(map).collect())
    }

    /// The text as a program reads it, with `` `holdout=0.2` `` and `` `train(fresh)` ``.
    pub fn plain(&self) -> String {
        let spell = |part: &Part| match part {
            Part::Text(text) => text.clone(),
            Part::Option(mention) => format!("`{}`", mention.plain()),
            Part::Call(verb, options) => {
                format!("`{verb}({})`", options.iter().map(Mention::plain).collect::<Vec<_>>().join(", "))
            }
        };
        self.0.iter().map(spell).collect()
    }
}

impl Mention {
    /// `holdout=0.2`, or the name alone.
    pub fn plain(&self) -> String {
        self.value.as_ref().map_or_else(|| self.name.clone(), |value| format!("{}={value}", self.name))
    }
}

/// The options and calls that a literal marks are parsed.
impl From<&'static str> for Message {
    fn from(literal: &'static str) -> Self {
        Self::fill(literal, &[])
    }
}

/// A `String` may hold a user's text, so no marks are parsed in it.
impl From<String> for Message {
    fn from(text: String) -> Self {
        Self::text(text)
    }
}

impl From<&String> for Message {
    fn from(text: &String) -> Self {
        text.clone().into()
    }
}

impl From<&Message> for Message {
    fn from(message: &Message) -> Self {
        message.clone()
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn marks_and_braces_in_a_value_stay_text() {
        let name = "«open» ‹at› {fix}";
        let fix = message!("«train end={name}»", name);
        let message = message!("{name}, {name:?}: {fix} or ‹end={name}›", name, fix);
        assert_eq!(message.plain(), format!("{name}, {name:?}: `train(end={name})` or `end={name}`"));
        assert!(message.names("end") && !message.names("at"));
    }
}
