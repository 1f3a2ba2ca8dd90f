//! From formulas to automata: deterministic ones by progression, and Büchi automata.

mod buchi;
mod forest;
mod progress;

use buchi::Buchi;
use forest::{FALSE, NodeMap, Top};
use ksafe_core::{Limit, Result};
use progress::{Owed, Progression, Promises};
use rustc_hash::FxHashMap;

use crate::logic::{Expr, Logic, Node};
use crate::machine::{Language, Link, Links, Machine};
use crate::space::{Letter, Space};
use ksafe_core::deep;

/// Copies the reachable part of a progression into a machine.
struct Explorer<Judge> {
    /// Gives a state its mark, and may put a simpler state in its place.
    judge: Judge,
    machine: Machine,
    /// The step of each state found so far. States with one step and one mark are one state.
    steps: Vec<Link>,
    states: [NodeMap; 2],
    copies: NodeMap,
}

impl<Judge: FnMut(&mut Progression<'_, '_, '_>, Link) -> Result<(Link, bool)>> Explorer<Judge> {
    fn run(progression: &mut Progression<'_, '_, '_>, root: Expr, judge: Judge) -> Result<Machine> {
        let mut explorer = Self {
            judge,
            machine: Machine::default(),
            steps: Vec::new(),
            states: Default::default(),
            copies: NodeMap::default(),
        };
        let initial = progression.state(root)?;
        explorer.copy(progression, initial)?;
        while let Some(&step) = explorer.steps.get(explorer.machine.roots.len()) {
            let root = explorer.copy(progression, step)?;
            explorer.machine.roots.push(root);
        }
        Ok(explorer.machine)
    }

    fn copy(&mut self, progression: &mut Progression<'_, '_, '_>, link: Link) -> Result<Link> {
        if let Some(known) = self.copies.get(link) {
            return Ok(known);
        }
        let copy = if let Top::Layer { shape, children } = progression.forest.top(link) {
            let mut children = Links::from_slice(children);
            for child in &mut children {
                *child = deep(|| self.copy(progression, *child))?;
            }
            self.machine.nodes.push(shape, children);
            Link::node(self.machine.nodes.len() - 1)
        } else {
            self.state(progression, link)?
        };
        Ok(self.copies.insert(link, copy))
    }

    fn state(&mut self, progression: &mut Progression<'_, '_, '_>, state: Link) -> Result<Link> {
        let (state, marked) = (self.judge)(progression, state)?;
        let step = progression.step(state, Promises::Ignored)?;
        if let Some(known) = self.states[usize::from(marked)].get(step) {
            return Ok(known);
        }
        self.steps.push(step);
        self.machine.marked.push(marked);
        let limits = progression.forest.space.limits;
        limits.admit(Limit::States, self.steps.len())?;
        if self.steps.len().is_multiple_of(1 << 12) {
            limits.report("states", self.steps.len())?;
        }
        Ok(self.states[usize::from(marked)].insert(step, Link::state(self.steps.len() - 1)))
    }
}

/// The minimal machine of all bad prefixes of `formula`, which need not be safe.
pub(crate) fn bad_prefixes(space: &mut Space<'_>, logic: &Logic, formula: Expr) -> Result<Machine> {
    let mut buchi = Buchi::default();
    let machine = Explorer::run(&mut Progression::new(space, logic), formula, |progression, state| {
        // A safe formula's doomed states are found more cheaply afterwards, in the finished machine.
        let alive = state != FALSE && (logic.is_safe(formula) || buchi.is_satisfiable(progression, state)?);
        Ok(if alive { (state, false) } else { (FALSE, true) })
    })?;
    machine.tightened(space)
}

/// The subset construction, for an automaton that was read as [`Reading::Language`](crate::logic::Reading).
pub(crate) fn determinise(space: &mut Space<'_>, logic: &Logic, automaton: Expr) -> Result<Machine> {
    Explorer::run(&mut Progression::new(space, logic), automaton, |progression, state| {
        let accepting = |number: u32| match progression.variables[number as usize] {
            Owed::Formula(expr, _) => {
                matches!(*logic.node(expr), Node::State(state) if logic.state(state).accepting)
            }
            _ => false,
        };
        Ok((state, progression.holds(state, accepting)))
    })
}

/// Whether `formula` is a Boolean combination of safe formulas, each possibly delayed.
pub(crate) fn is_obligation(logic: &Logic, formula: Expr) -> bool {
    let mut seen = vec![false; logic.len()];
    let mut todo = vec![formula];
    while let Some(expr) = todo.pop() {
        match logic.node(expr) {
            _ if logic.is_safe(expr)
                || logic.is_safe(!expr)
                || std::mem::replace(&mut seen[expr.index()], true) => {}
            Node::And(_) | Node::Next(_) => todo.extend(logic.operands(expr)),
            _ => return false,
        }
    }
    true
}

/// The minimal weak machine of the violations of an [obligation](is_obligation).
pub(crate) fn violations(space: &mut Space<'_>, logic: &Logic, formula: Expr) -> Result<Machine> {
    fn build(
        space: &mut Space<'_>,
        logic: &Logic,
        expr: Expr,
        memo: &mut FxHashMap<Expr, Machine>,
    ) -> Result<Machine> {
        if let Some(known) = memo.get(&expr) {
            return Ok(known.clone());
        }
        let machine = deep(|| match *logic.node(expr) {
            _ if logic.is_safe(expr) => bad_prefixes(space, logic, expr),
            _ if logic.is_safe(!expr) || expr.is_negated() => {
                build(space, logic, !expr, memo)?.complement().normalised(space)
            }
            Node::Next(_) => {
                let (mut steps, mut later) = (0, expr);
                while let Node::Next(operand) = *logic.node(later) {
                    (steps, later) = (steps + 1, operand);
                }
                build(space, logic, later, memo)?.delayed(steps).normalised(space)
            }
            _ => logic.operands(expr).try_fold(Machine::constant(false), |all, operand| {
                let next = build(space, logic, operand, memo)?;
                Language::Weak.unite(all, next, space)
            }),
        })?;
        memo.insert(expr, machine.clone());
        Ok(machine)
    }
    build(space, logic, formula, &mut FxHashMap::default())
}

/// A lasso that satisfies `formula`: its letters, and where its loop starts.
pub(crate) fn model(
    space: &mut Space<'_>,
    logic: &Logic,
    formula: Expr,
) -> Result<Option<(Vec<Letter>, usize)>> {
    let mut progression = Progression::new(space, logic);
    let initial = progression.state(formula)?;
    Buchi::default().lasso(&mut progression, initial)
}
