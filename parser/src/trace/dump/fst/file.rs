//! The blocks of an FST file, and what they say of its signals.

use std::io::{Cursor, SeekFrom};
use std::ops::Range;

use ksafe_core::{Error, ErrorKind, Limit, Limits, Result};

use super::bytes::{Bytes, Packing, cut_short, damaged, unpack_table};
use crate::decode::clean;
use crate::trace::dump::variable::{Kind, Variable};
use crate::trace::source::Seekable;
use crate::trace::time::Unit;

/// The first byte of each kind of block.
pub(super) mod tag {
    pub const HEADER: u8 = 0;
    pub const CHANGES: u8 = 1;
    pub const PAUSES: u8 = 2;
    pub const WIDTHS: u8 = 3;
    pub const NAMES_IN_GZIP: u8 = 4;
    pub const CHANGES_WITH_ALIASES: u8 = 5;
    pub const NAMES_IN_LZ4: u8 = 6;
    pub const NAMES_TWICE_IN_LZ4: u8 = 7;
    pub const CHANGES_WITH_SIGNED_INDEX: u8 = 8;
    pub const WHOLE_FILE_IN_GZIP: u8 = 254;
    pub const UNFINISHED: u8 = 255;
}

#[derive(Clone)]
pub(super) struct Block {
    pub tag: u8,
    /// What follows its tag and its length.
    pub body: Range<u64>,
}

impl Block {
    const HEAD: u64 = 9;

    /// Tells where the damage is.
    pub fn place(&self, error: Error) -> Error {
        match error.kind() {
            ErrorKind::Input => {
                error.with_remark(format_args!("in the block at byte {}", self.body.start - Self::HEAD))
            }
            _ => error,
        }
    }
}

/// How the values of a signal are stored.
#[derive(Clone, Copy)]
pub(super) enum Width {
    Bits(u64),
    Real,
    Text,
}

pub(super) struct File<'l> {
    source: Box<dyn Seekable>,
    size: u64,
    blocks: Vec<Block>,
    pub limits: &'l Limits,
}

impl<'l> File<'l> {
    pub fn open(source: Box<dyn Seekable>, limits: &'l Limits) -> Result<Self> {
        let mut file = Self::index(source, limits)?;
        let Ok(wrapper) = file.only(&[tag::WHOLE_FILE_IN_GZIP]) else { return Ok(file) };
        let plain = file.parse(&wrapper, |mut body| {
            body.long().and_then(|size| Packing::Gzip.unpack(body.0, size, limits))
        })?;
        Self::index(Box::new(Cursor::new(plain)), limits)
    }

    fn index(mut source: Box<dyn Seekable>, limits: &'l Limits) -> Result<Self> {
        let size = source.seek(SeekFrom::End(0)).map_err(|cause| Error::io("cannot read", &cause))?;
        let (mut file, mut at) = (Self { source, size, blocks: Vec::new(), limits }, 0);
        while at < size {
            let start = at + Block::HEAD;
            let cut = || damaged(&format!("it ends within the block at byte {at}"));
            let head = if start <= size { file.read(at..start)? } else { return Err(cut()) };
            let (tag, length) = (head[0], Bytes(&head[1..]).long()?);
            match tag {
                tag::UNFINISHED if length == 0 => break,
                tag::HEADER..=tag::CHANGES_WITH_SIGNED_INDEX | tag::WHOLE_FILE_IN_GZIP | tag::UNFINISHED => {}
                _ => return Err(damaged(&format!("no block begins as the one at byte {at} does"))),
            }
            at = length.checked_sub(8).filter(|&rest| rest <= size - start).ok_or_else(cut)? + start;
            if tag != tag::UNFINISHED {
                file.blocks.push(Block { tag, body: start..at });
            }
            limits.check()?;
        }
        Ok(file)
    }

    pub fn read(&mut self, range: Range<u64>) -> Result<Vec<u8>> {
        let length = range.end.checked_sub(range.start).filter(|_| range.end <= self.size);
        let length = length.and_then(|length| usize::try_from(length).ok()).ok_or_else(cut_short)?;
        self.limits.admit(Limit::Memory, length)?;
        let mut bytes = vec![0; length];
        let read =
            self.source.seek(SeekFrom::Start(range.start)).and_then(|_| self.source.read_exact(&mut bytes));
        read.map(|()| bytes).map_err(|cause| Error::io("cannot read", &cause))
    }

    fn parse<T>(&mut self, block: &Block, parse: impl FnOnce(Bytes<'_>) -> Result<T>) -> Result<T> {
        parse(Bytes(&self.read(block.body.clone())?)).map_err(|error| block.place(error))
    }

    fn tagged(&self, tags: &[u8]) -> Vec<Block> {
        self.blocks.iter().filter(|block| tags.contains(&block.tag)).cloned().collect()
    }

    fn only(&self, tags: &[u8]) -> Result<Block> {
        match &self.tagged(tags)[..] {
            [only] => Ok(only.clone()),
            [] => Err(damaged("it lacks what a simulator writes last, when it closes the file")),
            [_, second, ..] => Err(second.place(damaged("it has a part twice"))),
        }
    }

    /// The blocks of changes, in the order of time.
    pub fn changes(&self) -> Vec<Block> {
        self.tagged(&[tag::CHANGES, tag::CHANGES_WITH_ALIASES, tag::CHANGES_WITH_SIGNED_INDEX])
    }

    /// The first and the last time, and their unit.
    pub fn span(&mut self) -> Result<([u64; 2], Option<Unit>)> {
        self.parse(&self.only(&[tag::HEADER])?, |mut body| {
            let times = [body.long()?, body.long()?];
            // A test of the byte order, and five counts.
            body.take(6 * 8)?;
            let power = u32::try_from(i32::from(body.byte()?.cast_signed()) + 15).ok();
            Ok((times, power.and_then(|power| 10_u64.checked_pow(power))))
        })
    }

    /// The times at which the dump was switched off, each with that at which it went on again.
    pub fn pauses(&mut self) -> Result<Vec<(u64, Option<u64>)>> {
        let Some(block) = self.tagged(&[tag::PAUSES]).pop() else { return Ok(Vec::new()) };
        self.parse(&block, |mut body| {
            let (mut pauses, mut time) = (Vec::new(), 0_u64);
            for _ in 0..body.number()? {
                let is_on = body.byte()? != 0;
                time = time.saturating_add(body.number()?);
                match (pauses.last_mut(), is_on) {
                    (Some((_, end @ None)), true) => *end = Some(time),
                    (Some((_, None)), false) | (_, true) => {}
                    (_, false) => pauses.push((time, None)),
                }
            }
            Ok(pauses)
        })
    }

    /// The width of each signal, by its code.
    pub fn widths(&mut self) -> Result<Vec<Width>> {
        let limits = self.limits;
        self.parse(&self.only(&[tag::WIDTHS])?, |mut body| {
            let (size, count) = (body.long()?, body.long()?);
            let table = unpack_table(body.0, size, limits)?;
            let mut table = Bytes(&table);
            let width = |_| {
                Ok(match table.number()? {
                    0 => Width::Real,
                    0xFFFF_FFFF => Width::Text,
                    bits => Width::Bits(bits),
                })
            };
            (0..count).map(width).collect()
        })
    }

    /// Hands over each declaration. Its code counts from 0.
    pub fn variables(&mut self, declare: impl FnMut(Variable<usize>)) -> Result<()> {
        let block = self.only(&[tag::NAMES_IN_GZIP, tag::NAMES_IN_LZ4, tag::NAMES_TWICE_IN_LZ4])?;
        let limits = self.limits;
        self.parse(&block, |mut body| {
            let size = body.long()?;
            let entries = match block.tag {
                tag::NAMES_IN_GZIP => Packing::Gzip.unpack(body.0, size, limits)?,
                tag::NAMES_IN_LZ4 => Packing::Lz4.unpack(body.0, size, limits)?,
                _ => {
                    let between = body.number()?;
                    Packing::Lz4.unpack(&Packing::Lz4.unpack(body.0, between, limits)?, size, limits)?
                }
            };
            declarations(Bytes(&entries), declare)
        })
    }
}

fn declarations(mut entries: Bytes<'_>, mut declare: impl FnMut(Variable<usize>)) -> Result<()> {
    const ATTRIBUTE: u8 = 252;
    const ATTRIBUTE_END: u8 = 253;
    const SCOPE: u8 = 254;
    const SCOPE_END: u8 = 255;
    let text = |name| clean(&String::from_utf8_lossy(name)).into_owned();
    let (mut scopes, mut codes) = (Vec::new(), 0);
    while let Ok(entry) = entries.byte() {
        // The other entries are the types of Verilog and SystemVerilog, in the order of the format.
        let kind = match entry {
            ATTRIBUTE => {
                let (_kind, _name, _argument) = (entries.take(2)?, entries.name()?, entries.number()?);
                continue;
            }
            ATTRIBUTE_END => continue,
            SCOPE => {
                let (_kind, name, _module) = (entries.byte()?, entries.name()?, entries.name()?);
                scopes.push(text(name).trim_start_matches('\\').to_owned());
                continue;
            }
            SCOPE_END => {
                scopes.pop();
                continue;
            }
            0 => Kind::Event,
            3 | 4 | 20 | 29 => Kind::Real,
            // A port of extended VCD has strengths and directions in its value.
            18 | 21 => Kind::Text,
            _ if entry < 29 => Kind::Bits,
            _ => return Err(damaged("it declares something of an unknown kind")),
        };
        let (_direction, name) = (entries.byte()?, entries.name()?);
        let width = u32::try_from(entries.number()?).map_err(|_| damaged("a signal is too wide"))?;
        let code = match entries.number()?.checked_sub(1) {
            None => {
                codes += 1;
                codes - 1
            }
            Some(earlier) if earlier < codes as u64 => earlier as usize,
            Some(_) => return Err(damaged("a signal is another name of one that is not declared")),
        };
        Variable::new(&scopes, &text(name), width, kind, code).into_iter().for_each(&mut declare);
    }
    Ok(())
}
