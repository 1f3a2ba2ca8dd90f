//! The stable forms: text, JSON and fingerprint. Equal properties give equal bytes.

mod automaton;
mod listing;
mod load;
mod names;
mod spelling;

use std::fmt::Write;

use ksafe_core::{Limit, Limits, Result, StateId};
use ksafe_parser::{STABLE_FORMAT, STABLE_VERSION, StateKind, Stored, StoredEdge, StoredState};
pub(crate) use listing::{Guard, Listing};
pub(crate) use load::load;
use rayon::prelude::*;
use sha2::{Digest, Sha256};
use spelling::Spelling;

/// Longer lines are broken, with one operand on each line so that a change shows as one line.
const WIDTH: usize = 100;

fn push_guard(text: &mut String, guard: Spelling<'_>) {
    guard.push_to(text, if guard.len() + 20 > WIDTH { "\n       " } else { " " });
    text.push('\n');
}

impl Listing<'_> {
    fn header(&self) -> String {
        let (arity, states, names) = (self.dfa.arity(), self.dfa.state_count(), self.dfa.propositions());
        let mut text = format!("{STABLE_FORMAT} {STABLE_VERSION}\narity {arity}\nstates {states}");
        let mut column = WIDTH;
        for bus in names.buses().iter().map(|bus| names::spell(names.name(bus.bits()[0]), bus.bits().len())) {
            if column + 1 + bus.len() > WIDTH {
                text.push_str("\npropositions");
                column = "propositions".len();
            }
            text.extend([" ", &bus]);
            column += 1 + bus.len();
        }
        text.push_str("\n\n");
        for (place, definition) in self.definitions().enumerate() {
            let _ = write!(text, "let ${} = ", place + 1);
            push_guard(&mut text, definition);
        }
        text + if self.definitions().len() == 0 { "" } else { "\n" }
    }

    fn push_state(&self, text: &mut String, state: StateId) {
        let name = |state| match self.kind(state) {
            StateKind::Open => None,
            StateKind::Violated => Some(" violated"),
            StateKind::Safe => Some(" safe"),
        };
        let start = if state == self.dfa.initial() { " start" } else { "" };
        let mut number = itoa::Buffer::new();
        text.extend(["state ", number.format(state.index()), start, name(state).unwrap_or(""), "\n"]);
        for (guard, target) in self.edges(state) {
            match name(target) {
                Some(sink) => text.extend(["  ->", sink]),
                None => text.extend(["  -> ", number.format(target.index())]),
            }
            match guard {
                Guard::Always => text.push_str(" always\n"),
                Guard::Otherwise => text.push_str(" otherwise\n"),
                Guard::When(guard) => {
                    text.push_str(" when ");
                    push_guard(text, guard);
                }
            }
        }
    }

    /// Passes the text to `emit` piece by piece, and returns the fingerprint, which ends it.
    pub fn write_text(&self, limits: &Limits, mut emit: impl FnMut(&str) -> Result<()>) -> Result<String> {
        let print = |task: usize| {
            let mut text = String::new();
            self.tasks[task].clone().map(StateId::new).for_each(|state| self.push_state(&mut text, state));
            text
        };
        let (mut hash, mut printed) = (Sha256::new(), vec![self.header()]);
        let mut tasks = 0..self.tasks.len();
        // While one batch is hashed and written, the next is printed.
        while !printed.is_empty() {
            let batch: Vec<usize> = tasks.by_ref().take(8).collect();
            let mut next = Vec::new();
            let mut consume = || {
                printed.iter().try_for_each(|piece| {
                    hash.update(piece);
                    emit(piece)
                })
            };
            if self.tasks.len() == 1 {
                consume()?;
                next.extend(batch.into_iter().map(print));
            } else {
                rayon::in_place_scope(|scope| {
                    scope.spawn(|_| next = batch.into_par_iter().with_max_len(1).map(print).collect());
                    consume()
                })?;
            }
            printed = next;
            limits.check()?;
        }
        let digits: String = hash.finalize()[..16].iter().map(|byte| format!("{byte:02x}")).collect();
        let fingerprint = format!("ksafe{STABLE_VERSION}-{digits}");
        emit(&format!("\nfingerprint {fingerprint}\n"))?;
        Ok(fingerprint)
    }

    pub fn text(&self, limits: &Limits) -> Result<String> {
        let mut text = String::new();
        self.write_text(limits, |piece| {
            text.push_str(piece);
            limits.admit(Limit::Memory, text.len())
        })?;
        Ok(text)
    }

    pub fn fingerprint(&self, limits: &Limits) -> Result<String> {
        self.write_text(limits, |_| Ok(()))
    }

    pub fn stored(&self, limits: &Limits) -> Result<Stored> {
        let mut bytes = 0;
        let fingerprint = self.write_text(limits, |piece| {
            bytes += 3 * piece.len();
            limits.admit(Limit::Memory, bytes)
        })?;
        let edge =
            |(guard, target): (Guard<'_>, StateId)| StoredEdge { to: target.index(), when: guard.line() };
        let state =
            |state| StoredState { kind: self.kind(state), edges: self.edges(state).map(edge).collect() };
        let names = self.dfa.propositions();
        Ok(Stored {
            format: STABLE_FORMAT.to_owned(),
            version: STABLE_VERSION,
            arity: self.dfa.arity(),
            propositions: names.by_name().into_iter().map(|prop| names.name(prop).to_owned()).collect(),
            definitions: self.definitions().map(Spelling::line).collect(),
            states: self.dfa.states().map(state).collect(),
            fingerprint,
        })
    }
}

impl Guard<'_> {
    pub fn line(&self) -> String {
        match self {
            Self::When(guard) => guard.line(),
            Self::Otherwise => "otherwise".to_owned(),
            Self::Always => "always".to_owned(),
        }
    }
}
