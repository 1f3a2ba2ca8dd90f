//! The bridge's end in biodivine-lib-bdd.

use biodivine_lib_bdd::{Bdd, BddVariableSet};
use ksafe_core::{Error, Limits, Result};
use ksafe_symbolic::{Wanted, build_in_biodivine, fold_biodivine};

use super::bridge::{Bridge, Package, Test};
use super::mapping::{Mapping, Predicates};
use crate::Automaton;

impl Package<Bdd> for &BddVariableSet {
    fn admit(&self, function: &Bdd) -> Result<()> {
        match function.size() > 0 && function.num_vars() == self.num_vars() {
            true => Ok(()),
            false => Err(Error::input("a function is from another variable set")),
        }
    }

    fn variable(&self, function: &Bdd) -> Option<usize> {
        let (tests, _) =
            (function.size() == 3).then(|| self.read(&[function], &Limits::default()).ok())??;
        if let [(level, 0, 1)] = tests[..] { Some(level) } else { None }
    }

    fn number_at(&self, level: usize) -> usize {
        level
    }

    fn read(&self, functions: &[&Bdd], limits: &Limits) -> Result<(Vec<Test>, Vec<usize>)> {
        let mut tests = Vec::new();
        let read = |function: &&Bdd| {
            limits.check()?;
            fold_biodivine(function, [0, 1], |variable, &low, &high| {
                tests.push((variable.to_index(), low, high));
                Ok(tests.len() + 1)
            })
        };
        let roots = functions.iter().map(read).collect::<Result<_>>()?;
        Ok((tests, roots))
    }

    fn build(
        &self,
        wanted: Wanted<'_>,
        atoms: &[&Bdd],
        bits: &[[&Bdd; 2]],
        limits: &Limits,
    ) -> Result<Vec<Bdd>> {
        build_in_biodivine(wanted, self, atoms, bits, limits)
    }
}

impl<'a> Bridge<'a, Bdd> {
    /// To your biodivine variables. What it gives is in biodivine's own normal form, so `==` compares it with your
    /// BDDs, and is within [`Limit::Nodes`](crate::Limit::Nodes). Fails if the mapping is over another set.
    pub fn biodivine(variables: &'a BddVariableSet, mapping: &'a Mapping<Bdd>) -> Result<Self> {
        Self::new(variables, mapping)
    }
}

impl Predicates<Bdd> {
    /// Short for [`Bridge::biodivine`] and [`Bridge::predicates`].
    pub fn in_biodivine(
        automaton: &Automaton,
        variables: &BddVariableSet,
        mapping: &Mapping<Bdd>,
        limits: &Limits,
    ) -> Result<Self> {
        Bridge::biodivine(variables, mapping)?.predicates(automaton, limits)
    }
}
