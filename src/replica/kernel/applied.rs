//! Evidence that a part of a vector timestamp has been applied, so that the admission check need not compare it.
//!
//! A node's frame in format 2 lists only the counts that differ from those of its author's previous message.

use alloc::vec::Vec;

use super::Replica;
use crate::clock::{Group, MessageId, ReplicaId, VectorClock};
use crate::crdt::{Crdt, Invalid};
use crate::replica::Message;

/// A clock whose messages have all been applied by the replica that made it.
///
/// That stays true because a node's history only grows, and the clock grows only by a message whose token is spent, or
/// by counts that the replica has compared with its own.
#[derive(Clone)]
pub(crate) struct Applied<G: Group>(VectorClock<G>);

/// A message with its whole timestamp: an [`Applied`] clock, raised to the counts that the message lists.
///
/// The counts fall back unless the message is delivered, even if a data type panics.
pub(crate) struct Expanded<'a, T: Crdt, G: Group> {
    message: &'a Message<T, G>,
    past: &'a mut VectorClock<G>,
    /// The counts that were raised, as they were before, in order of replica.
    before: Vec<(ReplicaId, u64)>,
}

impl<T: Crdt, G: Group> Replica<T, G> {
    /// The evidence for a clock, if this replica has applied all of its messages.
    pub(crate) fn applied(&self, clock: VectorClock<G>) -> Option<Applied<G>> {
        self.clock.first_lacking(&clock).is_none().then_some(Applied(clock))
    }

    /// The evidence for a clock's union with `counts`, if this replica has applied their messages too.
    pub(crate) fn raise_applied(&self, mut applied: Applied<G>, counts: VectorClock<G>) -> Option<Applied<G>> {
        applied.0.include_many(self.applied(counts)?.clock());
        Some(applied)
    }
}

impl<G: Group> Applied<G> {
    #[inline]
    pub(crate) fn clock(&self) -> &VectorClock<G> {
        &self.0
    }

    /// Notes a message of the author whose timestamp this is, once that message has been delivered.
    pub(super) fn record(&mut self, id: MessageId) {
        self.0.record(id);
    }

    /// Gives a message the counts that its `past` leaves out. This clock must be that after its author's previous one.
    #[inline]
    pub(crate) fn expand<'a, T: Crdt>(&'a mut self, message: &'a Message<T, G>) -> Result<Expanded<'a, T, G>, Invalid> {
        if self.0.contains(message.id) {
            // Not reached: a node applies only an author's next message. It takes a forged file to repeat one.
            return Err(Invalid::Stamp);
        }
        let mut before = Vec::new();
        for (author, count) in message.past.iter() {
            let held = self.0.get(author);
            if held < count {
                before.push((author, held));
            }
        }
        if !before.is_empty() {
            self.0.include_many(&message.past);
        }
        Ok(Expanded { message, past: &mut self.0, before })
    }
}

impl<'a, T: Crdt, G: Group> Expanded<'a, T, G> {
    #[inline]
    pub(crate) fn past(&self) -> &VectorClock<G> {
        self.past
    }

    #[inline]
    pub(super) fn message(&self) -> &'a Message<T, G> {
        self.message
    }

    /// The message has been delivered, so it and its past are applied.
    #[inline]
    pub(super) fn commit(mut self) {
        self.before.clear();
        self.past.record(self.message.id);
    }

    #[cold]
    fn fall_back(&mut self) {
        let earlier = |(author, count): (ReplicaId, u64)| match self.before.binary_search_by_key(&author, |one| one.0) {
            Ok(at) => self.before[at],
            Err(_) => (author, count),
        };
        *self.past = VectorClock::of_sorted(self.past.iter().map(earlier));
    }
}

impl<T: Crdt, G: Group> Drop for Expanded<'_, T, G> {
    #[inline]
    fn drop(&mut self) {
        if !self.before.is_empty() {
            self.fall_back();
        }
    }
}
