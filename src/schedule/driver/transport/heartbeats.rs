//! When a heartbeat is sent. A healthy group whose clocks agree sends none.
//!
//! All heartbeats share one budget, which grows by one in each step. A heartbeat of a more urgent kind may overdraw it
//! further. So whatever a member hears, it sends at most `12 + t / step` heartbeats in a time `t`, and no number of
//! requests can hold up its votes.

use crate::schedule::driver::timer::{Ticks, Timer};

/// A member that goes on asking does so at least once in so many steps.
const LONGEST_ASK_INTERVAL: u32 = 2;

/// Why a heartbeat is due, the least urgent first. The number is how far it may overdraw the budget.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Urgency {
    /// A peer has asked, or lacks a view or a vote.
    Answer = 2,
    /// This member lacks something.
    Ask = 5,
    /// This member's vote, view, phase or echo has changed.
    News = 11,
}

/// A heartbeat that is to be sent.
#[derive(Clone, Copy)]
pub(crate) struct Due {
    pub(crate) urgency: Urgency,
    /// Whether it asks the peers for an answer, and for the messages that this member lacks.
    pub(crate) asks: bool,
}

#[derive(Default)]
pub(super) struct Heartbeats {
    /// The heartbeat that waits for the budget.
    due: Option<Due>,
    /// The heartbeat that the budget has allowed, and that the application has not taken.
    ready: Option<Due>,
    /// The time by which the budget will have paid for all heartbeats so far.
    paid_until: Ticks,
    asked_at: Option<Ticks>,
    /// How many times this member has asked since it last made progress.
    unanswered: u8,
}

impl Heartbeats {
    pub(super) fn request(&mut self, urgency: Urgency, asks: bool) {
        self.due = Some(Due { urgency, asks }.merged(self.due));
    }

    /// When this member may ask again. The interval doubles with each ask that brings nothing.
    pub(super) fn next_ask(&self, timer: &Timer) -> Ticks {
        let Some(asked_at) = self.asked_at else { return Ticks::ZERO };
        let doubled = timer.retry_interval() * (1 << self.unanswered.saturating_sub(1).min(4));
        asked_at + doubled.min(timer.step() * LONGEST_ASK_INTERVAL)
    }

    pub(super) fn ask(&mut self, timer: &Timer) {
        self.request(Urgency::Ask, true);
        self.asked_at = Some(timer.now());
        self.unanswered = self.unanswered.saturating_add(1);
    }

    pub(super) fn note_progress(&mut self) {
        self.unanswered = 0;
    }

    /// When the heartbeat that is due may go.
    pub(super) fn wake_at(&self, timer: &Timer) -> Option<Ticks> {
        self.due.map(|due| self.paid_until - timer.step() * due.urgency as u32)
    }

    /// Lets the heartbeat that is due go, if the budget allows. This is done before the save, so that nothing unsaved is
    /// sent.
    pub(super) fn release(&mut self, timer: &Timer) {
        let Some(due) = self.due else { return };
        if self.ready.is_none() {
            if self.wake_at(timer) > Some(timer.now()) {
                return;
            }
            self.paid_until = self.paid_until.max(timer.now()) + timer.step();
        }
        self.ready = Some(due.merged(self.ready));
        self.due = None;
    }

    pub(super) fn ready(&self) -> Option<Due> {
        self.ready
    }

    pub(super) fn take(&mut self) -> Option<Due> {
        self.ready.take()
    }
}

impl Due {
    /// One heartbeat that serves for both.
    fn merged(self, other: Option<Self>) -> Self {
        let Some(other) = other else { return self };
        Self { urgency: self.urgency.max(other.urgency), asks: self.asks || other.asks }
    }
}
