//! A run of messages whose effects are joined into one, so that one token applies them all.
//!
//! Each message of a run has seen only the one before it. So if the first is its author's next and its past has been
//! applied, the same holds for each later one in turn. `proofs/README.md#runs` names the theorem.

use crate::clock::{DocumentId, Group, MAX_MESSAGES, MessageId, VectorClock};
use crate::crdt::Crdt;
use crate::replica::{Body, Message};

/// Consecutive messages of one author, none of which has seen anything new of another's.
pub(crate) struct JoinedRun<T: Crdt, G: Group> {
    /// The first message. Its effect does what those of the whole run do, and its `past` has only its author's count.
    first: Message<T, G>,
    last: MessageId,
}

impl<T: Crdt, G: Group> JoinedRun<T, G> {
    /// Has the data type join the effects of `len` messages from `first` on, as [`Crdt::join_run`] describes them.
    pub(crate) fn of(
        document: DocumentId,
        first: MessageId,
        len: u8,
        first_and_last: [&T::Effect; 2],
        last_numbers: impl Iterator<Item = Option<u64>>,
    ) -> Option<Self> {
        let author = first.author();
        let before = first.number().checked_sub(1)?;
        let last = before.checked_add(len.into())?;
        // Only the library's own types are trusted to say that one effect does what several do. Those are the types whose
        // nesting is known, so a node need not measure the state after a run either.
        if !T::ORIGIN.has_known_nesting() || len == 0 || last > MAX_MESSAGES {
            return None;
        }
        let effect = T::join_run(author, len, first_and_last, last_numbers)?;
        let past = VectorClock::of_sorted([(author, before)]);
        Some(Self {
            first: Message::numbered(document, first, past, Body::One(effect)),
            last: MessageId::new(author, last),
        })
    }

    pub(super) fn first(&self) -> &Message<T, G> {
        &self.first
    }

    /// The joined effect under the id of the last message, by which a deletion must be dated.
    pub(super) fn into_last(mut self) -> Message<T, G> {
        self.first.id = self.last;
        self.first
    }
}
