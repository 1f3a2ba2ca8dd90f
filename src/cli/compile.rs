//! `ksafe compile`.

use std::path::{Path, PathBuf};

use ksafe::automata::FiniteAutomaton;
use ksafe::{Automaton, CompileOptions, Error, Format, Propositions, Result};

use crate::options::one_of;
use crate::session::Session;
use crate::{Exit, console, output};

/// Print the canonical automaton of a specification
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  ksafe compile 'forall x, y. (out_x <-> out_y) W !(in_x <-> in_y)' --format svg -o policy.svg"
)]
pub struct Args {
    /// A file, `-`, or the formula itself
    spec: String,
    #[command(flatten)]
    output: Output,
}

/// Which automaton of a property is written, and how. `compile` and `assume` share it.
#[derive(clap::Args)]
#[group(id = "automaton")]
pub struct Output {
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
    pub fn file(&self) -> Option<&Path> {
        self.output.as_deref()
    }

    pub fn write(&self, automaton: &impl FiniteAutomaton, session: &Session) -> Result<()> {
        let format = if self.json { Format::Json } else { self.format };
        let extension =
            self.output.as_deref().and_then(Path::extension).and_then(|extension| extension.to_str());
        if let (Format::Text, Some(Ok(suggested))) = (format, extension.map(str::parse::<Format>))
            && suggested != format
        {
            console::note(format_args!("writing the text form; for {suggested}, add --format {suggested}"));
        }
        if (format, extension) == (Format::Aiger, Some("aag")) {
            console::note("writing binary AIGER, whose files usually end in .aig");
        }
        session.write(self.output.as_deref(), |out| automaton.write(format, out, &session.limits))
    }
}

impl Output {
    /// Fails if the options do not fit together.
    pub fn options(&self) -> Result<CompileOptions> {
        if self.minimal_prefixes
            && !matches!(self.destination.format, Format::Hoa | Format::Dot | Format::Svg)
        {
            return Err(Error::input(
                "--minimal-prefixes does not give the canonical automaton; add --format hoa, dot or svg",
            ));
        }
        let options = CompileOptions::default().with_closure(self.closure);
        Ok(self.arity.into_iter().fold(options, CompileOptions::with_arity))
    }

    pub fn file(&self) -> Option<&Path> {
        self.destination.file()
    }

    /// `names` are the propositions that tell traces apart.
    pub fn write(&self, automaton: &Automaton, names: &Propositions, session: &Session) -> Result<Exit> {
        match self.minimal_prefixes {
            true => self.destination.write(&automaton.minimal_prefixes(names, &session.limits)?, session)?,
            false => self.destination.write(automaton, session)?,
        }
        Ok(Exit::Yes)
    }
}

pub fn run(args: &Args, session: &Session) -> Result<Exit> {
    let (options, spec) = (args.output.options()?, session.spec(&args.spec)?);
    output::spare("-o", args.output.file(), spec.formula().map(|_| &args.spec))?;
    let compiled = spec.compile_with(&options, &session.limits)?;
    compiled.warning.iter().for_each(console::warning);
    args.output.write(&compiled.automaton, spec.propositions(), session)
}
