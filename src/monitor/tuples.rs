//! The undecided tuples of one trace with those before it, packed into flat lists.

use std::hash::{BuildHasher, Hash, Hasher};

use hashbrown::HashTable;
use ksafe_core::StateId;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::trie::NodeId;

/// One position of a tuple: the trie node that its trace has reached, and whether it ended there.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Member(u32);

impl Member {
    /// No node has this bit: see [`NodeId::LIMIT`].
    const ENDED: u32 = 1 << 31;

    #[inline]
    pub fn at(node: NodeId) -> Self {
        Self(node.0)
    }

    /// The same member, with all its further steps unknown.
    #[inline]
    pub fn ended(self) -> Self {
        Self(self.0 | Self::ENDED)
    }

    #[inline]
    pub fn has_ended(self) -> bool {
        self.0 & Self::ENDED != 0
    }

    #[inline]
    pub fn node(self) -> NodeId {
        NodeId(self.0 & !Self::ENDED)
    }

    /// What its future depends on. That is nothing once it has ended.
    fn future(self) -> Option<NodeId> {
        (!self.has_ended()).then(|| self.node())
    }
}

/// Where the automaton is after a tuple's steps.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Standing {
    One(StateId),
    /// One of the set with this number in [`StateSets`], depending on the unknown steps.
    Several(u32),
}

/// Numbers the sets of states that tuples with an ended member are in.
#[derive(Clone, Default)]
pub(super) struct StateSets {
    sets: Vec<Vec<StateId>>,
    numbers: FxHashMap<Vec<StateId>, u32>,
    bytes: usize,
}

impl StateSets {
    /// The standing of a tuple that is in one of these rising states; `None` if they are none.
    pub fn standing(&mut self, mut states: impl Iterator<Item = StateId>) -> Option<Standing> {
        let first = states.next()?;
        let Some(second) = states.next() else { return Some(Standing::One(first)) };
        let set = [first, second].into_iter().chain(states).collect();
        Some(Standing::Several(*self.numbers.entry(set).or_insert_with_key(|set| {
            // The set is held twice, each time with a header and a slot in a table.
            self.bytes += 2 * (48 + size_of_val(&set[..]));
            self.sets.push(set.clone());
            u32::try_from(self.sets.len() - 1).expect("`is_full` ends the search long before")
        })))
    }

    #[inline]
    pub fn states<'a>(&'a self, standing: &'a Standing) -> &'a [StateId] {
        match standing {
            Standing::One(state) => std::slice::from_ref(state),
            Standing::Several(number) => &self.sets[*number as usize],
        }
    }

    /// Whether half of the numbers are used up.
    pub fn is_full(&self) -> bool {
        self.sets.len() > (u32::MAX / 2) as usize
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }
}

/// Tuples of one arity.
#[derive(Clone, Default)]
pub(super) struct Tuples {
    standings: Vec<Standing>,
    members: Vec<Member>,
}

impl Tuples {
    #[inline]
    pub fn len(&self) -> usize {
        self.standings.len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.standings.is_empty()
    }

    /// With room for the table that finds repeats.
    pub fn bytes(&self) -> usize {
        2 * size_of_val(&self.standings[..]) + size_of_val(&self.members[..])
    }

    #[inline]
    pub fn clear(&mut self) {
        self.standings.clear();
        self.members.clear();
    }

    #[inline]
    pub fn push(&mut self, standing: Standing, members: &[Member]) {
        self.standings.push(standing);
        self.members.extend_from_slice(members);
    }

    #[inline]
    pub fn get(&self, tuple: usize, arity: usize) -> (Standing, &[Member]) {
        (self.standings[tuple], &self.members[tuple * arity..][..arity])
    }

    /// Keeps the first of the tuples that have the same future. `distinct` is scratch space.
    pub fn remove_repeats(&mut self, arity: usize, distinct: &mut HashTable<usize>) {
        let mut count = 0;
        distinct.clear();
        for tuple in 0..self.len() {
            let futures = |tuple: usize| self.get(tuple, arity).1.iter().map(|member| member.future());
            let hash = |&tuple: &usize| {
                let mut hasher = FxBuildHasher.build_hasher();
                self.standings[tuple].hash(&mut hasher);
                futures(tuple).for_each(|node| hasher.write_u32(node.map_or(u32::MAX, |node| node.0)));
                hasher.finish()
            };
            let is_alike = |&known: &usize| {
                self.standings[known] == self.standings[tuple] && futures(known).eq(futures(tuple))
            };
            if distinct.find(hash(&tuple), is_alike).is_none() {
                distinct.insert_unique(hash(&tuple), count, hash);
                self.standings[count] = self.standings[tuple];
                self.members.copy_within(tuple * arity..(tuple + 1) * arity, count * arity);
                count += 1;
            }
        }
        self.standings.truncate(count);
        self.members.truncate(count * arity);
    }
}
