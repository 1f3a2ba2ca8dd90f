//! Verilog under random stimuli, in Icarus Verilog and in the circuit that ksafe makes of it.

use std::fs;
use std::path::Path;

use fastrand::Rng;
use ksafe::check::{Engine, Problem};
use ksafe::{Circuit, Limits, ParseOptions, Spec, VerilogOptions};
use tempfile::TempDir;

use crate::common::{each_yosys, output_of, solve, tool};

const STEPS: usize = 60;
const INPUTS: [(&str, u32); 3] = [("a", 8), ("b", 8), ("c", 4)];

/// The design is a module `top` with `clk` and the [`INPUTS`], and with these outputs of eight bits.
fn simulates_alike(design: &str, outputs: &[String], random: &mut Rng) {
    let Some(icarus) = tool(&["iverilog"], "simulating Verilog") else { return };
    let value = |random: &mut Rng, width: u32| match random.u8(..8) {
        0 => 0,
        1 => (1 << width) - 1,
        _ => random.u32(..1 << width),
    };
    let stimuli: Vec<[u32; 3]> = (0..STEPS).map(|_| INPUTS.map(|(_, width)| value(random, width))).collect();

    let shown = outputs.iter().map(|name| format!("top.{name}")).collect::<Vec<_>>().join(", ");
    let mut bench = "module bench; reg clk = 0; reg [7:0] a, b; reg [3:0] c;\n".to_owned();
    bench += "top top(.clk(clk), .a(a), .b(b), .c(c));\ninitial begin\n";
    for [a, b, c] in &stimuli {
        bench += &format!(
            "#1 {{a, b, c}} = {{8'd{a}, 8'd{b}, 4'd{c}}}; #1 $display(\"%b\", {{{shown}}}); clk = 1; #1 clk = 0;\n"
        );
    }
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("top.sv"), design).unwrap();
    fs::write(folder.path().join("bench.v"), bench + "end endmodule\n").unwrap();
    output_of(&icarus, &["-g2012", "-o", "bench", "top.sv", "bench.v"], folder.path());
    let simulated = output_of(Path::new("vvp"), &["bench"], folder.path());
    assert_eq!(simulated.lines().count(), STEPS, "{simulated}");

    let step =
        |(step, [a, b, c]): (usize, &[u32; 3])| format!("X[{step}](a_x = {a} & b_x = {b} & c_x = {c})");
    let run = format!("exists x. {}", stimuli.iter().enumerate().map(step).collect::<Vec<_>>().join(" & "));
    let (limits, mut known) = (Limits::default(), 0);
    // What Icarus knows must not depend on how the undefined values are read.
    for (yosys, bit) in each_yosys().into_iter().flat_map(|yosys| [(yosys.clone(), false), (yosys, true)]) {
        let options = VerilogOptions::default().with_yosys(&yosys).with_top("top").with_undefined_as(bit);
        let circuit = Circuit::from_verilog([folder.path().join("top.sv")], &options, &limits).unwrap();
        assert!(!circuit.notes().iter().any(|note| note.contains("not modelled")), "{:?}", circuit.notes());
        let spec = Spec::parse_with(&run, &ParseOptions::default().with_signals(circuit.signals()), &limits)
            .unwrap();
        let report = solve(&Problem::new(&spec, &circuit, &limits).unwrap(), Engine::Builtin, &limits);
        let ours = report.witness().unwrap().all_signals();
        for (step, line) in simulated.lines().enumerate() {
            let names = outputs.iter().flat_map(|name| (0..8).rev().map(move |bit| format!("{name}[{bit}]")));
            for (name, digit) in names.zip(line.chars()).filter(|(_, digit)| "01".contains(*digit)) {
                let case = || {
                    format!(
                        "{name} at step {step}, on {:?}, with {}:\n{design}",
                        stimuli[step],
                        yosys.display()
                    )
                };
                assert_eq!(ours.holds(0, step, &name), digit == '1', "{}", case());
                known += 1;
            }
        }
        assert!(known > STEPS * outputs.len() * 4, "most bits are unknown");
    }
}

#[test]
fn resets_memories_cases_and_ranges_behave_as_in_icarus() {
    let outputs = "resets ram rom choice ranges stages chain temporaries small_ram parts";
    let outputs: Vec<String> = outputs.split(' ').map(str::to_owned).collect();
    simulates_alike(include_str!("designs/medley.sv"), &outputs, &mut Rng::with_seed(0));
}

/// An expression over these variables of eight bits. If `total`, it is never undefined.
fn expression(random: &mut Rng, variables: &[String], depth: usize, total: bool) -> String {
    let (variable, low) = (random.choice(variables).unwrap().clone(), random.usize(..8));
    if depth == 0 {
        let plain = match random.u8(..6) {
            0 => format!("{}'d{}", low + 1, random.u32(..2 << low)),
            1 => "c".to_owned(),
            2 | 3 => format!("{variable}[{}:{low}]", random.usize(low..8)),
            _ => variable,
        };
        return if random.bool() { format!("$signed({plain})") } else { plain };
    }
    let [a, b, c] = [(); 3].map(|()| {
        let depth = random.usize(..depth);
        expression(random, variables, depth, total)
    });
    let binary = "+ - * & | ^ ~^ && || == != < <= > >= << >> <<< >>>";
    match random.u8(..if total { 9 } else { 14 }) {
        0 | 1 => format!("({}{a})", random.choice(["-", "~", "!", "&", "|", "^", "~^", "+"]).unwrap()),
        2 => format!("({a} ? {b} : {c})"),
        3 => format!("{{{a}, {b}}}"),
        9 => format!("({a} / {b})"),
        10 => format!("({a} % {b})"),
        11 => format!(
            "{variable}[{} {}: 3]",
            random.choice(["c", "$signed(c)"]).unwrap(),
            random.choice(["+", "-"]).unwrap()
        ),
        12 => format!("({a} ** {})", random.choice(["c", "2'd3"]).unwrap()),
        // Icarus takes an unsigned base of all ones for -1 if the power is negative, so this one is signed.
        13 => format!("{{$signed({a}) ** $signed(c)}}"),
        _ => format!("({a} {} {b})", random.choice(binary.split(' ').collect::<Vec<_>>()).unwrap()),
    }
}

fn statement(random: &mut Rng, variables: &[String], depth: usize) -> String {
    let value = expression(random, variables, 1, true);
    if depth == 0 {
        let target =
            random.choice(["t =", "t[5:2] =", "r <=", "r[3:0] <=", "s <=", "s[c[2:0]] <=", "m[c[1:0]] <="]);
        return format!("{} {value};\n", target.unwrap());
    }
    let [a, b, c] = [(); 3].map(|()| {
        let depth = random.usize(..depth);
        format!("begin {} end\n", statement(random, variables, depth))
    });
    match random.u8(..6) {
        0 => format!("if ({value}) {a}"),
        1 => format!("if ({value}) {a} else {b}"),
        2 => format!("case (t[1:0]) 0, 3: {a} 1: {b} endcase\n"),
        3 => format!("casez (c) 4'b1?0?: {a} 4'b??01: {b} default: {c} endcase\n"),
        _ => [a, b, c].concat(),
    }
}

#[test]
fn random_operators_behave_as_in_icarus() {
    let (random, variables) = (&mut Rng::with_seed(1), ["a", "b"].map(str::to_owned));
    let outputs: Vec<String> = (0..400).map(|number| format!("o{number}")).collect();
    let mut design = "module top(input clk, input [7:0] a, b, input [3:0] c);\n".to_owned();
    for name in &outputs {
        let depth = random.usize(1..4);
        design += &format!("wire [7:0] {name} = {};\n", expression(random, &variables, depth, false));
    }
    simulates_alike(&(design + "endmodule\n"), &outputs, random);
}

#[test]
fn random_blocks_behave_as_in_icarus() {
    let (random, variables) = (&mut Rng::with_seed(2), ["a", "b", "r", "s", "t", "w"].map(str::to_owned));
    let (mut design, mut outputs) =
        ("module top(input clk, input [7:0] a, b, input [3:0] c);\n".to_owned(), Vec::new());
    for number in 0..30 {
        design += &format!(
            "if (1) begin : g{number}\nreg [7:0] r = 1, s = 2, t = 3, m [0:3];\nwire [7:0] w = m[b[1:0]];\n\
             initial begin m[0] = 4; m[1] = 5; m[2] = 6; m[3] = 7; end\nalways @(posedge clk) begin\n{}{}end\nend\n",
            statement(random, &variables, 4),
            statement(random, &variables, 4),
        );
        outputs.extend(["r", "s", "t", "w"].map(|name| format!("g{number}.{name}")));
    }
    simulates_alike(&(design + "endmodule\n"), &outputs, random);
}
