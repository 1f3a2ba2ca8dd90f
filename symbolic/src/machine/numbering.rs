//! Gives numbers to keys, on all threads, and the same numbers for any count of threads.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

const SHARDS: usize = 16;

/// Flags the first occurrence of a key.
const FIRST: u32 = 1 << 31;

/// How many items one task takes. Work that fits one task stays on the calling thread.
pub(super) const TASK: usize = 1 << 11;

#[derive(Default)]
struct Shard {
    /// Where each key's number is.
    places: FxHashMap<u64, u32>,
    numbers: Vec<u32>,
}

#[derive(Default)]
pub(super) struct Numbering {
    shards: [Shard; SHARDS],
}

#[inline]
fn shard_of(key: u64) -> usize {
    (key.wrapping_mul(0xbf58_476d_1ce4_e5b9) >> (64 - SHARDS.ilog2())) as usize
}

/// Maps the items, in parallel if there are several.
pub(super) fn map_tasks<T: Sync, U: Send>(items: &[T], task: impl Fn(&T) -> U + Sync + Send) -> Vec<U> {
    if items.len() > 1 { items.par_iter().map(task).collect() } else { items.iter().map(task).collect() }
}

impl Numbering {
    /// The key's number; `fresh` supplies it if the key is new.
    #[inline]
    pub fn number(&mut self, key: u64, fresh: impl FnOnce(u64) -> u32) -> u32 {
        let shard = &mut self.shards[shard_of(key)];
        let place = *shard.places.entry(key).or_insert_with(|| {
            shard.numbers.push(fresh(key));
            shard.numbers.len() as u32 - 1
        });
        shard.numbers[place as usize]
    }

    /// The numbers of all keys, in lists like the given ones. New keys meet `fresh` in the order of the
    /// lists, which keeps neighbours in a machine close together in memory.
    pub fn number_all(&mut self, lists: &[&[u64]], mut fresh: impl FnMut(u64) -> u32) -> Vec<Vec<u32>> {
        if let [keys] = lists {
            return vec![keys.iter().map(|&key| self.number(key, &mut fresh)).collect()];
        }
        let dealt: Vec<[Vec<u64>; SHARDS]> = map_tasks(lists, |keys| {
            let mut hands = [(); SHARDS].map(|()| Vec::with_capacity(keys.len() / SHARDS * 5 / 4));
            keys.iter().for_each(|&key| hands[shard_of(key)].push(key));
            hands
        });
        let look_up = |(index, shard): (usize, &mut Shard)| -> Vec<Vec<u32>> {
            let mut place = |&key: &u64| {
                let next = shard.places.len() as u32;
                let place = *shard.places.entry(key).or_insert(next);
                if place == next { place | FIRST } else { place }
            };
            let places = dealt.iter().map(|hands| hands[index].iter().map(&mut place).collect()).collect();
            shard.numbers.resize(shard.places.len(), 0);
            places
        };
        let found: Vec<_> = self.shards.par_iter_mut().enumerate().map(look_up).collect();

        // Back in the order of the lists: each key's place, and the keys that are new.
        let gather = |(list, keys): (usize, &&[u64])| {
            let (mut taken, mut firsts) = ([0; SHARDS], Vec::new());
            let mut place = |key: u64| {
                let shard = shard_of(key);
                let place = found[shard][list][taken[shard]];
                taken[shard] += 1;
                if place & FIRST != 0 {
                    firsts.push((key, place & !FIRST));
                }
                place & !FIRST
            };
            (keys.iter().map(|&key| place(key)).collect::<Vec<u32>>(), firsts)
        };
        let (mut places, firsts): (Vec<_>, Vec<_>) = lists.par_iter().enumerate().map(gather).unzip();
        for &(key, place) in firsts.iter().flatten() {
            self.shards[shard_of(key)].numbers[place as usize] = fresh(key);
        }
        places.par_iter_mut().zip(lists).for_each(|(places, keys)| {
            for (place, &key) in places.iter_mut().zip(*keys) {
                *place = self.shards[shard_of(key)].numbers[*place as usize];
            }
        });
        places
    }
}
