//! The messages that a node writes.

use alloc::vec::Vec;

use super::ledger::Outgoing;
use super::stamp::Listed;
use super::{Node, NodeError, Standing};
use crate::clock::{Group, MessageId, VectorClock};
use crate::crdt::UpdateError;
use crate::replica::Request;
use crate::wire::Portable;
use crate::wire::update::Written;

impl<T: Portable, G: Group> Node<T, G> {
    /// Applies an operation here, and returns the frame of its message.
    ///
    /// It applies the operation as the other nodes will decode it. So a field that serde skips is reset here too.
    ///
    /// # Errors
    ///
    /// If the data type refuses the operation, its values cannot be sent, or the node has been retired or its id is forked.
    pub fn update(&mut self, op: T::Op) -> Result<Vec<u8>, NodeError> {
        self.check_standing()?;
        let again = if const { T::VERSIONS.latest() > 1 } { Some(op.clone()) } else { None };
        let outcome = self.write(Request::One(op));
        match again {
            Some(op) if self.compact_if_awaited(&outcome) => self.write(Request::One(op)),
            _ => outcome,
        }
    }

    /// Applies any number of operations as one message, each to the result of the one before, and returns its frame.
    ///
    /// # Errors
    ///
    /// If [`update`](Self::update) would refuse one of the operations, or one message cannot hold so many. None has
    /// then been applied.
    pub fn update_all(&mut self, ops: impl AsRef<[T::Op]>) -> Result<Vec<u8>, NodeError> {
        self.check_standing()?;
        let outcome = self.write(Request::of(ops.as_ref()));
        if self.compact_if_awaited(&outcome) { self.write(Request::of(ops.as_ref())) } else { outcome }
    }

    /// Writes an empty message, and returns its frame, if this node has applied updates or changes of membership since
    /// it last wrote. Compaction and retirement wait for such a stamp from every member.
    ///
    /// # Errors
    ///
    /// If the node is poisoned, its id is forked, or it has written [`MAX_MESSAGES`](crate::clock::MAX_MESSAGES).
    pub fn acknowledge(&mut self) -> Result<Option<Vec<u8>>, NodeError> {
        // A retiring node goes on acknowledging: the others may learn of its retirement only in this way.
        let is_due = self.ledger.owes_stamp && self.counted.is_none();
        if is_due { self.write(Request::Skip).map(Some) } else { Ok(None) }
    }

    /// In an open group, a migration learns what is stable only from a compaction. Returns whether to try again.
    fn compact_if_awaited(&mut self, outcome: &Result<Vec<u8>, NodeError>) -> bool {
        let is_awaited = const { T::VERSIONS.latest() > 1 }
            && matches!(outcome, Err(NodeError::Update(UpdateError::NotStable { awaiting: None })));
        if is_awaited {
            self.compact();
        }
        is_awaited
    }

    fn check_standing(&self) -> Result<(), NodeError> {
        if self.standing() == Standing::Member { Ok(()) } else { Err(NodeError::Retired) }
    }

    /// Has the replica write a message, logs it, and returns its frame.
    #[inline]
    pub(super) fn write(&mut self, request: Request<'_, T>) -> Result<Vec<u8>, NodeError> {
        let (own, document) = (self.id(), self.replica.document());
        self.forks.check(own)?;
        let mut id = MessageId::new(own, 0);
        let mut counts = VectorClock::new();
        let Written { body, frame, ops } = self.replica.write_sendable(request, |message| {
            id = message.id;
            if let Outgoing::Format2WithDeltas(encoder) = &self.ledger.outgoing {
                let (frame, changes) = encoder.encode(message, &self.ledger.roster, document)?;
                counts = changes;
                return Ok(frame);
            }
            counts = message.past.clone();
            message.to_frame(document)
        })?;
        if G::SIZE.is_none() && !body.effects().is_empty() {
            self.own_ops.push(id.number(), &ops);
        }
        let listed = match self.ledger.outgoing {
            Outgoing::Format2WithDeltas(_) => Listed::Changes(&counts),
            Outgoing::Format1 | Outgoing::Format2 => Listed::Whole(&counts),
        };
        if self.ledger.record(id, listed, &body, &frame, (own, self.replica.clock())) {
            self.drop_shut_out();
        }
        Ok(frame)
    }
}
