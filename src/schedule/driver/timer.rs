//! The driver's own time, which only goes forward, whatever the caller's clock does.
//!
//! Arithmetic of 64 bits is long on a board, so the functions that have many callers are not inlined there.

use core::ops::{Add, Mul, Sub};

use super::Timing;

/// A frame between healthy members takes at most this part of a step.
const TRIPS_IN_A_STEP: u64 = 8;

/// A time since the driver started, or a length of time. All arithmetic saturates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Ticks(pub(super) u64);

/// The time that has passed, and the intervals that the driver measures by it.
pub(crate) struct Timer {
    timing: Timing,
    /// How long a round takes when it waits for a slot to the end.
    longest_round: Ticks,
    /// How long a round may take when nothing is late or lost.
    usual_round: Ticks,
    silence: Ticks,
    memory: Ticks,
    steps: u16,
    /// The caller's latest time, once it has given one.
    reading: Option<u64>,
    elapsed: Ticks,
}

impl Timer {
    /// `steps` is the length of the schedule's longest chain of slots.
    pub(super) fn new(timing: Timing, steps: u16) -> Self {
        let mut timer = Self {
            timing,
            longest_round: Ticks::ZERO,
            usual_round: Ticks(timing.period),
            silence: Ticks::ZERO,
            memory: Ticks::ZERO,
            steps,
            reading: None,
            elapsed: Ticks::ZERO,
        };
        timer.set_longest_round(Ticks(timing.step) * steps.into());
        timer
    }

    /// Makes a round one step longer than the schedule's longest chain, for the vote.
    pub(super) fn allow_for_votes(&mut self) {
        let all_steps = Ticks(self.timing.step) * u32::from(self.steps).saturating_add(1);
        self.set_longest_round(all_steps);
        self.usual_round = self.period().max(Ticks(all_steps.0 / TRIPS_IN_A_STEP));
    }

    /// Sets the intervals that follow from the time that all the steps of a round take.
    fn set_longest_round(&mut self, all_steps: Ticks) {
        self.longest_round = self.period().max(all_steps);
        self.silence = Ticks(self.timing.silence).max(self.longest_round * 2);
        self.memory = Ticks(self.silence.0 / 2).max(self.step() * 3);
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

    #[cfg_attr(target_os = "none", inline(never))]
    pub(super) fn step(&self) -> Ticks {
        Ticks(self.timing.step.max(1))
    }

    /// The period, unless healthy members may need longer for their slots and votes.
    pub(super) fn usual_round(&self) -> Ticks {
        self.usual_round
    }

    pub(super) fn longest_round(&self) -> Ticks {
        self.longest_round
    }

    /// How long a member must fail to be reported. One missed round is never enough.
    #[cfg_attr(target_os = "none", inline(never))]
    pub(super) fn silence(&self) -> Ticks {
        self.silence
    }

    /// How long what a peer has said is taken to be still true. A peer that waits is heard at least once in two steps.
    pub(super) fn memory(&self) -> Ticks {
        self.memory
    }

    #[cfg_attr(target_os = "none", inline(never))]
    pub(super) fn is_recent(&self, time: Ticks) -> bool {
        self.elapsed - time < self.memory()
    }

    /// How long a frame is waited for before it is first asked for. A step allows four trips.
    #[cfg_attr(target_os = "none", inline(never))]
    pub(super) fn retry_interval(&self) -> Ticks {
        Ticks((self.timing.step / 4).max(1))
    }

    /// How long a vote is waited for once it is due. The voter may have ended its round one trip later.
    #[cfg_attr(target_os = "none", inline(never))]
    pub(super) fn half_step(&self) -> Ticks {
        Ticks(self.timing.step.div_ceil(2).max(1))
    }
}

impl Ticks {
    pub(super) const ZERO: Self = Self(0);
}

impl Add for Ticks {
    type Output = Self;

    #[cfg_attr(target_os = "none", inline(never))]
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl Sub for Ticks {
    type Output = Self;

    #[cfg_attr(target_os = "none", inline(never))]
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Mul<u32> for Ticks {
    type Output = Self;

    // A board takes some 30 instructions for this, and it has many callers.
    #[cfg_attr(target_os = "none", inline(never))]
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

    #[test]
    fn a_wrap_counts_only_within_the_longest_round_and_a_step() {
        let timer = Timer::new(Timing::new(40, 16), 1);
        assert_eq!([55, 56].map(|reading| timer.time_across_wrap(u16::MAX.into(), reading)), [Ticks(56), Ticks::ZERO]);
    }

    #[test]
    fn a_reading_that_is_a_little_behind_the_last_is_ignored() {
        let mut timer = Timer::new(Timing::new(40, 16), 1);
        for reading in [5_000, 4_984, 5_001] {
            timer.set(reading);
        }
        assert_eq!(timer.now(), Ticks(1));
    }

    #[test]
    fn the_vote_adds_a_step_to_the_longest_round_and_a_trip_to_the_usual_one() {
        let mut timer = Timer::new(Timing::new(10, 16), 7);
        timer.allow_for_votes();
        assert_eq!((timer.longest_round(), timer.usual_round()), (Ticks(8 * 16), Ticks(8 * 2)));
    }
}
