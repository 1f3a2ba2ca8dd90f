//! Makes the copies in a run as alike, and as plain, as they can be.
//!
//! An *edit* gives one signal at one step the same value in all copies: that of one of them, or 0. It is
//! kept if the run still reaches the target in its last step, so the result is a run whatever is tried.
//! Start values and undefined values go first, so that a difference is left to an input where one will do.
//! That is repeated until no single edit can be kept, or the effort runs out. Last, inputs keep their values
//! from the step before where they can, which spares the reader changes that do not matter.

use std::collections::BTreeMap;

use ksafe_core::{Limits, Result};

use crate::aig::Leaf;
use crate::model::{Model, Run};
use crate::system::System;

/// The gates that may be simulated, each for 64 attempts at once: about a second.
const EFFORT: usize = 500_000_000;
const LANES: usize = u64::BITS as usize;

/// A step, the copies of an input, and their new value.
type Edit<'a> = (usize, &'a [usize], bool);

struct Tidier<'a> {
    model: &'a Model,
    /// Over the system's inputs and then the model's own.
    run: Run,
    /// For each of these, its number in the model.
    places: Vec<Option<usize>>,
    simulations: usize,
    limits: &'a Limits,
}

/// Tidies a run of `exact`, and gives it as a run of the system too. The circuit's first `ports` inputs are
/// real ones.
pub fn tidy(system: &System, exact: &Model, ports: usize, run: &mut Run, limits: &Limits) -> Result<Run> {
    let width = exact.inputs.iter().map(|input| input + 1).fold(system.aig.inputs().len(), usize::max);
    let mut places = vec![None; width];
    exact.inputs.iter().enumerate().for_each(|(place, &input)| places[input] = Some(place));
    let wide =
        run.iter().map(|step| places.iter().map(|place| place.is_some_and(|place| step[place])).collect());
    let simulations = EFFORT / (run.len() * exact.aig.nodes().len()).max(1);
    let mut tidier =
        Tidier { model: exact, run: wide.collect(), places: places.clone(), simulations, limits };

    // Start values, undefined values and ports, each with its copies.
    let mut kinds: [BTreeMap<usize, Vec<usize>>; 3] = Default::default();
    for input in 0..width {
        let (kind, origin) = match system.origins.get(&Leaf::Input(input)) {
            Some(&Leaf::Latch(latch)) => (0, latch),
            Some(&Leaf::Input(origin)) => (if origin < ports { 2 } else { 1 }, origin),
            None => continue,
        };
        kinds[kind].entry(origin).or_default().push(input);
    }
    loop {
        let before = tidier.run.clone();
        let choices = (0..system.probes.len()).map(Some).chain([None]);
        let alike = (0..kinds.len()).flat_map(|kind| choices.clone().map(move |copy| (kind, copy)));
        let (alike, plain): (Vec<_>, Vec<_>) = alike.partition(|(_, copy)| copy.is_some());
        for (kind, copy) in alike.into_iter().chain(plain) {
            let steps = if kind == 0 { 1 } else { run.len() };
            let cells =
                kinds[kind].values().flat_map(|copies| (0..steps).map(move |step| (step, &copies[..])));
            let edit = |(step, copies): (usize, &'_ [usize])| {
                copy.is_some_and(|copy: usize| tidier.run[step][copies[copy]])
            };
            let edits = cells.map(|cell| (cell.0, cell.1, edit(cell)));
            let edits = edits.filter(|&(step, copies, value)| {
                copies.iter().any(|&input| tidier.run[step][input] != value)
            });
            let edits: Vec<Edit<'_>> = edits.collect();
            tidier.keep_what_can_be(edits)?;
        }
        if tidier.run == before {
            break;
        }
    }
    for step in 1..run.len() {
        let [before, now] = [step - 1, step].map(|step| &tidier.run[step]);
        let is =
            |values: &[bool], copies: &[usize], value| copies.iter().all(|&input| values[input] == value);
        let held = kinds[2].values().map(|copies| (step, &copies[..], before[copies[0]]));
        let held =
            held.filter(|&(_, copies, value)| is(before, copies, value) && is(now, copies, !value)).collect();
        tidier.keep_what_can_be(held)?;
    }
    *run = tidier.run.iter().map(|step| exact.inputs.iter().map(|&input| step[input]).collect()).collect();
    Ok(tidier.run)
}

impl Tidier<'_> {
    fn keep_what_can_be(&mut self, edits: Vec<Edit<'_>>) -> Result<()> {
        let matters = |edit: &Edit<'_>| edit.1.iter().any(|&input| self.places[input].is_some());
        let (edits, idle): (Vec<_>, Vec<_>) = edits.into_iter().partition(matters);
        self.keep(&idle);
        if edits.is_empty() || self.survivors(&edits, |_| 1)? & 1 == 1 {
            self.keep(&edits);
            return Ok(());
        }
        let mut hopeful = Vec::new();
        for batch in edits.chunks(LANES) {
            let alone = self.survivors(batch, |lane| 1 << lane)?;
            hopeful.extend(
                batch.iter().enumerate().filter(|(lane, _)| alone >> lane & 1 == 1).map(|(_, &edit)| edit),
            );
        }
        let mut rest = &hopeful[..];
        while !rest.is_empty() {
            // Each lane has one edit more than the lane before.
            let batch = &rest[..rest.len().min(LANES)];
            let kept = (LANES - self.survivors(batch, |lane| u64::MAX << lane)?.leading_zeros() as usize)
                .min(batch.len());
            self.keep(&batch[..kept]);
            rest = &rest[(kept + 1).min(batch.len())..];
        }
        Ok(())
    }

    fn keep(&mut self, edits: &[Edit<'_>]) {
        for &(step, copies, value) in edits {
            copies.iter().for_each(|&input| self.run[step][input] = value);
        }
    }

    /// The lanes in which the run still ends at the target, if each edit is made in its `lanes`. With no
    /// effort or time left there are none, since the run is worth more than its looks.
    fn survivors(&mut self, edits: &[Edit<'_>], lanes: impl Fn(usize) -> u64) -> Result<u64> {
        if self.simulations == 0 || self.limits.remaining().is_some_and(|left| left.is_zero()) {
            return Ok(0);
        }
        self.limits.restarted().check()?;
        self.simulations -= 1;
        let (model, word) = (self.model, |value: bool| u64::from(value).wrapping_neg());
        let mut inputs: Vec<Vec<u64>> = self
            .run
            .iter()
            .map(|step| model.inputs.iter().map(|&input| word(step[input])).collect())
            .collect();
        for (index, &(step, copies, value)) in edits.iter().enumerate() {
            for place in copies.iter().filter_map(|&input| self.places[input]) {
                inputs[step][place] ^= (inputs[step][place] ^ word(value)) & lanes(index);
            }
        }
        let (mut state, mut alive) = (vec![0; model.aig.latches().len()], u64::MAX);
        for (step, inputs) in inputs.iter().enumerate() {
            let values = model.aig.evaluate_many(|leaf| match leaf {
                Leaf::Input(index) => inputs[index],
                Leaf::Latch(index) => state[index],
            });
            alive &=
                values.get(model.constraint) & !(values.get(model.target) ^ word(step + 1 == self.run.len()));
            state = model.aig.successor(&values);
        }
        Ok(alive)
    }
}
