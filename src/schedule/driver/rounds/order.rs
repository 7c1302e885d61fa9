//! When a turn in an ordered slot gets its token.
//!
//! Take all ordered slots in the order of their rounds, and within a round in the schedule's order. A turn gets the token
//! only if each earlier one has been applied, or can never count. So of two that both count and both had the token, the
//! later has seen the earlier.
//!
//! A member's messages are applied in order, and its rounds never go back. So all of Ben's slots before Ada's turn are
//! settled once she has his message at or after the last of them. If Ben is dead, they are settled once his exclusion is
//! final, and Ada has the [lease](super), which shows that he is not back and filling slots.
//!
//! **Progress.** A member that runs writes in every round, so in a whole round every turn has the token. A member that
//! does not run is excluded by any majority.

use super::{author_of, in_lease};
use crate::clock::{Declared, ReplicaId};
use crate::schedule::driver::ledger::Roster;
use crate::schedule::driver::members::Members;
use crate::schedule::plan::Plan;

/// A member that is awaited before the turn of `slot` in `round` can have the token, or `None` if it has it.
pub(in crate::schedule::driver) fn unsettled<G: Declared>(
    plan: &[Plan],
    slot: &Plan,
    round: u64,
    roster: &Roster<G>,
) -> Option<ReplicaId> {
    let may_still_come = |other: &&Plan| {
        let latest_round = if slot.follows(other) { round } else { round.saturating_sub(1) };
        other.is_ordered && other.author != slot.author && !has_passed(other, latest_round, roster)
    };
    let open: Members = plan.iter().filter(may_still_come).map(author_of).collect();
    if let Some(member) = (open - roster.retired()).iter().next() {
        return Some(member);
    }
    let lease = in_lease(round, roster);
    if open.is_empty() || lease.is_quorum::<G>() {
        return None;
    }
    // A quorum decided the exclusion, but its stamps are too old. Any of its members would renew the lease.
    let lapsed = (roster.view().remaining() - lease).without(author_of(slot));
    lapsed.iter().chain(open.iter()).next()
}

/// Whether the applied messages of a slot's author reach that slot of this round, or show that it was left out.
fn has_passed<G: Declared>(slot: &Plan, round: u64, roster: &Roster<G>) -> bool {
    let author = author_of(slot);
    let latest = roster.progress().of(author).round;
    // A message that fills no slot is its author's only one in that round.
    let filled = roster.slots(author, round);
    latest > round || latest == round && (filled == 0 || filled > slot.ordinal())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clock::{DocumentId, Member, VectorClock};
    use crate::replica::{Body, Message};
    use crate::schedule::driver::ledger::{Entry, Header, Ledger};
    use crate::schedule::driver::membership::{Change, View};
    use crate::schedule::{Schedule, Slot};
    use crate::types::Counter;

    crate::group!(Trio { Ada, Ben, Cy }, kept = 4, operations = 1);
    crate::schedule! {
        Helm for Trio { Ada writes Own; Ben writes First after Own; Ben writes Second; }
        ordered { Own, First, Second }
    }

    const ROUND: u64 = 10;

    /// Notes a message of `author` at Ada, and returns whom her turn of round 10 then awaits.
    fn hear(ledger: &mut Ledger<Counter, Trio>, author: ReplicaId, round: u64, slot: Option<u16>) -> Option<ReplicaId> {
        let header = Header { round, epoch: 0, slot, version: 1, ticket: None };
        let message = Message::new(DocumentId::DEFAULT, author, VectorClock::new(), Body::Skip);
        ledger.record(Entry { header, message });
        unsettled(Helm::PLAN, &Helm::PLAN[Own::INDEX], ROUND, ledger.roster())
    }

    fn ledger() -> Ledger<Counter, Trio> {
        Ledger::new(DocumentId::DEFAULT, Ada::ID)
    }

    #[test]
    fn a_member_is_awaited_until_its_last_ordered_slot_is_applied_or_left_out() {
        for (round, slot, is_settled) in
            [(8, Some(1), false), (9, Some(0), false), (9, Some(1), true), (9, None, true), (10, None, true)]
        {
            assert_eq!(hear(&mut ledger(), Ben::ID, round, slot).is_none(), is_settled, "{round} {slot:?}");
        }
    }

    #[test]
    fn an_exclusion_settles_a_members_slots_only_once_it_is_final_and_with_the_lease() {
        let (mut ledger, view) = (ledger(), View::new(1).after(Change::Exclude(1)));
        ledger.note_view(&view);
        hear(&mut ledger, Ada::ID, 9, Some(0));
        assert_eq!(hear(&mut ledger, Cy::ID, 9, None), Some(Ben::ID));

        // In the first view of a cold start, each exclusion is final.
        ledger.found(&view);
        hear(&mut ledger, Ada::ID, 9, Some(0));
        assert_eq!(hear(&mut ledger, Cy::ID, 7, None), Some(Cy::ID));
        assert_eq!(hear(&mut ledger, Cy::ID, 8, None), None);
    }
}
