//! Steps the automaton a word at a time where the traces agree.
//!
//! The tuples that a monitor keeps agree on most bits, and most guards only compare. So each node
//! knows where a whole run of propositions leads if all traces agree on them, whatever their values.
//!
//! A node has a shortcut over its proposition if all zeros and all ones lead to the same guard, for those
//! are the only two ways to agree. If that guard has a shortcut in the same word, the two are chained.

use ksafe_core::has_bit;
use ksafe_symbolic::{GuardId, GuardNode, Guards};

/// If the traces agree on `mask` in this word of their steps, the guard comes down to `to`.
#[derive(Clone, Copy)]
struct Shortcut {
    mask: u64,
    word: u32,
    to: GuardId,
}

impl Shortcut {
    fn none(guard: GuardId) -> Self {
        Self { mask: 0, word: 0, to: guard }
    }
}

/// For each node of the guards, its shortcut; an empty mask if it has none.
pub(super) struct Stepper(Vec<Shortcut>);

impl Stepper {
    /// One that tests every bit.
    pub fn plain(guards: &Guards) -> Self {
        Self(guards.iter().map(|(guard, _)| Shortcut::none(guard)).collect())
    }

    pub fn new(guards: &Guards) -> Self {
        let Self(mut shortcuts) = Self::plain(guards);
        // Children come first, so their shortcuts are ready to be chained.
        for (guard, node) in guards.iter() {
            if let GuardNode::Test { prop, .. } = node
                && let [to, same] = [false, true]
                    .map(|value| guards.descend(guard, |tested, _| (tested == prop).then_some(value)))
                && to == same
                && let Ok(word) = u32::try_from(prop.index() / 64)
            {
                let (mask, next) = (1 << (prop.index() % 64), shortcuts[to.index()]);
                shortcuts[guard.index()] = if next.word == word {
                    Shortcut { mask: mask | next.mask, ..next }
                } else {
                    Shortcut { mask, word, to }
                };
            }
        }
        Self(shortcuts)
    }

    /// As [`Guards::holds`], for a letter with a whole step for each trace.
    #[inline]
    pub fn holds(&self, guards: &Guards, mut guard: GuardId, letter: &[&[u64]]) -> bool {
        while let GuardNode::Test { prop, trace, low, high } = guards.node(guard) {
            let Shortcut { mask, word, to } = self.0[guard.index()];
            let agrees = |step: &&[u64]| (step[word as usize] ^ letter[0][word as usize]) & mask == 0;
            guard = if mask != 0 && letter[1..].iter().all(agrees) {
                to
            } else {
                std::hint::select_unpredictable(has_bit(letter[trace], prop), high, low)
            };
        }
        guard == GuardId::TRUE
    }
}
