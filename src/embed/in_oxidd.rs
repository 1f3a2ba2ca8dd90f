//! The bridge's end in oxidd.

use ksafe_core::{Error, ErrorKind, Limit, Limits, Result, deep};
use ksafe_symbolic::{Algebra, Wanted};
use oxidd::{BooleanFunction, InnerNode, Manager, ManagerRef, Node};
use rustc_hash::FxHashMap;

use super::bridge::{Bridge, Package, Test};
use super::mapping::{Mapping, Predicates};
use crate::Automaton;

/// oxidd's own operations recurse once for each variable.
const STACK_BYTES_PER_VARIABLE: usize = 1024;

struct Oxidd<'a, F: BooleanFunction> {
    manager: &'a F::ManagerRef,
    constants: [F; 2],
}

/// The manager during one call.
struct Operations<'a, F: BooleanFunction>(&'a Oxidd<'a, F>, &'a Limits);

impl<F: BooleanFunction> Algebra for Operations<'_, F> {
    type Function = F;

    fn constant(&self, value: bool) -> F {
        self.0.constants[usize::from(value)].clone()
    }

    fn ite(&mut self, [test, then, otherwise]: [&F; 3]) -> Result<F> {
        self.1.check()?;
        let full =
            |_| Error::new(ErrorKind::Limit(Limit::Nodes), "the BDD manager has no room for the automaton");
        test.ite(then, otherwise).map_err(full)
    }

    fn level(&self, function: &F) -> usize {
        level_of(function).unwrap_or(usize::MAX)
    }
}

impl<F: BooleanFunction> Oxidd<'_, F> {
    fn number(
        function: &F,
        tests: &mut Vec<Test>,
        known: &mut FxHashMap<F, usize>,
        limits: &Limits,
    ) -> Result<usize> {
        if let Some(&number) = known.get(function) {
            return Ok(number);
        }
        limits.check()?;
        let (level, (high, low)) = level_of(function)
            .zip(function.cofactors())
            .ok_or_else(|| Error::unsupported("a guard is not a BDD"))?;
        let mut number = |child| deep(|| Self::number(child, tests, known, limits));
        let test = (level, number(&low)?, number(&high)?);
        tests.push(test);
        Ok(*known.entry(function.clone()).or_insert(tests.len() + 1))
    }
}

impl<F: BooleanFunction> Package<F> for Oxidd<'_, F> {
    fn admit(&self, function: &F) -> Result<()> {
        match function.manager_ref() == *self.manager {
            true => Ok(()),
            false => Err(Error::input("a function is from another manager")),
        }
    }

    /// No variable of a zero-suppressed diagram passes this test, so none of those is ever misread.
    fn variable(&self, function: &F) -> Option<usize> {
        let (high, low) = function.cofactors()?;
        level_of(function).filter(|_| [low, high] == self.constants)
    }

    fn number_at(&self, level: usize) -> usize {
        self.constants[0].with_manager_shared(|manager, _| manager.level_to_var(level as u32) as usize)
    }

    fn read(&self, functions: &[&F], limits: &Limits) -> Result<(Vec<Test>, Vec<usize>)> {
        let (mut tests, mut known) = (Vec::new(), self.constants.iter().cloned().zip(0..).collect());
        let roots = functions
            .iter()
            .map(|function| Self::number(function, &mut tests, &mut known, limits))
            .collect::<Result<_>>()?;
        Ok((tests, roots))
    }

    fn build(&self, wanted: Wanted<'_>, atoms: &[&F], bits: &[[&F; 2]], limits: &Limits) -> Result<Vec<F>> {
        let variables = self.constants[0].with_manager_shared(|manager, _| manager.num_vars() as usize);
        let (atoms, bits) = (
            atoms.iter().copied().cloned().collect(),
            Vec::from_iter(bits.iter().map(|pair| pair.map(F::clone))),
        );
        // The walk over our own diagram takes a share of the stack too, and must not have to grow it.
        let bytes = (256 << 10) + 4 * variables * STACK_BYTES_PER_VARIABLE;
        stacker::maybe_grow(bytes, bytes, || wanted.build(&mut Operations(self, limits), atoms, &bits))
    }
}

/// `None` for a constant. Not every kind of node has a method for its level, but each can be asked to check it.
fn level_of<F: BooleanFunction>(function: &F) -> Option<usize> {
    function.with_manager_shared(|manager, edge| {
        let mut found = None;
        if let Node::Inner(node) = manager.get_node(edge) {
            node.check_level(|level| found.replace(level as usize).is_none());
        }
        found
    })
}

impl<'a, F: BooleanFunction + 'a> Bridge<'a, F> {
    /// To your oxidd manager, which may hold BDDs with or without complemented edges. Fails if the mapping is from
    /// another manager.
    ///
    /// Do not use the bridge from inside `with_manager_shared` or `with_manager_exclusive`, since it takes the shared
    /// lock itself, or while another thread reorders the variables.
    pub fn oxidd(manager: &'a F::ManagerRef, mapping: &'a Mapping<F>) -> Result<Self> {
        let constants = manager.with_manager_shared(|manager| [F::f(manager), F::t(manager)]);
        Self::new(Oxidd { manager, constants }, mapping)
    }
}

impl<F: BooleanFunction> Predicates<F> {
    /// Short for [`Bridge::oxidd`] and [`Bridge::predicates`].
    pub fn in_oxidd(
        automaton: &Automaton,
        manager: &F::ManagerRef,
        mapping: &Mapping<F>,
        limits: &Limits,
    ) -> Result<Self> {
        Bridge::oxidd(manager, mapping)?.predicates(automaton, limits)
    }
}
