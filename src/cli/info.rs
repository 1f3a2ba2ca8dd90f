//! `ksafe info`.

use ksafe::Result;

use crate::Exit;
use crate::session::Session;

/// Describe a specification: is it safety, and how large is its canonical automaton?
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ksafe info 'forall x, y. G(in_x <-> in_y) -> G(out_x <-> out_y)'")]
pub struct Args {
    /// A file, `-`, or the formula itself
    spec: String,
    /// Answer in JSON
    #[arg(long)]
    json: bool,
    /// Also show the formula as it was grouped, with all parentheses
    #[arg(long)]
    grouped: bool,
}

pub fn run(args: &Args, session: &Session) -> Result<Exit> {
    let (spec, limits) = (session.spec(&args.spec)?, &session.limits);
    let info = if args.grouped { spec.info_with_grouping(limits)? } else { spec.info(limits)? };
    session.report(&info, args.json).map(|()| Exit::Yes)
}
