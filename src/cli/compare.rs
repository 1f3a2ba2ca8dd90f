//! `ksafe equiv` and `ksafe implies`.

use ksafe::{Comparison, Error, Limits, Result, Side, Spec};
use serde_json::json;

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

pub fn equiv(args: &Args, session: &Session) -> Result<Exit> {
    run(
        args,
        session,
        Spec::equivalent,
        "equivalent",
        ["A and B are equivalent", "A and B are not equivalent"],
    )
}

pub fn implies(args: &Args, session: &Session) -> Result<Exit> {
    run(args, session, Spec::implies, "implies", ["A implies B", "A does not imply B"])
}

type Question = fn(&Spec, &Spec, &Limits) -> Result<Comparison>;

fn run(args: &Args, session: &Session, ask: Question, key: &str, [yes, no]: [&str; 2]) -> Result<Exit> {
    if args.a == "-" && args.b == "-" {
        return Err(Error::input("only one of A and B can come from standard input"));
    }
    let comparison = ask(&session.spec(&args.a)?, &session.spec(&args.b)?, &session.limits)?;
    let Some(witness) = comparison.witness() else {
        if args.json {
            session.print_json(&json!({ key: true }))?
        } else {
            session.print(format_args!("{yes}\n"))?
        }
        return Ok(Exit::Yes);
    };
    let mut sides = [("A", &args.a), ("B", &args.b)];
    if comparison.violated() == Some(Side::First) {
        sides.reverse();
    }
    if args.json {
        session.print_json(
            &json!({ key: false, "satisfies": sides[0].0, "violates": sides[1].0, "witness": witness }),
        )?;
    } else {
        let [satisfied, violated] =
            sides.map(|(side, argument)| match std::path::Path::new(argument).is_file() {
                true => format!("{side} ({argument})"),
                false => side.to_owned(),
            });
        session.print(format_args!(
            "{no}: this set of traces satisfies {satisfied} and violates {violated}\n\n{witness}"
        ))?;
    }
    Ok(Exit::No)
}
