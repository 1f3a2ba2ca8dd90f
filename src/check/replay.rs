//! From an engine's run to a witness that the circuit itself has confirmed.
//!
//! Only the inputs and start values are taken from the engine. Each copy is simulated on the circuit as
//! it was read, and the claim is judged by an evaluator that shares nothing with the tableau. So a
//! fault in merging, in the tableau or in an engine cannot make up a witness.

use ksafe_circuit::{Kind, Leaf, Lit, Netlist, Run, Stimulus, simulate, tidy};
use ksafe_core::{Error, ErrorKind, Heuristic, Limits, Prop, Propositions, Result, Trace, TraceSet, Truth};

use super::blame;
use super::brief::Scene;
use super::claim::keeps;
use super::compose::Composition;
use super::path::LeakPath;
use super::witness::{Ending, Witness};
use crate::Rule;
use crate::circuit::signals_of;

/// One copy's run: all its signals, and the propositions at each step and in the future after them.
struct Replayed {
    signals: Trace,
    atoms: Vec<Vec<Truth>>,
    /// Whether it is the beginning of a trace: it keeps the constraints, and is fair.
    legal: bool,
}

/// A finite run that is shorter than `least_steps` goes on with its last inputs.
pub(super) fn witness(
    problem: &Composition,
    rules: &[Rule],
    demanded: &[&str],
    least_steps: usize,
    mut run: Run,
    limits: &Limits,
) -> Result<Witness> {
    let (circuit, model) = (&problem.circuit, &problem.exact);
    let whole = match limits.uses(Heuristic::TIDY_WITNESS) {
        true => tidy(&problem.system, model, circuit.ports(), &mut run, limits)?,
        false => model.widen(&run, &problem.system.aig),
    };
    let flags: Vec<[bool; 2]> = simulate(&model.aig, &run)
        .map(|values| [0, 1].map(|index| values.get(model.watched[index])))
        .collect();
    let endings = match flags.iter().position(|&[_, looping]| looping) {
        Some(start) if !flags[flags.len() - 1][0] => vec![Ending::Loop(start)],
        _ => vec![Ending::Any, Ending::InputsHeld],
    };
    let mut stimuli = stimuli(problem, &whole);
    let length = if endings.contains(&Ending::InputsHeld) { run.len().max(least_steps) } else { run.len() };
    for stimulus in &mut stimuli {
        let held = stimulus.inputs[run.len() - 1].clone();
        stimulus.inputs.resize(length, held);
    }
    let visible = circuit.visible(&problem.atoms);
    for ending in endings {
        let copies: Vec<Replayed> = stimuli
            .iter()
            .map(|stimulus| replay(circuit, &problem.atoms, &visible, stimulus, ending))
            .collect();
        let (steps, loop_start) = match ending {
            Ending::Loop(start) => (length, start),
            _ => (length + 1, length),
        };
        let atom = |prop: Prop, trace: usize, step: usize| copies[trace].atoms[step][prop.index()];
        let known = problem.claim.propositions().len();
        let is_kept = |contract| {
            keeps(contract, steps, loop_start, |prop: Prop, trace, step| {
                atom(Prop::new(known + prop.index()), trace, step)
            })
        };
        if copies.iter().all(|copy| copy.legal)
            && problem.contract.iter().all(is_kept)
            && problem.claim.is_witnessed(steps, loop_start, atom)
        {
            let blame = blame::on_lasso(rules, &problem.claim, (steps, loop_start), atom);
            let witness = Witness { blame, ..assemble(problem, &visible, copies, ending)? };
            return Ok(explained(witness, problem, &stimuli, demanded));
        }
    }
    let message = "the engine's counterexample does not replay on the circuit, so there is no verdict";
    Err(Error::new(ErrorKind::External, message).with_remark("this is a bug; please report it"))
}

/// Adds the path of the difference, and the short table. A short witness without a path stays whole.
fn explained(
    mut witness: Witness,
    problem: &Composition,
    stimuli: &[Stimulus],
    demanded: &[&str],
) -> Witness {
    const SCREEN_ROWS: usize = 20;
    let (circuit, signals) = (&*problem.circuit, &signals_of(&problem.circuit));
    if !problem.claim.is_existential() {
        witness.path = LeakPath::find(circuit, signals, stimuli, demanded);
    }
    let rows = witness.traces.step_count() * witness.traces.propositions().buses().len();
    if witness.path.is_some() || rows > SCREEN_ROWS {
        let (runs, headings, path) = (&witness.signals, &witness.names, witness.path.as_ref());
        witness.brief = Some(Scene { circuit, signals, runs, headings, path, demanded }.table());
    }
    witness
}

/// Undoes the merging of inputs in a run of the system.
fn stimuli(problem: &Composition, run: &Run) -> Vec<Stimulus> {
    let (circuit, system) = (&problem.circuit, &problem.system);
    let mut stimuli: Vec<_> = system.probes.iter().map(|_| Stimulus::default()).collect();
    for values in simulate(&system.aig, run) {
        for (stimulus, probes) in stimuli.iter_mut().zip(&system.probes) {
            let (inputs, latches) = probes.split_at(circuit.aig.inputs().len());
            if stimulus.inputs.is_empty() {
                let first = |(&latch, reset): (&Lit, &Option<bool>)| reset.unwrap_or(values.get(latch));
                stimulus.start = latches.iter().zip(&circuit.resets).map(first).collect();
            }
            stimulus.inputs.push(inputs.iter().map(|&input| values.get(input)).collect());
        }
    }
    stimuli
}

fn replay(
    circuit: &Netlist,
    atoms: &[Lit],
    visible: &[bool],
    stimulus: &Stimulus,
    ending: Ending,
) -> Replayed {
    let aig = &circuit.aig;
    let steps = stimulus.inputs.len();
    let loop_start = if let Ending::Loop(start) = ending { start } else { steps };
    let mut replayed =
        Replayed { signals: Trace::new(circuit.signals.len()), atoms: Vec::new(), legal: true };
    let mut state: Vec<Truth> = stimulus.start.iter().map(|&value| value.into()).collect();
    let mut loop_state = Vec::new();
    let mut fair = vec![false; circuit.fairness.len()];
    // A finite run gets one more step, which stands for all that follow.
    for step in 0..steps.max(loop_start + 1) {
        let values = aig.evaluate(|leaf| match leaf {
            Leaf::Input(index) if step < steps => stimulus.inputs[step][index].into(),
            Leaf::Latch(index) if step < steps => state[index],
            Leaf::Input(index) if ending == Ending::InputsHeld => stimulus.inputs[steps - 1][index].into(),
            _ => Truth::Unknown,
        });
        let holds = |lit: Lit| values.get(lit) == Truth::True;
        replayed.legal &= circuit.constraints.iter().all(|&constraint| holds(constraint));
        replayed.atoms.push(atoms.iter().map(|&atom| values.get(atom)).collect());
        if step < steps {
            let high = (0..circuit.signals.len()).filter(|&index| holds(circuit.signals[index].lit));
            replayed.signals.push_props(high.map(Prop::new));
        }
        if step >= loop_start {
            fair.iter_mut().zip(&circuit.fairness).for_each(|(seen, &lit)| *seen |= holds(lit));
        }
        let before = std::mem::replace(&mut state, aig.successor(&values));
        if step == loop_start {
            loop_state = before;
        }
    }
    let repeats =
        |index: usize| !visible[aig.latches()[index].now.node()] || state[index] == loop_state[index];
    replayed.legal &= fair.iter().all(|&seen| seen) && (loop_start == steps || (0..state.len()).all(repeats));
    replayed
}

/// Shows the property's signals, and the inputs and uninitialised latches that can influence them.
fn assemble(
    problem: &Composition,
    visible: &[bool],
    copies: Vec<Replayed>,
    ending: Ending,
) -> Result<Witness> {
    let circuit = &problem.circuit;
    let mut shown = problem.claim.propositions().clone();
    let mut all = Propositions::new();
    // An output may share its name with the input or latch that it is.
    let mut distinct = Vec::new();
    for (index, signal) in circuit.signals.iter().enumerate() {
        if all.add(&signal.name).index() == distinct.len() {
            distinct.push(Prop::new(index));
        }
        let free = match circuit.aig.as_leaf(signal.lit) {
            Some(Leaf::Latch(latch)) if signal.kind == Kind::Latch => circuit.resets[latch].is_none(),
            _ => matches!(signal.kind, Kind::Input | Kind::Free),
        };
        if free && visible[signal.lit.node()] {
            shown.add(&signal.name);
        }
    }
    let by_name = |copy: &Replayed| {
        let mut trace = Trace::new(all.len());
        for step in 0..copy.signals.len() {
            trace.push_props(
                (0..all.len()).filter(|&name| copy.signals.holds(step, distinct[name])).map(Prop::new),
            );
        }
        trace
    };
    let traces: Vec<Trace> = copies.iter().map(by_name).collect();
    let signals = TraceSet::new(all, traces);
    let mut traces = signals.over(&shown);
    if let Ending::Loop(start) = ending {
        traces = TraceSet::lasso(shown, traces.traces().to_vec(), start)?;
    }
    Ok(Witness {
        traces,
        signals,
        ending,
        names: problem.claim.trace_names(),
        blame: None,
        path: None,
        brief: None,
    })
}
