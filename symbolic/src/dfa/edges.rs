//! The transitions as edges, each with one guard over the whole letter.

use ksafe_core::{Acceptance, Limit, Limits, Propositions, Result, StateId, narrow};
use rustc_hash::FxHashMap;

use super::conditions::{ALWAYS, Conditions, NEVER};
use super::{Dfa, GuardId, Guards};
use crate::alphabet::{Alphabet, Partition};
use crate::bdd::Bdd;
use crate::machine::{Link, Links, UniqueNodes};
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

/// Any finite automaton as states and edges, for what writes or converts one.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub struct Outline {
    pub arity: usize,
    pub propositions: Propositions,
    pub acceptance: Acceptance,
    pub accepting: Vec<bool>,
    /// In order.
    pub initial: Vec<StateId>,
    /// Unless it `is_dfa`, the guards of a state may overlap and leave gaps.
    pub edges: Edges,
    pub is_dfa: bool,
}

impl Outline {
    /// Each state.
    pub fn states(&self) -> impl Iterator<Item = StateId> + use<> {
        (0..self.accepting.len()).map(StateId::new)
    }
}

impl Edges {
    pub(crate) fn export(alphabet: &Alphabet<'_>, table: EdgeTable<Bdd>) -> Result<Self> {
        let (guards, copies) = Guards::export(alphabet, table.guards());
        Ok(Self { guards, table: table.map(|bdd| Ok(copies[bdd.index()]))? })
    }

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

    fn map<New>(self, convert: impl FnMut(Guard) -> Result<New>) -> Result<Page<New>> {
        let guards = self.guards.into_iter().map(convert).collect::<Result<_>>()?;
        Ok(Page { starts: self.starts, edges: self.edges, guards })
    }
}

/// A page for each [`TASK`] states.
#[derive(Clone, Debug)]
pub(crate) struct EdgeTable<Guard>(Vec<Page<Guard>>);

impl<Guard: Copy> EdgeTable<Guard> {
    /// From the edges of each state.
    pub fn new(rows: &[Vec<Edge<Guard>>]) -> Self {
        let page = |rows: &[Vec<Edge<Guard>>]| {
            let mut page = Page { starts: vec![0], edges: Vec::new(), guards: Vec::new() };
            for row in rows {
                for edge in row {
                    page.edges.push(Edge { guard: narrow(page.guards.len()), target: edge.target });
                    page.guards.push(edge.guard);
                }
                page.starts.push(narrow(page.edges.len()));
            }
            page
        };
        Self(rows.chunks(TASK).map(page).collect())
    }

    pub fn of(&self, state: StateId) -> impl ExactSizeIterator<Item = Edge<Guard>> + Clone {
        self.0[state.index() / TASK].row(state.index() % TASK)
    }

    fn guards(&self) -> impl Iterator<Item = Guard> {
        self.0.iter().flat_map(|page| &page.guards).copied()
    }

    pub fn map<New>(self, mut convert: impl FnMut(Guard) -> Result<New>) -> Result<EdgeTable<New>> {
        let pages = self.0.into_iter().map(|page| page.map(&mut convert));
        pages.collect::<Result<_>>().map(EdgeTable)
    }
}

/// A node's edges follow from its children's, so the pages are filled layer by layer from the bottom.
struct Gatherer<'a> {
    dfa: &'a Dfa,
    /// The alphabet's number of each of the automaton's partitions.
    partitions: Vec<Partition>,
    conditions: Conditions,
    pages: Vec<Page<Link>>,
    /// The page and the row of each node.
    places: Vec<(u32, u32)>,
    edges: usize,
}

impl Gatherer<'_> {
    fn edges_of(&self, link: Link) -> impl Iterator<Item = Edge<Link>> {
        let at_once = link.as_state().map(|state| Edge { guard: ALWAYS, target: StateId::new(state) });
        let place = at_once.is_none().then(|| self.places[link.index()]);
        place.into_iter().flat_map(|(page, row)| self.pages[page as usize].row(row as usize)).chain(at_once)
    }

    fn count(&self, link: Link) -> usize {
        let of_node = |(page, row): (u32, u32)| self.pages[page as usize].row(row as usize).len();
        link.as_state().map_or_else(|| of_node(self.places[link.index()]), |_| 1)
    }

    /// A row for each node. Its guards are only written down, since one thread owns the BDDs.
    fn plan(&self, nodes: &[u32]) -> (Page<Link>, UniqueNodes) {
        let (mut starts, mut edges, mut guards) = (vec![0], Vec::new(), UniqueNodes::default());
        let (diagram, mut gathered) = (&self.dfa.machine.nodes, Vec::new());
        for node in nodes.iter().map(|&node| node as usize) {
            let (partition, children) =
                (self.partitions[diagram.partition(node) as usize], diagram.children(node));
            gathered.clear();
            for (slot, &child) in children.iter().enumerate() {
                self.edges_of(child).for_each(|edge| gathered.push((edge.target, slot, edge.guard)));
            }
            gathered.sort_by_key(|way| way.0);
            for alike in gathered.chunk_by(|a, b| a.0 == b.0) {
                // One child to spare, so that a node is made even of a partition with one slot.
                let mut cases = Links::from_elem(NEVER, children.len().max(2));
                alike.iter().for_each(|&(_, slot, guard)| cases[slot] = guard);
                edges.push(Edge { guard: narrow(guards.add(partition, &cases).index()), target: alike[0].0 });
            }
            starts.push(narrow(edges.len()));
        }
        (Page { starts, edges, guards: Vec::new() }, guards)
    }

    /// Edges can be as many as the square of the states, so they are counted before they are made.
    fn admit(&mut self, alphabet: &Alphabet<'_>, more: usize) -> Result<()> {
        self.edges += more;
        alphabet.limits.admit(Limit::Nodes, self.edges / 4)?;
        alphabet.limits.report("edges", self.edges)
    }

    fn add_layer(&mut self, alphabet: &mut Alphabet<'_>, layer: &[u32]) -> Result<()> {
        for (at, &node) in layer.iter().enumerate() {
            self.places[node as usize] = (narrow(self.pages.len() + at / TASK), (at % TASK) as u32);
        }
        for batch in layer.chunks(64 * TASK) {
            let counts = parallel::map_tasks(parallel::tasks(batch), |nodes| {
                let children = nodes.iter().flat_map(|&node| self.dfa.machine.nodes.children(node as usize));
                children.map(|&child| self.count(child)).sum::<usize>()
            });
            self.admit(alphabet, counts.iter().sum())?;
            for (page, planned) in parallel::map_tasks(batch.chunks(TASK).collect(), |nodes| self.plan(nodes))
            {
                alphabet.limits.check()?;
                let make = |guard| {
                    let partition = planned.nodes.partition(guard);
                    let cases = &planned.nodes.children(guard)[..alphabet.partitions.guards(partition).len()];
                    self.conditions.decide(alphabet, partition, Links::from_slice(cases))
                };
                self.pages.push(Page {
                    guards: (0..planned.nodes.len()).map(make).collect::<Result<_>>()?,
                    ..page
                });
            }
        }
        Ok(())
    }

    /// The edges of some states, which are those of their roots.
    fn page_of(&self, roots: &[Link]) -> Page<Link> {
        let (mut page, mut places) =
            (Page { starts: vec![0], edges: Vec::new(), guards: Vec::new() }, FxHashMap::default());
        for &root in roots {
            self.edges_of(root).for_each(|Edge { guard, target }| {
                let place = places.entry(guard).or_insert_with(|| {
                    page.guards.push(guard);
                    narrow(page.guards.len() - 1)
                });
                page.edges.push(Edge { guard: *place, target });
            });
            page.starts.push(narrow(page.edges.len()));
        }
        page
    }
}

impl Dfa {
    /// Runs `job` on the edges, in an alphabet that holds their guards.
    pub(crate) fn with_edges<T>(
        &self,
        limits: &Limits,
        job: impl FnOnce(&mut Alphabet<'_>, Conditions, EdgeTable<Link>) -> Result<T>,
    ) -> Result<T> {
        Alphabet::run(&self.layering, self.arity, &limits.started(), |alphabet| {
            let (nodes, partitions) = (&self.machine.nodes, self.import_partitions(alphabet)?);
            let (layers, places) = parallel::join(
                nodes.len() >= parallel::MANY,
                || nodes.bottom_up(|partition| self.layer(partition)),
                || parallel::collect(nodes.len(), |_| (0, 0)),
            );
            let (conditions, pages) = Default::default();
            let mut gatherer = Gatherer { dfa: self, partitions, conditions, pages, places, edges: 0 };
            layers.iter().try_for_each(|layer| gatherer.add_layer(alphabet, layer))?;
            gatherer.admit(alphabet, self.machine.roots.iter().map(|&root| gatherer.count(root)).sum())?;
            let pages = parallel::map_tasks(self.machine.roots.chunks(TASK).collect(), |roots| {
                gatherer.page_of(roots)
            });
            let conditions = { gatherer }.conditions;
            job(alphabet, conditions, EdgeTable(pages))
        })
    }

    /// The BDD-labelled edges. There can be as many as the square of the states.
    pub fn edges(&self, limits: &Limits) -> Result<Edges> {
        self.with_edges(limits, |alphabet, mut conditions, table| {
            let table = table.map(|condition| conditions.bdd(alphabet, condition))?;
            Edges::export(alphabet, table)
        })
    }

    /// All of it, edge by edge.
    #[doc(hidden)]
    pub fn outline(&self, limits: &Limits) -> Result<Outline> {
        Ok(Outline {
            arity: self.arity,
            propositions: self.propositions().clone(),
            acceptance: Acceptance::Final,
            accepting: self.machine.marked.clone(),
            initial: vec![self.initial()],
            edges: self.edges(limits)?,
            is_dfa: true,
        })
    }
}
