//! Which votes on a round count, and what a member may do before and after the poll closes.

use super::*;
use crate::schedule::driver::voting::{Opinion, RoundVote, StateHash};

/// Has it open the poll of a round, and returns its vote.
fn vote_in(member: &mut Member, round: u64) -> RoundVote {
    set_round(member, round);
    member.open_poll(Members::NONE);
    member.voting.next().unwrap()
}

/// `a` has computed another state in round 1, and the others have overruled it.
fn overruled() -> [Member; 3] {
    let [mut a, mut b, mut c] = voting_group();
    set_round(&mut a, 1);
    let mut state = StateHash::of(&a.ledger);
    state.read ^= 1;
    a.voting.open(1, Opinion::of(&a.ledger, 1, state), state, Members::NONE, &a.timer);
    a.voting.cast(a.ledger.view());
    for peer in [&mut b, &mut c] {
        a.take_vote(vote_in(peer, 1)).unwrap();
    }
    for now in [1_000, 1_008] {
        step(&mut a, now);
    }
    assert!(a.voting.overruled().is_some());
    [a, b, c]
}

#[test]
fn a_round_is_saved_before_the_vote_on_it_is_sent() {
    let [mut a, ..] = voting_group();
    a.note_saved();
    set_round(&mut a, 1);
    a.open_poll(Members::NONE);
    assert!(a.save_if_needed(&mut [0; 1024]).unwrap().is_some());
    a.note_saved();
    assert!(a.save_if_needed(&mut [0; 1024]).unwrap().is_none());
}

#[test]
fn a_majority_is_no_agreement_without_a_lease() {
    let is_agreed = [2, 3].map(|round| {
        let [mut a, mut b, _] = voting_group();
        vote_in(&mut a, round);
        a.take_vote(vote_in(&mut b, round)).unwrap();
        a.count_votes();
        a.agreement().is_some()
    });
    assert_eq!(is_agreed, [true, false]);
}

#[test]
fn a_vote_outlasts_its_members_exclusion_but_not_the_next_admission() {
    let is_agreed_after = |changes: &[Change]| {
        let [mut a, mut b, _] = voting_group();
        vote_in(&mut a, 1);
        a.take_vote(vote_in(&mut b, 1)).unwrap();
        learn(&mut a, changes);
        a.count_votes();
        a.agreement().is_some()
    };
    assert!(is_agreed_after(&[Change::Exclude(1)]));
    assert!(!is_agreed_after(&[Change::Exclude(1), Change::Admit(1, [7; 8])]));
}

#[test]
fn a_vote_in_a_members_own_name_does_not_stand_in_for_its_own() {
    let [mut a, mut b, _] = voting_group();
    let [mut earlier_life, ..] = voting_group();
    set_round(&mut a, 1);
    a.voting.restore(1);
    a.open_poll(Members::NONE);
    for voter in [&mut earlier_life, &mut b] {
        a.take_vote(vote_in(voter, 1)).unwrap();
    }
    a.count_votes();
    assert!(a.agreement().is_none());
}

#[test]
fn a_slot_that_comes_during_a_poll_is_due_once_the_poll_is_over() {
    let [mut a, mut b, _] = voting_group();
    vote_in(&mut a, 1);
    step(&mut b, 1_000);
    give(&mut a, &latest(&b));
    assert!(!a.has_message_to_apply());
    a.voting.abandon();
    assert!(a.has_message_to_apply());
}

#[test]
fn an_overruled_member_writes_nothing_and_takes_no_snapshot() {
    let [mut a, mut b, _] = overruled();
    assert_eq!(counts(&a), [0; 3]);
    skip(&mut b, 4);
    give(&mut a, &frame(|buffer| b.snapshot_frame(buffer)));
    assert_eq!(counts(&a), [0; 3]);
}

#[test]
fn a_snapshot_is_sent_only_of_a_state_that_somebody_vouches_for() {
    let is_sent = [false, true].map(|is_trusted| {
        let [mut a, b, _] = voting_group();
        skip(&mut a, 4);
        if is_trusted {
            a.trust_own_state();
        }
        give(&mut a, &heartbeat(&b, true));
        sent(&mut a).contains(&Kind::Snapshot)
    });
    assert_eq!(is_sent, [false, true]);
}

/// The buffers of a member that does not run are out of date.
#[test]
fn only_a_running_member_reports_two_versions_of_a_message() {
    let outcomes = [PhaseCode::Running, PhaseCode::Rejoining].map(|phase| {
        let [mut a, mut b, _] = voting_group();
        let [mut twin, ..] = voting_group();
        give(&mut b, &skip(&mut a, 1));
        set_phase(&mut b, phase);
        set_round(&mut twin, 1);
        offer(&mut b, &skip(&mut twin, 1))
    });
    assert_eq!(outcomes, [Err(DriverError::TwoVersions(MessageId::new(id(0), 1))), Ok(())]);
}
