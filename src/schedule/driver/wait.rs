//! What a driver says when it cannot go on.

use core::fmt;

use super::members::Members;
use crate::clock::{Declared, ReplicaId};

/// Why a [`Driver`](super::Driver) does not end its rounds whole, and for whom it waits. It prints as one sentence.
///
/// ```
/// # use causeproof::prelude::*;
/// # use causeproof::schedule::simulator::{Fault, Scenario, Simulator};
/// # use causeproof::schedule::{Policy, Slot, Standing, Timing, Turn, Writes};
/// # use causeproof::types::{Counter, CounterOp};
/// # group!(Flight { Left, Centre, Right }, kept = 4, operations = 1);
/// # schedule!(Trim for Flight { Left writes Up; Right writes Down; Centre writes Mix after Up, Down; });
/// # struct Add;
/// # impl<X: Slot> Writes<X, Counter> for Add {
/// #     fn write(&mut self, turn: Turn<'_, Counter, X::Schedule>) {
/// #         turn.update(CounterOp::Add(1)).expect("the sum is small");
/// #     }
/// # }
/// use causeproof::schedule::WaitReason;
///
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let simulator = Simulator::<Counter, Trim>::new(Timing::new(40, 16), |_| Add);
/// let mut run = simulator.start(&Scenario::new(1).with(500..900, Fault::Crash(Right::ID)));
/// run.advance_to(700)?;
///
/// let wait = run.driver(Left::ID).and_then(|left| left.waiting()).ok_or("Left does not wait")?;
/// assert_eq!(wait.reason(), WaitReason::Slots);
/// assert_eq!(wait.to_string(), "waiting for the slots of `Right`");
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Wait {
    reason: WaitReason,
    members: Members,
    names: &'static [&'static str],
}

/// The cause of a [`Wait`]. Each variant says whom the wait names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum WaitReason {
    /// The last round lacked the slots of these members. Exclude them once they are [silent](super::Driver::silent).
    Slots,
    /// No majority is in touch with this member. Any of these would help to make one.
    Majority,
    /// This member has proposed an exclusion or an admission, and these members have not voted.
    Votes,
    /// These members have yet to show that they hold this member's messages, or that they know of an exclusion.
    Acknowledgement,
    /// This member is in a later round than these, and waits for them. Its clock may run fast.
    Ahead,
    /// This member has just been admitted, and fills no slot for three rounds.
    Probation,
    /// Every member that has been heard is blank. A new group starts once these are heard to be blank too.
    Bootstrap,
    /// None of these members, which hold the state, is heard. Nothing happens until one of them is back.
    Holder,
    /// These members have not admitted this one. They wait longer after each of its failures, and may have a veto.
    Admission,
    /// This member has been admitted, and waits for a snapshot from one of these.
    Snapshot,
    /// This member refused its last snapshot, with the error that `receive` gave. Most often it needs an upgrade.
    UnusableSnapshot,
    /// These members have lost their saves, and are a majority or held the only state. Start the rest blank too.
    StateLost,
    /// These members, a majority, belong to another founding of the group. Start this member blank.
    OtherRun,
    /// This member is [excluded](super::Standing::Excluded), replaced or poisoned, and waits for its own application.
    Application,
    /// The last round was whole, but no majority voted alike. These members did not vote as this one did.
    Agreement,
    /// These members, a majority, computed another state from the same messages. This member has stopped, and is being
    /// excluded. It returns from a snapshot.
    Outvoted,
    /// As `Outvoted`, but the majority holds another version of a message, so the fault may be that message's author's.
    Forked,
    /// These members need a snapshot, and too few members run to vouch for this one's state. Wait for another, start
    /// [cold](super::Driver::needs_cold_start), or [take the risk](super::Driver::trust_own_state).
    Unvouched,
    /// A cold start waits for these members to be heard, or to store what [their driver gave](super::Outbox::checkpoint).
    ColdStart,
}

impl Wait {
    /// Why the driver waits.
    pub fn reason(&self) -> WaitReason {
        self.reason
    }

    /// The members that the [reason](WaitReason) names, in order.
    pub fn members(&self) -> impl Iterator<Item = ReplicaId> + Clone + use<> {
        self.members.iter()
    }

    pub(super) fn new<G: Declared>(reason: WaitReason, members: Members) -> Self {
        Self { reason, members, names: G::NAMES }
    }

    pub(super) fn parts(self) -> (WaitReason, Members) {
        (self.reason, self.members)
    }
}

impl fmt::Display for Wait {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.reason {
            WaitReason::Slots => "waiting for the slots of",
            WaitReason::Majority => "waiting for a majority, which lacks",
            WaitReason::Votes => "waiting for the votes of",
            WaitReason::Acknowledgement => "waiting for an acknowledgement from",
            WaitReason::Ahead => "waiting in a later round for",
            WaitReason::Probation => "waiting out the probation of",
            WaitReason::Bootstrap => "waiting to start a new group with",
            WaitReason::Holder => "waiting to hear a holder of the state, one of",
            WaitReason::Admission => "waiting to be admitted by",
            WaitReason::Snapshot => "waiting for a snapshot from",
            WaitReason::UnusableSnapshot => "waiting for a snapshot that can be read by",
            WaitReason::StateLost => "waiting for all to start blank, since the state was lost with",
            WaitReason::OtherRun => "waiting to be started blank, since another group was founded by",
            WaitReason::Application => "waiting for the application of",
            WaitReason::Agreement => "waiting for a majority to agree, which lacks",
            WaitReason::Outvoted => "waiting to be excluded, since it was outvoted by",
            WaitReason::Forked => "waiting to be excluded, since another version of a message is held by",
            WaitReason::Unvouched => "waiting for a majority to vouch for the snapshot that is needed by",
            WaitReason::ColdStart => "waiting to start from a checkpoint with",
        })?;
        let mut separator = " ";
        for name in self.members().filter_map(|member| self.names.get(member.index())) {
            write!(f, "{separator}`{name}`")?;
            separator = ", ";
        }
        if self.members.is_empty() { f.write_str(" the others") } else { Ok(()) }
    }
}

#[cfg(all(test, feature = "alloc"))]
mod tests {
    use alloc::string::ToString;
    use core::fmt::Write;

    use super::*;

    crate::group!(Three { A, B, C });

    #[test]
    fn each_reason_prints_as_a_sentence_that_names_its_members() {
        for (reason, words) in [
            (WaitReason::Slots, "for the slots of"),
            (WaitReason::Majority, "for a majority, which lacks"),
            (WaitReason::Votes, "for the votes of"),
            (WaitReason::Acknowledgement, "for an acknowledgement from"),
            (WaitReason::Ahead, "in a later round for"),
            (WaitReason::Probation, "out the probation of"),
            (WaitReason::Bootstrap, "to start a new group with"),
            (WaitReason::Holder, "to hear a holder of the state, one of"),
            (WaitReason::Admission, "to be admitted by"),
            (WaitReason::Snapshot, "for a snapshot from"),
            (WaitReason::UnusableSnapshot, "for a snapshot that can be read by"),
            (WaitReason::StateLost, "for all to start blank, since the state was lost with"),
            (WaitReason::OtherRun, "to be started blank, since another group was founded by"),
            (WaitReason::Application, "for the application of"),
            (WaitReason::Agreement, "for a majority to agree, which lacks"),
            (WaitReason::Outvoted, "to be excluded, since it was outvoted by"),
            (WaitReason::Forked, "to be excluded, since another version of a message is held by"),
            (WaitReason::Unvouched, "for a majority to vouch for the snapshot that is needed by"),
            (WaitReason::ColdStart, "to start from a checkpoint with"),
        ] {
            let wait = Wait::new::<Three>(reason, Members::all::<Three>().without(ReplicaId::at(1)));
            assert_eq!(wait.to_string(), alloc::format!("waiting {words} `A`, `C`"));
        }
        assert_eq!(
            Wait::new::<Three>(WaitReason::Slots, Members::NONE).to_string(),
            "waiting for the slots of the others"
        );
    }

    #[test]
    fn a_buffer_that_is_too_short_gives_an_error() {
        let wait = Wait::new::<Three>(WaitReason::Slots, Members::all::<Three>());
        assert!(write!(heapless::String::<8>::new(), "{wait}").is_err());
    }
}
