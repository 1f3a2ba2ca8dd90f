//! The operators of Verilog as gates, with the widths and signs that Yosys has worked out.
//! What the language leaves undefined, such as a division by 0 or a bit past the end, is free.

use ksafe_core::{Limits, Result};

use super::draft::{Draft, Driver, refusal};
use super::rtlil::{Cell, plain};
use super::words::{self, inverted, resized};
use crate::aig::{Aig, Lit};

/// Assertions and their kin, which drive nothing.
pub(super) const STATEMENTS: [&str; 6] = ["$assert", "$assume", "$cover", "$live", "$fair", "$check"];

/// The gates of one bit in one row of a multiplier or a divider.
const GATES_PER_DIGIT: usize = 12;

pub(super) fn add<'a>(draft: &mut Draft<'a>, cell: &Cell<'a>, limits: &Limits) -> Result<()> {
    draft.source = cell.source;
    let is_inert = ["$scopeinfo", "$print"].contains(&cell.kind) || STATEMENTS.contains(&cell.kind);
    if is_inert || ["$memrd", "$meminit"].iter().any(|kind| cell.kind.starts_with(kind)) {
        return Ok(());
    }
    let (a, b, out) = (draft.word(cell.port("A")), draft.word(cell.port("B")), cell.port("Y"));
    let widest = out.len().max(a.len()).max(b.len());
    let rows = match cell.kind {
        "$mul" | "$div" | "$mod" => widest,
        "$pow" => widest.saturating_mul(b.len()),
        _ => 1,
    };
    Aig::admit(
        rows.saturating_mul(widest * GATES_PER_DIGIT).saturating_add(draft.aig.nodes().len()),
        2,
        limits,
    )?;
    match compute(draft, cell, &a, &b) {
        Some(values) => draft.drive_word(out, resized(&values, out.len(), false)),
        None if cell.kind.starts_with('$') && !out.is_empty() => {
            out.iter().for_each(|&bit| {
                draft.drive(bit, Driver::Refused("is computed by an operator that ksafe lacks"))
            });
        }
        None => {
            let (name, kind) = (plain(cell.name), plain(cell.kind));
            return Err(refusal(format!("{name} is a {kind}, whose behaviour is not given"), cell.source));
        }
    }
    Ok(())
}

fn compute(draft: &mut Draft<'_>, cell: &Cell<'_>, a: &[Lit], b: &[Lit]) -> Option<Vec<Lit>> {
    let (width, a_signed, b_signed) =
        (cell.port("Y").len(), cell.is_set("A_SIGNED"), cell.is_set("B_SIGNED"));
    let signed = a_signed && b_signed;
    let both = |width| [a, b].map(|word| resized(word, width, signed));
    let ([x, y], [left, right]) = (both(width), both(a.len().max(b.len())));
    let (fitted, wide) = (resized(a, width, a_signed), resized(a, width.max(a.len()), a_signed));
    let choice = draft.word(cell.port("S"));
    let aig = &mut draft.aig;
    let mut bitwise =
        |gate: fn(&mut Aig, Lit, Lit) -> Lit| x.iter().zip(&y).map(|(&x, &y)| gate(aig, x, y)).collect();
    let parity = |aig: &mut Aig| a.iter().fold(Lit::FALSE, |sum, &bit| !aig.iff(sum, bit));
    let truths = |aig: &mut Aig| [a, b].map(|word| aig.any(word.iter().copied()));
    Some(match cell.kind {
        "$and" => bitwise(Aig::and),
        "$or" => bitwise(Aig::or),
        "$xor" => bitwise(|aig, x, y| !aig.iff(x, y)),
        "$xnor" => bitwise(Aig::iff),
        "$pos" | "$buf" | "$_BUF_" => fitted,
        "$not" => inverted(&fitted),
        "$neg" => words::negated_if(aig, &fitted, Lit::TRUE),
        "$mux" => words::select(aig, *choice.first()?, b, a),

        "$reduce_and" => vec![aig.all(a.iter().copied())],
        "$reduce_or" | "$reduce_bool" => vec![truths(aig)[0]],
        "$reduce_xor" => vec![parity(aig)],
        "$reduce_xnor" => vec![!parity(aig)],
        "$logic_not" => vec![!truths(aig)[0]],
        "$logic_and" | "$logic_or" => {
            let truths = truths(aig);
            vec![if cell.kind == "$logic_and" { aig.all(truths) } else { aig.any(truths) }]
        }

        "$eq" | "$eqx" => vec![words::equal(aig, &left, &right)],
        "$ne" | "$nex" => vec![!words::equal(aig, &left, &right)],
        "$lt" => vec![words::less(aig, &left, &right, signed)],
        "$ge" => vec![!words::less(aig, &left, &right, signed)],
        "$gt" => vec![words::less(aig, &right, &left, signed)],
        "$le" => vec![!words::less(aig, &right, &left, signed)],

        "$add" => words::add(aig, &x, &y, Lit::FALSE).0,
        "$sub" => words::add(aig, &x, &inverted(&y), Lit::TRUE).0,
        "$mul" => words::multiply(aig, &x, &y),
        "$div" | "$mod" => {
            let [a, b] = both(width.max(left.len()));
            let [quotient, rest] = words::divide(aig, &a, &b, signed);
            let defined = aig.any(b);
            let result = if cell.kind == "$div" { quotient } else { rest };
            result.into_iter().map(|bit| draft.defined_if(defined, bit)).collect()
        }
        "$pow" => power(draft, &wide, b, a_signed, words::sign(b, b_signed)),

        "$shl" | "$sshl" => words::shift_left(aig, &fitted, b),
        "$shr" => words::shift_right(aig, &wide, b, Lit::FALSE),
        "$sshr" => words::shift_right(aig, &wide, b, words::sign(a, a_signed)),
        "$shift" => words::shift(aig, &wide, b, b_signed),
        "$shiftx" => {
            let [data, inside] = [a, &vec![Lit::TRUE; a.len()]]
                .map(|word| words::shift(aig, &resized(word, wide.len(), false), b, b_signed));
            (0..width).map(|place| draft.defined_if(inside[place], data[place])).collect()
        }
        _ => return None,
    })
}

/// A negative power is undefined for 0, as the positive one for 1 and -1, and else 0.
fn power(draft: &mut Draft<'_>, base: &[Lit], exponent: &[Lit], signed: bool, negative: Lit) -> Vec<Lit> {
    let aig = &mut draft.aig;
    let plain = words::power(aig, base, exponent);
    let one = words::equal(aig, base, &resized(&[Lit::TRUE], base.len(), false));
    let minus_one = aig.all(base.iter().copied().chain([Lit::constant(signed)]));
    let (kept, defined) =
        (aig.any([!negative, one, minus_one]), aig.any(base.iter().copied().chain([!negative])));
    let bits: Vec<Lit> = plain.into_iter().map(|bit| aig.and(kept, bit)).collect();
    bits.into_iter().map(|bit| draft.defined_if(defined, bit)).collect()
}
