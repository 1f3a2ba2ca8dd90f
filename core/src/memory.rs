//! How much memory this process can count on.

use std::sync::LazyLock;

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

#[cfg(target_os = "linux")]
fn physical_memory() -> u64 {
    let info = rustix::system::sysinfo();
    #[allow(clippy::useless_conversion, reason = "the field is narrower on 32-bit targets")]
    u64::from(info.totalram).saturating_mul(info.mem_unit.into())
}

/// 0 if it is unknown.
#[cfg(not(target_os = "linux"))]
fn physical_memory() -> u64 {
    let mut system = sysinfo::System::new();
    system.refresh_memory_specifics(sysinfo::MemoryRefreshKind::nothing().with_ram());
    system.total_memory()
}

/// Half of what the machine offers, because growing a table briefly takes twice its size.
pub(crate) fn default_memory() -> u64 {
    const CEILING: u64 = if usize::BITS < 64 { 1 << 30 } else { 4 << 30 };
    static PHYSICAL: LazyLock<u64> = LazyLock::new(physical_memory);
    let physical = Some(*PHYSICAL).filter(|&bytes| bytes > 0);
    [physical, address_space()].into_iter().flatten().map(|bytes| bytes / 2).fold(CEILING, u64::min)
}
