//! `ksafe equiv` and `ksafe implies`.

use std::path::Path;

use ksafe::{Error, Result, Side, Spec};

use crate::session::Session;
use crate::{Exit, console};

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

impl Args {
    fn specs(&self, session: &Session) -> Result<[Spec; 2]> {
        if self.a == "-" && self.b == "-" {
            return Err(Error::input("only one of A and B can come from standard input"));
        }
        session.both_specs([&self.a, &self.b])
    }

    fn files(&self) -> impl Iterator<Item = (Side, &String)> {
        [(Side::First, &self.a), (Side::Second, &self.b)]
            .into_iter()
            .filter(|(_, path)| Path::new(path).is_file())
    }
}

pub fn equiv(args: &Args, session: &Session) -> Result<Exit> {
    let [a, b] = args.specs(session)?;
    let difference = a.difference(&b, &session.limits)?;
    let difference =
        args.files().fold(difference, |difference, (side, file)| difference.with_origin(side, file));
    session.report(&difference, args.json)?;
    difference.comparison().caveats(&a, &b, &session.limits)?.iter().for_each(console::warning);
    Ok(if difference.comparison().holds() { Exit::Yes } else { Exit::No })
}

pub fn implies(args: &Args, session: &Session) -> Result<Exit> {
    let [a, b] = args.specs(session)?;
    let comparison = a.implies(&b, &session.limits)?;
    let comparison =
        args.files().fold(comparison, |comparison, (side, file)| comparison.with_origin(side, file));
    session.report(&comparison, args.json)?;
    comparison.caveats(&a, &b, &session.limits)?.iter().for_each(console::warning);
    Ok(if comparison.holds() { Exit::Yes } else { Exit::No })
}
