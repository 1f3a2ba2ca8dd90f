//! Steps the automaton a word at a time where the traces agree.
//!
//! The tuples that a monitor keeps agree on most bits, and most guards only compare. So each node
//! knows where a whole run of propositions leads if all traces agree on them, whatever their values.

use ksafe_core::has_bit;
use ksafe_symbolic::{GuardId, GuardNode, Guards};

/// If the traces agree on `mask` in this word of their steps, the guard comes down to `to`.
#[derive(Clone, Copy)]
struct Shortcut {
    mask: u64,
    word: u32,
    to: GuardId,
}

/// For each node of the guards, its shortcut; an empty mask if it has none.
pub(super) struct Stepper(Vec<Shortcut>);

impl Stepper {
    pub fn new(guards: &Guards) -> Self {
        let mut shortcuts: Vec<Shortcut> = Vec::with_capacity(guards.iter().len());
        for (guard, node) in guards.iter() {
            let mut shortcut = Shortcut { mask: 0, word: 0, to: guard };
            if let GuardNode::Test { prop, .. } = node
                && let [to, same] =
                    [false, true].map(|value| guards.past(guard, |tested, _| tested == prop, value))
                && to == same
            {
                let (mask, word, next) =
                    (1 << (prop.index() % 64), (prop.index() / 64) as u32, shortcuts[to.index()]);
                shortcut = if next.word == word {
                    Shortcut { mask: mask | next.mask, ..next }
                } else {
                    Shortcut { mask, word, to }
                };
            }
            shortcuts.push(shortcut);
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
