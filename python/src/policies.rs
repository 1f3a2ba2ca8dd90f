//! Compiling, comparing and simplifying.

use ksafe::{Circuit, CompileOptions, ParseOptions, Side, Spec};
use pyo3::prelude::*;

use crate::answers::{Answer, blamed};
use crate::automaton::Automaton;
use crate::designs::Given;
use crate::errors::named;
use crate::run::{Limits, run, run_noting};
use crate::source::{Source, parse_options};
use crate::traces::Traces;

/// The canonical automaton of a policy: a formula, an HOA automaton or a saved one, as a str or a pathlib.Path.
///
/// `arity` gives the automaton over so many traces, instead of the minimal number. A formula that is not safety
/// raises `NotSafetyError`, unless `closure` asks for the automaton of its bad prefixes.
///
/// The signals of `design` give buses their widths, and patterns their meaning. For an HOA automaton from another tool,
/// `hoa_accepts` says whether it accepts the "good" or the "bad" words, and `hoa_finite` reads it on finite words.
#[pyfunction]
#[pyo3(signature = (policy, arity=None, *, closure=false, design=None, dialect=None, hoa_accepts=None, hoa_finite=false, limits=None))]
#[allow(clippy::too_many_arguments, reason = "they are keywords in Python")]
pub fn compile(
    py: Python<'_>,
    policy: Source,
    arity: Option<usize>,
    closure: bool,
    design: Option<Given>,
    dialect: Option<&str>,
    hoa_accepts: Option<&str>,
    hoa_finite: bool,
    limits: Option<&Limits>,
) -> PyResult<Automaton> {
    let words = hoa_accepts.map(|words| named(py, words)).transpose()?;
    let parsing = words
        .into_iter()
        .fold(parse_options(py, dialect)?, ParseOptions::with_hoa_words)
        .with_finite_hoa(hoa_finite);
    let options =
        arity.into_iter().fold(CompileOptions::default(), CompileOptions::with_arity).with_closure(closure);
    run(py, limits, |call| {
        let circuit = design.map(|design| design.circuit(call)).transpose()?;
        let spec = policy
            .spec(&circuit.iter().map(Circuit::signals).fold(parsing, ParseOptions::with_signals), call)?;
        circuit.iter().try_for_each(|circuit| circuit.has_signals_of(&spec))?;
        if words.is_some() && spec.hoa_words().is_none() {
            return Err(ksafe::Error::input(
                "`hoa_accepts=` is for an HOA automaton that another tool wrote",
            ));
        }
        let compiled = spec.compile_with(&options, &call.limits)?;
        call.note(compiled.warning);
        Ok(Automaton(compiled.automaton))
    })
}

/// The answer of `equiv` or `implies`. It is true if the answer is yes.
#[pyclass(module = "ksafe", frozen, extends = Answer, get_all)]
pub struct Comparison {
    /// Whether the answer is yes.
    holds: bool,
    /// For a no: infinite traces that satisfy one side and violate the other.
    witness: Option<Traces>,
    /// For a no: the side that they violate, "a" or "b".
    violated: Option<&'static str>,
    /// The rules of that side which they violate, if it has named rules.
    rules: Vec<String>,
}

#[pymethods]
impl Comparison {
    fn __bool__(&self) -> bool {
        self.holds
    }
}

type Question = fn(&Spec, &Spec, &ksafe::Limits) -> ksafe::Result<ksafe::Comparison>;

fn compare(
    py: Python<'_>,
    question: Question,
    [a, b]: [Source; 2],
    dialect: Option<&str>,
    limits: Option<&Limits>,
) -> PyResult<Py<Comparison>> {
    let parsing = parse_options(py, dialect)?;
    let ((answer, own), notes) = run_noting(py, limits, |call| {
        let (a, b) = (a.spec(&parsing, call)?, b.spec(&parsing, call)?);
        let found = question(&a, &b, &call.limits)?;
        call.note(found.caveats(&a, &b, &call.limits)?);
        let own = Comparison {
            holds: found.holds(),
            witness: found.witness().cloned().map(Traces),
            violated: found.violated().map(|side| if side == Side::First { "a" } else { "b" }),
            rules: blamed(found.blame()),
        };
        Ok((Answer::new(&found, &found, found.witness().map(|set| set.table().to_html()))?, own))
    })?;
    answer.into_base_of(py, own, notes)
}

/// Whether two policies are the same property. They need not be safety.
#[pyfunction]
#[pyo3(signature = (a, b, *, dialect=None, limits=None))]
pub fn equiv(
    py: Python<'_>,
    a: Source,
    b: Source,
    dialect: Option<&str>,
    limits: Option<&Limits>,
) -> PyResult<Py<Comparison>> {
    compare(py, Spec::equivalent, [a, b], dialect, limits)
}

/// Whether every set of traces that satisfies `a` satisfies `b`.
#[pyfunction]
#[pyo3(signature = (a, b, *, dialect=None, limits=None))]
pub fn implies(
    py: Python<'_>,
    a: Source,
    b: Source,
    dialect: Option<&str>,
    limits: Option<&Limits>,
) -> PyResult<Py<Comparison>> {
    compare(py, Spec::implies, [a, b], dialect, limits)
}

/// A short formula that is proved to be the same property. It can be given wherever a policy is taken.
#[pyclass(module = "ksafe", frozen, extends = Answer, get_all)]
pub struct Simplified {
    /// The policy in the native dialect, with one rule a line.
    text: String,
}

/// A short formula for an automaton, or a shorter one for a formula. Its `notes` say what was learned on the way.
#[pyfunction]
#[pyo3(signature = (policy, *, dialect=None, limits=None))]
pub fn simplify(
    py: Python<'_>,
    policy: Source,
    dialect: Option<&str>,
    limits: Option<&Limits>,
) -> PyResult<Py<Simplified>> {
    let parsing = parse_options(py, dialect)?;
    let (short, mut notes) =
        run_noting(py, limits, |call| policy.spec(&parsing, call)?.simplify(&call.limits))?;
    notes.extend(short.notes().iter().map(ToString::to_string));
    let answer = Answer::new(&short, &short, None).map_err(|error| crate::errors::exception(py, &error))?;
    answer.into_base_of(py, Simplified { text: short.text().to_owned() }, notes)
}
