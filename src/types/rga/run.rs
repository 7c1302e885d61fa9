//! Neighbouring elements with consecutive ids.

use crate::clock::{Lamport, MessageId, ReplicaId};

/// A flag for an element that stood after a dropped tombstone with a lesser id. Every insertion still to come has seen
/// that tombstone and would have stopped at it, so it stops at this element instead.
const BARRIER: u64 = 1 << 63;

/// One or more elements of one author, at consecutive times, all visible or all deleted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Run {
    pub(super) time: u64,
    pub(super) author: ReplicaId,
    pub(super) len: u64,
    /// The author of the deletion, or replica 0 while visible.
    deleter: ReplicaId,
    /// The number of the deleting message, or 0 while visible; and the first element's [`BARRIER`].
    mark: u64,
}

impl Run {
    #[inline]
    pub(super) fn new(first: Lamport, len: u64) -> Self {
        Self { time: first.time(), author: first.replica(), len, deleter: ReplicaId::new(0), mark: 0 }
    }

    #[inline]
    pub(super) fn id(&self, offset: u64) -> Lamport {
        Lamport::new(self.time + offset, self.author)
    }

    /// The time after the last element's.
    #[inline]
    pub(super) fn end(&self) -> u64 {
        self.time + self.len
    }

    /// What an insertion compares with, to pass the run or stop before it.
    #[inline]
    pub(super) fn key(&self) -> Lamport {
        if self.is_barrier() { Lamport::ZERO } else { self.id(0) }
    }

    #[inline]
    pub(super) fn offset_of(&self, id: Lamport) -> Option<u64> {
        let offset = id.time().wrapping_sub(self.time);
        (offset < self.len && id.replica() == self.author).then_some(offset)
    }

    /// The number of visible elements.
    #[inline]
    pub(super) fn visible(&self) -> usize {
        if self.mark & !BARRIER == 0 { self.len as usize } else { 0 }
    }

    /// A message that deleted the run, or a later one of the same author. Once it is stable the run can go.
    #[inline]
    pub(super) fn deletion(&self) -> Option<MessageId> {
        let number = self.mark & !BARRIER;
        (number > 0).then_some(MessageId::new(self.deleter, number))
    }

    #[inline]
    pub(super) fn delete(&mut self, by: MessageId) {
        self.deleter = by.author();
        self.mark = (self.mark & BARRIER) | (by.number() & !BARRIER);
    }

    #[inline]
    pub(super) fn is_barrier(&self) -> bool {
        self.mark & BARRIER != 0
    }

    #[inline]
    pub(super) fn make_barrier(&mut self) {
        self.mark |= BARRIER;
    }

    /// Keeps the elements before `offset`, and returns the rest.
    #[inline]
    pub(super) fn split_off(&mut self, offset: u64) -> Self {
        let rest = Self { time: self.time + offset, len: self.len - offset, mark: self.mark & !BARRIER, ..*self };
        self.len = offset;
        rest
    }

    /// Takes over the next run, if it continues this one. Unless `exact`, tombstones from different messages of one
    /// author join too, under the later message.
    #[inline]
    pub(super) fn absorb(&mut self, next: &Self, exact: bool) -> bool {
        let number = self.mark & !BARRIER;
        let joins = next.time == self.end()
            && (next.author, next.deleter) == (self.author, self.deleter)
            && !next.is_barrier()
            && (next.mark == number || (!exact && next.mark > 0 && number > 0));
        if joins {
            self.len += next.len;
            self.mark = (self.mark & BARRIER) | number.max(next.mark);
        }
        joins
    }
}

/// Joins the runs that continue each other, so that the result does not depend on how they were divided.
pub(super) fn coalesce(mut runs: impl Iterator<Item = Run> + Clone) -> impl Iterator<Item = Run> + Clone {
    // `Peekable::next_if` has a panic that is not always optimised away.
    let mut ahead = runs.next();
    core::iter::from_fn(move || {
        let mut run = ahead?;
        ahead = runs.find(|next| !run.absorb(next, true));
        Some(run)
    })
}
