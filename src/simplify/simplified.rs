//! The result of simplifying.

use std::fmt;

use ksafe_core::{Error, ErrorKind, Note};
use serde::{Serialize, Serializer};
use serde_json::json;

use super::write::size_of_text;
use crate::spec::Spec;

/// A short policy, which has been proved to be the property that it was made from.
///
/// It displays as its text, and serialises as `{"formula": ..., "size": ..., "input_size": ..., "notes": [...]}`.
#[derive(Clone, Debug)]
pub struct Simplified {
    text: String,
    spec: Spec,
    input_size: Option<u64>,
    notes: Vec<Note>,
}

impl Simplified {
    pub(super) fn new(text: String, spec: Spec, input_size: Option<u64>, notes: Vec<String>) -> Self {
        Self { text, spec, input_size, notes: notes.into_iter().map(Note::from).collect() }
    }

    /// The policy: any definitions, and then one rule a line. The wording may change between releases.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The text as it is read back.
    pub fn spec(&self) -> &Spec {
        &self.spec
    }

    /// What was learned on the way, such as which rules follow from others.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// The names, numbers and operators of the text, without its quantifiers and the names of its rules.
    pub fn size(&self) -> u64 {
        size_of_text(&self.text)
    }

    /// The [`size`](Self::size) of the text that it was made from, if it was made from a formula's text.
    pub fn input_size(&self) -> Option<u64> {
        self.input_size
    }
}

impl fmt::Display for Simplified {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Serialize for Simplified {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let notes: Vec<&str> = self.notes.iter().map(|note| &**note).collect();
        json!({ "formula": self.text, "size": self.size(), "input_size": self.input_size, "notes": notes })
            .serialize(serializer)
    }
}

pub(super) fn not_proved() -> Error {
    Error::new(ErrorKind::External, "the formula that was found could not be proved to be the same property")
        .with_remark("this is a bug; please report it")
}
