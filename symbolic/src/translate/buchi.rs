//! A generalised Büchi automaton with marks on its edges, built and searched on the fly.
//!
//! An edge is a least way to satisfy a state's step: the formulas that it leaves for later, and the
//! eventualities that it puts off. Its guard is the set of letters that allow it. An edge that owes
//! more than another can be ignored whatever its guard, since only emptiness is asked.

use std::collections::VecDeque;
use std::rc::Rc;

use ksafe_core::{Limit, Result};
use rustc_hash::FxHashMap;

use super::progress::{Owed, Progression, Promises};
use super::steps::{FALSE, NodeMap, TRUE, Top};
use crate::alphabet::Letter;
use crate::machine::{Link, Links};
use ksafe_core::deep;

/// Variables, in falling order.
type Cube = Vec<u32>;

fn has(cube: &[u32], variable: u32) -> bool {
    cube.binary_search_by(|other| variable.cmp(other)).is_ok()
}

#[derive(Clone)]
struct Edge {
    target: Link,
    owed: Cube,
    postponed: Cube,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    /// In a component that is not finished, at this place among the open states.
    Open(usize),
    Satisfiable,
    Unsatisfiable,
}

/// A strongly connected set of open states: those from `first` on.
struct Component {
    first: usize,
    /// What the edge into it postpones.
    entry: Cube,
    /// What all edges inside it postpone, once there are any.
    inside: Option<Cube>,
}

#[derive(Default)]
pub(super) struct Buchi {
    any_letter: NodeMap,
    cubes: FxHashMap<Link, Rc<Vec<Cube>>>,
    cube_cells: usize,
    edges: FxHashMap<Link, Rc<Vec<Edge>>>,
    status: FxHashMap<Link, Status>,
}

type Steps<'p, 'a, 's, 'm> = &'p mut Progression<'a, 's, 'm>;

impl Buchi {
    /// What can be owed after some letter.
    fn after_any_letter(&mut self, steps: Steps<'_, '_, '_, '_>, step: Link) -> Result<Link> {
        let Top::Layer { children, .. } = steps.diagrams.top(step) else { return Ok(step) };
        if let Some(known) = self.any_letter.get(step) {
            return Ok(known);
        }
        let mut any = FALSE;
        for child in Links::from_slice(children) {
            let after = deep(|| self.after_any_letter(steps, child))?;
            any = steps.diagrams.or(any, after)?;
        }
        Ok(self.any_letter.insert(step, any))
    }

    /// The least sets of variables that make a state true.
    fn least_cubes(&mut self, steps: Steps<'_, '_, '_, '_>, state: Link) -> Result<Rc<Vec<Cube>>> {
        let Top::Variable { number, low, high } = steps.diagrams.top(state) else {
            return Ok(Rc::new(vec![Cube::new(); usize::from(state == TRUE)]));
        };
        if let Some(known) = self.cubes.get(&state) {
            return Ok(known.clone());
        }
        let (without, with) = deep(|| Ok((self.least_cubes(steps, low)?, self.least_cubes(steps, high)?)))?;
        let needing = with.iter().filter(|cube| !steps.holds(low, |variable| has(cube, variable)));
        let cubes: Vec<Cube> =
            without.iter().cloned().chain(needing.map(|cube| [cube, &[number][..]].concat())).collect();
        self.cube_cells += cubes.iter().map(|cube| 1 + cube.len() / 16).sum::<usize>();
        steps.diagrams.alphabet.limits.admit(Limit::Nodes, 2 * self.cube_cells)?;
        steps.diagrams.alphabet.limits.check()?;
        Ok(self.cubes.entry(state).or_insert(Rc::new(cubes)).clone())
    }

    fn edges(&mut self, steps: Steps<'_, '_, '_, '_>, state: Link) -> Result<Rc<Vec<Edge>>> {
        if let Some(known) = self.edges.get(&state) {
            return Ok(known.clone());
        }
        steps.diagrams.alphabet.limits.admit(Limit::States, self.edges.len())?;
        let step = steps.step(state, Promises::Recorded)?;
        let after = self.after_any_letter(steps, step)?;
        let mut edges = Vec::new();
        for owed in self.least_cubes(steps, after)?.iter() {
            let (formulas, postponed): (Cube, Cube) = owed
                .iter()
                .partition(|&&variable| matches!(steps.variables[variable as usize], Owed::Formula(..)));
            let mut target = TRUE;
            for formula in formulas {
                let variable = steps.diagrams.variable(formula);
                target = steps.diagrams.and(variable, target)?;
            }
            edges.push(Edge { target, owed: owed.clone(), postponed });
        }
        // Keeping promises at once finds an accepting cycle soonest.
        edges.sort_by_key(|edge| (edge.postponed.len(), edge.owed.len()));
        Ok(self.edges.entry(state).or_insert(Rc::new(edges)).clone())
    }

    /// Couvreur's search. If it succeeds, it returns the states of the accepting component, or none
    /// if it ran into the outcome of an earlier search.
    fn search(&mut self, steps: Steps<'_, '_, '_, '_>, start: Link) -> Result<Option<Vec<Link>>> {
        let (mut open, mut components): (Vec<Link>, Vec<Component>) = (Vec::new(), Vec::new());
        let mut path: Vec<(Link, Rc<Vec<Edge>>, usize)> = Vec::new();
        let mut arriving = Some((start, Cube::new()));
        let accepting = loop {
            if let Some((state, mut postponed)) = arriving.take() {
                match self.status.get(&state) {
                    Some(Status::Unsatisfiable) => {}
                    Some(Status::Satisfiable) => break Vec::new(),
                    Some(&Status::Open(place)) => {
                        let mut narrow = |other: &Cube| postponed.retain(|&promise| has(other, promise));
                        while let Some(swallowed) = components.pop_if(|component| component.first > place) {
                            swallowed.inside.iter().chain([&swallowed.entry]).for_each(&mut narrow);
                        }
                        let Some(component) = components.last_mut() else { return Ok(None) };
                        component.inside.iter().for_each(narrow);
                        if component.inside.insert(postponed).is_empty() {
                            break open[component.first..].to_vec();
                        }
                    }
                    None => {
                        self.status.insert(state, Status::Open(open.len()));
                        components.push(Component { first: open.len(), entry: postponed, inside: None });
                        open.push(state);
                        path.push((state, self.edges(steps, state)?, 0));
                    }
                }
            }
            let Some((state, edges, taken)) = path.last_mut() else { return Ok(None) };
            if let Some(edge) = edges.get(*taken) {
                arriving = Some((edge.target, edge.postponed.clone()));
                *taken += 1;
                continue;
            }
            if let Some(finished) = components.pop_if(|component| open[component.first] == *state) {
                self.status.extend(open.drain(finished.first..).map(|state| (state, Status::Unsatisfiable)));
            }
            path.pop();
        };
        self.status.extend(open.into_iter().map(|state| (state, Status::Satisfiable)));
        Ok(Some(accepting))
    }

    pub fn is_satisfiable(&mut self, steps: Steps<'_, '_, '_, '_>, state: Link) -> Result<bool> {
        Ok(self.search(steps, state)?.is_some())
    }

    /// An accepted lasso: its letters, and where its loop starts.
    pub fn lasso(
        mut self,
        steps: Steps<'_, '_, '_, '_>,
        start: Link,
    ) -> Result<Option<(Vec<Letter>, usize)>> {
        let Some(mut component) = self.search(steps, start)? else { return Ok(None) };
        component.sort_unstable();
        let inside = |state: Link| component.binary_search(&state).is_ok();
        let end = |run: &[(Link, Edge)]| run.last().map_or(start, |step| step.1.target);

        let mut run = if inside(start) {
            Vec::new()
        } else {
            self.shortest(start, |_| true, |edge| inside(edge.target))
        };
        let (loop_start, anchor) = (run.len(), end(&run));
        let mut pending: Option<Cube> = None;
        // Walk on until no eventuality has been put off at every step, then return to the anchor.
        while pending.as_ref().is_none_or(|pending| !pending.is_empty()) {
            let keeps =
                |edge: &Edge| pending.as_ref().is_none_or(|pending| !has(&edge.postponed, pending[0]));
            for step in self.shortest(end(&run), inside, keeps) {
                pending
                    .get_or_insert_with(|| step.1.postponed.clone())
                    .retain(|&promise| has(&step.1.postponed, promise));
                run.push(step);
            }
        }
        if end(&run) != anchor {
            run.extend(self.shortest(end(&run), inside, |edge| edge.target == anchor));
        }
        let word =
            run.iter().map(|(source, edge)| self.letter(steps, *source, edge)).collect::<Result<_>>()?;
        Ok(Some((word, loop_start)))
    }

    /// A shortest run among the explored and `allowed` states that ends with a wanted edge.
    fn shortest(
        &self,
        from: Link,
        allowed: impl Fn(Link) -> bool,
        wanted: impl Fn(&Edge) -> bool,
    ) -> Vec<(Link, Edge)> {
        let mut reached: FxHashMap<Link, (Link, &Edge)> = FxHashMap::default();
        let mut todo = VecDeque::from([from]);
        while let Some(state) = todo.pop_front() {
            for edge in self
                .edges
                .get(&state)
                .into_iter()
                .flat_map(|edges| edges.iter())
                .filter(|edge| allowed(edge.target))
            {
                if wanted(edge) {
                    let back = std::iter::successors(Some((state, edge)), |(source, _)| {
                        reached.get(source).copied()
                    });
                    let mut run: Vec<_> = back.map(|(source, edge)| (source, edge.clone())).collect();
                    run.reverse();
                    return run;
                }
                if edge.target != from && !reached.contains_key(&edge.target) {
                    reached.insert(edge.target, (state, edge));
                    todo.push_back(edge.target);
                }
            }
        }
        unreachable!("an accepting component is reachable, strongly connected, and keeps every promise")
    }

    /// The least letter in an edge's guard.
    fn letter(&mut self, steps: Steps<'_, '_, '_, '_>, source: Link, edge: &Edge) -> Result<Letter> {
        let mut letter = Letter::new();
        let mut step = steps.step(source, Promises::Recorded)?;
        while let Top::Layer { partition, children } = steps.diagrams.top(step) {
            for (slot, child) in Links::from_slice(children).into_iter().enumerate() {
                let after = self.after_any_letter(steps, child)?;
                step = child;
                if steps.holds(after, |variable| has(&edge.owed, variable)) {
                    let alphabet = &steps.diagrams.alphabet;
                    letter.extend(alphabet.bdds.least(alphabet.partitions.guards(partition)[slot]));
                    break;
                }
            }
        }
        Ok(letter)
    }
}
