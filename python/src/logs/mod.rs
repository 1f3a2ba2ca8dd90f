//! Monitoring and mining.

mod log;

use ksafe::logs::{LogMonitor, Remark};
use ksafe::mine::Miner;
use log::{Log, Steps};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::answers::{Answer, blamed};
use crate::run::{Limits, run_noting};
use crate::source::{Names, Source, parse_options};
use crate::traces::Traces;

/// The answer of `monitor`. It is true if there is no violation.
#[pyclass(module = "ksafe", frozen, extends = Answer, get_all)]
pub struct MonitorResult {
    /// Whether there is no violation.
    holds: bool,
    /// Whether there is no violation, but some rule was never put to the test.
    vacuous: bool,
    /// The indices, from 0, of the traces that violate the policy together.
    traces: Vec<usize>,
    /// How many steps of them it takes.
    position: Option<usize>,
    /// Those steps.
    witness: Option<Traces>,
    /// The rules that fail, if the policy has named rules.
    rules: Vec<String>,
}

#[pymethods]
impl MonitorResult {
    fn __bool__(&self) -> bool {
        self.holds
    }
}

/// Looks for traces that violate a policy together.
///
/// `traces` is a path or a list of paths; a pandas frame with a row for each step and a column `trace`; or a list of
/// traces, each a frame or a list of steps. A step is a set of the names that hold, or a dict of values.
/// `all` goes on after a violation, and `show` adds signals to its table. The other keywords say how a log is read, as
/// the options of `ksafe monitor` do: `clock="clk"`, `reset="!rst_n"`, `trace_column="run"` and so on.
#[pyfunction]
#[pyo3(signature = (policy, traces, *, all=false, show=None, arity=None, dialect=None, limits=None, **reading))]
#[allow(clippy::too_many_arguments, reason = "they are keywords in Python")]
pub fn monitor(
    py: Python<'_>,
    policy: Source,
    traces: Bound<'_, PyAny>,
    all: bool,
    show: Option<Names>,
    arity: Option<usize>,
    dialect: Option<&str>,
    limits: Option<&Limits>,
    reading: Option<Bound<'_, PyDict>>,
) -> PyResult<Py<MonitorResult>> {
    let (parsing, log) = (parse_options(py, dialect)?, Log::new(&traces, reading)?);
    let ((answer, own), notes) = run_noting(py, limits, |call| {
        let monitor = LogMonitor::for_policy(policy.policy(&parsing, call)?, &log.options, &call.limits);
        let monitor = arity
            .into_iter()
            .fold(monitor, LogMonitor::with_arity)
            .with_all(all)
            .with_shown(show.unwrap_or_default().0);
        let report = match &log.steps {
            Steps::Files(paths) => monitor.read_files(paths)?,
            Steps::Sets(set) => monitor.read_set(set)?,
            Steps::Table(text) => monitor.read_stream(text.as_bytes(), log::NAME, |remark| {
                call.note(if let Remark::Note(note) = remark { Some(note) } else { None });
                Ok(())
            })?,
        };
        call.note(report.notes());
        let (first, violation) = (report.offences().first(), report.violation());
        let own = MonitorResult {
            holds: violation.is_none(),
            vacuous: report.is_vacuous(),
            traces: violation.map_or(Vec::new(), |violation| violation.traces().to_vec()),
            position: violation.map(ksafe::Violation::position),
            witness: violation.map(|violation| Traces(violation.witness().clone())),
            rules: blamed(first.and_then(|offence| offence.blame())),
        };
        let table = first.filter(|_| !all).map(|offence| offence.table().to_html());
        Ok((Answer::new(&report, &report, table)?, own))
    })?;
    answer.into_base_of(py, own, notes)
}

/// The result of `mine`. Its rules are not proved. It can be given wherever a policy is taken.
#[pyclass(module = "ksafe", frozen, extends = Answer, get_all)]
pub struct MinedPolicy {
    /// The policy, as a file of named rules with their evidence in comments.
    text: String,
    /// The name, the formula and the evidence of each rule: how many pairs of traces could have refuted it.
    rules: Vec<(String, String, u64)>,
    /// The outputs that no rule explains, or only under some condition.
    unexplained: Vec<String>,
}

/// Finds which inputs determine each output in these traces, which are given as for `monitor`.
///
/// `inputs` and `outputs` are signals, buses and patterns with `*`. `window` is the longest delay to look for. A rule is
/// left out if chance would explain it more often than once in `2 ** certainty`.
#[pyfunction]
#[pyo3(signature = (traces, inputs, outputs, *, window=None, certainty=None, limits=None, **reading))]
#[allow(clippy::too_many_arguments, reason = "they are keywords in Python")]
pub fn mine(
    py: Python<'_>,
    traces: Bound<'_, PyAny>,
    inputs: Names,
    outputs: Names,
    window: Option<usize>,
    certainty: Option<u32>,
    limits: Option<&Limits>,
    reading: Option<Bound<'_, PyDict>>,
) -> PyResult<Py<MinedPolicy>> {
    let (log, miner) = (Log::new(&traces, reading)?, Miner::new(inputs.0, outputs.0));
    let miner =
        certainty.into_iter().fold(window.into_iter().fold(miner, Miner::with_window), Miner::with_certainty);
    let ((answer, own), notes) = run_noting(py, limits, |call| {
        let policy = match &log.steps {
            Steps::Files(paths) => miner.mine_files(paths, &log.options, &call.limits)?,
            Steps::Sets(set) => miner.mine(set, &call.limits)?,
            Steps::Table(text) => {
                miner.mine_stream(text.as_bytes(), log::NAME, &log.options, &call.limits)?
            }
        };
        call.note(policy.notes());
        let rules = policy
            .rules()
            .iter()
            .map(|rule| (rule.name().to_owned(), rule.formula().to_owned(), rule.evidence()));
        let unexplained = policy.unexplained().map(str::to_owned).collect();
        Ok((
            Answer::new(&policy, &policy, None)?,
            MinedPolicy { text: policy.to_string(), rules: rules.collect(), unexplained },
        ))
    })?;
    answer.into_base_of(py, own, notes)
}
