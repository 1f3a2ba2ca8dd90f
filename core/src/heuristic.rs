//! The shortcuts that change speed and nothing else.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result};

/// A shortcut that changes how fast an answer comes, or which of several witnesses is shown, and never
/// the answer. [`Limits::without`](crate::Limits::without) switches one off, to find out what it does
/// to your input.
///
/// It displays as its name, and parses from it. Which shortcuts there are may change between releases.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Heuristic(u8);

macro_rules! heuristics {
    ($($constant:ident $name:literal $what:literal,)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms, reason = "named as the constants")]
        enum Number { $($constant,)* }

        const WORDS: &[(&str, &str)] = &[$(($name, $what),)*];

        impl Heuristic {
            $(#[doc(hidden)] pub const $constant: Self = Self(Number::$constant as u8);)*
        }
    };
}

heuristics! {
    // Compiling.
    CLUSTERED_ORDER "clustered-order" "order the propositions by the subformulas that relate them",
    WIDE_LAYERS "wide-layers" "decide at once on all propositions that occur in the same guards",
    JOIN_MANY "join-many" "translate many conjuncts as one formula",
    JOINT_TRANSLATION "joint-translation" "translate all conjuncts at once, merging equal obligations",
    PARTS_FIRST "parts-first" "try the conjuncts one by one in little room, before all at once",
    REORDER_LAYERS "reorder-layers" "start again under an order that suits the rules of a large policy",
    ARITY_WITNESS "arity-witness" "see from one violation that no trace can be spared",
    REPEAT_INVARIANTS "repeat-invariants" "cut each conjunct down by the invariants first",
    CLOSED_ALREADY "closed-already" "see by three trace maps that no map adds anything",
    ONE_TRACE "one-trace" "see first whether any single trace satisfies the formula",
    SAFETY_ALONE "safety-alone" "see whether each conjunct is safety before any trace map",
    QUICK_REFUTATION "quick-refutation" "look for a short proof that a formula is not safety",

    // Comparing, and judging sets of traces.
    GUESS_EXTENSIONS "guess-extensions" "try three simple ways to continue the traces",
    SHORT_LASSOS "short-lassos" "look for short lassos with a SAT solver",
    EARLY_AUTOMATON "early-automaton" "try a small automaton before unrolling a formula far",
    COMPILE_TO_COMPARE "compile-to-compare" "compile what is compared with a large automaton",

    // Checking circuits.
    FEWER_COPIES "fewer-copies" "check at the minimal arity where that is cheap to find",
    RULE_BY_RULE "rule-by-rule" "prove each rule of a policy alone, with the copies merged by its own assumptions",
    FINITE_RUNS "finite-runs" "look for no loop where holding the inputs completes every witness",
    MERGE_INPUTS "merge-inputs" "make inputs that are assumed equal one input",
    MERGE_LATCHES "merge-latches" "make latches that compute the same function one latch",
    INDUCT_EQUALITIES "induct-equalities" "give the prover the equalities of latches that are inductive",
    STORE_DIFFERENCES "store-differences" "give the prover the second copy of each latch as its difference from the first",
    COUNT_ROUNDS "count-rounds" "prove liveness without saving the state, by rounds or by fair cycles",
    TIDY_WITNESS "tidy-witness" "make the runs of a witness as plain and as alike as they can be",

    // Computing assumptions.
    PROVE_FIRST "prove-first" "try to prove that nothing needs to be assumed",
    REACHABLE_STATES "reachable-states" "also try to merge only the states that a design can reach",
    FOLLOW_SETS "follow-sets" "also try to follow the sets of states that the inputs can lead to",

    // Monitoring.
    BASELINE_STATE "baseline-state" "keep no tuples that are in the weakest state of their step",
    COHORTS "cohorts" "keep a baseline state for each group of traces that stay related",
    WHOLE_AUTOMATON "whole-automaton" "monitor with one automaton for all rules where that is small",
    COMMON_ESCAPE "common-escape" "see from one letter that rules never fail only together",
    PARTNER_KEYS "partner-keys" "look a trace's partners up by the bits that they must share",
    WORD_STEPS "word-steps" "step over up to 64 propositions at once where the traces agree",

    // Learning.
    LEARN_RULES "learn-rules" "learn a policy rule by rule, for as long as its rules are few",
    GALLOP "gallop" "look for a wrong edge just after the last one first",
    REORDER_COUNTEREXAMPLES "reorder-counterexamples" "learn from other orders of a counterexample's traces",
    KEEP_COUNTEREXAMPLES "keep-counterexamples" "learn from the old counterexamples again at a higher arity",
}

const _: () = assert!(WORDS.len() <= u64::BITS as usize, "a set of heuristics is one word");

impl Heuristic {
    /// All of them.
    pub fn all() -> impl ExactSizeIterator<Item = Self> + Clone {
        (0..WORDS.len() as u8).map(Self)
    }

    /// What it does, in a few words.
    pub fn purpose(self) -> &'static str {
        WORDS[usize::from(self.0)].1
    }

    pub(crate) fn bit(self) -> u64 {
        1 << self.0
    }
}

impl fmt::Display for Heuristic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(WORDS[usize::from(self.0)].0)
    }
}

impl FromStr for Heuristic {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found = Self::all().find(|heuristic| heuristic.to_string() == name);
        found.ok_or_else(|| Error::input(format!("there is no heuristic named {name:?}")))
    }
}
