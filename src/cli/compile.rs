//! `ksafe compile`.

use std::path::{Path, PathBuf};

use ksafe::automata::FiniteAutomaton;
use ksafe::{Error, Format, Result};

use crate::options::one_of;
use crate::session::Session;
use crate::{Exit, console};

/// Print the canonical automaton of a specification
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  ksafe compile 'forall x, y. (out_x <-> out_y) W !(in_x <-> in_y)' --format svg -o policy.svg"
)]
pub struct Args {
    /// A file, `-`, or the formula itself
    spec: String,
    #[command(flatten)]
    destination: Destination,
    /// Give the automaton over M traces instead of the minimal number
    #[arg(long, value_name = "M")]
    arity: Option<usize>,
    /// For a formula that is not safety, give the automaton of its bad prefixes
    #[arg(long)]
    closure: bool,
    /// Accept only the bad sets of traces of which no shorter and no smaller one is bad (hoa, dot or svg)
    #[arg(long)]
    minimal_prefixes: bool,
}

/// How and where an automaton is written.
#[derive(clap::Args)]
pub struct Destination {
    /// The form of the output
    #[arg(long, short, value_name = "F", default_value_t, value_parser = one_of::<Format>(Format::ALL))]
    format: Format,
    /// The same as `--format json`
    #[arg(long, conflicts_with = "format")]
    json: bool,
    /// Write to this file, which is replaced whole or not at all
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Destination {
    pub fn write(&self, automaton: &impl FiniteAutomaton, session: &Session) -> Result<()> {
        let format = if self.json { Format::Json } else { self.format };
        let extension =
            self.output.as_deref().and_then(Path::extension).and_then(|extension| extension.to_str());
        if let (Format::Text, Some(Ok(suggested))) = (format, extension.map(str::parse::<Format>))
            && suggested != format
        {
            console::note(format_args!("writing the text form; for {suggested}, add --format {suggested}"));
        }
        session.write(self.output.as_deref(), |out| automaton.write(format, out, &session.limits))
    }
}

pub fn run(args: &Args, session: &Session) -> Result<Exit> {
    if args.minimal_prefixes && !matches!(args.destination.format, Format::Hoa | Format::Dot | Format::Svg) {
        return Err(Error::input(
            "--minimal-prefixes does not give the canonical automaton; add --format hoa, dot or svg",
        ));
    }
    let spec = session.spec(&args.spec)?;
    let output = args.destination.output.as_deref().and_then(|path| path.canonicalize().ok());
    if spec.formula().is_some() && output.is_some() && output == Path::new(&args.spec).canonicalize().ok() {
        return Err(Error::input(format!("-o would replace the formula in {} by its automaton", args.spec)));
    }
    let automaton = session.automaton(&spec, args.arity, args.closure)?;
    match args.minimal_prefixes {
        true => args
            .destination
            .write(&automaton.minimal_prefixes(spec.propositions(), &session.limits)?, session)?,
        false => args.destination.write(&automaton, session)?,
    }
    Ok(Exit::Yes)
}
