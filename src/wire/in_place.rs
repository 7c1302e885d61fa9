//! Reading a snapshot or a save into a replica that exists, for a board with no room for two.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::DecodeError;
use super::envelope::{Kind, Label};
use super::reader::Reader;
use crate::clock::{Group, Queue, ReplicaId, VectorClock};
use crate::crdt::source::Source;
use crate::crdt::{Crdt, Invalid, parts};
use crate::replica::{Heard, Latest, Replica};
use crate::types::storage::InPlace;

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
    /// Those of `from_snapshot`, or [`IdInUse`](DecodeError::IdInUse) if this replica has applied anything. It is then as
    /// it was.
    pub fn load_snapshot(&mut self, bytes: &[u8]) -> Result<(), DecodeError> {
        self.load(Kind::Snapshot, bytes, |replica, _| match replica.clock.get(replica.id) {
            0 => Ok(()),
            _ => Err(DecodeError::IdInUse(replica.id)),
        })
    }

    /// As [`resume`](Self::resume), into a [new](Self::new) replica with the id that was saved. The stack that it takes
    /// does not grow with a fixed state.
    ///
    /// # Errors
    ///
    /// Those of `resume`, or [`IdInUse`](DecodeError::IdInUse) if this replica has applied anything or the save is
    /// another's. It is then as it was.
    pub fn load_save(&mut self, bytes: &[u8], _latest: Latest) -> Result<(), DecodeError> {
        self.load(Kind::Save, bytes, |replica, reader| {
            let id: ReplicaId;
            (id, replica.confirmed, replica.round_end) = reader.read()?;
            reader.fill(&mut replica.kept)?;
            if id == replica.id { Ok(replica.check_saved()?) } else { Err(DecodeError::IdInUse(id)) }
        })
    }

    fn load(
        &mut self,
        kind: Kind,
        bytes: &[u8],
        rest: fn(&mut Self, &mut Reader<'_>) -> Result<(), DecodeError>,
    ) -> Result<(), DecodeError> {
        if self.poisoned || self.clock.iter().chain(self.round_end.iter()).next().is_some() {
            return Err(DecodeError::IdInUse(self.id));
        }
        let mut reader = Label::of::<T, G>(kind, self.document).check(bytes)?;
        // A value's own code runs while the state is half read.
        self.poisoned = true;
        let mut read = || {
            (self.clock, self.heard) = reader.read()?;
            parts::load(&mut self.state, &mut reader)?;
            if !self.heard.fits(&self.clock) {
                return Err(Invalid::Stamp.into());
            }
            self.state.validate_state(self.clock.seen())?;
            rest(self, &mut reader)?;
            reader.finish()
        };
        let outcome = read();
        if outcome.is_err() {
            parts::reset(&mut self.state);
            self.kept.0.clear();
            (self.clock, self.confirmed, self.round_end) = (VectorClock::new(), VectorClock::new(), VectorClock::new());
            (self.heard, self.tie) = (Heard::new(), 0);
        }
        self.poisoned = false;
        outcome
    }
}
