//! `ksafe check`.

use ksafe::Result;
use ksafe::check::Problem;

use crate::Exit;
use crate::design::Design;
use crate::session::Session;
use crate::solving::Solving;

/// Does a design satisfy a specification? If not, show runs that violate it
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ksafe check 'forall x, y. G(in_x = in_y) -> G(out_x = out_y)' design.v")]
pub struct Args {
    /// A file, `-`, or the formula itself; its quantifiers are all `forall` or all `exists`
    spec: String,
    #[command(flatten)]
    solving: Solving,
    #[command(flatten)]
    design: Design,
}

pub fn run(args: &Args, session: &Session) -> Result<Exit> {
    let circuit = args.design.read(&session.limits)?;
    let spec =
        session.spec_with(&args.spec, &session.parse_options.clone().with_signals(circuit.signals()))?;
    args.solving.answer(Problem::new(&spec, &circuit, &session.limits), session)
}
