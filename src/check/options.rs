//! How to solve a problem.

use std::path::PathBuf;

use ksafe_circuit::engine::{Abc, Portfolio};
use ksafe_core::{Limits, Result};
use serde::Serialize;

/// What decides a [`Problem`](super::Problem).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Engine {
    /// Bounded search with a SAT solver beside BDD reachability. It needs nothing installed.
    Builtin,
    /// The program ABC, with `bmc3` beside `pdr`. It does not depend on BDDs staying small.
    Abc,
}

/// How to solve a [`Problem`](super::Problem). The default is ABC if it is on the `PATH`, and else the builtin engine.
#[derive(Clone, Debug, Default)]
pub struct CheckOptions {
    engine: Option<Engine>,
    abc: Option<PathBuf>,
    pub(super) any_witness: bool,
    pub(super) skips_vacuity: bool,
}

impl CheckOptions {
    /// Uses this engine, or fails.
    #[must_use]
    pub fn with_engine(mut self, engine: Engine) -> Self {
        self.engine = Some(engine);
        self
    }

    /// Takes ABC from here, rather than `abc`, `berkeley-abc` or `yosys-abc` from the `PATH`.
    #[must_use]
    pub fn with_abc(mut self, program: impl Into<PathBuf>) -> Self {
        self.abc = Some(program.into());
        self
    }

    /// Takes the first witness that turns up. That can be much faster than waiting for the bounded
    /// search, but the witness may be longer, and differ from run to run.
    #[must_use]
    pub fn with_any_witness(mut self, any_witness: bool) -> Self {
        self.any_witness = any_witness;
        self
    }

    /// Whether a proof is followed by a bounded search for [`Vacuity`](super::Vacuity). By default it is.
    #[must_use]
    pub fn with_vacuity_search(mut self, search: bool) -> Self {
        self.skips_vacuity = !search;
        self
    }

    pub(super) fn find_engine(&self, limits: &Limits) -> Result<Portfolio> {
        let builtin = Portfolio::Builtin;
        match (self.engine, self.abc.as_deref()) {
            (Some(Engine::Builtin), _) => Ok(builtin),
            (None, None) => Ok(Abc::find(None).map_or(builtin, Portfolio::Abc)),
            (_, given) => Abc::find(given).map(Portfolio::Abc).map_err(|error| {
                let [program, builtin] =
                    ["CheckOptions::with_abc", "CheckOptions::with_engine(Engine::Builtin)"]
                        .map(|method| limits.option_name(method));
                error.with_remark(format_args!("or name the program with {program}, or use {builtin}"))
            }),
        }
    }
}
