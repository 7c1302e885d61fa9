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

#[cfg(all(test, feature = "alloc"))]
mod tests {
    use super::*;
    use crate::schedule::driver::fixtures::*;
    use crate::schedule::driver::membership::{Election, PhaseCode, View};
    use crate::schedule::driver::rounds::Round;
    use crate::schedule::driver::rounds::tests::PLAN;
    use crate::schedule::plan::{Line, plan};

    /// All have filled their one slot in each of four rounds.
    fn after_four_rounds() -> Ledgers<Three> {
        let mut group = Ledgers::new();
        for round in 1..=4 {
            for member in [A, B, C] {
                group.write(member, round, Some(0));
            }
        }
        group
    }

    fn in_round_five(is_over: bool) -> Rounds<Three> {
        let mut rounds = Rounds::new(A, &PLAN, false);
        rounds.restore(Round { number: 5, is_over, writes: true, probation: 0 });
        rounds
    }

    fn heartbeat(round: u64, counts: [u64; 3], asks: bool) -> Heartbeat<Three> {
        Heartbeat {
            from: C,
            incarnation: [0; 8],
            phase: PhaseCode::Running,
            asks,
            echo: [0; 8],
            round,
            clock: clock(counts),
            retired: Members::NONE,
            view: View::new(CLUSTER),
            election: Election::new(),
            report: None,
        }
    }

    #[test]
    fn a_peer_has_missed_a_member_if_it_lacks_two_ended_rounds_of_it_and_no_more_of_this_one() {
        let group = after_four_rounds();
        let misses_b = |round, counts| {
            Testimony::of(&heartbeat(round, counts, false), &in_round_five(false), group.of(A)).missed.contains(B)
        };
        assert_eq!([1, 2, 3, 4].map(|count| misses_b(5, [4, count, 4])), [true, true, false, false]);
        assert_eq!([2, 3].map(|own| misses_b(6, [own, 3, 4])), [false, true]);
    }

    #[test]
    fn a_peer_awaits_a_due_slot_only_if_it_asks_in_this_open_round_and_has_this_members_part() {
        let mut group = after_four_rounds();
        group.write(A, 5, Some(0));
        let awaited = |heartbeat, is_over| Testimony::of(&heartbeat, &in_round_five(is_over), group.of(A)).awaited;
        assert_eq!(awaited(heartbeat(5, [5, 4, 4], true), false), set(&[B]));
        assert_eq!(awaited(heartbeat(5, [5, 4, 4], true), true), Members::NONE);
        assert_eq!(awaited(heartbeat(5, [5, 4, 4], false), false), Members::NONE);
        assert_eq!(awaited(heartbeat(4, [5, 3, 3], true), false), Members::NONE);
        assert_eq!(awaited(heartbeat(5, [4, 4, 4], true), false), Members::NONE);
        assert_eq!(awaited(heartbeat(5, [5, 5, 4], true), false), Members::NONE);
    }

    #[test]
    fn a_writers_part_is_all_its_slots_and_a_listeners_is_its_lease_in_the_present_stay() {
        let only_b: [Plan; 2] =
            const { plan([Line { name: "Up", author: 1, after: &[] }, Line { name: "Down", author: 1, after: &[0] }]) };
        let mut group = Ledgers::<Three>::new();
        group.write(B, 5, Some(0));
        group.write(B, 5, Some(1));
        group.write(C, 5, None);
        assert_eq!([0, 1, 2, 3].map(|count| last_round_done(B, count, &only_b, group.of(A))), [0, 4, 5, u64::MAX]);
        assert_eq!(last_round_done(C, 1, &only_b, group.of(A)), 7);
        group.learn(&readmitted(C));
        assert_eq!(last_round_done(C, 1, &only_b, group.of(A)), 0);
    }
}
