//! The manual's formulas for the time to recover.

use super::super::members::minority;
use super::super::rounds::steps_of;
use super::super::timer::Timer;
use crate::clock::Declared;
use crate::schedule::{Schedule, Timing};

/// The intervals of one group, in ticks.
#[derive(Clone, Copy)]
pub(super) struct Bounds {
    pub(super) period: u64,
    pub(super) step: u64,
    /// The longest round: `R`.
    pub(super) round: u64,
    /// `Z`.
    pub(super) silence: u64,
    members: u64,
    minority: u64,
}

impl Bounds {
    pub(super) fn new<S: Schedule>(timing: Timing, votes: bool) -> Self {
        let mut timer = Timer::new(timing, steps_of(S::PLAN));
        if votes {
            timer.allow_for_votes();
        }
        Self {
            period: timer.period().0.max(1),
            step: timer.step().0,
            round: timer.longest_round().0,
            silence: timer.silence().0,
            members: S::Group::NAMES.len() as u64,
            minority: minority::<S::Group>() as u64,
        }
    }

    /// The longest that it takes to find one faulty member and to exclude it: `F`.
    fn exclusion(&self) -> u64 {
        let election = (self.members + 7) * self.step;
        self.silence + 10 * self.round + election
    }

    /// The longest time between two whole rounds of a healthy member, while `faulty` members do anything at all. Each
    /// can fail twice in a row, since it is admitted again at once the first time.
    pub(super) fn longest_gap(&self, faulty: usize) -> u64 {
        2 * self.exclusion() * faulty.max(1) as u64
    }

    /// The longest time from the end of any faults until a quorum has whole rounds.
    pub(super) fn recovery(&self) -> u64 {
        (self.members + 2 * self.minority) * self.exclusion()
    }

    /// The longest time after that until every healthy member has. One may be in its longest wait to be admitted.
    pub(super) fn readmission(&self) -> u64 {
        64 * self.silence + self.recovery()
    }
}
