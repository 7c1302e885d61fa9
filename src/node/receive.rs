//! The messages that a node receives.

use alloc::borrow::Cow;
use alloc::vec::Vec;

use super::inbox::holes;
use super::state::Ledger;
use super::{Node, NodeError};
use crate::clock::{Gap, Group, MessageId, ReplicaId, VectorClock};
use crate::crdt::Crdt;
use crate::replica::{Message, Refusal, Replica};
use crate::wire::Portable;

/// What became of a frame that a node took. Feature `alloc`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Receipt {
    /// How many messages were applied, those that had been waiting included.
    pub applied: u64,
    /// How many of the frame's messages were early, and went into the inbox.
    pub waiting: u64,
    /// How many of the frame's messages had been applied, or were waiting, already.
    pub duplicates: u64,
    /// The messages of a sync frame, or from the inbox, that were refused when their turn came.
    pub refused: Vec<NodeError>,
    /// The next frame of a sync, for the node that sent this one.
    pub reply: Option<Vec<u8>>,
}

/// A peer, and what its latest stamp shows. A restart may take from it whatever else it holds.
pub(super) type Word<'a, G> = Option<(ReplicaId, &'a VectorClock<G>)>;

/// Where a new message stands.
enum Turn {
    Now,
    /// It waits for this message, or with `None` for a remaining member to write one that depends on it.
    Later(Option<MessageId>),
}

impl<T: Portable, G: Group> Node<T, G> {
    /// Takes any frame from another node: a message, or a step of a sync. A message is applied as soon as it can be,
    /// and once.
    ///
    /// # Errors
    ///
    /// If the frame is damaged, invalid or not of this document, shows a fork, or finds the inbox full.
    pub fn receive(&mut self, frame: &[u8]) -> Result<Receipt, NodeError> {
        if self.replica.is_poisoned() {
            return Err(NodeError::Poisoned);
        }
        if frame.first().is_some_and(|first| *first < 64) {
            return self.receive_sync(frame);
        }
        let mut receipt = Receipt::default();
        let message = Message::from_frame(frame, self.replica.document());
        self.take(message.as_ref().map_err(|error| *error)?, frame, None, &mut receipt)?;
        Ok(receipt)
    }

    /// The messages in the inbox, in order of author and number.
    pub fn waiting(&self) -> impl ExactSizeIterator<Item = MessageId> + Clone {
        self.backlog.ids()
    }

    /// The messages that those in the inbox wait for, and that have not arrived.
    pub fn missing(&self) -> Vec<Gap> {
        let mut wanted = VectorClock::new();
        self.latest_waiting().for_each(|message| wanted.include(&message.past));
        let gaps = self.replica.clock().lacking(&wanted);
        gaps.flat_map(|gap| holes(gap, |from| self.backlog.first_from(from))).collect()
    }

    /// Empties the inbox. Sync will supply its messages again, if they exist.
    pub fn clear_inbox(&mut self) {
        self.backlog = Default::default();
    }

    /// Applies a message and all that waited for it, or puts it in the inbox.
    pub(super) fn take(
        &mut self,
        message: &Message<T, G>,
        frame: &[u8],
        word: Word<'_, G>,
        receipt: &mut Receipt,
    ) -> Result<(), NodeError> {
        let id = message.id;
        let is_applied = self.replica.clock().contains(id);
        let held = if is_applied { self.ledger.log.frame(id) } else { self.backlog.get(id) };
        if held.is_some_and(|held| held != frame) {
            return Err(NodeError::Fork(id));
        }
        if is_applied {
            receipt.duplicates += 1;
            return Ok(());
        }
        let is_waiting = held.is_some();
        let mut woken = Vec::new();
        match self.turn(message, word)? {
            Turn::Now => {
                self.apply(message, Cow::Borrowed(frame), &mut woken)?;
                self.backlog.remove(id);
                receipt.applied += 1;
            }
            Turn::Later(_) if is_waiting => receipt.duplicates += 1,
            Turn::Later(_) if !self.backlog.has_room(frame, &self.limits) => return Err(NodeError::InboxFull(id)),
            Turn::Later(until) => {
                self.hold(id, frame.into(), until);
                receipt.waiting += 1;
                woken.extend(self.ledger.roster.retiring());
            }
        }
        self.drain(woken, word, receipt);
        Ok(())
    }

    /// Tries the next waiting message of each of these authors, and of each that this frees in turn.
    pub(super) fn drain(&mut self, mut woken: Vec<ReplicaId>, word: Word<'_, G>, receipt: &mut Receipt) {
        while let Some(author) = woken.pop() {
            let id = MessageId::new(author, self.replica.clock().get(author) + 1);
            let Some(frame) = self.backlog.remove(id) else { continue };
            let message = Message::from_frame(&frame, self.replica.document());
            let step = message.as_ref().map_err(|error| (*error).into()).and_then(|message| {
                match self.turn(message, word)? {
                    Turn::Now => self.apply(message, Cow::Owned(frame.into()), &mut woken).map(|()| 1),
                    Turn::Later(until) => {
                        self.hold(id, frame, until);
                        Ok(0)
                    }
                }
            });
            match step {
                Ok(applied) => receipt.applied += applied,
                Err(error) => receipt.refused.push(error),
            }
        }
    }

    /// Drops the waiting messages that a retirement has shut out for good.
    pub(super) fn drop_shut_out(&mut self) {
        let decoded = |id| Message::<T, G>::from_frame(self.backlog.get(id)?, self.replica.document()).ok();
        let shut_out = self.backlog.ids().filter(|id| decoded(*id).is_some_and(|message| self.is_shut_out(&message)));
        for id in shut_out.collect::<Vec<_>>() {
            self.backlog.remove(id);
        }
    }

    /// Where a message that has not been applied stands.
    fn turn(&self, message: &Message<T, G>, word: Word<'_, G>) -> Result<Turn, NodeError> {
        let (id, clock, roster) = (message.id, self.replica.clock(), &self.ledger.roster);
        // A node has applied all that it ever wrote, so anything more under its id is a twin's.
        let own = if id.author() == self.id() { id } else { MessageId::new(self.id(), message.past.get(self.id())) };
        if !clock.contains(own) {
            return Err(NodeError::Fork(own));
        }
        match clock.first_lacking(&message.past) {
            Some(_) if self.is_shut_out(message) => Err(NodeError::ShutOut(id)),
            Some(gap) => Ok(Turn::Later(Some(gap.last()))),
            None if roster.is_gone(id.author()) => Err(NodeError::ShutOut(id)),
            None if roster.is_retiring(id.author()) && !self.is_vouched(id, word) => Ok(Turn::Later(None)),
            None => Ok(Turn::Now),
        }
    }

    fn is_shut_out(&self, message: &Message<T, G>) -> bool {
        let is_needed = |gone| gone == message.author() || message.past.get(gone) > self.replica.clock().get(gone);
        self.ledger.roster.gone().any(is_needed)
    }

    /// Whether a member that can vouch for this message has written one that depends on it.
    fn is_vouched(&self, id: MessageId, word: Word<'_, G>) -> bool {
        let vouches =
            |member, stamp: &VectorClock<G>| self.ledger.roster.can_vouch(member, id.author()) && stamp.contains(id);
        word.is_some_and(|(peer, stamp)| vouches(peer, stamp))
            || self.latest_waiting().any(|message| vouches(message.author(), &message.past))
    }

    fn latest_waiting(&self) -> impl Iterator<Item = Message<T, G>> {
        self.backlog.latest().filter_map(|(_, frame)| Message::from_frame(frame, self.replica.document()).ok())
    }

    fn hold(&mut self, id: MessageId, frame: alloc::boxed::Box<[u8]>, until: Option<MessageId>) {
        self.backlog.insert(id, frame);
        // Any later message of the author is tried when the one before it has been applied.
        if let Some(until) = until.filter(|_| self.replica.clock().get(id.author()) + 1 == id.number()) {
            self.backlog.block(id.author(), until);
        }
    }

    /// Applies a message whose turn has come, and adds the authors whose next message may now have its own.
    fn apply(
        &mut self,
        message: &Message<T, G>,
        frame: Cow<'_, [u8]>,
        woken: &mut Vec<ReplicaId>,
    ) -> Result<(), NodeError> {
        if apply_logged(&mut self.replica, &mut self.ledger, message, frame)? {
            self.drop_shut_out();
        }
        if !self.backlog.is_empty() {
            woken.extend(self.ledger.roster.retiring());
            self.backlog.unblock(message.id, woken);
            woken.push(message.author());
        }
        Ok(())
    }
}

/// Applies a message with a token, and notes it. It may be one that the replica wrote itself, before its state was
/// replaced by an earlier or another's. Returns whether that made some retirements final.
pub(super) fn apply_logged<T: Crdt, G: Group>(
    replica: &mut Replica<T, G>,
    ledger: &mut Ledger<G>,
    message: &Message<T, G>,
    frame: Cow<'_, [u8]>,
) -> Result<bool, NodeError> {
    let refusing = |refusal: Refusal| NodeError::refusing(message.id, refusal);
    let proof = replica.admit_logged(message).map_err(refusing)?;
    ledger.roster.check(message).map_err(|cause| refusing(cause.into()))?;
    proof.apply();
    Ok(ledger.record(message, frame.into(), replica))
}
