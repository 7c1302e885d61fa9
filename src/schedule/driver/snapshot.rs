//! Taking a peer's snapshot, in place.

use super::DriverError;
use super::frames::{read_ledger, read_view};
use super::ledger::{Entry, Window, is_within_window};
use super::machine::{Machine, Phase};
use super::rounds::LEASE;
use super::view::{View, members};
use crate::clock::{Declared, MessageId, ReplicaId, VectorClock};
use crate::schedule::plan::total;
use crate::wire::Portable;
use crate::wire::reader::Reader;

impl<T: Portable, G: Declared> Machine<T, G> {
    /// Replaces the ledger with a peer's, and applies to that whatever it lacks. There is no room for two, so the old
    /// one waits in `buffer`, as a save, in case the new one proves invalid.
    pub(super) fn take_snapshot(&mut self, mut reader: Reader<'_>, buffer: &mut [u8]) -> Result<(), DriverError> {
        let (own, (from, round), mut view): (_, (ReplicaId, u64), _) = (self.own(), reader.read()?, View::<G>::new(0));
        read_view(&mut view, &mut reader)?;
        self.check_run(view.run)?;
        let (known, theirs): (_, VectorClock<G>) = (&self.ledger.view, reader.clone().read()?);
        // A remaining member has saved all that its snapshot holds, and so vouches for it.
        let is_usable = (view.run, view.epoch) == (known.run, known.epoch)
            && members::<G>().all(|member| view.seat(member) == known.seat(member))
            && view.remains(from)
            && match self.phase {
                Phase::Joining => true,
                Phase::Running => self.ledger.reaches(&theirs) && !is_within_window(self.clock(), &theirs),
                _ => false,
            };
        if !is_usable {
            return Ok(());
        }
        if self.phase == Phase::Running && theirs.get(own) > self.clock().get(own) {
            return Err(self.halt(MessageId::new(own, theirs.get(own))));
        }
        let len = self.save(buffer)?;
        let outcome = self.merge(round, &mut reader);
        if outcome != Ok(true) {
            let paused = self.ledger.replica.pause();
            self.resume(buffer.get(..len).unwrap_or_default())?;
            self.ledger.replica.unpause(paused);
            return outcome.map(drop);
        }

        let now = self.now();
        if self.phase == Phase::Joining {
            self.own_ops.clear();
            // Its rounds never go back, so none of its earlier stamps can pass for a later one.
            (self.sent, self.round.probation) = (theirs.get(own), LEASE + 1);
            self.peers.as_mut().iter_mut().for_each(|peer| (peer.heard_at, peer.confirmed) = (now, 0));
        }
        if round > self.round.number {
            (self.round.number, self.round.is_over) = (round, false);
            (self.times.round_start, self.times.next_round) = (now, now.saturating_add(self.timing.period));
            self.times.ahead = self.times.ahead.filter(|(ahead, _)| *ahead > round);
        }
        // It may now hold more than the past of its next slot.
        (self.round.writes, self.is_dirty) = (false, true);
        self.enter(Phase::Running);
        Ok(())
    }

    /// The changes are the difference between two states, so there is a copy on the stack.
    #[inline(never)]
    pub(super) fn take_watched_snapshot(&mut self, reader: Reader<'_>, buffer: &mut [u8]) -> Result<(), DriverError> {
        let earlier = self.ledger.replica.state().clone();
        let outcome = self.take_snapshot(reader, buffer);
        if !self.ledger.replica.is_poisoned() {
            self.ledger.replica.report_changes_since(earlier);
        }
        outcome
    }

    /// Returns false if the snapshot is from before any stamp of this member's admission.
    fn merge(&mut self, round: u64, reader: &mut Reader<'_>) -> Result<bool, DriverError> {
        let own = self.own();
        if self.phase == Phase::Joining {
            self.ledger.windows.as_mut().iter_mut().for_each(Window::clear);
        }
        // A value's own code runs while the ledger is half read.
        let paused = self.ledger.replica.pause();
        let read = read_ledger(&mut self.ledger, round, reader);
        self.ledger.replica.unpause(paused);
        read?;
        reader.finish()?;
        while let Some(Entry { heading, message }) = self.ledger.next_after(self.clock()) {
            let entry = Entry { heading: *heading, message: message.clone() };
            self.ledger
                .apply(&entry, total(self.plan, entry.message.author().index()))
                .map_err(DriverError::Refused)?;
        }
        Ok(self.ledger.can_start(own))
    }
}
