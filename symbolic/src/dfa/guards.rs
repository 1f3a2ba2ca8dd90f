//! Guards outside any manager: a flat table of BDD nodes.

use std::convert::Infallible;

use ksafe_core::{Prop, Result, has_bit, narrow};

use crate::alphabet::Alphabet;
use crate::bdd::Bdd;

/// A guard's number in its [`Guards`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GuardId(u32);

impl GuardId {
    /// The guard of no letter.
    pub const FALSE: Self = Self(0);
    /// The guard of all letters.
    pub const TRUE: Self = Self(1);

    /// Its number. A node's children have smaller ones.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The top of a guard's BDD.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum GuardNode {
    /// All letters, or none.
    Const(bool),
    /// A decision on one proposition of one trace.
    Test {
        /// The proposition.
        prop: Prop,
        /// The trace, from 0.
        trace: usize,
        /// The guard if it does not hold.
        low: GuardId,
        /// The guard if it holds.
        high: GuardId,
    },
}

/// Reduced, ordered BDDs that share their nodes. Tests come by proposition number, then by trace.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Guards {
    nodes: Vec<GuardNode>,
}

impl Guards {
    /// The top of a guard, which must be from this table.
    ///
    /// # Panics
    /// If the table has no guard with that number.
    #[inline]
    pub fn node(&self, guard: GuardId) -> GuardNode {
        self.nodes[guard.index()]
    }

    /// All nodes as `(GuardId, GuardNode)`, children first, starting with the two constants.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (GuardId, GuardNode)> + DoubleEndedIterator {
        self.nodes.iter().enumerate().map(|(index, &node)| (GuardId(index as u32), node))
    }

    /// Whether a letter, one bit set for each trace, satisfies a guard. Follows one path.
    #[inline]
    pub fn holds(&self, mut guard: GuardId, letter: &[&[u64]]) -> bool {
        while let GuardNode::Test { prop, trace, low, high } = self.node(guard) {
            guard = if letter.get(trace).is_some_and(|step| has_bit(step, prop)) { high } else { low };
        }
        guard == GuardId::TRUE
    }

    /// A value for every guard, by its [number](GuardId::index), each made from those of its children.
    ///
    /// `constants` are the values of [`GuardId::FALSE`] and [`GuardId::TRUE`]. `test` gets a proposition,
    /// its trace, and the values for when it does not hold and when it does.
    pub fn fold<T: Clone>(
        &self,
        constants: [T; 2],
        mut test: impl FnMut(Prop, usize, &T, &T) -> T,
    ) -> Vec<T> {
        let Ok(values) = self
            .try_fold(constants, |prop, trace, low, high| Ok::<_, Infallible>(test(prop, trace, low, high)));
        values
    }

    /// Like [`fold`](Self::fold), up to the first error.
    pub fn try_fold<T: Clone, E>(
        &self,
        constants: [T; 2],
        mut test: impl FnMut(Prop, usize, &T, &T) -> Result<T, E>,
    ) -> Result<Vec<T>, E> {
        let mut values: Vec<T> = Vec::with_capacity(self.nodes.len());
        for &node in &self.nodes {
            values.push(match node {
                GuardNode::Const(value) => constants[usize::from(value)].clone(),
                GuardNode::Test { prop, trace, low, high } => {
                    test(prop, trace, &values[low.index()], &values[high.index()])?
                }
            });
        }
        Ok(values)
    }

    /// Follows a guard's tests for as long as `known` gives the value of their proposition on their trace,
    /// and returns the guard at which that ends.
    ///
    /// # Panics
    /// If the table has no guard with that number.
    pub fn descend(&self, mut guard: GuardId, known: impl Fn(Prop, usize) -> Option<bool>) -> GuardId {
        while let GuardNode::Test { prop, trace, low, high } = self.node(guard)
            && let Some(value) = known(prop, trace)
        {
            guard = if value { high } else { low };
        }
        guard
    }

    /// Copies the roots out of an alphabet. Also gives the copy of each node, by [`Bdd::index`].
    pub(super) fn export(
        alphabet: &Alphabet<'_>,
        roots: impl IntoIterator<Item = Bdd>,
    ) -> (Self, Vec<GuardId>) {
        let mut guards = Self { nodes: vec![GuardNode::Const(false), GuardNode::Const(true)] };
        let mut copies = vec![GuardId::FALSE; alphabet.bdds.len()];
        copies[Bdd::TRUE.index()] = GuardId::TRUE;
        let mut todo: Vec<Bdd> = roots.into_iter().collect();
        todo.reverse();
        while let Some(&bdd) = todo.last() {
            let is_new = |bdd: &Bdd| !bdd.is_constant() && copies[bdd.index()] == GuardId::FALSE;
            let node = alphabet.bdds.node(bdd);
            if let Some(child) = [node.high, node.low].into_iter().find(is_new) {
                todo.push(child);
            } else if todo.pop().as_ref().is_some_and(is_new) {
                let (prop, trace) = alphabet.atom(node.var);
                guards.nodes.push(GuardNode::Test {
                    prop,
                    trace,
                    low: copies[node.low.index()],
                    high: copies[node.high.index()],
                });
                copies[bdd.index()] = GuardId(narrow(guards.nodes.len() - 1));
            }
        }
        (guards, copies)
    }

    /// The BDD of each node, in an alphabet with the same layering.
    pub(super) fn import(&self, alphabet: &mut Alphabet<'_>) -> Result<Vec<Bdd>> {
        self.try_fold([Bdd::FALSE, Bdd::TRUE], |prop, trace, &low, &high| {
            alphabet.bdds.make(alphabet.var(prop, trace), low, high)
        })
    }

    pub(super) fn props_mut(&mut self) -> impl Iterator<Item = &mut Prop> {
        self.nodes
            .iter_mut()
            .filter_map(|node| if let GuardNode::Test { prop, .. } = node { Some(prop) } else { None })
    }
}
