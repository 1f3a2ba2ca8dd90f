//! The body of a formula, or its negation, in negation normal form over the gates of a circuit.

use ksafe_circuit::{Aig, Lit};
use ksafe_core::{Connectives, Formula, Lowering, Prop};

/// An obligation's position in [`Obligations::all`]. Operands come first.
pub(super) type Id = usize;

/// What an obligation asks for.
#[derive(Clone, Debug)]
pub(super) enum Demand {
    /// A condition on the present step.
    Now(Lit),
    All(Vec<Id>),
    Any(Vec<Id>),
    Next(Id),
    Until(Id, Id),
    Release(Id, Id),
}

/// Something that a run may have to satisfy from some step on.
#[derive(Clone, Debug)]
pub(super) struct Obligation {
    pub demand: Demand,
    /// A condition on the present step without which it cannot hold.
    pub necessary: Lit,
    /// If the inputs decide it: its value at all later steps when they keep their present values.
    pub held: Option<Lit>,
    /// Whether it is a condition that stays true when they do.
    pub lasts: bool,
}

pub(super) struct Obligations {
    pub all: Vec<Obligation>,
    pub root: Id,
}

const FALSE: Id = 0;
const TRUE: Id = 1;

struct Builder<'a> {
    aig: &'a mut Aig,
    atom: &'a dyn Fn(Prop, usize) -> (Lit, bool),
    all: Vec<Obligation>,
    /// That each guess of a formula's present truth is right, at every step.
    right_guesses: Vec<Id>,
}

impl Obligations {
    /// `atom` gives a signal's gate, and whether it is computed from inputs alone.
    pub fn new(
        formula: &Formula,
        negate: bool,
        aig: &mut Aig,
        atom: impl Fn(Prop, usize) -> (Lit, bool),
    ) -> Self {
        let mut builder = Builder { aig, atom: &atom, all: Vec::new(), right_guesses: Vec::new() };
        builder.now(Lit::FALSE, true);
        builder.now(Lit::TRUE, true);
        let mut lowering = Lowering::new(formula.terms(), builder);
        let root = lowering.lower(formula.body())[usize::from(negate)];
        let mut builder = lowering.finish();
        let demands = [vec![root], std::mem::take(&mut builder.right_guesses)].concat();
        let root = builder.junction(demands, false);
        Self { all: builder.all, root }
    }

    /// The gate, if the obligation is a condition on the present step.
    pub fn condition(&self, id: Id) -> Option<Lit> {
        condition(&self.all[id])
    }
}

fn condition(obligation: &Obligation) -> Option<Lit> {
    if let Demand::Now(lit) = obligation.demand { Some(lit) } else { None }
}

fn not([holds, fails]: [Id; 2]) -> [Id; 2] {
    [fails, holds]
}

/// A formula is the obligation that it holds, and the obligation that it fails.
impl Connectives for Builder<'_> {
    type Formula = [Id; 2];

    fn constant(&mut self, value: bool) -> [Id; 2] {
        if value { [TRUE, FALSE] } else { [FALSE, TRUE] }
    }

    fn atom(&mut self, prop: Prop, trace: usize) -> [Id; 2] {
        let (lit, of_inputs) = (self.atom)(prop, trace);
        [self.now(lit, of_inputs), self.now(!lit, of_inputs)]
    }

    fn not(&mut self, a: [Id; 2]) -> [Id; 2] {
        not(a)
    }

    fn and(&mut self, pairs: &[[Id; 2]]) -> [Id; 2] {
        let side = |side: usize| pairs.iter().map(|pair| pair[side]).collect();
        [self.junction(side(0), false), self.any(side(1))]
    }

    fn xor(&mut self, a: [Id; 2], b: [Id; 2]) -> [Id; 2] {
        self.ite(a, not(b), b)
    }

    fn ite(&mut self, test: [Id; 2], then: [Id; 2], otherwise: [Id; 2]) -> [Id; 2] {
        let parts = [test, then, otherwise].map(|pair| &self.all[pair[0]]);
        if let [Some(a), Some(b), Some(c)] = parts.map(condition) {
            let held = parts.map(|part| part.held);
            let mut gate =
                |a, b: Lit, c: Lit| if b == !c { self.aig.iff(a, b) } else { self.aig.ite(a, b, c) };
            let held = if let [Some(a), Some(b), Some(c)] = held { Some(gate(a, b, c)) } else { None };
            let lit = gate(a, b, c);
            return self.either_way(lit, held);
        }
        [0, 1].map(|side| {
            let cases = [[test[0], then[side]], [test[1], otherwise[side]]];
            let cases = cases.map(|case| self.junction(case.to_vec(), false));
            self.junction(cases.to_vec(), true)
        })
    }

    fn next(&mut self, a: [Id; 2]) -> [Id; 2] {
        a.map(|a| self.push(Demand::Next(a), Lit::TRUE, self.all[a].held))
    }

    fn until(&mut self, strong: bool, hold: [Id; 2], goal: [Id; 2]) -> [Id; 2] {
        if strong {
            return self.strong_until(hold, goal);
        }
        let neither = self.and(&[not(hold), not(goal)]);
        not(self.strong_until(not(goal), neither))
    }

    fn previous(&mut self, a: [Id; 2]) -> [Id; 2] {
        let (now, before) = (self.present_truth(a), self.aig.latch());
        self.aig.set_next(before, now);
        self.either_way(before, self.all[a[0]].held.filter(|&held| held == now))
    }

    fn since(&mut self, hold: [Id; 2], goal: [Id; 2]) -> [Id; 2] {
        let (hold, goal, earlier) = (self.present_truth(hold), self.present_truth(goal), self.aig.latch());
        let going_on = self.aig.and(hold, earlier);
        let since = self.aig.or(goal, going_on);
        self.aig.set_next(earlier, since);
        self.either_way(since, None)
    }
}

impl Builder<'_> {
    fn push(&mut self, demand: Demand, necessary: Lit, held: Option<Lit>) -> Id {
        let lasts = matches!(demand, Demand::Now(lit) if held == Some(lit) || held == Some(Lit::TRUE));
        self.all.push(Obligation { demand, necessary, held, lasts });
        self.all.len() - 1
    }

    /// A condition and its negation.
    fn either_way(&mut self, lit: Lit, held: Option<Lit>) -> [Id; 2] {
        [self.push(Demand::Now(lit), lit, held), self.push(Demand::Now(!lit), !lit, held.map(|held| !held))]
    }

    /// A gate for a latch to remember. What looks ahead has none, so a fresh input guesses its truth.
    fn present_truth(&mut self, a: [Id; 2]) -> Lit {
        condition(&self.all[a[0]]).unwrap_or_else(|| {
            let guess = self.aig.input();
            let guessed = self.either_way(guess, None);
            let wrong = self.xor(guessed, a);
            let ever_wrong = self.strong_until([TRUE, FALSE], wrong);
            self.right_guesses.push(ever_wrong[1]);
            guess
        })
    }

    fn now(&mut self, lit: Lit, of_inputs: bool) -> Id {
        self.push(Demand::Now(lit), lit, of_inputs.then_some(lit))
    }

    /// A disjunction. `F a | F b` becomes `F (a | b)`, which needs one latch and no guess.
    fn any(&mut self, operands: Vec<Id>) -> Id {
        let goal = |id: Id| match self.all[id].demand {
            Demand::Until(TRUE, goal) => Some(goal),
            _ => None,
        };
        let goals: Vec<Id> = operands.iter().filter_map(|&id| goal(id)).collect();
        if goals.len() < 2 {
            return self.junction(operands, true);
        }
        let mut others: Vec<Id> = operands.into_iter().filter(|&id| goal(id).is_none()).collect();
        let goal = self.junction(goals, true);
        others.push(self.push(Demand::Until(TRUE, goal), Lit::TRUE, self.all[goal].held));
        self.junction(others, true)
    }

    fn junction(&mut self, operands: Vec<Id>, any: bool) -> Id {
        if let [only] = operands[..] {
            return only;
        }
        let join = |aig: &mut Aig, lits: Vec<Lit>| if any { aig.any(lits) } else { aig.all(lits) };
        let parts = || operands.iter().map(|&id| &self.all[id]);
        let necessary = join(self.aig, parts().map(|part| part.necessary).collect());
        let held = parts().map(|part| part.held).collect::<Option<_>>().map(|lits| join(self.aig, lits));
        let all_last = parts().all(|part| part.lasts);
        let demand = match parts().all(|part| condition(part).is_some()) {
            true => Demand::Now(necessary),
            false if any => Demand::Any(operands),
            false => Demand::All(operands),
        };
        let id = self.push(demand, necessary, held);
        self.all[id].lasts |= all_last;
        id
    }

    fn strong_until(&mut self, a: [Id; 2], b: [Id; 2]) -> [Id; 2] {
        let held = |side: usize| self.all[a[side]].held.and(self.all[b[side]].held);
        let (held, opposite) = (held(0), held(1));
        let necessary = self.aig.or(self.all[a[0]].necessary, self.all[b[0]].necessary);
        [
            self.push(Demand::Until(a[0], b[0]), necessary, held),
            self.push(Demand::Release(a[1], b[1]), self.all[b[1]].necessary, opposite),
        ]
    }
}
