//! The canonical automaton.

use std::hash::{Hash, Hasher};
use std::sync::{Arc, OnceLock};

use ksafe_core::{Limit, Limits, Propositions, Result, StateId};
use ksafe_symbolic::Dfa;

/// The minimal, tight and permutation-complete automaton of a property's bad prefixes.
///
/// It has the property's minimal arity, unless it came from [`with_arity`](Self::with_arity) or
/// [`Spec::closure`](crate::Spec::closure). At the minimal arity, two automata are equal, and print,
/// serialise and hash alike, exactly when their properties are the same.
///
/// It holds no BDD manager. Clones share their data, and any number of threads can read it.
///
/// `Display`, `FromStr` and serde work under the default [`Limits`], which set no time limit. Where that
/// matters use [`to_text`](Self::to_text), [`write`](Self::write) and [`load`](Self::load), whose costs
/// they share. `==` is [`equals`](Self::equals) with all the room that the default memory limit gives.
///
/// ```
/// let policy = ksafe::compile("forall x, y. G(a_x -> a_y)")?;
/// assert_eq!((policy.arity(), policy.state_count()), (2, 2));
/// assert_eq!(policy, ksafe::compile("forall p, q, r. G(a_q <-> a_r)")?);
/// assert_eq!(policy, policy.to_string().parse()?);
/// # Ok::<(), ksafe::Error>(())
/// ```
#[derive(Clone)]
pub struct Automaton(Arc<Shared>);

struct Shared {
    /// As it was built. Counting its states should not pay for numbering them.
    built: Dfa,
    numbered: OnceLock<Dfa>,
    /// The safe one, and the violation.
    sinks: OnceLock<[Option<StateId>; 2]>,
    digest: OnceLock<u64>,
}

impl Automaton {
    /// `dfa` must be minimal, tight and permutation-complete, with no unused proposition.
    pub(crate) fn new(dfa: Dfa) -> Self {
        Self(Arc::new(Shared {
            built: dfa,
            numbered: OnceLock::new(),
            sinks: OnceLock::new(),
            digest: OnceLock::new(),
        }))
    }

    /// The number of traces in a tuple.
    pub fn arity(&self) -> usize {
        self.0.built.arity()
    }

    /// The number of states, with both sinks where they are reachable.
    pub fn state_count(&self) -> usize {
        self.0.built.state_count()
    }

    /// The number of bits that hold a state's number. It is at least 1.
    pub fn state_bits(&self) -> usize {
        self.state_count().next_power_of_two().ilog2().max(1) as usize
    }

    /// The propositions that matter. Their numbers are the bits of a step, and may differ between
    /// equal automata.
    pub fn propositions(&self) -> &Propositions {
        self.0.built.propositions()
    }

    /// The states and transitions, numbered as in the text form. The first call takes linear time.
    pub fn dfa(&self) -> &Dfa {
        self.0.numbered.get_or_init(|| self.0.built.stably_numbered())
    }

    fn sink(&self, accepting: bool) -> Option<StateId> {
        let dfa = self.dfa();
        let find = |accepting| {
            dfa.states().find(|&state| dfa.is_sink(state) && dfa.is_accepting(state) == accepting)
        };
        self.0.sinks.get_or_init(|| [false, true].map(find))[usize::from(accepting)]
    }

    /// The one accepting state, a sink. `None` if there is no bad prefix.
    pub fn violation(&self) -> Option<StateId> {
        self.sink(true)
    }

    /// The sink of the tuples that can no longer violate, if there are any.
    pub fn safe(&self) -> Option<StateId> {
        self.sink(false)
    }

    /// The automaton of the bad prefixes of at most `arity` traces. Below the minimal arity it misses
    /// violations. Above, it can be exponentially larger.
    pub fn with_arity(&self, arity: usize, limits: &Limits) -> Result<Self> {
        if arity == self.arity() {
            return Ok(self.clone());
        }
        self.0.built.canonical_with_arity(arity, limits).map(Self::new)
    }

    pub(crate) fn unnumbered(&self) -> &Dfa {
        &self.0.built
    }

    /// Whether the two have one arity and accept the same words.
    ///
    /// Digests that do not depend on the variable order tell nearly all unequal automata apart, in linear
    /// time. A "yes" never rests on them: it is proved by a product, which is linear too unless the two
    /// order their propositions so differently that no order suits both.
    pub fn equals(&self, other: &Self, limits: &Limits) -> Result<bool> {
        let outline =
            |automaton: &Self| (automaton.arity(), automaton.state_count(), automaton.propositions().len());
        if Arc::ptr_eq(&self.0, &other.0) {
            return Ok(true);
        }
        if outline(self) != outline(other) || self.digest() != other.digest() {
            return Ok(false);
        }
        Ok(self.dfa().shortest_difference(other.dfa(), limits)?.is_none())
    }

    pub(crate) fn digest(&self) -> u64 {
        *self.0.digest.get_or_init(|| self.dfa().digest())
    }
}

/// True only if that is proved. Where the proof runs out of memory this is false, and
/// [`equals`](Automaton::equals) gives the error.
impl PartialEq for Automaton {
    fn eq(&self, other: &Self) -> bool {
        // These two exist already, whatever limits they were made under. If they are equal, their product
        // is no larger than either.
        let unbounded = [Limit::Quantifiers, Limit::Propositions, Limit::States];
        let limits =
            unbounded.into_iter().fold(Limits::default(), |limits, limit| limits.with(limit, u64::MAX));
        self.equals(other, &limits).unwrap_or(false)
    }
}

impl Eq for Automaton {}

impl Hash for Automaton {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.digest().hash(state);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Past the default limit on the arity, and with the digest that a collision would give.
    fn colliding(text: &str) -> Automaton {
        let limits = Limits::default().with(Limit::Quantifiers, 33);
        let automaton = crate::compile(text).unwrap().with_arity(33, &limits).unwrap();
        automaton.0.digest.set(7).unwrap();
        automaton
    }

    #[test]
    fn equality_never_rests_on_the_digest() {
        let [a, same, other] = ["forall x. G a_x", "forall y. G G a_y", "forall x. G !a_x"].map(colliding);
        assert!(a == same && a != other);
        assert!(a.equals(&other, &Limits::default()).is_err());
    }
}
