//! The words of a VCD file, in which line ends mean nothing.

use std::io::Read;
use std::ops::Range;

use ksafe_core::{Location, Result};

use crate::cursor::is_blank;
use crate::decode::Lines;

#[derive(Default)]
pub(super) struct Words {
    /// Whole lines, so that no word is cut.
    block: String,
    first_line: usize,
    next: usize,
}

impl Words {
    /// Where the next word is. That holds until the next call.
    #[inline]
    pub fn next<R: Read>(&mut self, lines: &mut Lines<R>) -> Result<Option<Range<usize>>> {
        loop {
            if let Some(word) = self.next_at_hand() {
                return Ok(Some(word));
            } else if !self.refill(lines)? {
                return Ok(None);
            }
        }
    }

    /// The next word if it has arrived, which leaves the earlier ones where they are.
    #[inline]
    pub fn next_at_hand(&mut self) -> Option<Range<usize>> {
        const ONES: u64 = u64::from_le_bytes([1; 8]);
        let bytes = self.block.as_bytes();
        let start = self.next + bytes[self.next..].iter().position(|&byte| byte > b' ')?;
        let mut end = start;
        // Eight bytes at once: most of a dump is long binary values that nobody asked for.
        while let Some(chunk) = bytes[end..].first_chunk() {
            let chunk = u64::from_le_bytes(*chunk);
            let blanks = chunk.wrapping_sub(ONES * 0x21) & !chunk & (ONES << 7);
            end += blanks.trailing_zeros() as usize / 8;
            if blanks != 0 {
                break;
            }
        }
        self.next = end + bytes[end..].iter().take_while(|&&byte| byte > b' ').count();
        Some(start..self.next)
    }

    #[cold]
    fn refill<R: Read>(&mut self, lines: &mut Lines<R>) -> Result<bool> {
        let Some(first_line) = lines.next_block(&mut self.block)? else {
            // The place is now the last line, wherever the blocks were cut.
            self.next = self.block.len() - usize::from(self.block.ends_with('\n'));
            return Ok(false);
        };
        (self.first_line, self.next) = (first_line, 0);
        if !self.block.is_ascii() {
            self.block = self.block.replace(|c| c != '\n' && is_blank(c), " ");
        }
        Ok(true)
    }

    #[inline]
    pub fn bytes(&self, word: Range<usize>) -> &[u8] {
        &self.block.as_bytes()[word]
    }

    #[inline]
    pub fn text(&self, word: Range<usize>) -> &str {
        &self.block[word]
    }

    /// Hands the last word, or the end of it, out again.
    pub fn back_to(&mut self, start: usize) {
        self.next = start;
    }

    /// Whether the last word ends its line.
    pub fn ends_line(&self) -> bool {
        self.block[self.next..]
            .bytes()
            .find(|&byte| byte > b' ' || byte == b'\n')
            .is_none_or(|byte| byte == b'\n')
    }

    /// The line of the last word. Linear in the block.
    pub fn location(&self) -> Location {
        Location::line(self.first_line.max(1) + memchr::memchr_iter(b'\n', self.bytes(0..self.next)).count())
    }
}
