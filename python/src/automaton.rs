//! The canonical automaton.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use ksafe::{Format, Hiding, Spec};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::errors::{InputError, named};
use crate::run::{Limits, run};
use crate::source::Names;

/// The canonical automaton of a property. `==` tells whether two properties are the same.
///
/// `a & b` holds of the sets of traces that satisfy both, and `a | b` of those that satisfy one of them as a whole.
/// `a <= b` tells whether `a` implies `b`. `str` gives the stable text, and a notebook shows a picture.
#[pyclass(module = "ksafe", frozen)]
#[derive(Clone)]
pub struct Automaton(pub ksafe::Automaton);

impl Automaton {
    fn written(&self, py: Python<'_>, format: Format, limits: Option<&Limits>) -> PyResult<Vec<u8>> {
        let mut bytes = Vec::new();
        run(py, limits, |call| self.0.write(format, &mut bytes, &call.limits)).map(|()| bytes)
    }

    fn text(&self, py: Python<'_>, format: Format) -> PyResult<String> {
        Ok(String::from_utf8_lossy(&self.written(py, format, None)?).into_owned())
    }
}

#[pymethods]
impl Automaton {
    /// The number of traces that it reads side by side.
    #[getter]
    fn arity(&self) -> usize {
        self.0.arity()
    }

    /// The number of states, sinks included.
    #[getter]
    fn state_count(&self) -> usize {
        self.0.state_count()
    }

    /// The propositions that matter, in name order.
    #[getter]
    fn propositions(&self) -> Vec<&str> {
        self.0.propositions().by_name().into_iter().map(|prop| self.0.propositions().name(prop)).collect()
    }

    /// The automaton in one of the formats of `ksafe compile`, such as "hoa", "dot", "verilog" or "fingerprint".
    /// "aiger" gives bytes.
    #[pyo3(signature = (format="text", *, limits=None))]
    fn export<'py>(
        &self,
        py: Python<'py>,
        format: &str,
        limits: Option<&Limits>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let format = named(py, format)?;
        let bytes = PyBytes::new(py, &self.written(py, format, limits)?).into_any();
        if format == Format::Aiger { Ok(bytes) } else { bytes.call_method0("decode") }
    }

    /// The same property of other names, given as `{old: new}`. The name of a bus stands for all its bits.
    #[pyo3(signature = (names, *, limits=None))]
    fn rename(
        &self,
        py: Python<'_>,
        names: BTreeMap<String, String>,
        limits: Option<&Limits>,
    ) -> PyResult<Self> {
        run(py, limits, |call| self.0.rename(names, &call.limits)).map(Self)
    }

    /// The property once these propositions have these values throughout, given as `{name: value}`.
    #[pyo3(signature = (values, *, limits=None))]
    fn fix(&self, py: Python<'_>, values: BTreeMap<String, bool>, limits: Option<&Limits>) -> PyResult<Self> {
        run(py, limits, |call| self.0.fix(values, &call.limits)).map(Self)
    }

    /// The property without these propositions.
    ///
    /// With "forall", it must hold whatever their values are. With "exists", any `arity` traces must have some values
    /// under which it holds.
    #[pyo3(signature = (names, how, *, limits=None))]
    fn hide(&self, py: Python<'_>, names: Names, how: &str, limits: Option<&Limits>) -> PyResult<Self> {
        let hiding = match how {
            "forall" => Hiding::ForAll,
            "exists" => Hiding::ForSome,
            _ => return Err(InputError::new_err("how must be \"forall\" or \"exists\"")),
        };
        run(py, limits, |call| self.0.hide(names.0, hiding, &call.limits)).map(Self)
    }

    fn __and__(&self, py: Python<'_>, other: &Self) -> PyResult<Self> {
        run(py, None, |call| self.0.and(&other.0, &call.limits)).map(Self)
    }

    fn __or__(&self, py: Python<'_>, other: &Self) -> PyResult<Self> {
        run(py, None, |call| self.0.or(&other.0, &call.limits)).map(Self)
    }

    fn __eq__(&self, py: Python<'_>, other: &Self) -> bool {
        py.detach(|| self.0 == other.0)
    }

    fn __le__(&self, py: Python<'_>, other: &Self) -> PyResult<bool> {
        run(py, None, |call| {
            Ok(Spec::from(self.0.clone()).implies(&other.0.clone().into(), &call.limits)?.holds())
        })
    }

    fn __hash__(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.0.hash(&mut hasher);
        hasher.finish()
    }

    fn __str__(&self, py: Python<'_>) -> PyResult<String> {
        self.text(py, Format::Text)
    }

    fn __repr__(&self) -> String {
        let (arity, states, names) = (self.arity(), self.state_count(), self.0.propositions().len());
        format!("<ksafe.Automaton: arity {arity}, {states} states, {names} propositions>")
    }

    /// A notebook falls back on `repr` if the automaton is too large to draw.
    fn _repr_svg_(&self, py: Python<'_>) -> PyResult<Option<String>> {
        match self.text(py, Format::Svg) {
            Err(error) if error.is_instance_of::<crate::errors::LimitError>(py) => Ok(None),
            drawn => drawn.map(Some),
        }
    }

    /// As HOA, which every automaton has, and every later release reads.
    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>, (String, usize))> {
        Ok((py.import("ksafe")?.getattr("compile")?, (self.text(py, Format::Hoa)?, self.arity())))
    }
}
