//! When a member keeps its own messages, and when it lets them go.

use super::{Message, Replica};
use crate::clock::{Declared, Group, MessageId, Queue, ReplicaId, VectorClock};
use crate::crdt::{Crdt, UpdateError};

impl<T: Crdt, G: Declared> Replica<T, G> {
    /// The messages that this member wrote in typed rounds and that some other member is not known to have, oldest
    /// first. Send them again to help the others [catch up](Self::catch_up).
    ///
    /// A member is known to have a message once a stamp of its own says so, or after [`confirm`](Self::confirm).
    pub fn kept(&self) -> impl Iterator<Item = &Message<T, G>> + Clone {
        // The last message of a poisoned replica may be one that could not be recorded.
        let delivered = self.slowest().filter(|_| !self.poisoned).map_or(u64::MAX, |(count, _)| count);
        self.kept.iter().skip_while(move |message| message.id.number() <= delivered)
    }

    /// Notes that `member` has had the given [`clock`](Self::clock), so that messages are no longer kept for it. This
    /// is needed only for a member that never writes.
    pub fn confirm(&mut self, member: ReplicaId, clock: &VectorClock<G>) {
        self.confirmed.record(MessageId::new(member, clock.get(self.id).min(self.clock.get(self.id))));
        self.release();
    }
}

impl<T: Crdt, G: Group> Replica<T, G> {
    /// Checks that one more message can be kept.
    #[inline]
    pub(super) fn make_room(&mut self) -> Result<(), UpdateError> {
        if self.kept.0.is_full() {
            self.release();
            if let Some((_, awaiting)) = self.slowest().filter(|_| self.kept.0.is_full()) {
                return Err(UpdateError::KeptFull { awaiting });
            }
        }
        Ok(())
    }

    /// Keeps an own message that a store has applied again after a restart.
    #[cfg(feature = "store")]
    pub(crate) fn keep_again(&mut self, message: Message<T, G>) -> Result<(), UpdateError> {
        self.tie = message.tie;
        self.make_room().map(|()| self.kept.0.push(message))
    }

    /// Replaces each kept message of which there is another copy.
    #[cfg(feature = "alloc")]
    pub(crate) fn renew_kept(&mut self, copy: impl Fn(MessageId) -> Option<Message<T, G>>) {
        for message in core::mem::replace(&mut self.kept, super::Kept::new()).iter() {
            self.kept.0.push(copy(message.id).unwrap_or_else(|| message.clone()));
        }
    }

    /// Lets go of the messages that every other member is known to have.
    #[inline]
    pub(crate) fn release(&mut self) {
        let mut delivered = u64::MAX;
        for member in (0..G::SIZE.unwrap_or(0)).map(ReplicaId::at) {
            delivered = delivered.min(if member == self.id { u64::MAX } else { self.known_at(member) });
        }
        while self.kept.0.front().is_some_and(|message| message.id.number() <= delivered) {
            self.kept.0.pop();
        }
    }

    /// The other member that is known to have the fewest of this one's messages, after that number.
    fn slowest(&self) -> Option<(u64, ReplicaId)> {
        let others = (0..G::SIZE.unwrap_or(0)).map(ReplicaId::at).filter(|member| *member != self.id);
        others.map(|member| (self.known_at(member), member)).min()
    }

    /// How many of this member's messages another is known to have.
    #[inline]
    fn known_at(&self, member: ReplicaId) -> u64 {
        self.heard.count(member, self.id).max(self.confirmed.get(member))
    }
}
