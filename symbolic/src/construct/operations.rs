//! The operations on [`Dfa`]. Each moves its operands into a fresh alphabet, and its result out.

use ksafe_core::{Error, Limit, Limits, Result, TraceMap, TraceSet};

use super::canonical::{at_least_arity, lowered};
use crate::alphabet::Alphabet;
use crate::dfa::Dfa;
use crate::logic::{Logic, Reading};
use crate::machine::{Language, Machine, close, symmetrise};
use crate::translate::Translator;

pub(crate) fn admit_arity(arity: usize, limits: &Limits) -> Result<()> {
    if arity == 0 {
        return Err(Error::input("the arity must be at least 1"));
    }
    limits.admit(Limit::Quantifiers, arity)
}

impl Dfa {
    /// Runs `job` on the machine, in an alphabet with room for `traces` traces too.
    pub(crate) fn open<T>(
        &self,
        traces: usize,
        limits: &Limits,
        job: impl FnOnce(&mut Alphabet<'_>, Machine) -> Result<T>,
    ) -> Result<T> {
        admit_arity(traces, limits)?;
        Alphabet::run(self.layering(), traces.max(self.arity()), &limits.started(), |alphabet| {
            let machine = self.import(alphabet)?;
            job(alphabet, machine)
        })
    }

    fn map(
        &self,
        arity: usize,
        limits: &Limits,
        job: impl FnOnce(&mut Alphabet<'_>, Machine) -> Result<Machine>,
    ) -> Result<Self> {
        self.open(arity, limits, |alphabet, machine| {
            job(alphabet, machine).map(|machine| Self::export(alphabet, machine, arity))
        })
    }

    /// Runs `job` on the product, over the propositions of both.
    fn open_product<T>(
        &self,
        other: &Self,
        combine: fn(bool, bool) -> bool,
        limits: &Limits,
        job: impl Fn(&mut Alphabet<'_>, Machine) -> Result<T>,
    ) -> Result<T> {
        if self.arity() != other.arity() {
            return Err(Error::input(format!("the arities differ: {} and {}", self.arity(), other.arity())));
        }
        let finish = |alphabet: &mut Alphabet<'_>, a: Machine, b: Machine| {
            a.product(&b, alphabet, combine).and_then(|both| job(alphabet, both))
        };
        if self.layering() == other.layering() {
            return self.open(self.arity(), limits, |alphabet, ours| {
                other.import(alphabet).and_then(|theirs| finish(alphabet, ours, theirs))
            });
        }
        let mut logic = Logic::new();
        let roots = [self, other].map(|dfa| logic.add_dfa(dfa, Reading::Language));
        Translator::run(&logic, &roots, self.arity(), &limits.started(), |translator| {
            let (ours, theirs) = (translator.determinise(roots[0])?, translator.determinise(roots[1])?);
            finish(translator.alphabet, ours, theirs)
        })
    }

    fn minimal_product(
        &self,
        other: &Self,
        combine: fn(bool, bool) -> bool,
        limits: &Limits,
    ) -> Result<Self> {
        self.open_product(other, combine, limits, |alphabet, both| {
            both.minimised(alphabet).map(|both| Self::export(alphabet, both, self.arity()))
        })
    }

    fn shortest_in(&self, alphabet: &Alphabet<'_>, machine: &Machine) -> Result<Option<TraceSet>> {
        if !machine.marked.contains(&true) {
            return Ok(None);
        }
        let word = machine.word_to(alphabet, |state| machine.marked[state]);
        word.map(|(word, _)| alphabet.unzip(&word, self.arity(), None)).transpose()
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
        self.map(self.arity(), limits, |alphabet, machine| machine.minimised(alphabet))
    }

    /// Renames trace `i` to `map.images()[i]` in every guard. The result accepts a tuple `t` when
    /// this one accepts `(t[images[0]], t[images[1]], ...)`. Linear in the size.
    pub fn rename(&self, map: &TraceMap, limits: &Limits) -> Result<Self> {
        map.fits(self.arity())?;
        self.map(map.target_arity(), limits, |alphabet, machine| machine.renamed(alphabet, map.images()))
    }

    /// A shortest accepted word, as its component traces. `None` if the language is empty. Linear.
    pub fn shortest_word(&self, limits: &Limits) -> Result<Option<TraceSet>> {
        self.open(self.arity(), limits, |alphabet, machine| self.shortest_in(alphabet, &machine))
    }

    /// A shortest word that this one accepts and `other` does not. `None` if its language is included.
    /// Costs a [`product`](Self::product).
    pub fn shortest_word_outside(&self, other: &Self, limits: &Limits) -> Result<Option<TraceSet>> {
        self.open_product(
            other,
            |a, b| a && !b,
            limits,
            |alphabet, difference| self.shortest_in(alphabet, &difference),
        )
    }

    /// A shortest word that exactly one of the two accepts. `None` if their languages are equal.
    /// Costs a [`product`](Self::product), which is linear if both are minimal and equal.
    pub fn shortest_difference(&self, other: &Self, limits: &Limits) -> Result<Option<TraceSet>> {
        self.open_product(
            other,
            |a, b| a != b,
            limits,
            |alphabet, difference| self.shortest_in(alphabet, &difference),
        )
    }

    /// The minimal horizontally tight automaton: it accepts each word all of whose infinite
    /// extensions have a prefix that this one accepts. Close to linear.
    pub fn tighten(&self, limits: &Limits) -> Result<Self> {
        self.map(self.arity(), limits, |alphabet, machine| {
            machine.closed_under_extension(alphabet).tightened(alphabet)
        })
    }

    /// The minimal permutation-complete automaton: it accepts a tuple when this one accepts any
    /// tuple made of its traces. Takes fewer than `arity²` products, each of which can square the size.
    pub fn complete(&self, limits: &Limits) -> Result<Self> {
        self.map(self.arity(), limits, |alphabet, machine| {
            let machine = machine.minimised(alphabet)?;
            close(&mut (Language::Finite, alphabet), machine, self.arity(), self.arity())
        })
    }

    /// The closed, tight machine of the property over `arity` traces.
    fn property_at(&self, alphabet: &mut Alphabet<'_>, machine: Machine, arity: usize) -> Result<Machine> {
        let tight = machine.closed_under_extension(alphabet).tightened(alphabet)?;
        close(&mut (Language::Safety, alphabet), tight, self.arity(), arity)
    }

    /// The minimal automaton of all bad prefixes of at most `arity` traces of this one's property,
    /// over the propositions that matter. Below the minimal arity it misses violations.
    /// Costs about as much as [`complete`](Self::complete).
    pub fn with_arity(&self, arity: usize, limits: &Limits) -> Result<Self> {
        self.map(arity, limits, |alphabet, machine| self.property_at(alphabet, machine, arity))
            .map(Self::without_unused_propositions)
    }

    /// [`with_arity`](Self::with_arity), for an automaton that is known to be canonical.
    #[doc(hidden)]
    pub fn canonical_with_arity(&self, arity: usize, limits: &Limits) -> Result<Self> {
        let moved = self.map(arity, limits, |alphabet, machine| match arity < self.arity() {
            true => lowered(alphabet, &machine, self.arity(), arity),
            false => symmetrise(&mut (Language::Safety, alphabet), machine, self.arity(), arity),
        });
        moved.map(Self::without_unused_propositions)
    }

    /// The canonical automaton of this one's property, with its states in no particular order.
    pub(crate) fn canonical(&self, limits: &Limits) -> Result<Self> {
        self.open(self.arity(), limits, |alphabet, machine| {
            let machine = self.property_at(alphabet, machine, self.arity())?;
            at_least_arity(alphabet, machine, self.arity())
        })
    }
}
