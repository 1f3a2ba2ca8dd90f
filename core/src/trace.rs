use crate::{Prop, Propositions};

/// Whether a step holds a proposition. A step is a bit set: proposition `p` is bit `p % 64` of
/// word `p / 64`, and missing words are zero.
#[inline]
pub fn has_bit(step: &[u64], prop: Prop) -> bool {
    step.get(prop.index() / 64).is_some_and(|word| word >> (prop.index() % 64) & 1 == 1)
}

/// Changes one proposition in a step. See [`has_bit`].
///
/// # Panics
/// If the step has no word for it.
#[inline]
pub fn set_bit(step: &mut [u64], prop: Prop, value: bool) {
    let (word, bit) = (&mut step[prop.index() / 64], prop.index() % 64);
    *word = *word & !(1 << bit) | u64::from(value) << bit;
}

impl Propositions {
    /// The step, as a bit set, in which exactly these names hold. Names that are not here are ignored.
    pub fn step(&self, names: impl IntoIterator<Item: AsRef<str>>) -> Vec<u64> {
        let mut step = vec![0; self.len().div_ceil(64).max(1)];
        for prop in names.into_iter().filter_map(|name| self.get(name.as_ref())) {
            set_bit(&mut step, prop, true);
        }
        step
    }
}

/// A finite sequence of steps, each the set of propositions that hold. See [`has_bit`].
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Trace {
    words: Vec<u64>,
    pub(crate) width: usize,
}

impl Trace {
    /// A trace of no steps, with room for so many propositions in each.
    pub fn new(propositions: usize) -> Self {
        Self { words: Vec::new(), width: propositions.div_ceil(64).max(1) }
    }

    /// Appends a step given as a bit set. Words that the trace has no room for are dropped.
    pub fn push(&mut self, step: &[u64]) {
        let end = self.words.len() + self.width;
        self.words.extend_from_slice(&step[..step.len().min(self.width)]);
        self.words.resize(end, 0);
    }

    /// Appends a step in which exactly these propositions hold.
    ///
    /// # Panics
    /// If the trace has no room for one of them.
    pub fn push_props(&mut self, props: impl IntoIterator<Item = Prop>) {
        self.push(&[]);
        let last = self.len() - 1;
        props.into_iter().for_each(|prop| self.set(last, prop, true));
    }

    /// Changes one proposition at one step, counted from 0.
    ///
    /// # Panics
    /// If there is no such step, or no room for the proposition.
    pub fn set(&mut self, step: usize, prop: Prop, value: bool) {
        set_bit(&mut self.words[step * self.width..][..self.width], prop, value);
    }

    /// The number of steps.
    pub fn len(&self) -> usize {
        self.words.len() / self.width
    }

    /// Whether it has no steps.
    pub fn is_empty(&self) -> bool {
        self.words.is_empty()
    }

    /// The step with this number, from 0, as a bit set.
    #[inline]
    pub fn step(&self, step: usize) -> Option<&[u64]> {
        let start = step.checked_mul(self.width)?;
        self.words.get(start..)?.get(..self.width)
    }

    /// All steps, each a bit set `&[u64]`.
    pub fn steps(&self) -> impl ExactSizeIterator<Item = &[u64]> + DoubleEndedIterator + Clone {
        self.words.chunks_exact(self.width)
    }

    /// Whether the proposition holds at this step, from 0. False past the end.
    #[inline]
    pub fn holds(&self, step: usize, prop: Prop) -> bool {
        self.step(step).is_some_and(|step| has_bit(step, prop))
    }

    /// Keeps the first `steps` steps.
    pub fn truncate(&mut self, steps: usize) {
        self.words.truncate(steps.saturating_mul(self.width));
    }

    /// Whether `prefix` is this trace or a beginning of it.
    pub fn starts_with(&self, prefix: &Self) -> bool {
        self.width == prefix.width && self.words.starts_with(&prefix.words)
    }
}
