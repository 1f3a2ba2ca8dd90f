use ksafe_parser::TraceOptions;

use crate::saved_forms;
use crate::traces::{read_with, steps};

const DUMP: &str = "\
$date today $end
$scope module tb $end
$var reg 1 ! clk $end
$var wire 1 \" a $end
$scope module dut $end
$var wire 1 \" a $end
$var reg 1 # größe $end
$var reg 4 $ d [3:0] $end
$var real 64 % volts $end
$upscope $end
$upscope $end
$enddefinitions $end
#0
$dumpvars 0! 1\" 0# b10 $ r0.5 % $end
#5
1#
1!
b1 $
#10 0! 0\"
$comment 1! $end
#15
1!
b1100 $
#20
0!
";

fn clocked() -> TraceOptions {
    TraceOptions::default().with_clock("clk")
}

#[test]
fn a_step_has_the_values_from_before_the_edge() {
    for bytes in saved_forms(DUMP) {
        let log = read_with("dump", bytes, &clocked()).unwrap();
        assert_eq!((steps(&log), log.notes), (vec![vec![9, 6]], vec![]));
    }
    assert_eq!(steps(&read_with("t.vcd", DUMP, &clocked().with_falling_edge(true)).unwrap()), [[7, 2]]);
}

#[test]
fn bits_follow_the_declared_range() {
    assert_eq!(
        steps(&read_with("t.vcd", DUMP.replace("d [3:0]", "d[-2:1]"), &clocked()).unwrap()),
        [[5, 10]]
    );
    assert_eq!(steps(&read_with("t.vcd", DUMP.replace("d [3:0]", "d"), &clocked()).unwrap()), [[9, 6]]);
}

#[test]
fn an_unknown_value_is_never_silently_false() {
    let dump = DUMP.replace("b10 $", "bx $");
    let error = read_with("t.vcd", &dump, &clocked()).unwrap_err();
    assert!(
        error.to_string().contains("line 17: `d[0]` is `x` or `z` at the clock edge at time 5"),
        "{error}"
    );
    let log = read_with("t.vcd", &dump, &clocked().with_unknown_as(true)).unwrap();
    assert_eq!((steps(&log), log.notes.len()), (vec![vec![13, 6]], 1));
    assert!(
        read_with("t.vcd", DUMP.replace("b10 $", "bz10 $"), &clocked()).is_ok(),
        "those bits are not used"
    );
}

#[test]
fn faults_name_the_signal() {
    for (from, to, cause) in [
        ("! clk", "! CLK", "it may be `tb.CLK`"),
        ("# größe", "# Größe", "only by letter case"),
        ("1 # größe", "2 # größe", "has 2 bits"),
        ("4 $ d [3:0]", "4 $ d [4:1]", "no signal `d[0]`"),
        (
            "$upscope $end\n$upscope",
            "$upscope $end $scope module b $end $var reg 1 & größe $end $upscope",
            "could be in",
        ),
        ("1#\n", "2#\n", "expected a time or a value"),
        ("b1 $", "b2 $", "not a binary value"),
        ("#10 0!", "#7 $dumpoff x! $end #10 $dumpon 0!", "switched off"),
    ] {
        let error = read_with("t.vcd", DUMP.replace(from, to), &clocked()).expect_err(to);
        assert!(error.message().contains(cause), "{error}");
    }
    let error = read_with("t.vcd", DUMP, &TraceOptions::default()).unwrap_err();
    assert!(error.message().contains("with_clock") && error.message().contains("`tb.clk`"));
}

#[test]
fn a_fault_that_touches_no_step_is_skipped() {
    for (from, to, is_noted) in [
        ("$var real", "$var wire wide & w $end $var real", true),
        ("% volts $end", "% volts", false),
        ("# größe $end", "# größe$end", false),
        ("$date today", "$date März", false),
        ("$enddefinitions $end", "", true),
        ("#10 0!", "# 10 0 !", false),
        ("b1 $", "b 1 $", false),
        ("#20", "1? b2 % nonsense\nb101\n#20", true),
        ("#20", "sIDLE % #20", false),
        ("#20\n0!\n", "#20\nb10", true),
    ] {
        let log =
            read_with("t.vcd", DUMP.replace(from, to), &clocked()).unwrap_or_else(|error| panic!("{error}"));
        assert_eq!(
            (steps(&log), log.notes.len()),
            (vec![vec![9, 6]], is_noted.into()),
            "{to}: {:?}",
            log.notes
        );
    }
}

#[test]
fn text_and_real_numbers_are_refused_as_such() {
    for (from, to, cause) in [
        ("reg 1 # größe", "string 1 # größe", "is text"),
        ("1#", "sRUN #", "is text"),
        ("reg 4 $", "real 4 $", "real number"),
    ] {
        let error = read_with("t.vcd", DUMP.replace(from, to), &clocked()).expect_err(to);
        assert!(error.message().contains(cause), "{error}");
    }
}

#[test]
fn a_clock_may_be_a_bit_of_a_vector_or_an_event() {
    let by = |dump: &str, clock| {
        steps(&read_with("t.vcd", dump, &TraceOptions::default().with_clock(clock)).unwrap())
    };
    assert_eq!(by(DUMP, "d[3]"), [[6]]);
    assert_eq!(by(&DUMP.replace("reg 1 ! clk", "event 1 ! clk").replace("0!", "1!"), "clk"), [[9, 7, 6, 2]]);
}

#[test]
fn an_edge_through_x_draws_a_note() {
    let dump = DUMP.replace("#10 0!", "#10 x!");
    let log = read_with("t.vcd", &dump, &clocked()).unwrap();
    assert!(
        steps(&log) == [[9]] && log.notes[0].contains("time 15: the clock `clk` goes through"),
        "{log:?}"
    );
    assert_eq!(steps(&read_with("t.vcd", &dump, &clocked().with_unknown_as(false)).unwrap()), [[9, 6]]);
}

#[test]
fn scopes_with_the_same_signals_are_traces_side_by_side() {
    let scope = |name, [a, b, c]: [char; 3]| {
        format!(
            "$scope module {name} $end $var wire 1 {a} a $end $var wire 1 {b} größe $end $var wire 2 {c} d $end $upscope $end\n"
        )
    };
    let dump = scope("x", ['A', 'B', 'C'])
        + &scope("y", ['D', 'E', 'F'])
        + "$enddefinitions $end #0 1A 0B b0 C 0D 0E b1 F #1 1E #2 #3";
    let log = read_with("t.vcd", dump, &TraceOptions::default().with_every_timestamp(true)).unwrap();
    assert!(steps(&log) == [[1, 1, 1], [4, 6, 6]] && log.names[1].ends_with("t.vcd:y"), "{log:?}");
}

#[test]
fn a_fault_of_the_whole_dump_has_a_place_too() {
    let error = read_with("t.vcd", "$date today $end\n\n\n", &clocked()).unwrap_err();
    assert_eq!(error.location().map(|place| place.line), Some(3), "{error}");
    let error = read_with("t.vcd", DUMP.replace("1!", "0!"), &clocked()).unwrap_err();
    assert!(error.message().contains("never has") && error.file().unwrap().ends_with("t.vcd"), "{error}");
}
