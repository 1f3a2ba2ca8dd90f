//! From a progression to a universal automaton: what is owed is taken apart into its conjuncts.
//!
//! A state of the progression is a monotone function of owed formulas, and so the conjunction of its
//! prime clauses. Each clause becomes a state of its own. That is exponentially smaller wherever
//! obligations pile up side by side, as those of `G(a -> X[20] b)` do.

use std::rc::Rc;

use ksafe_core::{Result, deep};
use rustc_hash::FxHashMap;

use super::progress::{Progression, Promises};
use super::steps::{FALSE, TRUE, Top};
use crate::logic::Expr;
use crate::machine::{Conjunction, Link, Links, Universal};

/// An element counts as so many vertices, as the diagrams that it is made from have several nodes for it.
pub(super) const ROOM_PER_ELEMENT: usize = 16;

/// What has more clauses for each of its variables is a disjunction at heart, and stays whole.
const CLAUSES_PER_VARIABLE: usize = 4;

#[derive(Clone)]
struct Clauses {
    all: Rc<[Link]>,
    /// The most variables on a path through the function.
    height: usize,
}

pub(super) struct Splitter<'p, 'a, 's, 'm> {
    progression: &'p mut Progression<'a, 's, 'm>,
    automaton: Universal,
    clauses: FxHashMap<Link, Clauses>,
    states: FxHashMap<Link, Conjunction>,
    copies: FxHashMap<Link, Conjunction>,
    undefined: Vec<Link>,
    /// The length of all lists of clauses together.
    listed: usize,
}

impl<'p, 'a, 's, 'm> Splitter<'p, 'a, 's, 'm> {
    /// The automaton of all the formulas. It lets a promise be put off for ever.
    pub fn run(progression: &'p mut Progression<'a, 's, 'm>, formulas: &[Expr]) -> Result<Universal> {
        let (clauses, states, copies, undefined, listed) = Default::default();
        let mut splitter =
            Self { progression, automaton: Universal::new(), clauses, states, copies, undefined, listed };
        for &formula in formulas {
            let initial = splitter.progression.initial(formula)?;
            let initial = [splitter.automaton.initial, splitter.copy(initial)?];
            splitter.automaton.initial = splitter.automaton.all(initial);
        }
        while let Some(clause) = splitter.undefined.pop() {
            let step = splitter.progression.step(clause, Promises::Ignored)?;
            let step = splitter.copy(step)?;
            splitter.automaton.define(splitter.states[&clause], step);
        }
        Ok(splitter.automaton)
    }

    /// `low | v & high` is `high & (v | low)`. A clause of `low` that is one of `high` too needs no `v`.
    fn clauses(&mut self, state: Link) -> Result<Clauses> {
        let Top::Variable { number, low, high } = self.progression.diagrams.top(state) else {
            return Ok(Clauses { all: (state == FALSE).then_some(FALSE).into_iter().collect(), height: 0 });
        };
        if let Some(known) = self.clauses.get(&state) {
            return Ok(known.clone());
        }
        let (without, with) = deep(|| Ok((self.clauses(low)?, self.clauses(high)?)))?;
        let (diagrams, height) = (&mut self.progression.diagrams, 1 + without.height.max(with.height));
        let (variable, mut all) = (diagrams.variable(number), with.all.to_vec());
        for &clause in without.all.iter().filter(|clause| !with.all.contains(clause)) {
            all.push(diagrams.or(variable, clause)?);
        }
        let all = if all.len() > CLAUSES_PER_VARIABLE * height { vec![state] } else { all };
        self.listed += all.len();
        diagrams.alphabet.admit_vertices(self.listed / 16)?;
        Ok(self.clauses.entry(state).or_insert(Clauses { all: all.into(), height }).clone())
    }

    fn state(&mut self, clause: Link) -> Conjunction {
        *self.states.entry(clause).or_insert_with(|| {
            self.undefined.push(clause);
            self.automaton.add_state()
        })
    }

    fn copy(&mut self, link: Link) -> Result<Conjunction> {
        if let Some(&known) = self.copies.get(&link) {
            return Ok(known);
        }
        let copy = match self.progression.diagrams.top(link) {
            Top::Constant => return Ok(if link == TRUE { Conjunction::TRUE } else { Conjunction::FALSE }),
            Top::Variable { .. } => {
                let states: Vec<_> =
                    self.clauses(link)?.all.iter().map(|&clause| self.state(clause)).collect();
                self.automaton.all(states)
            }
            Top::Layer { partition, children } => {
                let cases = Links::from_slice(children).into_iter().map(|child| deep(|| self.copy(child)));
                let cases = cases.collect::<Result<_>>()?;
                self.automaton.decide(self.progression.diagrams.alphabet, partition, cases)?
            }
        };
        self.progression.diagrams.alphabet.admit_vertices(self.automaton.len() * ROOM_PER_ELEMENT)?;
        self.copies.insert(link, copy);
        Ok(copy)
    }
}
