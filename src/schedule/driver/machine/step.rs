//! What a member does as time passes: its rounds, its own messages, and its asks.

use super::{Machine, Outcome};
use crate::clock::{Declared, Limits};
use crate::crdt::{Crdt, UpdateError, ValueCheck, ValueError, parts};
use crate::replica::{Message, Replica, Request};
use crate::schedule::DriverError;
use crate::schedule::driver::ledger::{Entry, Header};
use crate::schedule::driver::members::Members;
use crate::schedule::driver::membership::PhaseCode;
use crate::schedule::driver::ordered_turn::Place;
use crate::schedule::driver::requests::Requested;
use crate::schedule::driver::rounds::Move;
use crate::schedule::driver::timer::{Ticks, earlier};
use crate::schedule::driver::updates::Operations;
use crate::schedule::plan::Plan;
use crate::wire::Portable;
use crate::wire::frame::{self, Bounds};
use crate::wire::read_back::{Scratch, as_decoded};

/// Calls the handler of a slot, given by its place in the schedule.
type Handler<'a, T, G> = &'a mut dyn FnMut(&mut Machine<T, G>, usize, &mut [u8]);

impl<T: Portable, G: Declared> Machine<T, G> {
    /// Does all that is due, but stops at the end of a round, and at an agreement. Returns whether a round ended.
    #[inline(never)]
    pub(crate) fn step(
        &mut self,
        now: u64,
        buffer: &mut [u8],
        handler: Handler<'_, T, G>,
    ) -> Result<bool, DriverError> {
        self.agreement = None;
        self.set_time(now)?;
        self.follow_policy();
        self.bootstrap();
        self.elect();
        let has_ended = self.is_working() && self.run_round(buffer, handler)?;
        if self.voting.overruled().is_some() {
            self.elect();
        }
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
            if self.voting.is_open() {
                self.count_votes();
                if self.voting.is_open() || self.agreement.is_some() || !self.is_working() {
                    return Ok(false);
                }
                continue;
            }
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
            match self.write(Some(slot), &ops, None, Place::Anywhere, buffer) {
                Ok(()) => return Ok(()),
                Err(_) => self.updates.count_lost(1),
            }
        }
        handler(self, place, buffer);
        if !self.rounds.holds(slot, self.ledger.roster()) {
            self.write(Some(slot), &[], None, Place::Anywhere, buffer).map_err(DriverError::Update)?;
        }
        Ok(())
    }

    fn end_round(&mut self, buffer: &mut [u8]) -> Result<(), DriverError> {
        // A member that has filled no slot still writes, since its stamp lets the others free space and keep their lease.
        let has_room = self.has_room();
        if has_room && !self.has_written_in_round() {
            self.write(None, &[], None, Place::Anywhere, buffer).map_err(DriverError::Update)?;
        }
        self.ledger.compact_in(self.rounds.number());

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
        if self.is_voting() {
            self.open_poll(workers);
            self.count_votes();
        }
        Ok(())
    }

    /// Writes a message of these operations and then the `granted` one, as the others will decode them. The caller has
    /// checked that there is room.
    pub(crate) fn write(
        &mut self,
        slot: Option<&Plan>,
        ops: &[T::Op],
        granted: Option<&Requested<T>>,
        place: Place,
        buffer: &mut [u8],
    ) -> Result<(), UpdateError> {
        let limit = <G::Buffers as Limits>::OPERATIONS;
        if ops.len().saturating_add(granted.iter().len()) > limit {
            return Err(UpdateError::TooManyOperations { limit });
        }
        let mut decoded = Operations::<T, G>::default();
        for op in ops.iter().chain(granted.map(|requested| &requested.op)) {
            let op = if parts::is_built_in::<T>() { op.clone() } else { as_decoded(op, buffer)? };
            <G::Buffers as Limits>::push_operation(&mut decoded, op);
        }

        let replica = self.ledger.replica_mut();
        let past = replica.clock().clone();
        let request = match &*decoded {
            [] => Request::Skip,
            ops if place == Place::InOrder => {
                check_previews(replica, ops, buffer)?;
                Request::InOrder(ops)
            }
            // A group whose messages hold one operation then has no code for several.
            [_, _, ..] if limit > 1 => {
                check_previews(replica, &decoded, buffer)?;
                Request::Many(&decoded)
            }
            [op, ..] => Request::One(op.clone()),
        };
        // Only a type that has an allocator can hold itself.
        #[cfg(feature = "alloc")]
        crate::wire::nesting::TriedPaths::default().check_own(replica, &request, None)?;
        let (body, ()) =
            replica.write_if(request, None, |message| Ok(check_effects::<T>(message.body.effects(), buffer)?))?;
        let message = Message::new(replica.document(), replica.id(), past, body);

        let header = Header {
            round: self.rounds.number(),
            epoch: self.ledger.view().epoch,
            slot: slot.map(|slot| slot.ordinal() as u16),
            version: const { T::VERSIONS.latest() },
            ticket: granted.map(|requested| requested.terms.ticket()),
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
        if self.voting.is_open() {
            let deadlines = self.rounds.vote_deadlines(&self.timer);
            due = earlier(due, self.voting.closes_at(deadlines, &self.timer));
        } else if self.is_working() {
            due = earlier(due, self.rounds.wake_at(self.has_room(), roster, &self.timer));
            if self.has_message_to_apply() {
                due = Some(Ticks::ZERO);
            }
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
        if self.voting.is_open() {
            self.rounds.note_poll(&self.timer);
        }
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
                let for_slots = self.rounds.waits_since(peers, self.ledger.roster());
                let for_votes = self.voting.asks_at(&self.timer);
                earlier(for_slots.map(|since| since + self.timer.retry_interval()), for_votes)?
            }
            _ => Ticks::ZERO,
        };
        Some(since.max(self.transport.next_ask(&self.timer)).max(self.pieces.expected_until(&self.timer)))
    }

    /// Whether a running member needs something that will not come by itself.
    fn is_troubled(&self) -> bool {
        let roster = self.ledger.roster();
        let has_gap = |entry: &Entry<T, G>| self.rounds.is_in_turn(entry.message.author(), &entry.header, roster);
        let could_not_write = self.rounds.current().is_over && !self.has_written_in_round();
        self.transport.is_behind()
            || !self.voting.is_open() && self.transport.find_early(&has_gap).is_some() && !self.has_message_to_apply()
            || !roster.retiring().is_empty()
            || self.membership.proposal(roster, &self.timer).is_some()
            || self.membership.has_accusation(roster.view())
            || self.rounds.next_slot(roster).is_some() && !self.has_room()
            || could_not_write
            || !self.is_in_touch()
    }
}

/// Checks the effect that each operation would have by itself, since a message of several cannot be refused once it is made.
fn check_previews<T: Portable, G: Declared>(
    replica: &Replica<T, G>,
    ops: &[T::Op],
    buffer: &mut [u8],
) -> Result<(), UpdateError> {
    for preview in replica.previews(ops)? {
        check_effects::<T>(&[preview], buffer)?;
    }
    Ok(())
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
