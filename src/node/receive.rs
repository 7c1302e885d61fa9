//! The messages that a node receives.

use alloc::borrow::Cow;
use alloc::vec::Vec;

use super::inbox::holes;
use super::run::Run;
use super::stamp::Listed;
use super::{Node, NodeError};
use crate::clock::{Gap, Group, MessageId, ReplicaId, VectorClock};
use crate::crdt::Invalid;
use crate::membership::Roll;
use crate::replica::{Body, Message};
use crate::wire::Portable;
use crate::wire::changes::{self, Decoded, StampForm};
use crate::wire::envelope;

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
    /// The messages of a sync frame, or from the inbox, that were refused when their turn came, and whatever else keeps
    /// a sync from carrying everything.
    pub refused: Vec<NodeError>,
    /// The next frame of a sync, for the node that sent this one.
    pub reply: Option<Vec<u8>>,
}

/// The sender of a sync frame, and its latest stamp. A restart may take from it whatever else it holds.
pub(super) type Sender<'a, G> = Option<(ReplicaId, &'a VectorClock<G>)>;

/// Where a new message stands.
enum Turn {
    Now,
    /// It waits for this message, or with `None` for a member to vouch for it, or for its author's join.
    Later(Option<MessageId>),
}

impl<T: Portable, G: Group> Node<T, G> {
    /// Takes any frame from another node: a message, or a step of a sync. A message is applied as soon as it can be,
    /// and once.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, node::Node, replica::Identity, types::{Counter, CounterOp}};
    /// # let (stock, ada, ben) = (DocumentId::named("stock"), Identity::random(), Identity::random());
    /// # let founders = [ada.id(), ben.id()];
    /// # let [mut ada, mut ben] = [ada, ben].map(|own| Node::<Counter>::create(stock, own, &founders));
    /// // `ada` and `ben` are the two members of a counter.
    /// let (first, second) = (ada.update(CounterOp::Add(10))?, ada.update(CounterOp::Add(-3))?);
    ///
    /// assert_eq!(ben.receive(&second)?.waiting, 1);
    /// assert_eq!(ben.receive(&first)?.applied, 2);
    /// assert_eq!(ben.receive(&first)?.duplicates, 1);
    /// assert_eq!(ben.read(), 7);
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`Decode`](NodeError::Decode) if the frame is damaged or is of another document, and
    ///   [`Invalid`](NodeError::Invalid) if no honest member could have written its message, or the state would then
    ///   [nest too deeply](crate::manual::_8_values#how-deep-a-document-can-be) to be saved.
    /// - [`InboxFull`](NodeError::InboxFull) if the message is early and the inbox is full.
    /// - [`Fork`](NodeError::Fork) if the frame shows a fork, which the node then [remembers](Self::forks), or may
    ///   follow a fork that the node knows of.
    /// - [`ShutOut`](NodeError::ShutOut) for a late message of a retired member. [`NodeError`] lists the other ways in
    ///   which two nodes can disagree about who the members are.
    pub fn receive(&mut self, frame: &[u8]) -> Result<Receipt, NodeError> {
        if self.replica.is_poisoned() {
            return Err(NodeError::Poisoned);
        }
        if envelope::is_envelope(frame) {
            return self.receive_sync(frame);
        }
        let mut decoded = Decoded::blank(self.replica.document());
        decoded.fill(frame)?;
        let mut receipt = Receipt::default();
        if let Err(error) = self.take(&decoded, frame, None, &mut receipt) {
            self.remember_fork(&error, None);
            return Err(error);
        }
        Ok(receipt)
    }

    /// The messages in the inbox, in order of author and number.
    pub fn waiting(&self) -> impl ExactSizeIterator<Item = MessageId> + Clone {
        self.causal_buffer.ids()
    }

    /// Returns the messages that have not arrived, and that the messages in the inbox wait for.
    ///
    /// ```
    /// # use causeproof::{clock::{DocumentId, MessageId}, node::Node, replica::Identity, types::{Counter, CounterOp}};
    /// # let (stock, ada, ben) = (DocumentId::named("stock"), Identity::random(), Identity::random());
    /// # let founders = [ada.id(), ben.id()];
    /// # let [mut ada, mut ben] = [ada, ben].map(|own| Node::<Counter>::create(stock, own, &founders));
    /// // `ada` and `ben` are the two members of a counter.
    /// let _lost = ada.update(CounterOp::Add(10))?;
    /// ben.receive(&ada.update(CounterOp::Add(-3))?)?;
    ///
    /// assert!(ben.waiting().eq([MessageId::new(ada.id(), 2)]));
    /// assert_eq!(ben.missing()[0].first(), MessageId::new(ada.id(), 1));
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn missing(&self) -> Vec<Gap> {
        let mut wanted = VectorClock::new();
        for id in self.causal_buffer.wanted() {
            wanted.record(id);
        }
        let gaps = self.replica.clock().lacking(&wanted);
        gaps.flat_map(|gap| holes(gap, |from| self.causal_buffer.first_from(from))).collect()
    }

    /// Empties the inbox. Sync will supply its messages again, if they exist.
    pub fn clear_inbox(&mut self) {
        self.causal_buffer = Default::default();
    }

    /// Applies a message and all that waited for it, or puts it in the inbox.
    pub(super) fn take(
        &mut self,
        decoded: &Decoded<T, G>,
        frame: &[u8],
        sender: Sender<'_, G>,
        receipt: &mut Receipt,
    ) -> Result<(), NodeError> {
        let (message, id) = (&decoded.message, decoded.message.id);
        let is_applied = self.replica.clock().contains(id);
        let held = if is_applied { self.ledger.log.stored(id) } else { self.causal_buffer.get(id).map(Cow::from) };
        if held.as_ref().is_some_and(|held| changes::identity(held) != changes::identity(frame)) {
            return Err(NodeError::Fork(id));
        }
        if is_applied {
            receipt.duplicates += 1;
            return Ok(());
        }
        self.check_not_forked(id.author(), sender.map(|(peer, _)| peer))?;
        let is_waiting = held.is_some();
        let mut woken = Vec::new();
        match self.turn_or_shut_out(decoded, sender)? {
            Turn::Now => {
                self.apply(decoded, frame, &mut woken)?;
                if is_waiting {
                    self.causal_buffer.remove(id);
                }
                receipt.applied += 1;
            }
            Turn::Later(_) if is_waiting => receipt.duplicates += 1,
            Turn::Later(_) if !self.causal_buffer.has_room(frame, &self.limits) => {
                return Err(NodeError::InboxFull(id));
            }
            Turn::Later(until) => {
                self.hold(id, frame, until);
                receipt.waiting += 1;
                for gap in self.replica.clock().lacking(&message.past) {
                    self.causal_buffer.note_dependence(id.author(), gap.last());
                    if self.ledger.roster.is_retiring(gap.author()) {
                        woken.push(gap.author());
                    }
                }
            }
        }
        if !woken.is_empty() {
            self.drain(woken, sender, receipt);
        }
        Ok(())
    }

    /// Applies a run with one token, and returns whether it could. If it could not, nothing has changed, and the run's
    /// messages must be [taken](Self::take) one by one.
    pub(super) fn apply_run(&mut self, run: Run<'_>, sender: Sender<'_, G>) -> bool {
        let author = run.first().author();
        // Otherwise each message must be compared with a waiting one, or vouched for, or is a twin's.
        let is_ordinary = self.causal_buffer.is_empty()
            && self.ledger.roster.remains(author)
            && author != self.id()
            && self.check_not_forked(author, sender.map(|(peer, _)| peer)).is_ok();
        is_ordinary && self.ledger.apply_run(&mut self.replica, run)
    }

    /// Tries the next waiting message of each of these authors, and of each that this frees in turn.
    pub(super) fn drain(&mut self, mut woken: Vec<ReplicaId>, sender: Sender<'_, G>, receipt: &mut Receipt) {
        let mut frame = Vec::new();
        while let Some(author) = woken.pop() {
            let id = MessageId::new(author, self.replica.clock().get(author) + 1);
            if !self.causal_buffer.take(id, &mut frame) {
                continue;
            }
            match self.take_waiting(&frame, sender, &mut woken) {
                Ok(Turn::Now) => receipt.applied += 1,
                Ok(Turn::Later(until)) => self.hold(id, &frame, until),
                Err(error) => {
                    self.remember_fork(&error, None);
                    receipt.refused.push(error);
                }
            }
        }
    }

    /// Applies a frame that has been taken out of the inbox, if its turn has come.
    fn take_waiting(
        &mut self,
        frame: &[u8],
        sender: Sender<'_, G>,
        woken: &mut Vec<ReplicaId>,
    ) -> Result<Turn, NodeError> {
        let mut decoded = Decoded::blank(self.replica.document());
        decoded.fill(frame)?;
        // It did not come in the present sync, so that peer's hashes say nothing of it.
        self.check_not_forked(decoded.message.author(), None)?;
        let turn = self.turn_or_shut_out(&decoded, sender)?;
        if matches!(turn, Turn::Now) {
            self.apply(&decoded, frame, woken)?;
        }
        Ok(turn)
    }

    /// As `turn`. A message that is shut out takes the later ones with it, if its author is a stranger.
    fn turn_or_shut_out(&mut self, decoded: &Decoded<T, G>, sender: Sender<'_, G>) -> Result<Turn, NodeError> {
        let turn = self.turn(decoded, sender);
        if let Err(NodeError::ShutOut(id)) = turn
            && !self.ledger.roster.knows(id.author())
        {
            self.shut_out_from(id);
        }
        turn
    }

    /// Where a message that has not been applied stands.
    fn turn(&self, Decoded { message, stamp }: &Decoded<T, G>, sender: Sender<'_, G>) -> Result<Turn, NodeError> {
        let (id, clock, roster) = (message.id, self.replica.clock(), &self.ledger.roster);
        // A node has applied all that it ever wrote, so anything more under its id is a twin's.
        let own = if id.author() == self.id() { id } else { MessageId::new(self.id(), message.past.get(self.id())) };
        if !clock.contains(own) {
            return Err(NodeError::Fork(own));
        }
        match clock.first_lacking(&message.past) {
            Some(_) if self.is_shut_out(message) => Err(NodeError::ShutOut(id)),
            Some(gap) => Ok(Turn::Later(Some(gap.last()))),
            None if roster.remains(id.author()) => Ok(Turn::Now),
            None if roster.is_retired(id.author()) => Err(NodeError::ShutOut(id)),
            None if roster.is_retiring(id.author()) && !self.is_vouched(id, sender) => Ok(Turn::Later(None)),
            // Its author took its join to be everywhere, so this node is one that nobody waits for any more.
            None if matches!(stamp, StampForm::First(_)) && !roster.knows(id.author()) => Ok(Turn::Later(None)),
            None => Ok(Turn::Now),
        }
    }

    /// Whether a member that can vouch for this message has written one that depends on it.
    fn is_vouched(&self, id: MessageId, sender: Sender<'_, G>) -> bool {
        let sender = sender.filter(|(_, stamp)| stamp.contains(id)).map(|(peer, _)| peer);
        self.causal_buffer.witnesses(id).chain(sender).any(|member| self.ledger.roster.can_vouch(member, id.author()))
    }

    fn hold(&mut self, id: MessageId, frame: &[u8], until: Option<MessageId>) {
        self.causal_buffer.insert(id, frame);
        // Any later message of the author is tried when the one before it has been applied.
        if let Some(until) = until
            && self.replica.clock().id_after(id.author()) == id
        {
            self.causal_buffer.block(id.author(), until);
        }
    }

    /// Refuses a message after which this node could not be saved. A node of an earlier release may have written one.
    #[inline]
    fn check_nesting(&mut self, Decoded { message, stamp }: &Decoded<T, G>) -> Result<(), NodeError> {
        let roster = &self.ledger.roster;
        let whole_stamp = || {
            let listed =
                if *stamp == StampForm::Whole { Listed::Whole(&message.past) } else { Listed::Changes(&message.past) };
            roster.check(message.author(), listed, &message.body).ok()?;
            Some(roster.stamp(message.author())?.union(&message.past))
        };
        let outcome = self.ledger.tried.check_received(&self.replica, message.id, message.effects(), whole_stamp);
        outcome.map_err(|_| NodeError::Invalid(message.id, Invalid::Other("it nests the state too deeply to be saved")))
    }

    /// Applies a message whose turn has come, and adds the authors whose next message may now have its own.
    fn apply(&mut self, decoded: &Decoded<T, G>, frame: &[u8], woken: &mut Vec<ReplicaId>) -> Result<(), NodeError> {
        self.check_nesting(decoded)?;
        if self.ledger.apply(&mut self.replica, decoded, frame)? {
            self.drop_shut_out();
        }
        let Message { id, body, .. } = &decoded.message;
        if !self.causal_buffer.is_empty() {
            // A member can come to vouch only by a join, or by its first message.
            let newcomer = if let Body::Join(newcomer) = body { Some(*newcomer) } else { None };
            let waits_for_join = newcomer.is_some_and(|newcomer| self.causal_buffer.holds_any_of(newcomer));
            if waits_for_join || id.number() == 1 && self.causal_buffer.holds_any_of(id.author()) {
                woken.extend(self.ledger.roster.retiring().chain(newcomer));
            }
            self.causal_buffer.unblock(*id, woken);
            woken.push(id.author());
        }
        Ok(())
    }
}
