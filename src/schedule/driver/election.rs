//! Deciding the next change of the view: single-decree Paxos (Lamport, *Paxos Made Simple*, 2001), by gossip.
//!
//! Each status carries every vote that its sender knows, so votes get round a cut link. A vote only grows, and is saved
//! before it is sent. A member that has lost its save has another life, which has no vote until a later epoch.
//!
//! If members could exclude each other with no agreement, a group whose links all failed at once could exclude so many
//! that it never went on. Here any majority that is in touch decides, once one proposer has time to finish.

use serde::{Deserialize, Serialize};

use super::view::{Change, Each, each, majority};
use crate::clock::{Declared, ReplicaId};

/// The place of a ballot's proposer is in its low bits.
const PLACES: u32 = 16;

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Vote {
    /// It accepts no earlier ballot. 0 at first.
    promised: u32,
    accepted: Option<(u32, Change)>,
}

/// The latest known vote of each seat, in the present epoch.
pub(super) struct Election<G: Declared>(pub(super) Each<G, Vote>);

impl Vote {
    fn rank(&self) -> (u32, Option<u32>) {
        (self.promised, self.accepted.map(|(ballot, _)| ballot))
    }
}

impl<G: Declared> Election<G> {
    pub(super) fn new() -> Self {
        Self(each::<G, _>(Vote::default))
    }

    /// Whether it knows a vote that the other does not.
    pub(super) fn is_ahead_of(&self, other: &Self) -> bool {
        self.votes().zip(other.votes()).any(|(own, theirs)| own.rank() > theirs.rank())
    }

    pub(super) fn merge(&mut self, other: &Self) {
        let pairs = self.0.as_mut().iter_mut().zip(other.votes());
        pairs.filter(|(own, theirs)| own.rank() < theirs.rank()).for_each(|(own, theirs)| *own = *theirs);
    }

    pub(super) fn latest_ballot(&self) -> u32 {
        self.votes().map(|vote| vote.promised).max().unwrap_or(0)
    }

    /// How many times proposers have outbid each other.
    pub(super) fn attempts(&self) -> u32 {
        self.latest_ballot() / PLACES
    }

    /// Starts a ballot that is later than all others.
    pub(super) fn propose(&mut self, own: ReplicaId) {
        let ballot = self.attempts().checked_add(1).and_then(|attempt| attempt.checked_mul(PLACES));
        if let Some((vote, ballot)) = self.0.as_mut().get_mut(own.index()).zip(ballot) {
            vote.promised = ballot | own.get() as u32;
        }
    }

    /// Promises and accepts what it can. In a ballot of its own it puts forward its wish, unless another change may
    /// have been decided already. Returns whether its vote changed.
    pub(super) fn vote(&mut self, own: ReplicaId, wish: Option<Change>) -> bool {
        let Some(before) = self.0.as_ref().get(own.index()).copied() else { return false };
        let ballot = self.latest_ballot();
        let mut vote = Vote { promised: ballot, ..before };
        let accepted = self.votes().filter_map(|vote| vote.accepted).find(|(other, _)| *other == ballot);
        let promises = || self.votes().filter(|vote| vote.promised == ballot);
        if accepted.is_some() {
            vote.accepted = accepted;
        } else if ballot > 0 && u64::from(ballot % PLACES) == own.get() && promises().count() >= majority::<G>() {
            let earlier = promises().filter_map(|vote| vote.accepted).max_by_key(|(ballot, _)| *ballot);
            vote.accepted = earlier.map(|(_, change)| change).or(wish).map(|change| (ballot, change)).or(vote.accepted);
        }
        self.0.as_mut().get_mut(own.index()).into_iter().for_each(|own| *own = vote);
        vote != before
    }

    /// The change that a majority has accepted in one ballot.
    pub(super) fn decision(&self) -> Option<Change> {
        let is_decided =
            |one: &(u32, Change)| self.votes().filter(|vote| vote.accepted == Some(*one)).count() >= majority::<G>();
        self.votes().filter_map(|vote| vote.accepted).find(is_decided).map(|(_, change)| change)
    }

    fn votes(&self) -> impl Iterator<Item = &Vote> + Clone {
        self.0.as_ref().iter()
    }
}

#[cfg(all(test, feature = "alloc"))]
mod tests {
    use alloc::collections::{BTreeMap, BTreeSet};
    use alloc::vec::Vec;

    use super::*;

    crate::group!(Five { A, B, C, D, E });

    fn copy(election: &Election<Five>) -> Election<Five> {
        Election(election.0)
    }

    /// Each member wishes to exclude itself, so a change names the member that first put it forward.
    fn vote(election: &mut Election<Five>, place: usize) -> bool {
        election.vote(ReplicaId::at(place), Some(Change::Exclude(place as u8)))
    }

    /// Members propose and vote at random, and hear statuses of any age. Returns what a majority has accepted.
    fn contest(members: &mut [Election<Five>; 5], dice: &mut fastrand::Rng) -> Option<Change> {
        let (mut sent, mut acceptors, mut chosen) = (Vec::new(), BTreeMap::<_, BTreeSet<_>>::new(), None);
        for _ in 0..dice.usize(..300) {
            let place = dice.usize(..5);
            let member = &mut members[place];
            if dice.u8(..12) == 0 {
                member.propose(ReplicaId::at(place));
            } else if let Some(status) = dice.choice(sent.iter().rev().take(12)) {
                let (before, is_news) = (member.0, Election::is_ahead_of(status, member));
                member.merge(status);
                assert_eq!(is_news, member.0 != before);
            }
            let before = member.0;
            assert_eq!(vote(member, place), member.0 != before);
            if let Some((ballot, change @ Change::Exclude(whom))) = member.0[place].accepted {
                let voters = acceptors.entry((ballot, whom)).or_default();
                voters.insert(place);
                assert!(voters.len() < 3 || *chosen.get_or_insert(change) == change, "two changes were chosen");
            }
            assert!(member.decision().is_none() || member.decision() == chosen);
            sent.push(copy(member));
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
