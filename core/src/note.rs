use std::fmt;
use std::ops::Deref;

/// A place where an input that could be read may not be what its writer meant. Show it to the user.
///
/// It displays as its message, and dereferences to it. The wording may change between releases.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note(String);

impl From<String> for Note {
    fn from(message: String) -> Self {
        Self(message)
    }
}

impl Deref for Note {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// Users' text with its control characters escaped, so that it cannot steer a terminal or end a line.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() { shown.extend(c.escape_default()) } else { shown.push(c) }
    }
    shown
}
