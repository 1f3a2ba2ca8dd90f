//! From a progression to a machine: each distinct state that the letters reach becomes one of its states.

use ksafe_core::{Limit, Result, deep};

use super::progress::{Progression, Promises};
use super::steps::{NodeMap, Top};
use crate::logic::Expr;
use crate::machine::{Link, Links, Machine};

/// Copies the reachable part of a progression into a machine.
pub(super) struct Explorer<Judge> {
    /// Gives a state its mark, and may put a simpler state in its place.
    judge: Judge,
    /// Whether states with one step and one mark become one state.
    merges: bool,
    machine: Machine,
    /// The step of each state found so far.
    steps: Vec<Link>,
    states: [NodeMap; 2],
    copies: NodeMap,
}

impl<Judge: FnMut(&mut Progression<'_, '_, '_>, Link) -> Result<(Link, bool)>> Explorer<Judge> {
    pub fn run(
        progression: &mut Progression<'_, '_, '_>,
        root: Expr,
        merges: bool,
        judge: Judge,
    ) -> Result<Machine> {
        let mut explorer = Self {
            judge,
            merges,
            machine: Machine::default(),
            steps: Vec::new(),
            states: Default::default(),
            copies: NodeMap::default(),
        };
        let initial = progression.initial(root)?;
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
        let copy = if let Top::Layer { partition, children } = progression.diagrams.top(link) {
            let mut children = Links::from_slice(children);
            for child in &mut children {
                *child = deep(|| self.copy(progression, *child))?;
            }
            self.machine.nodes.push(partition, children);
            Link::node(self.machine.nodes.len() - 1)
        } else {
            self.state(progression, link)?
        };
        Ok(self.copies.insert(link, copy))
    }

    fn state(&mut self, progression: &mut Progression<'_, '_, '_>, state: Link) -> Result<Link> {
        let (state, marked) = (self.judge)(progression, state)?;
        let step = progression.step(state, Promises::Ignored)?;
        if let Some(known) = self.states[usize::from(marked)].get(step).filter(|_| self.merges) {
            return Ok(known);
        }
        self.steps.push(step);
        self.machine.marked.push(marked);
        progression.diagrams.alphabet.admit_vertices(self.steps.len())?;
        let limits = progression.diagrams.alphabet.limits;
        limits.admit(Limit::States, self.steps.len())?;
        if self.steps.len().is_multiple_of(1 << 12) {
            limits.report("states", self.steps.len())?;
        }
        Ok(self.states[usize::from(marked)].insert(step, Link::state(self.steps.len() - 1)))
    }
}
