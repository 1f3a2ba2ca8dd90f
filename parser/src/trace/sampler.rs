//! From the changes of signals to steps and traces.
//!
//! A log is a sequence of *stamps*, each with some changes: a dump's time stamps, or a table's rows. When a
//! stamp is closed, its values are the ones that hold until the next. Every way of sampling reads those: a
//! clock's edge within the next stamp, as a flip-flop does; a period, for each of its times before the next
//! stamp; or else the stamp itself. So the order of the changes within one stamp never matters.
//!
//! Unknown values are judged only in the steps that are kept, so they do no harm in reset or between edges.

use std::collections::VecDeque;

use ksafe_core::{Error, Location, Prop, Result, has_bit, set_bit};
use rustc_hash::FxHashMap;

use super::context::{Context, Item};
use super::findings::Topic;
use super::options::setting;
use super::place::{Place, Scale};
use super::time::{ONE, Time, Unit};
use super::vocabulary::Vocabulary;
use crate::cursor::shown;

/// A reset that is on so many times as long as it is off is more likely inverted than slow.
const MOSTLY: u128 = 4;

#[derive(Clone)]
pub(super) struct Values {
    pub ones: Vec<u64>,
    pub unknown: Vec<u64>,
}

/// The signals of one run of the system, which resets may cut into several traces.
#[derive(Clone)]
pub(super) struct Track {
    name: String,
    pub now: Values,
    /// The events that have fired in the open stamp.
    pub firing: Vec<u64>,
    /// The values of the last closed stamp, and the events since the last step.
    closed: Values,
    fired: Vec<u64>,
    /// The time and the line of the open stamp, and the line of the one before.
    stamp: Option<(Time, usize)>,
    closed_line: usize,
    /// The clock's value, once it has had one.
    clock: Option<Option<bool>>,
    next_sample: Option<Time>,
    traces: usize,
    was_reset: bool,
    /// The steps that the reset has dropped, and those that it has not.
    steps: [u128; 2],
    /// Whether the next step starts a trace.
    is_cut: bool,
}

/// Steps with the same values, or the end of a trace if they are none.
struct Due {
    track: usize,
    trace: usize,
    steps: u128,
    time: Time,
    line: usize,
}

pub(super) struct Sampler {
    clock: Option<Prop>,
    reset: Option<(Prop, bool)>,
    period: Option<Time>,
    scale: Scale,
    /// The bits of a step that must be known.
    strict: Vec<u64>,
    pub tracks: Vec<Track>,
    by_name: FxHashMap<String, usize>,
    due: VecDeque<Due>,
    /// The values of those that are due, back to back.
    values: VecDeque<u64>,
    /// A step as it is sampled, and as it is handed out.
    raw: Vec<u64>,
    step: Vec<u64>,
}

impl Sampler {
    pub fn new(context: &Context<'_>) -> Self {
        let (options, vocabulary) = (context.options, context.vocabulary);
        let mut strict = vocabulary.empty_step();
        (0..vocabulary.public - vocabulary.lenient)
            .for_each(|index| set_bit(&mut strict, Prop::new(index), true));
        let prop = |name: &str| vocabulary.propositions.get(name);
        Self {
            clock: options.clock.as_deref().and_then(prop),
            reset: options.reset.as_ref().and_then(|(name, active)| Some((prop(name)?, *active))),
            period: None,
            scale: Scale::Lines,
            raw: strict.clone(),
            step: strict.clone(),
            strict,
            tracks: Vec::new(),
            by_name: FxHashMap::default(),
            due: VecDeque::new(),
            values: VecDeque::new(),
        }
    }

    /// Says that the log is a dump with this time scale.
    pub fn set_timescale(&mut self, unit: Option<Unit>, context: &Context<'_>) -> Result<()> {
        self.scale = Scale::Ticks(unit);
        self.period = context.options.period.as_ref().map(|period| period.in_unit(unit)).transpose()?;
        Ok(())
    }

    pub fn clock(&self) -> Option<Prop> {
        self.clock
    }

    /// The number of the track with this name. In a new one, all signals are unknown.
    pub fn track(&mut self, name: &str) -> usize {
        if let Some(&known) = self.by_name.get(name) {
            return known;
        }
        let none = vec![0; self.strict.len()];
        let now = Values { ones: none.clone(), unknown: vec![u64::MAX; none.len()] };
        self.tracks.push(Track {
            name: name.to_owned(),
            closed: now.clone(),
            now,
            firing: none.clone(),
            fired: none,
            stamp: None,
            closed_line: 0,
            clock: None,
            next_sample: None,
            traces: 0,
            was_reset: false,
            steps: [0; 2],
            is_cut: true,
        });
        self.by_name.insert(name.to_owned(), self.tracks.len() - 1);
        self.tracks.len() - 1
    }

    /// Takes the row that a format has left in the context.
    pub fn take_row(&mut self, context: &mut Context<'_>) -> Result<()> {
        let (number, line) = (self.track(&context.name), context.place.count as usize);
        let time = context.row.as_ref().and_then(|row| row.time);
        if let Some(period) = &context.options.period {
            let (_, unit) = time.ok_or_else(|| {
                let [period, column] = ["period", "time_column"].map(|name| setting(&context.limits, name));
                Error::input(format!("{period} needs a time for each row; name its column with {column}"))
            })?;
            self.period = Some(self.period.map_or_else(|| period.in_unit(unit), Ok)?);
        }
        let is_step = self.clock.is_none() && self.period.is_none();
        if !is_step {
            self.open_stamp(number, time.map_or(line as Time, |(time, _)| time), line, context)?;
        }
        let track = &mut self.tracks[number];
        if let Some(row) = &context.row {
            for (word, kept) in row.kept.iter().enumerate() {
                track.now.ones[word] = track.now.ones[word] & kept | context.step[word] & !kept;
                track.now.unknown[word] = track.now.unknown[word] & kept | row.unknown[word] & !kept;
            }
        }
        track.stamp = Some((track.stamp.map_or(0, |(time, _)| time), line));
        if is_step { self.close_stamp(number, 0, context) } else { self.clock_changed(number, context) }
    }

    /// Closes the open stamp and opens one at this time, unless that is the same.
    #[inline]
    pub fn open_stamp(
        &mut self,
        track: usize,
        time: Time,
        line: usize,
        context: &mut Context<'_>,
    ) -> Result<()> {
        match self.tracks[track].stamp {
            Some((open, _)) if open == time => return Ok(()),
            Some((open, _)) if open > time && self.period.is_some() => {
                return Err(Error::input("the time goes backwards, so it cannot be sampled"));
            }
            _ => self.close_stamp(track, time, context)?,
        }
        self.tracks[track].stamp = Some((time, line));
        Ok(())
    }

    /// Makes the values of the open stamp the ones that hold, which they do before the time `until`.
    #[inline]
    fn close_stamp(&mut self, number: usize, until: Time, context: &mut Context<'_>) -> Result<()> {
        let track = &mut self.tracks[number];
        for word in 0..track.fired.len() {
            track.closed.ones[word] = track.now.ones[word];
            track.closed.unknown[word] = track.now.unknown[word];
            track.fired[word] |= std::mem::take(&mut track.firing[word]);
        }
        // A pulse between two samples resets the system too.
        if self.reset.is_some_and(|(reset, active)| track.closed.get(reset) == Some(active)) {
            track.enter_reset(context);
        }
        let Some((time, line)) = track.stamp else { return Ok(()) };
        track.closed_line = line;
        match (self.clock, self.period) {
            (Some(_), _) => Ok(()),
            (None, None) => self.sample(number, time, 1, context),
            (None, Some(period)) => {
                let first = *track.next_sample.get_or_insert(time);
                let steps = (until - first + period - 1).max(0) / period;
                track.next_sample = Some(first + steps * period);
                // An event holds in the first of them only.
                (steps > 0).then(|| self.sample(number, first, 1, context)).transpose()?;
                (steps > 1)
                    .then(|| self.sample(number, first + period, steps as u128 - 1, context))
                    .transpose()?;
                Ok(())
            }
        }
    }

    /// Takes a step if the clock's new value is an edge.
    #[inline]
    pub fn clock_changed(&mut self, number: usize, context: &mut Context<'_>) -> Result<()> {
        let (Some(clock), track) = (self.clock, &mut self.tracks[number]) else { return Ok(()) };
        let (new, after) =
            (track.now.get(clock).or(context.options.unknown_as), !context.options.falling_edge);
        let old = track.clock.replace(new);
        let (time, is_replaced) = (track.stamp.map_or(0, |(time, _)| time), track.now.get(clock) != new);
        let name = || shown(context.vocabulary.propositions.name(clock));
        if old.is_some_and(|old| old != new && (old, new) != (Some(!after), Some(after)))
            && (old == Some(Some(!after)) || new == Some(after))
        {
            let (place, name) = (self.place(time, context.place.count as usize), name());
            context.findings.note(Topic::UnknownEdge, || {
                format!(
                    "{place}: the clock {name} goes through `x` or `z`, which is no step here, though Verilog \
                     counts it as an edge; {} gives such values a level",
                    setting(&context.limits, "unknown_as")
                )
            });
        } else if is_replaced && old.is_some() {
            let name = name();
            context.replace_unknown(|| format!("the clock {name} is `x` or `z`"))?;
        }
        if (old, new) == (Some(Some(!after)), Some(after)) { self.tick(number, context) } else { Ok(()) }
    }

    /// Takes a step at the open stamp, with the values from before it.
    pub fn tick(&mut self, number: usize, context: &mut Context<'_>) -> Result<()> {
        self.sample(number, self.tracks[number].stamp.map_or(0, |(time, _)| time), 1, context)
    }

    /// Closes the last stamps. One that `only_marks_the_end` is no step of its own.
    pub fn finish(&mut self, only_marks_the_end: bool, context: &mut Context<'_>) -> Result<()> {
        let takes_stamps = self.scale != Scale::Lines && !only_marks_the_end;
        for number in 0..self.tracks.len() {
            if let Some((time, _)) =
                self.tracks[number].stamp.filter(|_| self.period.is_some() || takes_stamps)
            {
                self.close_stamp(number, time + 1, context)?;
            }
            let track = &self.tracks[number];
            let (Some((name, _)), [dropped, kept @ (1..)]) = (&context.options.reset, track.steps) else {
                continue;
            };
            if !track.was_reset {
                context.findings.note(Topic::NoReset, || {
                    format!("the reset {} is never on, so the trace starts with the first step", shown(name))
                });
            } else if dropped / MOSTLY > kept {
                context.findings.note(Topic::MostlyReset, || {
                    format!("the reset {} drops {dropped} steps and leaves {kept}; it may be active at the other level", shown(name))
                });
            }
        }
        Ok(())
    }

    /// Forgets all tracks, of which nothing may be due.
    pub fn clear(&mut self) {
        self.tracks.clear();
        self.by_name.clear();
    }

    fn place(&self, time: Time, line: usize) -> Place {
        Place {
            scale: self.scale,
            count: if self.scale == Scale::Lines { line as i64 } else { (time / ONE) as i64 },
        }
    }

    /// The value to use for a proposition that is unknown in a step.
    #[cold]
    fn unknown(&self, prop: Prop, place: Place, context: &mut Context<'_>) -> Result<bool> {
        let name = shown(context.vocabulary.propositions.name(prop));
        let edge = if self.clock.is_some() { " at the clock edge" } else { "" };
        match place.line() {
            Some(line) => context
                .replace_unknown(|| format!("{name} is `x`, `z` or empty{edge}"))
                .map_err(|error| error.at(Location::line(line))),
            None => context.replace_unknown(|| format!("{name} is `x` or `z`{edge} at {place}")),
        }
    }

    fn sample(&mut self, number: usize, time: Time, steps: u128, context: &mut Context<'_>) -> Result<()> {
        context.findings.sampled = true;
        let track = &mut self.tracks[number];
        let line = track.closed_line;
        for ((step, ones), fired) in self.raw.iter_mut().zip(&track.closed.ones).zip(&mut track.fired) {
            *step = ones | std::mem::take(fired);
        }
        if let Some((reset, active)) = self.reset {
            let is_on = match track.closed.get(reset) {
                Some(_) => has_bit(&self.raw, reset) == active,
                // A test bench may take a while to drive it.
                None if track.traces == 0 && context.options.unknown_as.is_none() => return Ok(()),
                None => self.unknown(reset, self.place(time, line), context)? == active,
            };
            self.tracks[number].steps[usize::from(!is_on)] += steps;
            if is_on {
                self.tracks[number].enter_reset(context);
                return Ok(());
            }
        }
        let unknown = self.tracks[number].closed.unknown.iter().zip(&self.strict).map(|(a, b)| a & b);
        let first = unknown.enumerate().find(|&(_, bits)| bits != 0);
        let first = first.map(|(word, bits)| Prop::new(64 * word + bits.trailing_zeros() as usize));
        let as_one = first.map(|prop| self.unknown(prop, self.place(time, line), context)).transpose()?;

        let track = &mut self.tracks[number];
        for (word, step) in self.step.iter_mut().enumerate() {
            *step = (self.raw[word] | if as_one == Some(true) { track.closed.unknown[word] } else { 0 })
                & self.strict[word];
        }
        let Vocabulary { public, lenient, .. } = *context.vocabulary;
        for prop in (public - lenient..public).map(Prop::new) {
            set_bit(&mut self.step, prop, has_bit(&self.raw, prop));
            set_bit(&mut self.step, Prop::new(prop.index() + lenient), has_bit(&track.closed.unknown, prop));
        }
        self.values.extend(&self.step);
        if std::mem::take(&mut track.is_cut) {
            // Named traces end when the name changes.
            if track.traces > 0 && track.name.is_empty() {
                self.due.push_back(Due { track: number, trace: track.traces, steps: 0, time, line });
            }
            track.traces += 1;
        }
        self.due.push_back(Due { track: number, trace: track.traces, steps, time, line });
        context.findings.released = true;
        Ok(())
    }

    #[inline]
    pub fn has_due(&self) -> bool {
        !self.due.is_empty()
    }

    /// The bytes of the steps that are due.
    pub fn bytes(&self) -> usize {
        self.due.len() * size_of::<Due>() + self.values.len() * size_of::<u64>()
    }

    /// Puts the next step that is due into the context.
    #[inline]
    pub fn next(&mut self, context: &mut Context<'_>) -> Option<Item> {
        let &Due { track, trace, steps, time, line } = self.due.front()?;
        if steps == 0 {
            return self.due.pop_front().map(|_| Item::End);
        }
        context.step.iter_mut().zip(&self.values).for_each(|(step, value)| *step = *value);
        context.place = self.place(time, line);
        context.name.clone_from(&self.tracks[track].name);
        if trace > 1 && !context.name.is_empty() {
            context.name = format!("{} (run {trace})", context.name);
        }
        if steps > 1 {
            (self.due[0].steps, self.due[0].time) = (steps - 1, time + self.period.unwrap_or(0));
        } else {
            self.due.pop_front();
            self.values.drain(..self.step.len());
        }
        Some(Item::Step)
    }
}

impl Values {
    #[inline]
    fn get(&self, prop: Prop) -> Option<bool> {
        (!has_bit(&self.unknown, prop)).then(|| has_bit(&self.ones, prop))
    }

    #[inline]
    pub fn set(&mut self, prop: Prop, value: Option<bool>) {
        set_bit(&mut self.ones, prop, value == Some(true));
        set_bit(&mut self.unknown, prop, value.is_none());
    }
}

impl Track {
    fn enter_reset(&mut self, context: &mut Context<'_>) {
        if !self.was_reset && self.traces > 0 {
            context.findings.note(Topic::BeforeReset, || {
                "there are steps before the first reset; they are a trace of their own".to_owned()
            });
        }
        (self.was_reset, self.is_cut) = (true, true);
    }
}
