//! Sets of traces, as witnesses and as the questions of the learner.

use ksafe::{Trace, TraceSet, has_bit};
use pyo3::prelude::*;
use pyo3::types::{PyIterator, PyList, PySet};

/// Some traces. It behaves as a list of them, each a list of steps, each the set of names that hold.
///
/// It prints as a table, and shows as one in a notebook.
#[pyclass(module = "ksafe", frozen, sequence)]
#[derive(Clone)]
pub struct Traces(pub TraceSet);

pub fn as_lists<'py>(py: Python<'py>, set: &TraceSet) -> PyResult<Bound<'py, PyList>> {
    let step = |step: &[u64]| {
        let holding = set.propositions().iter().filter(|&(prop, _)| has_bit(step, prop));
        PySet::new(py, holding.map(|(_, name)| name))
    };
    let trace = |trace: &Trace| trace.steps().map(step).collect::<PyResult<Vec<_>>>();
    PyList::new(py, set.traces().iter().map(trace).collect::<PyResult<Vec<_>>>()?)
}

#[pymethods]
impl Traces {
    /// For infinite traces, the index of the step that follows the last one.
    #[getter]
    fn loop_start(&self) -> Option<usize> {
        self.0.loop_start()
    }

    fn __len__(&self) -> usize {
        self.0.traces().len()
    }

    fn __getitem__<'py>(&self, index: Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        as_lists(index.py(), &self.0)?.as_any().get_item(index)
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyIterator>> {
        as_lists(py, &self.0)?.try_iter()
    }

    fn __repr__(&self) -> String {
        self.0.to_string()
    }

    fn _repr_html_(&self) -> String {
        self.0.table().to_html()
    }
}
