//! The memo of diagram operations.

use ksafe_core::{Limit, Limits, Result};

const EMPTY: [u32; 4] = [u32::MAX; 4];

/// A table that forgets on collision and grows with the work done, so that small jobs do not pay for
/// a large one. Every operation passes through it, which makes it the place to watch the clock.
pub(crate) struct Cache {
    entries: Vec<[u32; 4]>,
    inserted: usize,
}

impl Cache {
    pub fn new() -> Self {
        Self { entries: vec![EMPTY; 1 << 10], inserted: 0 }
    }

    #[inline]
    fn slot(&self, [a, b, c]: [u32; 3]) -> usize {
        let mixed = (u64::from(a) << 32 | u64::from(b))
            .wrapping_add(u64::from(c).wrapping_mul(0xbf58_476d_1ce4_e5b9));
        (mixed.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - self.entries.len().trailing_zeros())) as usize
    }

    #[inline]
    pub fn get(&self, key: [u32; 3]) -> Option<u32> {
        let [a, b, c, value] = self.entries[self.slot(key)];
        ([a, b, c] == key).then_some(value)
    }

    #[inline]
    pub fn insert(&mut self, key: [u32; 3], value: u32, limits: &Limits) -> Result<()> {
        let slot = self.slot(key);
        self.entries[slot] = [key[0], key[1], key[2], value];
        self.inserted += 1;
        if self.inserted.is_multiple_of(1 << 10) { self.maintain(limits) } else { Ok(()) }
    }

    #[cold]
    fn maintain(&mut self, limits: &Limits) -> Result<()> {
        let larger = self.entries.len() * 4;
        if self.inserted >= larger && (larger * size_of_val(&EMPTY)) as u64 <= limits.get(Limit::Memory) / 16
        {
            for entry in std::mem::replace(&mut self.entries, vec![EMPTY; larger]) {
                let slot = self.slot([entry[0], entry[1], entry[2]]);
                self.entries[slot] = entry;
            }
        }
        if self.inserted.is_multiple_of(1 << 18) {
            limits.report("diagram operations", self.inserted)?;
        }
        limits.spend(1 << 10)
    }
}

/// A stored hash of 32 bits as the 64 that a hash table wants, which looks at the highest ones too.
#[inline]
pub(crate) fn spread(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}
