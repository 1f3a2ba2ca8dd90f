//! From formulas to automata: deterministic ones by progression, and Büchi automata.

mod buchi;
mod clauses;
mod explore;
mod guards;
mod layers;
mod memory;
mod order;
mod progress;
mod steps;
mod trials;

use buchi::Buchi;
use clauses::{ROOM_PER_ELEMENT, Splitter};
use explore::Explorer;
use guards::GuardBdds;
use ksafe_core::{Limits, Prop, Result, deep};
use progress::{Owed, Progression};
use rustc_hash::FxHashMap;
use steps::FALSE;

use crate::alphabet::{Alphabet, Letter};
use crate::bdd::Bdd;
use crate::logic::{Expr, Logic, Node};
use crate::machine::{Language, Machine, Universal};

/// An alphabet that holds the guards of some formulas, and so can make their automata.
pub(crate) struct Translator<'a, 'm> {
    pub alphabet: &'a mut Alphabet<'m>,
    pub logic: &'a Logic,
    guards: &'a GuardBdds,
}

/// How a job under one variable order ended.
pub(crate) enum Outcome<T> {
    Done(T),
    /// It should start again, under this order of all propositions.
    Reorder(Vec<Prop>),
}

impl<'m> Translator<'_, 'm> {
    /// Runs `job` with the guards of `roots`, under a variable order in which they are small.
    pub fn run<T>(
        logic: &Logic,
        roots: &[Expr],
        traces: usize,
        limits: &Limits,
        mut job: impl FnMut(&mut Translator<'_, '_>) -> Result<T>,
    ) -> Result<T> {
        Self::run_reordering(logic, roots, traces, limits, |translator, _| job(translator).map(Outcome::Done))
    }

    /// Like [`run`](Self::run), for a job that may find a better order on its way. It is told whether it may
    /// still ask for one, which it may once.
    pub fn run_reordering<T>(
        logic: &Logic,
        roots: &[Expr],
        traces: usize,
        limits: &Limits,
        mut job: impl FnMut(&mut Translator<'_, '_>, bool) -> Result<Outcome<T>>,
    ) -> Result<T> {
        let mut order = None;
        loop {
            let outcome = trials::under_a_good_order(
                order.as_deref(),
                logic,
                roots,
                traces,
                limits,
                |alphabet, guards| job(&mut Translator { alphabet, logic, guards: &guards }, order.is_none()),
            );
            match outcome? {
                Outcome::Done(result) => return Ok(result),
                Outcome::Reorder(better) => order = Some(better),
            }
        }
    }

    /// Runs `job` in an alphabet that is open already, and has all of the logic's propositions.
    pub fn run_in<T>(
        alphabet: &mut Alphabet<'_>,
        mut logic: Logic,
        roots: &[Expr],
        job: impl FnOnce(&mut Translator<'_, '_>) -> Result<T>,
    ) -> Result<T> {
        let order: Vec<Prop> =
            alphabet.layering.propositions.iter().map(|(_, name)| logic.propositions.add(name)).collect();
        let cone = logic.cone(roots);
        let guards = GuardBdds::build(
            alphabet,
            &logic,
            &cone,
            &order,
            &trials::outermost_guards(&logic, roots, &cone),
        )?;
        job(&mut Translator { alphabet, logic: &logic, guards: &guards })
    }

    /// All propositions, with these layers first and in this order.
    pub fn order_of(&self, layers: &[u32]) -> Vec<Prop> {
        let layering = &self.alphabet.layering;
        let place = |prop: Prop| layers.iter().position(|&layer| layer == layering.layers[prop.index()]);
        let mut props: Vec<(Prop, &str)> = layering.propositions.iter().collect();
        props.sort_by_cached_key(|&(prop, _)| place(prop).unwrap_or(usize::MAX));
        props.into_iter().filter_map(|(_, name)| self.logic.propositions.get(name)).collect()
    }

    /// The BDD of a guard that is one of the roots.
    pub fn guard(&mut self, guard: Expr) -> Result<Bdd> {
        self.guards.get(&mut self.alphabet.bdds, guard)
    }

    fn progression(&mut self) -> Progression<'_, '_, 'm> {
        Progression::new(self.alphabet, self.logic, self.guards)
    }

    /// The minimal machine of all bad prefixes of `formula`, which need not be safe.
    pub fn bad_prefixes(&mut self, formula: Expr) -> Result<Machine> {
        let (mut buchi, is_safe) = (Buchi::default(), self.logic.is_safe(formula));
        let machine = Explorer::run(&mut self.progression(), formula, true, |progression, state| {
            // A safe formula's doomed states are found more cheaply afterwards, in the finished machine.
            let alive = state != FALSE && (is_safe || buchi.is_satisfiable(progression, state)?);
            Ok(if alive { (state, false) } else { (FALSE, true) })
        })?;
        machine.tightened(self.alphabet)
    }

    /// The universal automaton of the formulas with their promises ignored, unless it is large.
    pub fn universal(&mut self, formulas: &[Expr]) -> Result<Option<Universal>> {
        // Before equal states are merged, there may be more than can be determinised.
        self.alphabet.begin_attempt(2 * ROOM_PER_ELEMENT * Universal::MOST_ELEMENTS);
        let automaton = Splitter::run(&mut self.progression(), formulas);
        self.alphabet.end_attempt(automaton)
    }

    /// The machine of a universal automaton, unless `goes_on` calls that off. It is asked between
    /// batches, with the size so far.
    pub fn determinise_while(
        &mut self,
        automaton: &Universal,
        mut goes_on: impl FnMut(&mut Translator<'_, '_>, usize) -> Result<bool>,
    ) -> Result<Option<Machine>> {
        let (logic, guards) = (self.logic, self.guards);
        automaton.determinised(self.alphabet, &mut |alphabet, size| {
            goes_on(&mut Translator { alphabet, logic, guards }, size)
        })
    }

    /// The subset construction, for an automaton that was read as [`Reading::Language`](crate::logic::Reading).
    pub fn determinise(&mut self, automaton: Expr) -> Result<Machine> {
        self.subsets(automaton, true)
    }

    /// Unless it `merges`, each set of states stays a state of its own, and so a deterministic automaton stays as it is.
    pub fn subsets(&mut self, automaton: Expr, merges: bool) -> Result<Machine> {
        let logic = self.logic;
        Explorer::run(&mut self.progression(), automaton, merges, |progression, state| {
            let accepting = |number: u32| {
                matches!(progression.variables[number as usize], Owed::Formula(expr, ..)
                    if matches!(*logic.node(expr), Node::State(state) if logic.state(state).accepting))
            };
            Ok((state, progression.holds(state, accepting)))
        })
    }

    /// The minimal weak machine of the violations of an [obligation](is_obligation).
    pub fn violations(&mut self, formula: Expr) -> Result<Machine> {
        self.weak_machine(formula, &mut FxHashMap::default())
    }

    /// Weak machines are closed under complement, union and delay, so the formula is simply followed.
    fn weak_machine(&mut self, expr: Expr, memo: &mut FxHashMap<Expr, Machine>) -> Result<Machine> {
        if let Some(known) = memo.get(&expr) {
            return Ok(known.clone());
        }
        let logic = self.logic;
        let machine = deep(|| match *logic.node(expr) {
            _ if logic.is_safe(expr) => self.bad_prefixes(expr),
            _ if logic.is_safe(!expr) || expr.is_negated() => {
                self.weak_machine(!expr, memo)?.complement().normalised(self.alphabet)
            }
            Node::Next(_) => {
                let (later, steps) = logic.undelayed(expr, 0);
                self.weak_machine(later, memo)?.delayed(steps as usize).normalised(self.alphabet)
            }
            Node::And(ref all) => all.iter().try_fold(Machine::constant(false), |so_far, &operand| {
                let next = self.weak_machine(operand, memo)?;
                Language::Weak.unite(so_far, next, self.alphabet)
            }),
            Node::True
            | Node::Atom(..)
            | Node::Xor(..)
            | Node::Ite(..)
            | Node::Until { .. }
            | Node::Previous(_)
            | Node::Since { .. }
            | Node::State(_) => {
                unreachable!("in an obligation, these are safe or their negations are")
            }
        })?;
        memo.insert(expr, machine.clone());
        Ok(machine)
    }

    /// A lasso that satisfies `formula`: its letters, and where its loop starts.
    pub fn model(&mut self, formula: Expr) -> Result<Option<(Vec<Letter>, usize)>> {
        let mut progression = self.progression();
        let initial = progression.initial(formula)?;
        Buchi::default().lasso(&mut progression, initial)
    }
}

/// Whether `formula` is a Boolean combination of safe formulas, each possibly delayed.
pub(crate) fn is_obligation(logic: &Logic, formula: Expr) -> bool {
    let mut seen = vec![false; logic.len()];
    let mut todo = vec![formula];
    while let Some(expr) = todo.pop() {
        if logic.is_safe(expr) || logic.is_safe(!expr) || std::mem::replace(&mut seen[expr.index()], true) {
            continue;
        }
        match logic.node(expr) {
            Node::And(_) => todo.extend(logic.operands(expr)),
            // A machine that is started late has missed what the past operators ask about.
            Node::Next(_) if !logic.has_past(expr) => todo.extend(logic.operands(expr)),
            _ => return false,
        }
    }
    true
}
