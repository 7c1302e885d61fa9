//! Putting a frame together from the fragments on one identifier.

use super::fragment::{Counter, Fragment};
use crate::schedule::link::Cause;

/// The frame that one sender is sending at one priority.
///
/// CAN keeps the order of the frames on one identifier, but may lose or repeat one. A first fragment always starts
/// afresh, so no time-out is needed, and a sender that restarts is heard at once.
#[derive(Debug)]
pub(super) struct Reassembly<const FRAME: usize> {
    bytes: heapless::Vec<u8, FRAME>,
    state: State,
    /// The counter of the latest fragment.
    latest: Option<Counter>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum State {
    AwaitingFirst,
    AwaitingNext,
    /// The frame has been refused, and the rest of its fragments are not refused again.
    Skipping,
}

/// What a fragment did. It can do both: a frame of one fragment may show that the frame before has lost its end.
#[derive(Default)]
pub(super) struct Outcome {
    pub(super) refused: Option<Cause>,
    pub(super) is_complete: bool,
}

impl<const FRAME: usize> Reassembly<FRAME> {
    pub(super) const fn new() -> Self {
        Self { bytes: heapless::Vec::new(), state: State::AwaitingFirst, latest: None }
    }

    /// The frame, once a fragment has completed it.
    pub(super) fn frame(&self) -> &[u8] {
        &self.bytes
    }

    pub(super) fn push(&mut self, fragment: &Fragment<'_>) -> Outcome {
        let previous = self.latest.replace(fragment.counter);
        let is_repeat = previous == Some(fragment.counter);
        let is_next = previous.map(Counter::next) == Some(fragment.counter);
        let mut outcome = Outcome::default();

        if fragment.is_first {
            if self.state == State::AwaitingNext && !is_repeat {
                outcome.refused = Some(Cause::Incomplete);
            }
            self.bytes.clear();
            self.state = State::AwaitingNext;
        } else if is_repeat {
            return outcome;
        } else if self.state == State::AwaitingFirst || (self.state == State::AwaitingNext && !is_next) {
            outcome.refused = Some(Cause::Incomplete);
            self.state = State::Skipping;
        }

        if self.state == State::AwaitingNext && self.bytes.extend_from_slice(fragment.part).is_err() {
            outcome.refused = Some(Cause::TooLong);
            self.state = State::Skipping;
        }
        if fragment.is_last {
            outcome.is_complete = self.state == State::AwaitingNext;
            self.state = State::AwaitingFirst;
        }
        outcome
    }
}
