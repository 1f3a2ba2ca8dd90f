//! The minimal bad prefixes: sets of traces that are bad, though no shorter and no smaller set is.
//!
//! A tuple is bad for the first time when it enters the violation. Its set has a smaller bad one exactly if some
//! trace of it differs from all of k - 1 others, repeats allowed, that are bad together. So take the tuples whose
//! first k - 1 traces are bad and all differ from the last; the closure under trace maps then finds every way
//! to draw such a tuple from a given one. What is drawn from a tuple that is bad for the first time was not bad
//! before either, so everything is cut off after the violation, which keeps the closure small.

use ksafe_core::{Limits, Propositions, Result};

use super::canonical::lowered;
use super::operations::admit_arity;
use crate::dfa::Dfa;
use crate::logic::{Expr, Logic, Reading};
use crate::machine::{Language, close};
use crate::translate::Translator;

/// The two traces agree for ever on all propositions.
fn never_differ(logic: &mut Logic, traces: [usize; 2]) -> Expr {
    let props: Vec<_> = logic.propositions.iter().map(|(prop, _)| prop).collect();
    let agree = |prop| {
        let [a, b] = traces.map(|trace| logic.atom(prop, trace));
        !logic.xor(a, b)
    };
    let agreements: Vec<Expr> = props.into_iter().map(agree).collect();
    let now = logic.and(agreements);
    logic.globally(now)
}

impl Dfa {
    /// The minimal automaton of the minimal bad prefixes of a tight and permutation-complete automaton.
    /// Traces are told apart by its propositions and by `more`.
    #[doc(hidden)]
    pub fn minimal_prefixes(&self, more: &Propositions, limits: &Limits) -> Result<Self> {
        let (mut logic, arity, last) = (Logic::new(), self.arity(), self.arity() - 1);
        admit_arity(arity, limits)?;
        let mut roots = vec![logic.add_dfa(self, Reading::Language)];
        more.iter().for_each(|(_, name)| _ = logic.propositions.add(name));
        roots.extend((0..last).map(|trace| never_differ(&mut logic, [trace, last])));
        Translator::run(&logic, &roots, arity, &limits.started(), |translator| {
            let bad = translator.determinise(roots[0])?;
            let mut minimal = bad.clone().at_first_mark(translator.alphabet)?;
            if arity > 1 {
                let mut smaller = lowered(translator.alphabet, &bad, arity, last)?;
                smaller = smaller
                    .product(&minimal, translator.alphabet, |a, b| a && b)?
                    .minimised(translator.alphabet)?;
                for &alike in &roots[1..] {
                    let differ = translator.bad_prefixes(alike)?;
                    smaller = smaller
                        .product(&differ, translator.alphabet, |a, b| a && b)?
                        .minimised(translator.alphabet)?;
                }
                let smaller =
                    close(&mut (Language::Finite, &mut *translator.alphabet), smaller, arity, arity)?;
                minimal = minimal
                    .product(&smaller, translator.alphabet, |a, b| a && !b)?
                    .minimised(translator.alphabet)?;
            }
            Ok(Self::export(translator.alphabet, minimal, arity)
                .without_unused_propositions()
                .stably_numbered())
        })
    }
}
