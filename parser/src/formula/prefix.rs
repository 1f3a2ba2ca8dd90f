//! The quantifiers in front of a body.

use ksafe_core::{Quantifier, Result};

use super::lexeme::{is_variable_char, skip_blank};
use super::precedence::Parser;
use crate::cursor::Cursor;
use crate::dialect::Dialect;

pub(super) fn quantifier(cursor: &mut Cursor<'_>) -> Option<Quantifier> {
    let mut spelled =
        |words: [&str; 2], symbol| words.iter().any(|word| cursor.eat_word(word)) || cursor.eat(symbol);
    if spelled(["forall", "Forall"], "∀") {
        Some(Quantifier::Forall)
    } else {
        spelled(["exists", "Exists"], "∃").then_some(Quantifier::Exists)
    }
}

impl Parser<'_, '_> {
    pub(super) fn quantifiers(&mut self) -> Result<()> {
        loop {
            self.skip()?;
            let start = self.cursor.offset();
            let Some(quantifier) = quantifier(&mut self.cursor) else { break };
            self.variables(quantifier, start)?;
        }
        self.refuse_other_quantifier()?;
        if self.builder.arity() == 0 && self.cursor.rest.is_empty() {
            return Err(self.cursor.expected("a formula, such as `forall x. forall y. G(a_x <-> a_y)`"));
        }
        Ok(())
    }

    /// `x.`, `x, y.` or `x y.`
    fn variables(&mut self, quantifier: Quantifier, start: usize) -> Result<()> {
        let dialect = self.builder.dialect;
        let bracketed = matches!(dialect, Dialect::HyperQb2 | Dialect::BosyHyper);
        let mut expected = "a trace variable";
        loop {
            self.skip()?;
            let before = self.cursor;
            let variable = self.cursor.take_while(|c| is_variable_char(c) || c == '_');
            if variable.is_empty() {
                return Err(before.expected(expected));
            }
            if variable.contains('_') && !bracketed {
                return Err(if self.cursor.rest.trim_start().starts_with(['.', ',']) {
                    let message = "a trace variable cannot hold `_`, because an atom splits at its last one";
                    before.error_at(before.offset(), message)
                } else {
                    before.expected(expected)
                });
            }
            let added = self.builder.quantify(quantifier, variable);
            self.at(start, added)?;
            self.skip()?;
            if self.cursor.eat(".") {
                return Ok(());
            }
            let listed = self.cursor.eat(",");
            expected = if listed { "a trace variable" } else { "`.` after the trace variable" };
            // Without this, `forall x G a_x` would be blamed on `a_x`.
            if !listed && dialect != Dialect::BosyHyper && !self.only_variables_before_dot() {
                return Err(self.cursor.expected(expected));
            }
        }
    }

    fn only_variables_before_dot(&self) -> bool {
        let mut ahead = self.cursor;
        let words = ahead.take_while(|c| is_variable_char(c) || c == ' ');
        ahead.eat(".")
            && !words.split(' ').any(|word| matches!(word, "forall" | "exists" | "Forall" | "Exists"))
    }

    /// `A t .` and `E t .`
    fn refuse_other_quantifier(&self) -> Result<()> {
        let kind = match self.builder.dialect {
            Dialect::HyperQb1 | Dialect::HyperQb2 => {
                "trajectory quantifiers are not supported: ksafe reads all traces in lockstep"
            }
            _ => "quantifiers over propositions or trajectories are not supported, only those over traces",
        };
        let mut ahead = self.cursor;
        let found = (ahead.eat_word("A") || ahead.eat_word("E"))
            && skip_blank(&mut ahead).is_ok()
            && !ahead.take_while(|c| is_variable_char(c) || c == '_').is_empty()
            && skip_blank(&mut ahead).is_ok()
            && ahead.eat(".");
        if found { Err(self.cursor.unsupported_at(self.cursor.offset(), kind)) } else { Ok(()) }
    }
}
