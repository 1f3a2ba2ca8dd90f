//! What to say when something is out of place: the likeliest cause, and what to write instead.

use ksafe_core::{Error, nearest_name};

use super::grammar::FUNCTIONS;
use super::lexeme::is_word_char;
use super::precedence::Parser;
use super::prefix::quantifier;
use crate::cursor::{Cursor, shown};
use crate::dialect::Dialect;

/// What other languages call the things that have another spelling here.
const FOREIGN_WORDS: &[(&str, &str)] = &[
    ("not", "!"),
    ("and", "&"),
    ("or", "|"),
    ("implies", "->"),
    ("iff", "<->"),
    ("always", "G"),
    ("globally", "G"),
    ("never", "G !"),
    ("eventually", "F"),
    ("finally", "F"),
    ("until", "U"),
    ("unless", "W"),
    ("since", "S"),
    ("once", "O"),
    ("historically", "H"),
    ("previous", "Y"),
    ("past", "prev(...)"),
    ("changed", "!stable(...)"),
    ("posedge", "rose(...)"),
    ("negedge", "fell(...)"),
];

fn respelling(word: &str) -> Option<String> {
    let word = word.trim_start_matches('$');
    let ours = FOREIGN_WORDS.iter().find(|(foreign, _)| foreign.eq_ignore_ascii_case(word))?.1;
    Some(format!("it is written `{ours}` here"))
}

impl Parser<'_, '_> {
    fn nearest_definition(&self, word: &str, or_function: bool) -> Option<String> {
        let mut known: Vec<&str> = self.defined.values.keys().copied().collect();
        known.sort_unstable();
        known.extend(FUNCTIONS.iter().map(|(name, _)| *name).filter(|_| or_function));
        nearest_name(word, known).map(|near| format!("did you mean {}?", shown(near)))
    }

    /// The error for a word, which comes next and ends at `after`, where an atom was expected.
    #[cold]
    pub(super) fn not_an_atom(&self, word: &str, mut after: Cursor<'_>) -> Error {
        let error = |message: String| self.cursor.error_at(self.cursor.offset(), message);
        if matches!(word, "" | "forall" | "exists" | "U" | "W" | "R") {
            return self.not_an_operand();
        }
        if let Some(error) = self.bad_brackets(after) {
            return error;
        }
        if self.builder.scope.definition.as_deref() == Some(word) {
            return error(format!("{} cannot be used in its own definition", shown(word)));
        }
        if self.defined.sets.contains_key(word)
            || matches!(word, "inputs" | "outputs" | "state") && after.eat("()")
        {
            return error(format!("{} is a set; compare traces on it, as in `x =_{{...}} y`", shown(word)));
        }
        if after.rest.starts_with('(') {
            let hint = respelling(word).or_else(|| self.nearest_definition(word, true));
            let hint =
                hint.unwrap_or_else(|| "define it before its use, as in `let busy(t) = ...;`".to_owned());
            return error(format!("there is no function {}; {hint}", shown(word)));
        }
        if let Some(hint) = self.nearest_definition(word, false) {
            return error(format!("there is no definition {}; {hint}", shown(word)));
        }
        let traces = &self.builder.scope.traces;
        let on_trace = shown(&format!("{word}_{}", traces.first().map_or("x", |first| first)));
        match word.rsplit_once('_').filter(|(name, _)| !name.is_empty()) {
            Some((name, variable)) => {
                let (bare, bit) = variable.split_at(variable.find(['[', '<']).unwrap_or(variable.len()));
                if self.builder.find_trace(bare).is_some() {
                    return error(format!(
                        "the trace comes last, as in {}",
                        shown(&format!("{name}{bit}_{bare}"))
                    ));
                }
                let unbound = self.cursor.locate(self.cursor.offset(), self.builder.unbound(variable));
                let may_lack_trace = !traces.is_empty() && variable.chars().count() > 1;
                if may_lack_trace {
                    unbound.with_remark(format_args!("is {on_trace} meant?"))
                } else {
                    unbound
                }
            }
            None if FUNCTIONS.iter().any(|(name, _)| *name == word) => error(format!(
                "`{word}` takes its operand in parentheses; a signal of that name is {on_trace}"
            )),
            None if self.builder.find_trace(word).is_some() => {
                error(format!("{} is a trace; compare traces on a set, as in `x =_{{a, b}} y`", shown(word)))
            }
            None if traces.is_empty() && self.builder.scope.definition.is_some() => {
                error(format!("there is no set or definition {} before this one", shown(word)))
            }
            None => match respelling(word) {
                Some(hint) => error(format!("{} is not an operator; {hint}", shown(word))),
                None => error(format!("{} names no trace; an atom is written {on_trace}", shown(word))),
            },
        }
    }

    /// The error for square brackets that come next, and that hold a name which is no constant.
    fn bad_brackets(&self, mut inside: Cursor<'_>) -> Option<Error> {
        if !self.builder.dialect.is_ours() || !inside.eat("[") {
            return None;
        }
        loop {
            inside.take_while(|c| c.is_ascii_digit() || " .:,+-".contains(c));
            let (start, word) = (inside.offset(), inside.take_while(is_word_char));
            if word.is_empty() {
                return None;
            }
            if !self.defined.constants.0.contains_key(word) {
                let hint = self.nearest_definition(word, false);
                let hint = hint.unwrap_or_else(|| "define it first, as in `let LIMIT = 8;`".to_owned());
                return Some(inside.error_at(start, format!("there is no constant {}; {hint}", shown(word))));
            }
        }
    }

    /// The error for a place that needs an operand and has none.
    #[cold]
    pub(super) fn not_an_operand(&self) -> Error {
        if quantifier(&mut { self.cursor }).is_some() {
            let message = "a quantifier inside the formula is not supported; all must come first";
            return self.cursor.unsupported_at(self.cursor.offset(), message);
        }
        if self.builder.dialect.is_ours() && self.cursor.peek() == Some(b'[') {
            let message =
                "bounds stand right after their operator, and are written `[2]`, `[0..2]` or `[2..]`";
            return self
                .bad_brackets(self.cursor)
                .unwrap_or_else(|| self.cursor.error_at(self.cursor.offset(), message));
        }
        if self.builder.dialect.is_ours()
            && ["->", "=>"].iter().any(|arrow| self.cursor.rest.starts_with(arrow))
        {
            return self
                .cursor
                .expected("a formula")
                .with_remark("SystemVerilog's `|->` is written `->` here, and `|=>` is `-> X`");
        }
        self.cursor.expected(match self.builder.dialect {
            Dialect::AutoHyper => "a formula, such as `\"a\"_A`",
            Dialect::AutoHyperOld => "a formula, such as `{a}_A`",
            Dialect::HyperQb1 | Dialect::HyperQb2 | Dialect::BosyHyper => "a formula, such as `a[A]`",
            _ => "a formula, such as `a_x`",
        })
    }

    /// The error for a place that needs an infix operator and has none.
    #[cold]
    pub(super) fn not_an_operator(&self) -> Error {
        let (cursor, offset, ours) = (&self.cursor, self.cursor.offset(), self.builder.dialect.is_ours());
        let word = { *cursor }.take_while(is_word_char);
        let plain = cursor.expected("an operator or a closing bracket");
        match cursor.peek() {
            _ if quantifier(&mut { *cursor }).is_some() => cursor.error_at(
                offset,
                "a second formula starts here; to have several in a file, write each as `rule NAME: FORMULA;`",
            ),
            _ if ours && matches!(word, "rule" | "let") => cursor.error_at(offset, format!("a `;` is missing before `{word}`")),
            Some(b'*' | b'/' | b'%') if ours => {
                cursor.unsupported_at(offset, "numbers can be added, subtracted and compared, but not multiplied or divided")
            }
            _ if self.braces.is_some() && (cursor.rest.starts_with(['/', '%']) || word == "mod") => {
                cursor.unsupported_at(offset, "division is not supported")
            }
            Some(b'=') if self.builder.dialect == Dialect::AutoHyper => {
                cursor.error_at(offset, "AutoHyper allows `=` only inside braces, as in `{\"a\"_A = \"a\"_B}`")
            }
            Some(b',') if ours => plain.with_remark("a function takes one operand"),
            _ => respelling(word).filter(|_| ours).into_iter().fold(plain, Error::with_remark),
        }
    }
}
