//! Numbers that remember which [`Graph`](crate::Graph) handed them out.
//!
//! The stamp rides in bits that small numbers leave free, so it costs no room, and it takes no part in
//! comparing or hashing. Numbers from a million on carry none, and stamps come round again after
//! 2,048 graphs. So a stamp can miss a mix-up, but never reports one that is none.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

const IS_STAMPED: u32 = 1 << 31;
const SMALL: u32 = (1 << 20) - 1;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Stamp(u32);

impl Stamp {
    pub fn fresh() -> Self {
        static NEXT: AtomicU32 = AtomicU32::new(0);
        Self(IS_STAMPED | NEXT.fetch_add(SMALL + 1, Relaxed))
    }

    pub fn on(self, number: Number) -> Number {
        if number.get() <= SMALL { Number(self.0 | number.get()) } else { number }
    }

    pub fn rejects(self, number: Number) -> bool {
        number.0 >= IS_STAMPED && number.0 & !SMALL != self.0
    }
}

impl fmt::Debug for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Number(u32);

impl Number {
    pub const MOST: usize = IS_STAMPED as usize - 1;

    /// What is too large becomes [`MOST`](Self::MOST), which nothing has.
    #[inline]
    pub fn new(index: usize) -> Self {
        Self(index.min(Self::MOST) as u32)
    }

    #[inline]
    pub fn get(self) -> u32 {
        if self.0 >= IS_STAMPED { self.0 & SMALL } else { self.0 }
    }
}

impl PartialEq for Number {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.get() == other.get()
    }
}

impl Eq for Number {}

impl PartialOrd for Number {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Number {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.get().cmp(&other.get())
    }
}

impl Hash for Number {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.get().hash(state);
    }
}

impl fmt::Debug for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}
