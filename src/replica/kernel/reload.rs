//! A state that comes from a snapshot or a save, with its history.

use serde::de::DeserializeOwned;

use super::{EVERYTHING, MatrixClock, Replica};
use crate::clock::{DocumentId, Group, ReplicaId, VectorClock};
#[cfg(feature = "alloc")]
use crate::clock::{Lamport, MessageId};
use crate::crdt::source::Source;
use crate::crdt::{Crdt, Invalid, parts};

/// A clock and a matrix clock that have been checked against each other.
pub(crate) struct History<G: Group> {
    clock: VectorClock<G>,
    matrix: MatrixClock<G>,
}

impl<G: Group> History<G> {
    /// Checks that the messages of `clock` could have left these rows.
    pub(crate) fn checked(clock: VectorClock<G>, matrix: MatrixClock<G>) -> Result<Self, Invalid> {
        for member in (0..G::SIZE.unwrap_or(0)).map(ReplicaId::at) {
            let written = clock.get(member);
            let shows_nothing = matrix.row(member).iter().all(|count| *count == 0);
            if matrix.count(member, member) != written
                || !matrix.allows(member, &clock)
                || written == 0 && !shows_nothing
            {
                return Err(Invalid::Stamp);
            }
        }
        Ok(Self { clock, matrix })
    }

    /// Checks the rows of a driver, which may [waive](Replica::waive) a member, or assume what a newcomer has.
    pub(crate) fn checked_with_waivers(clock: VectorClock<G>, matrix: MatrixClock<G>) -> Result<Self, Invalid> {
        for member in (0..G::SIZE.unwrap_or(0)).map(ReplicaId::at) {
            let mut counts = matrix.row(member).iter().zip(clock.dense());
            if counts.any(|(shown, held)| *shown != EVERYTHING && shown > held) {
                return Err(Invalid::Inconsistent);
            }
        }
        Ok(Self { clock, matrix })
    }
}

impl<T: Crdt, G: Group> Replica<T, G> {
    /// Creates a replica with a state that has been read, if that is valid for its history.
    pub(crate) fn restore(document: DocumentId, id: ReplicaId, history: History<G>, state: T) -> Result<Self, Invalid> {
        state.validate_state(history.clock.seen())?;
        Ok(Self::assemble(document, id, state, history.clock, history.matrix))
    }

    /// As [`restore`](Self::restore), but reads the state in place of this replica's, with no copy on the stack. After
    /// an error the replica is empty.
    pub(crate) fn reload<R: Source<Error: From<Invalid>>>(
        &mut self,
        history: History<G>,
        source: &mut R,
    ) -> Result<(), R::Error>
    where
        T: DeserializeOwned,
    {
        let armed = self.poison.arm();
        self.clock = history.clock;
        self.matrix = history.matrix;
        let loaded = parts::load(&mut self.state, source);
        let outcome = loaded.and_then(|()| Ok(self.state.validate_state(self.clock.seen())?));
        if outcome.is_err() {
            self.clear();
        }
        self.poison.disarm(armed);
        outcome
    }

    /// Forgets every message, after a save or a snapshot has proved invalid.
    pub(crate) fn clear(&mut self) {
        let armed = self.poison.arm();
        parts::reset(&mut self.state);
        self.clock = VectorClock::new();
        self.matrix = MatrixClock::new();
        self.rounds.clear();
        self.poison.disarm(armed);
    }

    /// Takes over the state of another replica, if that holds all the messages of this one.
    #[cfg(feature = "alloc")]
    pub(crate) fn adopt(&mut self, other: Self) -> Result<(), Invalid> {
        if other.is_poisoned() || other.clock.first_lacking(&self.clock).is_some() {
            return Err(Invalid::Inconsistent);
        }
        let earlier = core::mem::replace(&mut self.state, other.state);
        self.clock = other.clock;
        self.matrix = other.matrix;
        self.report_changes_since(earlier);
        Ok(())
    }

    /// Puts each tombstone of a state that has just been read under the message that `earlier` gives for it. That
    /// decides only when a compaction may drop it.
    #[cfg(feature = "alloc")]
    pub(crate) fn backdate(&mut self, earlier: &dyn Fn(Lamport, u64, MessageId) -> u64) {
        let armed = self.poison.arm();
        parts::backdate(&mut self.state, earlier);
        self.poison.disarm(armed);
    }

    /// Creates a replica with another id, and with this one's state and history.
    pub(crate) fn renamed(self, id: ReplicaId) -> Self {
        Self { poison: self.poison, ..Self::assemble(self.document, id, self.state, self.clock, self.matrix) }
    }
}
