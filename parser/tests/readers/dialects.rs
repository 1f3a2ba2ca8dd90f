use ksafe_core::{ErrorKind, Limits};
use ksafe_parser::{Dialect, ParseOptions, Signals, parse_formula};

use crate::{body, parse, parse_with, refusal};

fn circuit() -> ParseOptions {
    let names = |names: &[&str]| names.iter().map(ToString::to_string).collect();
    let signals = Signals::new(names(&["go", "key[1]", "key[0]"]), names(&["q"]), names(&["out"]));
    ParseOptions::default().with_signals(signals)
}

#[test]
fn each_dialect_is_detected() {
    for (dialect, text) in [
        (Dialect::Native, "forall A. forall B. G(o_A <-> o_B)"),
        (Dialect::AutoHyper, "forall A. forall B. G {\"o\"_A = \"o\"_B}"),
        (Dialect::AutoHyper, "forall A. forall B. G(“o”_A <-> “o”_B)"),
        (Dialect::AutoHyperOld, "forall A. forall B. G ({o}_A = {o}_B)"),
        (Dialect::AutoHyperOld, "forall A. forall B. G (*o*_A = *o*_B)"),
        (Dialect::McHyper, "(Forall (Forall (G (Eq (AP \"o\" 0) (AP \"o\" 1)))))"),
        (Dialect::McHyper, "\"Forall \\\r\n (Forall (G (Eq (AP \\\"o\\\" 0) (AP \\\"o\\\" 1))))\""),
        (Dialect::HyperQb1, "# a comment\nforall A. forall B. G(*o[A] = o[B]*)"),
        (Dialect::HyperQb1, "forall a. forall b. G(*o[a] = o[b]*)"),
        (Dialect::HyperQb2, "Forall A . Forall B . G(o[A] = o[B])"),
        (Dialect::BosyHyper, "forall pi1 pi2. [] (o[pi1] <-> o[pi2])"),
    ] {
        let parsed = parse(text);
        let [x, y] = parsed.formula.traces() else { panic!("{text}") };
        assert_eq!((parsed.dialect, body(&parsed)), (dialect, format!("(G (o_{x} <-> o_{y}))")), "{text}");
        assert_eq!(dialect.to_string().parse::<Dialect>().unwrap(), dialect);
    }
    assert!("spot".parse::<Dialect>().unwrap_err().message().contains("bosyhyper"));
}

#[test]
fn each_dialect_has_its_own_precedence() {
    let texts = ["a | b & c", "a & b | c", "a -> b -> c", "a -> b U c", "a U b U c"];
    for (dialect, atom, groupings) in [
        (Dialect::Native, "@_A", "RLRRR"),
        (Dialect::EaHyper, "@_A", "LLLLR"),
        (Dialect::AutoHyper, "\"@\"_A", "RLLRL"),
        (Dialect::AutoHyperOld, "{@}_A", "RLLRL"),
        (Dialect::BosyHyper, "@[A]", "RLLRL"),
        (Dialect::HyperQb1, "@[A]", "LRRL-"),
        (Dialect::HyperQb2, "@[A]", "RLRRR"),
    ] {
        for (text, grouping) in texts.into_iter().zip(groupings.chars()) {
            let spell = |word| match word {
                "a" | "b" | "c" => atom.replace('@', word),
                "&" if dialect == Dialect::HyperQb1 => "/\\".to_owned(),
                "|" if dialect == Dialect::HyperQb1 => "\\/".to_owned(),
                _ => word.to_owned(),
            };
            let words: Vec<&str> = text.split(' ').collect();
            let spelled =
                format!("forall A. {}", words.iter().copied().map(spell).collect::<Vec<_>>().join(" "));
            let got =
                parse_formula(&spelled, &ParseOptions::default().with_dialect(dialect), &Limits::default());
            let expected = match grouping {
                'L' => Some(format!("((a_A {} b_A) {} c_A)", words[1], words[3])),
                'R' => Some(format!("(a_A {} (b_A {} c_A))", words[1], words[3])),
                _ => None,
            };
            assert_eq!(got.ok().map(|parsed| body(&parsed)), expected, "{dialect}: {spelled}");
        }
    }
}

#[test]
fn the_tools_oddities_are_followed() {
    for (text, expected) in [
        ("Forall p . Forall q . a[p] = a[q] & b[p] = b[q]", "(a_p <-> ((a_q & b_p) <-> b_q))"),
        ("Forall A . Foo[A] & X1[A] & FALSE", "((F oo_A) & X1_A & false)"),
        ("forall A. G(GOAL[A]\\/*PIN[2][A] != a-b[A]*)", "(G (\"GOAL_A\" | (!(PIN[2]_A <-> \"a-b_A\"))))"),
        ("forall A.\n F a[A] # dropped\n G b[A]", "(G b_A)"),
        ("forall A. GF\"a\"_A&F!{!\"b\"_A != \"c\"_A}", "((G (F a_A)) & (F (!(!(!(b_A <-> c_A))))))"),
        ("forall A. {a->p.b[1] & TRUE}_A U \"c\"_A", "((a_A -> (p.b[1]_A & true)) U c_A)"),
        ("∀ pi_1. () ¬a[pi_1] * 1 + Gb[pi_1]", "(((X (!a_t0)) & true) | (G b_t0))"),
        ("Forall (And (And (AP \"a\" 0) (Const True)) ((AP \"b|<1>\" 0)))", "(a_t0 & true & \"b|<1>_t0\")"),
    ] {
        assert_eq!(body(&parse(text)), expected, "{text}");
    }
}

#[test]
fn a_different_grouping_elsewhere_gets_one_note() {
    let notes = parse("forall x. (a_x | b_x & c_x) & (a_x -> b_x W c_x)").notes;
    assert!(matches!(&notes[..], [note] if note.contains("with_dialect` eahyper")), "{notes:?}");
    assert!(parse("forall x. a[x] /\\ b[x] \\/ c[x]").notes[0].contains("with_dialect` hyperqb1"));
    for same in ["a_x & b_x | c_x -> d_x", "a_x <-> b_x <-> c_x", "a_x || b_x && c_x"] {
        assert_eq!(parse(&format!("forall x. {same}")).notes, [""; 0], "{same}");
    }
}

#[test]
fn what_is_outside_the_fragment_is_refused_with_its_place() {
    for (text, column, reason) in [
        ("forall x. exists y. a_x", 11, "alternation"),
        ("Forall (Exists (AP \"a\" 0))", 9, "alternation"),
        ("forall x. G forall y. a_y", 13, "inside the formula"),
        ("Forall A . A t . G a[A][t]", 12, "trajectory"),
        ("forall A. E p. G \"a\"_A", 11, "over propositions"),
        ("Forall A . G(pc[A]=2)", 19, "width is unknown"),
        ("Forall A . G(pc[A] = #b1)", 20, "width is unknown"),
        ("forall A. G(*pc[A] != 0*)", 20, "width is unknown"),
        ("forall A. G {pc = 3}_A", 17, "width is unknown"),
        ("forall A. G {\"pc\"_A < 3}", 21, "width is unknown"),
        ("forall A. G {\"pc\"_A / 2 = 1}", 21, "division"),
        ("Forall (SameState 0 0)", 9, "with_signals"),
    ] {
        let error = refusal(text);
        assert_eq!(error.kind(), ErrorKind::Unsupported, "{text}: {error}");
        assert!(error.message().contains(reason), "{text}: {error}");
        assert_eq!(error.location().unwrap().column, Some(column), "{text}");
    }
}

#[test]
fn what_a_tool_would_misread_is_an_error() {
    for (text, cause) in [
        ("forall A. \"a\"_A <-> \"b\"_A xor \"c\"_A", "needs parentheses"),
        ("forall A. G(\"a\"_A = \"b\"_A)", "only inside braces"),
        ("forall A. G(a[A] /\\ b[A] <-> c[A])", "needs parentheses"),
        ("forall A. G a[A] <-> b[A]", "need parentheses"),
        ("forall A. G a[A] /\\ b[A] U c[A]", "need parentheses"),
        ("forall A. \"\"_A", "needs a name"),
        ("Forall (AP \"a\" 1)", "no trace 1"),
        ("Forall (And (AP \"a\" 0))", "expected a formula"),
    ] {
        let error = refusal(text);
        assert!(error.message().contains(cause), "{text}: {error}");
    }
}

#[test]
fn a_circuit_gives_widths_and_the_range_of_macros() {
    let keys = "((key[0]_A <-> key[0]_B) & (key[1]_A <-> key[1]_B))";
    for (text, expected) in [
        ("Forall A . Forall B . key[A] = key[B]", keys),
        ("forall A, B. key_A = key_B", keys),
        ("forall A, B. A =_{key} B", keys),
        ("forall A. {\"key\"_A = 2}", "((!key[0]_A) & key[1]_A)"),
        ("Forall (Forall (SameInputsExcept 0 1 [\"key[0]\", \"key[1]\"]))", "(go_t0 <-> go_t1)"),
        ("Forall (Forall (SameState 1 0))", "(q_t1 <-> q_t0)"),
        ("Forall (Forall (EqualOn 0 1 [\"out\"]))", "(out_t0 <-> out_t1)"),
    ] {
        let parsed = parse_with(text, &circuit());
        assert_eq!((body(&parsed), parsed.notes), (expected.to_owned(), vec![]), "{text}");
    }
    assert!(parse("Forall A . Forall B . key[A] = key[B]").notes[0].contains("single bits"));
    let error = parse_formula("Forall (EqualOn 0 0 [\"OUT\"])", &circuit(), &Limits::default()).unwrap_err();
    assert!(error.message().contains("`out`, which differs only by letter case"), "{error}");
}
