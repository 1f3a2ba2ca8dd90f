//! The past, numbers, definitions, rules and sets, and the messages about them.

use ksafe_core::{Limits, Propositions};
use ksafe_parser::{Dialect, ParseOptions, Signals, parse_formula};

use crate::{body, parse, parse_with, refusal};

fn design() -> ParseOptions {
    let names = |text: &str| text.split(' ').map(String::from).collect();
    let latches = names("m[0][0] m[0][1] m[1][0] m[1][1] gap[0] gap[2]");
    let signals = Signals::new(names("go key[0] key[1] aes_key f[-1] f[0]"), latches, names("done one[0]"));
    ParseOptions::default().with_signals(signals)
}

#[test]
fn the_new_operators_group_as_their_kin() {
    for (text, expected) in [
        ("a_x S b_x T c_x & d_x", "((a_x S (b_x T c_x)) & d_x)"),
        ("GH a_x | YZO b_x", "((G (H a_x)) | (Y (Z (O b_x))))"),
        ("H[1..2] a_x", "(Z (a_x & (Z a_x)))"),
        ("a_x U[0,1] b_x", "(b_x | (a_x & (X b_x)))"),
        ("!d[0..1]_x<2&a_x", "((!(!d[1]_x)) & a_x)"),
        ("a_x<->b_x<=>-1<-c_x-1+1", "(a_x <-> (b_x <-> (!c_x)))"),
        ("d[-1..0]_x = 2 & d[-2]_x", "(((!d[-1]_x) & d[0]_x) & d[-2]_x)"),
        ("rose (a_x)", "(a_x & (Y (!a_x)))"),
    ] {
        assert_eq!(body(&parse(&format!("forall x. {text}"))), expected, "{text}");
    }
}

#[test]
fn the_new_words_are_still_names() {
    for name in
        ["Y", "S", "T", "O", "HO", "Ha", "H[2]", "H[2]a", "O[1].q", "rule", "prev", "signed", "state", "4'hA"]
    {
        let formula = parse(&format!("forall x. {name}_x U {name}_x")).formula;
        assert_eq!(formula.propositions(), &Propositions::from_iter([name]), "{name}");
    }
    assert_eq!(parse("forall x. H[1:0]_x = O{0..1}_x").formula.propositions().len(), 4);
    assert_eq!(body(&parse("let state = {a}; forall H, O. H =_state O")), "(a_H <-> a_O)");
    assert_eq!(body(&parse("let T = 1; let H = 0; forall x. a_x T F[H..T] b_x")), "(a_x T (b_x | (X b_x)))");
}

#[test]
fn definitions_stand_for_their_text() {
    for (short, long) in [
        ("let same(a, b) = o_a = o_b; forall x, y. same(y, x)", "forall x, y. o_y = o_x"),
        (
            "let W = 2; let v(t) = d[0..W - 1]_t; forall x, y. v(y) = v(x)",
            "forall x, y. d[0..1]_y = d[0..1]_x",
        ),
        ("let N = 1 + 2; forall x. d[N]_x & X[N] a_x", "forall x. d[3]_x & XXX a_x"),
        (
            "let a(t) = p_t; let b(t, u) = a(u) & X a(t); forall x, y, z. b(z, y)",
            "forall x, y, z. p_y & X p_z",
        ),
        ("let up(t) = c_t + 1; let MAX_UP = 2; forall x, y. up(y) = MAX_UP;", "forall x, y. c_y"),
        ("let unused(t) = other_t & more_t; forall x. a_x", "forall x. a_x"),
        ("let I = {a, k[0..1], b}; let P = I - {k} - {b}; forall x, y. x =_P y", "forall x, y. a_x = a_y"),
        ("rule a: exists x. p_x; rule b: exists x. q_x", "exists x, x'. p_x & q_x'"),
    ] {
        let [short, long] = [short, long].map(parse);
        assert_eq!(body(&short), body(&long));
        assert_eq!(short.formula.propositions().len(), long.formula.propositions().len());
    }
}

#[test]
fn sets_and_bare_names_come_from_the_design() {
    for (text, names) in [
        ("x =_{inputs() - {key*, f}} y", "go aes_key"),
        ("x =_{*_key, d*e} y", "aes_key done"),
        ("x =_outputs() y", "done one[0]"),
        ("x =_{state() - m[1] - {g*}} y", "m[0][0] m[0][1]"),
        ("x =_{m[*][1]} y", "m[0][1] m[1][1]"),
        ("m_x = m_y", "m[0][0] m[0][1] m[1][0] m[1][1]"),
        ("m[1]_x > f_y & one_x", "m[1][0] m[1][1] f[-1] f[0] one[0]"),
        ("stable(gap_x)", "gap[0] gap[2]"),
    ] {
        let parsed = parse_with(&format!("forall x, y. {text}"), &design());
        assert_eq!(parsed.formula.propositions(), &Propositions::from_iter(names.split(' ')), "{text}");
    }
    for (text, cause) in [
        ("x =_{nothing*} y", "`nothing*` matches no signal"),
        ("x =_{inputs() - {kye}} y", "no signal `kye`; did you mean `key`?"),
        ("kee_x > 2", "did you mean `key`?"),
        ("key_x", "`key` has 2 bits"),
        ("gap_x = 1", "no bits between"),
    ] {
        let error =
            parse_formula(&format!("forall x, y. {text}"), &design(), &Limits::default()).unwrap_err();
        assert!(error.message().contains(cause) && error.location().is_some(), "{text}: {error}");
    }
    let log = ParseOptions::default().with_signals(Signals::from_names(["a"]));
    assert!(parse_formula("forall x, y. x =_{outputs()} y", &log, &Limits::default()).is_err());
}

#[test]
fn errors_name_the_real_cause() {
    for (text, cause) in [
        ("let LIMIT = 8; forall x. d[0..3]_x < LIMT", "did you mean `LIMIT`?"),
        ("let LIMIT = 8; forall x. F[0..LIMT] a_x", "no constant `LIMT`; did you mean `LIMIT`?"),
        ("let busy(t) = a_t; forall x. bussy(x)", "did you mean `busy`?"),
        ("let busy(t) = a_t; forall x, y. busy(x, y)", "takes 1 trace in parentheses, but has 2"),
        ("let busy = a_t; forall x. busy", "`let busy(t) = ...`"),
        ("let f(t) = X f(t); forall x. f(x)", "its own definition"),
        ("let Inputs = {a}; forall x, y. x =_Input y", "did you mean `Inputs`?"),
        ("forall x. $stable(a_x)", "did you mean `stable`?"),
        ("forall x. $past(a_x)", "`prev(...)`"),
        ("forall x. a_x and b_x", "`&`"),
        ("forall x. G data_valid", "`data_valid_x`"),
        ("forall x. d_x[3]", "`d[3]_x`"),
        ("forall x. d_x[0..3] = 1", "before the trace"),
        ("forall x. temp_x > 8", "width is unknown"),
        ("forall x. d[0..3]_x * 2 = 4", "not multiplied"),
        ("forall x. 1 < d[0..3]_x < 4", "between two comparisons"),
        ("forall x. d[0..3]_x = X(d[0..3]_x)", "`next(...)`"),
        ("forall x. d[0..3]_x + 1", "a number is not a formula"),
        ("forall x. !a_x + b_x = 1", "needs parentheses"),
        ("forall x. d[0..3]_x = 4'd16", "its own 4 bits"),
        ("forall x. d[0..3]_x = 4'bxx00", "never `x` or `z`"),
        ("forall x. signed(d[0..3]_x + 1) < 0", "takes a bus"),
        ("forall x. a_x W[0..2] b_x", "takes no bounds"),
        ("forall x. Y[1..2] a_x", "one number"),
        ("forall x, y. x =_{in*} y", "with_signals"),
        ("let I = {req}; forall x, y. x =_{I - {rqe}} y", "did you mean `req`?"),
        ("rule a: forall x. p_x\nrule b: forall x. q_x;", "`;` is missing"),
        ("rule a: forall x. p_x; rule a: forall x. q_x;", "two rules `a`"),
        ("rule a: forall x. p_x; rule b: q_x;", "starts with quantifiers"),
        ("rule a: forall x. p_x; rule b: exists x. q_x;", "cannot share a file"),
        ("rule a: forall x. p_x; forall x. q_x", "expected `rule"),
        ("forall x. p_x; forall x. q_x", "`rule NAME: FORMULA;`"),
    ] {
        let error = refusal(text);
        assert!(error.message().contains(cause) && error.location().is_some(), "{text}: {error}");
    }
}

#[test]
fn likely_slips_draw_a_note() {
    for (text, note) in [
        ("G(X(q_x) = q_x)", "`next(a) = b`"),
        ("G(X q_x = q_x)", "same term on both sides"),
        ("\nd[0..3]_x <= d[0..3]_x", "line 2: a comparison has the same term"),
        ("o_x <-> o_x", "same term"),
        ("x =_{a} x", "same term"),
        ("d[0..3]_x < 0", "always false"),
        ("d[0..3]_x = d[0..2]_y", "4 and 3 bits"),
        ("a_x < a_y", "single bits"),
    ] {
        let notes = parse(&format!("forall x, y. {text}")).notes;
        assert!(notes.iter().any(|said| said.contains(note)), "{text}: {notes:?}");
    }
    assert_eq!(parse("forall x, y. X(a_x = a_y) & next(a_x) = a_x & d[0..3]_x < 9").notes, [""; 0]);
}

#[test]
fn other_dialects_have_what_their_tools_have() {
    let mchyper = r#"Forall (Since (Y (AP "a" 0)) (Trigger (O (AP "a" 0)) (H (AP "a" 0))))"#;
    assert_eq!(body(&parse(mchyper)), "((Y a_t0) S ((O a_t0) T (H a_t0)))");
    for (dialect, text, native) in [
        (Dialect::AutoHyper, r#"{"key"_A - 1 + 1 >= 0}"#, "key_A >= 2"),
        (Dialect::AutoHyper, r#"{-2 * "key"_A < -5}"#, "key_A > 2"),
        (Dialect::AutoHyperOld, "{key - 1 + 1 > 1}_A", "key_A > 1"),
    ] {
        let foreign = parse_with(&format!("forall A. {text}"), &design().with_dialect(dialect));
        assert_eq!(body(&foreign), body(&parse_with(&format!("forall A. {native}"), &design())), "{text}");
    }
    let eahyper = ParseOptions::default().with_dialect(Dialect::EaHyper);
    assert!(parse_formula("forall x. Y a_x", &eahyper, &Limits::default()).is_err());
}
