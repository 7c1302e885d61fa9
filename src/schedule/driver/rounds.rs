//! The driver's rounds: when a slot is written, when a message may be applied, and when a round ends.

use super::DriverError;
use super::ledger::{Entry, Heading, Window};
use super::machine::{Machine, Operations, Phase, Round};
use super::view::{majority, members};
use crate::clock::{Declared, Limits, ReplicaId, Tag};
use crate::crdt::{Crdt, UpdateError, ValueCheck, ValueError, parts};
use crate::membership::Roll;
use crate::replica::{Message, Request};
use crate::schedule::plan::Plan;
use crate::wire::Portable;
use crate::wire::frame::{self, Bounds};
use crate::wire::read_back::{Scratch, as_decoded};

/// Growable types drop their stable tombstones once in so many rounds.
const COMPACT_EVERY: u64 = 16;

/// A whole round lets an excluded member off only if a majority has written in it, or at most so many rounds before.
pub(super) const LEASE: u8 = 2;

/// Calls the handler of a slot, given by its place in the schedule.
pub(super) type Handler<'a, T, G> = &'a mut dyn FnMut(&mut Machine<T, G>, usize, &mut [u8]);

impl<T: Crdt, G: Declared> Machine<T, G> {
    /// The next slot that this member means to write in this round, and its place in the schedule.
    pub(super) fn next_slot(&self) -> Option<(usize, &'static Plan)> {
        let filled = self.ledger.slots(self.own(), self.round.number);
        let is_next = |slot: &Plan| u64::from(slot.author) == self.own().get() && slot.ordinal() == filled;
        self.plan
            .iter()
            .enumerate()
            .find(|(_, slot)| is_next(slot))
            .filter(|_| self.round.writes && !self.round.is_over)
    }

    pub(super) fn holds(&self, slot: &Plan) -> bool {
        slot.ordinal() < self.ledger.slots(author_of(slot), self.round.number)
    }

    /// The slots of this round that have not been applied: all of them, or those in the past of one.
    pub(super) fn missing(&self, before: Option<&'static Plan>) -> impl Iterator<Item = &'static Plan> + Clone {
        let is_wanted =
            move |slot: &Plan| before.is_none_or(|own| slot.ordinal() < own.count_before(slot.author.into()));
        self.plan.iter().filter(move |slot| is_wanted(slot) && !self.holds(slot))
    }

    /// Those of them that are worth waiting for.
    fn awaited(&self, before: Option<&'static Plan>) -> impl Iterator<Item = ReplicaId> {
        let comes = |author: &ReplicaId| self.ledger.remains(*author) && (self.round.writes || *author != self.own());
        self.missing(before).map(author_of).filter(comes)
    }

    /// Whether a message may be applied now, as far as the rounds go. A slot is written at no more than its declared past.
    pub(super) fn is_in_turn(&self, Entry { heading, message }: &Entry<T, G>) -> bool {
        let is_before = |(_, own): (usize, &Plan)| {
            heading.slot.is_none_or(|slot| usize::from(slot) < own.count_before(message.author().index()))
        };
        heading.round < self.round.number
            || heading.round == self.round.number && self.next_slot().is_none_or(is_before)
    }

    /// Whether the slots of this round are all that the members in it can have.
    ///
    /// No message of a later round has been applied, and each member's earlier ones come before its slots. An excluded
    /// member's count is the same wherever it is final. It is let off only if a slot of this round shows its exclusion,
    /// so it cannot itself end the round whole with a slot that nobody else has.
    ///
    /// Nor can it be back, unknown to this member, and filling slots. It fills none until a majority's stamps have shown
    /// its admission for more than [`LEASE`] rounds, and one of that majority would then have told this member.
    pub(super) fn is_whole(&self) -> bool {
        let (tallies, round) = (self.ledger.tallies.as_ref(), self.round.number);
        let filled = members::<G>().filter(|member| self.ledger.slots(*member, round) > 0);
        let epoch = filled.map(|member| self.ledger.tally(member).epoch).max().unwrap_or(0);
        let in_touch = tallies.iter().filter(|tally| tally.round.saturating_add(LEASE.into()) >= round).count();
        let is_let_off =
            |member| self.ledger.tally(member).is_retired && self.ledger.view.seat(member).excluded <= epoch;
        self.missing(None).map(author_of).all(|member| is_let_off(member) && in_touch >= majority::<G>())
    }

    /// A hash of which updates have been applied.
    pub(super) fn digest(&self) -> u64 {
        let updates = self.ledger.tallies.as_ref().iter().map(|tally| tally.last_update);
        let start = Tag::from_bits(self.ledger.view.run.into());
        updates.fold(start, |hash, (number, epoch)| hash.with_number(number).with_number(epoch.into())).get()
    }

    /// Whether its next message may push the oldest out of every member's window.
    ///
    /// It may once a majority has saved that one, or all who remain. Any two majorities share a member, and this one has
    /// all that each of those had. So of two members that each lack something, one can always take the other's snapshot.
    pub(super) fn has_room(&self) -> bool {
        let own = self.own();
        let oldest = self.clock().get(own).saturating_add(1).saturating_sub(Window::<G, ()>::LEN);
        let confirmed = |member: ReplicaId| self.peers.as_ref().get(member.index()).map_or(0, |peer| peer.confirmed);
        let has_it = |member: &ReplicaId| self.ledger.shown(*member, own).max(confirmed(*member)) >= oldest;
        let mut remaining = self.ledger.view.remaining();
        remaining.clone().filter(has_it).filter(|member| self.ledger.has_started(*member)).count() >= majority::<G>()
            || remaining.all(|member| has_it(&member))
    }

    /// How often it asks for what is missing.
    pub(super) fn patience(&self) -> u64 {
        (self.timing.step / 4).max(1)
    }

    /// When a wait of so many steps into the round is over. A peer that has gone on to a later round shortens it.
    fn deadline(&self, steps: u16) -> u64 {
        let own = self.times.round_start.saturating_add(self.timing.step.saturating_mul(steps.into()));
        match self.times.ahead {
            Some((round, since)) if round.saturating_sub(1) == self.round.number => {
                own.min(since.saturating_add(self.timing.step))
            }
            Some(_) => 0,
            None => own,
        }
    }

    /// When the round next moves on if nothing arrives.
    fn next_move(&self) -> u64 {
        if self.round.is_over {
            return self.times.ahead.map_or(self.times.next_round, |_| 0);
        }
        match self.next_slot() {
            Some((_, slot)) if !self.has_room() => self.deadline(slot.depth.saturating_add(1)),
            Some((_, slot)) => self.awaited(Some(slot)).next().map_or(0, |_| self.deadline(slot.depth)),
            None if self.awaited(None).next().is_none() => 0,
            None => self.deadline(self.plan.iter().map(|slot| slot.depth).max().unwrap_or(0).saturating_add(1)),
        }
    }

    /// When to send a status that asks for help, if nothing arrives. A group in good health sends none.
    fn next_ask(&self) -> Option<u64> {
        let is_troubled = match self.phase {
            Phase::Excluded { .. } | Phase::Replaced => return None,
            Phase::Running => {
                self.is_behind
                    || self.held.0.as_ref().iter().flatten().any(|entry| self.is_in_turn(entry))
                    || self.ledger.retiring().next().is_some()
                    || self.wish().is_some()
                    || self.next_slot().is_some() && !self.has_room()
                    || self.round.is_over && self.ledger.tally(self.own()).round < self.round.number
            }
            _ => true,
        };
        let waits =
            !self.round.is_over && self.awaited(None).any(|member| member != self.own() && !self.is_silent(member));
        let since =
            if is_troubled { Some(0) } else { waits.then(|| self.times.progress.saturating_add(self.patience())) };
        since.map(|since| since.max(self.times.next_ask))
    }

    pub(super) fn wake_at(&self) -> u64 {
        let next_move = (self.phase == Phase::Running).then(|| self.next_move());
        let times = [next_move, self.next_ask(), self.wish().map(|_| self.next_ballot())];
        times.into_iter().flatten().min().unwrap_or(u64::MAX).max(self.now())
    }

    fn start_round(&mut self) {
        let (joined, now) = (self.ledger.view.seat(self.own()).joined, self.now());
        let is_known = self.ledger.tallies.as_ref().iter().filter(|one| one.epoch >= joined).count() >= majority::<G>();
        let probation = self.round.probation.saturating_sub(is_known.into());
        let next = self.round.number.saturating_add(1);
        let (number, start) = match self.times.ahead.take() {
            Some((round, since)) => (round.max(next), if round == next { since } else { now }),
            // Waking a little late does not shift the later rounds.
            None => {
                let beat = self.times.next_round;
                (next, if now.saturating_sub(beat) < self.patience() { beat } else { now })
            }
        };
        (self.round, self.is_dirty) = (Round { number, is_over: false, writes: probation == 0, probation }, true);
        (self.times.round_start, self.times.progress) = (start, now);
        self.times.next_round = start.saturating_add(self.timing.period);
    }
}

impl<T: Portable, G: Declared> Machine<T, G> {
    /// Does all that is due, but stops at the end of a round. Returns whether it did stop there.
    pub(super) fn step(
        &mut self,
        now: u64,
        buffer: &mut [u8],
        handler: Handler<'_, T, G>,
    ) -> Result<bool, DriverError> {
        self.set_time(now)?;
        self.found();
        self.elect();
        let mut has_ended = false;
        while self.phase == Phase::Running && !has_ended {
            // A held message that proves invalid is dropped. It is refused by name when it is sent again.
            let _ = self.drain();
            if self.now() < self.next_move() {
                break;
            }
            let is_far_behind = self.times.ahead.is_some_and(|(round, _)| round.saturating_sub(1) > self.round.number);
            match self.next_slot() {
                _ if self.round.is_over => self.start_round(),
                Some(_) if is_far_behind || !self.has_room() => (self.round.writes, self.is_dirty) = (false, true),
                Some((place, slot)) => {
                    handler(self, place, buffer);
                    if !self.holds(slot) {
                        self.write(Some(slot), &[], buffer).map_err(DriverError::Update)?;
                    }
                    self.times.progress = self.now();
                }
                None => {
                    // Its stamp is what lets the others free space.
                    if self.ledger.tally(self.own()).round < self.round.number && self.has_room() {
                        self.write(None, &[], buffer).map_err(DriverError::Update)?;
                    }
                    if cfg!(feature = "alloc") && self.round.number.is_multiple_of(COMPACT_EVERY) {
                        self.ledger.replica.compact();
                    }
                    (self.round.is_over, self.is_dirty, has_ended) = (true, true, true);
                }
            }
        }
        if self.next_ask().is_some_and(|time| time <= self.now()) {
            (self.status_due, self.is_behind) = (Some(true), false);
            self.times.next_ask = self.now().saturating_add(self.patience());
        }
        self.set_time(now).map(|()| has_ended)
    }

    /// Writes a message of these operations, as the others will decode them. The caller has checked that there is room.
    pub(super) fn write(&mut self, slot: Option<&Plan>, ops: &[T::Op], buffer: &mut [u8]) -> Result<(), UpdateError> {
        let (limit, mut decoded) = (<G::Buffers as Limits>::OPERATIONS, Operations::<T, G>::default());
        if ops.len() > limit {
            return Err(UpdateError::TooManyOperations { limit });
        }
        for op in ops {
            let op = if parts::is_built_in::<T>() { op.clone() } else { as_decoded(op, buffer)? };
            <G::Buffers as Limits>::push_operation(&mut decoded, op);
        }
        let (own, past, replica) = (self.own(), self.clock().clone(), &mut self.ledger.replica);
        let mut check = |effects: &[T::Effect]| effects.iter().try_for_each(|effect| check_effect::<T>(effect, buffer));
        let request = match &*decoded {
            [] => Request::Skip,
            [_, _, ..] if limit > 1 => {
                replica.previews(&decoded)?.try_for_each(|effect| check(&[effect]))?;
                Request::Many(&decoded)
            }
            [op, ..] => Request::One(op.clone()),
        };
        let (body, ()) = replica.write_if(request, |message| Ok(check(message.body.effects())?))?;
        let message = Message::new(replica.document(), own, past, body);
        self.own_ops.set(message.id.number(), Some(decoded).filter(|ops| !ops.is_empty()));
        let (round, epoch, slot) = (self.round.number, self.ledger.view.epoch, slot.map(|slot| slot.ordinal() as u16));
        self.ledger.record(Entry {
            heading: Heading { round, epoch, slot, version: const { T::VERSIONS.latest() } },
            message,
        });
        self.is_dirty = true;
        Ok(())
    }
}

fn check_effect<T: Portable>(effect: &T::Effect, buffer: &mut [u8]) -> Result<(), ValueError> {
    if parts::is_built_in::<T>() {
        Ok(())
    } else if frame::fill(effect, Bounds::VALUE, &mut [])? > buffer.len() {
        Err(ValueError::TooLarge)
    } else {
        Scratch::Buffer(buffer).check(effect)
    }
}

pub(super) fn author_of(slot: &Plan) -> ReplicaId {
    ReplicaId::new(slot.author.into())
}
