//! The cold start takes the newest checkpoint of a majority, and loses none that a majority has stored.

use std::cell::Cell;
use std::rc::Rc;

use causeproof::clock::ReplicaId;
use causeproof::schedule::{DriverError, Standing, WaitReason};

use crate::network::HEARTBEAT;
use crate::rig::{Flash, Moment, PERIOD, Rig, SILENCE};
use crate::trip::{ALL, Car, Trip, Wide, mark};

#[test]
fn a_cold_start_takes_the_newest_checkpoint_whoever_has_it() {
    for newest in 0..3 {
        let mut car: Car = Rig::running(mark);
        assert_eq!(car.origin(0), None);
        let stored = car.store(&[newest]);
        let unstored = *car.boards[0].agreed.last().or(car.boards[newest].agreed.last()).unwrap();
        car.start(ALL);
        for at in 0..3 {
            assert_eq!(car.origin(at), Some(stored.1));
            assert!(car.holds(at, stored) && !car.holds(at, unstored));
        }
        assert!(car.errors.iter().all(|error| *error == DriverError::OtherRun));
    }
}

#[test]
fn any_majority_starts_with_what_any_majority_stored_and_the_dead_board_joins_later() {
    let pairs = [[0, 1], [0, 2], [1, 2]];
    for (storers, starters) in pairs.into_iter().flat_map(|one| pairs.map(|other| (one, other))) {
        let mut car: Car = Rig::running(mark);
        let stored = car.store(&storers);
        car.cut(ALL);
        car.start(&starters);
        assert!(starters.iter().all(|at| car.holds(*at, stored)));

        let dead = 3 - starters[0] - starters[1];
        car.start(&[dead]);
        assert_eq!(car.origin(dead), Some(stored.1));
        assert_eq!(car.runs.len(), 2);
    }
}

#[test]
fn three_of_five_start_and_two_do_not() {
    let mut rig = Rig::<Trip, Wide>::running(mark);
    let stored = rig.store(&[0, 1, 2]);
    rig.cut(&rig.all());
    rig.boot(&[3, 4]);
    rig.run(2 * SILENCE);
    assert_eq!(rig.wait(3), Some((WaitReason::ColdStart, vec![0, 1, 2])));
    rig.boot(&[2]);
    rig.agree(&[2, 3, 4]);
    assert!(rig.holds(4, stored));
}

#[test]
fn boards_may_boot_far_apart_and_one_that_waits_writes_nothing() {
    let mut car: Car = Rig::running(mark);
    let stored = car.store(ALL);
    let before = car.stored(2);
    car.cut(ALL);
    car.boot(&[2]);
    car.run(100 * SILENCE);
    assert_eq!(car.wait(2), Some((WaitReason::ColdStart, vec![0, 1])));
    assert_eq!((car.driver(2).standing(), car.origin(2), car.stored(2)), (Standing::Joining, None, before));

    car.start(&[0]);
    car.run(5 * SILENCE);
    let running = *car.boards[0].agreed.last().unwrap();
    car.start(&[1]);
    assert!(car.holds(1, stored) && car.holds(1, running));
}

#[test]
fn a_replaced_board_does_not_count_until_it_has_stored_a_checkpoint() {
    let mut car: Car = Rig::running(mark);
    let stored = car.store(&[0, 1]);
    car.cut(ALL);
    car.boards[0].flash = Flash::default();
    car.boot(&[0, 2]);
    car.run(5 * SILENCE);
    assert_eq!([car.wait(0), car.wait(2)], [0, 2].map(|_| Some((WaitReason::ColdStart, vec![1]))));

    car.boot(&[1]);
    car.agree(ALL);
    assert!(car.holds(0, stored));
    // The new board has stored a checkpoint unasked.
    car.cut(ALL);
    car.start(&[0, 2]);
    assert!(car.holds(2, stored));
}

#[test]
fn one_checkpoint_is_enough_when_every_board_is_there() {
    for survivor in 0..3 {
        let mut car: Car = Rig::running(mark);
        let stored = car.store(ALL);
        for at in (0..3).filter(|at| *at != survivor) {
            car.boards[at].flash = Flash::default();
        }
        car.start(ALL);
        assert!((0..3).all(|at| car.holds(at, stored)));
    }
}

#[test]
fn a_board_that_fell_back_to_an_older_checkpoint_does_not_count() {
    let mut car: Car = Rig::running(mark);
    let stored = car.store(&[0, 1]);
    car.cut(ALL);
    let flash = &mut car.boards[0].flash;
    flash.checkpoint = flash.before.take();
    flash.is_other = true;
    car.boot(&[0, 2]);
    car.run(5 * SILENCE);
    assert_eq!(car.wait(2), Some((WaitReason::ColdStart, vec![1])));
    car.start(&[1]);
    assert_eq!(car.origin(1), Some(stored.1));
}

/// Board 0 alone stores a late round of one run. The next run, of boards 1 and 2, must count as newer.
#[test]
fn a_checkpoint_of_a_later_run_beats_a_later_round_of_an_earlier_run() {
    let mut car: Car = Rig::running(mark);
    car.cut(ALL);
    car.start(&[0, 1]);
    car.run(50 * PERIOD);
    let abandoned = car.store(&[0]);
    car.cut(ALL);
    car.start(&[1, 2]);
    let stored = car.store(&[1, 2]);
    assert!(stored.1 < abandoned.1);

    car.start(ALL);
    assert!(car.holds(0, stored) && !car.holds(0, abandoned));
    assert_eq!(car.driver(0).started_from().unwrap().generation(), 2);
}

#[test]
fn a_cold_start_waits_until_a_majority_has_stored_its_generation() {
    let mut car: Car = Rig::running(mark);
    car.cut(ALL);
    car.boards[1].write_time = 3 * SILENCE;
    car.boot(&[0, 1]);
    car.run(2 * SILENCE);
    assert_eq!(car.wait(0), Some((WaitReason::ColdStart, vec![1, 2])));
    car.run(SILENCE);
    car.agree(&[0, 1]);
}

#[test]
fn a_board_whose_flash_hangs_does_not_keep_the_others_from_starting() {
    let mut car: Car = Rig::running(mark);
    let stored = car.store(ALL);
    car.boards[0].write_time = u32::MAX.into();
    car.start(ALL);
    assert!(car.holds(0, stored));
}

#[test]
fn every_member_learns_that_a_checkpoint_is_durable_once_a_majority_has_it() {
    let mut car: Car = Rig::running(mark);
    let first = car.stored(0).moment;
    let durable = |car: &mut Car| [0, 1, 2].map(|at| car.driver(at).durable_checkpoint().map(|id| id.round()));
    let alone = car.store(&[0]);
    assert_eq!(durable(&mut car), [Some(first.1); 3]);
    car.store(&[2]);
    assert_eq!(durable(&mut car), [Some(alone.1); 3]);

    car.start(ALL);
    assert_eq!(durable(&mut car), [None; 3]);
    let stored = car.store(ALL);
    assert_eq!(durable(&mut car), [Some(stored.1); 3]);
    assert!(car.driver(0).durable_checkpoint() > car.driver(0).started_from());
}

#[test]
fn a_checkpoint_costs_each_member_one_heartbeat_and_a_lost_one_is_asked_for() {
    let mut car: Car = Rig::running(mark);
    car.run(SILENCE);
    let sent = Rc::new(Cell::new(0));
    let counter = sent.clone();
    car.network.filter = Box::new(move |_, _, frame| {
        counter.set(counter.get() + u32::from(frame[0] == HEARTBEAT));
        // Each heartbeat counts once for each of its two receivers. Those of the second checkpoint are lost.
        (frame[0] != HEARTBEAT || !(7..=12).contains(&counter.get())).then_some(0)
    });
    car.store(ALL);
    car.run(SILENCE);
    assert_eq!(sent.get(), 6);
    let stored = car.store(ALL);
    assert!((0..3).all(|at| car.driver(at).durable_checkpoint().unwrap().round() == stored.1));
}

#[test]
fn a_slow_write_costs_no_round() {
    let mut car: Car = Rig::running(mark);
    for at in 0..3 {
        car.boards[at].write_time = 20 * PERIOD;
        car.boards[at].agreed.clear();
        car.driver(at).request_checkpoint();
    }
    car.run(20 * PERIOD);
    assert!(car.boards.iter().all(|board| board.writing.is_some() && board.agreed.len() == 20));
}

#[test]
fn readings_from_before_a_cold_start_are_absent_at_any_age() {
    let mut car: Car = Rig::running(mark);
    let stored = car.store(ALL);
    car.script = |_, _, _| vec![];
    car.start(ALL);
    let members = [0, 1, 2].map(ReplicaId::new);
    let absent = |moment: Moment, age| car.states[&moment].marks.fresh_among(&members, moment.1, age).absent().count();
    assert_eq!((absent(stored, 0), absent(car.runs[1], u16::MAX)), (0, 3));
    assert_eq!(car.states[&car.runs[1]].marks.len(), 3);
}
