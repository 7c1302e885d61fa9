//! The messages that a node writes.

use alloc::vec::Vec;

use super::{Node, NodeError, Standing};
use crate::clock::Group;
use crate::replica::{Body, Message};
use crate::wire::Portable;
use crate::wire::update::Written;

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
        let Written { message, frame, ops } = self.replica.update_sendable(op, Message::to_frame)?;
        Ok(self.publish(&message, frame, Some(ops)))
    }

    /// Applies any number of operations as one message, each to the result of the one before, and returns its frame.
    ///
    /// # Errors
    ///
    /// As [`update`](Self::update), or if one message cannot hold so many. None has then been applied.
    pub fn update_all(&mut self, ops: impl AsRef<[T::Op]>) -> Result<Vec<u8>, NodeError> {
        self.check_standing()?;
        let Written { message, frame, ops } = self.replica.update_all_sendable(ops.as_ref(), Message::to_frame)?;
        Ok(self.publish(&message, frame, Some(ops).filter(|_| !message.effects().is_empty())))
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
        let message = self.replica.announce(body)?;
        let frame = message.to_frame()?;
        Ok(self.publish(&message, frame, None))
    }

    fn check_standing(&self) -> Result<(), NodeError> {
        if self.standing() == Standing::Member { Ok(()) } else { Err(NodeError::Retired) }
    }

    /// Logs a message that the replica has just written.
    fn publish(&mut self, message: &Message<T, G>, frame: Vec<u8>, ops: Option<Vec<u8>>) -> Vec<u8> {
        if let Some(ops) = ops.filter(|_| G::SIZE.is_none()) {
            self.own_ops.push_back((message.id.number(), ops.into()));
        }
        if self.ledger.record(message, frame.as_slice().into(), &self.replica) {
            self.drop_shut_out();
        }
        frame
    }
}
