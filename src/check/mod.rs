//! Does a circuit satisfy a hyperproperty?
//!
//! A [`Problem`] sets copies of the circuit side by side, adds the property, and asks whether one
//! output can ever be 1. [`Problem::solve`] answers that, and [`Problem::write_aiger`] hands it to
//! any other model checker.

mod abc;
mod bounded;
mod classes;
mod evaluate;
mod image;
mod model;
mod obligation;
mod property;
mod race;
mod reach;
mod replay;
mod sat;
mod simplify;
mod sweep;
mod system;
mod tableau;
mod vcd;
mod witness;

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;

use ksafe_core::{Error, ErrorKind, Formula, Limits, Result};

use self::abc::Abc;
use self::model::Model;
use self::property::Property;
use self::race::Lane;
use self::system::System;
pub use self::witness::{Ending, Witness};
use crate::circuit::{Circuit, Encoding, Leaf, Lit, write_aiger};

/// What decides a [`Problem`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Bounded search with a SAT solver beside BDD reachability. It needs nothing installed.
    Builtin,
    /// The program ABC, with `bmc3` beside `pdr`. It proves far larger circuits.
    Abc,
}

/// How to solve a [`Problem`]. The default is ABC if it is on the `PATH`, and else the builtin engine.
#[derive(Clone, Debug, Default)]
pub struct CheckOptions {
    engine: Option<Engine>,
    abc: Option<PathBuf>,
}

impl CheckOptions {
    /// Uses this engine, or fails.
    #[must_use]
    pub fn with_engine(mut self, engine: Engine) -> Self {
        self.engine = Some(engine);
        self
    }

    /// Takes ABC from here, rather than `abc`, `berkeley-abc` or `yosys-abc` from the `PATH`.
    #[must_use]
    pub fn with_abc(mut self, program: impl Into<PathBuf>) -> Self {
        self.abc = Some(program.into());
        self
    }

    fn find_abc(&self) -> Result<Option<Abc>> {
        match (self.engine, self.abc.as_deref()) {
            (Some(Engine::Builtin), _) => Ok(None),
            (None, None) => Ok(Abc::find(None).ok()),
            (_, given) => Abc::find(given).map(Some),
        }
    }
}

/// Whether the circuit satisfies the property.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// It does.
    Holds,
    /// It does not.
    Violated,
    /// A limit was reached first.
    Undecided,
}

/// The result of [`Problem::solve`].
#[derive(Clone, Debug)]
pub struct Report {
    verdict: Verdict,
    engine: Engine,
    witness: Option<Witness>,
    stopped: Option<(usize, Error)>,
}

impl Report {
    /// The answer.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// The engine that gave it.
    pub fn engine(&self) -> Engine {
        self.engine
    }

    /// The runs that violate a universal property, or satisfy an existential one.
    /// The opposite verdicts rest on a proof that there are no such runs.
    pub fn witness(&self) -> Option<&Witness> {
        self.witness.as_ref()
    }

    /// If undecided: there is no witness of at most this many steps. Longer ones may exist.
    pub fn depth(&self) -> Option<usize> {
        self.stopped.as_ref().map(|&(depth, _)| depth)
    }

    /// If undecided: the limit that was reached.
    pub fn limit(&self) -> Option<&Error> {
        self.stopped.as_ref().map(|(_, limit)| limit)
    }
}

/// A circuit and a property as one safety problem.
#[derive(Clone, Debug)]
pub struct Problem {
    circuit: Circuit,
    property: Property,
    /// The circuit's signal for each of the property's propositions.
    atoms: Vec<Lit>,
    system: Arc<System>,
    exact: Arc<Model>,
}

impl Problem {
    /// Composes them. The result is linear in the size of the formula and of the copies.
    ///
    /// Fails if the circuit lacks a signal that the specification mentions.
    pub fn new(formula: &Formula, circuit: &Circuit, limits: &Limits) -> Result<Self> {
        let limits = limits.started();
        let property = Property::Formula(formula.clone());
        let atoms: Vec<Lit> =
            property.propositions().iter().map(|(_, name)| circuit.signal(name)).collect::<Result<_>>()?;
        let mut system = System::compose(&property, circuit, &atoms, &limits)?;
        simplify::simplify(&mut system, &limits)?;
        let exact = Arc::new(Model::exact(&system));
        Ok(Self { circuit: circuit.clone(), property, atoms, system: Arc::new(system), exact })
    }

    /// The number of copies of the circuit.
    pub fn copies(&self) -> usize {
        self.property.arity()
    }

    /// Whether the formula is existential, so that reaching the output shows that it holds.
    pub fn is_existential(&self) -> bool {
        self.property.is_existential()
    }

    /// Writes the problem as binary AIGER. All latches start at 0, there are no constraints, and the
    /// one output can become 1 exactly if there is a [`Witness`].
    pub fn write_aiger(&self, out: impl Write) -> io::Result<()> {
        self.write(out, Encoding::Binary)
    }

    /// Writes the same as [`write_aiger`](Self::write_aiger) in ASCII.
    pub fn write_ascii_aiger(&self, out: impl Write) -> io::Result<()> {
        self.write(out, Encoding::Ascii)
    }

    fn write(&self, mut out: impl Write, encoding: Encoding) -> io::Result<()> {
        let (aig, output) = self.exact.folded(true);
        let mut names = vec![None; self.system.aig.inputs().len()];
        for (trace, probes) in self.system.probes.iter().enumerate().rev() {
            for (&probe, name) in probes.iter().zip(self.circuit.inputs()) {
                if let (Some(Leaf::Input(index)), false) =
                    (self.system.aig.as_leaf(probe), probe.is_negated())
                {
                    names[index] = Some(format!("{name}_{trace}"));
                }
            }
        }
        write_aiger(&mut out, encoding, &aig, (output, "witness"), |leaf| match leaf {
            Leaf::Input(index) => names.get(self.exact.inputs[index])?.clone(),
            Leaf::Latch(_) => None,
        })
    }

    /// Decides the problem, on two or three threads or ABC processes.
    ///
    /// The problem is PSPACE-hard, so set [`Limit::Time`](crate::Limit::Time) or
    /// [`Limit::Depth`](crate::Limit::Depth) unless you can wait. Reaching a limit gives
    /// [`Verdict::Undecided`], not an error. ABC's processes and files are gone when this returns, also
    /// after cancelling; a builtin BDD thread may take until the end of its current operation to stop.
    pub fn solve(&self, options: &CheckOptions, limits: &Limits) -> Result<Report> {
        let limits = limits.started();
        let abc = options.find_abc()?;
        let engine = if abc.is_some() { Engine::Abc } else { Engine::Builtin };
        let exact = self.exact.clone();
        let (answer, depth) = match abc {
            _ if exact.target == Lit::FALSE || exact.constraint == Lit::FALSE => (Ok(None), 0),
            Some(abc) => race::race(abc.lanes(&self.system, &exact), &limits),
            None => {
                let prover = reach::lane(&self.system, &exact);
                race::race(vec![Lane::new(move |context| bounded::search(&exact, context)), prover], &limits)
            }
        };
        let witness = match answer {
            Ok(run) => run.map(|run| replay::witness(self, run)).transpose()?,
            Err(limit) if matches!(limit.kind(), ErrorKind::Limit(_)) => {
                return Ok(Report {
                    verdict: Verdict::Undecided,
                    engine,
                    witness: None,
                    stopped: Some((depth, limit)),
                });
            }
            Err(error) => return Err(error),
        };
        let verdict =
            if witness.is_some() == self.is_existential() { Verdict::Holds } else { Verdict::Violated };
        Ok(Report { verdict, engine, witness, stopped: None })
    }
}
