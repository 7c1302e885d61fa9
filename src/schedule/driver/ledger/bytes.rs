//! A ledger in a snapshot or a save.

use super::{Entry, Ledger};
use crate::clock::{Declared, MessageId, VectorClock};
use crate::crdt::Invalid;
use crate::replica::{History, MatrixClock, Message, Replica};
use crate::schedule::driver::frames::{Format, Pen, read_each, read_header};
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
            let entries = kept_numbers::<G>(self.clock().get(author)).filter_map(|number| buffer.get(number));
            if pen.format() == Format::Three {
                // After a cold start, there are none from before it.
                pen.put(&(entries.clone().count() as u64));
            }
            for entry in entries {
                pen.put_header(&entry.header);
                pen.put_message_with_length(&entry.message)?;
            }
        }
        pen.put_values(self.replica.state())
    }

    /// Reads what follows `view` in the ledger of a member in `round`, in place of this one, and checks it. A buffered
    /// message stays if it is later than the one that would take its place. After an error the ledger holds anything.
    pub(crate) fn read(
        &mut self,
        view: &View<G>,
        round: u64,
        format: Format,
        reader: &mut Reader<'_>,
    ) -> Result<(), DecodeError> {
        // A value's own code runs while the ledger is half read.
        let paused = self.replica.pause();
        self.roster.view = view.clone();
        let outcome = self.read_parts(round, format, reader);
        self.replica.unpause(paused);
        outcome
    }

    /// Reads the state of a checkpoint, in place, into a ledger that is empty. After an error the ledger is still empty.
    pub(crate) fn read_state(&mut self, clock: VectorClock<G>, reader: &mut Reader<'_>) -> Result<(), DecodeError> {
        self.replica.reload(History::checked_with_waivers(clock, MatrixClock::new())?, reader)?;
        reader.finish().inspect_err(|_| self.replica.clear())
    }

    /// Takes a state that was built from a checkpoint, into a ledger that is empty.
    pub(crate) fn set_state(&mut self, clock: VectorClock<G>, state: T) -> Result<(), DecodeError> {
        self.restore(History::checked_with_waivers(clock, MatrixClock::new())?, state)
    }

    /// Puts another state under the same history, as an upset would. Returns whether that state is valid.
    #[cfg(feature = "std")]
    pub(crate) fn replace_state(&mut self, state: T) -> bool {
        let history = History::checked_with_waivers(self.clock().clone(), self.replica.matrix().clone());
        history.is_ok_and(|history| self.restore(history, state).is_ok())
    }

    fn restore(&mut self, history: History<G>, state: T) -> Result<(), DecodeError> {
        self.replica = Replica::restore(self.replica.document(), self.own(), history, state)?;
        Ok(())
    }

    fn read_parts(&mut self, round: u64, format: Format, reader: &mut Reader<'_>) -> Result<(), DecodeError> {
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
            let mut numbers = kept_numbers::<G>(clock.get(author));
            if format == Format::Three {
                let first = numbers.end.checked_sub(reader.read()?).filter(|first| *first >= numbers.start);
                numbers.start = first.ok_or(Invalid::Inconsistent)?;
            }
            for number in numbers {
                let header = read_header(reader, format)?;
                let len = u32::from_le_bytes(reader.read()?);
                let frame = reader.raw(len as usize)?;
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
