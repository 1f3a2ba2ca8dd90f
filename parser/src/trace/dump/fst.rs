//! FST, the binary dump of GTKWave and Verilator. Only the signals that matter are unpacked.

use std::io::{BufRead, Seek};
use std::panic::{AssertUnwindSafe, catch_unwind};

use fst_reader::{
    FstFilter, FstHierarchyEntry, FstReader, FstSignalHandle, FstSignalValue, FstVarType, ReadSignalsError,
};
use ksafe_core::{Error, Limit, Limits, Result};

use super::binding::Declarations;
use super::variable::{Kind, Variable, survey_all};
use super::wiring::Wiring;
use crate::decode::clean;
use crate::trace::context::Context;
use crate::trace::options::TraceOptions;
use crate::trace::sampler::Sampler;
use crate::trace::survey::Survey;
use crate::trace::time::{ONE, Time};

/// The limits are looked at once in so many changes, which is about a millisecond.
const CHANGES_PER_CHECK: u64 = 1 << 14;

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("this is not a whole FST file: {cause}"))
}

/// The decoder asserts what it expects of a file.
fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(damaged("its parts do not fit together")))
}

fn variables<R: BufRead + Seek>(
    reader: &mut FstReader<R>,
    mut declare: impl FnMut(Variable<usize>),
) -> Result<()> {
    let mut scopes = Vec::new();
    let read = reader.read_hierarchy(|entry| match entry {
        FstHierarchyEntry::Scope { name, .. } => {
            scopes.push(clean(name.trim_start_matches('\\')).into_owned())
        }
        FstHierarchyEntry::UpScope => drop(scopes.pop()),
        FstHierarchyEntry::Var { tpe, name, length, handle, .. } => {
            let kind = match tpe {
                FstVarType::Event => Kind::Event,
                FstVarType::GenericString => Kind::Text,
                _ if tpe.is_real() => Kind::Real,
                _ => Kind::Bits,
            };
            Variable::new(&scopes, &clean(&name), length, kind, handle.get_index())
                .into_iter()
                .for_each(&mut declare);
        }
        _ => {}
    });
    read.map_err(damaged)
}

pub(in crate::trace) fn survey(
    source: impl BufRead + Seek,
    options: &TraceOptions,
    survey: &mut Survey,
) -> Result<()> {
    guarded(|| {
        let mut all = Vec::new();
        variables(&mut FstReader::open(source).map_err(damaged)?, |variable| all.push(variable))?;
        survey_all(&all, options, survey);
        Ok(())
    })
}

/// Reads the whole file into the sampler.
pub(in crate::trace) fn read(
    source: impl BufRead + Seek,
    sampler: &mut Sampler,
    context: &mut Context<'_>,
    limits: &Limits,
) -> Result<()> {
    guarded(|| {
        let every = context.options.every_timestamp;
        let open = if every { FstReader::open_and_read_time_table } else { FstReader::open };
        let mut reader = open(source).map_err(damaged)?;
        let (header, mut declarations) = (reader.get_header(), Declarations::new(context));
        variables(&mut reader, |variable| declarations.add(variable, context))?;
        let power = u32::try_from(i32::from(header.timescale_exponent) + 15).ok();
        let unit = power.and_then(|power| 10_u64.checked_pow(power));
        let (wiring, nets) = Wiring::new(declarations, unit, sampler, context)?;

        // The stamps at which only other signals change are steps too.
        let mut stamps = reader.get_time_table().unwrap_or_default().to_vec().into_iter().peekable();
        let mut advance = |time: u64, sampler: &mut Sampler, context: &mut Context<'_>| {
            let mut times = std::iter::from_fn(|| stamps.next_if(|&stamp| stamp < time)).chain([time]);
            times.try_for_each(|time| wiring.stamp(Time::from(time) * ONE, sampler, context))
        };
        advance(header.start_time, sampler, context)?;
        let handles = nets.keys().map(|&index| FstSignalHandle::from_index(index)).collect();
        let mut changes = 0_u64;
        let read = reader.read_signals(&FstFilter::filter_signals(handles), |time, handle, value| {
            changes += 1;
            if changes.is_multiple_of(CHANGES_PER_CHECK) {
                limits.admit(Limit::Memory, sampler.bytes())?;
                limits.check()?;
            }
            advance(time, sampler, context)?;
            match (nets.get(&handle.get_index()), value) {
                (Some(&net), FstSignalValue::String(digits)) => {
                    wiring.change(net, digits, time == header.start_time, sampler, context)
                }
                (Some(&net), FstSignalValue::Real(number)) => {
                    Err(wiring.refuse(net, number.to_string().as_bytes()))
                }
                (None, _) => Ok(()),
            }
        });
        read.map_err(failure)?;
        advance(header.end_time, sampler, context)?;

        let mut changes_at_the_end = false;
        if every {
            let read = reader.read_signals(
                &FstFilter::filter_time(header.end_time, header.end_time),
                |time, _, _| {
                    changes_at_the_end |= time == header.end_time;
                    Ok(())
                },
            );
            read.map_err(failure)?;
        }
        wiring.finish(!changes_at_the_end, sampler, context)
    })
}

fn failure(error: ReadSignalsError<Error>) -> Error {
    match error {
        ReadSignalsError::CallbackError(error) => error,
        ReadSignalsError::ReadError(cause) => damaged(cause),
    }
}
