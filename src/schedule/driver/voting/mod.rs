//! Voting: whether a majority has ended a round as this member did. `proofs/tla/driver/Votes.tla` is the specification.
//!
//! **Why at most one opinion of a round is agreed.** Two majorities share a seat, and a seat casts one vote in a round:
//!
//! - A member that resumes from a save abstains in the round of that save, and it saves each round before it votes in it.
//! - A newcomer abstains on probation. After that, whoever has a lease knows of its admission, and so no longer counts
//!   the votes of the seat's earlier incarnation: see [`rounds`](super::rounds).
//!
//! A member that does cast two votes is wrong, and three members cannot always find that out in time. They do if the links
//! between the other two are timely. Say Right tells Left *x* and Centre *y*. Each has a majority, but sees that the other
//! differs, or has not voted. So each passes on Right's vote and waits half a step, in which both learn of two votes and
//! count neither. A member does the same before it lets a majority overrule it.
//!
//! **Why a poll ends.** Each wait has a deadline, and none is for a member that missed its slots.

mod opinion;
#[cfg(all(test, feature = "alloc"))]
mod tests;
mod urn;

pub(super) use opinion::{Difference, Opinion, StateHash};
pub(super) use urn::{RoundVote, TwoVotes, Urn};

use super::members::Members;
use super::membership::View;
use super::timer::{Ticks, Timer, earlier};
use crate::clock::{Declared, ReplicaId};

pub(super) struct Voting<G: Declared> {
    own: ReplicaId,
    urn: Urn<G>,
    stage: Stage,
    /// The round of this member's latest poll, and the members whose votes in it are still to be sent.
    to_send: (u64, Members),
    /// This member may have voted in this round before a restart.
    abstains_in: u64,
    voucher: Voucher,
    /// When a majority was last seen to agree, with or without this member.
    majority_at: Ticks,
}

enum Stage {
    /// With the members that did not vote as this one did, if the last poll found no majority at all.
    Idle(Option<Members>),
    /// The state stands still until the poll is closed.
    Open(Poll),
    /// These members, a majority, have the same history and differ in this way. The state is not to be used again.
    Overruled(Members, Difference),
}

struct Poll {
    round: u64,
    state: StateHash,
    opinion: Opinion,
    opened_at: Ticks,
    /// The members that did their part in the round, and whose votes are therefore worth a wait.
    present: Members,
    /// When this member first saw a majority with its own history, and when it passed that majority's votes on.
    won_at: Option<Ticks>,
    passed_on_at: Option<Ticks>,
    /// What [`Stage::Idle`] held before.
    lacked: Option<Members>,
}

/// Why a snapshot of this member's state may be trusted.
#[derive(Clone, Copy, PartialEq)]
enum Voucher {
    Nobody,
    /// A majority has agreed on the state with these hashes.
    Majority(StateHash),
    /// The application takes the risk.
    Application,
}

/// What a majority has agreed with this member.
#[derive(Clone, Copy)]
pub(crate) struct Agreement {
    pub(crate) round: u64,
    pub(crate) state: StateHash,
    pub(crate) voters: Members,
    /// The members that computed another state from the same messages.
    pub(crate) outvoted: Members,
}

/// When the waits of a poll end, unless its own times end them sooner.
#[derive(Clone, Copy)]
pub(super) struct Deadlines {
    /// For a majority.
    pub(super) majority: Ticks,
    /// For anything, because a peer has gone on to a later round.
    pub(super) latest: Option<Ticks>,
}

impl<G: Declared> Voting<G> {
    pub(super) fn new(own: ReplicaId, now: Ticks) -> Self {
        Self {
            own,
            urn: Urn::new(),
            stage: Stage::Idle(None),
            to_send: (0, Members::NONE),
            abstains_in: 0,
            voucher: Voucher::Nobody,
            majority_at: now,
        }
    }

    /// Goes on from a save of this round.
    pub(super) fn restore(&mut self, round: u64) {
        self.abstains_in = round;
    }

    /// Notes that votes begin now, so that the time before does not count as one with no majority.
    pub(super) fn note_start(&mut self, timer: &Timer) {
        self.majority_at = timer.now();
    }

    pub(super) fn is_open(&self) -> bool {
        matches!(self.stage, Stage::Open(_))
    }

    /// The majority that has overruled this member, and how it differs.
    pub(super) fn overruled(&self) -> Option<(Members, Difference)> {
        if let Stage::Overruled(by, difference) = self.stage { Some((by, difference)) } else { None }
    }

    /// If the last poll found no majority: the members that did not vote as this one did.
    pub(super) fn lacking(&self) -> Option<Members> {
        match &self.stage {
            Stage::Idle(lacking) => *lacking,
            Stage::Open(poll) => poll.lacked,
            // Not reached: an overruled member opens no poll, and its diagnosis ends before it asks this.
            Stage::Overruled(..) => None,
        }
    }

    pub(super) fn majority_at(&self) -> Ticks {
        self.majority_at
    }

    /// Drops the poll and any verdict, because the state has been given up or replaced.
    pub(super) fn forget_state(&mut self) {
        self.stage = Stage::Idle(None);
        self.voucher = Voucher::Nobody;
    }

    /// Drops a poll that is open, because this member has been excluded.
    pub(super) fn abandon(&mut self) {
        if self.is_open() {
            self.stage = Stage::Idle(None);
        }
    }
}

/// The poll of one round.
impl<G: Declared> Voting<G> {
    /// Opens the poll of the round that has just ended, in which the `present` members did their part.
    pub(super) fn open(&mut self, round: u64, opinion: Opinion, state: StateHash, present: Members, timer: &Timer) {
        self.to_send = (round, Members::NONE);
        self.stage = Stage::Open(Poll {
            round,
            state,
            opinion,
            opened_at: timer.now(),
            present: present.without(self.own),
            won_at: None,
            passed_on_at: None,
            lacked: self.lacking(),
        });
    }

    /// Casts this member's vote in the open poll, unless it may have cast one before a restart.
    pub(super) fn cast(&mut self, view: &View<G>) {
        let Stage::Open(Poll { round, opinion, .. }) = self.stage else { return };
        let vote = RoundVote { voter: self.own, round, epoch: view.epoch, opinion };
        if round > self.abstains_in && self.urn.put(vote, view).is_ok() {
            self.repeat();
        }
    }

    pub(super) fn hear(&mut self, vote: RoundVote, view: &View<G>, timer: &Timer) -> Result<(), TwoVotes> {
        let is_new = self.urn.vote_of(vote.voter, vote.round).is_none();
        self.urn.put(vote, view)?;
        if is_new && self.urn.majority(vote.round).is_some() {
            self.majority_at = timer.now();
        }
        Ok(())
    }

    /// Drops the votes of a member that has been admitted again.
    pub(super) fn forget_voter(&mut self, member: ReplicaId) {
        self.urn.forget(member);
    }

    /// The members that hold the same messages by id as this one, and yet vote otherwise in the open poll.
    pub(super) fn disputants(&self) -> Members {
        let Stage::Open(poll) = &self.stage else { return Members::NONE };
        let voters = |difference| self.urn.voters(poll.round, &poll.opinion, difference);
        voters(Difference::Content) | voters(Difference::Read)
    }

    /// Counts the votes, and closes the poll if it is decided or its time is up. Gives the agreement, if there is one.
    pub(super) fn count(&mut self, deadlines: Deadlines, timer: &Timer) -> Option<Agreement> {
        let Stage::Open(poll) = &mut self.stage else { return None };
        let (round, own_opinion, state) = (poll.round, poll.opinion, poll.state);
        let voters = self.urn.voters(round, &own_opinion, Difference::None);
        let majority = self.urn.majority(round);
        let backers = majority.map_or(Members::NONE, |majority| self.urn.voters(round, &majority, Difference::None));
        let difference = majority.map(|majority| majority.difference(&own_opinion));
        let is_cut_short = deadlines.latest.is_some_and(|latest| latest <= timer.now());

        if difference.is_some_and(|difference| difference != Difference::History) && poll.passed_on_at.is_none() {
            let won_at = *poll.won_at.get_or_insert(timer.now());
            let cast = self.urn.cast(round);
            let has_waited = is_cut_short || timer.now() >= won_at + timer.half_step();
            if cast != voters || has_waited && !(poll.present - cast).is_empty() {
                poll.passed_on_at = Some(timer.now());
                self.to_send.1 = self.to_send.1 | backers.without(self.own);
            }
        }
        let is_decided = self.decided_at(deadlines, timer).is_some_and(|time| time <= timer.now());
        if !is_decided && !is_cut_short {
            return None;
        }

        let Some(difference) = difference else {
            self.stage = Stage::Idle(Some(Members::all::<G>() - voters));
            return None;
        };
        self.stage = Stage::Idle(None);
        self.majority_at = timer.now();
        match difference {
            // A majority is acted on only after the wait in which a second vote of one of its members would have come.
            _ if !is_decided => None,
            Difference::History => None,
            Difference::None => {
                self.voucher = Voucher::Majority(state);
                Some(Agreement {
                    round,
                    state,
                    voters,
                    outvoted: self.urn.voters(round, &own_opinion, Difference::Read),
                })
            }
            Difference::Content | Difference::Read => {
                self.stage = Stage::Overruled(backers, difference);
                self.voucher = Voucher::Nobody;
                None
            }
        }
    }

    /// When the open poll closes, if no vote arrives before.
    pub(super) fn closes_at(&self, deadlines: Deadlines, timer: &Timer) -> Option<Ticks> {
        earlier(Some(self.decided_at(deadlines, timer)?), deadlines.latest)
    }

    /// When the waits of the open poll are over.
    fn decided_at(&self, deadlines: Deadlines, timer: &Timer) -> Option<Ticks> {
        let Stage::Open(poll) = &self.stage else { return None };
        let voters = self.urn.voters(poll.round, &poll.opinion, Difference::None);
        let with_other_history = self.urn.voters(poll.round, &poll.opinion, Difference::History);
        let silent = Members::all::<G>() - self.urn.cast(poll.round);
        Some(match (poll.won_at, poll.passed_on_at) {
            (_, Some(passed_on_at)) => passed_on_at + timer.half_step(),
            // No majority can now agree with this member, or overrule it.
            _ if !(Members::all::<G>() - with_other_history).is_quorum::<G>() || silent.is_empty() => Ticks::ZERO,
            _ if !voters.is_quorum::<G>() => deadlines.majority.max(poll.opened_at + timer.half_step()),
            (Some(won_at), None) if !(poll.present & silent).is_empty() => won_at + timer.half_step(),
            _ => Ticks::ZERO,
        })
    }

    /// When to ask for the vote of a present member, if the open poll still lacks a majority then.
    pub(super) fn asks_at(&self, timer: &Timer) -> Option<Ticks> {
        let Stage::Open(poll) = &self.stage else { return None };
        let is_waiting = poll.won_at.is_none() && !(poll.present - self.urn.cast(poll.round)).is_empty();
        is_waiting.then(|| poll.opened_at + timer.half_step())
    }
}

/// What goes out.
impl<G: Declared> Voting<G> {
    /// Has this member's latest vote sent again, in case it was lost.
    pub(super) fn repeat(&mut self) {
        self.to_send.1 = self.to_send.1.with(self.own);
    }

    /// The round of this member's vote, if that is about to be sent.
    pub(super) fn promised_round(&self) -> Option<u64> {
        let (round, voters) = self.to_send;
        voters.contains(self.own).then_some(round)
    }

    pub(super) fn next(&mut self) -> Option<RoundVote> {
        let (round, voters) = self.to_send;
        for voter in voters.iter() {
            self.to_send.1 = self.to_send.1.without(voter);
            if let Some(vote) = self.urn.vote_of(voter, round) {
                return Some(*vote);
            }
        }
        None
    }
}

/// Vouching for a state.
impl<G: Declared> Voting<G> {
    /// Notes that the state came from a snapshot or a checkpoint that a majority had agreed on.
    pub(super) fn vouch(&mut self, state: StateHash) {
        self.voucher = Voucher::Majority(state);
    }

    /// Has the state count as vouched for, whatever it becomes, until a majority next agrees.
    pub(super) fn trust(&mut self) {
        self.voucher = Voucher::Application;
    }

    pub(super) fn is_trusted(&self) -> bool {
        self.voucher == Voucher::Application
    }

    /// The hashes that a majority last agreed on.
    pub(super) fn vouched(&self) -> Option<StateHash> {
        if let Voucher::Majority(state) = self.voucher { Some(state) } else { None }
    }
}
