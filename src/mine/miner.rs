//! The calls that mine: from traces, from files, and from a system that is driven.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::Command;

use ksafe_core::{Error, Limit, Limits, Note, Result, TraceSet};
use ksafe_parser::{Signals, TraceOptions};
use rayon::prelude::*;

use super::design::Simulator;
use super::driving::Driving;
use super::explain::{Dependency, Explanation, explain};
use super::program;
use super::record::Record;
use super::report::{MinedPolicy, Start};
use super::signal::{Names, Signal, grouped};
use super::stimuli::{Reset, Stimuli};
use super::table::Table;
use crate::Circuit;
use crate::Spec;
use crate::logs::Log;
use crate::logs::{Policy, note_on_too_few};
use crate::names::unplaced;

/// A driven system gets at most so many rounds of runs. Most rules settle in two or three.
const MOST_ROUNDS: usize = 8;

/// So many rounds try to find the evidence for a guess.
const ROUNDS_FOR_GUESSES: usize = 5;

/// Finds the dependencies of outputs on inputs that traces support, as `ksafe mine` does.
///
/// Each name is a signal, a bus, a range of bits or a pattern with `*`. A bus is compared as a whole.
#[derive(Clone, Debug)]
pub struct Miner {
    inputs: Names,
    outputs: Names,
    window: usize,
    certainty: u32,
}

impl Miner {
    /// An output that is among the inputs too can explain later steps of the other outputs.
    pub fn new(
        inputs: impl IntoIterator<Item: AsRef<str>>,
        outputs: impl IntoIterator<Item: AsRef<str>>,
    ) -> Self {
        fn names(names: impl IntoIterator<Item: AsRef<str>>) -> Names {
            Names(names.into_iter().map(|name| name.as_ref().trim().to_owned()).collect())
        }
        Self { inputs: names(inputs), outputs: names(outputs), window: 8, certainty: 10 }
    }

    /// The longest delay that is looked for; 8 steps by default.
    #[must_use]
    pub fn with_window(self, steps: usize) -> Self {
        Self { window: steps, ..self }
    }

    /// Leaves a rule out if chance would explain it more often than about once in two to this power; 10 by default.
    #[must_use]
    pub fn with_certainty(self, bits: u32) -> Self {
        Self { certainty: bits, ..self }
    }

    fn admit_names(&self) -> Result<()> {
        match self.inputs.0.is_empty() || self.outputs.0.is_empty() {
            true => Err(Error::input("a log does not tell its inputs from its outputs; name some of each")),
            false => Ok(()),
        }
    }

    /// Mines finite traces that are in memory. The time is near-linear in their steps.
    pub fn mine(&self, set: &TraceSet, limits: &Limits) -> Result<MinedPolicy> {
        self.admit_names()?;
        if set.loop_start().is_some() {
            return Err(Error::unsupported("only finite traces can be mined, and these end in a loop"));
        }
        let (limits, known) =
            (&limits.started(), Signals::from_names(set.propositions().iter().map(|(_, name)| name)));
        let [inputs, outputs] =
            [&self.inputs, &self.outputs].map(|names| names.resolve(Some(&known), limits));
        let mut policy = self.on_log(set, &inputs?, &outputs?, limits)?;
        policy.notes.extend(
            (set.traces().len() < 2)
                .then(|| "a rule compares traces, so it takes at least two".to_owned().into()),
        );
        Ok(policy)
    }

    /// Mines the traces in these files and folders, as [`read_traces`](crate::logs::read_traces) finds them.
    pub fn mine_files(
        &self,
        paths: impl IntoIterator<Item: AsRef<Path>>,
        options: &TraceOptions,
        limits: &Limits,
    ) -> Result<MinedPolicy> {
        let paths: Vec<PathBuf> = paths.into_iter().map(|path| path.as_ref().to_owned()).collect();
        self.mine_log(|names, limits| names.with_log(&paths, options, limits), limits)
    }

    /// Like [`mine_files`](Self::mine_files), for one stream that errors call `name`.
    pub fn mine_stream(
        &self,
        source: impl Read,
        name: &str,
        options: &TraceOptions,
        limits: &Limits,
    ) -> Result<MinedPolicy> {
        self.mine_log(|names, limits| names.with_stream(source, name, options, limits), limits)
    }

    fn mine_log(
        &self,
        read: impl FnOnce(&Policy, &Limits) -> Result<(Spec, Log)>,
        limits: &Limits,
    ) -> Result<MinedPolicy> {
        self.admit_names()?;
        let (limits, text) =
            (&limits.started(), Names::as_policy(self.inputs.0.iter().chain(&self.outputs.0)));
        let (names, log) = read(&Policy::from_text(&text, &Names::options()), limits).map_err(unplaced)?;
        let (inputs, outputs) = names.rules().split_at(self.inputs.0.len());
        let mut policy =
            self.on_log(&log.set, &self.inputs.meant_by(inputs), &self.outputs.meant_by(outputs), limits)?;
        policy
            .notes
            .splice(..0, log.notes.into_iter().chain(note_on_too_few(log.set.traces().len(), 2, limits)));
        Ok(policy)
    }

    fn on_log(
        &self,
        set: &TraceSet,
        inputs: &[Signal],
        outputs: &[Signal],
        limits: &Limits,
    ) -> Result<MinedPolicy> {
        let overlaps = |input: &Signal, output: &Signal| {
            input != output && output.bits.iter().any(|bit| input.bits.contains(bit))
        };
        if let Some(input) = inputs.iter().find(|input| outputs.iter().any(|output| overlaps(input, output)))
        {
            return Err(Error::input(format!("the input `{input}` shares some of its bits with an output")));
        }
        let table = Table::new(set, inputs, outputs, 0, limits)?;
        let explanations = self.explain(&table, limits)?;
        let mut policy = report(&table, &explanations, Start::default());
        policy.notes.extend(outputs.iter().find(|output| inputs.contains(output)).map(|both| {
            Note::from(format!(
                "`{both}` is among the inputs and the outputs; such a signal explains only later steps"
            ))
        }));
        Ok(policy)
    }

    fn explain(&self, table: &Table, limits: &Limits) -> Result<Vec<Explanation>> {
        let outputs = (table.inputs..table.columns.len()).into_par_iter();
        let all: Vec<_> = outputs
            .map(|output| explain(table, output, self.window, self.certainty.into(), limits))
            .collect();
        all.into_iter().collect()
    }

    /// Simulates a circuit and mines its runs. Without names, all its inputs but the clock are taken, and all its
    /// outputs. Any of its signals can be an output. Inputs that are not named are random, and explain nothing.
    pub fn mine_circuit(&self, circuit: &Circuit, driving: &Driving, limits: &Limits) -> Result<MinedPolicy> {
        let (limits, known, netlist) = (&limits.started(), circuit.signals(), &*circuit.netlist);
        let resolve = |names: &Names, all: Vec<&str>| match names.0.is_empty() {
            true => Ok(grouped(all, false)),
            false => names.resolve(Some(&known), limits),
        };
        let (mut inputs, outputs) = (
            resolve(&self.inputs, circuit.inputs().collect())?,
            resolve(&self.outputs, circuit.outputs().collect())?,
        );
        inputs.retain(|input| netlist.clock.as_ref() != Some(&input.stem));
        let reset = driving.reset_among(&mut inputs, Some(&known), limits)?;
        let mut simulator =
            Simulator::new(netlist, &inputs, &outputs, driving.has_equal_start, driving.seed)?;
        let mut policy =
            self.drive(&inputs, reset, driving, limits, &mut |stimuli| simulator.run(stimuli, limits))?;
        if policy.unexplained().len() > 0 && netlist.resets.contains(&None) && !driving.has_equal_start {
            let note = "some registers have no start value, so the runs began in different states; with a reset or an equal start, more may be explained";
            policy.notes.push(note.to_owned().into());
        }
        policy.signals = driving.has_equal_start.then_some(known);
        let unfair =
            || "the runs are finite, so the circuit's fairness constraints play no part".to_owned().into();
        policy.notes.extend((!netlist.fairness.is_empty()).then(unfair));
        Ok(policy)
    }

    /// Runs a program and mines its answers. `command` is called once in each round.
    ///
    /// The program reads a CSV table with the column `trace` and one for each input, in decimal. It starts afresh
    /// whenever `trace` changes, and prints a CSV table with a row of outputs for each row. The names of the inputs
    /// must have their ranges, as in `key[7:0]`. Without names for the outputs, all columns are taken.
    pub fn mine_program(
        &self,
        mut command: impl FnMut() -> Command,
        driving: &Driving,
        limits: &Limits,
    ) -> Result<MinedPolicy> {
        let limits = &limits.started();
        let (inputs, reset) = self.declared_inputs(driving, limits)?;
        if inputs.iter().any(|input| input.heading() == "trace") {
            return Err(Error::input(
                "an input of a program cannot be called `trace`, which is the column that numbers the runs",
            ));
        }
        self.drive(&inputs, reset, driving, limits, &mut |stimuli| {
            program::run(command(), stimuli, &inputs, &self.outputs, limits)
        })
    }

    /// Like [`mine_program`](Self::mine_program), for a line that the platform's shell runs.
    pub fn mine_shell_command(&self, line: &str, driving: &Driving, limits: &Limits) -> Result<MinedPolicy> {
        self.mine_program(|| ksafe_child::in_shell(line), driving, limits)
    }

    /// Like [`mine_program`](Self::mine_program), for a function. It gets the inputs of many runs, and returns the
    /// outputs of each, in that order. A run whose answer is shorter ends there.
    pub fn mine_system(
        &self,
        mut system: impl FnMut(&TraceSet) -> Result<TraceSet>,
        driving: &Driving,
        limits: &Limits,
    ) -> Result<MinedPolicy> {
        let limits = &limits.started();
        let (inputs, reset) = self.declared_inputs(driving, limits)?;
        self.drive(&inputs, reset, driving, limits, &mut system)
    }

    fn declared_inputs(&self, driving: &Driving, limits: &Limits) -> Result<(Vec<Signal>, Option<Reset>)> {
        if driving.has_equal_start {
            return Err(Error::input(
                "only a design can be given an equal start; a program must begin each run alike by itself",
            ));
        } else if let Some(pattern) = self.inputs.0.iter().find(|name| name.contains('*')) {
            return Err(Error::input(format!(
                "nothing says what the pattern {pattern:?} ranges over; list the inputs with their ranges, as in `key[7:0]`"
            )));
        }
        let mut inputs = self.inputs.resolve(None, limits)?;
        let reset = driving.reset_among(&mut inputs, None, limits)?;
        Ok((inputs, reset))
    }

    /// Mines all runs so far after each round, and aims the next at what it found, until a round changes nothing.
    fn drive(
        &self,
        inputs: &[Signal],
        reset: Option<Reset>,
        driving: &Driving,
        limits: &Limits,
        system: &mut dyn FnMut(&TraceSet) -> Result<TraceSet>,
    ) -> Result<MinedPolicy> {
        let first_step = usize::from(reset.is_some());
        if inputs.is_empty() {
            return Err(Error::input("there is no input to drive"));
        } else if driving.runs < 2 || driving.steps <= first_step {
            return Err(Error::input("it takes at least two runs, with a step beside any reset"));
        }
        let words = inputs.iter().map(|input| input.bits.len()).sum::<usize>().div_ceil(64) + inputs.len();
        limits.admit(
            Limit::Memory,
            driving.runs.saturating_mul(driving.steps).saturating_mul(words * size_of::<u64>()),
        )?;
        let mut stimuli = Stimuli::new(inputs, reset, driving.steps, driving.seed);
        let (mut record, mut before, mut round) = (Record::default(), Vec::<Explanation>::new(), 0);
        loop {
            let targets: Vec<&Dependency> =
                before.iter().flat_map(|found| found.rules.iter().chain(&found.guess)).collect();
            let runs = record.stimuli();
            let pivots: Vec<_> =
                before.iter().flat_map(|found| &found.pivots).map(|&run| runs[run]).collect();
            let given = stimuli.draw(driving.runs, &targets, &pivots);
            let answers = system(&given)?;
            record.add(given, answers)?;

            let (log, answered) = record.log();
            let outputs = match self.outputs.0.is_empty() {
                true => grouped(answered.iter().map(String::as_str), false),
                false => self.outputs.resolve(Some(&Signals::from_names(&answered)), limits)?,
            };
            if outputs.is_empty() {
                return Err(Error::input("there is no output to explain"));
            }
            let table = Table::new(&log, inputs, &outputs, first_step, limits)?;
            let found = self.explain(&table, limits)?;
            let changed =
                |(at, new): &(usize, &Explanation)| before.get(*at).is_none_or(|old| !is_settled(old, new));
            let open: Vec<String> = found
                .iter()
                .enumerate()
                .filter(changed)
                .map(|(at, _)| format!("`{}`", outputs[at]))
                .collect();
            round += 1;
            limits.tell(|| {
                format!("mine: round {round}; {} of {} outputs are not settled", open.len(), outputs.len())
            });
            limits.report("rounds", round)?;
            let has_hope = round < ROUNDS_FOR_GUESSES && found.iter().any(|found| found.guess.is_some());
            if open.is_empty() && !has_hope || round == MOST_ROUNDS {
                let reset = reset.map(|(input, active)| (&inputs[input], active));
                let mut policy =
                    report(&table, &found, Start { reset, has_equal_state: driving.has_equal_start });
                let note = || {
                    format!(
                        "the last round still changed what is known of {}; more runs may change it again",
                        open.join(", ")
                    )
                };
                policy.notes.extend((!open.is_empty()).then(|| note().into()));
                return Ok(policy);
            }
            before = found;
        }
    }
}

/// Whether a round has confirmed the rules.
fn is_settled(old: &Explanation, new: &Explanation) -> bool {
    old.rules.len() == new.rules.len()
        && old.rules.iter().all(|old| new.rules.iter().any(|new| new.says_the_same(old)))
}

fn report(table: &Table, explanations: &[Explanation], start: Start<'_>) -> MinedPolicy {
    let mut policy = MinedPolicy::new(table, explanations, start);
    let (unexplained, all) = (policy.unexplained().len(), explanations.len());
    if unexplained > 0 {
        policy.notes.push(
            format!("{unexplained} of {all} outputs could not be explained; the policy lists which").into(),
        );
    }
    let stuck = (table.inputs..table.columns.len())
        .filter(|&output| table.is_stuck(output) && table.origins.len() > 1)
        .count();
    if stuck > 0 {
        policy.notes.push(
            format!("{stuck} of {all} outputs never changed, so nothing has shown what they depend on")
                .into(),
        );
    }
    if explanations.iter().any(|found| found.is_cut_short && !found.is_complete) {
        let note = "there are too many signals to try each as a condition; name fewer, or shorten the window";
        policy.notes.push(note.to_owned().into());
    }
    policy
}
