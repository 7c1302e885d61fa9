//! The machine that passes each call on to membership, rounds, transport, voting and checkpoints, and what each says to
//! the others. It is compiled once for all the roles and handlers of a data type.
//!
//! Each part keeps its own fields to itself. This file has what the application asks for, and the changes of view.

mod cold;
mod diagnosis;
mod output;
mod poll;
mod receive;
mod snapshot;
mod step;
#[cfg(all(test, feature = "std"))]
mod tests;
#[cfg(feature = "std")]
mod upset;

pub(super) use cold::Provenance;
pub(super) use receive::read_entry;

use super::checkpoints::{Checkpoints, Run};
use super::frames::{Format, Framing};
use super::ledger::Ledger;
use super::members::Members;
use super::membership::{Election, FIRST_CLUSTER, Incarnation, Membership, NO_CLUSTER, PhaseCode, View};
use super::requests::Requested;
use super::ring::kept;
use super::rounds::{Rounds, Witnesses, steps_of};
use super::timer::{Ticks, Timer};
use super::transport::{Pieces, Transport, Urgency};
use super::updates::Updates;
use super::voting::{Agreement, Voting};
use super::{DriverError, Policy, Standing, Timing, Wait};
use crate::clock::{Declared, DocumentId, ReplicaId, Tag};
use crate::crdt::Crdt;
use crate::replica::Replica;
use crate::schedule::plan::Plan;

/// The large fields come last, since a board reaches a small offset with shorter instructions. That saves 1 kB of code.
#[repr(C)]
pub(super) struct Machine<T: Crdt, G: Declared> {
    timer: Timer,
    /// The format that it sends. Votes, observers and checkpoints need format 3.
    format: Format,
    policy: Policy,
    /// Whether anything that a save holds has changed since the last one.
    is_dirty: bool,
    /// The members of which two versions of a message or a vote have been seen.
    two_faced: Members,
    outcome: Outcome,
    framing: Framing,
    times_outvoted: u64,
    /// The round of the last save.
    saved_round: u64,
    /// What a majority has agreed with this member in the present step. The ledger has not changed since.
    agreement: Option<Agreement>,
    /// The latest update that an observer has asked of this member.
    requested: Option<Requested<T>>,
    pieces: Pieces,
    witnesses: Witnesses<G>,
    membership: Membership<G>,
    rounds: Rounds<G>,
    voting: Voting<G>,
    checkpoints: Checkpoints<G>,
    updates: Updates<T, G>,
    /// While the member does not run, only the view in this is kept up to date.
    ledger: Ledger<T, G>,
    transport: Transport<T, G>,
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
        (format, policy): (Format, Policy),
    ) -> Self {
        let mut timer = Timer::new(timing, steps_of(plan));
        let has_votes = format == Format::Three;
        if has_votes {
            timer.allow_for_votes();
        }
        Self {
            framing: Framing::new::<T, G>(document, schedule),
            format,
            policy,
            timer,
            ledger: Ledger::new(document, own),
            membership: Membership::blank(own, incarnation),
            rounds: Rounds::new(own, plan, has_votes),
            witnesses: Witnesses::new(),
            transport: Transport::new(),
            pieces: Pieces::Idle,
            voting: Voting::new(own, Ticks::ZERO),
            checkpoints: Checkpoints::new(own),
            updates: Updates::new(),
            requested: None,
            agreement: None,
            times_outvoted: 0,
            two_faced: Members::NONE,
            outcome: Outcome::Pending,
            is_dirty: true,
            saved_round: 0,
        }
    }

    /// Runs at once, as one of a group in which nobody has run before.
    pub(super) fn start_first_cluster(&mut self) {
        self.ledger.note_view(&View::new(FIRST_CLUSTER));
        self.membership.restore(Incarnation::default(), PhaseCode::Running, Election::new());
    }

    /// Sends format 3 from now on, and so votes.
    pub(super) fn raise_format(&mut self) {
        if !self.is_voting() {
            self.format = Format::Three;
            self.timer.allow_for_votes();
            self.rounds.allow_for_votes();
            self.voting.note_start(&self.timer);
            self.is_dirty = true;
        }
    }

    pub(super) fn is_voting(&self) -> bool {
        self.format == Format::Three
    }

    /// Whether this member runs, and has not been stopped by a vote.
    fn is_working(&self) -> bool {
        self.membership.is_running() && self.voting.overruled().is_none()
    }

    /// The update that an observer asks of this member's next message.
    pub(super) fn requested(&self) -> Option<&Requested<T>> {
        self.requested.as_ref().filter(|requested| requested.terms.allow_next(&self.ledger))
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
            if self.voting.overruled().is_some() {
                // A corrupt state may not even be fit to keep while a snapshot is tried in its place.
                let view = self.ledger.view().clone();
                self.ledger.clear(view.cluster);
                self.ledger.note_view(&view);
            }
            self.voting.forget_state();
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
        if self.is_voting() {
            self.tend_checkpoints();
        }
        if !self.is_cold()
            && let Some(view) = self.membership.first_view(&self.timer)
        {
            self.learn(&view);
        } else if self.membership.is_stillborn(self.ledger.roster(), &self.timer) {
            self.updates.count_lost(self.updates.after(0, self.ledger.written()).count() as u64);
            self.membership.start_blank_again(self.ledger.view().cluster);
            self.start_afresh(NO_CLUSTER);
            self.announce_phase();
        }
    }

    /// Whether this member is blank, and its ledger holds the state of its checkpoint.
    fn is_cold(&self) -> bool {
        self.membership.is_blank() && self.checkpoints.report().has_checkpoint() && self.voting.vouched().is_some()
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
        let (before, was_cold) = (self.membership.phase(), self.is_cold());
        self.membership.learn(self.ledger.view(), view, &self.timer);
        let founds = before == PhaseCode::Blank && self.membership.is_running();
        let is_other_cluster = view.cluster != self.ledger.view().cluster;
        if self.is_cold() {
            // It keeps its checkpoint, since the cluster that it has heard of may be dead.
            if is_other_cluster {
                self.witnesses = Witnesses::new();
                self.checkpoints.set_run(Run::default());
            }
        } else if was_cold && !is_other_cluster {
            self.ledger.clear(view.cluster);
        } else if founds || is_other_cluster {
            // All that a blank member has heard is hearsay, and nothing of it may pass into this cluster.
            self.start_afresh(view.cluster);
        }

        let changed = Members::of_group::<G>(|member| view.seat(member) != self.ledger.view().seat(member));
        for member in changed.iter() {
            self.rounds.forget_peer(member);
            if view.seat(member).joined != self.ledger.view().seat(member).joined {
                self.voting.forget_voter(member);
            }
        }
        self.transport.learn(changed, self.membership.is_running());
        if self.membership.is_running() {
            self.ledger.learn(view);
        } else {
            self.ledger.note_view(view);
            self.voting.abandon();
        }
        if before == PhaseCode::Blank && !self.membership.is_blank() {
            self.voting = Voting::new(self.ledger.own(), self.timer.now());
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
        self.forget_cluster();
    }

    /// Forgets all of another cluster but the ledger.
    fn forget_cluster(&mut self) {
        self.updates.clear();
        self.rounds = Rounds::new(self.ledger.own(), self.rounds.plan(), self.is_voting());
        self.voting = Voting::new(self.ledger.own(), self.timer.now());
        self.checkpoints.set_run(Run::default());
        self.pieces = Pieces::Idle;
        self.saved_round = 0;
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
