//! The candidates for the order of the propositions.
//!
//! Any order is right. A BDD is small when what it must remember across each cut of the order is little,
//! so the likeliest candidate keeps together what small subformulas relate: in `a0 = b0 & a1 = b1` it
//! makes the runs `a0 b0` and `a1 b1` first, and then joins those.

use std::fmt;

use ksafe_core::{Heuristic, Limits, Prop, split_index};

use crate::logic::{Expr, Logic, Node};

const NONE: usize = usize::MAX;

/// A proposition is a hub if it has more uses than so many times the median, and this margin. An enable
/// signal beside each bit of a bus is one; a bit that is compared both ways round is not.
const HUB_FACTOR: usize = 4;
const HUB_MARGIN: usize = 2;

/// A run that has more than nine tenths of over so many propositions is a chain that is growing by a link.
const LONG_CHAIN: usize = 32;

/// The orders worth trying.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Order<'a> {
    /// What an earlier run has found to suit the automaton.
    Given(&'a [Prop]),
    /// What small subformulas relate sits close together.
    Clustered,
    /// Buses that are compared or added take turns bit by bit, and the others stay apart.
    RelatedBits,
    Declared,
    ByName,
    /// Bit 0 of every bus, then bit 1, and so on.
    ByIndex,
}

impl fmt::Display for Order<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Given(_) => "by what the rules remember",
            Self::Clustered => "by subformula",
            Self::RelatedBits => "by bit of related buses",
            Self::Declared => "as mentioned",
            Self::ByName => "by name",
            Self::ByIndex => "by bit",
        })
    }
}

impl Order<'_> {
    /// The likeliest first.
    pub fn candidates(logic: &Logic, limits: &Limits) -> Vec<Self> {
        let mut all = vec![Self::Declared, Self::ByName, Self::ByIndex];
        if limits.uses(Heuristic::CLUSTERED_ORDER) {
            let place = usize::from(logic.order_is_known);
            all.splice(place..place, [Self::Clustered, Self::RelatedBits]);
        }
        all
    }

    /// All propositions, first to last.
    pub fn arrange(self, logic: &Logic, cone: &[Expr]) -> Vec<Prop> {
        let names = &logic.propositions;
        match self {
            Self::Given(order) => order.to_vec(),
            Self::Clustered => Clustering::new(logic, cone).order(),
            Self::RelatedBits => related_bits(logic, cone),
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

/// Two buses are related if a bit of one is tested right above or beside a bit of the other, as all along
/// a comparison or a sum. Each bus counts its bits from the least one in use.
fn related_bits(logic: &Logic, cone: &[Expr]) -> Vec<Prop> {
    let names = &logic.propositions;
    // For each proposition that is a bit, the first proposition of its bus and its place in it.
    let mut bits: Vec<Option<(usize, usize)>> = vec![None; names.len()];
    for bus in names.buses().iter().filter(|bus| bus.bits().len() > 1) {
        let first = bus.bits().iter().map(|prop| prop.index()).min().unwrap_or(0);
        bus.bits().iter().enumerate().for_each(|(place, prop)| bits[prop.index()] = Some((first, place)));
    }
    let buses_in =
        |expr: Expr| logic.operands(expr).filter_map(|atom| Some(bits[proposition(logic, atom)?]?.0));
    let mut related = Chains::new(names.len());
    for &expr in cone {
        let Some(own) = buses_in(expr).next() else { continue };
        for other in buses_in(expr).chain(logic.operands(expr).filter_map(|below| buses_in(below).next())) {
            let (a, b) = (related.find(own), related.find(other));
            if a != b {
                related.append(a.min(b), a.max(b));
            }
        }
    }
    let mut props: Vec<usize> = (0..names.len()).collect();
    props.sort_by_cached_key(|&prop| bits[prop].map_or((prop, 0), |(bus, place)| (related.find(bus), place)));
    props.into_iter().map(Prop::new).collect()
}

/// Joins the propositions of each subformula into one run, smallest subformulas first.
struct Clustering<'a> {
    logic: &'a Logic,
    cone: &'a [Expr],
    /// By proposition, where in the cone it is first mentioned; for the head of a run, where the run is.
    mention: Vec<usize>,
    /// The propositions that occur beside so many others that they would tie unrelated runs into one.
    is_hub: Vec<bool>,
    chains: Chains,
    /// By node, some proposition of its run. It has none if it mentions only hubs.
    member: Vec<usize>,
}

fn proposition(logic: &Logic, expr: Expr) -> Option<usize> {
    if let Node::Atom(prop, _) = *logic.node(expr) { Some(prop.index()) } else { None }
}

impl<'a> Clustering<'a> {
    fn new(logic: &'a Logic, cone: &'a [Expr]) -> Self {
        let count = logic.propositions.len();
        let (mut mention, mut uses) = (vec![NONE; count], vec![0_usize; count]);
        for (at, &expr) in cone.iter().enumerate() {
            proposition(logic, expr).into_iter().for_each(|prop| mention[prop] = mention[prop].min(at));
            logic
                .operands(expr)
                .filter_map(|operand| proposition(logic, operand))
                .for_each(|prop| uses[prop] += 1);
        }
        let mut used: Vec<usize> = uses.iter().copied().filter(|&uses| uses > 0).collect();
        used.sort_unstable();
        let most_uses = HUB_FACTOR * used.get(used.len() / 2).unwrap_or(&0) + HUB_MARGIN;
        let is_hub = uses.into_iter().map(|uses| uses > most_uses).collect();
        Self { logic, cone, mention, is_hub, chains: Chains::new(count), member: vec![NONE; logic.len()] }
    }

    fn order(mut self) -> Vec<Prop> {
        let mut heads = Vec::new();
        self.smallest_first().into_iter().for_each(|expr| self.join_runs(expr, &mut heads));
        let mut props: Vec<usize> = (0..self.mention.len()).collect();
        props.sort_by_key(|&prop| self.mention[prop]);
        let mut places = self.places_of_runs(&props);
        self.place_hubs(&mut places);
        props.sort_by_key(|&prop| (places[prop], !self.is_hub[prop]));
        props.into_iter().map(Prop::new).collect()
    }

    fn smallest_first(&self) -> Vec<Expr> {
        let mut size = vec![0_u64; self.logic.len()];
        for &expr in self.cone {
            size[expr.index()] =
                self.logic.operands(expr).fold(1, |sum, operand| sum.saturating_add(size[operand.index()]));
        }
        let mut by_size = self.cone.to_vec();
        by_size.sort_by_key(|expr| size[expr.index()]);
        by_size
    }

    /// The head of the run that a node's propositions are in.
    fn head(&mut self, expr: Expr) -> Option<usize> {
        Some(self.member[expr.index()]).filter(|&prop| prop != NONE).map(|prop| self.chains.find(prop))
    }

    /// Makes one run of those of the operands. `heads` is scratch room.
    fn join_runs(&mut self, expr: Expr, heads: &mut Vec<usize>) {
        let logic = self.logic;
        heads.clear();
        heads.extend(proposition(logic, expr).filter(|&prop| !self.is_hub[prop]));
        heads.extend(logic.operands(expr).filter_map(|operand| self.head(operand)));
        heads.sort_unstable_by_key(|&prop| (self.mention[prop], prop));
        heads.dedup();
        let Some(earliest) = heads.first().map(|&prop| self.mention[prop]) else { return };
        // In `trigger -> X check`, the check decides on a violation and the trigger picks the successor.
        // With the check on top, states that differ only in what they check share the rest.
        if !logic.is_guard(expr) && matches!(logic.node(expr), Node::And(_)) {
            let trigger = logic.operands(expr).find(|&operand| logic.is_guard(operand));
            let trigger = trigger.and_then(|guard| self.head(guard));
            heads.sort_by_key(|&prop| Some(prop) == trigger);
        }
        // A formula that grows link by link, like a comparator, is cheap to build from the bottom up.
        let total: usize = heads.iter().map(|&prop| self.chains.len[prop]).sum();
        heads.sort_by_key(|&prop| total > LONG_CHAIN && 10 * self.chains.len[prop] > 9 * total);
        heads[1..].iter().for_each(|&other| self.chains.append(heads[0], other));
        (self.member[expr.index()], self.mention[heads[0]]) = (heads[0], earliest);
    }

    /// The place of each proposition but the hubs, with the runs laid end to end.
    fn places_of_runs(&self, by_mention: &[usize]) -> Vec<usize> {
        let mut places = vec![NONE; by_mention.len()];
        let heads = by_mention.iter().filter(|&&prop| self.chains.leader[prop] == prop && !self.is_hub[prop]);
        let next = |&prop: &usize| Some(self.chains.next[prop]).filter(|&next| next != NONE);
        let in_order = heads.flat_map(|&head| std::iter::successors(Some(head), next));
        in_order.enumerate().for_each(|(place, prop)| places[prop] = place);
        places
    }

    /// Gives each hub the place of the first proposition that it occurs beside.
    fn place_hubs(&self, places: &mut [usize]) {
        let logic = self.logic;
        let mut first = vec![NONE; logic.len()];
        for &expr in self.cone {
            let own = proposition(logic, expr).map_or(NONE, |prop| places[prop]);
            first[expr.index()] =
                logic.operands(expr).map(|operand| first[operand.index()]).fold(own, usize::min);
        }
        for &expr in self.cone.iter().rev() {
            for operand in logic.operands(expr).filter(|operand| self.member[operand.index()] == NONE) {
                first[operand.index()] = first[operand.index()].min(first[expr.index()]);
            }
            if let Some(hub) = proposition(logic, expr).filter(|&prop| self.is_hub[prop]) {
                places[hub] = places[hub].min(first[expr.index()]);
            }
        }
    }
}
