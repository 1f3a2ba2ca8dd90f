//! `ksafe equiv` and `ksafe implies`.

use std::path::Path;

use ksafe::{Comparison, Error, Limits, Result, Side, Spec};

use crate::Exit;
use crate::session::Session;

#[derive(clap::Args)]
pub struct Args {
    /// A file, `-`, or the formula itself
    a: String,
    /// Likewise
    b: String,
    /// Answer in JSON
    #[arg(long)]
    json: bool,
}

/// [`Spec::equivalent`] or [`Spec::implies`].
type Question = fn(&Spec, &Spec, &Limits) -> Result<Comparison>;

pub fn run(args: &Args, session: &Session, ask: Question) -> Result<Exit> {
    if args.a == "-" && args.b == "-" {
        return Err(Error::input("only one of A and B can come from standard input"));
    }
    let [a, b] = session.both_specs([&args.a, &args.b])?;
    let mut comparison = ask(&a, &b, &session.limits)?;
    for (side, argument) in [(Side::First, &args.a), (Side::Second, &args.b)] {
        if Path::new(argument).is_file() {
            comparison = comparison.with_origin(side, argument);
        }
    }
    session.report(&comparison, args.json)?;
    Ok(if comparison.holds() { Exit::Yes } else { Exit::No })
}
