//! The form in which a specification is composed with a circuit.

use ksafe_core::{Formula, Prop, Propositions, Quantifier};

use super::evaluate::{Truth, evaluate};

#[derive(Clone, Debug)]
pub(super) enum Property {
    Formula(Formula),
}

impl Property {
    pub fn arity(&self) -> usize {
        match self {
            Self::Formula(formula) => formula.arity(),
        }
    }

    pub fn propositions(&self) -> &Propositions {
        match self {
            Self::Formula(formula) => formula.propositions(),
        }
    }

    pub fn trace_names(&self) -> Vec<String> {
        match self {
            Self::Formula(formula) => formula.traces().to_vec(),
        }
    }

    pub fn is_existential(&self) -> bool {
        matches!(self, Self::Formula(formula) if formula.quantifier() == Quantifier::Exists)
    }

    /// Whether a lasso is a witness, whatever its unknown values are.
    pub fn is_witnessed(
        &self,
        steps: usize,
        loop_start: usize,
        atom: impl Fn(Prop, usize, usize) -> Truth,
    ) -> bool {
        match self {
            Self::Formula(formula) => {
                evaluate(formula, steps, loop_start, atom) == self.is_existential().into()
            }
        }
    }
}
