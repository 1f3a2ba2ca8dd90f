//! Runs a circuit on stimuli, 64 runs at a time.

use fastrand::Rng;
use ksafe_circuit::{Leaf, Lit, Netlist};
use ksafe_core::{Error, Limits, Prop, Propositions, Result, Trace, TraceSet};
use rustc_hash::FxHashMap;

use super::signal::Signal;

pub(super) struct Simulator<'n> {
    netlist: &'n Netlist,
    /// The number of each input that is driven.
    driven: FxHashMap<String, usize>,
    names: Propositions,
    outputs: Vec<Lit>,
    /// The start value of each latch, unless it is drawn for each run.
    starts: Vec<Option<bool>>,
    rng: Rng,
}

impl<'n> Simulator<'n> {
    pub fn new(
        netlist: &'n Netlist,
        inputs: &[Signal],
        outputs: &[Signal],
        has_equal_start: bool,
        seed: u64,
    ) -> Result<Self> {
        let mut driven = FxHashMap::default();
        for bit in inputs.iter().flat_map(|input| &input.bits) {
            let lit = netlist.signal(bit)?;
            match netlist.aig.as_leaf(lit) {
                Some(Leaf::Input(number)) if number < netlist.ports() && !lit.is_negated() => {
                    driven.insert(bit.clone(), number)
                }
                _ => {
                    return Err(Error::input(format!(
                        "{bit:?} is not an input of the design, so it cannot be driven"
                    )));
                }
            };
        }
        let names: Propositions = outputs.iter().flat_map(|output| &output.bits).collect();
        let outputs = names.iter().map(|(_, bit)| netlist.signal(bit)).collect::<Result<Vec<_>>>()?;
        let visible = netlist.visible(&outputs);
        netlist.admit(|lit| visible[lit.node()])?;
        let mut rng = Rng::with_seed(!seed);
        let starts = netlist
            .resets
            .iter()
            .map(|start| start.or_else(|| has_equal_start.then(|| rng.bool())))
            .collect();
        Ok(Self { netlist, driven, names, outputs, starts, rng })
    }

    /// What is not driven and what has no start value is random. A run ends before it breaks a constraint.
    pub fn run(&mut self, stimuli: &TraceSet, limits: &Limits) -> Result<TraceSet> {
        let (Netlist { aig, constraints, .. }, mut all) = (self.netlist, Vec::new());
        let driven: Vec<(Prop, usize)> = stimuli
            .propositions()
            .iter()
            .filter_map(|(prop, name)| Some((prop, *self.driven.get(name)?)))
            .collect();
        for runs in stimuli.traces().chunks(64) {
            let start = |start: &Option<bool>| {
                start.map_or_else(|| self.rng.u64(..), |value| u64::from(value).wrapping_neg())
            };
            let mut state: Vec<u64> = self.starts.iter().map(start).collect();
            let (mut traces, mut alive) = (vec![Trace::new(self.names.len()); runs.len()], u64::MAX);
            for step in 0..stimuli.step_count() {
                limits.check()?;
                let mut inputs: Vec<u64> = aig.inputs().iter().map(|_| self.rng.u64(..)).collect();
                for &(prop, input) in &driven {
                    inputs[input] =
                        runs.iter().rfold(0, |word, run| word << 1 | u64::from(run.holds(step, prop)));
                }
                let values = aig.evaluate_many(|leaf| match leaf {
                    Leaf::Input(input) => inputs[input],
                    Leaf::Latch(latch) => state[latch],
                });
                alive = constraints.iter().fold(alive, |alive, &constraint| alive & values.get(constraint));
                for (run, trace) in traces.iter_mut().enumerate().filter(|(run, _)| alive >> run & 1 == 1) {
                    let holding =
                        (0..self.outputs.len()).filter(|&bit| values.get(self.outputs[bit]) >> run & 1 == 1);
                    trace.push_props(holding.map(Prop::new));
                }
                state = aig.successor(&values);
            }
            all.extend(traces);
        }
        Ok(TraceSet::new(self.names.clone(), all))
    }
}
