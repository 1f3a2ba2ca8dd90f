//! The learner numbers its nodes, traces and answers with 32 bits, which halves its tables.

use ksafe_core::{Error, ErrorKind, Limit, Result};

/// The index in 32 bits. The largest value is left free, to stand for none.
pub(super) fn narrow(index: usize) -> Result<u32> {
    u32::try_from(index).ok().filter(|&index| index < u32::MAX).ok_or_else(|| {
        Error::new(ErrorKind::Limit(Limit::Nodes), "no learner holds 2^32 nodes, traces or answers")
    })
}
