//! The messages that a node writes.

use alloc::vec::Vec;

use super::{Node, NodeError, Standing};
use crate::clock::{Group, MessageId, VectorClock};
use crate::crdt::{UpdateError, ValueError};
use crate::replica::{Body, Parts, Replica};
use crate::wire::Portable;
use crate::wire::update::Written;

/// Makes the frame of a message that is about to be written.
type Encode<'a, T, G> = &'a mut dyn FnMut(Parts<'_, T, G>) -> Result<Vec<u8>, ValueError>;

impl<T: Portable, G: Group> Node<T, G> {
    /// Applies an operation here, and returns the frame of its message.
    ///
    /// It applies the operation as the other nodes will decode it. So a field that serde skips is reset here too.
    ///
    /// # Errors
    ///
    /// If the data type refuses the operation, its values cannot be sent, or the node has been retired.
    pub fn update(&mut self, op: T::Op) -> Result<Vec<u8>, NodeError> {
        self.check_standing()?;
        let again = if const { T::VERSIONS.latest() > 1 } { Some(op.clone()) } else { None };
        let outcome = self.write(|replica, encode| replica.update_sendable(op, encode));
        match again.filter(|_| self.compact_if_awaited(&outcome)) {
            Some(op) => self.write(|replica, encode| replica.update_sendable(op, encode)),
            None => outcome,
        }
    }

    /// Applies any number of operations as one message, each to the result of the one before, and returns its frame.
    ///
    /// # Errors
    ///
    /// As [`update`](Self::update), or if one message cannot hold so many. None has then been applied.
    pub fn update_all(&mut self, ops: impl AsRef<[T::Op]>) -> Result<Vec<u8>, NodeError> {
        self.check_standing()?;
        let write = |node: &mut Self| node.write(|replica, encode| replica.update_all_sendable(ops.as_ref(), encode));
        let outcome = write(self);
        if self.compact_if_awaited(&outcome) { write(self) } else { outcome }
    }

    /// Writes an empty message, and returns its frame, if this node has applied updates or changes of membership since
    /// it last wrote. Compaction and retirement wait for such a stamp from every member.
    ///
    /// # Errors
    ///
    /// If the node is poisoned, or has written [`MAX_MESSAGES`](crate::clock::MAX_MESSAGES).
    pub fn acknowledge(&mut self) -> Result<Option<Vec<u8>>, NodeError> {
        // A retiring node goes on acknowledging: the others may learn of its retirement only in this way.
        let is_due = self.ledger.owes_stamp && self.counted.is_none();
        is_due.then(|| self.announce(Body::Skip)).transpose()
    }

    pub(super) fn announce(&mut self, body: Body<T::Effect, G>) -> Result<Vec<u8>, NodeError> {
        self.write(|replica, encode| replica.announce_sendable(body, encode))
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

    /// Has the replica write a message, and logs it.
    #[inline]
    fn write(
        &mut self,
        write: impl FnOnce(&mut Replica<T, G>, Encode<'_, T, G>) -> Result<Written<T, G>, UpdateError>,
    ) -> Result<Vec<u8>, NodeError> {
        let (own, document, ledger) = (self.id(), self.replica.document(), &self.ledger);
        let (mut id, mut listed) = (MessageId::new(own, 0), VectorClock::new());
        let Written { body, frame, ops } = write(&mut self.replica, &mut |message| {
            let frame;
            (frame, listed) = match &ledger.news {
                Some(news) => news.encode(message, &ledger.roster, document)?,
                None => (message.to_frame(document)?, message.past.clone()),
            };
            id = message.id;
            Ok(frame)
        })?;
        if G::SIZE.is_none() && !body.effects().is_empty() {
            self.own_ops.push(id.number(), &ops);
        }
        let listed = (&listed, self.ledger.news.is_none());
        if self.ledger.record(id, listed, &body, &frame, (own, self.replica.clock())) {
            self.drop_shut_out();
        }
        Ok(frame)
    }
}
