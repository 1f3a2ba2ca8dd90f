//! Checking designs.

use std::collections::BTreeMap;
use std::path::PathBuf;

use ksafe::check::{AssumeOptions, Assumption, CheckOptions, Engine, LeakPolicy, Problem, Verdict};
use ksafe::{Circuit, VerilogOptions};
use pyo3::prelude::*;

use crate::answers::{Answer, blamed};
use crate::automaton::Automaton;
use crate::errors::InputError;
use crate::run::{Call, Limits, run, run_noting};
use crate::source::{Names, Paths, Source, level, parse_options};
use crate::traces::Traces;

/// A design that has been read: Verilog files, through the program Yosys, or one AIGER file.
///
/// The keywords are the options of `ksafe check` for Verilog. Without any, a path will do in place of a `Design`.
#[pyclass(module = "ksafe", frozen)]
pub struct Design(Circuit);

fn read(files: Paths, options: &VerilogOptions, call: &mut Call) -> ksafe::Result<Circuit> {
    let circuit = Circuit::from_files(files.into_vec(), options, &call.limits)?;
    call.note(circuit.notes());
    Ok(circuit)
}

#[pymethods]
impl Design {
    #[new]
    #[pyo3(signature = (files, *, top=None, parameters=None, include=None, define=None, clock=None, undefined_as=None, yosys=None, limits=None))]
    #[allow(clippy::too_many_arguments, reason = "they are keywords in Python")]
    fn new(
        py: Python<'_>,
        files: Paths,
        top: Option<&str>,
        parameters: Option<BTreeMap<String, Bound<'_, PyAny>>>,
        include: Option<Paths>,
        define: Option<BTreeMap<String, Bound<'_, PyAny>>>,
        clock: Option<&str>,
        undefined_as: Option<Bound<'_, PyAny>>,
        yosys: Option<PathBuf>,
        limits: Option<&Limits>,
    ) -> PyResult<Self> {
        let options = top.into_iter().fold(VerilogOptions::default(), VerilogOptions::with_top);
        let options = parameters
            .into_iter()
            .flatten()
            .fold(options, |all, (name, value)| all.with_parameter(name, value.to_string()));
        let options =
            include.into_iter().flat_map(Paths::into_vec).fold(options, VerilogOptions::with_include);
        let options = define
            .into_iter()
            .flatten()
            .fold(options, |all, (name, text)| all.with_define(name, text.to_string()));
        let options = clock.into_iter().fold(options, VerilogOptions::with_clock);
        let undefined = undefined_as.map(|bit| bit.is_truthy()).transpose()?;
        let options = undefined.into_iter().fold(options, VerilogOptions::with_undefined_as);
        let options = yosys.into_iter().fold(options, VerilogOptions::with_yosys);
        run(py, limits, |call| read(files, &options, call)).map(Self)
    }

    /// The names of the input bits.
    #[getter]
    fn inputs(&self) -> Vec<&str> {
        self.0.inputs().collect()
    }

    /// The names of the output bits.
    #[getter]
    fn outputs(&self) -> Vec<&str> {
        self.0.outputs().collect()
    }

    /// The names of the bits of the registers.
    #[getter]
    fn registers(&self) -> Vec<&str> {
        self.0.latches().collect()
    }
}

#[derive(FromPyObject)]
pub enum Given {
    Design(Py<Design>),
    Files(Paths),
}

impl Given {
    pub fn circuit(self, call: &mut Call) -> ksafe::Result<Circuit> {
        match self {
            Self::Design(design) => Ok(design.get().0.clone()),
            Self::Files(files) => read(files, &VerilogOptions::default(), call),
        }
    }
}

/// The answer of `check` or `leak`. It is true if the policy is proved.
#[pyclass(module = "ksafe", frozen, extends = Answer, get_all)]
pub struct CheckResult {
    /// "holds", "violated", or "undecided" if a limit was reached first.
    verdict: &'static str,
    /// Whether the policy is proved.
    holds: bool,
    /// Whether it is proved, but for a reason such as assumptions that no runs meet.
    vacuous: bool,
    /// The runs that violate it, or that satisfy an existential formula.
    witness: Option<Traces>,
    /// The signals along which a difference between the runs spreads, each with its index in the `witness`.
    path: Vec<(String, usize)>,
    /// The rules that fail, if the policy has named rules.
    rules: Vec<String>,
}

#[pymethods]
impl CheckResult {
    fn __bool__(&self) -> bool {
        self.holds
    }
}

fn options(engine: Option<&str>, abc: Option<PathBuf>) -> PyResult<CheckOptions> {
    let options = abc.into_iter().fold(CheckOptions::default(), CheckOptions::with_abc);
    match engine {
        None => Ok(options),
        Some("builtin") => Ok(options.with_engine(Engine::Builtin)),
        Some("abc") => Ok(options.with_engine(Engine::Abc)),
        Some(_) => Err(InputError::new_err("engine must be \"builtin\" or \"abc\"")),
    }
}

fn solve(
    py: Python<'_>,
    options: CheckOptions,
    limits: Option<&Limits>,
    problem: impl FnOnce(&mut Call) -> ksafe::Result<Problem> + Send,
) -> PyResult<Py<CheckResult>> {
    let ((answer, own), notes) = run_noting(py, limits, |call| {
        let report = problem(call)?.solve(&options, &call.limits)?;
        call.note(report.notes());
        let hops =
            report.witness().and_then(|witness| witness.path()).into_iter().flat_map(|path| path.hops());
        let own = CheckResult {
            verdict: match report.verdict() {
                Verdict::Holds => "holds",
                Verdict::Violated => "violated",
                _ => "undecided",
            },
            holds: report.verdict() == Verdict::Holds,
            vacuous: !report.vacuity().is_empty(),
            witness: report.witness().map(|witness| Traces(witness.traces().clone())),
            path: hops.map(|(name, step)| (name.to_owned(), step)).collect(),
            rules: blamed(report.blame()),
        };
        Ok((Answer::new(&report, &report, report.witness().map(|witness| witness.to_html()))?, own))
    })?;
    answer.into_base_of(py, own, notes)
}

/// Whether a design satisfies a policy, on the sets of runs that satisfy the policy `assume`.
///
/// `engine` is "abc", which is the default if it is installed, or "builtin".
#[pyfunction]
#[pyo3(signature = (policy, design, *, assume=None, engine=None, abc=None, dialect=None, limits=None))]
#[allow(clippy::too_many_arguments, reason = "they are keywords in Python")]
pub fn check(
    py: Python<'_>,
    policy: Source,
    design: Given,
    assume: Option<Source>,
    engine: Option<&str>,
    abc: Option<PathBuf>,
    dialect: Option<&str>,
    limits: Option<&Limits>,
) -> PyResult<Py<CheckResult>> {
    let parsing = parse_options(py, dialect)?;
    solve(py, options(engine, abc)?, limits, |call| {
        let circuit = design.circuit(call)?;
        let parsing = parsing.with_signals(circuit.signals());
        let spec = policy.spec(&parsing, call)?;
        match assume {
            Some(contract) => {
                Problem::assuming(&contract.spec(&parsing, call)?, &spec, &circuit, &call.limits)
            }
            None => Problem::new(&spec, &circuit, &call.limits),
        }
    })
}

/// Whether the `observe` signals of a design are independent of the `secret` ones. It holds if nothing leaks.
///
/// Both are signals, buses and patterns with `*`. `reset` names an input that is active at first, as "rst" or "!rst_n",
/// for `reset_steps`. `assume` has conditions on the runs x and y, such as "mode_x = 0".
#[pyfunction]
#[pyo3(signature = (design, secret, observe, *, reset=None, reset_steps=None, assume=None, engine=None, abc=None, limits=None))]
#[allow(clippy::too_many_arguments, reason = "they are keywords in Python")]
pub fn leak(
    py: Python<'_>,
    design: Given,
    secret: Names,
    observe: Names,
    reset: Option<&str>,
    reset_steps: Option<usize>,
    assume: Option<Names>,
    engine: Option<&str>,
    abc: Option<PathBuf>,
    limits: Option<&Limits>,
) -> PyResult<Py<CheckResult>> {
    let policy = reset
        .map(level)
        .into_iter()
        .fold(LeakPolicy::new(secret.0, observe.0), |all, (name, active)| all.with_reset(name, active));
    let policy = reset_steps.into_iter().fold(policy, LeakPolicy::with_reset_steps);
    let policy = assume.unwrap_or_default().0.into_iter().fold(policy, LeakPolicy::with_assumption);
    solve(py, options(engine, abc)?, limits, |call| policy.problem(&design.circuit(call)?, &call.limits))
}

/// The weakest assumption on a design's inputs under which it satisfies a safety policy. `simplify` makes it readable.
///
/// With `over`, it speaks only of those inputs, and must do whatever the others are.
#[pyfunction]
#[pyo3(signature = (policy, design, *, over=None, dialect=None, limits=None))]
pub fn assume(
    py: Python<'_>,
    policy: Source,
    design: Given,
    over: Option<Names>,
    dialect: Option<&str>,
    limits: Option<&Limits>,
) -> PyResult<Automaton> {
    let parsing = parse_options(py, dialect)?;
    let options =
        over.into_iter().fold(AssumeOptions::default(), |options, names| options.with_inputs(names.0));
    run(py, limits, |call| {
        let circuit = design.circuit(call)?;
        let spec = policy.spec(&parsing.with_signals(circuit.signals()), call)?;
        let assumption = Assumption::weakest(&spec, &circuit, &options, &call.limits)?;
        call.note(assumption.warnings().iter().chain(assumption.notes()));
        Ok(Automaton(assumption.automaton().clone()))
    })
}
