//! What a member does as time passes: its rounds, its own messages, and its asks.

use super::{Machine, Outcome};
use crate::clock::{Declared, Limits};
use crate::crdt::{Crdt, UpdateError, ValueCheck, ValueError, parts};
use crate::replica::{Message, Request};
use crate::schedule::DriverError;
use crate::schedule::driver::ledger::{Entry, Header};
use crate::schedule::driver::members::Members;
use crate::schedule::driver::membership::PhaseCode;
use crate::schedule::driver::rounds::Move;
use crate::schedule::driver::timer::{Ticks, earlier};
use crate::schedule::driver::updates::Operations;
use crate::schedule::plan::Plan;
use crate::wire::Portable;
use crate::wire::frame::{self, Bounds};
use crate::wire::read_back::{Scratch, as_decoded};

/// Growable types drop their stable tombstones once in so many rounds.
const COMPACT_EVERY: u64 = 16;

/// Calls the handler of a slot, given by its place in the schedule.
type Handler<'a, T, G> = &'a mut dyn FnMut(&mut Machine<T, G>, usize, &mut [u8]);

impl<T: Portable, G: Declared> Machine<T, G> {
    /// Does all that is due, but stops at the end of a round. Returns whether it did stop there.
    #[inline(never)]
    pub(crate) fn step(
        &mut self,
        now: u64,
        buffer: &mut [u8],
        handler: Handler<'_, T, G>,
    ) -> Result<bool, DriverError> {
        self.set_time(now)?;
        self.follow_policy();
        self.bootstrap();
        self.elect();
        let has_ended = self.membership.is_running() && self.run_round(buffer, handler)?;
        if self.next_ask().is_some_and(|time| time <= self.timer.now()) {
            self.transport.ask(&self.timer);
        }
        self.transport.release(&self.timer);
        if self.ledger.replica().is_poisoned() { Err(DriverError::Poisoned) } else { Ok(has_ended) }
    }

    /// Makes each move of the rounds that is due, and returns whether the last ended a round.
    fn run_round(&mut self, buffer: &mut [u8], handler: Handler<'_, T, G>) -> Result<bool, DriverError> {
        loop {
            self.keep_pace();
            // An early message that proves invalid is dropped. It is refused by name when it is sent again.
            let _ = self.apply_early();
            let (next, time) = self.rounds.next_move(self.has_room(), self.ledger.roster(), &self.timer);
            if time > self.timer.now() {
                return Ok(false);
            }
            self.is_dirty = true;
            match next {
                Move::Start => self.start_round(),
                Move::Write(place, slot) => self.fill_slot(place, slot, buffer, handler)?,
                Move::GiveUp => self.rounds.give_up(),
                Move::End => return self.end_round(buffer).map(|()| true),
            }
        }
    }

    fn start_round(&mut self) {
        self.rounds.start(self.ledger.roster(), &self.timer);
        if self.is_in_touch() {
            self.transport.note_progress();
        }
    }

    /// Fills a slot with an update that was handed back, or else with the handler's, or else with an empty message.
    fn fill_slot(
        &mut self,
        place: usize,
        slot: &Plan,
        buffer: &mut [u8],
        handler: Handler<'_, T, G>,
    ) -> Result<(), DriverError> {
        self.rounds.note_progress(&self.timer);
        while let Some(ops) = self.updates.next_to_redo() {
            match self.write(Some(slot), &ops, buffer) {
                Ok(()) => return Ok(()),
                Err(_) => self.updates.count_lost(1),
            }
        }
        handler(self, place, buffer);
        if !self.rounds.holds(slot, self.ledger.roster()) {
            self.write(Some(slot), &[], buffer).map_err(DriverError::Update)?;
        }
        Ok(())
    }

    fn end_round(&mut self, buffer: &mut [u8]) -> Result<(), DriverError> {
        // A member that has filled no slot still writes, since its stamp lets the others free space and keep their lease.
        let has_room = self.has_room();
        if has_room && !self.has_written_in_round() {
            self.write(None, &[], buffer).map_err(DriverError::Update)?;
        }
        if cfg!(feature = "alloc") && self.rounds.number().is_multiple_of(COMPACT_EVERY) {
            self.ledger.replica_mut().compact();
        }

        let roster = self.ledger.roster();
        let was_stalled = !self.has_written_in_round();
        let workers = if was_stalled {
            // Two members that a third has stalled must not blame each other.
            let blameless = self.membership.heard_running(&self.timer) - self.transport.blockers(&self.ledger);
            self.rounds.in_lease(roster) | blameless
        } else if roster.holders().is_quorum::<G>() {
            self.rounds.workers(roster)
        } else {
            // Until a quorum has started, a newcomer stays on probation and can only keep up.
            self.rounds.in_lease(roster)
        };
        let length = self.rounds.end(roster, &self.timer);
        self.membership.book_round(workers, length, roster.view(), &self.timer);
        self.transport.note_workers(workers);
        self.outcome = self.why_partial().map_or(Outcome::Whole, Outcome::Setback);
        Ok(())
    }

    /// Writes a message of these operations, as the others will decode them. The caller has checked that there is room.
    pub(crate) fn write(&mut self, slot: Option<&Plan>, ops: &[T::Op], buffer: &mut [u8]) -> Result<(), UpdateError> {
        let limit = <G::Buffers as Limits>::OPERATIONS;
        if ops.len() > limit {
            return Err(UpdateError::TooManyOperations { limit });
        }
        let mut decoded = Operations::<T, G>::default();
        for op in ops {
            let op = if parts::is_built_in::<T>() { op.clone() } else { as_decoded(op, buffer)? };
            <G::Buffers as Limits>::push_operation(&mut decoded, op);
        }

        let replica = self.ledger.replica_mut();
        let past = replica.clock().clone();
        let request = match &*decoded {
            [] => Request::Skip,
            // A group whose messages hold one operation then has no code for several.
            [_, _, ..] if limit > 1 => {
                for preview in replica.previews(&decoded)? {
                    check_effects::<T>(&[preview], buffer)?;
                }
                Request::Many(&decoded)
            }
            [op, ..] => Request::One(op.clone()),
        };
        let (body, ()) =
            replica.write_if(request, |message| Ok(check_effects::<T>(message.body.effects(), buffer)?))?;
        let message = Message::new(replica.document(), replica.id(), past, body);

        let header = Header {
            round: self.rounds.number(),
            epoch: self.ledger.view().epoch,
            slot: slot.map(|slot| slot.ordinal() as u16),
            version: const { T::VERSIONS.latest() },
        };
        self.updates.record(message.id.number(), decoded);
        self.ledger.record(Entry { header, message });
        self.is_dirty = true;
        Ok(())
    }
}

impl<T: Crdt, G: Declared> Machine<T, G> {
    pub(crate) fn wake_at(&self) -> u64 {
        if !self.timer.has_started() {
            return 0;
        }
        let roster = self.ledger.roster();
        let mut due = earlier(self.next_ask(), self.transport.wake_at(&self.timer));
        if self.membership.is_running() {
            due = earlier(due, self.rounds.wake_at(self.has_room(), roster, &self.timer));
        }
        if self.membership.proposal(roster, &self.timer).is_some() {
            due = earlier(due, Some(self.membership.next_ballot(&self.timer)));
        }
        due.map_or(u64::MAX, |due| self.timer.reading_at(due))
    }

    pub(super) fn has_room(&self) -> bool {
        self.transport.blockers(&self.ledger).is_empty()
    }

    pub(super) fn is_in_touch(&self) -> bool {
        self.membership.in_touch(self.ledger.view(), &self.timer).is_quorum::<G>()
    }

    pub(super) fn keep_pace(&mut self) {
        let failing = Members::all::<G>() - self.membership.working(self.ledger.view(), &self.timer);
        self.rounds.keep_pace(failing, self.membership.heard_running(&self.timer), &self.timer);
    }

    fn has_written_in_round(&self) -> bool {
        self.ledger.roster().progress().of(self.ledger.own()).round >= self.rounds.number()
    }

    /// When to send a heartbeat that asks for help, if nothing arrives before.
    fn next_ask(&self) -> Option<Ticks> {
        let since = match self.membership.phase() {
            PhaseCode::Excluded { .. } | PhaseCode::Replaced => return None,
            PhaseCode::Running if !self.is_troubled() => {
                let dead = self.silent() & self.membership.unheard(&self.timer);
                let peers = self.ledger.view().remaining().without(self.ledger.own()) - dead;
                self.rounds.waits_since(peers, self.ledger.roster())? + self.timer.retry_interval()
            }
            _ => Ticks::ZERO,
        };
        Some(since.max(self.transport.next_ask(&self.timer)))
    }

    /// Whether a running member needs something that will not come by itself.
    fn is_troubled(&self) -> bool {
        let roster = self.ledger.roster();
        let has_gap = |entry: &Entry<T, G>| self.rounds.is_in_turn(entry.message.author(), &entry.header, roster);
        let could_not_write = self.rounds.current().is_over && !self.has_written_in_round();
        self.transport.is_behind()
            || self.transport.early().any(has_gap)
            || !roster.retiring().is_empty()
            || self.membership.proposal(roster, &self.timer).is_some()
            || self.membership.has_accusation(roster.view())
            || self.rounds.next_slot(roster).is_some() && !self.has_room()
            || could_not_write
            || !self.is_in_touch()
    }
}

/// Checks that the others would decode these effects as they are.
fn check_effects<T: Portable>(effects: &[T::Effect], buffer: &mut [u8]) -> Result<(), ValueError> {
    if parts::is_built_in::<T>() {
        return Ok(());
    }
    for effect in effects {
        if frame::fill(effect, Bounds::VALUE, &mut [])? > buffer.len() {
            return Err(ValueError::TooLarge);
        }
        Scratch::Buffer(buffer).check(effect)?;
    }
    Ok(())
}
