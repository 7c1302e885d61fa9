//! The bytes that all of a driver's frames and its save share, and its heartbeat. `src/manual/wire.md` specifies them.

use core::num::NonZero;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::DriverError;
use super::checkpoints::Report;
use super::ledger::Header;
use super::members::{Each, Members};
use super::membership::{Election, Incarnation, NO_CLUSTER, PhaseCode, View, Vote};
use crate::clock::{Declared, DocumentId, Kind as _, ReplicaId, Tag, VectorClock};
use crate::crdt::{Crdt, Invalid};
use crate::replica::Message;
use crate::wire::frame::{self, Bounds, CHECKSUM};
use crate::wire::message::salt;
use crate::wire::read_back::Scratch;
use crate::wire::reader::Reader;
use crate::wire::version::{MARKED_KIND, SchemaHistory};
use crate::wire::writer::{Fill, Writer};
use crate::wire::{DecodeError, EncodeError, MAX_STATE_DEPTH, Portable};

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
    Vote = 11,
    Piece = 12,
    /// Any frame of an observer.
    Ask = 13,
}

/// The second byte of a frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Format {
    /// That of version 0.1.0.
    Two = 2,
    /// With votes, observers, checkpoints and pieces.
    Three = 3,
}

/// What follows the header in a save of format 3: its salt and its group's tag. With these, a save of another group can be
/// told from a damaged one.
type SaveLabel = ([u8; 4], [u8; 8]);

/// What ties a frame to one document and schedule.
#[derive(Clone, Copy)]
pub(super) struct Framing {
    /// A hash of the schedule and of `kept`, which all members must share.
    fingerprint: u32,
    salt: u32,
    group: Tag,
}

/// What comes before the ledger's clock in a snapshot.
pub(super) struct SnapshotHead<G: Declared> {
    pub(super) from: ReplicaId,
    pub(super) round: u64,
    /// In format 3, the digest that a majority has agreed on.
    pub(super) digest: Option<u64>,
    pub(super) view: View<G>,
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
    /// Only format 3 has this.
    pub(super) report: Option<Report>,
}

/// Content that is being written. Its length goes on counting past the end of the buffer.
pub(crate) struct Pen<'b> {
    writer: Writer<Fill<'b>>,
    bounds: Bounds,
    format: Format,
}

impl Kind {
    pub(super) fn of(first_byte: u8) -> Option<Self> {
        let kinds = [Self::Message, Self::Heartbeat, Self::Snapshot, Self::Save, Self::Vote, Self::Piece, Self::Ask];
        kinds.into_iter().find(|kind| *kind as u8 == first_byte & !MARKED_KIND)
    }
}

impl Format {
    pub(super) fn of(second_byte: u8) -> Result<Self, DecodeError> {
        match second_byte {
            2 => Ok(Self::Two),
            3 => Ok(Self::Three),
            other => Err(DecodeError::Version(other)),
        }
    }
}

impl Framing {
    pub(super) fn new<T: Crdt, G: Declared>(document: DocumentId, schedule: Tag) -> Self {
        let fingerprint = schedule.with_number(super::ring::kept::<G>()).get() as u32;
        Self { fingerprint, salt: salt::<T, G>(document), group: G::GROUP_TAG }
    }

    /// Writes a frame that needs this version of the data type `T`, and returns its length.
    pub(super) fn seal<T: Crdt>(
        self,
        kind: Kind,
        format: Format,
        version: u8,
        buffer: &mut [u8],
        write: &dyn Fn(&mut Pen<'_>) -> Result<(), EncodeError>,
    ) -> Result<usize, EncodeError> {
        let writer = Writer::new(Fill { buffer, len: 0 }, BOUNDS.depth, BOUNDS.len);
        let mut pen = Pen { writer, bounds: BOUNDS.with_schema_version(version, 0), format };
        let has_versions = const { T::VERSIONS.latest() > 1 };
        let mark = if has_versions { SchemaHistory::of::<T>().schema_version(version) } else { None };
        let first = if mark.is_some() { kind as u8 | MARKED_KIND } else { kind as u8 };
        pen.put(&(first, format as u8, self.fingerprint.to_be_bytes()));
        if (kind, format) == (Kind::Save, Format::Three) {
            pen.put::<SaveLabel>(&(self.salt.to_le_bytes(), self.group.get().to_be_bytes()));
        }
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

    /// Checks a frame, and gives its kind, its format and a reader of its content.
    pub(super) fn open<T: Crdt>(self, frame: &[u8]) -> Result<(Kind, Format, Reader<'_>), DriverError> {
        let content = frame::content(frame, BOUNDS, self.salt)?;
        let (header, mut rest) = content.split_first_chunk::<HEADER>().ok_or(DecodeError::Truncated)?;
        let [first, second, fingerprint @ ..] = *header;
        let kind = Kind::of(first).ok_or(DecodeError::OtherKind)?;
        let format = Format::of(second)?;
        if format == Format::Two && matches!(kind, Kind::Vote | Kind::Piece | Kind::Ask) {
            return Err(DecodeError::OtherKind.into());
        }
        if u32::from_be_bytes(fingerprint) != self.fingerprint {
            return Err(DriverError::OtherSchedule);
        }
        if (kind, format) == (Kind::Save, Format::Three) {
            rest = rest.get(size_of::<SaveLabel>()..).ok_or(DecodeError::Truncated)?;
        }
        let is_marked = first & MARKED_KIND != 0;
        let version = if is_marked { SchemaHistory::of::<T>().take_schema_version(&mut rest)? } else { 1 };
        Ok((kind, format, Reader::new(rest, BOUNDS.depth).in_version(version)))
    }

    /// Refuses an intact save of format 3 that is of another group.
    pub(super) fn check_group(self, save: &[u8]) -> Result<(), DecodeError> {
        let start = Reader::new(save, BOUNDS.depth).read::<([u8; HEADER], SaveLabel)>();
        let Ok(([first, second, ..], (salt, group))) = start else { return Ok(()) };
        let group = Tag::from_bits(u64::from_be_bytes(group));
        let is_labelled = Kind::of(first) == Some(Kind::Save) && second == Format::Three as u8;
        if is_labelled && group != self.group && frame::content(save, BOUNDS, u32::from_le_bytes(salt)).is_ok() {
            return Err(DecodeError::OtherGroup(group));
        }
        Ok(())
    }
}

impl Pen<'_> {
    /// Writes a record of the driver's own. Those are shallow and hold no sequence, so this cannot fail.
    pub(super) fn put<X: Serialize>(&mut self, record: &X) {
        let _ = self.writer.write(record);
    }

    pub(super) fn put_each<X: Serialize>(&mut self, records: &[X]) {
        for record in records {
            self.put(record);
        }
    }

    pub(super) fn format(&self) -> Format {
        self.format
    }

    pub(super) fn put_header(&mut self, header: &Header) {
        self.put(header);
        if self.format == Format::Three {
            self.put(&header.ticket.map_or(0, NonZero::get));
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
        if let Some(report) = &self.report {
            pen.put(report);
        }
    }

    pub(super) fn read(reader: &mut Reader<'_>, format: Format) -> Result<Self, DecodeError> {
        let (from, incarnation, phase, asks) = reader.read()?;
        let echo = if phase == PhaseCode::Blank { reader.read()? } else { Incarnation::default() };
        let (round, clock, retired) = reader.read()?;
        let view = read_view(reader)?;
        let election = read_election(reader)?;
        let report = if format == Format::Three { Some(reader.read()?) } else { None };
        reader.finish()?;
        if !G::has_member(from) {
            return Err(Invalid::UnknownReplica(from).into());
        }
        if view.cluster == NO_CLUSTER && phase != PhaseCode::Blank {
            return Err(Invalid::Inconsistent.into());
        }
        let retired = Members::from_bits(retired);
        Ok(Self { from, incarnation, phase, asks, echo, round, clock, retired, view, election, report })
    }
}

impl<G: Declared> SnapshotHead<G> {
    pub(super) fn read(reader: &mut Reader<'_>, format: Format) -> Result<Self, DecodeError> {
        let (from, round) = reader.read()?;
        let digest = if format == Format::Three { Some(u64::from_be_bytes(reader.read()?)) } else { None };
        Ok(Self { from, round, digest, view: read_view(reader)? })
    }
}

pub(super) fn read_header(reader: &mut Reader<'_>, format: Format) -> Result<Header, DecodeError> {
    let header = reader.read()?;
    let ticket = if format == Format::Three { NonZero::new(reader.read()?) } else { None };
    Ok(Header { ticket, ..header })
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

#[cfg(all(test, feature = "alloc"))]
mod tests {
    use super::*;
    use crate::schedule::driver::fixtures::{A, Three, sealed};
    use crate::schedule::driver::ledger::Ledger;
    use crate::types::{Counter, LwwRegister, RegisterOp};

    #[test]
    fn only_a_save_of_format_three_is_taken_to_name_its_group() {
        let framing = Framing::new::<Counter, Three>(DocumentId::DEFAULT, Tag::named("plan"));
        for (kind, format) in [(Kind::Save, Format::Two), (Kind::Heartbeat, Format::Three)] {
            let frame = sealed(framing, kind, format, &|pen| {
                pen.put::<SaveLabel>(&(framing.salt.to_le_bytes(), [7; 8]));
                Ok(())
            });
            assert_eq!(framing.check_group(&frame), Ok(()));
        }
    }

    #[test]
    fn a_state_that_would_be_decoded_as_another_is_not_written() {
        #[derive(Clone, Debug, PartialEq, Serialize, serde::Deserialize)]
        struct Lossy {
            kept: u8,
            #[serde(skip)]
            lost: u8,
        }
        crate::value!(Lossy = "lossy");
        type State = LwwRegister<Lossy>;

        let framing = Framing::new::<State, Three>(DocumentId::DEFAULT, Tag::named("plan"));
        for lost in [0, 1] {
            let mut ledger = Ledger::<State, Three>::new(DocumentId::DEFAULT, A);
            let _message = ledger.replica_mut().update(RegisterOp::Write(Lossy { kept: 1, lost })).unwrap();
            let written = framing.seal::<State>(Kind::Save, Format::Two, 1, &mut [0; 1024], &|pen| ledger.write(pen));
            assert_eq!(written.is_ok(), lost == 0);
        }
    }
}
