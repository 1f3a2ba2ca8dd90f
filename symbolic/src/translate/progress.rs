//! Formula progression: what a formula demands of this letter, and what it leaves for the next.
//!
//! Every formula equals its expansion, a positive combination of guards on the present letter and of
//! formulas that are owed from the next step on: `a U b` is `b | a & X(a U b)`. A state is a positive
//! combination of owed formulas, and its step puts each one's expansion in its place. So the state after
//! a word holds of the rest exactly when the formula holds of the whole. Only subformulas are ever owed,
//! and states are canonical diagrams over them, so there are finitely many.
//!
//! The expansion alone would let `a U b` be put off for ever. With [`Promises::Recorded`], each such
//! postponement is noted beside what is owed, for the Büchi automaton to rule that out.

use ksafe_core::Result;
use rustc_hash::{FxHashMap, FxHashSet};

use super::guards::GuardBdds;
use super::steps::{FALSE, NodeMap, StepDiagrams, TRUE, Top};
use crate::alphabet::Alphabet;
use crate::bdd::balanced;
use crate::logic::{Expr, Logic, Node, Operands};
use crate::machine::Link;
use ksafe_core::deep;

/// What a variable below the letter stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Owed {
    /// This must hold from the next step on, or from so many steps after that.
    Formula(Expr, u32),
    /// An eventuality was put off. A run must not do so for ever.
    Postponed(Expr),
    /// An automaton has not accepted yet. A run must not wait for ever.
    Waiting(u32),
}

/// Whether a step records which eventualities it puts off.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Promises {
    Ignored,
    Recorded,
}

pub(super) struct Progression<'a, 's, 'm> {
    pub diagrams: StepDiagrams<'s, 'm>,
    pub logic: &'a Logic,
    guards: &'a GuardBdds,
    pub variables: Vec<Owed>,
    numbers: FxHashMap<Owed, u32>,
    expansions: FxHashMap<(Expr, Promises), Link>,
    obligations: FxHashMap<(Expr, u32), Link>,
    steps: [NodeMap; 2],
}

impl<'a, 's, 'm> Progression<'a, 's, 'm> {
    pub fn new(alphabet: &'s mut Alphabet<'m>, logic: &'a Logic, guards: &'a GuardBdds) -> Self {
        Self {
            diagrams: StepDiagrams::new(alphabet),
            logic,
            guards,
            variables: Vec::new(),
            numbers: FxHashMap::default(),
            expansions: FxHashMap::default(),
            obligations: FxHashMap::default(),
            steps: Default::default(),
        }
    }

    fn variable(&mut self, owed: Owed) -> Link {
        let number = *self.numbers.entry(owed).or_insert_with(|| {
            self.variables.push(owed);
            ksafe_core::narrow(self.variables.len() - 1)
        });
        self.diagrams.variable(number)
    }

    /// The operands with the sign of `expr`. Variables are ordered as they are met, and with the far
    /// future on top, the state of a shorter deadline is a part of the state of a longer one.
    fn farthest_first(&self, expr: Expr) -> Operands {
        let mut operands: Operands =
            self.logic.operands(expr).map(|operand| operand.negated_if(expr.is_negated())).collect();
        operands.sort_by_key(|&operand| std::cmp::Reverse(self.logic.depth(operand)));
        operands
    }

    /// The conjunction of the links, or its dual if `expr` is negated.
    fn junction(&mut self, expr: Expr, links: Vec<Link>) -> Result<Link> {
        let (absorbing, neutral) = if expr.is_negated() { (TRUE, FALSE) } else { (FALSE, TRUE) };
        Ok(balanced(links, |a, b| self.diagrams.apply(absorbing, a, b))?.unwrap_or(neutral))
    }

    /// The state in which `expr` is owed.
    pub fn state(&mut self, expr: Expr) -> Result<Link> {
        self.delayed_state(self.logic.undelayed(expr, 0))
    }

    fn is_junction(&self, expr: Expr) -> bool {
        expr.positive() == Expr::TRUE
            || matches!(self.logic.node(expr), Node::And(_)) && !self.logic.is_guard(expr)
    }

    /// `X` is pushed inwards, so that a near deadline is seen to imply a far one.
    fn delayed_state(&mut self, root: (Expr, u32)) -> Result<Link> {
        if !self.is_junction(root.0) {
            return Ok(self.variable(Owed::Formula(root.0, root.1)));
        }
        if let Some(&known) = self.obligations.get(&root) {
            return Ok(known);
        }
        // `F[0..n]` nests n deep. Taken level by level, that would cost n².
        let (mut todo, mut seen, mut links) = (vec![root], FxHashSet::default(), Vec::new());
        while let Some((expr, delay)) = todo.pop() {
            if self.is_junction(expr) && expr.is_negated() == root.0.is_negated() {
                let operands = self.farthest_first(expr).into_iter().rev();
                todo.extend(
                    operands
                        .map(|operand| self.logic.undelayed(operand, delay))
                        .filter(|&item| seen.insert(item)),
                );
            } else {
                links.push(deep(|| self.delayed_state((expr, delay)))?);
            }
        }
        let state = self.junction(root.0, links)?;
        self.obligations.insert(root, state);
        Ok(state)
    }

    fn postpone(&mut self, later: Link, promise: Owed, promises: Promises) -> Result<Link> {
        if promises == Promises::Ignored {
            return Ok(later);
        }
        let promise = self.variable(promise);
        self.diagrams.and(later, promise)
    }

    fn expand(&mut self, expr: Expr, promises: Promises) -> Result<Link> {
        if let Some(&known) = self.expansions.get(&(expr, promises)) {
            return Ok(known);
        }
        let expansion = deep(|| self.expand_new(expr, promises))?;
        self.expansions.insert((expr, promises), expansion);
        Ok(expansion)
    }

    fn expand_new(&mut self, expr: Expr, promises: Promises) -> Result<Link> {
        let negated = expr.is_negated();
        match *self.logic.node(expr) {
            _ if self.logic.is_guard(expr) => {
                let guard = self.guards.get(&mut self.diagrams.alphabet.bdds, expr)?;
                self.diagrams.guard(guard)
            }
            Node::Next(operand) => {
                let later = self.state(operand.negated_if(negated))?;
                match *self.logic.node(operand) {
                    Node::State(state) if !negated => {
                        self.postpone(later, Owed::Waiting(self.logic.state(state).automaton), promises)
                    }
                    _ => Ok(later),
                }
            }
            Node::Until { strong, hold, goal } => {
                let mut later = self.state(expr)?;
                if strong != negated {
                    later = self.postpone(later, Owed::Postponed(expr), promises)?;
                }
                let hold = self.expand(hold.negated_if(negated), promises)?;
                let goal = self.expand(goal.negated_if(negated), promises)?;
                let (inner, outer) = if negated { (TRUE, FALSE) } else { (FALSE, TRUE) };
                let going_on = self.diagrams.apply(inner, hold, later)?;
                self.diagrams.apply(outer, goal, going_on)
            }
            Node::True | Node::Atom(..) | Node::Xor(..) | Node::Ite(..) => unreachable!("these are guards"),
            // A state's one operand is its definition.
            Node::And(_) | Node::State(_) => {
                let operands = self.farthest_first(expr).into_iter();
                let links = operands.map(|operand| self.expand(operand, promises)).collect::<Result<_>>()?;
                self.junction(expr, links)
            }
        }
    }

    /// The state after each letter.
    pub fn step(&mut self, state: Link, promises: Promises) -> Result<Link> {
        let Top::Variable { number, low, high } = self.diagrams.top(state) else { return Ok(state) };
        if let Some(known) = self.steps[promises as usize].get(state) {
            return Ok(known);
        }
        let expansion = match self.variables[number as usize] {
            Owed::Formula(expr, 0) => self.expand(expr, promises)?,
            Owed::Formula(expr, delay) => self.variable(Owed::Formula(expr, delay - 1)),
            Owed::Postponed(_) | Owed::Waiting(_) => TRUE,
        };
        let (low, high) = deep(|| Ok((self.step(low, promises)?, self.step(high, promises)?)))?;
        let with_variable = self.diagrams.and(expansion, high)?;
        let step = self.diagrams.or(low, with_variable)?;
        Ok(self.steps[promises as usize].insert(state, step))
    }

    /// Whether a state holds when exactly the chosen variables do.
    pub fn holds(&self, mut state: Link, chosen: impl Fn(u32) -> bool) -> bool {
        while let Top::Variable { number, low, high } = self.diagrams.top(state) {
            state = if chosen(number) { high } else { low };
        }
        state == TRUE
    }
}
