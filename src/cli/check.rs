//! `ksafe check`.

use std::path::Path;

use ksafe::check::Problem;
use ksafe::{Error, Result};

use crate::Exit;
use crate::design::{self, Design};
use crate::session::Session;
use crate::solving::Solving;

/// Does a design satisfy a specification? If not, show runs that violate it
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ksafe check 'forall x, y. G(in_x = in_y) -> G(out_x = out_y)' design.v")]
pub struct Args {
    /// A file, `-`, or the formula itself; its quantifiers are all `forall` or all `exists`
    spec: String,
    /// Check only the sets of runs that satisfy this safety specification, such as one from `ksafe assume`
    #[arg(long, value_name = "CONTRACT")]
    assume: Option<String>,
    #[command(flatten)]
    solving: Solving,
    #[command(flatten)]
    design: Design,
}

pub fn run(args: &Args, session: &Session) -> Result<Exit> {
    args.solving.spare(&args.design.files_beside([&args.spec].into_iter().chain(&args.assume)))?;
    if design::is_design(Path::new(&args.spec)) {
        return Err(Error::input("this is a design, but the SPEC comes first").in_file(&args.spec));
    }
    let circuit = args.design.read(&session.limits)?;
    let spec = session.spec_of(&args.spec, &circuit)?;
    let problem = match &args.assume {
        Some(contract) => {
            Problem::assuming(&session.spec_of(contract, &circuit)?, &spec, &circuit, &session.limits)
        }
        None => Problem::new(&spec, &circuit, &session.limits),
    };
    args.solving.answer(&problem?, session)
}
