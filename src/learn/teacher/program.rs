//! The teacher that is another program, and speaks JSON lines.

use std::fmt::Display;
use std::process::Command;
use std::time::{Duration, Instant};

use ksafe_child::Process;
use ksafe_core::{Error, ErrorKind, Limit, Limits, Propositions, Result, TraceSet};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::inbox::{Arrival, Inbox};
use super::{Teacher, Verdict};
use crate::learn::Hypothesis;
use crate::learn::names::{Named, json_line, named, resolved};

const VERSION: u64 = 1;
/// How many characters of a faulty reply are quoted.
const QUOTED: usize = 200;

#[derive(Serialize)]
#[serde(tag = "type", rename_all = "lowercase")]
enum Request<'a> {
    Hello { protocol: u64 },
    Membership { sets: Vec<Named<&'a str>> },
    Equivalence { hypothesis: &'a Hypothesis },
}

/// What any reply may hold.
#[derive(Deserialize)]
struct Envelope {
    error: Option<String>,
}

#[derive(Deserialize)]
struct Greeting {
    protocol: Option<u64>,
    propositions: Vec<String>,
    #[serde(default)]
    equivalence: bool,
    batch: Option<usize>,
}

#[derive(Deserialize)]
struct Answers {
    bad: Vec<bool>,
}

#[derive(Deserialize)]
struct Judgement {
    #[serde(deserialize_with = "Option::deserialize")]
    equivalent: Option<bool>,
    counterexample: Option<Named<String>>,
}

/// Asks another program, with one line of JSON for each request and each reply. `docs/learning.md`
/// has the protocol. The program's standard error is left as the command has it.
///
/// Dropping the teacher closes the program's input and then kills it, on Unix with its process group.
#[derive(Debug)]
pub struct ProgramTeacher {
    name: String,
    process: Process,
    replies: Inbox,
    patience: Duration,
    propositions: Propositions,
    judges: bool,
    batch_size: usize,
}

impl ProgramTeacher {
    /// Starts the program and asks for its propositions. Each reply may take up to `patience`.
    pub fn start(command: Command, patience: Duration, limits: &Limits) -> Result<Self> {
        let words = std::iter::once(command.get_program()).chain(command.get_args());
        let name = words.map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ");
        Self::start_named(command, name, patience, limits)
    }

    /// Like [`start`](Self::start), for a line that the system's shell runs as it is.
    pub fn start_in_shell(line: &str, patience: Duration, limits: &Limits) -> Result<Self> {
        Self::start_named(ksafe_child::in_shell(line), line.to_owned(), patience, limits)
    }

    fn start_named(command: Command, name: String, patience: Duration, limits: &Limits) -> Result<Self> {
        let (process, output) = Process::start(command).map_err(|cause| {
            Error::new(ErrorKind::External, format!("the teacher `{name}` cannot be run: {cause}"))
        })?;
        let (replies, propositions) = (Inbox::new(output, limits)?, Propositions::new());
        let mut teacher =
            Self { name, process, replies, patience, propositions, judges: false, batch_size: 1 };
        let greeting: Greeting = teacher.exchange(&Request::Hello { protocol: VERSION }, limits)?;
        if let Some(version) = greeting.protocol.filter(|&version| version != VERSION) {
            return Err(
                teacher.fault(format_args!("speaks protocol {version}, but this ksafe speaks {VERSION}"))
            );
        }
        for name in &greeting.propositions {
            if teacher.propositions.get(name).is_some() {
                return Err(teacher.fault(format_args!("lists the proposition {name:?} twice")));
            }
            teacher.propositions.add(name);
        }
        teacher.judges = greeting.equivalence;
        teacher.batch_size = greeting.batch.unwrap_or(1).max(1);
        Ok(teacher)
    }

    fn fault(&self, what: impl Display) -> Error {
        Error::new(ErrorKind::External, format!("the teacher `{}` {what}", self.name))
    }

    fn reply(&mut self, topic: &str, limits: &Limits) -> Result<String> {
        let deadline = Instant::now().checked_add(self.patience);
        let arrival = self.replies.receive(deadline, limits);
        if let Ok(Arrival::Line(line)) = arrival {
            return Ok(line);
        }
        // A late reply would pass for the answer to the next request.
        let status = self.process.stop();
        Err(match (arrival, status) {
            (Err(error), _) if matches!(error.kind(), ErrorKind::Limit(_) | ErrorKind::Cancelled) => error,
            (Err(error), _) => self.fault(format_args!("cannot be read: {error}")),
            (Ok(Arrival::Overdue), _) => {
                let late = self.fault(format_args!(
                    "did not answer {topic} within {} s (see that it flushes its output)",
                    self.patience.as_secs_f64()
                ));
                Error::new(ErrorKind::Limit(Limit::Time), late.message())
            }
            (_, Some(status)) => self.fault(format_args!("ended ({status}) without answering {topic}")),
            (_, None) => self.fault(format_args!("closed its output without answering {topic}")),
        })
    }

    fn exchange<Reply: DeserializeOwned>(&mut self, request: &Request<'_>, limits: &Limits) -> Result<Reply> {
        let topic = match request {
            Request::Hello { .. } => "the greeting",
            Request::Membership { .. } => "a membership query",
            Request::Equivalence { .. } => "an equivalence query",
        };
        self.process.send(json_line(request));
        let line = self.reply(topic, &limits.started())?;
        if let Ok(Envelope { error: Some(cause) }) = serde_json::from_str(&line) {
            return Err(self.fault(format_args!("failed on {topic}: {cause:?}")));
        }
        serde_json::from_str(&line).map_err(|cause| {
            let quoted: String = line.chars().take(QUOTED).filter(|c| !c.is_control()).collect();
            self.fault(format_args!("broke the protocol in its reply to {topic}: {cause}\n  | {quoted}"))
        })
    }
}

impl Teacher for ProgramTeacher {
    fn propositions(&self) -> &Propositions {
        &self.propositions
    }

    fn membership(&mut self, sets: &[TraceSet], limits: &Limits) -> Result<Vec<bool>> {
        let request = Request::Membership { sets: sets.iter().map(named).collect() };
        let Answers { bad } = self.exchange(&request, limits)?;
        if bad.len() != sets.len() {
            return Err(self.fault(format_args!("gave {} answers about {} sets", bad.len(), sets.len())));
        }
        Ok(bad)
    }

    fn equivalence(&mut self, hypothesis: &Hypothesis, limits: &Limits) -> Result<Verdict> {
        if !self.judges {
            return Ok(Verdict::Unknown);
        }
        let Judgement { equivalent, counterexample } =
            self.exchange(&Request::Equivalence { hypothesis }, limits)?;
        match (equivalent, counterexample) {
            (None, None) => Ok(Verdict::Unknown),
            (Some(true), None) => Ok(Verdict::Equivalent),
            (Some(false), Some(traces)) => resolved(&traces, &self.propositions)
                .map(Verdict::Counterexample)
                .map_err(|cause| self.fault(format_args!("gave a faulty counterexample: {cause}"))),
            _ => Err(self.fault("must give a counterexample exactly when \"equivalent\" is false")),
        }
    }

    fn batch_size(&self) -> usize {
        self.batch_size
    }
}
