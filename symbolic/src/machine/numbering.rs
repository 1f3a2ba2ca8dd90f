//! Gives numbers to keys in the order of their first occurrence, on all threads.
//!
//! That order keeps neighbours in a machine close together in memory, and is the same for any number
//! of threads. Keys come in lists, and are hashed into shards. A shard sees its keys list by list, so
//! it finds each first occurrence just where a serial run would. Counting those gives every list the
//! number that its first new key gets, after which the lists can number their keys independently.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use hashbrown::HashTable;

use super::Link;
use crate::parallel::map_tasks;

/// Enough to keep eight threads evenly busy.
const SHARDS: usize = 16;

/// Flags the first occurrence of a key.
const FIRST: u32 = 1 << 31;

/// An even number of words. They are short so that a key and its place pack without a gap.
pub(super) type Key<const N: usize> = [u32; N];

#[inline]
fn hash<const N: usize>(key: &Key<N>) -> u64 {
    key.chunks_exact(2).fold(0x2545_f491_4f6c_dd1d, |hash: u64, pair| {
        let mixed = hash ^ (u64::from(pair[0]) | u64::from(pair[1]) << 32);
        let product = u128::from(mixed) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    })
}

/// A table takes its slot from the lowest bits of the hash, and its tag from the highest.
#[inline]
fn shard_of<const N: usize>(key: &Key<N>) -> usize {
    (hash(key) >> 40) as usize % SHARDS
}

#[derive(Default)]
struct Shard<const N: usize> {
    /// By kind: each key, and the place of its link. A batch mostly meets few kinds, whose tables then stay
    /// in the cache.
    places: Vec<HashTable<(Key<N>, u32)>>,
    links: Vec<AtomicU32>,
}

impl<const N: usize> Shard<N> {
    #[inline]
    fn place(&mut self, key: &Key<N>, kind: usize) -> u32 {
        if kind >= self.places.len() {
            self.places.resize_with(kind + 1, HashTable::new);
        }
        let (table, hashed) = (&mut self.places[kind], hash(key));
        if let Some(entry) = table.find(hashed, |entry| entry.0 == *key) {
            return entry.1;
        }
        let place = self.links.len() as u32;
        self.links.push(AtomicU32::new(0));
        table.insert_unique(hashed, (*key, place), |entry| hash(&entry.0));
        place | FIRST
    }
}

/// What one shard knows of its keys in one list.
struct Found {
    places: Vec<u32>,
    /// How many states, and how many nodes, occur here first.
    new: [usize; 2],
}

/// What became of one list of keys.
pub(super) struct Numbered<const N: usize> {
    pub links: Vec<Link>,
    /// The keys that were new: those of states, and those of nodes.
    pub new: [Vec<Key<N>>; 2],
}

impl<const N: usize> Numbered<N> {
    fn with_capacity(keys: usize) -> Self {
        Self { links: Vec::with_capacity(keys), new: Default::default() }
    }

    /// Gives a new key its link, when so many states and nodes came before this list.
    #[inline]
    fn add(&mut self, key: Key<N>, is_node: bool, before: [usize; 2]) -> Link {
        let new = &mut self.new[usize::from(is_node)];
        let number = before[usize::from(is_node)] + new.len();
        new.push(key);
        if is_node { Link::node(number) } else { Link::state(number) }
    }
}

/// States and nodes are numbered apart. `kind` is 0 for a state, and a small number for a node.
pub(super) struct Numbering<const N: usize, Kind> {
    shards: [Shard<N>; SHARDS],
    kind: Kind,
    /// The states and the nodes so far.
    pub counts: [usize; 2],
}

impl<const N: usize, Kind: Fn(&Key<N>) -> usize + Sync> Numbering<N, Kind> {
    pub fn new(kind: Kind) -> Self {
        Self { shards: Default::default(), kind, counts: [0; 2] }
    }

    pub fn number(&mut self, keys: &[Key<N>]) -> Numbered<N> {
        let mut numbered = Numbered::with_capacity(keys.len());
        for key in keys {
            let shard = &mut self.shards[shard_of(key)];
            let kind = (self.kind)(key);
            let place = shard.place(key, kind);
            let link = shard.links[(place & !FIRST) as usize].get_mut();
            if place & FIRST != 0 {
                *link = numbered.add(*key, kind != 0, self.counts).0;
            }
            numbered.links.push(Link(*link));
        }
        self.counts = [0, 1].map(|kind| self.counts[kind] + numbered.new[kind].len());
        numbered
    }

    /// The same as [`number`](Self::number) on each list in turn.
    pub fn number_all(&mut self, lists: Vec<&[Key<N>]>) -> Vec<Numbered<N>> {
        if let [keys] = lists[..] {
            return vec![self.number(keys)];
        }
        let (shards, found) = self.look_up(&lists);
        let mut tasks = Vec::new();
        for (list, (keys, shards)) in lists.into_iter().zip(&shards).enumerate() {
            tasks.push((list, keys, &shards[..], self.counts));
            let new = |kind: usize| found.iter().map(|shard| shard[list].new[kind]).sum::<usize>();
            self.counts = [0, 1].map(|kind| self.counts[kind] + new(kind));
        }
        // Each list numbers its own new keys. Only then can all keys be told their numbers.
        let placed = map_tasks(tasks, |(list, keys, shards, before)| {
            (shards, self.number_new_keys(keys, shards, |shard| &found[shard][list].places, before))
        });
        map_tasks(placed, |(shards, mut numbered)| {
            for (link, &shard) in numbered.links.iter_mut().zip(shards) {
                link.0 = self.shards[usize::from(shard)].links[link.0 as usize].load(Relaxed);
            }
            numbered
        })
    }

    /// Enters all keys into their shards. Gives each key's shard, and what was found by shard and by list.
    fn look_up(&mut self, lists: &[&[Key<N>]]) -> (Vec<Vec<u8>>, Vec<Vec<Found>>) {
        let deal = |keys: &[Key<N>]| {
            let mut hands = [(); SHARDS].map(|()| Vec::with_capacity(keys.len() / SHARDS * 5 / 4));
            let shards: Vec<u8> = keys.iter().map(|key| shard_of(key) as u8).collect();
            keys.iter().zip(&shards).for_each(|(key, &shard)| hands[usize::from(shard)].push(*key));
            (shards, hands)
        };
        let (shards, dealt): (Vec<_>, Vec<_>) = map_tasks(lists.to_vec(), deal).into_iter().unzip();
        let kind_of = &self.kind;
        let found = map_tasks(self.shards.iter_mut().enumerate().collect(), |(index, shard)| {
            let enter = |hands: &[Vec<Key<N>>; SHARDS]| {
                let mut new = [0; 2];
                let place = |key: &Key<N>| {
                    let kind = kind_of(key);
                    let place = shard.place(key, kind);
                    new[usize::from(kind != 0)] += usize::from(place & FIRST != 0);
                    place
                };
                Found { places: hands[index].iter().map(place).collect(), new }
            };
            dealt.iter().map(enter).collect()
        });
        (shards, found)
    }

    /// Gives the first occurrences in one list their links, when so many states and nodes came `before`.
    /// In the result, each key still has its place in its shard where its link will be.
    fn number_new_keys<'a>(
        &self,
        keys: &[Key<N>],
        shards: &[u8],
        places: impl Fn(usize) -> &'a [u32],
        before: [usize; 2],
    ) -> Numbered<N> {
        let (mut taken, mut numbered) = ([0; SHARDS], Numbered::with_capacity(keys.len()));
        for (key, shard) in keys.iter().zip(shards.iter().copied().map(usize::from)) {
            let place = places(shard)[taken[shard]];
            taken[shard] += 1;
            if place & FIRST != 0 {
                let link = numbered.add(*key, (self.kind)(key) != 0, before);
                self.shards[shard].links[(place & !FIRST) as usize].store(link.0, Relaxed);
            }
            numbered.links.push(Link(place & !FIRST));
        }
        numbered
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_lists_get_the_numbers_of_one() {
        let mut rng = fastrand::Rng::with_seed(1);
        let kind = |key: &Key<2>| key[1] as usize % 3;
        let (mut whole, mut split) = (Numbering::new(kind), Numbering::new(kind));
        for _ in 0..3 {
            let keys: Vec<Key<2>> = (0..5000).map(|_| [0, rng.u32(..6000)]).collect();
            let (expected, lists) = (whole.number(&keys), split.number_all(keys.chunks(700).collect()));
            assert!(lists.iter().flat_map(|list| &list.links).eq(&expected.links));
            for kind in 0..2 {
                assert!(lists.iter().flat_map(|list| &list.new[kind]).eq(&expected.new[kind]));
            }
            assert_eq!(whole.counts, split.counts);
        }
    }
}
