//! Does a circuit satisfy a hyperproperty?
//!
//! A [`Problem`] sets copies of the circuit side by side, adds the property, and asks whether one
//! output can ever be 1. [`Problem::solve`] answers that, and [`Problem::write_aiger`] hands it to
//! any other model checker.
//!
//! ```
//! use ksafe::check::{CheckOptions, Problem, Verdict};
//! use ksafe::{Circuit, Limits, Spec};
//!
//! let limits = Limits::default();
//! let and_gate = "aag 3 2 0 1 1\n2\n4\n6\n6 2 4\ni0 public\ni1 secret\no0 out\n";
//! let spec = Spec::parse("forall x, y. G(public_x <-> public_y) -> G(out_x <-> out_y)")?;
//! let problem = Problem::new(&spec, &Circuit::from_bytes(and_gate, &limits)?, &limits)?;
//! let report = problem.solve(&CheckOptions::default(), &limits)?;
//! assert_eq!(report.verdict(), Verdict::Violated);
//! let runs = report.witness().unwrap().traces();
//! assert_ne!(runs.holds(0, 0, "secret"), runs.holds(1, 0, "secret"));
//! # Ok::<(), ksafe::Error>(())
//! ```

mod abc;
mod bounded;
mod classes;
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

use ksafe_core::{Error, ErrorKind, Limits, Result};

use self::abc::Abc;
use self::model::Model;
use self::property::Property;
use self::system::System;
pub use self::witness::{Ending, Witness};
use crate::Spec;
use crate::circuit::{Circuit, Encoding, Leaf, Lit, write_aiger};

/// What decides a [`Problem`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Bounded search with a SAT solver beside BDD reachability. It needs nothing installed.
    Builtin,
    /// The program ABC, with `bmc3` beside `pdr`. It does not depend on BDDs staying small.
    Abc,
}

/// How to solve a [`Problem`]. The default is ABC if it is on the `PATH`, and else the builtin engine.
#[derive(Clone, Debug, Default)]
pub struct CheckOptions {
    engine: Option<Engine>,
    abc: Option<PathBuf>,
    any_witness: bool,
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

    /// Takes the first witness that turns up. That can be much faster than waiting for the bounded
    /// search, but the witness may be longer, and differ from run to run.
    #[must_use]
    pub fn with_any_witness(mut self, any_witness: bool) -> Self {
        self.any_witness = any_witness;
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
    /// Composes them. The result is linear in the size of the formula and of the copies. An automaton
    /// from HOA is made canonical first, at the cost of [`Spec::compile`].
    ///
    /// Fails if the circuit lacks a signal that the specification mentions.
    pub fn new(spec: &Spec, circuit: &Circuit, limits: &Limits) -> Result<Self> {
        let limits = limits.started();
        // The automaton drops the propositions that do not matter, but a mistyped one is still a mistake.
        spec.propositions().iter().try_for_each(|(_, name)| circuit.signal(name).map(drop))?;
        let property = Property::new(spec, &limits)?;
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
        let lanes = match abc {
            Some(abc) => abc.lanes(&self.system, &self.exact),
            None => vec![bounded::lane(&self.exact), reach::lane(&self.system, &self.exact)],
        };
        let (answer, depth) = match [self.exact.target, self.exact.constraint].contains(&Lit::FALSE) {
            true => (Ok(None), 0),
            false => race::race(lanes, options.any_witness, &limits),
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
