//! Taking a peer's snapshot, in place.

use super::{Machine, Outcome};
use crate::clock::{Declared, MessageId, VectorClock};
use crate::crdt::parts;
use crate::schedule::driver::frames::{Format, Kind, SnapshotHead as Head};
use crate::schedule::driver::members::Members;
use crate::schedule::driver::membership::PhaseCode;
use crate::schedule::driver::ring::can_supply;
use crate::schedule::driver::transport::PieceHead;
use crate::schedule::driver::voting::StateHash;
use crate::schedule::{DriverError, Wait, WaitReason};
use crate::wire::reader::Reader;
use crate::wire::{DecodeError, Portable};

impl<T: Portable, G: Declared> Machine<T, G> {
    /// Checks a frame, and gives its kind, its format and a reader of its content.
    pub(super) fn open<'a>(&mut self, frame: &'a [u8]) -> Result<(Kind, Format, Reader<'a>), DriverError> {
        match self.framing.open::<T>(frame) {
            // To a newcomer, a frame that needs a later or another version of the data type is its snapshot.
            Err(error @ DriverError::Decode(DecodeError::NewerVersion { .. } | DecodeError::OtherVersion(_))) => {
                Err(self.note_refused_snapshot(error))
            }
            outcome => outcome,
        }
    }

    pub(super) fn take_piece(
        &mut self,
        mut reader: Reader<'_>,
        buffer: &mut [u8],
        transfer: &mut [u8],
    ) -> Result<(), DriverError> {
        let head: PieceHead = reader.read()?;
        if head.to != Some(self.ledger.own()) {
            return Ok(());
        }
        let whole = self.pieces.receive(head, reader.raw(reader.len())?, transfer, &self.timer);
        let Some(frame) = whole.map_err(|error| self.note_refused_snapshot(error))? else { return Ok(()) };
        match self.open(frame)? {
            (Kind::Snapshot, format, reader) => self.take_snapshot(reader, format, buffer),
            _ => Err(DecodeError::OtherKind.into()),
        }
    }

    pub(super) fn take_snapshot(
        &mut self,
        mut reader: Reader<'_>,
        format: Format,
        buffer: &mut [u8],
    ) -> Result<(), DriverError> {
        let head = Head::read(&mut reader, format)?;
        self.check_cluster(head.view.cluster, format)?;
        // Nobody vouches for a snapshot of format 2. Its sender raises its format when it next hears this member.
        if format != self.format {
            return Ok(());
        }
        let theirs: VectorClock<G> = reader.clone().read()?;
        let is_needed = match self.membership.phase() {
            PhaseCode::Joining => true,
            PhaseCode::Running if self.is_working() => {
                can_supply(self.ledger.clock(), &theirs) && !can_supply(&theirs, self.ledger.clock())
            }
            _ => false,
        };
        // A remaining member has saved all that its snapshot holds, and so vouches for it.
        let known = self.ledger.view();
        let is_of_this_view = head.view.is_same(known) && head.view.seats.values() == known.seats.values();
        if !is_needed || !is_of_this_view || !known.remains(head.from) {
            return Ok(());
        }
        let own = self.ledger.own();
        if self.membership.is_running() && theirs.get(own) > self.ledger.written() {
            return Err(self.halt(MessageId::new(own, theirs.get(own))));
        }
        if self.membership.is_running() {
            // A snapshot brings its round with it, so that of a runaway clock must wait like its messages.
            self.note_round_of(head.from, head.round);
            if !self.rounds.is_near(head.round) {
                return Ok(());
            }
        }
        let outcome = if parts::is_watched::<T>() {
            self.replace_watched_ledger(&head, reader, buffer)
        } else {
            self.replace_ledger(&head, reader, buffer)
        };
        outcome.map_err(|error| self.note_refused_snapshot(error))
    }

    fn note_refused_snapshot(&mut self, error: DriverError) -> DriverError {
        if self.membership.phase() == PhaseCode::Joining {
            self.outcome =
                Outcome::Setback(Wait::new::<G>(WaitReason::UnusableSnapshot, Members::only(self.ledger.own())));
        }
        error
    }

    /// The changes are the difference between two states, so there is a copy on the stack.
    #[inline(never)]
    fn replace_watched_ledger(
        &mut self,
        head: &Head<G>,
        reader: Reader<'_>,
        buffer: &mut [u8],
    ) -> Result<(), DriverError> {
        let earlier = self.ledger.replica().state().clone();
        let outcome = self.replace_ledger(head, reader, buffer);
        if !self.ledger.replica().is_poisoned() {
            self.ledger.replica_mut().report_changes_since(earlier);
        }
        outcome
    }

    /// There is no room for two ledgers, so the old one waits in `buffer`, in case the new one proves unusable.
    fn replace_ledger(&mut self, head: &Head<G>, mut reader: Reader<'_>, buffer: &mut [u8]) -> Result<(), DriverError> {
        let len = self.snapshot_frame(buffer)?;
        let merged = self.merge(head, &mut reader);
        let Ok(Some((round, vouched))) = merged else {
            if self.put_back(buffer.get(..len).unwrap_or_default()).is_err() {
                self.ledger.replica_mut().halt();
            }
            return merged.map(drop);
        };

        self.voting.forget_state();
        if let Some(state) = vouched {
            self.voting.vouch(state);
        }
        let is_newcomer = !self.membership.is_running();
        if is_newcomer {
            self.updates.clear();
            self.transport.start_at(self.ledger.written());
        }
        self.rounds.resume_from_snapshot(head.from, round, is_newcomer, &self.timer);
        self.membership.run(self.ledger.roster(), &self.timer);
        self.announce_phase();
        Ok(())
    }

    /// Reads the peer's ledger, and applies to it whatever it lacks. Gives the round to go on in and, in format 3, the
    /// hashes of the state that came. Gives `None` if this member cannot start from it yet.
    fn merge(
        &mut self,
        head: &Head<G>,
        reader: &mut Reader<'_>,
    ) -> Result<Option<(u64, Option<StateHash>)>, DriverError> {
        if !self.membership.is_running() {
            self.ledger.clear_buffers();
        }
        self.ledger.read(&head.view, head.round, self.format, reader)?;
        let vouched = head.digest.map(|_| StateHash::of(&self.ledger));
        if vouched.map(StateHash::digest) != head.digest {
            return Err(DriverError::Unvouched);
        }
        while let Some(entry) = self.ledger.next_after(self.ledger.clock()).cloned() {
            let slots = self.rounds.slots_of(entry.message.author());
            self.ledger.apply(entry, slots).map_err(DriverError::Refused)?;
        }

        let own = self.ledger.own();
        if !self.ledger.can_start(own) {
            return Ok(None);
        }
        let is_new_incarnation = !self.membership.is_running() && self.rounds.number() == 0;
        if !is_new_incarnation {
            return Ok(Some((head.round, vouched)));
        }
        match self.witnesses.first_round(own, head.round, self.ledger.roster()) {
            Ok(round) => Ok(Some((round, vouched))),
            Err(unheard) => {
                self.outcome = Outcome::Setback(Wait::new::<G>(WaitReason::Majority, unheard));
                Ok(None)
            }
        }
    }

    /// Reads this member's own snapshot back.
    fn put_back(&mut self, snapshot: &[u8]) -> Result<(), DriverError> {
        let (_, format, mut reader) = self.framing.open::<T>(snapshot)?;
        let head = Head::read(&mut reader, format)?;
        self.ledger.clear_buffers();
        Ok(self.ledger.read(&head.view, head.round, format, &mut reader)?)
    }
}
