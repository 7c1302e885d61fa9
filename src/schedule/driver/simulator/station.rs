//! One member's hardware: its clock, its storage, and the program that runs on it.

use std::boxed::Box;
use std::vec::Vec;

use super::board::{AnyDriver, Board, Program};
use super::random::Random;
use crate::schedule::Schedule;
use crate::wire::Portable;

pub(super) struct Station<T: Portable, S: Schedule> {
    pub(super) software: Option<Software<T, S>>,
    pub(super) save: Option<Vec<u8>>,
    pub(super) clock: Clock,
    /// The true time of its next step, if no frame comes before.
    pub(super) wake_at: u64,
}

pub(super) enum Software<T: Portable, S: Schedule> {
    Own(Box<Program<T, S>>),
    Other(Box<dyn Board>),
}

/// A clock with an origin, a speed and a width of its own.
pub(super) struct Clock {
    /// What it showed at the true time `since`, in hundredths of a tick.
    origin: u128,
    since: u64,
    /// Its own speed, and its present one, in percent.
    natural_rate: u32,
    rate: u32,
    mask: u64,
}

impl<T: Portable, S: Schedule> Station<T, S> {
    pub(super) fn new(clock: Clock) -> Self {
        Self { software: None, save: None, clock, wake_at: u64::MAX }
    }

    pub(super) fn board(&mut self) -> Option<&mut dyn Board> {
        match self.software.as_mut()? {
            Software::Own(program) => Some(&mut **program),
            Software::Other(board) => Some(&mut **board),
        }
    }

    pub(super) fn driver(&self) -> Option<&AnyDriver<T, S>> {
        let Some(Software::Own(program)) = &self.software else { return None };
        program.driver.as_ref().ok()
    }

    pub(super) fn driver_mut(&mut self) -> Option<&mut AnyDriver<T, S>> {
        let Some(Software::Own(program)) = &mut self.software else { return None };
        program.driver.as_mut().ok()
    }

    pub(super) fn stop(&mut self) {
        self.software = None;
        self.wake_at = u64::MAX;
    }
}

impl Clock {
    /// A clock of 32 bits wraps before the true time `horizon`.
    pub(super) fn random(random: &mut Random, horizon: u64) -> Self {
        let (start, mask) = match random.below(3) {
            0 => (u64::from(u32::MAX).saturating_sub(random.below(horizon)), u32::MAX.into()),
            1 => (random.number() >> 8, u64::MAX),
            _ => (0, u64::MAX),
        };
        let rate = random.within(98..=102) as u32;
        Self { origin: u128::from(start) * 100, since: 0, natural_rate: rate, rate, mask }
    }

    pub(super) fn read(&self, now: u64) -> u64 {
        (self.exact(now) / 100) as u64 & self.mask
    }

    /// The true time at which it has gone on by so many ticks from what it shows `now`.
    pub(super) fn time_after(&self, now: u64, ticks: u64) -> u64 {
        let lacking = (u128::from(ticks) * 100).saturating_sub(self.exact(now) % 100);
        match self.rate {
            _ if ticks == 0 => now,
            0 => u64::MAX,
            rate => now.saturating_add(u64::try_from(lacking.div_ceil(rate.into())).unwrap_or(u64::MAX)),
        }
    }

    /// Sets its speed in percent, or with `None` goes back to its own.
    pub(super) fn set_rate(&mut self, now: u64, rate: Option<u32>) {
        self.origin = self.exact(now);
        self.since = now;
        self.rate = rate.unwrap_or(self.natural_rate);
    }

    pub(super) fn jump(&mut self, now: u64, by: i64) {
        self.origin = self.exact(now).saturating_add_signed(i128::from(by) * 100);
        self.since = now;
    }

    /// How long it has run, at the true time `now`, with no regard to its width.
    pub(super) fn unwrapped(&self, now: u64) -> u64 {
        (self.exact(now) / 100) as u64
    }

    fn exact(&self, now: u64) -> u128 {
        self.origin + u128::from(now - self.since) * u128::from(self.rate)
    }
}
