//! `ksafe member`.

use std::path::PathBuf;

use ksafe::logs::read_traces;
use ksafe::{Membership, Result, TraceSet};
use serde_json::json;

use crate::session::Session;
use crate::traces::{Reading, Selection, counted, warn_of_too_few};
use crate::{Exit, console};

/// More traces than this do not fit side by side.
const SHOWN_TRACES: usize = 8;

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
    /// Answer in JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(args: &Args, session: &Session) -> Result<Exit> {
    let spec = session.spec(&args.spec)?;
    let log = read_traces(&args.traces, spec.propositions(), &args.reading.options(), &session.limits)?;
    log.notes.iter().for_each(console::warning);
    let select = |traces: &[usize]| Selection::new(traces, |trace| Some(&log.names[trace][..]));
    let count = log.names.len();
    warn_of_too_few(count, spec.arity());

    match spec.membership(&log.set, &session.limits)? {
        Membership::Bad { traces, .. } => {
            let blamed = traces.iter().map(|&trace| log.set.traces()[trace].clone()).collect();
            let (selection, witness) =
                (select(&traces), TraceSet::new(log.set.propositions().clone(), blamed));
            if args.json {
                let Selection { numbers, names } = selection;
                session.print_json(
                    &json!({ "bad_prefix": true, "traces": numbers, "names": names, "witness": witness }),
                )?;
            } else {
                let (phrase, shown) = (selection.phrase(), selection.show(&witness));
                session.print(format_args!(
                    "a bad prefix: no extension of {phrase} satisfies the property\n{shown}"
                ))?;
            }
            return Ok(Exit::No);
        }
        Membership::Extends { lassos, .. } if args.json => {
            session.print_json(&json!({ "bad_prefix": false, "extension": lassos }))?;
        }
        Membership::Extends { lassos, .. } if (1..=SHOWN_TRACES).contains(&count) => {
            let shown = select(&(0..count).collect::<Vec<_>>()).show(&lassos);
            session
                .print(format_args!("not a bad prefix: this extension satisfies the property\n{shown}"))?;
        }
        Membership::Extends { .. } => session.print(format_args!(
            "not a bad prefix: an extension of the {} satisfies the property; --json gives it\n",
            counted(count as u64, "trace")
        ))?,
    }
    Ok(Exit::Yes)
}
