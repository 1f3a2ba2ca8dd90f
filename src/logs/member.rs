//! Whether a whole log is a bad prefix.

use std::fmt;
use std::path::Path;

use ksafe_core::{Limits, Note, Result, TraceSet};
use ksafe_parser::{Log, TraceFiles, TraceOptions};
use ksafe_symbolic::Membership;
use serde::{Serialize, Serializer};
use serde_json::json;

use super::policy::Policy;
use super::report::note_on_too_few;
use crate::Spec;
use crate::monitor::{Selection, counted};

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
    notes: Vec<Note>,
}

impl MemberReport {
    /// Judges the log by [`Spec::membership`], at its cost.
    pub fn new(spec: &Spec, log: &Log, limits: &Limits) -> Result<Self> {
        Self::judge(spec, log, &TraceOptions::default(), limits)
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
        let (spec, log) = policy.on_files(&paths, options, limits, |reading| {
            let vocabulary = reading.vocabulary(reading.spec.propositions());
            Ok((reading.spec, TraceFiles::open(&paths, vocabulary, options, limits)?.read_all()?))
        })?;
        let mut report = Self::judge(&spec, &log, options, limits)?;
        report.notes.splice(..0, spec.notes().iter().chain(&log.notes).cloned());
        Ok(report)
    }

    fn judge(spec: &Spec, log: &Log, options: &TraceOptions, limits: &Limits) -> Result<Self> {
        let (membership, all) = (spec.membership(&log.set, limits)?, log.set.traces());
        let (selected, evidence) = match &membership {
            Membership::Bad { traces, .. } => {
                let blamed = traces.iter().map(|&trace| all[trace].clone()).collect();
                (traces.clone(), TraceSet::new(log.set.propositions().clone(), blamed))
            }
            Membership::Extends { lassos, .. } => ((0..all.len()).collect(), lassos.clone()),
        };
        let notes = note_on_too_few(all.len(), spec.arity(), options).into_iter().collect();
        Ok(Self { membership, selection: Selection::new(&selected, &log.names), evidence, notes })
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
        if self.membership.is_bad() {
            writeln!(f, "a bad prefix: no extension of {} satisfies the property", self.selection.phrase())?;
        } else if (1..=SHOWN_TRACES).contains(&count) {
            writeln!(f, "not a bad prefix: this extension satisfies the property")?;
        } else {
            let traces = counted(count as u64, "trace");
            return writeln!(
                f,
                "not a bad prefix: an extension of the {traces} satisfies the property; --json gives it"
            );
        }
        self.selection.show(&self.evidence, f)
    }
}

impl Serialize for MemberReport {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { selection: Selection { numbers, names }, evidence, .. } = self;
        let answer = match self.membership.is_bad() {
            true => json!({ "bad_prefix": true, "traces": numbers, "names": names, "witness": evidence }),
            false => json!({ "bad_prefix": false, "extension": evidence }),
        };
        answer.serialize(serializer)
    }
}
