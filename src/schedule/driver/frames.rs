//! The bytes of a driver's frames and of its save. `src/manual/wire.md` specifies them.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::DriverError;
use super::election::Election;
use super::ledger::{Entry, Heading, Ledger, Window};
use super::machine::{Machine, Operations, Phase};
use super::view::{LifeId, View, members};
use crate::clock::{Declared, Kind as _, Limits, MessageId, ReplicaId, Shape, VectorClock};
use crate::crdt::size::{ID, NUMBER, SMALL, bounded, clock, sequence, sum};
use crate::crdt::{Crdt, Invalid};
use crate::replica::{History, MatrixClock, Message};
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

/// The first byte. They follow those of the envelopes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Message = 7,
    Status = 8,
    Snapshot = 9,
    Save = 10,
}

/// What a member has saved, and what it wants.
pub(super) struct Status<G: Declared> {
    pub(super) from: ReplicaId,
    pub(super) life: LifeId,
    pub(super) phase: Phase,
    pub(super) asks: bool,
    /// Only from a blank member.
    pub(super) echo: LifeId,
    pub(super) round: u64,
    pub(super) clock: VectorClock<G>,
    /// A bit for each member whose exclusion is final.
    pub(super) retired: u16,
    pub(super) view: View<G>,
    pub(super) election: Election<G>,
}

/// Content that is being written. Its length goes on counting past the end of the buffer.
pub(super) struct Pen<'b>(Writer<Fill<'b>>, Bounds);

impl Pen<'_> {
    fn rest(&mut self) -> &mut [u8] {
        let Fill { buffer, len } = &mut self.0.output;
        buffer.get_mut(*len..).unwrap_or_default()
    }

    fn advance(&mut self, len: usize) {
        self.0.output.len = self.0.output.len.saturating_add(len);
    }

    /// Writes a record of the driver's own. They are shallow and hold no sequence, so this cannot fail.
    fn put(&mut self, record: &impl Serialize) {
        let _ = self.0.write(record);
    }

    fn put_each<X: Serialize>(&mut self, records: &[X]) {
        records.iter().for_each(|record| self.put(record));
    }

    /// Writes what holds the user's values.
    fn put_values(&mut self, values: &impl Serialize) -> Result<(), EncodeError> {
        Ok(frame::fill(values, self.1, self.rest()).map(|len| self.advance(len))?)
    }

    fn put_view<G: Declared>(&mut self, view: &View<G>) {
        self.put(&(view.run, view.epoch));
        self.put_each(view.seats.as_ref());
    }

    /// Returns the length of its frame.
    fn put_message<T: Portable, G: Declared>(&mut self, message: &Message<T, G>) -> Result<usize, EncodeError> {
        let len = match message.encode_into(self.rest()) {
            Ok(frame) => frame.len(),
            Err(EncodeError::BufferTooSmall { needed }) => needed,
            Err(error) => return Err(error),
        };
        self.advance(len);
        Ok(len)
    }

    fn put_ledger<T: Portable, G: Declared>(&mut self, ledger: &Ledger<T, G>) -> Result<(), EncodeError> {
        let replica = &ledger.replica;
        Scratch::Buffer(self.rest()).check_state(replica.state())?;
        self.put_view(&ledger.view);
        self.put_each(replica.clock().dense());
        // A count that shows everything becomes 0.
        replica.matrix().rows().iter().for_each(|count| self.put(&count.wrapping_add(1)));
        self.put_each(ledger.tallies.as_ref());
        for (author, window) in members::<G>().zip(ledger.windows.as_ref()) {
            for entry in Window::<G, ()>::numbers(replica.clock().get(author)).filter_map(|number| window.get(number)) {
                self.put(&entry.heading);
                let start = self.0.output.len;
                self.advance(4);
                let len = self.put_message(&entry.message)? as u32;
                if let Some(place) = self.0.output.buffer.get_mut(start..).and_then(<[u8]>::first_chunk_mut) {
                    *place = len.to_le_bytes();
                }
            }
        }
        self.put_values(replica.state())
    }
}

impl<G: Declared> Status<G> {
    pub(super) fn read(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        let (from, life, phase, asks) = reader.read()?;
        let echo = if phase == Phase::Blank { reader.read()? } else { LifeId::default() };
        let (round, clock, retired) = reader.read()?;
        let (view, election) = (View::new(0), Election::new());
        let mut status = Self { from, life, phase, asks, echo, round, clock, retired, view, election };
        read_view(&mut status.view, reader)?;
        read_each(status.election.0.as_mut(), reader)?;
        reader.finish()?;
        match G::has_member(from) {
            true if status.view.run == 0 && phase != Phase::Blank => Err(Invalid::Inconsistent.into()),
            true => Ok(status),
            false => Err(Invalid::UnknownReplica(from).into()),
        }
    }
}

impl<T: Portable, G: Declared> Machine<T, G> {
    pub(super) fn message_frame(&self, entry: &Entry<T, G>, buffer: &mut [u8]) -> Result<usize, EncodeError> {
        self.seal(Kind::Message, 1, buffer, &|pen| {
            pen.put(&(self.ledger.view.run, entry.heading));
            pen.put_message(&entry.message).map(drop)
        })
    }

    pub(super) fn status_frame(&self, asks: bool, buffer: &mut [u8]) -> Result<usize, EncodeError> {
        let retired =
            self.ledger.tallies.as_ref().iter().rev().fold(0_u16, |bits, one| bits << 1 | u16::from(one.is_retired));
        self.seal(Kind::Status, 1, buffer, &|pen| {
            pen.put(&(self.own(), self.life, self.phase, asks));
            if self.phase == Phase::Blank {
                pen.put(&self.echo);
            }
            pen.put(&(self.round.number, self.clock(), retired));
            pen.put_view(&self.ledger.view);
            pen.put_each(self.election.0.as_ref());
            Ok(())
        })
    }

    pub(super) fn snapshot_frame(&self, buffer: &mut [u8]) -> Result<usize, EncodeError> {
        self.seal(Kind::Snapshot, self.version_needed(), buffer, &|pen| {
            pen.put(&(self.own(), self.round.number));
            pen.put_ledger(&self.ledger)
        })
    }

    pub(super) fn save(&self, buffer: &mut [u8]) -> Result<usize, EncodeError> {
        self.seal(Kind::Save, self.version_needed(), buffer, &|pen| {
            pen.put(&(self.own(), self.life, self.phase, self.round));
            pen.put_each(self.election.0.as_ref());
            self.own_ops.0.as_ref().iter().try_for_each(|ops| pen.put_values(&ops.as_deref().unwrap_or_default()))?;
            pen.put_ledger(&self.ledger)
        })
    }

    /// Replaces all that is saved. On an error, it holds anything.
    pub(super) fn resume(&mut self, save: &[u8]) -> Result<(), DriverError> {
        let (Kind::Save, mut reader) = self.open(save)? else { return Err(DecodeError::OtherKind.into()) };
        let own: ReplicaId;
        (own, self.life, self.phase, self.round) = reader.read()?;
        if own != self.own() {
            return Err(DriverError::OtherMember(own));
        }
        read_each(self.election.0.as_mut(), &mut reader)?;
        for place in self.own_ops.0.as_mut() {
            let (mut ops, count): (Operations<T, G>, usize) = (Default::default(), reader.read()?);
            if count > <G::Buffers as Limits>::OPERATIONS {
                return Err(DecodeError::Malformed.into());
            }
            (0..count)
                .try_for_each(|_| reader.read().map(|op| <G::Buffers as Limits>::push_operation(&mut ops, op)))?;
            *place = (count > 0).then_some(ops);
        }
        self.ledger.windows.as_mut().iter_mut().for_each(Window::clear);
        read_view(&mut self.ledger.view, &mut reader)?;
        read_ledger(&mut self.ledger, self.round.number, &mut reader)?;
        reader.finish()?;
        Ok(())
    }

    pub(super) fn open<'a>(&self, frame: &'a [u8]) -> Result<(Kind, Reader<'a>), DriverError> {
        let content = frame::content(frame, BOUNDS, salt::<T, G>(self.ledger.replica.document()))?;
        let (&[first, version, a, b, c, d], mut rest) = content.split_first_chunk().ok_or(DecodeError::Truncated)?;
        let kinds = [Kind::Message, Kind::Status, Kind::Snapshot, Kind::Save];
        let kind = kinds.into_iter().find(|kind| *kind as u8 == first & !MARKED_KIND).ok_or(DecodeError::OtherKind)?;
        if version != VERSION {
            return Err(DecodeError::Version(version).into());
        } else if u32::from_be_bytes([a, b, c, d]) != self.tie {
            return Err(DriverError::OtherSchedule);
        }
        let version =
            if first & MARKED_KIND == 0 { 1 } else { SchemaHistory::of::<T>().take_schema_version(&mut rest)? };
        Ok((kind, Reader::new(rest, BOUNDS.depth).in_version(version)))
    }

    /// The least version of the data type that can read a save.
    #[inline]
    fn version_needed(&self) -> u8 {
        if const { T::VERSIONS.latest() == 1 } {
            return 1;
        }
        let (schema_history, ledger) = (SchemaHistory::of::<T>(), &self.ledger);
        let entries = ledger.windows.as_ref().iter().flat_map(|window| window.0.as_ref()).flatten();
        let of_messages = entries.map(|entry| schema_history.needed(entry.message.effects()));
        let of_ops = self.own_ops.0.as_ref().iter().flatten().map(|ops| schema_history.needed(&**ops));
        of_messages.chain(of_ops).fold(schema_history.needed(ledger.replica.state()), u8::max)
    }

    /// Returns the frame's length.
    fn seal(
        &self,
        kind: Kind,
        version: u8,
        buffer: &mut [u8],
        write: &dyn Fn(&mut Pen<'_>) -> Result<(), EncodeError>,
    ) -> Result<usize, EncodeError> {
        if self.ledger.replica.is_poisoned() {
            return Err(EncodeError::Poisoned);
        }
        let mut pen =
            Pen(Writer::new(Fill { buffer, len: 0 }, BOUNDS.depth, BOUNDS.len), BOUNDS.with_schema_version(version, 0));
        let mark = SchemaHistory::of::<T>().schema_version(version).filter(|_| const { T::VERSIONS.latest() > 1 });
        pen.put(&(kind as u8 | mark.map_or(0, |_| MARKED_KIND), VERSION, self.tie.to_be_bytes()));
        mark.iter().for_each(|mark| pen.put(mark));
        write(&mut pen)?;
        let needed = pen.0.output.len.saturating_add(CHECKSUM);
        let frame = buffer.get_mut(..needed).ok_or(EncodeError::BufferTooSmall { needed })?;
        if let Some((content, sum)) = frame.split_last_chunk_mut() {
            *sum = (frame::checksum(content) ^ salt::<T, G>(self.ledger.replica.document())).to_le_bytes();
        }
        Ok(needed)
    }
}

/// Reads what follows the view into the ledger of a member in this round, and checks it. A message in the windows stays
/// if it is later than the one that would take its place.
pub(super) fn read_ledger<T: Portable, G: Declared>(
    Ledger { replica, view, tallies, windows }: &mut Ledger<T, G>,
    round: u64,
    reader: &mut Reader<'_>,
) -> Result<(), DecodeError> {
    let clock: VectorClock<G> = reader.read()?;
    let mut matrix = MatrixClock::new();
    for count in matrix.rows_mut() {
        *count = reader.read::<u64>()?.wrapping_sub(1);
    }
    read_each(tallies.as_mut(), reader)?;
    let mut is_sound = tallies.as_ref().iter().all(|tally| tally.round <= round && tally.epoch <= view.epoch);
    for (author, window) in members::<G>().zip(windows.as_mut()) {
        for number in Window::<G, ()>::numbers(clock.get(author)) {
            let (heading, len): (Heading, _) = reader.read()?;
            let message = Message::decode(reader.raw(u32::from_le_bytes(len) as usize)?, replica.document())?;
            is_sound &= message.id == MessageId::new(author, number) && clock.first_lacking(&message.past).is_none();
            if window.get(number).is_none_or(|held| held.message.id < message.id) {
                window.set(number, Some(Entry { heading, message }));
            }
        }
    }
    replica.reload(History::checked_with_waivers(clock, matrix)?, reader)?;
    if is_sound { Ok(()) } else { Err(Invalid::Inconsistent.into()) }
}

pub(super) fn read_view<G: Declared>(view: &mut View<G>, reader: &mut Reader<'_>) -> Result<(), DecodeError> {
    (view.run, view.epoch) = reader.read()?;
    read_each(view.seats.as_mut(), reader)?;
    if view.is_sound() { Ok(()) } else { Err(Invalid::Inconsistent.into()) }
}

fn read_each<X: DeserializeOwned>(values: &mut [X], reader: &mut Reader<'_>) -> Result<(), DecodeError> {
    values.iter_mut().try_for_each(|value| reader.read().map(|read| *value = read))
}

/// The most bytes in a save. Every frame is shorter.
pub(super) const fn max_save<T: Crdt, G: Declared>() -> usize {
    const EPOCH: usize = 5;
    const LIFE: usize = size_of::<LifeId>();
    let (members, window) = (<G::Members as Shape>::LEN, <G::Buffers as Limits>::WINDOW);
    let (seat, vote, tally) = (LIFE + 2 * EPOCH, 2 * EPOCH + 3 * SMALL + LIFE, 2 * NUMBER + 2 * EPOCH + 3 + 2 * SMALL);
    let entry = sum(&[NUMBER + EPOCH + 4 + SMALL, size_of::<u32>(), Message::<T, G>::MAX_FRAME]);
    let own_ops = sequence(<G::Buffers as Limits>::OPERATIONS, &[T::MAX_BYTES.op]);
    let each = sum(&[seat + vote + tally + NUMBER + clock::<G>(), entry.saturating_mul(window)]);
    let rest = 6 + SMALL + 2 * LIFE + ID + NUMBER + 3 * SMALL + 2 * EPOCH + CHECKSUM;
    bounded(&[
        rest,
        schema_version_len(&T::VERSIONS),
        each.saturating_mul(members),
        own_ops.saturating_mul(window),
        T::MAX_BYTES.state,
    ])
}

#[cfg(test)]
mod tests {
    use super::super::machine::Round;
    use super::super::view::{Change, Seat};
    use super::*;
    use crate::types::Counter;

    crate::group!(Three { A, B, C }, kept = 4, operations = 2);

    fn len(record: impl Serialize) -> usize {
        postcard::experimental::serialized_size(&record).unwrap()
    }

    #[test]
    fn the_bound_of_a_save_is_the_length_of_its_widest_records() {
        let (life, number, epoch) = (LifeId::default(), u64::MAX, u32::MAX);
        let round = Round { number, is_over: true, writes: true, probation: u8::MAX };
        // A status has a second life, its echo.
        let own = len((ReplicaId::at(2), [life; 2], Phase::Excluded { counted: number }, round));
        let vote = len((epoch, Some((epoch, Change::Admit(2, life)))));
        let tally = len((number, epoch, u8::MAX, u16::MAX, (number, epoch), true));
        let heading = Heading { round: number, epoch, slot: Some(u16::MAX), version: u8::MAX };
        let entry = len((heading, [0_u8; 4])) + Message::<Counter, Three>::MAX_FRAME;
        let member = vote + len((Seat { life, joined: epoch, excluded: epoch }, number, [number; 3])) + tally;
        let operations = 4 * (1 + 2 * Counter::MAX_BYTES.op);
        let content = own + operations + len((epoch, epoch)) + 3 * (member + 4 * entry) + Counter::MAX_BYTES.state;
        assert_eq!(max_save::<Counter, Three>(), 6 + content + CHECKSUM);
    }
}
