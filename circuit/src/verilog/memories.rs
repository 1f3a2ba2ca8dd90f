//! Memories as one register for each bit.
//!
//! A read sees the words as they were before this step's writes. Of two writes in one block the later
//! wins. A read past the end is free, and so is a bit that two blocks write at once.

use ksafe_core::{Limits, Result};

use super::draft::{Draft, Driver, refusal};
use super::join::Joiner;
use super::rtlil::{Bit, Cell, Memory, plain};
use super::words;
use crate::aig::{Aig, Lit};

pub(super) struct Write<'a> {
    pub memory: &'a str,
    pub clocks: Vec<Lit>,
    pub address: Vec<Lit>,
    pub data: Vec<Lit>,
    pub enables: Vec<Lit>,
}

/// `writes` has those of each block, to all memories. All else must be in the draft already.
pub(super) fn add<'a>(
    draft: &mut Draft<'a>,
    memory: &Memory<'a>,
    writes: &[Vec<Write<'a>>],
    limits: &Limits,
) -> Result<()> {
    let (module, name) = (draft.module, plain(memory.id));
    if memory.first_address < 0 {
        return Err(refusal(
            format!("the memory {name} has negative addresses, which are not modelled"),
            memory.source,
        ));
    }
    let quoted = format!("\"{}\"", escaped(memory.id));
    let cells = |kind| {
        module
            .cells
            .iter()
            .filter(|cell| cell.kind.starts_with(kind) && cell.parameter("MEMID") == quoted)
            .collect::<Vec<_>>()
    };
    let starts = start_values(draft, memory, cells("$meminit"))?;
    let own = |block: &'_ [Write<'a>]| {
        (0..block.len()).filter(|&at| block[at].memory == memory.id).collect::<Vec<_>>()
    };
    let blocks: Vec<Vec<&Write<'_>>> = writes
        .iter()
        .map(|block| own(block).into_iter().map(|at| &block[at]).collect::<Vec<_>>())
        .filter(|block| !block.is_empty())
        .collect();
    let clocks = draft.add_clocks(blocks.iter().flatten().flat_map(|write| write.clocks.clone()).collect());

    draft.source = memory.source;
    let mut starts = starts.into_iter();
    for (word, address) in
        module.wires[memory.words.clone()].iter().zip(memory.first_address.unsigned_abs()..)
    {
        limits.check()?;
        Aig::admit(draft.aig.nodes().len(), 2, limits)?;
        let hits: Vec<Lit> =
            blocks.iter().flatten().map(|write| is_at(&mut draft.aig, &write.address, address)).collect();
        for ((place, net), start) in word.nets.clone().enumerate().zip(&mut starts) {
            let value = match start {
                Some(value) if blocks.is_empty() => Lit::constant(value),
                _ => draft.register(net, start, clocks, |draft, stored| {
                    written(draft, stored, &blocks, &hits, place)
                }),
            };
            draft.drive(Bit::Net(net), Driver::Gate(value));
        }
    }
    for cell in cells("$memrd") {
        limits.check()?;
        Aig::admit(draft.aig.nodes().len(), 2, limits)?;
        draft.source = cell.source;
        let address = draft.word(cell.port("ADDR"));
        let (inside, data) =
            read(draft, memory, &address, 0).unwrap_or((Lit::FALSE, vec![Lit::FALSE; memory.width]));
        let data = data.into_iter().map(|bit| draft.defined_if(inside, bit)).collect();
        draft.drive_word(cell.port("DATA"), data);
    }
    Ok(())
}

/// As RTLIL writes a string.
fn escaped(text: &str) -> String {
    let escape = |byte: u8| match byte {
        b'\\' | b'"' => format!("\\{}", byte as char),
        0x80.. => format!("\\{byte:03o}"),
        _ => (byte as char).to_string(),
    };
    text.bytes().map(escape).collect()
}

fn is_at(aig: &mut Aig, address: &[Lit], number: u64) -> Lit {
    let width = address.len().max(u64::BITS as usize);
    let digits: Vec<Lit> = (0..u64::BITS).map(|place| Lit::constant(number >> place & 1 == 1)).collect();
    words::equal(aig, &words::resized(address, width, false), &words::resized(&digits, width, false))
}

/// The next value of one bit of a word. `hits` says for each write whether it is at the word.
fn written(
    draft: &mut Draft<'_>,
    mut value: Lit,
    blocks: &[Vec<&Write<'_>>],
    hits: &[Lit],
    place: usize,
) -> Lit {
    let (mut hits, mut by_any, mut by_two) = (hits.iter(), Lit::FALSE, Lit::FALSE);
    let aig = &mut draft.aig;
    for block in blocks {
        let mut by_this = Lit::FALSE;
        for (write, &hit) in block.iter().zip(&mut hits) {
            let (Some(&enable), Some(&data)) = (write.enables.get(place), write.data.get(place)) else {
                continue;
            };
            let enabled = aig.and(hit, enable);
            (value, by_this) = (aig.ite(enabled, data, value), aig.or(by_this, enabled));
        }
        let clash = aig.and(by_any, by_this);
        (by_any, by_two) = (aig.or(by_any, by_this), aig.or(by_two, clash));
    }
    draft.defined_if(!by_two, value)
}

/// Whether there is a word at `base + address`, and that word. `None` if there never is.
fn read(draft: &mut Draft<'_>, memory: &Memory<'_>, address: &[Lit], base: u64) -> Option<(Lit, Vec<Lit>)> {
    // A memory has fewer than 2^32 addresses.
    if let Some((low, high)) = address.split_at_checked(32).filter(|(_, high)| !high.is_empty()) {
        let (inside, word) = read(draft, memory, low, base)?;
        return Some((draft.aig.all(words::inverted(high).into_iter().chain([inside])), word));
    }
    let first = memory.first_address.unsigned_abs();
    if base >= first + memory.words.len() as u64 || base + (1 << address.len()) <= first {
        return None;
    }
    let Some((&top, lower)) = address.split_last() else {
        let word = &draft.module.wires[memory.words.start + (base - first) as usize];
        return Some((Lit::TRUE, word.nets.clone().map(|net| draft.net(net)).collect()));
    };
    let halves = [base, base + (1 << lower.len())].map(|base| read(draft, memory, lower, base));
    let aig = &mut draft.aig;
    match halves {
        [Some((in_low, low)), Some((in_high, high))] => {
            Some((aig.ite(top, in_high, in_low), words::select(aig, top, &high, &low)))
        }
        [Some((inside, word)), None] => Some((aig.and(!top, inside), word)),
        [None, high] => high.map(|(inside, word)| (aig.and(top, inside), word)),
    }
}

/// For each bit of each word, the value that `initial` gives it.
fn start_values(
    draft: &Draft<'_>,
    memory: &Memory<'_>,
    mut cells: Vec<&Cell<'_>>,
) -> Result<Vec<Option<bool>>> {
    let mut starts = vec![None; memory.words.len() * memory.width];
    if cells.is_empty() {
        return Ok(starts);
    }
    cells.sort_by_key(|cell| cell.parameter("PRIORITY").parse::<i64>().ok());
    let mut joiner = Joiner::without_registers(draft);
    let mut known = |bit: &Bit| match *bit {
        Bit::Constant(value) => Some(value),
        Bit::Net(net) => joiner.join(draft.net(net)).as_constant(),
        Bit::Undefined | Bit::Wildcard => None,
    };
    for cell in cells {
        let [address, enables] =
            ["ADDR", "EN"].map(|port| cell.port(port).iter().map(&mut known).collect::<Option<Vec<_>>>());
        let Some((address, enables)) = address.zip(enables) else {
            let message =
                format!("the memory {} is initialised at an address that is not constant", plain(memory.id));
            return Err(refusal(message, cell.source));
        };
        let address = address
            .iter()
            .rev()
            .fold(0_i64, |sum, &digit| sum.saturating_mul(2).saturating_add(digit.into()));
        let first = (address - memory.first_address).saturating_mul(memory.width as i64);
        for (place, bit) in cell.port("DATA").iter().enumerate() {
            let slot =
                usize::try_from(first.saturating_add(place as i64)).ok().and_then(|at| starts.get_mut(at));
            if let Some(slot) = slot.filter(|_| enables.get(place % memory.width) != Some(&false)) {
                *slot = known(bit);
            }
        }
    }
    Ok(starts)
}
