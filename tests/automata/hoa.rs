//! Which words another tool's automaton accepts.

use ksafe::{ErrorKind, Format, HoaWords, ParseOptions, Result, Spec};

use crate::snapshots::written;
use crate::support::{compile, limits, spec};

/// What Spot's `-B` gives for `X(a_x <-> a_y)`.
const BOUNDED: &str = include_str!("../program/data/accepts-good-words.hoa");

fn read(text: &str, words: HoaWords) -> Result<Spec> {
    Spec::parse_with(text, &ParseOptions::default().with_hoa_words(words), &limits())
}

fn buchi(body: &str) -> String {
    format!("HOA: v1 Start: 0 AP: 2 \"a_x\" \"b_x\" Acceptance: 1 Inf(0) --BODY-- {body} --END--")
}

#[test]
fn the_reading_is_always_told_unless_the_file_is_ours() {
    assert!(
        matches!(spec(BOUNDED).notes(), [note] if note.contains("bad words") && note.contains("HoaWords::Good"))
    );
    assert!(matches!(read(BOUNDED, HoaWords::Good).unwrap().notes(), [note] if note.contains("good words")));
    let policy = compile("forall x. G a_x");
    let ours = read(&written(&policy, Format::Hoa), HoaWords::Good).unwrap();
    assert_eq!((ours.notes(), ours.hoa_words()), (&[][..], None));
    assert_eq!(ours.compile(&limits()).unwrap(), policy);
}

#[test]
fn an_automaton_of_the_good_words_is_its_formula() {
    for (text, formula) in [
        (BOUNDED.to_owned(), "forall x, y. X(a_x <-> a_y)"),
        (buchi("State: 0 {0} [0] 0"), "forall x. G a_x"),
        // A rejecting sink, and a cycle that is marked only once.
        (
            buchi("State: 0 {0} [!0] 0 [0] 1 State: 1 [!0&1] 0 [0|!1] 2 State: 2 [t] 2"),
            "forall x. G(a_x -> X(b_x & !a_x))",
        ),
    ] {
        let automaton = read(&text, HoaWords::Good).unwrap().compile(&limits()).unwrap();
        assert_eq!(automaton, compile(formula), "{text}");
    }
    assert_eq!(read(BOUNDED, HoaWords::Bad).unwrap().compile(&limits()).unwrap(), compile("forall x. false"));
}

#[test]
fn a_reading_that_gives_no_safety_property_is_refused() {
    let eventually = buchi("State: 0 [!0] 0 [0] 1 State: 1 {0} [t] 1");
    let monitor = "HOA: v1 Start: 0 AP: 1 \"a_x\" Acceptance: 0 t --BODY-- State: 0 [0] 0 --END--";
    for (text, words) in [(&eventually[..], HoaWords::Good), (monitor, HoaWords::Bad)] {
        let error = read(text, words).unwrap_err();
        assert!(error.kind() == ErrorKind::Unsupported && error.message().contains("safety"), "{error}");
    }
}

#[test]
fn a_marked_state_may_cover_the_letters_with_several_loops() {
    assert!(Spec::parse(&buchi("State: 0 {0} [0 | !1] 0 [!0 & 1] 0")).is_ok());
    assert!(
        Spec::parse(&buchi("State: 0 {0} [0 | !1] 0 [!0 & !1] 0"))
            .unwrap_err()
            .message()
            .contains("every letter")
    );
}
