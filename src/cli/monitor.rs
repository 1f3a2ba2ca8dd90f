//! `ksafe monitor`.

use std::path::PathBuf;

use ksafe::logs::{Command, LogMonitor, Remark};
use ksafe::{Error, Monitor, Result, Spec, grouped};

use crate::session::Session;
use crate::traces::Reading;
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

pub fn run(args: &Args, session: &Session) -> Result<Exit> {
    if args.stdin && args.spec == "-" {
        return Err(Error::input("with --stdin the traces come from standard input, so the SPEC cannot"));
    }
    let monitor =
        LogMonitor::for_policy(session.policy(&args.spec)?, &args.reading.options(), &session.limits);
    let (monitor, mut spec) = (args.arity.into_iter().fold(monitor, LogMonitor::with_arity), None);
    let report = if args.stdin {
        monitor.read_stream(std::io::stdin().lock(), "standard input", |remark| match remark {
            Remark::Note(note) => {
                console::warning(note);
                Ok(())
            }
            Remark::Policy(read) => {
                spec = Some(read.clone());
                Ok(())
            }
            Remark::Command(command, monitor) => {
                session.print(answer(command, monitor, spec.as_ref(), session)?)
            }
            _ => Ok(()),
        })?
    } else {
        monitor.read_files(&args.traces)?
    };
    report.notes().iter().for_each(console::warning);
    if args.json { session.print_json(&report) } else { session.print(&report) }?;
    Ok(if report.violation().is_some() { Exit::No } else { Exit::Yes })
}

fn answer(command: Command, monitor: &Monitor, spec: Option<&Spec>, session: &Session) -> Result<String> {
    Ok(match (command, spec) {
        (Command::Specification, Some(spec)) => match spec.formula() {
            Some(formula) => grouped(formula) + "\n",
            None => spec.compile(&session.limits)?.to_text(&session.limits)?,
        },
        (Command::Propositions, _) => {
            let all = monitor.propositions();
            all.by_name().iter().map(|&prop| all.name(prop)).collect::<Vec<_>>().join(",") + "\n"
        }
        (Command::Statistics, _) => format!(
            "traces: {}\nsteps: {}\narity: {}\nstates: {}\nmemory: {} bytes\n",
            monitor.trace_count(),
            monitor.step_count(),
            monitor.arity(),
            monitor.state_count(),
            monitor.memory()
        ),
        _ => PROTOCOL.to_owned(),
    })
}
