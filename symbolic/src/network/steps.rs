//! A network, and its steps as BDDs.
//!
//! Backwards, a step is a substitution of each stored bit by its next value. Forwards, it is the conjunction
//! of `later = next value` over all stored bits. That is never built whole: a variable is quantified as soon
//! as no later part reads it.

use ksafe_core::{Result, narrow};

use super::sets::{Group, Sets};
use crate::bdd::{Bdd, Image, Memo, Var};

/// The parts of the forward step are joined up to this many nodes, which spares passes over large sets.
const PART_NODES: usize = 1000;

/// A gate's value, or its negation.
#[derive(Clone, Copy, Debug)]
pub struct Wire {
    /// The gate's position.
    pub gate: usize,
    /// Whether it is the negation.
    pub is_negated: bool,
}

/// A value that is not computed within the step.
#[derive(Clone, Debug)]
pub enum Source {
    /// An input that is part of the letter.
    Seen {
        /// Its proposition.
        name: String,
        /// Its trace, from 0.
        trace: usize,
    },
    /// An input that may be anything.
    Hidden,
    /// A bit of the state, which starts at 0.
    Stored {
        /// Its value at the next step.
        next: Wire,
    },
}

/// A Boolean function of earlier gates.
#[derive(Clone, Debug)]
pub enum Gate {
    /// The constant.
    False,
    /// A variable.
    Source(Source),
    /// A conjunction.
    And(Wire, Wire),
}

/// A system of Boolean variables. A run fails at a step where `fails` holds, if `goes_on` held at each step
/// before, and some inputs can extend the run to a legal one.
#[derive(Clone, Debug)]
pub struct Network {
    /// The number of traces.
    pub arity: usize,
    /// The gates, each after its operands.
    pub gates: Vec<Gate>,
    /// See above.
    pub fails: Wire,
    /// See above.
    pub goes_on: Wire,
    /// Holds at each step of a legal run.
    pub legal: Wire,
    /// Each holds infinitely often on a legal run.
    pub fair: Vec<Wire>,
}

/// What a BDD variable stands for. A stored bit's value at the next step is the variable after its own.
pub(super) struct Variable<'a> {
    gate: usize,
    pub source: &'a Source,
    is_later: bool,
}

impl Network {
    pub(super) fn variables(&self, order: &[usize]) -> Vec<Variable<'_>> {
        let mut variables = Vec::new();
        for &gate in order {
            let Gate::Source(source) = &self.gates[gate] else { continue };
            variables.push(Variable { gate, source, is_later: false });
            if matches!(source, Source::Stored { .. }) {
                variables.push(Variable { gate, source, is_later: true });
            }
        }
        variables
    }
}

/// An automaton with the failing words of a network. An edge without a target fails.
#[derive(Default)]
pub(super) struct Quotient {
    pub states: usize,
    pub initial: Option<usize>,
    pub edges: Vec<(usize, Bdd, Option<usize>)>,
}

/// A way to a [`Quotient`].
pub(super) trait Method {
    fn name(&self) -> &'static str;

    /// Does a little more. If that fails, it can be tried again.
    fn step(&mut self, steps: &mut Steps, sets: &mut Sets<'_>) -> Result<Option<Quotient>>;
}

/// Whether an image keeps the letter by which each state is reached.
#[derive(Clone, Copy)]
pub(super) enum Letters {
    Kept,
    Forgotten,
}

pub(super) struct Steps {
    pub seen: Group,
    pub stored: Group,
    hidden: Group,
    inputs: Group,
    /// The states, each with the letters on which it can fail.
    pub fails: Bdd,
    goes_on: Bdd,
    /// For each variable, its value at the next step if it is stored.
    nexts: Vec<Option<Bdd>>,
    /// The variables that are seen, and those that are hidden or stored.
    bound: [Vec<Var>; 2],
    /// The parts of the forward step, each with the variables to quantify, by [`Letters`]. Made on demand.
    parts: Vec<(Bdd, [Group; 2])>,
    backwards: Memo,
    renamed: Memo,
}

impl Steps {
    pub fn new(network: &Network, variables: &[Variable<'_>], sets: &mut Sets<'_>) -> Result<Self> {
        let mut values = vec![Bdd::FALSE; network.gates.len()];
        let present = || variables.iter().zip(0..).filter(|(variable, _)| !variable.is_later);
        for (variable, var) in present() {
            values[variable.gate] = sets.bdds.var(var)?;
        }
        let value = |sets: &mut Sets<'_>, values: &[Bdd], wire: Wire| match wire.is_negated {
            true => sets.bdds.not(values[wire.gate]),
            false => Ok(values[wire.gate]),
        };
        for (index, gate) in network.gates.iter().enumerate() {
            if let Gate::And(a, b) = *gate {
                let (a, b) = if a.is_negated { (a, b) } else { (b, a) };
                let other = value(sets, &values, b)?;
                let and = if a.is_negated {
                    sets.minus(other, values[a.gate])
                } else {
                    sets.bdds.and(other, values[a.gate])
                };
                values[index] = and?;
            }
        }
        let (mut nexts, mut seen, mut hidden, mut stored) =
            (vec![None; variables.len()], vec![], vec![], vec![]);
        for (variable, var) in present() {
            match *variable.source {
                Source::Seen { .. } => seen.push(var),
                Source::Hidden => hidden.push(var),
                Source::Stored { next } => {
                    nexts[var as usize] = Some(value(sets, &values, next)?);
                    stored.push(var);
                }
            }
        }
        let mut steps = Self {
            seen: sets.group(seen.iter().copied()),
            stored: sets.group(stored.iter().copied()),
            hidden: sets.group(hidden.iter().copied()),
            inputs: sets.group(seen.iter().chain(&hidden).copied()),
            fails: value(sets, &values, network.fails)?,
            goes_on: value(sets, &values, network.goes_on)?,
            nexts,
            bound: [seen, [hidden, stored].concat()],
            parts: Vec::new(),
            backwards: Memo::default(),
            renamed: Memo::default(),
        };
        let legal = value(sets, &values, network.legal)?;
        let fair = network.fair.iter().map(|&wire| value(sets, &values, wire)).collect::<Result<Vec<_>>>()?;
        let viable = steps.viable(sets, legal, if fair.is_empty() { &[Bdd::TRUE] } else { &fair })?;
        let viable = steps.before(sets, viable).and_then(|viable| sets.bdds.and(legal, viable))?;
        steps.fails = sets.exists_in_both(steps.hidden, steps.fails, viable)?;
        // Where a letter can fail, nothing else about it matters.
        steps.goes_on = sets.bdds.and(steps.goes_on, viable).and_then(|on| sets.minus(on, steps.fails))?;
        Ok(steps)
    }

    /// The states in which a legal run begins: the greatest set from which each fair step back into the set
    /// can be reached (Emerson and Lei).
    fn viable(&mut self, sets: &mut Sets<'_>, legal: Bdd, fair: &[Bdd]) -> Result<Bdd> {
        let mut viable = Bdd::TRUE;
        loop {
            let earlier = viable;
            for &fair in fair {
                let back = self.before(sets, viable).and_then(|back| sets.bdds.and(back, fair))?;
                let mut reaching = Bdd::FALSE;
                loop {
                    sets.bdds.limits.check()?;
                    let wanted = self.before(sets, reaching).and_then(|closer| sets.bdds.or(closer, back))?;
                    let more = sets.exists_in_both(self.inputs, legal, wanted)?;
                    if std::mem::replace(&mut reaching, more) == more {
                        break;
                    }
                }
                viable = sets.bdds.and(viable, reaching)?;
            }
            if viable == earlier {
                return Ok(viable);
            }
        }
    }

    /// The set of the one state in which all bits are 0.
    pub fn initial(&self, sets: &mut Sets<'_>) -> Result<Bdd> {
        let mut stored = (0..self.nexts.len()).rev().filter(|&var| self.nexts[var].is_some());
        stored.try_fold(Bdd::TRUE, |below, var| sets.bdds.make(narrow(var), below, Bdd::FALSE))
    }

    /// The states, each with the inputs that lead it into this set.
    fn before(&mut self, sets: &mut Sets<'_>, states: Bdd) -> Result<Bdd> {
        let next = |var: Var| self.nexts[var as usize].map_or(Image::Var(var), Image::Function);
        sets.bdds.substitute(states, &next, &mut self.backwards)
    }

    /// The states, each with the letters on which it can go on into this set.
    pub fn entering(&mut self, sets: &mut Sets<'_>, states: Bdd) -> Result<Bdd> {
        let before = self.before(sets, states)?;
        sets.exists_in_both(self.hidden, before, self.goes_on)
    }

    /// The states that these can go on to. `from` may also restrict the letters.
    pub fn image(&mut self, sets: &mut Sets<'_>, from: Bdd, letters: Letters) -> Result<Bdd> {
        if self.parts.is_empty() {
            self.parts = self.forward_parts(sets)?;
        }
        let step = |so_far, &(part, done): &(Bdd, [Group; 2])| {
            sets.exists_in_both(done[letters as usize], so_far, part)
        };
        let later = self.parts.iter().try_fold(from, step)?;
        let is_later = |var: Var| var > 0 && self.nexts[var as usize - 1].is_some();
        sets.bdds.substitute(later, &|var| Image::Var(var - Var::from(is_later(var))), &mut self.renamed)
    }

    /// From the bottom of the order up, so that the variables which steer the others stay to the end.
    fn forward_parts(&self, sets: &mut Sets<'_>) -> Result<Vec<(Bdd, [Group; 2])>> {
        let mut parts = vec![self.goes_on, Bdd::TRUE];
        for (var, next) in self.nexts.iter().enumerate().rev().filter_map(|(var, next)| Some((var, (*next)?)))
        {
            let (later, opposite) = (sets.bdds.var(narrow(var + 1))?, sets.bdds.not(next)?);
            let (part, last) = (sets.bdds.ite(later, next, opposite)?, parts.len() - 1);
            if sets.bdds.descendants([parts[last], part]).len() < PART_NODES {
                parts[last] = sets.bdds.and(parts[last], part)?;
            } else {
                parts.push(part);
            }
        }
        let mut last_reader = vec![0; self.nexts.len()];
        for (place, &part) in parts.iter().enumerate() {
            let nodes = sets.bdds.descendants([part]);
            nodes.into_iter().for_each(|bdd| last_reader[sets.bdds.node(bdd).var as usize] = place);
        }
        let with_groups = |(place, part)| {
            let [seen, unseen] = self.bound.each_ref().map(|all| {
                all.iter().copied().filter(|&var| last_reader[var as usize] == place).collect::<Vec<_>>()
            });
            (part, [sets.group(unseen.iter().copied()), sets.group(unseen.into_iter().chain(seen))])
        };
        Ok(parts.into_iter().enumerate().map(with_groups).collect())
    }
}
