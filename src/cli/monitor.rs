//! `ksafe monitor`.

use std::path::PathBuf;

use ksafe::logs::{Coverage, LogMonitor, Remark};
use ksafe::{Error, Result};

use crate::session::Session;
use crate::traces::Reading;
use crate::{Exit, console};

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
    /// Read a live stream from standard input, and stop at the first violation
    #[arg(long, conflicts_with = "traces")]
    stdin: bool,
    /// Look at sets of M traces instead of the minimal number
    #[arg(long, value_name = "M")]
    arity: Option<usize>,
    /// Go on after a violation, and report each offending trace once
    #[arg(long)]
    all: bool,
    /// More signals, buses and `*` patterns to show in a violation
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    show: Vec<String>,
    /// Exit with 3 if there is no violation but the result is vacuous
    #[arg(long)]
    strict: bool,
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
    let monitor = args
        .arity
        .into_iter()
        .fold(monitor, LogMonitor::with_arity)
        .with_all(args.all)
        .with_shown(&args.show);
    let reports_at_once = args.stdin && args.all && !args.json;
    let report = if args.stdin {
        monitor.read_stream(std::io::stdin().lock(), "standard input", |remark| match remark {
            Remark::Note(note) => {
                console::warning(note);
                Ok(())
            }
            Remark::Answer(answer) => session.print(answer),
            Remark::Offence(offence) if reports_at_once => session.print(format_args!("{offence}\n")),
            _ => Ok(()),
        })?
    } else {
        monitor.read_files(&args.traces)?
    };
    report.notes().iter().for_each(console::warning);
    if reports_at_once { session.print(report.summary()) } else { session.report(&report, args.json) }?;
    Ok(exit(report.violation().is_some(), report.coverage(), args.strict))
}

/// How `monitor` and `member` end.
pub fn exit(is_violated: bool, coverage: &[Coverage], strict: bool) -> Exit {
    match is_violated {
        true => Exit::No,
        false if strict && coverage.iter().any(|rule| rule.is_vacuous() || rule.is_in_doubt()) => {
            Exit::Undecided
        }
        false => Exit::Yes,
    }
}
