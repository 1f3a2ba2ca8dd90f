//! The one search behind every question: lassos that meet a goal, begin in a given way, and satisfy
//! a universal property.
//!
//! The property is not closed under trace maps beforehand. A candidate is proposed, the tuples on
//! which it fails become demands, and so on. Few of the maps are ever needed.
//!
//! A candidate is returned only after it was evaluated on all tuples. Each demand follows from the
//! property, so if the demands cannot be met, nothing can. A candidate meets all demands so far, so each
//! round adds a new one, and the tuples are finitely many.

use ksafe_core::{Heuristic, Limit, Limits, Result, Trace, TraceSet};

use super::bounded::{self, Bound, Outcome, padded, unrolled};
use super::evaluate::violations;
use crate::logic::{Expr, Logic, Node, Part};
use crate::translate::Translator;

/// The lassos that the SAT solver tries: steps after the known ones before the loop, and in it. The
/// first ones give the witnesses that are easiest to read. The last holds every lasso whose loop has 1, 2
/// or 4 steps and starts by step 6, and past that the automaton is usually cheaper.
const SHAPES: [(usize, usize); 5] = [(0, 1), (1, 1), (2, 1), (2, 2), (6, 4)];

/// From so many operators on, each step that is unrolled costs about as much as all the BDDs.
const WIDE: usize = 2000;

/// The room for a wide formula's automaton before its turn: enough for well-ordered guards and a few
/// deadlines, and about as dear as one more unrolling.
const EARLY_NODES_PER_OPERATOR: u64 = 20;
const EARLY_STATES: u64 = 200;

/// A narrow formula's automaton gets its early turn after so many shapes, with the room of this many
/// operators and states. The solver is slow to show that the longer shapes have no lasso either.
const NARROW_SHAPES: usize = 2;
const NARROW_ROOM: (usize, u64) = (5000, 2000);

/// An automaton of so many states is searched faster as it is than unrolled.
const LARGE_AUTOMATON: usize = 1000;

/// A quick search gives up after so many candidates, which the doubling demands make thousands of tuples.
const QUICK_ROUNDS: usize = 16;

/// The length of a random loop. Over so many steps, two traces agree on one bit once in 65,536 times.
const NOISY_STEPS: usize = 16;

/// The first round demands one tuple, and one more for each so many traces: many traces need many anyway.
const TRACES_PER_DEMAND: usize = 8;

/// The property's body on one tuple.
#[derive(Clone)]
pub(super) struct Instance {
    pub tuple: Vec<usize>,
    pub body: Expr,
}

pub(super) enum Answer {
    Found(TraceSet),
    /// These instances rule it out.
    Refuted(Vec<Instance>),
    /// Only from a [`Search::quick`] one.
    GaveUp,
}

pub(super) struct Search<'a> {
    logic: &'a mut Logic,
    limits: &'a Limits,
    property: &'a [Part],
    goal: Expr,
    /// How each trace begins.
    known: Vec<Trace>,
    instances: Vec<Instance>,
    /// How many of [`SHAPES`] have failed. More demands cannot revive them.
    failed_shapes: usize,
    exhaustive: bool,
    /// Whether the automaton has outgrown the room that it gets before its turn.
    is_large: bool,
}

impl<'a> Search<'a> {
    /// For a tuple of `traces` lassos that satisfies `goal`.
    pub fn for_goal(
        logic: &'a mut Logic,
        property: &'a [Part],
        goal: Expr,
        traces: usize,
        limits: &'a Limits,
    ) -> Self {
        let known = vec![Trace::new(logic.propositions.len()); traces];
        Self { goal, ..Self::for_extension(logic, property, known, limits) }
    }

    /// For lassos that continue the `known` traces.
    pub fn for_extension(
        logic: &'a mut Logic,
        property: &'a [Part],
        known: Vec<Trace>,
        limits: &'a Limits,
    ) -> Self {
        Self {
            logic,
            limits,
            property,
            goal: Expr::TRUE,
            known,
            instances: Vec::new(),
            failed_shapes: 0,
            exhaustive: true,
            is_large: false,
        }
    }

    /// Gives up where it would have to build an automaton, or go through many candidates.
    pub fn quick(self) -> Self {
        Self { exhaustive: false, ..self }
    }

    pub fn run(mut self) -> Result<Answer> {
        if self.goal == Expr::TRUE && self.limits.uses(Heuristic::GUESS_EXTENSIONS) {
            let mut fewest: Option<Vec<_>> = None;
            for guess in [Self::continued_quietly, Self::continued_alike, Self::continued_at_random] {
                let guess = guess(&self)?;
                let violated = self.violated(&guess)?;
                if violated.is_empty() {
                    return Ok(Answer::Found(guess));
                }
                fewest = fewest.filter(|fewest| fewest.len() <= violated.len()).or(Some(violated));
            }
            self.demand(fewest.unwrap_or_default())?;
        }
        for _ in 0..if self.exhaustive { usize::MAX } else { QUICK_ROUNDS } {
            let candidate = match self.propose()? {
                Answer::Found(candidate) => candidate,
                other => return Ok(other),
            };
            let violated = self.violated(&candidate)?;
            if violated.is_empty() {
                return Ok(Answer::Found(candidate));
            }
            self.demand(violated)?;
        }
        Ok(Answer::GaveUp)
    }

    fn demand(&mut self, violated: Vec<(Part, Vec<usize>)>) -> Result<()> {
        for (part, tuple) in violated {
            self.instances.push(Instance { body: self.logic.rename(part.body, &tuple), tuple });
            self.limits.admit(Limit::Nodes, 2 * self.logic.len())?;
        }
        self.limits.report("tuples", self.instances.len())
    }

    /// Some tuples on which the lassos fail: few at first, as one often settles the matter, and then
    /// more and more, so that the rounds stay few.
    fn violated(&self, lassos: &TraceSet) -> Result<Vec<(Part, Vec<usize>)>> {
        let most = 1 + self.known.len() / TRACES_PER_DEMAND + self.instances.len() / 2;
        let mut all = Vec::new();
        for &part in self.property {
            if all.len() == most {
                break;
            }
            let tuples = violations(self.logic, part, lassos, most - all.len(), self.limits)?;
            all.extend(tuples.into_iter().map(|tuple| (part, tuple)));
        }
        Ok(all)
    }

    fn known_steps(&self) -> usize {
        self.known.iter().map(Trace::len).max().unwrap_or(0)
    }

    fn lassos(&self, traces: Vec<Trace>, loop_start: usize) -> Result<TraceSet> {
        TraceSet::lasso(self.logic.propositions.clone(), traces, loop_start)
    }

    fn continued_quietly(&self) -> Result<TraceSet> {
        self.lassos(padded(&self.known, self.known_steps() + 1), self.known_steps())
    }

    /// All do what the longest does, and repeat its last step. That keeps equalities true.
    fn continued_alike(&self) -> Result<TraceSet> {
        let mut traces = self.known.clone();
        let longest = self.known.iter().max_by_key(|trace| trace.len());
        for trace in &mut traces {
            for step in trace.len()..=self.known_steps() {
                let step = step.min(self.known_steps().saturating_sub(1));
                trace.push(longest.and_then(|longest| longest.step(step)).unwrap_or_default());
            }
        }
        self.lassos(traces, self.known_steps())
    }

    /// Noise breaks the assumptions of most policies, which satisfies them for all tuples at once.
    fn continued_at_random(&self) -> Result<TraceSet> {
        let mut rng = fastrand::Rng::with_seed(0);
        let mut traces = self.known.clone();
        for trace in &mut traces {
            for _ in trace.len()..self.known_steps() + NOISY_STEPS {
                trace.push_props(self.logic.propositions.iter().map(|(prop, _)| prop).filter(|_| rng.bool()));
            }
        }
        self.lassos(traces, self.known_steps())
    }

    /// Lassos that meet the goal and the instances so far: short ones by SAT, or else from the automaton.
    fn propose(&mut self) -> Result<Answer> {
        let demands: Vec<Expr> =
            self.instances.iter().map(|instance| instance.body).chain([self.goal]).collect();
        let cone = self.logic.cone(&demands);
        let states = cone.iter().filter(|&&expr| matches!(self.logic.node(expr), Node::State(_)));
        let worth_unrolling = self.limits.uses(Heuristic::SHORT_LASSOS)
            && (self.known_steps() > 0 || states.count() < LARGE_AUTOMATON);
        while let Some(&(stem, cycle)) = SHAPES.get(self.failed_shapes).filter(|_| worth_unrolling) {
            if stem > 0
                && let Some(answer) = self.try_small_automaton(&demands, cone.len())?
            {
                return Ok(answer);
            }
            if let Some(answer) = self.try_shape(&demands, stem, cycle)? {
                return Ok(answer);
            }
        }
        if self.exhaustive { self.propose_exactly(demands, self.limits) } else { Ok(Answer::GaveUp) }
    }

    /// Whether the automaton is at hand, and need not spell out known steps.
    fn can_turn_to_automaton(&self) -> bool {
        self.exhaustive && self.known_steps() == 0
    }

    /// Answers for demands of so many operators, if their automaton is small. For narrow ones it only
    /// refutes, since the solver's lassos are shorter.
    fn try_small_automaton(&mut self, demands: &[Expr], operators: usize) -> Result<Option<Answer>> {
        let (limits, is_wide) = (self.limits, operators > WIDE);
        let is_due = is_wide || self.failed_shapes == NARROW_SHAPES;
        if !self.can_turn_to_automaton()
            || self.is_large
            || !is_due
            || !limits.uses(Heuristic::EARLY_AUTOMATON)
        {
            return Ok(None);
        }
        let (operators, states) = if is_wide { (operators, EARLY_STATES) } else { NARROW_ROOM };
        let room = [(Limit::Nodes, EARLY_NODES_PER_OPERATOR * operators as u64), (Limit::States, states)];
        let answer = limits.attempt(room, |small| self.propose_exactly(demands.to_vec(), small))?;
        self.is_large = answer.is_none();
        Ok(answer.filter(|answer| is_wide || matches!(answer, Answer::Refuted(_))))
    }

    /// Answers if there are lassos of this shape, or if the demands fail within its steps.
    fn try_shape(&mut self, demands: &[Expr], stem: usize, cycle: usize) -> Result<Option<Answer>> {
        let start = self.known_steps() + stem;
        let solve = |loop_start| {
            bounded::solve(
                self.logic,
                demands,
                &self.known,
                Bound { steps: start + cycle, loop_start },
                self.limits,
            )
        };
        let (answer, failed_shapes) = match solve(Some(start))? {
            Outcome::Model(traces) => return Ok(Some(Answer::Found(self.lassos(traces, start)?))),
            // Where the solver gave up, a longer lasso can still be easier to find. That is worth trying
            // only if there is no better way.
            Outcome::Unknown if self.can_turn_to_automaton() => (None, SHAPES.len()),
            Outcome::Unknown => (None, self.failed_shapes + 1),
            Outcome::Conflict(_) => (self.refutation(solve(None)?), self.failed_shapes + 1),
        };
        self.failed_shapes = failed_shapes;
        Ok(answer)
    }

    fn refutation(&self, outcome: Outcome) -> Option<Answer> {
        let Outcome::Conflict(core) = outcome else { return None };
        Some(Answer::Refuted(
            core.into_iter().filter_map(|demand| self.instances.get(demand).cloned()).collect(),
        ))
    }

    /// By emptiness of a Büchi automaton, over only the traces that the demands mention.
    fn propose_exactly(&mut self, demands: Vec<Expr>, limits: &Limits) -> Result<Answer> {
        limits.tell(|| format!("searching the Büchi automaton of {} demands", demands.len()));
        let logic = &mut *self.logic;
        let demand = logic.and(demands);
        let atom = |expr| {
            if let Node::Atom(prop, trace) = *logic.node(expr) { Some((prop, trace as usize)) } else { None }
        };
        let atoms: Vec<_> = logic.cone(&[demand]).into_iter().filter_map(atom).collect();
        let mut involved: Vec<usize> = atoms.iter().map(|atom| atom.1).collect();
        involved.sort_unstable();
        involved.dedup();
        let places: Vec<usize> =
            (0..self.known.len()).map(|trace| involved.partition_point(|&other| other < trace)).collect();

        let mut beginning = Expr::TRUE;
        for step in (0..self.known.iter().map(Trace::len).max().unwrap_or(0)).rev() {
            let mut facts = vec![logic.next(beginning)];
            for &(prop, trace) in atoms.iter().filter(|atom| step < self.known[atom.1].len()) {
                facts.push(logic.atom(prop, places[trace]).negated_if(!self.known[trace].holds(step, prop)));
            }
            beginning = logic.and(facts);
        }
        let demand = logic.rename(demand, &places);
        let (formula, traces) = (logic.and([beginning, demand]), involved.len().max(1));
        let model = Translator::run(logic, &[formula], traces, limits, |translator| {
            let lasso = translator.model(formula)?;
            lasso.map(|(word, start)| translator.alphabet.unzip(&word, traces, Some(start))).transpose()
        })?;
        let Some(model) = model.map(|model| model.over(&logic.propositions)) else {
            return Ok(Answer::Refuted(std::mem::take(&mut self.instances)));
        };

        let start = model.loop_start().unwrap_or(0);
        let (stem, cycle) = (start.max(self.known_steps()), model.step_count() - start);
        let mut traces = padded(&self.known, stem + cycle);
        for (&trace, found) in involved.iter().zip(unrolled(&model, stem + cycle)) {
            traces[trace].clone_from(&self.known[trace]);
            found.steps().skip(self.known[trace].len()).for_each(|step| traces[trace].push(step));
        }
        Ok(Answer::Found(self.lassos(traces, stem)?))
    }
}
