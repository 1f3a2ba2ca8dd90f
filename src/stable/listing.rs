//! An automaton with its guards spelled out: what the text, the JSON and the pictures all show.
//!
//! Every choice here shows in users' snapshots, and is part of the format's version.

use std::ops::Range;

use ksafe_core::{Error, ErrorKind, Limit, Limits, Result, StateId};
use ksafe_parser::{StateKind, is_composed};
use ksafe_symbolic::{Description, Dfa, PhraseId};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::spelling::{Spelling, Spellings};
use crate::Automaton;

/// About how many edges one task prints. Their text should fit the processor's cache.
const TASK: usize = 1 << 12;

pub(crate) enum Guard<'a> {
    When(Spelling<'a>),
    Otherwise,
    Always,
}

pub(crate) struct Listing<'a> {
    pub dfa: &'a Dfa,
    description: Description,
    /// By phrase, how many atoms it takes to write it out.
    atoms: Vec<u64>,
    spellings: Spellings,
    /// The states, cut into tasks.
    pub tasks: Vec<Range<usize>>,
}

impl<'a> Listing<'a> {
    pub fn new(automaton: &'a Automaton, limits: &Limits) -> Result<Self> {
        let dfa = automaton.dfa();
        // Readers compose accents, so such a file would never load. Only the library can make one.
        if let Some((_, name)) = dfa.propositions().iter().find(|(_, name)| !is_composed(name)) {
            let name = name.escape_default();
            return Err(Error::input(format!(
                "the name \"{name}\" cannot be saved: it is not in Unicode's form NFC"
            )));
        }
        let description = dfa.describe(limits)?;
        let mut atoms: Vec<u64> = Vec::new();
        for phrase in description.phrases() {
            let below = phrase
                .operands()
                .iter()
                .fold(0_u64, |sum, &operand| sum.saturating_add(atoms[operand as usize]));
            atoms.push(below.max(1));
        }
        let (mut tasks, mut start, mut edges) = (Vec::new(), 0, 0);
        for state in dfa.states() {
            edges += description.edges(state).len();
            if edges >= TASK || state.index() + 1 == dfa.state_count() {
                tasks.push(start..state.index() + 1);
                (start, edges) = (state.index() + 1, 0);
            }
        }
        let listing = Self { dfa, description, atoms, spellings: Spellings::default(), tasks };
        let written: Vec<Vec<PhraseId>> = match &listing.tasks[..] {
            [only] => vec![listing.written(only, limits)?],
            tasks => tasks.par_iter().map(|task| listing.written(task, limits)).collect::<Result<_>>()?,
        };
        let guards = written.into_iter().flatten();
        let spellings = Spellings::new(listing.description.phrases(), guards, dfa.propositions(), limits)?;
        Ok(Self { spellings, ..listing })
    }

    pub fn definitions(&self) -> impl ExactSizeIterator<Item = Spelling<'_>> {
        self.spellings.definitions()
    }

    pub fn kind(&self, state: StateId) -> StateKind {
        match (self.dfa.is_sink(state), self.dfa.is_accepting(state)) {
            (false, _) => StateKind::Open,
            (true, true) => StateKind::Violated,
            (true, false) => StateKind::Safe,
        }
    }

    /// The target of the longest guard, which is written as `otherwise`. Among equals that is the
    /// violation, so the rest reads as the policy.
    fn otherwise(&self, state: StateId) -> StateId {
        let length =
            |guard: Option<PhraseId>| (guard.is_none(), guard.map(|guard| self.atoms[guard as usize]));
        let edges = self.description.edges(state);
        let longest = edges.max_by_key(|edge| (length(edge.guard), self.dfa.is_accepting(edge.target)));
        longest.map_or(state, |edge| edge.target)
    }

    /// The edges of a state by target, with `otherwise` last. A sink has none.
    pub fn edges(&self, state: StateId) -> impl Iterator<Item = (Guard<'_>, StateId)> {
        let (all, otherwise) = (self.description.edges(state), self.otherwise(state));
        let last = (if all.len() == 1 { Guard::Always } else { Guard::Otherwise }, otherwise);
        let spelled = all
            .filter(move |edge| edge.target != otherwise)
            .filter_map(|edge| Some((Guard::When(self.spellings.of(edge.guard?)?), edge.target)));
        spelled.chain((!self.dfa.is_sink(state)).then_some(last))
    }

    /// The guards that one task's states write, in order. Only the first two uses of each matter.
    fn written(&self, task: &Range<usize>, limits: &Limits) -> Result<Vec<PhraseId>> {
        let (mut written, mut uses) = (Vec::new(), FxHashMap::default());
        for state in task.clone().map(StateId::new) {
            let (edges, otherwise) = (self.description.edges(state), self.otherwise(state));
            // A guard that was given up need not be written, if it is surely the longest.
            let longest =
                self.description.given_up().filter(|_| edges.clone().any(|edge| edge.guard.is_none()));
            for edge in edges.filter(|edge| edge.target != otherwise) {
                let guard = edge
                    .guard
                    .filter(|&guard| longest.is_none_or(|longest| self.atoms[guard as usize] <= longest));
                let guard = guard.ok_or_else(|| self.refusal(limits))?;
                if *uses.entry(guard).and_modify(|uses| *uses += 1).or_insert(1_usize) <= 2 {
                    written.push(guard);
                }
            }
        }
        Ok(written)
    }

    fn refusal(&self, limits: &Limits) -> Error {
        let error = match self.description.given_up() {
            None => limits.exceeded(Limit::GuardSize),
            Some(_) => Error::new(
                ErrorKind::Limit(Limit::GuardSize),
                format!(
                    "a guard grows too large in the order of its names (set {} to go on up to a size)",
                    limits.setting_name(Limit::GuardSize)
                ),
            ),
        };
        error.with_remark("the HOA format keeps the automaton's own order, and can be read back")
    }
}
