//! Calls into the library: without the GIL, within limits, and stopped by Ctrl-C.
//!
//! Python handles signals only on its main thread, and only when asked. So the work goes to a thread of its own, and
//! the caller's thread waits, asks, and runs the callbacks. Those then see the thread that they were written for.

use std::fmt::Display;
use std::sync::Mutex;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;

use ksafe::{Cancel, Limit};
use pyo3::prelude::*;

use crate::errors::{InputError, exception, warn};

const SIGNALS_EVERY: Duration = Duration::from_millis(50);
/// As much as a program's main thread commonly has.
const STACK_BYTES: usize = 8 << 20;

/// The budget of one call. Past it, the call raises `LimitError`.
///
/// `timeout` is in seconds and `max_memory` in bytes. `max_queries` bounds `learn`, `max_depth` the search of
/// `check`, and `max_effort` that of `simplify`.
#[pyclass(module = "ksafe", frozen)]
pub struct Limits(ksafe::Limits);

const SETTINGS: [(&str, Limit); 12] = [
    ("max_memory", Limit::Memory),
    ("max_nodes", Limit::Nodes),
    ("max_states", Limit::States),
    ("max_queries", Limit::Queries),
    ("max_depth", Limit::Depth),
    ("max_effort", Limit::Effort),
    ("max_guard_size", Limit::GuardSize),
    ("max_file_size", Limit::FileSize),
    ("max_nesting", Limit::Nesting),
    ("max_quantifiers", Limit::Quantifiers),
    ("max_propositions", Limit::Propositions),
    ("max_delay", Limit::Delay),
];

/// What stands for a method of the library, such as `ParseOptions::with_dialect`.
fn keyword(method: &str) -> String {
    match method {
        "CompileOptions::with_closure" => "`ksafe.compile(..., closure=True)`".to_owned(),
        "ParseOptions::with_signals" => "`ksafe.compile(..., design=...)`".to_owned(),
        "ParseOptions::with_finite_hoa" => "`ksafe.compile(..., hoa_finite=True)`".to_owned(),
        "ParseOptions::with_hoa_words(HoaWords::Good)" => {
            "`ksafe.compile(..., hoa_accepts=\"good\")`".to_owned()
        }
        "CheckOptions::with_engine(Engine::Builtin)" => "`engine=\"builtin\"`".to_owned(),
        _ => {
            let name = method.rsplit("with_").next().unwrap_or(method);
            if method.starts_with("VerilogOptions") {
                format!("`ksafe.Design(..., {name}=...)`")
            } else {
                format!("`{name}=`")
            }
        }
    }
}

fn defaults() -> ksafe::Limits {
    let setting = |limit| {
        let name = SETTINGS.iter().find(|setting| setting.1 == limit).map_or("timeout", |setting| setting.0);
        format!("`limits=ksafe.Limits({name}=...)`")
    };
    ksafe::Limits::default().with_setting_names(setting).with_option_names(keyword)
}

#[pymethods]
impl Limits {
    #[new]
    #[pyo3(signature = (*, timeout=None, **sizes))]
    fn new(timeout: Option<f64>, sizes: Option<Bound<'_, pyo3::types::PyDict>>) -> PyResult<Self> {
        let time = timeout.map(Duration::try_from_secs_f64).transpose();
        let time = time.map_err(|_| InputError::new_err("timeout must be a number of seconds"))?;
        let mut limits = time.into_iter().fold(defaults(), ksafe::Limits::with_time);
        for (name, most) in sizes.iter().flatten() {
            let name: String = name.extract()?;
            let known = SETTINGS.iter().find(|setting| setting.0 == name).ok_or_else(|| unexpected(&name))?;
            limits = limits.with(known.1, most.extract()?);
        }
        Ok(Self(limits))
    }
}

pub fn unexpected(keyword: &str) -> PyErr {
    pyo3::exceptions::PyTypeError::new_err(format!("unexpected keyword argument '{keyword}'"))
}

type Errand = Box<dyn FnOnce(Python<'_>) + Send>;

/// What the work has at hand.
pub struct Call {
    pub limits: ksafe::Limits,
    errands: Sender<Errand>,
    notes: Vec<String>,
}

impl Call {
    /// Runs Python code on the caller's thread. Its exception becomes an error that gives it back.
    pub fn ask<T: Send + 'static>(
        &self,
        question: impl FnOnce(Python<'_>) -> PyResult<T> + Send + 'static,
    ) -> ksafe::Result<T> {
        let (reply, answer) = mpsc::channel();
        // If the caller has stopped listening, the errand is dropped, and with it the sender.
        let _ = self.errands.send(Box::new(move |py| drop(reply.send(question(py)))));
        answer.recv().map_err(ksafe::Error::external)?.map_err(ksafe::Error::external)
    }

    /// Keeps notes, which become warnings when the call ends.
    pub fn note(&mut self, notes: impl IntoIterator<Item: Display>) {
        self.notes.extend(notes.into_iter().map(|note| note.to_string()));
    }
}

/// The result of `work`, and its notes, which have been given as warnings.
pub fn run_noting<T: Send>(
    py: Python<'_>,
    limits: Option<&Limits>,
    work: impl FnOnce(&mut Call) -> ksafe::Result<T> + Send,
) -> PyResult<(T, Vec<String>)> {
    let (cancel, (errands, inbox)) = (Cancel::new(), mpsc::channel::<Errand>());
    let limits =
        limits.map_or_else(defaults, |limits| limits.0.clone()).with_cancel(cancel.clone()).started();
    let (outcome, notes) = std::thread::scope(|scope| {
        let worker = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, || {
            let mut call = Call { limits, errands, notes: Vec::new() };
            (work(&mut call), call.notes)
        })?;
        let inbox = Mutex::new(inbox);
        let waited = loop {
            match py.detach(|| {
                inbox
                    .lock()
                    .map_or(Err(RecvTimeoutError::Disconnected), |inbox| inbox.recv_timeout(SIGNALS_EVERY))
            }) {
                Ok(errand) => errand(py),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break Ok(()),
            }
            if let Err(interruption) = py.check_signals() {
                cancel.cancel();
                break Err(interruption);
            }
        };
        drop(inbox);
        let ended = py.detach(|| worker.join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        waited.map(|()| ended)
    })?;
    warn(py, &notes)?;
    outcome.map(|value| (value, notes)).map_err(|error| exception(py, &error))
}

pub fn run<T: Send>(
    py: Python<'_>,
    limits: Option<&Limits>,
    work: impl FnOnce(&mut Call) -> ksafe::Result<T> + Send,
) -> PyResult<T> {
    run_noting(py, limits, work).map(|(value, _)| value)
}
