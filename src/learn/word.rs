//! Words over tuples, which can be read trace by trace or bit by bit.

use std::borrow::Cow;
use std::sync::Arc;

use ksafe_core::{Prop, Propositions, Trace, TraceSet};

/// The letters: one step of each of `arity` traces.
///
/// A letter is spelled by proposition, then by trace. A place in that spelling is a *level*.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Alphabet {
    pub propositions: usize,
    pub arity: usize,
}

impl Alphabet {
    /// Without propositions a step is spelled by a bit that is always 0, so that steps still count.
    pub fn levels(self) -> usize {
        self.propositions.max(1) * self.arity
    }

    pub fn atom(self, level: usize) -> (Prop, usize) {
        (Prop::new(level / self.arity), level % self.arity)
    }

    pub fn with_arity(self, arity: usize) -> Self {
        Self { arity, ..self }
    }

    /// The machine words in one step of one trace.
    fn width(self) -> usize {
        self.propositions.div_ceil(64).max(1)
    }

    fn letter_width(self) -> usize {
        self.width() * self.arity
    }
}

/// One proposition at one step.
pub(super) type Cell = (usize, Prop);

/// What a cell holds: bit `i` is its value on trace `i`.
pub(super) type Column = usize;

/// Another numbering of the teacher's propositions. The default is the teacher's own.
#[derive(Clone, Default)]
pub(super) struct Order(Option<Arc<[Prop]>>);

impl Order {
    /// All propositions, first to last.
    pub fn new(props: Vec<Prop>) -> Self {
        Self((!props.is_sorted()).then(|| props.into()))
    }

    pub fn is_teachers(&self) -> bool {
        self.0.is_none()
    }

    pub fn names(&self, theirs: &Arc<Propositions>) -> Arc<Propositions> {
        let renumbered = |props: &[Prop]| Arc::new(props.iter().map(|&prop| theirs.name(prop)).collect());
        self.0.as_deref().map_or_else(|| theirs.clone(), renumbered)
    }

    /// From the teacher's numbering into this one.
    pub fn inward<'w>(&self, word: &'w Word) -> Cow<'w, Word> {
        self.moved(word, |ours, theirs| (theirs, ours))
    }

    pub fn outward<'w>(&self, word: &'w Word) -> Cow<'w, Word> {
        self.moved(word, |ours, theirs| (ours, theirs))
    }

    fn moved<'w>(&self, word: &'w Word, from_and_to: impl Fn(Prop, Prop) -> (Prop, Prop)) -> Cow<'w, Word> {
        let Some(props) = &self.0 else { return Cow::Borrowed(word) };
        let mut moved = word.clone();
        for (step, trace) in (0..word.steps()).flat_map(|step| (0..word.arity()).map(move |t| (step, t))) {
            for (ours, &theirs) in props.iter().enumerate() {
                let (from, to) = from_and_to(Prop::new(ours), theirs);
                moved.set(step, trace, to, word.holds(step, trace, from));
            }
        }
        Cow::Owned(moved)
    }
}

/// A tuple of traces of one length. A *position* counts bits from its start.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Word {
    alphabet: Alphabet,
    /// By step, then by trace.
    bits: Vec<u64>,
}

impl Word {
    /// So many steps in which nothing holds.
    pub fn blank(alphabet: Alphabet, steps: usize) -> Self {
        Self { alphabet, bits: vec![0; steps * alphabet.letter_width()] }
    }

    /// The word with this spelling. The last letter is filled up with zeros.
    pub fn spelled(alphabet: Alphabet, bits: impl ExactSizeIterator<Item = bool>) -> Self {
        let mut word = Self::blank(alphabet, bits.len().div_ceil(alphabet.levels()));
        bits.enumerate().filter(|&(_, bit)| bit).for_each(|(position, _)| word.set_bit(position, true));
        word
    }

    /// The traces of `set` in their order, matched by name. `None` unless they are finite, of one
    /// length, and at least one.
    pub fn from_set(set: &TraceSet, propositions: &Propositions) -> Option<Self> {
        let (set, steps) = (set.over(propositions), set.step_count());
        let traces = set.traces();
        if traces.is_empty() || set.loop_start().is_some() || traces.iter().any(|trace| trace.len() != steps)
        {
            return None;
        }
        let mut word = Self::blank(Alphabet { propositions: propositions.len(), arity: traces.len() }, steps);
        for (number, trace) in traces.iter().enumerate() {
            for step in 0..steps {
                for (prop, _) in propositions.iter().filter(|&(prop, _)| trace.holds(step, prop)) {
                    word.set(step, number, prop, true);
                }
            }
        }
        Some(word)
    }

    pub fn to_set(&self, propositions: &Propositions) -> TraceSet {
        let unzip = |number| {
            let mut trace = Trace::new(propositions.len());
            self.trace(number).for_each(|step| trace.push(step));
            trace
        };
        TraceSet::new(propositions.clone(), (0..self.arity()).map(unzip).collect())
    }

    pub fn alphabet(&self) -> Alphabet {
        self.alphabet
    }

    pub fn arity(&self) -> usize {
        self.alphabet.arity
    }

    pub fn steps(&self) -> usize {
        self.bits.len() / self.alphabet.letter_width()
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&self.bits[..])
    }

    fn span(&self, step: usize, trace: usize) -> std::ops::Range<usize> {
        let start = (step * self.arity() + trace) * self.alphabet.width();
        start..start + self.alphabet.width()
    }

    pub fn step(&self, step: usize, trace: usize) -> &[u64] {
        &self.bits[self.span(step, trace)]
    }

    pub fn step_mut(&mut self, step: usize, trace: usize) -> &mut [u64] {
        let span = self.span(step, trace);
        &mut self.bits[span]
    }

    pub fn trace(&self, trace: usize) -> impl Iterator<Item = &[u64]> {
        self.bits.chunks_exact(self.alphabet.width()).skip(trace).step_by(self.arity())
    }

    pub fn holds(&self, step: usize, trace: usize, prop: Prop) -> bool {
        ksafe_core::has_bit(self.step(step, trace), prop)
    }

    pub fn set(&mut self, step: usize, trace: usize, prop: Prop, value: bool) {
        if prop.index() < self.alphabet.propositions {
            ksafe_core::set_bit(self.step_mut(step, trace), prop, value);
        }
    }

    #[inline]
    pub fn column(&self, (step, prop): Cell) -> Column {
        (0..self.arity()).map(|trace| usize::from(self.holds(step, trace, prop)) << trace).sum()
    }

    pub fn set_column(&mut self, (step, prop): Cell, column: Column) {
        (0..self.arity()).for_each(|trace| self.set(step, trace, prop, column >> trace & 1 == 1));
    }

    pub fn with_column(&self, cell: Cell, column: Column) -> Self {
        let mut word = self.clone();
        word.set_column(cell, column);
        word
    }

    /// The column in which the proposition holds on all traces.
    pub fn full_column(&self) -> Column {
        (1 << self.arity()) - 1
    }

    /// Whether the traces disagree in this cell.
    pub fn differs(&self, cell: Cell) -> bool {
        ![0, self.full_column()].contains(&self.column(cell))
    }

    pub fn cells_at(&self, step: usize) -> impl Iterator<Item = Cell> + use<> {
        (0..self.alphabet.propositions).map(move |prop| (step, Prop::new(prop)))
    }

    /// The cells in which another word of the same shape holds something else.
    pub fn cells_unlike(&self, other: &Self) -> Vec<Cell> {
        let cells = (0..self.steps()).flat_map(|step| self.cells_at(step));
        cells.filter(|&cell| self.column(cell) != other.column(cell)).collect()
    }

    /// As many copies of the first trace.
    pub fn unanimous(&self) -> Self {
        self.select(&vec![0; self.arity()])
    }

    /// The word of these steps alone.
    pub fn at_steps(&self, steps: impl IntoIterator<Item = usize>) -> Self {
        let width = self.alphabet.letter_width();
        let bits = steps.into_iter().flat_map(|step| &self.bits[step * width..][..width]).copied().collect();
        Self { alphabet: self.alphabet, bits }
    }

    pub fn concatenation<'w>(alphabet: Alphabet, words: impl IntoIterator<Item = &'w Self>) -> Self {
        Self { alphabet, bits: words.into_iter().flat_map(|word| &word.bits).copied().collect() }
    }

    fn place(&self, position: usize) -> (usize, usize, Prop) {
        let levels = self.alphabet.levels();
        let (prop, trace) = self.alphabet.atom(position % levels);
        (position / levels, trace, prop)
    }

    pub fn bit(&self, position: usize) -> bool {
        let (step, trace, prop) = self.place(position);
        self.holds(step, trace, prop)
    }

    pub fn set_bit(&mut self, position: usize, value: bool) {
        let (step, trace, prop) = self.place(position);
        self.set(step, trace, prop, value);
    }

    /// The tuple whose trace `i` is trace `images[i]` of this one.
    pub fn select(&self, images: &[usize]) -> Self {
        let mut bits = Vec::with_capacity(self.steps() * images.len() * self.alphabet.width());
        for step in 0..self.steps() {
            images.iter().for_each(|&trace| bits.extend_from_slice(self.step(step, trace)));
        }
        Self { alphabet: self.alphabet.with_arity(images.len()), bits }
    }

    /// The paper's `extend`: the same set as a wider tuple, with the last trace repeated.
    pub fn extended(&self, arity: usize) -> Self {
        self.select(&(0..arity).map(|trace| trace.min(self.arity() - 1)).collect::<Vec<_>>())
    }

    /// The same set with each trace once, sorted.
    pub fn distinct(&self) -> Self {
        let mut traces: Vec<usize> = (0..self.arity()).collect();
        traces.sort_by(|&a, &b| self.trace(a).cmp(self.trace(b)));
        traces.dedup_by(|a, b| self.trace(*a).eq(self.trace(*b)));
        self.select(&traces)
    }

    pub fn prefix(&self, steps: usize) -> Self {
        Self { alphabet: self.alphabet, bits: self.bits[..steps * self.alphabet.letter_width()].to_vec() }
    }

    /// The bits from `position` on. Those before it in the same letter become 0.
    pub fn suffix(&self, position: usize) -> Self {
        let (step, first_trace, prop) = self.place(position);
        let bits = self.bits[step * self.alphabet.letter_width()..].to_vec();
        let mut rest = Self { alphabet: self.alphabet, bits };
        for trace in (0..self.arity()).filter(|_| step < self.steps()) {
            let cleared = prop.index() + usize::from(trace < first_trace);
            let words = rest.step_mut(0, trace);
            words[..cleared / 64].fill(0);
            words.iter_mut().skip(cleared / 64).take(1).for_each(|word| *word &= !0 << (cleared % 64));
        }
        rest
    }

    /// This word, which ends before `level`, and then a [`suffix`](Self::suffix) that starts there.
    pub fn join(&self, level: usize, suffix: &Self) -> Self {
        let shared = if level == 0 { 0 } else { self.alphabet.letter_width() };
        let mut bits = [&self.bits, &suffix.bits[shared..]].concat();
        bits[self.bits.len() - shared..].iter_mut().zip(&suffix.bits[..shared]).for_each(|(a, b)| *a |= b);
        Self { alphabet: self.alphabet, bits }
    }

    /// This word, which ends before `level`, and then one bit.
    pub fn with_bit(&self, level: usize, bit: bool) -> Self {
        let mut word = if level == 0 { self.join(0, &Self::blank(self.alphabet, 1)) } else { self.clone() };
        word.set_bit((word.steps() - 1) * self.alphabet.levels() + level, bit);
        word
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_is_its_beginning_and_its_suffix_at_every_position() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (propositions, arity) in [(1, 1), (3, 2), (64, 2), (65, 3), (128, 1)] {
            let alphabet = Alphabet { propositions, arity };
            let bits: Vec<bool> = (0..2 * alphabet.levels()).map(|_| rng.bool()).collect();
            let word = Word::spelled(alphabet, bits.iter().copied());
            let mut beginning = Word::blank(alphabet, 0);
            for (position, &bit) in bits.iter().enumerate() {
                let level = position % alphabet.levels();
                assert_eq!(word.bit(position), bit);
                assert_eq!(beginning.join(level, &word.suffix(position)), word);
                beginning = beginning.with_bit(level, bit);
            }
            assert_eq!(beginning.join(0, &word.suffix(bits.len())), word);
        }
    }
}
