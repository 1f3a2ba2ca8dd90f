//! The teacher that is a person at a terminal.

use std::fmt::Display;
use std::io::{Read, Write};

use ksafe_core::{Error, ErrorKind, Limits, Propositions, Result, TraceSet};

use super::inbox::{Arrival, Inbox};
use super::{Teacher, Verdict};
use crate::learn::Hypothesis;
use crate::learn::names::{Named, resolved};

const HOW_TO_TYPE_TRACES: &str = "\
Type traces of one length that it gets wrong, one to a line, and then an empty line.
Put `;` between steps, `,` between the names that hold, and `-` for a step where none does.
";

/// Shows traces side by side, and hypotheses as text, and reads the answers that a person types.
#[derive(Debug)]
pub struct PersonTeacher<W> {
    propositions: Propositions,
    typed: Inbox,
    screen: W,
}

impl<W: Write> PersonTeacher<W> {
    /// Starts a thread that reads `keyboard`, so that limits and cancellation work during a wait.
    /// That thread may take one more line after the teacher is dropped.
    pub fn new(
        propositions: impl IntoIterator<Item: AsRef<str>>,
        keyboard: impl Read + Send + 'static,
        screen: W,
    ) -> Result<Self> {
        let typed = Inbox::new(keyboard, &Limits::default())?;
        Ok(Self { propositions: propositions.into_iter().collect(), typed, screen })
    }

    fn show(&mut self, text: impl Display) -> Result<()> {
        let shown = write!(self.screen, "{text}").and_then(|()| self.screen.flush());
        shown.map_err(|cause| Error::io("cannot show a question", &cause))
    }

    fn ask(&mut self, prompt: impl Display, limits: &Limits) -> Result<String> {
        self.show(prompt)?;
        match self.typed.receive(None, limits)? {
            Arrival::Line(line) => Ok(line.trim().to_owned()),
            _ => Err(Error::new(ErrorKind::External, "the input ended before the question was answered")),
        }
    }

    fn agrees(&mut self, question: &str, limits: &Limits) -> Result<bool> {
        loop {
            match self.ask(format_args!("{question} [y/n] "), limits)?.to_lowercase().as_str() {
                "y" | "yes" => return Ok(true),
                "n" | "no" => return Ok(false),
                _ => self.show("Please answer y or n.\n")?,
            }
        }
    }

    /// `None` if the person typed no trace. A faulty line is asked for again.
    fn traces(&mut self, limits: &Limits) -> Result<Option<TraceSet>> {
        self.show(HOW_TO_TYPE_TRACES)?;
        let mut traces: Named<String> = Vec::new();
        let mut set = None;
        loop {
            let line = self.ask(format_args!("trace {}: ", traces.len() + 1), limits)?;
            if line.is_empty() {
                return Ok(set);
            }
            let names = |step: &str| {
                step.split(',')
                    .map(str::trim)
                    .filter(|name| !["", "-"].contains(name))
                    .map(str::to_owned)
                    .collect()
            };
            traces.push(line.split(';').map(names).collect());
            let steps = traces[0].len();
            let checked = match traces.iter().all(|trace| trace.len() == steps) {
                true => resolved(&traces, &self.propositions),
                false => Err(format!("the number of steps must be {steps}, as in the first trace")),
            };
            match checked {
                Ok(so_far) => set = Some(so_far),
                Err(cause) => {
                    traces.pop();
                    self.show(format_args!("Try again: {cause}.\n"))?;
                }
            }
        }
    }
}

impl<W: Write> Teacher for PersonTeacher<W> {
    fn propositions(&self) -> &Propositions {
        &self.propositions
    }

    fn membership(&mut self, sets: &[TraceSet], limits: &Limits) -> Result<Vec<bool>> {
        let limits = &limits.started();
        let ask = |set| {
            self.show(format_args!("\n{set}"))?;
            self.agrees("Is the policy violated, however these traces go on?", limits)
        };
        sets.iter().map(ask).collect()
    }

    fn equivalence(&mut self, hypothesis: &Hypothesis, limits: &Limits) -> Result<Verdict> {
        let limits = &limits.started();
        self.show(format_args!("\n{}\n", hypothesis.to_text(limits)?))?;
        while !self.agrees("Is this the policy?", limits)? {
            if let Some(set) = self.traces(limits)? {
                return Ok(Verdict::Counterexample(set));
            }
        }
        Ok(Verdict::Equivalent)
    }

    fn needs_audit(&self) -> bool {
        false
    }
}
