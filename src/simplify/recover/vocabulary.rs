//! The conditions that guards are made of: bits, and the agreement of two traces on a bit or a group.

use fastrand::Rng;
use ksafe_core::{Prop, Result, Term, TermId, narrow, split_index};

use super::diagram::{Diagram, Diagrams, Letter, Var};
use crate::simplify::write::Pool;

/// A guard, and how to say it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Word {
    pub guard: Diagram,
    pub term: TermId,
}

/// One proposition, or a group that is only compared.
pub(super) struct Signal {
    /// The propositions that stand for it in the diagrams.
    pub kept: Vec<Prop>,
    /// Its value on each trace, unless it is only compared. Each word is followed by its negation.
    pub values: Vec<Word>,
    /// Likewise, the agreement of each pair of traces.
    pub agreements: Vec<Word>,
    /// The first signal of the bus that it is a bit of, or else itself. Signals come in name order.
    pub bus: usize,
}

impl Signal {
    pub fn is_group(&self) -> bool {
        self.values.is_empty()
    }

    pub fn words(&self) -> impl Iterator<Item = Word> {
        self.values.iter().chain(&self.agreements).copied()
    }
}

pub(super) struct Vocabulary {
    pub arity: usize,
    pub signals: Vec<Signal>,
    /// For each proposition that is kept, its signal.
    places: Vec<Option<usize>>,
}

impl Word {
    pub fn negated(self, diagrams: &mut Diagrams<'_>, pool: &mut Pool) -> Result<Self> {
        Ok(Self { guard: diagrams.not(self.guard)?, term: pool.not(self.term) })
    }
}

impl Vocabulary {
    pub fn new(
        arity: usize,
        groups: &[Vec<Prop>],
        diagrams: &mut Diagrams<'_>,
        pool: &mut Pool,
    ) -> Result<Self> {
        let mut group_of = vec![None; pool.propositions.len()];
        groups.iter().for_each(|group| group.iter().for_each(|prop| group_of[prop.index()] = Some(group)));
        let mut all = Self { arity, signals: Vec::new(), places: vec![None; group_of.len()] };
        for first in pool.propositions.by_name() {
            let (group, alone) = (group_of[first.index()], [first]);
            let members = group.map_or(&alone[..], |group| group);
            if members[0] != first {
                continue;
            }
            // So many bits can tell all traces apart.
            let mut kept = members.to_vec();
            kept.sort_unstable();
            kept.truncate(arity.next_power_of_two().ilog2().max(1) as usize);
            let (mut values, mut agreements) = (Vec::new(), Vec::new());
            for trace in 0..arity {
                if group.is_none() {
                    let guard = diagrams.literal(all.var(first, trace))?;
                    let word = Word { guard, term: pool.add(Term::Atom(first, trace)) };
                    values.extend([word, word.negated(diagrams, pool)?]);
                }
                for other in 0..trace {
                    let guard = all.agreement([(&kept, other), (&kept, trace)], diagrams)?;
                    let word = Word { guard, term: agreement([(members, other), (members, trace)], pool) };
                    agreements.extend([word, word.negated(diagrams, pool)?]);
                }
            }
            let index = |prop| split_index(pool.propositions.name(prop));
            let continues = |last: &&Signal| {
                let next = index(last.kept[0]).map(|(stem, style, index)| (stem, style, index + 1));
                !last.is_group() && group.is_none() && next.is_some() && next == index(first)
            };
            let bus = all.signals.last().filter(continues).map_or(all.signals.len(), |last| last.bus);
            kept.iter().for_each(|prop| all.places[prop.index()] = Some(all.signals.len()));
            all.signals.push(Signal { kept, values, agreements, bus });
        }
        Ok(all)
    }

    pub fn is_kept(&self, prop: Prop) -> bool {
        self.places[prop.index()].is_some()
    }

    pub fn var(&self, prop: Prop, trace: usize) -> Var {
        narrow(prop.index() * self.arity + trace)
    }

    pub fn trace(&self, var: Var) -> usize {
        var as usize % self.arity
    }

    /// The number of a variable's signal.
    pub fn place(&self, var: Var) -> usize {
        self.places[var as usize / self.arity].unwrap_or(0)
    }

    /// That two lists of bits, each on a trace, are equal.
    pub fn agreement(&self, [a, b]: [(&[Prop], usize); 2], diagrams: &mut Diagrams<'_>) -> Result<Diagram> {
        let mut bits = Vec::new();
        for (&left, &right) in a.0.iter().zip(b.0) {
            let (left, right) =
                (diagrams.literal(self.var(left, a.1))?, diagrams.literal(self.var(right, b.1))?);
            bits.push(diagrams.same(left, right)?);
        }
        diagrams.all(bits)
    }

    /// The numbers of the signals that the guards test, in order.
    pub fn tested(&self, guards: &[Diagram], diagrams: &Diagrams<'_>) -> Result<Vec<usize>> {
        let mut places: Vec<usize> =
            diagrams.support(guards)?.into_iter().map(|var| self.place(var)).collect();
        places.sort_unstable();
        places.dedup();
        Ok(places)
    }

    /// The words of some signals. The agreements on bits come last, since their values say more.
    pub fn words(&self, places: impl IntoIterator<Item = usize> + Clone) -> Vec<Word> {
        let signals = || places.clone().into_iter().map(|place| &self.signals[place]);
        let basic =
            signals().flat_map(|signal| if signal.is_group() { &signal.agreements } else { &signal.values });
        basic
            .chain(signals().filter(|signal| !signal.is_group()).flat_map(|signal| &signal.agreements))
            .copied()
            .collect()
    }

    /// The words that hold wherever the guard does.
    pub fn implied(&self, guard: Diagram, diagrams: &Diagrams<'_>) -> Result<Vec<Word>> {
        let mut implied = Vec::new();
        for word in self.words(self.tested(&[guard], diagrams)?) {
            implied.extend(diagrams.implies(guard, word.guard)?.then_some(word));
        }
        Ok(implied)
    }

    /// The guard of the letters that no word tells from this one.
    pub fn cell(&self, letter: &[bool], diagrams: &mut Diagrams<'_>) -> Result<Diagram> {
        let words = self.signals.iter().flat_map(Signal::words).map(|word| word.guard);
        let holding: Vec<Diagram> = words.filter(|&guard| diagrams.holds(guard, letter)).collect();
        diagrams.all(holding)
    }

    pub fn random_letter(&self, rng: &mut Rng) -> Letter {
        self.places
            .iter()
            .flat_map(|place| std::iter::repeat_n(place, self.arity))
            .map(|place| place.is_some() && rng.bool())
            .collect()
    }
}

/// The term for [`Vocabulary::agreement`].
pub(super) fn agreement([a, b]: [(&[Prop], usize); 2], pool: &mut Pool) -> TermId {
    let bit = |(&left, &right): (&Prop, &Prop)| {
        let (left, right) = (pool.add(Term::Atom(left, a.1)), pool.add(Term::Atom(right, b.1)));
        pool.add(Term::Iff(left, right))
    };
    let bits: Vec<TermId> = a.0.iter().zip(b.0).map(bit).collect();
    pool.join(true, bits)
}
