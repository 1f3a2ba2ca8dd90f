//! Whatever a Yosys writes is a netlist whose signals are among its gates, or an error.
#![no_main]

use ksafe_circuit::verilog::from_rtlil;
use ksafe_fuzz::limits;

libfuzzer_sys::fuzz_target!(|text: &str| {
    match from_rtlil(text, &limits()) {
        Ok(netlist) => {
            assert!(netlist.signals.iter().all(|signal| signal.lit.node() < netlist.aig.nodes().len()));
        }
        Err(error) => assert!(!error.to_string().is_empty()),
    }
});
