//! Making the updates of a retired member again, under the id of its successor.

mod marks;
mod renaming;
mod replay;

use alloc::vec::Vec;

use self::marks::Mark;
use self::replay::Replay;
use super::{Node, NodeError};
use crate::clock::{MessageId, Open};
use crate::membership::Roll;
use crate::replica::Latest;
use crate::wire::Portable;
use crate::wire::update::decode_ops;

/// What [`Node::redo`] did with the updates of a retired member that did not count. Feature `alloc`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use = "it lists the updates that could not be made again"]
pub struct Redone<Op> {
    /// The frames of the messages that were written, to send to the other nodes. A sync also brings them.
    pub frames: Vec<Vec<u8>>,
    /// How many updates were made again. That includes any which had nothing left to do, such as the deletion of an
    /// item that is gone.
    pub made: usize,
    /// How many updates were passed over because an earlier call, at any member, had made or listed them.
    pub handled_before: usize,
    /// The updates that could not be made again, oldest first.
    pub left_out: Vec<LeftOut<Op>>,
}

/// An update that could not be made again. None of its operations was applied. Feature `alloc`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LeftOut<Op> {
    /// The message of the retired member.
    pub id: MessageId,
    /// Its operations, with the ids and positions that they had.
    pub ops: Vec<Op>,
    /// Why the update was refused.
    pub cause: NodeError,
}

impl<T: Portable> Node<T, Open> {
    /// Makes again, under this node's id, each update of `old` that did not count, and lists those that it could not.
    ///
    /// `old` is a member that has been retired, or an old save of one. Its updates that had reached the group, even
    /// after that save, are not repeated. An insertion goes after the element that it followed, an edit or a deletion
    /// reaches the item that it did, and ids and cursors in keys and values become the new ones. Each update stays one
    /// message. [The manual](crate::manual::_4_nodes#making-updates-again) has the limits.
    ///
    /// The call leaves a mark in the document. So a second call makes nothing again, at this node or at any that has
    /// synced with it. Save this node before you send the frames or delete `old`.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, node::Node, replica::Identity, types::{Text, TextOp}};
    /// # let (notes, ada, ben) = (DocumentId::named("notes"), Identity::random(), Identity::random());
    /// # let founders = [ada.id(), ben.id()];
    /// # let [mut ada, mut ben] = [ada, ben].map(|own| Node::<Text>::create(notes, own, &founders));
    /// // `ada` and `ben` are the two members of a text.
    /// ben.receive(&ada.update(TextOp::insert(0, "milk"))?)?;
    ///
    /// // Ada gives Ben up for lost, and both go on.
    /// let _unsent = ada.retire(ben.id())?;
    /// let _unsent = ada.update(TextOp::insert(0, "Buy "))?;
    /// let _unsent = ben.update(TextOp::insert(4, ", eggs"))?;
    ///
    /// // Ben joins again under a new id.
    /// let identity = Identity::random();
    /// let _for_the_other_members = ada.welcome(identity.id())?;
    /// let mut again = Node::<Text>::from_snapshot(&ada.snapshot()?, notes, identity)?;
    /// assert_eq!(again.redo(&ben)?.left_out, []);
    /// assert_eq!(again.state(), "Buy milk, eggs");
    /// assert_eq!(again.redo(&ben)?.made, 0);
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Nothing has changed after an error. These pass, so call again later:
    ///
    /// - [`NotRetired`](NodeError::NotRetired) until the retirement of `old` is final at this node.
    /// - [`Behind`](NodeError::Behind) if `old` has a message of a member that this node has yet to get.
    /// - [`Update`](NodeError::Update) with [`NotStable`](crate::crdt::UpdateError::NotStable) if an update is for a part
    ///   whose migration has begun and not finished.
    ///
    /// These do not:
    ///
    /// - [`Fork`](NodeError::Fork) if `old` is a copy that has written other messages than its original.
    /// - [`Decode`](NodeError::Decode), [`OtherFounders`](NodeError::OtherFounders) or [`Schism`](NodeError::Schism) if
    ///   `old` is of another document.
    /// - Any error of [`save`](Self::save), or of [`welcome`](Self::welcome).
    #[doc(alias = "restore", alias = "rebase")]
    pub fn redo(&mut self, old: &Self) -> Result<Redone<T::Op>, NodeError> {
        // Whatever puts the whole call off shows on the copy.
        self.rehearse_redo(old)?;
        self.make_again(old)
    }

    /// Returns the updates that [`redo`](Self::redo) would leave out now, and changes nothing.
    ///
    /// Only the first `redo` lists them. So to be sure of the list even after a crash, write this one down before.
    ///
    /// # Errors
    ///
    /// Those of [`redo`](Self::redo).
    pub fn rehearse_redo(&self, old: &Self) -> Result<Vec<LeftOut<T::Op>>, NodeError> {
        // No message of the copy leaves this call, so it makes no fork.
        let mut copy = Self::resume(&self.save()?, self.replica.document(), Latest::vouch())?;
        Ok(copy.make_again(old)?.left_out)
    }

    fn make_again(&mut self, old: &Self) -> Result<Redone<T::Op>, NodeError> {
        let counted = self.final_count_of(old)?;
        let handled = Mark::handled_at(self, old.id(), counted);
        let uncounted = || old.own_ops.iter().filter(|(number, _)| **number > counted);
        let handled_before = uncounted().filter(|(number, _)| **number <= handled).count();
        let mut redone = Redone { frames: Vec::new(), made: 0, handled_before, left_out: Vec::new() };
        let Some(last) = old.own_ops.last_note().filter(|last| **last > handled) else { return Ok(redone) };

        // The marks come first, so that no member has one of the updates without them.
        Mark::new(old.id(), last - counted)?.write(self, &mut redone.frames)?;
        let mut repeats_from = u64::MAX;
        for (number, mark) in Mark::written_by(old, handled) {
            if mark.has_rival_at(self) {
                repeats_from = repeats_from.min(number);
            } else {
                mark.write(self, &mut redone.frames)?;
            }
        }

        // The ids that an earlier call gave are not known any more.
        let mut replay = Replay::new(self, old, handled == counted);
        for (number, ops) in uncounted().skip(handled_before) {
            let id = MessageId::new(old.id(), *number);
            let ops = decode_ops::<T>(ops)?;
            let outcome =
                if *number > repeats_from { Err(NodeError::MaybeRedone) } else { replay.update(self, id, &ops)? };
            match outcome {
                Ok(frame) => {
                    redone.made += 1;
                    redone.frames.extend(frame);
                }
                Err(cause) => redone.left_out.push(LeftOut { id, ops, cause }),
            }
        }
        Ok(redone)
    }

    /// How many messages of `old` count, once that can no longer change and this node has all that they rest on.
    fn final_count_of(&self, old: &Self) -> Result<u64, NodeError> {
        let (id, roster, clock) = (old.id(), &self.ledger.roster, self.replica.clock());
        if old.replica.is_poisoned() {
            return Err(NodeError::Poisoned);
        }
        if old.replica.document() != self.replica.document() {
            return Err(crate::wire::DecodeError::OtherDocument(old.replica.document()).into());
        }
        if old.ledger.roster.founders != roster.founders {
            return Err(NodeError::OtherFounders(id));
        }
        let join_was_shut_out = !roster.knows(id) && old.counted == Some(0);
        if !roster.is_retired(id) && !join_was_shut_out {
            return Err(NodeError::NotRetired(id));
        }

        let counted = clock.get(id);
        let common = MessageId::new(id, counted.min(old.replica.clock().get(id)));
        let hashes = self.ledger.log.hash(common).zip(old.ledger.log.hash(common));
        if hashes.is_some_and(|(own, theirs)| own != theirs) {
            return Err(NodeError::Fork(common));
        }
        // What is stable at `old` was acknowledged by other members than this node's, and its operations are not kept.
        if old.counted.is_none() && old.stable().get(id) > counted {
            return Err(NodeError::Schism(id));
        }
        match clock.lacking(old.replica.clock()).find(|gap| roster.remains(gap.author())) {
            Some(gap) => Err(NodeError::Behind(gap.first())),
            None => Ok(counted),
        }
    }
}
