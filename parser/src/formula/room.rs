//! How many bits a formula needs of the signals of a log, where the log declares no widths.
//!
//! Such a signal is any whole number, but a formula has it in bits. With only those of its largest value so far, the
//! value that must come next might not fit, and a monitor would take that for a violation.
//!
//! A comparison with signals on both sides lets one push the other up, so it *links* them. Within one step, a group of
//! linked signals is pushed no higher than the largest number that any of them meets, and then some bits for each
//! link that is not a mere equality. If the group has such a link, and one that reaches into another step, it can grow
//! without end. The policy is read again with the bits that it lacks.

use std::collections::{BTreeMap, BTreeSet};

use crate::signals::{Need, Open, TooNarrow};

/// At this width, a monitor computes a comparison across steps beside the trace, and does not look ahead.
const ENDLESS: u64 = 32;

/// A signal without a declared width, as one part of a number.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Use {
    /// What the log calls it, or else the formula.
    signal: String,
    /// How many steps from now it is read.
    shift: isize,
    is_negated: bool,
    /// The bits that its values may have, and those that the formula has of it.
    widths: [u64; 2],
}

/// What a number is made of, as far as widths go.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Parts {
    uses: Vec<Use>,
    count: usize,
    /// The most bits of any part whose width is certain.
    fixed: u64,
}

impl Parts {
    /// A constant, or a bus whose width is certain.
    pub fn fixed(bits: usize) -> Self {
        Self { uses: Vec::new(), count: 1, fixed: bits as u64 }
    }

    /// A signal of a log that has so many bits for now.
    pub fn open(open: &Open, bits: usize) -> Self {
        Self::of(&open.path, [open.width, bits as u64])
    }

    /// A name that is taken for one bit.
    pub fn guessed(name: &str) -> Self {
        Self::of(name, [1, 1])
    }

    fn of(signal: &str, widths: [u64; 2]) -> Self {
        let only = Use { signal: signal.to_owned(), shift: 0, is_negated: false, widths };
        Self { uses: vec![only], count: 1, fixed: 0 }
    }

    pub fn join(&mut self, other: Self) {
        self.uses.extend(other.uses);
        (self.count, self.fixed) = (self.count + other.count, self.fixed.max(other.fixed));
    }

    pub fn negate(&mut self) {
        self.uses.iter_mut().for_each(|part| part.is_negated ^= true);
    }

    pub fn shift(&mut self, steps: isize) {
        self.uses.iter_mut().for_each(|part| part.shift += steps);
    }

    /// The name of some part that has no declared width.
    pub fn undeclared(&self) -> Option<&str> {
        self.uses.first().map(|part| &part.signal[..])
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Comparison {
    /// The left side less the right.
    difference: Parts,
    is_equality: bool,
    /// Whether the present widths make it always true or always false.
    is_settled: bool,
}

impl Comparison {
    fn varies_in<T: PartialEq>(&self, aspect: impl Fn(&Use) -> T) -> bool {
        self.difference.uses.windows(2).any(|pair| aspect(&pair[0]) != aspect(&pair[1]))
    }

    fn links(&self) -> bool {
        self.varies_in(|part| part.is_negated)
    }

    /// Whether it equates just two parts, so that neither goes past the other.
    fn is_copy(&self) -> bool {
        self.is_equality && self.difference.count == 2
    }

    /// By how many bits a signal may have to exceed the other parts.
    fn excess(&self) -> u64 {
        if self.is_copy() { 0 } else { self.difference.count.max(2).ilog2().into() }
    }
}

/// What the comparisons say of some linked signals.
#[derive(Default)]
struct Group<'a> {
    /// The bits that the formula has of each.
    members: BTreeMap<&'a str, u64>,
    /// The most bits of any value of theirs, or of any number that they meet.
    reach: u64,
    /// The links that are no copies.
    pushes: Vec<&'a Comparison>,
    /// The comparisons that link nothing.
    bounds: Vec<&'a Comparison>,
    crosses_steps: bool,
}

impl<'a> Group<'a> {
    fn add_member(&mut self, part: &'a Use, comparison: &Comparison) {
        self.members.insert(&part.signal, part.widths[1]);
        self.reach = self.reach.max(part.widths[0]).max(comparison.difference.fixed);
    }

    fn add_link(&mut self, link: &'a Comparison) {
        self.crosses_steps |= link.varies_in(|part| part.shift);
        if !link.is_copy() {
            self.pushes.push(link);
        }
    }

    /// The bits that suffice within one step.
    fn bits(&self) -> u64 {
        let is_equated =
            |bits| self.bounds.iter().any(|bound| bound.is_copy() && bound.difference.fixed == bits);
        // `a != 0 & a != 1` asks for a third value.
        let has_third = self.reach == 1 && is_equated(0) && is_equated(1);
        let are_flags = self.reach == 1 && !self.bounds.iter().any(|bound| bound.is_settled);
        let past_bounds = self.bounds.iter().map(|bound| bound.excess()).max().unwrap_or(0);
        let past_links = match self.pushes[..] {
            // `a < b` by itself can go either way in any width.
            [only] if only.difference.count == 2 && self.bounds.is_empty() => 0,
            _ => self.pushes.iter().map(|push| push.excess()).sum(),
        };
        let past_bounds = if are_flags && past_links == 0 { has_third.into() } else { past_bounds };
        self.reach + past_bounds + past_links.min(ENDLESS)
    }

    fn needs(&self) -> impl Iterator<Item = Need> {
        let (is_endless, bits) = (self.crosses_steps && !self.pushes.is_empty(), self.bits());
        self.members.iter().filter_map(move |(&signal, &own)| {
            let (bits, are_spare) = if is_endless && own < ENDLESS { (ENDLESS, false) } else { (bits, true) };
            (own < bits).then(|| Need { signal: signal.to_owned(), bits, are_spare })
        })
    }
}

/// The comparisons of a formula that involve signals without a declared width.
#[derive(Default)]
pub(super) struct Room(BTreeSet<Comparison>);

impl Room {
    pub fn record(&mut self, [mut difference, mut right]: [Parts; 2], is_equality: bool, is_settled: bool) {
        right.negate();
        difference.join(right);
        if !difference.uses.is_empty() {
            self.0.insert(Comparison { difference, is_equality, is_settled });
        }
    }

    /// The signals that have too few bits, if any do.
    pub fn lack(&self) -> Option<TooNarrow> {
        // A forest in which linked signals have one root. Each lookup halves its path.
        let mut parents: BTreeMap<&str, &str> = BTreeMap::new();
        fn root<'a>(parents: &mut BTreeMap<&'a str, &'a str>, mut signal: &'a str) -> &'a str {
            while let Some(&parent) = parents.get(signal) {
                let above = parents.get(parent).copied().unwrap_or(parent);
                parents.insert(signal, above);
                signal = above;
            }
            signal
        }
        for link in self.0.iter().filter(|comparison| comparison.links()) {
            for pair in link.difference.uses.windows(2) {
                let [a, b] = [0, 1].map(|side| root(&mut parents, &pair[side].signal));
                if a != b {
                    parents.insert(a, b);
                }
            }
        }
        let mut groups: BTreeMap<&str, Group<'_>> = BTreeMap::new();
        for comparison in &self.0 {
            let links = comparison.links();
            for (place, part) in comparison.difference.uses.iter().enumerate() {
                let group = groups.entry(root(&mut parents, &part.signal)).or_default();
                group.add_member(part, comparison);
                // All parts of a link are in one group, where it counts once.
                if !links {
                    group.bounds.push(comparison);
                } else if place == 0 {
                    group.add_link(comparison);
                }
            }
        }
        let needs: Vec<Need> = groups.values().flat_map(Group::needs).collect();
        (!needs.is_empty()).then_some(TooNarrow(needs))
    }
}
