//! The choices in running a system.

use ksafe_core::{Error, Limits, Result};
use ksafe_parser::Signals;

use super::signal::{Names, Signal};
use super::stimuli::Reset;

/// How a system is driven.
#[derive(Clone, Debug)]
pub struct Driving {
    pub(super) runs: usize,
    pub(super) steps: usize,
    pub(super) seed: u64,
    reset: Option<(String, bool)>,
    pub(super) has_equal_start: bool,
}

impl Default for Driving {
    fn default() -> Self {
        Self { runs: 512, steps: 24, seed: 0, reset: None, has_equal_start: false }
    }
}

impl Driving {
    /// The runs of one round; 512 by default. There are two to eight rounds.
    #[must_use]
    pub fn with_runs(self, runs: usize) -> Self {
        Self { runs, ..self }
    }

    /// The steps of a run; 24 by default. What takes longer to happen is not seen.
    #[must_use]
    pub fn with_steps(self, steps: usize) -> Self {
        Self { steps, ..self }
    }

    /// The seed of the stimuli.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Begins each run with this input at its active level, which is rare after that. The rules assume such a
    /// beginning, and are about the steps after it.
    #[must_use]
    pub fn with_reset(self, input: impl Into<String>, active: bool) -> Self {
        Self { reset: Some((input.into(), active)), ..self }
    }

    /// Begins all runs of a circuit with the same values in the registers that have no start value. The rules
    /// assume that two runs begin in one state.
    #[must_use]
    pub fn with_equal_start(self, has_equal_start: bool) -> Self {
        Self { has_equal_start, ..self }
    }

    /// The number of the reset among the inputs, to which it is added if need be, and its active level.
    pub(super) fn reset_among(
        &self,
        inputs: &mut Vec<Signal>,
        known: Option<&Signals>,
        limits: &Limits,
    ) -> Result<Option<Reset>> {
        let Some((name, active)) = &self.reset else { return Ok(None) };
        let [reset] = &Names(vec![name.clone()]).resolve(known, limits)?[..] else {
            return Err(Error::input(format!("the reset {name:?} is several signals")));
        };
        if reset.bits.len() > 1
            || inputs.iter().any(|input| input != reset && input.bits.contains(&reset.bits[0]))
        {
            return Err(Error::input(format!("the reset {name:?} must be an input of one bit")));
        }
        inputs.extend((!inputs.contains(reset)).then(|| reset.clone()));
        Ok(inputs.iter().position(|input| input == reset).map(|number| (number, *active)))
    }
}
