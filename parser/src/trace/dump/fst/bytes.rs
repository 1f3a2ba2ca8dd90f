//! The numbers, names and packed stretches of an FST file.

use std::io::Read;

use flate2::bufread::{GzDecoder, ZlibDecoder};
use ksafe_core::{Error, Limit, Limits, Result};

/// None of the packings makes more of one byte. A size beyond that is damage, and gets no memory.
const BEST_RATIO: u64 = 1032;

pub(super) fn damaged(cause: &str) -> Error {
    Error::input(format!("this is not a whole FST file: {cause}"))
}

pub(super) fn cut_short() -> Error {
    damaged("a part is shorter than its contents")
}

/// What is left to read.
#[derive(Clone, Copy)]
pub(super) struct Bytes<'a>(pub &'a [u8]);

impl<'a> Bytes<'a> {
    #[inline]
    pub fn take(&mut self, count: u64) -> Result<&'a [u8]> {
        usize::try_from(count).ok().and_then(|count| self.0.split_off(..count)).ok_or_else(cut_short)
    }

    #[inline]
    pub fn byte(&mut self) -> Result<u8> {
        self.0.split_off_first().copied().ok_or_else(cut_short)
    }

    /// Eight bytes, the most significant first.
    pub fn long(&mut self) -> Result<u64> {
        Ok(self.take(8)?.iter().fold(0, |number, &byte| number << 8 | u64::from(byte)))
    }

    /// Seven bits in each byte, the least significant first, with the number of bits.
    #[inline]
    fn septets(&mut self) -> Result<(u64, u32)> {
        let mut number = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            number |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Ok((number, shift + 7));
            }
        }
        Err(damaged("a number has no end"))
    }

    #[inline]
    pub fn number(&mut self) -> Result<u64> {
        self.septets().map(|(number, _)| number)
    }

    pub fn signed(&mut self) -> Result<i64> {
        let (number, bits) = self.septets()?;
        let spare = 64_u32.saturating_sub(bits);
        Ok((number << spare).cast_signed() >> spare)
    }

    /// What stands before the next zero.
    pub fn name(&mut self) -> Result<&'a [u8]> {
        let name = self.take(memchr::memchr(0, self.0).ok_or_else(cut_short)? as u64)?;
        self.byte().map(|_| name)
    }
}

#[derive(Clone, Copy)]
pub(super) enum Packing {
    Gzip,
    Zlib,
    Lz4,
    FastLz,
}

impl Packing {
    /// The `size` bytes that were packed.
    pub fn unpack(self, packed: &[u8], size: u64, limits: &Limits) -> Result<Vec<u8>> {
        let failed = || damaged("a packed part does not unpack");
        let is_possible = |_: &usize| size / BEST_RATIO <= packed.len() as u64;
        let room = usize::try_from(size).ok().filter(is_possible).ok_or_else(failed)?;
        limits.admit(Limit::Memory, room)?;
        // Asking for one byte more makes the decoder read its checksum.
        let inflated = |decoder: &mut dyn Read| {
            let mut bytes = Vec::with_capacity(room);
            decoder.take(size + 1).read_to_end(&mut bytes).ok().map(|_| bytes)
        };
        let bytes = match self {
            Self::Gzip => inflated(&mut GzDecoder::new(packed)),
            Self::Zlib => inflated(&mut ZlibDecoder::new(packed)),
            Self::Lz4 => lz4_flex::decompress(packed, room).ok(),
            Self::FastLz => from_fastlz(Bytes(packed), room).ok(),
        };
        bytes.filter(|bytes| bytes.len() == room).ok_or_else(failed)
    }
}

/// A table is packed by zlib only if that makes it shorter.
pub(super) fn unpack_table(stored: &[u8], size: u64, limits: &Limits) -> Result<Vec<u8>> {
    if stored.len() as u64 == size { Ok(stored.to_vec()) } else { Packing::Zlib.unpack(stored, size, limits) }
}

/// FastLZ is a row of literal runs and copies of earlier bytes. The top bits of its first byte give the level, of
/// which the second allows longer copies from further back.
fn from_fastlz(mut packed: Bytes<'_>, size: usize) -> Result<Vec<u8>> {
    const NEAR: usize = 0x1FFF;
    let (mut bytes, first) = (Vec::with_capacity(size), packed.byte()?);
    let (is_second_level, mut order) = (first >> 5 != 0, Some(first & 0x1F));
    while let Some(byte) = order {
        let (mut length, low) = (usize::from(byte >> 5), usize::from(byte & 0x1F));
        if length == 0 {
            bytes.extend(packed.take(low as u64 + 1)?);
        } else {
            let mut goes_on = length == 7;
            while goes_on && length <= size {
                let more = packed.byte()?;
                (length, goes_on) = (length + usize::from(more), is_second_level && more == 0xFF);
            }
            let mut distance = low << 8 | usize::from(packed.byte()?);
            if is_second_level && distance == NEAR {
                distance += usize::from(u16::from_be_bytes([packed.byte()?, packed.byte()?]));
            }
            let fits = |_: &usize| bytes.len() + length + 2 <= size;
            let from = bytes.len().checked_sub(distance + 1).filter(fits).ok_or_else(cut_short)?;
            // A copy may run into what it has just written.
            (from..from + length + 2).for_each(|at| bytes.push(bytes[at]));
        }
        order = packed.byte().ok();
    }
    Ok(bytes)
}
