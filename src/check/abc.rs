//! Runs ABC on a model.
//!
//! Each process gets a private folder, fixed file names and a script of fixed words. No shell is
//! involved, and nothing that a user wrote reaches ABC: the model has no names.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{env, io, thread};

use ksafe_core::{Error, ErrorKind, Limit, Limits, Result};

use super::model::{Model, Run};
use super::race::{Answer, Context, Lane, PATIENCE};
use super::system::System;
use crate::child::tie_to_this_thread;
use crate::circuit::{Encoding, write_aiger};

const NAMES: [&str; 3] = ["abc", "berkeley-abc", "yosys-abc"];
const HOW_TO_GET_IT: &str = "install it (the Debian and Ubuntu package is berkeley-abc, and Yosys comes with \
    yosys-abc), name the program with --abc, or use --engine builtin";

/// The rounds of fairness that the prover tries to rule out, one after the other.
const ROUNDS: [usize; 8] = [1, 2, 4, 8, 16, 32, 64, 128];
/// The proof by loops is seldom the fastest, so it leaves the processors to the others for a while.
const HEAD_START: Duration = Duration::from_secs(10);

/// In a larger model, sweeping first would hold up the search for too long.
const SWEPT_SEARCH_NODES: usize = 20_000;

/// About what `bmc3` takes for a gate in one frame.
const UNROLLED_NODE_BYTES: u64 = 100;
const GLANCE_FRAMES: u64 = 16;
const MOST_FRAMES: u64 = 1 << 30;

/// An ABC program.
#[derive(Clone, Debug)]
pub(super) struct Abc(PathBuf);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Method {
    /// A short search without preprocessing, which would take longer than most witnesses do.
    Glance,
    Search,
    Prove,
}

/// A process that does not outlive this value.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        // Both fail only if it has ended already.
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

fn is_program(path: &Path) -> bool {
    let Ok(metadata) = path.metadata() else { return false };
    #[cfg(unix)]
    if std::os::unix::fs::PermissionsExt::mode(&metadata.permissions()) & 0o111 == 0 {
        return false;
    }
    metadata.is_file()
}

fn on_the_path(name: &Path) -> Option<PathBuf> {
    let mut name = name.as_os_str().to_owned();
    name.push(env::consts::EXE_SUFFIX);
    env::split_paths(&env::var_os("PATH")?).map(|folder| folder.join(&name)).find(|path| is_program(path))
}

impl Abc {
    /// The given program, or else the first of the usual names on the `PATH`.
    pub fn find(given: Option<&Path>) -> Result<Self> {
        let found = match given {
            Some(path) if is_program(path) => Some(path.to_owned()),
            Some(name) => on_the_path(name),
            None => NAMES.iter().find_map(|name| on_the_path(name.as_ref())),
        };
        // It will run in another folder.
        found.and_then(|path| std::path::absolute(path).ok()).map(Self).ok_or_else(|| {
            let message = match given {
                Some(path) => format!("ABC was not found: {} is not a program", path.display()),
                None => format!("ABC was not found: none of {} is on the PATH", NAMES.join(", ")),
            };
            Error::new(ErrorKind::External, message).with_remark(HOW_TO_GET_IT)
        })
    }

    pub fn lanes(&self, system: &Arc<System>, exact: &Arc<Model>) -> Vec<Lane> {
        let prover = |delay| {
            let (abc, exact) = (self.clone(), exact.clone());
            Lane::new(move |context| {
                wait(delay, &context.limits)?;
                abc.run(Method::Prove, &exact, context)
            })
        };
        let (abc, model) = (self.clone(), exact.clone());
        let search = Lane::new(move |context| match abc.run(Method::Glance, &model, context) {
            Err(error) if error.kind() == ErrorKind::Limit(Limit::Depth) => {
                abc.run(Method::Search, &model, context)
            }
            answer => answer,
        });
        if system.goal.finite {
            return vec![search, prover(Duration::ZERO)];
        }
        let (abc, system) = (self.clone(), system.clone());
        let by_rounds = Lane::new(move |context| {
            for rounds in ROUNDS {
                if abc.run(Method::Prove, &Model::rounds(&system, rounds), context)?.is_none() {
                    return Ok(None);
                }
            }
            Err(context.limits.exceeded(Limit::Depth))
        });
        vec![search, by_rounds, prover(HEAD_START)]
    }

    fn run(&self, method: Method, model: &Model, context: &Context) -> Answer {
        let limits = &context.limits;
        limits.check()?;
        let folder = tempfile::Builder::new().prefix("ksafe-").tempdir();
        let folder = folder.map_err(|cause| Error::io("cannot make a temporary folder for ABC", &cause))?;
        let sweep = method == Method::Prove
            || (method == Method::Search && model.aig.nodes().len() <= SWEPT_SEARCH_NODES);
        let written = write_model(model, sweep, &folder.path().join("model.aig"));
        written.map_err(|cause| Error::io("cannot write a temporary file for ABC", &cause))?;

        let room = match method {
            Method::Search => {
                limits.get(Limit::Memory) / (model.aig.nodes().len() as u64 * UNROLLED_NODE_BYTES)
            }
            Method::Glance | Method::Prove => u64::MAX,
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
        let engine = match method {
            Method::Glance => "bmc3 -v -C 2000",
            Method::Search if sweep => "scorr; dc2; bmc3 -v",
            Method::Search => "bmc3 -v",
            Method::Prove => "scorr; dc2; pdr",
        };
        let script =
            format!("read_aiger model.aig; {engine} -F {frames}; write_cex -a run.txt; print_status");
        let mut last_lines = Vec::new();
        self.execute(&script, folder.path(), limits, |line| {
            match cleared_steps(&line) {
                Some(steps) if method != Method::Prove => context.cleared(steps),
                _ if line.trim().is_empty() => {}
                _ => last_lines.push(line),
            }
            last_lines.drain(..last_lines.len().saturating_sub(4));
        })?;

        let status = last_lines.iter().find_map(|line| line.strip_prefix("Status = ")?.split(' ').next());
        match status {
            Some("1") => Ok(None),
            Some("0") => {
                let text = fs::read_to_string(folder.path().join("run.txt")).unwrap_or_default();
                read_run(&text, model)
                    .map(Some)
                    .ok_or_else(|| self.failure("gave a counterexample that is none"))
            }
            Some("-1") if frames < MOST_FRAMES => Err(exceeded()),
            _ => Err(self.failure(&format!("ended without a verdict; its last lines were {last_lines:?}"))),
        }
    }

    fn failure(&self, what: &str) -> Error {
        Error::new(ErrorKind::External, format!("{} {what}", self.0.display()))
    }

    /// Runs a script, and hands over each line that ABC prints.
    fn execute(
        &self,
        script: &str,
        folder: &Path,
        limits: &Limits,
        mut hear: impl FnMut(String),
    ) -> Result<()> {
        let cannot_run = |cause| self.failure(&format!("cannot be run: {cause}"));
        let (output, input) = io::pipe().map_err(cannot_run)?;
        let mut command = Command::new(&self.0);
        command.args(["-s", "-q", script]).current_dir(folder).stdin(Stdio::null());
        command.stdout(input.try_clone().map_err(cannot_run)?).stderr(input);
        tie_to_this_thread(&mut command);
        let _process = Process(command.spawn().map_err(cannot_run)?);
        // It holds the pipe open.
        drop(command);

        let (sender, lines) = mpsc::channel();
        let forward = move || {
            let mut lines = BufReader::new(output).split(b'\n').map_while(io::Result::ok);
            lines.try_for_each(|line| sender.send(String::from_utf8_lossy(&line).into_owned()))
        };
        thread::Builder::new().spawn(forward).map_err(cannot_run)?;
        loop {
            limits.check()?;
            match lines.recv_timeout(PATIENCE) {
                Ok(line) => hear(line),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            }
        }
    }
}

fn wait(delay: Duration, limits: &Limits) -> Result<()> {
    let start = Instant::now();
    while start.elapsed() < delay {
        limits.check()?;
        thread::sleep(PATIENCE);
    }
    Ok(())
}

fn write_model(model: &Model, sweep: bool, path: &Path) -> io::Result<()> {
    let (mut aig, output) = model.folded(sweep);
    // `bmc3` refuses a graph without latches. This one lets a last input switch the output off, one step
    // later, so a sweep removes it only with the whole output, and then the prover answers.
    let (switch, off) = (aig.input(), aig.latch());
    aig.set_next(off, switch);
    let output = aig.and(output, !off);
    let mut file = BufWriter::new(File::create(path)?);
    write_aiger(&mut file, Encoding::Binary, &aig, (output, "target"), |_| None)?;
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
