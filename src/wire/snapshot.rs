//! A replica as bytes: a snapshot for another, or a save for itself.

#[cfg(feature = "alloc")]
use alloc::vec::Vec;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::envelope::{Kind, Label};
use super::read_back::Scratch;
use super::{DecodeError, EncodeError};
use crate::clock::{DocumentId, Group, ReplicaId, VectorClock};
use crate::crdt::{Crdt, Invalid, ValueCheck, parts};
use crate::replica::{History, Identity, Kept, Latest, MatrixClock, Message, Replica, RoundPlace};

/// What every replica that holds the same messages has.
pub(crate) type Shared<T, G> = (VectorClock<G>, MatrixClock<G>, T);

/// What only one replica has: its id, the confirmed counts, the end of its round, and its kept messages.
pub(crate) type Private<T, G> = (ReplicaId, RoundPlace<G>, Kept<T, G>);

impl<T: Crdt + Serialize + DeserializeOwned, G: Group> Replica<T, G> {
    /// Writes a snapshot at the start of a buffer, and returns that part. It holds the state and its history, and no
    /// identity.
    ///
    /// # Errors
    ///
    /// If the buffer is too small, a value would not be decoded as it is, or the replica is poisoned.
    pub fn snapshot_into<'b>(&self, buffer: &'b mut [u8]) -> Result<&'b [u8], EncodeError> {
        let shared = self.shared(&mut Scratch::Buffer(buffer))?;
        Label::of::<T, G>(Kind::Snapshot, self.document()).seal_into(&shared, buffer)
    }

    /// A snapshot: the state and its history, and no identity. Feature `alloc`.
    ///
    /// # Errors
    ///
    /// If it would be too large, a value would not be decoded as it is, or the replica is poisoned.
    #[cfg(feature = "alloc")]
    pub fn snapshot(&self) -> Result<Vec<u8>, EncodeError> {
        Label::of::<T, G>(Kind::Snapshot, self.document()).seal(&self.shared(&mut Scratch::Heap)?)
    }

    /// As [`snapshot`](Self::snapshot), but compressed if that makes it shorter. Feature `alloc`.
    ///
    /// [`from_snapshot`](Self::from_snapshot) opens it with that feature. A build without it, or a release that knows
    /// only format 1, refuses it by its [version](DecodeError::Version).
    ///
    /// # Errors
    ///
    /// If it would be too large, a value would not be decoded as it is, or the replica is poisoned.
    #[cfg(feature = "alloc")]
    pub fn compressed_snapshot(&self) -> Result<Vec<u8>, EncodeError> {
        Label::of::<T, G>(Kind::Snapshot, self.document()).seal_compressed(&self.shared(&mut Scratch::Heap)?)
    }

    /// Starts a new replica from another's snapshot of `document`.
    ///
    /// # Errors
    ///
    /// If the bytes are anything but a valid snapshot of that document, or it holds messages of this identity.
    pub fn from_snapshot(bytes: &[u8], document: DocumentId, identity: Identity<G>) -> Result<Self, DecodeError> {
        let label = Label::of::<T, G>(Kind::Snapshot, document);
        #[cfg(feature = "alloc")]
        let shared: Shared<T, G> = label.expand(bytes, &mut Vec::new())?.all()?;
        #[cfg(not(feature = "alloc"))]
        let shared: Shared<T, G> = label.open(bytes)?;
        if shared.0.get(identity.id()) > 0 {
            return Err(DecodeError::IdInUse(identity.id()));
        }
        Ok(Self::from_shared(shared, document, identity.id())?)
    }

    /// The parts of a snapshot, if they would be decoded as they are.
    pub(crate) fn shared(
        &self,
        scratch: &mut Scratch<'_>,
    ) -> Result<(&VectorClock<G>, &MatrixClock<G>, &T), EncodeError> {
        if self.is_poisoned() {
            return Err(EncodeError::Poisoned);
        }
        scratch.check_state(self.state())?;
        Ok((self.clock(), self.matrix(), self.state()))
    }

    pub(crate) fn from_shared(shared: Shared<T, G>, document: DocumentId, id: ReplicaId) -> Result<Self, Invalid> {
        let (clock, matrix, state) = shared;
        Self::restore(document, id, History::checked(clock, matrix)?, state)
    }
}

impl<T: Crdt<Effect: Serialize + DeserializeOwned> + Serialize + DeserializeOwned, G: Group> Replica<T, G> {
    /// Writes all of this replica at the start of a buffer, and returns that part: a snapshot, its identity, its
    /// [kept](Self::kept) messages and its place in a round.
    ///
    /// To survive a restart, save after writing a message and before sending it.
    ///
    /// # Errors
    ///
    /// If the buffer is too small, a value would not be decoded as it is, or the replica is poisoned.
    pub fn save_into<'b>(&self, buffer: &'b mut [u8]) -> Result<&'b [u8], EncodeError> {
        let scratch = &mut Scratch::Buffer(buffer);
        let save = (self.shared(scratch)?, self.private(scratch)?);
        Label::of::<T, G>(Kind::Save, self.document()).seal_into(&save, buffer)
    }

    /// As [`save_into`](Self::save_into), in a new `Vec`. Feature `alloc`.
    ///
    /// # Errors
    ///
    /// If a value would not be decoded as it is, or the replica is poisoned.
    #[cfg(feature = "alloc")]
    pub fn save(&self) -> Result<Vec<u8>, EncodeError> {
        let scratch = &mut Scratch::Heap;
        Label::of::<T, G>(Kind::Save, self.document()).seal(&(self.shared(scratch)?, self.private(scratch)?))
    }

    /// Goes on as the replica of `document` that was saved, under its id.
    ///
    /// # Errors
    ///
    /// If the bytes are anything but a valid save of that document.
    pub fn resume(bytes: &[u8], document: DocumentId, _latest: Latest) -> Result<Self, DecodeError> {
        let (shared, private) = Label::of::<T, G>(Kind::Save, document).open(bytes)?;
        Ok(Self::from_saved(shared, private, document)?)
    }

    /// Starts a new replica from an old save of a replica, such as a backup, under a new identity.
    ///
    /// A node's save is of another kind. To go on after restoring one, [join](crate::node::Node::welcome) as a newcomer.
    ///
    /// # Errors
    ///
    /// If the bytes are anything but a valid save of `document`, or this identity has been used in it.
    pub fn from_backup(bytes: &[u8], document: DocumentId, identity: Identity<G>) -> Result<Self, DecodeError> {
        let old = Self::resume(bytes, document, Latest::vouch())?;
        if old.id() == identity.id() || old.clock().get(identity.id()) > 0 {
            return Err(DecodeError::IdInUse(identity.id()));
        }
        Ok(old.renamed(identity.id()))
    }

    /// What a save adds to a snapshot, if it would be decoded as it is.
    pub(crate) fn private(&self, scratch: &mut Scratch<'_>) -> Result<impl Serialize + use<'_, T, G>, EncodeError> {
        if !parts::is_built_in::<T>() {
            for effect in self.all_kept().iter().flat_map(Message::effects) {
                scratch.check(effect)?;
            }
        }
        Ok((self.id(), self.round_place(), self.all_kept()))
    }

    pub(crate) fn from_saved(
        shared: Shared<T, G>,
        private: Private<T, G>,
        document: DocumentId,
    ) -> Result<Self, Invalid> {
        let (id, place, kept) = private;
        if !G::has_member(id) {
            return Err(Invalid::UnknownReplica(id));
        }
        let mut replica = Self::from_shared(shared, document, id)?;
        replica.set_round_place(place);
        replica.restore_kept(kept)?;
        Ok(replica)
    }
}
