//! Formulas and automata into the normal form.

use ksafe_core::{Acceptance, Graph, Prop, Propositions, Term, TermId, Terms};

use super::{Expr, Logic, Operands};
use crate::deep;
use crate::dfa::{Dfa, GuardNode};
use crate::machine::Link;

/// What the expression of an automaton says.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reading {
    /// Some prefix of the infinite word is accepted.
    Violation,
    /// The finite word is accepted: the states left at its end say whether.
    Language,
}

struct TermReader<'a> {
    terms: &'a Terms,
    props: Vec<Prop>,
    uses: Vec<u32>,
    done: Vec<Option<Expr>>,
}

impl<'a> TermReader<'a> {
    fn new(logic: &mut Logic, terms: &'a Terms, propositions: &Propositions) -> Self {
        let mut uses = vec![0; terms.len()];
        terms.iter().flat_map(|(_, term)| term.operands()).for_each(|operand| uses[operand.index()] += 1);
        Self { terms, props: logic.adopt(propositions), uses, done: vec![None; terms.len()] }
    }

    fn read(&mut self, logic: &mut Logic, id: TermId) -> Expr {
        if let Some(known) = self.done[id.index()] {
            return known;
        }
        let expr = deep(|| self.read_new(logic, id));
        self.done[id.index()] = Some(expr);
        expr
    }

    fn read_new(&mut self, logic: &mut Logic, id: TermId) -> Expr {
        let term = &self.terms[id];
        match *term {
            Term::And(_) => return self.conjunction(logic, id, false),
            Term::Or(_) | Term::Implies(..) => return !self.conjunction(logic, id, true),
            _ => {}
        }
        let of: Operands = term.operands().map(|operand| self.read(logic, operand)).collect();
        match *term {
            Term::Const(value) => Expr::FALSE.negated_if(value),
            Term::Atom(prop, trace) => logic.atom(self.props[prop.index()], trace),
            Term::Not(_) => !of[0],
            Term::Xor(..) => logic.xor(of[0], of[1]),
            Term::Iff(..) => !logic.xor(of[0], of[1]),
            Term::Ite(..) => logic.ite(of[0], of[1], of[2]),
            Term::Next(_) => logic.next(of[0]),
            Term::Finally(_) => logic.until(true, Expr::TRUE, of[0]),
            Term::Globally(_) => logic.globally(of[0]),
            Term::Until(..) => logic.until(true, of[0], of[1]),
            Term::WeakUntil(..) => logic.until(false, of[0], of[1]),
            Term::Release(..) => !logic.until(true, !of[0], !of[1]),
            Term::StrongRelease(..) => !logic.until(false, !of[0], !of[1]),
            _ => unreachable!("the crates are released together, so every operator is known"),
        }
    }

    /// Flattens nested conjunctions, which generators write thousands deep. Shared ones stay whole.
    fn conjunction(&mut self, logic: &mut Logic, root: TermId, negated: bool) -> Expr {
        let mut conjuncts = Operands::new();
        let mut todo = smallvec::SmallVec::<[(TermId, bool); 8]>::from_slice(&[(root, negated)]);
        while let Some((id, negated)) = todo.pop() {
            let open = id == root || self.uses[id.index()] == 1;
            match (&self.terms[id], negated) {
                (Term::And(all), false) | (Term::Or(all), true) if open => {
                    todo.extend(all.iter().rev().map(|&operand| (operand, negated)));
                }
                (&Term::Implies(a, b), true) if open => todo.extend([(b, true), (a, false)]),
                (&Term::Not(a), _) if open => todo.push((a, !negated)),
                _ => conjuncts.push(self.read(logic, id).negated_if(negated)),
            }
        }
        logic.and(conjuncts)
    }
}

impl Logic {
    fn adopt(&mut self, propositions: &Propositions) -> Vec<Prop> {
        propositions.iter().map(|(_, name)| self.propositions.add(name)).collect()
    }

    pub fn add_term(&mut self, terms: &Terms, propositions: &Propositions, root: TermId) -> Expr {
        TermReader::new(self, terms, propositions).read(self, root)
    }

    /// The guard of each edge.
    pub fn add_guards(&mut self, graph: &Graph) -> Vec<Expr> {
        let mut reader = TermReader::new(self, graph.terms(), graph.propositions());
        graph.edges().iter().map(|&(_, guard, _)| reader.read(self, guard)).collect()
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
        let mut guards: Vec<Expr> = Vec::new();
        for (_, node) in dfa.guards().iter() {
            guards.push(match node {
                GuardNode::Const(value) => Expr::FALSE.negated_if(value),
                GuardNode::Test { prop, trace, low, high } => {
                    let atom = self.atom(props[prop.index()], trace);
                    self.ite(atom, guards[high.index()], guards[low.index()])
                }
            });
        }
        let machine = dfa.machine();
        let (first, states) = self.add_states(machine.marked.iter().copied(), reading);
        let mut nodes = vec![Expr::FALSE; machine.nodes.len()];
        let follow = |logic: &mut Self, nodes: &[Expr], link: Link| match link.as_state() {
            Some(state) => logic.next(states[state]),
            None => nodes[link.index()],
        };
        for node in dfa.nodes_bottom_up() {
            let way = |(guard, link): (crate::GuardId, Link)| {
                let rest = follow(self, &nodes, link);
                self.and([guards[guard.index()], rest])
            };
            let ways: Operands = dfa.slots(node).map(way).collect();
            nodes[node] = self.or(ways);
        }
        for (offset, &root) in machine.roots.iter().enumerate() {
            self.states[first + offset].definition = follow(self, &nodes, root);
        }
        states[0]
    }
}
