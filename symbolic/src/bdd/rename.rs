//! Renames traces. The copies of a proposition are neighbours, so a map only works within such blocks.

use ksafe_core::Result;

use super::{Bdd, Bdds, Image, Memo, Var};
use ksafe_core::deep;

/// A block of so many variables is rebuilt from a table of its exits, which makes no node in vain.
const NARROW: usize = 5;

impl Bdds<'_> {
    /// `bdd` with trace `i` renamed to `images[i]`, where each proposition has `traces` variables.
    /// `memo` may be shared between calls with one map.
    pub fn rename(&mut self, bdd: Bdd, images: &[usize], traces: usize, memo: &mut Memo) -> Result<Bdd> {
        // A guard mostly comes with its negation.
        if let Some(&opposite) = memo.get(&self.store.facts[bdd.index()].negation) {
            return self.not(opposite);
        }
        if traces <= NARROW {
            return self.rename_block(bdd, images, traces as Var, memo);
        }
        let traces = traces as Var;
        let image = |var: Var| Image::Var(var - var % traces + images[(var % traces) as usize] as Var);
        self.substitute(bdd, &image, memo)
    }

    fn rename_block(&mut self, bdd: Bdd, images: &[usize], traces: Var, memo: &mut Memo) -> Result<Bdd> {
        if bdd.is_constant() {
            return Ok(bdd);
        }
        if let Some(&known) = memo.get(&bdd) {
            return Ok(known);
        }
        let first = self.node(bdd).var / traces * traces;
        let exit = |bdds: &Self, value: &dyn Fn(usize) -> bool| {
            let mut at = bdd;
            while bdds.node(at).var < first + traces {
                at = bdds.node(at).child(value((bdds.node(at).var - first) as usize));
            }
            at
        };
        let (mut table, mut unchanged) = ([Bdd::FALSE; 1 << NARROW], true);
        for (bits, entry) in table[..1 << traces].iter_mut().enumerate() {
            let holds = |trace: usize| bits >> trace & 1 == 1;
            let below = exit(self, &|trace| holds(images[trace]));
            *entry = deep(|| self.rename_block(below, images, traces, memo))?;
            unchanged = unchanged && *entry == exit(self, &holds);
        }
        // Most guards are symmetric, and then nothing need be looked up.
        if unchanged {
            table[0] = bdd;
        } else {
            for trace in (0..traces).rev() {
                for bits in 0..1 << trace {
                    table[bits] = self.make(first + trace, table[bits], table[bits | 1 << trace])?;
                }
            }
        }
        if memo.len().is_multiple_of(1 << 10) {
            self.limits.check()?;
        }
        memo.insert(bdd, table[0]);
        Ok(table[0])
    }
}
