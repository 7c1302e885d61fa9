//! What a peer's heartbeat shows of the work of third members.
//!
//! A member cannot tell a faulty peer from a fault in its own link or clock. So before it accuses a peer, others must
//! have missed that peer's work too. A heartbeat has its sender's round and clock, which tell just that.

use super::{LEASE, Rounds};
use crate::clock::{Declared, MessageId, ReplicaId};
use crate::crdt::Crdt;
use crate::schedule::driver::frames::Heartbeat;
use crate::schedule::driver::ledger::Ledger;
use crate::schedule::driver::members::Members;
use crate::schedule::plan::{Plan, total};

/// The members whose work the sender of a heartbeat lacks, while it is no worse off for this member's.
#[derive(Clone, Copy)]
pub(crate) struct Testimony {
    /// It lacks their part of the last two rounds that it has ended. One could be due to its own clock.
    pub(crate) missed: Members,
    /// It asks for their part of the round that this member is in. That may be only on its way.
    pub(crate) awaited: Members,
}

impl Testimony {
    pub(crate) fn of<T: Crdt, G: Declared>(
        heartbeat: &Heartbeat<G>,
        rounds: &Rounds<G>,
        ledger: &Ledger<T, G>,
    ) -> Self {
        let done = |member| last_round_done(member, heartbeat.clock.get(member), rounds.plan(), ledger);
        let own = done(ledger.own());
        let waits_with_this_member =
            heartbeat.asks && heartbeat.round == rounds.number() && !rounds.current().is_over && heartbeat.round <= own;
        // A member that has no room does no work, so it is enough that the peer has all of its messages.
        let has_all_own = heartbeat.clock.get(ledger.own()) >= ledger.written();
        let is_missed =
            |member| done(member).saturating_add(2) < heartbeat.round && (has_all_own || done(member) <= own);
        Self {
            missed: Members::of_group::<G>(is_missed),
            awaited: rounds
                .due(ledger.roster())
                .those(|member| waits_with_this_member && done(member) < heartbeat.round),
        }
    }
}

/// The latest round in which a member's first `count` messages do all of its part.
fn last_round_done<T: Crdt, G: Declared>(member: ReplicaId, count: u64, plan: &[Plan], ledger: &Ledger<T, G>) -> u64 {
    if count > ledger.clock().get(member) {
        // The peer has messages that this member lacks, so the fault is not their author's.
        return u64::MAX;
    }
    let Some(entry) = ledger.entry(MessageId::new(member, count)) else { return 0 };
    let filled = entry.header.slot.map_or(0, |slot| usize::from(slot).saturating_add(1));
    match total(plan, member.index()) {
        _ if entry.header.epoch < ledger.view().seat(member).joined => 0,
        0 => entry.header.round.saturating_add(LEASE.into()),
        slots if filled == slots => entry.header.round,
        _ => entry.header.round.saturating_sub(1),
    }
}
