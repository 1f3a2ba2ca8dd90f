//! `ksafe mine`.

use std::path::PathBuf;

use ksafe::mine::{Driving, MinedPolicy, Miner};
use ksafe::{Error, Result, VerilogOptions};

use crate::session::Session;
use crate::traces::Reading;
use crate::{Exit, console, design, output};

const AFTER_HELP: &str = "\
NAMES is a comma-separated list of signals, buses and patterns with `*`.

Examples:
  ksafe mine dumps/ --clock clk --reset rst --inputs 'req,addr,wdata' --outputs 'ack,rdata'
  ksafe mine examples/mine/unit.v
  ksafe mine --program 'python3 examples/mine/unit.py' --inputs 'load,add,data[31:0],key[31:0]'";

/// Find which inputs determine each output, from logs or by running a design or a program
#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct Args {
    /// Trace files or folders of them; or a design to simulate, as Verilog files or one AIGER file
    #[arg(required_unless_present = "program", value_name = "TRACE|DESIGN")]
    files: Vec<PathBuf>,
    /// Run this shell command, which reads a CSV table of inputs and prints one of outputs
    #[arg(long, value_name = "COMMAND", conflicts_with = "files", requires = "inputs")]
    program: Option<String>,
    /// The inputs; for a program with their ranges, as in `key[7:0]` [default for a design: all]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    inputs: Vec<String>,
    /// The outputs to explain [default for a design or a program: all]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    outputs: Vec<String>,
    /// The longest delay to look for, in steps [default: 8]
    #[arg(long, value_name = "N")]
    window: Option<usize>,
    /// Leave out a rule that chance would explain more often than once in 2^BITS [default: 10]
    #[arg(long, value_name = "BITS")]
    certainty: Option<u32>,
    /// Write the policy to this file, which is replaced whole or not at all
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Answer in JSON
    #[arg(long)]
    json: bool,

    /// Runs in each round [default: 512]
    #[arg(long, help_heading = "Driving a design or a program", value_name = "N")]
    runs: Option<usize>,
    /// Steps of a run [default: 24]
    #[arg(long, help_heading = "Driving a design or a program", value_name = "N")]
    steps: Option<usize>,
    /// Seed of the stimuli [default: 0]
    #[arg(long, help_heading = "Driving a design or a program", value_name = "N")]
    seed: Option<u64>,
    /// Begin all runs of a design in one state, also where it has no start values; the rules assume that
    #[arg(long, help_heading = "Driving a design or a program")]
    equal_start: bool,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    verilog: design::Verilog,
}

impl Args {
    fn driving(&self) -> Driving {
        let driving = self
            .runs
            .into_iter()
            .fold(Driving::default().with_equal_start(self.equal_start), Driving::with_runs);
        let driving = self.steps.into_iter().fold(driving, Driving::with_steps);
        let driving = self.seed.into_iter().fold(driving, Driving::with_seed);
        self.reading
            .reset()
            .into_iter()
            .fold(driving, |driving, (name, active)| driving.with_reset(name, active))
    }

    fn mine(&self, session: &Session) -> Result<MinedPolicy> {
        let miner = self.window.into_iter().fold(Miner::new(&self.inputs, &self.outputs), Miner::with_window);
        let (miner, limits) =
            (self.certainty.into_iter().fold(miner, Miner::with_certainty), &session.limits);
        let verilog = self.verilog.options();
        if let Some(line) = &self.program {
            if self.reading.without_reset() != Reading::default() || verilog != VerilogOptions::default() {
                return Err(Error::input(
                    "of the options under \"Traces\" and \"Verilog\" in --help, a program takes only --reset",
                ));
            }
            miner.mine_shell_command(line, &self.driving(), limits)
        } else if self.files.iter().any(|file| design::is_design(file)) {
            let verilog = self
                .reading
                .without_reset()
                .only_clock()?
                .into_iter()
                .fold(verilog, VerilogOptions::with_clock);
            miner.mine_circuit(&design::read(&self.files, &verilog, limits)?, &self.driving(), limits)
        } else if self.runs.is_some() || self.steps.is_some() || self.seed.is_some() || self.equal_start {
            Err(Error::input(
                "--runs, --steps, --seed and --equal-start are for a system that is run, but these are logs",
            ))
        } else if self.inputs.is_empty() || self.outputs.is_empty() {
            Err(Error::input("logs need --inputs and --outputs; `ksafe signals` lists what they have"))
        } else {
            design::refuse_options(&verilog, &self.files[0])?;
            miner.mine_files(&self.files, &self.reading.options(), limits)
        }
    }
}

pub fn run(args: &Args, session: &Session) -> Result<Exit> {
    output::spare("-o", args.output.as_deref(), &args.files)?;
    let policy = args.mine(session)?;
    policy.notes().iter().for_each(console::warning);
    session.report_to(args.output.as_deref(), &policy, args.json)?;
    Ok(Exit::Yes)
}
