//! A member's own messages from typed rounds, until they are known to be delivered.

use core::fmt;

use serde::de::{Error, SeqAccess, Visitor};
use serde::ser::SerializeSeq;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Message;
use crate::clock::{Group, Limits, MessageId, Queue};
use crate::crdt::Crdt;

/// Messages of one author, oldest first.
pub(crate) struct Kept<T: Crdt, G: Group>(pub(super) <G::Holding as Limits>::Kept<Message<T, G>>);

impl<T: Crdt, G: Group> Kept<T, G> {
    pub(super) fn new() -> Self {
        Self(Default::default())
    }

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
        for message in self.iter() {
            messages.serialize_element(message)?;
        }
        messages.end()
    }
}

impl<'de, T: Crdt<Effect: Deserialize<'de>>, G: Group> Deserialize<'de> for Kept<T, G> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut kept = Self::new();
        Self::deserialize_in_place(deserializer, &mut kept)?;
        Ok(kept)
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
