//! A node as bytes: a snapshot for a newcomer or a member far behind, or a save for itself.

use alloc::borrow::Cow;
use alloc::vec::Vec;

use serde::{Deserialize, Serialize, Serializer};

use super::log::Log;
use super::receive::apply_logged;
use super::roster::Roster;
use super::state::Ledger;
use super::{Node, NodeError, Receipt};
use crate::clock::{DocumentId, Group, MessageId, ReplicaId, VectorClock};
use crate::crdt::Invalid;
use crate::replica::{Identity, Latest, Message, Replica};
use crate::wire::envelope::{Kind, Label};
use crate::wire::read_back::Scratch;
use crate::wire::snapshot::{Private, Shared};
use crate::wire::update::decode_ops;
use crate::wire::{DecodeError, Portable};

/// Bytes that are written and read in one piece.
#[derive(Deserialize)]
pub(super) struct Bytes<'a>(pub(super) &'a [u8]);

/// For each author in the clock: the running hash of its messages before the log, and its frames in the log.
type Tracks<'a> = Vec<([u8; 8], Vec<Bytes<'a>>)>;

type Snapshot<'a, T, G> = (Shared<T, G>, Roster<G>, Tracks<'a>);

/// A snapshot that has been read and checked.
type Parts<T, G> = (Replica<T, G>, Roster<G>, Log);

/// A snapshot, and then what only this node has.
type Save<'a, T, G> = (Snapshot<'a, T, G>, Private<T, G>, Vec<(u64, Bytes<'a>)>, Option<u64>);

impl<T: Portable, G: Group> Node<T, G> {
    /// A snapshot: the state, the membership and the log, and no identity.
    ///
    /// # Errors
    ///
    /// If the state would not be decoded as it is, or the node is poisoned.
    pub fn snapshot(&self) -> Result<Vec<u8>, NodeError> {
        let snapshot = (self.replica.shared(&mut Scratch::Heap)?, &self.ledger.roster, self.tracks());
        Ok(Label::of::<T, G>(Kind::NodeSnapshot, self.replica.document()).seal(&snapshot)?)
    }

    /// Starts a member that has never written from another node's snapshot of `document`.
    ///
    /// # Errors
    ///
    /// If the bytes are anything but a valid snapshot of that document, or the identity has been used, or the snapshot
    /// is from before its [`welcome`](Self::welcome).
    pub fn from_snapshot(bytes: &[u8], document: DocumentId, identity: Identity<G>) -> Result<Self, NodeError> {
        let id = identity.id();
        let (replica, roster, log) = open_snapshot(bytes, document, id)?;
        if !roster.knows(id) {
            Err(NodeError::NotAMember(id))
        } else if replica.clock().get(id) > 0 || !roster.remains(id) {
            Err(NodeError::IdInUse(id))
        } else {
            Ok(Self::assemble(replica, roster, log))
        }
    }

    /// All of this node but its inbox and its limits.
    ///
    /// To survive a restart, save after each call that writes a message and before sending anything more. What was
    /// only received need not be saved: sync supplies it again. The feature `store` does this on disk.
    ///
    /// # Errors
    ///
    /// If the state would not be decoded as it is, or the node is poisoned.
    pub fn save(&self) -> Result<Vec<u8>, NodeError> {
        let snapshot = (self.replica.shared(&mut Scratch::Heap)?, &self.ledger.roster, self.tracks());
        let own_ops: Vec<_> = self.own_ops.iter().map(|(number, ops)| (*number, Bytes(ops))).collect();
        let save = (snapshot, self.replica.private(&mut Scratch::Heap)?, own_ops, self.counted);
        Ok(Label::of::<T, G>(Kind::NodeSave, self.replica.document()).seal(&save)?)
    }

    /// Goes on as the node of `document` that was saved, under its id.
    ///
    /// # Errors
    ///
    /// If the bytes are anything but a valid save of that document.
    pub fn resume(bytes: &[u8], document: DocumentId, _latest: Latest) -> Result<Self, NodeError> {
        let save: Save<'_, T, G> = Label::of::<T, G>(Kind::NodeSave, document).open(bytes)?;
        let ((shared, roster, tracks), private, own_ops, counted) = save;
        let mut replica = Replica::from_saved(shared, private, document).map_err(DecodeError::from)?;
        roster.validate(replica.clock()).map_err(DecodeError::from)?;
        let log = read_log::<T, G>(&tracks, replica.clock(), document)?;
        if !T::BUILT_IN {
            // The log has the bytes in which they were first sent.
            replica.renew_kept(|id| Message::decode(log.frame(id)?, document).ok());
        }

        let written = replica.clock().get(replica.id());
        let in_order = own_ops.is_sorted_by(|(a, _), (b, _)| a < b);
        let greatest = own_ops.last().map(|(number, _)| *number).max(counted);
        if !in_order || greatest > Some(written) || roster.shown(replica.id()).is_none() {
            return Err(DecodeError::Invalid(Invalid::Inconsistent).into());
        }
        own_ops.iter().try_for_each(|(_, ops)| decode_ops::<T>(ops.0).map(drop))?;
        let own_ops = own_ops.iter().map(|(number, ops)| (*number, ops.0.into())).collect();
        Ok(Self { own_ops, counted, ..Self::assemble(replica, roster, log) })
    }

    /// Replaces the state with a peer's snapshot, and applies to that whatever it lacks. Returns false, and changes
    /// nothing, if the snapshot is of no use now.
    pub(super) fn adopt(&mut self, bytes: &[u8], peer: ReplicaId, receipt: &mut Receipt) -> Result<bool, NodeError> {
        let (id, document, clock) = (self.id(), self.replica.document(), self.replica.clock());
        let (mut replica, roster, log) = open_snapshot::<T, G>(bytes, document, id)?;
        if roster.founders != self.ledger.roster.founders {
            return Err(NodeError::OtherFounders(peer));
        }
        for (author, count) in replica.clock().iter() {
            let common = MessageId::new(author, count.min(clock.get(author)));
            let hashes = log.hash(common).zip(self.ledger.log.hash(common));
            if hashes.is_some_and(|(theirs, own)| theirs != own) || author == id && count > common.number() {
                return Err(NodeError::Fork(MessageId::new(author, count)));
            }
        }

        let here = &self.ledger.roster;
        let is_unvouched = |id: MessageId| {
            let vouches = |(member, _)| {
                here.can_vouch(member, id.author()) && roster.stamp(member).is_some_and(|stamp| stamp.contains(id))
            };
            here.is_gone(id.author()) || here.is_retiring(id.author()) && !roster.present().any(vouches)
        };
        // It answers an old summary if the peer's log would now do, or if it lacks what the peer has since shown.
        let is_outdated = log.after(clock).is_some()
            || replica.clock().first_lacking(&self.stable()).is_some()
            || roster.shown(id).is_none();
        if is_outdated || clock.lacking(replica.clock()).any(|gap| is_unvouched(gap.last())) {
            return Ok(false);
        }
        let lacking = self.ledger.log.after(replica.clock()).ok_or(NodeError::Unmergeable(peer))?;
        let mut ledger = Ledger::new(&replica, roster, log);
        for (_, frame) in lacking {
            apply_logged(&mut replica, &mut ledger, &Message::from_frame(frame, document)?, Cow::Borrowed(frame))?;
        }

        receipt.applied = replica.clock().seen().total() - clock.seen().total();
        self.ledger = Ledger::new(&replica, ledger.roster, ledger.log);
        self.replica.take_history_of(replica);
        self.drop_applied(receipt);
        self.drop_shut_out();
        let woken = self.backlog.unblock_all();
        self.drain(woken, None, receipt);
        Ok(true)
    }

    /// Drops the waiting messages that a snapshot has brought, and reports any that it has another version of.
    fn drop_applied(&mut self, receipt: &mut Receipt) {
        let applied: Vec<_> = self.backlog.ids().filter(|id| self.replica.clock().contains(*id)).collect();
        for id in applied {
            if self.backlog.remove(id).zip(self.ledger.log.frame(id)).is_some_and(|(held, logged)| *held != *logged) {
                receipt.refused.push(NodeError::Fork(id));
            }
        }
    }

    fn tracks(&self) -> Tracks<'_> {
        let tracks = self.ledger.log.tracks();
        tracks.map(|(_, track)| (track.dropped_hash.to_be_bytes(), track.frames().map(Bytes).collect())).collect()
    }
}

fn open_snapshot<T: Portable, G: Group>(
    bytes: &[u8],
    document: DocumentId,
    id: ReplicaId,
) -> Result<Parts<T, G>, DecodeError> {
    let (shared, roster, tracks): Snapshot<'_, T, G> = Label::of::<T, G>(Kind::NodeSnapshot, document).open(bytes)?;
    let replica = Replica::from_shared(shared, document, id)?;
    roster.validate(replica.clock())?;
    let log = read_log::<T, G>(&tracks, replica.clock(), document)?;
    Ok((replica, roster, log))
}

/// The log, if each track ends with its author's latest message of `clock`.
fn read_log<T: Portable, G: Group>(
    tracks: &Tracks<'_>,
    clock: &VectorClock<G>,
    document: DocumentId,
) -> Result<Log, DecodeError> {
    if tracks.len() != clock.iter().count() {
        return Err(Invalid::Inconsistent.into());
    }
    let mut log = Log::default();
    for ((author, count), (hash, frames)) in clock.iter().zip(tracks) {
        let hash = u64::from_be_bytes(*hash);
        let dropped = count.checked_sub(frames.len() as u64).filter(|dropped| *dropped > 0 || hash == 0);
        let dropped = dropped.ok_or(Invalid::Inconsistent)?;
        log.start(author, dropped, hash);
        for (number, frame) in (dropped + 1..).zip(frames) {
            let message = Message::<T, G>::from_frame(frame.0, document)?;
            if message.id != MessageId::new(author, number) || clock.first_lacking(&message.past).is_some() {
                return Err(Invalid::Inconsistent.into());
            }
            log.push(author, message.past.seen().total(), frame.0.into());
        }
    }
    Ok(log)
}

impl Serialize for Bytes<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(self.0)
    }
}
