//! Monitors a whole log, in as many passes as it takes for the policy to fit it.

use std::io::Read;
use std::path::{Path, PathBuf};

use ksafe_core::{Error, Limits, Result, TraceSet};
use ksafe_parser::TraceOptions;

use super::pass::{Pass, Remark, Settings};
use super::policy::Policy;
use super::replay::Recording;
use super::report::MonitorReport;
use crate::{Automaton, Spec};

/// Monitors a whole log, as `ksafe monitor` does.
///
/// ```
/// use ksafe::Limits;
/// use ksafe::logs::{LogMonitor, TraceOptions};
///
/// let automaton = ksafe::compile("forall x, y. o_x = o_y W i_x != i_y")?;
/// let monitor = LogMonitor::new(&automaton, &TraceOptions::default(), &Limits::default())?;
/// let stream = "session start\ni;o\nsession end\nsession start\ni\n".as_bytes();
/// let report = monitor.read_stream(stream, "the example", |_| Ok(()))?;
/// assert!(report.to_string().starts_with("violation by traces 1 and 2 at position 1"));
/// # Ok::<(), ksafe::Error>(())
/// ```
#[derive(Debug)]
pub struct LogMonitor {
    policy: Policy,
    settings: Settings,
}

impl LogMonitor {
    /// Gets ready to read one log with these options. The clock starts now.
    pub fn new(automaton: &Automaton, options: &TraceOptions, limits: &Limits) -> Result<Self> {
        let mut monitor = Self::for_policy(Spec::from(automaton.clone()).into(), options, limits);
        monitor.settings.automaton = Some(automaton.clone());
        Ok(monitor)
    }

    /// Like [`new`](Self::new), for a policy that is compiled once the log has given its names a meaning.
    ///
    /// If its automaton is not small, its rules run side by side, with the same verdict. One that is not safety is
    /// monitored for its bad prefixes, with a note.
    pub fn for_policy(policy: Policy, options: &TraceOptions, limits: &Limits) -> Self {
        let (options, limits) = (options.clone(), limits.started());
        Self { policy, settings: Settings { automaton: None, arity: None, all: false, options, limits } }
    }

    /// Looks at sets of so many traces, instead of the minimal number.
    #[must_use]
    pub fn with_arity(mut self, arity: usize) -> Self {
        (self.settings.arity, self.settings.automaton) = (Some(arity), None);
        self
    }

    /// Goes on after a violation. Each trace is judged with the earlier ones that did not offend, and is reported
    /// once if it does. So the traces that are not reported have no violation among them.
    #[must_use]
    pub fn with_all(mut self, all: bool) -> Self {
        self.settings.all = all;
        self
    }

    /// Adds signals, buses and `*` patterns to the witness. They may have unknown values.
    #[must_use]
    pub fn with_shown(self, names: impl IntoIterator<Item: AsRef<str>>) -> Self {
        Self { policy: self.policy.showing(names), ..self }
    }

    /// Monitors the traces in these files and folders, as [`read_traces`](crate::logs::read_traces) finds
    /// them. The violation has the least position that is possible.
    ///
    /// A limit is an error that says how far the log was checked, unless a violation is known by then.
    pub fn read_files(self, paths: impl IntoIterator<Item: AsRef<Path>>) -> Result<MonitorReport> {
        let paths: Vec<PathBuf> = paths.into_iter().map(|path| path.as_ref().to_owned()).collect();
        let Settings { options, limits, .. } = &self.settings;
        self.policy.on_files(&paths, options, limits, |reading| {
            let mut pass = Pass::new(reading, &self.settings)?;
            let outcome = pass.feed_files(&paths);
            pass.conclude(outcome)
        })
    }

    /// Monitors finite traces that are in memory. Their propositions are the signals that buses and patterns range
    /// over, and one that they lack is false throughout, with a note. A bus has just the bits that they have. The
    /// violation has the least position that is possible.
    ///
    /// The [`TraceOptions`] say how to read a text, so here they must be the default.
    pub fn read_set(self, set: &TraceSet) -> Result<MonitorReport> {
        if set.loop_start().is_some() {
            return Err(Error::input("a monitor takes finite traces, not lassos"));
        } else if self.settings.options != TraceOptions::default() {
            return Err(Error::input("the options for reading a log do not apply to traces in memory"));
        }
        let mut pass =
            Pass::new(self.policy.among(set.propositions(), &self.settings.limits)?, &self.settings)?;
        let outcome = pass.feed_set(set);
        pass.conclude(outcome)
    }

    /// Monitors a live stream up to its first violation. Errors call it `name`. `listen` hears what comes
    /// up meanwhile, and its error ends the run. Only the first line tells the format, so CSV must be chosen in the options.
    pub fn read_stream(
        self,
        source: impl Read,
        name: &str,
        mut listen: impl FnMut(Remark<'_>) -> Result<()>,
    ) -> Result<MonitorReport> {
        let Settings { options, limits, .. } = &self.settings;
        // A later pass goes over what an earlier one has remarked on.
        let (stream, mut noted, mut heard) = (Recording::new(source), Vec::new(), 0);
        self.policy.on_stream(&stream, name, options, limits, |reading| {
            let (mut pass, mut remarks) = (Pass::new(reading, &self.settings)?, 0);
            let outcome = pass.feed_stream(&stream, name, &mut |remark| {
                remarks += usize::from(!matches!(remark, Remark::Note(_)));
                match &remark {
                    Remark::Note(note) if noted.contains(note) => return Ok(()),
                    Remark::Note(note) => noted.push(note.clone()),
                    _ if remarks <= heard => return Ok(()),
                    _ => heard = remarks,
                }
                listen(remark)
            });
            pass.conclude(outcome)
        })
    }
}
