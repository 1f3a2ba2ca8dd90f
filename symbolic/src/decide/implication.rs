//! Implication between universal properties, with witnesses of as few traces as possible.
//!
//! Universal properties are closed under subsets. So if any set satisfies the premise and violates the
//! conclusion, then so does the set of one violating tuple, and it suffices to search for such a tuple,
//! conjunct by conjunct. A smaller witness is a tuple in which quantifiers share traces.

use ksafe_core::{Limits, Prop, Result, TraceSet};

use super::search::{Answer, Search};
use crate::logic::{Expr, Logic, Node, Part};

struct Premise<'a> {
    logic: &'a mut Logic,
    /// Each with the propositions that it mentions, in order.
    parts: Vec<(Part, Vec<Prop>)>,
    limits: &'a Limits,
}

fn mentioned(logic: &Logic, body: Expr) -> Vec<Prop> {
    let atom = |expr| if let Node::Atom(prop, _) = *logic.node(expr) { Some(prop) } else { None };
    let mut props: Vec<Prop> = logic.cone(&[body]).into_iter().filter_map(atom).collect();
    props.sort_unstable();
    props
}

impl Premise<'_> {
    /// A tuple of lassos that satisfies the premise as a set, and violates `body`.
    fn escaping(&mut self, body: Expr, traces: usize) -> Result<Option<TraceSet>> {
        if body == Expr::TRUE {
            return Ok(None);
        }
        // The parts that speak of the same things are tried first. Often the others are never needed.
        let wanted = mentioned(self.logic, body);
        let mut parts: Vec<_> = self.parts.iter().collect();
        parts.sort_by_key(|(_, props)| !props.iter().any(|prop| wanted.binary_search(prop).is_ok()));
        let parts: Vec<Part> = parts.into_iter().map(|part| part.0).collect();
        Ok(match Search::for_goal(self.logic, &parts, !body, traces, self.limits).run()? {
            Answer::Found(lassos) => Some(lassos),
            _ => None,
        })
    }

    /// Tries the ways in which the quantifiers of `part` can share exactly `traces` traces. The first
    /// ones have their `images` already. A way is dropped as soon as it makes the body trivially true.
    fn escaping_with(
        &mut self,
        part: Part,
        traces: usize,
        images: &mut Vec<usize>,
    ) -> Result<Option<TraceSet>> {
        self.limits.check()?;
        let used = images.iter().max().map_or(0, |most| most + 1);
        if used + part.arity - images.len() < traces {
            return Ok(None);
        }
        let so_far: Vec<usize> = images.iter().copied().chain(images.len()..part.arity).collect();
        let body = self.logic.rename(part.body, &so_far);
        if images.len() == part.arity || body == Expr::TRUE {
            return self.escaping(body, traces);
        }
        for image in 0..traces.min(used + 1) {
            images.push(image);
            if let Some(witness) = self.escaping_with(part, traces, images)? {
                return Ok(Some(witness));
            }
            images.pop();
        }
        Ok(None)
    }
}

/// A least set of lassos that satisfies `premise` and violates `conclusion`.
pub(super) fn counterexample(
    logic: &mut Logic,
    premise: Part,
    conclusion: Part,
    limits: &Limits,
) -> Result<Option<TraceSet>> {
    let (given, wanted) = (logic.split(premise), logic.split(conclusion));
    let open: Vec<Part> = wanted.into_iter().filter(|part| given.binary_search(part).is_err()).collect();
    let (given, open) = (logic.joined_if_many(&given, limits), logic.joined_if_many(&open, limits));
    let parts = given.into_iter().map(|part| (part, mentioned(logic, part.body))).collect();
    let mut premise = Premise { logic, parts, limits };
    let mut best: Option<TraceSet> = None;
    for part in open {
        if best.as_ref().is_some_and(|best| best.traces().len() == 1) {
            break;
        }
        let Some(witness) = premise.escaping(part.body, part.arity)? else { continue };
        let best = best.get_or_insert(witness);
        for traces in 1..best.traces().len() {
            if let Some(smaller) = premise.escaping_with(part, traces, &mut Vec::new())? {
                *best = smaller;
                break;
            }
        }
    }
    Ok(best)
}
