//! Runs of the circuit that settle a formula.

use std::fmt;
use std::io::{self, Write};

use ksafe_core::{Cells, TraceSet};

use super::path::LeakPath;

/// How the runs of a [`Witness`] go on after their last step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// In any way at all.
    Any,
    /// Each run's inputs keep their last values for ever, and so go on meeting what is assumed of them.
    InputsHeld,
    /// From this step again, counted from 0, for ever.
    Loop(usize),
}

/// Runs of a circuit that violate a universal formula or satisfy an existential one.
/// They were simulated on the circuit, and the property was evaluated on the result.
///
/// It displays as a table with the runs side by side.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Witness {
    pub(super) traces: TraceSet,
    pub(super) signals: TraceSet,
    pub(super) ending: Ending,
    pub(super) names: Vec<String>,
    pub(super) blame: Option<crate::Blame>,
    pub(super) path: Option<LeakPath>,
    /// The rows that matter, unless all do.
    pub(super) brief: Option<Cells>,
}

impl Witness {
    /// The property's signals, and the inputs, undefined values and uninitialised latches that can
    /// influence them. All other inputs are 0, and all other uninitialised latches start at 0.
    pub fn traces(&self) -> &TraceSet {
        &self.traces
    }

    /// Every input, latch and output over the same steps. Those that cannot influence the property
    /// need not repeat in a loop.
    pub fn all_signals(&self) -> &TraceSet {
        &self.signals
    }

    /// How a difference between two of the runs reaches a signal that the property demands something of.
    pub fn path(&self) -> Option<&LeakPath> {
        self.path.as_ref()
    }

    /// A table of only the rows that matter: the changes of the inputs, and the signals on the path.
    pub fn brief(&self) -> impl fmt::Display {
        self.brief_cells()
    }

    /// The [brief](Self::brief) table in HTML, with all text escaped.
    pub fn to_html(&self) -> String {
        self.brief_cells().to_html()
    }

    fn brief_cells(&self) -> Cells {
        let Some(mut cells) = self.brief.clone() else { return self.cells() };
        if let Ending::Loop(start) = self.ending {
            cells.after += &format!("the steps from {} on repeat for ever\n", start + 1);
        }
        cells
    }

    fn cells(&self) -> Cells {
        let mut cells = self.traces.table().with_headings(&self.names).cells();
        if self.ending == Ending::InputsHeld {
            cells.after += "then the inputs keep their last values for ever\n";
        }
        cells
    }

    /// How the runs go on.
    pub fn ending(&self) -> Ending {
        self.ending
    }

    /// Writes [all signals](Self::all_signals) as a value change dump, with a scope for each run and
    /// one unit of time for each step.
    pub fn write_vcd(&self, out: impl Write) -> io::Result<()> {
        let comment = match self.ending {
            Ending::Any => None,
            Ending::InputsHeld => Some("the inputs keep their last values for ever".to_owned()),
            Ending::Loop(start) => Some(format!("the inputs from time {start} on repeat for ever")),
        };
        super::vcd::write(&self.signals, &self.names, comment.as_deref(), out)
    }
}

impl fmt::Display for Witness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.cells().fmt(f)
    }
}
