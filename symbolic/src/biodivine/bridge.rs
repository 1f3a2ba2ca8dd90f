//! The one way into biodivine's node arrays, and the one way out.

use std::hash::Hash;

use biodivine_lib_bdd::{Bdd, BddNode, BddPointer, BddVariable, BddVariableSet};
use ksafe_core::{Error, Result};
use rustc_hash::FxHashMap;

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
pub fn unfold_biodivine<T: Clone + Eq + Hash>(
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
