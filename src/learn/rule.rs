//! A rule: one way in which a few traces can be bad.
//!
//! It is a chain of stages. Each is passed by one step that satisfies its guard, and may first wait through
//! any number of steps that satisfy another. Traces that pass all stages, in any order of the traces, are bad.
//! `G(c_x -> X(d_x = d_y))` has two stages: wait through anything and pass `c_x`, then pass `d_x != d_y`.
//!
//! A guard is a conjunction of clauses, and a literal says which columns one proposition may hold. So "these
//! buses are equal" is a clause for each bit, "they differ" is one clause, and no order of the propositions is
//! better than another.

use std::sync::LazyLock;

use fastrand::Rng;
use ksafe_core::{Graph, Prop, Propositions, Term, TermId, has_bit};
use smallvec::{SmallVec, smallvec};

use super::word::{Alphabet, Column, Word};
use crate::dice::below;

/// A proposition has 2^k columns, and a rule is tried in k! orders. Policies of more traces are rare.
pub(super) const MOST_TRACES: usize = 4;

/// A random run waits fewer steps than this at a stage: never, once, or often enough to show that it is a loop.
const WAITS: usize = 3;

/// The ways to give a rule over `arity` traces different ones of `traces` traces. If those are too few, the last
/// stands for the missing ones.
pub(super) fn orders(arity: usize, traces: usize) -> &'static [Vec<usize>] {
    fn list(arity: usize, traces: usize) -> Vec<Vec<usize>> {
        let extend = |orders: Vec<Vec<usize>>, _| {
            let pairs = orders.iter().flat_map(|order| (0..traces.max(arity)).map(move |next| (order, next)));
            pairs
                .filter(|(order, next)| !order.contains(next))
                .map(|(order, next)| [order, &[next][..]].concat())
                .collect()
        };
        let mut orders = (0..arity).fold(vec![Vec::new()], extend);
        orders.iter_mut().flatten().for_each(|trace| *trace = (*trace).min(traces - 1));
        orders.sort_unstable();
        orders.dedup();
        orders
    }
    static ALL: LazyLock<[[Vec<Vec<usize>>; MOST_TRACES]; MOST_TRACES]> = LazyLock::new(|| {
        std::array::from_fn(|arity| std::array::from_fn(|traces| list(arity + 1, traces + 1)))
    });
    &ALL[arity - 1][traces - 1]
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Literal {
    pub prop: Prop,
    /// A bit for each column that satisfies it.
    pub columns: u32,
}

impl Literal {
    /// The one that all columns of so many traces satisfy.
    pub fn any(prop: Prop, arity: usize) -> Self {
        Self { prop, columns: (1 << (1 << arity)) - 1 }
    }

    pub fn admits(self, column: Column) -> bool {
        self.columns >> column & 1 == 1
    }

    pub fn forbid(&mut self, column: Column) {
        self.columns &= !(1 << column);
    }

    pub fn holds(self, word: &Word, step: usize) -> bool {
        self.admits(word.column((step, self.prop)))
    }

    /// The same condition on `word.select(order)`, for a permutation.
    fn reordered(self, order: &[usize]) -> Self {
        let moved = |column: Column| {
            order.iter().enumerate().map(|(new, old)| (column >> old & 1) << new).sum::<usize>()
        };
        let admitted = (0..1 << order.len()).filter(|&column| self.admits(column));
        Self { columns: admitted.map(|column| 1 << moved(column)).sum(), ..self }
    }

    /// Decides on the last of the first `traces` traces first.
    fn to_term(self, traces: usize, name: &str, graph: &mut Graph) -> TermId {
        let Some(last) = traces.checked_sub(1) else { return graph.guard(Term::Const(self.admits(0))) };
        let halves = [self.columns & Self::any(self.prop, last).columns, self.columns >> (1 << last)];
        let [low, high] = halves.map(|columns| Self { columns, ..self }.to_term(last, name, graph));
        if halves[0] == halves[1] {
            return low;
        }
        let atom = graph.atom(name, last);
        graph.guard(Term::Ite(atom, high, low))
    }
}

/// Some literal holds. They are of different propositions.
#[derive(Clone, Debug)]
pub(super) struct Clause {
    pub literals: SmallVec<[Literal; 1]>,
    /// The rule's example was seen to become fine by a change of one cell that breaks this clause.
    pub is_needed: bool,
    /// The other propositions have been tried in the place of these.
    pub is_surveyed: bool,
}

impl Clause {
    pub fn holds(&self, word: &Word, step: usize) -> bool {
        self.literals.iter().any(|literal| literal.holds(word, step))
    }

    /// The literals that have an alternative which differs in nothing but the proposition.
    pub fn bus_bits(&self) -> impl Iterator<Item = Literal> {
        let is_twin = |own: &Literal, other: &Literal| other.columns == own.columns && other.prop != own.prop;
        self.literals.iter().copied().filter(move |own| self.literals.iter().any(|other| is_twin(own, other)))
    }

    /// Lets one more literal satisfy it.
    pub fn allow(&mut self, literal: Literal) {
        match self.literals.iter_mut().find(|own| own.prop == literal.prop) {
            Some(own) => own.columns |= literal.columns,
            None => self.literals.push(literal),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Guard {
    pub clauses: Vec<Clause>,
    /// A step that satisfies it, from a bad word. A guess that anything may come first has none.
    pub example: Option<Word>,
}

impl Guard {
    pub fn holds(&self, word: &Word, step: usize) -> bool {
        self.clauses.iter().all(|clause| clause.holds(word, step))
    }

    fn holds_on(&self, letter: &[&[u64]]) -> bool {
        let column =
            |prop| letter.iter().rev().fold(0, |column, bits| column << 1 | usize::from(has_bit(bits, prop)));
        let holds = |literal: &Literal| literal.admits(column(literal.prop));
        self.clauses.iter().all(|clause| clause.literals.iter().any(holds))
    }

    pub fn literals(&self) -> impl Iterator<Item = Literal> {
        self.clauses.iter().flat_map(|clause| &clause.literals).copied()
    }

    /// Demands one more literal.
    pub fn require(&mut self, literal: Literal, is_needed: bool) {
        let is_alone =
            |clause: &&mut Clause| matches!(clause.literals[..], [own] if own.prop == literal.prop);
        match self.clauses.iter_mut().find(is_alone) {
            Some(clause) => clause.literals[0].columns &= literal.columns,
            None => self.clauses.push(Clause { literals: smallvec![literal], is_needed, is_surveyed: false }),
        }
    }

    fn to_term(&self, arity: usize, names: &Propositions, graph: &mut Graph) -> TermId {
        let mut clause = |clause: &Clause| {
            let term = |literal: &Literal| literal.to_term(arity, names.name(literal.prop), graph);
            let any = Term::Or(clause.literals.iter().map(term).collect());
            graph.guard(any)
        };
        let all = Term::And(self.clauses.iter().map(&mut clause).collect());
        graph.guard(all)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Stage {
    pub wait: Option<Guard>,
    pub pass: Guard,
}

/// One guard of a rule. A *run* names one for each step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Place {
    pub stage: usize,
    pub waits: bool,
}

/// The examples of the guards that pass make a bad word.
#[derive(Clone, Debug)]
pub(super) struct Rule {
    pub alphabet: Alphabet,
    pub stages: Vec<Stage>,
    /// The latest bad word that it was drawn from. Other rules may match its example, but hardly this.
    pub occasion: Word,
    /// It matches none of the first so many fine words of the evidence.
    pub checked: usize,
}

impl Rule {
    pub fn arity(&self) -> usize {
        self.alphabet.arity
    }

    /// # Panics
    /// If the stage has no such guard.
    pub fn guard(&self, Place { stage, waits }: Place) -> &Guard {
        let Stage { wait, pass } = &self.stages[stage];
        if waits { wait.as_ref().expect("runs wait only where they may") } else { pass }
    }

    pub fn guard_mut(&mut self, Place { stage, waits }: Place) -> &mut Guard {
        let Stage { wait, pass } = &mut self.stages[stage];
        if waits { wait.get_or_insert_default() } else { pass }
    }

    pub fn places(&self) -> impl Iterator<Item = Place> {
        let all = (0..self.stages.len()).flat_map(|stage| [true, false].map(|waits| Place { stage, waits }));
        all.filter(|place| !place.waits || self.stages[place.stage].wait.is_some())
    }

    pub fn clauses(&self) -> impl Iterator<Item = &Clause> {
        self.places().flat_map(|place| &self.guard(place).clauses)
    }

    pub fn literals(&self) -> impl Iterator<Item = Literal> {
        self.places().flat_map(|place| self.guard(place).literals())
    }

    /// The examples of these guards, one after another.
    pub fn example_along(&self, run: impl IntoIterator<Item = Place>) -> Word {
        Word::concatenation(
            self.alphabet,
            run.into_iter().filter_map(|place| self.guard(place).example.as_ref()),
        )
    }

    pub fn example(&self) -> Word {
        self.example_along(self.places().filter(|place| !place.waits))
    }

    /// Whether it may begin at any step.
    pub fn floats(&self) -> bool {
        self.stages.first().and_then(|stage| stage.wait.as_ref()).is_some_and(|wait| wait.clauses.is_empty())
    }

    /// The same rule, with its traces in another order.
    pub fn reordered(&self, order: &[usize]) -> Self {
        let mut rule = self.clone();
        for place in self.places() {
            let guard = rule.guard_mut(place);
            let literals = guard.clauses.iter_mut().flat_map(|clause| &mut clause.literals);
            literals.for_each(|literal| *literal = literal.reordered(order));
            guard.example = guard.example.as_ref().map(|example| example.select(order));
        }
        rule
    }

    /// The length of the shortest prefix that passes all stages with its traces in this order. `visit` sees the
    /// stages that are reached before each step.
    fn sweep(&self, word: &Word, order: &[usize], mut visit: impl FnMut(&[usize])) -> Option<usize> {
        let mut reached: SmallVec<[usize; 8]> = smallvec![0];
        let steps = word.steps();
        for step in 0..=steps {
            let left = self.stages.len() - reached.last()?;
            if left == 0 {
                return Some(step);
            } else if left > steps - step {
                break;
            }
            visit(&reached);
            let letter: SmallVec<[&[u64]; MOST_TRACES]> =
                order.iter().map(|&trace| word.step(step, trace)).collect();
            for stage in std::mem::take(&mut reached) {
                let Stage { wait, pass } = &self.stages[stage];
                if reached.last() != Some(&stage) && wait.as_ref().is_some_and(|wait| wait.holds_on(&letter))
                {
                    reached.push(stage);
                }
                if pass.holds_on(&letter) {
                    reached.push(stage + 1);
                }
            }
        }
        None
    }

    /// The length of the shortest prefix that it calls bad.
    pub fn matched_at(&self, word: &Word) -> Option<usize> {
        orders(self.arity(), word.arity()).iter().filter_map(|order| self.sweep(word, order, |_| ())).min()
    }

    pub fn matches(&self, word: &Word) -> bool {
        orders(self.arity(), word.arity()).iter().any(|order| self.sweep(word, order, |_| ()).is_some())
    }

    /// The traces and steps of `word` that it matches, in its own order, and its run on them.
    pub fn run(&self, word: &Word) -> Option<(Word, Vec<Place>)> {
        orders(self.arity(), word.arity()).iter().find_map(|order| {
            let mut history = Vec::new();
            let steps = self.sweep(word, order, |reached| history.push(reached.to_vec()))?;
            let (word, mut stage) = (word.select(order).prefix(steps), self.stages.len());
            let back = |step: usize| {
                let passes = stage > 0
                    && history[step].contains(&(stage - 1))
                    && self.stages[stage - 1].pass.holds(&word, step);
                stage -= usize::from(passes);
                Place { stage, waits: !passes }
            };
            let mut run: Vec<Place> = (0..steps).rev().map(back).collect();
            run.reverse();
            Some((word, run))
        })
    }

    pub fn random_run(&self, rng: &mut Rng) -> Vec<Place> {
        let times =
            |place: Place| std::iter::repeat_n(place, if place.waits { below(rng, WAITS) } else { 1 });
        self.places().flat_map(times).collect()
    }

    pub fn follows(&self, word: &Word, run: &[Place]) -> bool {
        run.iter().enumerate().all(|(step, &place)| self.guard(place).holds(word, step))
    }

    /// The chain as a nondeterministic automaton, for one order of the traces.
    pub fn to_graph(&self, names: &Propositions) -> Graph {
        let (mut graph, last) = (Graph::new(self.arity()), self.stages.len());
        let states: Vec<_> = (0..=last).map(|stage| graph.add_state(stage == last)).collect();
        graph.add_initial(states[0]);
        for place in self.places() {
            let guard = self.guard(place).to_term(self.arity(), names, &mut graph);
            graph.add_edge(states[place.stage], guard, states[place.stage + usize::from(!place.waits)]);
        }
        graph
    }
}

/// Rules that can be asked quickly whether a change of one proposition has made one of them match.
pub(super) struct Screen<'r> {
    all: Vec<&'r Rule>,
    by_prop: Vec<Vec<&'r Rule>>,
}

impl<'r> Screen<'r> {
    pub fn new(rules: impl IntoIterator<Item = &'r Rule>, propositions: usize) -> Self {
        let (all, mut by_prop) = (Vec::from_iter(rules), vec![Vec::new(); propositions]);
        for &rule in &all {
            for literal in rule.literals() {
                let mentioning: &mut Vec<&Rule> = &mut by_prop[literal.prop.index()];
                if !mentioning.last().is_some_and(|&last| std::ptr::eq(last, rule)) {
                    mentioning.push(rule);
                }
            }
        }
        Self { all, by_prop }
    }

    /// Those of the rules that need no more traces than `word` has, and do not match it.
    pub fn around(word: &Word, rules: &'r [Rule]) -> Self {
        let silent = rules.iter().filter(|rule| rule.arity() <= word.arity() && !rule.matches(word));
        Self::new(silent, word.alphabet().propositions)
    }

    pub fn matches(&self, word: &Word) -> bool {
        self.all.iter().any(|rule| rule.matches(word))
    }

    pub fn mentioning(&self, prop: Prop) -> &[&'r Rule] {
        &self.by_prop[prop.index()]
    }
}
