//! Finds the sets of traces on which the parts of a policy fail only together.
//!
//! Each part has its own monitor, so what is left are sets that every part could still accept, but not in the same
//! way. Parts that share no proposition choose their ways independently, so only a group that is linked by shared
//! propositions can fail together. For most groups one letter shows that they never do:
//!
//! - If some step keeps every part alive in any state when all traces take it, then traces of one length can go on
//!   with it for ever.
//! - If every step does, the shorter of two traces can first copy the longer.
//!
//! Otherwise the tuples are run, with a trace that has ended copying the longest. The product of the automata is never
//! built: only the states that the log reaches are looked at. Such a state is fine if a known [escape](super::escape)
//! saves it. If none does, [`Spec::membership`] decides exactly, and its extension becomes a new escape. A prefix of
//! what is not bad is not bad, so for traces that are all there only the last step is looked at.

use ksafe_core::{Formula, Heuristic, Limit, Limits, Propositions, Result, StateId, Trace, TraceSet};
use ksafe_symbolic::Membership;
use rustc_hash::FxHashMap;

use super::escape::{Escape, Harmless, Runner, unrolled};
use super::pieces::Piece;
use super::violation::Violation;
use crate::Spec;

/// Each escape that fails is tried again for each tuple, so only the latest are kept.
const MOST_ESCAPES: usize = 256;

/// A set of traces, with the state of each run after some steps.
struct Tuple {
    traces: Vec<usize>,
    steps: usize,
    states: Vec<StateId>,
}

pub(super) struct Joint {
    spec: Spec,
    propositions: Propositions,
    arity: usize,
    runners: Vec<Runner>,
    /// Each runner on each choice of as many positions of a tuple as it reads.
    runs: Vec<(usize, Vec<usize>)>,
    /// Whether traces of one length never fail together.
    needs_uneven: bool,
    escapes: Vec<Escape>,
    /// The traces that are finished, and the least and the greatest of their lengths.
    earlier: Vec<usize>,
    lengths: (usize, usize),
    /// The tuples of the trace that is being fed, once one of them was needed.
    open: Vec<Tuple>,
    decided: usize,
}

/// The lists of `length` numbers below `count` that rise by at least `rise`.
fn rising(count: usize, length: usize, rise: usize) -> impl Iterator<Item = Vec<usize>> {
    let first: Vec<usize> = (0..length).map(|at| at * rise).collect();
    std::iter::successors(
        Some(first).filter(|first| first.iter().all(|&number| number < count)),
        move |list| {
            let last = (0..length).rfind(|&at| list[at] + (length - 1 - at) * rise + 1 < count)?;
            Some(
                (0..length)
                    .map(|at| if at < last { list[at] } else { list[last] + 1 + (at - last) * rise })
                    .collect(),
            )
        },
    )
}

/// The pieces that are linked by shared propositions.
fn groups(pieces: &[Piece]) -> Vec<Vec<&Piece>> {
    let (mut groups, mut of_name) = (Vec::<Vec<&Piece>>::new(), FxHashMap::default());
    for piece in pieces.iter().filter(|piece| piece.is_exact && piece.part.is_some()) {
        let linked: Vec<usize> =
            piece.needs().iter().filter_map(|(_, name)| of_name.get(name).copied()).collect();
        let mut group: Vec<&Piece> =
            linked.into_iter().flat_map(|other| std::mem::take(&mut groups[other])).collect();
        group.push(piece);
        of_name.extend(
            group.iter().flat_map(|piece| piece.needs().iter()).map(|(_, name)| (name, groups.len())),
        );
        groups.push(group);
    }
    groups.retain(|group| !group.is_empty());
    groups
}

impl Joint {
    /// One for each group of pieces that may fail only together, on sets of `arity` traces over these propositions.
    pub fn all(
        pieces: &[Piece],
        arity: usize,
        propositions: &Propositions,
        limits: &Limits,
    ) -> Result<Vec<Self>> {
        let mut all = Vec::new();
        for group in groups(pieces) {
            let arity = if group.iter().all(|piece| piece.automaton.arity() == 1) { 1 } else { arity };
            if matches!(group[..], [only] if only.automaton.arity() == arity) {
                continue;
            }
            let runner = |piece: &&Piece| {
                let props = piece.needs().iter().filter_map(|(_, name)| propositions.get(name)).collect();
                Runner { dfa: piece.automaton.dfa().clone(), props }
            };
            let runners: Vec<Runner> = group.iter().map(runner).collect();
            let harmless = match limits.uses(Heuristic::COMMON_ESCAPE) {
                true => Harmless::among(&runners, limits)?,
                false => Harmless::NoneKnown,
            };
            let never_fails = matches!((harmless, arity), (Harmless::All, ..=2) | (Harmless::Some, 1));
            limits.tell(|| {
                let when = match harmless {
                    _ if never_fails => "never fail only together",
                    Harmless::NoneKnown => "are judged together on every tuple",
                    _ => "are judged together on traces of different lengths",
                };
                format!("monitor: {} parts that share signals {when}", group.len())
            });
            if never_fails {
                continue;
            }
            let on_positions = |(number, runner): (usize, &Runner)| {
                rising(arity, runner.dfa.arity(), 1).map(move |positions| (number, positions))
            };
            let formulas = group.iter().filter_map(|piece| piece.part.as_ref()).map(|(_, formula)| formula);
            all.push(Self {
                spec: Formula::conjunction(formulas)?.into(),
                propositions: propositions.clone(),
                arity,
                runs: runners.iter().enumerate().flat_map(on_positions).collect(),
                runners,
                needs_uneven: harmless != Harmless::NoneKnown,
                escapes: Vec::new(),
                earlier: Vec::new(),
                lengths: (usize::MAX, 0),
                open: Vec::new(),
                decided: 0,
            });
        }
        Ok(all)
    }

    /// The tuples of a trace with the finished ones.
    fn tuples(&self, trace: usize) -> impl Iterator<Item = Tuple> + use<> {
        let all: Vec<usize> = self.earlier.iter().copied().chain([trace]).collect();
        // More traces are bad no later, so only the largest sets matter.
        let (size, arity) = (self.arity.min(all.len()), self.arity);
        let states: Vec<StateId> =
            self.runs.iter().map(|(runner, _)| self.runners[*runner].dfa.initial()).collect();
        rising(all.len() - 1, size - 1, 1).map(move |partners| {
            let traces = partners.into_iter().map(|partner| all[partner]).chain(std::iter::repeat(trace));
            Tuple { traces: traces.take(arity).collect(), steps: 0, states: states.clone() }
        })
    }

    /// Judges the last trace, which may go on, with the others cut to its length.
    pub fn after_step(&mut self, traces: &[Trace], limits: &Limits) -> Result<Option<Violation>> {
        let steps = traces.last().map_or(0, Trace::len);
        if self.needs_uneven && steps <= self.lengths.0 {
            return Ok(None);
        }
        let mut open = std::mem::take(&mut self.open);
        if open.is_empty() {
            for tuple in self.tuples(traces.len() - 1) {
                limits.admit(
                    Limit::Memory,
                    open.len() * (size_of::<Tuple>() + size_of_val(&tuple.states[..])),
                )?;
                open.push(tuple);
            }
        }
        for tuple in &mut open {
            if self.is_bad(tuple, traces, steps, limits)? {
                return self.violation(tuple, traces, steps, limits).map(Some);
            }
        }
        self.open = open;
        Ok(None)
    }

    /// Judges a trace that has ended with all that the earlier ones have, up to `horizon` steps.
    pub fn after_trace(
        &mut self,
        trace: usize,
        traces: &[Trace],
        mut horizon: usize,
        limits: &Limits,
    ) -> Result<Option<Violation>> {
        let (length, mut found) = (traces[trace].len(), None);
        self.open.clear();
        if !self.needs_uneven || self.lengths.0.min(length) < self.lengths.1.max(length).min(horizon) {
            for mut tuple in self.tuples(trace) {
                let steps =
                    tuple.traces.iter().map(|&trace| traces[trace].len()).max().unwrap_or(0).min(horizon);
                if self.is_bad(&mut tuple, traces, steps, limits)? {
                    let violation = self.violation(&tuple, traces, steps, limits)?;
                    let earlier = violation.position().checked_sub(1);
                    found = Some(violation);
                    let Some(earlier) = earlier else { break };
                    horizon = earlier;
                }
            }
        }
        self.earlier.push(trace);
        self.lengths = (self.lengths.0.min(length), self.lengths.1.max(length));
        Ok(found)
    }

    /// Takes the last trace out again.
    pub fn forget(&mut self, trace: usize) {
        self.open.clear();
        self.earlier.pop_if(|last| *last == trace);
    }

    pub fn tell_cost(&self, limits: &Limits) {
        limits.tell(|| format!("monitor: {} states of a product had to be decided", self.decided));
    }

    fn run<'s>(&self, tuple: &mut Tuple, steps: usize, letter: impl Fn(usize, usize) -> &'s [u64]) {
        for ((runner, positions), state) in self.runs.iter().zip(&mut tuple.states) {
            let runner = &self.runners[*runner];
            *state = (tuple.steps..steps)
                .fold(*state, |state, step| runner.step(state, |trace| letter(positions[trace], step)));
        }
        tuple.steps = steps;
    }

    /// Whether the traces of a tuple, cut to so many steps, are a bad prefix.
    fn is_bad(&mut self, tuple: &mut Tuple, traces: &[Trace], steps: usize, limits: &Limits) -> Result<bool> {
        let members: Vec<&Trace> = tuple.traces.iter().map(|&trace| &traces[trace]).collect();
        if self.needs_uneven && members.iter().all(|member| member.len() >= steps) {
            return Ok(false);
        }
        limits.check()?;
        let longest = members.iter().max_by_key(|member| member.len());
        self.run(tuple, steps, |position, step| {
            members[position].step(step).or_else(|| longest?.step(step)).unwrap_or_default()
        });
        let mut states = self.runs.iter().zip(&tuple.states);
        if self.needs_uneven
            && states.all(|((runner, _), &state)| !self.runners[*runner].dfa.is_accepting(state))
        {
            return Ok(false);
        }
        let saves = |escape: &mut Escape| {
            let mut runs = self.runs.iter().zip(&tuple.states).enumerate();
            runs.all(|(run, ((runner, positions), &state))| {
                escape.saves(run, &self.runners[*runner], positions, state)
            })
        };
        if let Some(useful) = self.escapes.iter_mut().position(saves) {
            self.escapes[..=useful].rotate_right(1);
            return Ok(false);
        }
        self.decided += 1;
        let Membership::Extends { lassos, .. } =
            self.spec.membership(&self.cut(&tuple.traces, traces, steps), limits)?
        else {
            return Ok(true);
        };
        let (loop_start, lassos) =
            (lassos.loop_start().unwrap_or(0), lassos.over(&self.propositions).traces().to_vec());
        (tuple.steps, tuple.states) =
            (0, self.runs.iter().map(|(runner, _)| self.runners[*runner].dfa.initial()).collect());
        self.run(tuple, steps, |position, step| unrolled(&lassos[position], loop_start, step));
        self.escapes.insert(0, Escape::new(&lassos, loop_start, steps, self.propositions.len()));
        self.escapes.truncate(MOST_ESCAPES);
        Ok(false)
    }

    fn cut(&self, numbers: &[usize], traces: &[Trace], steps: usize) -> TraceSet {
        let cut = |&number: &usize| {
            let mut trace = Trace::new(self.propositions.len());
            traces[number].steps().take(steps).for_each(|step| trace.push(step));
            trace
        };
        TraceSet::new(self.propositions.clone(), numbers.iter().map(cut).collect())
    }

    /// The earliest violation of a tuple that is bad after so many steps, with no trace that it can do without.
    fn violation(&self, tuple: &Tuple, traces: &[Trace], steps: usize, limits: &Limits) -> Result<Violation> {
        let are_bad = |numbers: &[usize], steps| {
            self.spec.membership(&self.cut(numbers, traces, steps), limits).map(|answer| answer.is_bad())
        };
        let (mut numbers, mut fine, mut bad) = (tuple.traces.clone(), 0, steps);
        numbers.dedup();
        while fine < bad {
            let middle = fine.midpoint(bad);
            if are_bad(&numbers, middle)? { bad = middle } else { fine = middle + 1 }
        }
        for place in (0..numbers.len()).rev() {
            let others = [&numbers[..place], &numbers[place + 1..]].concat();
            if are_bad(&others, bad)? {
                numbers = others;
            }
        }
        let witness = self.cut(&numbers, traces, bad);
        Ok(Violation::of_traces(numbers, bad, witness))
    }
}
