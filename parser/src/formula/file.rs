//! A whole text: definitions, and then one formula or any number of named rules.

use ksafe_core::{Error, Formula, Limit, Quantifier, Result, TermId};
use rustc_hash::FxHashSet;

use super::builder::Scope;
use super::grammar::Infix;
use super::lexeme::is_word_char;
use super::native::operator_letters;
use super::precedence::Parser;
use super::value::Value;
use super::{ParsedFormula, ParsedRule};
use crate::cursor::shown;

/// The rules so far.
#[derive(Default)]
struct Rules {
    each: Vec<ParsedRule>,
    names: FxHashSet<String>,
    /// Their bodies over the traces of the whole.
    bodies: Vec<TermId>,
    whole: Scope,
    /// An offset, and the line ends before it.
    counted: (usize, usize),
}

impl Parser<'_, '_> {
    /// The formula, and the first pair of operators that the rival dialect would group differently.
    pub fn file(mut self) -> Result<(ParsedFormula, Option<String>)> {
        let (mut rules, mut set_bytes) = (Rules::default(), 0);
        while self.skip().map(|()| self.builder.dialect.is_ours())? {
            let start = self.cursor.offset();
            if self.cursor.eat_word("let") {
                self.definition(&mut set_bytes)?;
                self.outline_statement(start, None);
            } else if self.cursor.eat_word("rule") {
                self.rule(&mut rules, start)?;
            } else {
                break;
            }
            self.builder.scope = Scope::default();
        }
        let body = if rules.each.is_empty() {
            let start = self.cursor.offset();
            let body = self.formula()?;
            self.cursor.eat(";");
            self.outline_statement(start, Some((None, body)));
            self.skip()?;
            if !self.cursor.rest.is_empty() {
                let advice = "definitions come first, and several formulas are written `rule NAME: FORMULA;`";
                return Err(self.cursor.expected("the end of the text").with_remark(advice));
            }
            body
        } else if self.cursor.rest.is_empty() {
            self.builder.scope = rules.whole;
            self.builder.chain(Infix::And, rules.bodies)
        } else {
            return Err(self.cursor.expected("`rule NAME: FORMULA;` or `let`"));
        };
        self.builder.admit_widths()?;
        if let Some(outline) = &mut self.outline {
            outline.finish(self.cursor.since(0), &self.builder.terms, &self.builder.propositions);
        }
        if rules.each.is_empty() && self.defined.values.is_empty() {
            return Ok((self.builder.finish(body)?, self.dispute));
        }
        let formula = self.builder.extract(body)?;
        Ok((ParsedFormula { rules: rules.each, ..self.builder.finish_as(formula) }, self.dispute))
    }

    /// A text that is one body, over the traces that the builder has already.
    pub fn body(mut self) -> Result<Formula> {
        let (arity, body) = (self.builder.arity(), self.formula()?);
        if self.builder.arity() > arity {
            return Err(self
                .cursor
                .error_at(0, "a guard has no quantifiers: its traces are called 0, 1 and so on"));
        }
        if !self.cursor.rest.is_empty() {
            return Err(self.cursor.expected("the end of the text"));
        }
        self.builder.extract(body)
    }

    /// Keeps the statement that has just been read, if that is wanted. A rule comes with its name and body.
    fn outline_statement(&mut self, start: usize, rule: Option<(Option<&str>, TermId)>) {
        if let Some(outline) = &mut self.outline {
            let rule =
                rule.map(|(name, body)| (name.map(str::to_owned), &self.builder.scope.traces[..], body));
            outline.add_statement([self.cursor.since(0), self.cursor.rest], start, rule);
        }
    }

    /// The rest of `let I = {a, b};`, `let LIMIT = 8;` or `let busy(t) = ...;`
    fn definition(&mut self, set_bytes: &mut usize) -> Result<()> {
        self.skip()?;
        let start = self.cursor.offset();
        let name = self.cursor.take_while(is_word_char);
        if name.is_empty() {
            return Err(self.cursor.expected("a name to define"));
        }
        if self.defined.sets.contains_key(name) || self.defined.values.contains_key(name) {
            return Err(self.cursor.error_at(start, format!("{} is defined twice", shown(name))));
        }
        self.builder.scope.definition = Some(name.to_owned());
        for (parameter, offset) in self.parenthesised_words()? {
            let added = self.builder.quantify(Quantifier::Forall, parameter);
            self.at(offset, added)?;
        }
        self.skip()?;
        self.cursor.expect("=")?;
        self.skip()?;
        if self.is_set_ahead() {
            if self.builder.arity() > 0 {
                return Err(self.cursor.error_at(start, "a set takes no parameters"));
            }
            let set = self.set()?;
            // A set that lists its own name, as `let o = {o};` does, shares it with a proposition.
            if let Some(&early) = self.defined.listed.get(name).filter(|&&offset| offset < start) {
                let advice = "define it first, or quote the proposition";
                let message = format!("the set {} is used before its definition; {advice}", shown(name));
                return Err(self.cursor.error_at(early, message));
            }
            *set_bytes += set.iter().map(|name| name.len() + size_of::<String>()).sum::<usize>();
            self.at(start, self.builder.limits.admit(Limit::Memory, *set_bytes))?;
            self.defined.sets.insert(name, set);
        } else {
            let is_taken = name.starts_with(|c: char| c.is_ascii_digit())
                || operator_letters(name) == name.len()
                || self.grammar.constant(name).is_some();
            if is_taken {
                return Err(self
                    .cursor
                    .error_at(start, format!("{} has a meaning already; choose another name", shown(name))));
            }
            let value = self.expression()?;
            if matches!(value, Value::Number(_) | Value::Integer(_)) && self.builder.arity() == 0 {
                let number = self.builder.integer(value.clone());
                let number = self.builder.value_of(&self.at(start, number)?);
                self.defined.constants.0.extend(number.map(|number| (name, number)));
            }
            self.defined.values.insert(name, (self.builder.arity(), value));
        }
        self.cursor.expect(";")
    }

    /// The rest of `rule NAME: FORMULA;`
    fn rule(&mut self, rules: &mut Rules, start: usize) -> Result<()> {
        self.skip()?;
        let offset = self.cursor.offset();
        let name = match self.cursor.quoted()? {
            Some(name) => name.into_owned(),
            None => self.cursor.take_while(|c| is_word_char(c) || matches!(c, '-' | '.')).to_owned(),
        };
        if name.is_empty() {
            return Err(self.cursor.expected("the name of the rule"));
        }
        self.skip()?;
        if !self.cursor.eat(":") {
            return Err(self.cursor.expected("`:` after the name of the rule"));
        }
        if !rules.names.insert(name.clone()) {
            return Err(self.cursor.error_at(offset, format!("there are two rules {}", shown(&name))));
        }
        let body = self.formula()?;
        self.cursor.eat(";");
        self.outline_statement(start, Some((Some(&name), body)));
        let (formula, joined) = (self.builder.extract(body), self.join(rules, body));
        let formula = self.at(start, joined.and(formula))?;
        let line_ends = self.cursor.since(0)[rules.counted.0..start].matches('\n').count();
        rules.counted = (start, rules.counted.1 + line_ends);
        rules.each.push(ParsedRule { name, line: rules.counted.1 + 1, formula });
        Ok(())
    }

    /// Universal rules can share their traces. Existential ones may each need traces of their own.
    fn join(&mut self, rules: &mut Rules, mut body: TermId) -> Result<()> {
        let Scope { quantifier, traces, .. } = self.builder.scope.clone();
        let whole = &mut rules.whole;
        if whole.quantifier.zip(quantifier).is_some_and(|(known, new)| known != new) {
            return Err(Error::unsupported(
                "rules with `forall` and rules with `exists` cannot share a file; check each kind on its own",
            ));
        }
        whole.quantifier = whole.quantifier.or(quantifier);
        if quantifier == Some(Quantifier::Exists) {
            let images: Vec<usize> = (whole.traces.len()..).take(traces.len()).collect();
            body = self.builder.rename(body, &images)?;
            for mut variable in traces {
                while whole.traces.contains(&variable) {
                    variable.push('\'');
                }
                whole.traces.push(variable);
            }
        } else if traces.len() > whole.traces.len() {
            whole.traces = traces;
        }
        rules.bodies.push(body);
        self.builder.limits.admit(Limit::Quantifiers, whole.traces.len())
    }
}
