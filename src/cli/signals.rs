//! `ksafe signals`.

use std::path::PathBuf;

use ksafe::logs::read_signals;
use ksafe::{Result, SignalList, VerilogOptions};

use crate::session::Session;
use crate::traces::Reading;
use crate::{Exit, design};

/// List the inputs, outputs and registers of a design, or the signals of logs, with their widths
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ksafe signals cpu.v --top core")]
pub struct Args {
    /// Verilog files, one AIGER file, or logs
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// Also list a design's inner wires, and the values that it leaves undefined
    #[arg(long)]
    all: bool,
    /// Answer in JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    verilog: design::Verilog,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(args: &Args, session: &Session) -> Result<Exit> {
    let options = args.verilog.options();
    let list = if args.files.iter().any(|file| design::is_design(file)) {
        let options = args.reading.only_clock()?.into_iter().fold(options, VerilogOptions::with_clock);
        let circuit = design::read(&args.files, &options, &session.limits)?;
        let list = SignalList::of_circuit(&circuit);
        if args.all { list.with_wires(&circuit) } else { list }
    } else {
        design::refuse_options(&options, &args.files[0])?;
        SignalList::of_signals(&read_signals(&args.files, &args.reading.options(), &session.limits)?)
    };
    session.report(&list, args.json).map(|()| Exit::Yes)
}
