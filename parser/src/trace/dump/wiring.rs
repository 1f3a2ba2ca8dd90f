//! Hands the changes of a dump to the sampler.

use std::hash::Hash;

use ksafe_core::{Error, Prop, Result, set_bit};
use rustc_hash::FxHashMap;

use super::binding::{Bound, Declarations};
use crate::cursor::shown;
use crate::trace::context::Context;
use crate::trace::findings::Topic;
use crate::trace::sampler::Sampler;
use crate::trace::time::{Time, Unit};

/// What the changes of one code set.
struct Net {
    path: String,
    is_event: bool,
    /// A track, a place in the value counted from the right, and a proposition.
    bits: Vec<(usize, usize, Prop)>,
    /// The tracks whose clock is among those.
    clocked: Vec<usize>,
}

pub(super) struct Wiring {
    nets: Vec<Net>,
}

impl Wiring {
    /// The wiring, and the number of the net for each code that matters.
    pub fn new<Code: Clone + Eq + Hash>(
        declarations: Declarations<Code>,
        timescale: Option<Unit>,
        sampler: &mut Sampler,
        context: &mut Context<'_>,
    ) -> Result<(Self, FxHashMap<Code, usize>)> {
        let (tracks, bound) = declarations.bind(context)?;
        sampler.set_timescale(timescale, context)?;
        for name in &tracks {
            sampler.track(name);
        }
        let (mut nets, mut numbers) = (Vec::new(), FxHashMap::default());
        for Bound { code, path, track, place, prop, is_event } in bound {
            let number = *numbers.entry(code).or_insert_with(|| {
                nets.push(Net { path, is_event, bits: Vec::new(), clocked: Vec::new() });
                nets.len() - 1
            });
            nets[number].bits.push((track, place, prop));
            nets[number].clocked.extend((sampler.clock() == Some(prop)).then_some(track));
            if is_event {
                sampler.tracks[track].now.set(prop, Some(false));
            }
        }
        Ok((Self { nets }, numbers))
    }

    #[inline]
    pub fn stamp(&self, time: Time, sampler: &mut Sampler, context: &mut Context<'_>) -> Result<()> {
        (0..sampler.tracks.len()).try_for_each(|track| sampler.open_stamp(track, time, 0, context))
    }

    /// Gives a net these digits. In a listing of all values, an event has one too, though it has not fired.
    #[inline]
    pub fn change(
        &self,
        net: usize,
        value: &[u8],
        is_listing: bool,
        sampler: &mut Sampler,
        context: &mut Context<'_>,
    ) -> Result<()> {
        let net = &self.nets[net];
        if net.is_event {
            if is_listing || value != b"1" {
                return Ok(());
            }
            net.bits
                .iter()
                .for_each(|&(track, _, prop)| set_bit(&mut sampler.tracks[track].firing, prop, true));
            return net.clocked.iter().try_for_each(|&track| sampler.tick(track, context));
        }
        // Short values extend by 0, or by their first `x`.
        let padding =
            value.first().and_then(|&first| level(first)).ok_or_else(|| net.refuse(value))?.map(|_| false);
        for &(track, place, prop) in &net.bits {
            let digit = value.iter().nth_back(place).map_or(Some(padding), |&digit| level(digit));
            sampler.tracks[track].now.set(prop, digit.ok_or_else(|| net.refuse(value))?);
        }
        net.clocked.iter().try_for_each(|&track| sampler.clock_changed(track, context))
    }

    /// The error for a value of a net that is written as a string or a real number.
    pub fn refuse(&self, net: usize, value: &[u8]) -> Error {
        self.nets[net].refuse(value)
    }

    pub fn finish(
        &self,
        only_marks_the_end: bool,
        sampler: &mut Sampler,
        context: &mut Context<'_>,
    ) -> Result<()> {
        sampler.finish(only_marks_the_end, context)?;
        if !context.findings.sampled && context.options.clock.is_some() {
            context
                .findings
                .note(Topic::NoSteps, || "the clock has no edge, so the trace has no steps".into());
        }
        Ok(())
    }
}

impl Net {
    #[cold]
    fn refuse(&self, value: &[u8]) -> Error {
        let (path, text) = (shown(&self.path), shown(&String::from_utf8_lossy(value)));
        Error::input(format!(
            "{path} is {text}, which is text and not a binary value; only bits can be compared"
        ))
    }
}

/// The error for a dump that goes on after a pause.
pub(super) fn steps_are_missing() -> Error {
    Error::input("the dump was switched off in between, so steps are missing")
}

/// What a digit of Verilog or VHDL means: 0, 1 or unknown.
#[inline]
pub(super) fn level(digit: u8) -> Option<Option<bool>> {
    match digit {
        b'0' | b'1' => Some(Some(digit == b'1')),
        b'l' | b'L' => Some(Some(false)),
        b'h' | b'H' => Some(Some(true)),
        b'x' | b'z' | b'u' | b'w' | b'X' | b'Z' | b'U' | b'W' | b'-' | b'?' => Some(None),
        _ => None,
    }
}
