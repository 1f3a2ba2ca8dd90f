//! Runs a program on stimuli: a table of inputs goes in, and a table of outputs comes out.

use std::collections::VecDeque;
use std::process::Command;

use ksafe_child::{Process, Stream};
use ksafe_core::{Error, ErrorKind, Limit, Limits, Propositions, Result, Trace, TraceSet, printable};
use ksafe_parser::{Survey, TraceFormat, TraceOptions, read_traces_from, survey_stream};

use super::signal::{Names, Signal};

/// So many of the last lines on standard error are quoted if the program fails.
const QUOTED_LINES: usize = 5;

const REPLY: &str = "the program's output";

/// A number of any width, from its most significant bit.
fn decimal(bits: impl Iterator<Item = bool>) -> String {
    const BASE: u64 = 1_000_000_000_000_000_000;
    let mut limbs = vec![0];
    for bit in bits {
        let carry = limbs.iter_mut().fold(u64::from(bit), |carry, limb| {
            let doubled = 2 * *limb + carry;
            *limb = doubled % BASE;
            doubled / BASE
        });
        limbs.extend((carry > 0).then_some(carry));
    }
    let first = limbs.pop().unwrap_or(0).to_string();
    limbs.iter().rev().fold(first, |text, limb| format!("{text}{limb:018}"))
}

fn table(stimuli: &TraceSet, inputs: &[Signal]) -> Vec<u8> {
    let heading = |input: &Signal| match input.heading() {
        name if name.contains([',', '"', '\n', '\r']) => format!(",\"{}\"", name.replace('"', "\"\"")),
        name => format!(",{name}"),
    };
    let mut text = format!("trace{}\n", inputs.iter().map(heading).collect::<String>());
    let props =
        |input: &Signal| input.bits.iter().rev().filter_map(|bit| stimuli.propositions().get(bit)).collect();
    let props: Vec<Vec<_>> = inputs.iter().map(props).collect();
    for (number, trace) in stimuli.traces().iter().enumerate() {
        for step in 0..trace.len() {
            let cells = props.iter().map(|bits| decimal(bits.iter().map(|&bit| trace.holds(step, bit))));
            text += &format!("{},{}\n", number + 1, cells.collect::<Vec<_>>().join(","));
        }
    }
    text.into_bytes()
}

fn reply(command: Command, input: Vec<u8>, limits: &Limits) -> Result<Vec<u8>> {
    let (mut reply, mut complaints) = (Vec::new(), VecDeque::new());
    let status = Process::run(command, input, limits, |stream, line| {
        match stream {
            Stream::Output => reply.extend_from_slice(line),
            Stream::Errors => {
                complaints
                    .push_back(format!("\n  | {}", printable(String::from_utf8_lossy(line).trim_end())));
                complaints.drain(..complaints.len().saturating_sub(QUOTED_LINES));
            }
        }
        limits.admit(Limit::Memory, reply.len())
    })?;
    let fault = match status {
        Some(status) if !status.success() => format!("failed ({status})"),
        _ if reply.is_empty() => "printed nothing".to_owned(),
        _ => return Ok(reply),
    };
    Err(Error::new(ErrorKind::External, format!("the program {fault}{}", String::from_iter(complaints))))
}

/// The outputs of each run: those that are named, or else all columns.
pub(super) fn run(
    command: Command,
    stimuli: &TraceSet,
    inputs: &[Signal],
    outputs: &Names,
    limits: &Limits,
) -> Result<TraceSet> {
    let reply = reply(command, table(stimuli, inputs), limits)?;
    let (options, mut survey) = (TraceOptions::default().with_format(TraceFormat::Csv), Survey::default());
    survey_stream(&reply[..], usize::MAX, &options, &mut survey, limits)
        .map_err(|error| error.in_file(REPLY))?;
    let known = survey.signals(limits)?.closed();
    let named = outputs.resolve(Some(&known), limits).map_err(|error| error.in_file(REPLY))?;
    let names: Propositions = match named.is_empty() {
        true => known.names().collect(),
        false => named.iter().flat_map(|output| &output.bits).collect(),
    };
    let log = read_traces_from(&reply[..], REPLY, &names, &options, limits)?;

    let count = |set: &TraceSet| set.traces().iter().map(Trace::len).sum::<usize>();
    let (found, wanted) = (count(&log.set), count(stimuli));
    if found != wanted {
        let message = format!(
            "the program must print a header and then one row for each of the {wanted} that it gets, but printed {found}"
        );
        return Err(Error::new(ErrorKind::External, message));
    }
    let mut rows = log.set.traces().iter().flat_map(Trace::steps);
    let answer = |run: &Trace| {
        let mut trace = Trace::new(names.len());
        rows.by_ref().take(run.len()).for_each(|row| trace.push(row));
        trace
    };
    let traces = stimuli.traces().iter().map(answer).collect();
    Ok(TraceSet::new(names, traces))
}

#[cfg(test)]
mod tests {
    #[test]
    fn numbers_of_any_width_are_decimal() {
        for number in [0, 1, 10u128.pow(18), 10u128.pow(36) + 7, u128::MAX] {
            assert_eq!(super::decimal((0..128).rev().map(|bit| number >> bit & 1 == 1)), number.to_string());
        }
    }
}
