//! A diagram as teachers see it: without the tests that decide nothing.

use ksafe_core::{Graph, Limit, Limits, Prop, Result, StateId, Term, TermId};
use ksafe_symbolic::{Dfa, Nfa};
use rustc_hash::FxHashMap;
use serde::{Serialize, Serializer};

use super::{Diagram, NodeId};

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
enum Link {
    State(usize),
    Test(usize),
}

#[derive(Serialize)]
struct State {
    bad: bool,
    next: Link,
}

#[derive(Serialize)]
struct Test<'a> {
    #[serde(skip)]
    prop: Prop,
    proposition: &'a str,
    trace: usize,
    low: Link,
    high: Link,
}

/// A reduced decision diagram whose leaves are states. A test comes after those that it leads to.
#[derive(Serialize)]
struct Reduced<'a> {
    arity: usize,
    states: Vec<State>,
    tests: Vec<Test<'a>>,
}

impl Diagram {
    fn reduced(&self) -> Reduced<'_> {
        let mut order: Vec<NodeId> = (0..).take(self.nodes.len()).collect();
        order.sort_by_key(|&node| std::cmp::Reverse(self.level(node)));
        let (inner, states) = order.split_at(order.len() - self.state_count());
        let mut links = vec![Link::State(0); self.nodes.len()];
        states.iter().enumerate().for_each(|(number, &node)| links[node as usize] = Link::State(number));

        let (mut tests, mut numbers) = (Vec::new(), FxHashMap::default());
        let mut reduce = |links: &[Link], node: NodeId| {
            let [low, high] = [false, true].map(|bit| links[self.next(node, bit) as usize]);
            if low == high {
                return low;
            }
            *numbers.entry((self.level(node), low, high)).or_insert_with(|| {
                let (prop, trace) = self.alphabet.atom(self.level(node));
                tests.push(Test { prop, proposition: self.propositions.name(prop), trace, low, high });
                Link::Test(tests.len() - 1)
            })
        };
        for &node in inner {
            links[node as usize] = reduce(&links, node);
        }
        let state = |&node: &NodeId| match self.is_violation(node) {
            true => State { bad: true, next: links[node as usize] },
            false => State { bad: false, next: reduce(&links, node) },
        };
        let states = states.iter().map(state).collect();
        Reduced { arity: self.arity(), states, tests }
    }

    /// The same automaton with BDD guards, for the operations of [`Dfa`]. It takes a term for each
    /// node and each state that the node can lead to.
    pub fn to_dfa(&self, limits: &Limits) -> Result<Dfa> {
        let (reduced, limits) = (self.reduced(), &limits.started());
        let mut graph = Graph::new(self.arity());
        for (_, name) in self.propositions.iter() {
            graph.atom(name, 0);
        }
        let [never, always] = [false, true].map(|value| graph.guard(Term::Const(value)));
        // For each test, the guard on which it leads to each state.
        let mut ways: Vec<Vec<(usize, TermId)>> = Vec::with_capacity(reduced.tests.len());
        let ways_of = |ways: &[Vec<(usize, TermId)>], link| match link {
            Link::State(state) => vec![(state, always)],
            Link::Test(test) => ways[test].clone(),
        };
        for test in &reduced.tests {
            let atom = graph.guard(Term::Atom(test.prop, test.trace));
            let mut sides = std::collections::BTreeMap::new();
            for (side, link) in [test.low, test.high].into_iter().enumerate() {
                for (state, guard) in ways_of(&ways, link) {
                    sides.entry(state).or_insert([never; 2])[side] = guard;
                }
            }
            let choose = |(state, [low, high]): (usize, [TermId; 2])| {
                (state, if low == high { low } else { graph.guard(Term::Ite(atom, high, low)) })
            };
            ways.push(sides.into_iter().map(choose).collect());
            limits.admit(Limit::Nodes, graph.terms().len())?;
            limits.check()?;
        }
        for state in &reduced.states {
            let source = graph.add_state(state.bad);
            for (target, guard) in ways_of(&ways, state.next) {
                graph.add_edge(source, guard, StateId::new(target));
            }
        }
        graph.add_initial(StateId::new(0));
        Nfa::new(graph)?.determinise(limits)
    }
}

impl Serialize for Diagram {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.reduced().serialize(serializer)
    }
}
