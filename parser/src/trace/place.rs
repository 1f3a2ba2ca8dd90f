//! Where in its file a step was found.

use std::fmt;

use super::time::{Unit, spelt};

/// What a place counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Scale {
    #[default]
    Lines,
    Ticks(Option<Unit>),
}

/// Where a step is: a line of a file, or a time in a dump. It displays as `line 7` or `time 35 ns`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Place {
    pub(super) scale: Scale,
    pub(super) count: i64,
}

impl Place {
    /// The line, from 1, unless the log is a dump.
    pub fn line(self) -> Option<usize> {
        (self.scale == Scale::Lines).then_some(self.count as usize)
    }

    /// The time in a dump, in the unit of its time scale.
    pub fn time(self) -> Option<i64> {
        (self.scale != Scale::Lines).then_some(self.count)
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.scale {
            Scale::Lines => write!(f, "line {}", self.count),
            Scale::Ticks(None) => write!(f, "time {}", self.count),
            Scale::Ticks(Some(unit)) => write!(f, "time {}", spelt(self.count, unit)),
        }
    }
}

/// Steps that are evenly spaced.
#[derive(Clone, Copy, Debug, Default)]
struct Run {
    first_step: usize,
    start: i64,
    stride: i64,
}

impl Run {
    #[inline]
    fn at(self, step: usize) -> i64 {
        self.start.wrapping_add(self.stride.wrapping_mul((step - self.first_step) as i64))
    }
}

/// The places of one trace's steps. Most are evenly spaced, and then this takes no room.
#[derive(Clone, Debug, Default)]
pub struct Places {
    scale: Scale,
    steps: usize,
    last: Run,
    earlier: Vec<Run>,
}

impl Places {
    /// Adds the place of the next step.
    #[inline]
    pub fn push(&mut self, place: Place) {
        if self.steps == self.last.first_step + 1 {
            self.last.stride = place.count.wrapping_sub(self.last.start);
        } else if self.steps == 0 || self.last.at(self.steps) != place.count {
            self.earlier.extend((self.steps > 0).then_some(self.last));
            (self.scale, self.last) =
                (place.scale, Run { first_step: self.steps, start: place.count, stride: 0 });
        }
        self.steps += 1;
    }

    /// The place of a step, counted from 0.
    pub fn get(&self, step: usize) -> Option<Place> {
        let run = match step < self.last.first_step {
            true => self.earlier[self.earlier.partition_point(|run| run.first_step <= step) - 1],
            false => self.last,
        };
        (step < self.steps).then(|| Place { scale: self.scale, count: run.at(step) })
    }
}
