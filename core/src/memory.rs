//! How much memory this process can count on.

/// Runs one level of a recursion, on a new stack if this one is nearly used up.
#[inline]
pub fn deep<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(64 << 10, 4 << 20, level)
}

/// An index as the `u32` that tables store. The ceilings on [`Limit::Nodes`](crate::Limit::Nodes) and
/// [`Limit::States`](crate::Limit::States) end the work long before one can be too large.
///
/// # Panics
/// If it is too large all the same, as a vector does that outgrows its capacity. It never wraps round.
#[inline]
pub fn narrow(index: usize) -> u32 {
    u32::try_from(index).expect("a table has outgrown its 32-bit indices")
}

/// The bytes that the process may reserve, where `ulimit -v` or `ulimit -d` caps them.
pub fn address_space() -> Option<u64> {
    #[cfg(unix)]
    {
        use rustix::process::{Resource, getrlimit};
        [Resource::As, Resource::Data].into_iter().filter_map(|resource| getrlimit(resource).current).min()
    }
    #[cfg(not(unix))]
    None
}

fn physical_memory() -> Option<u64> {
    #[cfg(all(target_os = "linux", target_pointer_width = "64"))]
    {
        let info = rustix::system::sysinfo();
        Some(info.totalram.saturating_mul(info.mem_unit.into()))
    }
    #[cfg(not(all(target_os = "linux", target_pointer_width = "64")))]
    None
}

/// Half of what the machine offers, because growing a table briefly takes twice its size.
pub(crate) fn default_memory() -> u64 {
    const CEILING: u64 = 4 << 30;
    [physical_memory(), address_space()].into_iter().flatten().map(|bytes| bytes / 2).fold(CEILING, u64::min)
}
