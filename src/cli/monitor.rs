//! `ksafe monitor`.

use std::path::PathBuf;

use ksafe::logs::{Command, Event, TraceOptions, TraceReader, Vocabulary};
use ksafe::{Automaton, Error, ErrorKind, Monitor, Result, Spec, TraceSet, grouped};
use ksafe_parser::TraceFiles;
use serde_json::json;

use crate::session::Session;
use crate::traces::{Reading, Selection, counted, warn_of_too_few};
use crate::{Exit, console};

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

/// Find traces that violate a property together, in files or in a live stream
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  ksafe monitor examples/timing/policy.hltl examples/timing/dumps --clock clk"
)]
pub struct Args {
    /// A file, `-`, or the formula itself
    spec: String,
    /// Trace files, or folders of them
    #[arg(required_unless_present = "stdin", value_name = "TRACE")]
    traces: Vec<PathBuf>,
    /// Read RVHyper's line protocol from standard input, and stop at the first violation
    #[arg(long, conflicts_with = "traces")]
    stdin: bool,
    /// Look at sets of M traces instead of the minimal number
    #[arg(long, value_name = "M")]
    arity: Option<usize>,
    /// Answer in JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: Reading,
}

/// A monitor, and the names of its traces if the log has any.
struct Watch<'a> {
    session: &'a Session,
    monitor: Monitor,
    names: Vec<String>,
}

pub fn run(args: &Args, session: &Session) -> Result<Exit> {
    if args.stdin && args.spec == "-" {
        return Err(Error::input("with --stdin the traces come from standard input, so the SPEC cannot"));
    }
    let (spec, options) = (session.spec(&args.spec)?, args.reading.options());
    let automaton = session.automaton(&spec, args.arity, true)?;
    let mut watch = Watch { session, monitor: Monitor::new(&automaton, &session.limits)?, names: Vec::new() };
    let outcome = if args.stdin {
        watch.online(&spec, &automaton, &options)
    } else {
        watch.offline(&args.traces, &options)
    };
    match outcome {
        Err(error) if matches!(error.kind(), ErrorKind::Limit(_) | ErrorKind::Cancelled) => {
            if watch.monitor.violation().is_none() || error.kind() == ErrorKind::Cancelled {
                return Err(error.with_remark(watch.extent()));
            }
            console::warning(format_args!("{error}; the traces that are left may hold an earlier violation"));
        }
        outcome => outcome?,
    }
    if watch.monitor.violation().is_none() {
        warn_of_too_few(watch.monitor.trace_count(), automaton.arity());
    }
    watch.report(args.json)
}

impl Watch<'_> {
    /// Checks one batch of files while the next is read.
    fn offline(&mut self, paths: &[PathBuf], options: &TraceOptions) -> Result<()> {
        let mut files = TraceFiles::open(paths, self.monitor.propositions(), options, &self.session.limits)?;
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
        files.finish().iter().for_each(console::warning);
        Ok(())
    }

    fn online(&mut self, spec: &Spec, automaton: &Automaton, options: &TraceOptions) -> Result<()> {
        let (vocabulary, limits) = (Vocabulary::new(automaton.propositions()), &self.session.limits);
        let in_input = |error: Error| error.in_file("standard input");
        let mut reader =
            TraceReader::new(std::io::stdin().lock(), &vocabulary, options, limits).map_err(in_input)?;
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
                    if self.monitor.step_count().is_multiple_of(1 << 14) {
                        limits.report("steps", self.monitor.step_count() as usize)?;
                    }
                }
                Event::End => drop(self.monitor.end_trace()?),
                Event::Command(command) => self.session.print(self.answer(command, spec, automaton)?)?,
                _ => {}
            }
            reader.notes().for_each(console::warning);
        }
        reader.finish().iter().for_each(console::warning);
        Ok(())
    }

    fn answer(&self, command: Command, spec: &Spec, automaton: &Automaton) -> Result<String> {
        Ok(match (command, spec.formula()) {
            (Command::Specification, Some(formula)) => grouped(formula) + "\n",
            (Command::Specification, None) => automaton.to_text(&self.session.limits)?,
            (Command::Propositions, _) => {
                let all = automaton.propositions();
                all.by_name().iter().map(|&prop| all.name(prop)).collect::<Vec<_>>().join(",") + "\n"
            }
            (Command::Statistics, _) => format!(
                "traces: {}\nsteps: {}\narity: {}\nstates: {}\nmemory: {} bytes\n",
                self.monitor.trace_count(),
                self.monitor.step_count(),
                automaton.arity(),
                automaton.state_count(),
                self.monitor.memory()
            ),
            _ => PROTOCOL.to_owned(),
        })
    }

    fn totals(&self) -> String {
        format!(
            "{} with {}",
            counted(self.monitor.trace_count() as u64, "trace"),
            counted(self.monitor.step_count(), "step")
        )
    }

    /// How far the input was checked when the work had to stop.
    fn extent(&self) -> String {
        let last = self.monitor.trace_count().checked_sub(1).and_then(|last| self.names.get(last));
        let up_to = last.map(|name| format!(" (up to {name})")).unwrap_or_default();
        match self.monitor.violation() {
            Some(_) => format!("there is a violation in the first {}{up_to}", self.totals()),
            None => format!(
                "there is no violation in the first {}{up_to}, and the rest was not checked",
                self.totals()
            ),
        }
    }

    fn report(&self, json: bool) -> Result<Exit> {
        let Some(violation) = self.monitor.violation() else {
            if json {
                let (traces, steps) = (self.monitor.trace_count(), self.monitor.step_count());
                self.session.print_json(
                    &json!({ "violation": false, "traces_checked": traces, "steps_checked": steps }),
                )?;
            } else {
                self.session.print(format_args!("no violation in {}\n", self.totals()))?;
            }
            return Ok(Exit::Yes);
        };
        let selection = Selection::new(violation.traces(), |trace| self.names.get(trace).map(String::as_str));
        let (position, witness) = (violation.position(), violation.witness());
        if json {
            self.session.print_json(&json!({
                "violation": true,
                "traces": selection.numbers,
                "position": position,
                "names": selection.names,
                "witness": witness,
            }))?;
        } else {
            let (phrase, shown) = (selection.phrase(), selection.show(witness));
            self.session.print(format_args!("violation by {phrase} at position {position}\n{shown}"))?;
        }
        Ok(Exit::No)
    }
}
