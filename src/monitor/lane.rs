//! One of the monitors that run side by side, and the way from a log's steps to its own.

use ksafe_core::{
    DerivedSignals, Formula, Limits, Prop, Propositions, Recollection, Result, Trace, TraceSet, has_bit,
    set_bit,
};

use super::feed::Monitor;
use super::pieces::Piece;

/// Copies the bits of one numbering of propositions into another, by name.
pub(super) struct Projection {
    pairs: Vec<(Prop, Prop)>,
    words: usize,
}

impl Projection {
    pub fn new(from: &Propositions, to: &Propositions) -> Self {
        let pairs = to.iter().filter_map(|(new, name)| Some((from.get(name)?, new))).collect();
        Self { pairs, words: to.len().div_ceil(64).max(1) }
    }

    pub fn apply(&self, step: &[u64], out: &mut Vec<u64>) {
        out.clear();
        out.resize(self.words, 0);
        self.pairs.iter().for_each(|&(old, new)| set_bit(out, new, has_bit(step, old)));
    }
}

/// From a log's steps to those of one monitor.
struct Intake {
    first: Projection,
    /// The signals to add, and the way from there to the monitor.
    derived: Option<(DerivedSignals, Projection)>,
    recollection: Recollection,
    steps: [Vec<u64>; 2],
}

impl Intake {
    fn convert(&mut self, step: &[u64]) -> &[u64] {
        let [given, extended] = &mut self.steps;
        self.first.apply(step, given);
        let Some((signals, second)) = &self.derived else { return given };
        signals.extend(&mut self.recollection, given);
        second.apply(given, extended);
        extended
    }
}

/// The monitor of one piece, which takes the steps of the log as they are.
pub(super) struct Lane {
    pub monitor: Monitor,
    /// The number of its rule, and the formula that it runs, unless that is the whole policy.
    pub part: Option<(usize, Formula)>,
    /// Nothing if the log has just the monitor's propositions.
    intake: Option<Intake>,
}

impl Lane {
    pub fn new(piece: Piece, log: &Propositions, limits: &Limits) -> Result<Self> {
        let (monitor, first) = (Monitor::new(&piece.automaton, limits)?, Projection::new(log, piece.needs()));
        let derived = piece.derived.map(|signals| {
            let second = Projection::new(signals.formula().propositions(), monitor.propositions());
            (signals, second)
        });
        let run =
            |(rule, own)| (rule, derived.as_ref().map_or(own, |(signals, _)| signals.formula().clone()));
        let (part, is_plain) = (piece.part.map(run), derived.is_none() && log == monitor.propositions());
        let (recollection, steps) = Default::default();
        Ok(Self {
            monitor,
            part,
            intake: (!is_plain).then_some(Intake { first, derived, recollection, steps }),
        })
    }

    pub fn is_plain(&self) -> bool {
        self.intake.is_none()
    }

    pub fn start_trace(&mut self) -> Result<()> {
        self.intake.iter_mut().for_each(|intake| intake.recollection = Recollection::default());
        self.monitor.start_trace().map(drop)
    }

    #[inline]
    pub fn step(&mut self, step: &[u64]) -> Result<()> {
        self.monitor.step(self.intake.as_mut().map_or(step, |intake| intake.convert(step))).map(drop)
    }

    pub fn add_traces(&mut self, set: &TraceSet) -> Result<()> {
        let Some(intake) = &mut self.intake else { return self.monitor.add_traces(set).map(drop) };
        let propositions = self.monitor.propositions().clone();
        let convert = |given: &Trace| {
            let mut trace = Trace::new(propositions.len());
            intake.recollection = Recollection::default();
            given.steps().for_each(|step| trace.push(intake.convert(step)));
            trace
        };
        let traces = set.traces().iter().map(convert).collect();
        self.monitor.add_traces(&TraceSet::new(propositions, traces)).map(drop)
    }
}
