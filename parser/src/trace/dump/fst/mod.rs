//! FST, the binary dump of GTKWave and Verilator. Only the signals that matter are unpacked.
//!
//! Every size in the file is checked against the bytes that are there before it is used.

mod bytes;
mod changes;
mod file;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use ksafe_core::{Limit, Limits, Result};
use rustc_hash::FxHashMap;

use self::bytes::damaged;
use self::changes::Changes;
use self::file::{File, Width};
use super::binding::Declarations;
use super::variable::survey_all;
use super::wiring::{Wiring, steps_are_missing};
use crate::trace::context::Context;
use crate::trace::options::TraceOptions;
use crate::trace::sampler::Sampler;
use crate::trace::source::Seekable;
use crate::trace::survey::Survey;
use crate::trace::time::{ONE, Time};

/// The limits are looked at once in so many times, which is about a millisecond.
const TIMES_PER_CHECK: usize = 1 << 12;

pub(in crate::trace) fn survey(
    source: Box<dyn Seekable>,
    options: &TraceOptions,
    survey: &mut Survey,
    limits: &Limits,
) -> Result<()> {
    let mut all = Vec::new();
    File::open(source, limits)?.variables(|variable| all.push(variable))?;
    survey_all(&all, options, survey);
    Ok(())
}

/// Reads the whole file into the sampler.
pub(in crate::trace) fn read(
    source: Box<dyn Seekable>,
    sampler: &mut Sampler,
    context: &mut Context<'_>,
    limits: &Limits,
) -> Result<()> {
    let (mut file, mut declarations) = (File::open(source, limits)?, Declarations::new(context));
    file.variables(|variable| declarations.add(variable, context))?;
    let (([start, end], unit), widths) = (file.span()?, file.widths()?);
    let (wiring, nets) = Wiring::new(declarations, unit, sampler, context)?;
    if nets.keys().any(|&code| !matches!(widths.get(code), Some(Width::Bits(_)))) {
        return Err(damaged("a signal is not stored as it is declared"));
    }
    let mut pauses = file.pauses()?;
    pauses.reverse();
    let mut player = Player {
        file,
        widths,
        wiring,
        nets,
        sampler,
        context,
        pauses,
        listing: start,
        now: start,
        changed: None,
    };
    player.stamp(start)?;
    for (number, block) in player.file.changes().iter().enumerate() {
        let changes = Changes::open(&mut player.file, block, player.widths.len());
        changes
            .and_then(|changes| player.play(&changes, number == 0, end))
            .map_err(|error| block.place(error))?;
    }
    player.stamp(end.max(player.now))?;
    player.wiring.finish(player.changed != Some(player.now), player.sampler, player.context)
}

struct Player<'a, 'c> {
    file: File<'a>,
    widths: Vec<Width>,
    wiring: Wiring,
    nets: FxHashMap<usize, usize>,
    sampler: &'a mut Sampler,
    context: &'a mut Context<'c>,
    /// Those that have not ended, the next one last.
    pauses: Vec<(u64, Option<u64>)>,
    /// The time at which all values were listed last.
    listing: u64,
    now: u64,
    /// The last time at which some signal is known to change.
    changed: Option<u64>,
}

impl Player<'_, '_> {
    /// Goes on to this time, and tells whether the dump is on.
    fn stamp(&mut self, time: u64) -> Result<bool> {
        if time < self.now {
            return Err(damaged("its time goes backwards"));
        }
        while let Some(&(off, on)) = self.pauses.last().filter(|pause| pause.0 <= time) {
            // What happens at the time of a pause cannot be told from the unknown values that the pause writes.
            if off >= self.now {
                self.wiring.stamp(Time::from(off) * ONE, self.sampler, self.context)?;
                self.now = off;
            }
            match on.filter(|&on| on <= time) {
                None => return Ok(false),
                Some(_) if self.context.findings.released => return Err(steps_are_missing()),
                Some(on) => self.listing = on,
            }
            self.pauses.pop();
        }
        self.now = time;
        self.wiring.stamp(Time::from(time) * ONE, self.sampler, self.context).map(|()| true)
    }

    fn play(&mut self, changes: &Changes, is_first: bool, end: u64) -> Result<()> {
        // Where changes are given for the first time of all, the listing has only placeholders.
        if is_first
            && changes.times.first().is_none_or(|&first| first > changes.start)
            && self.stamp(changes.start)?
        {
            self.changed = Some(changes.start);
            changes.list(&mut self.file, &self.widths, |code, digits| match self.nets.get(&code) {
                Some(&net) => self.wiring.change(net, digits, true, self.sampler, self.context),
                None => Ok(()),
            })?;
        }
        let (mut histories, mut due, mut held) = (Vec::new(), BinaryHeap::new(), 0);
        for (&code, &net) in &self.nets {
            let mut history = changes.of_signal(&mut self.file, code, self.widths[code])?;
            held += history.size();
            self.file.limits.admit(Limit::Memory, held)?;
            due.extend(history.advance()?.map(|moment| Reverse((moment, net, histories.len()))));
            histories.push(history);
        }
        // The times at which only other signals change are steps too, if every time is one.
        let every = self.context.options.every_timestamp;
        for (moment, &time) in changes.times.iter().enumerate() {
            if moment.is_multiple_of(TIMES_PER_CHECK) {
                self.file.limits.admit(Limit::Memory, self.sampler.bytes()).and(self.file.limits.check())?;
            }
            let is_on = (every || due.peek().is_some_and(|next| next.0.0 == moment)) && self.stamp(time)?;
            while let Some(&Reverse((_, net, at))) = due.peek().filter(|next| next.0.0 == moment) {
                let history = &mut histories[at];
                if is_on {
                    self.wiring.change(
                        net,
                        &history.digits,
                        time == self.listing,
                        self.sampler,
                        self.context,
                    )?;
                    self.changed = Some(time);
                }
                due.pop();
                due.extend(history.advance()?.map(|moment| Reverse((moment, net, at))));
            }
        }
        if every && self.now >= end && self.changed != Some(self.now) && self.any_changes_now(changes)? {
            self.changed = Some(self.now);
        }
        Ok(())
    }

    /// Tells a last time that is a step from one that only marks the end.
    fn any_changes_now(&mut self, changes: &Changes) -> Result<bool> {
        for (code, &width) in self.widths.iter().enumerate() {
            let mut history = changes.of_signal(&mut self.file, code, width)?;
            while let Some(moment) = history.advance()? {
                if changes.times[moment] == self.now {
                    return Ok(true);
                }
            }
            self.file.limits.check()?;
        }
        Ok(false)
    }
}
