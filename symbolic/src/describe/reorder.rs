//! The diagram of a function under another variable order, built top down so that its size is known
//! as it grows. Whether it fits a limit thus depends on the function alone.

use std::collections::BTreeMap;

use ksafe_core::Result;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::bdd::{Bdd, Bdds, Memo, Var};
use ksafe_core::deep;

/// One node of the new diagram. Its children are constants or the functions of later nodes.
pub(super) struct Test {
    pub function: Bdd,
    pub var: Var,
    pub low: Bdd,
    pub high: Bdd,
}

pub(super) enum Attempt {
    /// The nodes, top first.
    Made(Vec<Test>),
    TooLarge,
    /// The credit ran out when so many nodes were found.
    GivenUp {
        nodes: usize,
    },
}

struct Reorder<'a, 'm> {
    bdds: &'a mut Bdds<'m>,
    credit: &'a mut u64,
    levels: FxHashMap<Var, usize>,
    tops: FxHashMap<Bdd, usize>,
}

impl Reorder<'_, '_> {
    /// The first level, in the new order, that the function depends on.
    fn top(&mut self, bdd: Bdd) -> usize {
        if let Some(known) = self.tops.get(&bdd).copied().or(bdd.is_constant().then_some(usize::MAX)) {
            return known;
        }
        let node = self.bdds.node(bdd);
        let top = deep(|| self.top(node.low).min(self.top(node.high))).min(self.levels[&node.var]);
        self.tops.insert(bdd, top);
        top
    }

    fn cofactor(&mut self, bdd: Bdd, var: Var, value: bool, memo: &mut Memo) -> Result<Bdd> {
        let node = self.bdds.node(bdd);
        if node.var >= var {
            return Ok(if node.var == var { node.child(value) } else { bdd });
        }
        if let Some(&known) = memo.get(&bdd) {
            return Ok(known);
        }
        let (low, high) = deep(|| {
            Ok((self.cofactor(node.low, var, value, memo)?, self.cofactor(node.high, var, value, memo)?))
        })?;
        let result = self.bdds.make(node.var, low, high)?;
        *self.credit = self.credit.saturating_sub(1);
        memo.insert(bdd, result);
        Ok(result)
    }
}

/// The diagram, if it has at most `most` nodes. Each BDD node on the way is taken from `credit`.
pub(super) fn diagram(
    bdds: &mut Bdds<'_>,
    function: Bdd,
    order: &[Var],
    most: usize,
    credit: &mut u64,
) -> Result<Attempt> {
    let mut reorder = Reorder {
        bdds,
        credit,
        levels: order.iter().copied().zip(0..).collect(),
        tops: FxHashMap::default(),
    };
    let mut waiting = BTreeMap::from([(reorder.top(function), vec![function])]);
    let mut seen = FxHashSet::from_iter([function]);
    let mut tests = Vec::new();
    while let Some((level, functions)) = waiting.pop_first() {
        let (var, mut memos) = (order[level], [Memo::default(), Memo::default()]);
        for function in functions {
            reorder.bdds.limits.check()?;
            let low = reorder.cofactor(function, var, false, &mut memos[0])?;
            let high = reorder.cofactor(function, var, true, &mut memos[1])?;
            for child in [low, high].into_iter().filter(|&child| !child.is_constant() && seen.insert(child)) {
                waiting.entry(reorder.top(child)).or_default().push(child);
            }
            if seen.len() > most {
                return Ok(Attempt::TooLarge);
            }
            if *reorder.credit == 0 {
                return Ok(Attempt::GivenUp { nodes: seen.len() });
            }
            tests.push(Test { function, var, low, high });
        }
    }
    Ok(Attempt::Made(tests))
}
