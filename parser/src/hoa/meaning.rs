//! What an automaton's acceptance says about bad prefixes.
//!
//! HOA does not say whether the accepted words are the good ones or the bad ones, and some automata make
//! sense both ways: one whose marked state is a sink accepts the violations of `G !a`, and also the
//! words that satisfy a bounded formula. So the reading is the user's choice, and is always reported.

use ksafe_core::{Acceptance, Graph, Limits, Result, TermId};
use rustc_hash::FxHashSet;

use super::body::Body;
use super::header::Condition;
use crate::cursor::Cursor;
use crate::options::{HoaWords, ParseOptions};

/// Finds the first list of a graph's guards that leaves some letter out. That takes a solver, which this
/// crate does not have.
pub type GapFinder = fn(&Graph, &[Vec<TermId>], &Limits) -> Result<Option<usize>>;

pub(super) struct Meaning {
    pub acceptance: Acceptance,
    pub words: HoaWords,
    /// What was taken to be meant, for the user to see.
    pub note: String,
}

const AS_MONITOR: &str =
    "the HOA automaton is read as a monitor: it accepts the good words, and having no run is the violation";
const AS_FINITE: &str = "the HOA automaton is read as a finite automaton that accepts bad prefixes: its marked states are violations";
const AS_GOOD: &str =
    "the HOA automaton is read as accepting the good words: a tuple that it rejects is a violation";
const AS_BAD: &str = "the HOA automaton is read as accepting the bad words: its marked states are violations";
const GOOD_WORDS: &str = "ParseOptions::with_hoa_words(HoaWords::Good)";

fn as_bad_by_default(limits: &Limits) -> String {
    let option = limits.option_name(GOOD_WORDS);
    format!("{AS_BAD}; if it was translated from the policy itself, and not from its negation, add {option}")
}

fn ways_out(limits: &Limits) -> String {
    let [good, finite] =
        [GOOD_WORDS, "ParseOptions::with_finite_hoa"].map(|option| limits.option_name(option));
    format!(
        "ksafe takes a monitor (`Acceptance: 0 t`) or a Büchi automaton whose marked states loop on every letter; \
         {good} reads a Büchi automaton of the policy itself, and {finite} reads the marked states as the final \
         states of a finite automaton"
    )
}

impl Body<'_, '_> {
    /// Decides how the automaton is read. It may drop edges that no accepting run takes.
    pub fn meaning(
        &mut self,
        cursor: &Cursor<'_>,
        options: &ParseOptions,
        first_gap: GapFinder,
        limits: &Limits,
    ) -> Result<Meaning> {
        let chosen = options.hoa_words.filter(|_| !self.header.is_ours);
        let refuse = |reason: &str| cursor.unsupported_at(self.header.condition_offset, reason);
        let (acceptance, words, note) = match (self.header.condition, chosen, self.first_marked_edge) {
            (Condition::All, Some(HoaWords::Bad), _) => {
                return Err(refuse(
                    "a monitor (`Acceptance: 0 t`) can only accept the good words of a safety property",
                ));
            }
            (Condition::All, ..) => (Acceptance::NoRun, HoaWords::Good, AS_MONITOR),
            (.., Some(offset)) => {
                let reason = "this edge is marked, but only states can be; Spot's option `-S` moves the marks to states";
                return Err(cursor.unsupported_at(offset, reason));
            }
            (_, Some(HoaWords::Good), _) if options.finite_hoa => {
                return Err(refuse(
                    "a finite automaton is read as accepting bad prefixes, and not the good words",
                ));
            }
            _ if options.finite_hoa || self.header.is_finite => (Acceptance::Final, HoaWords::Bad, AS_FINITE),
            (Condition::Other, ..) => {
                return Err(refuse("this acceptance could mean two things").with_remark(ways_out(limits)));
            }
            (Condition::Buchi, Some(HoaWords::Good), _) => {
                self.trim_to_monitor(cursor)?;
                (Acceptance::NoRun, HoaWords::Good, AS_GOOD)
            }
            (Condition::Buchi, Some(HoaWords::Bad) | None, _) => {
                self.admit_marked_sinks(cursor, first_gap, limits)?;
                (Acceptance::Final, HoaWords::Bad, AS_BAD)
            }
        };
        let note =
            if note == AS_BAD && chosen.is_none() { as_bad_by_default(limits) } else { note.to_owned() };
        Ok(Meaning { acceptance, words, note })
    }

    /// Fails unless reaching a marked state is the same as being accepted.
    fn admit_marked_sinks(&self, cursor: &Cursor<'_>, first_gap: GapFinder, limits: &Limits) -> Result<()> {
        let mut distinct = FxHashSet::default();
        let loops = self.states.iter().filter(|state| state.marked).map(|state| {
            let edges = self.edges[state.edges.clone()].iter();
            (state, edges.filter(|edge| edge.1 == state.number).map(|edge| edge.0).collect::<Vec<_>>())
        });
        let (states, loops): (Vec<_>, Vec<_>) =
            loops.filter(|(_, labels)| distinct.insert(labels.clone())).unzip();
        let Some(state) = first_gap(&self.labels.graph, &loops, limits)?.map(|place| states[place]) else {
            return Ok(());
        };
        let reason = format!("the marked state {} does not loop on every letter", state.number);
        Err(cursor.unsupported_at(state.offset, reason).with_remark(ways_out(limits)))
    }

    /// Makes having an infinite run the same as being accepted, or fails.
    ///
    /// States from which no mark can be reached lose their edges, which changes no accepting run. If every
    /// cycle that is left has a mark, every infinite run is accepting. And by König's lemma, a word has no
    /// infinite run exactly when some prefix has no run.
    fn trim_to_monitor(&mut self, cursor: &Cursor<'_>) -> Result<()> {
        let count = self.states.len();
        let mut sources = vec![Vec::new(); count];
        for (source, state) in self.states.iter().enumerate() {
            let targets = self.edges[state.edges.clone()].iter().filter_map(|edge| self.place(edge.1));
            targets.for_each(|target| sources[target].push(source));
        }
        let mut hopeful: Vec<bool> = self.states.iter().map(|state| state.marked).collect();
        let mut todo: Vec<usize> = (0..count).filter(|&state| hopeful[state]).collect();
        while let Some(state) = todo.pop() {
            todo.extend(
                sources[state].iter().filter(|&&source| !std::mem::replace(&mut hopeful[source], true)),
            );
        }
        // Peel off the waiting states that lead to no other waiting state. Any that stay can wait for ever.
        let is_waiting = |state: usize| hopeful[state] && !self.states[state].marked;
        let mut ways_on = vec![0; count];
        (0..count)
            .filter(|&state| is_waiting(state))
            .flat_map(|state| &sources[state])
            .for_each(|&source| ways_on[source] += 1);
        todo.extend((0..count).filter(|&state| is_waiting(state) && ways_on[state] == 0));
        while let Some(state) = todo.pop() {
            for &source in &sources[state] {
                ways_on[source] -= 1;
                todo.extend((is_waiting(source) && ways_on[source] == 0).then_some(source));
            }
        }
        if let Some(state) =
            (0..count).find(|&state| is_waiting(state) && ways_on[state] > 0).map(|state| &self.states[state])
        {
            let reason = format!(
                "a run can go on for ever from state {} without a mark, so the good words may not be a safety property",
                state.number
            );
            return Err(cursor
                .unsupported_at(state.offset, reason)
                .with_remark("give ksafe the formula, or the monitor that Spot's option `-M` makes"));
        }
        self.states
            .iter_mut()
            .zip(hopeful)
            .filter(|(_, hopeful)| !hopeful)
            .for_each(|(state, _)| state.edges = 0..0);
        Ok(())
    }
}
