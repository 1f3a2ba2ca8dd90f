//! Predicates for biodivine-lib-bdd. Each of its operations copies its operands, which would make
//! building quadratic, so they are built in a private oxidd manager with the same variable order.

use biodivine_lib_bdd::{Bdd, BddNode, BddPointer, BddVariable, BddVariableSet};
use ksafe_core::{Error, ErrorKind, Limit, Limits, Result};
use oxidd::bdd::{BDDFunction, BDDManagerRef};
use oxidd::util::AllocResult;
use oxidd::{BooleanFunction, Function, Manager, ManagerRef};
use rustc_hash::FxHashMap;

use super::build::with_stack_for;
use super::{Mapping, Predicates};
use crate::Automaton;

impl Predicates<Bdd> {
    /// Builds them over your biodivine variables, within [`Limit::Nodes`]. The results are in
    /// biodivine's own normal form, so `==` compares them with yours.
    ///
    /// The costs are those of [`in_oxidd`](Self::in_oxidd). Fails if the mapping lacks something.
    pub fn in_biodivine(
        automaton: &Automaton,
        variables: &BddVariableSet,
        mapping: &Mapping<Bdd>,
        limits: &Limits,
    ) -> Result<Self> {
        let count = variables.num_vars();
        if mapping.functions().any(|function| function.num_vars() != count) {
            return Err(Error::input("the mapping has a function from another variable set"));
        }
        let manager =
            ksafe_symbolic::new_manager(limits.get(Limit::Nodes).min(1 << 30) as usize / 2, 1 << 18)?;
        manager.with_manager_exclusive(|manager| manager.add_vars(count.into()));
        let import = |bdd| {
            with_stack_for(count.into(), || import(&manager, bdd)).map_err(|_| limits.exceeded(Limit::Nodes))
        };
        let mut imported = Mapping::new();
        for (name, trace, function) in &mapping.propositions {
            imported = imported.with_proposition(name, *trace, import(function)?);
        }
        for [current, next] in &mapping.state_bits {
            imported = imported.with_state_bit(import(current)?, import(next)?);
        }
        let built =
            Predicates::in_oxidd(automaton, &manager, &imported, limits).map_err(|error| {
                match error.kind() {
                    ErrorKind::Limit(Limit::Nodes) => limits.exceeded(Limit::Nodes),
                    _ => error,
                }
            })?;
        let export = |function| export(function, variables);
        Ok(Self {
            initial: export(&built.initial)?,
            transition: export(&built.transition)?,
            violation: export(&built.violation)?,
            safe: export(&built.safe)?,
        })
    }
}

fn import(manager: &BDDManagerRef, bdd: &Bdd) -> AllocResult<BDDFunction> {
    let mut built: FxHashMap<BddPointer, BDDFunction> = manager.with_manager_shared(|manager| {
        FxHashMap::from_iter([
            (BddPointer::zero(), BDDFunction::f(manager)),
            (BddPointer::one(), BDDFunction::t(manager)),
        ])
    });
    // Not all of biodivine's operations put children before their parents.
    let mut pointers: Vec<BddPointer> = bdd.pointers().skip(2).collect();
    pointers.sort_by_key(|&pointer| std::cmp::Reverse(bdd.var_of(pointer)));
    for pointer in pointers {
        let test = manager.with_manager_shared(|manager| {
            BDDFunction::var(manager, bdd.var_of(pointer).to_index() as u32)
        })?;
        let [high, low] = [bdd.high_link_of(pointer), bdd.low_link_of(pointer)]
            .map(|child| built.get(&child).unwrap_or(&test));
        let node = test.ite(high, low)?;
        built.insert(pointer, node);
    }
    Ok(built[&bdd.root_pointer()].clone())
}

/// Lists the nodes in post-order, high child first, as biodivine's operations do.
#[allow(clippy::mutable_key_type, reason = "a function hashes by its node, which never changes")]
fn export(root: &BDDFunction, variables: &BddVariableSet) -> Result<Bdd> {
    if !root.satisfiable() {
        return Ok(variables.mk_false());
    }
    let mut nodes = variables.mk_true().to_nodes();
    let mut pointers: FxHashMap<BDDFunction, BddPointer> = FxHashMap::default();
    let mut todo = vec![root.clone()];
    while let Some(function) = todo.pop() {
        let pointer = match function.cofactors() {
            None => BddPointer::from_bool(function.valid()),
            Some((high, low)) => match (pointers.get(&high), pointers.get(&low)) {
                (Some(&high), Some(&low)) => {
                    let level = function.with_manager_shared(|manager, edge| manager.get_node(edge).level());
                    nodes.push(BddNode::mk_node(BddVariable::from_index(level as usize), low, high));
                    BddPointer::from_index(nodes.len() - 1)
                }
                (done, _) => {
                    todo.extend([function, if done.is_none() { high } else { low }]);
                    continue;
                }
            },
        };
        pointers.insert(function, pointer);
    }
    Bdd::from_nodes(&nodes)
        .map_err(|fault| Error::new(ErrorKind::External, format!("biodivine refused a BDD: {fault}")))
}
