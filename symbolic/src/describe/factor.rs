//! Pulls a function apart along its blocks.

use ksafe_core::{Error, Result};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::bdd::{Bdd, Bdds, Image, Memo, Var};

/// A function as a skeleton over one variable of each block, and what those variables stand for.
pub(super) struct Factored {
    pub skeleton: Bdd,
    pub blocks: FxHashMap<Var, Bdd>,
}

impl Factored {
    /// Puts the blocks back into a function over the skeleton's variables.
    pub fn fill(&self, bdds: &mut Bdds<'_>, function: Bdd) -> Result<Bdd> {
        bdds.substitute(function, &|var| Image::Function(self.blocks[&var]), &mut Memo::default())
    }
}

/// For finding assignments under which one variable decides a function.
struct Paths {
    /// Some way into each node: the parent, and the branch taken there.
    parents: FxHashMap<Bdd, (Bdd, bool)>,
    testing: FxHashMap<Var, Bdd>,
}

impl Paths {
    fn new(bdds: &Bdds<'_>, function: Bdd) -> Self {
        let mut paths = Self { parents: FxHashMap::default(), testing: FxHashMap::default() };
        for bdd in bdds.descendants([function]) {
            let node = bdds.node(bdd);
            paths.parents.extend([(node.high, (bdd, true)), (node.low, (bdd, false))]);
            paths.testing.insert(node.var, bdd);
        }
        paths
    }

    /// The other variables that must be true for `var` to decide, and whether it is then negated.
    fn sensitise(&self, bdds: &Bdds<'_>, var: Var) -> (FxHashSet<Var>, bool) {
        let start = self.testing[&var];
        let above = std::iter::successors(self.parents.get(&start), |(parent, _)| self.parents.get(parent));
        let mut ones: FxHashSet<Var> =
            above.filter(|step| step.1).map(|step| bdds.node(step.0).var).collect();
        let mut pair = [false, true].map(|value| bdds.node(start).child(value));
        while !pair.iter().all(|bdd| bdd.is_constant()) {
            let top = bdds.node(pair[0]).var.min(bdds.node(pair[1]).var);
            let under = |value| {
                pair.map(|bdd| if bdds.node(bdd).var == top { bdds.node(bdd).child(value) } else { bdd })
            };
            let value = under(false)[0] == under(false)[1];
            ones.extend(value.then_some(top));
            pair = under(value);
        }
        (ones, pair[0] == Bdd::TRUE)
    }
}

pub(super) fn factor(bdds: &mut Bdds<'_>, function: Bdd, blocks: &[Vec<Var>]) -> Result<Factored> {
    let paths = Paths::new(bdds, function);
    let mut factored = Factored { skeleton: function, blocks: FxHashMap::default() };
    let mut fixed: FxHashMap<Var, bool> = FxHashMap::default();
    for block in blocks {
        let mut inner = bdds.var(block[0])?;
        if block.len() > 1 {
            let (ones, negated) = paths.sensitise(bdds, block[0]);
            let outside_fixed = |var| match block.binary_search(&var) {
                Ok(_) => Image::Var(var),
                Err(_) => Image::Function(Bdd::constant(ones.contains(&var))),
            };
            inner = bdds.substitute(function, &outside_fixed, &mut Memo::default())?;
            inner = bdds.xor(Bdd::constant(negated), inner)?;
            fixed.extend(block[1..].iter().map(|&var| (var, ones.contains(&var))));
        }
        factored.blocks.insert(block[0], inner);
    }
    let image = |var| fixed.get(&var).map_or(Image::Var(var), |&value| Image::Function(Bdd::constant(value)));
    factored.skeleton = bdds.substitute(function, &image, &mut Memo::default())?;
    // The blocks were found by fingerprints. Two of those agree by chance about once in 2^50.
    if !fixed.is_empty() && factored.fill(bdds, factored.skeleton)? != function {
        return Err(Error::unsupported("a guard could not be decomposed; please report this specification"));
    }
    Ok(factored)
}
