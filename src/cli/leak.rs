//! `ksafe leak`.

use std::path::Path;

use ksafe::check::LeakPolicy;
use ksafe::{Error, Result};

use crate::Exit;
use crate::design::Design;
use crate::session::Session;
use crate::solving::Solving;

/// Can a secret reach what is observed? If so, show its path
#[derive(clap::Args)]
#[command(after_help = "NAMES is a comma-separated list of signals, buses and patterns with `*`.\n\n\
    Example:\n  ksafe leak lock.v --secret key --observe done --reset '!rst_n'")]
pub struct Args {
    /// The inputs that may differ, and the registers that may start differently
    #[arg(long, required = true, value_name = "NAMES", value_delimiter = ',')]
    secret: Vec<String>,
    /// The signals that must agree
    #[arg(long, required = true, value_name = "NAMES", value_delimiter = ',')]
    observe: Vec<String>,
    /// Begin with this input active, and observe once that has ended; `!NAME` if it is active low
    #[arg(long, value_name = "[!]NAME")]
    reset: Option<String>,
    /// How long the reset lasts [default: 1]
    #[arg(long, value_name = "N", requires = "reset")]
    reset_steps: Option<usize>,
    /// A condition on the runs x and y that holds at each step, such as 'mode_x = 0'
    #[arg(long, value_name = "CONDITION")]
    assume: Vec<String>,
    /// Print the formula, to edit or to monitor, instead of checking it
    #[arg(long, conflicts_with_all = ["strict", "full", "vcd", "engine", "abc", "any_witness", "emit", "max_depth"])]
    print_policy: bool,
    #[command(flatten)]
    solving: Solving,
    #[command(flatten)]
    design: Design,
}

impl Args {
    fn policy(&self) -> LeakPolicy {
        let policy = LeakPolicy::new(
            self.secret.iter().map(|name| name.trim()),
            self.observe.iter().map(|name| name.trim()),
        );
        let policy = self.reset.iter().fold(policy, |policy, reset| {
            let (name, active) = crate::options::level(reset);
            policy.with_reset(name, active)
        });
        let policy = self.reset_steps.into_iter().fold(policy, LeakPolicy::with_reset_steps);
        self.assume.iter().fold(policy, LeakPolicy::with_assumption)
    }
}

pub fn run(args: &Args, session: &Session) -> Result<Exit> {
    args.solving.spare(&args.design.files_beside([]))?;
    if let Some(file) =
        args.assume.iter().find(|condition| Path::new(condition).is_file() && condition.contains(['.', '/']))
    {
        return Err(Error::input(
            "--assume takes a condition here, such as 'mode_x = 0'; `ksafe check --assume` takes a file",
        )
        .in_file(file));
    }
    let circuit = args.design.read(&session.limits)?;
    if !args.print_policy {
        return args.solving.answer(&args.policy().problem(&circuit, &session.limits)?, session);
    }
    let policy = args.policy().formula(&circuit, &session.limits)?;
    if args.solving.json {
        session.print_json(&serde_json::json!({ "policy": policy }))
    } else {
        session.print(policy)
    }
    .map(|()| Exit::Yes)
}
