//! A ledger in a snapshot or a save.

use super::{Entry, Header, Ledger};
use crate::clock::{Declared, MessageId, VectorClock};
use crate::crdt::Invalid;
use crate::replica::{History, MatrixClock, Message};
use crate::schedule::driver::frames::{Pen, read_each};
use crate::schedule::driver::membership::View;
use crate::schedule::driver::ring::kept_numbers;
use crate::wire::reader::Reader;
use crate::wire::version::SchemaHistory;
use crate::wire::{DecodeError, EncodeError, Portable};

impl<T: Portable, G: Declared> Ledger<T, G> {
    /// The least version of the data type that can read this ledger.
    pub(crate) fn version_needed(&self) -> u8 {
        let history = SchemaHistory::of::<T>();
        let entries = self.buffers.values().iter().flat_map(|buffer| buffer.iter());
        let of_messages = entries.map(|entry| history.needed(entry.message.effects()));
        of_messages.fold(history.needed(self.replica.state()), u8::max)
    }

    pub(crate) fn write(&self, pen: &mut Pen<'_>) -> Result<(), EncodeError> {
        pen.check_state(self.replica.state())?;
        pen.put_view(self.view());
        pen.put_each(self.clock().dense());
        for count in self.replica.matrix().rows() {
            // A count that shows everything becomes 0, which is short.
            pen.put(&count.wrapping_add(1));
        }
        pen.put_each(self.roster.progress.values());
        for (author, buffer) in self.buffers.iter() {
            for entry in kept_numbers::<G>(self.clock().get(author)).filter_map(|number| buffer.get(number)) {
                pen.put(&entry.header);
                pen.put_message_with_length(&entry.message)?;
            }
        }
        pen.put_values(self.replica.state())
    }

    /// Reads what follows `view` in the ledger of a member in `round`, in place of this one, and checks it. A buffered
    /// message stays if it is later than the one that would take its place. After an error the ledger holds anything.
    pub(crate) fn read(&mut self, view: &View<G>, round: u64, reader: &mut Reader<'_>) -> Result<(), DecodeError> {
        // A value's own code runs while the ledger is half read.
        let paused = self.replica.pause();
        self.roster.view = view.clone();
        let outcome = self.read_parts(round, reader);
        self.replica.unpause(paused);
        outcome
    }

    fn read_parts(&mut self, round: u64, reader: &mut Reader<'_>) -> Result<(), DecodeError> {
        let clock: VectorClock<G> = reader.read()?;
        let mut matrix = MatrixClock::new();
        for count in matrix.rows_mut() {
            *count = reader.read::<u64>()?.wrapping_sub(1);
        }
        read_each(self.roster.progress.values_mut(), reader)?;
        let epoch = self.view().epoch;
        if self.roster.progress.values().iter().any(|progress| progress.round > round || progress.epoch > epoch) {
            return Err(Invalid::Inconsistent.into());
        }
        for (author, buffer) in self.buffers.iter_mut() {
            for number in kept_numbers::<G>(clock.get(author)) {
                let (header, len): (Header, _) = reader.read()?;
                let frame = reader.raw(u32::from_le_bytes(len) as usize)?;
                let message = Message::decode(frame, self.replica.document())?;
                if message.id != MessageId::new(author, number) || clock.first_lacking(&message.past).is_some() {
                    return Err(Invalid::Inconsistent.into());
                }
                if buffer.get(number).is_none_or(|held| held.message.id < message.id) {
                    buffer.set(number, Some(Entry { header, message }));
                }
            }
        }
        self.replica.reload(History::checked_with_waivers(clock, matrix)?, reader)?;
        reader.finish()
    }
}
