//! `ksafe simplify`.

use std::path::PathBuf;

use ksafe::{Error, Result};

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
    session.write(args.output.as_deref(), |out| {
        match args.json {
            true => {
                serde_json::to_writer(&mut *out, &simplified).map_err(Into::into).and_then(|()| writeln!(out))
            }
            false => write!(out, "{simplified}"),
        }
        .map_err(|cause| Error::io("cannot write", &cause))
    })?;
    Ok(Exit::Yes)
}
