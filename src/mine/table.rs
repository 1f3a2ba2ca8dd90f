//! A log as numbers: for each step of each trace, the value of each signal and a name for each input's history.
//!
//! Only equality matters, so wide values and histories are numbered as they come. Rows are stored step by step, with
//! the longest traces first, so the traces that reach a step are the first so many.

use ksafe_core::{Limit, Limits, Prop, Result, TraceSet, has_bit, set_bit};
use rustc_hash::FxHashMap;

use super::signal::Signal;

/// What an output may depend on: the value of a signal so many steps ago, or all its values up to then.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Cause {
    pub signal: usize,
    pub delay: usize,
    pub is_history: bool,
}

impl Cause {
    pub fn value(signal: usize, delay: usize) -> Self {
        Self { signal, delay, is_history: false }
    }

    pub fn history(signal: usize, delay: usize) -> Self {
        Self { signal, delay, is_history: true }
    }

    /// Whether traces that agree on this agree on the other.
    pub fn includes(self, other: Self) -> bool {
        self == other || self.is_history && self.signal == other.signal && self.delay <= other.delay
    }

    /// The steps at the start about which a rule with this cause need say nothing. An empty history is one like
    /// any other.
    pub fn silent_steps(self) -> usize {
        if self.is_history { 0 } else { self.delay }
    }
}

pub(super) struct Column {
    pub signal: Signal,
    /// Whether it was named as an input. An output may be, and then explains later steps only.
    pub is_source: bool,
    /// How many bits of surprise it is that two traces agree on it at a step. It is 0 if all always do.
    pub rarity: f64,
    /// Whether some trace has two values of it.
    pub changes: bool,
}

pub(super) struct Table {
    /// The inputs, and then the outputs.
    pub columns: Vec<Column>,
    pub inputs: usize,
    /// No rule is about the steps before this one, which are a reset.
    pub first_step: usize,
    /// For each trace here, its number in the log.
    pub origins: Vec<usize>,
    /// For each step its first row, and then the number of rows.
    starts: Vec<usize>,
    /// A row has the signals, the history of each input, and that of all inputs.
    width: usize,
    cells: Vec<u32>,
}

/// Numbers values in the order in which they come.
fn number<K: std::hash::Hash + Eq>(numbers: &mut FxHashMap<K, u32>, value: K) -> u32 {
    let next = numbers.len() as u32;
    *numbers.entry(value).or_insert(next)
}

impl Table {
    pub fn new(
        set: &TraceSet,
        inputs: &[Signal],
        outputs: &[Signal],
        first_step: usize,
        limits: &Limits,
    ) -> Result<Self> {
        let column = |signal: &Signal| Column {
            signal: signal.clone(),
            is_source: inputs.contains(signal),
            rarity: 0.0,
            changes: false,
        };
        let columns: Vec<Column> =
            inputs.iter().filter(|input| !outputs.contains(input)).chain(outputs).map(column).collect();
        let (inputs, traces) = (columns.len() - outputs.len(), set.traces());
        let mut origins: Vec<usize> = (0..traces.len()).collect();
        origins.sort_by_key(|&trace| std::cmp::Reverse(traces[trace].len()));
        let mut starts = vec![0];
        for step in 0..set.step_count() {
            starts.push(starts[step] + origins.partition_point(|&trace| traces[trace].len() > step));
        }
        let (width, rows) = (columns.len() + inputs + 1, starts[starts.len() - 1]);
        limits.admit(Limit::Memory, rows.saturating_mul(width * size_of::<u32>()))?;
        let mut table =
            Self { columns, inputs, first_step, origins, starts, width, cells: vec![0; rows * width] };
        table.fill(set, limits)?;
        table.measure(limits)?;
        Ok(table)
    }

    fn fill(&mut self, set: &TraceSet, limits: &Limits) -> Result<()> {
        let props =
            |column: &Column| column.signal.bits.iter().map(|bit| set.propositions().get(bit)).collect();
        let props: Vec<Vec<Option<Prop>>> = self.columns.iter().map(props).collect();
        let (signals, inputs, width) = (self.columns.len(), self.inputs, self.width);
        let (mut wide, mut words) = (FxHashMap::<Vec<u64>, u32>::default(), Vec::new());
        let (mut histories, mut wholes) = (FxHashMap::default(), FxHashMap::default());
        for step in 0..self.steps() {
            limits.check()?;
            let count = self.traces_at(step);
            let (before, rows) = self.cells.split_at_mut(self.starts[step] * width);
            let rows = &mut rows[..count * width];
            for (row, &trace) in rows.chunks_mut(width).zip(&self.origins) {
                let letter = set.traces()[trace].step(step).unwrap_or_default();
                let holds = |prop: &Option<Prop>| prop.is_some_and(|prop| has_bit(letter, prop));
                for (cell, bits) in row.iter_mut().zip(&props) {
                    *cell = if bits.len() <= 32 {
                        bits.iter().rfold(0, |value, bit| value << 1 | u32::from(holds(bit)))
                    } else {
                        words.clear();
                        words.resize(bits.len().div_ceil(64), 0);
                        bits.iter()
                            .enumerate()
                            .for_each(|(at, bit)| set_bit(&mut words, Prop::new(at), holds(bit)));
                        wide.get(&words).copied().unwrap_or_else(|| number(&mut wide, words.clone()))
                    };
                }
            }
            let earlier = step.checked_sub(1).map(|last| &before[self.starts[last] * width..]);
            for input in 0..inputs {
                histories.clear();
                for (trace, row) in rows.chunks_mut(width).enumerate() {
                    let past = earlier.map_or(0, |rows| rows[trace * width + signals + input]);
                    row[signals + input] = number(&mut histories, (past, row[input]));
                }
            }
            wholes.clear();
            for row in rows.chunks_mut(width) {
                let whole = row[signals..width - 1].iter().fold(0, |key, &history| mixed(key, history));
                row[width - 1] = number(&mut wholes, whole);
            }
        }
        Ok(())
    }

    fn measure(&mut self, limits: &Limits) -> Result<()> {
        let mut counts = FxHashMap::<u32, u64>::default();
        for signal in 0..self.columns.len() {
            let (mut agreeing, mut all, mut changes) = (0, 0, false);
            for step in if signal < self.inputs { 0 } else { self.first_step }..self.steps() {
                counts.clear();
                for trace in 0..self.traces_at(step) as u32 {
                    let value = self.at(step, trace, Cause::value(signal, 0));
                    let count = counts.entry(value).or_default();
                    (agreeing, all) = (agreeing + *count, all + u64::from(trace));
                    *count += 1;
                    changes = changes
                        || step > self.first_step && value != self.at(step, trace, Cause::value(signal, 1));
                }
            }
            limits.check()?;
            self.columns[signal].rarity = ((all + 1) as f64 / (agreeing + 1) as f64).log2();
            self.columns[signal].changes = changes;
        }
        Ok(())
    }

    /// The length of the longest trace.
    pub fn steps(&self) -> usize {
        self.starts.len() - 1
    }

    /// The steps of all traces together.
    pub fn rows(&self) -> usize {
        self.starts[self.steps()]
    }

    /// How many traces have this step.
    pub fn traces_at(&self, step: usize) -> usize {
        self.starts[step + 1] - self.starts[step]
    }

    pub fn bits(&self, signal: usize) -> usize {
        self.columns[signal].signal.bits.len()
    }

    /// Whether a signal has one value in all the log.
    pub fn is_stuck(&self, signal: usize) -> bool {
        self.columns[signal].rarity == 0.0 && !self.columns[signal].changes
    }

    /// The inputs on which some traces differ.
    pub fn varying_inputs(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.inputs).filter(|&input| self.columns[input].rarity > 0.0)
    }

    /// The history of all inputs together.
    pub fn everything(&self, delay: usize) -> Cause {
        Cause::history(self.inputs, delay)
    }

    /// Where the first trace has a cause at a step. Nothing if that is before its start.
    #[inline]
    pub fn place(&self, step: usize, cause: Cause) -> Option<usize> {
        Some(self.starts[step.checked_sub(cause.delay)?] * self.width + self.column(cause))
    }

    /// Where a row has a cause.
    #[inline]
    pub fn column(&self, cause: Cause) -> usize {
        cause.signal + if cause.is_history { self.columns.len() } else { 0 }
    }

    #[inline]
    pub fn row(&self, step: usize, trace: u32) -> &[u32] {
        &self.cells[(self.starts[step] + trace as usize) * self.width..][..self.width]
    }

    #[inline]
    pub fn cell(&self, place: usize, trace: u32) -> u32 {
        self.cells[place + trace as usize * self.width]
    }

    /// Before their start, all traces agree.
    #[inline]
    pub fn at(&self, step: usize, trace: u32, cause: Cause) -> u32 {
        self.place(step, cause).map_or(0, |place| self.cell(place, trace))
    }
}

/// Hashes one more value into a key. If two keys collide, traces seem to agree that do not, which can only refute a
/// rule.
#[inline]
pub(super) fn mixed(key: u64, value: u32) -> u64 {
    let product = (key ^ (u64::from(value) + 1)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    product ^ product >> 29
}
