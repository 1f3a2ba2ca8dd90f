//! What all results have in common.

use std::fmt::Display;

use pyo3::prelude::*;
use serde::Serialize;

/// A result. It prints as the command of the same name does.
#[pyclass(module = "ksafe", frozen, subclass)]
pub struct Answer {
    pub text: String,
    json: String,
    /// The tables that follow the first paragraph of the text, in HTML.
    tables: Option<String>,
    /// What came up on the way. What may not be as you meant it was also given as a `Note` warning.
    #[pyo3(get)]
    notes: Vec<String>,
}

impl Answer {
    /// Its notes are added by [`into_base_of`](Self::into_base_of).
    pub fn new(text: impl Display, json: &impl Serialize, tables: Option<String>) -> ksafe::Result<Self> {
        let json = serde_json::to_string(json).map_err(ksafe::Error::external)?;
        Ok(Self { text: text.to_string(), json, tables, notes: Vec::new() })
    }

    pub fn into_base_of<T: pyo3::PyClass<BaseType = Self>>(
        self,
        py: Python<'_>,
        own: T,
        notes: Vec<String>,
    ) -> PyResult<Py<T>> {
        Py::new(py, PyClassInitializer::from(Self { notes, ..self }).add_subclass(own))
    }
}

#[pymethods]
impl Answer {
    /// All of it, as the command's `--json` gives it.
    fn to_dict<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        py.import("json")?.call_method1("loads", (&self.json,))
    }

    fn __repr__(&self) -> &str {
        self.text.trim_end()
    }

    fn _repr_html_(&self, py: Python<'_>) -> PyResult<String> {
        let (words, tables) = match &self.tables {
            Some(tables) => (self.text.split("\n\n").next().unwrap_or_default(), &tables[..]),
            None => (self.text.trim_end(), ""),
        };
        Ok(format!("<pre>{}</pre>\n{tables}", py.import("html")?.call_method1("escape", (words,))?))
    }
}

/// The names of the rules that are to blame.
pub fn blamed(blame: Option<&ksafe::Blame>) -> Vec<String> {
    blame.iter().flat_map(|blame| blame.rules()).map(|(name, _)| name.to_owned()).collect()
}
