//! Which message made each tombstone of a list that has just been read.
//!
//! A list is saved with all of a deleter's tombstones under its latest deletion. A node that is saved and resumed between
//! any two deletions would so never find one stable. But each deletion is in the log, or earlier than all that are.

use alloc::vec::Vec;

use crate::clock::{Group, Lamport, MessageId, ReplicaId, VectorClock};
use crate::crdt::Crdt;
use crate::replica::{Message, Replica};

/// The spans that the logged messages delete. Those of different lists are not told apart, which can only make a
/// tombstone stay longer.
#[derive(Default)]
pub(super) struct Deletions(Vec<Deletion>);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Deletion {
    /// The deleter, and the author of the elements.
    by_and_of: (ReplicaId, ReplicaId),
    start: u64,
    end: u64,
    number: u64,
}

impl Deletions {
    pub(super) fn note<T: Crdt, G: Group>(&mut self, message: &Message<T, G>) {
        for effect in message.effects() {
            T::each_deletion(effect, &mut |first, len| self.0.push(Deletion::new(first, len, message.id)));
        }
    }

    /// `dropped` is the messages before the log.
    pub(super) fn backdate<T: Crdt, G: Group>(mut self, replica: &mut Replica<T, G>, dropped: &VectorClock<G>) {
        if self.0.is_empty() {
            return;
        }
        self.0.sort_unstable();
        self.0.dedup_by(|next, kept| {
            let overlaps = next.by_and_of == kept.by_and_of && next.start < kept.end;
            if overlaps {
                (kept.end, kept.number) = (kept.end.max(next.end), kept.number.max(next.number));
            }
            overlaps
        });
        replica.state.backdate(&|first, len, by| {
            let Deletion { by_and_of, start, end, .. } = Deletion::new(first, len, by);
            let from = self.0.partition_point(|one| (one.by_and_of, one.end) <= (by_and_of, start));
            let overlapping = self.0[from..].iter().take_while(|one| one.by_and_of == by_and_of && one.start < end);
            overlapping.map(|one| one.number).fold(dropped.get(by.author()), u64::max)
        });
    }
}

impl Deletion {
    fn new(first: Lamport, len: u64, by: MessageId) -> Self {
        let (start, number) = (first.time(), by.number());
        Self { by_and_of: (by.author(), first.replica()), start, end: start.saturating_add(len), number }
    }
}
