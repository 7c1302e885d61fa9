//! A state-based replica as bytes: its shared state or a delta for another replica, or a save for its own restart.

#[cfg(feature = "alloc")]
use alloc::vec::Vec;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::envelope::{Format, Kind, Label};
use super::read_back::Scratch;
use super::version::SchemaHistory;
use super::{DecodeError, EncodeError};
use crate::clock::{DocumentId, Group, ReplicaId, VectorClock};
#[cfg(feature = "alloc")]
use crate::crdt::DeltaLattice;
use crate::crdt::Lattice;
#[cfg(feature = "alloc")]
use crate::replica::SharedDelta;
use crate::replica::{Latest, SharedState, StateReplica};

impl<L: Lattice + Serialize + DeserializeOwned, G: Group> SharedState<L, G> {
    /// Writes the state's frame at the start of a buffer, and returns that part.
    ///
    /// # Errors
    ///
    /// [`BufferTooSmall`](EncodeError::BufferTooSmall) if the buffer is too small,
    /// [`Unsendable`](EncodeError::Unsendable) if a value [would not be decoded as it is](crate::manual::_8_values), or
    /// [`Poisoned`](EncodeError::Poisoned) if the replica is poisoned.
    pub fn encode_into<'b>(&self, buffer: &'b mut [u8]) -> Result<&'b [u8], EncodeError> {
        let parts = self.parts(&mut Scratch::Buffer(buffer))?;
        label::<L, G>(Kind::State, self.document()).seal_into(&parts, buffer)
    }

    /// Writes the state's frame into a new `Vec`. Feature `alloc`.
    ///
    /// # Errors
    ///
    /// [`TooLarge`](EncodeError::TooLarge) if the frame would be longer than [`MAX_FRAME`](super::MAX_FRAME),
    /// [`Unsendable`](EncodeError::Unsendable) if a value [would not be decoded as it is](crate::manual::_8_values), or
    /// [`Poisoned`](EncodeError::Poisoned) if the replica is poisoned.
    #[cfg(feature = "alloc")]
    pub fn to_bytes(&self) -> Result<Vec<u8>, EncodeError> {
        let parts = self.parts(&mut Scratch::Heap)?;
        label::<L, G>(Kind::State, self.document()).seal(&parts)
    }

    /// Reads a frame that holds a state of `document`.
    ///
    /// # Errors
    ///
    /// A [`DecodeError`] that names the fault, if the bytes are damaged or are not a valid state of this data type,
    /// group and document.
    pub fn decode(frame: &[u8], document: DocumentId) -> Result<Self, DecodeError> {
        let (clock, state) = label::<L, G>(Kind::State, document).open(frame)?;
        Ok(Self::checked(document, clock, state)?)
    }

    /// Returns the clock and the state to write, after checking that the state would be decoded as it is.
    fn parts(&self, scratch: &mut Scratch<'_>) -> Result<(&VectorClock<G>, &L), EncodeError> {
        if self.is_poisoned() {
            return Err(EncodeError::Poisoned);
        }
        scratch.check_lattice(self.state())?;
        Ok((self.clock(), self.state()))
    }
}

impl<L: Lattice + Serialize + DeserializeOwned, G: Group> StateReplica<L, G> {
    /// Writes all of this replica, its identity included, at the start of a buffer, and returns that part.
    ///
    /// To survive a restart, save after an update and before sending a state that holds it.
    ///
    /// # Errors
    ///
    /// [`BufferTooSmall`](EncodeError::BufferTooSmall) if the buffer is too small,
    /// [`Unsendable`](EncodeError::Unsendable) if a value [would not be decoded as it is](crate::manual::_8_values), or
    /// [`Poisoned`](EncodeError::Poisoned) if the replica is poisoned.
    pub fn save_into<'b>(&self, buffer: &'b mut [u8]) -> Result<&'b [u8], EncodeError> {
        let parts = self.shared().parts(&mut Scratch::Buffer(buffer))?;
        label::<L, G>(Kind::Save, self.document()).seal_into(&(parts, self.id()), buffer)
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
        let parts = self.shared().parts(&mut Scratch::Heap)?;
        label::<L, G>(Kind::Save, self.document()).seal(&(parts, self.id()))
    }

    /// Restores a replica of `document` from its latest save. The replica keeps the id that it had.
    ///
    /// To start from an older save, make a [new](Self::new) replica under a new identity, and merge into it the shared
    /// state of the resumed replica.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, replica::{Identity, Latest, StateReplica}, types::CounterOp};
    /// # use causeproof::types::lattice::PnCounter;
    /// # let stock = DocumentId::named("stock");
    /// # let mut ada = StateReplica::<PnCounter>::new(stock, Identity::random());
    /// ada.update(CounterOp::Add(10))?;
    /// let (id, save) = (ada.id(), ada.save()?);
    /// drop(ada);
    ///
    /// let ada = StateReplica::<PnCounter>::resume(&save, stock, Latest::vouch())?;
    /// assert_eq!((ada.id(), ada.read()), (id, 10));
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// A [`DecodeError`] that names the fault, if the bytes are damaged or are not a valid save of this data type,
    /// group and document.
    pub fn resume(bytes: &[u8], document: DocumentId, _latest: Latest) -> Result<Self, DecodeError> {
        let (clock, state, id): (_, _, ReplicaId) = label::<L, G>(Kind::Save, document).open(bytes)?;
        Ok(Self::restore(id, SharedState::checked(document, clock, state)?)?)
    }
}

#[cfg(feature = "alloc")]
impl<L: DeltaLattice<Delta: Serialize + DeserializeOwned>, G: Group> SharedDelta<L, G> {
    /// Writes the delta's frame into a new `Vec`.
    ///
    /// # Errors
    ///
    /// [`TooLarge`](EncodeError::TooLarge) if the frame would be longer than [`MAX_FRAME`](super::MAX_FRAME), or
    /// [`Unsendable`](EncodeError::Unsendable) if a value [would not be decoded as it is](crate::manual::_8_values).
    pub fn to_bytes(&self) -> Result<Vec<u8>, EncodeError> {
        if !L::ORIGIN.is_built_in() {
            Scratch::Heap.check_part(self.parts())?;
        }
        label::<L, G>(Kind::Delta, self.document()).in_format(Format::Three).seal(self.parts())
    }

    /// Reads a frame that holds a delta of `document`.
    ///
    /// # Errors
    ///
    /// A [`DecodeError`] that names the fault, if the bytes are damaged or are not a delta of this data type, group and
    /// document.
    pub fn decode(frame: &[u8], document: DocumentId) -> Result<Self, DecodeError> {
        let parts = label::<L, G>(Kind::Delta, document).in_format(Format::Three).open(frame)?;
        Ok(Self::checked(document, parts)?)
    }
}

fn label<L: Lattice, G: Group>(kind: Kind, document: DocumentId) -> Label {
    Label {
        kind,
        format: Format::One,
        data_type: L::TAG,
        group: G::GROUP_TAG,
        document,
        schema_history: SchemaHistory::of_lattice::<L>(),
    }
}
