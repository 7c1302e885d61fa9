//! The frames that a member sends, and its save.

use super::Machine;
use crate::clock::{Declared, Limits, ReplicaId};
use crate::schedule::DriverError;
use crate::schedule::driver::frames::{Heartbeat, Kind, read_election, read_view};
use crate::schedule::driver::ledger::Entry;
use crate::schedule::driver::membership::NO_CLUSTER;
use crate::schedule::driver::rounds::Round;
use crate::schedule::driver::transport::Outgoing;
use crate::schedule::driver::updates::Operations;
use crate::wire::reader::Reader;
use crate::wire::version::SchemaHistory;
use crate::wire::{DecodeError, EncodeError, Portable};

impl<T: Portable, G: Declared> Machine<T, G> {
    /// Writes the next frame. Returns its one receiver, if it is not for all, and its length.
    pub(crate) fn next_frame(&mut self, buffer: &mut [u8]) -> Result<Option<(Option<ReplicaId>, usize)>, EncodeError> {
        Ok(Some(match self.transport.next(&self.ledger, &self.timer) {
            None => return Ok(None),
            Some(Outgoing::Heartbeat { asks }) => (None, self.heartbeat_frame(asks, buffer)?),
            Some(Outgoing::Message(to, entry)) => (to, self.message_frame(entry, buffer)?),
            Some(Outgoing::Snapshot(to)) => (Some(to), self.snapshot_frame(buffer)?),
        }))
    }

    /// Writes the save and returns its length, unless no frame that is about to be sent depends on anything new.
    pub(crate) fn save_if_needed(&self, buffer: &mut [u8]) -> Result<Option<usize>, EncodeError> {
        if self.is_dirty && self.transport.promises(&self.ledger, &self.timer) {
            self.save(buffer).map(Some)
        } else {
            Ok(None)
        }
    }

    pub(crate) fn note_saved(&mut self) {
        self.is_dirty = false;
    }

    /// Goes on from a save, or stays blank.
    pub(crate) fn load(&mut self, save: &[u8]) -> Result<(), DriverError> {
        if !self.membership.is_blank() || self.timer.has_started() {
            return Err(DriverError::InUse);
        }
        if let Err(error) = self.read_save(save) {
            self.start_afresh(NO_CLUSTER);
            return Err(error);
        }
        self.is_dirty = false;
        self.transport.start_at(self.ledger.written());
        self.transport.note_behind();
        Ok(())
    }

    pub(super) fn message_frame(&self, entry: &Entry<T, G>, buffer: &mut [u8]) -> Result<usize, EncodeError> {
        self.framing.seal::<T>(Kind::Message, 1, buffer, &|pen| {
            pen.put(&(self.ledger.view().cluster, entry.header));
            pen.put_message(&entry.message).map(drop)
        })
    }

    pub(super) fn heartbeat_frame(&self, asks: bool, buffer: &mut [u8]) -> Result<usize, EncodeError> {
        let heartbeat = Heartbeat {
            from: self.ledger.own(),
            incarnation: self.membership.incarnation(),
            phase: self.membership.phase(),
            asks,
            echo: self.membership.echo(),
            round: self.rounds.number(),
            clock: self.ledger.clock().clone(),
            retired: self.ledger.roster().retired(),
            view: self.ledger.view().clone(),
            election: self.membership.election().clone(),
        };
        self.framing.seal::<T>(Kind::Heartbeat, 1, buffer, &|pen| {
            heartbeat.write(pen);
            Ok(())
        })
    }

    pub(super) fn snapshot_frame(&self, buffer: &mut [u8]) -> Result<usize, EncodeError> {
        self.framing.seal::<T>(Kind::Snapshot, self.version_needed(), buffer, &|pen| {
            pen.put(&(self.ledger.own(), self.rounds.number()));
            self.ledger.write(pen)
        })
    }

    pub(super) fn save(&self, buffer: &mut [u8]) -> Result<usize, EncodeError> {
        self.framing.seal::<T>(Kind::Save, self.version_needed(), buffer, &|pen| {
            let membership = &self.membership;
            pen.put(&(self.ledger.own(), membership.incarnation(), membership.phase(), self.rounds.current()));
            pen.put_each(membership.election().votes());
            for ops in self.updates.saved() {
                pen.put_values(&ops)?;
            }
            self.ledger.write(pen)
        })
    }

    /// After an error, the ledger and the updates hold anything.
    fn read_save(&mut self, save: &[u8]) -> Result<(), DriverError> {
        let (Kind::Save, mut reader) = self.framing.open::<T>(save)? else { return Err(DecodeError::OtherKind.into()) };
        let (own, incarnation, phase, round): (ReplicaId, _, _, Round) = reader.read()?;
        if own != self.ledger.own() {
            return Err(DriverError::OtherMember(own));
        }
        let election = read_election(&mut reader)?;
        self.updates.restore(|| read_operations::<T, G>(&mut reader))?;
        let view = read_view(&mut reader)?;
        self.ledger.read(&view, round.number, &mut reader)?;
        self.membership.restore(incarnation, phase, election);
        self.rounds.restore(round);
        Ok(())
    }

    /// The least version of the data type that can read a save.
    fn version_needed(&self) -> u8 {
        if const { T::VERSIONS.latest() == 1 } {
            return 1;
        }
        let of_updates = self.updates.saved().map(|ops| SchemaHistory::of::<T>().needed(ops));
        of_updates.fold(self.ledger.version_needed(), u8::max)
    }
}

fn read_operations<T: Portable, G: Declared>(reader: &mut Reader<'_>) -> Result<Operations<T, G>, DecodeError> {
    let count: usize = reader.read()?;
    if count > <G::Buffers as Limits>::OPERATIONS {
        return Err(DecodeError::Malformed);
    }
    let mut ops = Operations::<T, G>::default();
    for _ in 0..count {
        <G::Buffers as Limits>::push_operation(&mut ops, reader.read()?);
    }
    Ok(ops)
}
