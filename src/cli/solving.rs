//! Solving a problem and printing the answer, which `check` and `leak` share.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use ksafe::check::{CheckOptions, Engine, Problem, Verdict};
use ksafe::{Error, Limit, Result};

use crate::session::Session;
use crate::{Exit, console, output};

#[derive(clap::Args)]
#[group(id = "solving")]
pub struct Solving {
    /// Exit with 3 if the proof is vacuous
    #[arg(long)]
    strict: bool,
    /// Show every row of the witness
    #[arg(long, conflicts_with = "json")]
    full: bool,
    /// Write the witness, with all signals, as a value change dump
    #[arg(long, value_name = "FILE")]
    vcd: Option<PathBuf>,
    /// What decides [default: abc if it is found, else builtin]
    #[arg(long)]
    engine: Option<EngineName>,
    /// The ABC to run [default: abc, berkeley-abc or yosys-abc from the PATH]
    #[arg(long, value_name = "PROGRAM")]
    abc: Option<PathBuf>,
    /// Take the first witness found, which can be faster but may differ between runs
    #[arg(long)]
    any_witness: bool,
    /// Write the safety problem as AIGER (ASCII if FILE ends in .aag) instead of solving it
    #[arg(long, value_name = "FILE", conflicts_with_all = ["vcd", "json", "strict", "full"])]
    emit: Option<PathBuf>,
    /// Answer in JSON
    #[arg(long)]
    pub json: bool,
    /// Steps to search [default: no limit]
    #[arg(long, help_heading = "Limits", value_name = "N")]
    max_depth: Option<u64>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum EngineName {
    /// Bounded search beside BDD reachability; needs nothing installed
    Builtin,
    /// ABC's bounded search beside several of its provers
    Abc,
}

impl Solving {
    fn options(&self) -> CheckOptions {
        let options = CheckOptions::default().with_any_witness(self.any_witness);
        let options = self.abc.iter().fold(options, CheckOptions::with_abc);
        match self.engine {
            None => options,
            Some(EngineName::Builtin) => options.with_engine(Engine::Builtin),
            Some(EngineName::Abc) => options.with_engine(Engine::Abc),
        }
    }

    /// Fails if a result would replace one of these.
    pub fn spare(&self, inputs: &[&Path]) -> Result<()> {
        output::spare("--vcd", self.vcd.as_deref(), inputs).and(output::spare(
            "--emit",
            self.emit.as_deref(),
            inputs,
        ))
    }

    pub fn answer(&self, problem: &Problem, session: &Session) -> Result<Exit> {
        if self.abc.is_some() && matches!(self.engine, Some(EngineName::Builtin)) {
            console::note("--abc has no effect with --engine builtin");
        }
        if let Some(path) = &self.emit {
            if self.engine.is_some() || self.abc.is_some() || self.any_witness || self.max_depth.is_some() {
                console::note(
                    "--emit solves nothing, so --engine, --abc, --any-witness and --max-depth have no effect",
                );
            }
            let ascii = path.extension().is_some_and(|extension| extension == "aag");
            write(session, path, |out| {
                if ascii { problem.write_ascii_aiger(out) } else { problem.write_aiger(out) }
            })?;
            let meaning = if problem.is_existential() { "holds" } else { "is violated" };
            console::note(format_args!("the output can become 1 exactly if the specification {meaning}"));
            return Ok(Exit::Yes);
        }

        let limits = self
            .max_depth
            .iter()
            .fold(session.limits.clone(), |limits, &most| limits.with(Limit::Depth, most));
        let report = problem.solve(&self.options(), &limits)?;
        if self.full {
            session.print(report.full())?
        } else {
            session.report(&report, self.json)?
        }
        report.notes().iter().for_each(console::warning);
        match (&self.vcd, report.witness()) {
            (Some(path), Some(witness)) => write(session, path, |out| witness.write_vcd(out))?,
            (Some(path), None) => {
                console::note(format_args!("there is no witness, so {} is not written", path.display()))
            }
            (None, _) => {}
        }
        Ok(match report.verdict() {
            Verdict::Holds if !self.strict || report.vacuity().is_empty() => Exit::Yes,
            Verdict::Violated => Exit::No,
            _ => Exit::Undecided,
        })
    }
}

fn write(
    session: &Session,
    path: &Path,
    produce: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    session.write(Some(path), |out| produce(out).map_err(|cause| Error::io("cannot write", &cause)))
}
