//! The `ksafe` program: one file for each command, around a shared [`Session`].

mod assume;
mod check;
mod compare;
mod compile;
mod console;
mod design;
mod info;
mod leak;
mod learn;
mod member;
mod mine;
mod monitor;
mod options;
mod output;
mod process;
mod session;
mod signals;
mod simplify;
mod solving;
mod traces;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use ksafe::{ErrorKind, Result};
use session::Session;

const AFTER_HELP: &str = "\
A SPEC is a file (a formula, HOA, or a saved automaton), `-` for standard input, or the formula itself.

Example:
  ksafe compile 'forall x, y. (out_x <-> out_y) W !(in_x <-> in_y)'

Exit status:
  0  done, yes, or no violation      2  bad input or usage, or not supported
  1  no, or a violation              3  a limit was reached, or undecided";

/// Canonical automata for k-safety hyperproperties.
#[derive(Parser)]
#[command(name = "ksafe", version, after_help = AFTER_HELP, after_long_help = format!("{}\n\n{AFTER_HELP}", options::heuristics()))]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    options: options::Options,
}

#[derive(Subcommand)]
enum Command {
    Compile(compile::Args),
    Info(info::Args),
    Simplify(simplify::Args),
    Learn(learn::Args),
    /// Are two specifications the same property? If not, show traces and rules that tell them apart
    #[command(
        after_help = "Example:\n  ksafe equiv 'forall x, y. G(a_x -> a_y)' 'forall x, y. G(a_x <-> a_y)'"
    )]
    Equiv(compare::Args),
    /// Does every set of traces that satisfies A satisfy B? If not, show one
    #[command(after_help = "Example:\n  ksafe implies 'forall x. G a_x' 'forall x, y. G(a_x <-> a_y)'")]
    Implies(compare::Args),
    Check(check::Args),
    Leak(leak::Args),
    Assume(assume::Args),
    Signals(signals::Args),
    Member(member::Args),
    Monitor(monitor::Args),
    Mine(mine::Args),
    /// Print a shell's completion script
    #[command(
        after_help = "Example:\n  ksafe completions bash > ~/.local/share/bash-completion/completions/ksafe"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// How a command that did not fail ends.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Exit {
    /// Done, or the answer is yes, or no violation.
    Yes = 0,
    /// The answer is no, or a violation.
    No = 1,
    /// A limit was reached, and what is known so far has been printed.
    Undecided = 3,
}

impl Command {
    /// Refuses the options for reading a SPEC where the command has no use for them.
    fn admit(&self, options: &options::Options) -> Result<()> {
        let idle = match self {
            Self::Leak(_) | Self::Signals(_) | Self::Mine(_) => options.for_specs().next(),
            Self::Check(_) | Self::Assume(_) => options.for_specs().find(|&flag| flag == "--circuit"),
            _ => None,
        };
        let Some(flag) = idle else { return Ok(()) };
        // The first release took it, so it stays allowed.
        if let Self::Check(_) = self {
            console::note("--circuit has no effect here: the design gives the signals");
            return Ok(());
        }
        Err(ksafe::Error::input(format!("{flag} does not apply to this command")))
    }
}

fn run(command: Command, session: &Session) -> Result<Exit> {
    match command {
        Command::Compile(args) => compile::run(&args, session),
        Command::Info(args) => info::run(&args, session),
        Command::Simplify(args) => simplify::run(&args, session),
        Command::Learn(args) => learn::run(&args, session),
        Command::Equiv(args) => compare::equiv(&args, session),
        Command::Implies(args) => compare::implies(&args, session),
        Command::Check(args) => check::run(&args, session),
        Command::Leak(args) => leak::run(&args, session),
        Command::Assume(args) => assume::run(&args, session),
        Command::Signals(args) => signals::run(&args, session),
        Command::Member(args) => member::run(&args, session),
        Command::Mine(args) => mine::run(&args, session),
        Command::Monitor(args) => monitor::run(&args, session),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "ksafe", &mut script);
            session.print(String::from_utf8_lossy(&script)).map(|()| Exit::Yes)
        }
    }
}

fn main() -> ExitCode {
    process::tune_memory();
    let Cli { command, options } = Cli::parse();
    match command
        .admit(&options)
        .and_then(|()| Session::new(&options))
        .and_then(|session| run(command, &session))
    {
        Ok(exit) => ExitCode::from(exit as u8),
        Err(error) => {
            console::error(&error);
            ExitCode::from(match error.kind() {
                ErrorKind::Limit(_) => 3,
                ErrorKind::Cancelled => process::INTERRUPTED,
                _ => 2,
            })
        }
    }
}
