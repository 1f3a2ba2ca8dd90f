//! The answer, as text and as JSON.

use std::fmt;

use ksafe_core::{Error, TraceSet};
use serde::{Serialize, Serializer};

use super::options::Engine;
use super::witness::{Ending, Witness};
use crate::Blame;

/// Whether the circuit satisfies the property.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// It does.
    Holds,
    /// It does not.
    Violated,
    /// A limit was reached first.
    Undecided,
}

/// The result of [`Problem::solve`](super::Problem::solve).
///
/// It displays as `ksafe check` prints it, and serialises as the JSON of `ksafe check --json`.
#[derive(Clone, Debug)]
pub struct Report {
    pub(super) verdict: Verdict,
    pub(super) engine: Engine,
    pub(super) copies: usize,
    pub(super) witness: Option<Witness>,
    pub(super) blame: Option<Blame>,
    pub(super) stopped: Option<(usize, Error)>,
}

impl Report {
    /// The answer.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// The engine that gave it.
    pub fn engine(&self) -> Engine {
        self.engine
    }

    /// The runs that violate a universal property, or satisfy an existential one.
    /// The opposite verdicts rest on a proof that there are no such runs.
    pub fn witness(&self) -> Option<&Witness> {
        self.witness.as_ref()
    }

    /// If a policy of named rules is violated: the rules that fail.
    pub fn blame(&self) -> Option<&Blame> {
        self.blame.as_ref()
    }

    /// If undecided: there is no witness of at most this many steps. Longer ones may exist.
    pub fn depth(&self) -> Option<usize> {
        self.stopped.as_ref().map(|&(depth, _)| depth)
    }

    /// If undecided: the limit that was reached.
    pub fn limit(&self) -> Option<&Error> {
        self.stopped.as_ref().map(|(_, limit)| limit)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let blame = self.blame.as_ref().map(|blame| format!(": {blame}")).unwrap_or_default();
        match (self.verdict, &self.witness, &self.stopped) {
            (_, _, Some((depth, limit))) => {
                writeln!(f, "undecided: there is no witness of at most {depth} steps; {limit}")
            }
            (Verdict::Holds, None, _) => writeln!(f, "holds"),
            (Verdict::Holds, Some(witness), _) => {
                write!(f, "holds: these runs satisfy the formula\n\n{witness}")
            }
            (_, Some(witness), _) => write!(f, "violated by these runs{blame}\n\n{witness}"),
            (_, None, _) => writeln!(f, "violated: it is proved that no runs satisfy the formula{blame}"),
        }
    }
}

#[derive(Serialize)]
struct Json<'a> {
    verdict: Verdict,
    engine: Engine,
    copies: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    witness: Option<&'a TraceSet>,
    #[serde(skip_serializing_if = "Option::is_none")]
    ending: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    blame: Option<&'a Blame>,
    #[serde(skip_serializing_if = "Option::is_none")]
    depth: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    limit: Option<&'a str>,
}

impl Serialize for Report {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let ending = |witness: &Witness| match witness.ending() {
            Ending::Any => "any",
            Ending::InputsHeld => "inputs_held",
            Ending::Loop(_) => "loop",
        };
        let json = Json {
            verdict: self.verdict,
            engine: self.engine,
            copies: self.copies,
            witness: self.witness().map(Witness::traces),
            ending: self.witness().map(ending),
            blame: self.blame(),
            depth: self.depth(),
            limit: self.limit().map(Error::message),
        };
        json.serialize(serializer)
    }
}
