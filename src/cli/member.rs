//! `ksafe member`.

use std::path::PathBuf;

use ksafe::Result;
use ksafe::logs::MemberReport;

use crate::session::Session;
use crate::traces::Reading;
use crate::{Exit, console, monitor};

/// Is a whole set of finite traces a bad prefix, so that no way of going on satisfies the property?
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  ksafe member examples/timing/policy.hltl examples/timing/dumps --clock clk"
)]
pub struct Args {
    /// A file, `-`, or the formula itself
    spec: String,
    /// Trace files, or folders of them
    #[arg(required = true, value_name = "TRACE")]
    traces: Vec<PathBuf>,
    /// Exit with 3 if it is no bad prefix but the result is vacuous
    #[arg(long)]
    strict: bool,
    /// Answer in JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(args: &Args, session: &Session) -> Result<Exit> {
    let (policy, options) = (session.policy(&args.spec)?, args.reading.options());
    let report = MemberReport::from_files(&policy, &args.traces, &options, &session.limits)?;
    report.notes().iter().for_each(console::warning);
    session.report(&report, args.json)?;
    Ok(monitor::exit(report.membership().is_bad(), report.coverage(), args.strict))
}
