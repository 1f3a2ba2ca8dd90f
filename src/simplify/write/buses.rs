//! Puts the bits of a conjunction or a disjunction together again, as comparisons of buses and sets.

use std::collections::BTreeMap;

use ksafe_core::{BusStyle, Prop, Term, TermId, name_order, split_index};

use super::Pool;
use super::spelling::{Spelling, bus_name, is_plain};

/// `c0`, `c1` and `c2` may be unrelated, so names of that style are taken for a number only from so many on.
const SUFFIXED_NUMBER: usize = 4;

/// What an operand says of one bit.
#[derive(Clone, Copy)]
pub(super) enum Fact {
    Value((Prop, usize), bool),
    Same((Prop, usize), (Prop, usize)),
}

/// Facts that can share a comparison, if their bits are neighbours.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Kind<'a> {
    Number(usize),
    Traces(usize, usize),
    /// Each side's stem and trace.
    Buses([(&'a str, usize); 2]),
}

pub(super) enum Operand {
    Term(TermId),
    Comparison(Spelling),
}

impl Pool {
    /// What it says if `term` has this value.
    pub(super) fn fact(&self, term: TermId, value: bool) -> Option<Fact> {
        let atom = |id| self.open(id).and_then(|_| self.atom(id));
        match (self.open(term)?, value) {
            (&Term::Atom(prop, trace), _) => Some(Fact::Value((prop, trace), value)),
            (&Term::Not(inner), _) if !matches!(self.terms[inner], Term::Not(_)) => self.fact(inner, !value),
            (&Term::Iff(a, b), true) | (&Term::Xor(a, b), false) => {
                let (a, b) = (atom(a)?, atom(b)?);
                let name = |atom: (Prop, usize)| self.propositions.name(atom.0);
                let is_in_order = name_order(name(a), name(b)).then(a.1.cmp(&b.1)).is_le();
                (a != b).then_some(if is_in_order { Fact::Same(a, b) } else { Fact::Same(b, a) })
            }
            _ => None,
        }
    }

    fn follows(&self, before: Prop, after: Prop) -> bool {
        let [before, after] = [before, after].map(|prop| split_index(self.propositions.name(prop)));
        before.is_some_and(|(stem, style, index)| after == Some((stem, style, index + 1)))
    }

    /// The operands of a conjunction, or else of a disjunction. Each comparison takes the place of the
    /// first of its bits.
    pub(super) fn gathered(&self, is_and: bool, operands: &[TermId]) -> Vec<Operand> {
        let names = &self.propositions;
        let stem = |(prop, trace)| (split_index(names.name(prop)).map_or("", |parts| parts.0), trace);
        let mut kinds: BTreeMap<Kind<'_>, Vec<(usize, Fact)>> = BTreeMap::new();
        for (place, &operand) in operands.iter().enumerate() {
            let Some(fact) = self.fact(operand, is_and) else { continue };
            let kind = match fact {
                Fact::Value((_, trace), _) => Kind::Number(trace),
                Fact::Same(a, b) if a.0 == b.0 => Kind::Traces(a.1, b.1),
                Fact::Same(a, b) => Kind::Buses([stem(a), stem(b)]),
            };
            kinds.entry(kind).or_default().push((place, fact));
        }
        let sides = |&(_, fact): &(usize, Fact)| match fact {
            Fact::Value(a, _) => [a.0; 2],
            Fact::Same(a, b) => [a.0, b.0],
        };
        let bits =
            |run: &[(usize, Fact)], side: usize| Vec::from_iter(run.iter().map(|fact| sides(fact)[side]));
        let mut all: Vec<_> = operands.iter().map(|&operand| Some(Operand::Term(operand))).collect();
        let mut replace = |run: &[(usize, Fact)], spelling| {
            run.iter().for_each(|fact| all[fact.0] = None);
            all[run.iter().map(|fact| fact.0).min().unwrap_or(0)] = Some(Operand::Comparison(spelling));
        };
        let (start, sign) = (Spelling::default, if is_and { "=" } else { "!=" });
        for (kind, mut facts) in kinds {
            facts.sort_by(|a, b| name_order(names.name(sides(a)[0]), names.name(sides(b)[0])));
            let runs: Vec<_> = facts
                .chunk_by(|a, b| (0..2).all(|side| self.follows(sides(a)[side], sides(b)[side])))
                .collect();
            if let Kind::Traces(first, second) = kind
                && runs.len() > 1
                && facts.iter().all(|fact| is_plain(names.name(sides(fact)[0])))
            {
                let members: Vec<String> = runs.iter().map(|run| bus_name(names, &bits(run, 0))).collect();
                let sign = format!("{sign}_{{{}}}", members.join(", "));
                replace(&facts, start().trace(first).relation(&sign).trace(second));
                continue;
            }
            for run in runs.into_iter().filter(|run| run.len() > 1) {
                match run[0].1 {
                    Fact::Same(a, b) => {
                        let left = start().signal(names, &bits(run, 0), a.1);
                        replace(run, left.relation(sign).signal(names, &bits(run, 1), b.1));
                    }
                    Fact::Value((prop, trace), _) => {
                        let style = split_index(names.name(prop)).map(|parts| parts.1);
                        if style != Some(BusStyle::Suffix) || run.len() >= SUFFIXED_NUMBER {
                            let value =
                                Vec::from_iter(run.iter().map(|fact| matches!(fact.1, Fact::Value(_, true))));
                            replace(
                                run,
                                start().signal(names, &bits(run, 0), trace).relation(sign).number(&value),
                            );
                        }
                    }
                }
            }
        }
        all.into_iter().flatten().collect()
    }
}
