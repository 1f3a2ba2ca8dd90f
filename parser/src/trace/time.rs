//! Times and their units, as exact decimals: a sample must not slip past a change by a rounding error.

use std::fmt;
use std::str::FromStr;

use ksafe_core::{Error, Result};

use super::text::trim;
use crate::cursor::shown;

/// A number of a log's units of time, times [`ONE`].
pub(super) type Time = i128;

const DECIMALS: i32 = 15;
pub(super) const ONE: Time = 10_i128.pow(DECIMALS as u32);

/// A unit of time, in femtoseconds.
pub(super) type Unit = u64;
pub(super) const SECOND: Unit = ONE as Unit;

const UNITS: [(&str, Unit); 6] =
    [("s", SECOND), ("ms", SECOND / 1000), ("us", 1_000_000_000), ("ns", 1_000_000), ("ps", 1000), ("fs", 1)];

fn unit(name: &str) -> Option<Unit> {
    let name = name.to_lowercase();
    let short = match name.trim_end_matches('s') {
        "sec" | "second" => "s",
        "msec" | "milli" | "millisecond" => "ms",
        "µ" | "μ" | "usec" | "micro" | "microsecond" => "us",
        "nsec" | "nano" | "nanosecond" => "ns",
        _ => &name,
    };
    UNITS.iter().find(|(known, _)| *known == short).map(|&(_, unit)| unit)
}

/// So many units, as a whole number of a named unit: "350 ns". Simulators count in finer units than people do, so
/// those become nanoseconds where they can.
pub(super) fn spelt(count: i64, unit: Unit) -> String {
    let total = i128::from(count) * i128::from(unit);
    let fits = |&(_, size): &(&str, Unit)| size <= unit.max(1_000_000) && total % i128::from(size) == 0;
    let (name, size) = UNITS.into_iter().find(fits).unwrap_or(UNITS[5]);
    format!("{} {name}", total / i128::from(size))
}

/// `12`, `-0.5`, `0,5` or `1.2e-3`.
#[inline]
pub(super) fn decimal(text: &str) -> Option<Time> {
    if let Ok(whole) = text.parse::<i64>() {
        return Some(Time::from(whole) * ONE);
    }
    let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (sign, digits) =
        digits.strip_prefix('-').map_or((1, digits.trim_start_matches('+')), |rest| (-1, rest));
    let (whole, fraction) = digits.split_once(['.', ',']).unwrap_or((digits, ""));
    let append = |value: Time, digit: char| value.checked_mul(10)?.checked_add(digit.to_digit(10)?.into());
    let mut value = whole.chars().chain(fraction.chars()).try_fold(0, append)?;
    // A float that is printed in full has noise in its 16th and 17th digit: 0.30000000000000004.
    let is_float = (10_i128.pow(15)..10_i128.pow(17)).contains(&value) && fraction.len() > 9;
    if is_float {
        value = rounded(value, 10_i128.pow(value.ilog10() - 14)) * 10_i128.pow(value.ilog10() - 14);
    }
    let shift = i32::from(exponent.parse::<i16>().ok()?) + DECIMALS - i32::try_from(fraction.len()).ok()?;
    let scaled = match 10_i128.checked_pow(shift.unsigned_abs()) {
        Some(factor) if shift < 0 => rounded(value, factor),
        None if shift < 0 => 0,
        factor => value.checked_mul(factor?)?,
    };
    (whole.len() + fraction.len() > 0 && scaled / ONE <= u64::MAX.into()).then_some(sign * scaled)
}

fn rounded(value: Time, divisor: Time) -> Time {
    value / divisor + Time::from(value % divisor > (divisor - 1) / 2)
}

/// A number with a unit or without: `100us`, `1.5 ms`, `10`.
fn quantity(text: &str) -> Option<(Time, Option<Unit>)> {
    let (number, name) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
    Some((decimal(trim(number))?, if name.is_empty() { None } else { Some(unit(name)?) }))
}

/// A quantity with a unit, in femtoseconds.
fn femtoseconds(count: Time, unit: Unit) -> Time {
    rounded(count.abs(), ONE / Time::from(unit)) * count.signum()
}

/// The unit of a dump: `10 ns`.
pub(super) fn timescale(text: &str) -> Option<Unit> {
    let (count, unit) = quantity(text)?;
    femtoseconds(count, unit?).try_into().ok().filter(|&unit| unit > 0)
}

/// A cell of a time column. If it has a unit or is a time of day, it comes in seconds.
pub(super) fn moment(text: &str) -> Option<(Time, Option<Unit>)> {
    match quantity(text) {
        Some((count, Some(unit))) => Some((femtoseconds(count, unit), Some(SECOND))),
        None => date_and_time(text).map(|seconds| (seconds, Some(SECOND))),
        bare => bare,
    }
}

/// `12:30:05.25`, perhaps after `2024-01-31T` and before `Z` or `+01:00`.
fn date_and_time(text: &str) -> Option<Time> {
    let number = |text: &str| text.parse::<u16>().ok().map(Time::from);
    let (days, clock) = match text.split_once(['T', ' ']) {
        Some((date, clock)) => {
            let [year, month, day] = date.split('-').map(number).collect::<Option<Vec<_>>>()?[..] else {
                return None;
            };
            // With March as the first month, the leap day is the last of its year.
            let (year, month) = if month < 3 { (year - 1, month + 9) } else { (year, month - 3) };
            (year * 365 + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day, clock)
        }
        None => (0, text),
    };
    let (clock, zone) = clock.split_at(clock.find(['Z', '+', '-']).unwrap_or(clock.len()));
    let ahead = match zone.split_once(':') {
        Some((hours, minutes)) => {
            (number(&hours[1..])? * 60 + number(minutes)?) * if zone.starts_with('-') { -1 } else { 1 }
        }
        None => ["", "Z"].contains(&zone).then_some(0)?,
    };
    let [hours, minutes, seconds] = clock.split(':').collect::<Vec<_>>()[..] else { return None };
    Some(((days * 24 + number(hours)?) * 60 + number(minutes)? - ahead) * 60 * ONE + decimal(seconds)?)
}

/// The words of a heading such as `Time [s]` or `t_us`.
fn words(heading: &str) -> impl DoubleEndedIterator<Item = &str> {
    heading.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty())
}

/// The unit that a heading ends in.
pub(super) fn unit_of_heading(heading: &str) -> Option<Unit> {
    words(heading).next_back().and_then(unit)
}

/// Whether a heading is one of the usual ones for a time column.
pub(super) fn is_usual_heading(heading: &str) -> bool {
    let has_unit = unit_of_heading(heading).is_some();
    let mut words = words(heading);
    if has_unit {
        words.next_back();
    }
    let name = words.collect::<String>().to_lowercase();
    ["time", "timestamp"].contains(&&name[..]) || has_unit && ["t", "ts"].contains(&&name[..])
}

/// The time between two samples. It parses from `100us` or `2.5 ns`, or from a bare number, which counts
/// in the log's own unit.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Period {
    text: String,
    count: Time,
    unit: Option<Unit>,
}

impl Period {
    /// The period in a log that counts in this unit.
    pub(super) fn in_unit(&self, unit: Option<Unit>) -> Result<Time> {
        let period = match (self.unit, unit) {
            (None, _) => Some(self.count),
            (Some(own), Some(unit)) => self.count.checked_mul(own.into()).map(|all| all / Time::from(unit)),
            (Some(_), None) => {
                return Err(Error::input(format!(
                    "the period is {self}, but the log's times have no unit; give the period as a bare number"
                )));
            }
        };
        let fits = |period: &Time| (1..=Time::from(u64::MAX) * ONE).contains(period);
        period.filter(fits).ok_or_else(|| Error::input(format!("the period {self} is out of range")))
    }
}

impl FromStr for Period {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match quantity(trim(text)) {
            Some((count @ 1.., unit)) => Ok(Self { text: trim(text).to_owned(), count, unit }),
            _ => Err(Error::input(format!(
                "{} is not a period; write a positive number and one of s, ms, us, ns, ps and fs",
                shown(text)
            ))),
        }
    }
}

impl fmt::Display for Period {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.text)
    }
}
