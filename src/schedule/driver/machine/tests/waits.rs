//! The reason that a member gives for its wait, and whom it names.

use super::*;
use crate::schedule::driver::machine::Outcome;
use crate::schedule::{Wait, WaitReason};

fn wait(reason: WaitReason, places: &[usize]) -> Option<Wait> {
    Some(Wait::new::<Three>(reason, places.iter().copied().map(id).collect()))
}

#[test]
fn a_member_whose_round_was_whole_waits_for_nothing_until_its_own_phase_changes() {
    let [mut a, ..] = group();
    a.outcome = Outcome::Whole;
    assert_eq!(a.waiting(), None);
    learn(&mut a, &[Change::Exclude(2)]);
    assert_eq!(a.waiting(), None);
    learn(&mut a, &[Change::Exclude(0)]);
    assert_eq!(a.waiting(), wait(WaitReason::Holder, &[1]));
}

#[test]
fn a_blank_member_that_has_heard_nobody_waits_for_a_bootstrap() {
    assert_eq!(blank::<Counter>(0).waiting(), wait(WaitReason::Bootstrap, &[1, 2]));
}

#[test]
fn an_excluded_member_waits_for_acknowledgements_until_a_peer_says_that_its_exclusion_is_final() {
    let [mut a, mut b, _] = group();
    for member in [&mut a, &mut b] {
        learn(member, &[Change::Exclude(0)]);
    }
    give(&mut a, &heartbeat(&b, false));
    assert_eq!(a.waiting(), wait(WaitReason::Acknowledgement, &[1, 2]));
}

#[test]
fn a_remaining_member_names_those_that_have_not_acknowledged_an_exclusion() {
    let [mut a, ..] = group();
    learn(&mut a, &[Change::Exclude(2)]);
    skip(&mut a, 1);
    assert_eq!(a.waiting(), wait(WaitReason::Acknowledgement, &[1]));
}

#[test]
fn a_newcomer_says_that_it_is_on_probation() {
    let [mut a, ..] = group();
    a.rounds.restore(Round { number: 1, is_over: true, writes: false, probation: 1 });
    assert_eq!(a.waiting(), wait(WaitReason::Probation, &[0]));
}

#[test]
fn a_member_that_nobody_vouches_for_names_a_joining_peer_that_has_not_yet_asked() {
    let [mut a, mut b, _] = voting_group();
    for now in 1_000..1_100 {
        step(&mut a, now);
    }
    set_phase(&mut b, PhaseCode::Joining);
    give(&mut a, &heartbeat(&b, false));
    assert_eq!(a.waiting(), wait(WaitReason::Unvouched, &[1]));
}
