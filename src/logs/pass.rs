//! One pass over a log: feeds a panel from files or from a stream.

use std::io::Read;
use std::path::PathBuf;

use ksafe_core::{Error, ErrorKind, Limits, Note, Result, TraceSet, printable};
use ksafe_parser::{
    Batch, Command, Event, Places, TraceFiles, TraceFormat, TraceOptions, TraceReader, Vocabulary, grouped,
};

use super::offence::{Offence, blame};
use super::policy::Reading;
use super::replay::Recording;
use super::report::{MonitorReport, note_on_lacking, note_on_too_few, totals};
use crate::Automaton;
use crate::monitor::{Brief, Coverage, Monitor, Panel, Selection};

/// A stream's progress is reported once in so many steps, which is a few milliseconds of work.
const STEPS_PER_REPORT: u64 = 1 << 14;

const PROTOCOL: &str = "\
session start        start a trace
a,b;c                a step: the propositions that hold
session end          end the trace
print specification  show the property
print aps            list the propositions that matter
print stats          show how much was checked
print help           show this
exit, quit           stop
";

/// What a stream brings up while it is monitored, and cannot wait for its end.
#[derive(Debug)]
#[non_exhaustive]
pub enum Remark<'a> {
    /// Something may not be as the user meant it.
    Note(Note),
    /// The user asks for something in RVHyper's line protocol. The monitor has the figures so far; of rules that
    /// run side by side, it is the first one's.
    Command(Command, &'a Monitor),
    /// The answer to the command before, in whole lines.
    Answer(&'a str),
    /// A trace offends, and the monitor goes on. The report has it too.
    Offence(&'a Offence),
}

type Listener<'l> = dyn FnMut(Remark<'_>) -> Result<()> + 'l;

#[derive(Debug)]
pub(super) struct Settings {
    /// The policy's automaton, if it was given.
    pub automaton: Option<Automaton>,
    pub arity: Option<usize>,
    pub all: bool,
    pub options: TraceOptions,
    pub limits: Limits,
}

pub(super) struct Pass<'a> {
    reading: Reading,
    settings: &'a Settings,
    panel: Panel,
    /// Of the traces; the names if the log has any.
    names: Vec<String>,
    places: Vec<Places>,
    offences: Vec<Offence>,
    /// Whether the last trace has offended.
    is_reported: bool,
    notes: Vec<Note>,
}

impl<'a> Pass<'a> {
    pub fn new(reading: Reading, settings: &'a Settings) -> Result<Self> {
        let (spec, shown, mut notes) = (&reading.spec, &reading.shown, reading.spec.notes().to_vec());
        let brief = Brief { spec, automaton: settings.automaton.as_ref(), arity: settings.arity, shown };
        let panel = Panel::new(&brief, &mut notes, &settings.limits)?;
        let (names, places, offences) = Default::default();
        Ok(Self { reading, settings, panel, names, places, offences, is_reported: false, notes })
    }

    fn vocabulary(&self) -> Vocabulary {
        let (propositions, shown) = self.panel.propositions();
        self.reading.vocabulary(propositions).with_lenient(shown)
    }

    /// Checks one batch of files while the next is read.
    pub fn feed_files(&mut self, paths: &[PathBuf]) -> Result<()> {
        let mut files =
            TraceFiles::open(paths, self.vocabulary(), &self.settings.options, &self.settings.limits)?;
        let mut next = files.next_batch();
        while let Some(batch) = next? {
            let checked;
            (checked, next) = match files.is_done() {
                true => (self.feed_batch(batch), Ok(None)),
                false => rayon::join(|| self.feed_batch(batch), || files.next_batch()),
            };
            checked?;
        }
        self.notes.extend(files.finish()?);
        Ok(())
    }

    pub fn feed_set(&mut self, set: &TraceSet) -> Result<()> {
        if let Some((_, name)) =
            self.reading.shown.iter().find(|(_, name)| set.propositions().get(name).is_none())
        {
            return Err(Error::input(format!("the traces have no signal `{}` to show", printable(name))));
        }
        self.notes.extend(note_on_lacking(self.reading.spec.propositions(), set));
        let traces = set.over(self.panel.propositions().0).traces().to_vec();
        self.feed_batch(Batch { traces, ..Batch::default() })
    }

    fn feed_batch(&mut self, Batch { traces, names, places }: Batch) -> Result<()> {
        self.names.extend(names);
        self.places.extend(places);
        if !self.settings.all {
            return self.panel.add_traces(traces);
        }
        for trace in traces {
            self.panel.start_trace()?;
            trace.steps().try_for_each(|step| self.panel.step(step))?;
            self.end_trace(&mut |_| Ok(()))?;
            self.settings.limits.report("traces", self.panel.totals().0)?;
        }
        Ok(())
    }

    pub fn feed_stream(
        &mut self,
        stream: &Recording<impl Read>,
        name: &str,
        listen: &mut Listener<'_>,
    ) -> Result<()> {
        let (vocabulary, Settings { options, limits, all, .. }) = (self.vocabulary(), self.settings);
        let in_input = |error: Error| error.in_file(name);
        self.notes.drain(..).try_for_each(|note| listen(Remark::Note(note)))?;
        let mut reader = TraceReader::new(stream.replay(), &vocabulary, options, limits).map_err(in_input)?;
        stream.expect_growth(match reader.format() {
            TraceFormat::Csv | TraceFormat::JsonLines => true,
            format => format == TraceFormat::RvHyper && self.reading.is_surveyed(),
        });
        while let Some(event) = reader.next_event().map_err(in_input)? {
            match event {
                Event::Start(name) => {
                    self.names.extend(name.map(str::to_owned));
                    self.places.push(Places::default());
                    self.panel.start_trace()?;
                }
                Event::Step(step) => {
                    self.panel.step(step)?;
                    self.places.last_mut().into_iter().for_each(|places| places.push(reader.place()));
                    if self.panel.totals().1.is_multiple_of(STEPS_PER_REPORT) {
                        limits.report("steps", self.panel.totals().1 as usize)?;
                    }
                }
                Event::End => self.end_trace(listen)?,
                Event::Command(command) => {
                    listen(Remark::Command(command, self.panel.monitor()))?;
                    listen(Remark::Answer(&self.answer(command)?))?;
                }
                _ => {}
            }
            reader.notes().try_for_each(|note| listen(Remark::Note(note)))?;
            match self.panel.has_violation() {
                true if *all => self.report_offence(listen)?,
                true => break,
                false => {}
            }
        }
        self.notes.extend(reader.finish());
        Ok(())
    }

    fn end_trace(&mut self, listen: &mut Listener<'_>) -> Result<()> {
        self.panel.end_trace()?;
        if self.settings.all && self.panel.has_violation() {
            self.report_offence(listen)?;
            self.panel.forget_last();
            self.is_reported = false;
        }
        Ok(())
    }

    /// Makes a report of the panel's violation, unless that is done.
    fn report_offence(&mut self, listen: &mut Listener<'_>) -> Result<()> {
        let Some(violation) = (!self.is_reported).then(|| self.panel.violation()).flatten() else {
            return Ok(());
        };
        self.is_reported = true;
        let blame = match blame(&self.reading.spec, violation.witness(), &self.settings.limits) {
            Err(error) if matches!(error.kind(), ErrorKind::Limit(_)) => {
                self.notes.push(format!("{error}; so it is not known which rules fail").into());
                None
            }
            blame => blame?,
        };
        let selection = Selection::new(violation.traces(), &self.names, &self.places);
        let offence = Offence::new(&violation, self.panel.propositions().1, selection, blame);
        listen(Remark::Offence(&offence)).map(|()| self.offences.push(offence))
    }

    fn answer(&self, command: Command) -> Result<String> {
        let (spec, panel, limits) = (&self.reading.spec, &self.panel, &self.settings.limits);
        Ok(match (command, spec.formula()) {
            (Command::Specification, Some(formula)) => grouped(formula) + "\n",
            (Command::Specification, None) => {
                spec.compile(limits)?.with_arity(panel.arity(), limits)?.to_text(limits)?
            }
            (Command::Propositions, _) => {
                let (all, _) = panel.propositions();
                all.by_name().iter().map(|&prop| all.name(prop)).collect::<Vec<_>>().join(",") + "\n"
            }
            (Command::Statistics, _) => {
                let ((traces, steps), arity, states) = (panel.totals(), panel.arity(), panel.state_count());
                format!(
                    "traces: {traces}\nsteps: {steps}\narity: {arity}\nstates: {states}\nmemory: {} bytes\n",
                    panel.memory()
                )
            }
            _ => PROTOCOL.to_owned(),
        })
    }

    pub fn conclude(mut self, outcome: Result<()>) -> Result<MonitorReport> {
        self.panel.tell_cost();
        let is_violated = self.panel.has_violation() || !self.offences.is_empty();
        if let Err(error) = outcome {
            match error.kind() {
                ErrorKind::Limit(_) if is_violated => {
                    let which = if self.settings.all { "more violations" } else { "an earlier violation" };
                    self.notes.push(format!("{error}; the traces that are left may hold {which}").into());
                }
                ErrorKind::Limit(_) | ErrorKind::Cancelled => {
                    return Err(error.with_remark(self.extent(is_violated)));
                }
                _ => return Err(error),
            }
        }
        self.report_offence(&mut |_| Ok(()))?;
        let ((traces, steps), mut coverage) = (self.panel.totals(), Vec::new());
        if !is_violated {
            coverage = self.panel.coverage(&self.reading.spec).map_err(|error| {
                error.with_remark(format_args!(
                    "there is no violation in {}, but it is not known how much they test",
                    totals(traces, steps)
                ))
            })?;
            self.notes.extend(note_on_too_few(traces, self.panel.arity(), &self.settings.limits));
            self.notes.extend(coverage.iter().filter_map(Coverage::warning));
        }
        Ok(MonitorReport {
            offences: self.offences,
            went_on: self.settings.all,
            coverage,
            traces,
            steps,
            notes: self.notes,
        })
    }

    /// How far the log was checked when the work had to stop.
    fn extent(&self, is_violated: bool) -> String {
        let (traces, steps) = self.panel.totals();
        let last = traces.checked_sub(1).and_then(|last| self.names.get(last));
        let (up_to, totals) =
            (last.map(|name| format!(" (up to {name})")).unwrap_or_default(), totals(traces, steps));
        match is_violated {
            true => format!("there is a violation in the first {totals}{up_to}"),
            false => {
                format!("there is no violation in the first {totals}{up_to}, and the rest was not checked")
            }
        }
    }
}
