//! The machine that passes each call on to membership, rounds and transport, and what each says to the other two. It is
//! compiled once for all the roles and handlers of a data type.
//!
//! Each part keeps its own fields to itself. This file has what the application asks for, and the changes of view.

mod diagnosis;
mod output;
mod receive;
mod snapshot;
mod step;
#[cfg(all(test, feature = "std"))]
mod tests;

use super::frames::Framing;
use super::ledger::Ledger;
use super::members::Members;
use super::membership::{Election, FIRST_CLUSTER, Incarnation, Membership, NO_CLUSTER, PhaseCode, View};
use super::ring::kept;
use super::rounds::{Rounds, Witnesses, steps_of};
use super::timer::Timer;
use super::transport::{Transport, Urgency};
use super::updates::Updates;
use super::{DriverError, Policy, Standing, Timing, Wait};
use crate::clock::{Declared, DocumentId, ReplicaId, Tag};
use crate::crdt::Crdt;
use crate::replica::Replica;
use crate::schedule::plan::Plan;

pub(super) struct Machine<T: Crdt, G: Declared> {
    framing: Framing,
    policy: Policy,
    timer: Timer,
    /// While the member does not run, only the view in this is kept up to date.
    ledger: Ledger<T, G>,
    membership: Membership<G>,
    rounds: Rounds<G>,
    witnesses: Witnesses<G>,
    transport: Transport<T, G>,
    updates: Updates<T, G>,
    outcome: Outcome,
    /// Whether anything that a save holds has changed since the last one.
    is_dirty: bool,
}

/// What came of the last round or, while the member joins, of the last snapshot.
#[derive(Clone, Copy, PartialEq)]
enum Outcome {
    /// There has been none in this phase.
    Pending,
    Whole,
    Setback(Wait),
}

impl<T: Crdt, G: Declared> Machine<T, G> {
    /// A blank member. This and what it calls are inlined so that it is built in its place, with no copy on a board's
    /// stack.
    #[inline(always)]
    pub(super) fn new(
        document: DocumentId,
        (own, incarnation): (ReplicaId, Incarnation),
        (plan, schedule): (&'static [Plan], Tag),
        timing: Timing,
    ) -> Self {
        Self {
            framing: Framing::new::<T, G>(document, schedule),
            policy: Policy::Manual,
            timer: Timer::new(timing, steps_of(plan)),
            ledger: Ledger::new(document, own),
            membership: Membership::blank(own, incarnation),
            rounds: Rounds::new(own, plan),
            witnesses: Witnesses::new(),
            transport: Transport::new(),
            updates: Updates::new(),
            outcome: Outcome::Pending,
            is_dirty: true,
        }
    }

    /// Runs at once, as one of a group in which nobody has run before.
    pub(super) fn start_first_cluster(&mut self) {
        self.ledger.note_view(&View::new(FIRST_CLUSTER));
        self.membership.restore(Incarnation::default(), PhaseCode::Running, Election::new());
    }

    pub(super) fn ledger(&self) -> &Ledger<T, G> {
        &self.ledger
    }

    pub(super) fn rounds(&self) -> &Rounds<G> {
        &self.rounds
    }

    #[cfg(all(test, feature = "std"))]
    pub(super) fn parts(&self) -> (&Membership<G>, &Transport<T, G>) {
        (&self.membership, &self.transport)
    }

    /// The replica, to take its changes.
    pub(super) fn replica_mut(&mut self) -> &mut Replica<T, G> {
        self.ledger.replica_mut()
    }

    pub(super) fn standing(&self) -> Standing {
        match self.membership.phase() {
            PhaseCode::Blank | PhaseCode::Joining | PhaseCode::Rejoining => Standing::Joining,
            PhaseCode::Running => Standing::Member,
            PhaseCode::Leaving => Standing::Leaving,
            PhaseCode::Excluded { counted } => {
                let dropped = self.ledger.written().saturating_sub(kept::<G>());
                Standing::Excluded { lost: dropped.saturating_sub(counted) }
            }
            PhaseCode::Replaced => Standing::Replaced,
        }
    }

    pub(super) fn silent(&self) -> Members {
        if self.membership.is_running() {
            self.membership.silent(self.ledger.view(), &self.timer)
        } else {
            Members::NONE
        }
    }

    pub(super) fn awaited(&self) -> Members {
        match self.standing() {
            Standing::Joining | Standing::Leaving => {
                self.ledger.view().remaining() & self.membership.unheard(&self.timer)
            }
            _ => Members::NONE,
        }
    }

    pub(super) fn set_policy(&mut self, policy: Policy) {
        self.policy = policy;
    }

    pub(super) fn exclude(&mut self, member: ReplicaId) -> Result<(), DriverError> {
        if !self.membership.is_running() {
            return Err(DriverError::NotAMember(self.ledger.own()));
        }
        if !self.ledger.view().remains(member) {
            return Err(DriverError::NotAMember(member));
        }
        // A silent member is no help in holding the state, and holds back every exclusion before its own.
        if !self.silent().contains(member) && !self.ledger.roster().can_spare(member) {
            return Err(DriverError::NoMajority);
        }
        self.membership.accuse(member, &self.timer);
        Ok(())
    }

    pub(super) fn veto(&mut self, member: ReplicaId) {
        self.membership.veto(member);
    }

    pub(super) fn lift_veto(&mut self, member: ReplicaId) {
        self.membership.lift_veto(member);
    }

    pub(super) fn handed_back(&self) -> impl Iterator<Item = &[T::Op]> + Clone {
        let counted = if let PhaseCode::Excluded { counted } = self.membership.phase() { counted } else { u64::MAX };
        self.updates.after(counted, self.ledger.written())
    }

    pub(super) fn lost_updates(&self) -> u64 {
        self.updates.lost()
    }

    pub(super) fn rejoin(&mut self) {
        if let Standing::Excluded { lost } = self.standing() {
            self.updates.count_lost(lost);
            self.membership.rejoin();
            self.announce_phase();
        }
    }

    /// Takes the caller's time.
    fn set_time(&mut self, now: u64) -> Result<(), DriverError> {
        self.timer.set(now);
        if self.ledger.replica().is_poisoned() { Err(DriverError::Poisoned) } else { Ok(()) }
    }

    /// Does what the policy leaves to the driver.
    fn follow_policy(&mut self) {
        if self.policy == Policy::Manual {
            return;
        }
        for member in self.silent().iter() {
            self.membership.accuse(member, &self.timer);
        }
        if let PhaseCode::Excluded { counted } = self.membership.phase() {
            if self.policy == Policy::RejoinAndRedo {
                self.updates.redo_after(counted, self.ledger.written());
            }
            self.updates.count_lost(self.handed_back().count() as u64);
            self.rejoin();
        }
    }

    /// Founds a cluster, or gives one up, if it is time to.
    fn bootstrap(&mut self) {
        if let Some(view) = self.membership.first_view(&self.timer) {
            self.learn(&view);
        } else if self.membership.is_stillborn(self.ledger.roster(), &self.timer) {
            self.updates.count_lost(self.updates.after(0, self.ledger.written()).count() as u64);
            self.membership.start_blank_again(self.ledger.view().cluster);
            self.start_afresh(NO_CLUSTER);
            self.announce_phase();
        }
    }

    /// Takes this member's part in the election.
    fn elect(&mut self) {
        if self.membership.vote(self.ledger.roster(), &self.timer) {
            self.announce();
        }
        if let Some(change) = self.membership.decision() {
            self.learn(&self.ledger.view().after(change));
        }
    }

    /// Takes a later view of this member's cluster or, while it is blank, any view.
    fn learn(&mut self, view: &View<G>) {
        let before = self.membership.phase();
        self.membership.learn(self.ledger.view(), view, &self.timer);
        let founds = before == PhaseCode::Blank && self.membership.is_running();
        if founds || view.cluster != self.ledger.view().cluster {
            // All that a blank member has heard is hearsay, and nothing of it may pass into this cluster.
            self.start_afresh(view.cluster);
        }

        let changed = Members::all::<G>().those(|member| view.seat(member) != self.ledger.view().seat(member));
        for member in changed.iter() {
            self.rounds.forget_peer(member);
        }
        self.transport.learn(changed, self.membership.is_running());
        if self.membership.is_running() {
            self.ledger.learn(view);
        } else {
            self.ledger.note_view(view);
        }
        let seat = view.seat(self.ledger.own());
        if seat.joined == 0 && seat.excluded != 0 && !self.membership.is_blank() {
            self.rounds.count_as_founder();
        }
        if self.membership.phase() == before { self.announce() } else { self.announce_phase() }
    }

    /// Forgets the state, the rounds and the peers of another cluster.
    fn start_afresh(&mut self, cluster: u32) {
        self.ledger.clear(cluster);
        self.updates.clear();
        self.rounds = Rounds::new(self.ledger.own(), self.rounds.plan());
        self.witnesses = Witnesses::new();
        self.transport.learn(Members::NONE, false);
        self.transport.start_at(0);
    }

    /// Has a change of this member's vote, view or echo saved and sent.
    fn announce(&mut self) {
        self.is_dirty = true;
        self.transport.request_heartbeat(Urgency::News, false);
    }

    /// Has a change of phase saved and sent. The member then needs to know where the others are, so it asks.
    fn announce_phase(&mut self) {
        self.is_dirty = true;
        self.outcome = Outcome::Pending;
        self.transport.note_progress();
        self.transport.request_heartbeat(Urgency::News, true);
    }
}
