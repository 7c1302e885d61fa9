//! What a link knows of one port's health.

use super::{Cause, Counts, Limit, MAX_SENDERS};

/// How many of a sender's frames must come on other ports, with none on this one, for the sender to be reported. A slower
/// bus lags by a few frames, so one is not enough.
const MISSED_FRAMES: u8 = 16;

/// The health of one port of a [`Link`](super::Link), and its counts.
#[derive(Clone, Debug)]
pub struct Monitor {
    counts: Counts,
    /// How much longer the port may go without an accepted frame before it is dead.
    time_left: u64,
    /// The level of the limit's bucket: how long it will take to forget the refusals so far.
    debt: u64,
    is_latched: bool,
    /// For each sender, the frames that other ports have accepted since this port last did.
    missed: [u8; MAX_SENDERS],
}

/// Whether a port carries frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Health {
    /// The port has accepted a frame within the link's `silence`, or has not been in use for that long.
    Working,
    /// The port has accepted no frame for the link's `silence`. It is still used, and works again with its next frame.
    Dead,
    /// The port has exceeded the [`Limit`]. Nothing is taken from it or sent on it until the link is
    /// [reset](super::Link::reset).
    Latched,
}

impl Monitor {
    /// Whether the port carries frames, as of the link's latest `receive`.
    pub fn health(&self) -> Health {
        if self.is_latched {
            Health::Latched
        } else if self.time_left == 0 {
            Health::Dead
        } else {
            Health::Working
        }
    }

    /// What the port has accepted, refused and dropped.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// The senders that have lost this bus but not another: 16 of their frames have come on other ports since one came
    /// here. A port that does not tell who sent a frame, such as a byte stream, hears no sender in particular.
    pub fn unheard(&self) -> impl Iterator<Item = u8> + Clone {
        (0..u8::MAX).zip(self.missed).filter(|(_, missed)| *missed >= MISSED_FRAMES).map(|(sender, _)| sender)
    }

    pub(super) fn new(silence: u64) -> Self {
        Self { counts: Counts::default(), time_left: silence, debt: 0, is_latched: false, missed: [0; MAX_SENDERS] }
    }

    pub(super) fn is_latched(&self) -> bool {
        self.is_latched
    }

    pub(super) fn pass_time(&mut self, time: u64) {
        self.time_left = self.time_left.saturating_sub(time);
        self.debt = self.debt.saturating_sub(time);
    }

    pub(super) fn note_accepted(&mut self, sender: Option<u8>, silence: u64) {
        self.counts.note_accepted();
        self.time_left = silence;
        match sender {
            Some(sender) => {
                if let Some(missed) = self.missed.get_mut(usize::from(sender)) {
                    *missed = 0;
                }
            }
            // The frame may be from anyone, so this port cannot say that a sender is missing.
            None => self.missed = [0; MAX_SENDERS],
        }
    }

    /// Notes that some port has accepted a frame of `sender`.
    pub(super) fn expect(&mut self, sender: u8) {
        if let Some(missed) = self.missed.get_mut(usize::from(sender)) {
            *missed = missed.saturating_add(1);
        }
    }

    pub(super) fn note_refused(&mut self, cause: Cause, limit: Option<Limit>) {
        self.counts.note_refused(cause);
        if let Some(limit) = limit {
            self.debt = self.debt.saturating_add(limit.cost(cause));
            self.is_latched |= self.debt > limit.capacity();
        }
    }

    pub(super) fn note_dropped(&mut self, frames: usize) {
        self.counts.note_dropped(frames);
    }

    pub(super) fn note_fault(&mut self) {
        self.counts.note_fault();
    }

    /// Empties the limit's bucket.
    pub(super) fn forget_refusals(&mut self) {
        self.debt = 0;
    }

    /// Puts a latched port back into use, as if it were new but for its counts.
    pub(super) fn reset(&mut self, silence: u64) {
        if self.is_latched {
            *self = Self { counts: self.counts, ..Self::new(silence) };
        }
    }
}
