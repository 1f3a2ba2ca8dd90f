//! The one place where a [`Term`] gets its meaning.
//!
//! Every operator is rewritten into a few [`Connectives`], which each consumer builds in its own way.
//! `Term` is open to outside crates, so a match on it there would need a catch-all arm, in which a new
//! operator could silently mean something else. Here the match is exhaustive: a new operator does not
//! compile until it is lowered, and a new connective not until every consumer builds it.

use smallvec::SmallVec;

use crate::{Prop, Term, TermId, Terms, deep};

/// A way to build formulas, such as a normal form or the gates of a circuit.
pub trait Connectives {
    /// A handle on what has been built.
    type Formula: Copy;

    /// `true` or `false`.
    fn constant(&mut self, value: bool) -> Self::Formula;
    /// A proposition on a trace.
    fn atom(&mut self, prop: Prop, trace: usize) -> Self::Formula;
    /// `!a`
    fn not(&mut self, a: Self::Formula) -> Self::Formula;
    /// All hold.
    fn and(&mut self, all: &[Self::Formula]) -> Self::Formula;
    /// `a xor b`
    fn xor(&mut self, a: Self::Formula, b: Self::Formula) -> Self::Formula;
    /// `then` where `test` holds, and `otherwise` elsewhere.
    fn ite(&mut self, test: Self::Formula, then: Self::Formula, otherwise: Self::Formula) -> Self::Formula;
    /// `X a`
    fn next(&mut self, a: Self::Formula) -> Self::Formula;
    /// `hold U goal`, or `hold W goal` if it is not strong.
    fn until(&mut self, strong: bool, hold: Self::Formula, goal: Self::Formula) -> Self::Formula;
    /// `Y a`
    fn previous(&mut self, a: Self::Formula) -> Self::Formula;
    /// `hold S goal`
    fn since(&mut self, hold: Self::Formula, goal: Self::Formula) -> Self::Formula;
}

/// Lowers the terms of one pool into `C`, each at most once.
pub struct Lowering<'a, C: Connectives> {
    terms: &'a Terms,
    into: C,
    uses: Vec<u32>,
    done: Vec<Option<C::Formula>>,
}

impl<'a, C: Connectives> Lowering<'a, C> {
    /// Nothing is built until a term is asked for.
    pub fn new(terms: &'a Terms, into: C) -> Self {
        let mut uses = vec![0; terms.len()];
        terms.iter().flat_map(|(_, term)| term.operands()).for_each(|operand| uses[operand.index()] += 1);
        Self { terms, into, uses, done: vec![None; terms.len()] }
    }

    /// Gives back what was built into.
    pub fn finish(self) -> C {
        self.into
    }

    /// Builds a term and all below it, operands from left to right.
    pub fn lower(&mut self, id: TermId) -> C::Formula {
        if let Some(known) = self.done[id.index()] {
            return known;
        }
        let built = deep(|| self.lower_new(id));
        self.done[id.index()] = Some(built);
        built
    }

    fn lower_new(&mut self, id: TermId) -> C::Formula {
        match self.terms[id] {
            Term::Const(value) => self.into.constant(value),
            Term::Atom(prop, trace) => self.into.atom(prop, trace),
            Term::Not(a) => self.signed(a, true),
            Term::And(_) => self.conjunction(id, false),
            Term::Or(_) | Term::Implies(..) => {
                let none = self.conjunction(id, true);
                self.into.not(none)
            }
            Term::Xor(a, b) => self.dual(false, [a, b], C::xor),
            Term::Iff(a, b) => self.dual(true, [a, b], C::xor),
            Term::Ite(test, then, otherwise) => {
                let [test, then, otherwise] = [test, then, otherwise].map(|operand| self.lower(operand));
                self.into.ite(test, then, otherwise)
            }
            Term::Next(a) => self.dual(false, [a, a], |into, a, _| into.next(a)),
            Term::Finally(a) => self.dual(false, [a, a], eventually),
            Term::Globally(a) => self.dual(true, [a, a], eventually),
            Term::Until(a, b) => self.dual(false, [a, b], |into, a, b| into.until(true, a, b)),
            Term::Release(a, b) => self.dual(true, [a, b], |into, a, b| into.until(true, a, b)),
            Term::WeakUntil(a, b) => self.dual(false, [a, b], |into, a, b| into.until(false, a, b)),
            Term::StrongRelease(a, b) => self.dual(true, [a, b], |into, a, b| into.until(false, a, b)),
            Term::Previous(a) => self.dual(false, [a, a], |into, a, _| into.previous(a)),
            Term::WeakPrevious(a) => self.dual(true, [a, a], |into, a, _| into.previous(a)),
            Term::Once(a) => self.dual(false, [a, a], once),
            Term::Historically(a) => self.dual(true, [a, a], once),
            Term::Since(a, b) => self.dual(false, [a, b], C::since),
            Term::Trigger(a, b) => self.dual(true, [a, b], C::since),
        }
    }

    fn signed(&mut self, id: TermId, negated: bool) -> C::Formula {
        let built = self.lower(id);
        if negated { self.into.not(built) } else { built }
    }

    /// `build(a, b)`, or its dual `!build(!a, !b)`.
    fn dual(
        &mut self,
        is_dual: bool,
        operands: [TermId; 2],
        build: impl FnOnce(&mut C, C::Formula, C::Formula) -> C::Formula,
    ) -> C::Formula {
        let [a, b] = operands.map(|operand| self.signed(operand, is_dual));
        let built = build(&mut self.into, a, b);
        if is_dual { self.into.not(built) } else { built }
    }

    /// Flattens nested conjunctions, which generators write thousands deep. Shared ones stay whole.
    fn conjunction(&mut self, root: TermId, negated: bool) -> C::Formula {
        let (mut conjuncts, mut todo) = (SmallVec::<[_; 4]>::new(), SmallVec::<[_; 8]>::new());
        todo.push((root, negated));
        while let Some((id, negated)) = todo.pop() {
            let open = id == root || self.uses[id.index()] == 1;
            match (&self.terms[id], negated) {
                (Term::And(all), false) | (Term::Or(all), true) if open => {
                    todo.extend(all.iter().rev().map(|&operand| (operand, negated)));
                }
                (&Term::Implies(a, b), true) if open => todo.extend([(b, true), (a, false)]),
                (&Term::Not(a), _) if open => todo.push((a, !negated)),
                _ => conjuncts.push(self.signed(id, negated)),
            }
        }
        self.into.and(&conjuncts)
    }
}

fn eventually<C: Connectives>(into: &mut C, goal: C::Formula, _: C::Formula) -> C::Formula {
    let always = into.constant(true);
    into.until(true, always, goal)
}

fn once<C: Connectives>(into: &mut C, goal: C::Formula, _: C::Formula) -> C::Formula {
    let always = into.constant(true);
    into.since(always, goal)
}
