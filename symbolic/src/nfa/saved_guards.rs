//! Guards as the saved forms have them: a list of BDD nodes, each after those that it leads to.

use ksafe_core::{Error, Graph, Prop, Result, Term, TermId};

use crate::dfa::{GuardNode, Guards};

/// Proposition, trace, low guard and high guard. Guard 0 is false, 1 is true, and the tests follow.
pub type SavedTest = [usize; 4];

/// The nodes of these guards.
pub fn saved_tests(guards: &Guards) -> Vec<SavedTest> {
    let test = |(_, node)| match node {
        GuardNode::Test { prop, trace, low, high } => Some([prop.index(), trace, low.index(), high.index()]),
        GuardNode::Const(_) => None,
    };
    guards.iter().filter_map(test).collect()
}

/// What a saved form means by a number. `what` says what it numbers.
pub fn defined<'a, T>(known: &'a [T], what: &str, number: usize) -> Result<&'a T> {
    known.get(number).ok_or_else(|| Error::input(format!("{what} {number} is used before it is defined")))
}

/// A graph with no states yet, and each guard as a term of it.
pub fn load_tests(
    arity: usize,
    propositions: &[String],
    tests: &[SavedTest],
) -> Result<(Graph, Vec<TermId>)> {
    let mut graph = Graph::new(arity);
    graph.hint_order(propositions);
    if graph.propositions().len() < propositions.len() {
        return Err(Error::input("a proposition is listed twice"));
    }
    let mut guards = Vec::from([false, true].map(|value| graph.guard(Term::Const(value))));
    for &[prop, trace, low, high] in tests {
        defined(propositions, "proposition", prop)?;
        let (low, high) = (*defined(&guards, "guard", low)?, *defined(&guards, "guard", high)?);
        let test = graph.guard(Term::Atom(Prop::new(prop), trace));
        guards.push(graph.guard(Term::Ite(test, high, low)));
    }
    Ok((graph, guards))
}
