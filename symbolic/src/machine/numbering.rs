//! Gives numbers to keys in the order of their first occurrence, on all threads.
//!
//! That order keeps neighbours in a machine close together in memory, and is the same for any number
//! of threads. Keys come in lists, and are hashed into shards. A shard sees its keys list by list, so
//! it finds each first occurrence just where a serial run would. Counting those gives every list the
//! number that its first new key gets, after which the lists can number their keys independently.

use std::hash::BuildHasher;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::Link;
use crate::parallel::map_tasks;

/// Enough to keep eight threads evenly busy.
const SHARDS: usize = 16;

/// Flags the first occurrence of a key.
const FIRST: u32 = 1 << 31;

#[derive(Default)]
struct Shard {
    /// The halves of each key, and the place of its link.
    places: HashTable<[u32; 3]>,
    links: Vec<AtomicU32>,
}

impl Shard {
    #[inline]
    fn place(&mut self, key: u64) -> u32 {
        let key_of = |entry: &[u32; 3]| u64::from(entry[0]) << 32 | u64::from(entry[1]);
        let hash = |key: u64| FxBuildHasher.hash_one(key);
        if let Some(entry) = self.places.find(hash(key), |entry| key_of(entry) == key) {
            return entry[2];
        }
        let place = self.links.len() as u32;
        self.links.push(AtomicU32::new(0));
        self.places
            .insert_unique(hash(key), [(key >> 32) as u32, key as u32, place], |entry| hash(key_of(entry)));
        place | FIRST
    }
}

#[inline]
fn shard_of(key: u64) -> usize {
    (key.wrapping_mul(0xbf58_476d_1ce4_e5b9) >> (64 - SHARDS.ilog2())) as usize
}

/// What one shard knows of its keys in one list.
struct Found {
    places: Vec<u32>,
    /// How many states, and how many nodes, occur here first.
    new: [usize; 2],
}

/// What became of one list of keys.
pub(super) struct Numbered {
    pub links: Vec<Link>,
    /// The keys that were new: those of states, and those of nodes.
    pub new: [Vec<u64>; 2],
}

impl Numbered {
    fn with_capacity(keys: usize) -> Self {
        Self { links: Vec::with_capacity(keys), new: Default::default() }
    }

    /// Gives a new key its link, when so many states and nodes came before this list.
    #[inline]
    fn add(&mut self, key: u64, is_node: bool, before: [usize; 2]) -> Link {
        let new = &mut self.new[usize::from(is_node)];
        let number = before[usize::from(is_node)] + new.len();
        new.push(key);
        if is_node { Link::node(number) } else { Link::state(number) }
    }
}

/// States and nodes are numbered apart, and `is_node` tells which a key is.
pub(super) struct Numbering<IsNode> {
    shards: [Shard; SHARDS],
    is_node: IsNode,
    /// The states and the nodes so far.
    pub counts: [usize; 2],
}

impl<IsNode: Fn(u64) -> bool + Sync> Numbering<IsNode> {
    pub fn new(is_node: IsNode) -> Self {
        Self { shards: Default::default(), is_node, counts: [0; 2] }
    }

    pub fn number(&mut self, keys: &[u64]) -> Numbered {
        let mut numbered = Numbered::with_capacity(keys.len());
        for &key in keys {
            let shard = &mut self.shards[shard_of(key)];
            let place = shard.place(key);
            let link = shard.links[(place & !FIRST) as usize].get_mut();
            if place & FIRST != 0 {
                *link = numbered.add(key, (self.is_node)(key), self.counts).0;
            }
            numbered.links.push(Link(*link));
        }
        self.counts = [0, 1].map(|kind| self.counts[kind] + numbered.new[kind].len());
        numbered
    }

    /// The same as [`number`](Self::number) on each list in turn.
    pub fn number_all(&mut self, lists: Vec<&[u64]>) -> Vec<Numbered> {
        if let [keys] = lists[..] {
            return vec![self.number(keys)];
        }
        let found = self.look_up(&lists);
        let mut tasks = Vec::new();
        for (list, keys) in lists.into_iter().enumerate() {
            tasks.push((list, keys, self.counts));
            let new = |kind: usize| found.iter().map(|shard| shard[list].new[kind]).sum::<usize>();
            self.counts = [0, 1].map(|kind| self.counts[kind] + new(kind));
        }
        // Each list numbers its own new keys. Only then can all keys be told their numbers.
        let placed = map_tasks(tasks, |(list, keys, before)| {
            (keys, self.number_new_keys(keys, |shard| &found[shard][list].places, before))
        });
        map_tasks(placed, |(keys, mut numbered)| {
            for (link, &key) in numbered.links.iter_mut().zip(keys) {
                link.0 = self.shards[shard_of(key)].links[link.0 as usize].load(Relaxed);
            }
            numbered
        })
    }

    /// Enters all keys into their shards. The result is by shard, and then by list.
    fn look_up(&mut self, lists: &[&[u64]]) -> Vec<Vec<Found>> {
        let dealt: Vec<[Vec<u64>; SHARDS]> = map_tasks(lists.to_vec(), |keys| {
            let mut hands = [(); SHARDS].map(|()| Vec::with_capacity(keys.len() / SHARDS * 5 / 4));
            keys.iter().for_each(|&key| hands[shard_of(key)].push(key));
            hands
        });
        let is_node = &self.is_node;
        map_tasks(self.shards.iter_mut().enumerate().collect(), |(index, shard)| {
            let enter = |hands: &[Vec<u64>; SHARDS]| {
                let mut new = [0; 2];
                let place = |&key: &u64| {
                    let place = shard.place(key);
                    new[usize::from(is_node(key))] += usize::from(place & FIRST != 0);
                    place
                };
                Found { places: hands[index].iter().map(place).collect(), new }
            };
            dealt.iter().map(enter).collect()
        })
    }

    /// Gives the first occurrences in one list their links, when so many states and nodes came `before`.
    /// In the result, each key still has its place in its shard where its link will be.
    fn number_new_keys<'a>(
        &self,
        keys: &[u64],
        places: impl Fn(usize) -> &'a [u32],
        before: [usize; 2],
    ) -> Numbered {
        let (mut taken, mut numbered) = ([0; SHARDS], Numbered::with_capacity(keys.len()));
        for &key in keys {
            let shard = shard_of(key);
            let place = places(shard)[taken[shard]];
            taken[shard] += 1;
            if place & FIRST != 0 {
                let link = numbered.add(key, (self.is_node)(key), before);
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
        let is_node = |key: u64| key.is_multiple_of(3);
        let (mut whole, mut split) = (Numbering::new(is_node), Numbering::new(is_node));
        for _ in 0..3 {
            let keys: Vec<u64> = (0..5000).map(|_| rng.u64(..6000) << 20).collect();
            let (expected, lists) = (whole.number(&keys), split.number_all(keys.chunks(700).collect()));
            assert!(lists.iter().flat_map(|list| &list.links).eq(&expected.links));
            for kind in 0..2 {
                assert!(lists.iter().flat_map(|list| &list.new[kind]).eq(&expected.new[kind]));
            }
            assert_eq!(whole.counts, split.counts);
        }
    }
}
