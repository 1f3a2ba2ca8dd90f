//! The one way into biodivine's node arrays, and the one way out.

use std::hash::Hash;

use biodivine_lib_bdd::{Bdd, BddNode, BddPointer, BddVariable, BddVariableSet};
use ksafe_core::{Error, Limit, Limits, Result};
use rustc_hash::FxHashMap;

use crate::bdd::{self, Bdds};
use crate::host::{Algebra, Wanted};

/// Rebuilds a BDD from its leaves up. `test` gets a variable, and the values of its low and high child.
///
/// The BDD is checked, since none of biodivine's loaders does that. Children need not precede their
/// parents: not all of its operations see to that.
pub fn fold_biodivine<T: Clone>(
    bdd: &Bdd,
    constants: [T; 2],
    mut test: impl FnMut(BddVariable, &T, &T) -> Result<T>,
) -> Result<T> {
    let nodes = bdd.clone().to_nodes();
    let children = |place: usize| [nodes[place].low_link, nodes[place].high_link].map(|link| link.to_index());
    let malformed = |place| Error::input(format!("node {place} of the BDD is malformed"));
    let mut values: Vec<Option<T>> = vec![None; nodes.len()];
    for (place, constant) in constants.into_iter().enumerate().take(nodes.len()) {
        values[place] =
            Some(Some(constant).filter(|_| children(place) == [place; 2]).ok_or_else(|| malformed(place))?);
    }
    let mut path = Vec::from_iter(nodes.len().checked_sub(1).filter(|&root| values[root].is_none()));
    while let Some(&place) = path.last() {
        // A path that is longer than the array has gone round a cycle.
        if path.len() > nodes.len() || children(place).iter().any(|&child| child >= nodes.len()) {
            return Err(malformed(place));
        }
        let [low, high] = children(place);
        match (&values[low], &values[high]) {
            (Some(low), Some(high)) => {
                values[place] = Some(test(nodes[place].var, low, high)?);
                path.pop();
            }
            (_, None) => path.push(high),
            (None, _) => path.push(low),
        }
    }
    values.pop().flatten().ok_or_else(|| Error::input("the BDD has no nodes"))
}

/// Copies a reduced diagram whose variables come in the set's order. `test` gives a node's variable and
/// its low and high child, and is not asked about the `constants`.
///
/// Nodes are listed as biodivine's own operations list them: children first, high before low. Its `==`
/// compares these arrays.
fn unfold_biodivine<T: Clone + Eq + Hash>(
    variables: &BddVariableSet,
    root: T,
    [no, yes]: [T; 2],
    test: impl Fn(&T) -> (BddVariable, T, T),
) -> Result<Bdd> {
    if root == no {
        return Ok(variables.mk_false());
    }
    let mut nodes = variables.mk_true().to_nodes();
    let mut pointers = FxHashMap::from_iter([(no, BddPointer::zero()), (yes, BddPointer::one())]);
    let mut path = Vec::from_iter((!pointers.contains_key(&root)).then_some(root));
    while let Some(node) = path.pop() {
        let (variable, low, high) = test(&node);
        match (pointers.get(&low), pointers.get(&high)) {
            (Some(&low), Some(&high)) => {
                pointers.insert(node, BddPointer::from_index(nodes.len()));
                nodes.push(BddNode::mk_node(variable, low, high));
            }
            (_, None) => path.extend([node, high]),
            (None, _) => path.extend([node, low]),
        }
    }
    Bdd::from_nodes(&nodes).map_err(Error::input)
}

/// Our own BDDs, with biodivine's numbers for their variables.
struct Mirror<'m>(Bdds<'m>);

impl Algebra for Mirror<'_> {
    type Function = u32;

    fn constant(&self, value: bool) -> u32 {
        bdd::Bdd::constant(value).0
    }

    fn ite(&mut self, operands: [&u32; 3]) -> Result<u32> {
        let [test, then, otherwise] = operands.map(|&function| bdd::Bdd(function));
        Ok(self.0.ite(test, then, otherwise)?.0)
    }

    fn level(&self, function: &u32) -> usize {
        self.0.node(bdd::Bdd(*function)).var as usize
    }
}

/// [`Wanted::build`], in a variable set. Each of biodivine's operations copies its operands, which would make
/// that quadratic, so the work is done on shared nodes under the same order.
pub fn build_in_biodivine(
    wanted: Wanted<'_>,
    set: &BddVariableSet,
    atoms: &[&Bdd],
    bits: &[[&Bdd; 2]],
    limits: &Limits,
) -> Result<Vec<Bdd>> {
    Bdds::run(set.num_vars().into(), limits, |bdds| {
        let mut mirror = Mirror(bdds);
        let mut import = |function: &Bdd| {
            fold_biodivine(function, [0, 1], |variable, low, high| {
                if variable.to_index() >= set.num_vars().into() {
                    return Err(Error::input(format!(
                        "the mapping has a BDD whose set lacks its variable {variable}"
                    )));
                }
                let test = mirror.0.var(variable.to_index() as bdd::Var)?;
                mirror.ite([&test.0, high, low])
            })
        };
        let atoms = atoms.iter().map(|atom| import(atom)).collect::<Result<_>>()?;
        let bits: Vec<_> =
            bits.iter().map(|[now, next]| Ok([import(now)?, import(next)?])).collect::<Result<_>>()?;
        let (built, mut size) = (wanted.build(&mut mirror, atoms, &bits)?, 0);
        let export = |root| {
            let owned =
                unfold_biodivine(set, bdd::Bdd(root), [bdd::Bdd::FALSE, bdd::Bdd::TRUE], |&function| {
                    let node = mirror.0.node(function);
                    (BddVariable::from_index(node.var as usize), node.low, node.high)
                })?;
            size += owned.size();
            limits.admit(Limit::Nodes, size).and_then(|()| limits.check()).map(|()| owned)
        };
        built.into_iter().map(export).collect()
    })
}
