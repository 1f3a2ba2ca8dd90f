//! What all textual formats do with a line.

use crate::cursor::is_blank;

#[inline]
pub(super) fn trim(text: &str) -> &str {
    match text.as_bytes() {
        [b'!'..0x80] | [b'!'..0x80, .., b'!'..0x80] => text,
        _ => text.trim_matches(is_blank),
    }
}

/// Whether a trimmed line is a comment.
#[inline]
pub(super) fn is_comment(line: &str) -> bool {
    line.starts_with('#') || line.starts_with("//")
}

/// What to say of text that matters and could not be decoded.
pub(super) const NOT_UTF8: &str = "is not valid UTF-8; save the file as UTF-8";

/// Whether the text had bytes of a legacy code page.
pub(super) fn is_garbled(text: &str) -> bool {
    !text.is_ascii() && text.contains(char::REPLACEMENT_CHARACTER)
}

/// A path, and then the same without more and more of its outer scopes, which end in `.` or `/`.
pub(super) fn without_scopes(path: &str) -> impl Iterator<Item = &str> {
    let inner = path.match_indices(['.', '/']).map(|(at, _)| &path[at + 1..]);
    std::iter::once(path).chain(inner).filter(|name| !name.is_empty())
}
