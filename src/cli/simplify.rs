//! `ksafe simplify`.

use std::path::PathBuf;

use ksafe::Result;

use crate::session::Session;
use crate::{Exit, console};

/// Print a short formula for an automaton or a longer formula, proved to be the same property
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ksafe simplify 'forall x, y. G(a_x -> X b_y) & X G(a_x -> X b_x)'")]
pub struct Args {
    /// A file, `-`, or the formula itself
    spec: String,
    /// Answer in JSON
    #[arg(long)]
    json: bool,
    /// Write to this file, which is replaced whole or not at all
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub fn run(args: &Args, session: &Session) -> Result<Exit> {
    let simplified = session.spec(&args.spec)?.simplify(&session.limits)?;
    simplified.notes().iter().for_each(console::note);
    session.report_to(args.output.as_deref(), &simplified, args.json)?;
    Ok(Exit::Yes)
}
