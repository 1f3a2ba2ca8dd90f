//! An automaton with its guards spelled out: what the text, the JSON and the pictures all show.
//!
//! Every choice here shows in users' snapshots, and is part of the format's version.

use ksafe_core::{Error, Limit, Limits, Result, StateId};
use ksafe_parser::{StateKind, is_composed};
use ksafe_symbolic::{Description, Dfa, Phrase, PhraseId};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::TASK;
use super::names::{Comparison, Operand, join_ranges};
use crate::Automaton;

/// A phrase longer than this gets a name, unless it is the whole guard of a single edge.
const SHORT: usize = 72;

/// A phrase as text: operands, and the operator between them.
#[derive(Clone, Default)]
pub(crate) struct Spelling {
    pub pieces: Vec<String>,
    pub operator: &'static str,
    /// Whether it can be an operand without parentheses.
    tight: bool,
}

impl Spelling {
    fn word(text: String) -> Self {
        Self { pieces: vec![text], operator: "", tight: true }
    }

    pub fn len(&self) -> usize {
        self.pieces.iter().map(|piece| piece.len() + 3).sum::<usize>() - 3
    }

    pub fn line(&self) -> String {
        self.pieces.join(&format!(" {} ", self.operator))
    }

    fn operand(&self) -> String {
        if self.tight { self.line() } else { format!("({})", self.line()) }
    }
}

pub(crate) enum Guard<'a> {
    When(&'a Spelling),
    Otherwise,
    Always,
}

pub(crate) struct Listing<'a> {
    pub dfa: &'a Dfa,
    description: Description,
    /// By phrase, how many atoms it takes to write it out.
    atoms: Vec<u64>,
    /// By phrase. A named one has its name here.
    spellings: Vec<Option<Spelling>>,
    pub definitions: Vec<Spelling>,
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
        let spellings = vec![None; atoms.len()];
        let mut listing = Self { dfa, description, atoms, spellings, definitions: Vec::new() };
        listing.spell_all(limits)?;
        Ok(listing)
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
        let spelled = all.filter(move |edge| edge.target != otherwise).filter_map(|edge| {
            Some((Guard::When(self.spellings[edge.guard? as usize].as_ref()?), edge.target))
        });
        spelled.chain((!self.dfa.is_sink(state)).then_some(last))
    }

    /// The guards that one task's states write, in order. Only the first two uses of each matter.
    fn written(&self, task: usize, limits: &Limits) -> Result<Vec<PhraseId>> {
        let (mut written, mut uses) = (Vec::new(), FxHashMap::default());
        for state in self.states_of(task) {
            let otherwise = self.otherwise(state);
            for edge in self.description.edges(state).filter(|edge| edge.target != otherwise) {
                let guard = edge.guard.ok_or_else(|| limits.exceeded(Limit::GuardSize))?;
                if *uses.entry(guard).and_modify(|uses| *uses += 1).or_insert(1_usize) <= 2 {
                    written.push(guard);
                }
            }
        }
        Ok(written)
    }

    pub fn states_of(&self, task: usize) -> impl Iterator<Item = StateId> {
        (task * TASK..self.dfa.state_count().min((task + 1) * TASK)).map(StateId::new)
    }

    /// Spells the phrases in the order of their first use, operands first. Names follow that order.
    fn spell_all(&mut self, limits: &Limits) -> Result<()> {
        let phrases = self.description.phrases();
        let (mut order, mut seen, mut uses) =
            (Vec::new(), vec![false; phrases.len()], vec![0_u8; phrases.len()]);
        let mut todo: Vec<(PhraseId, bool)> = Vec::new();
        let written: Vec<Vec<PhraseId>> = match self.dfa.state_count().div_ceil(TASK) {
            1 => vec![self.written(0, limits)?],
            tasks => {
                (0..tasks).into_par_iter().map(|task| self.written(task, limits)).collect::<Result<_>>()?
            }
        };
        for guard in written.into_iter().flatten() {
            uses[guard as usize] = uses[guard as usize].saturating_add(1);
            todo.push((guard, false));
            while let Some((phrase, operands_done)) = todo.pop() {
                if operands_done {
                    order.push(phrase);
                } else if !std::mem::replace(&mut seen[phrase as usize], true) {
                    todo.push((phrase, true));
                    for operand in self.spelled_operands(phrase).into_iter().rev() {
                        uses[operand as usize] = u8::MAX;
                        todo.push((operand, false));
                    }
                }
            }
        }
        for phrase in order {
            limits.check()?;
            let mut spelling = self.spell(phrase);
            if spelling.len() > SHORT && uses[phrase as usize] > 1 {
                let name = Spelling::word(format!("${}", self.definitions.len() + 1));
                self.definitions.push(std::mem::replace(&mut spelling, name));
            }
            self.spellings[phrase as usize] = Some(spelling);
        }
        Ok(())
    }

    fn operands(&self, phrase: PhraseId) -> Vec<Operand> {
        let phrases = self.description.phrases();
        match &phrases[phrase as usize] {
            Phrase::And(all) => join_ranges(phrases, all, true, self.dfa.propositions()),
            Phrase::Or(all) => join_ranges(phrases, all, false, self.dfa.propositions()),
            _ if Comparison::of(phrases, phrase).is_some() => Vec::new(),
            other => other.operands().iter().map(|&operand| Operand::Phrase(operand)).collect(),
        }
    }

    fn spelled_operands(&self, phrase: PhraseId) -> Vec<PhraseId> {
        let plain = |operand| if let Operand::Phrase(operand) = operand { Some(operand) } else { None };
        self.operands(phrase).into_iter().filter_map(plain).collect()
    }

    fn spell(&self, id: PhraseId) -> Spelling {
        let (phrases, names) = (self.description.phrases(), self.dfa.propositions());
        if let Some(comparison) = Comparison::of(phrases, id) {
            return Spelling::word(comparison.spell(names));
        }
        let phrase = &phrases[id as usize];
        let operator = match phrase {
            Phrase::And(_) => "&",
            Phrase::Or(_) => "|",
            Phrase::Parity(..) => "^",
            _ => "",
        };
        let mut pieces = Vec::new();
        for operand in self.operands(id) {
            match operand {
                Operand::Range(range) => pieces.push(range.spell(names)),
                Operand::Phrase(operand) => match &self.spellings[operand as usize] {
                    Some(inner) if inner.operator == operator && !operator.is_empty() => {
                        pieces.extend_from_slice(&inner.pieces)
                    }
                    inner => pieces.extend(inner.iter().map(Spelling::operand)),
                },
            }
        }
        match *phrase {
            Phrase::True => Spelling::word("true".to_owned()),
            Phrase::Literal(prop, trace, value) => Spelling::word(format!(
                "{}{}_{trace}",
                if value { "" } else { "!" },
                super::names::spell(names.name(prop), 1)
            )),
            Phrase::Ite(_) => Spelling {
                tight: false,
                ..Spelling::word(format!("if {} then {} else {}", pieces[0], pieces[1], pieces[2]))
            },
            Phrase::Parity(_, false) => {
                pieces.push("true".to_owned());
                Spelling { pieces, operator, tight: false }
            }
            _ if pieces.len() == 1 => Spelling::word(pieces.remove(0)),
            _ => Spelling { pieces, operator, tight: false },
        }
    }
}
