use std::hash::BuildHasher;
use std::ops::Index;

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::stamp::Number;
use crate::{Prop, deep};

/// A term's number in its [`Terms`]. Operands have smaller numbers than the terms that use them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TermId(pub(crate) Number);

impl TermId {
    /// Its number, for tables that hold something for each term.
    #[inline]
    pub fn index(self) -> usize {
        self.0.get() as usize
    }
}

/// One operator of an LTL formula over tuples of traces.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Term {
    /// `true` or `false`.
    Const(bool),
    /// A proposition on the trace with this number, from 0.
    Atom(Prop, usize),
    /// `!a`
    Not(TermId),
    /// All operands hold.
    And(Box<[TermId]>),
    /// Some operand holds.
    Or(Box<[TermId]>),
    /// `a xor b`
    Xor(TermId, TermId),
    /// `a <-> b`
    Iff(TermId, TermId),
    /// `a -> b`
    Implies(TermId, TermId),
    /// If the first operand holds, the second; otherwise the third.
    Ite(TermId, TermId, TermId),
    /// `X a`
    Next(TermId),
    /// `F a`
    Finally(TermId),
    /// `G a`
    Globally(TermId),
    /// `a U b`
    Until(TermId, TermId),
    /// `a W b`
    WeakUntil(TermId, TermId),
    /// `a R b`
    Release(TermId, TermId),
    /// `a M b`
    StrongRelease(TermId, TermId),
    /// `Y a`: `a` held at the step before. False at the first step.
    Previous(TermId),
    /// `Z a`: `a` held at the step before. True at the first step.
    WeakPrevious(TermId),
    /// `O a`: `a` holds now or has held before.
    Once(TermId),
    /// `H a`: `a` holds now and has always held.
    Historically(TermId),
    /// `a S b`: `b` holds now or has held, and `a` has held at every step after that.
    Since(TermId, TermId),
    /// `a T b`, which is `!(!a S !b)`.
    Trigger(TermId, TermId),
}

/// The ways in which operators are written, each with the blanks that it needs.
#[derive(Clone, Copy, Debug)]
pub enum Notation {
    /// `true` or `false`.
    Constant(bool),
    /// A proposition on a trace.
    Atom(Prop, usize),
    /// Before the one operand.
    Prefix(&'static str),
    /// Between the operands.
    Infix(&'static str),
    /// If, then and else, which have no symbol.
    Choice([TermId; 3]),
}

impl Term {
    /// The operands, each a [`TermId`], left to right.
    pub fn operands(&self) -> impl DoubleEndedIterator<Item = TermId> + '_ {
        let (few, many): ([Option<TermId>; 3], &[TermId]) = match *self {
            Self::Const(_) | Self::Atom(..) => ([None; 3], &[]),
            Self::And(ref all) | Self::Or(ref all) => ([None; 3], all),
            Self::Not(a)
            | Self::Next(a)
            | Self::Finally(a)
            | Self::Globally(a)
            | Self::Previous(a)
            | Self::WeakPrevious(a)
            | Self::Once(a)
            | Self::Historically(a) => ([Some(a), None, None], &[]),
            Self::Xor(a, b)
            | Self::Iff(a, b)
            | Self::Implies(a, b)
            | Self::Until(a, b)
            | Self::WeakUntil(a, b)
            | Self::Release(a, b)
            | Self::StrongRelease(a, b)
            | Self::Since(a, b)
            | Self::Trigger(a, b) => ([Some(a), Some(b), None], &[]),
            Self::Ite(a, b, c) => ([Some(a), Some(b), Some(c)], &[]),
        };
        few.into_iter().flatten().chain(many.iter().copied())
    }

    /// The same operator on other operands.
    #[must_use]
    #[doc(hidden)]
    pub fn map(&self, mut new: impl FnMut(TermId) -> TermId) -> Self {
        let mut term = self.clone();
        match &mut term {
            Self::Const(_) | Self::Atom(..) => {}
            Self::And(all) | Self::Or(all) => all.iter_mut().for_each(|a| *a = new(*a)),
            Self::Not(a)
            | Self::Next(a)
            | Self::Finally(a)
            | Self::Globally(a)
            | Self::Previous(a)
            | Self::WeakPrevious(a)
            | Self::Once(a)
            | Self::Historically(a) => *a = new(*a),
            Self::Xor(a, b)
            | Self::Iff(a, b)
            | Self::Implies(a, b)
            | Self::Until(a, b)
            | Self::WeakUntil(a, b)
            | Self::Release(a, b)
            | Self::StrongRelease(a, b)
            | Self::Since(a, b)
            | Self::Trigger(a, b) => (*a, *b) = (new(*a), new(*b)),
            Self::Ite(a, b, c) => (*a, *b, *c) = (new(*a), new(*b), new(*c)),
        }
        term
    }

    /// How the operator is written in the native dialect.
    #[doc(hidden)]
    pub fn notation(&self) -> Notation {
        match *self {
            Self::Const(value) => Notation::Constant(value),
            Self::And(ref all) if all.is_empty() => Notation::Constant(true),
            Self::Or(ref all) if all.is_empty() => Notation::Constant(false),
            Self::Atom(prop, trace) => Notation::Atom(prop, trace),
            Self::Ite(test, then, otherwise) => Notation::Choice([test, then, otherwise]),
            Self::Not(_) => Notation::Prefix("!"),
            Self::Next(_) => Notation::Prefix("X "),
            Self::Finally(_) => Notation::Prefix("F "),
            Self::Globally(_) => Notation::Prefix("G "),
            Self::And(_) => Notation::Infix(" & "),
            Self::Or(_) => Notation::Infix(" | "),
            Self::Xor(..) => Notation::Infix(" xor "),
            Self::Iff(..) => Notation::Infix(" <-> "),
            Self::Implies(..) => Notation::Infix(" -> "),
            Self::Until(..) => Notation::Infix(" U "),
            Self::WeakUntil(..) => Notation::Infix(" W "),
            Self::Release(..) => Notation::Infix(" R "),
            Self::StrongRelease(..) => Notation::Infix(" M "),
            Self::Previous(_) => Notation::Prefix("Y "),
            Self::WeakPrevious(_) => Notation::Prefix("Z "),
            Self::Once(_) => Notation::Prefix("O "),
            Self::Historically(_) => Notation::Prefix("H "),
            Self::Since(..) => Notation::Infix(" S "),
            Self::Trigger(..) => Notation::Infix(" T "),
        }
    }

    /// At which steps the operator itself looks.
    #[doc(hidden)]
    pub fn tense(&self) -> Tense {
        use Term::*;
        match self {
            Const(_) | Atom(..) | Not(_) | And(_) | Or(_) | Xor(..) | Iff(..) | Implies(..) | Ite(..) => {
                Tense::Present
            }
            Next(_) | Finally(_) | Globally(_) | Until(..) | WeakUntil(..) | Release(..)
            | StrongRelease(..) => Tense::Future,
            Previous(_) | WeakPrevious(_) | Once(_) | Historically(_) | Since(..) | Trigger(..) => {
                Tense::Past
            }
        }
    }

    /// Whether the operator itself looks at other steps.
    #[doc(hidden)]
    pub fn is_temporal(&self) -> bool {
        self.tense() != Tense::Present
    }
}

/// The steps at which an operator looks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tense {
    /// Earlier ones.
    Past,
    /// Only this one.
    Present,
    /// Later ones.
    Future,
}

/// A flat pool of terms in which equal terms are one.
///
/// Operands come before their users, so a pass over a formula is a loop, however deep it is nested.
#[derive(Clone, Debug, Default)]
pub struct Terms {
    terms: Vec<Term>,
    table: HashTable<TermId>,
}

impl Terms {
    /// An empty pool.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes room for so many more terms.
    #[doc(hidden)]
    pub fn reserve(&mut self, more: usize) {
        self.terms.reserve(more);
        self.table.reserve(more, |id| FxBuildHasher.hash_one(&self.terms[id.index()]));
    }

    /// The number of this term, which is added if it is new. Nothing is simplified.
    #[inline]
    pub fn add(&mut self, term: Term) -> TermId {
        let hash = FxBuildHasher.hash_one(&term);
        if let Some(&id) = self.table.find(hash, |id| self.terms[id.index()] == term) {
            return id;
        }
        assert!(self.terms.len() < Number::MOST, "a pool has outgrown its 31-bit indices");
        let id = TermId(Number::new(self.terms.len()));
        self.terms.push(term);
        self.table.insert_unique(hash, id, |id| FxBuildHasher.hash_one(&self.terms[id.index()]));
        id
    }

    /// How many terms there are.
    pub fn len(&self) -> usize {
        self.terms.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.terms.is_empty()
    }

    /// All terms, operands first, each as `(TermId, &Term)`.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (TermId, &Term)> + DoubleEndedIterator {
        self.terms.iter().enumerate().map(|(index, term)| (TermId(Number::new(index)), term))
    }

    /// The terms that `root` is made of, itself included, operands first. Its cost follows their number.
    #[doc(hidden)]
    pub fn cone(&self, root: TermId) -> Vec<TermId> {
        let (mut seen, mut todo) = (FxHashSet::from_iter([root]), vec![root]);
        while let Some(id) = todo.pop() {
            todo.extend(self[id].operands().filter(|&operand| seen.insert(operand)));
        }
        let mut cone: Vec<TermId> = seen.into_iter().collect();
        cone.sort_unstable();
        cone
    }

    /// A pool of `root` alone, with each atom replaced by what `atom` makes of it.
    #[doc(hidden)]
    #[must_use]
    pub fn extract(&self, root: TermId, mut atom: impl FnMut(Prop, usize) -> Term) -> (Self, TermId) {
        let (mut pool, mut copies) = (Self::new(), FxHashMap::default());
        for id in self.cone(root) {
            let copy = match self[id] {
                Term::Atom(prop, trace) => atom(prop, trace),
                ref other => other.map(|operand| copies[&operand]),
            };
            copies.insert(id, pool.add(copy));
        }
        (pool, copies[&root])
    }

    /// Copies all of another pool, with each atom replaced by what `atom` makes of it. Gives the copies by number.
    #[doc(hidden)]
    pub fn append(&mut self, other: &Self, mut atom: impl FnMut(Prop, usize) -> Term) -> Vec<TermId> {
        let mut copies: Vec<TermId> = Vec::with_capacity(other.len());
        for term in &other.terms {
            copies.push(self.add(match *term {
                Term::Atom(prop, trace) => atom(prop, trace),
                _ => term.map(|operand| copies[operand.index()]),
            }));
        }
        copies
    }

    /// `root` with each trace replaced by its image. `done` holds the copies under these images so far.
    #[doc(hidden)]
    pub fn rename(&mut self, root: TermId, images: &[usize], done: &mut FxHashMap<TermId, TermId>) -> TermId {
        if let Some(&known) = done.get(&root) {
            return known;
        }
        let copy = match self[root].clone() {
            Term::Atom(prop, trace) => Term::Atom(prop, images[trace]),
            other => deep(|| other.map(|operand| self.rename(operand, images, done))),
        };
        *done.entry(root).or_insert(self.add(copy))
    }

    /// Why these terms are not over so many propositions and traces, if they are not.
    pub(crate) fn fault(&self, propositions: usize, traces: usize) -> Option<String> {
        self.iter().find_map(|(id, term)| match *term {
            Term::Atom(prop, _) if prop.index() >= propositions => {
                Some(format!("an atom uses proposition {}, but there are {propositions}", prop.index()))
            }
            Term::Atom(_, trace) if trace >= traces => {
                Some(format!("an atom uses trace {trace}, counted from 0, but there are {traces}"))
            }
            _ if term.operands().any(|operand| operand >= id) => {
                Some("an operand is from another pool".into())
            }
            _ => None,
        })
    }
}

impl Index<TermId> for Terms {
    type Output = Term;

    #[inline]
    fn index(&self, id: TermId) -> &Term {
        &self.terms[id.index()]
    }
}
