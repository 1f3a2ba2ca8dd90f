//! Monitors as AIGER, SMV and Verilog, simulated against the library's own automaton.

use std::collections::HashMap;
use std::fs;

use ksafe::{Automaton, Format, Limits};
use tempfile::TempDir;

use crate::common::{abc, output_of, tool};
use crate::support::compile;

pub const SPECS: [&str; 9] = [
    "forall x. true",
    "forall x. false",
    "forall x. G a_x",
    "forall x. forall y. (o_x <-> o_y) W !(i_x <-> i_y)",
    "forall x. forall y. G(a_x -> X b_y) & G(c_x -> X !b_x)",
    "forall x. forall y. forall z. G(a_x <-> a_y) | G(a_y <-> a_z) | G(a_x <-> a_z)",
    "forall x. G((a_x & b_x) -> X X X c_x) & G((d_x & e_x) -> X X f_x)",
    r#"forall x. G(("bus[3]_x" & bus_3_x & "bus<3>_x") -> X("9 lives_x" | state_x | "é_x"))"#,
    r#"forall x. G(("*/ endmodule `define_x" & "-- esac; //_x") -> X module_x)"#,
];
const WORDS: usize = 40;
const STEPS: usize = 8;

fn exported(automaton: &Automaton, format: Format) -> Vec<u8> {
    let mut bytes = Vec::new();
    automaton.write(format, &mut bytes, &Limits::default()).unwrap();
    bytes
}

/// Random words: each step has the inputs, by name and then by trace, and the right output.
fn words(automaton: &Automaton) -> Vec<Vec<(Vec<bool>, bool)>> {
    let (dfa, mut random) = (automaton.dfa(), fastrand::Rng::with_seed(7));
    let word = |_| {
        let mut state = dfa.initial();
        let step = |_| {
            // Traces that mostly agree stay away from the sinks for longer.
            let base = random.u64(..);
            let letter: Vec<u64> =
                (0..dfa.arity()).map(|_| base ^ (random.u64(..) & random.u64(..) & random.u64(..))).collect();
            state = dfa.step(state, &letter.chunks(1).collect::<Vec<_>>());
            let props = dfa.propositions().by_name().into_iter();
            let inputs = props.flat_map(|prop| letter.iter().map(move |step| step >> prop.index() & 1 == 1));
            (inputs.collect(), dfa.is_accepting(state))
        };
        (0..STEPS).map(step).collect()
    };
    (0..WORDS).map(word).collect()
}

/// The output of a binary AIGER file at each step.
fn simulate_aiger(file: &[u8], word: &[(Vec<bool>, bool)]) -> Vec<bool> {
    let mut bytes = file.iter().copied();
    let mut line = || String::from_utf8(bytes.by_ref().take_while(|&byte| byte != b'\n').collect()).unwrap();
    let header: Vec<usize> = line().split(' ').skip(1).map(|count| count.parse().unwrap()).collect();
    let nexts: Vec<usize> = (0..header[2]).map(|_| line().parse().unwrap()).collect();
    let output: usize = line().parse().unwrap();
    let mut distances = vec![0];
    let mut shift = 0;
    while distances.len() <= 2 * header[4] {
        let byte = usize::from(bytes.next().unwrap());
        *distances.last_mut().unwrap() |= (byte & 127) << shift;
        shift = if byte < 128 { 0 } else { shift + 7 };
        distances.extend((byte < 128).then_some(0));
    }
    let mut state = vec![false; nexts.len()];
    let step = |(inputs, _): &(Vec<bool>, bool)| {
        let mut values: Vec<bool> =
            [false].iter().chain(inputs).chain(&state).flat_map(|&value| [value, !value]).collect();
        for pair in distances.chunks_exact(2) {
            let left = values.len() - pair[0];
            let value = values[left] && values[left - pair[1]];
            values.extend([value, !value]);
        }
        state = nexts.iter().map(|&next| values[next]).collect();
        values[output]
    };
    word.iter().map(step).collect()
}

/// The same for the little of SMV that monitors use.
fn simulate_smv(text: &str, word: &[(Vec<bool>, bool)]) -> Vec<bool> {
    let code: String = text.lines().filter_map(|line| line.split("--").next()).collect::<Vec<_>>().join(" ");
    let between = |start: &str, end: &str| code.split_once(start).unwrap().1.split_once(end).unwrap().0;
    assert_eq!(
        between("ASSIGN", "MODULE").split_whitespace().collect::<String>(),
        "init(state):=0;next(state):=successor;"
    );
    let parameters: Vec<&str> =
        between("ksafe_monitor", "VAR").split([' ', ',', '(', ')']).filter(|name| !name.is_empty()).collect();
    let mut state = 0;
    let step = |(inputs, _): &(Vec<bool>, bool)| {
        let mut values = HashMap::from([("FALSE", 0), ("TRUE", 1), ("state", state)]);
        values.extend(parameters.iter().copied().zip(inputs.iter().map(|&value| usize::from(value))));
        assert_eq!(values.len(), 3 + inputs.len());
        for definition in between("DEFINE", "ASSIGN").split("esac;") {
            let atom = |text: &str| text.trim().parse().unwrap_or_else(|_| values[text.trim()]);
            let value = |text: &str| {
                text.split_once('=').map_or_else(|| atom(text), |(a, b)| usize::from(atom(a) == atom(b)))
            };
            let (name, body) = definition.split_once(":=").unwrap();
            let result = match body.trim().strip_prefix("case") {
                Some(cases) => value(
                    cases
                        .split(';')
                        .filter_map(|case| case.split_once(':'))
                        .find(|case| value(case.0) == 1)
                        .unwrap()
                        .1,
                ),
                None => value(body.trim().trim_end_matches(';')),
            };
            values.insert(name.trim(), result);
        }
        state = values["successor"];
        values["violation"] == 1
    };
    word.iter().map(step).collect()
}

#[test]
fn aiger_and_smv_monitors_agree_with_the_automaton() {
    for spec in SPECS {
        let automaton = compile(spec);
        let (aiger, smv) = (
            exported(&automaton, Format::Aiger),
            String::from_utf8(exported(&automaton, Format::Smv)).unwrap(),
        );
        for word in words(&automaton) {
            let expected: Vec<bool> = word.iter().map(|step| step.1).collect();
            assert_eq!(simulate_aiger(&aiger, &word), expected, "{spec}");
            assert_eq!(simulate_smv(&smv, &word), expected, "{spec}");
        }
    }
}

#[test]
fn verilog_monitors_agree_with_the_automaton_in_icarus() {
    let purpose = "simulating Verilog monitors";
    let (Some(iverilog), Some(vvp)) = (tool(&["iverilog"], purpose), tool(&["vvp"], purpose)) else { return };
    let folder = TempDir::new().unwrap();
    for spec in SPECS {
        let automaton = compile(spec);
        let words = words(&automaton);
        let inputs = words[0][0].0.len();
        let ports: String = (0..inputs).rev().map(|input| format!("in[{input}], ")).collect();
        let mut bench = format!("module bench; reg clk = 0, rst = 0; reg [{inputs}:0] in; wire out;\n");
        bench += &format!("ksafe_monitor monitor(clk, rst, {ports}out);\ninitial begin\n");
        let mut expected = String::new();
        for word in &words {
            for (inputs, output) in word {
                let digits: String = inputs.iter().map(|&value| if value { '1' } else { '0' }).collect();
                bench += &format!("in = 'b0{digits}; #1 $write(\"%b\", out); clk = 1; #1 clk = 0;\n");
                expected.push(if *output { '1' } else { '0' });
            }
            bench += "rst = 1; #1 clk = 1; #1 clk = 0; rst = 0;\n";
        }
        fs::write(folder.path().join("bench.v"), bench + "end endmodule\n").unwrap();
        fs::write(folder.path().join("monitor.v"), exported(&automaton, Format::Verilog)).unwrap();
        assert_eq!(
            output_of(&iverilog, &["-g2001", "-Wall", "-o", "bench", "monitor.v", "bench.v"], folder.path()),
            ""
        );
        assert_eq!(output_of(&vvp, &["bench"], folder.path()), expected, "{spec}");
    }
}

#[test]
fn abc_loads_aiger_monitors_and_finds_their_violations() {
    let Some(abc) = abc("loading AIGER monitors") else { return };
    let folder = TempDir::new().unwrap();
    for spec in SPECS {
        let automaton = compile(spec);
        fs::write(folder.path().join("monitor.aig"), exported(&automaton, Format::Aiger)).unwrap();
        let said = output_of(&abc, &["-q", "read_aiger monitor.aig; print_stats; addpi; pdr"], folder.path());
        assert!(
            said.contains(if automaton.violation().is_some() { "asserted" } else { "proved" }),
            "{spec}: {said}"
        );
    }
}

#[test]
fn yosys_synthesises_verilog_monitors_without_a_warning() {
    let Some(yosys) = tool(&["yosys"], "synthesising Verilog monitors") else { return };
    let folder = TempDir::new().unwrap();
    for spec in SPECS {
        fs::write(folder.path().join("monitor.v"), exported(&compile(spec), Format::Verilog)).unwrap();
        let script = "synth -noabc -top ksafe_monitor; check -assert";
        assert_eq!(output_of(&yosys, &["-q", "-p", script, "monitor.v"], folder.path()), "", "{spec}");
    }
}

#[test]
fn verilator_has_no_warning_on_verilog_monitors() {
    let Some(verilator) = tool(&["verilator"], "linting Verilog monitors") else { return };
    let folder = TempDir::new().unwrap();
    for spec in SPECS {
        fs::write(folder.path().join("any.v"), exported(&compile(spec), Format::Verilog)).unwrap();
        assert_eq!(output_of(&verilator, &["--lint-only", "-Wall", "any.v"], folder.path()), "", "{spec}");
    }
}

#[test]
fn monitors_grow_with_the_diagrams_and_name_the_violation() {
    let equality = |width: usize| {
        let outputs: Vec<String> = (0..width).map(|bit| format!("(o{bit}_x <-> o{bit}_y)")).collect();
        compile(&format!("forall x. forall y. G({})", outputs.join(" & ")))
    };
    let (narrow, wide) = (equality(128), equality(512));
    for format in [Format::Aiger, Format::Smv, Format::Verilog] {
        assert!(exported(&wide, format).len() < 5 * exported(&narrow, format).len());
        let text = String::from_utf8_lossy(&exported(&narrow, format)).into_owned();
        assert!(text.contains("states: 2, sinks included") && text.contains("state 1 is the violation"));
    }
}
