//! The vote at the end of a round, and what follows from it.

use super::Machine;
use crate::clock::{Declared, ReplicaId};
use crate::crdt::Crdt;
use crate::schedule::DriverError;
use crate::schedule::driver::frames::Format;
use crate::schedule::driver::members::Members;
use crate::schedule::driver::voting::{Agreement, Difference, Opinion, RoundVote, StateHash, TwoVotes};
use crate::wire::Portable;

impl<T: Portable, G: Declared> Machine<T, G> {
    /// Votes on the round that has just ended, in which these members did their part.
    pub(super) fn open_poll(&mut self, workers: Members) {
        let round = self.rounds.number();
        let state = StateHash::of(&self.ledger);
        let opinion = Opinion::of(&self.ledger, round, state);
        self.voting.open(round, opinion, state, workers, &self.timer);
        if self.rounds.current().probation == 0 {
            self.voting.cast(self.ledger.view());
        }
    }
}

impl<T: Crdt, G: Declared> Machine<T, G> {
    /// What a majority has agreed with this member in the present step.
    pub(crate) fn agreement(&self) -> Option<Agreement> {
        self.agreement
    }

    /// The digest that the application sees. In format 2 it is the released one, which boards of any release share.
    pub(crate) fn digest(&self) -> u64 {
        match self.format {
            Format::Two => self.ledger.digest(),
            Format::Three => StateHash::of(&self.ledger).digest(),
        }
    }

    pub(crate) fn times_outvoted(&self) -> u64 {
        self.times_outvoted
    }

    pub(crate) fn two_faced(&self) -> Members {
        self.two_faced
    }

    pub(crate) fn trust_own_state(&mut self) {
        if self.is_working() {
            self.voting.trust();
        }
    }

    /// Closes the open poll, if it is time to, and acts on the result.
    pub(super) fn count_votes(&mut self) {
        let disputants = self.voting.disputants();
        let agreement = self.voting.count(self.rounds.vote_deadlines(&self.timer), &self.timer);
        if self.voting.is_open() {
            return;
        }
        // A bit may have flipped while the poll was open. The next round then outvotes this member.
        let is_intact = agreement.is_some_and(|agreement| agreement.state == StateHash::of(&self.ledger));
        if is_intact && self.rounds.in_lease(self.ledger.roster()).is_quorum::<G>() {
            self.agreement = agreement;
        }
        // If the cause of a dispute is a fork, each side finds it by comparing the other's messages with its own.
        for peer in disputants.iter() {
            self.transport.pass_on(peer, self.ledger.clock_before(self.rounds.number()));
        }
        if let Some((_, difference)) = self.voting.overruled() {
            self.times_outvoted = self.times_outvoted.saturating_add((difference == Difference::Read).into());
            self.membership.accuse(self.ledger.own(), &self.timer);
        }
    }

    pub(super) fn take_vote(&mut self, vote: RoundVote) -> Result<(), DriverError> {
        // This member knows its own vote. One of an earlier life in its seat must not stand in for it.
        if vote.voter == self.ledger.own() || self.membership.is_blank() {
            return Ok(());
        }
        self.voting.hear(vote, self.ledger.view(), &self.timer).map_err(|TwoVotes| {
            self.note_two_faced(vote.voter);
            DriverError::TwoVotes(vote.voter)
        })
    }

    pub(super) fn note_two_faced(&mut self, member: ReplicaId) {
        self.two_faced = self.two_faced.with(member);
    }

    /// Whether a snapshot of the present state may be sent.
    pub(super) fn may_give_snapshot(&self) -> bool {
        let is_vouched = self.voting.vouched().is_some_and(|state| state.updates == self.ledger.digest());
        self.format == Format::Two || is_vouched || self.voting.is_trusted()
    }

    /// The digest that a snapshot claims. It is the agreed one, so that the taker finds whatever has changed since.
    pub(super) fn claimed_digest(&self) -> u64 {
        self.voting.vouched().unwrap_or_else(|| StateHash::of(&self.ledger)).digest()
    }
}
