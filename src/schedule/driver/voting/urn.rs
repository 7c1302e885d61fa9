//! The votes that have been heard, for the last two rounds of each voter.

use serde::{Deserialize, Serialize};

use super::{Difference, Opinion};
use crate::clock::{Declared, ReplicaId};
use crate::schedule::driver::members::{Each, Members};
use crate::schedule::driver::membership::View;

/// One member's opinion of one round.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct RoundVote {
    pub(crate) voter: ReplicaId,
    pub(crate) round: u64,
    /// The voter's epoch, which tells one of its admissions from another.
    pub(crate) epoch: u32,
    pub(crate) opinion: Opinion,
}

/// A peer may be one round ahead, so each voter has a place for its even rounds and one for its odd rounds.
pub(crate) struct Urn<G: Declared>(Each<G, [Option<Held>; 2]>);

#[derive(Clone, Copy)]
struct Held {
    vote: RoundVote,
    /// Whether the voter has also cast another vote in this round. Neither then counts.
    is_void: bool,
}

/// A voter has cast two different votes in one round.
pub(crate) struct TwoVotes;

impl<G: Declared> Urn<G> {
    pub(crate) fn new() -> Self {
        Self(Each::default())
    }

    /// Takes a vote, unless it is from before its voter's admission.
    pub(crate) fn put(&mut self, vote: RoundVote, view: &View<G>) -> Result<(), TwoVotes> {
        let Some([even, odd]) = self.0.get_mut(vote.voter) else { return Ok(()) };
        let place = if vote.round.is_multiple_of(2) { even } else { odd };
        match place {
            _ if vote.epoch < view.seat(vote.voter).joined => {}
            Some(held) if held.vote.round > vote.round => {}
            Some(held) if held.vote.round == vote.round => {
                if held.vote.opinion != vote.opinion {
                    held.is_void = true;
                    return Err(TwoVotes);
                }
            }
            _ => *place = Some(Held { vote, is_void: false }),
        }
        Ok(())
    }

    /// Drops the votes of a member that has been admitted again.
    pub(crate) fn forget(&mut self, voter: ReplicaId) {
        self.0.set(voter, [None; 2]);
    }

    /// A member's vote in a round, if it counts.
    pub(crate) fn vote_of(&self, voter: ReplicaId, round: u64) -> Option<&RoundVote> {
        let [even, odd] = self.0.get(voter)?;
        let held = if round.is_multiple_of(2) { even.as_ref()? } else { odd.as_ref()? };
        let counts = held.vote.round == round && !held.is_void;
        counts.then_some(&held.vote)
    }

    /// The members whose vote in a round differs from `opinion` in this way.
    pub(crate) fn voters(&self, round: u64, opinion: &Opinion, difference: Difference) -> Members {
        let differs_so = |vote: &RoundVote| vote.opinion.difference(opinion) == difference;
        Members::of_group::<G>(|voter| self.vote_of(voter, round).is_some_and(differs_so))
    }

    /// The members whose vote in a round counts.
    pub(crate) fn cast(&self, round: u64) -> Members {
        Members::of_group::<G>(|voter| self.vote_of(voter, round).is_some())
    }

    /// The opinion that a majority has of a round.
    pub(crate) fn majority(&self, round: u64) -> Option<Opinion> {
        let cast = self.cast(round);
        if !cast.is_quorum::<G>() {
            return None;
        }
        let votes = cast.iter().filter_map(|voter| self.vote_of(voter, round));
        votes.map(|vote| vote.opinion).find(|one| self.voters(round, one, Difference::None).is_quorum::<G>())
    }
}
