//! The driver's own time, which only goes forward, whatever the caller's clock does.

use core::ops::{Add, Mul, Sub};

use super::Timing;

/// A time since the driver started, or a length of time. All arithmetic saturates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Ticks(pub(super) u64);

/// The time that has passed, and the intervals that the driver measures by it.
pub(crate) struct Timer {
    timing: Timing,
    /// How long a round takes when it waits for a slot to the end.
    longest_round: Ticks,
    /// The caller's latest time, once it has given one.
    reading: Option<u64>,
    elapsed: Ticks,
}

impl Timer {
    /// `steps` is the length of the schedule's longest chain of slots.
    pub(super) fn new(timing: Timing, steps: u16) -> Self {
        let longest_round = Ticks(timing.period).max(Ticks(timing.step) * steps.into());
        Self { timing, longest_round, reading: None, elapsed: Ticks::ZERO }
    }

    /// Takes the caller's time.
    ///
    /// A reading that is a little behind the last is one that was taken earlier, and is ignored. One that is further
    /// behind has wrapped or been set back, and counting goes on from it. A leap forward counts only as far as the
    /// longest wait, so that no number of leaps can use up the range.
    pub(super) fn set(&mut self, reading: u64) {
        let last = *self.reading.get_or_insert(reading);
        let passed = if reading >= last {
            Ticks(reading) - Ticks(last)
        } else if Ticks(last) - Ticks(reading) <= self.step() {
            return;
        } else {
            self.time_across_wrap(last, reading)
        };
        self.reading = Some(reading);
        self.elapsed = self.elapsed + passed.min(self.silence() + self.longest_round());
    }

    /// The time between two readings, if a counter of some width has wrapped within one sleep. Otherwise it is unknown.
    fn time_across_wrap(&self, last: u64, reading: u64) -> Ticks {
        let mask = u64::MAX.checked_shr(last.leading_zeros()).unwrap_or(0);
        let passed = Ticks(reading.wrapping_sub(last) & mask);
        if passed <= self.longest_round() + self.step() { passed } else { Ticks::ZERO }
    }

    pub(super) fn has_started(&self) -> bool {
        self.reading.is_some()
    }

    pub(super) fn now(&self) -> Ticks {
        self.elapsed
    }

    /// The caller's time at which `due` comes, or its present time if that is past.
    pub(super) fn reading_at(&self, due: Ticks) -> u64 {
        (Ticks(self.reading.unwrap_or(0)) + (due - self.elapsed)).0
    }

    pub(super) fn period(&self) -> Ticks {
        Ticks(self.timing.period)
    }

    pub(super) fn step(&self) -> Ticks {
        Ticks(self.timing.step.max(1))
    }

    pub(super) fn longest_round(&self) -> Ticks {
        self.longest_round
    }

    /// How long a member must fail to be reported. One missed round is never enough.
    pub(super) fn silence(&self) -> Ticks {
        Ticks(self.timing.silence).max(self.longest_round * 2)
    }

    /// How long what a peer has said is taken to be still true. A peer that waits is heard at least once in two steps.
    pub(super) fn memory(&self) -> Ticks {
        Ticks(self.silence().0 / 2).max(self.step() * 3)
    }

    pub(super) fn is_recent(&self, time: Ticks) -> bool {
        self.elapsed - time < self.memory()
    }

    /// How long a frame is waited for before it is first asked for. A step allows four trips.
    pub(super) fn retry_interval(&self) -> Ticks {
        Ticks((self.timing.step / 4).max(1))
    }
}

impl Ticks {
    pub(super) const ZERO: Self = Self(0);
}

impl Add for Ticks {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl Sub for Ticks {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Mul<u32> for Ticks {
    type Output = Self;

    // A board takes some 30 instructions for this, and it has many callers.
    #[inline(never)]
    fn mul(self, factor: u32) -> Self {
        Self(self.0.saturating_mul(factor.into()))
    }
}

/// The earlier of two times, either of which may never come.
pub(super) fn earlier(a: Option<Ticks>, b: Option<Ticks>) -> Option<Ticks> {
    match (a, b) {
        (Some(a), Some(b)) => Some(a.min(b)),
        _ => a.or(b),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn time_counts_across_a_wrap_of_any_width_but_not_across_a_setback_or_all_of_a_leap() {
        let passed = |last, reading| {
            let mut timer = Timer::new(Timing::new(40, 16), 1);
            timer.set(last);
            timer.set(reading);
            timer.now().0
        };
        for top in [u16::MAX.into(), (1 << 24) - 1, u32::MAX.into(), u64::MAX] {
            assert_eq!(passed(top - 4, 10), 15);
        }
        assert_eq!([passed(5_000, 4_990), passed(5_000, 10), passed(5_000, 1 << 40)], [0, 0, 720 + 40]);
    }
}
