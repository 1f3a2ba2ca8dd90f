//! AIGER as people save it, and as it gets damaged.

use ksafe::{Circuit, Error, ErrorKind, Limit, Limits};

use crate::common::{emitted, holds, problem};

/// `q` is `d and e` one step later. The gates are out of order.
const CLEAN: &str =
    "aag 5 2 1 1 2\n2\n4\n6 10\n6\n10 8 8\n8 2 4\ni0 d\ni1 é nable\nl0 r\no0 q\nc\nfree text\n";
const DELAYS: &str = "forall x. G((d_x & \"é nable_x\") <-> X q_x)";

fn refusal(bytes: impl Into<Vec<u8>>) -> Error {
    Circuit::from_bytes(bytes, &Limits::default()).unwrap_err()
}

#[test]
fn saved_forms_read_as_the_clean_file() {
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let body = CLEAN.strip_suffix("\nc\nfree text\n").unwrap();
    let binary = |name: &str| {
        [b"aig 4 2 1 1 1\n8\n6\n\x04\x02i0 d\ni1 ", name.as_bytes(), b"\nl0 r\no0 q\ncn\0\xff"].concat()
    };
    let forms = [
        CLEAN.replace('\n', "\r\n").into_bytes(),
        CLEAN.replace('\n', "\r").into_bytes(),
        CLEAN.replace('\n', " \t\n\n ").into_bytes(),
        CLEAN.replace(" 2", "\u{a0}2").into_bytes(),
        CLEAN.replace('é', "e\u{301}").into_bytes(),
        format!("\u{feff}{CLEAN}").into_bytes(),
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_le_bytes),
        utf16(CLEAN, u16::to_be_bytes),
        body.into(),
        binary("é nable"),
        binary("e\u{301} nable"),
    ];
    assert!(holds(DELAYS, CLEAN));
    for form in forms {
        assert_eq!(
            emitted(DELAYS, form.clone()),
            emitted(DELAYS, CLEAN),
            "{}",
            String::from_utf8_lossy(&form)
        );
    }
}

#[test]
fn faults_name_the_line_and_the_cause() {
    for (text, line, cause) in [
        ("", 1, "not AIGER"),
        ("module top;\n", 1, "not AIGER"),
        ("aag 1 1\n", 1, "M I L O A"),
        ("aag 1 2 0 0 0\n2\n4\n", 1, "I + L + A is 2"),
        ("aag 2 2 0 0 0\n2\n", 2, "promises an input"),
        ("aag 2 2 0 0 0\n2\n2\n", 3, "defined twice"),
        ("aag 1 1 0 0 0\n3\n", 2, "negated"),
        ("aag 1 1 0 1 0\n2\n4\n", 3, "too large"),
        ("aag 2 1 0 1 0\n2\n4\n", 3, "never defined"),
        ("aag 2 1 1 0 0\n2\n4 2 2\n", 3, "reset"),
        ("aag 2 0 0 0 2\n2 4 1\n4 3 1\n", 3, "depends on itself"),
        ("aag 1 1 0 0 0\n2\ni1 a\n", 3, "counts 1"),
        ("aag 1 1 0 0 0\n2\ni0 a\ni0 b\n", 4, "named twice"),
        ("aag 3 1 0 0 0\n2\n4 2 2\n", 3, "header's counts"),
    ] {
        let error = refusal(text);
        assert_eq!((error.kind(), error.location().unwrap().line), (ErrorKind::Input, line), "{error}");
        assert!(error.message().contains(cause), "{error}");
    }
    assert!(refusal(*b"aig 2 1 0 0 1\n\x02").message().contains("cut off"));
    assert!(refusal(*b"aig 2 1 0 0 1\n\x7f\x00").message().contains("below 0"));
}

#[test]
fn a_header_that_lies_reserves_nothing() {
    for magic in ["aag", "aig"] {
        for section in 0..8 {
            let mut counts = ["0"; 8];
            counts[section] = "2000000000";
            let error = refusal(format!("{magic} 2000000000 {}\n", counts.join(" ")));
            let implicit = magic == "aig" && section == 0;
            assert_eq!(
                error.kind(),
                if implicit { ErrorKind::Limit(Limit::Propositions) } else { ErrorKind::Input }
            );
        }
    }
    assert!(refusal("aag 0 0 0 0 0 0 0 1\n4000000000\n").message().contains("promises"));
    assert!(holds(
        "forall x. G(a_x <-> b_x)",
        "aag 2000000000 1 0 1 0\n4000000000\n4000000000\ni0 a\no0 b\n"
    ));
}

#[test]
fn damaged_files_are_read_or_refused() {
    let mut random = fastrand::Rng::with_seed(1);
    let binary = b"aig 4 2 1 1 1 1 1 1 1\n8 6\n6\n7\n3\n1\n6\n2\n\x04\x02i0 d\nb0 z\nc0 k\n".to_vec();
    let mut read = 0;
    for round in 0..4000 {
        let mut bytes = if round % 2 == 0 { CLEAN.into() } else { binary.clone() };
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..bytes.len());
            match random.u8(..4) {
                0 => drop(bytes.remove(at)),
                1 => bytes[at] = random.u8(..),
                _ => bytes[at] = random.choice(*b"0123456789 \nc").unwrap(),
            }
        }
        read += usize::from(problem("forall x. G F d_x", bytes).is_ok());
    }
    assert!((100..3900).contains(&read), "{read}");
}

#[test]
fn a_long_chain_of_gates_in_reverse_order_needs_no_stack() {
    const GATES: u32 = 100_000;
    let gates: String =
        (3..GATES + 3).rev().map(|gate| format!("{} {} 2\n", 2 * gate, 2 * gate - 2)).collect();
    let text = format!("aag {} 2 0 1 {GATES}\n2\n4\n{}\n{gates}i0 a\no0 q\n", GATES + 2, 2 * GATES + 4);
    assert!(holds("forall x. G(q_x -> a_x)", &text));
}

#[test]
fn signals_without_names_go_by_position() {
    let bare = "aag 2 1 1 1 0\n2\n4 2\n5\n";
    assert!(holds(r#"forall x. G(("]i0_x" <-> X "]l0_x") & ("]l0_x" xor "]o0_x"))"#, bare));
    assert!(problem("forall x. G a_x", bare).unwrap_err().message().contains("no symbol table"));
}

#[test]
fn an_output_wins_over_a_latch_and_other_clashes_are_refused() {
    assert!(holds(r#"forall x. q_x & !"]l0_x""#, "aag 1 0 1 1 0\n2 2\n3\nl0 q\no0 q\n"));
    let error = problem("forall x. a_x", "aag 2 2 0 0 0\n2\n4\ni0 a\ni1 a\n").unwrap_err();
    assert!(error.message().contains(r#""]i0" or "]i1""#), "{error}");
}

#[test]
fn bad_state_properties_are_outputs_as_abc_writes_them() {
    assert!(holds("forall x. G(a_x xor z_x)", "aag 1 1 0 0 0 1\n2\n3\ni0 a\nb0 z\n"));
}

#[test]
fn a_missing_signal_is_named_with_its_likely_meaning() {
    let circuit = "aag 3 3 0 0 0\n2\n4\n6\ni0 Ready\ni1 top.go\ni2 bus[0]\n";
    for (name, hint) in
        [("ready", "letter case"), ("go", "top.go"), ("bus", "bus[0]"), ("zzz", "it has \"Ready\"")]
    {
        // The signal cannot matter, and must still exist.
        let error = problem(&format!("forall x. forall y. G({name}_x | !{name}_x)"), circuit).unwrap_err();
        assert!(
            error.message().contains(&format!("no signal \"{name}\"")) && error.message().contains(hint),
            "{error}"
        );
    }
}

#[test]
fn each_name_that_yosys_lists_for_a_latch_will_do() {
    let circuit = "aag 3 1 2 0 0\n2\n4 2\n6 4\ni0 d\nl0 q reg u1.q\nl1 other reg\n";
    assert!(holds(r#"forall x. G((d_x <-> X u1.q_x) & (q_x <-> X "other reg_x"))"#, circuit));
    assert!(problem("forall x. reg_x", circuit).is_err());
}
