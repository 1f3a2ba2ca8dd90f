//! Sequential circuits.

use std::ffi::OsStr;
use std::path::Path;
use std::sync::Arc;

use ksafe_circuit::verilog::{self, VerilogOptions};
use ksafe_circuit::{Kind, Netlist, aiger};
use ksafe_core::{Error, Limits, Note, Result};
use ksafe_parser::{Signals, decode, read_bytes};

use crate::Spec;

/// A circuit read from Verilog, or from AIGER 1.9, ASCII or binary.
///
/// Its traces are the infinite runs that keep every invariant constraint and meet every fairness
/// constraint infinitely often. An uninitialised latch may start with either value. Bad-state
/// properties count as further outputs, and justice properties are ignored.
///
/// A signal goes by its name in the symbol table. One without a name of its own is `]i0`, `]l0` or
/// `]o0`, by kind and position. An output wins over a latch of the same name. Where Yosys lists several
/// names for a latch, each of them will do.
///
/// ```
/// let text = "aag 2 1 1 1 0\n2\n4 2\n4\ni0 d\no0 q\n";
/// let circuit = ksafe::Circuit::from_bytes(text, &ksafe::Limits::default())?;
/// assert!(circuit.latches().eq(["]l0"]));
/// # Ok::<(), ksafe::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Circuit {
    pub(crate) netlist: Arc<Netlist>,
    notes: Vec<Note>,
}

impl Circuit {
    fn new(mut netlist: Netlist) -> Self {
        let notes = std::mem::take(&mut netlist.notes).into_iter().map(Note::from).collect();
        Self { netlist: Arc::new(netlist), notes }
    }

    /// Reads Verilog or SystemVerilog, through the program Yosys.
    ///
    /// A step is one cycle of the clock. Signals keep their declared names and bit numbers, as in
    /// `core.state[2]` and `memory[3][7]`. A register without a start value starts with any, and `x`, `z`
    /// and undriven wires are free at each step. Latches, loops and registers on other clocks are not
    /// modelled: a [`Problem`](crate::check::Problem) that depends on one is refused.
    pub fn from_verilog(
        files: impl IntoIterator<Item: AsRef<Path>>,
        options: &VerilogOptions,
        limits: &Limits,
    ) -> Result<Self> {
        let files = Vec::from_iter(files);
        let files: Vec<&Path> = files.iter().map(AsRef::as_ref).collect();
        verilog::read(&files, options, &limits.started()).map(Self::new)
    }

    /// Whether a file counts as Verilog: its name ends in `.v`, `.sv`, `.vh` or `.svh`.
    pub fn is_verilog(file: impl AsRef<Path>) -> bool {
        let is_known =
            |ending: &OsStr| ["v", "sv", "vh", "svh"].iter().any(|known| ending.eq_ignore_ascii_case(known));
        file.as_ref().extension().is_some_and(is_known)
    }

    /// Reads [Verilog files](Self::is_verilog), or one AIGER file, for which the options must be the default.
    pub fn from_files(
        files: impl IntoIterator<Item: AsRef<Path>>,
        options: &VerilogOptions,
        limits: &Limits,
    ) -> Result<Self> {
        let files = Vec::from_iter(files);
        let Some(other) = files.iter().find(|file| !Self::is_verilog(file)) else {
            return Self::from_verilog(files, options, limits);
        };
        let fault = match () {
            () if files.len() > 1 => "a design is one AIGER file, or Verilog files that end in .v or .sv",
            () if *options != VerilogOptions::default() => {
                "an option for Verilog is given, but Verilog ends in .v or .sv"
            }
            () => return Self::from_file(other, limits),
        };
        Err(Error::input(fault).in_file(other.as_ref().display()))
    }

    /// Reads an AIGER file.
    pub fn from_file(path: impl AsRef<Path>, limits: &Limits) -> Result<Self> {
        let path = path.as_ref();
        let bytes = read_bytes(path, limits)?;
        Self::from_bytes(bytes, limits).map_err(|error| error.in_file(path.display()))
    }

    /// Reads the content of an AIGER file. Time and memory are linear in its size.
    pub fn from_bytes(bytes: impl Into<Vec<u8>>, limits: &Limits) -> Result<Self> {
        aiger::read(bytes.into(), decode, &limits.started()).map(Self::new)
    }

    /// What the user should know about how it was read, such as the warnings of Yosys.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// Fails if the specification mentions a signal that the circuit lacks, even where that cannot matter.
    pub fn has_signals_of(&self, spec: &Spec) -> Result<()> {
        spec.propositions().iter().try_for_each(|(_, name)| self.netlist.signal(name).map(drop))
    }

    /// The names of the inputs.
    pub fn inputs(&self) -> impl Iterator<Item = &str> {
        self.netlist.names(Kind::Input)
    }

    /// The names of the latches.
    pub fn latches(&self) -> impl Iterator<Item = &str> {
        self.netlist.names(Kind::Latch)
    }

    /// The names of the outputs.
    pub fn outputs(&self) -> impl Iterator<Item = &str> {
        self.netlist.names(Kind::Output)
    }

    /// The names that a formula's macros and buses range over, for
    /// [`ParseOptions::with_signals`](crate::ParseOptions::with_signals).
    pub fn signals(&self) -> Signals {
        signals_of(&self.netlist)
    }
}

pub(crate) fn signals_of(netlist: &Netlist) -> Signals {
    let names = |kind| -> Vec<String> { netlist.names(kind).map(str::to_owned).collect() };
    let signals = Signals::new(names(Kind::Input), names(Kind::Latch), names(Kind::Output));
    let signals = signals.with_names(netlist.names(Kind::Wire).chain(netlist.names(Kind::Free)));
    netlist.buses.iter().fold(signals, |signals, (bus, ascends)| signals.with_declared(bus, *ascends))
}
