//! How each term is written, and how long that is.

use std::rc::Rc;

use ksafe_core::{Notation, Term, TermId, deep};
use rustc_hash::FxHashSet;

use super::Pool;
use super::buses::{Fact, Operand};
use super::spelling::Spelling;

pub(super) enum Shape {
    Spelled(Spelling),
    Prefix(String, TermId),
    Infix(&'static str, Vec<Operand>),
    /// Written like that other term.
    Like(TermId),
}

impl Shape {
    pub fn operands(&self) -> Vec<TermId> {
        let term = |operand: &Operand| if let Operand::Term(term) = operand { Some(*term) } else { None };
        match self {
            Self::Spelled(_) => Vec::new(),
            Self::Prefix(_, operand) | Self::Like(operand) => vec![*operand],
            Self::Infix(_, operands) => operands.iter().filter_map(term).collect(),
        }
    }

    /// Its size without that of its [`operands`](Self::operands).
    pub fn own_size(&self) -> u64 {
        let spelled =
            |operand: &Operand| if let Operand::Comparison(text) = operand { text.size() } else { 0 };
        match self {
            Self::Spelled(spelling) => spelling.size(),
            Self::Prefix(..) => 1,
            Self::Like(_) => 0,
            Self::Infix(_, operands) => operands.iter().map(|operand| spelled(operand) + 1).sum::<u64>() - 1,
        }
    }
}

/// The operators that move by one step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::simplify) enum Axis {
    Next,
    Previous,
    WeakPrevious,
}

/// That `operand` holds at all, or at some, of the steps `first..=last` along an axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::simplify) struct Window {
    pub axis: Axis,
    pub is_all: bool,
    pub first: usize,
    pub last: usize,
    pub operand: TermId,
}

impl Axis {
    /// The letter of the bounded operator, if there is one.
    pub fn letter(self, is_all: bool) -> Option<char> {
        match (self, is_all) {
            (Self::Next, true) => Some('G'),
            (Self::Next, false) => Some('F'),
            (Self::Previous, false) => Some('O'),
            (Self::WeakPrevious, true) => Some('H'),
            _ => None,
        }
    }
}

impl Pool {
    pub fn shifted(&mut self, axis: Axis, steps: usize, term: TermId) -> TermId {
        (0..steps).fold(term, |term, _| {
            self.folded(match axis {
                Axis::Next => Term::Next(term),
                Axis::Previous => Term::Previous(term),
                Axis::WeakPrevious => Term::WeakPrevious(term),
            })
        })
    }

    /// The terms of a window, as the parser makes them.
    pub fn window(&mut self, Window { axis, is_all, first, last, operand }: Window) -> TermId {
        let from_now = (first..last).fold(operand, |beyond, _| {
            let shifted = self.shifted(axis, 1, beyond);
            self.join(is_all, [operand, shifted])
        });
        self.shifted(axis, first, from_now)
    }

    fn as_shift(&self, term: TermId) -> Option<(Axis, TermId)> {
        match *self.open(term)? {
            Term::Next(inner) => Some((Axis::Next, inner)),
            Term::Previous(inner) => Some((Axis::Previous, inner)),
            Term::WeakPrevious(inner) => Some((Axis::WeakPrevious, inner)),
            _ => None,
        }
    }

    /// The term as a window. One of a single step is a mere shift, and then `is_all` means nothing.
    pub fn as_window(&self, term: TermId) -> Option<Window> {
        let Some((axis, _)) = self.as_shift(term) else { return self.as_window_from_now(term) };
        let (mut first, mut operand) = (0, term);
        while let Some((_, inner)) = self.as_shift(operand).filter(|shift| shift.0 == axis) {
            (first, operand) = (first + 1, inner);
        }
        Some(match self.as_window_from_now(operand).filter(|window| window.axis == axis) {
            Some(window) => Window { first, last: first + window.last, ..window },
            None => Window { axis, is_all: true, first, last: first, operand },
        })
    }

    fn as_window_from_now(&self, term: TermId) -> Option<Window> {
        let link = |term| match self.open(term)? {
            junction @ (Term::And(pair) | Term::Or(pair)) if pair.len() == 2 => {
                let (axis, beyond) = self.as_shift(pair[1])?;
                Some(((matches!(junction, Term::And(_)), axis, pair[0]), beyond))
            }
            _ => None,
        };
        let (kind @ (is_all, axis, operand), mut beyond) = link(term)?;
        let mut last = 1;
        while beyond != operand {
            (last, beyond) = (last + 1, link(beyond).filter(|link| link.0 == kind)?.1);
        }
        axis.letter(is_all).map(|_| Window { axis, is_all, first: 0, last, operand })
    }

    /// What `term` is the conjunction of, or else the disjunction, from left to right. Windows stay whole.
    pub fn operands_of(&self, is_and: bool, term: TermId) -> Vec<TermId> {
        let (mut todo, mut seen, mut found) = (vec![term], FxHashSet::default(), Vec::new());
        while let Some(id) = todo.pop() {
            match (self.open(id), is_and) {
                _ if !seen.insert(id) => {}
                (Some(Term::And(all)), true) | (Some(Term::Or(all)), false)
                    if self.as_window(id).is_none() =>
                {
                    todo.extend(all.iter().rev());
                }
                _ => found.push(id),
            }
        }
        found
    }

    /// The one comparison that `term` is the negation of, if it is that.
    fn negated_comparison(&mut self, term: TermId) -> Option<Spelling> {
        let Term::Not(inner) = *self.open(term)? else { return None };
        let is_and = match self.open(inner)? {
            Term::And(_) => true,
            Term::Or(_) => false,
            &(Term::Iff(..) | Term::Xor(..)) => {
                let flipped = self.not(inner);
                return self.bit_comparison(flipped);
            }
            _ => return None,
        };
        let operands = self.operands_of(is_and, inner);
        operands.iter().try_for_each(|&operand| self.fact(operand, is_and).map(drop))?;
        let negated: Vec<TermId> = operands.into_iter().map(|operand| self.not(operand)).collect();
        match <[Operand; 1]>::try_from(self.gathered(!is_and, &negated)) {
            Ok([Operand::Comparison(spelling)]) => Some(spelling),
            _ => None,
        }
    }

    fn bit_comparison(&self, term: TermId) -> Option<Spelling> {
        [(true, "="), (false, "!=")].into_iter().find_map(|(value, sign)| match self.fact(term, value)? {
            Fact::Same(a, b) => {
                let left = Spelling::default().signal(&self.propositions, &[a.0], a.1);
                Some(left.relation(sign).signal(&self.propositions, &[b.0], b.1))
            }
            Fact::Value(..) => None,
        })
    }

    fn new_shape(&mut self, id: TermId) -> Shape {
        let given = self.spellings.get(&id).cloned();
        if let Some(spelling) =
            given.or_else(|| self.bit_comparison(id)).or_else(|| self.negated_comparison(id))
        {
            return Shape::Spelled(spelling);
        }
        if let Some(Window { axis, is_all, first, last, operand }) = self.as_window(id) {
            let shift = ["X", "Y", "Z"][axis as usize];
            let symbol = match axis.letter(is_all) {
                Some(letter) if first < last => format!("{letter}[{first}..{last}]"),
                _ if first == 1 => shift.to_owned(),
                _ => format!("{shift}[{first}]"),
            };
            return Shape::Prefix(symbol, operand);
        }
        let term = self.terms[id].clone();
        let first = term.operands().next().unwrap_or(id);
        match term.notation() {
            Notation::Constant(value) => Shape::Spelled(Spelling::default().text(&value.to_string())),
            Notation::Atom(prop, trace) => {
                Shape::Spelled(Spelling::default().signal(&self.propositions, &[prop], trace))
            }
            Notation::Prefix(symbol) => Shape::Prefix(symbol.trim().to_owned(), first),
            Notation::Infix(symbol) if matches!(term, Term::And(_) | Term::Or(_)) => {
                let is_and = matches!(term, Term::And(_));
                let operands = self.gathered(is_and, &self.operands_of(is_and, id));
                match &operands[..] {
                    [Operand::Comparison(only)] => Shape::Spelled(only.clone()),
                    [Operand::Term(only)] => Shape::Like(*only),
                    _ => Shape::Infix(symbol, operands),
                }
            }
            Notation::Infix(symbol) => Shape::Infix(symbol, term.operands().map(Operand::Term).collect()),
            Notation::Choice([test, then, otherwise]) => {
                let fails = self.not(test);
                let cases = [[test, then], [fails, otherwise]].map(|case| self.join(true, case));
                Shape::Like(self.join(false, cases))
            }
        }
    }

    /// The terms that stand out in the text of `root`, itself last. The bits of comparisons and the inner
    /// terms of windows are not among them.
    pub fn written_parts(&mut self, root: TermId) -> Vec<TermId> {
        let (mut parts, mut seen, mut next) = (vec![root], FxHashSet::default(), 0);
        while let Some(&part) = parts.get(next) {
            parts.extend(self.shape(part).operands().into_iter().filter(|&operand| seen.insert(operand)));
            next += 1;
        }
        parts.reverse();
        parts
    }

    pub(super) fn shape(&mut self, term: TermId) -> Rc<Shape> {
        self.size(term);
        self.shapes[&term].0.clone()
    }

    /// The [size](super::size_of_text) of its text, with each shared term written out.
    pub fn size(&mut self, term: TermId) -> u64 {
        if let Some(known) = self.shapes.get(&term) {
            return known.1;
        }
        let shape = self.new_shape(term);
        let add = |size: u64, operand| size.saturating_add(self.size(operand));
        // Sums of sizes must not overflow.
        let size = deep(|| shape.operands().into_iter().fold(shape.own_size(), add)).min(1 << 40);
        self.shapes.insert(term, (Rc::new(shape), size));
        size
    }
}
