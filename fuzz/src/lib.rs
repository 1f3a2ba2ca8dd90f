//! What the fuzz targets share.

use std::io::{Read, Result};

use ksafe_core::{Limit, Limits};

/// Limits that keep one case quick, so that a slow one is a finding.
pub fn limits() -> Limits {
    Limits::default().with(Limit::Memory, 1 << 22).with(Limit::Propositions, 500).with(Limit::Delay, 20)
}

/// Hands out so many bytes at a time, like a slow pipe.
pub struct Trickle<'a>(pub &'a [u8], pub usize);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let most = self.1.min(buffer.len());
        self.0.read(&mut buffer[..most])
    }
}
