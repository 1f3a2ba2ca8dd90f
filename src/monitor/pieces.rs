//! Compiles a policy for monitoring: as one automaton if that is small, and else as one for each conjunct.

use ksafe_core::{
    DerivedSignals, ErrorKind, Formula, Heuristic, Limit, Limits, Note, Premises, Propositions, Quantifier,
    Result, Term, TermId,
};
use rustc_hash::FxHashSet;

use super::coverage::rules_of;
use crate::{Automaton, CompileOptions, Compiled, Spec};

/// The room for the automaton of a policy that could be taken apart. It is filled within some hundredths of a second,
/// and past it the product mostly grows by a factor with each rule.
const SMALL: [(Limit, u64); 2] = [(Limit::Nodes, 100_000), (Limit::States, 300)];

/// The room for an automaton that derived signals could shrink. They may delay a report, so it gets more.
const EXACT: [(Limit, u64); 2] = [(Limit::Nodes, 300_000), (Limit::States, 1000)];

/// Each lane stores the traces once more, so a rule with more conjuncts has several in a lane.
const MOST_LANES_PER_RULE: usize = 64;

/// A part of a policy, compiled.
pub(super) struct Piece {
    /// The number of its rule, and its formula, unless it is the whole policy.
    pub part: Option<(usize, Formula)>,
    pub derived: Option<DerivedSignals>,
    pub automaton: Automaton,
    /// Whether traces satisfy the part for as long as they keep its automaton from accepting.
    pub is_exact: bool,
}

impl Piece {
    pub fn whole(automaton: Automaton) -> Self {
        Self { part: None, derived: None, automaton, is_exact: true }
    }

    /// The propositions of a log that it needs.
    pub fn needs(&self) -> &Propositions {
        self.part
            .as_ref()
            .filter(|_| self.derived.is_some())
            .map_or(self.automaton.propositions(), |(_, formula)| formula.propositions())
    }
}

/// The conjuncts of a formula, also under `G`. Those that look at one step only stay together.
fn conjuncts(formula: &Formula) -> Vec<Formula> {
    let (mut premises, terms) = (Premises::new(formula), formula.terms());
    let mut temporal = Vec::with_capacity(terms.len());
    for (_, term) in terms.iter() {
        temporal.push(term.is_temporal() || term.operands().any(|operand| temporal[operand.index()]));
    }
    let (mut todo, mut seen, mut found) = (vec![(formula.body(), false)], FxHashSet::default(), Vec::new());
    while let Some((id, always)) = todo.pop() {
        match terms[id] {
            _ if !seen.insert((id, always)) => {}
            Term::And(ref all) if temporal[id.index()] => {
                todo.extend(all.iter().rev().map(|&one| (one, always)))
            }
            Term::Globally(operand) => todo.push((operand, true)),
            _ => found.push(if always { premises.add(Term::Globally(id)) } else { id }),
        }
    }
    let together = |chunk: &[TermId]| {
        let body = if let [only] = *chunk { only } else { premises.add(Term::And(chunk.into())) };
        premises.formula(Quantifier::Forall, body)
    };
    found.chunks(found.len().div_ceil(MOST_LANES_PER_RULE).max(1)).map(together).collect()
}

/// Compiles a policy for sets of `arity` traces, or else of the minimal number. `notes` gets what it misses.
pub(super) fn pieces(
    spec: &Spec,
    arity: Option<usize>,
    notes: &mut Vec<Note>,
    limits: &Limits,
) -> Result<Vec<Piece>> {
    let options =
        arity.into_iter().fold(CompileOptions::default(), CompileOptions::with_arity).with_closure(true);
    let is_universal = spec.formula().is_some_and(|formula| formula.quantifier() == Quantifier::Forall);
    let of_rule = |(rule, (_, formula))| conjuncts(formula).into_iter().map(move |part| (rule, part));
    let parts: Vec<(usize, Formula)> =
        rules_of(spec).filter(|_| is_universal).enumerate().flat_map(of_rule).collect();
    let whole = match parts.len() {
        0 | 1 if !is_universal || spec.derive_signals().is_none() => {
            Some(spec.compile_with(&options, limits)?)
        }
        count if count == 1 || !limits.uses(Heuristic::WHOLE_AUTOMATON) => None,
        _ => limits.attempt(SMALL, |small| spec.compile_with(&options, small))?,
    };
    if let Some(Compiled { automaton, warning, .. }) = whole {
        notes.extend(warning);
        return Ok(vec![Piece::whole(automaton)]);
    }
    limits.tell(|| format!("monitor: {} parts run side by side", parts.len()));
    let (is_alone, rules) = (parts.len() == 1, spec.rules());
    let mut pieces = Vec::new();
    for part in parts {
        let (piece, warning) = piece(part, arity, is_alone, limits)?;
        let rule = piece.part.as_ref().and_then(|(rule, _)| rules.get(*rule));
        let warning =
            warning.map(|warning| rule.map_or(warning.clone(), |rule| format!("{rule}: {warning}")).into());
        notes.extend(warning.filter(|warning| !notes.contains(warning)));
        pieces.push(piece);
    }
    Ok(pieces)
}

fn piece(
    (rule, formula): (usize, Formula),
    arity: Option<usize>,
    is_alone: bool,
    limits: &Limits,
) -> Result<(Piece, Option<String>)> {
    let compile = |formula: &Formula, limits: &Limits| {
        let spec = Spec::from(formula.clone());
        let most =
            arity.into_iter().fold(CompileOptions::default(), CompileOptions::with_arity).with_closure(true);
        match spec.compile(limits) {
            Ok(automaton)
                if arity.is_none_or(|arity| {
                    arity == automaton.arity() || arity > automaton.arity() && !is_alone
                }) =>
            {
                Ok((automaton, None))
            }
            Err(error) if error.kind() != ErrorKind::NotSafety => Err(error),
            _ => spec.compile_with(&most, limits).map(|compiled| (compiled.automaton, compiled.warning)),
        }
    };
    let derived = DerivedSignals::of(&formula);
    let exact = match derived {
        None => Some(compile(&formula, limits)?),
        Some(_) => limits.attempt(EXACT, |small| compile(&formula, small))?,
    };
    let derived = derived.filter(|_| exact.is_none());
    let (automaton, warning) = match exact {
        Some(exact) => exact,
        None => compile(derived.as_ref().map_or(&formula, DerivedSignals::formula), limits)?,
    };
    let together =
        if is_alone { "" } else { "\nThe policy is large, so this part is judged apart from the others." };
    let is_exact = warning.is_none() && derived.is_none();
    Ok((
        Piece { part: Some((rule, formula)), derived, automaton, is_exact },
        warning.map(|warning| format!("{warning}{together}")),
    ))
}
