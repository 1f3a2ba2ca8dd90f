//! The only module that names batsat.

use std::cell::Cell;
use std::ops::Not;

use batsat::{Callbacks, ClauseKind, SolverInterface, SolverOpts, lbool};
use ksafe_core::{Limits, Result};

/// About what the solver takes for a variable, and for a clause with its share of learnt ones.
const VARIABLE_BYTES: usize = 200;
const CLAUSE_BYTES: usize = 100;

/// The clock is read once in so many decisions, which is well under a millisecond.
const DECISIONS_PER_CHECK: u64 = 256;

/// A variable of a [`Solver`], or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Literal(batsat::Lit);

impl Literal {
    /// The negation if `negate`, and else the literal itself.
    #[inline]
    #[must_use]
    pub fn negated_if(self, negate: bool) -> Self {
        Self(self.0 ^ negate)
    }
}

impl Not for Literal {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        self.negated_if(true)
    }
}

/// How much one question may take. It is counted and not timed, so every run takes the same course.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// Clauses learnt.
    pub conflicts: u64,
    /// Decisions. A wide equality costs one for each of its variables at each conflict.
    pub decisions: u64,
}

impl Effort {
    /// Until there is an answer, or the limits end the work.
    pub const UNLIMITED: Self = Self { conflicts: u64::MAX, decisions: u64::MAX };

    /// So many conflicts, and any number of decisions.
    pub const fn conflicts(conflicts: u64) -> Self {
        Self { conflicts, ..Self::UNLIMITED }
    }
}

struct Watchdog<'a> {
    limits: &'a Limits,
    conflicts_left: u64,
    decisions_left: Cell<u64>,
}

impl Callbacks for Watchdog<'_> {
    fn on_new_clause(&mut self, _: &[batsat::Lit], kind: ClauseKind) {
        self.conflicts_left = self.conflicts_left.saturating_sub((kind == ClauseKind::Learnt).into());
    }

    fn stop(&self) -> bool {
        let left = self.decisions_left.get();
        let over = left == 0
            || left.is_multiple_of(DECISIONS_PER_CHECK) && self.limits.spend(DECISIONS_PER_CHECK).is_err();
        self.decisions_left.set(if over { 0 } else { left - 1 });
        over || self.conflicts_left == 0
    }
}

/// An incremental SAT solver that watches [`Limits`].
pub struct Solver<'a> {
    inner: batsat::Solver<Watchdog<'a>>,
    truth: Literal,
    clause: Vec<batsat::Lit>,
}

impl<'a> Solver<'a> {
    /// A solver with no requirements yet.
    pub fn new(limits: &'a Limits) -> Self {
        let watchdog = Watchdog { limits, conflicts_left: 0, decisions_left: Cell::new(0) };
        let mut inner = batsat::Solver::new(SolverOpts::default(), watchdog);
        let truth = Literal(batsat::Lit::new(inner.new_var_default(), true));
        let mut solver = Self { inner, truth, clause: Vec::new() };
        solver.require([truth]);
        solver
    }

    /// The literal that always has this value.
    #[inline]
    pub fn constant(&self, value: bool) -> Literal {
        self.truth.negated_if(!value)
    }

    /// The value of a literal that is a [`constant`](Self::constant).
    #[inline]
    pub fn as_constant(&self, literal: Literal) -> Option<bool> {
        (literal.0.var() == self.truth.0.var()).then_some(literal == self.truth)
    }

    /// A new variable.
    pub fn fresh(&mut self) -> Literal {
        Literal(batsat::Lit::new(self.inner.new_var_default(), true))
    }

    /// From now on, one of these must hold.
    pub fn require(&mut self, any: impl IntoIterator<Item = Literal>) {
        self.clause.clear();
        self.clause.extend(any.into_iter().map(|literal| literal.0));
        self.inner.add_clause_reuse(&mut self.clause);
    }

    /// Whether the requirements can be met while all `assumed` hold. `None` if the effort ran out.
    pub fn solve(&mut self, assumed: &[Literal], effort: Effort) -> Result<Option<bool>> {
        let watchdog = self.inner.cb_mut();
        watchdog.conflicts_left = effort.conflicts;
        watchdog.decisions_left.set(effort.decisions);
        let assumed: Vec<batsat::Lit> = assumed.iter().map(|literal| literal.0).collect();
        let answer = self.inner.solve_limited(&assumed);
        self.inner.cb().limits.check()?;
        Ok((answer != lbool::UNDEF).then_some(answer == lbool::TRUE))
    }

    /// After a yes: the literal's value in the solution.
    pub fn value(&self, literal: Literal) -> bool {
        self.inner.value_lit(literal.0) == lbool::TRUE
    }

    /// After a no: whether this assumption is among some that cannot hold together.
    pub fn blames(&self, assumption: Literal) -> bool {
        self.inner.unsat_core_contains_var(assumption.0.var())
    }

    /// Whether the requirements alone are known to contradict each other.
    pub fn is_contradictory(&self) -> bool {
        !self.inner.is_ok()
    }

    /// About how much memory it holds.
    pub fn bytes(&self) -> usize {
        self.inner.num_vars() as usize * VARIABLE_BYTES + self.inner.num_clauses() as usize * CLAUSE_BYTES
    }
}
