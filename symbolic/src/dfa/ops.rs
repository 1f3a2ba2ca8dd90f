//! The operations on [`Dfa`]. Each moves its operands into a fresh space, and its result out.

use ksafe_core::{Error, Limit, Limits, Result, TraceMap, TraceSet};

use super::Dfa;
use crate::canonical::{at_least_arity, lowered};
use crate::logic::{Logic, Reading};
use crate::machine::{Language, Machine, close, symmetrise};
use crate::space::Space;
use crate::translate::determinise;

pub(crate) fn admit_arity(arity: usize, limits: &Limits) -> Result<()> {
    if arity == 0 {
        return Err(Error::input("the arity must be at least 1"));
    }
    limits.admit(Limit::Quantifiers, arity)
}

impl Dfa {
    /// Runs `job` on the machine, in a space with room for `traces` traces too.
    pub(crate) fn open<T>(
        &self,
        traces: usize,
        limits: &Limits,
        job: impl FnOnce(&mut Space<'_>, Machine) -> Result<T>,
    ) -> Result<T> {
        admit_arity(traces, limits)?;
        Space::run(&self.layout, traces.max(self.arity), &limits.started(), |space| {
            let machine = self.import(space)?;
            job(space, machine)
        })
    }

    fn map(
        &self,
        arity: usize,
        limits: &Limits,
        job: impl FnOnce(&mut Space<'_>, Machine) -> Result<Machine>,
    ) -> Result<Self> {
        self.open(arity, limits, |space, machine| {
            job(space, machine).map(|machine| Self::export(space, machine, arity))
        })
    }

    /// Runs `job` on the product, over the propositions of both.
    fn open_product<T>(
        &self,
        other: &Self,
        combine: fn(bool, bool) -> bool,
        limits: &Limits,
        job: impl Fn(&mut Space<'_>, Machine) -> Result<T>,
    ) -> Result<T> {
        if self.arity != other.arity {
            return Err(Error::input(format!("the arities differ: {} and {}", self.arity, other.arity)));
        }
        let finish = |space: &mut Space<'_>, a: Machine, b: Machine| {
            a.product(&b, space, combine).and_then(|both| job(space, both))
        };
        if self.layout == other.layout {
            return self.open(self.arity, limits, |space, ours| {
                other.import(space).and_then(|theirs| finish(space, ours, theirs))
            });
        }
        let mut logic = Logic::new();
        let roots = [self, other].map(|dfa| logic.add_dfa(dfa, Reading::Language));
        Space::run_for(&logic, &roots, self.arity, &limits.started(), |space| {
            let (ours, theirs) =
                (determinise(space, &logic, roots[0])?, determinise(space, &logic, roots[1])?);
            finish(space, ours, theirs)
        })
    }

    fn minimal_product(
        &self,
        other: &Self,
        combine: fn(bool, bool) -> bool,
        limits: &Limits,
    ) -> Result<Self> {
        self.open_product(other, combine, limits, |space, both| {
            both.minimised(space).map(|both| Self::export(space, both, self.arity))
        })
    }

    fn shortest_in(&self, space: &Space<'_>, machine: &Machine) -> Result<Option<TraceSet>> {
        if !machine.marked.contains(&true) {
            return Ok(None);
        }
        let word = machine.word_to(space, |state| machine.marked[state]);
        word.map(|(word, _)| space.unzip(&word, self.arity, None)).transpose()
    }

    /// Accepts the words that this one does not. Linear.
    #[must_use]
    pub fn complement(&self) -> Self {
        Self { machine: self.machine.clone().complement(), ..self.clone() }
    }

    /// The minimal automaton of the words that both accept. The arities must be equal; the
    /// propositions need not be. At worst the sizes multiply.
    pub fn product(&self, other: &Self, limits: &Limits) -> Result<Self> {
        self.minimal_product(other, |a, b| a && b, limits)
    }

    /// The minimal automaton of the words that either accepts. Otherwise like [`product`](Self::product).
    pub fn union(&self, other: &Self, limits: &Limits) -> Result<Self> {
        self.minimal_product(other, |a, b| a || b, limits)
    }

    /// The minimal automaton of the same words. Close to linear.
    pub fn minimise(&self, limits: &Limits) -> Result<Self> {
        self.map(self.arity, limits, |space, machine| machine.minimised(space))
    }

    /// Renames trace `i` to `map.images()[i]` in every guard. The result accepts a tuple `t` when
    /// this one accepts `(t[images[0]], t[images[1]], ...)`. Linear in the size.
    pub fn rename(&self, map: &TraceMap, limits: &Limits) -> Result<Self> {
        map.fits(self.arity)?;
        self.map(map.target_arity(), limits, |space, machine| machine.renamed(space, map.images()))
    }

    /// A shortest accepted word, as its component traces. `None` if the language is empty. Linear.
    pub fn shortest_word(&self, limits: &Limits) -> Result<Option<TraceSet>> {
        self.open(self.arity, limits, |space, machine| self.shortest_in(space, &machine))
    }

    /// A shortest word that this one accepts and `other` does not. `None` if its language is included.
    /// Costs a [`product`](Self::product).
    pub fn shortest_word_outside(&self, other: &Self, limits: &Limits) -> Result<Option<TraceSet>> {
        self.open_product(
            other,
            |a, b| a && !b,
            limits,
            |space, difference| self.shortest_in(space, &difference),
        )
    }

    /// A shortest word that exactly one of the two accepts. `None` if their languages are equal.
    /// Costs a [`product`](Self::product), which is linear if both are minimal and equal.
    pub fn shortest_difference(&self, other: &Self, limits: &Limits) -> Result<Option<TraceSet>> {
        self.open_product(
            other,
            |a, b| a != b,
            limits,
            |space, difference| self.shortest_in(space, &difference),
        )
    }

    /// The minimal horizontally tight automaton: it accepts each word all of whose infinite
    /// extensions have a prefix that this one accepts. Close to linear.
    pub fn tighten(&self, limits: &Limits) -> Result<Self> {
        self.map(self.arity, limits, |space, machine| machine.closed_under_extension(space).tightened(space))
    }

    /// The minimal permutation-complete automaton: it accepts a tuple when this one accepts any
    /// tuple made of its traces. Takes fewer than `arity²` products, each of which can square the size.
    pub fn complete(&self, limits: &Limits) -> Result<Self> {
        self.map(self.arity, limits, |space, machine| {
            let machine = machine.minimised(space)?;
            close(&mut (Language::Finite, space), machine, self.arity, self.arity)
        })
    }

    /// The closed, tight machine of the property over `arity` traces.
    fn property_at(&self, space: &mut Space<'_>, machine: Machine, arity: usize) -> Result<Machine> {
        let tight = machine.closed_under_extension(space).tightened(space)?;
        close(&mut (Language::Safety, space), tight, self.arity, arity)
    }

    /// The minimal automaton of all bad prefixes of at most `arity` traces of this one's property,
    /// over the propositions that matter. Below the minimal arity it misses violations.
    /// Costs about as much as [`complete`](Self::complete).
    pub fn with_arity(&self, arity: usize, limits: &Limits) -> Result<Self> {
        self.map(arity, limits, |space, machine| self.property_at(space, machine, arity))
            .map(Self::without_unused_propositions)
    }

    /// [`with_arity`](Self::with_arity), for an automaton that is known to be canonical.
    #[doc(hidden)]
    pub fn canonical_with_arity(&self, arity: usize, limits: &Limits) -> Result<Self> {
        let moved = self.map(arity, limits, |space, machine| match arity < self.arity {
            true => lowered(space, &machine, self.arity, arity),
            false => symmetrise(&mut (Language::Safety, space), machine, self.arity, arity),
        });
        moved.map(Self::without_unused_propositions)
    }

    /// The canonical automaton of this one's property, with its states in no particular order.
    pub(crate) fn canonical(&self, limits: &Limits) -> Result<Self> {
        self.open(self.arity, limits, |space, machine| {
            let machine = self.property_at(space, machine, self.arity)?;
            at_least_arity(space, machine, self.arity)
        })
    }
}
