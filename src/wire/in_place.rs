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
    /// Loads a snapshot into a [new](Self::new) replica, as [`from_snapshot`](Self::from_snapshot) would start one. The
    /// stack that this takes does not grow with a fixed state.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, prelude::*, replica::{Identity, Replica}, types::{Counter, CounterOp}};
    /// # group!(Link { Sensor, Display }, kept = 2, operations = 1);
    /// # const FLOW: DocumentId = DocumentId::named("flow");
    /// # let mut sensor = Replica::<Counter, Link>::new(FLOW, Identity::first_start(Sensor));
    /// # let _pulses = sensor.update(CounterOp::Add(3))?;
    /// # let snapshot = sensor.snapshot()?;
    /// // `snapshot` is from the sensor, which has counted 3 pulses.
    /// let mut display = Replica::<Counter, Link>::new(FLOW, Identity::first_start(Display));
    /// display.load_snapshot(&snapshot)?;
    /// assert_eq!(display.read(), 3);
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// A [`DecodeError`] that names the fault, if the bytes are damaged or are not a valid snapshot of this data type,
    /// group and document. [`IdInUse`](DecodeError::IdInUse) if the snapshot holds messages of this replica, or this
    /// replica has applied anything. The replica is then as it was.
    pub fn load_snapshot(&mut self, bytes: &[u8]) -> Result<(), DecodeError> {
        self.load(Kind::Snapshot, bytes, |replica, _| match replica.clock().get(replica.id()) {
            0 => Ok(()),
            _ => Err(DecodeError::IdInUse(replica.id())),
        })
    }

    /// Loads a save into a [new](Self::new) replica that has the id that was saved, as [`resume`](Self::resume) would
    /// restore it. The stack that this takes does not grow with a fixed state.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, prelude::*, replica::{Identity, Latest, Replica}};
    /// # use causeproof::types::{Counter, CounterOp};
    /// # group!(Link { Sensor, Display }, kept = 2, operations = 1);
    /// # const FLOW: DocumentId = DocumentId::named("flow");
    /// # let mut sensor = Replica::<Counter, Link>::new(FLOW, Identity::first_start(Sensor));
    /// # let _pulses = sensor.update(CounterOp::Add(3))?;
    /// # let save = sensor.save()?;
    /// // `save` is what the sensor stored before it restarted.
    /// let mut sensor = Replica::<Counter, Link>::new(FLOW, Identity::first_start(Sensor));
    /// sensor.load_save(&save, Latest::vouch())?;
    /// assert_eq!(sensor.read(), 3);
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// A [`DecodeError`] that names the fault, if the bytes are damaged or are not a valid save of this data type,
    /// group and document. [`IdInUse`](DecodeError::IdInUse) if the save is another replica's, or this replica has
    /// applied anything. The replica is then as it was.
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
