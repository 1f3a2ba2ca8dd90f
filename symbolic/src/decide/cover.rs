//! Whether some guards leave no letter out.

use ksafe_core::{Graph, Limits, Result, TermId};

use super::search::{Answer, Search};
use crate::logic::Logic;

/// The first of the lists in which some letter satisfies none of the guards, which are the graph's.
pub fn first_gap(graph: &Graph, lists: &[Vec<TermId>], limits: &Limits) -> Result<Option<usize>> {
    let mut logic = Logic::new();
    let mut guards = logic.add_terms(graph.terms(), graph.propositions(), lists.concat()).into_iter();
    for (place, list) in lists.iter().enumerate() {
        let gap = !logic.or(guards.by_ref().take(list.len()));
        if let Answer::Found(_) = Search::for_goal(&mut logic, &[], gap, graph.arity(), limits).run()? {
            return Ok(Some(place));
        }
    }
    Ok(None)
}
