//! When a driver asks to be started again from its checkpoint.

use causeproof::replica::Latest;
use causeproof::schedule::{DriverError, Standing};

use crate::rig::{Rig, SILENCE};
use crate::trip::{ALL, Car, Trip, Wide, mark};

#[test]
fn one_reset_or_a_lost_bus_calls_for_no_cold_start() {
    let mut car: Car = Rig::running(mark);
    car.start(&[0]);
    car.network.filter = Box::new(|_, _, _| None);
    car.run(70 * SILENCE);
    car.network.filter = Box::new(|_, _, _| Some(0));
    car.agree(ALL);
    assert_eq!(car.runs.len(), 1);
}

#[test]
fn with_one_board_dead_and_one_reset_the_third_needs_a_cold_start() {
    let mut car: Car = Rig::running(mark);
    car.restarts = false;
    let stored = car.store(ALL);
    car.cut(&[2]);
    car.run(3 * SILENCE);
    car.boot(&[1]);
    car.run(SILENCE);
    assert!(!car.driver(0).needs_cold_start());
    car.run(SILENCE + SILENCE / 4);
    assert!(car.driver(0).needs_cold_start() && !car.driver(1).needs_cold_start());

    car.boot(&[0]);
    car.agree(&[0, 1]);
    assert_eq!(car.origin(0), Some(stored.1));
}

#[test]
fn two_of_five_that_run_start_cold_with_a_third_that_they_cannot_admit() {
    let mut rig = Rig::<Trip, Wide>::running(mark);
    let stored = rig.store(&rig.all());
    rig.cut(&[0, 4]);
    rig.boot(&[3]);
    rig.agree_within(4 * SILENCE, &[1, 2, 3]);
    assert_eq!(rig.origin(1), Some(stored.1));
}

#[test]
fn a_board_that_outlives_the_other_two_gives_up_its_run_and_joins_theirs() {
    let mut car: Car = Rig::running(mark);
    let stored = car.store(ALL);
    car.start(&[0, 1]);
    car.agree_within(4 * SILENCE, ALL);
    assert_eq!((car.origin(2), car.runs.len()), (Some(stored.1), 2));
}

#[test]
fn a_run_whose_founders_are_reset_at_any_moment_is_started_again() {
    for victim in [0, 1] {
        for delay in 0..12 {
            let mut car: Car = Rig::running(mark);
            let stored = car.store(&[0, 2]);
            car.cut(ALL);
            car.boot(&[0, 1]);
            while car.driver(0).standing() != Standing::Member {
                assert!(car.now < 4 * SILENCE);
                car.run(1);
            }
            car.run(delay * delay / 2);
            car.boot(&[victim]);
            car.agree_within(4 * SILENCE, &[0, 1]);
            assert!(car.holds(1, stored));
        }
    }
}

#[test]
fn a_run_whose_only_holder_of_the_state_dies_is_started_again() {
    let mut car: Car = Rig::running(mark);
    let stored = car.store(ALL);
    car.boot(ALL);
    while car.origin(1).is_none() {
        assert!(car.now < 4 * SILENCE);
        car.run(1);
    }
    car.cut(&[0]);
    car.agree_within(4 * SILENCE, &[1, 2]);
    assert!(car.holds(1, stored));
}

#[test]
fn a_write_that_ends_after_the_driver_was_started_again_is_refused() {
    let mut car: Car = Rig::running(mark);
    let older = car.stored(0);
    car.store(ALL);
    let newer = car.stored(0);
    car.boot_with(0, |driver, _| {
        driver.load_checkpoint(&older.bytes, Latest::vouch()).unwrap();
        // It would otherwise offer the older state under the newer checkpoint's name.
        assert_eq!(driver.note_stored(&newer.bytes), Err(DriverError::NotGiven));
    });
}

#[test]
fn trusting_its_own_state_does_not_cost_a_cold_member_its_checkpoint() {
    let mut car: Car = Rig::running(mark);
    let stored = car.store(ALL);
    car.boot(ALL);
    for at in 0..3 {
        car.driver(at).trust_own_state();
    }
    car.agree(ALL);
    assert!(car.holds(0, stored));
}
