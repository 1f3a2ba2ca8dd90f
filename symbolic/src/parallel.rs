//! Loops that use all threads when they are long, and never touch the pool when they are short.
//!
//! Work is cut up by its size alone, so results are the same for any number of threads.

use rayon::prelude::*;

/// How many items one task takes.
pub(crate) const TASK: usize = 1 << 11;

/// Waking the other threads for fewer cheap items than this costs more than it gains.
pub(crate) const MANY: usize = 16 * TASK;

pub(crate) fn collect<T: Send>(count: usize, item: impl Fn(usize) -> T + Sync + Send) -> Vec<T> {
    if count < MANY {
        (0..count).map(item).collect()
    } else {
        (0..count).into_par_iter().with_min_len(TASK).with_max_len(4 * TASK).map(item).collect()
    }
}

pub(crate) fn map<T: Sync, U: Send>(items: &[T], item: impl Fn(&T) -> U + Sync + Send) -> Vec<U> {
    collect(items.len(), |index| item(&items[index]))
}

pub(crate) fn any(count: usize, test: impl Fn(usize) -> bool + Sync) -> bool {
    let within = |task: usize| (task * TASK..count.min((task + 1) * TASK)).any(&test);
    if count < MANY { (0..count).any(&test) } else { (0..count.div_ceil(TASK)).into_par_iter().any(within) }
}

pub(crate) fn for_each(count: usize, work: impl Fn(usize) + Sync) {
    let within = |task: usize| (task * TASK..count.min((task + 1) * TASK)).for_each(&work);
    if count < MANY {
        (0..count).for_each(&work)
    } else {
        (0..count.div_ceil(TASK)).into_par_iter().with_max_len(4).for_each(within)
    }
}

/// Maps items that are each a task's worth of work.
pub(crate) fn map_tasks<T: Send, U: Send>(tasks: Vec<T>, work: impl Fn(T) -> U + Sync + Send) -> Vec<U> {
    if tasks.len() > 1 {
        tasks.into_par_iter().with_max_len(1).map(work).collect()
    } else {
        tasks.into_iter().map(work).collect()
    }
}

/// Cuts dear items into tasks, or leaves them whole if they are few.
pub(crate) fn tasks<T>(items: &[T]) -> Vec<&[T]> {
    items.chunks(if items.len() < 4 * TASK { 4 * TASK } else { TASK }).collect()
}

/// Runs two jobs, side by side if they are `large`.
pub(crate) fn join<A: Send, B: Send>(
    large: bool,
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    if large { rayon::join(a, b) } else { (a(), b()) }
}
