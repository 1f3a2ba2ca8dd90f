use ksafe_core::{Acceptance, ErrorKind, Graph, Limit, Limits, Result, Term, TermId};
use ksafe_parser::{ParseOptions, ParsedHoa, is_hoa, parse_hoa};

const BUCHI: &str = "Start: 0\nAP: 2 \"a_0\" \"a_1\"\nAcceptance: 1 Inf(0)";

fn read(text: &str) -> Result<ParsedHoa> {
    parse_hoa(text, &ParseOptions::default(), first_gap, &Limits::default())
}

fn hoa(header: &str, body: &str) -> String {
    format!("HOA: v1\n{header}\n--BODY--\n{body}\n--END--\n")
}

fn first_gap(graph: &Graph, lists: &[Vec<TermId>], _: &Limits) -> Result<Option<usize>> {
    let tables = truth_tables(graph);
    Ok(lists.iter().position(|list| list.iter().fold(0, |any, guard| any | tables[guard.index()]) != 0b1111))
}

/// Those of all guards, over the one proposition on two traces.
fn truth_tables(graph: &Graph) -> Vec<u8> {
    let mut tables: Vec<u8> = Vec::new();
    for (_, term) in graph.terms().iter() {
        let operands = term.operands().map(|operand| tables[operand.index()]);
        tables.push(match *term {
            Term::Const(value) => 0b1111 * u8::from(value),
            Term::Atom(_, trace) => [0b1010, 0b1100][trace],
            Term::Not(operand) => tables[operand.index()] ^ 0b1111,
            Term::And(_) => operands.fold(0b1111, |a, b| a & b),
            _ => operands.fold(0, |a, b| a | b),
        });
    }
    tables
}

/// Each edge with the truth table of its guard.
fn edges(graph: &Graph) -> Vec<String> {
    graph.validate().unwrap();
    let tables = truth_tables(graph);
    graph
        .edges()
        .iter()
        .map(|(from, guard, to)| format!("{from} {:04b} {to}", tables[guard.index()]))
        .collect()
}

#[test]
fn labels_follow_precedence() {
    let body = "State: 0 [0&1 | !0&!1] 0 [!(0 | f) & !!1] 1 [0 & (t | 1) & !0] 1\nState: 1 \"bad\" {0} [t] 1";
    let graph = read(&hoa(BUCHI, body)).unwrap().graph;
    assert_eq!(edges(&graph), ["0 1001 0", "0 0100 1", "0 0000 1", "1 1111 1"]);
    assert_eq!(
        (graph.arity(), graph.acceptance(), graph.accepting()),
        (2, Acceptance::Final, &[false, true][..])
    );
}

#[test]
fn layout_comments_and_header_order_are_free() {
    let text = "\u{feff}/* a /* nested */ --END-- */ HOA: v1 Alias: @a 0 Alias: @b !@a & 1\r\n\
        tool: \"x \\\" --ABORT--\" my-header: 1 t \"Start:\" Acceptance: 0 t Start: 7 Start: 3 States: 99999999999\n\
        properties: deterministic AP: 2 \"a_y\" \"a_x\" --BODY-- State: 7 [\n@b\n] /* */ 3 --END--";
    assert!(is_hoa(text) && !is_hoa("forall x. HOA_x"));
    let graph = read(text).unwrap().graph;
    assert_eq!(edges(&graph), ["1 0010 0"]);
    assert_eq!(
        (graph.acceptance(), graph.initial().len(), graph.accepting().len()),
        (Acceptance::NoRun, 2, 2)
    );
}

#[test]
fn labels_may_be_implicit_or_on_states() {
    let graph = read(&hoa(BUCHI, "State: 0 0 1 2 0\nState: [!0] 1 0 2\nState: 2 {0} 2 2 2 2")).unwrap().graph;
    assert_eq!(edges(&graph)[..6], ["0 0001 0", "0 0010 1", "0 0100 2", "0 1000 0", "1 0101 0", "1 0101 2"]);
}

#[test]
fn the_arity_comes_from_the_names_or_the_header() {
    for (header, arity) in [
        ("States: 0", 1),
        ("AP: 1 \"a_2\"", 3),
        ("AP: 3 \"b_c_p\" \"a_q\" \"a_p\"", 2),
        ("AP: 1 \"a_0\" ksafe-arity: 2", 2),
    ] {
        assert_eq!(
            read(&hoa(&format!("{header} Acceptance: 0 t"), "")).unwrap().graph.arity(),
            arity,
            "{header}"
        );
    }
    let graph = read(&hoa("AP: 3 \"z_z_0\" \"q\\\"_1\" \"a_0\" Acceptance: 0 t", "")).unwrap().graph;
    assert_eq!(graph.propositions(), &["z_z", "q\"", "a"].into_iter().collect());
    let error = read(&hoa("AP: 1 \"a_4000000000\" Acceptance: 0 t", "")).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit(Limit::Quantifiers));
}

#[test]
fn ambiguous_acceptance_needs_the_option() {
    assert!(read(&hoa(BUCHI, "State: 0 {0} [0 | !1] 0 [!0 & 1] 0")).is_ok());
    let finite = ParseOptions::default().with_finite_hoa(true);
    for text in [
        hoa(BUCHI, "State: 0 {0} [0 | !1] 0 [!0 & !1] 0 [t] 1"),
        hoa(BUCHI, "State: 0 {0}"),
        hoa("Acceptance: 1 Fin(0)", "State: 0 {0} [t] 0"),
        hoa("Acceptance: 1 Inf(!0)", "State: 0 {0} [t] 0"),
    ] {
        let error = read(&text).unwrap_err();
        assert!(
            error.kind() == ErrorKind::Unsupported && error.message().contains("with_finite_hoa"),
            "{error}"
        );
        assert!(parse_hoa(&text, &finite, first_gap, &Limits::default()).unwrap().graph.accepting()[0]);
    }
}

#[test]
fn the_first_complete_automaton_of_a_stream_is_used() {
    let stream = format!("HOA: v1 AP: 3 --ABORT--\n{}{}", hoa(BUCHI, "State: 0 [0] 0"), hoa(BUCHI, ""));
    let parsed = read(&stream).unwrap();
    assert_eq!(edges(&parsed.graph), ["0 1010 0"]);
    assert!(parsed.notes[1].contains("2 automata") && parsed.notes[2].contains("--ABORT--"));
    assert!(read("HOA: v1 --ABORT--").unwrap_err().message().contains("gave up"));
}

#[test]
fn faults_name_their_line() {
    for (text, line, cause) in [
        (hoa(BUCHI, "State: [0] 0\n[1] 0"), 7, "its edges cannot have one"),
        (hoa(BUCHI, "State: 0\n[t] 0 & 1"), 7, "alternating"),
        (hoa("Start: 0&1", ""), 2, "alternating"),
        (hoa(BUCHI, "State: 0\n[2] 0"), 7, "no proposition 2"),
        (hoa(BUCHI, "State: 0\n[@a] 0"), 7, "not defined"),
        (hoa(BUCHI, "State: 0\n[(0] 0"), 7, "expected `)`"),
        (hoa(BUCHI, "State: 0\n0 0 0"), 6, "one edge for each letter"),
        (hoa(BUCHI, "State: 0\n[t] 0 0"), 7, "or none"),
        (hoa(BUCHI, "State: 0\nState: 0"), 7, "defined twice"),
        (hoa(BUCHI, "State: 0 {1}"), 6, "no set 1"),
        (hoa(BUCHI, "State: 0\n[t] 0 {0}"), 7, "edge is marked"),
        (hoa("Magic: 1", ""), 2, "`Magic` is unknown"),
        (hoa("States: 1", ""), 3, "`Acceptance:` header is missing"),
        (hoa("AP: 2 \"a_0\"", ""), 2, "announces 2"),
        (hoa("AP: 1 \"a\" Acceptance: 0 t", ""), 2, "names no trace"),
        (hoa("Alias: @a t t Acceptance: 0 t", ""), 2, "or the next header"),
        (hoa(BUCHI, "State: 0").replace("--END--", ""), 6, "`--END--`"),
        (hoa(BUCHI, "") + "State: 1", 8, "nothing after"),
    ] {
        let error = read(&text).expect_err(&text);
        assert!(error.message().contains(cause), "{error}");
        assert_eq!(error.location().unwrap().line, line, "{error}");
    }
}

#[test]
fn aliases_stay_shared_and_deep_labels_need_no_stack() {
    let aliases: String = (0..200).map(|n| format!("Alias: @{} @{n} & 0 | !@{n} & 1\n", n + 1)).collect();
    let graph = read(&hoa(&format!("{BUCHI}\nAlias: @0 t\n{aliases}"), "State: 0 [@200] 0")).unwrap().graph;
    assert!(graph.terms().len() < 1000);
    let deep = format!("State: 0 [{}0{}] 0", "!(1 & ".repeat(200_000), ")".repeat(200_000));
    assert_eq!(edges(&read(&hoa(BUCHI, &deep)).unwrap().graph), ["0 1011 0"]);
}

#[test]
fn likely_slips_get_a_note() {
    let notes = |names, body| {
        read(&hoa(&format!("tool: \"ksafe\" AP: 2 {names} Acceptance: 0 t"), body)).unwrap().notes
    };
    assert!(notes(r#""req_valid" "ack_valid""#, "")[0].contains("on the trace `valid`"));
    assert!(notes(r#""a_0" "a_1""#, "State: 0 [t] 7")[0].contains("state 7"));
    for names in [r#""a_0" "a_1""#, r#""a_x" "a_y""#, r#""a_pi1" "a_pi2""#] {
        assert_eq!(notes(names, "State: 3 [t] 3"), [""; 0], "{names}");
    }
    let error = read(&hoa(BUCHI, "State: 0 [t] 0 {0}")).unwrap_err();
    assert!(error.message().contains("only states") && !error.to_string().contains("with_finite_hoa"));
}
