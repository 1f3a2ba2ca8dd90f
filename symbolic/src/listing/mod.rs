//! An automaton with its guards spelled out: what the text, the JSON and the pictures all show.
//!
//! Every choice here shows in users' snapshots, and is part of the format's version.

mod names;
mod spelling;
mod text;

use std::ops::Range;

use ksafe_core::{Acceptance, Error, ErrorKind, Limit, Limits, Propositions, Result, StateId, admit_saving};
use rustc_hash::FxHashMap;
pub use spelling::Spelling;
use spelling::Spellings;

use crate::describe::{Description, Phrase, PhraseId};
use crate::dfa::Dfa;
use crate::nfa::Nfa;
use crate::parallel;

/// About how many edges one task prints. Their text should fit the processor's cache.
const TASK: usize = 1 << 12;

/// When an edge is taken.
pub enum Label<'a> {
    /// On these letters.
    When(Spelling<'a>),
    /// On the letters that the state's other edges leave.
    Otherwise,
    /// On all letters.
    Always,
}

impl Label<'_> {
    /// All of it on one line.
    pub fn line(&self) -> String {
        match self {
            Self::When(guard) => guard.line(),
            Self::Otherwise => "otherwise".to_owned(),
            Self::Always => "always".to_owned(),
        }
    }
}

/// What a state is shown as. Only a canonical automaton has named sinks, and it has no other accepting state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    /// Nothing special.
    Open,
    /// The words that end here are accepted.
    Accepting,
    /// The accepting sink.
    Violated,
    /// The other sink.
    Safe,
}

impl Standing {
    /// What is written after the state's number, with its blank.
    pub fn suffix(self) -> &'static str {
        match self {
            Self::Open => "",
            Self::Accepting => " accepting",
            Self::Violated => " violated",
            Self::Safe => " safe",
        }
    }

    /// Whether the words that end in it are accepted.
    pub fn is_accepting(self) -> bool {
        matches!(self, Self::Accepting | Self::Violated)
    }

    /// Whether it is one of the two sinks, which list no edges.
    pub fn is_named_sink(self) -> bool {
        matches!(self, Self::Violated | Self::Safe)
    }

    fn plain(accepting: bool) -> Self {
        if accepting { Self::Accepting } else { Self::Open }
    }
}

/// Each has a word in the first line of the text.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Canonical,
    Dfa,
    Nfa,
    Monitor,
}

/// What is known of an automaton before its guards are spelled.
struct Frame {
    kind: Kind,
    arity: usize,
    propositions: Propositions,
    standings: Vec<Standing>,
    initial: Vec<StateId>,
}

/// An automaton with its guards spelled out.
pub struct Listing {
    frame: Frame,
    description: Description,
    /// By phrase, how many atoms it takes to write it out.
    atoms: Vec<u64>,
    spellings: Spellings,
    /// The states, cut into tasks.
    tasks: Vec<Range<usize>>,
}

impl Listing {
    /// Of a canonical automaton that is [stably numbered](Dfa::stably_numbered).
    pub fn of_canonical(dfa: &Dfa, limits: &Limits) -> Result<Self> {
        let standing = |state| match (dfa.is_sink(state), dfa.is_accepting(state)) {
            (false, _) => Standing::Open,
            (true, true) => Standing::Violated,
            (true, false) => Standing::Safe,
        };
        Self::deterministic(Kind::Canonical, dfa, dfa.states().map(standing).collect(), limits)
    }

    /// Of any deterministic automaton. Its states are numbered stably first.
    pub fn of_dfa(dfa: &Dfa, limits: &Limits) -> Result<Self> {
        let dfa = &dfa.stably_numbered();
        Self::deterministic(
            Kind::Dfa,
            dfa,
            dfa.states().map(|state| Standing::plain(dfa.is_accepting(state))).collect(),
            limits,
        )
    }

    fn deterministic(kind: Kind, dfa: &Dfa, standings: Vec<Standing>, limits: &Limits) -> Result<Self> {
        let (arity, propositions, initial) = (dfa.arity(), dfa.propositions().clone(), vec![dfa.initial()]);
        admit_saving(&propositions)?;
        Self::new(Frame { kind, arity, propositions, standings, initial }, dfa.describe(limits)?, limits)
    }

    /// Of any automaton, with its states as they are.
    pub fn of_nfa(nfa: &Nfa, limits: &Limits) -> Result<Self> {
        let ((description, propositions), graph) = (nfa.describe(limits)?, nfa.graph());
        let kind = if graph.acceptance() == Acceptance::NoRun { Kind::Monitor } else { Kind::Nfa };
        let standings = graph
            .accepting()
            .iter()
            .map(|&accepting| Standing::plain(accepting && kind == Kind::Nfa))
            .collect();
        Self::new(
            Frame { kind, arity: nfa.arity(), propositions, standings, initial: nfa.starts() },
            description,
            limits,
        )
    }

    fn new(frame: Frame, description: Description, limits: &Limits) -> Result<Self> {
        let mut atoms: Vec<u64> = Vec::new();
        for phrase in description.phrases() {
            let below = phrase
                .operands()
                .iter()
                .fold(0_u64, |sum, &operand| sum.saturating_add(atoms[operand as usize]));
            atoms.push(below.max(1));
        }
        let (mut tasks, mut start, mut edges) = (Vec::new(), 0, 0);
        for state in (0..frame.standings.len()).map(StateId::new) {
            edges += description.edges(state).len();
            if edges >= TASK || state.index() + 1 == frame.standings.len() {
                tasks.push(start..state.index() + 1);
                (start, edges) = (state.index() + 1, 0);
            }
        }
        let listing = Self { frame, description, atoms, spellings: Spellings::default(), tasks };
        let written = parallel::map_tasks(listing.tasks.clone(), |task| listing.written(task, limits));
        let written: Vec<Vec<PhraseId>> = written.into_iter().collect::<Result<_>>()?;
        let guards = written.into_iter().flatten();
        let spellings =
            Spellings::new(listing.description.phrases(), guards, listing.propositions(), limits)?;
        Ok(Self { spellings, ..listing })
    }

    /// The number of traces in a tuple.
    pub fn arity(&self) -> usize {
        self.frame.arity
    }

    /// The propositions.
    pub fn propositions(&self) -> &Propositions {
        &self.frame.propositions
    }

    /// What each state is shown as.
    pub fn standings(&self) -> &[Standing] {
        &self.frame.standings
    }

    /// The states that runs start in, in order.
    pub fn initial(&self) -> &[StateId] {
        &self.frame.initial
    }

    /// Whether the words with no run are the accepted ones.
    pub fn is_monitor(&self) -> bool {
        self.frame.kind == Kind::Monitor
    }

    /// What `$1`, `$2` and so on stand for.
    pub fn definitions(&self) -> impl ExactSizeIterator<Item = Spelling<'_>> {
        self.spellings.definitions()
    }

    /// The target of the longest guard, which is written as `otherwise`. Among equals that is the
    /// violation, so the rest reads as the policy. Without determinism, only a lone edge on all letters is left out.
    fn otherwise(&self, state: StateId) -> Option<StateId> {
        let mut edges = self.description.edges(state);
        if matches!(self.frame.kind, Kind::Nfa | Kind::Monitor) {
            let is_true = |guard: PhraseId| self.description.phrases()[guard as usize] == Phrase::True;
            let only = edges.next().filter(|_| edges.len() == 0);
            return only.filter(|edge| edge.guard.is_some_and(is_true)).map(|edge| edge.target);
        }
        let length =
            |guard: Option<PhraseId>| (guard.is_none(), guard.map(|guard| self.atoms[guard as usize]));
        let longest = edges
            .max_by_key(|edge| (length(edge.guard), self.standings()[edge.target.index()].is_accepting()));
        longest.map(|edge| edge.target)
    }

    /// The edges of a state by target, with `otherwise` last. A named sink has none.
    pub fn edges(&self, state: StateId) -> impl Iterator<Item = (Label<'_>, StateId)> {
        let (all, otherwise) = (self.description.edges(state), self.otherwise(state));
        let last =
            otherwise.map(|target| (if all.len() == 1 { Label::Always } else { Label::Otherwise }, target));
        let spelled = all
            .filter(move |edge| Some(edge.target) != otherwise)
            .filter_map(|edge| Some((Label::When(self.spellings.of(edge.guard?)?), edge.target)));
        spelled.chain(last.filter(|_| !self.standings()[state.index()].is_named_sink()))
    }

    /// The guards that one task's states write, in order. Only the first two uses of each matter.
    fn written(&self, task: Range<usize>, limits: &Limits) -> Result<Vec<PhraseId>> {
        let (mut written, mut uses) = (Vec::new(), FxHashMap::default());
        for state in task.map(StateId::new) {
            let (edges, otherwise) = (self.description.edges(state), self.otherwise(state));
            // A guard that was given up need not be written, if it is surely the longest.
            let longest =
                self.description.given_up().filter(|_| edges.clone().any(|edge| edge.guard.is_none()));
            for edge in edges.filter(|edge| Some(edge.target) != otherwise) {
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
