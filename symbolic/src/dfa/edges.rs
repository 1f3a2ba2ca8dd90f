//! The transitions as edges, each with one BDD over the whole letter.

use ksafe_core::{Limit, Limits, Result, StateId, narrow};
use rustc_hash::FxHashMap;

use super::{Dfa, GuardId, Guards};
use crate::alphabet::Alphabet;
use crate::bdd::Bdd;
use crate::machine::Link;
use crate::parallel::{self, TASK};

/// A way out of a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Edge<Guard = GuardId> {
    /// The letters on which it is taken. There is at least one.
    pub guard: Guard,
    /// Where it leads.
    pub target: StateId,
}

/// The edges of all states of a [`Dfa`]: one for each pair of states that a letter connects.
#[derive(Clone, Debug)]
pub struct Edges {
    guards: Guards,
    table: EdgeTable<GuardId>,
}

impl Edges {
    /// The table that holds the guards.
    pub fn guards(&self) -> &Guards {
        &self.guards
    }

    /// The edges of a state, by target. Their guards partition the letters.
    ///
    /// # Panics
    /// If the automaton has no such state.
    pub fn of(&self, state: StateId) -> impl ExactSizeIterator<Item = Edge> + Clone {
        self.table.of(state)
    }
}

/// The edges of some states or nodes, which one task made. Many edges share few guards.
#[derive(Clone, Debug)]
struct Page<Guard> {
    /// Where the edges of each start, and where the last ones end.
    starts: Vec<u32>,
    /// With places in `guards`.
    edges: Vec<Edge<u32>>,
    guards: Vec<Guard>,
}

impl<Guard: Copy> Page<Guard> {
    fn row(&self, row: usize) -> impl ExactSizeIterator<Item = Edge<Guard>> + Clone {
        let edges = &self.edges[self.starts[row] as usize..self.starts[row + 1] as usize];
        edges.iter().map(|edge| Edge { guard: self.guards[edge.guard as usize], target: edge.target })
    }

    /// `convert` is also given the guards that it has made so far.
    fn map<New>(self, mut convert: impl FnMut(Guard, &[New]) -> Result<New>) -> Result<Page<New>> {
        let mut guards = Vec::with_capacity(self.guards.len());
        for guard in self.guards {
            guards.push(convert(guard, &guards)?);
        }
        Ok(Page { starts: self.starts, edges: self.edges, guards })
    }
}

/// A page for each [`TASK`] states.
#[derive(Clone, Debug)]
pub(crate) struct EdgeTable<Guard>(Vec<Page<Guard>>);

impl<Guard: Copy> EdgeTable<Guard> {
    pub fn of(&self, state: StateId) -> impl ExactSizeIterator<Item = Edge<Guard>> + Clone {
        self.0[state.index() / TASK].row(state.index() % TASK)
    }

    fn guards(&self) -> impl Iterator<Item = Guard> {
        self.0.iter().flat_map(|page| &page.guards).copied()
    }

    pub fn map<New>(self, mut convert: impl FnMut(Guard) -> Result<New>) -> Result<EdgeTable<New>> {
        let pages = self.0.into_iter().map(|page| page.map(|guard, _| convert(guard)));
        pages.collect::<Result<_>>().map(EdgeTable)
    }
}

/// How to make a guard. Tasks only write these down, since one thread owns the BDD manager.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Recipe {
    Both(Bdd, Bdd),
    /// Of two earlier recipes on the page.
    Either(u32, u32),
}

/// A node's edges follow from its children's, so the pages are filled layer by layer from the bottom.
struct Gatherer {
    /// The BDD of each of the automaton's guards.
    cases: Vec<Bdd>,
    pages: Vec<Page<Bdd>>,
    /// The page and the row of each node.
    places: Vec<(u32, u32)>,
    edges: usize,
}

impl Gatherer {
    /// A row for each list of cases and their children.
    fn plan<Ways>(&self, rows: impl Iterator<Item = Ways>) -> Page<Recipe>
    where
        Ways: IntoIterator<Item = (GuardId, Link)>,
    {
        let mut page = Page { starts: vec![0], edges: Vec::new(), guards: Vec::new() };
        let mut places: FxHashMap<Recipe, u32> = FxHashMap::default();
        let mut place = |recipe| {
            *places.entry(recipe).or_insert_with(|| {
                page.guards.push(recipe);
                narrow(page.guards.len() - 1)
            })
        };
        let mut gathered: Vec<Edge<u32>> = Vec::new();
        for ways in rows {
            gathered.clear();
            for (case, child) in ways {
                let mut add = |Edge { guard, target }| {
                    gathered
                        .push(Edge { guard: place(Recipe::Both(self.cases[case.index()], guard)), target })
                };
                match child.as_state() {
                    Some(state) => add(Edge { guard: Bdd::TRUE, target: StateId::new(state) }),
                    None => self.edges_of(child).for_each(add),
                }
            }
            gathered.sort_by_key(|edge| edge.target);
            for alike in gathered.chunk_by(|a, b| a.target == b.target) {
                let either = |any, edge: &Edge<u32>| place(Recipe::Either(any, edge.guard));
                page.edges.push(Edge { guard: alike[1..].iter().fold(alike[0].guard, either), ..alike[0] });
            }
            page.starts.push(narrow(page.edges.len()));
        }
        page
    }

    fn edges_of(&self, node: Link) -> impl ExactSizeIterator<Item = Edge<Bdd>> {
        let (page, row) = self.places[node.index()];
        self.pages[page as usize].row(row as usize)
    }

    /// A page for each [`TASK`] items.
    fn fill<T: Sync, Ways>(
        &mut self,
        alphabet: &mut Alphabet<'_>,
        items: &[T],
        ways: impl Fn(&T) -> Ways + Sync,
    ) -> Result<Vec<Page<Bdd>>>
    where
        Ways: IntoIterator<Item = (GuardId, Link)>,
    {
        let mut pages = Vec::new();
        for batch in items.chunks(64 * TASK) {
            // Edges can be as many as the square of the states, so they are counted before they are made.
            let count =
                |(_, child): (_, Link)| child.as_state().map_or_else(|| self.edges_of(child).len(), |_| 1);
            let counts = parallel::map_tasks(parallel::tasks(batch), |items| {
                items.iter().flat_map(&ways).map(count).sum::<usize>()
            });
            self.edges += counts.iter().sum::<usize>();
            alphabet.limits.admit(Limit::Nodes, self.edges / 4)?;
            let plan = |items: &[T]| self.plan(items.iter().map(&ways));
            for page in parallel::map_tasks(batch.chunks(TASK).collect(), plan) {
                alphabet.limits.report("edges", self.edges)?;
                pages.push(page.map(|recipe, made| match recipe {
                    Recipe::Both(a, b) => alphabet.bdds.and(a, b),
                    Recipe::Either(a, b) => alphabet.bdds.or(made[a as usize], made[b as usize]),
                })?);
            }
        }
        Ok(pages)
    }
}

impl Dfa {
    /// Runs `job` on the edges, in an alphabet that holds their guards.
    pub(crate) fn with_edges<T>(
        &self,
        limits: &Limits,
        job: impl FnOnce(&mut Alphabet<'_>, EdgeTable<Bdd>) -> Result<T>,
    ) -> Result<T> {
        Alphabet::run(&self.layering, self.arity, &limits.started(), |alphabet| {
            let (nodes, cases) = (&self.machine.nodes, self.guards.import(alphabet)?);
            let (layers, places) = parallel::join(
                nodes.len() >= parallel::MANY,
                || nodes.bottom_up(|partition| self.layer(partition)),
                || parallel::collect(nodes.len(), |_| (0, 0)),
            );
            let mut gatherer = Gatherer { cases, pages: Vec::new(), places, edges: 0 };
            for layer in layers {
                for (at, &node) in layer.iter().enumerate() {
                    let page = gatherer.pages.len() + at / TASK;
                    gatherer.places[node as usize] = (page as u32, (at % TASK) as u32);
                }
                let pages = gatherer.fill(alphabet, &layer, |&node| self.slots(node as usize))?;
                gatherer.pages.extend(pages);
            }
            let pages = gatherer.fill(alphabet, &self.machine.roots, |&root| [(GuardId::TRUE, root)])?;
            drop(gatherer);
            job(alphabet, EdgeTable(pages))
        })
    }

    /// The BDD-labelled edges. There can be as many as the square of the states.
    pub fn edges(&self, limits: &Limits) -> Result<Edges> {
        self.with_edges(limits, |alphabet, table| {
            let (guards, copies) = Guards::export(alphabet, table.guards());
            Ok(Edges { guards, table: table.map(|bdd| Ok(copies[bdd.index()]))? })
        })
    }
}
