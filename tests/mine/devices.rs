//! Devices as functions, and their logs.

use fastrand::Rng;
use ksafe::mine::{MinedPolicy, Miner};
use ksafe::{Limits, Propositions, Trace, TraceSet};

/// Each signal with its width.
pub type Ports = [(&'static str, u32)];

/// For each trace and step, the value of each signal.
pub type Values = Vec<Vec<Vec<u64>>>;

/// What a device can see at one step.
pub struct Moment<'a> {
    ports: &'a Ports,
    /// The steps so far. The last has no output yet.
    rows: &'a [Vec<u64>],
    pub rng: &'a mut Rng,
}

impl Moment<'_> {
    /// A signal so many steps ago, or 0 before the start.
    pub fn ago(&self, name: &str, delay: usize) -> u64 {
        let column = self.ports.iter().position(|port| port.0 == name).unwrap();
        self.rows.len().checked_sub(delay + 1).map_or(0, |step| self.rows[step][column])
    }

    pub fn now(&self, name: &str) -> u64 {
        self.ago(name, 0)
    }

    pub fn step(&self) -> usize {
        self.rows.len() - 1
    }
}

pub type Device = fn(&mut Moment<'_>) -> u64;

/// Adds the output, which is the last port, to each step of a run.
pub fn answer(
    ports: &Ports,
    inputs: impl Iterator<Item = Vec<u64>>,
    device: Device,
    rng: &mut Rng,
) -> Vec<Vec<u64>> {
    let mut rows = Vec::new();
    for row in inputs {
        rows.push(row);
        let output = device(&mut Moment { ports, rows: &rows, rng });
        rows.last_mut().unwrap().push(output & u64::MAX >> (64 - ports[ports.len() - 1].1));
    }
    rows
}

pub fn random_inputs(ports: &Ports, steps: usize, rng: &mut Rng) -> Vec<Vec<u64>> {
    (0..steps)
        .map(|_| ports[..ports.len() - 1].iter().map(|port| rng.u64(..) >> (64 - port.1)).collect())
        .collect()
}

pub fn random_runs(ports: &Ports, device: Device, traces: usize, steps: usize, rng: &mut Rng) -> Values {
    (0..traces).map(|_| answer(ports, random_inputs(ports, steps, rng).into_iter(), device, rng)).collect()
}

pub fn bit_name((name, width): (&str, u32), bit: u32) -> String {
    if width == 1 { name.to_owned() } else { format!("{name}[{bit}]") }
}

pub fn as_set(ports: &Ports, values: &Values) -> TraceSet {
    let bits: Vec<(usize, u32)> =
        (0..ports.len()).flat_map(|at| (0..ports[at].1).map(move |bit| (at, bit))).collect();
    let names: Propositions = bits.iter().map(|&(at, bit)| bit_name(ports[at], bit)).collect();
    let trace = |rows: &Vec<Vec<u64>>| {
        let mut trace = Trace::new(names.len());
        for row in rows {
            let all = names.iter().zip(&bits);
            trace
                .push_props(all.filter(|(_, (at, bit))| row[*at] >> bit & 1 == 1).map(|((prop, _), _)| prop));
        }
        trace
    };
    TraceSet::new(names.clone(), values.iter().map(trace).collect())
}

pub fn mine(ports: &Ports, values: &Values) -> MinedPolicy {
    let (output, inputs) = ports.split_last().unwrap();
    let miner = Miner::new(inputs.iter().map(|port| port.0), [output.0]).with_window(4);
    miner.mine(&as_set(ports, values), &Limits::default()).unwrap()
}

/// The rules' bodies, with `a` for `a[0..7]_x = a[0..7]_y`.
pub fn sketch(policy: &MinedPolicy) -> String {
    let body = |formula: &str| {
        let mut text = formula.strip_prefix("forall x, y. ").unwrap().to_owned();
        while let Some(at) = text
            .match_indices("_x = ")
            .map(|(at, _)| at)
            .find(|at| !text[at + 5..].starts_with(char::is_numeric))
        {
            let end = at + text[at..].find("_y").unwrap() + 2;
            let start = if text[..at].ends_with(']') { text[..at].rfind('[').unwrap() } else { at };
            text.replace_range(start..end, "");
        }
        text
    };
    policy.rules().iter().map(|rule| body(rule.formula())).collect::<Vec<_>>().join("; ")
}
