//! Chooses the order of the propositions, and cuts it into layers, from a formula's structure.

use ksafe_core::{Prop, split_index};
use rustc_hash::FxHashMap;

use crate::logic::{Expr, Logic, Node};

const NONE: usize = usize::MAX;

/// The orders worth trying.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Order {
    /// What small subformulas relate sits close together.
    Clustered,
    Declared,
    ByName,
    /// Bit 0 of every bus, then bit 1, and so on.
    ByIndex,
}

impl Order {
    pub fn candidates(logic: &Logic) -> [Self; 4] {
        if logic.order_is_known {
            [Self::Declared, Self::Clustered, Self::ByName, Self::ByIndex]
        } else {
            [Self::Clustered, Self::Declared, Self::ByName, Self::ByIndex]
        }
    }

    /// All propositions, first to last.
    pub fn arrange(self, logic: &Logic, cone: &[Expr]) -> Vec<Prop> {
        let names = &logic.propositions;
        match self {
            Self::Clustered => clustered(logic, cone),
            Self::Declared => names.iter().map(|(prop, _)| prop).collect(),
            Self::ByName => names.by_name(),
            Self::ByIndex => {
                let mut props = names.by_name();
                props.sort_by_key(|&prop| split_index(names.name(prop)).map(|(.., index)| index));
                props
            }
        }
    }
}

/// Lists of propositions that can be joined end to end. A list is named by its first member.
struct Chains {
    leader: Vec<usize>,
    next: Vec<usize>,
    last: Vec<usize>,
    len: Vec<usize>,
}

impl Chains {
    fn new(count: usize) -> Self {
        Self {
            leader: (0..count).collect(),
            next: vec![NONE; count],
            last: (0..count).collect(),
            len: vec![1; count],
        }
    }

    fn find(&mut self, mut member: usize) -> usize {
        while self.leader[member] != member {
            self.leader[member] = self.leader[self.leader[member]];
            member = self.leader[member];
        }
        member
    }

    fn append(&mut self, front: usize, back: usize) {
        self.leader[back] = front;
        self.len[front] += self.len[back];
        self.next[self.last[front]] = back;
        self.last[front] = self.last[back];
    }
}

/// Joins the propositions of each subformula into one run, smallest subformulas first.
fn clustered(logic: &Logic, cone: &[Expr]) -> Vec<Prop> {
    let count = logic.propositions.len();
    let atom =
        |expr: Expr| if let Node::Atom(prop, _) = *logic.node(expr) { Some(prop.index()) } else { None };
    let mut mention = vec![NONE; count];
    let mut degree = vec![0_usize; count];
    let mut size = vec![0_u64; logic.len()];
    for (at, &expr) in cone.iter().enumerate() {
        atom(expr).into_iter().for_each(|prop| mention[prop] = mention[prop].min(at));
        logic.operands(expr).filter_map(atom).for_each(|prop| degree[prop] += 1);
        size[expr.index()] =
            logic.operands(expr).fold(1, |sum, operand| sum.saturating_add(size[operand.index()]));
    }
    // An enable signal occurs beside everything, and would tie unrelated bits into one run.
    let mut degrees: Vec<usize> = degree.iter().copied().filter(|&degree| degree > 0).collect();
    degrees.sort_unstable();
    let hub_degree = 4 * degrees.get(degrees.len() / 2).unwrap_or(&0) + 2;

    let mut chains = Chains::new(count);
    let mut member = vec![NONE; logic.len()];
    let mut by_size = cone.to_vec();
    by_size.sort_by_key(|expr| size[expr.index()]);
    let mut leaders = Vec::new();
    for &expr in &by_size {
        leaders.clear();
        leaders.extend(atom(expr).filter(|&prop| degree[prop] <= hub_degree));
        let members =
            logic.operands(expr).map(|operand| member[operand.index()]).filter(|&prop| prop != NONE);
        leaders.extend(members.map(|prop| chains.find(prop)));
        leaders.sort_unstable_by_key(|&prop| (mention[prop], prop));
        leaders.dedup();
        let earliest = leaders.first().map_or(NONE, |&prop| mention[prop]);
        // In `trigger -> X check`, the check decides on a violation and the trigger picks the successor.
        // With the check on top, states that differ only in what they check share the rest.
        if !logic.is_guard(expr) && matches!(logic.node(expr), Node::And(_)) {
            let trigger = logic.operands(expr).find(|&operand| logic.is_guard(operand));
            let trigger = trigger.map(|guard| member[guard.index()]).filter(|&prop| prop != NONE);
            let trigger = trigger.map(|prop| chains.find(prop));
            leaders.sort_by_key(|&prop| Some(prop) == trigger);
        }
        // A formula that grows link by link, like a comparator, is cheap to build from the bottom up.
        let total: usize = leaders.iter().map(|&prop| chains.len[prop]).sum();
        leaders.sort_by_key(|&prop| total > 32 && 10 * chains.len[prop] > 9 * total);
        if let Some((&first, rest)) = leaders.split_first() {
            rest.iter().for_each(|&other| chains.append(first, other));
            (member[expr.index()], mention[first]) = (first, earliest);
        }
    }

    let mut by_mention: Vec<usize> = (0..count).collect();
    by_mention.sort_by_key(|&prop| mention[prop]);
    let is_hub = |prop: usize| degree[prop] > hub_degree;
    let mut place = vec![NONE; count];
    let heads = by_mention.iter().filter(|&&prop| chains.leader[prop] == prop && !is_hub(prop));
    let run = |&head: &usize| {
        std::iter::successors(Some(head), |&prop| Some(chains.next[prop]).filter(|&next| next != NONE))
    };
    heads.flat_map(run).enumerate().for_each(|(at, prop)| place[prop] = at);

    // A hub goes just before the first proposition that it occurs beside.
    let mut first = vec![NONE; logic.len()];
    for &expr in cone {
        let own = atom(expr).map_or(NONE, |prop| place[prop]);
        first[expr.index()] =
            logic.operands(expr).map(|operand| first[operand.index()]).fold(own, usize::min);
    }
    for &expr in cone.iter().rev() {
        for operand in logic.operands(expr).filter(|operand| member[operand.index()] == NONE) {
            first[operand.index()] = first[operand.index()].min(first[expr.index()]);
        }
        if let Some(hub) = atom(expr).filter(|&prop| is_hub(prop)) {
            place[hub] = place[hub].min(first[expr.index()]);
        }
    }
    by_mention.sort_by_key(|&prop| (place[prop], !is_hub(prop)));
    by_mention.into_iter().map(Prop::new).collect()
}

/// For each proposition a number that it shares with those that occur in just the same guards.
/// Neighbours that share one form a layer: a bus that is only ever compared is then one decision.
pub(super) fn signatures(logic: &Logic, cone: &[Expr], guards: &[Expr]) -> Vec<usize> {
    // Among many guards a layer would have many cases, and products pay for each pair of cases.
    const MOST_GUARDS: usize = 16;
    const CROWDED: usize = NONE;

    let mut sets: Vec<Vec<usize>> = vec![Vec::new()];
    let mut numbers: FxHashMap<Vec<usize>, usize> = FxHashMap::default();
    let mut unions: FxHashMap<(usize, usize), usize> = FxHashMap::default();
    let mut above = vec![0; logic.len()];
    for guard in guards {
        above[guard.index()] = sets.len();
        sets.push(vec![sets.len()]);
    }
    let mut union = |a: usize, b: usize| match (a.min(b), a.max(b)) {
        (least, most) if least == 0 || least == most || most == CROWDED => most,
        pair => *unions.entry(pair).or_insert_with(|| {
            let mut both = [&sets[a][..], &sets[b][..]].concat();
            both.sort_unstable();
            both.dedup();
            if both.len() > MOST_GUARDS {
                return CROWDED;
            }
            *numbers.entry(both).or_insert_with_key(|both| {
                sets.push(both.clone());
                sets.len() - 1
            })
        }),
    };
    let mut signatures = vec![0; logic.propositions.len()];
    for &expr in cone.iter().rev().filter(|&&expr| logic.is_guard(expr)) {
        let set = above[expr.index()];
        if let Node::Atom(prop, _) = *logic.node(expr) {
            signatures[prop.index()] = union(signatures[prop.index()], set);
        }
        logic.operands(expr).for_each(|operand| above[operand.index()] = union(above[operand.index()], set));
    }
    signatures
        .into_iter()
        .enumerate()
        .map(|(prop, set)| if set == CROWDED { CROWDED - prop } else { set })
        .collect()
}
