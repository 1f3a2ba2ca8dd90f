//! Runs ABC on a model.
//!
//! No one engine is best, so several share the processors. `bmc3` looks for runs. The main prover is `pdr`
//! with what is known about copies: equalities that are inductive are merged, and the others are one literal
//! each. A plain `pdr`, and one after ABC's own sweeping, join in if that takes long.
//!
//! Each process gets a private folder, fixed file names and a script of fixed words. No shell is
//! involved, and nothing that a user wrote reaches ABC: the model has no names.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;

use ksafe_child::{Process, find_program, on_the_path};
use ksafe_core::{Error, ErrorKind, Heuristic, Limit, Limits, Result};

use super::race::{Answer, Context, Lane};
use super::sweep::sweep;
use crate::aig::Lit;
use crate::aiger::{self, Encoding};
use crate::model::{Model, Run};
use crate::system::System;

const NAMES: [&str; 3] = ["abc", "berkeley-abc", "yosys-abc"];
/// ABC gives its version within milliseconds, even on a busy machine well within this.
const INTRODUCTION: Duration = Duration::from_secs(5);
const HOW_TO_GET_IT: &str = "install it (the Debian and Ubuntu package is berkeley-abc, and Yosys comes with \
    yosys-abc)";

/// The rounds of fairness that the prover tries to rule out, one after the other.
const ROUNDS: [usize; 8] = [1, 2, 4, 8, 16, 32, 64, 128];
/// The proof by loops is seldom the fastest, so it leaves the processors to the others for a while.
const LOOPS_DELAY: Duration = Duration::from_secs(10);
/// Most proofs are over by then, and need not pay for the further provers.
const RESERVES_DELAY: Duration = Duration::from_millis(500);

/// The main prover has as much time as the search and the two reserves together: one of two processors.
const MAIN_WEIGHT: u32 = 4;
const SEARCH_WEIGHT: u32 = 2;

/// In a larger model, sweeping first would hold up the search for too long.
const SWEPT_SEARCH_NODES: usize = 20_000;

/// About what `bmc3` takes for a gate in one frame.
const UNROLLED_NODE_BYTES: u64 = 100;
const GLANCE_FRAMES: u64 = 16;
const MOST_FRAMES: u64 = 1 << 30;

/// An ABC program.
#[derive(Clone, Debug)]
pub struct Abc(PathBuf);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Method {
    /// A short search without preprocessing, which would take longer than most witnesses do.
    Glance,
    Search,
    Prove,
    /// Merges all gates that induction shows equal first, which may take longer than the proof.
    SweepAndProve,
}

/// What a prover is given.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Recipe {
    Copies,
    Plain,
    Swept,
}

/// Other programs are called `abc` too, such as a compiler and a music tool.
fn is_abc(program: &Path) -> bool {
    let mut command = Command::new(program);
    command.args(["-s", "-q", "version"]);
    let (mut named, patience) = (false, Limits::default().with_time(INTRODUCTION).started());
    let ended = Process::run(command, Vec::new(), &patience, |_, line| {
        named |= line.starts_with(b"UC Berkeley, ABC");
        Ok(())
    });
    ended.is_ok() && named
}

impl Abc {
    /// The given program, or else the first ABC of the usual names on the `PATH`.
    pub fn find(given: Option<&Path>) -> Result<Self> {
        let by_name = |name| on_the_path(name).into_iter().find(|path| name != "abc" || is_abc(path));
        given.map_or_else(|| NAMES.into_iter().find_map(by_name), find_program).map(Self).ok_or_else(|| {
            let message = match given {
                Some(path) => format!("ABC was not found: {} is not a program", path.display()),
                None => format!("ABC was not found on the PATH, as any of {}", NAMES.join(", ")),
            };
            Error::new(ErrorKind::External, message).with_remark(HOW_TO_GET_IT)
        })
    }

    pub(super) fn prover(&self, exact: &Arc<Model>, recipe: Recipe) -> Lane {
        let (abc, exact) = (self.clone(), exact.clone());
        let name = match recipe {
            Recipe::Copies => "ABC's pdr on the differences",
            Recipe::Plain => "ABC's pdr",
            Recipe::Swept => "ABC's scorr and pdr",
        };
        Lane::new(name, move |context| abc.prove(recipe, &exact, context))
    }

    fn prover_by_rounds(&self, system: &Arc<System>, recipe: Recipe) -> Lane {
        let (abc, system) = (self.clone(), system.clone());
        Lane::new("ABC's pdr on rounds of fairness", move |context| {
            for rounds in ROUNDS {
                if abc.prove(recipe, &Model::rounds(&system, rounds), context)?.is_none() {
                    return Ok(None);
                }
            }
            Err(context.limits.exceeded(Limit::Depth))
        })
    }

    pub(super) fn lanes(&self, system: &Arc<System>, exact: &Arc<Model>, limits: &Limits) -> Vec<Lane> {
        limits.tell(|| format!("ABC is {}", self.0.display()));
        let (abc, model) = (self.clone(), exact.clone());
        let search = Lane::new("ABC's bmc3", move |context| match abc.run(Method::Glance, &model, context) {
            Err(error) if error.kind() == ErrorKind::Limit(Limit::Depth) => {
                abc.run(Method::Search, &model, context)
            }
            answer => answer,
        });
        let (main, reserve, last, delay) = if system.goal.finite || !limits.uses(Heuristic::COUNT_ROUNDS) {
            let [main, reserve, last] =
                [Recipe::Copies, Recipe::Swept, Recipe::Plain].map(|recipe| self.prover(exact, recipe));
            (main, reserve, last, RESERVES_DELAY)
        } else {
            let [main, reserve] =
                [Recipe::Copies, Recipe::Swept].map(|recipe| self.prover_by_rounds(system, recipe));
            (main, reserve, self.prover(exact, Recipe::Swept), LOOPS_DELAY)
        };
        vec![
            search.with_share(SEARCH_WEIGHT, Duration::ZERO),
            main.with_share(MAIN_WEIGHT, Duration::ZERO),
            reserve.with_share(1, RESERVES_DELAY),
            last.with_share(1, delay),
        ]
    }

    fn prove(&self, recipe: Recipe, model: &Model, context: &Context) -> Answer {
        match recipe {
            Recipe::Plain => self.run(Method::Prove, model, context),
            Recipe::Swept => self.run(Method::SweepAndProve, model, context),
            Recipe::Copies => {
                let Some(mut swept) = sweep(model, &context.limits)? else { return Ok(None) };
                if context.limits.uses(Heuristic::STORE_DIFFERENCES) {
                    swept = swept.by_differences();
                }
                Ok(self.run(Method::Prove, &swept, context)?.map(|run| swept.widen(&run, &model.aig)))
            }
        }
    }

    fn run(&self, method: Method, model: &Model, context: &Context) -> Answer {
        let limits = &context.limits;
        limits.check()?;
        if [model.target, model.constraint].contains(&Lit::FALSE) {
            return Ok(None);
        }
        let folder = tempfile::Builder::new().prefix("ksafe-").tempdir();
        let folder = folder.map_err(|cause| Error::io("cannot make a temporary folder for ABC", &cause))?;
        let sweep = method == Method::SweepAndProve
            || (method == Method::Search && model.aig.nodes().len() <= SWEPT_SEARCH_NODES);
        let written = write_model(model, sweep, &folder.path().join("model.aig"));
        written.map_err(|cause| Error::io("cannot write a temporary file for ABC", &cause))?;

        let room = match method {
            Method::Search => {
                limits.get(Limit::Memory) / (model.aig.nodes().len() as u64 * UNROLLED_NODE_BYTES)
            }
            Method::Glance | Method::Prove | Method::SweepAndProve => u64::MAX,
        };
        let frames = limits.get(Limit::Depth).min(room).min(if method == Method::Glance {
            GLANCE_FRAMES
        } else {
            MOST_FRAMES
        });
        let exceeded = || limits.exceeded(if frames == room { Limit::Memory } else { Limit::Depth });
        // ABC reads a limit of 0 frames as no limit.
        if frames == 0 {
            return Err(exceeded());
        }
        let preparation = if sweep { "scorr; dc2; write_aiger swept.aig;" } else { "" };
        let engine = match method {
            Method::Glance => "bmc3 -v -C 2000",
            Method::Search => "bmc3 -v",
            Method::Prove | Method::SweepAndProve => "pdr",
        };
        let script = format!(
            "read_aiger model.aig; {preparation} {engine} -F {frames}; write_cex -a run.txt; print_status"
        );
        let mut command = Command::new(&self.0);
        command.args(["-s", "-q", &script]).current_dir(&folder);
        let (mut last_lines, mut cleared) = (Vec::new(), 0);
        Process::run_with_pauses(
            command,
            Vec::new(),
            limits,
            || context.is_paused(),
            |_, line| {
                let line = String::from_utf8_lossy(line).trim().to_owned();
                match cleared_steps(&line) {
                    Some(steps) if matches!(method, Method::Glance | Method::Search) => {
                        cleared = steps as u64;
                        context.cleared(steps);
                    }
                    _ if line.is_empty() => {}
                    _ => last_lines.push(line),
                }
                last_lines.drain(..last_lines.len().saturating_sub(4));
                Ok(())
            },
        )?;

        let status = last_lines.iter().find_map(|line| line.strip_prefix("Status = ")?.split(' ').next());
        match status {
            Some("1") => Ok(None),
            Some("0") => {
                let text = fs::read_to_string(folder.path().join("run.txt")).unwrap_or_default();
                read_run(&text, model)
                    .map(Some)
                    .ok_or_else(|| self.failure("gave a counterexample that is none"))
            }
            // Given a constant, `bmc3` refuses to work, and so does the `pdr` of recent versions.
            _ if is_constantly_zero(&folder.path().join("swept.aig"), limits) => Ok(None),
            Some("-1") if frames < MOST_FRAMES && (method != Method::Search || cleared + 1 >= frames) => {
                Err(exceeded())
            }
            _ => Err(self.failure(&format!("ended without a verdict; its last lines were {last_lines:?}"))),
        }
    }

    fn failure(&self, what: &str) -> Error {
        Error::new(ErrorKind::External, format!("{} {what}", self.0.display()))
    }
}

fn is_constantly_zero(file: &Path, limits: &Limits) -> bool {
    let plain = |bytes: Vec<u8>| Ok(String::from_utf8_lossy(&bytes).into_owned());
    let netlist = fs::read(file).ok().and_then(|bytes| aiger::read(bytes, plain, limits).ok());
    netlist.is_some_and(|netlist| netlist.signal("]o0").is_ok_and(|output| output == Lit::FALSE))
}

fn write_model(model: &Model, sweep: bool, path: &Path) -> io::Result<()> {
    let (mut aig, output) = model.folded(sweep);
    // `bmc3` refuses a graph without latches. This one lets a last input switch the output off, one step
    // later, so a sweep removes it only with the whole output, and then the prover answers.
    let (switch, off) = (aig.input(), aig.latch());
    aig.set_next(off, switch);
    let output = aig.and(output, !off);
    let mut file = BufWriter::new(File::create(path)?);
    aiger::write(&mut file, Encoding::Binary, &aig, (output, "target"), |_| None)?;
    file.flush()
}

/// `bmc3 -v` prints a line such as "  12 + : Var = ..." when it is done with a frame, counted from 0.
fn cleared_steps(line: &str) -> Option<usize> {
    line.split_once(" + : Var")?.0.trim().parse::<usize>().ok()?.checked_add(1)
}

/// A counterexample is a line of latch values, then a line of input values for each step.
fn read_run(text: &str, model: &Model) -> Option<Run> {
    let width = model.aig.inputs().len();
    let bits = |line: &str| Some(line.as_bytes().get(..width)?.iter().map(|&digit| digit == b'1').collect());
    let steps = text.lines().skip(1).filter(|line| line.starts_with(['0', '1']));
    let mut run: Run = steps.map(bits).collect::<Option<_>>()?;
    run.truncate(model.steps_to_target(&run)?);
    Some(run)
}
