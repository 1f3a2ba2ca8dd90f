//! The symbolic learner: rules for as long as they are few, and then a diagram in the order that they suggest.

use ksafe_core::{Heuristic, Result};

use super::hypothesis::Hypothesis;
use super::oracle::Oracle;
use super::order::order_for;
use super::rounds::Student;
use super::rules::{Obstacle, Rules};
use super::trees::Trees;
use super::word::{Order, Word};

pub(super) enum Symbolic {
    /// With the counterexamples so far, which the teacher need not find again for the diagram.
    Rules(Rules, Vec<Word>),
    Trees(Trees),
}

impl Symbolic {
    pub fn new(oracle: &mut Oracle<'_>) -> Result<Self> {
        Ok(match oracle.limits.uses(Heuristic::LEARN_RULES) {
            true => Self::Rules(Rules::new(oracle)?, Vec::new()),
            false => Self::Trees(Trees::new(1, Order::default(), oracle)?),
        })
    }
}

impl Student for Symbolic {
    fn hypothesis(&self, oracle: &Oracle<'_>) -> Hypothesis {
        match self {
            Self::Rules(rules, _) => rules.hypothesis().clone(),
            Self::Trees(trees) => trees.hypothesis(oracle),
        }
    }

    fn learn_from(&mut self, counterexample: Word, oracle: &mut Oracle<'_>) -> Result<()> {
        let (rules, counterexamples) = match self {
            Self::Rules(rules, counterexamples) => (rules, counterexamples),
            Self::Trees(trees) => return trees.learn_from(&counterexample, oracle),
        };
        let obstacle = rules.learn_from(&counterexample, oracle)?;
        counterexamples.push(counterexample);
        let Some(obstacle) = obstacle else { return Ok(()) };
        let order = order_for(rules.rules(), oracle)?;
        // Where the teacher's order is bad, it will be so for the propositions that no rule has reached, too.
        if obstacle == Obstacle::Size && !order.is_teachers() && rules.is_exploring() {
            return Ok(());
        }
        oracle
            .limits
            .tell(|| format!("a diagram takes over from {} rules, as {obstacle}", rules.rules().len()));
        let arity = counterexamples.iter().map(Word::arity).max().unwrap_or(1);
        let mut trees = Trees::new(arity, order, oracle)?;
        for word in counterexamples {
            trees.learn_from(&word.extended(arity), oracle)?;
        }
        *self = Self::Trees(trees);
        Ok(())
    }
}
