//! Shares a few processors among the lanes of a race.
//!
//! A lane without a processor is paused and loses nothing, so each has its share of the time whenever the
//! answer comes. Which lane runs when changes only how soon that is.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

/// Long enough that refilling the caches does not matter, and short beside a person's patience.
const SLICE: Duration = Duration::from_millis(50);

/// A lane's claim to processor time.
#[derive(Clone, Copy)]
pub(super) struct Share {
    /// Its time is in proportion to this, up to one whole processor.
    pub weight: u32,
    /// It starts only after this long, or when another lane has ended.
    pub delay: Duration,
}

struct Seat {
    share: Share,
    /// The time that it has had for each unit of weight, once it has started.
    used: Option<Duration>,
    has_ended: bool,
    is_paused: Arc<AtomicBool>,
}

pub(super) struct Rota {
    processors: usize,
    seats: Vec<Seat>,
    /// When the processors were last given out.
    dealt: Duration,
}

impl Rota {
    /// Times count from now.
    pub fn new(shares: impl Iterator<Item = Share>, processors: usize) -> Self {
        let seat = |share| Seat { share, used: None, has_ended: false, is_paused: Arc::new(true.into()) };
        let mut rota =
            Self { processors: processors.max(1), seats: shares.map(seat).collect(), dealt: Duration::ZERO };
        rota.deal(Duration::ZERO);
        rota
    }

    /// Set while the lane is to wait.
    pub fn pause_flag(&self, lane: usize) -> Arc<AtomicBool> {
        self.seats[lane].is_paused.clone()
    }

    /// Moves on to the time `now`, at which a lane may have ended.
    pub fn advance(&mut self, now: Duration, ended: Option<usize>) {
        ended.iter().for_each(|&lane| self.seats[lane].has_ended = true);
        if ended.is_some() || now >= self.dealt + SLICE {
            self.deal(now);
        }
    }

    fn deal(&mut self, now: Duration) {
        let passed = now - std::mem::replace(&mut self.dealt, now);
        for seat in self.seats.iter_mut().filter(|seat| !seat.is_paused.load(Ordering::Relaxed)) {
            seat.used = seat.used.map(|used| used + passed / seat.share.weight);
        }
        // A latecomer has no claim to the time that it missed.
        let most = self
            .seats
            .iter()
            .filter(|seat| !seat.has_ended)
            .filter_map(|seat| seat.used)
            .max()
            .unwrap_or_default();
        let has_gap = self.seats.iter().any(|seat| seat.has_ended);
        for seat in self.seats.iter_mut().filter(|seat| has_gap || seat.share.delay <= now) {
            seat.used.get_or_insert(most);
        }
        let mut queue: Vec<&Seat> =
            self.seats.iter().filter(|seat| !seat.has_ended && seat.used.is_some()).collect();
        queue.sort_by_key(|seat| seat.used);
        for (place, seat) in queue.into_iter().enumerate() {
            seat.is_paused.store(place >= self.processors, Ordering::Relaxed);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For how many of 800 slices each lane runs.
    fn slices(shares: &[(u32, u64)], processors: usize) -> Vec<u32> {
        let share = |&(weight, seconds): &(u32, u64)| Share { weight, delay: Duration::from_secs(seconds) };
        let (mut rota, mut counts) = (Rota::new(shares.iter().map(share), processors), vec![0; shares.len()]);
        for slice in 1..=800 {
            let running = (0..shares.len()).filter(|&lane| !rota.pause_flag(lane).load(Ordering::Relaxed));
            assert!(running.map(|lane| counts[lane] += 1).count() <= processors);
            rota.advance(SLICE * slice, None);
        }
        counts
    }

    #[test]
    fn time_is_shared_by_weight_among_the_lanes_that_have_started() {
        assert_eq!(slices(&[(1, 0), (2, 0), (1, 0)], 1), [200, 400, 200]);
        assert_eq!(slices(&[(1, 0), (4, 0), (1, 20)], 2), [600, 800, 200]);
        assert_eq!(slices(&[(1, 0), (1, 10)], 8), [800, 600]);
    }
}
