//! Formulas and automata into the normal form.

use ksafe_core::{Acceptance, Connectives, Graph, Lowering, Prop, Propositions, TermId, Terms};

use super::{Expr, Logic, Operands};
use crate::dfa::{Dfa, GuardId};
use crate::machine::Link;

/// What the expression of an automaton says.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reading {
    /// Some prefix of the infinite word is accepted.
    Violation,
    /// The finite word is accepted: the states left at its end say whether.
    Language,
}

/// What becomes of a proposition when a property is rewritten.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fate {
    /// It goes by this name.
    Named(String),
    /// It has this value at every step of every trace.
    Fixed(bool),
    /// A word is bad if it is bad for some values of it.
    HiddenForAll,
    /// A word is bad if it is bad for all values of it. Not to be mixed with the other way of hiding.
    HiddenForSome,
}

/// Builds the normal form of terms whose propositions are numbered in another list.
struct Importer<'a> {
    logic: &'a mut Logic,
    props: Vec<Prop>,
}

impl Connectives for Importer<'_> {
    type Formula = Expr;

    fn constant(&mut self, value: bool) -> Expr {
        Expr::FALSE.negated_if(value)
    }

    fn atom(&mut self, prop: Prop, trace: usize) -> Expr {
        self.logic.atom(self.props[prop.index()], trace)
    }

    fn not(&mut self, a: Expr) -> Expr {
        !a
    }

    fn and(&mut self, all: &[Expr]) -> Expr {
        self.logic.and(all.iter().copied())
    }

    fn xor(&mut self, a: Expr, b: Expr) -> Expr {
        self.logic.xor(a, b)
    }

    fn ite(&mut self, test: Expr, then: Expr, otherwise: Expr) -> Expr {
        self.logic.ite(test, then, otherwise)
    }

    fn next(&mut self, a: Expr) -> Expr {
        self.logic.next(a)
    }

    fn until(&mut self, strong: bool, hold: Expr, goal: Expr) -> Expr {
        self.logic.until(strong, hold, goal)
    }

    fn previous(&mut self, a: Expr) -> Expr {
        self.logic.previous(a)
    }

    fn since(&mut self, hold: Expr, goal: Expr) -> Expr {
        self.logic.since(hold, goal)
    }
}

impl Logic {
    fn adopt(&mut self, propositions: &Propositions) -> Vec<Prop> {
        propositions.iter().map(|(_, name)| self.propositions.add(name)).collect()
    }

    /// The expression of each root.
    pub fn add_terms(
        &mut self,
        terms: &Terms,
        names: &Propositions,
        roots: impl IntoIterator<Item = TermId>,
    ) -> Vec<Expr> {
        let mut lowering = Lowering::new(terms, Importer { props: self.adopt(names), logic: self });
        roots.into_iter().map(|root| lowering.lower(root)).collect()
    }

    /// The guard of each edge.
    pub fn add_guards(&mut self, graph: &Graph) -> Vec<Expr> {
        self.order_is_known |= graph.is_ordered();
        self.add_terms(graph.terms(), graph.propositions(), graph.edges().iter().map(|&(_, guard, _)| guard))
    }

    /// One expression for each state, and the number of the first.
    fn add_states(&mut self, accepting: impl Iterator<Item = bool>, reading: Reading) -> (usize, Vec<Expr>) {
        let first = self.states.len();
        let add = |accepting: bool| {
            let (_, state) = self.add_state(first as u32, accepting);
            if accepting && reading == Reading::Violation { Expr::TRUE } else { state }
        };
        (first, accepting.map(add).collect())
    }

    pub fn add_graph(&mut self, graph: &Graph, reading: Reading) -> Expr {
        // A monitor accepts when all its runs have died: the dual of some run accepting.
        let dual = graph.acceptance() == Acceptance::NoRun;
        let guards = self.add_guards(graph);
        let (first, states) =
            self.add_states(graph.accepting().iter().map(|&marked| marked && !dual), reading);
        let mut ways = vec![Operands::new(); states.len()];
        for (&(source, _, target), guard) in graph.edges().iter().zip(guards) {
            let later = self.next(states[target.index()]).negated_if(dual);
            ways[source.index()].push(self.and([guard, later]));
        }
        for (offset, ways) in ways.into_iter().enumerate() {
            self.states[first + offset].definition = self.or(ways).negated_if(dual);
        }
        self.or(graph.initial().iter().map(|state| states[state.index()].negated_if(dual))).negated_if(dual)
    }

    pub fn add_dfa(&mut self, dfa: &Dfa, reading: Reading) -> Expr {
        self.order_is_known |= self.propositions.is_empty();
        let props = self.adopt(dfa.propositions());
        let guards = dfa.guards().fold([Expr::FALSE, Expr::TRUE], |prop, trace, &low, &high| {
            let atom = self.atom(props[prop.index()], trace);
            self.ite(atom, high, low)
        });
        self.add_decisions(dfa, &guards, reading, false)
    }

    /// The violations of an automaton whose propositions have met these fates.
    ///
    /// A hidden proposition lets a guard hold if it does for some value. The guards along one path test different
    /// propositions, so the paths that are then open are just those that some values lead along.
    pub fn add_rewritten(&mut self, dfa: &Dfa, fates: &[Fate]) -> Expr {
        self.order_is_known |= self.propositions.is_empty();
        let name =
            |fate: &Fate| if let Fate::Named(name) = fate { Some(self.propositions.add(name)) } else { None };
        let props: Vec<Option<Prop>> = fates.iter().map(name).collect();
        let guards = dfa.guards().fold([Expr::FALSE, Expr::TRUE], |prop, trace, &low, &high| {
            match (props[prop.index()], &fates[prop.index()]) {
                (Some(prop), _) => {
                    let atom = self.atom(prop, trace);
                    self.ite(atom, high, low)
                }
                (None, &Fate::Fixed(value)) => {
                    if value {
                        high
                    } else {
                        low
                    }
                }
                (None, _) => self.or([low, high]),
            }
        });
        self.add_decisions(dfa, &guards, Reading::Violation, fates.contains(&Fate::HiddenForSome))
    }

    /// Accepts along some open path, or else, if it is `dual`, along all of them.
    fn add_decisions(&mut self, dfa: &Dfa, guards: &[Expr], reading: Reading, dual: bool) -> Expr {
        let machine = dfa.machine();
        let (first, states) = self.add_states(machine.marked.iter().copied(), reading);
        let mut nodes = vec![Expr::FALSE; machine.nodes.len()];
        let follow = |logic: &mut Self, nodes: &[Expr], link: Link| match link.as_state() {
            Some(state) => logic.next(states[state]),
            None => nodes[link.index()],
        };
        for node in dfa.nodes_bottom_up() {
            let way = |(guard, link): (GuardId, Link)| {
                let rest = follow(self, &nodes, link);
                self.and([guards[guard.index()], rest.negated_if(dual)])
            };
            let ways: Operands = dfa.slots(node).map(way).collect();
            nodes[node] = self.or(ways).negated_if(dual);
        }
        for (offset, &root) in machine.roots.iter().enumerate() {
            self.states[first + offset].definition = follow(self, &nodes, root);
        }
        states[0]
    }
}
