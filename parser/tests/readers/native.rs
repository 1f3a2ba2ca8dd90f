use ksafe_core::{ErrorKind, Formula, Limit, Limits, Propositions, Quantifier, Term, Terms};
use ksafe_parser::{Dialect, ParseOptions, grouped, parse_formula};

use crate::{body, parse, parse_with, refusal};

fn read(text: &str) -> String {
    let parsed = parse(&format!("forall x, y. {text}"));
    assert_eq!(parsed.dialect, Dialect::Native, "{text}");
    body(&parsed)
}

#[test]
fn operators_group_by_precedence() {
    for (text, expected) in [
        ("a_x | b_x & c_x", "(a_x | (b_x & c_x))"),
        ("a_x & b_x && c_x /\\ d_x", "(a_x & b_x & c_x & d_x)"),
        ("a_x -> b_x <-> c_x => d_x", "(a_x -> (b_x <-> (c_x -> d_x)))"),
        ("a_x || b_x xor c_x & d_x", "(a_x | (b_x xor (c_x & d_x)))"),
        ("a_x & b_x U c_x W d_x", "(a_x & (b_x U (c_x W d_x)))"),
        ("!a_x V <>[]b_x M ~c_x", "((!a_x) R ((F (G b_x)) M (!c_x)))"),
        ("GF a_x --> XX(1 & false)", "((G (F a_x)) -> (X (X (true & false))))"),
        ("G a_x = a_y & !b_x != b_y", "((G (a_x <-> a_y)) & (!(!(b_x <-> b_y))))"),
        ("X[2] a_x", "(X (X a_x))"),
        ("G[1..2]a_x", "(X (a_x & (X a_x)))"),
        ("XF[0:1](a_x)", "(X (a_x | (X a_x)))"),
        ("G[1..] a_x", "(X (G a_x))"),
    ] {
        assert_eq!(read(text), expected, "{text}");
    }
}

#[test]
fn the_papers_symbols_are_read() {
    let parsed = parse("let I = {i};\n∀π.∀π'. ¬(π =_I π') ℛ □◇○(o_π ↔ o_π' ∧ ⊤ ∨ ⊥)");
    assert_eq!(body(&parsed), "((!(i_π <-> i_π')) R (G (F (X (o_π <-> ((o_π' & true) | false))))))");
}

#[test]
fn each_awkward_name_is_one_proposition() {
    for name in
        ["COUNTER_0", "Go", "Foo", "X1", "a_b", "bus[3]", "top.u1.q", "G", "X[2]", "U", "größe", "k<1>"]
    {
        for atom in [format!("{name}_x"), format!("\"{name}_x\""), format!("“{name}_x”")] {
            let formula = parse(&format!("forall x. G {atom}")).formula;
            assert_eq!(formula.propositions(), &Propositions::from_iter([name]), "{atom}");
            assert_eq!(formula.terms().len(), 2, "{atom}");
        }
    }
}

#[test]
fn a_name_that_spot_would_split_gets_a_note() {
    let notes = parse("forall x. Go_x & Foo_x").notes;
    assert!(
        matches!(&notes[..], [note] if note.contains("`G o_x`") && note.contains("`\"Go_x\"`")),
        "{notes:?}"
    );
    assert!(parse("forall x. X1_x & \"Go_x\" & G_x").notes.is_empty());
    let rvhyper = ParseOptions::default().with_dialect(Dialect::RvHyper);
    assert_eq!(body(&parse_with("forall x. GFo_x & GX1_x", &rvhyper)), "((G (F o_x)) & (G X1_x))");
}

#[test]
fn buses_and_sets_expand_to_bits() {
    for (text, expected) in [
        ("d[0..1]_x = d[1:0]_y", "((d[0]_x <-> d[0]_y) & (d[1]_x <-> d[1]_y))"),
        ("d<1..2>_x != o{9..10}_y", "(!((d<1>_x <-> o9_y) & (d<2>_x <-> o10_y)))"),
        ("d[0..2]_x = 6", "((!d[0]_x) & d[1]_x & d[2]_x)"),
        ("0x1 == G{0..1}_x", "(G0_x & (!G1_x))"),
        ("a_x = 0", "(!a_x)"),
        ("\"a b\"[0..0]_x = c_y", "(\"a b[0]_x\" <-> c_y)"),
        ("x =_{a, b{0..1}} y", "((a_x <-> a_y) & (b0_x <-> b0_y) & (b1_x <-> b1_y))"),
        ("G x !=_{} y", "(G (!true))"),
    ] {
        assert_eq!(read(text), expected, "{text}");
    }
    let parsed = parse("let I = {i{0..1023}, req};\nlet All = {I, o};\nforall x, y. x =_All y W x !=_I y");
    assert_eq!(parsed.formula.propositions().len(), 1026);
}

#[test]
fn comments_and_quoted_names_do_not_mislead_detection() {
    assert_eq!(read("# o[A] {o}_A\n a_x // \"o\"_A\n & /* o[pi] */ \"_b[A]}__y\""), "(a_x & \"_b[A]}__y\")");
    assert_eq!(parse("// Forall (\nforall x. a_x").dialect, Dialect::Native);
}

#[test]
fn text_from_any_editor_means_the_same() {
    assert_eq!(
        body(&parse("\u{feff}forall\u{a0}x.\r\n# note\r\u{200b}G\te\u{301}_x \u{a0}")),
        "(G \u{e9}_x)"
    );
}

#[test]
fn errors_name_the_place_and_the_cause() {
    for (text, column, cause) in [
        ("", 1, "expected a formula"),
        ("forall x G a_x", 10, "expected `.`"),
        ("forall x forall y. a_x", 10, "expected `.`"),
        ("forall x. forall x. a_x", 11, "quantified twice"),
        ("forall pi_1. a_pi_1", 8, "cannot hold `_`"),
        ("forall x. G a", 13, "names no trace"),
        ("forall x. G a_X", 13, "only by letter case"),
        ("G a_x", 3, "starts with quantifiers"),
        ("forall x. (a_x & ", 17, "found the end"),
        ("forall x. G (a_x", 13, "never closed"),
        ("forall x. a_x)", 14, "closes nothing"),
        ("forall x. a_x Ub_x", 15, "expected an operator"),
        ("forall x. a_x forall y. a_y", 15, "second formula"),
        ("forall x. \"a_x", 11, "never closed"),
        ("forall x. a_x /* b", 15, "never closed"),
        ("forall x. G d[0..3]_x", 13, "a bus is not a formula"),
        ("forall x. d[0..1]_x = 4", 21, "does not fit"),
        ("forall x. x =_I x", 15, "no set `I`"),
        ("forall x. G[3..2] a_x", 11, "ends before it starts"),
    ] {
        let error = refusal(text);
        assert_eq!(error.kind(), ErrorKind::Input, "{text}");
        assert!(error.message().contains(cause), "{text}: {error}");
        assert_eq!(error.location().unwrap().column, Some(column), "{text}: {error}");
    }
}

#[test]
fn a_prefix_may_be_existential_or_empty() {
    assert_eq!(parse("exists x y. a_x").formula.quantifier(), Quantifier::Exists);
    assert_eq!(parse("G True").formula.arity(), 1);
}

#[test]
fn limits_are_enforced() {
    for (limit, text) in [
        (Limit::Nesting, "forall x. (((!!!a_x)))"),
        (Limit::Nesting, "Forall (X (X (X (AP \"a\" 0))))"),
        (Limit::Quantifiers, "forall a, b, c, d, e, f. true"),
        (Limit::Propositions, "forall x. a_x & b_x & c_x & d_x & e_x & f_x"),
        (Limit::Propositions, "forall x. d[0..18446744073709551615]_x = 0"),
        (Limit::Delay, "forall x. X[6] a_x"),
    ] {
        let error =
            parse_formula(text, &ParseOptions::default(), &Limits::default().with(limit, 5)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit(limit), "{text}");
        assert!(error.location().is_some());
    }
}

#[test]
fn deep_formulas_need_no_stack() {
    const DEPTH: usize = 100_000;
    let work = || {
        for text in [
            format!("forall x. {}a_x{}", "(b_x & ".repeat(DEPTH), ")".repeat(DEPTH)),
            format!("forall x. {} a_x", "X".repeat(DEPTH)),
            format!("forall x. {}a_x", "b_x -> ".repeat(DEPTH)),
            format!("Forall {}(AP \"a\" 0){}", "(Neg ".repeat(DEPTH), ")".repeat(DEPTH)),
        ] {
            let formula = parse(&text).formula;
            assert!(formula.terms().len() > DEPTH);
            assert_eq!(parse(&grouped(&formula)).formula.terms().len(), formula.terms().len());
        }
    };
    std::thread::Builder::new().stack_size(128 << 10).spawn(work).unwrap().join().unwrap();
}

#[test]
fn grouped_text_parses_back() {
    let names = ["a", "Go", "X[2]a", "F<1>b", "a b", "q\"\\", "_", "1", "forall", "x[A]", "温度", "}", "let"];
    let propositions = Propositions::from_iter(names);
    for seed in 0..300 {
        let (mut rng, mut terms) = (fastrand::Rng::with_seed(seed), Terms::new());
        let mut pool: Vec<_> =
            propositions.iter().map(|(prop, _)| terms.add(Term::Atom(prop, rng.usize(..2)))).collect();
        for _ in 0..12 {
            let [a, b, c] = [(); 3].map(|()| pool[rng.usize(..pool.len())]);
            let choices = [
                Term::Not(a),
                Term::Next(a),
                Term::Globally(a),
                Term::And([a, b, c].into()),
                Term::Or([a, b].into()),
                Term::Xor(a, b),
                Term::Implies(a, b),
                Term::Ite(a, b, c),
                Term::StrongRelease(a, b),
                Term::WeakUntil(a, b),
            ];
            pool.push(terms.add(rng.choice(choices).unwrap()));
        }
        let variables = vec![rng.choice(["x", "pi_1", "G"]).unwrap().to_owned(), "y".to_owned()];
        let formula = Formula::new(Quantifier::Forall, variables, propositions.clone(), terms, pool[24]);
        let text = grouped(&formula.unwrap());
        let again = parse(&text);
        assert_eq!(grouped(&again.formula), text);
        assert!(again.notes.iter().all(|note| note.contains("same term")), "{text}");
    }
}

#[test]
fn sets_and_buses_that_could_be_misread_are_refused() {
    for (text, cause) in [
        ("let In = {a, b}; forall x, y. G(In_x = In_y)", "`In` is a set"),
        ("let A = {B}; let B = {b}; forall x, y. x =_A y", "before its definition"),
        ("forall x. d[0:3]_x = 1", "either order"),
    ] {
        assert!(refusal(text).message().contains(cause), "{text}");
    }
    assert_eq!(body(&parse("let o = {o}; let I = {a}; forall x. o_x & \"I_x\"")), "(o_x & I_x)");
}
