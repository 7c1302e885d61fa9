//! When a member follows a peer into a later round, and when it waits for the others.
//!
//! Members must start each round together, so each follows whoever is first. But a faulty clock must not hurry the
//! group. So a member follows a lone peer only as far as a clock that is 1/15 faster than its own could have come.

use crate::clock::{Declared, ReplicaId};
use crate::schedule::driver::members::{Each, Members, minority};
use crate::schedule::driver::timer::{Ticks, Timer, earlier};

/// Times here are in sixteenths of a tick, since a period may be only a few ticks.
const PARTS: u32 = 16;

/// The shortest round that a lone peer can bring about is so many sixteenths of a period.
const SHORTEST_ROUND: u32 = 15;

pub(super) struct Pace<G: Declared> {
    peers: Each<G, Peer>,
    /// The earliest time at which a lone peer may start this member's next round. It is `None` while this member cannot
    /// know where the group is, after a start or a snapshot. It then follows the hindmost peer, however far.
    earliest: Option<Ticks>,
    /// The latest round that this member means to follow, and since when.
    target: Option<(u64, Ticks)>,
}

#[derive(Clone, Copy, Default)]
struct Peer {
    /// The latest round that the peer has shown in its present stay.
    round: u64,
    /// If the peer has shown that it is well behind this member, when it was last heard.
    lags_at: Option<Ticks>,
}

impl<G: Declared> Pace<G> {
    pub(super) fn new() -> Self {
        Self { peers: Each::default(), earliest: None, target: None }
    }

    /// The later round that this member is to go on to, and when it first was.
    pub(super) fn target(&self) -> Option<(u64, Ticks)> {
        self.target
    }

    /// Forgets where the peers were, but for one that has sent a snapshot in `round`.
    pub(super) fn start_from(&mut self, giver: ReplicaId, round: u64) {
        *self = Self::new();
        self.peers.set(giver, Peer { round, lags_at: None });
    }

    pub(super) fn forget(&mut self, member: ReplicaId) {
        self.peers.set(member, Peer::default());
    }

    /// Notes the round of a remaining peer, while this member is in `own_round`.
    pub(super) fn note(&mut self, member: ReplicaId, round: u64, own_round: u64, timer: &Timer) {
        let Some(peer) = self.peers.get_mut(member) else { return };
        peer.round = peer.round.max(round);
        let lead = own_round.saturating_sub(peer.round);
        let lags = lead >= 2 || lead == 1 && peer.lags_at.is_some();
        peer.lags_at = lags.then_some(timer.now());
    }

    /// Chooses the round to follow. At most a minority is faulty, and the `failing` members are among it. If they and the
    /// peers that have shown a round are more than that, one of those peers has a sound clock. But if more than a minority
    /// seem to fail although they are `heard` to run, it is this member that is early.
    pub(super) fn choose(&mut self, own_round: u64, failing: Members, heard: Members, timer: &Timer) {
        for peer in self.peers.values() {
            if peer.round <= self.target.map_or(own_round, |(round, _)| round) {
                continue;
            }
            let ahead = self.peers.those(|other| other.round >= peer.round);
            let is_early = ((failing & heard) - ahead).len() > minority::<G>();
            let has_sound_witness = (failing | ahead).len() > minority::<G>() && !is_early;
            let is_plausible = self.time_of(peer.round, own_round, timer).is_some_and(|time| time <= timer.now());
            if has_sound_witness || is_plausible {
                self.target = Some((peer.round, timer.now()));
            }
        }
    }

    /// When a round that some peer has shown can next be followed, if nothing arrives.
    pub(super) fn next_choice(&self, own_round: u64, timer: &Timer) -> Option<Ticks> {
        let followed = self.target.map_or(own_round, |(round, _)| round);
        let unfollowed = self.peers.values().iter().filter(|peer| peer.round > followed);
        unfollowed.map(|peer| self.time_of(peer.round, own_round, timer)).fold(None, earlier)
    }

    /// If this member has run ahead of a part of every quorum: until when it waits for those members to catch up.
    pub(super) fn wait_for_others(&self, own_round: u64, timer: &Timer) -> Option<(Members, Ticks)> {
        let is_behind = |peer: &Peer| peer.round < own_round && peer.lags_at.is_some_and(|time| timer.is_recent(time));
        let behind = self.peers.those(is_behind);
        if behind.len() <= minority::<G>() {
            return None;
        }
        let least_recent = behind.iter().map(|member| self.peers.of(member).lags_at).fold(None, earlier)?;
        Some((behind, least_recent + timer.memory()))
    }

    /// Notes that this member goes on from one round to a later one.
    pub(super) fn advance(&mut self, from: u64, to: u64, timer: &Timer) {
        let shortest = timer.usual_round() * SHORTEST_ROUND;
        let latest = timer.now() * PARTS + shortest;
        self.earliest = match self.earliest {
            Some(earliest) => Some(latest.min(earliest + shortest * rounds_between(from, to))),
            None => self.target.map(|_| latest),
        };
        if self.target.is_some_and(|(round, _)| round <= to) {
            self.target = None;
        }
    }

    /// Notes a whole round. The group is together, so the time that slow rounds have saved up may not be spent.
    pub(super) fn note_whole(&mut self, start: Ticks, timer: &Timer) {
        // The start may have been rounded up to a whole tick.
        let earliest = start * PARTS + timer.usual_round() * SHORTEST_ROUND - Ticks((PARTS - 1).into());
        self.earliest = self.earliest.max(Some(earliest));
    }

    /// Notes that this member may be ahead of a quorum, so that no lone peer may start its next round before the beat.
    pub(super) fn note_early(&mut self, next_beat: Ticks) {
        self.earliest = self.earliest.map(|earliest| earliest.max(next_beat * PARTS));
    }

    /// The earliest time at which an honest clock could start a later round, if that can be told.
    fn time_of(&self, round: u64, own_round: u64, timer: &Timer) -> Option<Ticks> {
        let Some(earliest) = self.earliest else {
            let is_hindmost = self.peers.those(|peer| (1..round).contains(&peer.round)).is_empty();
            return is_hindmost.then_some(Ticks::ZERO);
        };
        let further = rounds_between(own_round, round).saturating_sub(1);
        Some(Ticks((earliest + timer.usual_round() * SHORTEST_ROUND * further).0.div_ceil(PARTS.into())))
    }
}

fn rounds_between(from: u64, to: u64) -> u32 {
    u32::try_from(to.saturating_sub(from)).unwrap_or(u32::MAX)
}

#[cfg(all(test, feature = "alloc"))]
mod tests {
    use super::*;
    use crate::schedule::driver::fixtures::*;

    /// After a whole round that started at the time 0. The shortest round is 37.5, and the start may be 15/16 late.
    fn together<G: Declared>() -> Pace<G> {
        let mut pace = Pace::new();
        pace.note_whole(Ticks::ZERO, &at(0));
        pace
    }

    #[test]
    fn a_lone_peer_is_followed_only_when_a_slightly_faster_clock_could_have_come_so_far() {
        for (round, time) in [(2, 37), (3, 75), (4, 112)] {
            let mut pace = together::<Three>();
            pace.note(B, round, 1, &at(0));
            assert_eq!(pace.next_choice(1, &at(0)), Some(Ticks(time)));
            pace.choose(1, Members::NONE, Members::NONE, &at(time - 1));
            assert_eq!(pace.target(), None);
            pace.choose(1, Members::NONE, Members::NONE, &at(time));
            assert_eq!(pace.target(), Some((round, Ticks(time))));
            assert_eq!(pace.next_choice(1, &at(time)), None);
        }
    }

    #[test]
    fn each_round_that_is_entered_or_skipped_costs_the_shortest_round() {
        for (round, time) in [(2, 75), (3, 112)] {
            let mut pace = together::<Three>();
            pace.advance(1, round, &at(80));
            pace.note(B, round + 1, round, &at(80));
            assert_eq!(pace.next_choice(round, &at(80)), Some(Ticks(time)));
        }
    }

    #[test]
    fn no_lone_peer_hurries_a_member_that_may_be_early() {
        let mut pace = together::<Three>();
        pace.note_early(Ticks(50));
        pace.note(B, 2, 1, &at(0));
        assert_eq!(pace.next_choice(1, &at(0)), Some(Ticks(50)));
    }

    #[test]
    fn a_peer_is_followed_at_once_if_it_cannot_be_faulty_too_unless_this_member_is_early() {
        let follows = |failing: &[ReplicaId], heard: &[ReplicaId]| {
            let mut pace = together::<Five>();
            pace.note(B, 9, 1, &at(0));
            pace.choose(1, set(failing), set(heard), &at(0));
            pace.target().is_some()
        };
        assert!(!follows(&[C], &[]));
        assert!(follows(&[C, D], &[]));
        assert!(follows(&[C, D], &[C, D]));
        assert!(follows(&[C, D, E], &[]));
        assert!(!follows(&[C, D, E], &[C, D, E]));
    }

    #[test]
    fn after_a_snapshot_only_the_hindmost_peer_is_followed_however_far() {
        let mut pace = together::<Three>();
        pace.note(B, 90, 1, &at(0));
        pace.start_from(C, 5);
        pace.note(B, 70, 5, &at(0));
        assert_eq!(pace.next_choice(5, &at(0)), None);
        pace.note(C, 60, 5, &at(0));
        pace.choose(5, Members::NONE, Members::NONE, &at(0));
        assert_eq!(pace.target(), Some((60, Ticks::ZERO)));
    }

    #[test]
    fn more_than_a_minority_that_lags_is_waited_for_while_it_is_remembered() {
        let mut pace = together::<Three>();
        pace.note(B, 3, 5, &at(5));
        pace.note(C, 4, 5, &at(5));
        assert_eq!(pace.wait_for_others(5, &at(5)), None);
        pace.note(C, 4, 6, &at(10));
        assert_eq!(pace.wait_for_others(6, &at(364)), Some((set(&[B, C]), Ticks(365))));
        assert_eq!(pace.wait_for_others(6, &at(365)), None);
    }
}
