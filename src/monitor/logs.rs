//! Feeds a monitor from files or from a stream.

use std::io::Read;
use std::path::Path;

use ksafe_core::{Error, ErrorKind, Limits, Note, Result, TraceSet};
use ksafe_parser::{Command, Event, TraceFiles, TraceOptions, TraceReader, Vocabulary};

use super::feed::Monitor;
use super::report::{MonitorReport, totals};
use super::selection::{Selection, note_on_too_few};
use crate::Automaton;

/// A stream's progress is reported once in so many steps, which is a few milliseconds of work.
const STEPS_PER_REPORT: u64 = 1 << 14;

/// What a stream brings up while it is monitored, and cannot wait for its end.
#[derive(Debug)]
#[non_exhaustive]
pub enum Remark<'a> {
    /// Something may not be as the user meant it.
    Note(Note),
    /// The user asks for something in RVHyper's line protocol. The monitor has the figures so far.
    Command(Command, &'a Monitor),
}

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
    monitor: Monitor,
    arity: usize,
    options: TraceOptions,
    limits: Limits,
    /// Of the traces, if the log has any.
    names: Vec<String>,
    notes: Vec<Note>,
}

impl LogMonitor {
    /// Gets ready to read one log with these options. The clock starts now.
    pub fn new(automaton: &Automaton, options: &TraceOptions, limits: &Limits) -> Result<Self> {
        let limits = limits.started();
        let monitor = Monitor::new(automaton, &limits)?;
        let (names, notes) = Default::default();
        Ok(Self { monitor, arity: automaton.arity(), options: options.clone(), limits, names, notes })
    }

    /// Monitors the traces in these files and folders, as [`read_traces`](crate::logs::read_traces) finds
    /// them. The violation has the least position that is possible.
    ///
    /// A limit is an error that says how far the log was checked, unless a violation is known by then.
    pub fn read_files(mut self, paths: impl IntoIterator<Item: AsRef<Path>>) -> Result<MonitorReport> {
        let outcome = self.feed_files(paths);
        self.conclude(outcome)
    }

    /// Monitors a live stream up to its first violation. Errors call it `name`. `listen` hears what comes
    /// up meanwhile, and its error ends the run.
    pub fn read_stream(
        mut self,
        source: impl Read,
        name: &str,
        listen: impl FnMut(Remark<'_>) -> Result<()>,
    ) -> Result<MonitorReport> {
        let outcome = self.feed_stream(source, name, listen);
        self.conclude(outcome)
    }

    /// Checks one batch of files while the next is read.
    fn feed_files(&mut self, paths: impl IntoIterator<Item: AsRef<Path>>) -> Result<()> {
        let mut files = TraceFiles::open(paths, self.monitor.propositions(), &self.options, &self.limits)?;
        let mut next = files.next_batch();
        while let Some(batch) = next? {
            self.names.extend(batch.names);
            let set = TraceSet::new(self.monitor.propositions().clone(), batch.traces);
            let mut check = || self.monitor.add_traces(&set).map(drop);
            let checked;
            (checked, next) =
                if files.is_done() { (check(), Ok(None)) } else { rayon::join(check, || files.next_batch()) };
            checked?;
        }
        self.notes.extend(files.finish());
        Ok(())
    }

    fn feed_stream(
        &mut self,
        source: impl Read,
        name: &str,
        mut listen: impl FnMut(Remark<'_>) -> Result<()>,
    ) -> Result<()> {
        let (vocabulary, in_input) =
            (Vocabulary::new(self.monitor.propositions()), |e: Error| e.in_file(name));
        let mut reader =
            TraceReader::new(source, &vocabulary, &self.options, &self.limits).map_err(in_input)?;
        while self.monitor.violation().is_none()
            && let Some(event) = reader.next_event().map_err(in_input)?
        {
            match event {
                Event::Start(name) => {
                    self.names.extend(name.map(str::to_owned));
                    self.monitor.start_trace()?;
                }
                Event::Step(step) => {
                    self.monitor.step(step)?;
                    if self.monitor.step_count().is_multiple_of(STEPS_PER_REPORT) {
                        self.limits.report("steps", self.monitor.step_count() as usize)?;
                    }
                }
                Event::End => drop(self.monitor.end_trace()?),
                Event::Command(command) => listen(Remark::Command(command, &self.monitor))?,
                _ => {}
            }
            reader.notes().try_for_each(|note| listen(Remark::Note(note)))?;
        }
        self.notes.extend(reader.finish());
        Ok(())
    }

    fn conclude(mut self, outcome: Result<()>) -> Result<MonitorReport> {
        self.monitor.tell_cost();
        let violation = self.monitor.violation();
        if let Err(error) = outcome {
            match error.kind() {
                ErrorKind::Limit(_) if violation.is_some() => {
                    self.notes.push(
                        format!("{error}; the traces that are left may hold an earlier violation").into(),
                    );
                }
                ErrorKind::Limit(_) | ErrorKind::Cancelled => return Err(error.with_remark(self.extent())),
                _ => return Err(error),
            }
        }
        let (traces, steps) = (self.monitor.trace_count(), self.monitor.step_count());
        self.notes.extend(note_on_too_few(traces, self.arity).filter(|_| violation.is_none()));
        let violation = violation.map(|found| (found.clone(), Selection::new(found.traces(), &self.names)));
        Ok(MonitorReport { violation, traces, steps, notes: self.notes })
    }

    /// How far the log was checked when the work had to stop.
    fn extent(&self) -> String {
        let last = self.monitor.trace_count().checked_sub(1).and_then(|last| self.names.get(last));
        let up_to = last.map(|name| format!(" (up to {name})")).unwrap_or_default();
        let totals = totals(self.monitor.trace_count(), self.monitor.step_count());
        match self.monitor.violation() {
            Some(_) => format!("there is a violation in the first {totals}{up_to}"),
            None => {
                format!("there is no violation in the first {totals}{up_to}, and the rest was not checked")
            }
        }
    }
}
