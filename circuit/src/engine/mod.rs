//! The engines. Each answers whether a run of a [`Model`] can reach its target.

mod abc;
mod bounded;
mod image;
mod modest;
mod race;
mod reach;
mod rota;
mod sweep;

use std::sync::Arc;

use ksafe_core::{Error, ErrorKind, Limits, Result};

pub use self::abc::Abc;
pub use self::modest::Modest;
pub use self::sweep::sweep;
use crate::aig::Lit;
use crate::model::{Model, Run};
use crate::system::System;

/// Who does the work.
#[derive(Clone, Debug)]
pub enum Portfolio {
    /// Bounded search beside BDD reachability.
    Builtin,
    /// ABC's bounded search beside its provers.
    Abc(Abc),
}

/// What an engine found.
#[derive(Clone, Debug)]
pub enum Outcome {
    /// A run that keeps the constraint and reaches the target.
    Run(Run),
    /// There is no such run.
    Proof,
    /// A limit was reached first.
    Stopped {
        /// There is no such run of at most this many steps.
        depth: usize,
        /// The limit.
        limit: Error,
    },
}

/// Decides `exact`, which is [`Model::exact`] of the system. With `any_run`, the first run that turns up
/// will do; otherwise it is a shortest one, and always the same. At most `processors` engines work at a time.
pub fn solve(
    system: &Arc<System>,
    exact: &Arc<Model>,
    engine: &Portfolio,
    any_run: bool,
    processors: usize,
    limits: &Limits,
) -> Result<Outcome> {
    if [exact.target, exact.constraint].contains(&Lit::FALSE) {
        limits.tell(|| "merging the copies left nothing to search".to_owned());
        return Ok(Outcome::Proof);
    }
    let lanes = match engine {
        Portfolio::Abc(abc) => abc.lanes(system, exact, limits),
        Portfolio::Builtin => {
            vec![bounded::lane(exact), reach::lane(system, exact)]
        }
    };
    match race::race(lanes, any_run, processors, limits) {
        (Ok(run), _) => Ok(run.map_or(Outcome::Proof, Outcome::Run)),
        (Err(limit), depth) if matches!(limit.kind(), ErrorKind::Limit(_)) => {
            Ok(Outcome::Stopped { depth, limit })
        }
        (Err(error), _) => Err(error),
    }
}
