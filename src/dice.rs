//! Random choices that are the same on every platform.

use fastrand::Rng;

/// Unlike `Rng::usize`, it gives the same numbers on every platform.
pub(crate) fn below(rng: &mut Rng, end: usize) -> usize {
    rng.u64(..end as u64) as usize
}

pub(crate) fn pick<'a, T>(rng: &mut Rng, all: &'a [T]) -> Option<&'a T> {
    (!all.is_empty()).then(|| &all[below(rng, all.len())])
}

pub(crate) fn shuffle<T>(rng: &mut Rng, all: &mut [T]) {
    (1..all.len()).for_each(|last| all.swap(last, below(rng, last + 1)));
}

pub(crate) fn one_of<T: Copy, const N: usize>(rng: &mut Rng, all: [T; N]) -> T {
    all[below(rng, N)]
}

pub(crate) fn weighted<T: Copy, const N: usize>(rng: &mut Rng, all: [(T, usize); N]) -> T {
    let (mut ticket, mut at) = (below(rng, all.iter().map(|&(_, weight)| weight).sum()), 0);
    while ticket >= all[at].1 {
        (ticket, at) = (ticket - all[at].1, at + 1);
    }
    all[at].0
}
