//! Tells the dialects apart.

use memchr::{memchr, memchr3};

use super::lexeme::{is_variable_char, range, skip_blank};
use crate::cursor::{Cursor, is_blank, is_letter_or_digit, is_quote};
use crate::dialect::Dialect;

/// The dialect of a text, and another that it could also be in.
pub(super) fn detect(text: &str) -> (Dialect, Option<Dialect>) {
    const NATIVE: (Dialect, Option<Dialect>) = (Dialect::Native, Some(Dialect::EaHyper));
    let mut cursor = Cursor::new(text);
    while skip_blank(&mut cursor).is_ok() && ["(", "\"", "'"].iter().any(|open| cursor.eat(open)) {}
    if cursor.eat_word("Forall") || cursor.eat_word("Exists") {
        cursor.take_while(|c| is_blank(c) || c == '\\');
        let named = skip_blank(&mut cursor).is_ok() && cursor.peek() != Some(b'(');
        return (if named { Dialect::HyperQb2 } else { Dialect::McHyper }, None);
    }
    let bytes = text.as_bytes();
    let plain = text.is_ascii() && memchr3(b'"', b'[', b'{', bytes).or(memchr(b'*', bytes)).is_none();
    if plain || cursor.eat_word("let") || cursor.eat_word("rule") {
        return NATIVE;
    }
    match Clues::of(text) {
        Clues { braces_on_trace: true, .. } => (Dialect::AutoHyperOld, None),
        Clues { stars_on_trace: true, set_relation: false, .. } => (Dialect::AutoHyperOld, None),
        Clues { quotes_on_trace: true, .. } => (Dialect::AutoHyper, None),
        Clues { bracketed: false, .. } => NATIVE,
        Clues { long_variable: true, .. } => (Dialect::BosyHyper, None),
        Clues { small_variable: true, .. } => (Dialect::BosyHyper, Some(Dialect::HyperQb1)),
        _ => (Dialect::HyperQb1, None),
    }
}

/// How atoms name their traces, outside comments and quoted names.
#[derive(Default)]
struct Clues {
    /// `{o}_A`
    braces_on_trace: bool,
    /// `*o*_A`, or a pattern in a set
    stars_on_trace: bool,
    /// `x =_{o} y`
    set_relation: bool,
    /// `"o"_A`
    quotes_on_trace: bool,
    /// `o[A]`
    bracketed: bool,
    long_variable: bool,
    small_variable: bool,
}

impl Clues {
    fn of(text: &str) -> Self {
        let (mut clues, mut cursor) = (Self::default(), Cursor::new(text));
        loop {
            cursor.take_while(|c| !matches!(c, '[' | '{' | '}' | '*' | '#' | '/' | '\\') && !is_quote(c));
            let start = cursor.offset();
            // `\/*a[A] = a[B]*` holds no comment, and `o{0..7}_x` no AutoHyper atom.
            if cursor.eat("\\/") || cursor.parse(range).is_some() {
                continue;
            }
            if skip_blank(&mut cursor).is_err() {
                return clues;
            }
            if cursor.offset() > start {
                continue;
            }
            match cursor.quoted() {
                Ok(Some(_)) => clues.quotes_on_trace |= cursor.peek() == Some(b'_'),
                Ok(None) if !cursor.rest.is_empty() => match cursor.advance(1) {
                    "}" => clues.braces_on_trace |= cursor.peek() == Some(b'_'),
                    "*" => clues.stars_on_trace |= cursor.peek() == Some(b'_'),
                    "{" => {
                        clues.set_relation |= text[..start].ends_with("=_") || text[..start].ends_with("≠_")
                    }
                    "[" => clues.see_bracket(cursor),
                    _ => {}
                },
                _ => return clues,
            }
        }
    }

    fn see_bracket(&mut self, mut inside: Cursor<'_>) {
        inside.take_while(is_blank);
        let variable = inside.take_while(|c| is_variable_char(c) || c == '_');
        inside.take_while(is_blank);
        let is_name = variable.starts_with(|c: char| is_letter_or_digit(c) && !c.is_ascii_digit());
        if is_name && inside.eat("]") && inside.peek() != Some(b'_') {
            self.bracketed = true;
            self.long_variable |= variable.len() > 1;
            self.small_variable |= !variable.starts_with(char::is_uppercase);
        }
    }
}
