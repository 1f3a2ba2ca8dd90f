//! The answer, as text and as JSON.

use std::fmt;

use ksafe_core::{Error, Note, TraceSet};
use serde::{Serialize, Serializer};

use super::options::Engine;
use super::path::{Cause, LeakPath};
use super::vacuity::{Findings, Vacuity};
use super::witness::{Ending, Witness};
use crate::Blame;
use crate::monitor::counted;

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
    pub(super) vacuity: Option<Findings>,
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

    /// After a proof: the reasons why it tested nothing, or less than it seems to. Show them to the user.
    pub fn vacuity(&self) -> &[Vacuity] {
        self.vacuity.as_ref().map_or(&[], |findings| &findings.reasons)
    }

    /// Whether the search for [`vacuity`](Self::vacuity) left a question open, as too hard.
    pub fn vacuity_cut_short(&self) -> bool {
        self.vacuity.as_ref().is_some_and(|findings| findings.is_cut_short)
    }

    /// All that the user should be told beside the verdict: the [`vacuity`](Self::vacuity), and whether its search was
    /// cut short.
    pub fn notes(&self) -> Vec<Note> {
        const CUT_SHORT: &str = "the search for vacuity was cut short, so it is not known that every assumption and trigger can be met";
        let reasons = self.vacuity().iter().map(Vacuity::to_string);
        reasons.chain(self.vacuity_cut_short().then(|| CUT_SHORT.to_owned())).map(Note::from).collect()
    }

    /// The same text as its display, with a row for every signal of the witness at every step.
    pub fn full(&self) -> impl fmt::Display {
        self.text(Witness::to_string)
    }

    fn text(&self, table: impl Fn(&Witness) -> String) -> String {
        let blame = self.blame.as_ref().map(|blame| format!(": {blame}")).unwrap_or_default();
        match (self.verdict, &self.witness, &self.stopped) {
            (_, _, Some((depth, limit))) => {
                format!(
                    "undecided: there is no witness of at most {}; {limit}\n",
                    counted(*depth as u64, "step")
                )
            }
            (Verdict::Holds, None, _) => "holds\n".to_owned(),
            (Verdict::Holds, Some(witness), _) => {
                format!("holds: these runs satisfy the formula\n\n{}", table(witness))
            }
            (_, Some(witness), _) => match witness.path() {
                Some(path) => format!("violated: {path}{blame}\n{}\n{}", cause(path), table(witness)),
                None => format!("violated by these runs{blame}\n\n{}", table(witness)),
            },
            (_, None, _) => format!("violated: it is proved that no runs satisfy the formula{blame}\n"),
        }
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

/// A line on a cause that is easily mistaken for an input.
fn cause(path: &LeakPath) -> &'static str {
    match path.cause() {
        Cause::Input => "",
        Cause::StartValue => "the runs differ because registers have no start value; no input causes it\n",
        Cause::UndefinedValue => {
            "the runs differ because a value is undefined or undriven; no input causes it\n"
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text(|witness| witness.brief().to_string()))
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
    path: Option<&'a LeakPath>,
    #[serde(skip_serializing_if = "Option::is_none")]
    vacuous: Option<bool>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    vacuity: &'a [Vacuity],
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    vacuity_cut_short: bool,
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
            path: self.witness().and_then(Witness::path),
            vacuous: self.vacuity.as_ref().map(|findings| !findings.reasons.is_empty()),
            vacuity: self.vacuity(),
            vacuity_cut_short: self.vacuity_cut_short(),
            depth: self.depth(),
            limit: self.limit().map(Error::message),
        };
        json.serialize(serializer)
    }
}
