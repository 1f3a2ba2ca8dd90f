//! A listing as text: the stable text of a canonical automaton, and what other automata display as.

use std::fmt::{self, Write};

use ksafe_core::{Limit, Limits, Result, StateId};
use rayon::prelude::*;
use sha2::{Digest, Sha256};

use super::spelling::Spelling;
use super::{Kind, Label, Listing, names};
use crate::dfa::Dfa;
use crate::nfa::Nfa;

/// The version of the text that is written.
const VERSION: usize = 1;

/// Longer lines are broken, with one operand on each line so that a change shows as one line.
const WIDTH: usize = 100;

fn push_guard(text: &mut String, guard: Spelling<'_>) {
    guard.push_to(text, if guard.len() + 20 > WIDTH { "\n       " } else { " " });
    text.push('\n');
}

impl Listing {
    fn header(&self) -> String {
        let (arity, states, names) = (self.arity(), self.standings().len(), self.propositions());
        let kind = match self.frame.kind {
            Kind::Canonical => "automaton",
            Kind::Dfa => "dfa",
            Kind::Nfa => "nfa",
            Kind::Monitor => "monitor",
        };
        let mut text = format!("ksafe {kind} {VERSION}\narity {arity}\nstates {states}");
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
        let start = if self.initial().binary_search(&state).is_ok() { " start" } else { "" };
        let mut number = itoa::Buffer::new();
        text.extend([
            "state ",
            number.format(state.index()),
            start,
            self.standings()[state.index()].suffix(),
            "\n",
        ]);
        for (guard, target) in self.edges(state) {
            match self.standings()[target.index()] {
                sink if sink.is_named_sink() => text.extend(["  ->", sink.suffix()]),
                _ => text.extend(["  -> ", number.format(target.index())]),
            }
            match guard {
                Label::Always => text.push_str(" always\n"),
                Label::Otherwise => text.push_str(" otherwise\n"),
                Label::When(guard) => {
                    text.push_str(" when ");
                    push_guard(text, guard);
                }
            }
        }
    }

    /// Passes the text to `emit` piece by piece, and returns its fingerprint, which ends a canonical automaton's.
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
            if self.tasks.len() <= 1 {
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
        let fingerprint = format!("ksafe{VERSION}-{digits}");
        emit(&if self.frame.kind == Kind::Canonical {
            format!("\nfingerprint {fingerprint}\n")
        } else {
            "end\n".to_owned()
        })?;
        Ok(fingerprint)
    }

    /// The whole text.
    pub fn text(&self, limits: &Limits) -> Result<String> {
        let mut text = String::new();
        self.write_text(limits, |piece| {
            text.push_str(piece);
            limits.admit(Limit::Memory, text.len())
        })?;
        Ok(text)
    }
}

fn display(f: &mut fmt::Formatter<'_>, list: impl FnOnce(&Limits) -> Result<Listing>) -> fmt::Result {
    let limits = &Limits::default();
    match list(limits).and_then(|listing| listing.text(limits)) {
        Ok(text) => f.write_str(&text),
        Err(error) => writeln!(f, "(this automaton has no text: {error})"),
    }
}

/// Past the default limits, a line that says so and will not load.
impl fmt::Display for Dfa {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        display(f, |limits| Listing::of_dfa(self, limits))
    }
}

/// Past the default limits, a line that says so and will not load.
impl fmt::Display for Nfa {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        display(f, |limits| Listing::of_nfa(self, limits))
    }
}
