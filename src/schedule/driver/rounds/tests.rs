//! When a round is whole, whom it waits for, and when the next one starts.

use super::*;
use crate::schedule::driver::fixtures::*;
use crate::schedule::plan::{Line, plan};

pub(super) const PLAN: [Plan; 3] = plan([
    Line { name: "Up", author: 0, after: &[] },
    Line { name: "Down", author: 1, after: &[] },
    Line { name: "Mix", author: 2, after: &[0, 1] },
]);

/// The rounds of A, at the end of one.
fn after_round(number: u64) -> Rounds<Three> {
    let mut rounds = Rounds::new(A, &PLAN, false);
    rounds.restore(Round { number, is_over: true, writes: false, probation: 0 });
    rounds
}

#[test]
fn the_only_writer_is_let_off_once_a_quorum_stamped_its_exclusion_three_rounds_ago() {
    const ONLY_C: [Plan; 1] = plan([Line { name: "Only", author: 2, after: &[] }]);
    let mut group = Ledgers::<Three>::new();
    let mut rounds = Rounds::new(A, &ONLY_C, false);
    group.exclude(C);
    for round in 1..=5 {
        rounds.start(group.of(A).roster(), &at(0));
        group.write(A, round, None);
        group.write(B, round, None);
        assert_eq!(rounds.is_whole(group.of(A).roster()), round >= 4, "round {round}");
    }
}

#[test]
fn an_excluded_writer_is_let_off_only_if_a_slot_of_the_round_shows_every_exclusion() {
    const A_AND_E: [Plan; 2] =
        plan([Line { name: "Up", author: 0, after: &[] }, Line { name: "Down", author: 4, after: &[] }]);
    let mut group = Ledgers::<Five>::new();
    let mut rounds = Rounds::new(A, &A_AND_E, false);
    group.exclude(E);
    rounds.start(group.of(A).roster(), &at(0));
    group.write(A, 1, Some(0));
    for listener in [B, C, D] {
        group.write(listener, 1, None);
    }
    assert!(rounds.is_whole(group.of(A).roster()));

    group.exclude(D);
    group.write(B, 1, None);
    assert!(!rounds.is_whole(group.of(A).roster()));
}

#[test]
fn a_stamp_counts_towards_the_lease_for_two_rounds_after_its_own() {
    assert_eq!([2, 3, 5].map(|round| after_round(5).is_current(round)), [false, true, true]);
}

#[test]
fn a_round_waits_for_a_writer_that_has_stopped_only_until_votes_begin() {
    let mut group = Ledgers::<Three>::new();
    let mut rounds = after_round(0);
    rounds.start(group.of(A).roster(), &at(2));
    group.write(A, 1, Some(0));
    group.write(B, 1, Some(0));
    rounds.note_slot(B);
    let roster = group.of(A).roster();
    assert_eq!(rounds.waits_since(set(&[B]), roster), None);
    assert_eq!(rounds.waits_since(set(&[C]), roster), Some(Ticks(2)));
    rounds.allow_for_votes();
    assert_eq!(rounds.waits_since(set(&[C]), roster), None);
}

#[test]
fn a_member_that_has_run_ahead_starts_its_next_round_a_period_after_a_quorum_catches_up() {
    let group = Ledgers::<Three>::new();
    let mut rounds = after_round(5);
    for (peer, round) in [(B, 3), (C, 3), (B, 4)] {
        assert_eq!(rounds.note_peer(peer, round, &at(0)), Members::NONE);
    }
    assert_eq!(rounds.held_back_by(&at(0)), set(&[B, C]));
    assert_eq!(rounds.note_peer(B, 5, &at(10)), set(&[B, C]));
    assert_eq!(rounds.wake_at(true, group.of(A).roster(), &at(10)), Some(Ticks(50)));
}

#[test]
fn a_peer_whose_seat_has_changed_holds_nobody_back() {
    let mut rounds = after_round(5);
    rounds.note_peer(B, 3, &at(0));
    rounds.note_peer(C, 3, &at(0));
    rounds.forget_peer(C);
    assert_eq!(rounds.held_back_by(&at(0)), Members::NONE);
}

#[test]
fn time_spent_waiting_for_votes_does_not_let_a_lone_peer_leap_over_a_round() {
    for has_waited in [false, true] {
        let mut rounds = after_round(1);
        rounds.pace.note_whole(Ticks::ZERO, &at(0));
        if has_waited {
            rounds.note_poll(&at(100));
        }
        rounds.note_peer(B, 3, &at(100));
        rounds.keep_pace(Members::NONE, Members::NONE, &at(100));
        assert_eq!(rounds.pace.target().is_none(), has_waited);
    }
}

#[test]
fn a_round_that_a_peer_started_first_counts_from_when_that_was_heard() {
    let group = Ledgers::<Three>::new();
    let roster = group.of(A).roster();
    let mut rounds = after_round(1);
    rounds.note_peer(B, 2, &at(10));
    rounds.keep_pace(Members::NONE, Members::NONE, &at(10));
    rounds.start(roster, &at(14));
    rounds.end(roster, &at(20));
    assert_eq!(rounds.wake_at(true, roster, &at(20)), Some(Ticks(10 + 40)));
}

#[test]
fn a_stall_counts_as_the_longest_round_and_one_step() {
    let group = Ledgers::<Three>::new();
    let mut rounds = after_round(0);
    rounds.start(group.of(A).roster(), &at(0));
    assert_eq!(rounds.end(group.of(A).roster(), &at(500)), Ticks(40 + 16));
}

#[test]
fn the_founder_of_a_cold_start_fills_no_slot_until_its_third_round() {
    let group = Ledgers::<Three>::new();
    let mut rounds = after_round(0);
    rounds.found(7, &at(0));
    for (number, writes) in [(8, false), (9, false), (10, true)] {
        rounds.start(group.of(A).roster(), &at(0));
        assert_eq!((rounds.number(), rounds.current().writes), (number, writes));
    }
}

#[test]
fn a_peer_in_round_zero_is_no_witness_but_a_founder_is() {
    let mut group = Ledgers::<Three>::new();
    group.learn(&readmitted(A));
    let mut peer = Rounds::<Three>::new(B, &PLAN, false);
    let mut witnesses = Witnesses::new();
    witnesses.note(C, 2, 5);
    witnesses.note(B, 2, peer.number());
    assert_eq!(witnesses.first_round(A, 3, group.of(A).roster()), Err(set(&[B])));
    peer.count_as_founder();
    witnesses.note(B, 2, peer.number());
    assert_eq!(witnesses.first_round(A, 3, group.of(A).roster()), Ok(5));
}
