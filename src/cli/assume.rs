//! `ksafe assume`.

use ksafe::Result;
use ksafe::check::{AssumeOptions, Assumption};

use crate::compile::Output;
use crate::design::Design;
use crate::session::Session;
use crate::{Exit, console, output};

/// Print the weakest assumption on a design's inputs under which it satisfies a specification
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ksafe assume timing.hltl lock.v --over key --format formula")]
pub struct Args {
    /// A file, `-`, or the formula itself; it must be safety
    spec: String,
    /// Speak only of these inputs: the specification must hold whatever the others do, in each run
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    over: Vec<String>,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    design: Design,
}

pub fn run(args: &Args, session: &Session) -> Result<Exit> {
    let mut options = AssumeOptions::default().with_compile_options(args.output.options()?);
    if !args.over.is_empty() {
        options = options.with_inputs(args.over.iter().map(|name| name.trim()));
    }
    output::spare("-o", args.output.file(), args.design.files_beside([&args.spec]))?;
    let circuit = args.design.read(&session.limits)?;
    let spec = session.spec_of(&args.spec, &circuit)?;
    let assumption = Assumption::weakest(&spec, &circuit, &options, &session.limits)?;
    assumption.notes().iter().for_each(console::note);
    assumption.warnings().iter().for_each(console::warning);
    args.output.write(assumption.automaton(), assumption.automaton().propositions(), session)
}
