//! Decompositions that show in a BDD's shape, found in one sweep.

use ksafe_core::Result;
use rustc_hash::FxHashMap;

use crate::bdd::{Bdd, Bdds, Memo, Var};
use ksafe_core::deep;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operator {
    And,
    Or,
    Xor,
}

/// Writes `function` as one operator over pieces, each on its own run of variables, if it can.
pub(super) fn split(bdds: &mut Bdds<'_>, function: Bdd) -> Result<Option<(Operator, Vec<Bdd>)>> {
    let mut nodes: Vec<_> =
        bdds.descendants([function]).into_iter().map(|bdd| (bdd, bdds.node(bdd))).collect();
    nodes.sort_by_key(|(_, node)| node.var);
    for operator in [Operator::And, Operator::Or, Operator::Xor] {
        // At a cut, all paths that are not decided yet meet in one node, or in it and its negation.
        let (decided, width) = match operator {
            Operator::And => (Some(Bdd::FALSE), 1),
            Operator::Or => (Some(Bdd::TRUE), 1),
            Operator::Xor => (None, 2),
        };
        let (mut cuts, mut reach) = (Vec::new(), 0);
        for level in nodes.chunk_by(|a, b| a.1.var == b.1.var) {
            let (first, node) = level[0];
            let is_cut = first != function && level.len() == width && reach <= node.var;
            if is_cut && (width == 1 || bdds.not(first)? == level[1].0) {
                cuts.push(first);
            }
            let children = level
                .iter()
                .flat_map(|(_, node)| [node.low, node.high])
                .filter(|&child| Some(child) != decided);
            reach = children.map(|child| bdds.node(child).var).fold(reach, Var::max);
        }
        if cuts.is_empty() {
            continue;
        }
        let (mut pieces, mut top) = (Vec::new(), function);
        for cut in cuts {
            let mut memo = FxHashMap::from_iter([(cut, Bdd::constant(operator == Operator::And))]);
            if operator == Operator::Xor {
                memo.insert(bdds.not(cut)?, Bdd::TRUE);
            }
            pieces.push(replaced(bdds, top, &mut memo)?);
            top = cut;
        }
        pieces.push(top);
        return Ok(Some((operator, pieces)));
    }
    Ok(None)
}

/// `bdd` with the nodes in `memo` replaced.
fn replaced(bdds: &mut Bdds<'_>, bdd: Bdd, memo: &mut Memo) -> Result<Bdd> {
    if let Some(known) = memo.get(&bdd).copied().or(bdd.is_constant().then_some(bdd)) {
        return Ok(known);
    }
    let node = bdds.node(bdd);
    let (low, high) = deep(|| Ok((replaced(bdds, node.low, memo)?, replaced(bdds, node.high, memo)?)))?;
    let result = bdds.make(node.var, low, high)?;
    memo.insert(bdd, result);
    Ok(result)
}
