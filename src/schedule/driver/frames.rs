//! The bytes that all of a driver's frames and its save share, and its heartbeat. `src/manual/wire.md` specifies them.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::DriverError;
use super::members::{Each, Members};
use super::membership::{Election, Incarnation, NO_CLUSTER, PhaseCode, View, Vote};
use crate::clock::{Declared, DocumentId, Kind as _, Limits, ReplicaId, Shape, Tag, VectorClock};
use crate::crdt::size::{ID, NUMBER, SMALL, bounded, clock, sequence, sum};
use crate::crdt::{Crdt, Invalid};
use crate::replica::Message;
use crate::wire::frame::{self, Bounds, CHECKSUM};
use crate::wire::message::salt;
use crate::wire::read_back::Scratch;
use crate::wire::reader::Reader;
use crate::wire::sizes::schema_version_len;
use crate::wire::version::{MARKED_KIND, SchemaHistory};
use crate::wire::writer::{Fill, Writer};
use crate::wire::{DecodeError, EncodeError, MAX_STATE_DEPTH, Portable};

const VERSION: u8 = 2;
const BOUNDS: Bounds = Bounds { depth: MAX_STATE_DEPTH, len: usize::MAX, ..Bounds::MESSAGE };

/// The bytes of the kind, the version and the fingerprint.
pub(super) const HEADER: usize = 6;

/// The first byte of a frame. These follow those of the envelopes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Message = 7,
    Heartbeat = 8,
    Snapshot = 9,
    Save = 10,
}

/// What ties a frame to one document and schedule.
#[derive(Clone, Copy)]
pub(super) struct Framing {
    /// A hash of the schedule and of `kept`, which all members must share.
    fingerprint: u32,
    salt: u32,
}

/// What a member has saved, and what it wants.
pub(crate) struct Heartbeat<G: Declared> {
    pub(super) from: ReplicaId,
    pub(super) incarnation: Incarnation,
    pub(super) phase: PhaseCode,
    pub(super) asks: bool,
    /// The incarnation that a blank member echoes.
    pub(super) echo: Incarnation,
    pub(super) round: u64,
    pub(super) clock: VectorClock<G>,
    /// The members whose exclusion is final.
    pub(super) retired: Members,
    pub(super) view: View<G>,
    pub(super) election: Election<G>,
}

/// Content that is being written. Its length goes on counting past the end of the buffer.
pub(crate) struct Pen<'b> {
    writer: Writer<Fill<'b>>,
    bounds: Bounds,
}

impl Kind {
    pub(super) fn of(first_byte: u8) -> Option<Self> {
        let kinds = [Self::Message, Self::Heartbeat, Self::Snapshot, Self::Save];
        kinds.into_iter().find(|kind| *kind as u8 == first_byte & !MARKED_KIND)
    }
}

impl Framing {
    pub(super) fn new<T: Crdt, G: Declared>(document: DocumentId, schedule: Tag) -> Self {
        let fingerprint = schedule.with_number(super::ring::kept::<G>()).get() as u32;
        Self { fingerprint, salt: salt::<T, G>(document) }
    }

    /// Writes a frame that needs this version of the data type `T`, and returns its length.
    pub(super) fn seal<T: Crdt>(
        self,
        kind: Kind,
        version: u8,
        buffer: &mut [u8],
        write: &dyn Fn(&mut Pen<'_>) -> Result<(), EncodeError>,
    ) -> Result<usize, EncodeError> {
        let writer = Writer::new(Fill { buffer, len: 0 }, BOUNDS.depth, BOUNDS.len);
        let mut pen = Pen { writer, bounds: BOUNDS.with_schema_version(version, 0) };
        let has_versions = const { T::VERSIONS.latest() > 1 };
        let mark = if has_versions { SchemaHistory::of::<T>().schema_version(version) } else { None };
        let first = if mark.is_some() { kind as u8 | MARKED_KIND } else { kind as u8 };
        pen.put(&(first, VERSION, self.fingerprint.to_be_bytes()));
        if let Some(mark) = mark {
            pen.put(&mark);
        }
        write(&mut pen)?;
        let needed = pen.writer.output.len.saturating_add(CHECKSUM);
        let frame = buffer.get_mut(..needed).ok_or(EncodeError::BufferTooSmall { needed })?;
        if let Some((content, sum)) = frame.split_last_chunk_mut() {
            *sum = (frame::checksum(content) ^ self.salt).to_le_bytes();
        }
        Ok(needed)
    }

    /// Checks a frame, and gives its kind and a reader of its content.
    pub(super) fn open<T: Crdt>(self, frame: &[u8]) -> Result<(Kind, Reader<'_>), DriverError> {
        let content = frame::content(frame, BOUNDS, self.salt)?;
        let (header, mut rest) = content.split_first_chunk::<HEADER>().ok_or(DecodeError::Truncated)?;
        let [first, version, fingerprint @ ..] = *header;
        let kind = Kind::of(first).ok_or(DecodeError::OtherKind)?;
        if version != VERSION {
            return Err(DecodeError::Version(version).into());
        }
        if u32::from_be_bytes(fingerprint) != self.fingerprint {
            return Err(DriverError::OtherSchedule);
        }
        let is_marked = first & MARKED_KIND != 0;
        let version = if is_marked { SchemaHistory::of::<T>().take_schema_version(&mut rest)? } else { 1 };
        Ok((kind, Reader::new(rest, BOUNDS.depth).in_version(version)))
    }
}

impl Pen<'_> {
    /// Writes a record of the driver's own. Those are shallow and hold no sequence, so this cannot fail.
    pub(super) fn put(&mut self, record: &impl Serialize) {
        let _ = self.writer.write(record);
    }

    pub(super) fn put_each<X: Serialize>(&mut self, records: &[X]) {
        for record in records {
            self.put(record);
        }
    }

    pub(super) fn put_view<G: Declared>(&mut self, view: &View<G>) {
        self.put(&(view.cluster, view.epoch));
        self.put_each(view.seats.values());
    }

    /// Writes what holds the user's values.
    pub(super) fn put_values(&mut self, values: &impl Serialize) -> Result<(), EncodeError> {
        let len = frame::fill(values, self.bounds, self.rest())?;
        self.advance(len);
        Ok(())
    }

    /// Writes a message's own frame, and returns its length.
    pub(super) fn put_message<T: Portable, G: Declared>(
        &mut self,
        message: &Message<T, G>,
    ) -> Result<usize, EncodeError> {
        let len = match message.encode_into(self.rest()) {
            Ok(frame) => frame.len(),
            Err(EncodeError::BufferTooSmall { needed }) => needed,
            Err(error) => return Err(error),
        };
        self.advance(len);
        Ok(len)
    }

    pub(super) fn put_message_with_length<T: Portable, G: Declared>(
        &mut self,
        message: &Message<T, G>,
    ) -> Result<(), EncodeError> {
        let start = self.writer.output.len;
        self.advance(size_of::<u32>());
        let len = self.put_message(message)? as u32;
        if let Some(place) = self.writer.output.buffer.get_mut(start..).and_then(<[u8]>::first_chunk_mut) {
            *place = len.to_le_bytes();
        }
        Ok(())
    }

    /// Checks that a state would be decoded as it is, in the part of the buffer that is still free.
    pub(super) fn check_state<T: Portable>(&mut self, state: &T) -> Result<(), EncodeError> {
        Ok(Scratch::Buffer(self.rest()).check_state(state)?)
    }

    fn rest(&mut self) -> &mut [u8] {
        let Fill { buffer, len } = &mut self.writer.output;
        buffer.get_mut(*len..).unwrap_or_default()
    }

    fn advance(&mut self, len: usize) {
        self.writer.output.len = self.writer.output.len.saturating_add(len);
    }
}

impl<G: Declared> Heartbeat<G> {
    pub(super) fn write(&self, pen: &mut Pen<'_>) {
        pen.put(&(self.from, self.incarnation, self.phase, self.asks));
        if self.phase == PhaseCode::Blank {
            pen.put(&self.echo);
        }
        pen.put(&(self.round, &self.clock, self.retired.bits()));
        pen.put_view(&self.view);
        pen.put_each(self.election.votes());
    }

    pub(super) fn read(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        let (from, incarnation, phase, asks) = reader.read()?;
        let echo = if phase == PhaseCode::Blank { reader.read()? } else { Incarnation::default() };
        let (round, clock, retired) = reader.read()?;
        let view = read_view(reader)?;
        let election = read_election(reader)?;
        reader.finish()?;
        if !G::has_member(from) {
            return Err(Invalid::UnknownReplica(from).into());
        }
        if view.cluster == NO_CLUSTER && phase != PhaseCode::Blank {
            return Err(Invalid::Inconsistent.into());
        }
        let retired = Members::from_bits(retired);
        Ok(Self { from, incarnation, phase, asks, echo, round, clock, retired, view, election })
    }
}

pub(super) fn read_view<G: Declared>(reader: &mut Reader<'_>) -> Result<View<G>, DecodeError> {
    let (cluster, epoch) = reader.read()?;
    let mut view = View { cluster, epoch, seats: Each::default() };
    read_each(view.seats.values_mut(), reader)?;
    if view.is_sound() { Ok(view) } else { Err(Invalid::Inconsistent.into()) }
}

pub(super) fn read_election<G: Declared>(reader: &mut Reader<'_>) -> Result<Election<G>, DecodeError> {
    let mut votes = Each::<G, Vote>::default();
    read_each(votes.values_mut(), reader)?;
    Ok(Election::of(votes))
}

pub(super) fn read_each<X: DeserializeOwned>(values: &mut [X], reader: &mut Reader<'_>) -> Result<(), DecodeError> {
    for value in values {
        *value = reader.read()?;
    }
    Ok(())
}

/// The most bytes in a save. Every frame is shorter.
pub(super) const fn max_save<T: Crdt, G: Declared>() -> usize {
    const EPOCH: usize = 5;
    const SLOT: usize = 3;
    const INCARNATION: usize = size_of::<Incarnation>();
    const SEAT: usize = INCARNATION + 2 * EPOCH;
    const VOTE: usize = 2 * EPOCH + 3 * SMALL + INCARNATION;
    const PROGRESS: usize = 2 * NUMBER + 2 * EPOCH + SLOT + 2 * SMALL;
    const MESSAGE_HEADER: usize = NUMBER + EPOCH + SLOT + 2 * SMALL;
    const FIXED: usize = HEADER + SMALL + 2 * INCARNATION + ID + NUMBER + 3 * SMALL + 2 * EPOCH + CHECKSUM;

    let kept = <G::Buffers as Limits>::WINDOW;
    let entry = sum(&[MESSAGE_HEADER, size_of::<u32>(), Message::<T, G>::MAX_FRAME]);
    let member = sum(&[SEAT + VOTE + PROGRESS + NUMBER + clock::<G>(), entry.saturating_mul(kept)]);
    let operations = sequence(<G::Buffers as Limits>::OPERATIONS, &[T::MAX_BYTES.op]);
    bounded(&[
        FIXED,
        schema_version_len(&T::VERSIONS),
        member.saturating_mul(<G::Members as Shape>::LEN),
        operations.saturating_mul(kept),
        T::MAX_BYTES.state,
    ])
}

#[cfg(test)]
mod tests {
    use super::super::ledger::Header;
    use super::super::membership::Change;
    use super::super::rounds::Round;
    use super::*;
    use crate::types::Counter;

    crate::group!(Three { A, B, C }, kept = 4, operations = 2);

    fn len(record: impl Serialize) -> usize {
        postcard::experimental::serialized_size(&record).unwrap()
    }

    #[test]
    fn the_bound_of_a_save_is_the_length_of_its_widest_records() {
        let (life, number, epoch) = (Incarnation::default(), u64::MAX, u32::MAX);
        let round = Round { number, is_over: true, writes: true, probation: u8::MAX };
        // A heartbeat has a second incarnation, its echo.
        let own = len((ReplicaId::at(2), [life; 2], PhaseCode::Excluded { counted: number }, round));
        let vote = len((epoch, Some((epoch, Change::Admit(2, life)))));
        let progress = len((number, epoch, u8::MAX, u16::MAX, (number, epoch), true));
        let header = Header { round: number, epoch, slot: Some(u16::MAX), version: u8::MAX };
        let entry = len((header, [0_u8; 4])) + Message::<Counter, Three>::MAX_FRAME;
        let member = vote + len(((life, epoch, epoch), number, [number; 3])) + progress;
        let operations = 4 * (1 + 2 * Counter::MAX_BYTES.op);
        let content = own + operations + len((epoch, epoch)) + 3 * (member + 4 * entry) + Counter::MAX_BYTES.state;
        assert_eq!(max_save::<Counter, Three>(), HEADER + content + CHECKSUM);
    }
}
