//! One block of changes. Each signal's changes are packed apart, so the others need not be read.
//!
//! From the front, a block has three numbers, the values at its start, and the packed changes. From the back, it
//! has the table of its times, and the index that says where each signal's changes are.

use std::ops::Range;

use ksafe_core::{Limit, Result};

use super::bytes::{Bytes, Packing, cut_short, damaged, unpack_table};
use super::file::{Block, File, Width, tag};

/// No number takes more bytes.
const NUMBER: u64 = 10;

pub(super) struct Changes {
    pub start: u64,
    pub times: Vec<u64>,
    /// Where the values at the start are, and their size when unpacked.
    listing: (Range<u64>, u64),
    packing: Packing,
    /// Where the changes of each signal are. Those of a signal that has none are empty.
    places: Vec<Range<u64>>,
}

impl Changes {
    pub fn open(file: &mut File<'_>, block: &Block, signals: usize) -> Result<Self> {
        let Range { start: front, end } = block.body;
        let before =
            |at: u64, size: u64| at.checked_sub(size).filter(|&at| at >= front).ok_or_else(cut_short);

        let head = file.read(front..end.min(front + 3 * 8 + 3 * NUMBER))?;
        let mut rest = Bytes(&head);
        let (start, _end, _memory) = (rest.long()?, rest.long()?, rest.long()?);
        let (size, stored, _signals) = (rest.number()?, rest.number()?, rest.number()?);
        let at = front + (head.len() - rest.0.len()) as u64;
        let listing = at..at.saturating_add(stored).min(end);

        let head = file.read(listing.end..end.min(listing.end + NUMBER + 1))?;
        let mut rest = Bytes(&head);
        let _signals = rest.number()?;
        let origin = listing.end + (head.len() - rest.0.len()) as u64;
        let packing = match rest.byte()? {
            b'4' => Packing::Lz4,
            b'F' => Packing::FastLz,
            _ => Packing::Zlib,
        };

        let at = before(end, 3 * 8)?;
        let foot = file.read(at..end)?;
        let mut rest = Bytes(&foot);
        let (table_size, table_start, count) = (rest.long()?, before(at, rest.long()?)?, rest.long()?);
        let table = unpack_table(&file.read(table_start..at)?, table_size, file.limits)?;
        file.limits.admit(Limit::Memory, table.len().saturating_mul(size_of::<u64>()))?;
        let (mut gaps, mut time) = (Bytes(&table), 0_u64);
        let next = |_| {
            time = time.checked_add(gaps.number()?).ok_or_else(|| damaged("a time is too large"))?;
            Ok(time)
        };
        let times = (0..count).map(next).collect::<Result<_>>()?;

        let at = before(table_start, 8)?;
        let index_start = before(at, Bytes(&file.read(at..table_start)?).long()?)?;
        let index = file.read(index_start..at)?;
        let is_signed = block.tag == tag::CHANGES_WITH_SIGNED_INDEX;
        let places = places(Bytes(&index), is_signed, origin..index_start, signals)?;
        Ok(Self { start, times, listing: (listing, size), packing, places })
    }

    /// Hands over the digits that each signal of bits has at the start.
    pub fn list(
        &self,
        file: &mut File<'_>,
        widths: &[Width],
        mut take: impl FnMut(usize, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let values = unpack_table(&file.read(self.listing.0.clone())?, self.listing.1, file.limits)?;
        let mut values = Bytes(&values);
        widths.iter().enumerate().try_for_each(|(code, width)| match *width {
            Width::Bits(bits) => take(code, values.take(bits)?),
            Width::Real => values.take(8).map(drop),
            Width::Text => Ok(()),
        })
    }

    pub fn of_signal(&self, file: &mut File<'_>, code: usize, width: Width) -> Result<History> {
        let stored = file.read(self.places.get(code).cloned().unwrap_or_default())?;
        let mut rest = Bytes(&stored);
        let bytes = match if stored.is_empty() { 0 } else { rest.number()? } {
            0 => rest.0.to_vec(),
            size => self.packing.unpack(rest.0, size, file.limits)?,
        };
        Ok(History { bytes, read: 0, width, moment: 0, moments: self.times.len(), digits: Vec::new() })
    }
}

/// Reads the index. A signal's changes begin so far after those before them, and end where the next begin.
fn places(mut index: Bytes<'_>, is_signed: bool, all: Range<u64>, signals: usize) -> Result<Vec<Range<u64>>> {
    enum Entry {
        After(u64),
        /// The changes of this signal, counted from 1.
        SameAs(u64),
        /// So many signals have none.
        Quiet(u64),
    }
    let misfit = || damaged("the index of the changes does not fit them");
    let (mut starts, mut owners, mut alias) = (Vec::<u64>::new(), Vec::<Option<usize>>::new(), 0);
    while let Some(&first) = index.0.first() {
        let entry = match (first & 1 == 1, is_signed) {
            (true, true) => match index.signed()? >> 1 {
                0 => Entry::SameAs(alias),
                number @ ..0 => Entry::SameAs(number.unsigned_abs()),
                number => Entry::After(number.unsigned_abs()),
            },
            (true, false) => Entry::After(index.number()? >> 1),
            (false, _) => match index.number()? >> 1 {
                0 if !is_signed => Entry::SameAs(index.number()?),
                count => Entry::Quiet(count),
            },
        };
        let (owner, count) = match entry {
            Entry::After(gap) => {
                let start = starts.last().unwrap_or(&all.start).checked_add(gap);
                starts.push(start.filter(|&start| start < all.end).ok_or_else(misfit)?);
                (Some(starts.len() - 1), 1)
            }
            Entry::SameAs(other) => {
                alias = other;
                let earlier = usize::try_from(other).ok().and_then(|other| owners.get(other.checked_sub(1)?));
                (*earlier.ok_or_else(misfit)?, 1)
            }
            Entry::Quiet(count) => (None, count),
        };
        let count = usize::try_from(count).ok().filter(|&count| count <= signals - owners.len());
        owners.resize(owners.len() + count.ok_or_else(misfit)?, owner);
    }
    starts.push(all.end);
    Ok(owners.into_iter().map(|owner| owner.map_or(0..0, |at| starts[at]..starts[at + 1])).collect())
}

/// The changes of one signal within a block, read one at a time.
pub(super) struct History {
    bytes: Vec<u8>,
    read: usize,
    width: Width,
    moment: usize,
    moments: usize,
    /// Those of the change that was read last.
    pub digits: Vec<u8>,
}

impl History {
    pub fn size(&self) -> usize {
        self.bytes.len()
    }

    /// Reads the next change, and gives the place of its time in [`Changes::times`].
    #[inline]
    pub fn advance(&mut self) -> Result<Option<usize>> {
        let mut rest = Bytes(&self.bytes[self.read..]);
        if rest.0.is_empty() {
            return Ok(None);
        }
        let head = rest.number()?;
        // The lowest bit says whether some digit is neither 0 nor 1. A single digit follows it, and then the gap.
        let (is_binary, mut gap) = (head & 1 == 0, head >> 1);
        self.digits.clear();
        match self.width {
            Width::Bits(1) => {
                let (digits, bits) = if is_binary { (&b"01"[..], 1) } else { (&b"xzhuwl-?"[..], 3) };
                self.digits.push(digits[(gap % (1 << bits)) as usize]);
                gap >>= bits;
            }
            Width::Bits(bits) if is_binary => {
                let packed = rest.take(bits.div_ceil(8))?;
                let digit = |at: u64| b'0' + (packed[(at / 8) as usize] >> (7 - at % 8) & 1);
                self.digits.extend((0..bits).map(digit));
            }
            Width::Bits(bits) => self.digits.extend(rest.take(bits)?),
            Width::Real => rest.take(if is_binary { 1 } else { 8 }).map(drop)?,
            Width::Text => rest.number().and_then(|length| rest.take(length)).map(drop)?,
        }
        self.read = self.bytes.len() - rest.0.len();
        let moment = usize::try_from(gap).ok().and_then(|gap| self.moment.checked_add(gap));
        self.moment =
            moment.filter(|&at| at < self.moments).ok_or_else(|| damaged("a change has no time"))?;
        Ok(Some(self.moment))
    }
}
