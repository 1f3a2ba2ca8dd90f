//! The names and guards of the stable forms. Text and JSON share them.

use ksafe_core::{BusStyle, Graph, Limit, Limits, Result, Term, TermId};
use nom::Parser;
use nom::bytes::complete::tag;
use nom::character::complete::{char, hex_digit1, u32 as number};
use nom::combinator::opt;
use nom::sequence::{delimited, preceded};

use crate::cursor::{Cursor, is_blank, shown};

/// The writer names every long operand, so its guards are shallow.
const DEEPEST: usize = 100;

/// Skips white space and comments.
pub(super) fn skip(cursor: &mut Cursor<'_>) {
    cursor.take_while(is_blank);
    while cursor.eat("#") {
        cursor.take_while(|c| c != '\n');
        cursor.take_while(is_blank);
    }
}

/// Consumes a symbol or a keyword, if it is next.
pub(super) fn eat(cursor: &mut Cursor<'_>, token: &str) -> bool {
    skip(cursor);
    if !token.ends_with(char::is_alphabetic) {
        return cursor.eat(token);
    }
    // A keyword can also be the start of a name, such as `if[0]_1`.
    let mut after = *cursor;
    let found = after.eat_word(token) && !matches!(after.peek(), Some(b'[' | b'{' | b'<' | b'.'));
    if found {
        *cursor = after;
    }
    found
}

pub(super) fn expect(cursor: &mut Cursor<'_>, token: &str) -> Result<()> {
    if eat(cursor, token) { Ok(()) } else { Err(cursor.expected(&shown(token))) }
}

pub(super) fn integer(cursor: &mut Cursor<'_>) -> Result<usize> {
    skip(cursor);
    cursor.parse(number).map(|value| value as usize).ok_or_else(|| cursor.expected("a number"))
}

fn stem(cursor: &mut Cursor<'_>) -> Result<String> {
    if !cursor.eat("\"") {
        let word = cursor.take_while(|c| c.is_ascii_alphanumeric() || c == '_' || c == '.');
        return if word.is_empty() { Err(cursor.expected("a name")) } else { Ok(word.to_owned()) };
    }
    let mut name = String::new();
    loop {
        name.push_str(cursor.take_while(|c| !matches!(c, '"' | '\\' | '\n')));
        if cursor.eat("\"") {
            return Ok(name);
        }
        let code = delimited(tag("\\u{"), hex_digit1, char('}'))
            .map_opt(|hex| u32::from_str_radix(hex, 16).ok().and_then(char::from_u32));
        let escaped = cursor.parse(code.or(preceded(char('\\'), char('"').or(char('\\')))));
        name.push(escaped.ok_or_else(|| cursor.expected("the rest of a quoted name"))?);
    }
}

/// A name, or the names of a range of bits.
pub(super) fn names(cursor: &mut Cursor<'_>, limits: &Limits) -> Result<Vec<String>> {
    let stem = stem(cursor)?;
    for style in [BusStyle::Suffix, BusStyle::Square, BusStyle::Angle] {
        let (open, close) = style.brackets();
        if let Some((first, last)) =
            cursor.parse(delimited(char(open), (number, opt(preceded(tag(".."), number))), char(close)))
        {
            let last = last.unwrap_or(first).max(first);
            limits.admit(Limit::Propositions, (last - first) as usize)?;
            limits.admit(Limit::Memory, ((last - first) as usize).saturating_mul(stem.len()))?;
            return Ok((first..=last).map(|index| style.bit(&stem, index.into())).collect());
        }
    }
    Ok(vec![stem])
}

pub(super) struct Guards<'a> {
    pub graph: Graph,
    pub definitions: Vec<TermId>,
    pub limits: &'a Limits,
}

impl Guards<'_> {
    pub fn guard(&mut self, cursor: &mut Cursor<'_>) -> Result<TermId> {
        self.limits.check()?;
        self.expression(cursor, 0)
    }

    fn expression(&mut self, cursor: &mut Cursor<'_>, depth: usize) -> Result<TermId> {
        if depth > DEEPEST {
            return Err(
                cursor.error_at(cursor.offset(), "the guard is nested deeper than any that ksafe writes")
            );
        }
        if eat(cursor, "if") {
            let mut part = |cursor: &mut Cursor<'_>, keyword| {
                expect(cursor, keyword).and_then(|()| self.expression(cursor, depth + 1))
            };
            let term = Term::Ite(part(cursor, "")?, part(cursor, "then")?, part(cursor, "else")?);
            return Ok(self.graph.guard(term));
        }
        let mut operands = vec![self.operand(cursor, depth)?];
        let Some(operator) = ["&", "|", "^"].into_iter().find(|operator| eat(cursor, operator)) else {
            return Ok(operands[0]);
        };
        operands.push(self.operand(cursor, depth)?);
        while eat(cursor, operator) {
            operands.push(self.operand(cursor, depth)?);
        }
        Ok(match operator {
            "&" => self.graph.guard(Term::And(operands.into())),
            "|" => self.graph.guard(Term::Or(operands.into())),
            _ => operands[1..].iter().fold(operands[0], |sum, &next| self.graph.guard(Term::Xor(sum, next))),
        })
    }

    fn operand(&mut self, cursor: &mut Cursor<'_>, depth: usize) -> Result<TermId> {
        let negated = eat(cursor, "!");
        let start = cursor.offset();
        let term = if eat(cursor, "(") {
            let inner = self.expression(cursor, depth + 1)?;
            expect(cursor, ")")?;
            inner
        } else if eat(cursor, "$") {
            let known = integer(cursor)?.checked_sub(1).and_then(|place| self.definitions.get(place));
            *known.ok_or_else(|| cursor.error_at(start, "this name is not defined yet"))?
        } else if eat(cursor, "true") {
            self.graph.guard(Term::Const(true))
        } else {
            self.comparison(cursor)?
        };
        Ok(if negated { self.graph.guard(Term::Not(term)) } else { term })
    }

    /// An atom, a chain `a = b = c`, or `a != b`.
    fn comparison(&mut self, cursor: &mut Cursor<'_>) -> Result<TermId> {
        let first = self.atoms(cursor)?;
        let differ = eat(cursor, "!=");
        let mut agreements = Vec::new();
        while differ && agreements.is_empty() || !differ && eat(cursor, "=") {
            let (start, other) = (cursor.offset(), self.atoms(cursor)?);
            if other.len() != first.len() {
                return Err(cursor.error_at(start, "the two sides differ in width"));
            }
            agreements.extend(first.iter().zip(other).map(|(&a, b)| self.graph.guard(Term::Iff(a, b))));
        }
        let all = match (&first[..], &agreements[..]) {
            (&[only], []) | (_, &[only]) => only,
            (_, []) => return Err(cursor.expected("`=` or `!=`")),
            _ => self.graph.guard(Term::And(agreements.into())),
        };
        Ok(if differ { self.graph.guard(Term::Not(all)) } else { all })
    }

    fn atoms(&mut self, cursor: &mut Cursor<'_>) -> Result<Vec<TermId>> {
        skip(cursor);
        let start = cursor.offset();
        let mut names = names(cursor, self.limits)?;
        let mut trace = cursor.parse(preceded(char('_'), number));
        // A plain name has swallowed its trace.
        if let (None, [name]) = (trace, &mut names[..])
            && let Some(underscore) = name.rfind('_')
        {
            trace = name.split_off(underscore)[1..].parse().ok();
        }
        let trace = trace.map(|trace| trace as usize).filter(|&trace| trace < self.graph.arity());
        let trace =
            trace.ok_or_else(|| cursor.error_at(start, "expected a name, `_` and the number of a trace"))?;
        let atom = |name: String| match self.graph.propositions().get(&name) {
            Some(prop) => Ok(self.graph.guard(Term::Atom(prop, trace))),
            None => Err(cursor.error_at(start, format!("{} is not among the propositions", shown(&name)))),
        };
        names.into_iter().map(atom).collect()
    }
}
