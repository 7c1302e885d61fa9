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
    /// ```
    /// # use causeproof::{clock::DocumentId, prelude::*, replica::{Identity, Replica}, types::{Counter, CounterOp}};
    /// # group!(Link { Sensor, Display }, kept = 2, operations = 1);
    /// # const FLOW: DocumentId = DocumentId::named("flow");
    /// let mut sensor = Replica::<Counter, Link>::new(FLOW, Identity::first_start(Sensor));
    /// let _pulses = sensor.update(CounterOp::Add(3))?;
    ///
    /// let mut buffer = [0; Replica::<Counter, Link>::MAX_SNAPSHOT];
    /// let snapshot = sensor.snapshot_into(&mut buffer)?;
    /// let display = Replica::<Counter, Link>::from_snapshot(snapshot, FLOW, Identity::first_start(Display))?;
    /// assert_eq!(display.read(), 3);
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`BufferTooSmall`](EncodeError::BufferTooSmall) if the buffer is too small,
    /// [`Unsendable`](EncodeError::Unsendable) if a value [would not be decoded as it is](crate::manual::_8_values), or
    /// [`Poisoned`](EncodeError::Poisoned) if the replica is poisoned.
    pub fn snapshot_into<'b>(&self, buffer: &'b mut [u8]) -> Result<&'b [u8], EncodeError> {
        let shared = self.shared(&mut Scratch::Buffer(buffer))?;
        Label::of::<T, G>(Kind::Snapshot, self.document()).seal_into(&shared, buffer)
    }

    /// Writes a snapshot into a new `Vec`. It holds the state and its history, and no identity. Feature `alloc`.
    ///
    /// # Errors
    ///
    /// [`TooLarge`](EncodeError::TooLarge) if the frame would be longer than [`MAX_FRAME`](super::MAX_FRAME),
    /// [`Unsendable`](EncodeError::Unsendable) if a value [would not be decoded as it is](crate::manual::_8_values), or
    /// [`Poisoned`](EncodeError::Poisoned) if the replica is poisoned.
    #[cfg(feature = "alloc")]
    pub fn snapshot(&self) -> Result<Vec<u8>, EncodeError> {
        Label::of::<T, G>(Kind::Snapshot, self.document()).seal(&self.shared(&mut Scratch::Heap)?)
    }

    /// Writes a [snapshot](Self::snapshot), and compresses it if that makes it shorter. Feature `alloc`.
    ///
    /// [`from_snapshot`](Self::from_snapshot) opens it with that feature. A build without it, or a release that knows
    /// only format 1, refuses it by its [version](DecodeError::Version).
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, replica::{Identity, Replica}, types::{Text, TextOp}};
    /// # let notes = DocumentId::named("notes");
    /// # let mut ada = Replica::<Text>::new(notes, Identity::random());
    /// let _typed = ada.update(TextOp::insert(0, &"All work and no play. ".repeat(100)))?;
    ///
    /// let compressed = ada.compressed_snapshot()?;
    /// assert!(compressed.len() < ada.snapshot()?.len() / 10);
    /// assert_eq!(Replica::<Text>::from_snapshot(&compressed, notes, Identity::random())?.read(), ada.read());
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`TooLarge`](EncodeError::TooLarge) if the frame would be longer than [`MAX_FRAME`](super::MAX_FRAME),
    /// [`Unsendable`](EncodeError::Unsendable) if a value [would not be decoded as it is](crate::manual::_8_values), or
    /// [`Poisoned`](EncodeError::Poisoned) if the replica is poisoned.
    #[cfg(feature = "alloc")]
    pub fn compressed_snapshot(&self) -> Result<Vec<u8>, EncodeError> {
        Label::of::<T, G>(Kind::Snapshot, self.document()).seal_compressed(&self.shared(&mut Scratch::Heap)?)
    }

    /// Starts a new replica from another's snapshot of `document`.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, replica::{Identity, Refusal, Replica}, types::{Counter, CounterOp}};
    /// # let stock = DocumentId::named("stock");
    /// # let mut ada = Replica::<Counter>::new(stock, Identity::random());
    /// let delivered = ada.update(CounterOp::Add(10))?;
    ///
    /// let mut ben = Replica::<Counter>::from_snapshot(&ada.snapshot()?, stock, Identity::random())?;
    /// assert_eq!(ben.read(), 10);
    ///
    /// // The snapshot brought its history, so Ben does not count that message twice.
    /// assert!(matches!(ben.admit(&delivered), Err(Refusal::Duplicate(_))));
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// A [`DecodeError`] that names the fault, if the bytes are damaged or are not a valid snapshot of this data type,
    /// group and document. [`IdInUse`](DecodeError::IdInUse) if the snapshot holds messages of `identity`.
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
    /// ```
    /// # use causeproof::{clock::DocumentId, prelude::*, replica::{Identity, Latest, Replica}};
    /// # use causeproof::types::{Counter, CounterOp};
    /// # group!(Link { Sensor, Display }, kept = 2, operations = 1);
    /// # const FLOW: DocumentId = DocumentId::named("flow");
    /// let mut sensor = Replica::<Counter, Link>::new(FLOW, Identity::first_start(Sensor));
    /// let _pulses = sensor.update(CounterOp::Add(3))?;
    ///
    /// let mut flash = [0; Replica::<Counter, Link>::MAX_SAVE];
    /// let save = sensor.save_into(&mut flash)?;
    /// drop(sensor); // the power fails
    ///
    /// let sensor = Replica::<Counter, Link>::resume(save, FLOW, Latest::vouch())?;
    /// assert_eq!((sensor.id(), sensor.read()), (Sensor::ID, 3));
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`BufferTooSmall`](EncodeError::BufferTooSmall) if the buffer is too small,
    /// [`Unsendable`](EncodeError::Unsendable) if a value [would not be decoded as it is](crate::manual::_8_values), or
    /// [`Poisoned`](EncodeError::Poisoned) if the replica is poisoned.
    pub fn save_into<'b>(&self, buffer: &'b mut [u8]) -> Result<&'b [u8], EncodeError> {
        let scratch = &mut Scratch::Buffer(buffer);
        let save = (self.shared(scratch)?, self.private(scratch)?);
        Label::of::<T, G>(Kind::Save, self.document()).seal_into(&save, buffer)
    }

    /// Writes the same bytes as [`save_into`](Self::save_into), into a new `Vec`. Feature `alloc`.
    ///
    /// # Errors
    ///
    /// [`TooLarge`](EncodeError::TooLarge) if the frame would be longer than [`MAX_FRAME`](super::MAX_FRAME),
    /// [`Unsendable`](EncodeError::Unsendable) if a value [would not be decoded as it is](crate::manual::_8_values), or
    /// [`Poisoned`](EncodeError::Poisoned) if the replica is poisoned.
    #[cfg(feature = "alloc")]
    pub fn save(&self) -> Result<Vec<u8>, EncodeError> {
        let scratch = &mut Scratch::Heap;
        Label::of::<T, G>(Kind::Save, self.document()).seal(&(self.shared(scratch)?, self.private(scratch)?))
    }

    /// Restores a replica of `document` from its latest save. The replica keeps the id that it had.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, replica::{Identity, Latest, Replica}, types::{Counter, CounterOp}};
    /// # let stock = DocumentId::named("stock");
    /// # let mut ada = Replica::<Counter>::new(stock, Identity::random());
    /// let _first = ada.update(CounterOp::Add(10))?;
    /// let save = ada.save()?;
    /// drop(ada);
    ///
    /// // After the restart, Ada numbers her messages from where she stopped.
    /// let mut ada = Replica::<Counter>::resume(&save, stock, Latest::vouch())?;
    /// assert_eq!(ada.update(CounterOp::Add(-3))?.id().number(), 2);
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// A [`DecodeError`] that names the fault, if the bytes are damaged or are not a valid save of this data type,
    /// group and document.
    pub fn resume(bytes: &[u8], document: DocumentId, _latest: Latest) -> Result<Self, DecodeError> {
        let (shared, private) = Label::of::<T, G>(Kind::Save, document).open(bytes)?;
        Ok(Self::from_saved(shared, private, document)?)
    }

    /// Starts a new replica from an old save of a replica, such as a backup, under a new identity.
    ///
    /// A node's save is of another kind. To go on after restoring one, [join](crate::node::Node::welcome) as a newcomer.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, replica::{Identity, Replica}, types::{Counter, CounterOp}};
    /// # let stock = DocumentId::named("stock");
    /// # let mut ada = Replica::<Counter>::new(stock, Identity::random());
    /// let _delivered = ada.update(CounterOp::Add(10))?;
    /// let backup = ada.save()?;
    /// let sold = ada.update(CounterOp::Add(-3))?; // sent, but not in the backup
    ///
    /// // Under a new id, the restored replica takes that message as it would take any other replica's.
    /// let mut restored = Replica::<Counter>::from_backup(&backup, stock, Identity::random())?;
    /// restored.admit(&sold)?.apply();
    /// assert_eq!(restored.read(), 7);
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// A [`DecodeError`] that names the fault, if the bytes are damaged or are not a valid save of this data type,
    /// group and document. [`IdInUse`](DecodeError::IdInUse) if `identity` is the id that was saved, or has written in
    /// the save.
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
