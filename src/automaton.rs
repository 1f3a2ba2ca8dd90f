//! The canonical automaton.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::str::FromStr;
use std::sync::{Arc, OnceLock};

use ksafe_core::{Error, Limit, Limits, Propositions, Result, StateId};
use ksafe_parser::{Stored, saved_form, without_snapshot_header};
use ksafe_symbolic::Dfa;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use crate::stable::{Listing, load, load_stored};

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
/// they share. `==` on equal automata costs a pass over both each time.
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

    /// The stable text. [`Display`](fmt::Display) gives the same, under the default limits.
    ///
    /// It lists every edge, and puts each guard in name order. That can cost far more than compiling:
    /// edges can be the square of the states, and a guard can be exponential in that order.
    pub fn to_text(&self, limits: &Limits) -> Result<String> {
        let limits = &limits.started();
        Listing::new(self, limits)?.text(limits)
    }

    /// One short line that identifies the property: a hash of the stable text, at the cost of that.
    pub fn fingerprint(&self, limits: &Limits) -> Result<String> {
        let limits = &limits.started();
        Listing::new(self, limits)?.fingerprint(limits)
    }

    /// Loads the stable text or JSON, also with the header of an insta snapshot. The file is compiled
    /// anew, and refused unless it is exactly what that prints. So it costs as much as both.
    pub fn load(text: &str, limits: &Limits) -> Result<Self> {
        let text = without_snapshot_header(text);
        let form = saved_form(&text)
            .ok_or_else(|| Error::input("not a saved automaton: it starts with neither `ksafe` nor `{`"))?;
        load(&text, form, &limits.started())
    }

    pub(crate) fn unnumbered(&self) -> &Dfa {
        &self.0.built
    }

    /// Equal automata do, and others hardly ever.
    pub(crate) fn resembles(&self, other: &Self) -> bool {
        let outline =
            |automaton: &Self| (automaton.arity(), automaton.state_count(), automaton.propositions().len());
        outline(self) == outline(other) && self.digest() == other.digest()
    }

    fn digest(&self) -> u64 {
        *self.0.digest.get_or_init(|| self.dfa().digest())
    }
}

/// Digests that do not depend on the variable order tell unequal automata apart. Equal digests are
/// confirmed by a product, wherever that fits the default limits.
impl PartialEq for Automaton {
    fn eq(&self, other: &Self) -> bool {
        let differs =
            || matches!(self.dfa().shortest_difference(other.dfa(), &Limits::default()), Ok(Some(_)));
        Arc::ptr_eq(&self.0, &other.0) || self.resembles(other) && !differs()
    }
}

impl Eq for Automaton {}

impl Hash for Automaton {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.digest().hash(state);
    }
}

/// The stable text. Where [`Automaton::to_text`] fails, a line that says so and will not load.
impl fmt::Display for Automaton {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.to_text(&Limits::default()) {
            Ok(text) => f.write_str(&text),
            Err(error) => writeln!(f, "(automaton {:016x} has no stable text: {error})", self.digest()),
        }
    }
}

/// The stable text if that is short, so that a failed `assert_eq!` shows the difference.
impl fmt::Debug for Automaton {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let brief = Limits::default().within([(Limit::Nodes, 100_000), (Limit::GuardSize, 200)]);
        match (self.state_count() <= 32).then(|| self.to_text(&brief)) {
            Some(Ok(text)) if text.len() <= 4096 => write!(f, "\n{text}"),
            _ => f.debug_tuple("Automaton").field(&self.0.built).finish(),
        }
    }
}

impl FromStr for Automaton {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::load(text, &Limits::default())
    }
}

impl Serialize for Automaton {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let limits = &Limits::default();
        Listing::new(self, limits)
            .and_then(|listing| listing.stored(limits))
            .map_err(ser::Error::custom)?
            .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Automaton {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        load_stored(&Stored::deserialize(deserializer)?, &Limits::default()).map_err(de::Error::custom)
    }
}
