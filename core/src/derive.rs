//! Derived signals: what a formula remembers of one trace, computed beside that trace.
//!
//! The automaton of `stable(v)` has a state for each value of `v`, though its truth at a step is easy to
//! compute from the trace. So each greatest subterm that looks back, never ahead, and at one trace only
//! becomes a fresh proposition. Traces that are extended by the true values of those propositions satisfy
//! the new formula exactly when they satisfy the old one.
//!
//! The new formula does not know how its propositions hang together. So its bad prefixes are bad for the
//! old one too, but it may see only later that no way out is left.

use rustc_hash::FxHashMap;

use crate::{
    Connectives, Formula, Lowering, Prop, Propositions, Tense, Term, TermId, Terms, has_bit, set_bit,
};

/// A gate's number, doubled, and 1 if it is negated.
type Wire = usize;

#[derive(Clone, Debug)]
enum Gate {
    Input(Prop),
    All(Vec<Wire>),
    Choice([Wire; 3]),
    /// The wire's value at the step before, and false at the first step.
    Delayed(Wire),
}

#[derive(Default)]
struct Gates(Vec<Gate>);

impl Gates {
    fn push(&mut self, gate: Gate) -> Wire {
        self.0.push(gate);
        2 * (self.0.len() - 1)
    }
}

impl Connectives for Gates {
    type Formula = Wire;

    fn constant(&mut self, value: bool) -> Wire {
        self.and(&[]) ^ usize::from(!value)
    }

    fn atom(&mut self, prop: Prop, _: usize) -> Wire {
        self.push(Gate::Input(prop))
    }

    fn not(&mut self, a: Wire) -> Wire {
        a ^ 1
    }

    fn and(&mut self, all: &[Wire]) -> Wire {
        self.push(Gate::All(all.to_vec()))
    }

    fn xor(&mut self, a: Wire, b: Wire) -> Wire {
        self.ite(a, b ^ 1, b)
    }

    fn ite(&mut self, test: Wire, then: Wire, otherwise: Wire) -> Wire {
        self.push(Gate::Choice([test, then, otherwise]))
    }

    fn next(&mut self, _: Wire) -> Wire {
        unreachable!("a derived signal does not look ahead")
    }

    fn until(&mut self, _: bool, _: Wire, _: Wire) -> Wire {
        unreachable!("a derived signal does not look ahead")
    }

    fn previous(&mut self, a: Wire) -> Wire {
        self.push(Gate::Delayed(a))
    }

    fn since(&mut self, hold: Wire, goal: Wire) -> Wire {
        let (place, earlier) = (self.0.len(), self.previous(0));
        let going_on = self.and(&[hold, earlier]);
        let since = self.and(&[goal ^ 1, going_on ^ 1]) ^ 1;
        self.0[place] = Gate::Delayed(since);
        since
    }
}

/// What a term mentions.
#[derive(Clone, Copy, Default)]
struct Reach {
    trace: Option<usize>,
    /// Another trace, or the future.
    more: bool,
    past: bool,
}

impl Reach {
    fn of_each(terms: &Terms) -> Vec<Self> {
        let mut all: Vec<Self> = Vec::with_capacity(terms.len());
        for (_, term) in terms.iter() {
            let own = Self {
                trace: if let Term::Atom(_, trace) = *term { Some(trace) } else { None },
                more: term.tense() == Tense::Future,
                past: term.tense() == Tense::Past,
            };
            all.push(term.operands().map(|operand| all[operand.index()]).fold(own, |a, b| Self {
                trace: a.trace.or(b.trace),
                more: a.more || b.more || a.trace.zip(b.trace).is_some_and(|(a, b)| a != b),
                past: a.past || b.past,
            }));
        }
        all
    }

    /// The trace, if the term can be a derived signal.
    fn derivable(self) -> Option<usize> {
        self.trace.filter(|_| self.past && !self.more)
    }
}

/// A formula with derived signals in place of its memory, and the means to compute them.
#[derive(Clone, Debug)]
pub struct DerivedSignals {
    formula: Formula,
    given: usize,
    gates: Vec<Gate>,
    outputs: Vec<Wire>,
}

/// What the derived signals remember of one trace. The default is that of a trace without steps.
#[derive(Clone, Debug, Default)]
pub struct Recollection {
    before: Vec<bool>,
    now: Vec<bool>,
}

impl DerivedSignals {
    /// `None` if the formula has nothing to derive.
    pub fn of(formula: &Formula) -> Option<Self> {
        let (terms, reach) = (formula.terms(), Reach::of_each(formula.terms()));
        let mut needed = vec![false; terms.len()];
        needed[formula.body().index()] = true;
        for (id, term) in terms.iter().rev() {
            if needed[id.index()] && reach[id.index()].derivable().is_none() {
                term.operands().for_each(|operand| needed[operand.index()] = true);
            }
        }
        // The same term on two traces is one signal.
        let (mut on_first, mut renamed) = (terms.clone(), FxHashMap::default());
        let mut propositions = formula.propositions().clone();
        let (mut signals, mut definitions) = (FxHashMap::<TermId, Prop>::default(), Vec::new());
        let (mut rest, mut copies) = (Terms::new(), FxHashMap::default());
        for (id, term) in terms.iter().filter(|(id, _)| needed[id.index()]) {
            let copy = match reach[id.index()].derivable() {
                Some(trace) => {
                    let definition = on_first.rename(id, &vec![0; formula.arity()], &mut renamed);
                    let signal = signals.entry(definition).or_insert_with(|| {
                        definitions.push(definition);
                        fresh(&mut propositions, definitions.len())
                    });
                    Term::Atom(*signal, trace)
                }
                None => term.map(|operand| copies[&operand]),
            };
            copies.insert(id, rest.add(copy));
        }
        if definitions.is_empty() {
            return None;
        }
        let mut lowering = Lowering::new(&on_first, Gates::default());
        let outputs = definitions.into_iter().map(|definition| lowering.lower(definition)).collect();
        let (traces, body) = (formula.traces().to_vec(), copies[&formula.body()]);
        Some(Self {
            given: formula.propositions().len(),
            formula: Formula::new(formula.quantifier(), traces, propositions, rest, body).ok()?,
            gates: lowering.finish().0,
            outputs,
        })
    }

    /// The new formula. Its propositions are those of the old one, in their order, and then the signals.
    pub fn formula(&self) -> &Formula {
        &self.formula
    }

    /// Adds the signals to a trace's next step, which is a bit set over the old formula's propositions.
    pub fn extend(&self, recollection: &mut Recollection, step: &mut Vec<u64>) {
        let Recollection { before, now } = recollection;
        std::mem::swap(before, now);
        now.clear();
        let value = |values: &[bool], wire: Wire| values[wire / 2] != (wire % 2 == 1);
        for gate in &self.gates {
            now.push(match *gate {
                Gate::Input(prop) => has_bit(step, prop),
                Gate::All(ref all) => all.iter().all(|&wire| value(now, wire)),
                Gate::Choice([test, then, otherwise]) => {
                    value(now, if value(now, test) { then } else { otherwise })
                }
                Gate::Delayed(wire) => !before.is_empty() && value(before, wire),
            });
        }
        step.resize(self.formula.propositions().len().div_ceil(64), 0);
        for (number, &wire) in self.outputs.iter().enumerate() {
            set_bit(step, Prop::new(self.given + number), value(now, wire));
        }
    }
}

fn fresh(propositions: &mut Propositions, number: usize) -> Prop {
    let mut name = format!("(derived {number})");
    while propositions.get(&name).is_some() {
        name.push('\'');
    }
    propositions.add(&name)
}
