//! How wide a comparison needs the signals of a log to be, where the log declares no widths.
//!
//! Such a signal is any whole number, but a formula has it in bits. With only those of its largest value, the next
//! value of a counter might not fit, and a monitor would take that for a violation. So a comparison asks for bits
//! that go past all else in it, and the policy is read again with those.

use ksafe_core::Error;

use crate::signals::{Open, TooNarrow};

/// A signal that is compared with its own past can grow without end. At this width a monitor computes the comparison
/// beside the trace, and does not look ahead.
const ENDLESS: u64 = 32;

/// A signal without a declared width, as one part of a number.
#[derive(Clone, PartialEq, Eq)]
struct Use {
    name: String,
    trace: usize,
    /// How many steps from now it is read.
    shift: isize,
    /// What the log calls it, and how many bits it has. Without that it was taken for one bit.
    in_log: Option<(String, u64)>,
}

/// What a number is made of, as far as widths go.
#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct Parts {
    uses: Vec<Use>,
    count: usize,
    /// The most bits that the value of any part can have.
    reach: u64,
}

impl Parts {
    /// A constant, or a bus whose width is certain.
    pub fn fixed(bits: usize) -> Self {
        Self { uses: Vec::new(), count: 1, reach: bits as u64 }
    }

    /// A signal of a log that has so many bits for now, or else a name that was taken for one bit.
    pub fn open(name: &str, trace: usize, in_log: Option<(&Open, usize)>) -> Self {
        let reach = in_log.map_or(1, |(open, _)| open.width);
        let in_log = in_log.map(|(open, bits)| (open.path.clone(), bits as u64));
        Self { uses: vec![Use { name: name.to_owned(), trace, shift: 0, in_log }], count: 1, reach }
    }

    pub fn join(&mut self, other: Self) {
        self.uses.extend(other.uses);
        (self.count, self.reach) = (self.count + other.count, self.reach.max(other.reach));
    }

    pub fn shift(&mut self, steps: isize) {
        self.uses.iter_mut().for_each(|part| part.shift += steps);
    }

    pub fn move_to(&mut self, images: &[usize]) {
        self.uses.iter_mut().for_each(|part| part.trace = images[part.trace]);
    }

    /// The name of some part that has no declared width.
    pub fn undeclared(&self) -> Option<&str> {
        self.uses.first().map(|part| &part.name[..])
    }

    /// Of the two sides of a comparison, the parts that are compared with their own values at other steps.
    fn growing(&self, is_equality: bool) -> impl Iterator<Item = &Use> {
        let is_copied = is_equality && self.count == 2;
        let shifted = self.uses.iter().filter(move |part| !is_copied && part.shift != 0);
        let has_twin = |part: &&Use| {
            self.uses.iter().any(|other| {
                (&other.name, other.trace) == (&part.name, part.trace) && other.shift != part.shift
            })
        };
        shifted.filter(has_twin)
    }

    /// A name that must not be taken for one bit, if a log can tell otherwise.
    pub fn needs_log(&self, is_equality: bool) -> Option<&str> {
        self.growing(is_equality).next().map(|part| &part.name[..])
    }

    /// The error that asks for more bits, if these are the parts of both sides of a comparison, and one lacks some.
    pub fn too_narrow(&self, is_equality: bool) -> Option<Error> {
        let lacking = |part: &Use, bits: u64, are_spare: bool| {
            let (signal, _) = part.in_log.clone().filter(|&(_, own)| own < bits)?;
            Some(TooNarrow { signal, bits, are_spare })
        };
        let is_alone = self.count == 2 && matches!(&self.uses[..], [a, b] if a.name == b.name);
        // Of two numbers that are equal, neither goes past the other. A sum of n parts has log n more bits than they.
        let past = if is_equality && self.count == 2 { 0 } else { u64::from(self.count.max(2).ilog2()) };
        let endless = self.growing(is_equality).find_map(|part| lacking(part, ENDLESS, false));
        let mut cramped = self.uses.iter().filter(|_| self.reach > 1 && !is_alone);
        let narrow = endless.or_else(|| cramped.find_map(|part| lacking(part, self.reach + past, true)))?;
        Some(Error::input(narrow.to_string()).with_cause(narrow))
    }
}
