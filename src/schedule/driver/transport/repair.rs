//! What is sent to a peer that lacks something, and how often.
//!
//! On a slow bus an answer may still be on its way when the peer asks again. To answer each ask would then fill the bus
//! for good. So an ask that shows no progress is answered less and less often, the members take turns to send a snapshot,
//! and each has a limit that no number of asks can raise.

use crate::clock::{Declared, ReplicaId, Shape, VectorClock};
use crate::schedule::driver::ledger::OBSERVER;
use crate::schedule::driver::members::{Each, Members};
use crate::schedule::driver::ring::kept;
use crate::schedule::driver::timer::{Ticks, Timer};

/// Messages are sent again to a peer that goes on asking at least once in so many steps.
const LONGEST_RESEND_INTERVAL: u32 = 4;

/// A member leaves at least so many steps between two snapshots.
const SNAPSHOT_INTERVAL: u32 = 2;

/// An interval doubles at most so many times, which is enough to reach any of the limits.
const MAX_DOUBLINGS: u8 = 16;

pub(super) struct Repair<G: Declared> {
    peers: Each<G, Peer<G>>,
    /// All observers count as one peer, which is served last. So no number of them can raise the load.
    observers: Peer<G>,
    /// When the present allowance of messages to send again began, and how much of it is left.
    allowance: Option<(Ticks, u64)>,
    last_snapshot: Option<Ticks>,
}

struct Peer<G: Declared> {
    reply: Reply<G>,
    /// The most messages that any of its asks has counted.
    held: u64,
    messages: Backoff,
    snapshots: Backoff,
}

/// What is still to be sent to a peer.
pub(super) enum Reply<G: Declared> {
    Nothing,
    MessagesAfter(VectorClock<G>),
    Snapshot,
}

#[derive(Default)]
struct Backoff {
    attempts: u8,
    not_before: Ticks,
}

impl<G: Declared> Repair<G> {
    pub(super) fn new() -> Self {
        Self { peers: Each::from_fn(Peer::new), observers: Peer::new(), allowance: None, last_snapshot: None }
    }

    /// Forgets what the peers have asked for. The limits on this member stay.
    pub(super) fn forget_peers(&mut self) {
        self.peers = Each::from_fn(Peer::new);
        self.observers = Peer::new();
    }

    /// These peers have done their part in a round, so they need no snapshot now.
    pub(super) fn note_workers(&mut self, workers: Members) {
        for (member, peer) in self.peers.iter_mut() {
            if workers.contains(member) {
                peer.snapshots = Backoff::default();
            }
        }
    }

    /// Takes the ask of a peer at `clock`, which lacks messages that this member keeps.
    pub(super) fn offer_messages(&mut self, member: ReplicaId, clock: &VectorClock<G>, timer: &Timer) {
        let Some(peer) = self.peer_mut(member) else { return };
        let held = clock.seen().total();
        if held > peer.held {
            peer.held = held;
            peer.messages = Backoff::default();
        }
        if peer.messages.attempt(timer.retry_interval(), timer.step() * LONGEST_RESEND_INTERVAL, timer).is_some() {
            peer.reply = Reply::MessagesAfter(clock.clone());
        }
    }

    /// Takes the ask of a peer that needs a snapshot. All the `givers` hear the same asks, and each answers in its turn.
    /// If they lose count, two may answer or none, but the turn of each still comes round.
    pub(super) fn offer_snapshot(&mut self, member: ReplicaId, own: ReplicaId, givers: Members, timer: &Timer) {
        let Some(peer) = self.peer_mut(member) else { return };
        let interval = timer.step() * SNAPSHOT_INTERVAL;
        let Some(attempt) = peer.snapshots.attempt(interval, interval.max(timer.memory()), timer) else { return };
        let turn = usize::from(attempt).checked_rem(givers.len()).unwrap_or(0);
        if givers.iter().nth(turn) == Some(own) {
            peer.reply = Reply::Snapshot;
        }
    }

    /// Has the messages after `clock` sent to a peer unasked, unless it waits for something else.
    pub(super) fn pass_on(&mut self, member: ReplicaId, clock: VectorClock<G>) {
        if let Some(peer @ Peer { reply: Reply::Nothing, .. }) = self.peer_mut(member) {
            peer.reply = Reply::MessagesAfter(clock);
        }
    }

    /// The members that wait for a snapshot of this one.
    pub(super) fn snapshot_askers(&self) -> Members {
        self.peers.those(|peer| matches!(peer.reply, Reply::Snapshot))
    }

    pub(super) fn drop_reply(&mut self, member: ReplicaId) {
        if let Some(peer) = self.peer_mut(member) {
            peer.reply = Reply::Nothing;
        }
    }

    /// When a snapshot that a peer waits for may go.
    pub(super) fn snapshot_at(&self, timer: &Timer) -> Option<Ticks> {
        let is_wanted = !self.snapshot_askers().is_empty() || matches!(self.observers.reply, Reply::Snapshot);
        is_wanted.then(|| self.last_snapshot.map_or(Ticks::ZERO, |last| last + timer.step() * SNAPSHOT_INTERVAL))
    }

    /// The peer that gets a snapshot now.
    pub(super) fn take_snapshot(&mut self, timer: &Timer) -> Option<ReplicaId> {
        if self.snapshot_at(timer)? > timer.now() {
            return None;
        }
        let (member, peer) = self.all_mut().find(|(_, peer)| matches!(peer.reply, Reply::Snapshot))?;
        peer.reply = Reply::Nothing;
        self.last_snapshot = Some(timer.now());
        Some(member)
    }

    /// A peer that waits for messages, and the clock of those that it has or has been sent.
    pub(super) fn next_asker(&mut self) -> Option<(ReplicaId, &mut VectorClock<G>)> {
        self.all_mut().find_map(|(member, peer)| match &mut peer.reply {
            Reply::MessagesAfter(clock) => Some((member, clock)),
            _ => None,
        })
    }

    /// Counts one message that is sent again, unless this step's allowance is spent. That is all that a member keeps.
    pub(super) fn spend(&mut self, timer: &Timer) -> bool {
        let (since, left) = match self.allowance {
            Some((since, left)) if timer.now() - since < timer.step() => (since, left),
            _ => (timer.now(), kept::<G>().saturating_mul(<G::Members as Shape>::LEN as u64)),
        };
        self.allowance = Some((since, left.saturating_sub(1)));
        left > 0
    }

    fn peer_mut(&mut self, id: ReplicaId) -> Option<&mut Peer<G>> {
        if id == OBSERVER { Some(&mut self.observers) } else { self.peers.get_mut(id) }
    }

    fn all_mut(&mut self) -> impl Iterator<Item = (ReplicaId, &mut Peer<G>)> {
        self.peers.iter_mut().chain([(OBSERVER, &mut self.observers)])
    }
}

impl<G: Declared> Peer<G> {
    fn new() -> Self {
        Self { reply: Reply::Nothing, held: 0, messages: Backoff::default(), snapshots: Backoff::default() }
    }
}

impl Backoff {
    /// Gives the number of this attempt, if it is time for one. The wait after it is `first`, doubled for each before.
    fn attempt(&mut self, first: Ticks, longest: Ticks, timer: &Timer) -> Option<u8> {
        if timer.now() < self.not_before {
            return None;
        }
        let attempt = self.attempts;
        self.not_before = timer.now() + longest.min(first * (1 << attempt.min(MAX_DOUBLINGS)));
        // After 255 it wraps, which only makes one more round of doubling.
        self.attempts = attempt.wrapping_add(1);
        Some(attempt)
    }
}
