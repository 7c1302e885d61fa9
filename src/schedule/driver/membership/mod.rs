//! Membership: this member's phase, and its part in deciding who is in the group.
//!
//! ```text
//!          a first view seats it
//! Blank ───────────────────────────> Running ──excluded──> Leaving ──final──> Excluded
//!   │                                   ^                                        │ rejoin
//!   └──admitted──> Joining ──snapshot───┘        Joining <──admitted── Rejoining <┘
//! ```
//!
//! In any phase but the first, a member whose seat goes to another incarnation is `Replaced`.
//!
//! Paxos makes each change safe, whoever proposes it and whenever. The rest of this module only chooses what to propose,
//! and so is about progress. `proofs/tla/driver` has the specification.

mod admission;
mod bootstrap;
mod election;
mod health;
#[cfg(all(test, feature = "std"))]
mod tests;
mod view;

use serde::{Deserialize, Serialize};

pub(super) use election::{Election, Vote};
pub use view::Life;
pub(super) use view::{Change, FIRST_CLUSTER, Incarnation, NO_CLUSTER, View};

use self::admission::Admissions;
use self::bootstrap::Bootstrap;
use self::health::Health;
use super::frames::Heartbeat;
use super::ledger::Roster;
use super::members::{Each, Members};
use super::rounds::Testimony;
use super::timer::{Ticks, Timer};
use crate::clock::{Declared, ReplicaId, Tag};

/// A proposer's wait before its next ballot stops growing after this many ballots.
const MAX_ATTEMPTS: u32 = 16;

pub(super) struct Membership<G: Declared> {
    own: ReplicaId,
    incarnation: Incarnation,
    phase: Phase<G>,
    election: Election<G>,
    ballots: Ballots,
    health: Health<G>,
    admissions: Admissions<G>,
    /// Where each peer last said that it was, if that was not in its seat of this member's view.
    strays: Each<G, Option<(Stray, Ticks)>>,
}

enum Phase<G: Declared> {
    /// Its incarnation is in no view that it knows. Any view that it holds is hearsay.
    Blank(Bootstrap<G>),
    /// It has been admitted, and waits for a snapshot.
    Joining,
    Running {
        since: Ticks,
    },
    /// It has been excluded, and waits to hear how many of its messages count.
    Leaving,
    Excluded {
        counted: u64,
    },
    /// It asks to be admitted again.
    Rejoining,
    /// Another incarnation has its seat.
    Replaced,
}

/// A phase as a heartbeat or a save has it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum PhaseCode {
    Blank,
    Joining,
    Running,
    Leaving,
    Excluded { counted: u64 },
    Rejoining,
    Replaced,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stray {
    /// The peer is blank, in an incarnation that has no seat.
    Blank,
    OtherCluster,
}

/// When this member may start a ballot.
#[derive(Default)]
struct Ballots {
    /// The latest ballot that it has seen in this epoch.
    latest: u32,
    /// When it last had reason to let a ballot finish.
    since: Ticks,
    /// How many it has started in this epoch.
    attempts: u32,
}

impl<G: Declared> Membership<G> {
    pub(super) fn blank(own: ReplicaId, incarnation: Incarnation) -> Self {
        Self {
            own,
            incarnation,
            phase: Phase::Blank(Bootstrap::new()),
            election: Election::new(),
            ballots: Ballots::default(),
            health: Health::new(),
            admissions: Admissions::new(),
            strays: Each::default(),
        }
    }

    /// Goes on from what a save holds.
    pub(super) fn restore(&mut self, incarnation: Incarnation, phase: PhaseCode, election: Election<G>) {
        self.incarnation = incarnation;
        self.election = election;
        self.phase = match phase {
            PhaseCode::Blank => Phase::Blank(Bootstrap::new()),
            PhaseCode::Joining => Phase::Joining,
            PhaseCode::Running => Phase::Running { since: Ticks::ZERO },
            PhaseCode::Leaving => Phase::Leaving,
            PhaseCode::Excluded { counted } => Phase::Excluded { counted },
            PhaseCode::Rejoining => Phase::Rejoining,
            PhaseCode::Replaced => Phase::Replaced,
        };
    }

    pub(super) fn incarnation(&self) -> Incarnation {
        self.incarnation
    }

    pub(super) fn election(&self) -> &Election<G> {
        &self.election
    }

    pub(super) fn phase(&self) -> PhaseCode {
        match self.phase {
            Phase::Blank(_) => PhaseCode::Blank,
            Phase::Joining => PhaseCode::Joining,
            Phase::Running { .. } => PhaseCode::Running,
            Phase::Leaving => PhaseCode::Leaving,
            Phase::Excluded { counted } => PhaseCode::Excluded { counted },
            Phase::Rejoining => PhaseCode::Rejoining,
            Phase::Replaced => PhaseCode::Replaced,
        }
    }

    pub(super) fn is_running(&self) -> bool {
        matches!(self.phase, Phase::Running { .. })
    }

    pub(super) fn is_blank(&self) -> bool {
        matches!(self.phase, Phase::Blank(_))
    }

    /// The incarnation that a blank member echoes.
    pub(super) fn echo(&self) -> Incarnation {
        if let Phase::Blank(bootstrap) = &self.phase { bootstrap.echo() } else { Incarnation::default() }
    }
}

/// The changes of phase.
impl<G: Declared> Membership<G> {
    /// Takes a later view of this member's cluster or, while it is blank, any view.
    pub(super) fn learn(&mut self, old: &View<G>, new: &View<G>, timer: &Timer) {
        let seat = new.seat(self.own);
        let is_in = seat.excluded == 0;
        let was_blank = self.is_blank();
        match self.phase {
            Phase::Blank(_) if seat.incarnation != self.incarnation => {}
            _ if seat.incarnation != self.incarnation => self.phase = Phase::Replaced,
            Phase::Blank(_) if is_in && seat.joined == 0 => self.phase = Phase::Running { since: timer.now() },
            Phase::Blank(_) | Phase::Rejoining if is_in => self.phase = Phase::Joining,
            Phase::Blank(_) | Phase::Joining if !is_in => self.phase = Phase::Rejoining,
            Phase::Running { .. } if !is_in => self.phase = Phase::Leaving,
            _ => {}
        }
        for (member, seat) in new.seats.iter() {
            if was_blank || *seat != old.seat(member) {
                self.health.start_afresh(member, seat.joined > 0, timer);
                self.strays.set(member, None);
            }
            if !was_blank && *seat != old.seat(member) {
                self.admissions.note_seat(member, old.remains(member), new.remains(member), timer);
            }
        }
        self.admissions.forget_requests();
        self.election = Election::new();
        self.ballots = Ballots { since: timer.now(), ..Ballots::default() };
    }

    /// The first view of a new cluster, if this member is to found one now.
    pub(super) fn first_view(&self, timer: &Timer) -> Option<View<G>> {
        let Phase::Blank(bootstrap) = &self.phase else { return None };
        bootstrap.first_view(self.own, self.incarnation, timer)
    }

    /// Runs from a snapshot. What the peers failed to do before says nothing of them, since this member was behind.
    pub(super) fn run(&mut self, roster: &Roster<G>, timer: &Timer) {
        if !self.is_running() {
            self.phase = Phase::Running { since: timer.now() };
        }
        for member in (Members::all::<G>() - self.health.dismissed()).iter() {
            self.health.start_afresh(member, !roster.started().contains(member), timer);
        }
    }

    /// The exclusion of this member is final, and so many of its messages count.
    pub(super) fn finish_leaving(&mut self, counted: u64) {
        self.phase = Phase::Excluded { counted };
    }

    pub(super) fn rejoin(&mut self) {
        self.phase = Phase::Rejoining;
    }

    /// Whether this member's cluster has never had a quorum, and can no longer get one.
    ///
    /// If the founder restarts while its first view is on its way, it founds a second cluster with the same peers, and
    /// they may split between the two. Incarnations have no order, so that cannot be prevented. The members of a cluster
    /// that never worked start blank again.
    pub(super) fn is_stillborn(&self, roster: &Roster<G>, timer: &Timer) -> bool {
        let Phase::Running { since } = self.phase else { return false };
        let view = roster.view();
        let has_worked = view.epoch > 0 || view.cluster == FIRST_CLUSTER || roster.writers().is_quorum::<G>();
        if has_worked || timer.now() - since < timer.silence() {
            return false;
        }
        let elsewhere = self.strays(Stray::Blank, timer) | self.strays(Stray::OtherCluster, timer);
        !(Members::all::<G>() - elsewhere).is_quorum::<G>()
    }

    /// Becomes blank, in an incarnation that follows from the present one and its cluster, and so is new.
    pub(super) fn start_blank_again(&mut self, cluster: u32) {
        let hash = Tag::named("life").with_number(u64::from_be_bytes(self.incarnation)).with_number(cluster.into());
        self.restore(Life::assume_new(hash.get()).0, PhaseCode::Blank, Election::new());
    }
}

/// What the peers say.
impl<G: Declared> Membership<G> {
    /// Notes where any heartbeat's sender is. Returns whether this member's echo has changed.
    pub(super) fn locate(&mut self, heartbeat: &Heartbeat<G>, view: &View<G>, timer: &Timer) -> bool {
        let from = heartbeat.from;
        let stray = match heartbeat.phase {
            PhaseCode::Blank if heartbeat.incarnation != view.seat(from).incarnation => Some(Stray::Blank),
            PhaseCode::Blank => None,
            _ if heartbeat.view.cluster != view.cluster => Some(Stray::OtherCluster),
            _ => None,
        };
        self.strays.set(from, stray.map(|stray| (stray, timer.now())));

        let Phase::Blank(bootstrap) = &mut self.phase else { return false };
        if heartbeat.phase == PhaseCode::Blank {
            // A peer with a checkpoint takes part only in a cold start.
            let has_checkpoint = heartbeat.report.is_some_and(|report| report.has_checkpoint());
            let echoes_us = heartbeat.echo == self.incarnation && !has_checkpoint;
            if has_checkpoint {
                bootstrap.withdraw(from);
            }
            return bootstrap.meet(from, heartbeat.incarnation, echoes_us, timer);
        }
        bootstrap.withdraw(from);
        false
    }

    /// Takes the votes and the request of a heartbeat whose view is not later than `view`. Returns whether its sender
    /// lacks that view or a vote.
    pub(super) fn hear(&mut self, heartbeat: &Heartbeat<G>, view: &View<G>, timer: &Timer) -> bool {
        let (from, seat) = (heartbeat.from, view.seat(heartbeat.from));
        let is_seated = heartbeat.incarnation == seat.incarnation;
        if is_seated && heartbeat.phase != PhaseCode::Blank {
            self.health.note_heard(from, heartbeat.phase, timer);
        }
        if self.is_blank() {
            return false;
        }
        if !heartbeat.view.is_same(view) {
            return true;
        }
        let wants_in = match heartbeat.phase {
            PhaseCode::Blank => !is_seated,
            PhaseCode::Rejoining => seat.excluded != 0,
            _ => false,
        };
        if wants_in {
            self.admissions.note_request(from, heartbeat.incarnation, timer);
        }
        if heartbeat.phase == PhaseCode::Blank {
            return false;
        }
        self.election.merge(&heartbeat.election);
        self.election.is_ahead_of(&heartbeat.election)
    }

    /// Notes that a message of a member has been applied.
    pub(super) fn note_message(&mut self, author: ReplicaId, timer: &Timer) {
        self.health.note_heard(author, PhaseCode::Running, timer);
    }

    /// Notes the members whose work a running peer lacks.
    pub(super) fn note_testimony(&mut self, peer: ReplicaId, testimony: Testimony, timer: &Timer) {
        self.health.note_testimony(peer, testimony, timer);
    }

    /// Books a round that lasted `length`, in which these members did their part.
    pub(super) fn book_round(&mut self, worked: Members, length: Ticks, view: &View<G>, timer: &Timer) {
        self.health.book_round(view.remaining(), worked.with(self.own), length, timer);
    }

    pub(super) fn forgive(&mut self, members: Members) {
        self.health.forgive(members);
    }

    pub(super) fn silent(&self, view: &View<G>, timer: &Timer) -> Members {
        self.health.silent(timer) & view.remaining()
    }

    /// The remaining members that mostly do their part, this one included.
    pub(super) fn working(&self, view: &View<G>, timer: &Timer) -> Members {
        self.health.working(timer) & view.remaining()
    }

    /// The members that are known to hear this one, or at least to be heard: those that work, and the other voters.
    pub(super) fn in_touch(&self, view: &View<G>, timer: &Timer) -> Members {
        self.working(view, timer) | self.other_voters(timer)
    }

    /// The members that have lately been heard, and vote but do not run.
    fn other_voters(&self, timer: &Timer) -> Members {
        self.health.heard(|phase| !matches!(phase, PhaseCode::Running | PhaseCode::Replaced), timer)
    }

    pub(super) fn heard_running(&self, timer: &Timer) -> Members {
        self.health.heard(|phase| phase == PhaseCode::Running, timer)
    }

    /// The members that have lately been heard to want to be admitted, or to wait for a snapshot.
    pub(super) fn heard_joining(&self, timer: &Timer) -> Members {
        self.health.heard(|phase| matches!(phase, PhaseCode::Joining | PhaseCode::Rejoining), timer)
    }

    pub(super) fn unheard(&self, timer: &Timer) -> Members {
        self.health.unheard(timer).without(self.own)
    }

    /// The peers that have lately been heard out of their seats in this way.
    pub(super) fn strays(&self, kind: Stray, timer: &Timer) -> Members {
        self.strays.those(|stray| stray.is_some_and(|(stray, time)| stray == kind && timer.is_recent(time)))
    }
}

/// Proposals.
impl<G: Declared> Membership<G> {
    pub(super) fn accuse(&mut self, member: ReplicaId, timer: &Timer) {
        self.health.accuse(member, timer);
    }

    pub(super) fn veto(&mut self, member: ReplicaId) {
        self.admissions.veto(member);
    }

    pub(super) fn lift_veto(&mut self, member: ReplicaId) {
        self.admissions.lift_veto(member);
    }

    /// The change that this member would have next.
    pub(super) fn proposal(&self, roster: &Roster<G>, timer: &Timer) -> Option<Change> {
        let view = roster.view();
        let (applicants, accused) = (self.admissions.applicants(), self.health.accused_of_silence());
        if !self.is_running() || (applicants | accused | self.health.dismissed()).is_empty() {
            return None;
        }
        let silent = accused.those(|member| self.supporters(member, view, timer).is_quorum::<G>());
        let dismissed = self.health.dismissed().those(|member| roster.can_spare(member));
        if let Some(member) = ((applicants | silent | dismissed) & view.remaining()).iter().next() {
            return Some(Change::Exclude(member.get() as u8));
        }
        if !roster.retiring().is_empty() {
            return None;
        }
        let is_needed = !(view.remaining() - self.health.silent(timer)).is_quorum::<G>();
        let (member, incarnation) = self.admissions.best(applicants - view.remaining(), is_needed, timer)?;
        Some(Change::Admit(member.get() as u8, incarnation))
    }

    /// The members that give this one reason to exclude a silent peer, itself included.
    ///
    /// To a member that is deaf, cut off or fast, healthy peers seem to fail. An acceptor cannot refuse a change without
    /// blocking the epoch, so such a member must hold back by itself. A running peer supports it only if that peer does
    /// its own part, and has missed the accused's work too. A peer that does not run cannot tell, and need only be heard.
    fn supporters(&self, accused: ReplicaId, view: &View<G>, timer: &Timer) -> Members {
        let witnesses = self.health.witnesses_against(accused, timer) & self.working(view, timer);
        (witnesses | self.other_voters(timer)).with(self.own)
    }

    /// Whether the application has asked to exclude a silent peer, whether or not the others support that yet.
    pub(super) fn has_accusation(&self, view: &View<G>) -> bool {
        !(self.health.accused_of_silence() & view.remaining()).is_empty()
    }

    /// When this member starts a ballot, if it has a proposal. Members wait unlike times, which grow, so that one of them
    /// gets to finish.
    pub(super) fn next_ballot(&self, timer: &Timer) -> Ticks {
        if self.election.latest_ballot() == 0 {
            return Ticks::ZERO;
        }
        let steps = (self.own.get() as u32).saturating_add(2);
        self.ballots.since + timer.step() * steps.saturating_mul(self.ballots.attempts.clamp(1, MAX_ATTEMPTS))
    }

    /// Takes this member's part in the election, and returns whether its vote has changed.
    pub(super) fn vote(&mut self, roster: &Roster<G>, timer: &Timer) -> bool {
        if matches!(self.phase, Phase::Blank(_) | Phase::Replaced) {
            return false;
        }
        let proposal = self.proposal(roster, timer);
        if proposal.is_none() && self.election.latest_ballot() == 0 {
            return false;
        }
        // A faulty proposer never finishes, so it must not keep the others waiting by starting again and again.
        let is_rival_worth_a_wait = self.working(roster.view(), timer).contains(self.election.latest_proposer());
        if self.election.latest_ballot() != self.ballots.latest && is_rival_worth_a_wait {
            self.ballots.since = timer.now();
        }
        let proposes = proposal.is_some() && timer.now() >= self.next_ballot(timer);
        if proposes {
            self.election.propose(self.own);
            self.ballots.since = timer.now();
            self.ballots.attempts = self.ballots.attempts.saturating_add(1);
        }
        self.ballots.latest = self.election.latest_ballot();
        self.election.vote(self.own, proposal) || proposes
    }

    pub(super) fn decision(&self) -> Option<Change> {
        self.election.decision()
    }

    /// The members that have not answered the latest ballot.
    pub(super) fn lacking_votes(&self) -> Members {
        Members::all::<G>() - self.election.promisers()
    }
}
