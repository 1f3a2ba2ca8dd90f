//! The arguments that stand for traces. Frames and dicts become the text of a table, so that the library's readers
//! give their values the meaning that they have in a file.

use std::path::PathBuf;

use ksafe::TraceSet;
use ksafe::logs::{TraceFormat, TraceOptions};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict, PyList, PyString};

use crate::errors::{InputError, named};
use crate::run::unexpected;
use crate::source::{Names, Paths, level};

/// What errors call traces that are in memory.
pub const NAME: &str = "the traces";
/// The column that numbers the traces of a list. No signal is likely to have this name.
const NUMBER: &str = "trace number";

pub enum Steps {
    Files(Vec<PathBuf>),
    Table(String),
    Sets(TraceSet),
}

pub struct Log {
    pub steps: Steps,
    pub options: TraceOptions,
}

fn options(reading: Option<&Bound<'_, PyDict>>) -> PyResult<TraceOptions> {
    let mut options = TraceOptions::default();
    for (name, value) in reading.into_iter().flatten().filter(|(_, value)| !value.is_none()) {
        let (py, text) = (value.py(), || value.extract::<String>());
        options = match &name.extract::<String>()?[..] {
            "format" => options.with_format(named(py, &text()?)?),
            "trace_column" => options.with_trace_column(text()?),
            "time_column" => options.with_time_column(text()?),
            "clock" => options.with_clock(text()?),
            "falling_edge" => options.with_falling_edge(value.extract()?),
            "every_timestamp" => options.with_every_timestamp(value.extract()?),
            "period" => options.with_period(named(py, &value.to_string())?),
            "radix" => options.with_radix(named(py, &value.to_string())?),
            "carry" => options.with_carry(value.extract()?),
            "skip_rows" => options.with_skip_rows(value.extract()?),
            "unknown_as" => options.with_unknown_as(value.is_truthy()?),
            "reset" => {
                let text = text()?;
                options.with_reset(level(&text).0, level(&text).1)
            }
            other => return Err(unexpected(other)),
        };
    }
    Ok(options)
}

fn is_frame(value: &Bound<'_, PyAny>) -> PyResult<bool> {
    Ok(value.hasattr("to_csv")? && value.hasattr("columns")?)
}

/// The index is a column too if it has a name.
fn csv_of(frame: &Bound<'_, PyAny>) -> PyResult<String> {
    let names: Vec<Bound<'_, PyAny>> =
        frame.getattr("index")?.getattr("names")?.try_iter()?.collect::<PyResult<_>>()?;
    let has_index = names.iter().any(|name| !name.is_none());
    frame.call_method("to_csv", (), Some(&[("index", has_index)].into_py_dict(frame.py())?))?.extract()
}

/// Each step as a line of JSON, with the number of its trace. NumPy's scalars give their values by `item`.
fn json_of(py: Python<'_>, traces: &[Vec<Bound<'_, PyAny>>]) -> PyResult<String> {
    let item = py.import("operator")?.call_method1("methodcaller", ("item",))?;
    let encoder =
        py.import("json")?.call_method("JSONEncoder", (), Some(&[("default", item)].into_py_dict(py)?))?;
    let mut text = String::new();
    for (number, trace) in traces.iter().enumerate() {
        for step in trace {
            let row = step
                .cast::<PyDict>()
                .map_err(|_| PyTypeError::new_err("the steps must all be dicts, or all sets of names"))?
                .copy()?;
            row.set_item(NUMBER, number + 1)?;
            text.extend([&encoder.call_method1("encode", (row,))?.extract::<String>()?, "\n"]);
        }
    }
    Ok(text)
}

fn steps_of<'py>(trace: Bound<'py, PyAny>) -> PyResult<Vec<Bound<'py, PyAny>>> {
    let steps = if is_frame(&trace)? { trace.call_method1("to_dict", ("records",))? } else { trace };
    let steps: Vec<_> = steps.try_iter()?.collect::<PyResult<_>>()?;
    match steps.iter().any(|step| step.is_instance_of::<PyString>()) {
        true => Err(PyTypeError::new_err(
            "traces are a list of traces, each a list of steps, each a set of names or a dict",
        )),
        false => Ok(steps),
    }
}

impl Log {
    pub fn new(traces: &Bound<'_, PyAny>, reading: Option<Bound<'_, PyDict>>) -> PyResult<Self> {
        let (options, has) = (options(reading.as_ref())?, |name| {
            reading.as_ref().map_or(Ok(false), |given| given.contains(name))
        });
        let is_empty = traces.cast::<PyList>().is_ok_and(|list| list.is_empty());
        if let (false, false, Ok(paths)) = (is_empty, is_frame(traces)?, traces.extract::<Paths>()) {
            return Ok(Self { steps: Steps::Files(paths.into_vec()), options });
        }
        let refuse = |name| {
            if has(name)? {
                Err(InputError::new_err(format!("`{name}=` does not apply to these traces")))
            } else {
                Ok(())
            }
        };
        refuse("format")?;
        if is_frame(traces)? {
            return Ok(Self {
                steps: Steps::Table(csv_of(traces)?),
                options: options.with_format(TraceFormat::Csv),
            });
        }
        refuse("trace_column")?;
        let all: Vec<_> = traces.try_iter()?.map(|trace| steps_of(trace?)).collect::<PyResult<_>>()?;
        if all.iter().flatten().any(|step| step.is_instance_of::<PyDict>()) {
            let options = options.with_format(TraceFormat::JsonLines).with_trace_column(NUMBER);
            return Ok(Self { steps: Steps::Table(json_of(traces.py(), &all)?), options });
        }
        if reading.is_some_and(|given| !given.is_empty()) {
            return Err(InputError::new_err(
                "the options for reading a log apply to files, frames and dicts, but not to sets of names",
            ));
        }
        let names =
            |trace: &Vec<Bound<'_, PyAny>>| trace.iter().map(|step| Ok(step.extract::<Names>()?.0)).collect();
        let all: Vec<Vec<_>> = all.iter().map(names).collect::<PyResult<_>>()?;
        Ok(Self { steps: Steps::Sets(TraceSet::from_names(all)), options })
    }
}
