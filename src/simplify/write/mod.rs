//! Formulas while they are being worked on, and their text in the native dialect.
//!
//! A formula is a term over single bits, so that it can go to the solvers as it is. Buses, numbers and
//! bounded operators exist only in its [`shape`], which is worked out when it is measured or printed.

mod buses;
mod policy;
mod shape;
mod spelling;

use std::rc::Rc;

use buses::Fact;
use ksafe_core::{Formula, Prop, Propositions, Quantifier, Result, Term, TermId, Terms, deep};
pub(super) use policy::{Draft, variables};
use rustc_hash::{FxHashMap, FxHashSet};
use shape::Shape;
pub(super) use shape::{Axis, Window};
pub(super) use spelling::{Spelling, size_of_text};

/// The terms of one search.
pub(super) struct Pool {
    pub terms: Terms,
    pub propositions: Propositions,
    /// The terms that are written in a given way, such as `a_x < 5` or `busy(x)`, and never taken apart.
    spellings: FxHashMap<TermId, Spelling>,
    shapes: FxHashMap<TermId, (Rc<Shape>, u64)>,
}

impl Pool {
    pub fn new(terms: Terms, propositions: Propositions) -> Self {
        Self { terms, propositions, spellings: FxHashMap::default(), shapes: FxHashMap::default() }
    }

    pub fn add(&mut self, term: Term) -> TermId {
        self.terms.add(term)
    }

    /// Gives a term its text, unless it has one.
    pub fn spell(&mut self, term: TermId, spelling: Spelling) {
        self.spellings.entry(term).or_insert(spelling);
        self.shapes.remove(&term);
    }

    /// Keeps the text that an author gave a term and its negation. Single bits are written our own way, so
    /// that they can join a bus, unless the text names a definition.
    pub fn spell_written(&mut self, term: TermId, spelling: Spelling, negation: Option<Spelling>) {
        let is_of_bits = [true, false].into_iter().any(|value| self.fact(term, value).is_some());
        if self.value(term).is_some()
            || is_of_bits && spelling.traces().count() == 2 && spelling.size() == 3 && spelling.is_comparison
        {
            return;
        }
        if let Some(negation) = negation {
            let opposite =
                if let Term::Not(inner) = self.terms[term] { inner } else { self.add(Term::Not(term)) };
            if self.atom(opposite).is_none() {
                self.spell(opposite, negation);
            }
        }
        if self.atom(term).is_none() || !spelling.is_comparison {
            self.spell(term, spelling);
        }
    }

    /// Copies the body of a formula.
    pub fn import(&mut self, formula: &Formula) -> TermId {
        let mut copies = FxHashMap::default();
        for id in formula.terms().cone(formula.body()) {
            let copy = match formula.terms()[id] {
                Term::Atom(prop, trace) => {
                    Term::Atom(self.propositions.add(formula.propositions().name(prop)), trace)
                }
                ref other => other.map(|operand| copies[&operand]),
            };
            copies.insert(id, self.add(copy));
        }
        copies[&formula.body()]
    }

    /// The rules that a body is the conjunction of. What speaks only of single bits stays together.
    pub fn conjuncts(&mut self, body: TermId) -> Vec<TermId> {
        let (bits, others): (Vec<_>, Vec<_>) =
            self.operands_of(true, body).into_iter().partition(|&operand| self.fact(operand, true).is_some());
        let bits = (!bits.is_empty() || others.is_empty()).then(|| self.join(true, bits));
        bits.into_iter().chain(others).collect()
    }

    /// The term with its traces numbered as they are first met. Comparisons of two traces say nothing of
    /// their order, and so come last.
    pub fn by_first_mention(&mut self, root: TermId, arity: usize) -> TermId {
        let (mut todo, mut seen, mut met) = (vec![root], FxHashSet::default(), [Vec::new(), Vec::new()]);
        while let Some(id) = todo.pop() {
            match [true, false].into_iter().find_map(|value| self.fact(id, value)) {
                _ if !seen.insert(id) => {}
                Some(Fact::Same(a, b)) => met[usize::from(a.0 == b.0)].extend([a.1, b.1]),
                Some(Fact::Value(atom, _)) => met[0].push(atom.1),
                None => match self.spellings.get(&id) {
                    Some(spelling) => met[0].extend(spelling.traces()),
                    None => todo.extend(self.terms[id].operands().rev()),
                },
            }
        }
        let met = met.concat();
        let mut order: Vec<usize> = (0..arity).collect();
        order.sort_by_key(|trace| met.iter().position(|other| other == trace).unwrap_or(usize::MAX));
        let mut images = vec![0; arity];
        order.into_iter().enumerate().for_each(|(image, trace)| images[trace] = image);
        self.renamed(root, &images)
    }

    /// The operator of a term, unless the term has a text of its own.
    pub fn open(&self, term: TermId) -> Option<&Term> {
        (!self.spellings.contains_key(&term)).then(|| &self.terms[term])
    }

    pub fn constant(&mut self, value: bool) -> TermId {
        self.add(Term::Const(value))
    }

    pub fn value(&self, term: TermId) -> Option<bool> {
        if let Term::Const(value) = self.terms[term] { Some(value) } else { None }
    }

    pub fn not(&mut self, term: TermId) -> TermId {
        match (self.terms[term].clone(), self.open(term).is_some()) {
            (Term::Const(value), _) => self.constant(!value),
            (Term::Not(inner), is_open) if is_open || self.open(inner).is_none() => inner,
            (Term::Iff(a, b), true) => self.add(Term::Xor(a, b)),
            (Term::Xor(a, b), true) => self.add(Term::Iff(a, b)),
            _ => self.add(Term::Not(term)),
        }
    }

    /// The conjunction, or else the disjunction, without constants and repetitions.
    pub fn join(&mut self, is_and: bool, operands: impl IntoIterator<Item = TermId>) -> TermId {
        let mut seen = FxHashSet::default();
        let mut operands: Vec<TermId> = operands.into_iter().collect();
        operands.retain(|&operand| self.value(operand) != Some(is_and) && seen.insert(operand));
        match operands[..] {
            _ if operands.iter().any(|&operand| self.value(operand).is_some()) => self.constant(!is_and),
            [] => self.constant(is_and),
            [only] => only,
            _ if is_and => self.add(Term::And(operands.into())),
            _ => self.add(Term::Or(operands.into())),
        }
    }

    /// Like [`add`](Self::add), but with constant operands worked out.
    pub fn folded(&mut self, term: Term) -> TermId {
        use Term::*;
        let value = |place| term.operands().nth(place).and_then(|operand| self.value(operand));
        let values = (value(0), value(1));
        let simpler = match (&term, values) {
            (&Not(a), _) => return self.not(a),
            (And(all), _) => return self.join(true, all.iter().copied()),
            (Or(all), _) => return self.join(false, all.iter().copied()),
            (&Ite(_, then, otherwise), (Some(test), _)) => return if test { then } else { otherwise },
            (&(Next(a) | Finally(a) | Globally(a) | Once(a) | Historically(a)), (Some(_), _))
            | (&Previous(a), (Some(false), _))
            | (&WeakPrevious(a), (Some(true), _))
            | (&(Iff(_, a) | Implies(_, a) | Release(_, a) | StrongRelease(_, a)), (Some(true), _))
            | (&(Xor(_, a) | Until(_, a) | WeakUntil(_, a) | Since(_, a)), (Some(false), _))
            | (&(Iff(a, _) | Implies(_, a) | WeakUntil(_, a)), (_, Some(true)))
            | (&(Xor(a, _) | StrongRelease(_, a)), (_, Some(false)))
            | (&(Until(_, a) | Release(_, a) | Since(_, a) | Trigger(_, a)), (_, Some(_)))
            | (&(WeakUntil(a, _) | Trigger(_, a)), (Some(true), _))
            | (&StrongRelease(a, _), (Some(false), _)) => return a,
            (&(Iff(_, a) | Implies(a, _)), (Some(false), _))
            | (&Xor(_, a), (Some(true), _))
            | (&(Iff(a, _) | Implies(a, _)), (_, Some(false)))
            | (&Xor(a, _), (_, Some(true))) => return self.not(a),
            (&(Iff(a, b) | Implies(a, b)), _) if a == b => Const(true),
            (&Xor(a, b), _) if a == b => Const(false),
            (&WeakUntil(a, _), (_, Some(false))) | (&Release(_, a), (Some(false), _)) => Globally(a),
            (&Until(_, a), (Some(true), _)) | (&StrongRelease(a, _), (_, Some(true))) => Finally(a),
            (&Since(_, a), (Some(true), _)) => Once(a),
            (&Trigger(_, a), (Some(false), _)) => Historically(a),
            _ => term,
        };
        self.add(simpler)
    }

    /// A disjunction with its negative operands as a premise, unless that is longer.
    pub fn as_implication(&mut self, term: TermId) -> TermId {
        let Some(Term::Or(_)) = self.open(term) else { return term };
        let is_negative = |&operand: &TermId| matches!(self.terms[operand], Term::Not(_) | Term::Xor(..));
        let (mut negative, mut positive): (Vec<_>, Vec<_>) =
            self.operands_of(false, term).into_iter().partition(is_negative);
        if positive.is_empty() {
            positive.extend(negative.pop());
        }
        let premises: Vec<TermId> = negative.into_iter().map(|operand| self.not(operand)).collect();
        let (premise, conclusion) = (self.join(true, premises), self.join(false, positive));
        let implication = self.folded(Term::Implies(premise, conclusion));
        self.shortest([implication, term])
    }

    /// The first of the shortest.
    pub fn shortest<const N: usize>(&mut self, terms: [TermId; N]) -> TermId {
        terms.into_iter().min_by_key(|&term| self.size(term)).unwrap_or(terms[0])
    }

    /// `term` with all that `done` maps replaced. Terms with a text of their own are only replaced whole.
    pub fn replaced(&mut self, term: TermId, done: &mut FxHashMap<TermId, TermId>) -> TermId {
        if let Some(&known) = done.get(&term) {
            return known;
        }
        let Some(old) = self.open(term).cloned() else { return term };
        let new = deep(|| old.map(|operand| self.replaced(operand, done)));
        let copy = if new == old { term } else { self.folded(new) };
        done.insert(term, copy);
        copy
    }

    /// The terms that `root` is written with, itself included, operands first.
    pub fn parts(&self, root: TermId) -> Vec<TermId> {
        let (mut seen, mut todo) = (FxHashSet::from_iter([root]), vec![root]);
        while let Some(id) = todo.pop() {
            todo.extend(self.open(id).into_iter().flat_map(Term::operands).filter(|&id| seen.insert(id)));
        }
        let mut parts: Vec<TermId> = seen.into_iter().collect();
        parts.sort_unstable();
        parts
    }

    /// `root` with each trace replaced by its image.
    pub fn renamed(&mut self, root: TermId, images: &[usize]) -> TermId {
        if images.iter().copied().eq(0..images.len()) {
            return root;
        }
        let (mut done, mut inside) = (FxHashMap::default(), FxHashMap::default());
        for part in self.parts(root) {
            if let Some(spelling) = self.spellings.get(&part).map(|spelling| spelling.renamed(images)) {
                let copy = self.terms.rename(part, images, &mut inside);
                self.spell(copy, spelling);
                done.insert(part, copy);
            } else if let Term::Atom(prop, trace) = self.terms[part] {
                done.insert(part, self.add(Term::Atom(prop, images[trace])));
            }
        }
        self.replaced(root, &mut done)
    }

    /// The atoms below a term, as far down as they are.
    pub fn atoms(&self, root: TermId) -> impl Iterator<Item = (Prop, usize)> {
        self.terms.cone(root).into_iter().filter_map(|id| self.atom(id))
    }

    fn atom(&self, term: TermId) -> Option<(Prop, usize)> {
        if let Term::Atom(prop, trace) = self.terms[term] { Some((prop, trace)) } else { None }
    }

    /// The traces that a term or its text mentions, in order.
    pub fn traces(&self, root: TermId) -> Vec<usize> {
        let spelled = self.parts(root).into_iter().filter_map(|part| self.spellings.get(&part));
        let mut traces: Vec<usize> =
            self.atoms(root).map(|atom| atom.1).chain(spelled.flat_map(Spelling::traces)).collect();
        traces.sort_unstable();
        traces.dedup();
        traces
    }

    /// That all tuples of `arity` traces satisfy all of `bodies`, over only the propositions in them.
    pub fn formula(&mut self, bodies: &[TermId], arity: usize) -> Result<Formula> {
        let (body, mut own) = (self.add(Term::And(bodies.into())), Propositions::new());
        let (terms, body) =
            self.terms.extract(body, |prop, trace| Term::Atom(own.add(self.propositions.name(prop)), trace));
        Formula::new(Quantifier::Forall, variables(arity.max(1)), own, terms, body)
    }
}
