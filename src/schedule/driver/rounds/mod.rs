//! Rounds: when a slot is written, when a message may be applied, and how a round ends.
//!
//! **Why members that end a round whole read the same.** A whole round has every slot, no message of a later round, and
//! so just the updates up to those slots. The only doubt is about a member that is let off because it is excluded.
//!
//! 1. It is let off only if a slot of this round shows every exclusion. So it cannot itself end the round whole, with a
//!    slot that nobody else has: it would need that slot, and would learn from it that it is out. If no member with
//!    a slot remains, a quorum must have stamped the exclusion three rounds ago, so that it has lost its lease.
//! 2. Nor can it be back, unknown to this member, and filling slots. A whole round `r` needs a *lease*: stamps of round
//!    `r - 2` or later from a quorum. A newcomer is on *probation* until a quorum has stamped its admission three rounds
//!    ago. The two quorums share a seat, which would have told this member.
//! 3. That needs each seat's rounds never to go back, even from one incarnation to the next. So a new incarnation starts
//!    no earlier than a quorum of other seats was when the one before had been excluded: see [`Witnesses`].

mod order;
mod pace;
mod testimony;
#[cfg(all(test, feature = "alloc"))]
mod tests;
mod witnesses;

use serde::{Deserialize, Serialize};

pub(super) use order::unsettled;
pub(super) use testimony::Testimony;
pub(super) use witnesses::Witnesses;

use self::pace::Pace;
use super::ledger::{Header, Roster};
use super::members::{Each, Members, minority};
use super::timer::{Ticks, Timer, earlier};
use super::voting::Deadlines;
use crate::clock::{Declared, ReplicaId};
use crate::schedule::plan::{Plan, total};

/// A stamp counts towards the lease for so many rounds after its own.
const LEASE: u8 = 2;

pub(super) struct Rounds<G: Declared> {
    own: ReplicaId,
    plan: &'static [Plan],
    /// What the plan comes to: the members that have slots, how many each has, and its [steps](steps_of).
    writers: Members,
    slots: Each<G, usize>,
    steps: u16,
    round: Round,
    started_at: Ticks,
    /// When the next round starts, unless a peer is earlier.
    next_beat: Ticks,
    /// When the round began, or last brought a message.
    progressed_at: Ticks,
    ended_at: Ticks,
    /// The epoch of the latest exclusion, and how many rounds have started since a quorum stamped it.
    exclusion_age: (u32, u8),
    pace: Pace<G>,
    /// Whether a round can be agreed without every slot. If so, it is not worth a wait for a member that has stopped.
    has_votes: bool,
    /// The members of which any slot was applied during this round, and during the one before.
    active: (Members, Members),
}

/// What a save holds of the rounds.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Round {
    /// No applied message has a later one. The first round is 1.
    pub(super) number: u64,
    pub(super) is_over: bool,
    /// False once the member has given up its remaining slots of this round.
    pub(super) writes: bool,
    /// How many more rounds must start, with its admission known to a quorum, before it may fill a slot.
    pub(super) probation: u8,
}

/// What a running member does next.
pub(super) enum Move {
    Start,
    /// Fill the slot that has this place in the schedule.
    Write(usize, &'static Plan),
    /// Give up the remaining slots of this round.
    GiveUp,
    End,
}

/// The length of a schedule's longest chain of slots.
pub(super) fn steps_of(plan: &[Plan]) -> u16 {
    plan.iter().map(|slot| slot.depth).fold(0, u16::max).saturating_add(1)
}

pub(super) fn author_of(slot: &Plan) -> ReplicaId {
    ReplicaId::new(slot.author.into())
}

/// The members that have slots, all of which have been applied in this round.
pub(super) fn complete_authors<G: Declared>(plan: &[Plan], round: u64, roster: &Roster<G>) -> Members {
    let writers: Members = plan.iter().map(author_of).collect();
    writers.those(|member| roster.slots(member, round) == total(plan, member.index()))
}

/// The remaining members whose latest stamp is recent enough to count towards the lease of a round.
pub(super) fn in_lease<G: Declared>(round: u64, roster: &Roster<G>) -> Members {
    roster.holders() & roster.progress().those(|progress| progress.round.saturating_add(LEASE.into()) >= round)
}

impl<G: Declared> Rounds<G> {
    pub(super) fn new(own: ReplicaId, plan: &'static [Plan], has_votes: bool) -> Self {
        Self {
            own,
            plan,
            writers: plan.iter().map(author_of).collect(),
            slots: Each::from_members(|member| total(plan, member.index())),
            steps: steps_of(plan),
            round: Round { number: 0, is_over: true, writes: false, probation: 0 },
            started_at: Ticks::ZERO,
            next_beat: Ticks::ZERO,
            progressed_at: Ticks::ZERO,
            ended_at: Ticks::ZERO,
            exclusion_age: (0, 0),
            pace: Pace::new(),
            has_votes,
            active: (Members::NONE, Members::NONE),
        }
    }

    pub(super) fn allow_for_votes(&mut self) {
        self.has_votes = true;
    }

    /// Goes on from what a save holds.
    pub(super) fn restore(&mut self, round: Round) {
        self.round = round;
    }

    pub(super) fn current(&self) -> Round {
        self.round
    }

    pub(super) fn number(&self) -> u64 {
        self.round.number
    }

    pub(super) fn plan(&self) -> &'static [Plan] {
        self.plan
    }

    pub(super) fn slots_of(&self, member: ReplicaId) -> usize {
        self.slots.of(member)
    }

    /// Whether a slot of this round has been applied.
    pub(super) fn holds(&self, slot: &Plan, roster: &Roster<G>) -> bool {
        slot.ordinal() < roster.slots(author_of(slot), self.round.number)
    }

    /// The authors that have slots missing: any of this round, or those in the past of one slot.
    pub(super) fn late(&self, before: Option<&Plan>, roster: &Roster<G>) -> Members {
        let wanted = |member: ReplicaId| match before {
            Some(slot) => slot.count_before(member.index()),
            None => self.slots_of(member),
        };
        Members::of_group::<G>(|member| roster.slots(member, self.round.number) < wanted(member))
    }

    /// The next slot that this member means to write in this round, and its place in the schedule.
    pub(super) fn next_slot(&self, roster: &Roster<G>) -> Option<(usize, &'static Plan)> {
        if self.round.is_over || !self.round.writes {
            return None;
        }
        let filled = roster.slots(self.own, self.round.number);
        self.plan.iter().enumerate().find(|(_, slot)| author_of(slot) == self.own && slot.ordinal() == filled)
    }

    /// Whether a message may be applied now, as far as the rounds go. A slot is written at no more than its declared past.
    pub(super) fn is_in_turn(&self, author: ReplicaId, header: &Header, roster: &Roster<G>) -> bool {
        if header.round != self.round.number {
            return header.round < self.round.number;
        }
        match (self.next_slot(roster), header.slot) {
            (Some((_, own)), Some(slot)) => usize::from(slot) < own.count_before(author.index()),
            _ => true,
        }
    }

    /// Whether a message of this round is worth holding until its turn. Those of a runaway clock would fill the buffer.
    pub(super) fn is_near(&self, round: u64) -> bool {
        round.saturating_sub(1) <= self.pace.target().map_or(self.round.number, |(target, _)| target)
    }

    /// Whether a round is recent enough to count towards the lease.
    pub(super) fn is_current(&self, round: u64) -> bool {
        round.saturating_add(LEASE.into()) >= self.round.number
    }

    pub(super) fn in_lease(&self, roster: &Roster<G>) -> Members {
        in_lease(self.round.number, roster)
    }

    /// Whether the slots of this round are all that any member can end it whole with. The module's comment says why.
    pub(super) fn is_whole(&self, roster: &Roster<G>) -> bool {
        let late = self.late(None, roster);
        if !self.in_lease(roster).is_quorum::<G>() || !(late - roster.retired()).is_empty() {
            return false;
        }
        let exclusion = roster.view().latest_exclusion();
        let writers = self.writers & roster.view().remaining();
        let shows_it =
            |member| roster.slots(member, self.round.number) > 0 && roster.progress().of(member).epoch >= exclusion;
        if writers.is_empty() {
            // An admission can lower the latest exclusion, so a later epoch alone says nothing of the age.
            let (known, age) = self.exclusion_age;
            return late.is_empty() || known >= exclusion && age > LEASE;
        }
        late.is_empty() || Members::all::<G>().iter().any(shows_it)
    }

    /// The members that have done their part in this round: filled their slots or, if they have none, kept up.
    pub(super) fn workers(&self, roster: &Roster<G>) -> Members {
        (self.writers - self.late(None, roster)) | (self.in_lease(roster) - self.writers)
    }

    /// The authors of the missing slots that wait for no other slot.
    fn due(&self, roster: &Roster<G>) -> Members {
        let is_due = |slot: &&Plan| !self.holds(slot, roster) && self.awaited(Some(slot), roster).is_empty();
        self.plan.iter().filter(is_due).map(author_of).collect()
    }
}

/// Time.
impl<G: Declared> Rounds<G> {
    /// What this member does next, and when, if nothing arrives before. `has_room` is whether it may write a message.
    pub(super) fn next_move(&self, has_room: bool, roster: &Roster<G>, timer: &Timer) -> (Move, Ticks) {
        if self.round.is_over {
            let beat = self.pace.wait_for_others(self.round.number, timer).map_or(Ticks::ZERO, |(_, until)| until);
            let start = if self.pace.target().is_some() { Ticks::ZERO } else { self.next_beat.max(beat) };
            return (Move::Start, start);
        }
        let is_far_behind = self.pace.target().is_some_and(|(round, _)| round.saturating_sub(1) > self.round.number);
        match self.next_slot(roster) {
            Some(_) if is_far_behind => (Move::GiveUp, Ticks::ZERO),
            Some((_, slot)) if !has_room => (Move::GiveUp, self.deadline(slot.depth.saturating_add(1), timer)),
            Some((place, slot)) if self.awaited(Some(slot), roster).is_empty() => {
                (Move::Write(place, slot), Ticks::ZERO)
            }
            Some((place, slot)) => (Move::Write(place, slot), self.deadline(slot.depth, timer)),
            None if self.awaited(None, roster).is_empty() => (Move::End, Ticks::ZERO),
            None => (Move::End, self.deadline(self.steps, timer)),
        }
    }

    /// When the rounds next need a step, if nothing arrives before.
    pub(super) fn wake_at(&self, has_room: bool, roster: &Roster<G>, timer: &Timer) -> Option<Ticks> {
        let (_, next_move) = self.next_move(has_room, roster, timer);
        earlier(Some(next_move), self.pace.next_choice(self.round.number, timer))
    }

    /// Since when the round has waited for one of these peers, if it does.
    pub(super) fn waits_since(&self, peers: Members, roster: &Roster<G>) -> Option<Ticks> {
        let waits = !self.round.is_over && !(self.awaited(None, roster) & peers).is_empty();
        waits.then_some(self.progressed_at)
    }

    /// The members that this one has run ahead of, and waits for.
    pub(super) fn held_back_by(&self, timer: &Timer) -> Members {
        self.pace.wait_for_others(self.round.number, timer).map_or(Members::NONE, |(members, _)| members)
    }

    /// Notes the round of a remaining peer. Gives the members that this one was ahead of, if they have now caught up.
    pub(super) fn note_peer(&mut self, member: ReplicaId, round: u64, timer: &Timer) -> Members {
        let behind = self.held_back_by(timer);
        self.pace.note(member, round, self.round.number, timer);
        if behind.is_empty() || !self.held_back_by(timer).is_empty() {
            return Members::NONE;
        }
        // They have only just started this round, so its period counts from now.
        self.next_beat = timer.now() + timer.period();
        self.pace.note_early(self.next_beat);
        behind
    }

    /// Forgets the round of a peer whose seat has changed.
    pub(super) fn forget_peer(&mut self, member: ReplicaId) {
        self.pace.forget(member);
    }

    /// Decides whether to follow a peer into a later round.
    pub(super) fn keep_pace(&mut self, failing: Members, heard: Members, timer: &Timer) {
        self.pace.choose(self.round.number, failing, heard, timer);
    }

    pub(super) fn note_progress(&mut self, timer: &Timer) {
        self.progressed_at = timer.now();
    }

    /// Notes that this member still waits for votes. A fast peer can cause that wait, so it must not make a leap over a
    /// round seem plausible.
    pub(super) fn note_poll(&mut self, timer: &Timer) {
        self.pace.note_early(timer.now());
    }

    /// Notes that a slot of a peer has been applied, whatever its round.
    pub(super) fn note_slot(&mut self, author: ReplicaId) {
        self.active.0 = self.active.0.with(author);
    }

    /// The late authors that are worth waiting for.
    fn awaited(&self, before: Option<&Plan>, roster: &Roster<G>) -> Members {
        let awaited = (self.late(before, roster) & roster.view().remaining()) - self.absent();
        if self.round.writes { awaited } else { awaited.without(self.own) }
    }

    /// The peers of which no slot has come during this round or the last, if they are a minority. To wait for them would
    /// lengthen every round until their exclusion. One that is only late, or is back, has a slot applied and is awaited.
    fn absent(&self) -> Members {
        let (in_this_round, in_the_last) = self.active;
        let absent = self.writers.without(self.own) - in_this_round - in_the_last;
        if self.has_votes && absent.len() <= minority::<G>() { absent } else { Members::NONE }
    }

    /// When the vote on this round is over. A peer that has gone on to a later round has sent its vote already.
    pub(super) fn vote_deadlines(&self, timer: &Timer) -> Deadlines {
        let latest = self.pace.target().map(|(round, since)| {
            if round.saturating_sub(1) == self.round.number { since + timer.half_step() } else { Ticks::ZERO }
        });
        Deadlines { majority: self.started_at + timer.step() * u32::from(self.steps).saturating_add(1), latest }
    }

    /// When a wait of so many steps into the round is over. A peer that has gone on to a later round shortens it.
    fn deadline(&self, steps: u16, timer: &Timer) -> Ticks {
        let own = self.started_at + timer.step() * steps.into();
        match self.pace.target() {
            Some((round, since)) if round.saturating_sub(1) == self.round.number => own.min(since + timer.step()),
            Some(_) => Ticks::ZERO,
            None => own,
        }
    }
}

/// The moves.
impl<G: Declared> Rounds<G> {
    pub(super) fn start(&mut self, roster: &Roster<G>, timer: &Timer) {
        let next = self.round.number.saturating_add(1);
        let (number, started_at) = match self.pace.target() {
            Some((round, since)) if round == next => (next, since),
            Some((round, _)) => (round, timer.now()),
            // Waking a little late does not shift the later rounds.
            None if timer.now() - self.next_beat < timer.retry_interval() => (next, self.next_beat),
            None => (next, timer.now()),
        };
        let is_stamped = |epoch| roster.progress().those(|progress| progress.epoch >= epoch).is_quorum::<G>();
        if is_stamped(roster.view().seat(self.own).joined) {
            self.round.probation = self.round.probation.saturating_sub(1);
        }
        let exclusion = roster.view().latest_exclusion();
        if is_stamped(exclusion) {
            let (known, age) = self.exclusion_age;
            self.exclusion_age = (exclusion, if known == exclusion { age.saturating_add(1) } else { 1 });
        }
        self.enter(number, started_at, timer);
        self.round.writes = self.round.probation == 0;
    }

    pub(super) fn give_up(&mut self) {
        self.round.writes = false;
    }

    /// Ends the round, and returns the time since the end of the last. A stall or a leap counts as one late round.
    pub(super) fn end(&mut self, roster: &Roster<G>, timer: &Timer) -> Ticks {
        if self.is_whole(roster) {
            self.pace.note_whole(self.started_at, timer);
        } else if !self.workers(roster).with(self.own).is_quorum::<G>() {
            self.pace.note_early(self.next_beat);
        }
        let length = timer.now() - self.ended_at;
        self.round.is_over = true;
        self.ended_at = timer.now();
        length.min(timer.longest_round() + timer.step())
    }

    /// Goes on from the snapshot of `giver`, in no earlier round than `round`.
    pub(super) fn resume_from_snapshot(&mut self, giver: ReplicaId, round: u64, is_newcomer: bool, timer: &Timer) {
        if is_newcomer {
            self.round.probation = LEASE + 1;
        }
        if round > self.round.number {
            self.enter(round, timer.now(), timer);
        }
        self.ended_at = timer.now();
        self.pace.start_from(giver, round);
        // It may now hold more than the past of its next slot.
        self.give_up();
    }

    /// Goes on after this round, on probation, as the founder of a cold start.
    pub(super) fn found(&mut self, round: u64, timer: &Timer) {
        self.round = Round { number: round, is_over: true, writes: false, probation: LEASE + 1 };
        self.ended_at = timer.now();
    }

    /// A founder has no earlier incarnation in its cluster. So it counts as a witness, even if it never ran a round.
    pub(super) fn count_as_founder(&mut self) {
        self.round.number = self.round.number.max(1);
    }

    fn enter(&mut self, number: u64, started_at: Ticks, timer: &Timer) {
        self.pace.advance(self.round.number, number, timer);
        self.active = (Members::NONE, self.active.0);
        self.round.number = number;
        self.round.is_over = false;
        self.started_at = started_at;
        self.next_beat = started_at + timer.period();
        self.progressed_at = timer.now();
    }
}
