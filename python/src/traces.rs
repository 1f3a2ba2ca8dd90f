//! Sets of traces, as witnesses and as the questions of the learner.

use ksafe::{Trace, TraceSet, has_bit};
use pyo3::prelude::*;
use pyo3::types::{PyIterator, PyList, PyRange, PySet};

/// Some traces. It behaves as a list of them, each a list of steps, each the set of names that hold.
///
/// It prints as a table, and shows as one in a notebook.
#[pyclass(module = "ksafe", frozen, sequence)]
#[derive(Clone)]
pub struct Traces(pub TraceSet);

fn as_list<'py>(py: Python<'py>, set: &TraceSet, trace: &Trace) -> PyResult<Bound<'py, PyList>> {
    let step = |step: &[u64]| {
        let holding = set.propositions().iter().filter(|&(prop, _)| has_bit(step, prop));
        PySet::new(py, holding.map(|(_, name)| name))
    };
    PyList::new(py, trace.steps().map(step).collect::<PyResult<Vec<_>>>()?)
}

pub fn as_lists<'py>(py: Python<'py>, set: &TraceSet) -> PyResult<Bound<'py, PyList>> {
    PyList::new(py, set.traces().iter().map(|trace| as_list(py, set, trace)).collect::<PyResult<Vec<_>>>()?)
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

    fn __getitem__<'py>(&self, index: Bound<'py, PyAny>) -> PyResult<Bound<'py, PyList>> {
        let (py, all) = (index.py(), self.0.traces());
        let trace = |number: Bound<'py, PyAny>| as_list(py, &self.0, &all[number.extract::<usize>()?]);
        // A range knows negative indices and slices.
        match PyRange::new(py, 0, all.len().cast_signed())?.get_item(index)? {
            slice if slice.is_instance_of::<PyRange>() => {
                PyList::new(py, slice.try_iter()?.map(|number| trace(number?)).collect::<PyResult<Vec<_>>>()?)
            }
            number => trace(number),
        }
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
