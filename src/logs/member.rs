//! Whether a whole log is a bad prefix.

use std::fmt;
use std::path::Path;

use ksafe_core::{Limits, Note, Result, TraceSet};
use ksafe_parser::{Log, TraceOptions};
use ksafe_symbolic::Membership;
use serde::{Serialize, Serializer};
use serde_json::json;

use super::offence::{add_blame, blame};
use super::policy::Policy;
use super::report::{note_on_lacking, note_on_too_few};
use crate::monitor::{Coverage, Selection, counted};
use crate::{Blame, Spec};

/// More traces than this do not fit side by side.
const SHOWN_TRACES: usize = 8;

/// Whether all the traces of a log together are a bad prefix, with the evidence.
///
/// It displays and serialises as the answer of `ksafe member`.
#[derive(Clone, Debug)]
pub struct MemberReport {
    membership: Membership,
    /// The traces to blame, or else all.
    selection: Selection,
    /// Those traces if they are to blame, and else their extension.
    evidence: TraceSet,
    blame: Option<Blame>,
    coverage: Vec<Coverage>,
    notes: Vec<Note>,
}

impl MemberReport {
    /// Judges the log by [`Spec::membership`], at its cost. A proposition that it lacks is false throughout, with a note.
    pub fn new(spec: &Spec, log: &Log, limits: &Limits) -> Result<Self> {
        let (membership, all) = (spec.membership(&log.set, limits)?, log.set.traces());
        let (selected, evidence) = match &membership {
            Membership::Bad { traces, .. } => {
                let blamed = traces.iter().map(|&trace| all[trace].clone()).collect();
                (traces.clone(), TraceSet::new(log.set.propositions().clone(), blamed))
            }
            Membership::Extends { lassos, .. } => ((0..all.len()).collect(), lassos.clone()),
        };
        let (blame, coverage) = match membership.is_bad() {
            true => (blame(spec, &evidence, limits)?, Vec::new()),
            false => (None, Coverage::of_set(spec, &log.set, limits)?),
        };
        let too_few = note_on_too_few(all.len(), spec.arity(), limits).filter(|_| !membership.is_bad());
        let notes = note_on_lacking(spec.propositions(), &log.set).into_iter().chain(too_few);
        let notes = notes.chain(coverage.iter().filter_map(Coverage::warning)).collect();
        let selection = Selection::new(&selected, &log.names, log.places());
        Ok(Self { membership, selection, evidence, blame, coverage, notes })
    }

    /// Reads the log in these files and folders, and judges it. The notes include those on the policy and the log.
    pub fn from_files(
        policy: &Policy,
        paths: impl IntoIterator<Item: AsRef<Path>>,
        options: &TraceOptions,
        limits: &Limits,
    ) -> Result<Self> {
        let (paths, limits) =
            (Vec::from_iter(paths.into_iter().map(|path| path.as_ref().to_owned())), &limits.started());
        policy.on_files(&paths, options, limits, |reading| {
            let log = reading.log(&paths, options, limits)?;
            let mut report = Self::new(&reading.spec, &log, limits)?;
            report.notes.splice(..0, reading.spec.notes().iter().chain(&log.notes).cloned());
            Ok(report)
        })
    }

    /// The rules that fail, if the log is a bad prefix and the policy has rules.
    pub fn blame(&self) -> Option<&Blame> {
        self.blame.as_ref()
    }

    /// If the log is no bad prefix and the policy a formula, how much of each rule was tested.
    pub fn coverage(&self) -> &[Coverage] {
        &self.coverage
    }

    /// Whether the log is no bad prefix, but some rule was not tested. The notes say why.
    pub fn is_vacuous(&self) -> bool {
        self.coverage.iter().any(Coverage::is_vacuous)
    }

    /// The answer.
    pub fn membership(&self) -> &Membership {
        &self.membership
    }

    /// Why the answer may say less than it seems to.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }
}

impl fmt::Display for MemberReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let count = self.selection.numbers.len();
        let is_shown = self.membership.is_bad() || (1..=SHOWN_TRACES).contains(&count);
        if self.membership.is_bad() {
            write!(f, "a bad prefix: no extension of {} satisfies the property", self.selection.phrase())?;
            self.blame.iter().try_for_each(|blame| write!(f, "; {blame}"))?;
        } else if is_shown {
            write!(f, "not a bad prefix: this extension satisfies the property")?;
        } else {
            let traces = counted(count as u64, "trace");
            write!(
                f,
                "not a bad prefix: an extension of the {traces} satisfies the property; the JSON has it"
            )?;
        }
        writeln!(f)?;
        self.coverage.iter().try_for_each(|rule| writeln!(f, "  {rule}"))?;
        if is_shown {
            self.selection.show(&self.evidence, None, self.membership.is_bad().into(), f)
        } else {
            Ok(())
        }
    }
}

impl Serialize for MemberReport {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { selection: selection @ Selection { numbers, names, .. }, evidence, .. } = self;
        let mut answer = match self.membership.is_bad() {
            true => {
                let places = selection.places(evidence);
                json!({ "bad_prefix": true, "traces": numbers, "names": names, "witness": evidence, "places": places })
            }
            false => json!({ "bad_prefix": false, "extension": evidence, "tested": self.coverage }),
        };
        answer["vacuous"] = json!(self.is_vacuous());
        add_blame(&mut answer, self.blame());
        answer.serialize(serializer)
    }
}
