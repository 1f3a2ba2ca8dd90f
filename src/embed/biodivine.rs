//! Predicates for biodivine-lib-bdd. Each of its operations copies its operands, which would make
//! building quadratic, so they are built in a private oxidd manager with the same variable order.

use biodivine_lib_bdd::{Bdd, BddVariable, BddVariableSet};
use ksafe_core::{Error, ErrorKind, Limit, Limits, Result};
use ksafe_symbolic::{fold_biodivine, unfold_biodivine};
use oxidd::bdd::{BDDFunction, BDDManagerRef};
use oxidd::{BooleanFunction, Function, Manager, ManagerRef};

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
        let import = |bdd| with_stack_for(count.into(), || import(&manager, bdd, limits));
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

fn constants(manager: &BDDManagerRef) -> [BDDFunction; 2] {
    manager.with_manager_shared(|manager| [BDDFunction::f(manager), BDDFunction::t(manager)])
}

fn import(manager: &BDDManagerRef, bdd: &Bdd, limits: &Limits) -> Result<BDDFunction> {
    fold_biodivine(bdd, constants(manager), |variable, low, high| {
        if variable.to_index() >= bdd.num_vars().into() {
            return Err(Error::input(format!(
                "the mapping has a BDD whose set lacks its variable {variable}"
            )));
        }
        let test =
            manager.with_manager_shared(|manager| BDDFunction::var(manager, variable.to_index() as u32));
        test.and_then(|test| test.ite(high, low)).map_err(|_| limits.exceeded(Limit::Nodes))
    })
}

fn export(root: &BDDFunction, variables: &BddVariableSet) -> Result<Bdd> {
    unfold_biodivine(variables, root.clone(), constants(&root.manager_ref()), |function| {
        let Some((high, low)) = function.cofactors() else {
            unreachable!("the constants are known beforehand")
        };
        let level = function.with_manager_shared(|manager, edge| manager.get_node(edge).level());
        (BddVariable::from_index(level as usize), low, high)
    })
}
