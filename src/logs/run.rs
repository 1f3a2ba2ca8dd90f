//! Feeds a monitor from files or from a stream.

use std::io::Read;
use std::path::{Path, PathBuf};

use ksafe_core::{Error, ErrorKind, Limits, Note, Result, TraceSet};
use ksafe_parser::{Command, Event, TraceFiles, TraceFormat, TraceOptions, TraceReader};

use super::policy::{Policy, Reading};
use super::replay::Recording;
use super::report::{MonitorReport, note_on_too_few, totals};
use crate::monitor::{Monitor, Selection};
use crate::{Automaton, CompileOptions, Spec};

/// A stream's progress is reported once in so many steps, which is a few milliseconds of work.
const STEPS_PER_REPORT: u64 = 1 << 14;

/// What a stream brings up while it is monitored, and cannot wait for its end.
#[derive(Debug)]
#[non_exhaustive]
pub enum Remark<'a> {
    /// Something may not be as the user meant it.
    Note(Note),
    /// The policy has been read for the stream. That is done again if its signals turn out wider.
    Policy(&'a Spec),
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
    policy: Policy,
    /// The policy's automaton, if it was given.
    automaton: Option<Automaton>,
    arity: Option<usize>,
    options: TraceOptions,
    limits: Limits,
}

/// One pass over a log.
struct Pass<'a> {
    reading: Reading,
    monitor: Monitor,
    options: &'a TraceOptions,
    limits: &'a Limits,
    /// Of the traces, if the log has any.
    names: Vec<String>,
    notes: Vec<Note>,
}

impl LogMonitor {
    /// Gets ready to read one log with these options. The clock starts now.
    pub fn new(automaton: &Automaton, options: &TraceOptions, limits: &Limits) -> Result<Self> {
        let policy = Spec::from(automaton.clone()).into();
        Ok(Self { automaton: Some(automaton.clone()), ..Self::for_policy(policy, options, limits) })
    }

    /// Like [`new`](Self::new), for a policy that is compiled once the log has given its names a meaning.
    /// One that is not safety is monitored for its bad prefixes, with a note.
    pub fn for_policy(policy: Policy, options: &TraceOptions, limits: &Limits) -> Self {
        Self { policy, automaton: None, arity: None, options: options.clone(), limits: limits.started() }
    }

    /// Looks at sets of so many traces, instead of the minimal number.
    #[must_use]
    pub fn with_arity(self, arity: usize) -> Self {
        Self { arity: Some(arity), automaton: None, ..self }
    }

    fn start(&self, reading: Reading) -> Result<Pass<'_>> {
        let mut notes = reading.spec.notes().to_vec();
        let automaton = match &self.automaton {
            Some(automaton) => automaton.clone(),
            None => {
                let options =
                    self.arity.into_iter().fold(CompileOptions::default(), CompileOptions::with_arity);
                let compiled = reading.spec.compile_with(&options.with_closure(true), &self.limits)?;
                notes.extend(compiled.warning);
                compiled.automaton
            }
        };
        let monitor = Monitor::new(&automaton, &self.limits)?;
        Ok(Pass { reading, monitor, options: &self.options, limits: &self.limits, names: Vec::new(), notes })
    }

    /// Monitors the traces in these files and folders, as [`read_traces`](crate::logs::read_traces) finds
    /// them. The violation has the least position that is possible.
    ///
    /// A limit is an error that says how far the log was checked, unless a violation is known by then.
    pub fn read_files(self, paths: impl IntoIterator<Item: AsRef<Path>>) -> Result<MonitorReport> {
        let paths: Vec<PathBuf> = paths.into_iter().map(|path| path.as_ref().to_owned()).collect();
        self.policy.on_files(&paths, &self.options, &self.limits, |reading| {
            let mut pass = self.start(reading)?;
            let outcome = pass.feed_files(&paths);
            pass.conclude(outcome)
        })
    }

    /// Monitors a live stream up to its first violation. Errors call it `name`. `listen` hears what comes
    /// up meanwhile, and its error ends the run.
    pub fn read_stream(
        self,
        source: impl Read,
        name: &str,
        mut listen: impl FnMut(Remark<'_>) -> Result<()>,
    ) -> Result<MonitorReport> {
        let (stream, mut noted, mut answered) = (Recording::new(source), Vec::new(), 0);
        self.policy.on_stream(&stream, name, &self.options, &self.limits, |reading| {
            let (mut pass, mut commands) = (self.start(reading)?, 0);
            // A later pass goes over what an earlier one has remarked on.
            let outcome = pass.feed_stream(&stream, name, |remark| match remark {
                Remark::Note(note) if noted.contains(&note) => Ok(()),
                Remark::Note(ref note) => {
                    noted.push(note.clone());
                    listen(remark)
                }
                Remark::Command(..) => {
                    commands += 1;
                    let is_new = commands > answered;
                    answered = answered.max(commands);
                    if is_new { listen(remark) } else { Ok(()) }
                }
                _ => listen(remark),
            });
            pass.conclude(outcome)
        })
    }
}

impl Pass<'_> {
    /// Checks one batch of files while the next is read.
    fn feed_files(&mut self, paths: &[PathBuf]) -> Result<()> {
        let vocabulary = self.reading.vocabulary(self.monitor.propositions());
        let mut files = TraceFiles::open(paths, vocabulary, self.options, self.limits)?;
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
        self.notes.extend(files.finish()?);
        Ok(())
    }

    fn feed_stream(
        &mut self,
        stream: &Recording<impl Read>,
        name: &str,
        mut listen: impl FnMut(Remark<'_>) -> Result<()>,
    ) -> Result<()> {
        listen(Remark::Policy(&self.reading.spec))?;
        self.notes.drain(..).try_for_each(|note| listen(Remark::Note(note)))?;
        let (vocabulary, in_input) =
            (self.reading.vocabulary(self.monitor.propositions()), |e: Error| e.in_file(name));
        let mut reader =
            TraceReader::new(stream.replay(), &vocabulary, self.options, self.limits).map_err(in_input)?;
        stream.expect_growth(match reader.format() {
            TraceFormat::Csv | TraceFormat::JsonLines => true,
            format => format == TraceFormat::RvHyper && self.reading.is_surveyed(),
        });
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
        self.notes.extend(
            note_on_too_few(traces, self.monitor.arity(), self.options).filter(|_| violation.is_none()),
        );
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
