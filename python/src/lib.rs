//! The Python package `ksafe`. It converts arguments and results, and leaves all else to the library.
//! `ksafe.pyi` has the types, and must change with it.

mod answers;
mod automaton;
mod designs;
mod errors;
mod learn;
mod logs;
mod policies;
mod run;
mod source;
mod traces;

use pyo3::prelude::*;

/// Canonical automata for k-safety hyperproperties: rules that relate several runs of a system.
///
/// >>> policy = compile("forall x, y. (out_x = out_y) W (in_x != in_y)")
/// >>> policy.arity, policy.state_count
/// (2, 3)
#[pymodule(name = "ksafe")]
mod module {
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::answers::Answer;
    #[pymodule_export]
    use super::automaton::Automaton;
    #[pymodule_export]
    use super::designs::{CheckResult, Design, assume, check, leak};
    #[pymodule_export]
    use super::errors::{
        Error, ExternalError, FileError, InputError, LimitError, NotSafetyError, Note, UnsupportedError,
    };
    #[pymodule_export]
    use super::learn::{Learned, learn};
    #[pymodule_export]
    use super::logs::{MinedPolicy, MonitorResult, mine, monitor};
    #[pymodule_export]
    use super::policies::{Comparison, Simplified, compile, equiv, implies, simplify};
    #[pymodule_export]
    use super::run::Limits;
    #[pymodule_export]
    use super::traces::Traces;

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        super::errors::give_defaults(module.py())?;
        module.add("__version__", env!("CARGO_PKG_VERSION"))
    }
}
