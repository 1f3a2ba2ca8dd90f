//! Does a circuit satisfy a hyperproperty?
//!
//! A [`Problem`] sets copies of the circuit side by side, adds the property, and asks whether one
//! output can ever be 1. [`Problem::solve`] answers that, and [`Problem::write_aiger`] hands it to
//! any other model checker. A [`LeakPolicy`] makes the usual problem about a secret from a few names.
//! An [`Assumption`] says on which inputs the circuit satisfies the property.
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

mod assume;
mod blame;
mod brief;
mod claim;
mod compose;
mod leak;
mod names;
mod obligation;
mod options;
mod path;
mod problem;
mod replay;
mod report;
mod tableau;
mod vacuity;
mod vcd;
mod witness;

pub use self::assume::{AssumeOptions, Assumption};
pub use self::leak::LeakPolicy;
pub use self::options::{CheckOptions, Engine};
pub use self::path::{Cause, LeakPath};
pub use self::problem::Problem;
pub use self::report::{Report, Verdict};
pub use self::vacuity::{Vacuity, VacuityKind};
pub use self::witness::{Ending, Witness};
