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
//!
//! A formula with past operators is owed together with a [`Memory`], in which `Y a` is a constant and
//! `a S b` is `b | a & constant`. The next memory is found by cases: for each expression that is
//! remembered, its expansion or that of its negation must hold. For one that looks only back, the letter
//! decides the case. One that also looks ahead leaves something owed, which only the right case can pay.
//! A wrong case never helps a safe formula, in which what is wrongly denied occurs only positively.

use ksafe_core::{Limit, Result};
use rustc_hash::{FxHashMap, FxHashSet};

use super::guards::GuardBdds;
use super::memory::{Memories, Memory};
use super::steps::{FALSE, NodeMap, StepDiagrams, TRUE, Top};
use crate::alphabet::Alphabet;
use crate::bdd::balanced;
use crate::logic::{Expr, Logic, Node, Operands};
use crate::machine::Link;
use ksafe_core::deep;

/// What a variable below the letter stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Owed {
    /// This must hold from the next step on, or from so many steps after that. The memory is that of
    /// the next step in either case.
    Formula(Expr, u32, Memory),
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

/// The diagrams that have been made of formulas.
#[derive(Default)]
struct Made {
    expansions: FxHashMap<(Expr, Promises), Link>,
    obligations: FxHashMap<(Expr, u32, Promises), Link>,
}

/// An expression to remember, with its expansion and that of its negation.
type Case = (Expr, Link, Link);

pub(super) struct Progression<'a, 's, 'm> {
    pub diagrams: StepDiagrams<'s, 'm>,
    pub logic: &'a Logic,
    guards: &'a GuardBdds,
    pub variables: Vec<Owed>,
    numbers: FxHashMap<Owed, u32>,
    memories: Memories,
    /// That of the formula that is being expanded. Before the first letter there is none.
    memory: Option<Memory>,
    /// For the formulas without past operators, and for the others under the present memory.
    made: [Made; 2],
    /// What is owed after the cases that the letter has to decide, given what surely holds.
    by_cases: FxHashMap<(Owed, Vec<Case>), Link>,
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
            memories: Memories::new(),
            memory: None,
            made: Default::default(),
            by_cases: FxHashMap::default(),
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

    fn made(&mut self, expr: Expr) -> &mut Made {
        &mut self.made[usize::from(self.logic.has_past(expr))]
    }

    fn recollect(&mut self, memory: Option<Memory>) {
        if std::mem::replace(&mut self.memory, memory) != memory {
            self.made[1].expansions.clear();
            self.made[1].obligations.clear();
        }
    }

    /// The state in which `expr` is owed from the first step on.
    pub fn initial(&mut self, expr: Expr) -> Result<Link> {
        self.recollect(None);
        self.later(expr, Promises::Ignored)
    }

    /// That `expr` is owed from the next step on. If it has a past, the letter bears on that.
    fn later(&mut self, expr: Expr, promises: Promises) -> Result<Link> {
        self.delayed(self.logic.undelayed(expr, 0), promises)
    }

    fn is_junction(&self, expr: Expr) -> bool {
        expr.positive() == Expr::TRUE
            || matches!(self.logic.node(expr), Node::And(_)) && !self.logic.is_guard(expr)
    }

    /// `X` is pushed inwards, so that a near deadline is seen to imply a far one.
    fn delayed(&mut self, root: (Expr, u32), promises: Promises) -> Result<Link> {
        if !self.is_junction(root.0) {
            return self.owe(root.0, root.1, promises);
        }
        let key = (root.0, root.1, promises);
        if let Some(&known) = self.made(root.0).obligations.get(&key) {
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
                links.push(deep(|| self.delayed((expr, delay), promises))?);
            }
        }
        let state = self.junction(root.0, links)?;
        self.made(root.0).obligations.insert(key, state);
        Ok(state)
    }

    /// The variable of a formula, with whichever memory this step leaves it.
    fn owe(&mut self, expr: Expr, delay: u32, promises: Promises) -> Result<Link> {
        if self.memory.is_none() || !self.logic.has_past(expr) {
            return Ok(self.variable(Owed::Formula(expr, delay, Memory::BLANK)));
        }
        let (mut held, mut cases) = (Vec::new(), Vec::new());
        for &remembered in self.memories.remembered(self.logic, expr).iter() {
            match self.expand(remembered, promises)? {
                FALSE => {}
                TRUE => held.push(remembered),
                holds => cases.push((remembered, holds, self.expand(!remembered, promises)?)),
            }
        }
        let limits = self.diagrams.alphabet.limits;
        let key = (Owed::Formula(expr, delay, self.memories.of(held.clone(), limits)?), cases);
        if let Some(&known) = self.by_cases.get(&key) {
            return Ok(known);
        }
        self.admit_cases(&key.1)?;
        let owed = self.owe_by_cases((expr, delay), &key.1, TRUE, &mut held)?;
        // More cases than these follow from one another, and their lists would fill the memory.
        if key.1.len() <= u64::BITS as usize {
            self.by_cases.insert(key, owed);
        }
        Ok(owed)
    }

    /// Fails at once where a wide bus is remembered: cases that each have a layer to themselves are
    /// independent, and so double the memories.
    fn admit_cases(&self, cases: &[Case]) -> Result<()> {
        let alphabet = &self.diagrams.alphabet;
        let own_layer = |case: &Case| match self.diagrams.top(case.1) {
            Top::Layer { partition, children } if children.iter().all(|child| child.as_state().is_some()) => {
                Some(alphabet.partitions.layer(partition))
            }
            _ => None,
        };
        let bits = cases.iter().filter_map(own_layer).collect::<FxHashSet<_>>().len();
        let memories = 1_usize.checked_shl(bits.min(usize::BITS as usize) as u32).unwrap_or(usize::MAX);
        let remark = |error: ksafe_core::Error| {
            error.with_remark(format_args!("the automaton would have to remember {bits} bits of one step"))
        };
        alphabet.limits.admit(Limit::States, memories).map_err(remark)
    }

    /// `way` is what the cases so far have assumed, and `held` what they have found to hold.
    fn owe_by_cases(
        &mut self,
        owed: (Expr, u32),
        cases: &[Case],
        way: Link,
        held: &mut Vec<Expr>,
    ) -> Result<Link> {
        let limits = self.diagrams.alphabet.limits;
        let Some((&(remembered, holds, fails), rest)) = cases.split_first() else {
            limits.check()?;
            let memory = self.memories.of(held.clone(), limits)?;
            return Ok(self.variable(Owed::Formula(owed.0, owed.1, memory)));
        };
        let mut either = FALSE;
        for (case, holding) in [(fails, None), (holds, Some(remembered))] {
            let (way, before) = (self.diagrams.and(way, case)?, held.len());
            if way != FALSE {
                held.extend(holding);
                let below = deep(|| self.owe_by_cases(owed, rest, way, held))?;
                held.truncate(before);
                let below = self.diagrams.and(case, below)?;
                either = self.diagrams.or(either, below)?;
            }
        }
        Ok(either)
    }

    fn held_before(&self, expr: Expr) -> bool {
        self.memory.is_some_and(|memory| self.memories.has(memory, expr))
    }

    fn postpone(&mut self, later: Link, promise: Owed, promises: Promises) -> Result<Link> {
        if promises == Promises::Ignored {
            return Ok(later);
        }
        let promise = self.variable(promise);
        self.diagrams.and(later, promise)
    }

    fn expand(&mut self, expr: Expr, promises: Promises) -> Result<Link> {
        if let Some(&known) = self.made(expr).expansions.get(&(expr, promises)) {
            return Ok(known);
        }
        let expansion = deep(|| self.expand_new(expr, promises))?;
        self.made(expr).expansions.insert((expr, promises), expansion);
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
                let later = self.later(operand.negated_if(negated), promises)?;
                match *self.logic.node(operand) {
                    Node::State(state) if !negated => {
                        self.postpone(later, Owed::Waiting(self.logic.state(state).automaton), promises)
                    }
                    _ => Ok(later),
                }
            }
            Node::Until { strong, hold, goal } => {
                let mut later = self.later(expr, promises)?;
                if strong != negated {
                    later = self.postpone(later, Owed::Postponed(expr), promises)?;
                }
                self.unfold(negated, [hold, goal], later, promises)
            }
            Node::Previous(operand) => Ok(constant(self.held_before(operand) != negated)),
            Node::Since { hold, goal } => {
                let earlier = constant(self.held_before(expr.positive()) != negated);
                self.unfold(negated, [hold, goal], earlier, promises)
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

    /// `goal | hold & beyond`, or its dual over the negated operands.
    fn unfold(
        &mut self,
        negated: bool,
        [hold, goal]: [Expr; 2],
        beyond: Link,
        promises: Promises,
    ) -> Result<Link> {
        let hold = self.expand(hold.negated_if(negated), promises)?;
        let goal = self.expand(goal.negated_if(negated), promises)?;
        let (inner, outer) = if negated { (TRUE, FALSE) } else { (FALSE, TRUE) };
        let going_on = self.diagrams.apply(inner, hold, beyond)?;
        self.diagrams.apply(outer, goal, going_on)
    }

    /// What a variable demands of the letter, and leaves for the next.
    fn step_of_variable(&mut self, number: u32, promises: Promises) -> Result<Link> {
        let Owed::Formula(expr, delay, memory) = self.variables[number as usize] else { return Ok(TRUE) };
        let alone = self.diagrams.variable(number);
        if let Some(known) = self.steps[promises as usize].get(alone) {
            return Ok(known);
        }
        if self.logic.has_past(expr) {
            self.recollect(Some(memory));
        }
        let step = match delay.checked_sub(1) {
            Some(delay) => self.owe(expr, delay, promises)?,
            None => self.expand(expr, promises)?,
        };
        Ok(self.steps[promises as usize].insert(alone, step))
    }

    /// The state after each letter.
    pub fn step(&mut self, state: Link, promises: Promises) -> Result<Link> {
        let Top::Variable { number, low, high } = self.diagrams.top(state) else { return Ok(state) };
        if let Some(known) = self.steps[promises as usize].get(state) {
            return Ok(known);
        }
        let expansion = self.step_of_variable(number, promises)?;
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

fn constant(value: bool) -> Link {
    if value { TRUE } else { FALSE }
}
