//! The frames that a member sends, and its save.

use serde::Serialize;

use super::Machine;
use crate::clock::{Declared, Limits, ReplicaId};
use crate::schedule::DriverError;
use crate::schedule::driver::checkpoints::Run;
use crate::schedule::driver::frames::{Format, Heartbeat, Kind, read_election, read_view};
use crate::schedule::driver::ledger::{Entry, OBSERVER};
use crate::schedule::driver::membership::NO_CLUSTER;
use crate::schedule::driver::rounds::Round;
use crate::schedule::driver::transport::{Outgoing, transfer_bytes};
use crate::schedule::driver::updates::Operations;
use crate::schedule::link::Priority;
use crate::wire::reader::Reader;
use crate::wire::version::SchemaHistory;
use crate::wire::{DecodeError, EncodeError, Portable};

/// A frame that has been written at the start of a buffer.
pub(crate) struct Written {
    /// Its one receiver, if it is not for all.
    pub(crate) to: Option<ReplicaId>,
    pub(crate) priority: Priority,
    pub(crate) len: usize,
}

impl<T: Portable, G: Declared> Machine<T, G> {
    /// Writes the next frame. A snapshot goes through `transfer` in pieces, unless that has no room at all.
    pub(crate) fn next_frame(
        &mut self,
        buffer: &mut [u8],
        transfer: &mut [u8],
    ) -> Result<Option<Written>, EncodeError> {
        let written = |to, priority, len| Ok(Some(Written { to, priority, len }));
        // Observers have no address, so what is meant for them goes to all.
        let address = |peer| if peer == OBSERVER { None } else { Some(peer) };
        if !self.transport.has_unsent(&self.ledger)
            && let Some(vote) = self.voting.next()
        {
            let len = self.record_frame(Kind::Vote, &(self.ledger.view().cluster, vote), &[], buffer)?;
            return written(None, Priority::Slot, len);
        }
        match self.transport.next(&self.ledger, &self.timer) {
            Some(Outgoing::Own(entry)) => return written(None, Priority::Slot, self.message_frame(entry, buffer)?),
            Some(Outgoing::Heartbeat { asks }) => {
                self.voting.repeat();
                return written(None, Priority::Control, self.heartbeat_frame(asks, buffer)?);
            }
            Some(Outgoing::Again(peer, entry)) => {
                return written(address(peer), Priority::Repair, self.message_frame(entry, buffer)?);
            }
            None => {}
        }
        if self.may_give_snapshot()
            && !self.pieces.is_sending()
            && let Some(peer) = self.transport.take_snapshot(&self.timer)
        {
            if transfer.is_empty() || !self.is_voting() {
                return written(address(peer), Priority::Repair, self.snapshot_frame(buffer)?);
            }
            let len = self.snapshot_frame(transfer)?;
            let room = transfer
                .get(..transfer_bytes(len))
                .ok_or(EncodeError::BufferTooSmall { needed: transfer_bytes(len) })?;
            self.pieces.send(address(peer), room.get(..len).unwrap_or_default());
        }
        // This lets the compiler leave the rest out of a driver that has no transfer buffer.
        if transfer.is_empty() {
            return Ok(None);
        }
        let Some((head, piece)) = self.pieces.next(transfer) else { return Ok(None) };
        written(head.to, Priority::Repair, self.record_frame(Kind::Piece, &head, piece, buffer)?)
    }

    /// Writes the save and returns its length, unless no frame that is about to be sent depends on anything new.
    pub(crate) fn save_if_needed(&self, buffer: &mut [u8]) -> Result<Option<usize>, EncodeError> {
        // A cold member's save would be that of a blank one, and to resume from it would lose the checkpoint.
        if self.is_cold() {
            return Ok(None);
        }
        // A member abstains in the round of the save that it resumes from, so any save of this round will do for a vote.
        let has_unsaved_vote = self.voting.promised_round().is_some_and(|round| round > self.saved_round);
        if has_unsaved_vote || self.is_dirty && self.transport.promises(&self.ledger, &self.timer) {
            self.save(buffer).map(Some)
        } else {
            Ok(None)
        }
    }

    pub(crate) fn note_saved(&mut self) {
        self.is_dirty = false;
        self.saved_round = self.rounds.number();
    }

    /// Goes on from a save, or stays blank.
    pub(crate) fn load(&mut self, save: &[u8]) -> Result<(), DriverError> {
        self.check_unused()?;
        if let Err(error) = self.read_save(save) {
            self.start_afresh(NO_CLUSTER);
            return Err(error);
        }
        self.note_saved();
        self.voting.restore(self.rounds.number());
        self.transport.start_at(self.ledger.written());
        self.transport.note_behind();
        Ok(())
    }

    pub(super) fn message_frame(&self, entry: &Entry<T, G>, buffer: &mut [u8]) -> Result<usize, EncodeError> {
        let format = if entry.header.ticket.is_some() { Format::Three } else { Format::Two };
        self.framing.seal::<T>(Kind::Message, format, 1, buffer, &|pen| {
            pen.put(&self.ledger.view().cluster);
            pen.put_header(&entry.header);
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
            report: self.is_voting().then(|| self.checkpoints.report()),
        };
        self.framing.seal::<T>(Kind::Heartbeat, self.format, 1, buffer, &|pen| {
            heartbeat.write(pen);
            Ok(())
        })
    }

    pub(super) fn snapshot_frame(&self, buffer: &mut [u8]) -> Result<usize, EncodeError> {
        self.framing.seal::<T>(Kind::Snapshot, self.format, self.version_needed(), buffer, &|pen| {
            pen.put(&(self.ledger.own(), self.rounds.number()));
            if self.is_voting() {
                pen.put(&self.claimed_digest().to_be_bytes());
            }
            self.ledger.write(pen)
        })
    }

    pub(super) fn save(&self, buffer: &mut [u8]) -> Result<usize, EncodeError> {
        self.framing.seal::<T>(Kind::Save, self.format, self.version_needed(), buffer, &|pen| {
            let membership = &self.membership;
            pen.put(&(self.ledger.own(), membership.incarnation(), membership.phase(), self.rounds.current()));
            if self.is_voting() {
                pen.put(&self.checkpoints.report().run);
            }
            pen.put_each(membership.election().votes());
            for ops in self.updates.saved() {
                pen.put_values(&ops)?;
            }
            self.ledger.write(pen)
        })
    }

    /// Writes a frame of format 3 that holds one record, and then some bytes.
    fn record_frame(
        &self,
        kind: Kind,
        record: &impl Serialize,
        bytes: &[u8],
        buffer: &mut [u8],
    ) -> Result<usize, EncodeError> {
        self.framing.seal::<T>(kind, Format::Three, 1, buffer, &|pen| {
            pen.put(record);
            pen.put_each(bytes);
            Ok(())
        })
    }

    /// After an error, the ledger and the updates hold anything.
    fn read_save(&mut self, save: &[u8]) -> Result<(), DriverError> {
        self.framing.check_group(save)?;
        let (Kind::Save, format, mut reader) = self.framing.open::<T>(save)? else {
            return Err(DecodeError::OtherKind.into());
        };
        let (own, incarnation, phase, round): (ReplicaId, _, _, Round) = reader.read()?;
        if own != self.ledger.own() {
            return Err(DriverError::OtherMember(own));
        }
        let run = if format == Format::Three { reader.read()? } else { Run::default() };
        let election = read_election(&mut reader)?;
        self.updates.restore(|| read_operations::<T, G>(&mut reader))?;
        let view = read_view(&mut reader)?;
        self.ledger.read(&view, round.number, format, &mut reader)?;
        self.membership.restore(incarnation, phase, election);
        self.rounds.restore(round);
        self.checkpoints.set_run(run);
        if format == Format::Three {
            self.raise_format();
        }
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
