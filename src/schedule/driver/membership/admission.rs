//! Who asks to be admitted, and how long each must wait.
//!
//! Each admission of a faulty member costs the group its whole rounds until it has excluded that member again. So the
//! first readmission is at once, the second waits one silence, and each further one waits twice as long as the last.

use super::view::Incarnation;
use crate::clock::{Declared, ReplicaId};
use crate::schedule::driver::members::{Each, Members};
use crate::schedule::driver::timer::{Ticks, Timer};

/// The longest wait is 2⁶ silences.
const MAX_DOUBLINGS: u8 = 6;

/// A member's exclusions are forgotten once it has stayed for this many silences.
const FORGIVEN_AFTER: u32 = 8;

pub(super) struct Admissions<G: Declared> {
    peers: Each<G, Peer>,
    vetoed: Members,
}

#[derive(Clone, Copy, Default)]
struct Peer {
    /// The incarnation in which the member has asked to be admitted in this epoch, and when it last did.
    request: Option<(Incarnation, Ticks)>,
    /// How many times it has been excluded since it was last forgiven.
    strikes: u8,
    /// When it was last excluded or admitted.
    changed_at: Ticks,
}

impl<G: Declared> Admissions<G> {
    pub(super) fn new() -> Self {
        Self { peers: Each::default(), vetoed: Members::NONE }
    }

    pub(super) fn note_request(&mut self, member: ReplicaId, incarnation: Incarnation, timer: &Timer) {
        if let Some(peer) = self.peers.get_mut(member) {
            peer.request = Some((incarnation, timer.now()));
        }
    }

    /// A request from an earlier epoch may be a late frame of an incarnation that has ended, so each must be made again.
    pub(super) fn forget_requests(&mut self) {
        for peer in self.peers.values_mut() {
            peer.request = None;
        }
    }

    /// Notes a member's new seat. `was_in` says whether it remained before, and `is_in` whether it does now.
    pub(super) fn note_seat(&mut self, member: ReplicaId, was_in: bool, is_in: bool, timer: &Timer) {
        let Some(peer) = self.peers.get_mut(member) else { return };
        if was_in && timer.now() - peer.changed_at >= timer.silence() * FORGIVEN_AFTER {
            peer.strikes = 0;
        }
        if !is_in {
            peer.strikes = peer.strikes.saturating_add(1);
        }
        peer.changed_at = timer.now();
    }

    pub(super) fn veto(&mut self, member: ReplicaId) {
        self.vetoed = self.vetoed.with(member);
    }

    pub(super) fn lift_veto(&mut self, member: ReplicaId) {
        self.vetoed = self.vetoed.without(member);
    }

    /// The members that have asked to be admitted. If one of them remains, it has restarted with nothing.
    pub(super) fn applicants(&self) -> Members {
        self.peers.those(|peer| peer.request.is_some())
    }

    /// Which of these excluded members to admit now, and in which incarnation. If one `is_needed` for a quorum, none need
    /// wait. The one that has failed least goes first, so that a member in a reset loop keeps no healthy one out.
    pub(super) fn best(&self, excluded: Members, is_needed: bool, timer: &Timer) -> Option<(ReplicaId, Incarnation)> {
        let admissible =
            excluded.iter().filter_map(|member| Some((member, self.admissible(member, is_needed, timer)?)));
        admissible.min_by_key(|(member, _)| self.peers.of(*member).strikes)
    }

    fn admissible(&self, member: ReplicaId, is_needed: bool, timer: &Timer) -> Option<Incarnation> {
        let peer = self.peers.of(member);
        let (incarnation, asked_at) = peer.request?;
        let wait = match peer.strikes.checked_sub(2) {
            Some(doublings) if !is_needed => timer.silence() * (1 << doublings.min(MAX_DOUBLINGS)),
            _ => Ticks::ZERO,
        };
        let has_waited = timer.now() >= peer.changed_at + wait;
        (has_waited && timer.is_recent(asked_at) && !self.vetoed.contains(member)).then_some(incarnation)
    }
}
