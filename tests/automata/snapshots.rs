use std::collections::{BTreeMap, HashSet};
use std::hash::BuildHasher;

use fastrand::Rng;
use ksafe::automata::{Graph, Nfa};
use ksafe::{Automaton, ErrorKind, Format, Formula, Limit, Prop, Quantifier, Spec, Term, Terms};

use crate::families;
use crate::support::{JOINT, compile, limits, random, spec};

pub fn written(automaton: &Automaton, format: Format) -> String {
    let mut bytes = Vec::new();
    automaton.write(format, &mut bytes, &limits()).unwrap();
    String::from_utf8(bytes).unwrap()
}

/// Uses every part of the formats. The frozen samples are this formula's.
const SAMPLE: &str = include_str!("data/sample.hltl");

#[test]
fn insta_takes_an_automaton_as_it_is() {
    insta::assert_snapshot!("joint", compile(JOINT));
    insta::assert_json_snapshot!("joint_json", compile(JOINT));
}

#[test]
fn snapshot_files_are_specifications() {
    for name in ["joint", "joint_json"] {
        let text =
            std::fs::read_to_string(format!("tests/automata/snapshots/automata__snapshots__{name}.snap"))
                .unwrap();
        assert_eq!(text.parse::<Automaton>().unwrap(), compile(JOINT));
    }
}

#[test]
fn version_1_files_load_and_are_what_is_written() {
    let automaton = compile(SAMPLE);
    for (frozen, format) in [
        (include_str!("data/version-1.txt"), Format::Text),
        (include_str!("data/version-1.json"), Format::Json),
    ] {
        assert_eq!(frozen.parse::<Automaton>().unwrap(), automaton);
        assert_eq!(written(&automaton, format), frozen);
        assert!(frozen.contains(written(&automaton, Format::Fingerprint).trim()));
    }
    assert_eq!(serde_json::from_str::<Automaton>(include_str!("data/version-1.json")).unwrap(), automaton);
}

#[test]
#[allow(clippy::mutable_key_type, reason = "an automaton only caches what its hash follows from")]
fn equal_properties_give_equal_bytes_and_others_do_not() {
    let (mut by_text, hasher) = (BTreeMap::<String, String>::new(), std::hash::RandomState::new());
    let mut automata = HashSet::new();
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let grammar = random::Grammar::small(rng, true);
        let body = grammar.body(rng, 2);
        let (text, automaton) = (grammar.quantify(&body), compile(&grammar.quantify(&body)));
        // Other quantifier names and order, one more of them, and another variable order.
        let respelled = compile(&format!(
            "forall z, w, y, x. G(c_w | b_w | a_w | u_x | !u_x) & {}",
            body.replace("_x", "_w")
        ));
        assert_eq!(
            (&respelled, hasher.hash_one(&respelled)),
            (&automaton, hasher.hash_one(&automaton)),
            "{text}"
        );
        for format in [Format::Text, Format::Json] {
            assert_eq!(written(&respelled, format), written(&automaton, format), "{text}");
            assert_eq!(written(&automaton, format).parse::<Automaton>().unwrap(), automaton, "{text}");
        }
        let first = by_text.entry(automaton.to_string()).or_insert(text.clone());
        assert!(spec(first).equivalent(&spec(&text), &limits()).unwrap().holds());
        automata.insert(automaton);
    }
    assert_eq!(automata.len(), by_text.len());
}

/// A random function over the atoms, as a tree of operators and of small truth tables.
pub fn random_function(rng: &mut Rng, graph: &mut Graph, atoms: &[ksafe::TermId]) -> ksafe::TermId {
    let [only] = atoms else {
        let parts = rng.usize(2..=atoms.len().min(4));
        let blocks: Vec<_> = atoms
            .chunks(atoms.len().div_ceil(parts))
            .map(|chunk| random_function(rng, graph, chunk))
            .collect();
        let mut layer: Vec<_> =
            (0..1 << blocks.len()).map(|_| graph.guard(Term::Const(rng.bool()))).collect();
        return match rng.u8(..6) {
            0 => graph.guard(Term::And(blocks.into())),
            1 => graph.guard(Term::Or(blocks.into())),
            2 => blocks[1..].iter().fold(blocks[0], |sum, &block| graph.guard(Term::Xor(sum, block))),
            _ => {
                for &block in &blocks {
                    layer =
                        layer.chunks(2).map(|pair| graph.guard(Term::Ite(block, pair[0], pair[1]))).collect();
                }
                layer[0]
            }
        };
    };
    if rng.bool() { *only } else { graph.guard(Term::Not(*only)) }
}

#[test]
fn guards_read_the_same_under_every_variable_order() {
    for seed in 0..150 {
        let text_under = |order_seed: u64| {
            let mut names: Vec<String> =
                (0..12).map(|at| format!("{}{}", ["a", "b", "c"][at % 3], at / 3)).collect();
            let (rng, mut graph) = (&mut Rng::with_seed(seed), Graph::new(1));
            rng.shuffle(&mut names);
            let atoms: Vec<_> = names.iter().map(|name| graph.atom(name, 0)).collect();
            let (start, bad, guard) =
                (graph.add_state(false), graph.add_state(true), random_function(rng, &mut graph, &atoms));
            graph.add_initial(start);
            graph.add_edge(start, guard, bad);
            let ours = Nfa::new(graph).unwrap().determinise(&limits()).unwrap();

            // A union takes the variable order of its first operand, which accepts nothing.
            Rng::with_seed(order_seed).shuffle(&mut names);
            let mut order = Graph::new(1);
            for name in &names {
                order.atom(name, 0);
            }
            let reordered =
                Nfa::new(order).unwrap().determinise(&limits()).unwrap().union(&ours, &limits()).unwrap();
            assert!(reordered.propositions().iter().map(|(_, name)| name).eq(&names));
            Spec::from(reordered).compile(&limits()).unwrap().to_string()
        };
        let text = text_under(0);
        (1..4).for_each(|order| assert_eq!(text_under(order), text, "seed {seed}"));
        assert_eq!(text.parse::<Automaton>().unwrap().to_string(), text);
    }
}

#[test]
fn shuffled_wires_print_alike_and_linearly() {
    let mut order: Vec<usize> = (0..512).collect();
    let text = compile(&families::wires(order.clone())).to_string();
    Rng::with_seed(1).shuffle(&mut order);
    assert_eq!(compile(&families::wires(order)).to_string(), text);
    assert!(text.len() < 512 * 60, "{}", text.len());
    assert_eq!(text.parse::<Automaton>().unwrap().to_string(), text);
}

#[test]
fn wide_noninterference_fits_a_screen() {
    insta::assert_snapshot!("noninterference", compile(&families::noninterference(1024)));
}

#[test]
fn decomposable_guards_stay_small_where_name_order_is_bad() {
    // Neither fixed order puts i<j> beside o<39 - j>, and the top of the guard is a multiplexer.
    let crossed = |a: &str, b: &str| families::all((0..40).map(|j| format!("({a}{j}_x -> {b}{}_x)", 39 - j)));
    let text =
        compile(&format!("forall x. G((s_x & {}) | (!s_x & {}))", crossed("i", "o"), crossed("j", "p")))
            .to_string();
    assert!(text.len() < 3000, "{text}");
    assert_eq!(text.parse::<Automaton>().unwrap().to_string(), text);
}

#[test]
fn comparators_and_parities_stay_small_in_every_format() {
    let less = (0..48).fold("false".to_owned(), |lower, j| {
        format!("((!a{j}_x & b{j}_x) | ((a{j}_x <-> b{j}_x) & {lower}))")
    });
    let parity = (0..200).map(|j| format!("p{j}_x")).collect::<Vec<_>>().join(" xor ");
    for guard in [less, parity] {
        let automaton = compile(&format!("forall x. G({guard})"));
        for &format in Format::ALL {
            let mut bytes = Vec::new();
            automaton.write(format, &mut bytes, &limits()).unwrap();
            assert!(bytes.len() < 100_000, "{format}: {}", bytes.len());
        }
        assert_eq!(automaton.to_string().parse::<Automaton>().unwrap(), automaton);
    }
}

#[test]
fn a_guard_too_large_to_print_fails_only_the_stable_forms() {
    let automaton =
        compile("forall x, y, z. G(o{0..7}_x = o{0..7}_y | o{0..7}_y = o{0..7}_z | o{0..7}_x = o{0..7}_z)");
    let tight = limits().with(Limit::GuardSize, 10);
    assert_eq!(automaton.fingerprint(&tight).unwrap_err().kind(), ErrorKind::Limit(Limit::GuardSize));
    assert!(automaton.write(Format::Hoa, std::io::sink(), &tight).is_ok());
}

#[test]
fn every_proper_prefix_is_refused() {
    for format in [Format::Text, Format::Json] {
        let text = written(&compile("forall x, y. a_x & G(a_x <-> a_y) & G(\"b é_x\" -> c_y)"), format);
        for (end, _) in text.trim_end().char_indices() {
            assert_eq!(Spec::parse(&text[..end]).expect_err(&text[..end]).kind(), ErrorKind::Input);
        }
    }
}

#[test]
fn edited_and_newer_files_are_refused_with_the_cause() {
    let automaton = compile("forall x, y. a_x & G(a_x <-> a_y)");
    let refusal = |format, old: &str, new: &str| {
        Spec::parse(&written(&automaton, format).replace(old, new)).unwrap_err().to_string()
    };
    for format in [Format::Text, Format::Json] {
        // Another property, the same one written otherwise, and an automaton that is not canonical.
        for (old, new) in
            [("a_0 & a_1", "!a_0 & !a_1"), ("a_0 & a_1", "a_1 & a_0"), ("a_0 = a_1", "a_0 | !a_1")]
        {
            assert!(refusal(format, old, new).contains("edited"));
        }
        assert!(refusal(format, "a_0 = a_1", "a_0 = b_1").contains("`b` is not among"));
    }
    assert!(refusal(Format::Text, "states 3", "states 4").starts_with("line 3"));
    assert!(refusal(Format::Text, "automaton 1", "automaton 2").contains("newer"));
    assert!(refusal(Format::Json, "\"version\": 1", "\"version\": 2, \"more\": 0").contains("newer"));
}

#[test]
fn white_space_and_comments_are_not_edits() {
    let automaton = compile(SAMPLE);
    let text = format!(
        "\u{feff}# reviewed\n{}",
        automaton.to_string().replace("  ->", "\u{a0}\t->").replace('\n', " \r\n")
    );
    assert_eq!(text.trim_end().parse::<Automaton>().unwrap(), automaton);
}

#[test]
fn an_automaton_at_another_arity_loads_as_it_was_saved() {
    let automaton = compile("forall x, y. a_x & G(a_x <-> a_y)");
    for arity in [1, 3] {
        let moved = automaton.with_arity(arity, &limits()).unwrap();
        assert_eq!(moved.to_string().parse::<Automaton>().unwrap(), moved);
    }
}

#[test]
fn automata_are_plain_values() {
    fn is_plain<T: Send + Sync + Eq + std::hash::Hash + Clone + 'static>(value: T) -> bool {
        let copy = value.clone();
        std::thread::spawn(move || copy).join().unwrap() == value
    }
    assert!(is_plain(compile(JOINT)) && is_plain(compile(JOINT).dfa().to_biodivine(&limits()).unwrap()));
}

#[test]
fn a_name_that_would_not_load_is_not_saved() {
    let mut terms = Terms::new();
    let (names, body) = (["e\u{301}"].into_iter().collect(), terms.add(Term::Atom(Prop::new(0), 0)));
    let formula = Formula::new(Quantifier::Forall, vec!["x".into()], names, terms, body).unwrap();
    let automaton = Spec::from(formula).compile(&limits()).unwrap();
    assert!(automaton.to_text(&limits()).unwrap_err().message().contains("NFC"));
    assert!(serde_json::to_string(&automaton).is_err());
}

#[test]
fn a_failed_assertion_shows_the_guards_of_a_small_automaton() {
    assert!(format!("{:?}", compile("forall x, y. G(a_x -> a_y)")).contains("when a_0 = a_1"));
    assert!(format!("{:?}", compile(&families::history(5))).contains("states: 244"));
}
