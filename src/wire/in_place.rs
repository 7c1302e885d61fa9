//! Reading a snapshot or a save into a replica that exists, for a board with no room for two.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::DecodeError;
use super::envelope::{Kind, Label};
use super::reader::Reader;
use crate::clock::{Group, ReplicaId};
use crate::crdt::Crdt;
use crate::crdt::in_place::InPlace;
use crate::crdt::source::Source;
use crate::replica::{History, Latest, Replica};

impl Source for Reader<'_> {
    type Error = DecodeError;

    #[inline]
    fn fill<X: DeserializeOwned>(&mut self, place: &mut X) -> Result<(), DecodeError> {
        self.read_with(InPlace(place))
    }
}

impl<T: Crdt<Effect: Serialize + DeserializeOwned> + Serialize + DeserializeOwned, G: Group> Replica<T, G> {
    /// As [`from_snapshot`](Self::from_snapshot), into a [new](Self::new) replica. The stack that it takes does not grow
    /// with a fixed state.
    ///
    /// # Errors
    ///
    /// If the bytes are anything but a valid snapshot of this document. [`IdInUse`](DecodeError::IdInUse) if they hold
    /// messages of this replica, or it has applied anything. The replica is then as it was.
    pub fn load_snapshot(&mut self, bytes: &[u8]) -> Result<(), DecodeError> {
        self.load(Kind::Snapshot, bytes, |replica, _| match replica.clock().get(replica.id()) {
            0 => Ok(()),
            _ => Err(DecodeError::IdInUse(replica.id())),
        })
    }

    /// As [`resume`](Self::resume), into a [new](Self::new) replica with the id that was saved. The stack that it takes
    /// does not grow with a fixed state.
    ///
    /// # Errors
    ///
    /// If the bytes are anything but a valid save of this document. [`IdInUse`](DecodeError::IdInUse) if the save is
    /// another replica's, or this one has applied anything. The replica is then as it was.
    pub fn load_save(&mut self, bytes: &[u8], _latest: Latest) -> Result<(), DecodeError> {
        self.load(Kind::Save, bytes, |replica, reader| {
            let (id, place): (ReplicaId, _) = reader.read()?;
            if id != replica.id() {
                return Err(DecodeError::IdInUse(id));
            }
            replica.set_round_place(place);
            replica.reload_kept(reader)
        })
    }

    fn load(
        &mut self,
        kind: Kind,
        bytes: &[u8],
        rest: fn(&mut Self, &mut Reader<'_>) -> Result<(), DecodeError>,
    ) -> Result<(), DecodeError> {
        let is_used = self.clock().iter().chain(self.round_end().iter()).next().is_some();
        if is_used || self.is_poisoned() {
            return Err(DecodeError::IdInUse(self.id()));
        }
        let mut reader = Label::of::<T, G>(kind, self.document()).check(bytes)?;
        let (clock, matrix) = reader.read()?;
        let history = History::checked(clock, matrix)?;
        // A value's own code runs while the kept messages are half read.
        let paused = self.pause();
        let loaded = self.reload(history, &mut reader);
        let outcome = loaded.and_then(|()| rest(self, &mut reader)).and_then(|()| reader.finish());
        if outcome.is_err() {
            self.clear();
        }
        self.unpause(paused);
        outcome
    }
}
