//! Deciding the next change of the view: single-decree Paxos (Lamport, *Paxos Made Simple*, 2001), by gossip.
//!
//! Each heartbeat carries every vote that its sender knows, so votes get round a cut link. A vote only grows, and is saved
//! before it is sent. A member that has lost its save has another incarnation, which has no vote until a later epoch.
//!
//! If members could exclude each other with no agreement, a group whose links all failed at once could exclude so many
//! that it never went on. Here any quorum that is in touch decides, once one proposer has time to finish.

use serde::{Deserialize, Serialize};

use super::view::Change;
use crate::clock::{Declared, ReplicaId};
use crate::schedule::driver::members::{Each, Members};

/// A ballot is a multiple of this, plus the place of its proposer.
const PLACES: u32 = 16;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Vote {
    /// The member accepts no earlier ballot. It is 0 at first.
    pub(crate) promised: u32,
    pub(crate) accepted: Option<(u32, Change)>,
}

/// The latest known vote of each seat, in the present epoch.
pub(crate) struct Election<G: Declared>(Each<G, Vote>);

impl Vote {
    /// Of two votes of one member, the later has the higher rank.
    fn rank(&self) -> (u32, Option<u32>) {
        (self.promised, self.accepted.map(|(ballot, _)| ballot))
    }
}

impl<G: Declared> Election<G> {
    pub(crate) fn new() -> Self {
        Self(Each::default())
    }

    pub(crate) fn of(votes: Each<G, Vote>) -> Self {
        Self(votes)
    }

    pub(crate) fn votes(&self) -> &[Vote] {
        self.0.values()
    }

    /// Whether this has a vote that the other does not.
    pub(super) fn is_ahead_of(&self, other: &Self) -> bool {
        self.votes().iter().zip(other.votes()).any(|(own, theirs)| own.rank() > theirs.rank())
    }

    pub(super) fn merge(&mut self, other: &Self) {
        for (own, theirs) in self.0.values_mut().iter_mut().zip(other.votes()) {
            if own.rank() < theirs.rank() {
                *own = *theirs;
            }
        }
    }

    /// The latest ballot, or 0 if there is none.
    pub(super) fn latest_ballot(&self) -> u32 {
        self.votes().iter().map(|vote| vote.promised).fold(0, u32::max)
    }

    pub(super) fn latest_proposer(&self) -> ReplicaId {
        ReplicaId::new((self.latest_ballot() % PLACES).into())
    }

    /// The members that have promised the latest ballot.
    pub(super) fn promisers(&self) -> Members {
        let ballot = self.latest_ballot();
        self.0.those(|vote| vote.promised == ballot && ballot > 0)
    }

    /// Starts a ballot that is later than all others.
    pub(super) fn propose(&mut self, own: ReplicaId) {
        let attempt = self.latest_ballot() / PLACES;
        let Some(base) = attempt.checked_add(1).and_then(|next| next.checked_mul(PLACES)) else { return };
        if let Some(vote) = self.0.get_mut(own) {
            vote.promised = base | own.get() as u32;
        }
    }

    /// Promises and accepts what this member can, and returns whether its vote changed. In a ballot of its own it puts
    /// forward its proposal, unless another change may have been decided already.
    pub(super) fn vote(&mut self, own: ReplicaId, proposal: Option<Change>) -> bool {
        let before = self.0.of(own);
        let ballot = self.latest_ballot();
        let mut change = self.accepted().find(|(other, _)| *other == ballot).map(|(_, change)| change);
        if change.is_none() && self.latest_proposer() == own && self.promisers().is_quorum::<G>() {
            let of_promisers = self.promisers().iter().filter_map(|member| self.0.of(member).accepted);
            let latest_accepted = of_promisers.max_by_key(|(ballot, _)| *ballot).map(|(_, change)| change);
            change = latest_accepted.or(proposal);
        }
        let accepted = change.map(|change| (ballot, change)).or(before.accepted);
        let vote = Vote { promised: ballot, accepted };
        self.0.set(own, vote);
        vote != before
    }

    /// The change that a quorum has accepted in one ballot.
    pub(super) fn decision(&self) -> Option<Change> {
        let is_decided = |one: &(u32, Change)| self.0.those(|vote| vote.accepted == Some(*one)).is_quorum::<G>();
        self.accepted().find(is_decided).map(|(_, change)| change)
    }

    fn accepted(&self) -> impl Iterator<Item = (u32, Change)> {
        self.votes().iter().filter_map(|vote| vote.accepted)
    }
}

impl<G: Declared> Clone for Election<G> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

#[cfg(all(test, feature = "alloc"))]
mod tests {
    use alloc::collections::{BTreeMap, BTreeSet};
    use alloc::vec::Vec;

    use super::*;

    crate::group!(Five { A, B, C, D, E });

    /// Each member proposes to exclude itself, so a change names the member that first put it forward.
    fn vote(election: &mut Election<Five>, place: usize) -> bool {
        election.vote(ReplicaId::at(place), Some(Change::Exclude(place as u8)))
    }

    /// Members propose and vote at random, and hear heartbeats of any age. Returns what a majority has accepted.
    fn contest(members: &mut [Election<Five>; 5], dice: &mut fastrand::Rng) -> Option<Change> {
        let (mut sent, mut acceptors, mut chosen) = (Vec::new(), BTreeMap::<_, BTreeSet<_>>::new(), None);
        for _ in 0..dice.usize(..300) {
            let place = dice.usize(..5);
            let member = &mut members[place];
            if dice.u8(..12) == 0 {
                member.propose(ReplicaId::at(place));
            } else if let Some(status) = dice.choice(sent.iter().rev().take(12)) {
                let (before, is_news) = (member.votes().to_vec(), Election::is_ahead_of(status, member));
                member.merge(status);
                assert_eq!(is_news, member.votes() != before);
            }
            let before = member.votes().to_vec();
            assert_eq!(vote(member, place), member.votes() != before);
            if let Some((ballot, change @ Change::Exclude(whom))) = member.votes()[place].accepted {
                let voters = acceptors.entry((ballot, whom)).or_default();
                voters.insert(place);
                assert!(voters.len() < 3 || *chosen.get_or_insert(change) == change, "two changes were chosen");
            }
            assert!(member.decision().is_none() || member.decision() == chosen);
            sent.push(member.clone());
        }
        chosen
    }

    #[test]
    fn one_change_is_chosen_and_any_majority_then_learns_it() {
        let mut chosen_in_contest = 0;
        for seed in 0..500 {
            let (mut dice, mut members) = (fastrand::Rng::with_seed(seed), [(); 5].map(|()| Election::new()));
            let chosen = contest(&mut members, &mut dice);
            chosen_in_contest += usize::from(chosen.is_some());

            let mut places = [0, 1, 2, 3, 4];
            dice.shuffle(&mut places);
            let (majority, mut bus) = (&places[..3], Election::new());
            for pass in 0..4 {
                for &place in majority {
                    members[place].merge(&bus);
                    if (pass, place) == (1, majority[0]) {
                        members[place].propose(ReplicaId::at(place));
                    }
                    vote(&mut members[place], place);
                    bus.merge(&members[place]);
                }
            }
            let decision = members[majority[0]].decision();
            assert!(decision.is_some() && (chosen.is_none() || chosen == decision), "seed {seed}");
        }
        assert!((100..490).contains(&chosen_in_contest), "{chosen_in_contest} of the contests ended");
    }
}
