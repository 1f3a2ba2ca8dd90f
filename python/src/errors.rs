//! The library's errors as exceptions, and its notes as warnings.

use std::ffi::CString;
use std::fmt::Display;

use ksafe::ErrorKind;
use pyo3::create_exception;
use pyo3::exceptions::{PyException, PyUserWarning};
use pyo3::prelude::*;

use crate::traces::Traces;

create_exception!(
    ksafe,
    Error,
    PyException,
    "Has `message`, and `file`, `line`, `column` and `witness` where they apply."
);
create_exception!(ksafe, InputError, Error, "The input is malformed, or the arguments do not fit together.");
create_exception!(
    ksafe,
    UnsupportedError,
    Error,
    "The input is well formed, but outside what ksafe supports."
);
create_exception!(
    ksafe,
    NotSafetyError,
    Error,
    "The formula has no canonical automaton. `witness` shows why."
);
create_exception!(ksafe, LimitError, Error, "The work outgrew a limit. Nothing is known about the answer.");
create_exception!(ksafe, FileError, Error, "A file could not be read or written.");
create_exception!(ksafe, ExternalError, Error, "A teacher, Yosys or ABC failed, or contradicted itself.");
create_exception!(
    ksafe,
    Note,
    PyUserWarning,
    "Something may not be as you meant it, such as a proof that is vacuous."
);

pub fn give_defaults(py: Python<'_>) -> PyResult<()> {
    let class = py.get_type::<Error>();
    class.setattr("message", "")?;
    ["file", "line", "column", "witness"].into_iter().try_for_each(|name| class.setattr(name, py.None()))
}

/// An exception that came from a callback is given back as it was.
pub fn exception(py: Python<'_>, error: &ksafe::Error) -> PyErr {
    if let Some(own) = error.downcast_ref::<PyErr>() {
        return own.clone_ref(py);
    }
    let raised = match error.kind() {
        ErrorKind::Input => InputError::new_err,
        ErrorKind::Unsupported => UnsupportedError::new_err,
        ErrorKind::NotSafety => NotSafetyError::new_err,
        ErrorKind::Limit(_) => LimitError::new_err,
        ErrorKind::Io => FileError::new_err,
        ErrorKind::External => ExternalError::new_err,
        _ => Error::new_err,
    }(error.to_string());
    let describe = |value: &Bound<'_, PyAny>| {
        value.setattr("message", error.message())?;
        value.setattr("file", error.file())?;
        value.setattr("line", error.location().map(|place| place.line))?;
        value.setattr("column", error.location().and_then(|place| place.column))?;
        value.setattr("witness", error.witness().cloned().map(Traces))
    };
    describe(raised.value(py)).err().unwrap_or(raised)
}

/// One of a library enum's values, by its name.
pub fn named<T: std::str::FromStr<Err = ksafe::Error>>(py: Python<'_>, name: &str) -> PyResult<T> {
    name.parse().map_err(|error| exception(py, &error))
}

pub fn warn(py: Python<'_>, notes: impl IntoIterator<Item: Display>) -> PyResult<()> {
    notes.into_iter().try_for_each(|note| {
        PyErr::warn(py, &py.get_type::<Note>(), &CString::new(note.to_string().replace('\0', "\\0"))?, 1)
    })
}
