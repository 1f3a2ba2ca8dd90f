//! Copies of a design beside the automaton of its guarantee, cut down to what matters.
//!
//! The automaton reads each copy's own inputs. But the design's gates read the first copy's, where the
//! automaton is in a sink after any letter on which they differ, whatever the other signals are. Latches that
//! are then equal by induction, until a sink is reached, become one. So logic that only common inputs drive
//! exists once, and drops out where it is only compared with itself.
//!
//! A circuit with constraints keeps its copies apart: whether they can be kept depends on the steps after
//! the sink too.

use ksafe_circuit::engine::sweep;
use ksafe_circuit::{Aig, Kind, Leaf, Lit, Model, Netlist, Node, merge_alike};
use ksafe_core::{Heuristic, Limit, Limits, Prop, Result};
use ksafe_symbolic::{Gate, Network, Source, Wire};
use rustc_hash::{FxHashMap, FxHashSet};

use super::common::forced;
use crate::Automaton;
use crate::check::compose::copy_leaf;
use crate::gates::{Sinks, add_automaton};

pub(super) struct Product<'a> {
    pub circuit: &'a Netlist,
    arity: usize,
    /// Its target is the violation, and its constraint that no sink is reached. It watches the circuit's
    /// constraint, and then its fairness signals.
    pub model: Model,
    /// For each input of the model, the copy that it belongs to.
    traces: Vec<usize>,
    /// The kind and the name of each input of the circuit.
    input_names: FxHashMap<Leaf, (Kind, &'a str)>,
}

/// The copies alone. All latches start at 0.
struct Copies {
    aig: Aig,
    first: Lit,
    origins: FxHashMap<Leaf, Leaf>,
    traces: Vec<usize>,
    /// By trace, and then by proposition.
    atoms: Vec<Lit>,
    constraints: Vec<Lit>,
    fair: Vec<Lit>,
}

impl Copies {
    /// `shared` has the inputs that the first copy lends to the others: for the atoms, and for the next state.
    fn new(
        circuit: &Netlist,
        atoms: &[Lit],
        arity: usize,
        shared: &[FxHashSet<Leaf>; 2],
        limits: &Limits,
    ) -> Result<Self> {
        let cone = circuit.visible(atoms);
        let nodes = cone.iter().filter(|&&inside| inside).count().saturating_mul(2 * arity);
        Aig::admit(nodes, 3, limits)?;
        limits.admit(Limit::Nodes, nodes)?;
        let mut aig = Aig::new();
        let first = !aig.after(Lit::TRUE);
        let (origins, traces, own_atoms, constraints, fair) = Default::default();
        let mut copies = Self { aig, first, origins, traces, atoms: own_atoms, constraints, fair };
        let mut lent = None;
        for trace in 0..arity {
            limits.check()?;
            let (own, latches) = copies.leaves(circuit, &cone, trace);
            let lent = lent.get_or_insert_with(|| own.clone());
            let [now, onward] = shared.each_ref().map(|shared| {
                let leaf = |_: &mut Aig, leaf| if shared.contains(&leaf) { lent[&leaf] } else { own[&leaf] };
                circuit.aig.copy_into(&mut copies.aig, Some(&cone), leaf)
            });
            for (index, latch) in latches {
                copies.aig.set_next(latch, onward.get(circuit.aig.latches()[index].next));
            }
            let atom = |&lit: &Lit| {
                circuit.aig.as_leaf(lit).map_or(now.get(lit), |leaf| own[&leaf].negated_if(lit.is_negated()))
            };
            copies.atoms.extend(atoms.iter().map(atom));
            copies.constraints.extend(circuit.constraints.iter().map(|&lit| now.get(lit)));
            copies.fair.extend(circuit.fairness.iter().map(|&lit| now.get(lit)));
        }
        Ok(copies)
    }

    /// The value of each leaf of the cone in a new copy, and the latches that store them.
    fn leaves(
        &mut self,
        circuit: &Netlist,
        cone: &[bool],
        trace: usize,
    ) -> (FxHashMap<Leaf, Lit>, Vec<(usize, Lit)>) {
        let (mut values, mut latches) = (FxHashMap::default(), Vec::new());
        for (node, _) in circuit.aig.nodes().iter().zip(cone).filter(|(_, inside)| **inside) {
            let Node::Leaf(leaf) = *node else { continue };
            let (value, latch) = copy_leaf(circuit, leaf, &mut self.aig, self.first, &mut self.origins);
            values.insert(leaf, value);
            latches.extend(latch);
        }
        self.traces.resize(self.aig.inputs().len(), trace);
        (values, latches)
    }

    /// Merges the latches that are equal until the automaton reaches a sink.
    fn merge_latches(&mut self, guarantee: &Automaton, limits: &Limits) -> Result<()> {
        // Hashing finds most of them, and what then drops out costs the solver nothing.
        let model = self.cut(&self.aig, Lit::TRUE);
        self.adopt(&model, merge_alike(&model, limits)?);
        let mut aig = self.aig.clone();
        let sinks = watch(&mut aig, guarantee, &self.atoms);
        let read = aig.cone([sinks.violated, sinks.safe]);
        for atom in self.atoms.iter_mut().filter(|atom| !read[atom.node()]) {
            *atom = Lit::constant(atom.is_negated());
        }
        // Induction starts from any state, and would not know these two facts about the automaton's.
        let state: Vec<Lit> =
            aig.latches()[self.aig.latches().len()..].iter().map(|latch| latch.now).collect();
        let is_initial = !aig.any(state.iter().copied());
        let constraint =
            [aig.implies(self.first, is_initial), is_at_most(&mut aig, &state, guarantee.state_count() - 1)];
        let constraint = aig.all(constraint.into_iter().chain([!sinks.violated, !sinks.safe]));
        let model = self.cut(&aig, constraint);
        sweep(&model, limits)?.into_iter().for_each(|swept| self.adopt(&model, swept));
        Ok(())
    }

    /// Watches the first step, and then the atoms. `aig` is this graph, with or without further gates.
    fn cut(&self, aig: &Aig, constraint: Lit) -> Model {
        Model::cut(aig, &self.origins, constraint, Lit::TRUE, &[&[self.first], &self.atoms[..]].concat())
    }

    /// Goes on with what was made of a [cut](Self::cut).
    fn adopt(&mut self, cut: &Model, mut merged: Model) {
        self.traces = merged.inputs.iter().map(|&input| self.traces[cut.inputs[input]]).collect();
        self.first = merged.watched.remove(0);
        (self.aig, self.origins, self.atoms) = (merged.aig, merged.origins, merged.watched);
    }
}

fn watch(aig: &mut Aig, automaton: &Automaton, atoms: &[Lit]) -> Sinks {
    add_automaton(aig, automaton, |prop: Prop, trace| {
        atoms[trace * automaton.propositions().len() + prop.index()]
    })
}

/// The least significant bit comes first.
fn is_at_most(aig: &mut Aig, bits: &[Lit], most: usize) -> Lit {
    bits.iter().enumerate().fold(Lit::TRUE, |below, (place, &bit)| match most >> place & 1 {
        1 => aig.or(!bit, below),
        _ => aig.and(!bit, below),
    })
}

impl<'a> Product<'a> {
    pub fn new(circuit: &'a Netlist, guarantee: &Automaton, limits: &Limits) -> Result<Self> {
        let (dfa, arity) = (guarantee.dfa(), guarantee.arity());
        let atoms: Vec<Lit> =
            dfa.propositions().iter().map(|(_, name)| circuit.signal(name)).collect::<Result<_>>()?;
        let mut shared: [FxHashSet<Leaf>; 2] = Default::default();
        if arity > 1 && !circuit.is_constrained() && limits.uses(Heuristic::MERGE_INPUTS) {
            let unless_safe = forced(dfa, |state| Some(state) != guarantee.safe(), limits)?;
            let unless_over = forced(dfa, |state| !dfa.is_sink(state), limits)?;
            shared = [unless_safe, unless_over].map(|forced| {
                let leaves = atoms
                    .iter()
                    .zip(forced)
                    .filter_map(|(&lit, forced)| circuit.aig.as_leaf(lit).filter(|_| forced));
                leaves.filter(|leaf| matches!(leaf, Leaf::Input(_))).collect()
            });
        }
        let mut copies = Copies::new(circuit, &atoms, arity, &shared, limits)?;
        if !circuit.is_constrained() && limits.uses(Heuristic::MERGE_LATCHES) {
            copies.merge_latches(guarantee, limits)?;
        }
        let Copies { mut aig, origins, traces, atoms, constraints, fair, first: _ } = copies;
        let Sinks { violated, safe } = watch(&mut aig, guarantee, &atoms);
        let (goes_on, legal) = (aig.and(!violated, !safe), aig.all(constraints));
        let model = Model::cut(&aig, &origins, goes_on, violated, &[vec![legal], fair].concat());
        limits.tell(|| {
            format!("{arity} copies and the specification's {} states: {}", dfa.state_count(), model.aig)
        });

        let kept: FxHashSet<&Leaf> = model.origins.values().collect();
        circuit.admit(|input| circuit.aig.as_leaf(input).is_some_and(|leaf| kept.contains(&leaf)))?;
        let inputs = circuit.signals.iter().filter(|signal| matches!(signal.kind, Kind::Input | Kind::Free));
        let input_names = inputs
            .filter_map(|signal| Some((circuit.aig.as_leaf(signal.lit)?, (signal.kind, &signal.name[..]))))
            .collect();
        let traces = model.inputs.iter().map(|&input| traces[input]).collect();
        Ok(Self { circuit, arity, model, traces, input_names })
    }

    /// The signal that a leaf of the model is a copy of, or the start value of. The automaton's have none.
    pub fn name(&self, leaf: Leaf) -> Option<(Kind, &'a str)> {
        match *self.model.origins.get(&leaf)? {
            Leaf::Latch(index) => Some((Kind::Latch, &self.circuit.latch_names[index])),
            input @ Leaf::Input(_) => self.input_names.get(&input).copied(),
        }
    }

    /// What the runs depend on beside the seen inputs.
    pub fn unknown(&self, seen: &FxHashSet<String>) -> Vec<(Kind, &'a str)> {
        let names = (0..self.traces.len()).filter_map(|input| self.name(Leaf::Input(input)));
        names.filter(|&(kind, name)| kind != Kind::Input || !seen.contains(name)).collect()
    }

    /// Its gates are numbered as the model's nodes.
    pub fn network(&self, seen: &FxHashSet<String>) -> Network {
        let Model { aig, constraint, target, watched, .. } = &self.model;
        let wire = |lit: Lit| Wire { gate: lit.node(), is_negated: lit.is_negated() };
        let gate = |node: &Node| match *node {
            Node::False => Gate::False,
            Node::And(a, b) => Gate::And(wire(a), wire(b)),
            Node::Leaf(Leaf::Latch(index)) => {
                Gate::Source(Source::Stored { next: wire(aig.latches()[index].next) })
            }
            Node::Leaf(leaf @ Leaf::Input(index)) => Gate::Source(match self.name(leaf) {
                Some((Kind::Input, name)) if seen.contains(name) => {
                    Source::Seen { name: name.to_owned(), trace: self.traces[index] }
                }
                _ => Source::Hidden,
            }),
        };
        Network {
            arity: self.arity,
            gates: aig.nodes().iter().map(gate).collect(),
            fails: wire(*target),
            goes_on: wire(*constraint),
            legal: wire(watched[0]),
            fair: watched[1..].iter().copied().map(wire).collect(),
        }
    }
}
