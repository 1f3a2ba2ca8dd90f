//! The Boolean labels of states and edges.

use ksafe_core::{Graph, Limit, Limits, Result, Term, TermId};
use rustc_hash::FxHashMap;

use super::token::{eat, header_name, integer, is_identifier_char, skip_blank};
use crate::cursor::{Cursor, shown};

/// An open parenthesis: where its disjuncts, and the conjuncts of the last one, start among the operands.
#[derive(Clone, Copy)]
struct Group {
    negated: bool,
    disjuncts: usize,
    conjuncts: usize,
}

pub(super) struct Labels<'a> {
    pub graph: Graph,
    atoms: Vec<TermId>,
    aliases: FxHashMap<&'a str, TermId>,
    limits: &'a Limits,
    groups: Vec<Group>,
    operands: Vec<TermId>,
}

impl<'a> Labels<'a> {
    pub fn new(graph: Graph, atoms: Vec<TermId>, limits: &'a Limits) -> Self {
        Self { graph, atoms, aliases: FxHashMap::default(), limits, groups: Vec::new(), operands: Vec::new() }
    }

    /// The `@name expression` of an `Alias:` header.
    pub fn define(&mut self, mut cursor: Cursor<'a>) -> Result<()> {
        skip_blank(&mut cursor)?;
        let start = cursor.offset();
        cursor.expect("@")?;
        let name = cursor.take_while(is_identifier_char);
        let term = self.expression(&mut cursor)?;
        if self.aliases.insert(name, term).is_some() {
            return Err(cursor.error_at(start, format!("the alias {} is defined twice", shown(name))));
        }
        if !cursor.eat("--BODY--") && header_name(&mut cursor).is_none() {
            return Err(cursor.expected("`&`, `|` or the next header"));
        }
        Ok(())
    }

    /// `[expression]`, if it comes next.
    pub fn label(&mut self, cursor: &mut Cursor<'a>) -> Result<Option<TermId>> {
        if !eat(cursor, "[")? {
            return Ok(None);
        }
        let term = self.expression(cursor)?;
        cursor.expect("]").map(|()| Some(term))
    }

    fn expression(&mut self, cursor: &mut Cursor<'a>) -> Result<TermId> {
        let mut group = Group { negated: false, disjuncts: 0, conjuncts: 0 };
        loop {
            let mut negated = false;
            while eat(cursor, "!")? {
                negated = !negated;
            }
            if cursor.eat("(") {
                self.groups.push(group);
                let depth = self.limits.admit(Limit::Nesting, self.groups.len());
                depth.map_err(|error| cursor.locate(cursor.offset(), error))?;
                group = Group { negated, disjuncts: self.operands.len(), conjuncts: self.operands.len() };
                continue;
            }
            let mut term = self.leaf(cursor)?;
            loop {
                self.operands.push(if negated { self.graph.guard(Term::Not(term)) } else { term });
                if eat(cursor, "&")? {
                    break;
                }
                let conjunction = self.join(group.conjuncts, Term::And);
                self.operands.push(conjunction);
                group.conjuncts = self.operands.len();
                if cursor.eat("|") {
                    break;
                }
                (term, negated) = (self.join(group.disjuncts, Term::Or), group.negated);
                let Some(outer) = self.groups.pop() else { return Ok(term) };
                cursor.expect(")")?;
                group = outer;
            }
        }
    }

    /// Removes the operands from `start` on, and joins them.
    fn join(&mut self, start: usize, operator: fn(Box<[TermId]>) -> Term) -> TermId {
        let term = match &self.operands[start..] {
            [only] => *only,
            all => self.graph.guard(operator(all.into())),
        };
        self.operands.truncate(start);
        term
    }

    fn leaf(&mut self, cursor: &mut Cursor<'a>) -> Result<TermId> {
        let start = cursor.offset();
        match cursor.peek() {
            Some(b'@') => {
                cursor.advance(1);
                let name = cursor.take_while(is_identifier_char);
                let unknown =
                    || cursor.error_at(start, format!("the alias {} is not defined above", shown(name)));
                self.aliases.get(name).copied().ok_or_else(unknown)
            }
            Some(b't' | b'f') => Ok(self.graph.guard(Term::Const(cursor.advance(1) == "t"))),
            _ => {
                let number = integer(cursor, "a proposition's number, an alias, `t` or `f`")?;
                self.atoms.get(number).copied().ok_or_else(|| {
                    let count = self.atoms.len();
                    cursor.error_at(
                        start,
                        format!("there is no proposition {number}: `AP:` has {count}, from 0"),
                    )
                })
            }
        }
    }

    /// How many edges a state with implicit labels has.
    pub fn letters(&self) -> Option<usize> {
        1_usize.checked_shl(self.atoms.len().try_into().ok()?)
    }

    /// The implicit label of the edge with this number.
    pub fn implicit(&mut self, edge: usize) -> TermId {
        let literal =
            |(bit, &atom)| if edge >> bit & 1_usize == 1 { atom } else { self.graph.guard(Term::Not(atom)) };
        let literals: Box<[TermId]> = self.atoms.iter().enumerate().map(literal).collect();
        self.graph.guard(if literals.is_empty() { Term::Const(true) } else { Term::And(literals) })
    }
}
