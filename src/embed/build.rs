//! Builds the predicates with oxidd's operations, which respect any variable order.

use ksafe_core::{Error, ErrorKind, Limit, Limits, Result, StateId};
use ksafe_symbolic::{Choice, Decision, Dfa, GuardNode, STACK_BYTES_PER_VARIABLE};
use oxidd::util::AllocResult;
use oxidd::{BooleanFunction, Manager};
use rustc_hash::FxHashMap;

use super::{Mapping, Predicates};
use crate::Automaton;

/// Runs BDD operations on a stack that is deep enough for so many variables.
pub(super) fn with_stack_for<T>(variables: usize, work: impl FnOnce() -> T) -> T {
    let bytes = (128 << 10) + variables * STACK_BYTES_PER_VARIABLE;
    stacker::maybe_grow(bytes, bytes, work)
}

impl<F: BooleanFunction> Predicates<F> {
    /// Builds them in your oxidd manager, which may hold BDDs with or without complemented edges.
    ///
    /// It takes a few operations for each state and each node of the automaton's diagrams. They are
    /// cheapest if your order follows [`Dfa::propositions`], with the traces of one proposition side by
    /// side; an order that puts whole traces after each other can make an equality exponential.
    ///
    /// Fails if the mapping lacks something, or the manager is full. Do not call it from inside
    /// `with_manager_shared` or `with_manager_exclusive`: it takes the shared lock itself.
    pub fn in_oxidd(
        automaton: &Automaton,
        manager: &F::ManagerRef,
        mapping: &Mapping<F>,
        limits: &Limits,
    ) -> Result<Self> {
        let letter = mapping.letter(automaton)?;
        if mapping.functions().any(|function| function.manager_ref() != *manager) {
            return Err(Error::input("the mapping has a function from another manager"));
        }
        let (constants, variables) = mapping.state_bits[0][0]
            .with_manager_shared(|manager, _| ([F::f(manager), F::t(manager)], manager.num_vars() as usize));
        let builder = Builder { constants, bits: &mapping.state_bits, limits: limits.started() };
        let dfa = automaton.dfa();
        let current = |state: Option<StateId>| {
            state.map_or(Ok(builder.constants[0].clone()), |state| builder.code(state, 0))
        };
        with_stack_for(variables, || {
            Ok(Self {
                initial: current(Some(dfa.initial()))?,
                transition: builder.transition(dfa, &builder.guards(dfa, &letter)?)?,
                violation: current(automaton.violation())?,
                safe: current(automaton.safe())?,
            })
        })
    }
}

struct Builder<'a, F> {
    constants: [F; 2],
    bits: &'a [[F; 2]],
    limits: Limits,
}

impl<F: BooleanFunction> Builder<'_, F> {
    fn admit(&self, result: AllocResult<F>) -> Result<F> {
        self.limits.check()?;
        result.map_err(|_| {
            Error::new(ErrorKind::Limit(Limit::Nodes), "the BDD manager has no room for the predicates")
        })
    }

    /// The state's number on the current (0) or the next (1) state bits.
    fn code(&self, state: StateId, side: usize) -> Result<F> {
        let narrow =
            |code: F, (place, bit): (usize, &[F; 2])| match state.index().unbounded_shr(place as u32) & 1 {
                1 => self.admit(bit[side].and(&code)),
                _ => self.admit(bit[side].imp_strict(&code)),
            };
        self.bits.iter().enumerate().rev().try_fold(self.constants[1].clone(), narrow)
    }

    /// The guards that decisions use. Inner nodes are dropped after their last use, because in another
    /// order they share nothing, and keeping them would take quadratic room.
    fn guards(&self, dfa: &Dfa, letter: &[&F]) -> Result<Vec<F>> {
        let mut last_use = vec![0; dfa.guards().iter().len()];
        for (guard, node) in dfa.guards().iter() {
            if let GuardNode::Test { low, high, .. } = node {
                (last_use[low.index()], last_use[high.index()]) = (guard.index(), guard.index());
            }
        }
        for decision in dfa.decisions() {
            if let Choice::Branch(branches) = dfa.choice(decision) {
                branches.for_each(|(guard, _)| last_use[guard.index()] = usize::MAX);
            }
        }
        let mut built: Vec<F> = Vec::new();
        for (guard, node) in dfa.guards().iter() {
            match node {
                GuardNode::Const(value) => built.push(self.constants[usize::from(value)].clone()),
                GuardNode::Test { prop, trace, low, high } => {
                    let test = letter[prop.index() * dfa.arity() + trace];
                    built.push(self.admit(test.ite(&built[high.index()], &built[low.index()]))?);
                    for child in [low.index(), high.index()]
                        .into_iter()
                        .filter(|&child| last_use[child] == guard.index())
                    {
                        built[child] = self.constants[0].clone();
                    }
                }
            }
        }
        Ok(built)
    }

    fn transition(&self, dfa: &Dfa, guards: &[F]) -> Result<F> {
        let targets = dfa.states().map(|state| self.code(state, 1)).collect::<Result<Vec<F>>>()?;
        // For each decision, the relation between the letter and the next state.
        let mut relations: FxHashMap<Decision, F> = FxHashMap::default();
        let relation = |relations: &FxHashMap<Decision, F>, decision| match dfa.choice(decision) {
            Choice::Goto(state) => targets[state.index()].clone(),
            Choice::Branch(_) => relations[&decision].clone(),
        };
        for decision in dfa.decisions() {
            let Choice::Branch(mut branches) = dfa.choice(decision) else { continue };
            let whole = branches.try_fold(self.constants[0].clone(), |others, (guard, next)| {
                self.admit(guards[guard.index()].ite(&relation(&relations, next), &others))
            })?;
            relations.insert(decision, whole);
        }
        let mut cases: Vec<F> = dfa.states().map(|state| relation(&relations, dfa.decision(state))).collect();
        for [bit, _] in self.bits {
            let choose =
                |pair: &[F]| self.admit(bit.ite(pair.get(1).unwrap_or(&self.constants[0]), &pair[0]));
            cases = cases.chunks(2).map(choose).collect::<Result<_>>()?;
        }
        Ok(cases.swap_remove(0))
    }
}
