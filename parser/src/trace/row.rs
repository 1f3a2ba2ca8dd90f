//! Steps that give each signal a value, as CSV and JSON do.

use ksafe_core::{BusStyle, Error, Prop, Result, split_index};

use super::context::Context;
use super::findings::Topic;
use super::set_bit;
use super::vocabulary::Column;
use crate::cursor::shown;
use crate::number;

pub(super) fn truth(text: &str) -> Option<bool> {
    let is = |word| text.eq_ignore_ascii_case(word);
    if text == "1" || is("true") { Some(true) } else { (text == "0" || is("false")).then_some(false) }
}

/// Whether it is `true` or `false`, which no bus is.
pub(super) fn is_truth_word(text: &str) -> bool {
    text.len() > 1 && truth(text).is_some()
}

/// Notes that `err1` is taken out of the number `err`: unlike `err[1]`, it may be a signal that is missing.
pub(super) fn note_inferred_bits(props: impl Iterator<Item = Prop>, context: &mut Context<'_>) {
    for name in props.map(|prop| context.vocabulary.propositions.name(prop)) {
        if let Some((stem, BusStyle::Suffix, index)) = split_index(name) {
            return context.findings.note(Topic::InferredBit, || {
                format!(
                    "{} has no value of its own, so it is read as bit {index} of {}",
                    shown(name),
                    shown(stem)
                )
            });
        }
    }
}

fn is_unknown(text: &str) -> bool {
    let is = |word: &&str| text.eq_ignore_ascii_case(word);
    text.bytes().all(|byte| b"xXzZ?".contains(&byte)) || ["null", "nan", "na", "n/a"].iter().any(is)
}

/// The value to use for an unknown one, which is `described` as in "`q` is `x` at time 5".
pub(super) fn replace_unknown(context: &mut Context<'_>, described: impl Fn() -> String) -> Result<bool> {
    let Some(value) = context.options.unknown_as else {
        let advice = "the value is unknown; --unknown-as reads such values as 0 or as 1";
        return Err(Error::input(format!("{}: {advice}", described())));
    };
    context.findings.note(Topic::UnknownValue, || {
        format!("{}: this and later unknown values are read as {}", described(), u8::from(value))
    });
    Ok(value)
}

/// Whether a column or key with this name says which trace a step belongs to.
pub(super) fn names_trace(heading: &str, context: &Context<'_>) -> bool {
    match &context.options.trace_column {
        Some(chosen) => heading == chosen,
        None => {
            ["trace", "trace_id"].iter().any(|usual| heading.eq_ignore_ascii_case(usual))
                && context.vocabulary.column(heading).is_none()
        }
    }
}

/// Sets the bits of the context's step that a cell stands for. `words` is scratch space.
#[inline]
pub(super) fn read_cell(
    heading: &str,
    column: &Column,
    cell: &str,
    words: &mut Vec<u64>,
    context: &mut Context<'_>,
) -> Result<()> {
    if let (Column::Bit(prop), [digit @ (b'0' | b'1')]) = (column, cell.as_bytes()) {
        set_bit(&mut context.step, *prop, *digit == b'1');
        return Ok(());
    }
    let described =
        || format!("{} is {}", shown(heading), if cell.is_empty() { "empty".into() } else { shown(cell) });
    let fault = |reason: &str| Err(Error::input(format!("{}, {reason}", described())));
    // Spreadsheets write whole numbers as `5.0`; but `5.000` may be five thousand.
    let whole = [".0", ".00", ",0", ",00"].iter().find_map(|zeros| cell.strip_suffix(zeros)).unwrap_or(cell);
    let mut beyond = 0;
    if let [b'0', b'0'..=b'9', ..] = whole.as_bytes() {
        return fault("which could be binary or decimal; write it with `0b`, or without leading zeros");
    } else if !number::parse(whole, words) {
        words.clear();
        match truth(cell) {
            Some(value) => words.push(value.into()),
            None if is_unknown(cell) => beyond = u64::from(replace_unknown(context, described)?),
            None => return fault("but must be `true`, `false` or a whole number that is not negative"),
        }
    }
    let bit =
        |index: u64| words.get((index / 64) as usize).map_or(beyond, |word| word >> (index % 64) & 1) == 1;
    match column {
        Column::Bus(bits) if is_truth_word(cell) && !bits.is_empty() => {
            let name = shown(context.vocabulary.propositions.name(bits[0].1));
            return fault(&format!(
                "but must be a number to give the bit {name}, which has no column of its own"
            ));
        }
        Column::Bus(bits) => {
            bits.iter().for_each(|&(index, prop)| set_bit(&mut context.step, prop, bit(index)))
        }
        Column::Bit(_) if words.iter().enumerate().any(|(at, &word)| word > u64::from(at == 0)) => {
            return fault("but the formula uses it as one bit; a bus is written as in `data[0..7]_x`");
        }
        Column::Bit(prop) => set_bit(&mut context.step, *prop, bit(0)),
    }
    Ok(())
}
