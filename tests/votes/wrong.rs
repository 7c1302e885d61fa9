//! Members that are wrong: with a flipped bit, or two-faced.

use causeproof::schedule::{DriverError, Policy, Standing, WaitReason};

use crate::GAIN;
use crate::bus::{Board, Bus, MESSAGE, SNAPSHOT, TIMING, VOTE, id, start};

#[test]
fn a_flipped_bit_is_outvoted_by_the_end_of_the_next_round_and_healed() {
    for (wrong, moment, amount) in
        (0..3).flat_map(|place| (0..10).map(move |moment| (place, moment, moment as i64 % 2)))
    {
        let mut bus = Bus::new();
        for board in &mut bus.boards {
            board.app.amount = amount;
        }
        bus.run(100 + moment);
        let round = bus.boards[wrong].driver.round();
        bus.boards[wrong].driver.state().flip();
        bus.run_until(30, |bus| bus.boards[wrong].driver.times_outvoted() == 1);
        assert!(bus.boards[wrong].driver.round() <= round + 1);
        let wait = bus.boards[wrong].driver.waiting().unwrap();
        assert_eq!((wait.reason(), wait.members().count()), (WaitReason::Outvoted, 2));

        bus.run(150);
        bus.check();
        assert!(bus.is_agreeing(&[0, 1, 2]));
        for (place, board) in bus.boards.iter().enumerate() {
            assert_eq!(board.driver.state().gain(), Some(GAIN));
            assert_eq!(board.driver.times_outvoted(), u64::from(place == wrong));
            if place != wrong {
                assert_eq!(board.outvoted, [id(wrong)]);
                let lacking = (round..board.last_agreed()).filter(|round| !board.agreed.contains_key(round));
                assert!(lacking.count() <= 2, "{wrong} at {moment}");
            }
        }
    }
}

#[test]
fn whole_rounds_with_different_reads_have_different_digests() {
    let mut bus = Bus::new();
    bus.run(108);
    bus.boards[0].driver.state().flip();
    bus.run(10);
    let (round, corrupt) = bus.boards[0].whole.last_key_value().unwrap();
    let sound = bus.boards[1].whole[round];
    assert!(corrupt.1 != sound.1 && corrupt.0 != sound.0);
}

#[test]
fn with_the_manual_policy_an_outvoted_member_waits_for_its_application() {
    let mut bus = Bus::new();
    bus.boards[0].driver.set_policy(Policy::Manual);
    bus.run(100);
    bus.boards[0].driver.state().flip();
    bus.run(200);
    assert_eq!(bus.boards[0].driver.standing(), Standing::Excluded { lost: 0 });
    bus.boards[0].driver.trust_own_state();
    bus.boards[0].driver.rejoin();
    bus.run(200);
    bus.check();
    assert!(bus.is_agreeing(&[0, 1, 2]));
}

#[test]
fn a_bit_that_flips_between_the_vote_and_the_snapshot_does_not_spread() {
    let mut refusals = 0;
    for moment in 0..40 {
        let mut bus = Bus::new();
        bus.run(100);
        bus.boards[2] = Board::of(start(2, 2, TIMING));
        bus.run(moment);
        bus.boards[0].flips_once_agreed = true;
        bus.run(400);
        bus.check();
        assert!(bus.boards[1..].iter().all(|board| board.driver.state().gain().is_none_or(|gain| gain == GAIN)));
        refusals += bus.boards[2].errors.iter().filter(|error| **error == DriverError::Unvouched).count();
    }
    assert!(refusals > 0);
}

#[test]
fn two_members_that_differ_give_no_snapshot_until_the_application_trusts_one() {
    let mut bus = Bus::new();
    bus.run(100);
    bus.boards[2].is_on = false;
    bus.run(500);
    bus.boards[0].driver.state().flip();
    bus.run(30);
    bus.boards[2].resume();
    bus.run(200);
    assert_eq!(bus.count(SNAPSHOT), 0);
    assert_eq!(bus.boards[1].driver.waiting().map(|wait| wait.reason()), Some(WaitReason::Unvouched));

    bus.boards[1].driver.trust_own_state();
    bus.run(2_000);
    bus.check();
    assert!(bus.is_agreeing(&[0, 1, 2]));
    assert_eq!(bus.boards.each_ref().map(|board| board.driver.times_outvoted()), [1, 0, 0]);
}

/// From the time 108, Centre gets these kinds of frame from a second Right, which adds 100 in place of 1.
fn with_two_faces(kinds: &'static [u8]) -> Bus {
    let mut bus = Bus::new();
    bus.twin = Some((Board::of(start(2, 1, TIMING)), kinds));
    bus.run(108);
    bus.twin.as_mut().unwrap().0.app.amount = 100;
    bus
}

#[test]
fn a_member_that_sends_each_peer_another_value_is_reported_and_its_victim_heals() {
    let mut bus = with_two_faces(&[MESSAGE]);
    bus.run(8);
    bus.twin = None;
    bus.run(200);
    bus.check();
    assert!(bus.is_agreeing(&[0, 1, 2]));
    assert!(bus.boards[1].waits.contains(&WaitReason::Forked));
    for board in &bus.boards[..2] {
        assert_eq!(Vec::from_iter(board.driver.two_faced()), [id(2)]);
        assert!(
            board
                .errors
                .iter()
                .any(|error| matches!(error, DriverError::TwoVersions(message) if message.author() == id(2)))
        );
    }
    assert!(bus.boards.iter().all(|board| board.driver.times_outvoted() == 0 && board.outvoted.is_empty()));
}

#[test]
fn a_member_that_also_votes_two_ways_gets_no_two_outputs_agreed() {
    let mut bus = with_two_faces(&[MESSAGE, VOTE]);
    bus.run(300);
    let [left, centre, _] = &bus.boards;
    for (round, (_, seen)) in &left.agreed {
        assert!(centre.agreed.get(round).is_none_or(|(_, other)| other == seen), "round {round}");
    }
    for board in [left, centre] {
        assert!(board.errors.contains(&DriverError::TwoVotes(id(2))));
        assert_eq!(board.driver.times_outvoted(), 0);
    }
}
