//! Which votes count, and how long a poll waits.

use super::*;
use crate::schedule::driver::fixtures::*;

const ROUND: u64 = 5;
const STATE: StateHash = StateHash { updates: 1, read: 1 };
const DEADLINES: Deadlines = Deadlines { majority: Ticks(60), latest: None };

fn vote(voter: ReplicaId, round: u64) -> RoundVote {
    RoundVote { voter, round, epoch: 0, opinion: Opinion::of(Ledgers::<Three>::new().of(A), round, STATE) }
}

fn hear(voting: &mut Voting<Three>, vote: RoundVote, now: u64) {
    assert!(voting.hear(vote, &View::new(CLUSTER), &at(now)).is_ok());
}

/// A has opened its poll and voted at the time 20. Half a step is 8.
fn opened(present: &[ReplicaId]) -> Voting<Three> {
    let mut voting = Voting::new(A, Ticks::ZERO);
    voting.open(ROUND, vote(A, ROUND).opinion, STATE, set(present), &at(20));
    voting.cast(&View::new(CLUSTER));
    voting
}

fn next_voter(voting: &mut Voting<Three>) -> Option<ReplicaId> {
    voting.next().map(|vote| vote.voter)
}

#[test]
fn a_majority_waits_for_a_present_member_and_then_for_the_vote_that_it_passes_on() {
    let mut voting = opened(&[B, C]);
    assert_eq!(next_voter(&mut voting), Some(A));
    hear(&mut voting, vote(B, ROUND), 20);
    assert!(voting.count(DEADLINES, &at(20)).is_none());
    assert_eq!((voting.closes_at(DEADLINES, &at(20)), next_voter(&mut voting)), (Some(Ticks(28)), None));
    assert!(voting.count(DEADLINES, &at(28)).is_none());
    assert_eq!((voting.closes_at(DEADLINES, &at(28)), next_voter(&mut voting)), (Some(Ticks(36)), Some(B)));
    assert_eq!(voting.count(DEADLINES, &at(36)).unwrap().voters, set(&[A, B]));
}

#[test]
fn a_majority_does_not_wait_for_a_member_that_missed_its_slots() {
    let mut voting = opened(&[B]);
    hear(&mut voting, vote(B, ROUND), 20);
    assert_eq!(voting.count(DEADLINES, &at(20)).unwrap().voters, set(&[A, B]));
}

#[test]
fn a_poll_that_is_cut_short_before_its_waits_are_over_agrees_on_nothing() {
    let mut voting = opened(&[B, C]);
    hear(&mut voting, vote(B, ROUND), 20);
    assert!(voting.count(Deadlines { latest: Some(Ticks(20)), ..DEADLINES }, &at(20)).is_none());
    assert!(!voting.is_open() && voting.vouched().is_none());
}

#[test]
fn a_poll_with_no_majority_closes_once_all_have_voted() {
    let mut voting = opened(&[B, C]);
    for (voter, read) in [(B, 2), (C, 3)] {
        let opinion = Opinion::of(Ledgers::<Three>::new().of(A), ROUND, StateHash { read, ..STATE });
        hear(&mut voting, RoundVote { opinion, ..vote(voter, ROUND) }, 20);
    }
    assert!(voting.count(DEADLINES, &at(20)).is_none());
    assert_eq!((voting.is_open(), voting.lacking()), (false, Some(set(&[B, C]))));
}

#[test]
fn a_poll_that_opens_late_still_waits_half_a_step_for_a_majority() {
    let past = Deadlines { majority: Ticks(10), latest: None };
    assert_eq!(opened(&[B, C]).closes_at(past, &at(20)), Some(Ticks(28)));
}

#[test]
fn the_vote_of_a_present_member_is_asked_for_only_while_there_is_no_majority() {
    assert_eq!(opened(&[]).asks_at(&at(20)), None);
    let mut voting = opened(&[B, C]);
    assert_eq!(voting.asks_at(&at(20)), Some(Ticks(28)));
    hear(&mut voting, vote(B, ROUND), 22);
    voting.count(DEADLINES, &at(22));
    assert_eq!(voting.asks_at(&at(22)), None);
}

#[test]
fn a_round_is_promised_until_its_vote_has_been_sent() {
    let mut voting = opened(&[B, C]);
    assert_eq!(voting.promised_round(), Some(ROUND));
    voting.next();
    assert_eq!(voting.promised_round(), None);
}

#[test]
fn the_time_without_a_majority_counts_from_the_start_of_votes_or_from_a_new_vote_that_makes_one() {
    let mut voting = Voting::<Three>::new(A, Ticks::ZERO);
    voting.note_start(&at(5));
    for (voter, now, majority_at) in [(B, 10, 5), (C, 20, 20), (C, 30, 20)] {
        hear(&mut voting, vote(voter, ROUND), now);
        assert_eq!(voting.majority_at(), Ticks(majority_at));
    }
}

#[test]
fn no_vote_from_before_an_admission_counts_whenever_it_arrives() {
    let mut voting = opened(&[B]);
    hear(&mut voting, vote(B, ROUND), 20);
    voting.forget_voter(B);
    assert!(voting.count(DEADLINES, &at(20)).is_none());
    assert!(voting.hear(vote(B, ROUND), &readmitted(B), &at(20)).is_ok());
    assert!(voting.count(DEADLINES, &at(20)).is_none());
    assert!(voting.hear(RoundVote { epoch: 2, ..vote(B, ROUND) }, &readmitted(B), &at(20)).is_ok());
    assert!(voting.count(DEADLINES, &at(20)).is_some());
}

#[test]
fn a_late_vote_does_not_displace_one_of_a_later_round() {
    let mut voting = opened(&[B]);
    hear(&mut voting, vote(B, ROUND), 20);
    hear(&mut voting, vote(B, ROUND - 2), 20);
    assert!(voting.count(DEADLINES, &at(20)).is_some());
}
