//! A user's names inside a formula that we write, so that the parser gives them the meaning they have in any other.

use ksafe_core::Error;
use ksafe_parser::Signals;

pub(crate) fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

/// Whether a word needs no quotes. A capital might be taken for an operator.
pub(crate) fn is_plain_word(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_lowercase())
        && word.chars().all(|c| c.is_ascii_alphanumeric() || "_.".contains(c))
}

pub(crate) fn quoted_unless_plain(word: &str) -> String {
    if is_plain_word(word) { word.to_owned() } else { quoted(word) }
}

/// A signal, bus, range or pattern as a member of a set. The name of a `known` signal is never taken apart.
pub(crate) fn set_member(name: &str, known: Option<&Signals>) -> String {
    if !name.contains('*') && known.is_some_and(|known| !known.matching(name).is_empty()) {
        return quoted_unless_plain(name);
    }
    let is_pattern =
        name.contains('*') && !name.contains(|c: char| c.is_whitespace() || "{}(),;#\"".contains(c));
    if is_pattern || name.starts_with('"') {
        return name.to_owned();
    }
    let is_range = |range: &str| {
        let inside = range[1..].strip_suffix([']', '>', '}']).unwrap_or_default();
        inside.contains([':', '.']) && inside.chars().all(|c| c.is_ascii_digit() || ":.- ".contains(c))
    };
    let range = name.rfind(['[', '<', '{']).filter(|&at| is_range(&name[at..]));
    let (stem, range) = name.split_at(range.unwrap_or(name.len()));
    quoted_unless_plain(stem) + range
}

/// The error without its place in such a formula, which the user has not seen.
pub(crate) fn unplaced(error: Error) -> Error {
    match error.file().is_none() && error.location().is_some() {
        true => Error::new(error.kind(), error.message()),
        false => error,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_stays_one_member() {
        for (name, member) in [
            ("key", "key"),
            ("Key[7:0]", "\"Key\"[7:0]"),
            ("gen[1].q[3]", "\"gen[1].q[3]\""),
            ("in_*", "in_*"),
            ("a*}, {b", "\"a*}, {b\""),
            ("a\"b\\", r#""a\"b\\""#),
        ] {
            assert_eq!(set_member(name, None), member);
        }
        let known = Signals::new(vec!["odd[1:0]".to_owned()], Vec::new(), Vec::new());
        assert_eq!(set_member("odd[1:0]", Some(&known)), "\"odd[1:0]\"");
    }
}
