//! An observer that follows the rounds, and asks for updates.

use causeproof::schedule::{DriverError, RequestOutcome, describe};

use crate::bus::{ASK, Board, Bus, DOCUMENT, MESSAGE, Member, OBSERVER, PIECE, SNAPSHOT, TIMING, id, start};
use crate::{State, Trim, add};

/// So much that the sum shows how often it was added.
const MILLION: i64 = 1_000_000;

fn observed() -> Bus {
    let mut bus = Bus::new();
    bus.run(100);
    bus.observe(1);
    bus.run_until(50, |bus| !bus.observed.is_empty());
    bus
}

fn outcome<const N: usize>(bus: &Bus<N>) -> Option<RequestOutcome> {
    bus.observer.as_ref().unwrap().outcome()
}

fn request(bus: &mut Bus, place: usize) {
    bus.observer.as_mut().unwrap().request(id(place), add(MILLION)).unwrap();
}

fn times_made(bus: &Bus) -> i128 {
    bus.boards[1].driver.state().sum.value() / i128::from(MILLION)
}

#[test]
fn it_sees_every_agreed_round_and_then_sends_nothing() {
    let mut bus = observed();
    let asks = bus.count(ASK);
    bus.run(500);
    bus.check();
    assert_eq!((bus.observed.len(), bus.count(ASK)), (51, asks));
    assert_eq!(bus.observer.unwrap().members().count(), 3);
}

#[test]
fn it_takes_its_snapshot_in_pieces() {
    let mut bus = Bus::<{ Member::<0>::TRANSFER_BYTES }>::timed(TIMING);
    bus.run(100);
    bus.observe(1);
    bus.run(100);
    bus.check();
    assert!(bus.observed.len() >= 7 && bus.count(PIECE) > 1 && bus.count(SNAPSHOT) == 0);
    assert!(bus.sent.iter().all(|(_, frame)| frame.len() <= Member::<0>::MAX_FRAME_BYTES));
}

#[test]
fn the_members_agree_in_the_same_rounds_however_it_comes_and_goes() {
    let (mut alone, mut bus) = (Bus::new(), Bus::new());
    for life in 0..15 {
        bus.observe(life);
        bus.run(1 + 13 * life);
        bus.observer = None;
        bus.run(life % 7);
    }
    alone.run(bus.now);
    assert!(bus.observed.len() > 10);
    assert_eq!(bus.boards[0].agreed, alone.boards[0].agreed);
    // All observers share the members' limit on snapshots.
    assert!(bus.count(SNAPSHOT) as u64 <= 3 * (1 + bus.now / (2 * TIMING.step)));
}

#[test]
fn it_follows_through_loss_a_death_a_flipped_bit_and_a_new_run() {
    for seed in 0..2 {
        let (mut bus, mut dice) = (observed(), fastrand::Rng::with_seed(seed));
        bus.passes = Box::new(move |from, to, _| from != OBSERVER && to != OBSERVER || dice.u8(..10) > 0);
        let follows = |bus: &mut Bus| {
            let before = bus.observed.len();
            bus.run(1_000);
            bus.check();
            assert!(bus.observed.len() > before + 40, "seed {seed}: {} rounds", bus.observed.len() - before);
        };
        follows(&mut bus);
        bus.boards[0].is_on = false;
        follows(&mut bus);
        bus.boards[0] = Board::of(start(0, 2, TIMING));
        follows(&mut bus);
        bus.boards[1].driver.state().flip();
        follows(&mut bus);
        bus.boards = [0, 1, 2].map(|place| Board::of(start(place, 3, TIMING)));
        bus.run(5);
        bus.observed.clear();
        follows(&mut bus);
    }
}

#[test]
fn a_request_is_made_once_however_often_it_arrives_and_across_a_restart() {
    for moment in 0..25 {
        let mut bus = observed();
        request(&mut bus, 0);
        assert_eq!(bus.observer.as_mut().unwrap().request(id(1), add(1)), Err(DriverError::NotReady));
        bus.run(1);
        let (_, frame) = bus.sent.iter().rfind(|(from, _)| *from == OBSERVER).unwrap().clone();
        for tick in 0..200 {
            if tick == moment {
                bus.boards[0].resume();
            }
            bus.send(OBSERVER, &frame, |_| true);
            bus.run(1);
        }
        assert!(matches!(outcome(&bus), Some(RequestOutcome::Made { .. })), "at {moment}: {:?}", outcome(&bus));
        assert_eq!(times_made(&bus), 1);
        bus.check();
    }
}

#[test]
fn a_request_that_is_declined_or_lost_is_never_made() {
    let mut bus = observed();
    bus.boards[0].app.grants = false;
    request(&mut bus, 0);
    bus.run_until(80, |bus| outcome(bus) == Some(RequestOutcome::NotMade));
    bus.boards[0].app.grants = true;

    bus.passes = Box::new(|from, _, _| from != OBSERVER);
    request(&mut bus, 0);
    bus.run_until(80, |bus| outcome(bus) == Some(RequestOutcome::NotMade));
    bus.passes = Box::new(|_, _, _| true);
    for (_, late) in bus.sent.clone().iter().filter(|(from, _)| *from == OBSERVER) {
        bus.send(OBSERVER, late, |_| true);
    }
    bus.run(100);
    assert_eq!(times_made(&bus), 0);
}

#[test]
fn a_request_to_a_member_that_dies_or_restarts_ends_with_a_true_answer() {
    for (moment, restarts) in (0..24).map(|moment| (moment / 2, moment % 2 == 0)) {
        let mut bus = observed();
        request(&mut bus, 2);
        bus.run(moment);
        bus.boards[2] = Board::of(start(2, 2, TIMING));
        bus.boards[2].is_on = restarts;
        bus.run(800);
        match outcome(&bus).unwrap() {
            RequestOutcome::Made { .. } => assert_eq!(times_made(&bus), 1),
            RequestOutcome::NotMade => assert_eq!(times_made(&bus), 0),
            other => assert!(other == RequestOutcome::Unknown && restarts && times_made(&bus) <= 1, "{other:?}"),
        }
        if !restarts {
            assert_eq!(bus.observer.unwrap().request(id(2), add(1)), Err(DriverError::NotAMember(id(2))));
        }
    }
}

#[test]
fn an_observer_that_missed_the_answer_says_that_it_does_not_know() {
    let mut bus = observed();
    request(&mut bus, 0);
    bus.passes = Box::new(|_, to, _| to != OBSERVER);
    bus.run(100);
    bus.passes = Box::new(|_, _, _| true);
    bus.run(400);
    assert_eq!((outcome(&bus), times_made(&bus)), (Some(RequestOutcome::Unknown), 1));
}

#[test]
fn an_observer_whose_own_bit_flips_shows_no_corrupt_round_and_takes_a_snapshot() {
    let mut bus = observed();
    bus.run(50);
    let snapshots = bus.count(SNAPSHOT);
    bus.flips_once_observed = true;
    bus.run(200);
    bus.check();
    assert!(bus.count(SNAPSHOT) > snapshots);
    assert!(bus.observed.contains_key(&(bus.boards[0].last_agreed() - 1)));
}

#[test]
fn an_observer_does_not_know_what_a_member_made_before_it_was_admitted_again() {
    let mut bus = observed();
    request(&mut bus, 0);
    bus.passes = Box::new(|from, to, _| from != OBSERVER && to != OBSERVER);
    bus.boards[0] = Board::of(start(0, 2, TIMING));
    bus.run(600);
    assert!(bus.is_agreeing(&[0, 1, 2]));
    bus.passes = Box::new(|_, _, _| true);
    bus.run(400);
    assert_eq!((outcome(&bus), times_made(&bus)), (Some(RequestOutcome::Unknown), 0));
}

#[test]
fn an_observer_asks_for_the_messages_that_it_has_missed() {
    let mut bus = observed();
    bus.passes = Box::new(|_, to, frame| to != OBSERVER || frame[0] != MESSAGE);
    bus.run(40);
    let mut asks = bus.sent.iter().filter(|(_, frame)| frame[0] == ASK);
    assert!(asks.any(|(_, frame)| describe::<State, Trim>(frame, DOCUMENT).unwrap().contains("asks for the messages")));
}

#[test]
fn a_handler_sees_the_request_that_it_may_grant() {
    let mut bus = observed();
    // With nothing of its own to add, the handler grants only if it sees a request.
    bus.boards[0].app.amount = 0;
    request(&mut bus, 0);
    bus.run(100);
    assert_eq!(times_made(&bus), 1);
}
