//! Implication between universal properties, with witnesses of as few traces as possible.

use ksafe_core::{Limits, Result, TraceSet};

use super::search::{Answer, Search};
use crate::logic::{Expr, Logic, Part};

struct Premise<'a> {
    logic: &'a mut Logic,
    parts: &'a [Part],
    limits: &'a Limits,
}

impl Premise<'_> {
    /// A tuple of lassos that satisfies the premise as a set, and violates `body`.
    fn escaping(&mut self, body: Expr, traces: usize) -> Result<Option<TraceSet>> {
        if body == Expr::TRUE {
            return Ok(None);
        }
        Ok(match Search::for_goal(self.logic, self.parts, !body, traces, self.limits).run()? {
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
    let (parts, open) = (logic.joined_by_arity(&given), logic.joined_by_arity(&open));
    let mut premise = Premise { logic, parts: &parts, limits };
    let mut best: Option<TraceSet> = None;
    for part in open {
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
