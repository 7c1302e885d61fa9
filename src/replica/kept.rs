//! A member's own messages from typed rounds, until they are known to be delivered.

use core::fmt;

use serde::de::{Error, SeqAccess, Visitor};
use serde::ser::SerializeSeq;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Message, Replica};
use crate::clock::{Declared, Group, Limits, MessageId, Queue, ReplicaId, VectorClock};
use crate::crdt::{Crdt, UpdateError};

/// Messages of one author, oldest first.
pub(crate) struct Kept<T: Crdt, G: Group>(pub(crate) <G::Holding as Limits>::Kept<Message<T, G>>);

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
        for message in core::mem::replace(&mut self.kept, Kept::new()).iter() {
            self.kept.0.push(copy(message.id).unwrap_or_else(|| message.clone()));
        }
    }

    /// Lets go of the messages that every other member is known to have.
    pub(crate) fn release(&mut self) {
        let delivered = self.slowest().map_or(u64::MAX, |(count, _)| count);
        while self.kept.0.front().is_some_and(|message| message.id.number() <= delivered) {
            self.kept.0.pop();
        }
    }

    /// The other member that is known to have the fewest of this one's messages, after that number.
    fn slowest(&self) -> Option<(u64, ReplicaId)> {
        let others = (0..G::SIZE.unwrap_or(0)).map(ReplicaId::at).filter(|member| *member != self.id);
        others.map(|member| (self.heard.count(member, self.id).max(self.confirmed.get(member)), member)).min()
    }
}

impl<T: Crdt, G: Group> Kept<T, G> {
    #[inline]
    pub(crate) fn new() -> Self {
        Self(Default::default())
    }

    #[inline]
    pub(crate) fn iter(&self) -> impl DoubleEndedIterator<Item = &Message<T, G>> + Clone {
        let (older, newer) = self.0.halves();
        older.iter().chain(newer)
    }

    pub(super) fn get(&self, id: MessageId) -> Option<&Message<T, G>> {
        let (older, newer) = self.0.halves();
        [older, newer].into_iter().find_map(|half| half.get(half.binary_search_by_key(&id, Message::id).ok()?))
    }
}

impl<T: Crdt<Effect: Serialize>, G: Group> Serialize for Kept<T, G> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut messages = serializer.serialize_seq(Some(self.iter().count()))?;
        self.iter().try_for_each(|message| messages.serialize_element(message))?;
        messages.end()
    }
}

impl<'de, T: Crdt<Effect: Deserialize<'de>>, G: Group> Deserialize<'de> for Kept<T, G> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut kept = Self::new();
        Self::deserialize_in_place(deserializer, &mut kept).map(|()| kept)
    }

    fn deserialize_in_place<D: Deserializer<'de>>(deserializer: D, kept: &mut Self) -> Result<(), D::Error> {
        struct Messages<'a, T: Crdt, G: Group>(&'a mut Kept<T, G>);

        impl<'de, T: Crdt<Effect: Deserialize<'de>>, G: Group> Visitor<'de> for Messages<'_, T, G> {
            type Value = ();

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a sequence of messages")
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut messages: A) -> Result<(), A::Error> {
                let Self(kept) = self;
                kept.0.clear();
                while let Some(message) = messages.next_element()? {
                    if kept.0.is_full() {
                        return Err(Error::custom("more messages are kept than the group has room for"));
                    }
                    kept.0.push(message);
                }
                Ok(())
            }
        }

        deserializer.deserialize_seq(Messages(kept))
    }
}
