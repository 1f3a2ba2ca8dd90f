//! The paper's constructions over an explicit alphabet: every letter, and every trace map.

use std::collections::{BTreeMap, BTreeSet};

use ksafe::automata::Dfa;
use ksafe::{Formula, Term, TermId, Trace, TraceSet};

use super::tuples;

/// A complete DFA. In a letter, name `n` on trace `t` is bit `t * names.len() + n`. State 0 is initial.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Explicit {
    pub names: Vec<String>,
    pub arity: usize,
    pub accepting: Vec<bool>,
    pub next: Vec<Vec<usize>>,
}

/// A term, and whether it is to hold or to fail.
type Claim = (TermId, bool);
/// Alternatives, each a set of claims about the next step.
type Options = BTreeSet<BTreeSet<Claim>>;

fn either(a: Options, b: Options) -> Options {
    let all: Options = a.into_iter().chain(b).collect();
    all.iter()
        .filter(|option| !all.iter().any(|other| other != *option && other.is_subset(option)))
        .cloned()
        .collect()
}

fn both(a: Options, b: Options) -> Options {
    either(a.iter().flat_map(|a| b.iter().map(move |b| a | b)).collect(), Options::new())
}

fn fact(value: bool) -> Options {
    value.then(BTreeSet::new).into_iter().collect()
}

/// The tableau of a safe formula: what must hold next if the claim is to hold on this letter.
fn unfold(formula: &Formula, (id, holds): Claim, atom: &dyn Fn(&str, usize) -> bool) -> Options {
    let of = |id, holds| unfold(formula, (id, holds), atom);
    let later = |id| Options::from([BTreeSet::from([(id, holds)])]);
    let (and, or): (fn(_, _) -> _, fn(_, _) -> _) = if holds { (both, either) } else { (either, both) };
    let agree = |a, b, same: bool| either(both(of(a, true), of(b, same)), both(of(a, false), of(b, !same)));
    match formula.terms()[id] {
        Term::Const(value) => fact(value == holds),
        Term::Atom(prop, trace) => fact(atom(formula.propositions().name(prop), trace) == holds),
        Term::Not(a) => of(a, !holds),
        Term::And(ref all) => all.iter().map(|&a| of(a, holds)).fold(fact(holds), and),
        Term::Or(ref all) => all.iter().map(|&a| of(a, holds)).fold(fact(!holds), or),
        Term::Implies(a, b) => or(of(a, !holds), of(b, holds)),
        Term::Iff(a, b) => agree(a, b, holds),
        Term::Xor(a, b) => agree(a, b, !holds),
        Term::Next(a) => later(a),
        Term::Globally(a) if holds => and(of(a, holds), later(id)),
        Term::WeakUntil(a, b) if holds => or(of(b, holds), and(of(a, holds), later(id))),
        Term::Release(a, b) if holds => and(of(b, holds), or(of(a, holds), later(id))),
        ref other => panic!("{other:?} is not safe here"),
    }
}

impl Explicit {
    /// Explores breadth-first, so equal minimal automata are equal values.
    pub fn explore<S: Ord + Clone>(
        names: &[String],
        arity: usize,
        start: S,
        step: impl Fn(&S, usize) -> S,
        accepting: impl Fn(&S) -> bool,
    ) -> Self {
        let (mut states, mut numbers, mut next) =
            (vec![start.clone()], BTreeMap::from([(start, 0)]), Vec::new());
        while let Some(state) = states.get(next.len()).cloned() {
            let mut number = |target: S| {
                *numbers.entry(target).or_insert_with_key(|target| {
                    states.push(target.clone());
                    states.len() - 1
                })
            };
            next.push((0..1 << (names.len() * arity)).map(|letter| number(step(&state, letter))).collect());
        }
        Self { names: names.to_vec(), arity, accepting: states.iter().map(accepting).collect(), next }
    }

    /// Some bad prefixes of a safe formula's body, enough to catch every violation.
    pub fn of_body(formula: &Formula, names: &[String]) -> Self {
        let step = |options: &Options, letter: usize| {
            let atom = |name: &str, trace| {
                letter >> (trace * names.len() + names.iter().position(|n| n == name).unwrap()) & 1 == 1
            };
            let all = |claims: &BTreeSet<Claim>| {
                claims.iter().map(|&claim| unfold(formula, claim, &atom)).fold(fact(true), both)
            };
            options.iter().map(all).fold(fact(false), either)
        };
        let start = Options::from([BTreeSet::from([(formula.body(), true)])]);
        Self::explore(names, formula.arity(), start, step, Options::is_empty).tightened()
    }

    /// The product's automaton, letter by letter.
    pub fn of_dfa(dfa: &Dfa, names: &[String]) -> Self {
        let step = |&state: &_, letter: usize| {
            let bits = |trace: usize| {
                let holding =
                    names.iter().enumerate().filter(|(at, _)| letter >> (trace * names.len() + at) & 1 == 1);
                [holding
                    .filter_map(|(_, name)| dfa.propositions().get(name))
                    .map(|prop| 1 << prop.index())
                    .sum()]
            };
            let steps: Vec<[u64; 1]> = (0..dfa.arity()).map(bits).collect();
            dfa.step(state, &steps.iter().map(|step| &step[..]).collect::<Vec<_>>())
        };
        Self::explore(names, dfa.arity(), dfa.initial(), step, |&state| dfa.is_accepting(state))
    }

    pub fn letters(&self) -> usize {
        self.next[0].len()
    }

    /// The letter whose trace `i` is trace `map[i]` of the given one.
    pub fn mapped(&self, letter: usize, map: &[usize]) -> usize {
        let width = self.names.len();
        map.iter()
            .enumerate()
            .map(|(trace, image)| (letter >> (image * width) & ((1 << width) - 1)) << (trace * width))
            .sum()
    }

    /// By filling the table of distinguishable pairs.
    pub fn minimal(&self) -> Self {
        let count = self.next.len();
        let mut differ: Vec<Vec<bool>> =
            self.accepting.iter().map(|a| self.accepting.iter().map(|b| a != b).collect()).collect();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (a, b) in (0..count).flat_map(|a| (0..a).map(move |b| (a, b))) {
                if !differ[a][b] && self.next[a].iter().zip(&self.next[b]).any(|(&c, &d)| differ[c][d]) {
                    (differ[a][b], differ[b][a], changed) = (true, true, true);
                }
            }
        }
        let least: Vec<usize> =
            differ.iter().map(|row| row.iter().position(|&differs| !differs).unwrap()).collect();
        Self::explore(
            &self.names,
            self.arity,
            0,
            |&state, letter| least[self.next[state][letter]],
            |&state| self.accepting[state],
        )
    }

    /// Accepts from the states where no infinite run avoids the accepting ones, and for ever after.
    pub fn tightened(&self) -> Self {
        let mut doomed = self.accepting.clone();
        for _ in 0..doomed.len() {
            doomed = (0..doomed.len())
                .map(|state| doomed[state] || self.next[state].iter().all(|&next| doomed[next]))
                .collect();
        }
        let step =
            |&state: &usize, letter: usize| if doomed[state] { state } else { self.next[state][letter] };
        Self::explore(&self.names, self.arity, 0, step, |&state| doomed[state]).minimal()
    }

    /// Accepts a tuple of `arity` traces if this accepts it under one of the maps.
    pub fn under_any(&self, maps: &[Vec<usize>], arity: usize, settle: fn(&Self) -> Self) -> Self {
        let none = Self::explore(&self.names, arity, (), |(), _| (), |()| false);
        maps.iter().fold(none, |all, map| {
            let step = |&(a, b): &(usize, usize), letter: usize| {
                (all.next[a][letter], self.next[b][self.mapped(letter, map)])
            };
            settle(&Self::explore(&self.names, arity, (0, 0), step, |&(a, b)| {
                all.accepting[a] || self.accepting[b]
            }))
        })
    }

    /// The automaton of the property at this arity.
    pub fn at_arity(&self, arity: usize) -> Self {
        self.tightened().under_any(&tuples(arity, self.arity), arity, Self::tightened)
    }

    pub fn canonical(&self) -> Self {
        let full = self.at_arity(self.arity);
        (1..self.arity)
            .map(|arity| self.at_arity(arity))
            .find(|lower| lower.at_arity(self.arity) == full)
            .unwrap_or(full)
    }

    /// The names on whose value some transition depends.
    pub fn relevant_names(&self) -> BTreeSet<&str> {
        let matters = |bit: usize| {
            self.next.iter().any(|row| (0..row.len()).any(|letter| row[letter] != row[letter ^ 1 << bit]))
        };
        (0..self.names.len() * self.arity)
            .filter(|&bit| matters(bit))
            .map(|bit| &*self.names[bit % self.names.len()])
            .collect()
    }

    /// Whether it accepts the tuple however the shorter traces are filled up.
    pub fn accepts(&self, tuple: &TraceSet) -> bool {
        assert_eq!(tuple.traces().len(), self.arity);
        let fits = |letter: usize, step: usize| {
            let agrees = |trace: usize, (at, name): (usize, &String)| {
                tuple.holds(trace, step, name) == (letter >> (trace * self.names.len() + at) & 1 == 1)
            };
            let known =
                tuple.traces().iter().map(Trace::len).enumerate().filter(|&(_, length)| step < length);
            known.into_iter().all(|(trace, _)| self.names.iter().enumerate().all(|name| agrees(trace, name)))
        };
        let reached = (0..tuple.step_count()).fold(BTreeSet::from([0]), |states, step| {
            let letters = (0..self.letters()).filter(|&letter| fits(letter, step));
            letters.flat_map(|letter| states.iter().map(move |&state| self.next[state][letter])).collect()
        });
        reached.iter().all(|&state| self.accepting[state])
    }

    /// The length of a shortest word that this accepts and `other` does not.
    pub fn shortest_outside(&self, other: &Self) -> Option<usize> {
        let step = |&(a, b): &(usize, usize), letter: usize| (self.next[a][letter], other.next[b][letter]);
        let pairs = Self::explore(&self.names, self.arity, (0, 0), step, |&(a, b)| {
            self.accepting[a] && !other.accepting[b]
        });
        let grow = |states: &BTreeSet<usize>| {
            Some(states.iter().flat_map(|&state| &pairs.next[state]).copied().collect())
        };
        let mut rings = std::iter::successors(Some(BTreeSet::from([0])), grow).take(pairs.next.len());
        rings.position(|states| states.iter().any(|&state| pairs.accepting[state]))
    }
}

pub fn names_of(formula: &Formula) -> Vec<String> {
    formula.propositions().iter().map(|(_, name)| name.to_owned()).collect()
}
