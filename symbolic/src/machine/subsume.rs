//! Which elements of a universal automaton make which others needless.
//!
//! One element subsumes another if it fails no later on any word: a near deadline subsumes a far one, and
//! an obligation subsumes the decision whether to take it on. That is found as the greatest simulation:
//! all pairs are supposed, and a pair is dropped when some letter leads to conjunctions in which a member
//! of the second is subsumed by no member of the first. What remains holds by induction on the word.

use ksafe_core::Result;

use super::universal::{Conjunction, Element, Universal};
use crate::alphabet::Alphabet;

/// A relation on the elements, as a row of bits for each.
pub(super) struct Subsumption {
    words: usize,
    rows: Vec<u64>,
}

impl Subsumption {
    pub fn holds(&self, strong: usize, weak: usize) -> bool {
        self.rows[strong * self.words + weak / 64] >> (weak % 64) & 1 == 1
    }

    fn covers(&self, automaton: &Universal, strong: Conjunction, weak: Conjunction) -> bool {
        strong == Conjunction::FALSE
            || weak != Conjunction::FALSE
                && self.covers_all(automaton.members(strong), automaton.members(weak))
    }

    fn covers_all(&self, strong: &[u32], weak: &[u32]) -> bool {
        weak.iter().all(|&weak| strong.iter().any(|&strong| self.holds(strong as usize, weak as usize)))
    }

    /// Whether the pair is justified by the pairs that are still supposed.
    fn is_justified(
        &self,
        automaton: &Universal,
        alphabet: &mut Alphabet<'_>,
        [strong, weak]: [usize; 2],
    ) -> Result<bool> {
        let (a, b) = (&automaton.elements[strong], &automaton.elements[weak]);
        let (strong, weak, members) = ([strong as u32], [weak as u32], |case| automaton.members(case));
        Ok(match (a, b) {
            _ if a.layer(alphabet) < b.layer(alphabet) => a
                .cases()
                .iter()
                .all(|&case| case == Conjunction::FALSE || self.covers_all(members(case), &weak)),
            _ if a.layer(alphabet) > b.layer(alphabet) => b
                .cases()
                .iter()
                .all(|&case| case != Conjunction::FALSE && self.covers_all(&strong, members(case))),
            (Element::Decision(ours, left), Element::Decision(theirs, right)) if ours != theirs => {
                let meet = alphabet.partitions.meet(&mut alphabet.bdds, *ours, *theirs)?;
                let mut origins = alphabet.partitions.origins(meet).iter();
                origins.all(|&(i, j)| self.covers(automaton, left[i as usize], right[j as usize]))
            }
            _ => a.cases().iter().zip(b.cases()).all(|(&a, &b)| self.covers(automaton, a, b)),
        })
    }

    /// A transitive relation. It is quadratic in the elements.
    pub fn of(automaton: &Universal, alphabet: &mut Alphabet<'_>) -> Result<Self> {
        let (count, words) = (automaton.len(), automaton.len().div_ceil(64));
        let mut relation = Self { words, rows: vec![!0; count * words] };
        let all = (0..count as u32).flat_map(|a| (0..count as u32).map(move |b| [a, b]));
        let mut supposed: Vec<[u32; 2]> = all.filter(|[a, b]| a != b).collect();
        loop {
            alphabet.limits.check()?;
            let before = supposed.len();
            // Going back and forth settles a chain of deadlines at once, whichever way it is numbered.
            for pair in std::mem::take(&mut supposed).into_iter().rev() {
                let [strong, weak] = pair.map(|element| element as usize);
                if relation.is_justified(automaton, alphabet, [strong, weak])? {
                    supposed.push(pair);
                } else {
                    relation.rows[strong * words + weak / 64] &= !(1 << (weak % 64));
                }
            }
            if supposed.len() == before {
                break;
            }
        }
        for between in 0..count {
            for strong in 0..count {
                if relation.holds(strong, between) {
                    (0..words).for_each(|word| {
                        relation.rows[strong * words + word] |= relation.rows[between * words + word]
                    });
                }
            }
        }
        Ok(relation)
    }
}
