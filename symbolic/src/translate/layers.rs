//! Cuts a variable order into layers.
//!
//! Any cut is right, and a good one keeps diagrams small. Neighbours that occur in just the same guards
//! go together: a bus that is only ever compared is then one decision, however wide it is.

use ksafe_core::{Heuristic, Limits, Prop};
use rustc_hash::FxHashMap;

use crate::alphabet::Layering;
use crate::logic::{Expr, Logic, Node};

/// Among more guards a layer would have many cases, and products pay for each pair of cases.
const MOST_GUARDS: usize = 16;
/// Stands for all sets of more guards than that. Such a proposition has a layer to itself.
const CROWDED: usize = usize::MAX;

/// For each proposition, the number of the set of guards that it occurs in.
pub(super) struct Signatures(Vec<usize>);

impl Signatures {
    pub fn new(logic: &Logic, cone: &[Expr], guards: &[Expr], limits: &Limits) -> Self {
        if !limits.uses(Heuristic::WIDE_LAYERS) {
            return Self(vec![CROWDED; logic.propositions.len()]);
        }
        let mut sets: Vec<Vec<usize>> = vec![Vec::new()];
        let mut numbers: FxHashMap<Vec<usize>, usize> = FxHashMap::default();
        let mut unions: FxHashMap<(usize, usize), usize> = FxHashMap::default();
        let mut above = vec![0; logic.len()];
        for guard in guards {
            above[guard.index()] = sets.len();
            sets.push(vec![sets.len()]);
        }
        let mut union = |a: usize, b: usize| match (a.min(b), a.max(b)) {
            (least, most) if least == 0 || least == most || most == CROWDED => most,
            pair => *unions.entry(pair).or_insert_with(|| {
                let mut both = [&sets[a][..], &sets[b][..]].concat();
                both.sort_unstable();
                both.dedup();
                if both.len() > MOST_GUARDS {
                    return CROWDED;
                }
                *numbers.entry(both).or_insert_with_key(|both| {
                    sets.push(both.clone());
                    sets.len() - 1
                })
            }),
        };
        let mut signatures = vec![0; logic.propositions.len()];
        for &expr in cone.iter().rev().filter(|&&expr| logic.is_guard(expr)) {
            let set = above[expr.index()];
            if let Node::Atom(prop, _) = *logic.node(expr) {
                signatures[prop.index()] = union(signatures[prop.index()], set);
            }
            logic
                .operands(expr)
                .for_each(|operand| above[operand.index()] = union(above[operand.index()], set));
        }
        Self(signatures)
    }

    pub fn layering(&self, logic: &Logic, order: &[Prop]) -> Layering {
        let runs =
            order.chunk_by(|a, b| self.0[a.index()] == self.0[b.index()] && self.0[a.index()] != CROWDED);
        Layering {
            propositions: order.iter().map(|&prop| logic.propositions.name(prop)).collect(),
            layers: runs.zip(0..).flat_map(|(run, layer)| std::iter::repeat_n(layer, run.len())).collect(),
        }
    }
}
