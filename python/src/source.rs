//! The arguments that stand for a policy, and for names.

use std::path::{Path, PathBuf};

use ksafe::logs::Policy;
use ksafe::{ParseOptions, Spec};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyString;

use crate::answers::Answer;
use crate::automaton::Automaton;
use crate::errors::named;
use crate::run::Call;

/// A `str` is the policy itself, and a path names its file.
pub enum Source {
    Text(String),
    File(PathBuf),
    Automaton(ksafe::Automaton),
}

impl FromPyObject<'_, '_> for Source {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        if value.is_instance_of::<PyString>() {
            value.extract().map(Self::Text)
        } else if let Ok(automaton) = value.cast::<Automaton>() {
            Ok(Self::Automaton(automaton.get().0.clone()))
        } else if let Ok(answer) = value.cast::<Answer>() {
            Ok(Self::Text(answer.get().text.clone()))
        } else {
            let wrong =
                |_| PyTypeError::new_err("a policy is a formula as a str, a pathlib.Path, or an Automaton");
            value.extract().map(Self::File).map_err(wrong)
        }
    }
}

/// Logs and designs are named by a `str`, so a policy's file is easily named by one too.
fn not_a_file(text: &str) -> ksafe::Result<&str> {
    match !text.contains(char::is_whitespace) && Path::new(text).is_file() {
        true => Err(ksafe::Error::input(format!(
            "a str is the policy itself; for the file, give pathlib.Path({text:?})"
        ))),
        false => Ok(text),
    }
}

impl Source {
    pub fn spec(&self, options: &ParseOptions, call: &mut Call) -> ksafe::Result<Spec> {
        let spec = match self {
            Self::Text(text) => Spec::parse_with(not_a_file(text)?, options, &call.limits)?,
            Self::File(path) => Spec::from_file(path, options, &call.limits)?,
            Self::Automaton(automaton) => automaton.clone().into(),
        };
        call.note(spec.notes());
        Ok(spec)
    }

    /// For a policy whose names get their meaning from a log.
    pub fn policy(&self, options: &ParseOptions, call: &Call) -> ksafe::Result<Policy> {
        match self {
            Self::Text(text) => Ok(Policy::from_text(not_a_file(text)?, options)),
            Self::File(path) => Policy::from_file(path, options, &call.limits),
            Self::Automaton(automaton) => Ok(Spec::from(automaton.clone()).into()),
        }
    }
}

pub fn parse_options(py: Python<'_>, dialect: Option<&str>) -> PyResult<ParseOptions> {
    let dialect = dialect.map(|name| named(py, name)).transpose()?;
    Ok(dialect.into_iter().fold(ParseOptions::default(), ParseOptions::with_dialect))
}

/// One name, or any number of them.
#[derive(Default)]
pub struct Names(pub Vec<String>);

impl FromPyObject<'_, '_> for Names {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        if value.is_instance_of::<PyString>() {
            return Ok(Self(vec![value.extract()?]));
        }
        let mut names: Vec<String> =
            value.try_iter()?.map(|name| name?.extract()).collect::<PyResult<_>>()?;
        // A set of strings is iterated in another order in each process.
        if value.is_instance_of::<pyo3::types::PySet>() || value.is_instance_of::<pyo3::types::PyFrozenSet>()
        {
            names.sort();
        }
        Ok(Self(names))
    }
}

/// One path, or a list of them.
#[derive(FromPyObject)]
pub enum Paths {
    One(PathBuf),
    Many(Vec<PathBuf>),
}

impl Paths {
    pub fn into_vec(self) -> Vec<PathBuf> {
        match self {
            Self::One(path) => vec![path],
            Self::Many(paths) => paths,
        }
    }
}

/// The name in `NAME` or `!NAME`, and the level at which it is active.
pub fn level(text: &str) -> (&str, bool) {
    text.strip_prefix(['!', '~']).map_or((text, true), |name| (name, false))
}
