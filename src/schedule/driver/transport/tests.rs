//! Who is answered, and how often.

use super::*;
use crate::schedule::DriverError;
use crate::schedule::driver::fixtures::*;
use crate::types::Counter;

fn transport() -> Transport<Counter, Three> {
    Transport::new()
}

#[test]
fn a_new_view_drops_the_asks_and_also_the_early_messages_unless_the_member_runs() {
    for is_running in [false, true] {
        let mut group = Ledgers::new();
        let mut transport = transport();
        transport.hold(group.write(B, 1, None), &clock([0; 3]));
        transport.serve_newcomer(C, set(&[A]), group.of(A), &at(0));
        assert_eq!(transport.snapshot_askers(), set(&[C]));
        transport.learn(set(&[C]), is_running);
        assert_eq!(transport.snapshot_askers(), Members::NONE);
        assert_eq!(transport.find_early(&|_| true).is_some(), is_running);
    }
}

#[test]
fn only_the_giver_whose_turn_it_is_sends_messages_to_an_observer() {
    let mut group = Ledgers::new();
    group.write(B, 1, None);
    for turn in 0..4 {
        let mut transport = transport();
        transport.serve_observer(Some(&clock([0; 3])), (set(&[A, B, C]), turn), group.of(A), &at(0));
        let answers = matches!(transport.next(group.of(A), &at(0)), Some(Outgoing::Again(OBSERVER, _)));
        assert_eq!(answers, turn % 3 == 0, "turn {turn}");
    }
}

#[test]
fn a_snapshot_that_is_held_back_calls_for_a_step_only_until_it_may_go() {
    let group = Ledgers::new();
    let mut transport = transport();
    for peer in [B, C] {
        transport.serve_newcomer(peer, set(&[A]), group.of(A), &at(0));
    }
    assert_eq!(transport.take_snapshot(&at(0)), Some(B));
    assert_eq!([31, 32, 33].map(|now| transport.wake_at(&at(now))), [Some(Ticks(32)), None, None]);
}

#[test]
fn a_peer_that_has_worked_since_its_last_snapshot_need_not_wait_for_the_next() {
    let group = Ledgers::new();
    for (worker, askers) in [(B, set(&[B])), (C, Members::NONE)] {
        let mut transport = transport();
        transport.serve_newcomer(B, set(&[A]), group.of(A), &at(0));
        assert_eq!(transport.take_snapshot(&at(0)), Some(B));
        transport.note_workers(set(&[worker]));
        transport.serve_newcomer(B, set(&[A]), group.of(A), &at(1));
        assert_eq!(transport.snapshot_askers(), askers);
    }
}

#[test]
fn a_repeated_ask_is_answered_at_once_only_if_it_shows_progress() {
    let mut repair = Repair::<Three>::new();
    for (count, is_answered) in [(1, true), (1, false), (2, true), (1, false)] {
        repair.offer_messages(B, &clock([count, 0, 0]), &at(0));
        assert_eq!(repair.next_asker().is_some(), is_answered);
        repair.drop_reply(B);
    }
}

#[test]
fn no_more_messages_are_sent_again_in_a_step_than_a_member_keeps() {
    let mut repair = Repair::<Three>::new();
    let sent = [20, 35, 36].map(|now| (0..100).filter(|_| repair.spend(&at(now))).count());
    assert_eq!(sent, [3 * 4, 0, 3 * 4]);
}

#[test]
fn pieces_are_expected_for_a_step_after_each_until_the_last() {
    let frame = [7; PIECE + 1];
    let mut transfer = [0; transfer_bytes(PIECE + 1)];
    let mut sender = Pieces::Idle;
    let mut receiver = Pieces::Idle;
    sender.send(Some(B), &frame);
    for (whole, expected_until) in [(None, Ticks(20 + 16)), (Some(&frame[..]), Ticks::ZERO)] {
        assert!(sender.is_sending());
        let (head, piece) = sender.next(&frame).unwrap();
        assert_eq!(receiver.receive::<DriverError>(head, piece, &mut transfer, &at(20)), Ok(whole));
        assert_eq!(receiver.expected_until(&at(20)), expected_until);
    }
    assert!(!sender.is_sending());
}
