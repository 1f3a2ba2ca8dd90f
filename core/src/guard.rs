//! Guards as values of their own, for building automata by hand.

use std::ops::{BitAnd, BitOr, BitXor, Not};

use crate::{BusStyle, Error, Formula, Propositions, Result, Term, TermId, Terms};

/// A condition on one step of a tuple of traces, which are counted from 0.
///
/// It belongs to no automaton: [`Graph::connect`](crate::Graph::connect) copies it. Combine guards with `&`, `|`,
/// `^` and `!`, by value or by reference. By value that costs the size of the smaller operand.
#[derive(Clone, Debug)]
pub struct Guard {
    propositions: Propositions,
    terms: Terms,
    root: TermId,
}

/// The names of some bits of a bus: `bus("data", 0..2)` is `data[0]` and `data[1]`.
pub fn bus(name: &str, bits: impl IntoIterator<Item = u64>) -> Vec<String> {
    bits.into_iter().map(|bit| BusStyle::Square.bit(name, bit)).collect()
}

impl Guard {
    fn of(make: impl FnOnce(&mut Propositions, &mut Terms) -> Term) -> Self {
        let (mut propositions, mut terms) = Default::default();
        let top = make(&mut propositions, &mut terms);
        Self { root: terms.add(top), propositions, terms }
    }

    /// Every letter, or none.
    pub fn constant(value: bool) -> Self {
        Self::of(|_, _| Term::Const(value))
    }

    /// The proposition holds on the trace.
    pub fn atom(name: &str, trace: usize) -> Self {
        Self::of(|names, _| Term::Atom(names.add(name), trace))
    }

    /// All of them hold.
    pub fn all(guards: impl IntoIterator<Item = Self>) -> Self {
        Self::of(|names, terms| {
            Term::And(guards.into_iter().map(|each| each.copy_into(names, terms)).collect())
        })
    }

    /// Some of them hold.
    pub fn any(guards: impl IntoIterator<Item = Self>) -> Self {
        Self::of(|names, terms| {
            Term::Or(guards.into_iter().map(|each| each.copy_into(names, terms)).collect())
        })
    }

    /// The two traces agree on each of these propositions, such as a [`bus`].
    pub fn agree(names: impl IntoIterator<Item: AsRef<str>>, first: usize, second: usize) -> Self {
        let agree = |name: &str| !(Self::atom(name, first) ^ Self::atom(name, second));
        Self::all(names.into_iter().map(|name| agree(name.as_ref())))
    }

    /// On this trace the bits, least significant first, spell the number. Never, if they are too few for it.
    pub fn value(bits: impl IntoIterator<Item: AsRef<str>>, trace: usize, mut number: u128) -> Self {
        let spelled = Self::all(bits.into_iter().map(|name| {
            let (bit, is_set) = (Self::atom(name.as_ref(), trace), number & 1 == 1);
            number >>= 1;
            if is_set { bit } else { !bit }
        }));
        if number == 0 { spelled } else { Self::constant(false) }
    }

    /// The body of a formula. Fails if it is temporal.
    #[doc(hidden)]
    pub fn from_body(formula: &Formula) -> Result<Self> {
        if formula.terms().iter().any(|(_, term)| term.is_temporal()) {
            return Err(Error::input("a guard cannot hold a temporal operator"));
        }
        Ok(Self {
            propositions: formula.propositions().clone(),
            terms: formula.terms().clone(),
            root: formula.body(),
        })
    }

    pub(crate) fn copy_into(&self, names: &mut Propositions, terms: &mut Terms) -> TermId {
        let atom = |prop, trace| Term::Atom(names.add(self.propositions.name(prop)), trace);
        terms.append(&self.terms, atom)[self.root.index()]
    }

    /// `operator` must be commutative.
    fn join(self, other: Self, operator: fn(TermId, TermId) -> Term) -> Self {
        let (mut large, small) =
            if self.terms.len() < other.terms.len() { (other, self) } else { (self, other) };
        let small = small.copy_into(&mut large.propositions, &mut large.terms);
        large.root = large.terms.add(operator(large.root, small));
        large
    }
}

impl Not for Guard {
    type Output = Self;

    fn not(mut self) -> Self {
        self.root = self.terms.add(Term::Not(self.root));
        self
    }
}

impl Not for &Guard {
    type Output = Guard;

    fn not(self) -> Guard {
        !self.clone()
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, $term:expr) => {
        impl<Other: Into<Guard>> $name<Other> for Guard {
            type Output = Guard;

            fn $method(self, other: Other) -> Guard {
                self.join(other.into(), $term)
            }
        }

        impl<Other: Into<Guard>> $name<Other> for &Guard {
            type Output = Guard;

            fn $method(self, other: Other) -> Guard {
                self.clone().join(other.into(), $term)
            }
        }
    };
}

operator!(BitAnd, bitand, |a, b| Term::And([a, b].into()));
operator!(BitOr, bitor, |a, b| Term::Or([a, b].into()));
operator!(BitXor, bitxor, Term::Xor);

impl From<&Guard> for Guard {
    fn from(guard: &Guard) -> Self {
        guard.clone()
    }
}
