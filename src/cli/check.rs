//! `ksafe check`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use ksafe::check::{CheckOptions, Engine, Problem, Verdict};
use ksafe::{Error, Limit, Result};

use crate::session::Session;
use crate::{Exit, console, design};

/// Does an AIGER circuit satisfy a specification? If not, show runs that violate it
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  ksafe check 'forall x, y. G(in_x <-> in_y) -> G(out_x <-> out_y)' design.aig"
)]
pub struct Args {
    /// A file, `-`, or the formula itself; its quantifiers are all `forall` or all `exists`
    spec: String,
    /// Verilog or SystemVerilog files, or one AIGER file
    #[arg(required = true)]
    design: Vec<PathBuf>,
    /// What decides [default: abc if it is found, else builtin]
    #[arg(long)]
    engine: Option<EngineName>,
    /// The ABC to run [default: abc, berkeley-abc or yosys-abc from the PATH]
    #[arg(long, value_name = "PROGRAM")]
    abc: Option<PathBuf>,
    /// Take the first witness found, which can be faster but may differ between runs
    #[arg(long)]
    any_witness: bool,
    /// Write the witness, with all signals, as a value change dump
    #[arg(long, value_name = "FILE")]
    vcd: Option<PathBuf>,
    /// Write the safety problem as AIGER (ASCII if FILE ends in .aag) instead of solving it
    #[arg(long, value_name = "FILE", conflicts_with_all = ["vcd", "json"])]
    emit: Option<PathBuf>,
    /// Answer in JSON
    #[arg(long)]
    json: bool,
    /// Steps to search [default: no limit]
    #[arg(long, help_heading = "Limits", value_name = "N")]
    max_depth: Option<u64>,
    #[command(flatten)]
    verilog: design::Verilog,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum EngineName {
    /// Bounded search beside BDD reachability; needs nothing installed
    Builtin,
    /// ABC's bmc3 beside its pdr
    Abc,
}

impl Args {
    fn options(&self) -> CheckOptions {
        let options = CheckOptions::default().with_any_witness(self.any_witness);
        let options = self.abc.iter().fold(options, CheckOptions::with_abc);
        match self.engine {
            None => options,
            Some(EngineName::Builtin) => options.with_engine(Engine::Builtin),
            Some(EngineName::Abc) => options.with_engine(Engine::Abc),
        }
    }
}

pub fn run(args: &Args, session: &Session) -> Result<Exit> {
    let limits =
        args.max_depth.iter().fold(session.limits.clone(), |limits, &most| limits.with(Limit::Depth, most));
    let circuit = design::read(&args.design, &args.verilog.options(), &limits)?;
    let spec =
        session.spec_with(&args.spec, &session.parse_options.clone().with_signals(circuit.signals()))?;
    let problem = Problem::new(&spec, &circuit, &limits).map_err(design::with_flag)?;
    if let Some(path) = &args.emit {
        let ascii = path.extension().is_some_and(|extension| extension == "aag");
        write(
            session,
            path,
            |out| if ascii { problem.write_ascii_aiger(out) } else { problem.write_aiger(out) },
        )?;
        let meaning = if problem.is_existential() { "holds" } else { "is violated" };
        console::note(format_args!("the output can become 1 exactly if the specification {meaning}"));
        return Ok(Exit::Yes);
    }

    let report = problem.solve(&args.options(), &limits).map_err(design::with_flag)?;
    if args.json {
        session.print_json(&report)?
    } else {
        session.print(&report)?
    }
    match (&args.vcd, report.witness()) {
        (Some(path), Some(witness)) => write(session, path, |out| witness.write_vcd(out))?,
        (Some(path), None) => {
            console::note(format_args!("there is no witness, so {} is not written", path.display()))
        }
        (None, _) => {}
    }
    Ok(match report.verdict() {
        Verdict::Holds => Exit::Yes,
        Verdict::Violated => Exit::No,
        _ => Exit::Undecided,
    })
}

fn write(
    session: &Session,
    path: &Path,
    produce: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    session.write(Some(path), |out| produce(out).map_err(|cause| Error::io("cannot write", &cause)))
}
